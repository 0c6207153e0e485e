// A map, or a flow in fixed steps of Kutta's 3/8 rule. Delayed terms come from a polynomial through
// six points of the past, and a tangent vector has an entry at each point within the longest delay.
#include <deque>

#include "backend/reference/duals.hpp"
#include "backend/reference/orbit.hpp"
#include "expr/tape.hpp"

namespace lyapscan::reference {
namespace {

class LaggedOrbit : public Orbit {
 public:
  LaggedOrbit(const Study& study, const Values& inputs, double h)
      : model_(with_delays(study.model)),
        n_(model_.dimension()),
        vectors_(std::max(model_.exponents, 2)),
        h_(h),
        duals_(model_, inputs, vectors_),
        initial_(inputs.begin() + model_.parameter_count(), inputs.end()),
        peak_(n_) {
    for (const Delays::Term& term : model_.delays.terms) {
      lags_.push_back(model_.value_of(term.lag, inputs) / h);
      const NodeId given = model_.delays.history[term.variable];
      histories_.emplace_back(model_.graph, std::vector(given == kNoNode ? 0 : 1, given));
      histories_.back().set_parameters(inputs.data());
      longest_lag_ = std::max(longest_lag_, static_cast<int>(std::ceil(lags_.back() - 1e-9)));
    }
    for (int age = 0; age <= (lags_.empty() ? 0 : longest_lag_ + kStencil); ++age) {
      Point& point = past_.emplace_back(initial_.begin(), initial_.end());
      // Any numbers in general position will do for the tangent vectors.
      for (int k = n_; k < n_ * (1 + vectors_); ++k)
        point.emplace_back(std::cos(1.0 + k * k + 3.0 * (k + 1) * age / (longest_lag_ + 1)));
    }
    now_.x = state_of(past_[0]);
    rates_ = rates_at(past_[0], 0);
  }

  [[nodiscard]] const Step<Real>& now() const override { return now_; }

  std::optional<Regime> step(double /*end*/) override {
    now_.from = now_.x;
    now_.from_rate = state_of(rates_);
    bool is_rough = false;
    Point next = model_.flow ? runge_kutta_step(is_rough) : rates_;
    now_.to = state_of(next);
    for (int i = 0; i < n_; ++i) {
      if (!isfinite(next[i]) || (model_.positive[i] && next[i] < 0))
        return is_rough ? Regime::kStiff : Regime::kLeftDomain;
      if (abs(next[i]) > 0x1p513) return Regime::kDiverged;
      if (duals_.period(i) > 0) next[i] = evaluated(Op::kMod, next[i], duals_.period(i));
    }
    now_.x = state_of(next);
    now_.time = ++now_.steps * h_;
    past_.push_front(std::move(next));
    past_.pop_back();
    rates_ = rates_at(past_[0], 0);
    now_.to_rate = state_of(rates_);
    if (duals_.has_lost_digits) return Regime::kUndecided;
    return is_rough ? std::optional(Regime::kStiff) : std::nullopt;
  }

  // Gram and Schmidt's method. A flow's vectors turn so little in a step that it can wait a few.
  void stretch(Values& growth, Values& relative_growth) override {
    constexpr int kFlowInterval = 8;
    if (model_.flow && std::fmod(now_.steps, kFlowInterval) != 0) return;
    for (int k = 1; k <= vectors_; ++k) {
      for (int earlier = 1; earlier < k; ++earlier) combine(k, 1, earlier, -product(k, earlier));
      const Real length = sqrt(product(k, k));
      combine(k, length > 0 ? 1 / length : Real(0), k, 0);
      growth[k - 1] += log_abs(length);
    }
    relative_growth = growth;
  }

 private:
  using Point = std::vector<Real>;  // the state, and then each tangent vector
  static constexpr int kStencil = 6;

  static Model with_delays(Model model) {
    model.equations = model.delays.equations;
    return model;
  }

  [[nodiscard]] std::vector<Real> state_of(const Point& point) const {
    return {point.begin(), point.begin() + n_};
  }

  [[nodiscard]] Real product(int a, int b) const {
    Real sum = 0;
    for (int age = 0; age <= longest_lag_; ++age) {
      for (int i = 0; i < n_; ++i) sum = sum + past_[age][a * n_ + i] * past_[age][b * n_ + i];
    }
    return sum;
  }

