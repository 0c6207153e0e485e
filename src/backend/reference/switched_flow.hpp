#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>
#include "backend/reference/duals.hpp"
#include "model/model.hpp"

namespace lyapscan::reference {

/// A flow's right-hand side between switches, and what happens at them. Switches that change
/// together are taken to be one surface. Matrices are stored by rows.
template <class R>
class SwitchedFlow {
 public:
  using Vector = std::vector<R>;

  SwitchedFlow(const Model& model, const std::vector<double>& inputs)
      : duals(model, inputs), model_(model), n_(model.dimension()) {}

  Duals<R> duals;

  [[nodiscard]] bool is_smooth() const { return duals.levels.empty() && model_.events.empty(); }
  [[nodiscard]] int sliding_surfaces() const { return static_cast<int>(slides_.size()); }

  /// Takes the switches from the state.
  void settle(const Vector& x, double time) {
    slides_.clear();
    duals.follow_switches(x.data(), time, {});
  }

  Vector rate(const R* x, double time) {
    duals.evaluate(x, time);
    const Vector near = values();
    Vector total = near;
    for (const Slide& slide : slides_) {
      const Sides sides = sides_of(slide, x, time);
      const R share = sides.near_rate / (sides.near_rate - sides.far_rate);
      for (int i = 0; i < n_; ++i) total[i] = total[i] + share * sides.difference[i];
    }
    return total;
  }

  /// Sets `rates` and `jacobian`, which have their sizes already.
  void linearise(const R* x, double time, R* rates, Vector& jacobian) {
    if (!slides_.empty()) {
      jacobian = by_differences(x, [&](const Vector& at) { return rate(at.data(), time); });
      std::ranges::copy(rate(x, time), rates);
      return;
    }
    duals.evaluate(x, time);
    for (int i = 0; i < n_; ++i) {
      rates[i] = duals.value(i);
      for (int j = 0; j < n_; ++j) jacobian[i * n_ + j] = duals.slope(i, j);
    }
  }

  /// Whether an orbit that got here has passed a switch, or the end of its sliding.
  bool has_switched(const Vector& x, double time) {
    duals.evaluate(x.data(), time);
    return first_changed() >= 0 || angle_outside(x) >= 0 ||
           std::ranges::any_of(slides_, [&](const Slide& slide) {
             return !sides_of(slide, x.data(), time).attract();
           });
  }

  /// Whether the value of each surface is rising.
  std::vector<bool> trends(const Vector& x, double time) {
    const Vector rates = rate(x.data(), time);
    std::vector<bool> all = pinned();
    for (int k = 0; k < std::ssize(all); ++k)
      all[k] = all[k] || speed(duals.surface(k).gradient, rates) > 0;
    return all;
  }

  /// Just past a switch: changes the field and fires events, and returns the saltation matrix.
  /// Empty if that cannot be resolved.
  Vector cross(Vector& x, double time) {
    const Vector before = rate(x.data(), time);
    duals.evaluate(x.data(), time);
    const int surface = first_changed();
    Vector normal(n_ + 1);
    if (surface >= 0) normal = duals.surface(surface).gradient;
    if (const int angle = angle_outside(x); surface < 0 && angle >= 0) normal[angle] = 1;
    const std::vector<bool> were_true = conditions();
    const std::vector<double> near = duals.levels;

    wrap(x);
    update_switches(x, time, surface, near, speed(normal, before));
    Vector jump = identity(), carried = before;
    if (!fire(were_true, x, time, jump, carried)) return {};
    const Vector after = rate(x.data(), time);
    if (!stays_on_surfaces(x, time, after, before)) return {};
    note_wall(surface, were_true, speed(normal, before), after);

    const R arrival = speed(normal, before);
    for (int i = 0; i < n_ && arrival != 0; ++i) {
      for (int j = 0; j < n_; ++j)
        jump[i * n_ + j] = jump[i * n_ + j] + (after[i] - carried[i]) * normal[j] / arrival;
    }
    return jump;
  }

