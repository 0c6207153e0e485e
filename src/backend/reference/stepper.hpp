#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>
#include "backend/backend.hpp"
#include "backend/reference/integrator.hpp"
#include "backend/reference/pulses.hpp"
#include "backend/reference/step.hpp"
#include "backend/reference/switched_flow.hpp"
#include "study/study.hpp"

namespace lyapscan::reference {

/// An orbit, moved one step at a time together with that step's Jacobian. A flow's switches are
/// found by bisection, and its impulses by their times.
template <class R>
class Stepper : public Step<R> {
 public:
  using Vector = std::vector<R>;
  using Step<R>::x, Step<R>::time, Step<R>::steps;
  using Step<R>::from, Step<R>::to, Step<R>::from_rate, Step<R>::to_rate;

  Stepper(const Study& study, const std::vector<double>& inputs)
      : field(study.model, inputs),
        study_(study),
        n_(study.model.dimension()),
        integrator_(study),
        pulses_(study.model) {
    place({inputs.begin() + study.model.parameter_count(), inputs.end()}, 0);
  }

  SwitchedFlow<R> field;
  Vector jacobian;  ///< of the last step, by rows
  /// The logarithm of its determinant, if `jacobian` does not show that.
  std::optional<double> log_volume;

  [[nodiscard]] const std::vector<double>& frozen_growth() const {
    return integrator_.frozen_growth;
  }

  void place(const Vector& state, double when) {
    x = state;
    time = when;
    field.wrap(x);
    field.settle(x, time);
  }

  /// One step, ending no later than `end`. Returns the regime if the orbit cannot go on.
  std::optional<Regime> step(double end) {
    from = x;
    if (const auto failure = study_.model.flow ? integrate(end) : iterate()) return failure;
    for (int i = 0; i < n_; ++i) {
      if ((study_.model.positive[i] && x[i] < 0) || !isfinite(x[i])) return Regime::kLeftDomain;
      if (abs(x[i]) > (study_.settings.single() ? 0x1p65 : 0x1p513)) return Regime::kDiverged;
    }
    field.wrap(x);
    return std::nullopt;
  }

  /// Whether the equations and their derivatives are finite at a point.
  bool defined_at(const Vector& point) {
    field.duals.evaluate(point.data(), time);
    for (int i = 0; i < n_; ++i) {
      if (!isfinite(field.duals.value(i))) return false;
      for (int j = 0; j < n_; ++j) {
        if (!isfinite(field.duals.slope(i, j))) return false;
      }
    }
    return true;
  }

 private:
  [[nodiscard]] double span() const { return study_.settings.transient + study_.settings.duration; }
  [[nodiscard]] double instant() const { return 2e-14 * (time + 1e-3 * span()); }

  Regime why_undefined() {
    Vector near = x;
    for (int i = 0; i < n_; ++i) near[i] = x[i] == 0 ? R(1e-12) : x[i] * (1 + 1e-6 * (i + 1));
    return defined_at(near) ? Regime::kCollapsed : Regime::kLeftDomain;
  }

  std::optional<Regime> iterate() {
    ++steps;
    const bool defined = defined_at(x);
    to.resize(n_);
    jacobian.resize(static_cast<std::size_t>(n_) * n_);
    for (int i = 0; i < n_; ++i) {
      to[i] = field.duals.value(i);
      if (!isfinite(to[i]) || (!defined && time >= study_.settings.transient))
        return why_undefined();
      for (int j = 0; j < n_; ++j) jacobian[i * n_ + j] = field.duals.slope(i, j);
    }
    x = to;
    time += 1;
    return std::nullopt;
  }

  Regime why_stalled() {
    if (!defined_at(x)) return why_undefined();
    for (int i = 0; i < n_; ++i) {
      const R speed = field.duals.value(i);
      if (study_.model.positive[i] && speed < 0 && x[i] < -speed * span() * 1e-9)
        return Regime::kLeftDomain;
      if (abs(speed) * span() > 1e6 * abs(x[i]) && (speed > 0) == (x[i] > 0))
        return Regime::kDiverged;
    }
    return std::ranges::all_of(integrator_.end, [](R v) { return isfinite(v); })
               ? Regime::kStiff
               : Regime::kLeftDomain;
  }

  // The time of an event's next impulse after `after`; infinite if it has a condition instead.
  [[nodiscard]] double next_impulse(const Event& event, double after) const {
    if (event.every == kNoNode) return INFINITY;
    const auto first = static_cast<double>(field.duals.value_of(event.first));
    const auto every = static_cast<double>(field.duals.value_of(event.every));
    return first + every * std::max(std::floor((after - first) / every) + 1, 0.0);
  }

  [[nodiscard]] Vector point_at(double s, double h) const {
    Vector point = to;
    for (int i = 0; i < n_ && s < 1; ++i) point[i] = this->interpolated(i, s, h);
    return point;
  }

