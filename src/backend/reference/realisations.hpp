#pragma once

#include <vector>

#include "backend/backend.hpp"

namespace lyapscan::reference {

/// A batch of realisations of a model with noise, as kernels/tally.hpp lays it out. Its
/// generator is the Mersenne twister. A flow's drift takes Runge-Kutta steps beside a noise that
/// is constant over each, and its threshold is moved up to make up for crossings between them.
std::vector<double> run_batch(const Study& of_cells, const std::vector<double>& inputs,
                              const OnProgress& progress);

}  // namespace lyapscan::reference
