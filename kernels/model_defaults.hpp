// The members of a model that only some models need, with the values and functions that say "none".
// A generated `struct Model` derives from this, and hides the members that it has its own of. The
// engine can thus name every member for every model. kernels/model.hpp explains the arguments.
#pragma once

#include "kernels/numbers/column.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/special.hpp"
#include "kernels/steppers/noise/poisson.hpp"

namespace lyapscan::kernel {

// Entry i of a matrix whose columns have N entries each, counting column by column.
template <int N, class Matrix>
LYAPSCAN_INLINE auto& entry_of(Matrix& m, int i) {
  return m[i / N][i % N];
}

// Declares a function that takes any arguments after the state, and gives `size` zeros.
#define LYAPSCAN_NONE(name, size)                                                            \
  template <class T, int K, class... More>                                                   \
  static LYAPSCAN_INLINE Array<T, size> name(const Array<T, K>& /*x*/, More&&... /*more*/) { \
    return {};                                                                               \
  }

template <int N>
struct ModelDefaults {
  using Real = double;
  static constexpr bool kMixed = false;  // the kernel can also measure in single precision

  // The kind of stepper. Without any of these the model is a map.
  static constexpr bool kFlow = false;        // a flow whose steps can adapt, or be implicit
  static constexpr bool kNoisy = false;       // one step with noise, see src/model/noisy_step.hpp
  static constexpr bool kMatrixFree = false;  // it has delays, or too many variables for a matrix
  static constexpr bool kContinuous = false;  // either of those two is a flow

  // The entries of src/model/forcing.hpp, from the parameters: irregular, steady_from, declared,
  // and then the kPeriods periods.
  static constexpr int kPeriods = 0;
  template <class T, class P>
  static LYAPSCAN_INLINE Array<T, 3> forcing(const P& /*p*/, const T& /*t*/,
                                             RangeFlag<T>& /*flag*/) {
    return {};
  }

  // A matrix-free model has none of these three. `expand` writes J as a matrix of columns. `volume`
  // is det J, or tr J in a flow, if kHasVolume. With three variables `push_normal` moves the normal
  // v of a plane, by cof(J) v, or by (tr J - J^T) v in a flow.
  static constexpr bool kHasVolume = false;
  template <class... Arguments>
  static LYAPSCAN_INLINE void expand(Arguments&&... /*unused*/) {}
  template <class T, int K, class C>
  static LYAPSCAN_INLINE T volume(const Array<T, K>& /*j*/, const C& /*c*/) {
    return T(0);
  }
  template <class J, class C, class V>
  static LYAPSCAN_INLINE V push_normal(const J& /*j*/, const C& /*c*/, const V& v) {
    return v;
  }

  // Delays. The functions of a point take kReadings values of each of the kDelays terms after the
  // variables. A flow with switches or events reads their values and then their rates. A noisy flow
  // reads them at the start, the middle and the end of its step.
  static constexpr int kDelays = 0, kReadings = 1;
  static constexpr bool kDelaysVary = false;  // with time
  // The past has kPlaces variables, and room for kHistory points or steps.
  static constexpr int kPlaces = 0, kHistory = 1;
  static constexpr int place_of_term(int /*j*/) { return 0; }
  static constexpr int variable_at_place(int /*p*/) { return 0; }
  // The length of each delay, and then its rate of change.
  template <class T, class C>
  static LYAPSCAN_INLINE Array<T, 0> delays(const C& /*c*/, const T& /*t*/,
                                            RangeFlag<T>& /*flag*/) {
    return {};
  }
  // Each term before its delay has passed, and then its rate. `x` holds their initial values.
  template <class X, class... More>
  static LYAPSCAN_INLINE X history(const X& x, More&&... /*more*/) {
    return x;
  }

  // Noise. The draws are the first constants, with the uniform ones before the normal ones. The
  // length of a flow's step follows them.
  static constexpr int kDraws = 0, kUniformDraws = 0;
  static constexpr bool kReachesZero = false;  // a step can give exactly 0, without any underflow
  static constexpr int kThresholds = 0;        // how many variables have an extinction threshold
  static constexpr bool has_threshold(int /*i*/) { return false; }
  static constexpr bool is_geometric(int /*i*/) { return false; }  // its noise is a multiple of it
  template <class T, class C>
  static LYAPSCAN_INLINE Array<T, N> thresholds(const C& /*c*/) {
    return {};
  }
  LYAPSCAN_NONE(variances, N)  // that noise adds in a unit of time
  // If kBoundsStep, the times until a noisy flow reaches a surface that no noise drives. The first
  // is for those that it will cross, and the second for those on which it will slide.
  LYAPSCAN_NONE(time_to_switch, 2)

  // The rest is for flows. Each function takes (x, c, t, flag), and some take more.
  static constexpr bool kAdaptive = false;
  LYAPSCAN_NONE(time_derivative, N)  // of the rate
  // The reciprocal of the longest step that sees every pulse in time, and every bump in a variable.
  // The two constants say whether these can be above 0. For noise the first is the square of the
  // flow's rate.
  static constexpr bool kBoundsStep = false, kHasFronts = false;
  LYAPSCAN_NONE(inverse_step_bound, 1)
  LYAPSCAN_NONE(inverse_step_bound_at_fronts, 1)

  // Switches and events. The modes are the first constants, and the sliding modes come last among
  // them.
  static constexpr int kModes = 0, kSlidingModes = 0, kGuards = 0, kEvents = 0;
  LYAPSCAN_NONE(guards, 0)    // are not negative while the modes hold; their rates follow them
  LYAPSCAN_NONE(gradient, N)  // of the guard that a further argument marks
  LYAPSCAN_NONE(cross, 0)     // the modes after that guard has been crossed
  LYAPSCAN_NONE(settle, 0)    // the modes of an orbit that starts here
  LYAPSCAN_NONE(resettle, 0)  // the modes after the events that a further argument marks
  LYAPSCAN_NONE(triggers, 0)  // an event fires when its trigger rises
  // These two fill in a Jump, which is their last argument.
  LYAPSCAN_NONE(reset, 0)    // by those events
  LYAPSCAN_NONE(project, 0)  // onto the surfaces on which the orbit slides
  // A matrix-free model has this for both. It gives the state after the jump, and then the image of
  // one direction. kernels/steppers/matrix_free/jumps.hpp describes its last argument.
  LYAPSCAN_NONE(jump, 0)

  // The Taylor step of src/codegen/taylor.hpp, which a flow takes if kOrder is not 0. The first two
  // functions take (x, c, t, flag, h, j), fill in the terms `j`, and return how fast a front
  // approaches. The others take (j, c, v, h), the last of them without v.
  static constexpr int kOrder = 0, kTangentOrder = 2, kTerms = 0;
  LYAPSCAN_NONE(series, 0)
  LYAPSCAN_NONE(linear_series, 0)
  LYAPSCAN_NONE(vector_series, 0)
  LYAPSCAN_NONE(normal_series, 0)
  LYAPSCAN_NONE(volume_series, 0)
};

#undef LYAPSCAN_NONE

}  // namespace lyapscan::kernel