  // The first share of the step at which `test` holds, if it does at `high` and not at 0.
  template <class Test>
  [[nodiscard]] double bisect(double high, double h, const Test& test) const {
    for (double low = 0; (high - low) * h > instant() / 4 && high - low > 1e-15;) {
      const double middle = (low + high) / 2;
      (test(middle) ? high : low) = middle;
    }
    return high;
  }

  // The share of the step after which a switch is passed; above 1 if none is. A
  // surface that is crossed twice shows where the orbit turns back.
  double first_crossing(double h) {
    if (field.is_smooth()) return 2;
    const auto crossed = [&](double s) { return field.has_switched(point_at(s, h), time + s * h); };
    std::vector<double> shares = {1};
    const std::vector<bool> first = field.trends(from, time), last = field.trends(to, time + h);
    for (std::size_t k = 0; k < first.size(); ++k) {
      if (first[k] == last[k]) continue;
      shares.push_back(bisect(1, h, [&](double s) {
        return field.trends(point_at(s, h), time + s * h)[k] == last[k];
      }));
    }
    std::ranges::sort(shares);
    const auto found = std::ranges::find_if(shares, crossed);
    return found == shares.end() ? 2 : bisect(*found, h, crossed);
  }

  // Leaves a step that is accurate, and that passes nothing but at its very end.
  std::optional<Regime> find_step(double longest, double& h) {
    integrator_.start_from(x);
    from_rate = field.rate(x.data(), time);
    if (h_ == 0) h_ = span() * 1e-9;
    for (double aim = INFINITY;;) {
      if (++steps > 2e5 + 2 * study_.settings.max_steps * time / span())
        return switches_ > steps / 10 ? Regime::kChattering : Regime::kStiff;
      while (h_ > 1e3 * instant() && pulses_.may_hide(field.duals, x, time, std::min(h_, longest)))
        h_ /= 2;
      h = std::min({h_, longest, aim});
      const double error = integrator_.attempt(field, x, time, h);
      const double proposed = h * std::clamp(0.9 * std::pow(error, -0.2), 0.2, 5.0);
      if (!(error <= 1)) {
        h_ = std::isnan(proposed) ? h / 5 : proposed;
        if (h_ < span() * 1e-16) return why_stalled();
        continue;
      }
      to = integrator_.end;
      to_rate = field.rate(to.data(), time + h);
      const double share = first_crossing(h);
      if (share > 1 && aim == INFINITY) patience_ = 1;
      if (share > 1 && h == h_) h_ = proposed;
      if ((1 - share) * h <= patience_ * (instant() + 1e-11 * h)) return std::nullopt;
      patience_ *= 3;
      aim = share * h + patience_ * instant() / 2;
    }
  }

  // False if the jump could not be resolved.
  bool take_jump(const Vector& matrix) {
    if (matrix.empty()) return false;
    field.multiply(matrix, jacobian);
    MatrixXd plain(n_, n_);
    for (int i = 0; i < n_ * n_; ++i) plain(i / n_, i % n_) = static_cast<double>(matrix[i]);
    if (log_volume) *log_volume += std::log(std::abs(determinant_of(plain)));
    return true;
  }

  bool switch_over() {
    constexpr int kMostCrowded = 16;
    ++switches_;
    patience_ = 1;
    crowd_ = time - std::exchange(last_switch_, time) < 1e6 * instant() ? crowd_ + 1 : 0;
    return crowd_ <= kMostCrowded && take_jump(field.cross(x, time));
  }

  std::optional<Regime> integrate(double end) {
    const double given_up_to = time + 4 * instant();
    std::vector<double> impulses;
    for (const Event& event : study_.model.events)
      end = std::min(end, impulses.emplace_back(next_impulse(event, given_up_to)));

    double h = 0;
    if (const auto failure = find_step(end - time, h)) return failure;
    integrator_.take_note(field, x, time, h);
    time = h == end - time ? end : time + h;
    x = to;
    jacobian = integrator_.jacobian;
    log_volume = integrator_.log_volume;
    if (field.is_smooth()) return std::nullopt;

    const auto slide = [&] {
      if (field.sliding_surfaces() == 0) return;
      take_jump(field.by_differences(x.data(),
                                     [&](const Vector& at) { return field.projected(at, time); }));
      x = field.projected(x, time);
      log_volume = -INFINITY;
    };
    slide();
    if (field.sinks_through_wall(x, time)) return Regime::kChattering;
    if (field.has_switched(x, time) && !switch_over()) return Regime::kChattering;
    std::vector<bool> due;
    for (const double when : impulses) due.push_back(when <= time + 4 * instant());
    if (std::ranges::any_of(due, std::identity()) && !take_jump(field.give_impulses(due, x, time)))
      return Regime::kChattering;
    return std::nullopt;
  }

  const Study& study_;
  int n_;
  Integrator<R> integrator_;
  PulseCheck pulses_;
  double h_ = 0;
  double patience_ = 1;  // grows while a switch is too slow to show in so short a step
  double switches_ = 0, last_switch_ = -INFINITY;
  int crowd_ = 0;
};

}  // namespace lyapscan::reference
