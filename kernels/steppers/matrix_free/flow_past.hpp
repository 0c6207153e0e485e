// Reads a flow's delayed terms from its past steps, and follows the kinks that the delays send
// forward (Bellen and Zennaro, Numerical Methods for Delay Differential Equations, 2003). A step
// ends where a term reaches a kink, and the term stays on the near side until it is told to pass.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/steppers/matrix_free/past_samples.hpp"
#include "kernels/steppers/matrix_free/past_steps.hpp"
#include "kernels/steppers/matrix_free/rows.hpp"

namespace lyapscan::kernel {

// The highest order of a kink that is followed. Each delay raises the order by one, and multiplies
// the number of kinks by that of the terms. The error control deals with those that are left.
LYAPSCAN_TRAIT double kFollowedOrder = Model::kNoisy || kDelays > 10 ? 0 : kDelays > 3 ? 1 : 3;
LYAPSCAN_TRAIT int kNumbersOfPiece = kAllStreams * kCoefficients;

template <class T, Task kTask>
class FlowPast : public PastSteps<T, kTask> {
  using Steps = PastSteps<T, kTask>;

 public:
  using Lane = LaneOf<T>;
  using Mask = MaskOf<T>;
  using Steps::now, Steps::reach, Steps::count, Steps::times, Steps::numbers, Steps::last_real;
  static constexpr Length kStreams = streams_of(kTask);

  // The delays at some time, and how fast the delayed times move then.
  struct Lags {
    Delayed<Lane> length, speed;
  };

  Lags lags;  // now

  LYAPSCAN_FN void load(const Cells<T>& cells, const Constants<T>& constants) {
    Steps::load(cells);
    // A noisy flow's steps of a few instants cover no time, so those cannot take it to a kink.
    instant_ = Lane(instant_of(cells.launch.plan) * (Model::kNoisy ? 8 : 1));
    reads_too_far_ = Lane(0) != Lane(0);
    if LYAPSCAN_CONSTEXPR (kDelays == 0) return;
    find_lags(now, constants, lags);
    LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) {
      Term& term = terms_[j];
      term.start = term.end = term.per_length = term.cursor = term.kink_step = Lane(0);
      term.stop = infinity<Lane>();
      LYAPSCAN_ROLLED for (int c = 0; c < kStreams * kCoefficients; ++c) term.numbers[c] = T(0);
      term.passed = cells.load(cells.record.matrix_free.passed[j]);
      for_each_lane(cells.active_lanes(), [&](int lane) { find_next_kink(term, lane); });
    }
  }

