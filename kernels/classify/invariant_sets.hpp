// Extinction, deep dips, collapse, year classes and heteroclinic cycles all ask one question. How
// does ln d behave, where d is the distance to a set on which some variables are zero?
//
//   Its least and greatest value in each block are bounded.    The orbit persists.
//   The greatest falls steadily.                               The set attracts.
//   It is rising from far below.                               The run is too short.
//   It comes back from dips that deepen in proportion to time. The orbit is heteroclinic.
//
// Near an attracting heteroclinic cycle each stay at a saddle is a fixed factor longer than the
// last, which gives the last law (May and Leonard, SIAM J. Appl. Math. 29, 1975).
#pragma once

#include "kernels/classify/evidence.hpp"
#include "kernels/classify/series.hpp"
#include "kernels/classify/tolerances.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/record/slot.hpp"

namespace lyapscan::kernel {

enum class Approach { kPersists, kAttracted, kRecovers };

// Whether a distance has risen from deep down by more than kVeryRare, block after block.
LYAPSCAN_COLD bool climbs_steadily(const Series& log_distance, double log_peak) {
  int start = log_distance.first;
  LYAPSCAN_ROLLED for (int b = start + 1; b <= log_distance.last; ++b) {
    const double before = log_distance.at[b - 1];
    if (!(log_peak - before > kVeryRare && log_distance.at[b] > before)) start = b;
    if (b - start >= kClimbingBlocks && log_distance.at[b] - log_distance.at[start] > kVeryRare)
      return true;
  }
  return false;
}

LYAPSCAN_FN bool only_grows(const Series& series) {
  return series.last > series.first && series.direction(series.first) > 0;
}

// Only a population's small values are known to be more than the residue of rounding, so any other
// distance recovers only if it has climbed a long way.
LYAPSCAN_COLD Approach approach_of(const Window& window, const Distance& distance,
                                   bool is_population) {
  const Series greatest = window.series(distance.log_greatest);
  if (fades(greatest)) return Approach::kAttracted;
  const double peak = distance.log_peak, lowest = greatest.least();
  const double latest = greatest.at[greatest.last];
  const bool has_climbed =
      (peak - lowest > kVeryRare && latest - lowest > kVeryRare && is_finite(lowest)) ||
      climbs_steadily(window.series(distance.log_least), peak);
  // A population that has grown all through the window is not coming back from anything.
  const bool returns = has_climbed && !(is_population && only_grows(greatest));
  const bool is_rising = greatest.last > 1 && greatest.direction(greatest.last - 1) > 0;
  const bool is_far_below =
      peak - lowest > kBeyondDouble || (peak - latest > kVeryRare && is_rising);
  return returns || (is_population && is_far_below) ? Approach::kRecovers : Approach::kPersists;
}

// The depths of one distance in a block.
struct BlockDepths {
  double deepest, shallowest, at_start, at_end;

