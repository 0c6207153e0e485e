#pragma once

#include <algorithm>
#include <array>
#include <optional>

#include "backend/backend.hpp"
#include "backend/reference/duals.hpp"

namespace lyapscan::reference {

/// An orbit, moved one step at a time together with that step's Jacobian. A flow uses the method of
/// Cash and Karp, which the kernels do not.
template <class R>
class Stepper {
 public:
  Stepper(const Study& study, const std::vector<double>& inputs)
      : x(inputs.begin() + study.model.parameter_count(), inputs.end()),
        duals(study.model, inputs),
        study_(study),
        n_(study.model.dimension()),
        start_(n_ + n_ * n_),
        next_(start_) {
    rates_.fill(start_);
    size_ = x;
    wrap();
  }

  std::vector<R> x;
  double time = 0;
  double steps = 0;
  Duals<R> duals;

  /// Of the last step.
  [[nodiscard]] R jacobian(int i, int j) const { return next_[n_ + i * n_ + j]; }

  R rate(int i) {
    duals.evaluate(x.data(), time);
    return duals.value(i);
  }

  /// One step, ending no later than `end`. Returns the regime if the orbit cannot go on.
  std::optional<Regime> step(double end) {
    if (const auto failure = study_.model.flow ? integrate(end) : iterate()) return failure;
    for (int i = 0; i < n_; ++i) {
      if (study_.model.positive[i] && next_[i] < 0) return Regime::kLeftDomain;
      if (abs(next_[i]) > (study_.settings.single ? 0x1p65 : 0x1p513)) return Regime::kDiverged;
      x[i] = next_[i];
    }
    wrap();
    return std::nullopt;
  }

  /// Whether the equations and their derivatives are finite at a point.
  bool defined_at(const std::vector<R>& point) {
    duals.evaluate(point.data(), time);
    for (int i = 0; i < n_; ++i) {
      if (!isfinite(duals.value(i))) return false;
      for (int j = 0; j < n_; ++j) {
        if (!isfinite(duals.slope(i, j))) return false;
      }
    }
    return true;
  }

 private:
  void wrap() {
    for (int i = 0; i < n_; ++i) {
      const double period = duals.period(i);
      if (period > 0 && !(x[i] >= 0 && x[i] < period))
        x[i] = apply(Op::kMod, static_cast<double>(x[i]), period, 0);
    }
  }

  Regime why_undefined() {
    std::vector<R> near = x;
    for (int i = 0; i < n_; ++i) near[i] = x[i] == 0 ? R(1e-12) : x[i] * (1 + 1e-6 * (i + 1));
    return defined_at(near) ? Regime::kCollapsed : Regime::kLeftDomain;
  }

  std::optional<Regime> iterate() {
    ++steps;
    const bool defined = defined_at(x);
    for (int i = 0; i < n_; ++i) {
      next_[i] = duals.value(i);
      if (!isfinite(next_[i]) || (!defined && time >= study_.settings.transient))
        return why_undefined();
      for (int j = 0; j < n_; ++j) next_[n_ + i * n_ + j] = duals.slope(i, j);
    }
    time += 1;
    return std::nullopt;
  }

  // The state's rate of change, then that of the matrix behind it.
  void rates_at(const std::vector<R>& point, double at, std::vector<R>& rates) {
    duals.evaluate(point.data(), at);
    for (int i = 0; i < n_; ++i) {
      rates[i] = duals.value(i);
      for (int j = 0; j < n_; ++j) {
        R sum = 0;
        for (int k = 0; k < n_; ++k) sum = sum + duals.slope(i, k) * point[n_ + k * n_ + j];
        rates[n_ + i * n_ + j] = sum;
      }
    }
  }

