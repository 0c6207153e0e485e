// Measures of a cycle's shape.
#pragma once

#include "analysis/continuation/bifurcations.hpp"
#include "analysis/cycles/cycle.hpp"

namespace lyapscan::cycles {

/// Its parameters, time and range, and its state at the highest spike or, if forced, at t = 0.
Vertex vertex_of(const VectorField& field, const Cycle& cycle);

/// The maxima of the spike variable, or the forcing periods.
int period_of(const VectorField& field, const Cycle& cycle);

/// A few numbers that tell it from other cycles, whatever its phase and mesh.
VectorXd fingerprint_of(const VectorField& field, const Cycle& cycle);

/// z(s + 1/2) - z(s), laid out like `u`. It vanishes where the cycle shrinks to an equilibrium or
/// merges with one of half its time. Empty if it can do neither.
VectorXd half_lap_difference(const VectorField& field, const Cycle& cycle);

/// Whether it is an equilibrium of an autonomous flow, or a shorter cycle that is run several
/// times.
bool is_repeated(const VectorField& field, const Cycle& cycle);

/// Whether a `positive` variable falls below zero, by more than the error of collocation.
bool has_negative_population(const VectorField& field, const Cycle& cycle);

/// The share of the time that is spent on the slowest fiftieth of the orbit's length. It tends to 1
/// near a homoclinic loop, but not in a slow-fast cycle.
double slow_time_share(const VectorField& field, const Cycle& cycle);

/// The logarithm of the mean square speed over the squared mean speed, with these weights of the
/// variables. Near a homoclinic loop that ratio is the cycle's time in units of the loop's own.
double log_slowness_of(const Cycle& cycle, const VectorXd& weights);

}  // namespace lyapscan::cycles
