// One step of Taylor's method (Jorba and Zou, Experimental Mathematics 14, 2005), for the state and
// the variational equation:
//
//   x(t + s H) = x_0 + x_1 s + ... + x_p s^p.
//
// The model's own code gives the terms for a trial length H. The last of them then sets the step
// h = s H, so few steps are refused. A series knows only the point where it starts, so the step is
// checked by its defect at the other end, h (f(x) - dx/dt).
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/steppers/flow/point.hpp"
#include "kernels/steppers/flow/step_control.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

// It serves the fast pass only, so T is its own lane type.
template <class T, Carry kCarry>
class TaylorStep {
 public:
  // As for ExplicitStep, whose steps are about a third as long.
  static LYAPSCAN_INLINE int longest_burst() {
    return kCarry == Carry::kPropagator ? 4 : kCarry == Carry::kFrame && kN > 3 ? 1 : 8;
  }

  Point<T, kCarry> here, trial;

  LYAPSCAN_FN void load(const Cells<T>& cells) {
    norm_.load(cells);
    // Only the task kInSingle takes Taylor steps in single precision.
    drops_normal_ = kCanDropNormal && (!kIsDouble<T> || cells.launch.task() == Task::kOneTangent);
  }

  [[nodiscard]] LYAPSCAN_FN const T& start_rate(int i) const { return terms_[i]; }
  [[nodiscard]] LYAPSCAN_FN const T& end_rate(int i) const { return end_rate_[i]; }

  // The value of variable i at a fraction of the step that was attempted.
  [[nodiscard]] LYAPSCAN_FN T value_at(int i, const T& fraction) const {
    return sum_at<kOrder>(fraction * s_, here.state[i], [&](int k) { return term(k, i); });
  }
  [[nodiscard]] LYAPSCAN_FN T rate_at(int i, const T& fraction) const {
    return slope_at(fraction * s_, i) * per_length_;
  }
  [[nodiscard]] LYAPSCAN_FN T mean(int i) const {
    T sum = term(kOrder, i);
    LYAPSCAN_UNROLL for (int k = kOrder; k > 0; --k) {
      sum = fma(sum, s_ * T(k / (k + 1.0)), k > 1 ? term(k - 1, i) : here.state[i]);
    }
    return sum;
  }

  LYAPSCAN_FN void begin_burst() { here.begin_burst(); }
  // Nothing is kept from one step to the next.
  LYAPSCAN_FN void restart(const Constants<T>& /*constants*/, const T& /*time*/,
                           RangeFlag<T>& /*flag*/) {}
  LYAPSCAN_FN void restart_where(const MaskOf<T>& /*where*/, const Constants<T>& /*constants*/,
                                 const T& /*time*/, RangeFlag<T>& /*flag*/) {}

