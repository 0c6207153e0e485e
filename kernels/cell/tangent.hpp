// Benettin's algorithm: carry a frame of tangent vectors along the orbit, keep it from collapsing,
// and count how fast its k-volumes grow. The k-th exponent is the difference of two such rates.
//
// The full volume is the determinant, so the frame needs only n - 1 vectors and the smallest
// exponent survives any contraction. Up to three variables nothing has to be orthogonalised: one
// vector gives lengths, and the normal of a plane gives areas. With more, Gaussian elimination does
// the work of Gram-Schmidt, without square roots and without mixing rows of unlike size.
#pragma once

#include "kernels/cell/constants.hpp"

namespace lyapscan::kernel {

constexpr bool kEliminates = kN > 3;

// Makes the columns independent, each with a largest entry of 1, and returns what each was divided
// by. The product of the first k pivots is their k-volume.
template <class T, int K>
LYAPSCAN_FN Array<T, K> eliminate(Array<Vector<T>, K>& columns) {
  Array<T, K> pivots;
  for (int k = 0; k < K; ++k) {
    Vector<T>& column = columns[k];
    Array<decltype(T() < T()), kN> larger;
    T pivot = column[0];
    _Pragma("GCC unroll 8") for (int i = 1; i < kN; ++i) {
      larger[i] = abs(column[i]) > abs(pivot);
      pivot = select(larger[i], column[i], pivot);
    }
    pivots[k] = pivot;
    const T divisor = select(pivot == T(0), T(1), pivot);
    const T inverse = T(1) / divisor;
    _Pragma("GCC unroll 8") for (int i = 0; i < kN; ++i) {
      column[i] = select(column[i] == divisor, T(1), column[i] * inverse);
    }
    for (int j = k + 1; j < K; ++j) {
      T entry = columns[j][0];
      _Pragma("GCC unroll 8") for (int i = 1; i < kN; ++i) {
        entry = select(larger[i], columns[j][i], entry);
      }
      _Pragma("GCC unroll 8") for (int i = 0; i < kN; ++i) {
        columns[j][i] = fma(-entry, column[i], columns[j][i]);
      }
    }
  }
  return pivots;
}

// Up to its sign.
template <class T>
LYAPSCAN_FN T determinant(Matrix<T> matrix) {
  const Vector<T> pivots = eliminate(matrix);
  T product = pivots[0];
  for (int k = 1; k < kN; ++k) product = product * pivots[k];
  return product;
}

template <class T>
struct Tangent {
  using Lane = LaneOf<T>;
  using Frame = Array<Vector<T>, kN - 1>;
  static constexpr int kFirstStretch = kEliminates ? 0 : kN - 1;

  Frame frame;
  Vector<T> stretch;  // running products of the pivots; the last is the determinant's
  Vector<Lane> bits;  // powers of two taken out since the load

  Tangent() = default;
  LYAPSCAN_FN explicit Tangent(const Cells<T>& cells) : bits(filled<kN>(Lane(0))) {
    LYAPSCAN_UNROLL for (int k = 0; k < kN - 1; ++k) {
      frame[k] = cells.vector(kWork.frame + 2 * kN * k);
    }
    LYAPSCAN_UNROLL for (int k = kFirstStretch; k < kN; ++k) {
      stretch[k] = cells.element(kWork.stretch, k);
    }
  }

  LYAPSCAN_FN void store(const Cells<T>& cells) const {
    LYAPSCAN_UNROLL for (int k = 0; k < kN - 1; ++k) {
      cells.store(kWork.frame + 2 * kN * k, frame[k]);
    }
    LYAPSCAN_UNROLL for (int k = kFirstStretch; k < kN; ++k) {
      cells.store(kWork.stretch + 2 * k, Array<T, 1>{{stretch[k]}});
    }
    LYAPSCAN_UNROLL for (int k = 0; k < kN; ++k) cells.store_lane(kWork.bits + k, bits[k], true);
  }

  // Whether vector k of the frame is the normal of a plane.
  static LYAPSCAN_INLINE bool is_normal(int k) { return kN == 3 && k == 1; }

  // The image of vector k under a map's Jacobian, or its rate of change under a flow's.
  static LYAPSCAN_FN Vector<T> push(int k, const Vector<T>& v, const Jacobian<T>& jacobian,
                                    const HotConstants<T>& constants) {
    return is_normal(k) ? Model::push_normal(jacobian, constants, v)
                        : Model::push(jacobian, constants, v);
  }

  LYAPSCAN_FN void separate() {
    if constexpr (kEliminates) {
      const auto pivots = eliminate(frame);
      LYAPSCAN_UNROLL for (int k = 0; k < kN - 1; ++k) stretch[k] = stretch[k] * pivots[k];
    }
  }

