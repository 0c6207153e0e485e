// A flow with noise is followed in steps, and so its estimates have a bias besides their scatter.
// Mostly that is far below the standard error. But where nothing pulls the orbit back, as with a
// conserved quantity, it adds up over the run. So each cell is run a second time with other steps,
// and the difference that chance does not explain is added to the errors.
#pragma once

#include <array>
#include <vector>

#include "backend/backend.hpp"

namespace lyapscan {

/// The factors by which the second run's steps are longer, in the order in which they are tried.
/// Shorter steps cost more, and serve only the cells that fail with longer ones.
inline constexpr std::array kCheckingFactors = {2.0, 0.5};

/// The power of the step with which its bias grows. It is 1/2 where the noise can cross a switch or
/// an event's surface and come back within a step.
enum class StepOrder { kOne, kHalf };

/// Whether a cell's results have estimates, whose bias could be checked.
bool has_estimates(const ResultRows& rows, const std::vector<double>& cell);

/// Widens the errors of `cell` by what `second`, whose steps were `factor` times as long, shows of
/// their bias. The cell becomes undecided (`coarse_step`) if the bias could change its regime, or
/// is too large to be estimated.
void allow_for_step_bias(const ResultRows& rows, std::vector<double>& cell,
                         const std::vector<double>& second, double factor, StepOrder order);

/// For a cell whose bias could not be checked at all.
void mark_as_coarse(const ResultRows& rows, std::vector<double>& cell);

}  // namespace lyapscan
