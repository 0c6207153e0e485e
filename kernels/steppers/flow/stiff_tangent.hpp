// The variational equation of a stiff flow. It is linear, so a diagonally implicit method needs no
// iteration: this is SDIRK4 (Hairer and Wanner, Solving Ordinary Differential Equations II, table
// IV.6.5), applied to an orthonormal frame Q, with Q(h) R = Phi(h) Q(0).
//
// A step that jumps over a fast decay turns the frame rightly, but gives far too large an R_kk. For
// such a direction the growth comes from the continuous form of the QR method instead (Dieci,
// Russell and Van Vleck, SIAM J. Numer. Anal. 34, 1997), by the trapezoid rule:
//
//   d log R_kk / dt = q_k . J q_k.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/steppers/flow/point.hpp"
#include "kernels/steppers/flow/resolvent.hpp"
#include "kernels/steppers/flow/runge_kutta.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

struct Sdirk4 {
  static constexpr int kLast = 4;
  static constexpr int kEndRow = 5, kErrorRow = 6;
  static constexpr double kC[] = {0.25, 0.75, 0.55, 0.5, 1};
  // Without the diagonal, which is kGamma.
  static constexpr double kA[][kLast + 1] = {{},
                                             {1. / 2},
                                             {17. / 50, -1. / 25},
                                             {371. / 1360, -137. / 2720, 15. / 544},
                                             {25. / 24, -49. / 48, 125. / 16, -85. / 12},
                                             {25. / 24, -49. / 48, 125. / 16, -85. / 12, 1. / 4},
                                             {-3. / 16, -27. / 32, 25. / 32, 0, 1. / 4}};
};

template <class T, Carry kCarry>
class StiffTangent {
 public:
  using Lane = LaneOf<T>;
  using Mask = MaskOf<T>;
  using Frame = Tangent<T, kCarry>;

