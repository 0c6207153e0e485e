// The Lyapunov spectrum by the algorithm of Benettin, Galgani, Giorgilli and Strelcyn (Meccanica
// 15, 1980, doi:10.1007/BF02128236). A frame of tangent vectors follows the orbit, and if V_k(t) is
// the volume that its first k span,
//
//   lambda_1 + ... + lambda_k = lim log V_k(t) / t.
//
// The QR step keeps the vectors apart, and renormalising keeps them in range. V_n is the product of
// the determinants, so the whole spectrum needs only n - 1 vectors, and the smallest exponent
// survives any contraction. A study that asks for fewer exponents gets a narrower frame.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/elimination.hpp"
#include "kernels/numbers/exponential.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/observers/observer.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/stored.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

// Up to three variables one vector gives V_1 and the normal of a plane gives V_2.
LYAPSCAN_TRAIT bool kNeedsQr = kN > 3 || kImplicit || Model::kMatrixFree;

struct LyapunovRows {
  List<StoredVector, kFrameVectors> frame;
  ByDirection<StoredNumber>
      stretch;  // the products of the QR steps' diagonals; the last is a map's V_n
  ByDirection<Slot> log2_growth;  // what renormalising took out of vector k and stretch k
};

// A map takes the QR step only as often as kernels/lifecycle/qr_interval.hpp finds it needs to.
LYAPSCAN_TRAIT bool kSpacesQr = kNeedsQr && !Model::kMatrixFree && !Model::kFlow && !kWidePass;

struct QrRows {
  Slot interval, longest;  // powers of two, in steps
  Slot least_ratio;        // of two pivots of one QR step, in this segment
};

LYAPSCAN_TRAIT int kLastDirection = kDirections - 1;

// A map's frame carries the product of the determinants, and a flow's the integral of the trace.
LYAPSCAN_TRAIT bool kMultipliesVolume = kUsesDeterminant && !Model::kFlow;

template <class T>
class LyapunovAccumulator : public Observer {
 public:
  using Frame = Tangent<T, Carry::kFrame>;

  LYAPSCAN_FN void load(const Cells<T>& cells, Frame& frame) {
    const LyapunovRows& rows = cells.record.lyapunov;
    LYAPSCAN_UNROLL for (int k = 0; k < kFrameVectors; ++k) {
      cells.load(rows.frame[k], frame.vectors[k]);
      if LYAPSCAN_CONSTEXPR (kNeedsQr) stretch_[k] = cells.load(rows.stretch[k]);
    }
    if LYAPSCAN_CONSTEXPR (kMultipliesVolume)
      frame.volume = cells.load(rows.stretch[kLastDirection]);
    if LYAPSCAN_CONSTEXPR (kSpacesQr) {
      interval_ = cells.load(cells.record.qr.interval);
      least_ratio_ = cells.load(cells.record.qr.least_ratio);
      waited_ = Lane(0);
    }
    LYAPSCAN_UNROLL for (int k = 0; k < kDirections; ++k) log2_growth_[k] = Lane(0);
    flag_ = {};
  }

  // One step of a map can fold the frame flat, and take a large determinant far out of range. A
  // flow's steps are short.
  template <class Step>
  LYAPSCAN_FN void see(const Cells<T>& /*cells*/, const Step& step) {
    if constexpr (Model::kFlow) {
      return;
    } else if LYAPSCAN_CONSTEXPR (kSpacesQr) {
      if LYAPSCAN_CONSTEXPR (kUsesDeterminant)
        renormalise<kOne>(&step.tangent.volume, log2_growth_[kLastDirection]);
      waited_ = waited_ + Lane(1);
      qr_step_where(waited_ == interval_, step.tangent);
    } else {
      qr_step(step.tangent);
    }
  }

  template <class Stepper>
  LYAPSCAN_FN void end_burst(const Stepper& /*stepper*/, Frame& frame) {
    if constexpr (Model::kFlow) {
      qr_step(frame);
      if constexpr (kImplicit) {
        LYAPSCAN_UNROLL for (int k = 0; k < kFrameVectors; ++k) log2_growth_[k] =
            fma(frame.log_stretch[k], Lane(kLog2E), log2_growth_[k]);
      }
      if LYAPSCAN_CONSTEXPR (kUsesDeterminant)
        log2_growth_[kLastDirection] =
            fma(narrow(frame.volume), Lane(kLog2E), log2_growth_[kLastDirection]);
    } else if LYAPSCAN_CONSTEXPR (kSpacesQr) {
      qr_step_where(waited_ > Lane(0), frame);
    } else if LYAPSCAN_CONSTEXPR (kUsesDeterminant) {
      renormalise<kOne>(&frame.volume, log2_growth_[kLastDirection]);
    }
    LYAPSCAN_UNROLL for (int k = 0; k < kFrameVectors; ++k) {
      if LYAPSCAN_CONSTEXPR (kNeedsQr) renormalise<kOne>(&stretch_[k], log2_growth_[k]);
      renormalise<as_length(kN)>(&frame.vectors[k][0], log2_growth_[k]);
    }
  }

