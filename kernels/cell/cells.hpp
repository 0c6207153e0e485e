// The cells that one call works on, one a lane, and their way in and out of memory.
// The generated `Model` is defined before this header.
#pragma once

#include "kernels/lanes/aside.hpp"
#include "kernels/math/alarm.hpp"

namespace lyapscan::kernel {

constexpr int kN = Model::kDimension;
constexpr ResultRows kResult = {kN};
constexpr WorkRows kWork = {kN, Model::kConstants};

template <class T>
using Vector = Array<T, kN>;
template <class T>
using Matrix = Array<Vector<T>, kN>;  // of columns
template <class T>
using Constants = Array<T, Model::kConstants>;
template <class T>
using Jacobian = Array<T, Model::kEntries>;  // the entries that vary

LYAPSCAN_INLINE bool is_positive(int i) { return (Model::kPositive >> i & 1) != 0; }
LYAPSCAN_INLINE bool is_angle(int i) { return (Model::kAngles >> i & 1) != 0; }

template <int N, class T>
LYAPSCAN_INLINE Array<T, N> filled(const T& value) {
  Array<T, N> all;
  LYAPSCAN_UNROLL for (int i = 0; i < N; ++i) all[i] = value;
  return all;
}

// A GPU compiler would keep every value it has loaded in a register, and run out in the review.
// Neighbouring GPU threads read neighbouring words; a CPU keeps each cell's rows together.
#ifdef __CUDACC__
using Slot = volatile double;
constexpr int kRowStride = kWarp;
#else
using Slot = double;
constexpr int kRowStride = 1;
#endif

LYAPSCAN_INLINE Slot* first_row(const Launch& launch, U32 column) {
  return launch.work + (U64(column / kRowStride) * kWork.count * kRowStride + column % kRowStride);
}

struct Cell {
  const Launch& launch;
  int column;
  Slot* rows;

  LYAPSCAN_INLINE Slot& operator[](int row) const { return rows[row * kRowStride]; }
  LYAPSCAN_INLINE double input(int row) const {
    return launch.inputs[U64(row) * launch.columns + column];
  }
  LYAPSCAN_INLINE Slot& result(int row) const {
    return launch.results[U64(row) * launch.columns + column];
  }
  LYAPSCAN_INLINE void report(int row, double value) const {
    result(row) = is_nan(value) ? not_a_number<double>() : value;
  }
  LYAPSCAN_INLINE int& status() const { return launch.status[column]; }
};

template <class T>
struct Cells {
  using Lane = LaneOf<T>;
  static constexpr int kLanes = Traits<T>::kLanes;

  const Launch& launch;
  Array<int, kLanes> columns;  // spare lanes repeat a cell and are never stored
  int count;

#ifdef __CUDACC__
  Slot* rows = nullptr;  // a GPU compiler would work out each row's address apart, and keep it
  LYAPSCAN_INLINE Cell operator[](int) const { return {launch, columns[0], rows}; }
#else
  LYAPSCAN_INLINE Cell operator[](int lane) const {
    return {launch, columns[lane], first_row(launch, columns[lane])};
  }
#endif

  // The cells of one interleaved vector.
  LYAPSCAN_FN Cells<PartOf<T>> part(int index) const {
    constexpr int kWidth = Cells<PartOf<T>>::kLanes;
    if constexpr (kLanes == 1) {
      return *this;
    } else {
      Cells<PartOf<T>> some = {launch, {}, min(count - index * kWidth, kWidth)};
      for (int lane = 0; lane < kWidth; ++lane) some.columns[lane] = columns[index * kWidth + lane];
      return some;
    }
  }

  LYAPSCAN_FN Lane load_lane(int row) const {
    if constexpr (kLanes == 1) {
      return Lane((*this)[0][row]);
    } else {
      return gather(row);
    }
  }
  LYAPSCAN_FN void store_lane(int row, const Lane& value, bool add = false) const {
    if constexpr (kLanes == 1) {
      (*this)[0][row] = add ? (*this)[0][row] + value : double(value);
    } else {
      scatter(row, value, add);
    }
  }

