// Spans of the window over which weighted Birkhoff averages are taken, and their evidence.
#pragma once

#include "kernels/lanes/scalar.hpp"
#include "kernels/linear/vector.hpp"
#include "kernels/math/binary.hpp"
#include "kernels/math/wide.hpp"
#include "kernels/model.hpp"
#include "kernels/observers/birkhoff.hpp"
#include "kernels/observers/winding.hpp"
#include "kernels/results.hpp"
#include "kernels/review/cell.hpp"
#include "kernels/review/checkpoint.hpp"
#include "kernels/review/forcing.hpp"
#include "kernels/review/history.hpp"
#include "kernels/review/rotation.hpp"
#include "kernels/review/schedule.hpp"
#include "kernels/verdict/spectrum.hpp"
#include "kernels/verdict/torus.hpp"

namespace lyapscan::kernel {

// Of a torus. Time itself supplies one dimension in a forced flow, and all under two incommensurate
// periods.
LYAPSCAN_FN int fewest_zeros(const Cell& cell) {
  if (forcing_of(cell) == Forcing::kQuasiperiodic) return 0;
  return Model::kFlow && !is_stroboscopic(cell) ? 2 : 1;
}

// An orbit that creeps towards a point never comes back to where it was a block before.
LYAPSCAN_COLD bool comes_back(const Cell& cell) {
  const int edge = cell.record.orbit.edge;
  const EdgeRows &last = cell.record.history[edge], &before = cell.record.history[edge - 1];
  bool back = edge < 2;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) back =
      back || (last.low[i] < before.high[i] && last.high[i] > before.low[i]);
  return back;
}

// Whether the tangent has behaved as on a torus since the edge `first`. A span that is only to end
// the cell `early` is not worth trying on weak chaos.
LYAPSCAN_COLD bool may_be_on_torus(const Cell& cell, int first, bool early = false) {
  const double most = early ? 3 : 8;  // logarithmic growth
  if (!kCanHaveTorus || forcing_of(cell) == Forcing::kIrregular) return false;
  const History history(cell);
  const int zeros = fewest_zeros(cell);
  bool bounded = zeros <= kN;
  LYAPSCAN_ROLLED for (int k = 0; bounded && k < max(zeros, 1); ++k) {
    const double growth = history.growth(k, Metric::kFixed, first).change();
    const double relative = history.growth(k, Metric::kRelative, first).change();
    bounded = zeros == 0 ? growth < most : min(abs(growth), abs(relative)) < most;
  }
  return bounded && comes_back(cell);
}

// For a cell that runs on, from the last half of a window. A vector that grows or shrinks all
// through it is on no torus, or on one whose slowest beat is far too long for the next span.
LYAPSCAN_COLD bool deserves_longer_span(const Cell& cell) {
  const int edge = cell.record.orbit.edge, first = max(edge - kMaxBlocks / 2, 0);
  if (!may_be_on_torus(cell, first)) return false;
  const History history(cell);
  bool trend = false;
  LYAPSCAN_ROLLED for (int k = 0; k < fewest_zeros(cell); ++k) {
    trend = trend || (has_trend(history.growth(k, Metric::kFixed, first)) &&
                      has_trend(history.growth(k, Metric::kRelative, first)));
  }
  return !trend;
}

// From the edge that the orbit is at. A map winds about the centre of what it did before.
LYAPSCAN_COLD void start_span(const Cell& cell, int last_edge) {
  Record& record = cell.record;
  const double start = record.orbit.time, end = Schedule{cell.plan}.edge_time(last_edge);
  clear_rows(record.birkhoff);
  record.birkhoff.middle = (start + end) / 2;
  record.birkhoff.half_length = (end - start) / 2;
  record.orbit.span_start = record.orbit.edge;
  record.orbit.span_end = last_edge;
  record.orbit.steps_before_span = record.orbit.steps;
  if constexpr (!Model::kFlow && kCanWind) {
    centre_on_window(cell);
    start_winding(cell.launch, record, record.orbit.state.get());
  }
}

// Each exponent times the length of the span, in the frame's order.
LYAPSCAN_COLD Vector<double> growth_over_span(const Cell& cell) {
  const BirkhoffRows& rows = cell.record.birkhoff;
  Vector<double> growth;
  double volume = 0;
  LYAPSCAN_ROLLED for (int k = 0; k < kN; ++k) {
    const double own = rows.growth[k] / rows.weight * 2 * rows.half_length;
    growth[k] = kNeedsQr && k < kN - 1 ? own : own - volume;
    volume += growth[k];
    if (!is_finite(volume)) growth[k] = -infinity<double>();  // a singular step
  }
  return growth;
}

// Of all but the variables in `ignored`.
LYAPSCAN_COLD double largest_tilt(const Cell& cell, U64 ignored) {
  // Of a variable's size. A smaller range is noise.
  constexpr double kLeastRange = Model::kFlow || !kIsDouble<Scalar> ? 0.1 : 1e-4;
  const BirkhoffRows& rows = cell.record.birkhoff;
  const History history(cell);
  const int first = cell.record.orbit.span_start + 1;
  double largest = 0;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const double low = history.low(i, first).least(), high = history.high(i, first).greatest();
    const double size =
        max(max(-low, high), is_positive(i) ? 0 : to_double(cell.record.units.scale[i].get()));
    const double range = is_angle(i) ? 1 : max(high - low, kLeastRange * size);
    const double own = abs(rows.tilt[2 * i]) + abs(rows.tilt[2 * i + 1]) / (is_angle(i) ? 1 : size);
    const bool absent = cell.record.orbit.state[i].get() == Scalar(0) && size == 0;
    if (absent || contains(ignored, i)) continue;
    const double relative = own / range / rows.weight;
    largest = is_nan(relative) ? infinity<double>() : max(relative, largest);
  }
  return largest;
}

