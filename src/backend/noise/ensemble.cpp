#include "backend/noise/ensemble.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/classify/spectrum.hpp"

namespace lyapscan {
namespace {

// The squared error of the mean of a realisation's blocks. Where each follows the last, with the
// correlation c, there are (1 - c)/(1 + c) as many independent ones.
double variance_of_blocks(const kernel::Moments<double>& blocks) {
  constexpr double kByChance = 0.3;  // 1.7 standard deviations of c, in 32 independent blocks
  constexpr double kMost = 0.95;     // keeps the factor finite
  if (blocks.weight < 1.5) return INFINITY;
  const double plain = blocks.squares / (blocks.weight - 1) / blocks.weight;
  const double correlation = std::min(1 - blocks.jumps / (2 * blocks.squares), kMost);
  return correlation > kByChance ? plain * (1 + correlation) / (1 - correlation) : plain;
}

}  // namespace

int realisation_batches(const Settings& settings) {
  // Enough to fill a CPU's vectors, and few enough that joining them is no work beside a GPU's.
  constexpr int kLanes = 32, kLongest = 256, kMostGroups = 32;
  const int groups = std::clamp(settings.realisations / (kLanes * kLongest), 1, kMostGroups);
  return settings.trace ? 1 : std::min(settings.realisations, kLanes * groups);
}

Ensemble::Ensemble(const Model& model, const Settings& settings)
    : model_(model),
      settings_(settings),
      rows_(rows_of(model)),
      own_rows_(rows_.n, rows_.m, false, rows_.exponents),
      tally_(rows_.n, rows_.m, model.directions()),
      quantities_(tally_.quantities),
      counts_(tally_.end - tally_.not_falling) {}

void Ensemble::add(const Table& batches, std::size_t column) {
  const int start = result_rows(own_rows_, settings_);
  if (first_.empty()) {
    first_ = batches.column(column, 0, start);
  } else {
    first_[rows_.steps] += batches(rows_.steps, column);
  }
  const auto bound = [&](int least, int greatest) {
    first_[least] = std::min(first_[least], batches(least, column));
    first_[greatest] = std::max(first_[greatest], batches(greatest, column));
  };
  for (int i = 0; i < rows_.n; ++i) bound(rows_.lowest + i, rows_.highest + i);
  for (int k = 0; k < rows_.m; ++k) bound(rows_.observed_min + k, rows_.observed_max + k);
  if (given_up_ == Regime::kPending)
    given_up_ = static_cast<Regime>(static_cast<int>(batches(rows_.regime, column)));
  for (int row = tally_.not_falling; row < tally_.end; ++row)
    counts_[row - tally_.not_falling] += batches(start + row, column);

  for (int k = 0; k < tally_.quantities; ++k) {
    const auto at = [&](int row) {
      return batches(start + k * kernel::TallyRows::kPerQuantity + row, column);
    };
    kernel::Moments<double> own = {at(0), at(1), at(2), at(3), at(4)};
    Quantity& all = quantities_[k];
    if (own.weight == 0) continue;
    if (k < tally_.drift && settings_.realisations < kernel::kManyRealisations) {
      all.within += variance_of_blocks(own);
      own = {1, own.mean, 0, 0, 0};
    }
    // Chan, Golub and LeVeque, Amer. Statist. 37, 1983.
    const double gap = own.mean - all.mean, share = own.weight / (all.count + own.weight);
    all.squares += own.squares + gap * gap * all.count * share;
    all.mean += std::isfinite(gap) ? gap * share : own.mean;
    all.count += own.weight;
  }
}

// A few realisations may all be in one basin, or each in its own, so the greater estimate counts.
double Ensemble::error_of(int quantity) const {
  const Quantity& all = quantities_[quantity];
  if (std::isinf(all.mean)) return 0;
  const double between = all.count > 1 ? all.squares / (all.count - 1) / all.count : 0;
  return std::sqrt(std::max(between, all.within / (all.count * all.count)));
}

// An average over the realisations that did not fail would be biased, so one failure is the cell's.
Regime Ensemble::failure() const {
  if (given_up_ != Regime::kPending) return given_up_;
  const auto first = counts_.begin() + (tally_.failures - tally_.not_falling);
  const auto commonest = std::max_element(first, first + kernel::TallyRows::kFailures);
  if (*commonest == 0) return Regime::kPending;
  return static_cast<Regime>(static_cast<int>(Regime::kDiverged) + (commonest - first));
}

void Ensemble::report_extinction(int i, std::vector<double>& out) const {
  const Quantity& chance = quantities_[tally_.chance + i];
  const Quantity& timed = quantities_[tally_.timed + i];
  const double count = settings_.realisations, run = settings_.transient + settings_.duration;
  if (chance.count < count) return;
  out[rows_.extinction + i] = chance.mean;
  // The 1 keeps the error at 1/count where all realisations agree.
  out[rows_.extinction_error + i] = std::min(std::sqrt(chance.squares + 1) / count, 0.5);
  const double extinctions = chance.mean * count;
  if (extinctions < 0.5) return;
  // The time is a ratio of means, whose error is that of `timed` less the ratio times `chance`.
  const double ratio = timed.mean / chance.mean;
  const double cross = quantities_[tally_.both + i].squares - chance.squares - timed.squares;
  const double squares = timed.squares - ratio * cross + ratio * ratio * chance.squares;
  out[rows_.extinction_time + i] = run * ratio;
  if (extinctions < 1.5) return;
  out[rows_.extinction_time_error + i] =
      run * std::sqrt(std::max(squares, 0.0) / (extinctions * (extinctions - 1)));
}

void Ensemble::report_means(std::vector<double>& out) const {
  for (int i = 0; i < rows_.n; ++i) {
    out[rows_.mean + i] = quantities_[tally_.mean + i].mean;
    out[rows_.mean_error + i] = error_of(tally_.mean + i);
    out[rows_.extinct + i] = model_.positive[i] && kernel::dies_out(variable(i));
  }
  for (int k = 0; k < rows_.m; ++k) {
    out[rows_.observed_mean + k] = quantities_[tally_.observed + k].mean;
    out[rows_.observed_error + k] = error_of(tally_.observed + k);
  }
}

kernel::SampledVariable Ensemble::variable(int i) const {
  return {.log_change = sampled(tally_.log_change + i),
          .is_of_half_window = kernel::has_many(settings_.realisations),
          .always_falls = count_at(tally_.not_falling + i) == 0,
          .always_ends_at_zero = count_at(tally_.not_gone + i) == 0};
}

void Ensemble::report_spectrum(std::vector<double>& out) const {
  const int n = rows_.n, count = model_.directions();
  std::vector<kernel::Sampled> exponents(count);
  std::vector<kernel::SampledVariable> variables(n);
  for (int k = 0; k < count; ++k) exponents[k] = sampled(tally_.exponent + k);
  for (int i = 0; i < n; ++i) variables[i] = variable(i);
  std::ranges::stable_sort(exponents, std::greater(), &kernel::Sampled::mean);
  const kernel::EnsembleEvidence evidence = {.exponents = exponents.data(),
                                             .exponent_count = count,
                                             .variables = variables.data(),
                                             .variable_count = n,
                                             .drift = sampled(tally_.drift),
                                             .duration = settings_.duration,
                                             .has_coarse_step = count_at(tally_.coarse) > 0};
  const kernel::Verdict verdict = classify(evidence);
  out[rows_.regime] = static_cast<int>(verdict.regime);
  out[rows_.doubt] = static_cast<int>(verdict.doubt);

  std::vector<double> signs(count);
  for (int k = 0; k < count; ++k) {
    signs[k] = sign_of_exponent(evidence, k) == kernel::Sign::kZero ? 0 : exponents[k].mean;
    if (rows_.spectrum + k >= rows_.extinct) continue;
    out[rows_.spectrum + k] = exponents[k].mean;
    out[rows_.spectrum_error + k] = std::hypot(exponents[k].error, transient_bias(evidence));
  }
  std::ranges::sort(signs, std::greater());
  out[rows_.error] = out[rows_.spectrum_error];
  out[rows_.dimension] = kernel::kaplan_yorke(signs.data(), count);
  if (verdict.regime != Regime::kUndecided) {
    // The class must agree with the regime, even if a third exponent is clearer than the second.
    if (verdict.regime == Regime::kChaotic && count > 1) signs[1] = std::min(signs[1], 0.0);
    out[rows_.spectrum_class] = static_cast<int>(
        kernel::spectrum_class(signs.data(), count, kernel::kSignificance * out[rows_.error]));
  }
  if (model_.flow && !model_.is_matrix_free()) return;
  out[rows_.resolved] =
      model_.is_matrix_free()
          ? first_[rows_.resolved]
          : kernel::resolved_exponents(n, false, [&](int k) { return out[rows_.spectrum + k]; });
  // Its fraction comes from the next exponent, so that must be resolved.
  if (out[rows_.dimension] > out[rows_.resolved]) out[rows_.dimension] = NAN;
}

std::vector<double> Ensemble::results() const {
  std::vector<double> out(result_rows(rows_, settings_), NAN);
  for (const int row : {rows_.period, rows_.forcing_cycles, rows_.doubt, rows_.spectrum_class})
    out[row] = 0;
  std::fill_n(&out[rows_.extinct], rows_.n, 0);
  out[rows_.resolved] = rows_.n;
  out[rows_.steps] = first_[rows_.steps];
  const Regime failed = failure();
  if (failed == Regime::kPending || settings_.trace)
    std::copy(first_.begin() + own_rows_.orbit, first_.end(), out.begin() + rows_.orbit);
  if (given_up_ == Regime::kPending) {
    for (int i = 0; i < rows_.n; ++i) report_extinction(i, out);
    out[rows_.escape] = (count_at(tally_.failures) + count_at(tally_.failures + 1) +
                         count_at(tally_.failures + 2)) /
                        settings_.realisations;
  }
  out[rows_.regime] = static_cast<int>(failed);
  if (failed == Regime::kUndecided) out[rows_.doubt] = static_cast<int>(Doubt::kLostDigits);
  if (failed != Regime::kPending) return out;
  std::copy(&first_[rows_.outputs], first_.data() + own_rows_.orbit, &out[rows_.outputs]);
  report_means(out);
  report_spectrum(out);
  // Processors differ in the NaNs that they make.
  std::ranges::replace_if(out, [](double value) { return std::isnan(value); }, NAN);
  return out;
}

}  // namespace lyapscan
