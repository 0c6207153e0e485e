#include "backend/noise/step_bias.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/classify/tolerances.hpp"

namespace lyapscan {
namespace {

// Widens one error, and returns the bias that it has found.
double widen_error(std::vector<double>& cell, const std::vector<double>& second, double factor,
                   StepOrder order, int row, int error_row) {
  // Chance explains a difference of up to this many standard errors in 19 cells of 20.
  constexpr double kByChance = 2;
  const double gap = cell[row] - second[row];
  const double noise = std::hypot(cell[error_row], second[error_row]), chance = kByChance * noise;
  if (!std::isfinite(gap) || !std::isfinite(noise)) return 0;
  // A bias in proportion to the step overstates that of a better scheme. One that goes as the root
  // changes so little between the runs that chance can hide it, so it is never taken to be 0.
  const double bias =
      order == StepOrder::kHalf
          ? std::max(std::abs(gap), noise) / std::abs(std::sqrt(factor) - 1)
          : std::sqrt(std::max(gap * gap - chance * chance, 0.0)) / std::abs(factor - 1);
  if (bias == 0) return 0;
  cell[error_row] = std::hypot(cell[error_row], bias);
  return bias;
}

}  // namespace

bool has_estimates(const ResultRows& rows, const std::vector<double>& cell) {
  return !std::isnan(cell[rows.spectrum]);
}

void mark_as_coarse(const ResultRows& rows, std::vector<double>& cell) {
  cell[rows.regime] = static_cast<int>(Regime::kUndecided);
  cell[rows.doubt] = static_cast<int>(Doubt::kCoarseStep);
  cell[rows.spectrum_class] = 0;
}

void allow_for_step_bias(const ResultRows& rows, std::vector<double>& cell,
                         const std::vector<double>& second, double factor, StepOrder order) {
  const auto widen = [&](int row, int error_row) {
    return widen_error(cell, second, factor, order, row, error_row);
  };
  bool is_coarse = false;
  for (int k = 0; k < rows.exponents; ++k) {
    // The first exponent decides the regime, and so does a positive second one.
    const double exponent = cell[rows.spectrum + k];
    const bool decides =
        k == 0 || (k == 1 && cell[rows.regime] == static_cast<int>(Regime::kHyperchaotic));
    const double bias = widen(rows.spectrum + k, rows.spectrum_error + k);
    const double most =
        order == StepOrder::kHalf ? 1 / kernel::kSignificance : kernel::kLargestBias;
    is_coarse = is_coarse || (decides && bias > most * std::abs(exponent));
  }
  for (int i = 0; i < rows.n; ++i) {
    widen(rows.extinction + i, rows.extinction_error + i);
    widen(rows.extinction_time + i, rows.extinction_time_error + i);
  }
  const auto widen_mean = [&](int row, int error_row, int least, int greatest) {
    const double size = std::max(std::abs(cell[least]), std::abs(cell[greatest]));
    is_coarse = widen(row, error_row) > kernel::kLargestBias * size || is_coarse;
  };
  for (int i = 0; i < rows.n; ++i)
    widen_mean(rows.mean + i, rows.mean_error + i, rows.lowest + i, rows.highest + i);
  for (int k = 0; k < rows.m; ++k)
    widen_mean(rows.observed_mean + k, rows.observed_error + k, rows.observed_min + k,
               rows.observed_max + k);
  cell[rows.error] = cell[rows.spectrum_error];
  if (is_coarse) mark_as_coarse(rows, cell);
}

}  // namespace lyapscan
