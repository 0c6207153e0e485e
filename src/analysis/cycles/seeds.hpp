// Cycles that are found from an orbit. The tangent of each points to where the axis grows.
#pragma once

#include "analysis/continuation/follower.hpp"
#include "analysis/cycles/tracer.hpp"

namespace lyapscan::cycles {

/// Corrects a guess at its own parameters. It gives nothing if that only repeats a shorter cycle.
std::optional<Track> from_guess(VectorField& field, const Cycle& guess, int axis);

/// The cycle of a scan's cell. In a forced flow an equilibrium counts as one.
std::optional<Track> from_scan(VectorField& field, const ScannedCycle& scanned, int axis);

/// The cycles that Newton's method finds from the first `returns` returns of an orbit. These are
/// the unstable cycles that chaos or a torus winds round. An autonomous flow must come back to
/// within a share `nearness` of the farthest that it has been.
std::vector<Track> from_returns(VectorField& field, const ScannedCycle& start, int axis,
                                int returns, double nearness);

}  // namespace lyapscan::cycles
