// First guesses of cycles.
#pragma once

#include "analysis/continuation/windows.hpp"
#include "analysis/cycles/tracer.hpp"

namespace lyapscan::cycles {

/// The small cycle beside a Hopf point, heading away from it along an axis.
std::optional<Track> from_hopf(VectorField& field, const Vertex& hopf, double frequency, int axis);

/// The cycle of twice the time beside a flip, heading away from it.
std::optional<Track> from_flip(VectorField& field, const Track& flip, int axis);

/// A scan's cycle, heading up an axis.
std::optional<Track> from_scan(VectorField& field, const ScannedCycle& scanned, int axis);

/// The cycle that the study's initial state is on, if it soon comes back to itself.
std::optional<Track> through_start(VectorField& field);

}  // namespace lyapscan::cycles
