// One step of Dormand and Prince's method for a matrix-free flow and its tangent vectors, with the
// quartic that gives the orbit between its ends (Hairer, Norsett and Wanner, Solving Ordinary
// Differential Equations I, sections II.6 and II.17).
//
// A delay that is shorter than the step asks for a part of the orbit that is not known yet. Such a
// term is taken as x(t) - (p(t) - p(t - tau)), where p is the quartic of the last attempt. That is
// exact at a delay of 0, and the difference from the step's own quartic counts as an error.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/hermite.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/steppers/flow/runge_kutta.hpp"
#include "kernels/steppers/matrix_free/streams.hpp"

namespace lyapscan::kernel {

template <class T>
using Quartic = Array<T, 5>;

template <class T, Task kTask>
class DenseStep {
 public:
  using Lane = LaneOf<T>;
  using Mask = MaskOf<T>;
  using Bundle = typename Streams<T, kTask>::Bundle;
  using Lags = typename FlowPast<T, kTask>::Lags;
  static constexpr Length kStreams = streams_of(kTask);

  Constants<T> constants;
  Bundle errors;  // of the last attempt, whose end is in the streams' inputs

  [[nodiscard]] LYAPSCAN_INLINE const Bundle& start_rates() const { return rates_[0]; }
  [[nodiscard]] LYAPSCAN_INLINE const Bundle& end_rates() const { return rates_[Method::kLast]; }

  LYAPSCAN_FN void load(const Cells<T>& cells) {
    cells.load(cells.record.constants, constants);
    streams.load(cells, constants);
    has_guess_ = Lane(0) != Lane(0);
    streams.for_each_entry([&](int k, int i) { rates_[0][k][i] = T(0); });
  }

  // Takes the rates afresh in the lanes of `where`, after anything but a step has changed the
  // streams. It leaves the present in their inputs. FlowPast::read explains `tie`.
  LYAPSCAN_RARE void restart_where(Mask where, RangeFlag<T>& flag, Lane tie = -infinity<Lane>()) {
    find_overlaps(where, Lane(0), streams.past.lags);
    streams.take_present_as_inputs();
    RangeFlag<T> raised;
    auto& past = streams.past;
    past.read(where, past.now, past.lags, constants, kN, streams.inputs, tie);
    evaluate(where, past.now, past.lags, rates_[1], raised, false);
    flag.raise_if(where && raised.raised());
    take_rates(where, rates_[1]);
  }

  // The last attempt says nothing of the orbit beyond a kink.
  LYAPSCAN_FN void drop_guess(const Mask& where) { has_guess_ = has_guess_ && !where; }

  LYAPSCAN_FN void attempt(const Mask& where, const Lane& h, RangeFlag<T>& flag) {
    if LYAPSCAN_CONSTEXPR (Model::kDelaysVary)
      streams.past.find_lags(streams.past.now + h, constants, varying_);
    find_overlaps(where, h, lags_of_stage());
    run_stages<1>(where, h, flag);
    const T length = widen<T>(h);
    streams.for_each_entry(
        [&](int k, int i) { errors[k][i] = abs(length * combine<kErrorRow<Method>>(k, i)); });
    LYAPSCAN_UNROLL for (int k = 0; k < kStreams; ++k) {
      LYAPSCAN_UNROLL for (int p = 0; p < kPlaces; ++p) {
        T* const place = streams.past.numbers(streams.past.count, k) + p * kCoefficients;
        fit_quartic(k, Model::variable_at_place(p), length, place);
      }
    }
    if (any_overlap_) add_errors_of_guesses(h);
  }

  // Writes the five coefficients of entry i of stream k over the last attempt.
  LYAPSCAN_FN void fit_quartic(int k, int i, const T& h, T* coefficients) const {
    const HermiteCubic<T> cubic(streams.y[k][i], rates_[0][k][i], streams.inputs[k][i],
                                end_rates()[k][i], h);
    const T bulge = h * combine<Method::kBulgeRow>(k, i);  // times s^2 (1 - s)^2
    coefficients[0] = cubic.c0;
    coefficients[1] = cubic.c1;
    coefficients[2] = cubic.c2 + bulge;
    coefficients[3] = fma(bulge, T(-2), cubic.c3);
    coefficients[4] = bulge;
  }

  // The step times the fastest rate that vector k has met. The last two stages have the same time
  // and past, so they differ by the Jacobian alone (Hairer and Wanner, Solving Ordinary
  // Differential Equations II, section IV.2).
  [[nodiscard]] LYAPSCAN_RARE Lane stiffness(int k, const Vector<T>& metric) const {
    constexpr int kLast = Method::kLast;
    T of_rates = T(0), of_points = T(0);
    LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
      of_rates = fma(abs(rates_[kLast][k][i] - rates_[kLast - 1][k][i]), metric[i], of_rates);
      of_points = fma(abs(combine<kLast>(k, i) - combine<kLast - 1>(k, i)), metric[i], of_points);
    }
    return narrow(of_rates / of_points);
  }

  // Adds the attempt to the past. `is_sound` are the lanes in which it gave numbers.
  LYAPSCAN_FN void record(const Mask& taken, const Mask& is_sound, const Lane& end, const Lane& h) {
    streams.past.append(taken, end, h);
    has_guess_ = is_sound;
  }

  // Moves the present to the end of the attempt.
  LYAPSCAN_FN void accept(const Mask& taken) {
    streams.for_each_entry([&](int k, int i) {
      streams.y[k][i] = select(taken, streams.inputs[k][i], streams.y[k][i]);
    });
    take_rates(taken, end_rates());
    if LYAPSCAN_CONSTEXPR (Model::kDelaysVary)
      streams.past.find_lags(streams.past.now, constants, streams.past.lags);
  }

