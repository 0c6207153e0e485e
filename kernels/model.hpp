// The model that the kernels are written against. A compilation replaces this file by the one that
// src/codegen/model_source.cpp generates. The example here, x -> 1 - a x^2 + y, y -> b x, documents
// the interface, and lets every header be compiled and tested alone.
#pragma once

#include "kernels/lanes/scalar.hpp"
#include "kernels/math/range_flag.hpp"
#include "kernels/math/special.hpp"

namespace lyapscan::kernel {

// In every function `c` holds the constants, the terms in the parameters alone, and `j` the entries
// of the Jacobian that vary. `flag` is raised by an `exp` that the fast pass cannot hold.
struct Model {
  using Real = double;
  static constexpr int kDimension = 2, kParameters = 2, kConstants = 2, kEntries = 1;
  static constexpr int kOperations = 4;  // of `linearise`
  static constexpr int kPeriods = 0;     // of `forcing`
  static constexpr int kObservables = 0, kExponents = 2;
  static constexpr int kLiteralRange = 1;           // the widest binary exponent of a literal
  static constexpr U64 kPositive = 0, kAngles = 0;  // a bit for each variable
  static constexpr bool kFlow = false, kAdaptive = false, kForced = false;
  // Of a flow with switches or events. Its modes are the first constants, and the sliding ones
  // last.
  static constexpr int kModes = 0, kSlidingModes = 0, kGuards = 0, kEvents = 0;
  static constexpr bool kPaced = false;      // whether `pace` can be above 0
  static constexpr bool kHasFronts = false;  // whether `pace_of_fronts` can, or `series`
  static constexpr bool kHasVolume = true;   // whether `volume` is written out
  // Whether `evaluate` and `linearise` also raise the flag where a population's equation has lost
  // its digits (src/model/lost_digits.hpp). In the wide pass that is all that they raise it for.
  static constexpr bool kWatchesDigits = false;

  // Of a flow's Taylor step, if the first is not 0.
  static constexpr int kOrder = 0, kTangentOrder = 2, kTerms = 0;

  // Of a model with noise, which is always a map here: src/model/noisy_step.hpp. Its draws are the
  // first constants, the uniform ones before the normal ones, and then comes a flow's step.
  static constexpr int kDraws = 0, kUniformDraws = 0;
  static constexpr bool kContinuous = false;   // whether it is a step of a flow
  static constexpr bool kReachesZero = false;  // exactly, without underflow
  static constexpr U64 kThresholds = 0, kGeometric = 0;

  template <class T, class C>
  static Array<T, 2> thresholds(const C& /*c*/) {
    return {};
  }

  // Of a model with delays or many variables: src/codegen/leading_source.hpp. Its `evaluate`,
  // `linearise` and `push` take the delayed terms after the variables.
  static constexpr int kVectors = 2, kDelays = 0, kHistory = 1;

  static bool is_population(int /*i*/) { return false; }
  static bool is_wrapped(int /*i*/) { return false; }
  template <class T, class C>
  static Array<T, kDelays> delays(const C& /*c*/) {
    return {};
  }
  // Each term's variable.
  template <class T, class C>
  static Array<T, kDelays> delayed_of(const Array<T, 2>& /*x*/, const C& /*c*/) {
    return {};
  }
  // Each term at a time before its delay has passed, where `x` are their initial values.
  template <class T, class C>
  static Array<T, kDelays> history(const Array<T, kDelays>& x, const C& /*c*/, const T& /*t*/,
                                   RangeFlag<T>& /*flag*/) {
    return x;
  }

  // The constants, from the parameters `p`.
  template <class T, class P, class C>
  static void prepare(const P& p, C& c, RangeFlag<T>& /*flag*/) {
    c[0] = -p[0];
    c[1] = p[1];
  }

  // The next state of a map, or the rate of a flow.
  template <class T, class C>
  static Array<T, 2> evaluate(const Array<T, 2>& x, const C& c, const T& /*t*/,
                              RangeFlag<T>& /*flag*/) {
    return {{fma(c[0] * x[0], x[0], T(1) + x[1]), c[1] * x[0]}};
  }

  // The same, and the Jacobian J.
  template <class T, class C>
  static Array<T, 2> linearise(const Array<T, 2>& x, const C& c, const T& t, RangeFlag<T>& flag,
                               Array<T, kEntries>& j) {
    j[0] = T(2) * c[0] * x[0];
    return evaluate(x, c, t, flag);
  }

