#include "scan/outcome.hpp"

#include <cmath>

#include "scan/fields.hpp"

namespace lyapscan {

OutcomeJudge::OutcomeJudge(const Study& study, const std::vector<double>& inputs)
    : study_(study), rows_(rows_of(study.model)), periods_(study.model.period_values(inputs)) {
  for (int i = 0; i < rows_.n; ++i) {
    double size = std::abs(study.initial(i));
    for (const auto& axis : study.axes) {
      if (axis.name == study.model.state[i])
        size = std::max(std::abs(axis.from), std::abs(axis.to));
    }
    typical_.push_back(size > 0 ? size : 1);
  }
}

bool OutcomeJudge::is_exact(Column cell) const { return has_exact_values(rows_, cell); }

bool OutcomeJudge::attracts(Column cell) const {
  using enum SpectrumClass;
  const Regime regime = regime_of(cell[rows_.regime]);
  if (!has_answer(regime) || regime == Regime::kUndecided || regime == Regime::kUnstableCycle)
    return false;
  if (is_exact(cell)) {
    const auto signs = static_cast<SpectrumClass>(static_cast<int>(cell[rows_.spectrum_class]));
    const bool loop = cell[rows_.cycle_time] > 0 && cell[rows_.forcing_cycles] == 0;
    return signs == kNegativeNegative || signs == kNegativeEqual ||
           (loop && signs == kZeroNegative);
  }
  if (study_.model.delays.count() > 0) return true;  // its volumes always shrink
  // Volume counts as preserved if it changes by less than a factor e over the window.
  double sum = 0;
  for (int k = 0; k < rows_.n; ++k) sum += cell[rows_.spectrum + k];
  return rows_.n == 1 || rows_.exponents < rows_.n || std::abs(sum) * study_.settings.duration > 1;
}

bool OutcomeJudge::close(Column known, int i, double a, double b) const {
  // Relative, and well above the error of a refined point: in single precision, on a flow's cycle
  // (where the errors of many steps add up), and otherwise.
  constexpr double kSingle = 3e-3, kTightestLoop = 1e-3, kStepErrors = 100, kDouble = 1e-7;
  constexpr double kLeastScale = 1e-3;  // of the typical value, for an attractor at zero
  const Settings& settings = study_.settings;
  const bool loop = known[rows_.cycle_time] > 0;
  const double tolerance = settings.single() ? kSingle
                           : loop ? std::max(kTightestLoop, kStepErrors * settings.tolerance)
                                  : kDouble;
  const double size =
      std::abs(known[rows_.lowest + i]) + std::abs(known[rows_.highest + i]) + periods_[i];
  const double gap = periods_[i] > 0 ? std::remainder(a - b, periods_[i]) : a - b;
  return std::abs(gap) <= tolerance * (size + kLeastScale * typical_[i]);
}

bool OutcomeJudge::same_cycle(Column known, Column cell) const {
  if (!is_exact(known) || !is_exact(cell) || known[rows_.period] != cell[rows_.period])
    return false;
  const auto kept = static_cast<int>(known.size() - rows_.orbit) / rows_.n;
  const int period = std::max(static_cast<int>(known[rows_.period]), 1);
  const auto matches = [&](int known_row, int row) {
    for (int i = 0; i < rows_.n; ++i) {
      // The greatest value of an angle that goes round depends on where a step happened to end.
      if (row == rows_.highest && periods_[i] > 0 && study_.model.flow) continue;
      if (!close(known, i, known[known_row + i], cell[row + i])) return false;
    }
    return true;
  };
  // The final state of such a loop is at no particular phase, or at one of several.
  const bool any_phase =
      known[rows_.cycle_time] > 0 &&
      (known[rows_.forcing_cycles] > 0 || known[rows_.period] == 0 || !study_.model.events.empty());
  if (known[rows_.forcing_cycles] != cell[rows_.forcing_cycles]) return false;
  if (period == 1 && !any_phase) return matches(rows_.last, rows_.last);
  if (any_phase || period > kept || study_.settings.keep_at_forcing)
    return matches(rows_.mean, rows_.mean) && matches(rows_.highest, rows_.highest);
  for (int s = 0; s < period; ++s) {
    if (matches(rows_.orbit + s * rows_.n, rows_.last)) return true;
  }
  return false;
}

double OutcomeJudge::extent(Column cell, int i) const {
  // A variable that is constant or extinct has only noise for a range.
  constexpr double kLeast = 1e-4;
  if (cell[rows_.extinct + i] != 0) return typical_[i];
  return std::max(cell[rows_.highest + i] - cell[rows_.lowest + i],
                  kLeast * (typical_[i] + std::abs(cell[rows_.mean + i])));
}

std::vector<double> OutcomeJudge::phase_mean(Column cell) const {
  const int n = rows_.n, spiking = study_.settings.spike_variable;
  const int kept = static_cast<int>(cell.size() - rows_.orbit) / n;
  // Whole laps give the same mean from whichever point a cycle was entered.
  const auto period = static_cast<int>(cell[rows_.period]);
  const int used = period > 0 && period <= kept ? kept / period * period : kept;
  std::vector<double> sums(n);
  double total = 0;
  for (int s = kept - used; s < kept; ++s) {
    const Column point = cell.subspan(rows_.orbit + s * n, n);
    const double weight = point[spiking] - cell[rows_.lowest + spiking];
    if (!(weight > 0)) continue;
    for (int i = 0; i < n; ++i) sums[i] += weight * point[i];
    total += weight;
  }
  for (int i = 0; i < n; ++i)
    sums[i] = total > 0 && periods_[i] == 0 ? sums[i] / total : cell[rows_.mean + i];
  return sums;
}

bool OutcomeJudge::same_phase(Column a, Column b) const {
  constexpr double kGap = 0.3;  // of the extent; about six errors of two means of 128 points
  const std::vector<double> first = phase_mean(a), second = phase_mean(b);
  for (int i = 0; i < rows_.n; ++i) {
    if (std::abs(first[i] - second[i]) > kGap * std::max(extent(a, i), extent(b, i))) return false;
  }
  return true;
}

bool OutcomeJudge::similar(Column a, Column b) const {
  // As shares of the extent. Under chaos a mean converges slowly, and the ends of the range are set
  // by rare excursions.
  constexpr double kCurveGap = 0.02, kChaoticMeanGap = 0.15, kChaoticEndGap = 0.8;
  constexpr double kErrorsAboveZero = 3;
  const auto chaotic = [&](Column cell) {
    return cell[rows_.spectrum] > kErrorsAboveZero * cell[rows_.error];
  };
  const bool rough = chaotic(a) || chaotic(b);
  if (is_exact(a) || is_exact(b)) return false;
  for (int i = 0; i < rows_.n; ++i) {
    const double size = std::max(extent(a, i), extent(b, i));
    const auto gap = [&](int row) { return std::abs(a[row + i] - b[row + i]) / size; };
    if (a[rows_.extinct + i] != b[rows_.extinct + i] ||
        gap(rows_.mean) > (rough ? kChaoticMeanGap : kCurveGap) ||
        std::max(gap(rows_.lowest), gap(rows_.highest)) > (rough ? kChaoticEndGap : kCurveGap)) {
      return false;
    }
  }
  return true;
}

}  // namespace lyapscan