 private:
  using Method = DormandPrince;

  [[nodiscard]] LYAPSCAN_INLINE const Lags& lags_of_stage() const {
    return Model::kDelaysVary ? varying_ : streams.past.lags;
  }

  LYAPSCAN_FN void take_rates(const Mask& where, const Bundle& rates) {
    streams.for_each_entry(
        [&](int k, int i) { rates_[0][k][i] = select(where, rates[k][i], rates_[0][k][i]); });
  }

  template <int kRow>
  [[nodiscard]] LYAPSCAN_INLINE T combine(int k, int i) const {
    return weighted_sum<Method, kRow>([&](int stage) { return rates_[stage][k][i]; });
  }

  template <int kStage>
  LYAPSCAN_FN void run_stages(const Mask& where, const Lane& h, RangeFlag<T>& flag) {
    constexpr double kFraction = Method::kC[kStage];
    const T length = widen<T>(h);
    const Lane time = fma(h, Lane(kFraction), streams.past.now);
    streams.for_each_entry([&](int k, int i) {
      streams.inputs[k][i] = fma(length, combine<kStage>(k, i), streams.y[k][i]);
    });
    if LYAPSCAN_CONSTEXPR (Model::kDelaysVary) streams.past.find_lags(time, constants, varying_);
    // The last two stages are at the same time, so they have the same past.
    evaluate(where, time, lags_of_stage(), rates_[kStage], flag, kStage < Method::kLast);
    if constexpr (kStage < Method::kLast) run_stages<kStage + 1>(where, h, flag);
  }

  LYAPSCAN_APART void evaluate(const Mask& where, const Lane& time, const Lags& lags, Bundle& rates,
                               RangeFlag<T>& flag, bool reads_past = true) {
    if (kDelays > 0 && reads_past)
      streams.past.read(where, time, lags, constants, kN, streams.inputs);
    if (any_overlap_) read_overlaps(time, lags);
    streams.apply(constants, widen<T>(time), flag, rates);
  }

  LYAPSCAN_FN void find_overlaps(const Mask& where, const Lane& h, const Lags& at_end) {
    constexpr double kFarthest =
        4;  // lengths of the last attempt, over which its quartic is of use
    const auto& past = streams.past;
    any_overlap_ = false;
    LYAPSCAN_UNROLL for (int j = 0; j < kDelays; ++j) {
      const Lane& lag = at_end.length[j];
      overlaps_[j] = where && (lag + past.instant() < h || lag <= past.instant());
      any_overlap_ = any_overlap_ || any(overlaps_[j]);
    }
    if (!any_overlap_) return;
    const auto& last = past.times[max(past.count - 1, 0)];
    uses_guess_ = has_guess_ && h > Lane(0) &&
                  (past.now + h - last.start) * last.per_length <= Lane(kFarthest);
  }

  // The change of term j's variable over the delay that ends at `time`, and its rate at the start
  // of that delay. Without a quartic the orbit is taken to go straight on.
  [[nodiscard]] LYAPSCAN_FN Pair<T> guess(int j, int k, const Lane& time, const Lane& lag) const {
    const auto& past = streams.past;
    const int last = max(past.count - 1, 0);
    const T* const quartic = past.numbers(last, k) + Model::place_of_term(j) * kCoefficients;
    const Lane& per_length = past.times[last].per_length;
    const Lane s = (time - past.times[last].start) * per_length;
    const T earlier = widen<T>(s - lag * per_length), rate = rates_[0][k][variable_of_term(j)];
    const T change = polynomial_at(quartic, widen<T>(s)) - polynomial_at(quartic, earlier);
    const T straight = select(lag > streams.past.instant(), rate * widen<T>(lag), T(0));
    return {select(uses_guess_, change, straight),
            select(uses_guess_, slope_at(quartic, earlier) * widen<T>(per_length), rate)};
  }

  LYAPSCAN_RARE void read_overlaps(Lane time, const Lags& lags) {
    LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) {
      if (!any(overlaps_[j])) continue;
      LYAPSCAN_UNROLL for (int k = 0; k < kStreams; ++k) {
        Extended<T>& inputs = streams.inputs[k];
        const auto [change, rate] = guess(j, k, time, lags.length[j]);
        inputs[kN + j] = select(overlaps_[j], inputs[variable_of_term(j)] - change, inputs[kN + j]);
        if LYAPSCAN_CONSTEXPR (kHybrid) {
          inputs[kCompared + j] =
              select(overlaps_[j], rate * widen<T>(lags.speed[j]), inputs[kCompared + j]);
        }
      }
    }
  }

  LYAPSCAN_RARE void add_errors_of_guesses(Lane h) {
    constexpr double kEffect = 0.1;  // of an error in a term at the step's end, on that end
    LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) {
      const T s = widen<T>(Lane(1) - lags_of_stage().length[j] / h);
      const int i = variable_of_term(j);
      LYAPSCAN_UNROLL for (int k = 0; k < kStreams; ++k) {
        const T* const own = streams.past.numbers(streams.past.count, k);
        const T found = polynomial_at(own + Model::place_of_term(j) * kCoefficients, s);
        const T miss = abs(found - streams.inputs[k][kN + j]);
        errors[k][i] = select(overlaps_[j], fma(miss, T(kEffect), errors[k][i]), errors[k][i]);
      }
    }
  }

  Array<Bundle, Method::kLast + 1> rates_;
  Lags varying_;
  Delayed<Mask> overlaps_;  // the delay is shorter than the step
  Mask has_guess_, uses_guess_;
  bool any_overlap_;

 public:
  Streams<T, kTask> streams;  // it comes last, since most of its room is never touched
};

}  // namespace lyapscan::kernel