  // J v.
  template <class T, class C>
  static Array<T, 2> push(const Array<T, kEntries>& j, const C& c, const Array<T, 2>& v) {
    return {{fma(j[0], v[0], v[1]), c[1] * v[0]}};
  }

  // With three variables, what becomes of the normal v of a plane: cof(J) v, or (tr J - J^T) v in a
  // flow.
  template <class T, class C>
  static Array<T, 2> push_normal(const Array<T, kEntries>& /*j*/, const C& /*c*/,
                                 const Array<T, 2>& /*v*/) {
    return {{T(0), T(0)}};
  }

  // det J, or tr J in a flow.
  template <class T, class C>
  static T volume(const Array<T, kEntries>& /*j*/, const C& c) {
    return -c[1];
  }

  // J as a matrix of columns.
  template <class T, class C>
  static void expand(const Array<T, kEntries>& j, const C& c, Array<Array<T, 2>, 2>& m) {
    m = {{{{j[0], c[1]}}, {{T(1), T(0)}}}};
  }

  // `wrap` brings angles into [0, period), `centre` brings their differences around zero.
  template <class T, class C>
  static void wrap(Array<T, 2>& /*x*/, const C& /*c*/) {}
  template <class T, class C>
  static void centre(Array<T, 2>& /*x*/, const C& /*c*/) {}

  // Each angle over its period.
  template <class T, class C>
  static Array<T, 2> turns(const Array<T, 2>& x, const C& /*c*/) {
    return x;
  }

  // The formulas of [observe].
  template <class T, class C>
  static Array<T, kObservables> observe(const Array<T, 2>& /*x*/, const C& /*c*/, const T& /*t*/,
                                        RangeFlag<T>& /*flag*/) {
    return {};
  }

  // The fields of src/model/forcing.hpp, from the parameters: irregular, steady_from, declared and
  // the periods.
  template <class T, class P>
  static Array<T, 3 + kPeriods> forcing(const P& /*p*/, const T& /*t*/, RangeFlag<T>& /*flag*/) {
    return {};
  }

  // The rest is for flows. Each takes (x, c, t, flag), and some take more.
#define LYAPSCAN_OF_FLOWS(name, size)                                        \
  template <class T, class... More>                                          \
  static Array<T, size> name(const Array<T, 2>& /*x*/, More&&... /*more*/) { \
    return {};                                                               \
  }
  LYAPSCAN_OF_FLOWS(variances, 2)        // that noise adds in a unit of time
  LYAPSCAN_OF_FLOWS(time_derivative, 2)  // of the rate
  LYAPSCAN_OF_FLOWS(pace, 1)             // the reciprocal of the longest step that sees every pulse
  LYAPSCAN_OF_FLOWS(pace_of_fronts, 1)   // the same for the bumps of every variable
  LYAPSCAN_OF_FLOWS(guards, 2 * kGuards)  // not negative while the modes hold; then their rates
  LYAPSCAN_OF_FLOWS(gradient, 2)          // of the guard that a further argument marks
  LYAPSCAN_OF_FLOWS(cross, kModes)        // the modes after that guard has been crossed
  LYAPSCAN_OF_FLOWS(settle, kModes)       // the modes of an orbit that starts here
  LYAPSCAN_OF_FLOWS(resettle, kModes)   // the modes after the events that a further argument marks
  LYAPSCAN_OF_FLOWS(triggers, kEvents)  // an event fires when its trigger rises
  // These two return nothing, and fill in a Jump that comes last.
  LYAPSCAN_OF_FLOWS(reset, 0)    // by those events
  LYAPSCAN_OF_FLOWS(project, 0)  // onto the surfaces on which the orbit slides
#undef LYAPSCAN_OF_FLOWS

  // The formulas of src/codegen/taylor.hpp. The first two take (x, c, t, flag, h, j), fill in the
  // terms `j` and return the approach. The others take (j, c, v, h), the last without v.
#define LYAPSCAN_SERIES(name, type)             \
  template <class... Arguments>                 \
  static type name(Arguments&&... /*unused*/) { \
    return {};                                  \
  }
  LYAPSCAN_SERIES(series, Real)
  LYAPSCAN_SERIES(linear_series, Real)
  LYAPSCAN_SERIES(vector_series, const Real*)
  LYAPSCAN_SERIES(normal_series, const Real*)
  LYAPSCAN_SERIES(volume_series, const Real*)
#undef LYAPSCAN_SERIES
};

}  // namespace lyapscan::kernel