  /// Whether the orbit is going on into a surface at which an event has just stopped it or turned
  /// it back. The bounces have then become too low to be followed.
  bool sinks_through_wall(const Vector& x, double time) {
    if (!wall_ || has_switched(x, time)) return false;
    return abs(duals.surface(wall_->surface).value) > wall_->depth;
  }

  /// Gives the impulses that are `due`, by event, and returns their Jacobian. Empty as for `cross`.
  Vector give_impulses(const std::vector<bool>& due, Vector& x, double time) {
    duals.evaluate(x.data(), time);
    const std::vector<bool> were_true = conditions();
    Vector jump = identity(), unused(n_);
    apply_events(due, x, time, jump, unused);
    return fire(were_true, x, time, jump, unused) ? jump : Vector();
  }

  /// Back onto the surfaces on which the orbit slides.
  Vector projected(Vector x, double time) {
    for (const Slide& slide : slides_) {
      const Sides sides = sides_of(slide, x.data(), time);
      const R amount = sides.height / (sides.near_rate - sides.far_rate);
      for (int i = 0; i < n_; ++i) x[i] = x[i] + amount * sides.difference[i];
    }
    return x;
  }

  /// Central differences.
  template <class Function>
  Vector by_differences(const R* x, const Function& function) const {
    constexpr double kNudge = 1e-5;  // about the cube root of the rounding
    constexpr double kLeastSize = 0.01;
    Vector matrix(static_cast<std::size_t>(n_) * n_);
    for (int j = 0; j < n_; ++j) {
      const R step = kNudge * (model_.positive[j] && x[j] != 0 ? x[j] : abs(x[j]) + kLeastSize);
      Vector at(x, x + n_);
      at[j] = x[j] + step;
      const Vector above = function(at);
      at[j] = x[j] - step;
      const Vector below = function(at);
      for (int i = 0; i < n_; ++i) matrix[i * n_ + j] = (above[i] - below[i]) / (2 * step);
    }
    return matrix;
  }

  void wrap(Vector& x) const {
    for (int i = 0; i < n_; ++i) {
      const double period = duals.period(i);
      if (period <= 0 || (x[i] >= 0 && x[i] < period)) continue;
      const auto angle = static_cast<double>(x[i]);
      x[i] =
          model_.inferred_angle[i] ? std::fmod(angle, period) : apply(Op::kMod, angle, period, 0);
    }
  }

  /// matrix <- factor matrix
  void multiply(const Vector& factor, Vector& matrix) const {
    Vector product(matrix.size());
    for (int i = 0; i < n_ * n_; ++i) {
      for (int k = 0; k < n_; ++k)
        product[i] = product[i] + factor[i / n_ * n_ + k] * matrix[k * n_ + i % n_];
    }
    matrix = product;
  }

 private:
  static constexpr double kRounding = 1e-9;  // relative, of a product of gradients and rates

  // The switches keep the levels of the side that the orbit came from.
  struct Slide {
    std::vector<int> switches;  // the first gives the surface
    std::vector<double> far;
    double towards;  // the sign of the surface's value on the far side
  };
  struct Wall {
    int surface;
    R depth;  // to which the error in finding the surface may take an orbit
  };
  struct Sides {
    R height, near_rate, far_rate;  // towards the far side
    Vector difference;              // the far field less the near one
    [[nodiscard]] bool attract() const { return near_rate > 0 && far_rate < 0; }
  };

  [[nodiscard]] Vector values() const {
    Vector all(n_);
    for (int i = 0; i < n_; ++i) all[i] = duals.value(i);
    return all;
  }

  [[nodiscard]] Vector identity() const {
    Vector matrix(static_cast<std::size_t>(n_) * n_);
    for (int i = 0; i < n_; ++i) matrix[i * n_ + i] = 1;
    return matrix;
  }

  [[nodiscard]] R speed(const Vector& gradient, const Vector& rates) const {
    R sum = gradient[n_];
    for (int i = 0; i < n_; ++i) sum = sum + gradient[i] * rates[i];
    return sum;
  }

