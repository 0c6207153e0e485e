#include "scan/window_statistics.hpp"

#include <algorithm>
#include <cmath>

#include "scan/trajectory.hpp"

namespace lyapscan {
namespace {

struct SampleStatistics {
  double sum = 0, count = 0, least = NAN, greatest = NAN;

  void add(double value) {
    sum += value;
    ++count;
    least = std::fmin(least, value);
    greatest = std::fmax(greatest, value);
  }
};

}  // namespace

std::vector<double> with_sample_statistics(const Study& study, const std::vector<double>& inputs,
                                           const std::vector<double>& times,
                                           std::vector<double> traced) {
  const Model& model = study.model;
  const ResultRows rows = rows_of(model);
  Observables observed(model, inputs);
  std::vector<SampleStatistics> variables(rows.n), observables(rows.m);
  std::vector<double> values(rows.m);
  for (std::size_t s = 0; s < times.size(); ++s) {
    const double* const state = &traced[rows.orbit + s * rows.n];
    if (std::isnan(state[0])) continue;
    observed.compute(state, times[s], values.data());
    for (int i = 0; i < rows.n; ++i) variables[i].add(state[i]);
    for (int k = 0; k < rows.m; ++k) observables[k].add(values[k]);
    std::copy_n(state, rows.n, &traced[rows.last]);
  }
  const auto report = [&](const auto& all, int mean, int least, int greatest) {
    for (std::size_t i = 0; i < all.size(); ++i) {
      traced[mean + i] = all[i].sum / all[i].count;
      traced[least + i] = all[i].least;
      traced[greatest + i] = all[i].greatest;
    }
  };
  report(variables, rows.mean, rows.lowest, rows.highest);
  report(observables, rows.observed_mean, rows.observed_min, rows.observed_max);
  return traced;
}

bool leaves_range(const ResultRows& rows, const std::vector<double>& window,
                  const std::vector<double>& attractor) {
  // About a pixel of a figure of the trajectory. A population that dies out has no size of its own,
  // so the largest variable gives it one.
  constexpr double kVisible = 1e-3;
  const auto size_of = [&](int i) {
    return std::max(std::abs(attractor[rows.lowest + i]), std::abs(attractor[rows.highest + i]));
  };
  double largest = 0;
  for (int i = 0; i < rows.n; ++i) largest = std::fmax(largest, size_of(i));
  for (int i = 0; i < rows.n; ++i) {
    const double slack = kVisible * std::max(size_of(i), kVisible * (largest > 0 ? largest : 1));
    if (window[rows.lowest + i] < attractor[rows.lowest + i] - slack ||
        window[rows.highest + i] > attractor[rows.highest + i] + slack)
      return true;
  }
  return false;
}

}  // namespace lyapscan
