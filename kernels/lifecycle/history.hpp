// Notes the evidence of each block of the window: how the tangent vectors have grown, where the
// variables have been, and how close the orbit has come to the sets on which some of them are zero.
#pragma once

#include "kernels/classify/evidence.hpp"
#include "kernels/classify/invariant_sets.hpp"
#include "kernels/classify/tolerances.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/frame.hpp"
#include "kernels/lifecycle/rows.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/observers/outputs/state_range.hpp"

namespace lyapscan::kernel {

// The greatest size of each variable in the block so far.
LYAPSCAN_COLD State block_level(const Cell& cell) {
  Outputs& block = cell.record.statistics.window;
  State level;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    level[i] =
        max(abs(block.get<StateMin>().bound[i].get()), abs(block.get<StateMax>().bound[i].get()));
  }
  return level;
}

LYAPSCAN_COLD void note_growth(const Cell& cell) {
  const OrbitRows& orbit = cell.record.orbit;
  HistoryRows& history = cell.record.history;
  const auto note = [&](Metric metric, const ByDirection<double>& logs) {
    LYAPSCAN_ROLLED for (int k = 0; k < kDirections; ++k) {
      history.directions[k].log_growth[int(metric)][orbit.boundary] = logs[k];
    }
  };
  history.times[orbit.boundary] = orbit.time;
  const ByDirection<double>& fixed = log_lengths(cell);
  note(Metric::kFixed, fixed);
  if (Model::kPopulations == 0 || kDelays > 0) return note(Metric::kRelative, fixed);
  State weights = cell.record.units.metric.get();
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Scalar x = orbit.state[i].get();
    if (is_population(i) && x != Scalar(0) && !history.variables[i].is_in_fixed_units)
      weights[i] = Scalar(1) / x;
  }
  note(Metric::kRelative, log_lengths(cell, weights));
}

// The dips of a run are followed through all of its windows, so only the first clears them.
LYAPSCAN_COLD void open_history(const Cell& cell) {
  HistoryRows& history = cell.record.history;
  const bool is_first = cell.record.orbit.doublings == 0;
  if (is_first) history.most_deep_at_once = 0;
  LYAPSCAN_ROLLED for (int i = 0; is_first && i < kN; ++i) {
    VariableHistory& variable = history.variables[i];
    clear_rows(variable.to_zero.dips);
    variable.to_zero.is_invariant = true;
    variable.is_population = is_population(i);
    variable.is_angle = is_angle(i);
    variable.log_size = rough_log_size(cell.record.orbit.state[i].get());

    variable.was_deep = variable.is_year_class = variable.is_in_fixed_units = false;
  }
  LYAPSCAN_ROLLED for (int k = 0; is_first && k < kCohorts; ++k) {
    clear_rows(history.cohorts[k].dips);
    history.cohorts[k].log_peak = 0;
    history.cohorts[k].is_invariant = true;
  }
  note_growth(cell);
}

// Sets the variables that `is_chosen` picks out to zero, and evaluates the equations there. Returns
// how many of the equations that `counts` picks out are then zero.
template <class IsChosen, class Counts>
LYAPSCAN_COLD int zeros_after_step(const Cell& cell, const IsChosen& is_chosen,
                                   const Counts& counts) {
  const OrbitRows& orbit = cell.record.orbit;
  State x;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) x[i] =
      is_chosen(i) ? Scalar(0) : orbit.state[i].get();
  const State& image = cell.linearise(x, orbit.time).value;
  int zeros = 0;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) zeros += counts(i) && image[i] == Scalar(0) ? 1 : 0;
  return zeros;
}

// Notes the range of variable i in the block that has just ended, and follows its dips.
LYAPSCAN_COLD void note_variable(const Cell& cell, int i) {
  const Record& record = cell.record;
  const int boundary = record.orbit.boundary;
  VariableHistory& variable = cell.record.history.variables[i];
  Distance& distance = variable.to_zero;
  Outputs& block = cell.record.statistics.window;
  const Scalar low = block.get<StateMin>().bound[i].get(),
               high = block.get<StateMax>().bound[i].get();
  variable.low[boundary] = to_double(low);
  variable.high[boundary] = to_double(high);
  variable.peak = to_double(record.units.peak[i].get());
  variable.scale = to_double(record.units.scale[i].get());

  // A variable that passes through zero has no dips.
  const Scalar least = high < Scalar(0) ? -high : low;
  const bool keeps_sign = !is_angle(i) && least > Scalar(0);
  const double peak = distance.log_peak = rough_log_size(record.units.peak[i].get());
  const double greatest = rough_log_size(max(abs(low), abs(high)));
  distance.log_greatest[boundary] = greatest;
  distance.log_least[boundary] = keeps_sign ? rough_log_size(least) : greatest;
  const double at_start = peak - variable.log_size;
  variable.log_size = rough_log_size(record.orbit.state[i].get());

  const double deepest = peak - distance.log_least[boundary], at_end = peak - variable.log_size;
  if (max(deepest, at_end) > kDeepDip) {
    const auto is_own = [&](int j) { return j == i; };
    variable.was_deep = true;
    distance.is_invariant = zeros_after_step(cell, is_own, is_own) == 1;
    // A flow's year classes are moved by its events, which the equations do not show.
    variable.is_year_class =
        kCohorts > 0 && is_population(i) && (kContinuousTime || !distance.is_invariant);
  }
  if (keeps_sign)
    follow_dips(distance.dips, {deepest, peak - greatest, at_start, at_end, deepest},
                record.orbit.time);
}