  LYAPSCAN_FN void load(const Cells<T>& cells, Frame& frame) {
    const Units& units = cells.record.units;
    assign(weights_, kIsLap ? reciprocals(cells.load(units.scale)) : cells.load(units.metric));
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) squares_[i] = weights_[i] * weights_[i];
    if constexpr (kIsLap) {
      // The frame of the last launch spares a new initial layer.
      LYAPSCAN_OUTER(T)
      for (int k = 0; k < kN; ++k) cells.load(cells.record.segment.frame[k], frame.vectors[k]);
    }
  }

  LYAPSCAN_RARE void begin_burst(Frame& frame) {
    frame.volume = T(0);
    if constexpr (kIsLap) {
      // A projection may have left zero vectors, along which the product is zero too.
      orthonormalise(frame);
      LYAPSCAN_OUTER(T) for (int j = 0; j < kN; ++j) {
        LYAPSCAN_INNER(T) for (int k = 0; k < kN; ++k) {
          frame.coordinates[j][k] = to_wide(frame.vectors[k][j] * squares_[j]);
        }
      }
    } else {
      assign(frame.log_stretch, filled(Lane(0)));
    }
  }

  // `spare` is room to work in.
  LYAPSCAN_FN void restart_where(const Mask& where, Frame& frame, Frame& spare) {
    LYAPSCAN_OUTER(T) for (int k = 0; k < kVectors; ++k) assign(spare.vectors[k], frame.vectors[k]);
    orthonormalise(spare);
    spare.volume = frame.volume;
    accept(where, frame, spare);
  }

  LYAPSCAN_FN void note_start(const Frame& frame, const Jacobian<T>& jacobian,
                              const Constants<T>& constants) {
    LYAPSCAN_OUTER(T) for (int k = 0; k < followed(); ++k) {
      start_growth_[k] = growth_rate(frame.vectors[k], jacobian, constants);
    }
  }

  // Returns the error in units of the tolerance. `linearise_at` takes a fraction of the step.
  template <class Linearise>
  LYAPSCAN_FN Lane attempt(const Frame& frame, Frame& trial, const Constants<T>& constants,
                           const T& h, const Lane& per_error, Resolvent<T>& resolvent,
                           const Linearise& linearise_at) {
    // The estimate is that of order 3, and some 30 times too large.
    const Lane unit = per_error * Lane(1. / 8);
    const Jacobian<T>& jacobian =
        run_stages<0>(frame, trial, constants, h, resolvent, linearise_at);
    const auto trace_at = [&](int stage) { return traces_[stage]; };
    const Lane volume = narrow(h * weighted_sum<Sdirk4, Sdirk4::kEndRow>(trace_at));
    trial.volume = frame.volume + widen<T>(volume);
    Lane error = abs(narrow(h * weighted_sum<Sdirk4, Sdirk4::kErrorRow>(trace_at))) * unit /
                 (Lane(1) + abs(volume));

    orthonormalise(trial);
    Lane rest = volume;
    LYAPSCAN_OUTER(T) for (int k = 0; k < followed(); ++k) {
      const Lane stepped = error_of(k, trial, resolvent) * unit;
      const Lane end_growth = growth_rate(trial.vectors[k], jacobian, constants);
      const Lane integrated =
          quadrature_error(start_growth_[k] * narrow(h), end_growth * narrow(h));
      logs_[k] = select(stepped > Lane(1), (start_growth_[k] + end_growth) * narrow(h) * Lane(0.5),
                        logs_[k]);
      error = error + min(integrated, stepped);
      rest = rest - logs_[k];
    }
    if constexpr (kIsLap) {
      const Lane& last = logs_[kN - 1];
      logs_[kN - 1] = select(is_finite(rest) && is_finite(last), rest, last);
    }
    return error;
  }

  LYAPSCAN_RARE void accept(const Mask& taken, Frame& frame, const Frame& trial) {
    LYAPSCAN_OUTER(T) for (int k = 0; k < kVectors; ++k) {
      assign_where(taken, frame.vectors[k], trial.vectors[k]);
      if constexpr (kIsLap) {
        multiply_row(taken, k, frame.coordinates);
      } else {
        frame.log_stretch[k] = select(taken, frame.log_stretch[k] + logs_[k], frame.log_stretch[k]);
      }
    }
    frame.volume = select(taken, trial.volume, frame.volume);
  }

 private:
  static constexpr bool kIsLap = kCarry == Carry::kPropagator;
  static constexpr Length kVectors = vector_count(kCarry);
  // The directions whose growth is followed. In a lap the trace gives that of the last.
  static LYAPSCAN_INLINE int followed() { return kIsLap ? kN - 1 : kVectors; }

  [[nodiscard]] LYAPSCAN_FN T inner(const Vector<T>& a, const Vector<T>& b) const {
    T sum = T(0);
    LYAPSCAN_INNER(T) for (int i = 0; i < kN; ++i) sum = fma(a[i] * squares_[i], b[i], sum);
    return sum;
  }

  [[nodiscard]] LYAPSCAN_FN Lane growth_rate(const Vector<T>& q, const Jacobian<T>& jacobian,
                                             const Constants<T>& constants) const {
    return narrow(inner(q, Model::push(jacobian, constants, q)));
  }

  // A rate that changes by 4% over a step is integrated to about 1e-4 of itself.
  static LYAPSCAN_FN Lane quadrature_error(const Lane& start, const Lane& end) {
    constexpr double kChange = 0.04, kLeastDecay = -0.02;
    const Lane ratio = (end - start) / (start * Lane(kChange));
    return select(start < Lane(kLeastDecay), (ratio * ratio) * (ratio * ratio), infinity<Lane>());
  }

  // The error of the part of vector k that is not along the earlier ones. The resolvent takes out
  // errors that die at once.
  [[nodiscard]] LYAPSCAN_FN Lane error_of(int k, const Frame& trial,
                                          const Resolvent<T>& resolvent) const {
    Vector<T> error;
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      error[i] =
          weighted_sum<Sdirk4, Sdirk4::kErrorRow>([&](int stage) { return k_[stage][k][i]; });
    }
    error = resolvent.applied_to(error);
    LYAPSCAN_OUTER(T) for (int j = 0; j < k; ++j) {
      error = plus_multiple(error, -inner(trial.vectors[j], error), trial.vectors[j]);
    }
    return narrow(sqrt(inner(error, error)) / select(r_[k][k] == T(0), T(1), r_[k][k]));
  }

  // Returns the Jacobian at the end of the step.
  template <int kStage, class Linearise>
  LYAPSCAN_FN const Jacobian<T>& run_stages(const Frame& frame, Frame& trial,
                                            const Constants<T>& constants, const T& h,
                                            Resolvent<T>& resolvent,
                                            const Linearise& linearise_at) {
    constexpr double kFraction = Sdirk4::kC[kStage];
    const Jacobian<T>& jacobian = linearise_at(kFraction);
    traces_[kStage] = Model::volume(jacobian, constants);
    if LYAPSCAN_CONSTEXPR (kVectors > 0) resolvent.set(jacobian, constants, h);
    LYAPSCAN_OUTER(T) for (int k = 0; k < kVectors; ++k) {
      Vector<T> known = frame.vectors[k];
      if constexpr (kStage > 0) {
        LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
          known[i] =
              known[i] + weighted_sum<Sdirk4, kStage>([&](int stage) { return k_[stage][k][i]; });
        }
      }
      assign(trial.vectors[k], resolvent.applied_to(known));
      assign(k_[kStage][k], times(T(1 / kGamma), plus_multiple(trial.vectors[k], T(-1), known)));
    }
    if constexpr (kStage < Sdirk4::kLast)
      run_stages<kStage + 1>(frame, trial, constants, h, resolvent, linearise_at);
    return jacobian;
  }

  // Gram and Schmidt's method, twice over. What the second time nearly cancels was only rounding,
  // and becomes zero (Parlett, The Symmetric Eigenvalue Problem, section 6.9).
  LYAPSCAN_RARE void orthonormalise(Frame& frame) {
    LYAPSCAN_OUTER(T) for (int k = 0; k < kVectors; ++k) {
      Vector<T>& v = frame.vectors[k];
      assign(r_[k], filled(T(0)));
      T before = T(0), square = inner(v, v);
      LYAPSCAN_ROLLED for (int time = 0; time < 2 && k > 0; ++time) {
        LYAPSCAN_OUTER(T) for (int j = 0; j < k; ++j) {
          const T along = inner(frame.vectors[j], v);
          assign(v, plus_multiple(v, -along, frame.vectors[j]));
          r_[k][j] = r_[k][j] + along;
        }
        before = square;
        square = inner(v, v);
      }
      const Mask lost = square <= before * T(1e-4);
      r_[k][k] = select(lost, T(0), sqrt(square));
      assign(v, times(select(lost, T(0), T(1) / r_[k][k]), v));
      logs_[k] = narrow(log(r_[k][k]));
    }
  }

  // Row k of R times `matrix`, which needs only that row and the later ones. All of the row decays
  // as its diagonal does.
  LYAPSCAN_FN void multiply_row(const Mask& where, int k, Matrix<Wide<Lane>>& matrix) const {
    const Wide<Lane> r_kk = to_wide(r_[k][k]);
    const Wide<Lane> correction =
        select(r_[k][k] == T(0), Wide<Lane>(1), exp(to_wide(logs_[k])) / r_kk);
    LYAPSCAN_OUTER(Wide<Lane>) for (int j = 0; j < kN; ++j) {
      Wide<Lane> sum = r_kk * matrix[j][k];
      LYAPSCAN_OUTER(Wide<Lane>)
      for (int l = k + 1; l < kN; ++l) sum = fma(to_wide(r_[l][k]), matrix[j][l], sum);
      matrix[j][k] = select(where, correction * sum, matrix[j][k]);
    }
  }

  Vector<T> weights_, squares_;
  Array<List<Vector<T>, as_length(kVectors)>, Sdirk4::kLast + 1> k_;
  Array<T, Sdirk4::kLast + 1> traces_;
  List<Vector<T>, as_length(kVectors)> r_;  // by columns
  Vector<Lane> logs_;                       // of its diagonal
  Vector<Lane> start_growth_;
};

}  // namespace lyapscan::kernel
