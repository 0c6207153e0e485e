// Switching branches: the cycles that start where another branch has a bifurcation, or ends.
#pragma once

#include "analysis/continuation/bifurcations.hpp"
#include "analysis/cycles/tracer.hpp"

namespace lyapscan::cycles {

/// The small cycle beside a Hopf point, heading away from it along an axis.
std::optional<Track> from_hopf(VectorField& field, const Vertex& hopf, double frequency, int axis);

/// The cycle of twice the time beside a flip, heading away from it.
std::optional<Track> from_flip(VectorField& field, const Track& flip, int axis);

/// The cycle beside a crossing in which the invader is rare, heading to where it is more common.
std::optional<Track> from_invasion(VectorField& field, const Cycle& crossing, int invader,
                                   int axis);

/// A cycle of the other branch beside any other crossing, heading away from it.
std::optional<Track> from_crossing(VectorField& field, const Track& crossing, int axis);

/// A cycle of the branch with which another has merged at its `last` cycle. That branch lacks a
/// population, or has half the time. There is none if the cycle has shrunk to an equilibrium.
std::optional<Track> from_merge(VectorField& field, const Cycle& last, int axis);

}  // namespace lyapscan::cycles