  template <int N>
  LYAPSCAN_FN Array<T, N> load(int row) const {
    Array<T, N> values;
    LYAPSCAN_UNROLL for (int i = 0; i < N; ++i) {
      if constexpr (Traits<T>::kWide) {
        values[i] = T(load_lane(row + 2 * i), load_lane(row + 2 * i + 1));
      } else {
        values[i] = load_lane(row + 2 * i);
      }
    }
    return values;
  }
  template <int N>
  LYAPSCAN_FN void store(int row, const Array<T, N>& values) const {
    LYAPSCAN_UNROLL for (int i = 0; i < N; ++i) {
      if constexpr (Traits<T>::kWide) {
        store_lane(row + 2 * i, values[i].mantissa);
        store_lane(row + 2 * i + 1, values[i].exponent);
      } else {
        store_lane(row + 2 * i, values[i]);
      }
    }
  }
  LYAPSCAN_FN T element(int row, int i) const { return load<1>(row + 2 * i)[0]; }
  LYAPSCAN_FN Vector<T> vector(int row) const { return load<kN>(row); }
  LYAPSCAN_FN Constants<T> constants() const { return load<Model::kConstants>(kWork.constants); }

  template <class Mask>
  LYAPSCAN_FN void mark(const Mask& where, Status status) const {
    const auto flags = to_lanes(truth<Lane>(where));
    for (int lane = 0; lane < kLanes; ++lane) {
      if (lane < count && flags[lane] != 0) (*this)[lane].status() = status;
    }
  }

 private:
  LYAPSCAN_RARE Lane gather(int row) const {
    Array<RealOf<T>, kLanes> lanes;
    for (int lane = 0; lane < kLanes; ++lane) lanes[lane] = RealOf<T>((*this)[lane][row]);
    return from_lanes<Lane>(lanes);
  }
  LYAPSCAN_RARE void scatter(int row, Lane value, bool add) const {
    const auto lanes = to_lanes(value);
    for (int lane = 0; lane < count; ++lane) {
      Slot& slot = (*this)[lane][row];
      slot = add ? slot + lanes[lane] : lanes[lane];
    }
  }
};

// A state with some of its variables at zero.
template <class T>
LYAPSCAN_FN Vector<T> without(Vector<T> x, U64 variables) {
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
    if ((variables >> i & 1) != 0) x[i] = T(0);
  }
  return x;
}

// The weight that makes a variable of this size count as 1.
template <class T>
LYAPSCAN_FN Vector<T> reciprocals(const Vector<T>& sizes) {
  Vector<T> weights;
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
    weights[i] = T(1) / select(sizes[i] == T(0), T(1), sizes[i]);
  }
  return weights;
}

// The distance between two states, going the short way round an angle.
template <class T, class C>
LYAPSCAN_FN LaneOf<T> distance(const Vector<T>& a, const Vector<T>& b, const Vector<T>& weights,
                               const C& constants) {
  Vector<T> difference;
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) difference[i] = a[i] - b[i];
  Model::centre(difference, constants);
  T total = abs(difference[0]) * weights[0];
  LYAPSCAN_UNROLL for (int i = 1; i < kN; ++i) total = fma(abs(difference[i]), weights[i], total);
  return narrow(total);
}

// Watches for a state that leaves the safe range. A variable that starts the round at exactly zero
// may stay there.
template <class T>
struct RangeGuard {
  Vector<T> allowance;

  LYAPSCAN_FN explicit RangeGuard(const Vector<T>& x) {
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      allowance[i] = select(x[i] == T(0), by_precision<T>(0x1p-500, 0x1p-60), T(0));
    }
  }
  LYAPSCAN_FN void check(const Vector<T>& x, Alarm<T>& alarm) const {
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      alarm.expect_safe(Traits<T>::kWide ? x[i] : abs(x[i]) + allowance[i]);
    }
  }
};

constexpr double kClearlyCloser = 0.25;

// Keeps the earliest of the closest returns: a later one must be clearly closer to replace it.
template <class L>
struct BestReturn {
  L lag, threshold;

  // Distances below `noise` are all as good as each other.
  LYAPSCAN_FN void offer(const L& gap, const L& at, const L& noise) {
    const auto better = gap < threshold;
    lag = select(better, at, lag);
    threshold = select(better, fma(gap, L(kClearlyCloser), -noise), threshold);
  }
};

// The lag of the last watch's best return if that was close enough for a cycle, else 0.
LYAPSCAN_FN int candidate_lag(const Cell& cell) {
  return cell[kWork.threshold] < kClearlyCloser * cell[kWork.candidate] ? int(cell[kWork.lag]) : 0;
}

}  // namespace lyapscan::kernel
