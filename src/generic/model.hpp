// The `Model` of the generic build. It has the members that kernels/model.hpp and
// kernels/model_defaults.hpp describe. The kind of stepper is fixed when the build is compiled. The
// sizes are read from the description when it is loaded, and the functions run tapes.
#pragma once

#include "generic/description.hpp"
#include "generic/traits.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/tapes/interpreter.hpp"

namespace lyapscan::kernel {

// The arguments of one call of a tape. An argument that is no list, such as the constants in a
// record, is copied first.
template <class T>
class Call {
 public:
  template <Length kLength>
  LYAPSCAN_INLINE Call& with(generic::Space space, const List<T, kLength>& list) {
    return with(space, list[0]);
  }
  LYAPSCAN_INLINE Call& with(generic::Space space, const T& first) {
    spaces_[space] = const_cast<T*>(&first);
    return *this;
  }

  LYAPSCAN_INLINE void run(const generic::Tape& tape, const List<T, ModelTraits::kConstants>& c,
                           RangeFlag<T>& flag, T* values) {
    with(generic::kConstants, c);
    run_without_constants(tape, flag, values);
  }
  template <class C>
  LYAPSCAN_CALLED void run(const generic::Tape& tape, const C& c, RangeFlag<T>& flag, T* values) {
    const Room<T, 64> copy(ModelTraits::kConstants);
    for (int k = 0; k < ModelTraits::kConstants; ++k) copy.items()[k] = c[k];
    spaces_[generic::kConstants] = copy.items();
    run_without_constants(tape, flag, values);
  }
  LYAPSCAN_CALLED void run_without_constants(const generic::Tape& tape, RangeFlag<T>& flag,
                                             T* values) {
    const Room<T, 128> temporaries(tape.temporaries);
    spaces_[generic::kTemporaries] = temporaries.items();
    spaces_[generic::kValues] = values;
    run_tape(tape, spaces_, flag);
  }

  template <Length kLength, class C>
  LYAPSCAN_INLINE List<T, kLength> values(const generic::Tape& tape, const C& c,
                                          RangeFlag<T>& flag) {
    List<T, kLength> list;
    run(tape, c, flag, &list[0]);
    return list;
  }
  // For a function that can raise no flag.
  template <Length kLength, class C>
  LYAPSCAN_INLINE List<T, kLength> values(const generic::Tape& tape, const C& c) {
    RangeFlag<T> unused;
    return values<kLength>(tape, c, unused);
  }
  template <class C>
  LYAPSCAN_INLINE T value(const generic::Tape& tape, const C& c, RangeFlag<T>& flag) {
    T one;
    run(tape, c, flag, &one);
    return one;
  }

  // Fills in `count` columns.
  template <class C, class M>
  LYAPSCAN_INLINE void columns(const generic::Tape& tape, const C& c, RangeFlag<T>& flag, M& m,
                               int count) {
    const int n = ModelTraits::kDimension;
    const Room<T, 32> all(count * n);
    run(tape, c, flag, all.items());
    for (int k = 0; k < count; ++k) {
      for (int i = 0; i < n; ++i) m[k][i] = all.items()[k * n + i];
    }
  }

 private:
  Spaces<T> spaces_;
};

// Starts a call at a point and a time.
template <class T, class X>
LYAPSCAN_INLINE Call<T> call_at(const X& x, const T& t) {
  return Call<T>().with(generic::kState, x).with(generic::kTime, t);
}

struct Model : ModelTraits {
  template <class T>
  using State = List<T, kDimension>;

  template <class T, class P, class C>
  static void prepare(const P& p, C& c, RangeFlag<T>& flag) {
    const Room<T, 64> values(kConstants);
    from_parameters(tapes::prepare, p, T(0), flag, values.items());
    for (int k = kReserved; k < kConstants; ++k) c[k] = values.items()[k - kReserved];
  }
  template <class T, class P>
  static List<T, kForcingValues> forcing(const P& p, const T& t, RangeFlag<T>& flag) {
    List<T, kForcingValues> values;
    from_parameters(tapes::forcing, p, t, flag, &values[0]);
    return values;
  }

// Defines a function of (x, c, t, flag) that gives `length` values. A further argument is v or j.
#define LYAPSCAN_AT(name, length)                                                            \
  template <class T, class X, class C>                                                       \
  static LYAPSCAN_INLINE auto name(const X& x, const C& c, const T& t, RangeFlag<T>& flag) { \
    return call_at(x, t).template values<length>(tapes::name, c, flag);                      \
  }
#define LYAPSCAN_AT_WITH(name, length, space)                                              \
  template <class T, class X, class C, class More>                                         \
  static LYAPSCAN_INLINE auto name(const X& x, const C& c, const T& t, RangeFlag<T>& flag, \
                                   More& more) {                                           \
    return call_at(x, t).with(space, more).template values<length>(tapes::name, c, flag);  \
  }
// Defines a function of (j, c, v), and one of (j, c, v, h).
#define LYAPSCAN_ALONG(name)                                                            \
  template <class T, Length kLength, class C, class V>                                  \
  static LYAPSCAN_INLINE auto name(const List<T, kLength>& j, const C& c, const V& v) { \
    return Call<T>()                                                                    \
        .with(generic::kEntries, j)                                                     \
        .with(generic::kTangent, v)                                                     \
        .template values<kDimension>(tapes::name, c);                                   \
  }
#define LYAPSCAN_SERIES_ALONG(name)                                                  \
  template <class T, class J, class C, class V>                                      \
  static LYAPSCAN_INLINE auto name(const J& j, const C& c, const V& v, const T& h) { \
    return Call<T>()                                                                 \
        .with(generic::kEntries, j)                                                  \
        .with(generic::kTangent, v)                                                  \
        .with(generic::kStep, h)                                                     \
        .template values<kTangentTerms>(tapes::name, c);                             \
  }
// Defines a function of (x, c, t, flag, h, j).
#define LYAPSCAN_SERIES(name)                                                                  \
  template <class T, class C, class J>                                                         \
  static LYAPSCAN_INLINE T name(const State<T>& x, const C& c, const T& t, RangeFlag<T>& flag, \
                                const T& h, J& j) {                                            \
    return call_at(x, t)                                                                       \
        .with(generic::kStep, h)                                                               \
        .with(generic::kEntries, j)                                                            \
        .value(tapes::name, c, flag);                                                          \
  }
// Defines a function that changes the angles of x.
#define LYAPSCAN_ON_ANGLES(name)                                  \
  template <class T, class C>                                     \
  static LYAPSCAN_INLINE void name(State<T>& x, const C& c) {     \
    if (kAngles > 0) x = of_state<kDimension>(tapes::name, x, c); \
  }

