// One step of a stiff flow, by the linearly implicit method Rodas of orders 4 and 3 (Hairer and
// Wanner, Solving Ordinary Differential Equations II, sections IV.7 and VI.4):
//
//   (I - gamma h J) k_s = gamma (h f(x + sum_j a_sj k_j, t + c_s h) + sum_j C_sj k_j + d_s h^2
//   f_t).
//
// The last k is the error. The tangent then follows the dense output: see stiff_tangent.hpp.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/hermite.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/steppers/flow/point.hpp"
#include "kernels/steppers/flow/resolvent.hpp"
#include "kernels/steppers/flow/runge_kutta.hpp"
#include "kernels/steppers/flow/step_control.hpp"
#include "kernels/steppers/flow/stiff_tangent.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

struct Rodas {
  static constexpr int kLast = 5;
  static constexpr int kEndRow = 6, kCouplingRows = 6, kDenseRows = 12;
  static constexpr double kC[] = {0, 0.386, 0.21, 0.63, 1, 1};
  static constexpr double kD[] = {0.25, -0.1043, 0.1035, -0.0362, 0, 0};
  static constexpr double kA[][kLast + 1] = {
      {},
      {1.544},
      {0.9466785280815826, 0.2557011698983284},
      {3.314825187068521, 2.896124015972201, 0.9986419139977817},
      {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950},
      {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 1},
      {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 1, 1},
      // C, from stage 1 on
      {-5.6688},
      {-2.430093356833875, -0.2063599157091915},
      {-0.1073529058151375, -9.594562251023355, -20.47028614809616},
      {7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160},
      {8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136,
       -6.058818238834054},
      // p and q of the dense output, x(s) = x(0) + s (x(1) - x(0) + (1 - s) (p + s q))
      {10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823,
       1.025137723295662},
      {-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386,
       -6.594389125716872}};
};

// It has the functions of ExplicitStep.
template <class T, Carry kCarry>
class ImplicitStep {
 public:
  using Lane = LaneOf<T>;
  using Mask = MaskOf<T>;
  static LYAPSCAN_INLINE int longest_burst() { return 32; }

  Point<T, kCarry> here, trial;

  LYAPSCAN_FN void load(const Cells<T>& cells) {
    norm_.load(cells);
    cells.load(cells.record.units.peak, peak_);
    if constexpr (kCarries) tangent_.load(cells, here);
    is_bare_ = kCarry == Carry::kPropagator && cells.launch.task() == Task::kBareShot;
  }

  // Those of the dense output, since J magnifies the error of a point in its own rate.
  [[nodiscard]] LYAPSCAN_FN const T& start_rate(int i) const { return start_rate_[i]; }
  [[nodiscard]] LYAPSCAN_FN const T& end_rate(int i) const { return end_rate_[i]; }

  LYAPSCAN_FN void begin_burst() {
    if constexpr (kCarries) tangent_.begin_burst(here);
  }
  LYAPSCAN_FN void restart(const Constants<T>& constants, const Lane& time, RangeFlag<T>& flag) {
    restart_where(Lane(0) == Lane(0), constants, time, flag);
  }
  LYAPSCAN_FN void restart_where(const Mask& where, const Constants<T>& /*constants*/,
                                 const Lane& /*time*/, RangeFlag<T>& /*flag*/) {
    if constexpr (kCarries) tangent_.restart_where(where, here, trial);
  }

  LYAPSCAN_RARE Lane attempt(const Constants<T>& constants, const Lane& time, const Lane& h,
                             const Tolerances<Lane>& tolerances, RangeFlag<T>& flag) {
    const T length = widen<T>(h);
    Vector<T> rate = Model::linearise(here.state, constants, widen<T>(time), flag, jacobian_);
    resolvent_.set_sizes(here.state, peak_);
    resolvent_.set(jacobian_, constants, length);
    assign(drift_, times(length * length,
                         Model::time_derivative(here.state, constants, widen<T>(time), flag)));
    run_stages<0>(rate, constants, time, h, flag);

    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      const T change = combine<Rodas::kEndRow>(i);
      const T p = combine<Rodas::kDenseRows>(i);
      trial.state[i] = here.state[i] + change;
      start_rate_[i] = (change + p) / length;
      end_rate_[i] = (change - p - combine<Rodas::kDenseRows + 1>(i)) / length;
    }
    const Lane error =
        narrow(norm_.of_state(magnitudes(k_[Rodas::kLast]), here.state, trial.state)) *
        tolerances.per_state;
    if constexpr (kCarries) {
      if (is_bare_) return error;
      const auto linearise_at = [&](double fraction) -> const Jacobian<T>& {
        Vector<T> x;
        LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
          x[i] = HermiteCubic<T>(here.state[i], start_rate_[i], trial.state[i], end_rate_[i],
                                 length)(T(fraction));
        }
        Model::linearise(x, constants, widen<T>(fma(h, Lane(fraction), time)), flag, jacobian_);
        return jacobian_;
      };
      tangent_.note_start(here, jacobian_, constants);
      return error + tangent_.attempt(here, trial, constants, length, tolerances.per_tangent,
                                      resolvent_, linearise_at);
    }
    return error;
  }

  LYAPSCAN_FN void accept(const Mask& taken) {
    assign_where(taken, here.state, trial.state);
    if constexpr (kCarries) {
      if (!is_bare_) tangent_.accept(taken, here, trial);
    }
  }

 private:
  static constexpr bool kCarries = kCarry != Carry::kNothing;

  template <int kRow>
  [[nodiscard]] LYAPSCAN_INLINE T combine(int i) const {
    return weighted_sum<Rodas, kRow>([&](int stage) { return k_[stage][i]; });
  }

  template <int kStage>
  LYAPSCAN_FN void run_stages(Vector<T>& rate, const Constants<T>& constants, const Lane& time,
                              const Lane& h, RangeFlag<T>& flag) {
    constexpr double kFraction = Rodas::kC[kStage], kDrift = Rodas::kD[kStage];
    if constexpr (kStage > 0) {
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) trial.state[i] =
          here.state[i] + combine<kStage>(i);
      rate = Model::evaluate(trial.state, constants, widen<T>(fma(h, Lane(kFraction), time)), flag);
    }
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      T sum = widen<T>(h) * rate[i];
      if constexpr (kStage > 0) sum = sum + combine<Rodas::kCouplingRows + kStage>(i);
      if LYAPSCAN_CONSTEXPR (Model::kForced && kDrift != 0) sum = fma(T(kDrift), drift_[i], sum);
      rate[i] = T(kGamma) * sum;
    }
    assign(k_[kStage], resolvent_.applied_to(rate));
    if constexpr (kStage < Rodas::kLast) run_stages<kStage + 1>(rate, constants, time, h, flag);
  }

  ErrorNorm<T, Carry::kNothing> norm_;
  Vector<T> peak_, drift_, start_rate_, end_rate_;
  Array<Vector<T>, Rodas::kLast + 1> k_;
  Jacobian<T> jacobian_;
  Resolvent<T> resolvent_;
  Conditional<kCarries, StiffTangent<T, kCarry>, char> tangent_;
  bool is_bare_;  // the tangent is not wanted in this launch
};

}  // namespace lyapscan::kernel
