// The stepper of a model with delays, dx/dt = f(x(t), x(t - tau_1), ..., t), or with too many
// variables for a matrix. It carries a few tangent vectors, and never forms the Jacobian. A flow
// takes classical Runge-Kutta steps of one length, which makes it a map of its past (Farmer,
// Physica D 4, 1982). kernels/lifecycle/step_length.hpp shortens those steps if they prove too
// rough.
#pragma once

#include "kernels/codes.hpp"
#include "kernels/cost.hpp"
#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/hermite.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/record.hpp"
#include "kernels/steppers/accepted_step.hpp"
#include "kernels/steppers/matrix_free/past.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

template <class T, Task kTask>
class MatrixFreeStepper {
 public:
  using Lane = LaneOf<T>;
  using Part = T;
  static constexpr int kParts = 1;
  static constexpr Length kStreams = kTask == Task::kWatch ? kOne : kAllStreams;
  using Bundle = List<Vector<T>, as_length(kStreams)>;  // the state, then the tangent vectors

  Bundle y;
  Past<T, as_length(kStreams)> past;
  Constants<T> constants;
  RangeFlag<T> flag;
  Lane index, h;  // the steps so far, and their length
  int burst;      // the steps since the last orthonormalisation

  // These describe the last step, for the observers.
  Vector<T> from, from_rate;
  Array<Delayed<T>, 3> delayed;  // at a flow's start, middle and end