  LYAPSCAN_FN void store(const Cells<T>& cells) const {
    Steps::store(cells);
    LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) {
      cells.store(cells.record.matrix_free.passed[j], terms_[j].passed);
    }
  }

  // `lanes` are those that go on.
  LYAPSCAN_FN void begin_burst(U64 lanes) {
    Steps::forget(lanes);
    const Lane shift = Lane(Steps::make_room());
    LYAPSCAN_UNROLL for (int j = 0; j < kDelays; ++j) {
      terms_[j].cursor = max(terms_[j].cursor - shift, Lane(0));
      terms_[j].kink_step = terms_[j].kink_step - shift;
    }
  }

  static LYAPSCAN_FN void find_lags(const Lane& time, const Constants<T>& constants, Lags& found) {
    RangeFlag<T> unused;  // a delay that underflows is as good as 0
    const auto values = Model::delays(constants, widen<T>(time), unused);
    LYAPSCAN_UNROLL for (int j = 0; j < kDelays; ++j) {
      found.length[j] = narrow(values[j]);
      found.speed[j] = Lane(1) - narrow(values[kDelays + j]);
    }
  }

  // Puts the terms at `time` into each stream's inputs, from the index `first` on. Where events or
  // switches need them, their rates follow. `at` are the delays then. A term that has passed a kink
  // by less than `tie` is read as it was before that kink.
  template <class Inputs>
  LYAPSCAN_FN void read(const Mask& where, const Lane& time, const Lags& at,
                        const Constants<T>& constants, int first, Inputs& inputs,
                        const Lane& tie = -infinity<Lane>()) {
    const bool has_rates = kHybrid || (Model::kNoisy && Model::kBoundsStep && first == kN);
    bool reads_history = false;
    LYAPSCAN_UNROLL for (int j = 0; j < kDelays; ++j) {
      Term& term = terms_[j];
      const Lane then = time - at.length[j];
      Lane inside = between_kinks(term, then);
      if (kHybrid || Model::kNoisy)
        inside = select(abs(then - term.passed) < tie, just_below(term.passed), inside);
      if LYAPSCAN_CONSTEXPR (Model::kDelaysVary)
        reads_too_far_ = reads_too_far_ || (where && !(at.length[j] <= reach));
      seek(j, inside, where && reach > Lane(0));
      term.is_in_history = where && inside < Lane(0);
      reads_history = reads_history || any(term.is_in_history);
      const T s = widen<T>((then - term.start) * term.per_length);
      LYAPSCAN_UNROLL for (int k = 0; k < kStreams; ++k) {
        const T* const own = &term.numbers[k * kCoefficients];
        inputs[k][first + j] = polynomial_at(own, s);
        if (has_rates)
          inputs[k][kCompared + j] = slope_at(own, s) * widen<T>(term.per_length * at.speed[j]);
      }
      if (is_population(variable_of_term(j)))
        inputs[0][first + j] = max(T(0), inputs[0][first + j]);
    }
    if (reads_history) read_history(time, constants, first, has_rates, inputs[0]);
  }

  // The variable of term j at any time within the longest delay, in the lanes of `where`.
  LYAPSCAN_FN T state_at(int j, const Lane& time, const Mask& where) {
    seek(j, min(time, just_below(now)), where && reach > Lane(0));
    const Term& term = terms_[j];
    return polynomial_at(&term.numbers[0], widen<T>((time - term.start) * term.per_length));
  }

  // The end of a step that is wanted to go on to `end`, but may pass no kink.
  [[nodiscard]] LYAPSCAN_FN Lane before_kinks(Lane end, const Constants<T>& constants) const {
    LYAPSCAN_UNROLL for (int j = 0; j < kDelays; ++j) {
      if LYAPSCAN_CONSTEXPR (Model::kDelaysVary) {
        if (any(is_finite(terms_[j].stop))) end = arrival(j, end, constants);
      } else {
        end = min(terms_[j].stop + lags.length[j], end);
      }
    }
    return end;
  }

  // The lanes in which some term has reached a kink.
  [[nodiscard]] LYAPSCAN_FN Mask is_at_kink() const {
    Mask found = Lane(0) != Lane(0);
    LYAPSCAN_UNROLL for (int j = 0; j < kDelays; ++j) found = found || has_reached_kink(j);
    return found;
  }

  // Lets each term that has reached a kink pass it, which leaves a kink of the next order now.
  LYAPSCAN_RARE void pass_kinks(Mask where) {
    Lane order = Lane(kNoKink);
    LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) {
      Term& term = terms_[j];
      for_each_lane(lanes_where<Lane>(where && has_reached_kink(j)), [&](int lane) {
        const double own = lane_of(times[int(lane_of(term.kink_step, lane))].kink, lane);
        set_lane(order, lane, min(own + 1, lane_of(order, lane)));
        copy_lane(term.passed, term.stop, lane);
        find_next_kink(term, lane);
      });
    }
    note_kink(where, order);
  }

  // How much later than this orbit a neighbour reaches the jump that a term is about to pass.
  [[nodiscard]] LYAPSCAN_RARE T lateness_at_kink(int stream, Mask where) const {
    T lateness = T(0);
    LYAPSCAN_ROLLED for (int j = 0; kKeepsLateness && j < kDelays; ++j) {
      for_each_lane(lanes_where<Lane>(where && has_reached_kink(j)), [&](int lane) {
        const int step = int(lane_of(terms_[j].kink_step, lane));
        if (lane_of(times[step].kink, lane) > 0) return;
        const T& own = numbers(step, stream)[kNumbersOfStream - 1];
        copy_lane(lateness, own / widen<T>(lags.speed[j]), lane);
      });
    }
    return lateness;
  }

  // Notes that the orbit has a kink now.
  LYAPSCAN_RARE void note_kink(Mask where, Lane order) {
    if LYAPSCAN_CONSTEXPR (kDelays == 0) return;
    where = where && reach > Lane(0);
    for_each_lane(lanes_where<Lane>(where), [&](int lane) {
      Lane& kink = times[int(lane_of(last_real, lane))].kink;
      set_lane(kink, lane, min(lane_of(order, lane), lane_of(kink, lane)));
    });
    LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) {
      Term& term = terms_[j];
      const Mask is_next =
          where && order <= Lane(kFollowedOrder) && !is_finite(term.stop) && term.passed < now;
      term.stop = select(is_next, now, term.stop);
      term.kink_step = select(is_next, last_real, term.kink_step);
    }
  }

  // Notes how much later a neighbour makes the jump that this orbit has made now.
  LYAPSCAN_RARE void note_lateness(int stream, Mask where, const T& lateness) {
    if LYAPSCAN_CONSTEXPR (!kKeepsLateness) return;
    for_each_lane(lanes_where<Lane>(where && reach > Lane(0)), [&](int lane) {
      copy_lane(numbers(int(lane_of(last_real, lane)), stream)[kNumbersOfStream - 1], lateness,
                lane);
    });
  }

  // Calls `change` with an object through which it can multiply, add and scale the vectors' pasts.
  template <class Change>
  LYAPSCAN_FN void change_vectors(const Change& change) {
    samples_.take(*this);
    change(samples_);
    LYAPSCAN_ROLLED for (int step = Steps::first; step < count; ++step)
        samples_.repeat_on(numbers(step, 0), kNumbersOfStream);
    LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j)
        samples_.repeat_on(&terms_[j].numbers[0], kCoefficients);
  }

  // The lanes that need more of their past than the record keeps.
  [[nodiscard]] LYAPSCAN_FN Mask lacks_room() const {
    return Steps::needed() > Lane(Model::kHistory) || reads_too_far_;
  }

  [[nodiscard]] LYAPSCAN_INLINE const Lane& instant() const { return instant_; }

 private:
  // The lanes read different steps. Each term therefore keeps a copy of the one that it is in, and
  // a lane is copied only when it moves on.
  struct Term {
    Lane start, end, per_length;
    Lane cursor;  // an index near that of this step
    List<T, kNumbersOfPiece> numbers;
    Lane passed, stop;  // the times of the kinks on both sides. The second may be infinite
    Lane kink_step;     // the index of the step that ends at `stop`
    Mask is_in_history;
  };

  static LYAPSCAN_INLINE Lane just_below(const Lane& time) {
    return fma(abs(time), Lane(-0x1p-52), time - Lane(0x1p-1000));
  }

  // Rounding may put a delayed time just beyond a kink, where it must not count.
  [[nodiscard]] LYAPSCAN_INLINE Lane between_kinks(const Term& term, const Lane& time) const {
    const Mask is_near = time > fma(instant_, Lane(-2), term.passed);
    return min(select(is_near, max(time, term.passed), time), just_below(min(term.stop, now)));
  }

  [[nodiscard]] LYAPSCAN_INLINE Mask has_reached_kink(int j) const {
    return now - lags.length[j] >= terms_[j].stop - instant_;
  }

  LYAPSCAN_INLINE void seek(int j, const Lane& time, const Mask& where) {
    const Mask misses = where && !(time >= terms_[j].start && time < terms_[j].end);
    if (any(misses)) move_term(j, time, lanes_where<Lane>(misses));
  }

  LYAPSCAN_RARE void move_term(int j, Lane time, U64 lanes) {
    Term& term = terms_[j];
    const int place = Model::place_of_term(j) * kCoefficients;
    for_each_lane(lanes, [&](int lane) {
      const double own = lane_of(time, lane);
      int step = int(lane_of(term.cursor, lane));
      while (step + 1 < count && own >= lane_of(times[step].end, lane)) ++step;
      while (step > 0 && own < lane_of(times[step].start, lane)) --step;
      // The search mostly goes one step on, so the next one starts there.
      set_lane(term.cursor, lane, double(min(step + 1, count - 1)));
      copy_lane(term.start, times[step].start, lane);
      copy_lane(term.end, times[step].end, lane);
      copy_lane(term.per_length, times[step].per_length, lane);
      LYAPSCAN_UNROLL for (int k = 0; k < kStreams; ++k) {
        const T* const source = numbers(step, k) + place;
        LYAPSCAN_INNER(T) for (int c = 0; c < kCoefficients; ++c) {
          copy_lane(term.numbers[k * kCoefficients + c], source[c], lane);
        }
      }
    });
  }

  LYAPSCAN_FN void find_next_kink(Term& term, int lane) {
    const double passed = lane_of(term.passed, lane);
    const auto is_ahead = [&](int step) { return lane_of(times[step].end, lane) > passed; };
    int step = int(lane_of(term.cursor, lane));
    while (step > 0 && is_ahead(step - 1)) --step;
    while (step < count && !(is_ahead(step) && lane_of(times[step].kink, lane) <= kFollowedOrder))
      ++step;
    set_lane(term.stop, lane, step < count ? lane_of(times[step].end, lane) : infinity<double>());
    set_lane(term.kink_step, lane, double(step));
  }

  // Newton's method, for the time at which a delay that varies reaches its kink.
  [[nodiscard]] LYAPSCAN_RARE Lane arrival(int j, Lane end, const Constants<T>& constants) const {
    constexpr int kIterations = 5;
    Lane time = end;
    Lags at;
    LYAPSCAN_ROLLED for (int k = 0; k < kIterations; ++k) {
      find_lags(time, constants, at);
      const Lane beyond = time - at.length[j] - terms_[j].stop;
      const Lane next = time - beyond / at.speed[j];
      const Lane safe = select(next > now && next < end, next, (now + time) * Lane(0.5));
      time = select(time < end || beyond > Lane(0), safe, time);
    }
    return time;
  }

  // The past before time 0 is constant, unless the study has a formula for it.
  LYAPSCAN_RARE void read_history(Lane time, const Constants<T>& constants, int first,
                                  bool has_rates, Extended<T>& inputs) const {
    Delayed<T> constant;
    LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) constant[j] = inputs[first + j];
    RangeFlag<T> unused;  // in lanes that are past their history
    const auto given = Model::history(constant, constants, widen<T>(time), unused);
    LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) {
      const Mask& applies = terms_[j].is_in_history;
      inputs[first + j] = select(applies, given[j], constant[j]);
      if (has_rates)
        inputs[kCompared + j] = select(applies, given[kDelays + j], inputs[kCompared + j]);
    }
  }

  Delayed<Term> terms_;
  Lane instant_;
  Mask reads_too_far_;  // a delay that varies has been longer than `reach`
  Conditional<kTask == Task::kWatch, char, PastSamples<T>> samples_;
};

}  // namespace lyapscan::kernel
