// Is the orbit on a smooth invariant curve or torus? There the weighted Birkhoff averages of
// kernels/observers/birkhoff.hpp converge very quickly, and enough exponents are zero.
#pragma once

#include "kernels/classify/evidence.hpp"
#include "kernels/classify/rotation.hpp"
#include "kernels/classify/series.hpp"
#include "kernels/classify/tolerances.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/scalar.hpp"

namespace lyapscan::kernel {

constexpr int kNoTorus = -1;

// The number of zero exponents that any torus of this system has. Time itself supplies one
// dimension under periodic forcing, and all of them under two incommensurate periods.
LYAPSCAN_FN int fewest_zeros(const Window& window) {
  if (window.forcing == Forcing::kQuasiperiodic) return 0;
  return window.is_flow && window.forcing != Forcing::kPeriodic ? 2 : 1;
}

// Whether the ranges of the last two blocks overlap in some variable. They do not if the orbit is
// creeping towards a point.
LYAPSCAN_COLD bool comes_back(const Window& window) {
  const int last = window.last;
  if (last < 2) return true;
  LYAPSCAN_ROLLED for (int i = 0; i < window.variable_count; ++i) {
    const VariableHistory& x = window.variables[i];
    if (x.low[last] < x.high[last - 1] && x.high[last] > x.low[last - 1]) return true;
  }
  return false;
}

// Whether weighted averages are worth their cost. Since the boundary `first`, the directions that
// would be neutral on a torus must have had a growth below `most`.
LYAPSCAN_COLD bool may_be_on_torus(const Window& window, int first, double most) {
  const int zeros = fewest_zeros(window);
  if (window.forcing == Forcing::kIrregular || zeros > window.direction_count) return false;
  const int neutral = max(zeros, 1);
  LYAPSCAN_ROLLED for (int k = 0; k < neutral; ++k) {
    const double fixed = window.growth(k, Metric::kFixed, first).change();
    const double relative = window.growth(k, Metric::kRelative, first).change();
    if (!(zeros == 0 ? fixed < most : min(abs(fixed), abs(relative)) < most)) return false;
  }
  return comes_back(window);
}

// The same for a run that has been extended, by its last half window. A vector that grows or
// shrinks all through that is on no torus, or on one whose slowest beat is far too long for the
// next average.
LYAPSCAN_COLD bool deserves_longer_average(const Window& window) {
  const int first = max(window.last - kMaxBlocks / 2, 0);
  if (!may_be_on_torus(window, first, kMayBeTorus)) return false;
  LYAPSCAN_ROLLED for (int k = 0; k < fewest_zeros(window); ++k) {
    if (has_trend(window.growth(k, Metric::kFixed, first)) &&
        has_trend(window.growth(k, Metric::kRelative, first)))
      return false;
  }
  return true;
}

// The largest convergence error of the variables' averages, each relative to its range.
LYAPSCAN_COLD double largest_convergence_error(const Window& window, int first_block,
                                               bool ignores_fading) {
  const double least_range = window.is_flow || window.is_single ? +kLeastRoughRange : +kLeastRange;
  double largest = 0;
  LYAPSCAN_ROLLED for (int i = 0; i < window.variable_count; ++i) {
    const VariableHistory& x = window.variables[i];
    const double low = window.low(i, first_block).least();
    const double high = window.high(i, first_block).greatest();
    const double size = max(max(-low, high), x.is_population ? 0 : double(x.scale));
    const bool is_absent = x.log_size == -infinity<double>() && size == 0;
    if (is_absent || (ignores_fading && window.fades(i))) continue;
    const double range = x.is_angle ? 1 : max(high - low, least_range * size);
    const double error =
        (abs(x.mean_error) + abs(x.square_error) / (x.is_angle ? 1 : size)) / range;
    largest = is_nan(error) ? infinity<double>() : max(error, largest);
  }
  return largest;
}

// The convergence error of the exponent along the invariant curve.
LYAPSCAN_FN double error_along_curve(const Window& window) {
  return abs(window.directions[window.direction_across()].weighted_error);
}

// Whether a population has fallen by a factor of e. A fast decline has no convergence error,
// because the weight vanishes where the average begins.
LYAPSCAN_COLD bool has_fallen(const Window& window, const AverageEvidence& average) {
  LYAPSCAN_ROLLED for (int i = 0; i < window.variable_count; ++i) {
    const BoundaryValues& greatest = window.variables[i].to_zero.log_greatest;
    if (window.variables[i].is_population && greatest[window.last] < greatest[average.first] - 1)
      return true;
  }
  return false;
}

// Whether the averages have many digits in all that a cell reports, so that it may end now.
LYAPSCAN_COLD bool is_complete_early(const Window& window, const AverageEvidence& average) {
  const int first_lower = min(fewest_zeros(window), window.direction_count - 1);
  double volume = 0;
  LYAPSCAN_ROLLED for (int k = 0; k < window.direction_count; ++k) {
    volume += window.directions[k].weighted_growth;
    const double most =
        window.is_flow ? (kLowerShareOfFlow * abs(volume) + kLowerGrowthOfFlow) / average.length
                       : +kLowerErrorOfMap;
    if (k >= first_lower && abs(window.directions[k].weighted_error) > most) return false;
  }
  return !has_fallen(window, average);
}

// The same for a fixed point or a cycle that shooting cannot refine. Its averages are all that it
// will have, in its means and in the first `resolved` directions.
LYAPSCAN_COLD bool has_exact_averages(const Window& window, const AverageEvidence& average,
                                      int resolved) {
  LYAPSCAN_ROLLED for (int k = 0; k < resolved; ++k) {
    const DirectionHistory& direction = window.directions[k];
    const double allowed = kExactGrowth + kExactShare * abs(direction.weighted_growth);
    if (!(abs(direction.weighted_error) * average.length < allowed)) return false;
  }
  return largest_convergence_error(window, average.first + 1, false) <
             (window.is_flow ? window.tolerance : +kLeastMapError) &&
         !has_fallen(window, average);
}

// How many of the leading directions span a volume whose growth is below `allowed`.
LYAPSCAN_COLD int count_zero_growths(const Window& window, double allowed = kZeroRoughGrowth) {
  int zeros = 0;
  double volume = 0;
  LYAPSCAN_ROLLED for (int k = 0; k < window.direction_count; ++k) {
    const double growth = window.directions[k].weighted_growth;
    if (!(abs(growth) < kShearGrowth)) break;
    volume += growth;
    if (abs(volume) < allowed) zeros = k + 1;
  }
  return zeros;
}

// The same, but kNoTorus if they are too few, or if one of the others does not shrink.
LYAPSCAN_COLD int count_neutral_directions(const Window& window, double allowed) {
  const int zeros = count_zero_growths(window, allowed);
  LYAPSCAN_ROLLED for (int k = zeros; k < window.direction_count; ++k) {
    if (!(window.directions[k].weighted_growth < 0)) return kNoTorus;
  }
  return zeros >= fewest_zeros(window) ? zeros : kNoTorus;
}

// The three occasions on which a torus is looked for.
enum class TorusTest { kToEndEarly, kAtEnd, kAtEndWithExtinction };

// The number of zero exponents if the averages show a torus, and else kNoTorus.
LYAPSCAN_COLD int zeros_of_torus(const Window& window, const AverageEvidence& average,
                                 TorusTest test) {
  const bool is_early = test == TorusTest::kToEndEarly;
  if (!average.is_present || average.steps < average.fewest_steps ||
      window.forcing == Forcing::kIrregular || (is_early && !is_complete_early(window, average)))
    return kNoTorus;

  // Where nothing attracts a flow's orbit, the errors of its steps add up to a drift.
  const double of_flow = kGatheredTolerances * window.tolerance;
  const double drift = window.is_flow ? of_flow * average.steps / average.fewest_steps : 0;
  const double growth_error = error_along_curve(window) * average.length;
  double allowed_growth =
      average.is_decomposed || window.is_single ? +kZeroRoughGrowth : +kZeroGrowth;
  if (is_irrational(average.rotation)) {
    allowed_growth += min(kIrrationalAllowance * growth_error,
                          is_early ? +kMostGrowthErrorEarly : +kMostGrowthError);
  }
  allowed_growth += 10 * drift;
  const int zeros = count_neutral_directions(window, allowed_growth);
  if (zeros == kNoTorus) return kNoTorus;

  // Shear needs a family of tori, and so one more zero than a single torus has.
  const double first_growth = window.directions[0].weighted_growth;
  const bool shears = zeros > fewest_zeros(window) && first_growth > allowed_growth;
  const bool keeps_volume = window.has_whole_spectrum && zeros == window.direction_count;
  const bool is_conservative = zeros > 1 && (keeps_volume || shears);
  const bool is_steady = zeros == 0 || is_conservative ||
                         max(growth_error, abs(first_growth)) <
                             min(kGrowthErrorFactor * allowed_growth, +kMostGrowthError);

  const double of_map =
      is_early ? +kLeastMapError
               : min(max(kErrorTimesSteps / average.length, +kLeastMapError), +kMostMapError);
  const double allowed_error =
      max(window.is_flow ? of_flow : of_map, window.is_single ? +kAverageErrorInSingle : 0) +
      (is_conservative ? drift : 0);
  const double error =
      largest_convergence_error(window, average.first + 1, test == TorusTest::kAtEndWithExtinction);
  return is_steady && error < allowed_error ? zeros : kNoTorus;
}

// The test for a map's curve within its transient. It must guard against two things.
// An orbit at the edge of a tongue can stay near a few points, long before it settles on
// its cycle. And where a map folds its curve, a lower exponent can seem to have converged.
LYAPSCAN_COLD bool passes_early_test(const Window& window, const AverageEvidence& average) {
  if (evenly_spread_points(average.rotation, average.steps) < kPointsOnCurve) return false;
  LYAPSCAN_ROLLED for (int k = 1; k < window.direction_count; ++k) {
    if (!(abs(window.directions[k].weighted_error) < kMostMapError)) return false;
  }
  return zeros_of_torus(window, average, TorusTest::kToEndEarly) != kNoTorus;
}

}  // namespace lyapscan::kernel