// That of the growth along the curve, which in a free flow comes after the flow's own.
LYAPSCAN_FN double tilt_along_curve(const Cell& cell) {
  constexpr int kAlong = Model::kFlow && !Model::kForced && kN > 1 ? 1 : 0;
  return abs(cell.record.birkhoff.growth_tilt[kAlong]) / cell.record.birkhoff.weight;
}

// Where a map folds, or two contracting directions are not apart all round the torus, the growth of
// a volume is not smooth, and its mean converges only as 1/N.
LYAPSCAN_COLD bool lower_exponents_are_rough(const Cell& cell) {
  constexpr double kOfMap = 1e-4;                  // a step
  constexpr double kOfFlow = 1e-3, kGrowth = 0.2;  // of the exponent; logarithmic, over the span
  const BirkhoffRows& rows = cell.record.birkhoff;
  bool rough = false;
  LYAPSCAN_ROLLED for (int k = min(fewest_zeros(cell), kN - 1); k < kN; ++k) {
    const double most = Model::kFlow ? kOfFlow * abs(rows.growth[k]) +
                                           kGrowth * rows.weight / (2 * rows.half_length)
                                     : kOfMap * rows.weight;
    rough = rough || abs(rows.growth_tilt[k]) > most;
  }
  return rough;
}

// By a map's rotation over the span that has just ended.
LYAPSCAN_FN bool is_on_one_curve(const Cell& cell) {
  return !Model::kFlow && kCanWind && span_has_ended(cell.record.orbit) &&
         is_irrational(rotation_of(cell, 0));
}

// A fast decline has no tilt, since the weight vanishes where the span starts. It takes the whole
// window to judge.
LYAPSCAN_COLD bool population_fell_in_span(const Cell& cell) {
  constexpr double kFall = 1;  // logarithmic
  const OrbitRows& orbit = cell.record.orbit;
  const EdgeRows &before = cell.record.history[orbit.span_start],
                 &last = cell.record.history[orbit.edge];
  bool fell = false;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) fell =
      fell || (is_positive(i) && last.log_level[i] < before.log_level[i] - kFall);
  return fell;
}

// The number of zero exponents, if the span that has just ended shows a torus; else -1. One that is
// to end the cell `early` must give its means to many digits.
LYAPSCAN_COLD int zeros_of_torus(const Cell& cell, bool early, U64 fading) {
  constexpr double kFlowSteps = kHasTaylorStep ? 300 : 1500;  // some dozens of turns
  const Plan& plan = cell.plan;
  const double length = 2 * cell.record.birkhoff.half_length;
  const OrbitRows& orbit = cell.record.orbit;
  const double steps = Model::kFlow ? orbit.steps - orbit.steps_before_span : length;
  // A short orbit can rest between two kicks, or turn less than once.
  if (steps < (Model::kFlow ? kFlowSteps : 200)) return -1;
  // Over N steps of a strange attractor, or of any discontinuous one, the tilt is 1/N or more.
  const double of_map = early ? 1e-8 : min(max(0.01 / length, 1e-8), 1e-6);
  const double of_flow = 30 * (Model::kAdaptive ? plan.tolerance : max(plan.tolerance, 1e-6));
  const double rounding = kIsDouble<Scalar> ? 0 : 1e-5;
  const double drift = Model::kFlow ? of_flow * steps / kFlowSteps : 0;
  // A change of pivot in the QR step makes the volumes jump.
  const double least_growth = kNeedsQr || !kIsDouble<Scalar> ? 0.02 : 1e-3;
  if (early && (lower_exponents_are_rough(cell) || population_fell_in_span(cell))) return -1;
  // The tangent converges more slowly than the means, and its tilt shows by how much. At the end of
  // a doubling cascade it does not converge at all, but there the rotation number is rational.
  const double wobble = tilt_along_curve(cell) * length;
  const double noise = is_on_one_curve(cell) ? min(20 * wobble, early ? 0.1 : 0.5) : 0;
  return judge_span(SpanEvidence<kN>{
      largest_tilt(cell, fading), growth_over_span(cell), wobble, fewest_zeros(cell),
      max(Model::kFlow ? of_flow : of_map, rounding), least_growth + noise + 10 * drift, drift});
}

// Replaces the plain means. Returns the exponents times the span's length, descending.
LYAPSCAN_COLD Vector<double> report_span(const Cell& cell, int zeros) {
  const BirkhoffRows& rows = cell.record.birkhoff;
  LYAPSCAN_ROLLED for (int k = 0; k < kMeans; ++k) {
    cell.report(k < kN ? kResult.mean + k : kResult.observed_mean + k - kN,
                rows.mean[k] / rows.weight);
  }
  Vector<double> growth = growth_over_span(cell);
  const double length = 2 * rows.half_length;
  // An error of 0 marks a cycle.
  const double doubt = tilt_along_curve(cell) + (zeros > 0 ? abs(growth[0]) : 0) / length;
  cell.report(kResult.error, is_finite(doubt) ? max(doubt, 1e-16) : 1 / length);
  LYAPSCAN_ROLLED for (int k = 0; k < zeros; ++k) growth[k] = 0;
  sort_descending(growth);
  LYAPSCAN_ROLLED for (int k = 0; k < kN; ++k)
      cell.report(kResult.spectrum + k, growth[k] / length);
  return growth;
}

}  // namespace lyapscan::kernel