  // Fills `next_`, and returns the error in units of the tolerance.
  double attempt(double h) {
    static constexpr std::array<double, 6> kAt = {0, 0.2, 0.3, 0.6, 1, 0.875};
    static constexpr std::array<std::array<double, 6>, 7> kWeights = {
        {{},
         {0.2},
         {3. / 40, 9. / 40},
         {0.3, -0.9, 1.2},
         {-11. / 54, 2.5, -70. / 27, 35. / 27},
         {1631. / 55296, 175. / 512, 575. / 13824, 44275. / 110592, 253. / 4096},
         {37. / 378, 0, 250. / 621, 125. / 594, 0, 512. / 1771}}};
    static constexpr std::array<double, 6> kLowerOrder = {
        2825. / 27648, 0, 18575. / 48384, 13525. / 55296, 277. / 14336, 0.25};
    for (std::size_t s = 0; s < kWeights.size(); ++s) {
      for (std::size_t i = 0; i < start_.size(); ++i) {
        R sum = 0;
        for (std::size_t r = 0; r < s; ++r) sum = sum + kWeights[s][r] * rates_[r][i];
        next_[i] = start_[i] + h * sum;
      }
      if (s < kAt.size()) rates_at(next_, time + kAt[s] * h, rates_[s]);
    }
    double worst = 0;
    for (int i = 0; i < n_; ++i) {
      const bool positive = study_.model.positive[i];
      for (const int k : {i, n_ + i * n_ + i}) {
        R error = 0;
        for (std::size_t r = 0; r < kAt.size(); ++r)
          error = error + (kWeights.back()[r] - kLowerOrder[r]) * rates_[r][k];
        const R floor = k != i || (positive && x[i] != 0) ? R(0)
                        : size_[i] == 0                   ? R(1e-9)
                                                          : 0.01 * abs(size_[i]);
        const auto ratio = static_cast<double>(abs(h * error) / (abs(start_[k]) + floor));
        worst = std::isnan(ratio) || (positive && next_[i] < 0) ? INFINITY : std::max(worst, ratio);
      }
    }
    return worst / std::min(study_.settings.tolerance / 4, 1e-7);
  }

  Regime why_stalled(double span) {
    if (!defined_at(x)) return why_undefined();
    for (int i = 0; i < n_; ++i) {
      const R speed = duals.value(i);
      if (study_.model.positive[i] && speed < 0 && x[i] < -speed * span * 1e-9)
        return Regime::kLeftDomain;
      if (abs(speed) * span > 1e6 * abs(x[i]) && (speed > 0) == (x[i] > 0))
        return Regime::kDiverged;
    }
    return std::all_of(next_.begin(), next_.end(), [](R v) { return isfinite(v); })
               ? Regime::kStiff
               : Regime::kLeftDomain;
  }

  std::optional<Regime> integrate(double end) {
    const Settings& settings = study_.settings;
    const double span = settings.transient + settings.duration;
    for (int i = 0; i < n_; ++i) {
      start_[i] = x[i];
      start_[n_ + i * n_ + i] = 1;
      size_[i] = std::max(abs(x[i]), 0.99 * abs(size_[i]));
    }
    if (h_ == 0) h_ = span * 1e-9;
    for (;;) {
      if (++steps > 2e5 + 2 * settings.max_steps * time / span) return Regime::kStiff;
      const double h = std::min(h_, end - time);
      const double error = attempt(h);
      if (h == h_ || error > 1) h_ = h * std::clamp(0.9 * std::pow(error, -0.2), 0.2, 5.0);
      if (h_ < span * 1e-16) return why_stalled(span);
      if (error > 1) continue;
      time = h == end - time ? end : time + h;
      return std::nullopt;
    }
  }

  const Study& study_;
  int n_;
  double h_ = 0;
  std::vector<R> start_, next_, size_;
  std::array<std::vector<R>, 6> rates_;
};

/// Moves a flow that has just passed a maximum of its first variable back onto it. `before` is the
/// orbit one step earlier; it ends at the maximum, with `visit` called after each step.
template <class R, class Visit>
void go_to_maximum(Stepper<R>& before, double end, const Visit& visit) {
  constexpr int kIterations = 6;
  const auto run_to = [](Stepper<R>& orbit, double time, const auto& after_step) {
    while (orbit.time < time && !orbit.step(time)) after_step();
  };
  // The secant method on the rate of change.
  double previous = before.time;
  R previous_rate = before.rate(0);
  double best = end;
  for (int i = 0; i < kIterations; ++i) {
    Stepper<R> trial = before;
    run_to(trial, best, [] {});
    const R rate = trial.rate(0);
    if (rate == previous_rate) break;
    const double next =
        best - static_cast<double>(rate / (rate - previous_rate)) * (best - previous);
    previous = std::exchange(best, std::clamp(next, before.time, end));
    previous_rate = rate;
  }
  run_to(before, best, visit);
}

}  // namespace lyapscan::reference