  // Finds the series, and returns the step up to `longest` that they allow.
  LYAPSCAN_APART T expand(const Constants<T>& constants, const T& time, const T& longest,
                          const Tolerances<T>& tolerances, RangeFlag<T>& flag) {
    constexpr double kSafety = 0.88;
    length_ = longest;
    per_length_ = T(1) / longest;
    T approach;
    if constexpr (kCarry == Carry::kNothing) {
      approach = Model::series(here.state, constants, time, flag, longest, terms_);
    } else {
      approach = Model::linear_series(here.state, constants, time, flag, longest, terms_);
    }
    Vector<T> last;
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      weights_[i] = tolerances.per_state / norm_.size_of(i, here.state[i]);
      last[i] = abs(term(kOrder, i));
    }
    const T error = dot(last, weights_);
    T s = select(error < infinity<T>(), min(scaled_root<kOrder>(kSafety, error), T(1)), T(1));
    if LYAPSCAN_CONSTEXPR (Model::kHasFronts) s = select(approach * s > T(1), T(1) / approach, s);
    return s * longest;
  }

  // Leaves the end of the step in `trial`, and returns its error in units of the tolerance. That of
  // the state counts only if it is too large, since the next series will choose again.
  LYAPSCAN_FN T attempt(const Constants<T>& constants, const T& time, const T& h,
                        const Tolerances<T>& tolerances, RangeFlag<T>& flag) {
    // The error of a smooth step is its defect over p + 1, and that of any other less than it.
    constexpr double kPerDefect = 0.25;
    s_ = h * per_length_;
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      trial.state[i] = sum_at<kOrder>(s_, here.state[i], [&](int k) { return term(k, i); });
    }
    assign(end_rate_, Model::evaluate(trial.state, constants, time + h, flag));
    Vector<T> defect;
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      defect[i] = abs(fma(end_rate_[i], length_, -slope_at(s_, i)));
    }
    const T in_state =
        norm_.unless_negative(trial.state, dot(defect, weights_) * s_ * T(kPerDefect));
    const T error = select(in_state <= T(1), T(0), in_state);
    if constexpr (kCarry == Carry::kNothing) {
      return error;
    } else {
      return fma(carry_tangent(constants), tolerances.per_tangent, error);
    }
  }

  LYAPSCAN_FN void accept(const MaskOf<T>& taken) { here.take_where(taken, trial); }

  static LYAPSCAN_FN T next_step(const T& h, const T& error) {
    return controlled_step<kTangentOrder>(h, error, 0.9, 2);
  }

 private:
  static constexpr int kOrder = Model::kOrder, kTangentOrder = Model::kTangentOrder;

  [[nodiscard]] LYAPSCAN_INLINE const T& term(int k, int i) const { return terms_[k * kN + i]; }

  // Horner's rule.
  template <int kDegree, class Term>
  static LYAPSCAN_INLINE T sum_at(const T& s, const T& start, const Term& term) {
    T sum = term(kDegree);
    LYAPSCAN_UNROLL for (int k = kDegree - 1; k > 0; --k) sum = fma(sum, s, term(k));
    return fma(sum, s, start);
  }

  // dx_i/ds. The compiler shares the partial sums with those of the value.
  [[nodiscard]] LYAPSCAN_INLINE T slope_at(const T& s, int i) const {
    T sum = term(kOrder, i), slope = sum;
    LYAPSCAN_UNROLL for (int k = kOrder - 1; k > 0; --k) {
      sum = fma(sum, s, term(k, i));
      slope = fma(slope, s, sum);
    }
    return slope;
  }

  // Returns the relative size of the last terms.
  LYAPSCAN_APART T carry_tangent(const Constants<T>& constants) {
    const auto growth = Model::volume_series(terms_, constants, length_);
    trial.volume = sum_at<kTangentOrder>(s_, here.volume, [&](int k) { return growth[k - 1]; });
    T error = abs(growth[kTangentOrder - 1]);
    LYAPSCAN_OUTER(T) for (int column = 0; column < vector_count(kCarry); ++column) {
      const Vector<T>& v = here.vectors[column];
      if (is_normal(kCarry, column) && drops_normal_) {
        assign(trial.vectors[column], v);
        continue;
      }
      const auto carry = [&](const auto& terms) {
        Vector<T> last;
        LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
          const auto term = [&](int k) { return terms[(k - 1) * kN + i]; };
          trial.vectors[column][i] = sum_at<kTangentOrder>(s_, v[i], term);
          last[i] = abs(term(kTangentOrder));
        }
        error = error + norm_.of_vector(column, last, v);
      };
      is_normal(kCarry, column) ? carry(Model::normal_series(terms_, constants, v, length_))
                                : carry(Model::vector_series(terms_, constants, v, length_));
    }
    LYAPSCAN_UNROLL for (int k = 0; k < kTangentOrder / 2; ++k) error = error * (s_ * s_);
    return error;
  }

  ErrorNorm<T, kCarry> norm_;
  List<T, Model::kTerms> terms_;  // the rate stands in place of x_0
  Vector<T> weights_, end_rate_;
  T length_, per_length_, s_;  // H, 1/H and h/H
  bool drops_normal_;
};

}  // namespace lyapscan::kernel