  LYAPSCAN_FN void store(const Cells<T>& cells, const Frame& frame) const {
    LyapunovRows& rows = cells.record.lyapunov;
    LYAPSCAN_UNROLL for (int k = 0; k < kFrameVectors; ++k) {
      cells.store(rows.frame[k], frame.vectors[k]);
      if LYAPSCAN_CONSTEXPR (kNeedsQr) cells.store(rows.stretch[k], stretch_[k]);
    }
    if LYAPSCAN_CONSTEXPR (kMultipliesVolume)
      cells.store(rows.stretch[kLastDirection], frame.volume);
    LYAPSCAN_UNROLL for (int k = 0; k < kDirections; ++k)
        cells.add(rows.log2_growth[k], log2_growth_[k]);
    if LYAPSCAN_CONSTEXPR (kSpacesQr) cells.store(cells.record.qr.least_ratio, least_ratio_);
    cells.add(cells.record.segment.out_of_range, truth<Lane>(flag_.raised()));
  }

 protected:
  using Lane = LaneOf<T>;

  // What renormalising has taken out of direction k in this launch, as a natural logarithm.
  [[nodiscard]] LYAPSCAN_INLINE Lane taken_out(int k) const { return Lane(kLn2) * log2_growth_[k]; }

  // The square of the length of vector k. Variable i is in units of 1/weights[i], and the first
  // weight is 1.
  static LYAPSCAN_FN T square_of(const Frame& frame, int k, const Vector<T>& weights) {
    T square = frame.vectors[k][0] * frame.vectors[k][0];
    LYAPSCAN_INNER(T) for (int i = 1; i < kN; ++i) {
      const T& entry = frame.vectors[k][i];
      const T scaled = is_normal(Carry::kFrame, k) ? entry / weights[i] : entry * weights[i];
      square = fma(scaled, scaled, square);
    }
    return square;
  }

  // Gives each log V_k after a burst, up to a constant. With a QR step it gives log (V_k / V_(k-1))
  // instead, except for the V_n that comes from the determinant.
  [[nodiscard]] LYAPSCAN_FN ByDirection<Lane> log_sizes(const Frame& frame,
                                                        const Vector<T>& weights) const {
    ByDirection<Lane> sizes;
    LYAPSCAN_UNROLL for (int k = 0; k < kDirections; ++k) sizes[k] = taken_out(k);
    LYAPSCAN_OUTER(T) for (int k = 0; k < kFrameVectors; ++k) {
      T square = square_of(frame, k, weights);
      if LYAPSCAN_CONSTEXPR (kNeedsQr) square = square * stretch_[k] * stretch_[k];
      sizes[k] = fma(narrow(log(square)), Lane(0.5), sizes[k]);
    }
    if LYAPSCAN_CONSTEXPR (kMultipliesVolume)
      sizes[kLastDirection] = sizes[kLastDirection] + narrow(log(abs(frame.volume)));
    return sizes;
  }

 private:
  LYAPSCAN_FN void qr_step(Frame& frame) {
    if LYAPSCAN_CONSTEXPR (kNeedsQr) {
      eliminate(&frame.vectors[0], kFrameVectors,
                [&](int k, const T& diagonal) { stretch_[k] = stretch_[k] * diagonal; });
    }
  }

  LYAPSCAN_FN void qr_step_where(const MaskOf<T>& due, Frame& frame) {
    if (!any(due)) return;
    T least = T(infinity<double>()), greatest = T(0);
    LYAPSCAN_OUTER(T) for (int k = 0; k < kFrameVectors; ++k) {
      const T pivot = eliminate_column(
          &frame.vectors[0], k, kFrameVectors, [](int /*j*/, const T& /*entry*/) {}, due);
      stretch_[k] = stretch_[k] * pivot;
      least = min(abs(pivot), least);
      greatest = max(abs(pivot), greatest);
    }
    least_ratio_ = min(narrow(least / greatest), least_ratio_);
    waited_ = select(due, Lane(0), waited_);
  }

  // Divides N numbers by a power of two near their size. That is exact, so it can be done as seldom
  // as the range allows.
  template <Length N>
  LYAPSCAN_FN void renormalise(T* v, Lane& log2_growth) {
    if constexpr (Traits<T>::kWide) {
      Lane top = v[0].exponent;
      LYAPSCAN_UNROLL for (int i = 1; i < N; ++i) top = max(top, v[i].exponent);
      top = select(top == Lane(T::kZeroExponent), Lane(0), top);
      LYAPSCAN_UNROLL for (int i = 0; i < N; ++i) {
        flag_.raise_if(!is_finite(v[i]));
        v[i] = T::scaled(v[i].mantissa, v[i].exponent - top);
      }
      log2_growth = log2_growth + top;
    } else {
      // A sum, because NaN would slip through a maximum.
      T size = N == 1 ? v[0] : abs(v[0]);
      LYAPSCAN_UNROLL for (int i = 1; i < N; ++i) size = size + abs(v[i]);
      flag_.expect_safe(size);
      // Far below anything that counts, this keeps a dying component from turning subnormal, which
      // is slow, and from vanishing, which would hide its direction for good.
      const T lift = by_precision<T>(0x1p-700, 0x1p-100);
      LYAPSCAN_UNROLL for (int i = 0; i < N; ++i) {
        v[i] = N > 1 ? fma(v[i], unit_scale(size), lift) : v[i] * unit_scale(size);
      }
      log2_growth = log2_growth + binary_exponent(size);
    }
  }

  ByDirection<T> stretch_;
  ByDirection<Lane> log2_growth_;
  Lane interval_, waited_, least_ratio_;
  RangeFlag<T> flag_;
};

}  // namespace lyapscan::kernel
