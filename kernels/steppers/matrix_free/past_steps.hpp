// The steps that a flow has taken within its longest delay, each with a polynomial for every
// delayed variable and tangent. All lanes add a step together, so that is one SIMD operation. A
// lane that has refused its step, or is idle, adds one that covers no time.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/record.hpp"
#include "kernels/steppers/matrix_free/rows.hpp"

namespace lyapscan::kernel {

// A lane may outgrow its room within a burst, and is stopped at the end of that burst.
LYAPSCAN_TRAIT int kRoomForSteps = Model::kHistory + kFlowBurst;
LYAPSCAN_TRAIT int kRoomForNumbers = kRoomForSteps * kAllStreams * kNumbersOfStream;

// The polynomial of one place, at the share s of its step, and its derivative by s.
template <class T>
LYAPSCAN_INLINE T polynomial_at(const T* coefficients, const T& s) {
  T sum = coefficients[kCoefficients - 1];
  LYAPSCAN_INNER(T) for (int c = kCoefficients - 2; c >= 0; --c) sum = fma(sum, s, coefficients[c]);
  return sum;
}
template <class T>
LYAPSCAN_INLINE T slope_at(const T* coefficients, const T& s) {
  T sum = T(kCoefficients - 1) * coefficients[kCoefficients - 1];
  LYAPSCAN_INNER(T)
  for (int c = kCoefficients - 2; c >= 1; --c) sum = fma(sum, s, T(c) * coefficients[c]);
  return sum;
}

template <class T, Task kTask>
class PastSteps {
 public:
  using Lane = LaneOf<T>;
  using Mask = MaskOf<T>;
  static constexpr Length kStreams = streams_of(kTask);
  static constexpr int kLanes = Traits<T>::kLanes;

  struct Times {
    Lane start, end;  // they are equal if the step covers no time
    Lane per_length;  // of the step that was tried
    Lane kink;
  };

  Lane now, reach;
  int count;       // of the steps, of which the latest comes last
  int first;       // the oldest that any lane needs
  Lane last_real;  // the index of the latest that covers some time
  List<Times, kRoomForSteps> times;

  LYAPSCAN_INLINE T* numbers(int step, int stream) {
    return &numbers_[past_index(step, stream, kStreams)];
  }
  [[nodiscard]] LYAPSCAN_INLINE const T* numbers(int step, int stream) const {
    return &numbers_[past_index(step, stream, kStreams)];
  }

  // Adds a step of length h from now to `end`, whose numbers the caller has filled in.
  LYAPSCAN_FN void append(const Mask& taken, const Lane& end, const Lane& h) {
    const Lane start = now;
    now = select(taken, end, now);
    if LYAPSCAN_CONSTEXPR (kDelays == 0) return;
    times[count] = {start, now, Lane(1) / select(taken, end - start, h), Lane(kNoKink)};
    LYAPSCAN_UNROLL for (int k = 0; kKeepsLateness && k < kStreams; ++k) {
      numbers(count, k)[kNumbersOfStream - 1] = T(0);
    }
    last_real = select(taken, Lane(count), last_real);
    ++count;
  }

  // How many steps each lane still needs, as of the last `forget`. Those that cover no time count
  // too.
  [[nodiscard]] LYAPSCAN_FN Lane needed() const { return Lane(count) - oldest_; }

  // Finds the oldest step that each of these lanes can still read.
  LYAPSCAN_FN void forget(U64 lanes) {
    if LYAPSCAN_CONSTEXPR (kDelays == 0) return;
    const Lane horizon = now - reach * Lane(kPastMargin);
    first = count - 1;
    for_each_lane(lanes, [&](int lane) {
      const double time = lane_of(horizon, lane);
      const int last = int(lane_of(last_real, lane));
      int oldest = int(lane_of(oldest_, lane));
      while (oldest < last && lane_of(times[oldest].end, lane) <= time) ++oldest;
      set_lane(oldest_, lane, double(oldest));
      first = min(oldest, first);
    });
  }

 protected:
  LYAPSCAN_FN void load(const Cells<T>& cells) {
    const MatrixFreeRows& rows = cells.record.matrix_free;
    now = cells.load(rows.now);
    reach = cells.load(rows.reach);
    const Lane stored = cells.load(cells.record.segment.past_points);
    first = count = 0;
    LYAPSCAN_ROLLED for (int lane = 0; lane < kLanes; ++lane) count =
        max(int(lane_of(stored, lane)), count);
    oldest_ = Lane(count) - stored;
    last_real = Lane(count - 1);
    Lane start = now;
    LYAPSCAN_ROLLED for (int age = 0; age < count; ++age) {
      const int step = count - 1 - age;
      const Mask exists = Lane(age) < stored;
      const Lane end = start;
      start = select(exists, cells.load(rows.steps[age].start), start);
      times[step] = {start, end, Lane(1) / (end - start),
                     select(exists, cells.load(rows.steps[age].kink), Lane(kNoKink))};
      LYAPSCAN_ROLLED for (int c = 0; c < kStreams * kNumbersOfStream; ++c) {
        numbers(step, 0)[c] = select(exists, cells.load(rows.past[past_index(age, 0) + c]), T(0));
      }
    }
  }

  // The steps that cover no time are left out.
  LYAPSCAN_FN void store(const Cells<T>& cells) const {
    MatrixFreeRows& rows = cells.record.matrix_free;
    cells.store(rows.now, now);
    if LYAPSCAN_CONSTEXPR (kDelays == 0) return;
    for_each_lane(cells.active_lanes(), [&](int lane) {
      const int oldest = int(lane_of(oldest_, lane));
      int age = 0;
      LYAPSCAN_ROLLED for (int step = count - 1; step >= oldest && age < Model::kHistory; --step) {
        const double start = lane_of(times[step].start, lane);
        if (!(lane_of(times[step].end, lane) > start)) continue;
        cells.in_lane(lane, rows.steps[age].start) = start;
        cells.in_lane(lane, rows.steps[age].kink) = lane_of(times[step].kink, lane);
        LYAPSCAN_ROLLED for (int c = 0; c < kStreams * kNumbersOfStream; ++c) {
          cells.store_in_lane(lane, rows.past[past_index(age, 0) + c], numbers(step, 0)[c]);
        }
        ++age;
      }
      cells.in_lane(lane, cells.record.segment.past_points) = age;
    });
  }

  // Makes room for a burst, and returns by how much the index of each step has fallen. The steps
  // are moved only once most of them are forgotten, which keeps both the copying and the memory
  // that is touched small.
  LYAPSCAN_FN int make_room() {
    const int shift = first;
    if (kDelays == 0 || (2 * shift < count && count + kFlowBurst <= kRoomForSteps)) return 0;
    first = 0;
    count -= shift;
    LYAPSCAN_ROLLED for (int step = 0; step < count; ++step) {
      times[step] = times[step + shift];
      LYAPSCAN_ROLLED for (int c = 0; c < kStreams * kNumbersOfStream; ++c) {
        numbers(step, 0)[c] = numbers(step + shift, 0)[c];
      }
    }
    oldest_ = oldest_ - Lane(shift);
    last_real = last_real - Lane(shift);
    return shift;
  }

 private:
  Lane oldest_;
  List<T, kRoomForNumbers> numbers_;
};

}  // namespace lyapscan::kernel
