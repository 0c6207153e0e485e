// The cells that an integration works on, one a lane, and their way in and out of their records.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/record/stored.hpp"

namespace lyapscan::kernel {

struct Record;

// Where a cell's record begins.
LYAPSCAN_INLINE char* memory_of_record(const Launch& launch, U32 column) {
  constexpr U32 kInterleaved = sizeof(Word) / 8;
  const U32 place = column % kInterleaved;
  return launch.records + U64(column - place) * launch.footprint.record_bytes + place * 8;
}

#ifdef LYAPSCAN_GENERIC
Record& map_of_record();

// This opens the record, and so closes the one that the thread had open before.
LYAPSCAN_INLINE Record& record_of(const Launch& launch, U32 column) {
  open_record = memory_of_record(launch, column);
  return map_of_record();
}
#else
LYAPSCAN_INLINE Record& record_of(const Launch& launch, U32 column) {
  return *reinterpret_cast<Record*>(memory_of_record(launch, column));
}
#endif

// A bit for each lane in which `where` holds.
template <class L>
LYAPSCAN_FN U64 lanes_where(const MaskOf<L>& where) {
  if constexpr (Traits<L>::kLanes == 1) {
    return where ? 1 : 0;
  } else {
    return where.template bits<RealOf<L>>();
  }
}

// The opposite of lanes_where.
template <class L>
LYAPSCAN_FN MaskOf<L> mask_of(U64 lanes) {
  Array<RealOf<L>, Traits<L>::kLanes> flags;
  for (int lane = 0; lane < Traits<L>::kLanes; ++lane) flags[lane] = contains(lanes, lane) ? 1 : 0;
  return from_lanes<L>(flags) != L(0);
}

// The lowest of some lanes. A GPU's thread has only one.
#ifdef __CUDACC__
LYAPSCAN_INLINE int first_lane(U64 /*lanes*/) { return 0; }
#else
LYAPSCAN_INLINE int first_lane(U64 lanes) { return __builtin_ctzll(lanes); }
#endif

template <class Visit>
LYAPSCAN_INLINE void for_each_lane(U64 lanes, const Visit& visit) {
  for (; lanes != 0; lanes &= lanes - 1) visit(first_lane(lanes));
}

template <class T>
LYAPSCAN_INLINE void copy_lane(T& to, const T& from, int lane) {
  if constexpr (Traits<T>::kWide) {
    copy_lane(to.mantissa, from.mantissa, lane);
    copy_lane(to.exponent, from.exponent, lane);
  } else {
    set_lane(to, lane, lane_of(from, lane));
  }
}

template <class T>
LYAPSCAN_FN double value_in(int lane, const T& x) {
  if constexpr (Traits<T>::kWide) {
    return to_double(Wide<RealOf<T>>(lane_of(x.mantissa, lane), lane_of(x.exponent, lane)));
  } else {
    return lane_of(x, lane);
  }
}

// Finds the fields of a cell that lies some columns after the one in whose record they are named.
struct Neighbour {
  const Launch& launch;
  int columns_apart;

  LYAPSCAN_INLINE Word& operator()(const Slot& slot) const {
    const long long bytes = 1LL * columns_apart * launch.footprint.record_bytes;
    return *reinterpret_cast<Word*>(reinterpret_cast<char*>(words_of(slot)) + bytes);
  }
};

// A field is named in `record`, and each lane gets that field of its own cell.
template <class T>
struct Cells {
  using Lane = LaneOf<T>;
  static constexpr int kLanes = Traits<T>::kLanes;

  const Launch& launch;
  Record& record;              // of the first lane
  Array<int, kLanes> columns;  // spare lanes repeat a cell
  U64 active;                  // a bit for each lane that is stored

  // The cells of one of the interleaved vectors, which have the type P.
  template <class P>
  [[nodiscard]] LYAPSCAN_FN Cells<P> part(int index) const {
    constexpr int kWidth = Cells<P>::kLanes;
    Cells<P> some = {
        launch, record_of(launch, columns[index * kWidth]), {}, active >> index * kWidth};
    for (int lane = 0; lane < kWidth; ++lane) some.columns[lane] = columns[index * kWidth + lane];
    return some;
  }