  LYAPSCAN_AT(evaluate, kDimension)
  LYAPSCAN_AT(observe, kObservables)
  LYAPSCAN_AT(variances, kDimension)
  LYAPSCAN_AT(time_derivative, kDimension)
  LYAPSCAN_AT(inverse_step_bound, kOne)
  LYAPSCAN_AT(inverse_step_bound_at_fronts, kOne)
  LYAPSCAN_AT(guards, kGuardValues)
  LYAPSCAN_AT(settle, kModes)
  LYAPSCAN_AT(triggers, kEvents)
  LYAPSCAN_AT(history, kDelayValues)
  LYAPSCAN_AT(time_to_switch, kTwo)
  LYAPSCAN_AT_WITH(linearise, kDimension, generic::kEntries)
  LYAPSCAN_AT_WITH(gradient, (kMatrixFree ? kGradientValues : kDimension), generic::kTangent)
  LYAPSCAN_AT_WITH(jump, kJumpValues, generic::kTangent)
  LYAPSCAN_AT_WITH(cross, kModes, generic::kTangent)
  LYAPSCAN_AT_WITH(resettle, kModes, generic::kTangent)
  LYAPSCAN_ALONG(push)
  LYAPSCAN_ALONG(push_normal)
  LYAPSCAN_SERIES(series)
  LYAPSCAN_SERIES(linear_series)
  LYAPSCAN_SERIES_ALONG(vector_series)
  LYAPSCAN_SERIES_ALONG(normal_series)
  LYAPSCAN_ON_ANGLES(wrap)
  LYAPSCAN_ON_ANGLES(centre)

#undef LYAPSCAN_AT
#undef LYAPSCAN_AT_WITH
#undef LYAPSCAN_ALONG
#undef LYAPSCAN_SERIES
#undef LYAPSCAN_SERIES_ALONG
#undef LYAPSCAN_ON_ANGLES

  template <class T, class C>
  static LYAPSCAN_INLINE State<T> turns(const State<T>& x, const C& c) {
    return of_state<kDimension>(tapes::turns, x, c);
  }
  template <class T, class C>
  static List<T, kDelayValues> delays(const C& c, const T& t, RangeFlag<T>& flag) {
    return Call<T>().with(generic::kTime, t).template values<kDelayValues>(tapes::delays, c, flag);
  }
  template <class T, class C>
  static State<T> thresholds(const C& c) {
    return Call<T>().template values<kDimension>(tapes::thresholds, c);
  }

  template <class T, class C>
  static LYAPSCAN_INLINE T volume(const List<T, kEntries>& j, const C& c) {
    RangeFlag<T> unused;
    return Call<T>().with(generic::kEntries, j).value(tapes::volume, c, unused);
  }
  template <class T, class J, class C>
  static LYAPSCAN_INLINE auto volume_series(const J& j, const C& c, const T& h) {
    Call<T> call;
    call.with(generic::kEntries, j).with(generic::kStep, h);
    return call.template values<kTangentOrder>(tapes::volume_series, c);
  }

  template <class T, class C, class M>
  static LYAPSCAN_INLINE void expand(const List<T, kEntries>& j, const C& c, M& m) {
    RangeFlag<T> unused;
    if (!kMatrixFree)
      Call<T>().with(generic::kEntries, j).columns(tapes::expand, c, unused, m, kDimension);
  }
  template <class T, class C, class M>
  static void reset(const State<T>& x, const C& c, const T& t, RangeFlag<T>& flag,
                    const List<T, kEvents>& v, M& m) {
    call_at(x, t).with(generic::kTangent, v).columns(tapes::reset, c, flag, m, jump_columns());
  }
  template <class T, class C, class M>
  static void project(const State<T>& x, const C& c, const T& t, RangeFlag<T>& flag, M& m) {
    call_at(x, t).columns(tapes::project, c, flag, m, jump_columns());
  }

 private:
  // Without modes nothing jumps, so the derivatives are left out.
  static int jump_columns() { return kModes > 0 ? kDimension + 2 : 1; }

  template <Length kLength, class T, class C>
  static LYAPSCAN_INLINE List<T, kLength> of_state(const generic::Tape& tape, const State<T>& x,
                                                   const C& c) {
    return Call<T>().with(generic::kState, x).template values<kLength>(tape, c);
  }

  template <class T, class P>
  static void from_parameters(const generic::Tape& tape, const P& p, const T& t, RangeFlag<T>& flag,
                              T* values) {
    const Room<T, 64> copy(kParameters);
    for (int k = 0; k < kParameters; ++k) copy.items()[k] = p[k];
    Call<T> call;
    call.with(generic::kParameters, *copy.items()).with(generic::kTime, t);
    call.run_without_constants(tape, flag, values);
  }
};

}  // namespace lyapscan::kernel