  [[nodiscard]] std::vector<bool> pinned() const {
    std::vector<bool> all(duals.levels.size());
    for (const Slide& slide : slides_) {
      for (const int k : slide.switches) all[k] = true;
    }
    return all;
  }

  [[nodiscard]] int first_changed() const {
    const std::vector<bool> skipped = pinned();
    for (int k = 0; k < std::ssize(skipped); ++k) {
      if (!skipped[k] && duals.has_changed(k)) return k;
    }
    return -1;
  }

  // It changes only with other switches.
  [[nodiscard]] bool is_flat(int k) const {
    return std::ranges::all_of(duals.surface(k).gradient, [](R slope) { return slope == 0; });
  }

  [[nodiscard]] bool are_parallel(int first, int second) const {
    const Vector a = duals.surface(first).gradient, b = duals.surface(second).gradient;
    for (int k = 0; k < (n_ + 1) * (n_ + 1); ++k) {
      const int i = k / (n_ + 1), j = k % (n_ + 1);
      if (abs(a[i] * b[j] - a[j] * b[i]) > kRounding * abs(a[i] * b[j])) return false;
    }
    return true;
  }

  [[nodiscard]] int angle_outside(const Vector& x) const {
    for (int i = 0; i < n_; ++i) {
      if (duals.period(i) > 0 && (x[i] < 0 || x[i] > duals.period(i))) return i;
    }
    return -1;
  }

  [[nodiscard]] std::vector<bool> conditions() const {
    std::vector<bool> all;
    for (const Event& event : model_.events)
      all.push_back(event.when != kNoNode && duals.value_of(event.when) != 0);
    return all;
  }

  void exchange_sides(const Slide& slide, std::vector<double>& other) {
    for (std::size_t k = 0; k < other.size(); ++k)
      std::swap(duals.levels[slide.switches[k]], other[k]);
  }

  Sides sides_of(const Slide& slide, const R* x, double time) {
    std::vector<double> other = slide.far;
    exchange_sides(slide, other);
    duals.evaluate(x, time);
    Vector far = values();
    exchange_sides(slide, other);
    duals.evaluate(x, time);
    const Vector near = values();
    const auto surface =
        duals.surface(slide.switches[0], std::max(other[0], duals.levels[slide.switches[0]]));
    Sides sides = {slide.towards * surface.value, slide.towards * speed(surface.gradient, near),
                   slide.towards * speed(surface.gradient, far), far};
    for (int i = 0; i < n_; ++i) sides.difference[i] = far[i] - near[i];
    return sides;
  }

  void update_switches(const Vector& x, double time, int surface, const std::vector<double>& near,
                       R arrival) {
    // Another surface that has been reached at the same time waits for its own turn.
    std::vector<bool> waiting = pinned();
    duals.evaluate(x.data(), time);
    for (int k = surface + 1; surface >= 0 && k < std::ssize(near); ++k)
      waiting[k] = waiting[k] || (duals.has_changed(k) && !are_parallel(surface, k));
    std::vector<R> heights;
    for (const Slide& slide : slides_) heights.push_back(sides_of(slide, x.data(), time).height);
    duals.follow_switches(x.data(), time, waiting);

    Slide entered = {{}, {}, arrival > 0 ? 1.0 : -1.0};
    for (int k = surface; k >= 0 && k < std::ssize(near); ++k) {
      if (duals.levels[k] == near[k]) continue;
      entered.switches.push_back(k);
      entered.far.push_back(near[k]);
    }
    for (std::size_t s = slides_.size(); s-- > 0;) {
      const Sides sides = sides_of(slides_[s], x.data(), time);
      if (sides.height != heights[s]) return settle(x, time);  // the surface has jumped
      if (sides.attract()) continue;
      if (sides.near_rate > 0) exchange_sides(slides_[s], slides_[s].far);
      slides_.erase(slides_.begin() + static_cast<std::ptrdiff_t>(s));
    }
    if (entered.switches.empty() || entered.switches[0] != surface) return;
    exchange_sides(entered, entered.far);
    if (sides_of(entered, x.data(), time).attract()) return slides_.push_back(entered);
    exchange_sides(entered, entered.far);
  }

