// The model that the kernels are written against. A compilation replaces this struct by the one
// that src/codegen/model_source.cpp generates. The example here is x -> 1 - a x^2 + y, y -> b x. It
// documents what every model has, and lets each header be compiled alone. The generic build has a
// Model that interprets any other.
#pragma once

#ifdef LYAPSCAN_GENERIC
#include <generic/model.hpp>
#else
#include "kernels/model_defaults.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"

namespace lyapscan::kernel {

// In every function `c` holds the constants, which are the terms in the parameters alone. `j` holds
// the entries of the Jacobian J that vary. An `exp` that the fast pass cannot hold raises `flag`.
struct Model : ModelDefaults<2> {
  static constexpr int kDimension = 2, kParameters = 2, kConstants = 2, kEntries = 1;
  static constexpr int kConstantRoom = 16;  // how many constants a record has room for
  static constexpr int kObservables = 0;
  static constexpr int kExponents = 2;     // how many the results have room for
  static constexpr int kDirections = 2;    // how many are measured, which is the width of the frame
  static constexpr int kOperations = 4;    // of `linearise`
  static constexpr int kLiteralRange = 1;  // the widest binary exponent of a literal
  static constexpr bool kForced = false;   // the equations depend on time
  // Whether `evaluate` and `linearise` also raise the flag where a population's equation has lost
  // its digits (src/model/lost_digits.hpp). The wide pass raises it for nothing else.
  static constexpr bool kWatchesDigits = false;

  static constexpr int kPopulations = 0, kAngles = 0;  // how many variables are of each kind
  static constexpr bool is_population(int /*i*/) { return false; }
  static constexpr bool is_angle(int /*i*/) { return false; }

  // Computes the constants from the parameters `p`.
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

  // The same, and it fills in `j`.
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

  // `wrap` brings angles into [0, period), and `centre` brings their differences around zero.
  template <class T, class C>
  static void wrap(Array<T, 2>& /*x*/, const C& /*c*/) {}
  template <class T, class C>
  static void centre(Array<T, 2>& /*x*/, const C& /*c*/) {}
  // Divides each angle by its period.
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
};

}  // namespace lyapscan::kernel
#endif