// Adds a cohort's share of the peak at this boundary to its distance. A cohort is seen at the
// boundaries alone, so its greatest value is taken over the last four of them.
LYAPSCAN_COLD void note_cohort(const Cell& cell, Distance& cohort, double log_share,
                               double depth_of_block) {
  constexpr int kSamples = 4;
  const OrbitRows& orbit = cell.record.orbit;
  const int boundary = orbit.boundary;
  // The start of the first window has no sample of its own.
  if (boundary == 1 && orbit.doublings == 0) cohort.log_least[0] = log_share;
  cohort.log_least[boundary] = log_share;
  double greatest = log_share;
  LYAPSCAN_ROLLED for (int b = max(boundary - kSamples + 1, 0); b < boundary; ++b) {
    greatest = max<double>(cohort.log_least[b], greatest);
  }
  cohort.log_greatest[boundary] = greatest;
  const double before = -cohort.log_least[boundary - 1], now = -log_share;
  follow_dips(cohort.dips, {max(before, now), min(before, now), before, now, depth_of_block},
              orbit.time);
}

// Sorts the year classes by their present shares of their peaks.
LYAPSCAN_COLD void note_cohorts(const Cell& cell) {
  HistoryRows& history = cell.record.history;
  const auto is_class = [&](int i) -> bool { return history.variables[i].is_year_class; };
  const auto log_share = [&](int i) {
    const VariableHistory& variable = history.variables[i];
    return variable.log_size - variable.to_zero.log_peak;
  };
  const auto is_deep_class = [&](int i) { return is_class(i) && log_share(i) < -kDeepDip; };
  int classes = 0, deep_classes = 0;
  double depth_of_block = 0;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    if (!is_class(i)) continue;
    const Distance& distance = history.variables[i].to_zero;
    depth_of_block =
        max(distance.log_peak - distance.log_least[cell.record.orbit.boundary], depth_of_block);
    ++classes;
    deep_classes += is_deep_class(i) ? 1 : 0;
  }
  // Immigration would fill the gaps, and so put a floor under the dips.
  const bool keeps_gaps =
      deep_classes == 0 || zeros_after_step(cell, is_deep_class, is_class) >= deep_classes;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    if (!is_class(i)) continue;
    int rank = 0;
    LYAPSCAN_ROLLED for (int j = 0; j < kN; ++j) {
      const bool is_rarer = log_share(j) < log_share(i) || (log_share(j) == log_share(i) && j < i);
      rank += is_class(j) && is_rarer ? 1 : 0;
    }
    if (rank < classes - 1) note_cohort(cell, history.cohorts[rank], log_share(i), depth_of_block);
  }
  LYAPSCAN_ROLLED for (int k = 0; k < kCohorts; ++k) {
    if (k >= classes - 1) note_cohort(cell, history.cohorts[k], 0, 0);
    if (deep_classes > 0) history.cohorts[k].is_invariant = keeps_gaps;
  }
}

// Notes the block that has just ended, and clears its range for the next.
LYAPSCAN_COLD void note_block(const Cell& cell) {
  HistoryRows& history = cell.record.history;
  note_growth(cell);
  int deep = 0;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    note_variable(cell, i);
    deep +=
        history.variables[i].to_zero.log_peak - history.variables[i].log_size > kDeepDip ? 1 : 0;
  }
  history.most_deep_at_once = max<int>(deep, history.most_deep_at_once);
  if (kCohorts > 0) note_cohorts(cell);
  cell.record.statistics.window.get<StateMin>().clear();
  cell.record.statistics.window.get<StateMax>().clear();
}

}  // namespace lyapscan::kernel
