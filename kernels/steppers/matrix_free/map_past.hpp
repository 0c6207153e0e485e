// The recent values of a map's delayed variables, and those of their tangents. All lanes have the
// same delays, so they read the same points.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/record.hpp"
#include "kernels/steppers/matrix_free/rows.hpp"

namespace lyapscan::kernel {

template <class T, Task kTask>
class MapPast {
 public:
  using Lane = LaneOf<T>;
  static constexpr Length kStreams = streams_of(kTask);

  int length;  // the number of points, of which the present one is the first

  static LYAPSCAN_FN bool may_share(const Segment& first, const Neighbour& other) {
    bool same = true;
    LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) same =
        same && double(first.lags[j]) == other(first.lags[j]);
    return same;
  }

  LYAPSCAN_FN void load(const Cells<T>& cells, const Constants<T>& /*constants*/) {
    const Record& record = cells.record;
    length = int(record.segment.past_points);
    latest_ = mask_ = 0;
    while (mask_ + 1 < length) mask_ = 2 * mask_ + 1;
    LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) lags_[j] = int(record.segment.lags[j]);
    for_each_value(
        [&](int own, int stored) { values_[own] = cells.load(record.matrix_free.past[stored]); });
  }

  LYAPSCAN_FN void store(const Cells<T>& cells) const {
    for_each_value([&](int own, int stored) {
      cells.store(cells.record.matrix_free.past[stored], values_[own]);
    });
  }

  // Puts each stream's delayed terms after its variables.
  template <class Inputs>
  LYAPSCAN_FN void read(const Lane& time, const Constants<T>& constants, Inputs& inputs) const {
    LYAPSCAN_UNROLL for (int k = 0; k < kStreams; ++k) {
      LYAPSCAN_UNROLL for (int j = 0; j < kDelays; ++j) {
        inputs[k][kN + j] = values_[index(lags_[j], k) + Model::place_of_term(j)];
      }
    }
    if (kDelays == 0 || !any(time < Lane(length))) return;
    Delayed<T> constant;
    LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) constant[j] = inputs[0][kN + j];
    RangeFlag<T> unused;  // in lanes that are past their history
    const auto given = Model::history(constant, constants, widen<T>(time), unused);
    LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) {
      inputs[0][kN + j] = select(time < Lane(lags_[j]), given[j], constant[j]);
    }
  }

  template <class Bundle>
  LYAPSCAN_FN void append(const Bundle& y) {
    ++latest_;
    LYAPSCAN_UNROLL for (int k = 0; k < kStreams; ++k) {
      LYAPSCAN_UNROLL for (int p = 0; p < kPlaces; ++p) {
        values_[index(0, k) + p] = y[k][Model::variable_at_place(p)];
      }
    }
  }

  // The mean over the past of the product of two streams at one place.
  [[nodiscard]] LYAPSCAN_FN T product(int a, int b, int place) const {
    T sum = T(0);
    LYAPSCAN_ROLLED for (int age = length - 1; age > 0; --age) {
      sum = fma(values_[index(age, a) + place], values_[index(age, b) + place], sum);
    }
    return sum * T(1.0 / max(length - 1, 1));
  }

  LYAPSCAN_FN void add(int own, const T& factor, int other) {
    for_each_of(own, [&](T& value, int age, int p) {
      value = fma(factor, values_[index(age, other) + p], value);
    });
  }
  LYAPSCAN_FN void scale(int own, const T& factor, const T& lift) {
    for_each_of(own, [&](T& value, int /*age*/, int /*p*/) { value = fma(value, factor, lift); });
  }

  // As for a flow, whose past is changed through a stand-in.
  template <class Change>
  LYAPSCAN_FN void change_vectors(const Change& change) {
    change(*this);
  }

 private:
  [[nodiscard]] LYAPSCAN_INLINE int index(int age, int stream) const {
    return past_index((latest_ - age) & mask_, stream, kStreams);
  }

  template <class Visit>
  LYAPSCAN_FN void for_each_of(int stream, const Visit& visit) {
    LYAPSCAN_ROLLED for (int age = 0; age < length; ++age) {
      LYAPSCAN_UNROLL for (int p = 0; p < kPlaces; ++p)
          visit(values_[index(age, stream) + p], age, p);
    }
  }

  // Calls `visit` with the index of each value here, and with that in the record.
  template <class Visit>
  LYAPSCAN_FN void for_each_value(const Visit& visit) const {
    LYAPSCAN_ROLLED for (int age = 0; age < length; ++age) {
      LYAPSCAN_ROLLED for (int k = 0; k < kStreams; ++k) {
        LYAPSCAN_ROLLED for (int p = 0; p < kPlaces; ++p)
            visit(index(age, k) + p, past_index(age, k) + p);
      }
    }
  }

  int latest_, mask_;
  Delayed<int> lags_;
  List<T, kPastNumbers> values_;  // a ring
};

}  // namespace lyapscan::kernel
