// The evidence of a window, typed by hand. No model is compiled, and no orbit is followed.
#pragma once

#include <array>
#include <cmath>
#include <functional>

#include "kernels/classify/classify.hpp"

namespace lyapscan::kernel {

// It begins as a map whose three populations swing between 1/2 and 1, and whose two tangent vectors
// keep their lengths. The window lasts from the time 1000 to 17000.
class TypedWindow {
 public:
  using ByBoundary = std::function<double(int)>;
  static constexpr int kVariables = 3, kDirections = 2;

  TypedWindow() {
    for (int b = 0; b <= kMaxBlocks; ++b) times_[b] = time_of(b);
    for (int i = 0; i < kVariables; ++i) {
      variables[i].peak = variables[i].scale = 1;
      variables[i].is_population = variables[i].to_zero.is_invariant = true;
      set_distance(i, [](int) { return std::log(0.5); }, [](int) { return 0; });
    }
    evidence.window = {.variables = variables.data(),
                       .variable_count = kVariables,
                       .cohorts = &cohort,
                       .cohort_count = 0,
                       .directions = directions.data(),
                       .direction_count = kDirections,
                       .times = &times_,
                       .last = kMaxBlocks,
                       .is_flow = false,
                       .is_single = false,
                       .has_whole_spectrum = true,
                       .has_relative_lengths = true,
                       .forcing = Forcing::kNone,
                       .forcing_period = 0,
                       .tolerance = 1e-7};
    evidence.max_period = 100;
  }
  TypedWindow(const TypedWindow&) = delete;

  static double time_of(int boundary) { return 1000.0 * (boundary + 1); }

  // Gives each direction a steady growth a block, in both metrics.
  void set_growth(double first, double second) {
    set_growth(0, [&](int b) { return first * b; });
    set_growth(1, [&](int b) { return second * b; });
  }
  void set_growth(int k, const ByBoundary& growth) {
    for (int b = 0; b <= kMaxBlocks; ++b)
      directions[k].log_growth[0][b] = directions[k].log_growth[1][b] = growth(b);
  }

  // Sets the logarithms of a variable's least and greatest value in each block.
  void set_distance(int i, const ByBoundary& least, const ByBoundary& greatest) {
    VariableHistory& variable = variables[i];
    for (int b = 1; b <= kMaxBlocks; ++b) {
      variable.low[b] = std::exp(variable.to_zero.log_least[b] = least(b));
      variable.high[b] = std::exp(variable.to_zero.log_greatest[b] = greatest(b));
    }
    variable.log_size = greatest(kMaxBlocks);
  }

  // Gives a variable one whole dip in each block, of this depth.
  void set_dips(int i, const ByBoundary& depth) {
    set_distance(i, [&](int b) { return -depth(b); }, [](int) { return 0; });
    variables[i].was_deep = true;
    variables[i].to_zero.dips.is_falling = true;
    for (int b = 1; b <= kMaxBlocks; ++b)
      follow_dips(variables[i].to_zero.dips, {depth(b), 0, 0, 0, depth(b)}, time_of(b));
  }

  // Adds weighted averages over the second half, with these growths and this convergence error.
  void set_average(double first, double second, double error = 1e-10) {
    evidence.average = {
        .is_present = true, .first = 8, .length = 8000, .steps = 8000, .fewest_steps = 200};
    directions[0].weighted_growth = first;
    directions[1].weighted_growth = second;
    variables[0].mean_error = error;
  }

  // Makes the orbit come back after every `lag` points of the last quarter, and miss by `distance`.
  void set_laps(int lag, double distance) {
    evidence.returns = {.points = 4000,
                        .lag = lag,
                        .distance = distance,
                        .is_of_every_lap = true,
                        .laps = std::floor(3999.0 / lag),
                        .lap_time = 1.0 * lag};
  }

  [[nodiscard]] WindowVerdict verdict() const { return classify(evidence); }

  std::array<VariableHistory, kVariables> variables = {};
  std::array<DirectionHistory, kDirections> directions = {};
  Distance cohort = {};
  WindowEvidence evidence;

 private:
  BoundaryValues times_ = {};
};

}  // namespace lyapscan::kernel