  static LYAPSCAN_FN bool may_share(const Segment& first, const Neighbour& other) {
    const int steps = steps_for(first.left), own = steps_for(other(first.left));
    bool same = own == steps || (own | steps) % kQrInterval == 0;
    LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) {
      same = same && half_steps_in(first.lags[j]) == half_steps_in(other(first.lags[j]));
    }
    return same;
  }

  LYAPSCAN_FN void load(const Cells<T>& cells) {
    const auto& record = cells.record;
    cells.load(record.constants, constants);
    cells.load(record.segment.state, y[0]);
    cells.load(record.matrix_free.initial, initial_);
    cells.load(record.units.peak, peak_);
    LYAPSCAN_ROLLED for (int k = 1; k < kStreams; ++k)
        cells.load(record.lyapunov.frame[k - 1], y[k]);
    past.load(cells);
    guard_.start_at(y[0]);
    flag = {};
    index = cells.load(record.orbit.steps) + cells.load(record.segment.steps);
    h = cells.load(record.segment.step);
    fault_ = Lane(0);
    taken_ = 0;
    LYAPSCAN_ROLLED for (int lane = 0; lane < cells.kLanes; ++lane) {
      steps_[lane] = steps_for(cells.in_lane(lane, record.segment.left));
    }
    if constexpr (Model::kContinuous) {
      const RoughnessRows& rows = record.matrix_free.roughness;
      cells.load(rows.orbit.of_state, rough_state_);
      cells.load(record.units.metric, metric_);
      rough_relative_ = cells.load(rows.orbit.relative);
      LYAPSCAN_ROLLED for (int k = 0; k < kDirections; ++k) rough_[k] =
          cells.load(rows.of_vector[k]);
      LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) is_relative_[i] =
          cells.load(rows.is_relative[i]);
    }
    find_stops();
  }

  LYAPSCAN_FN MatrixFreeStepper& tangent(int /*part*/) { return *this; }

  LYAPSCAN_FN int begin_burst() {
    reads_history_ = kDelays > 0 && any(index < Lane(past.length));
    if constexpr (Model::kContinuous) {
      find_rates_at_point();
      if (reads_history_) past.start_on_tangent_line(index == Lane(0), widen<T>(h));
    }
    first_step_ = taken_;
    return burst = min(next_stop_ - taken_, kStreams == 1 ? kQrInterval : qr_interval(past.length));
  }

  template <class Observe>
  LYAPSCAN_FN void step(const Observe& observe) {
    assign(from, y[0]);
    const auto valid = fault_ == Lane(0);
    if constexpr (Model::kContinuous) {
      runge_kutta_step();
    } else {
      apply(y, 0, rates_);
      LYAPSCAN_UNROLL for (int k = 0; k < kStreams; ++k) assign(y[k], rates_[k]);
      Model::wrap(y[0], constants);
    }
    index = index + Lane(1);
    ++taken_;
    past.advance();
    LYAPSCAN_UNROLL for (int k = 0; k < kStreams; ++k) {
      past.at(0)[k][0] = Model::delayed_of(y[k], constants);
      if constexpr (Model::kContinuous) past.at(0)[k][1] = Model::delayed_of(rates_[k], constants);
    }
    const Array<Delayed<T>, 3> of_step = delayed;
    if constexpr (Model::kContinuous) find_rates_at_point();
    note_fault();
    observe(0, Step{{from, y[0], constants, h, valid}, *this, of_step});
  }

  LYAPSCAN_FN void end_burst() {
    if constexpr (!Traits<T>::kWide) guard_.check(y[0], flag);
    if (taken_ >= next_stop_) find_stops();
    const auto ended = fault_ != Lane(0) || flag.raised();
    if (any(ended)) stopped_ |= lanes_where<Lane>(ended);
  }

  [[nodiscard]] LYAPSCAN_FN U64 stopped() const { return stopped_; }

  LYAPSCAN_FN void store(const Cells<T>& cells) const {
    auto& record = cells.record;
    cells.store(record.segment.state, y[0]);
    cells.store(record.units.peak, peak_);
    LYAPSCAN_ROLLED for (int k = 1; k < kStreams; ++k)
        cells.store(record.lyapunov.frame[k - 1], y[k]);
    past.store(cells);
    cells.add(record.segment.steps, Lane(taken_));
    cells.add(record.segment.left, Lane(-taken_));
    cells.add(record.segment.out_of_range, truth<Lane>(flag.raised()));
    cells.store(record.segment.fault, fault_);
    if constexpr (Model::kContinuous) {
      RoughnessRows& rows = record.matrix_free.roughness;
      cells.store(rows.orbit.of_state, rough_state_);
      cells.store(rows.orbit.relative, rough_relative_);
      LYAPSCAN_ROLLED for (int k = 0; k < kDirections; ++k)
          cells.store(rows.of_vector[k], rough_[k]);
    }
  }

  // A step as the observers see it.
  struct Step : AcceptedStep<T> {
    using AcceptedStep<T>::state;

    const MatrixFreeStepper& stepper;
    const Array<Delayed<T>, 3>& delayed;

    [[nodiscard]] LYAPSCAN_INLINE const T& end_rate(int i) const { return stepper.rates_[0][i]; }
    [[nodiscard]] LYAPSCAN_INLINE HermiteCubic<T> cubic(int i) const {
      return {stepper.from[i], stepper.from_rate[i], state[i], end_rate(i), widen<T>(stepper.h)};
    }
    // A share of the way through the step.
    [[nodiscard]] LYAPSCAN_FN Vector<T> state_at(const T& share) const {
      Vector<T> point = state;
      LYAPSCAN_ROLLED for (int i = 0; Model::kContinuous && i < kN; ++i) point[i] = cubic(i)(share);
      if (Model::kContinuous) Model::wrap(point, this->constants());
      return point;
    }

    template <class Visit>
    LYAPSCAN_INLINE void for_each_sample(const Visit& visit) const {
      visit(state, widen<T>(stepper.index * stepper.h), stepper.h);
    }
    [[nodiscard]] LYAPSCAN_INLINE T least(int i) const { return min(extremum(i), state[i]); }
    [[nodiscard]] LYAPSCAN_INLINE T greatest(int i) const { return max(extremum(i), state[i]); }

    // Where the rate changes sign, the value at the zero of the line through those rates.
    [[nodiscard]] LYAPSCAN_INLINE T extremum(int i) const {
      if (!Model::kContinuous || is_angle(i)) return state[i];
      const T& rate = stepper.from_rate[i];
      const auto turns =
          (rate > T(0) && end_rate(i) <= T(0)) || (rate < T(0) && end_rate(i) >= T(0));
      if (!any(turns)) return state[i];
      const T share = rate / (rate - end_rate(i));
      return select(turns, cubic(i)(share), state[i]);
    }
  };

 private:
  static LYAPSCAN_FN int steps_for(double left) {
    LYAPSCAN_TRAIT int kMost =
        steps_per_launch({kN, Model::kOperations, false, true}, {kPass, kTask});
    return int(min<double>(left, max(+kMost, +kQrInterval)));
  }

  LYAPSCAN_FN void find_stops() {
    stopped_ = 0;
    next_stop_ = 1 << 30;
    LYAPSCAN_ROLLED for (int lane = 0; lane < Traits<T>::kLanes; ++lane) {
      stopped_ |= U64(taken_ >= steps_[lane]) << lane;
      if (taken_ < steps_[lane]) next_stop_ = min(steps_[lane], next_stop_);
    }
  }

  // The variables of a stream, then its delayed terms.
  LYAPSCAN_FN void extend(const Vector<T>& now, int stream, int half, Extended<T>& all) const {
    const Delayed<T> present = Model::delayed_of(now, constants);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) all[i] = now[i];
    LYAPSCAN_UNROLL for (int j = 0; j < kDelays; ++j) {
      all[kN + j] = past.half_steps[j] == 0 ? present[j] : past.value(stream, j, half);
    }
  }

  // The equations and the variational ones, `half` half steps after the latest point.
  LYAPSCAN_APART void apply(const Bundle& at, int half, Bundle& result) {
    const Lane steps = index + Lane(0.5 * half);
    const T time = widen<T>(steps * h);
    Extended<T> all;
    extend(at[0], 0, half, all);
    if (reads_history_) {
      RangeFlag<T> unused;  // in lanes that are past their history
      const Delayed<T> given = Model::history(initial_, constants, time, unused);
      LYAPSCAN_UNROLL for (int j = 0; j < kDelays; ++j) {
        // The history may end in a jump, which a step's last stage must not see.
        const auto before = half == 2 ? steps <= past.lags[j] : steps < past.lags[j];
        all[kN + j] = select(before, given[j], all[kN + j]);
      }
    }
    LYAPSCAN_UNROLL for (int j = 0; j < kDelays; ++j) delayed[half][j] = all[kN + j];
    if constexpr (kTask == Task::kWatch) {
      assign(result[0], Model::evaluate(all, constants, time, flag));
    } else {
      assign(result[0], Model::linearise(all, constants, time, flag, jacobian_));
    }
    LYAPSCAN_UNROLL for (int k = 1; k < kStreams; ++k) {
      extend(at[k], k, half, all);
      assign(result[k], Model::push(jacobian_, constants, all));
    }
  }

  LYAPSCAN_FN void find_rates_at_point() {
    apply(y, 0, rates_);
    LYAPSCAN_UNROLL for (int k = 0; k < kStreams; ++k) {
      past.at(0)[k][1] = Model::delayed_of(rates_[k], constants);
    }
  }

  template <class Visit>
  static LYAPSCAN_INLINE void for_each_entry(const Visit& visit) {
    LYAPSCAN_UNROLL for (int k = 0; k < kStreams; ++k) {
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) visit(k, i);
    }
  }

  // Leaves the last stage in `rates_`.
  LYAPSCAN_FN void runge_kutta_step() {
    const T whole = widen<T>(h), half = widen<T>(h * Lane(0.5)),
            sixth = widen<T>(h * Lane(1.0 / 6));
    assign(from_rate, rates_[0]);
    for_each_entry(
        [&](int k, int i) { stage_[k][i] = fma(half, ends_[k][i] = rates_[k][i], y[k][i]); });
    apply(stage_, 1, middles_);
    for_each_entry([&](int k, int i) { stage_[k][i] = fma(half, middles_[k][i], y[k][i]); });
    apply(stage_, 1, rates_);
    for_each_entry([&](int k, int i) {
      stage_[k][i] = fma(whole, rates_[k][i], y[k][i]);
      middles_[k][i] = middles_[k][i] + rates_[k][i];
    });
    apply(stage_, 2, rates_);
    for_each_entry([&](int k, int i) {
      ends_[k][i] = ends_[k][i] + rates_[k][i];
      y[k][i] = fma(sixth, fma(T(2), middles_[k][i], ends_[k][i]), y[k][i]);
    });
    note_roughness(whole);
    // An angle's start is shifted by the same whole turns as its end.
    assign(stage_[0], y[0]);
    Model::wrap(y[0], constants);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      if (is_angle(i)) from[i] = from[i] + (y[0][i] - stage_[0][i]);
    }
  }

  // A tangent vector has the length 1 only in the first step of a burst.
  LYAPSCAN_FN void note_roughness(const T& whole) {
    const auto difference = [&](int k, int i) {
      return abs(whole * (ends_[k][i] - middles_[k][i]));
    };
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      rough_state_[i] = max(difference(0, i), rough_state_[i]);
      if (!is_population(i)) continue;
      const Lane relative = narrow(difference(0, i) / max(from[i], y[0][i]));
      rough_relative_ = max(relative * is_relative_[i], rough_relative_);
    }
    LYAPSCAN_ROLLED for (int k = 1; taken_ == first_step_ && k < kStreams; ++k) {
      T square = T(0);
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
        const T scaled = difference(k, i) * metric_[i];
        square = fma(scaled, scaled, square);
      }
      rough_[k - 1] = rough_[k - 1] + narrow(sqrt(square));
    }
  }

  LYAPSCAN_FN void note_fault() {
    Lane found = Lane(0);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      peak_[i] = max(abs(y[0][i]), peak_[i]);
      found = with_fault_of(y[0][i], is_population(i), found);
    }
    fault_ = select(fault_ == Lane(0), found, fault_);
  }

  Bundle rates_;
  List<Vector<T>, Model::kContinuous ? kStreams : kOne> stage_, middles_, ends_;
  Jacobian<T> jacobian_;
  Delayed<T> initial_;
  Vector<T> peak_, metric_, rough_state_;
  Vector<Lane> is_relative_;
  ByDirection<Lane> rough_;
  Lane fault_, rough_relative_;
  RangeGuard<T, true> guard_;
  Array<int, Traits<T>::kLanes> steps_;
  int taken_, first_step_, next_stop_;
  U64 stopped_;
  bool reads_history_;
};

}  // namespace lyapscan::kernel