  // What counts as the depth of a dip whose bottom is in this block. A cohort is sampled only at
  // the boundaries, so it takes the exact depth of the rarest class here.
  double of_dip;
};

// Adds a block that has ended at `time` to the record of a distance's dips.
LYAPSCAN_COLD void follow_dips(Dips& dips, const BlockDepths& depths, double time) {
  const bool is_deep = depths.at_end >= kDeepDip;
  // A dip has begun if the block ends at its deepest point, or has gone from shallow to deep.
  if (depths.at_end >= depths.deepest || (is_deep && depths.shallowest < kDeepDip))
    dips.is_falling = true;
  // The rising flank of a dip that is over must not count as a new bottom. A block that starts on
  // that flank can have its deepest point there.
  if (dips.is_falling &&
      depths.deepest > max(max<double>(+kDeepDip, dips.bottom), depths.at_start)) {
    dips.bottom = depths.deepest;
    dips.present.depth = depths.of_dip;
    dips.present.time = time;
  }
  // A dip is over once the distance has clearly risen, even if it is still deep.
  const double recovery = max(kDeepDip / 2, kRecoveredShare * dips.present.depth);
  if (dips.bottom > 0 && dips.bottom - depths.at_end > recovery) {
    if (dips.first.depth == 0) copy_rows(dips.present, dips.first);
    if (dips.present.depth < kShallowerDip * dips.latest.depth) dips.is_irregular = true;
    copy_rows(dips.present, dips.latest);
    dips.bottom = 0;
    dips.is_falling = false;
  }
  if (!is_deep) dips.is_falling = true;  // any depth from here on belongs to a new dip
}

// Whether the depth has grown from `first` to `latest` by more than the power 3/4 of the time.
LYAPSCAN_FN bool deepens_with_time(const Dip& first, const Dip& latest, double least_depth) {
  const double ratio = latest.time / first.time, root = sqrt(ratio);
  return first.depth > 0 && latest.depth > least_depth && ratio >= kDipTimeRatio &&
         latest.depth > first.depth * root * sqrt(root);
}

// Whether a distance's dips have grown by less than the root of the time, over a factor of 2 in it.
LYAPSCAN_FN bool stays_level(const Dips& dips) {
  const double ratio = dips.latest.time / dips.first.time;
  return ratio >= 2 && dips.latest.depth < dips.first.depth * sqrt(ratio);
}

struct DipPattern {
  bool deepens = false, is_irregular = false;
};

// Finds the pattern in the dips of the invariant ones among `count` sets. Few dips fit into a run,
// so the latest of each set is compared with the first of every set.
template <class DistanceAt>
LYAPSCAN_COLD DipPattern pattern_of_dips(int count, const DistanceAt& distance_at) {
  DipPattern pattern;
  LYAPSCAN_ROLLED for (int i = 0; i < count; ++i) {
    const Dips& own = distance_at(i).dips;
    if (own.latest.depth == 0 || !distance_at(i).is_invariant) continue;
    pattern.is_irregular = pattern.is_irregular || own.is_irregular;
    if (stays_level(own)) continue;
    LYAPSCAN_ROLLED for (int j = 0; j < count; ++j) {
      const double least_depth = i == j ? +kHeteroclinicDepth : +kHeteroclinicDepthAcross;
      pattern.deepens = pattern.deepens ||
                        (distance_at(j).is_invariant &&
                         deepens_with_time(distance_at(j).dips.first, own.latest, least_depth));
    }
  }
  return pattern;
}

// Whether all the variables that have deep dips were once in them together. That happens after a
// map's outbreak, to a depth that is as random as the size of the outbreak. On a heteroclinic cycle
// some of them are always common.
LYAPSCAN_COLD bool crash_together(const WindowEvidence& evidence) {
  const Window& window = evidence.window;
  int dipping = 0;
  LYAPSCAN_ROLLED for (int i = 0; i < window.variable_count; ++i) {
    dipping += window.variables[i].was_deep ? 1 : 0;
  }
  return !window.is_flow && evidence.most_deep_at_once >= dipping;
}

// Whether the dips of the variables, or those of the cohorts, show a heteroclinic cycle.
// `may_be_chaos` says that the largest exponent is positive.
LYAPSCAN_COLD bool has_heteroclinic_dips(const WindowEvidence& evidence, bool may_be_chaos) {
  const Window& window = evidence.window;
  if (crash_together(evidence)) return false;
  const DipPattern of_variables = pattern_of_dips(
      window.variable_count, [&](int i) -> const Distance& { return window.variables[i].to_zero; });
  const DipPattern of_cohorts = pattern_of_dips(
      window.cohort_count, [&](int k) -> const Distance& { return window.cohorts[k]; });
  // The samples of a cohort can miss a bottom, so they look irregular even without chaos.
  return (of_variables.deepens && !of_variables.is_irregular) ||
         (of_cohorts.deepens && !(of_cohorts.is_irregular && may_be_chaos));
}

// Whether the least values of several variables are falling in proportion to time, while their
// greatest values are not. A weakly attracting heteroclinic cycle begins like this.
LYAPSCAN_COLD bool has_deepening_dips(const Window& window) {
  constexpr int kFewestSaddles = 3;
  if (window.last < kFewestBlocks) return false;
  int deepening = 0;
  LYAPSCAN_ROLLED for (int i = 0; i < window.variable_count; ++i) {
    const Distance& distance = window.variables[i].to_zero;
    const Series least = window.series(distance.log_least);
    const double depth = distance.log_peak - least.at[least.last];
    const bool is_steady =
        least.direction(least.last / 2) < 0 && least.change(4) < kPersistentShare * least.change(2);
    const bool deepens = depth > kEndEffect && -least.change() > kDeepeningShare * depth;
    if (is_steady && deepens && !window.fades(i)) ++deepening;
  }
  return deepening >= kFewestSaddles;
}

// Whether one fading variable keeps gaining on a larger one, by a factor of e in half the window.
// Where only their ratio counts, the fall may end when it has caught up.
LYAPSCAN_COLD bool one_catches_up(const Window& window) {
  if (window.last < kFewestBlocks) return false;
  LYAPSCAN_ROLLED for (int i = 0; i < window.variable_count; ++i) {
    if (!window.fades(i)) continue;
    LYAPSCAN_ROLLED for (int j = 0; j < window.variable_count; ++j) {
      Series gap = window.log_greatest(i);
      const BoundaryValues& smaller = window.variables[j].to_zero.log_greatest;
      LYAPSCAN_ROLLED for (int b = gap.first; b <= gap.last; ++b) gap.at[b] -= smaller[b];
      if (gap.at[gap.last] > 0 && gap.direction(gap.last / 2) < 0 && gap.change(2) < -1 &&
          window.fades(j))
        return true;
    }
  }
  return false;
}

// What the orbit does with respect to all the sets together.
struct Survival {
  bool has_extinction = false;     // the variables that fade are dying out
  bool is_new_extinction = false;  // one of them was not yet in fixed units
  bool loses_cohort = false;       // a year class is dying out
  bool collapses = false;          // the equations are singular where those variables end
  bool is_recovering = false;      // a distance is in a deep dip, or has spent a whole block in one
  bool has_dipped = false;         // a population was below kDipShare of its greatest value
  bool is_transient = false;       // a recovery makes the exponents unlike those of the attractor
};

// A year class that fades as a variable makes one cohort fade too. So a cohort is lost only if more
// cohorts fade than such variables.
LYAPSCAN_COLD bool loses_cohort(const Window& window) {
  int excess = 0;
  LYAPSCAN_ROLLED for (int k = 0; k < window.cohort_count; ++k) {
    excess += fades(window.series(window.cohorts[k].log_greatest)) ? 1 : 0;
  }
  if (excess == 0) return false;
  LYAPSCAN_ROLLED for (int i = 0; i < window.variable_count; ++i) {
    excess -= window.variables[i].is_year_class && window.fades(i) ? 1 : 0;
  }
  return excess > 0;
}

// Whether a population has had a dip within the window. Steady growth from a small start is none.
LYAPSCAN_COLD bool has_dipped(const Window& window, int i) {
  return !only_grows(window.log_greatest(i)) &&
         window.low(i).least() <= kDipShare * window.high(i).greatest();
}

// Whether a population was thrown so low that no growth could show in its logarithm. An equation
// such as x -> x^2 gets there too, but that is true extinction. It is told by its derivative at
// zero, which is 0.
LYAPSCAN_FN bool is_lost_in_crash(const VariableHistory& variable) {
  return variable.is_population && variable.grows_at_zero && variable.log_size < kLostLogarithm &&
         is_finite(double(variable.log_size));
}

LYAPSCAN_COLD Survival judge_survival(const WindowEvidence& evidence) {
  const Window& window = evidence.window;
  Survival survival;
  survival.loses_cohort = loses_cohort(window);
  bool has_long_dip = false, has_crashed = false;
  const auto note_recovery = [&](bool is_harmless) {
    has_long_dip = true;
    survival.is_transient = survival.is_transient || !is_harmless;
  };

  // A year class that comes back will change the dynamics, unless all classes have only crashed
  // together.
  LYAPSCAN_ROLLED for (int k = 0; k < window.cohort_count; ++k) {
    if (approach_of(window, window.cohorts[k], true) == Approach::kRecovers)
      note_recovery(window.has_relative_lengths && crash_together(evidence));
  }
  LYAPSCAN_ROLLED for (int i = 0; i < window.variable_count; ++i) {
    const VariableHistory& variable = window.variables[i];
    const Approach approach = approach_of(window, variable.to_zero, variable.is_population);
    if (approach == Approach::kAttracted) {
      survival.has_extinction = true;
      survival.is_new_extinction = survival.is_new_extinction || !variable.is_in_fixed_units;
      has_crashed = has_crashed || is_lost_in_crash(variable);
      continue;
    }
    survival.is_transient = survival.is_transient || variable.is_in_fixed_units;
    // Without a length relative to it, a variable's climb would pass for chaos.
    if (approach == Approach::kRecovers)
      note_recovery(variable.is_population && window.has_relative_lengths);
    // The dips of a year class are only the gaps that the missing cohorts leave.
    if (!variable.is_population || (survival.loses_cohort && variable.is_year_class)) continue;
    survival.has_dipped = survival.has_dipped || has_dipped(window, i);
    survival.is_recovering =
        survival.is_recovering || variable.to_zero.log_peak - variable.log_size > kBeyondDouble;
  }
  survival.is_recovering = survival.is_recovering || has_long_dip;

  // A decline proves nothing while another population is away for whole blocks.
  bool is_doubtful = has_long_dip && (survival.has_extinction || survival.loses_cohort);
  if (!is_doubtful && survival.has_extinction && !evidence.is_limit_defined) {
    is_doubtful = one_catches_up(window);
    survival.collapses = !is_doubtful;
  }
  if (is_doubtful) survival.has_extinction = survival.is_new_extinction = false;
  if (is_doubtful || has_crashed) survival.is_recovering = survival.is_transient = true;
  return survival;
}

// Whether some variable has come back from a deep dip.
LYAPSCAN_COLD bool has_recovered(const Window& window) {
  LYAPSCAN_ROLLED for (int i = 0; i < window.variable_count; ++i) {
    if (window.variables[i].to_zero.dips.first.depth > 0) return true;
  }
  return false;
}

}  // namespace lyapscan::kernel
