#include "backend/reference/lagged_orbit.hpp"

namespace lyapscan::reference {
namespace {

constexpr int kMostRapidSwitches = 20;
constexpr int kHalvings = 30, kHalvingsWithNoise = 10;

Model as_written(const Model& model) {
  Model written = with_delays(model);
  if (model.noise.counts()) written.equations = model.noise.equations;
  return written;
}

std::vector<NodeId> lags_of(const Model& model) {
  std::vector<NodeId> lags;
  for (const Delays::Term& term : model.delays.terms) lags.push_back(term.lag);
  return lags;
}

// The first time in (low, high] at which `has_happened`, after so many halvings of that interval.
double bisect(double low, double high, int halvings,
              const std::function<bool(double)>& has_happened) {
  for (int k = 0; k < halvings; ++k) {
    const double middle = (low + high) / 2;
    (middle > low && has_happened(middle) ? high : low) = middle;
  }
  return high;
}

}  // namespace

LaggedOrbit::LaggedOrbit(const Study& study, const Values& inputs)
    : model_(as_written(study.model)),
      n_(model_.dimension()),
      vectors_(model_.directions()),
      duals_(model_, inputs, vectors_ + 1),
      lags_(model_.graph, lags_of(model_)),
      initial_(inputs.begin() + model_.parameter_count(),
               inputs.begin() + model_.parameter_count() + n_),
      passed_(model_.delays.count(), -INFINITY),
      past_(n_, model_.flow),
      peak_(n_) {
  constexpr double kStepsInWindow = 8192, kStepsInDelay = 32, kAffordableSteps = 3e5;
  constexpr int kSamples = 1000;  // of a delay that varies
  const double run = study.settings.transient + study.settings.duration;
  lags_.set_parameters(inputs.data());
  longest_step_ = study.settings.duration / kStepsInWindow;
  const bool varies = model_.delays.vary(model_.graph);
  for (int s = 0; s < (varies ? kSamples : 1); ++s) {
    for (const double lag : lags_at(run * std::sqrt(1.0 * s / kSamples))) {
      reach_ = std::max(reach_, varies ? 1.25 * lag : lag);
      if (lag > 0)
        longest_step_ =
            std::min(longest_step_, std::max(lag / kStepsInDelay, run / kAffordableSteps));
    }
  }
  h_ = longest_step_;
  instant_ = run * 1e-13;
  most_steps_ = model_.flow ? study.settings.max_steps / 4 : INFINITY;
  for (const Delays::Term& term : model_.delays.terms) {
    const NodeId given = model_.delays.history[term.variable];
    histories_.emplace_back(model_.graph, std::vector(given == kNoNode ? 0 : 1, given));
    histories_.back().set_parameters(inputs.data());
  }
  for (const Event& event : model_.events) {
    const bool is_timed = event.every != kNoNode;
    const double every = every_.emplace_back(is_timed ? model_.value_of(event.every, inputs) : 0);
    const double first = is_timed ? model_.value_of(event.first, inputs) : INFINITY;
    next_impulse_.push_back(first > 0 ? first : first + every * (std::floor(-first / every) + 1));
  }

  point_.assign(initial_.begin(), initial_.end());
  point_.resize(static_cast<std::size_t>(n_) * (1 + vectors_));
  const int count = model_.flow ? (reach_ > 0 ? 32 : 0) : static_cast<int>(std::lround(reach_)) + 1;
  const double length = model_.flow ? reach_ / 31 : 1;
  for (int age = count - 1; age >= 0; --age) {
    PastStep& step = past_.steps.emplace_back();
    step.time = -age * length;
    step.start = -(age + 1) * length;
    step.from = step.to = point_;
    step.from_rate = step.to_rate = Point(point_.size());
    if (age == 0 && model_.flow) step.kink = 0;
  }
  duals_.draws.assign(model_.noise.draws(), 0);
  rates_ = Point(point_.size());
  now_.x = state_of(point_);
  seed_vectors();
  follow_switches();
}

// Any numbers in general position will do.
void LaggedOrbit::seed_vectors() {
  const auto fill = [&](Point& point, double time) {
    const double age = reach_ > 0 ? (now_.time - time) / reach_ : 0;
    for (int k = n_; k < std::ssize(point); ++k)
      point[k] = std::cos(1.0 + k * k + 3.0 * (k + 1) * age);
  };
  fill(point_, now_.time);
  for (PastStep& step : past_.steps) {
    fill(step.from, step.start);
    fill(step.to, step.time);
  }
  rates_ = rates_at(point_, now_.time);
}

LaggedOrbit::Numbers LaggedOrbit::state_of(const Point& point) const {
  return {point.begin(), point.begin() + n_};
}

Values LaggedOrbit::lags_at(double time) {
  lags_.run(nullptr, time);
  Values lags;
  for (int j = 0; j < model_.delays.count(); ++j) lags.push_back(lags_[j]);
  return lags;
}

// A delay that reaches into the present step is taken along the straight line.
std::pair<Real, Real> LaggedOrbit::delayed(int term, int k, const Point& point, double time,
                                           double lag) {
  const int variable = model_.delays.terms[term].variable, entry = k * n_ + variable;
  const double then = model_.flow ? time - lag : std::round(time - lag);
  if (lag == 0 || then > now_.time + instant_)
    return {point[entry] - lag * rates_[entry], rates_[entry]};
  const bool is_history = model_.flow ? passed_[term] < 0 || then < -instant_ : then < 0;
  if (k == 0 && is_history && model_.delays.history[variable] != kNoNode) {
    const auto history = [&](double at) {
      histories_[term].run(nullptr, at);
      return histories_[term][0];
    };
    const double nudge = 1e-6 * lag;
    return {history(then), (history(then) - history(then - nudge)) / nudge};
  }
  if (!model_.flow) return {past_.at(then).to[entry], 0};
  // The term stays between the kinks on both sides of it, whatever the rounding.
  const PastStep* const next = past_.next_kink(passed_[term]);
  const double after =
      then > passed_[term] - 2 * instant_ ? std::max(then, passed_[term] + instant_) : then;
  const PastStep& step = past_.at(next == nullptr ? after : std::min(after, next->time));
  const double h = step.time - step.start, s = (then - step.start) / h;
  return {step.interpolated(entry, s, h),
          step.from_rate[entry] * (1 - s) + step.to_rate[entry] * s};
}

Point LaggedOrbit::rates_at(const Point& point, double time, const Numbers& lateness) {
  const Values lags = lags_at(time);
  const double nudge = 1e-7 * reach_;
  const Values later = model_.delays.vary(model_.graph) ? lags_at(time + nudge) : lags;
  const auto late = [&](int k) { return lateness.empty() ? Real(0) : lateness[k]; };
  inputs_ = state_of(point);
  for (int i = 0; i < n_; ++i) {
    for (int k = 1; k <= vectors_; ++k) duals_.set_direction(k - 1, i, point[k * n_ + i]);
    duals_.set_direction(vectors_, i, rates_[i]);
  }
  for (int j = 0; j < std::ssize(lags); ++j) {
    auto [value, rate] = delayed(j, 0, point, time, lags[j]);
    if (later[j] != lags[j]) rate = rate * (1 - (later[j] - lags[j]) / nudge);
    inputs_.push_back(value);
    duals_.set_direction(vectors_, n_ + j, rate);
    for (int k = 1; k <= vectors_; ++k)
      duals_.set_direction(k - 1, n_ + j,
                           delayed(j, k, point, time, lags[j]).first + late(k) * rate);
  }
  for (int k = 1; k <= vectors_ + 1; ++k)
    duals_.set_time_direction(k - 1, k > vectors_ ? Real(1) : late(k));
  duals_.evaluate(inputs_.data(), time);
  Point rates;
  for (int k = -1; k < vectors_; ++k) {
    for (int i = 0; i < n_; ++i) rates.push_back(k < 0 ? duals_.value(i) : duals_.slope(i, k));
  }
  for (std::size_t k = 0; k < held_.size(); ++k) rates[k] = rates[k] + held_[k];
  return rates;
}

void LaggedOrbit::follow_switches() {
  rates_at(point_, now_.time);
  duals_.follow_switches(inputs_.data(), now_.time, {});
  rates_ = rates_at(point_, now_.time);
}

// The rates may bend within a step by a small share of a population's size, or of another
// variable's peak.
Point LaggedOrbit::runge_kutta_step(double h, double& bend) {
  constexpr double kAllowed = 3e-5;
  std::array<Point, 4> stages = {rates_};
  const auto moved = [&](const Values& weights) {
    Point point = point_;
    for (std::size_t s = 0; s < weights.size(); ++s) {
      for (std::size_t j = 0; j < point.size(); ++j)
        point[j] = point[j] + h * weights[s] * stages[s][j];
    }
    return point;
  };
  stages[1] = rates_at(moved({1.0 / 3}), now_.time + h / 3);
  stages[2] = rates_at(moved({-1.0 / 3, 1}), now_.time + 2 * h / 3);
  stages[3] = rates_at(moved({1, -1, 1}), now_.time + h);
  Point next = moved({0.125, 0.375, 0.375, 0.125});
  bend = 0;
  for (int i = 0; i < n_; ++i) {
    const Real size = model_.positive[i] && initial_[i] > 0 ? abs(point_[i]) : peak_[i];
    const Real own = h * abs(stages[0][i] - stages[1][i] - stages[2][i] + stages[3][i]);
    const auto share = static_cast<double>(own / (kAllowed * std::max(size, abs(next[i]))));
    if (own != 0 && size != 0) bend = std::isnan(share) ? INFINITY : std::max(bend, share);
  }
  return next;
}

int LaggedOrbit::first_changed_switch() const {
  for (int k = 0; k < std::ssize(duals_.levels); ++k) {
    if (duals_.has_changed(k)) return k;
  }
  return -1;
}

double LaggedOrbit::first_stop(double end) {
  for (const double time : next_impulse_) end = std::min(end, time);
  for (int j = 0; j < model_.delays.count(); ++j) {
    const PastStep* const kink = past_.next_kink(passed_[j]);
    const auto has_reached = [&](double time) { return time - lags_at(time)[j] >= kink->time; };
    if (kink == nullptr || !has_reached(end)) continue;
    end = model_.delays.vary(model_.graph) ? bisect(now_.time, end, kHalvings, has_reached)
                                           : std::min(kink->time + lags_at(0)[j], end);
  }
  return end;
}

double LaggedOrbit::next_stop() {
  constexpr double kStepsInDelay = 16;
  make_jumps();
  double end = INFINITY;
  for (const double lag : lags_at(now_.time))
    end = std::min(end, lag > 0 ? now_.time + std::max(lag / kStepsInDelay, longest_step_) : end);
  for (const double time : next_impulse_) end = std::min(end, time);
  return end;
}

void LaggedOrbit::advance_flow(double end, bool adapts) {
  make_jumps();
  double bend = 0;
  double stop = first_stop(adapts && now_.time + 1.01 * h_ < end ? now_.time + h_ : end);
  Point next = runge_kutta_step(stop - now_.time, bend);
  while (adapts && bend > 1 && h_ > instant_) {
    h_ = (stop - now_.time) / 2;
    next = runge_kutta_step((stop = now_.time + h_) - now_.time, bend);
  }
  if (bend < 0.25) h_ = std::min(1.2 * h_, longest_step_);
  const auto has_switched = [&](double time) {
    next = runge_kutta_step(time - now_.time, bend);
    rates_at(next, time);
    return first_changed_switch() >= 0;
  };
  if (!duals_.levels.empty()) rates_at(next, stop);
  if (first_changed_switch() >= 0 && (adapts || rapid_switches_ < 2)) {
    const double found =
        bisect(now_.time, stop, adapts ? kHalvings : kHalvingsWithNoise, has_switched);
    rapid_switches_ = found - now_.time < 1e-6 * h_ || !adapts ? rapid_switches_ + 1 : 0;
    has_switched(stop = found);
  }
  accept(std::move(next), stop);
}

void LaggedOrbit::accept(Point next, double time) {
  PastStep step;
  step.start = now_.time;
  step.time = time;
  step.from = point_;
  step.from_rate = rates_;
  step.to = next;
  if (model_.flow) step.to_rate = rates_ = rates_at(next, time);
  now_.from = state_of(point_);
  now_.from_rate = state_of(step.from_rate);
  now_.to = state_of(next);
  now_.to_rate = state_of(rates_);
  now_.time = time;
  ++now_.steps;
  if (reach_ > 0) past_.steps.push_back(std::move(step));
  past_.forget_before(time - 1.01 * reach_);
  point_ = std::move(next);
  if (model_.flow) make_jumps();
  for (int i = 0; i < n_; ++i) {
    peak_[i] = std::max({peak_[i], abs(now_.from[i]), abs(point_[i])});
    const bool is_outside = point_[i] < 0 || point_[i] >= duals_.period(i);
    const bool is_wrapped =
        duals_.period(i) > 0 && !(model_.noise.counts() && model_.inferred_angle[i]);
    if (!is_wrapped || !is_outside || !isfinite(point_[i])) continue;
    point_[i] = evaluated(Op::kMod, point_[i], duals_.period(i));
    if (model_.flow) follow_switches();
  }
  now_.x = state_of(point_);
  if (!model_.flow) rates_ = rates_at(point_, time);
}

std::optional<Regime> LaggedOrbit::step(double end) {
  model_.flow ? advance_flow(end, true) : accept(rates_, now_.time + 1);
  must_stretch_ = now_.time == end;
  for (int i = 0; i < n_; ++i) {
    if (!isfinite(point_[i]) || (model_.positive[i] && point_[i] < 0)) return Regime::kLeftDomain;
    if (abs(point_[i]) > 0x1p513) return Regime::kDiverged;
  }
  if (duals_.has_lost_digits) return Regime::kUndecided;
  if (rapid_switches_ > kMostRapidSwitches) return Regime::kChattering;
  return h_ > instant_ && now_.steps < most_steps_ ? std::nullopt : std::optional(Regime::kStiff);
}

// Ito's noise has the strength that it had at the start of the step. Stratonovich's follows the
// state, as in the theorem of Wong and Zakai.
void LaggedOrbit::step_with_noise(double end, const Values& draws) {
  held_.clear();
  duals_.draws = draws;
  rates_ = rates_at(point_, now_.time);
  must_stretch_ = past_.steps.size() < 16;
  if (!model_.flow) return accept(rates_, end);
  if (!model_.noise.stratonovich) {
    std::ranges::fill(duals_.draws, 0);
    Point noise = rates_at(point_, now_.time);
    for (std::size_t k = 0; k < noise.size(); ++k) noise[k] = rates_[k] - noise[k];
    held_ = std::move(noise);
  }
  rapid_switches_ = 0;
  while (now_.time < end) advance_flow(end, false);
  held_.clear();
}

void LaggedOrbit::stop_at_zero(int i) {
  for (int k = 0; k <= vectors_; ++k) point_[k * n_ + i] = 0;
  now_.x[i] = 0;
}

// Gram and Schmidt's method. It costs as much as the past is long, and a flow's vectors turn so
// little in a step that it can wait.
void LaggedOrbit::stretch(Values& growth, Values& relative_growth) {
  constexpr std::ptrdiff_t kFlowInterval = 8;
  if (model_.flow && !must_stretch_ &&
      ++waited_ < std::max(kFlowInterval, std::ssize(past_.steps) / 2))
    return;
  waited_ = 0;
  const auto product = [&](int a, int b) {
    Real sum =
        reach_ > 0 ? past_.product(a, b, now_.time - reach_ - (model_.flow ? 0 : 1)) : Real(0);
    for (int i = 0; i < n_; ++i) sum = sum + point_[a * n_ + i] * point_[b * n_ + i];
    return sum;
  };
  const auto combine = [&](int k, Real keep, int other, Real add) {
    past_.combine(k, keep, other, add);
    past_.combine(point_, k, keep, other, add);
    past_.combine(rates_, k, keep, other, add);
  };
  for (int k = 1; k <= vectors_; ++k) {
    for (int earlier = 1; earlier < k; ++earlier) combine(k, 1, earlier, -product(k, earlier));
    const Real length = sqrt(product(k, k));
    combine(k, length > 0 ? 1 / length : Real(0), k, 0);
    growth[k - 1] += log_abs(length);
  }
  relative_growth = growth;
}

}  // namespace lyapscan::reference