  // Moves all growth into `bits`. Exact, so it can be done as seldom as the range allows.
  LYAPSCAN_FN void rescale(Alarm<T>& alarm) {
    LYAPSCAN_UNROLL for (int k = kFirstStretch; k < kN; ++k) {
      Array<T, 1> product = {{stretch[k]}};
      take_exponent<false>(product, bits[k], alarm);
      stretch[k] = product[0];
    }
    LYAPSCAN_UNROLL for (int k = 0; k < kN - 1; ++k) {
      take_exponent<true>(frame[k], bits[k], alarm);
    }
  }

 private:
  template <bool kLift, int N>
  static LYAPSCAN_FN void take_exponent(Array<T, N>& v, Lane& count, Alarm<T>& alarm) {
    if constexpr (Traits<T>::kWide) {
      Lane top = v[0].exponent;
      LYAPSCAN_UNROLL for (int i = 1; i < N; ++i) top = max(top, v[i].exponent);
      top = select(top == Lane(T::kZeroExponent), Lane(0), top);
      LYAPSCAN_UNROLL for (int i = 0; i < N; ++i) {
        alarm.raise_if(!is_finite(v[i]));
        v[i] = T::scaled(v[i].mantissa, v[i].exponent - top);
      }
      count = count + top;
    } else {
      // A sum, because NaN would slip through a maximum.
      T size = N == 1 ? v[0] : abs(v[0]);
      LYAPSCAN_UNROLL for (int i = 1; i < N; ++i) size = size + abs(v[i]);
      alarm.expect_safe(size);
      // Far below anything that counts, this keeps a dying component from turning subnormal, which
      // is slow, and from vanishing, which would hide its direction for good.
      const T lift = by_precision<T>(0x1p-700, 0x1p-100);
      LYAPSCAN_UNROLL for (int i = 0; i < N; ++i) {
        v[i] = kLift ? fma(v[i], unit_scale(size), lift) : v[i] * unit_scale(size);
      }
      count = count + binary_exponent(size);
    }
  }
};

// A frame in general position: no axis, diagonal or other symmetric direction is orthogonal to it.
template <class T>
LYAPSCAN_COLD void seed_tangent(const Cells<T>& one) {
  const Vector<T> weights = one.vector(kWork.metric);
  for (int k = 0; k < kN - 1; ++k) {
    Vector<T> v;
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      U32 hash = U32(k * kN + i + 1) * 0x9e3779b9U;
      hash = (hash ^ hash >> 15) * 0x85ebca6bU;
      const T entry = T((0.25 + double(hash >> 9) * 0x1p-23) * ((hash >> 8 & 1) != 0 ? 1 : -1));
      v[i] = Tangent<T>::is_normal(k) ? entry * weights[i] : entry / weights[i];
    }
    one.store(kWork.frame + 2 * kN * k, v);
  }
  one.store(kWork.stretch, filled<kN>(T(1)));
  for (int k = 0; k < kN; ++k) one[0][kWork.bits + k] = 0;
}

// The logarithms of the frame's 1- to n-volumes, measuring variable i in units of 1/weights[i].
template <class T>
LYAPSCAN_CALLED Vector<double> log_volumes(const Cells<T>& one, Vector<T> weights) {
  const Tangent<T> tangent(one);
  Array<Vector<Big>, kN - 1> frame;
  Big all_weights = Big(1);
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
    const Big weight = to_big(weights[i]);
    all_weights = all_weights * weight;
    LYAPSCAN_UNROLL for (int k = 0; k < kN - 1; ++k) {
      const Big entry = to_big(tangent.frame[k][i]);
      frame[k][i] = Tangent<T>::is_normal(k) ? entry / weight : entry * weight;
    }
  }

  Vector<double> volumes;
  if constexpr (kEliminates) {
    const auto pivots = eliminate(frame);
    for (int k = 0; k < kN - 1; ++k) {
      volumes[k] = (k > 0 ? volumes[k - 1] : 0) + one[0][kWork.bits + k] * kLn2 +
                   log_size(pivots[k] * to_big(tangent.stretch[k]));
    }
  } else {
    LYAPSCAN_UNROLL for (int k = 0; k < kN - 1; ++k) {
      Big square = Big(0);
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) square = fma(frame[k][i], frame[k][i], square);
      if (Tangent<T>::is_normal(k)) square = square * all_weights * all_weights;
      volumes[k] = one[0][kWork.bits + k] * kLn2 + log_size(square) / 2;
    }
  }
  volumes[kN - 1] =
      one[0][kWork.bits + kN - 1] * kLn2 + log_size(to_big(tangent.stretch[kN - 1]) * all_weights);
  return volumes;
}

}  // namespace lyapscan::kernel