  [[nodiscard]] LYAPSCAN_FN Lane load(const Slot& slot) const {
    if constexpr (kLanes == 1) {
      return Lane(slot);
    } else {
      return gather(slot);
    }
  }
  template <class N = T>
  [[nodiscard]] LYAPSCAN_FN N load(const StoredNumber& number) const {
    if constexpr (Traits<N>::kWide) {
      return N::scaled(load(number.mantissa), load(number.exponent));
    } else {
      return load(number.mantissa);
    }
  }
  template <class N = T, Length kRoom, Length K>
  LYAPSCAN_FN void load(const List<StoredNumber, kRoom>& numbers, List<N, K>& values) const {
    LYAPSCAN_UNROLL for (int i = 0; i < K; ++i) values[i] = load<N>(numbers[i]);
  }
  [[nodiscard]] LYAPSCAN_FN Vector<T> load(const StoredVector& numbers) const {
    Vector<T> values;
    load(numbers, values);
    return values;
  }

  LYAPSCAN_FN void store(Slot& slot, const Lane& value) const { put(slot, value, false); }
  // Sums are added in double precision, whatever the lanes have.
  LYAPSCAN_FN void add(Slot& slot, const Lane& value) const { put(slot, value, true); }
  template <class N>
  LYAPSCAN_FN void store(StoredNumber& number, const N& value) const {
    if constexpr (Traits<N>::kWide) {
      store(number.mantissa, value.mantissa);
      store(number.exponent, value.exponent);
    } else {
      store(number.mantissa, value);
    }
  }
  template <class N>
  LYAPSCAN_FN void store(StoredVector& numbers, const Vector<N>& values) const {
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) store(numbers[i], values[i]);
  }

  template <class N>
  LYAPSCAN_FN void store_in_lane(int lane, StoredNumber& number, const N& value) const {
    if constexpr (Traits<N>::kWide) {
      in_lane(lane, number.mantissa) = lane_of(value.mantissa, lane);
      in_lane(lane, number.exponent) = lane_of(value.exponent, lane);
    } else {
      in_lane(lane, number.mantissa) = lane_of(value, lane);
    }
  }

  [[nodiscard]] LYAPSCAN_INLINE U64 active_lanes() const {
    return active & (~U64(0) >> (64 - kLanes));
  }

  // Calls `use(record)` with the record of another lane.
  template <class Use>
  LYAPSCAN_INLINE void with_record_in(int lane, const Use& use) const {
    use(record_of(launch, columns[lane]));
    if (kIsGeneric) record_of(launch, columns[0]);
  }

  [[nodiscard]] LYAPSCAN_INLINE Word& in_lane(int lane, const Slot& slot) const {
    return Neighbour{launch, columns[lane] - columns[0]}(slot);
  }

 private:
  LYAPSCAN_FN void put(Slot& slot, const Lane& value, bool adding) const {
    if constexpr (kLanes == 1) {
      slot = adding ? slot + value : double(value);
    } else {
      scatter(slot, value, adding);
    }
  }
  // Pure, so that a field which a model does not need is not loaded.
  [[nodiscard, gnu::pure]] LYAPSCAN_RARE Lane gather(const Slot& slot) const {
    Array<RealOf<T>, kLanes> lanes;
    LYAPSCAN_INNER(Lane) for (int lane = 0; lane < kLanes; ++lane) {
      lanes[lane] = RealOf<T>(in_lane(lane, slot));
    }
    return from_lanes<Lane>(lanes);
  }
  LYAPSCAN_RARE void scatter(Slot& slot, Lane value, bool adding) const {
    const auto lanes = to_lanes(value);
    for (int lane = 0; lane < kLanes; ++lane) {
      if (!contains(active, lane)) continue;
      Word& own = in_lane(lane, slot);
      own = adding ? own + lanes[lane] : lanes[lane];
    }
  }
};

}  // namespace lyapscan::kernel
