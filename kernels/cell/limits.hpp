// Questions about a single awkward state.
#pragma once

#include "kernels/cell/constants.hpp"

namespace lyapscan::kernel {

template <class T, int N>
LYAPSCAN_FN bool all_finite(const Array<T, N>& values) {
  bool finite = true;
  LYAPSCAN_UNROLL for (int i = 0; i < N; ++i) finite = finite && is_finite(values[i]);
  return finite;
}

// The equations and their derivatives at one point.
template <class T>
struct Local {
  Vector<T> value;
  Matrix<T> slope;
  bool alarmed;  // the fast `exp` was out of its range, so neither can be trusted

  LYAPSCAN_FN bool finite() const {
    bool all = all_finite(value);
    LYAPSCAN_UNROLL for (int j = 0; j < kN; ++j) all = all && all_finite(slope[j]);
    return all;
  }
};

template <class T>
LYAPSCAN_CALLED Local<T> local(const Cells<T>& one, Vector<T> x, double time) {
  const auto constants = stored_constants(one);
  const Aside<Vector<T>, kCramped> state = aside<kCramped>(x);
  Alarm<T> alarm;
  Jacobian<T> jacobian;
  const Vector<T> value = Model::linearise(state, constants, T(time), alarm, jacobian);
  return {value, Model::expand(jacobian, constants), alarm.raised()};
}

// Why the equations give no number at `x`: a singular point if they do close by, else the edge of
// their domain.
template <class T>
LYAPSCAN_COLD Regime why_undefined(const Cells<T>& one, Vector<T> x, double time) {
  constexpr double kNudge = 0x1p-20;
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
    x[i] = x[i] == T(0) ? T(kNudge * kNudge) : x[i] * T(1 + kNudge * (i + 1));
  }
  return local(one, x, time).finite() ? Regime::kCollapsed : Regime::kLeftDomain;
}

// Whether the terms that depend on time alone repeat after `period`, at times all over the window.
template <class T>
LYAPSCAN_COLD bool forcing_repeats(const Cells<T>& one, double period, double tolerance) {
  constexpr int kSamples = 48;
  constexpr int kConsecutive = 16;
  const Plan& plan = one.launch.plan;
  Array<T, Model::kForcings> size = filled<Model::kForcings>(T(0));
  Array<T, Model::kForcings> change = size;
  LYAPSCAN_ROLLED for (int s = 0; s < kSamples; ++s) {
    const double fraction = s * 0.6180339887498949 - floor(s * 0.6180339887498949);
    double time = plan.transient + plan.duration * (1 - fraction / 2);
    if (!Model::kFlow) time = s < kConsecutive ? plan.transient + plan.duration + s : floor(time);
    Alarm<T> alarm;
    const auto now = Model::forcing(stored_constants(one), T(time), alarm);
    const auto later = Model::forcing(stored_constants(one), T(time + period), alarm);
    LYAPSCAN_UNROLL for (int k = 0; k < Model::kForcings; ++k) {
      size[k] = max(abs(now[k]), size[k]);
      change[k] = max(change[k], abs(later[k] - now[k]));
      if (s >= 3 && !(change[k] <= size[k] * T(0.25))) return false;
    }
  }
  bool repeats = true;
  LYAPSCAN_UNROLL for (int k = 0; k < Model::kForcings; ++k) {
    repeats = repeats && change[k] <= size[k] * T(tolerance);
  }
  return repeats;
}

// How closely a cycle can be known, as distances in which each variable's own size counts as 1.
struct Accuracy {
  double candidate;  // a return this close is worth trying
  double settled;    // Newton's method has converged
  double resting;    // the orbit is on the cycle, as far as its arithmetic can tell
  double neutral;    // a multiplier this close to 1 in modulus neither attracts nor repels
  double forcing;    // time-dependent terms repeat
};

// A flow's loop is known to the accuracy of its integration, anything else to that of rounding.
template <class T>
LYAPSCAN_FN Accuracy accuracy(const Plan& plan, bool loop = Model::kFlow) {
  const double error = plan.tolerance;
  if (loop) return {max(1e-3, 30 * error), 30 * error, 100 * error, 100 * error, 1e-2};
  return kIsDouble<T> ? Accuracy{1e-6, 1e-10, 1e-12, 1e-11, 1e-8}
                      : Accuracy{1e-4, 1e-4, 1e-6, 1e-5, 1e-2};
}

}  // namespace lyapscan::kernel