  // Vector k becomes `keep` times itself plus `add` times another, and so does its rate.
  void combine(int k, Real keep, int other, Real add) {
    const auto change = [&](Point& point) {
      for (int i = 0; i < n_; ++i)
        point[k * n_ + i] = keep * point[k * n_ + i] + add * point[other * n_ + i];
    };
    std::ranges::for_each(past_, change);
    change(rates_);
  }

  // An entry of the point that lies `age` steps back.
  [[nodiscard]] Real past_entry(int entry, double age) const {
    if (!model_.flow) return past_[std::lround(age)][entry];
    const int first = std::max(static_cast<int>(std::floor(age)) - kStencil / 2 + 1, 0);
    Real sum = 0;
    for (int a = first; a < first + kStencil; ++a) {
      double above = 1, below = 1;
      for (int b = first; b < first + kStencil; ++b) {
        above *= a == b ? 1 : age - b;
        below *= a == b ? 1 : a - b;
      }
      sum = sum + above / below * past_[a][entry];
    }
    return sum;
  }

  // The equations and their derivative along each vector, a share of a step after the latest point.
  Point rates_at(const Point& point, double share) {
    const double steps = now_.steps + share;
    std::vector<Real> arguments;
    for (int index = 0; index < n_ + std::ssize(lags_); ++index) {
      const int term = index - n_, i = term < 0 ? index : model_.delays.terms[term].variable;
      const double lag = term < 0 ? 0 : lags_[term];
      const auto entry = [&](int k) {
        return lag == 0 ? point[k * n_ + i] : past_entry(k * n_ + i, lag - share);
      };
      arguments.push_back(steps < lag ? history(term, (steps - lag) * h_) : entry(0));
      for (int k = 0; k < vectors_; ++k) duals_.set_direction(k, index, entry(k + 1));
    }
    duals_.follow_switches(arguments.data(), steps * h_, {});
    Point rates;
    for (int k = -1; k < vectors_; ++k) {
      for (int i = 0; i < n_; ++i) rates.push_back(k < 0 ? duals_.value(i) : duals_.slope(i, k));
    }
    return rates;
  }

  Real history(int term, double time) {
    const int variable = model_.delays.terms[term].variable;
    if (model_.delays.history[variable] == kNoNode) return initial_[variable];
    histories_[term].run(nullptr, time);
    return histories_[term][0];
  }

  // A step is rough if the rates bend within it by more than a small share of a variable's peak.
  Point runge_kutta_step(bool& is_rough) {
    constexpr double kRough = 1e-4;
    constexpr int kStartUp = 64;  // steps after two delays, in which the history leaves kinks
    std::array<Point, 4> stages = {rates_};
    const auto moved = [&](const std::vector<double>& weights) {
      Point point = past_[0];
      for (std::size_t s = 0; s < weights.size(); ++s) {
        for (std::size_t j = 0; j < point.size(); ++j)
          point[j] = point[j] + h_ * weights[s] * stages[s][j];
      }
      return point;
    };
    stages[1] = rates_at(moved({1.0 / 3}), 1.0 / 3);
    stages[2] = rates_at(moved({-1.0 / 3, 1}), 2.0 / 3);
    stages[3] = rates_at(moved({1, -1, 1}), 1);
    Point next = moved({0.125, 0.375, 0.375, 0.125});
    for (int i = 0; i < n_; ++i) {
      peak_[i] = std::max({peak_[i], abs(past_[0][i]), abs(next[i])});
      const Real bend = h_ * abs(stages[0][i] - stages[1][i] - stages[2][i] + stages[3][i]);
      const bool counts =
          now_.steps > 2 * longest_lag_ + kStartUp || (model_.positive[i] && next[i] < 0);
      is_rough = is_rough || (counts && !(bend <= kRough * peak_[i]));
    }
    return next;
  }

  Model model_;
  int n_, vectors_, longest_lag_ = 0;
  double h_;
  Duals<Real> duals_;
  Values initial_, lags_;  // the lags are in steps
  std::vector<Tape> histories_;
  std::deque<Point> past_;  // by age
  Point rates_;             // at the latest point
  std::vector<Real> peak_;
  Step<Real> now_;
};

}  // namespace

std::unique_ptr<Orbit> lagged_orbit(const Study& study, const Values& inputs, double h) {
  return std::make_unique<LaggedOrbit>(study, inputs, h);
}

}  // namespace lyapscan::reference
