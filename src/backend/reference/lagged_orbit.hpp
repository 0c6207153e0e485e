#pragma once

#include <functional>

#include "backend/reference/duals.hpp"
#include "backend/reference/orbit.hpp"
#include "backend/reference/past.hpp"
#include "expr/tape.hpp"

namespace lyapscan::reference {

/// An orbit with a past and a few tangent vectors. It serves delays, many variables and noise. A
/// flow takes steps of Kutta's 3/8 rule, and its past is Hermite's cubic. Switches and events are
/// found by bisection. It cannot slide along a switch, and ends as chattering there.
class LaggedOrbit : public Orbit {
 public:
  LaggedOrbit(const Study& study, const Values& inputs);

  [[nodiscard]] const Step<Real>& now() const override { return now_; }
  std::optional<Regime> step(double end) override;
  void stretch(Values& growth, Values& relative_growth) override;

  /// Goes on to `end` with these draws. A flow's are its white noise, which is constant until then.
  /// Nothing is checked, and the steps are as long as they can be.
  void step_with_noise(double end, const Values& draws);
  /// The latest time to which a flow with noise may step at once, given its impulses and delays.
  [[nodiscard]] double next_stop();
  /// Sets a variable to 0, for this orbit and its neighbours.
  void stop_at_zero(int i);
  /// Gives the tangent vectors their first directions again.
  void seed_vectors();

 private:
  using Numbers = std::vector<Real>;

  [[nodiscard]] Numbers state_of(const Point& point) const;
  Values lags_at(double time);
  /// The value and the rate of one entry of a point, a time `lag` before `time`.
  std::pair<Real, Real> delayed(int term, int k, const Point& point, double time, double lag);
  /// Evaluates the model, and returns the rates. The last direction of the duals is the motion of
  /// the orbit. Each other one belongs to a neighbour, at a time that is later by its `lateness`.
  Point rates_at(const Point& point, double time, const Numbers& lateness = {});
  /// Returns the end of a step, and sets `bend` to its error in units of what is allowed.
  Point runge_kutta_step(double h, double& bend);
  [[nodiscard]] int first_changed_switch() const;
  double first_stop(double end);
  void advance_flow(double end, bool adapts);
  void accept(Point next, double time);
  /// Deals with a kink, a switch and impulses at the present time.
  void make_jumps();
  /// `change` alters the equations, and returns the impulses that are due.
  void jump(const Numbers& lateness, const std::function<std::vector<bool>()>& change);
  [[nodiscard]] std::vector<bool> conditions() const;
  void follow_switches();

  Model model_;
  int n_, vectors_;
  Duals<Real> duals_;
  Tape lags_;
  std::vector<Tape> histories_;
  Values initial_;
  Values every_, next_impulse_;  // by event
  Values passed_;                // the latest kink that each term has passed
  double reach_ = 0;             // the longest delay
  double longest_step_, h_, instant_, most_steps_;
  Past past_;
  Point point_, rates_;
  Numbers inputs_;  // of the last evaluation
  Point held_;      // Ito's noise, at the strength that it had when its draws began
  Numbers peak_;
  int rapid_switches_ = 0, waited_ = 0;
  bool must_stretch_ = false;
  Step<Real> now_;
};

}  // namespace lyapscan::reference
