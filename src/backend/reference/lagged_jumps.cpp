// What a LaggedOrbit does at a switch, an event or a kink.
#include "backend/reference/lagged_orbit.hpp"

namespace lyapscan::reference {

std::vector<bool> LaggedOrbit::conditions() const {
  std::vector<bool> all;
  for (const Event& event : model_.events)
    all.push_back(event.when != kNoNode && duals_.value_of(event.when) != 0);
  return all;
}

void LaggedOrbit::make_jumps() {
  const Numbers on_time(1 + vectors_);
  const auto no_impulses = [&] { return std::vector<bool>(model_.events.size()); };
  const auto note_kink = [&](int order) {
    if (reach_ > 0) past_.steps.back().kink = std::min(past_.steps.back().kink, order);
  };
  if (!duals_.levels.empty()) rates_at(point_, now_.time);
  if (const int k = first_changed_switch(); k >= 0) {
    const Numbers slopes = duals_.surface(k).gradient;
    Numbers lateness = on_time;
    for (int v = 0; v < vectors_ && slopes[vectors_] != 0; ++v)
      lateness[1 + v] = -slopes[v] / slopes[vectors_];
    note_kink(1);
    jump(lateness, no_impulses);
  }
  // An impulse comes before a kink at the same time, so it reads a term before that jumps.
  std::vector<bool> due;
  for (std::size_t e = 0; e < next_impulse_.size(); ++e) {
    due.push_back(next_impulse_[e] <= now_.time + instant_);
    if (due.back()) next_impulse_[e] += every_[e];
  }
  if (std::ranges::any_of(due, std::identity())) jump(on_time, [&] { return due; });
  for (int j = 0; j < model_.delays.count(); ++j) {
    const double lag = lags_at(now_.time)[j], nudge = 1e-7 * reach_;
    const PastStep* const kink = past_.next_kink(passed_[j]);
    if (kink == nullptr || now_.time - lag < kink->time - instant_) continue;
    Numbers lateness = kink->lateness.empty() ? on_time : kink->lateness;
    for (Real& each : lateness) each = each / (1 - (lags_at(now_.time + nudge)[j] - lag) / nudge);
    jump(lateness, [&] {
      passed_[j] = kink->time;
      note_kink(kink->kink + 1);
      return no_impulses();
    });
    --j;  // it may have reached the next one too
  }
}

// Each neighbour is moved on to its own time of the jump, makes that jump, and is moved back.
void LaggedOrbit::jump(const Numbers& lateness, const std::function<std::vector<bool>()>& change) {
  const auto move_neighbours = [&](double sign) {
    for (int k = n_; k < std::ssize(point_); ++k)
      point_[k] = point_[k] + sign * lateness[k / n_] * rates_[k % n_];
  };
  rates_ = rates_at(point_, now_.time);
  std::vector<bool> were_true = conditions();
  move_neighbours(1);
  std::vector<bool> fires = change();
  for (std::size_t round = 0; round <= fires.size(); ++round) {
    follow_switches();
    const std::vector<bool> are_true = conditions();
    for (std::size_t e = 0; e < fires.size(); ++e) {
      if (!fires[e] && !(are_true[e] && !were_true[e])) continue;
      fires[e] = false;
      rates_at(point_, now_.time, lateness);
      for (int k = 0; k < std::ssize(point_); ++k) {
        const NodeId formula = model_.events[e].state[k % n_];
        point_[k] = k < n_ ? duals_.value_of(formula) : duals_.gradient_of(formula)[k / n_ - 1];
      }
      if (reach_ == 0) continue;
      past_.steps.back().kink = 0;
      past_.steps.back().lateness = lateness;
    }
    were_true = are_true;
  }
  move_neighbours(-1);
  rates_ = rates_at(point_, now_.time);
}

}  // namespace lyapscan::reference