  // The equations must have been evaluated just after the crossing.
  void note_wall(int surface, const std::vector<bool>& were_true, R arrival, const Vector& rates) {
    constexpr double kStopped = 1e-6, kFound = 1e-9;  // of the speed of arrival; a time
    wall_.reset();
    if (surface < 0 || conditions() <= were_true) return;
    const auto [height, gradient] = duals.surface(surface);
    // The last of a series of bounces is so slow that rounding hides how it ends.
    fastest_arrival_ = std::max(fastest_arrival_, abs(arrival));
    const bool is_stopped =
        speed(gradient, rates) / arrival < kStopped || abs(arrival) < kStopped * fastest_arrival_;
    if (abs(height) < kFound * fastest_arrival_ && is_stopped)
      wall_ = Wall{surface, 10 * abs(height)};
  }

  // Two slides that act on each other leave both surfaces.
  bool stays_on_surfaces(const Vector& x, double time, const Vector& rates, const Vector& before) {
    duals.evaluate(x.data(), time);
    return slides_.size() < 2 ||
           std::ranges::all_of(
               slides_,
               [&](const Slide& slide) {
                 const Vector gradient = duals.surface(slide.switches[0]).gradient;
                 const Sides sides = sides_of(slide, x.data(), time);
                 return abs(speed(gradient, rates)) <=
                        kRounding *
                            (sides.near_rate - sides.far_rate + abs(speed(gradient, before)));
               });
  }

  // `carried` is a rate that the resets take along.
  void apply_events(const std::vector<bool>& which, Vector& x, double time, Vector& jump,
                    Vector& carried) {
    Vector before;
    for (int k = 0; k < std::ssize(duals.levels); ++k) before.push_back(duals.surface(k).value);
    for (std::size_t e = 0; e < which.size(); ++e) {
      if (!which[e]) continue;
      duals.evaluate(x.data(), time);
      Vector jacobian, image;
      for (int i = 0; i < n_; ++i) {
        const Vector gradient = duals.gradient_of(model_.events[e].state[i]);
        x[i] = duals.value_of(model_.events[e].state[i]);
        jacobian.insert(jacobian.end(), gradient.begin(), gradient.end() - 1);
        image.push_back(speed(gradient, carried));
      }
      multiply(jacobian, jump);
      carried = image;
    }
    wrap(x);

    // A switch that the events have not moved stays as it is, even if it is waiting or sliding.
    duals.evaluate(x.data(), time);
    std::vector<bool> unmoved;
    for (int k = 0; k < std::ssize(before); ++k)
      unmoved.push_back(duals.surface(k).value == before[k] && !is_flat(k));
    std::erase_if(slides_, [&](const Slide& slide) { return !unmoved[slide.switches[0]]; });
    duals.follow_switches(x.data(), time, unmoved);
  }

  // The events whose conditions have become true, and those that they set off. False if that does
  // not end.
  bool fire(std::vector<bool> were_true, Vector& x, double time, Vector& jump, Vector& carried) {
    for (std::size_t round = 0; round <= model_.events.size(); ++round) {
      duals.evaluate(x.data(), time);
      const std::vector<bool> are_true = conditions();
      std::vector<bool> fired(are_true.size());
      for (std::size_t e = 0; e < fired.size(); ++e) fired[e] = are_true[e] && !were_true[e];
      if (std::ranges::none_of(fired, std::identity())) return true;
      apply_events(fired, x, time, jump, carried);
      were_true = are_true;
    }
    return false;
  }

  const Model& model_;
  int n_;
  std::vector<Slide> slides_;
  std::optional<Wall> wall_;
  R fastest_arrival_ = 0;  // at any event so far
};

}  // namespace lyapscan::reference
