// The `Model` of a GPU's life cycle. Only the model's shape is compiled in, and its functions run
// tapes. So one build of the life cycle serves all models of that shape. src/codegen/shape.hpp says
// what a shape is, and kernels/model.hpp explains the functions.
#pragma once

#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/tapes/interpreter.hpp"
#include "kernels/tapes/life_cycle_tapes.hpp"
#include "kernels/tapes/tape.hpp"

namespace lyapscan::kernel {

// Each model loads its own copy of the life cycle, and sets this before any other launch.
__device__ const generic::LifeCycleTapes* tapes;

extern "C" __global__ void lyapscan_use_tapes(const generic::LifeCycleTapes* uploaded) {
  tapes = uploaded;
}

// A number that the life cycle uses like a trait, although it comes with the tapes.
template <int generic::LifeCycleTapes::* kMember>
struct Uploaded {
  // NOLINTNEXTLINE(google-explicit-constructor)
  LYAPSCAN_INLINE operator int() const { return tapes->*kMember; }
};

// The operands of one call. A function takes either the cell's constants or its parameters, and
// `given` reads those where they are. A copy of thousands would not fit a thread's stack.
template <class T, class Given>
struct Operands : Spaces<T> {
  const Given& given;

  [[nodiscard]] LYAPSCAN_INLINE T read(generic::Operand at) const {
    const bool is_given = at.space == generic::kConstants || at.space == generic::kParameters;
    return is_given ? T(given[at.index]) : Spaces<T>::read(at);
  }
};

// The operands of `prepare`. For the same reason its values go straight into the record.
template <class T, class Given, class Stored>
struct PreparingOperands : Operands<T, Given> {
  Stored* values;

  [[nodiscard]] LYAPSCAN_INLINE T read(generic::Operand at) const {
    if (at.space == generic::kValues) return values[at.index].template get<T>();
    return Operands<T, Given>::read(at);
  }
  LYAPSCAN_INLINE void write(generic::Operand at, const T& value) const {
    if (at.space == generic::kValues) {
      values[at.index] = value;
    } else {
      Spaces<T>::write(at, value);
    }
  }
};

template <class Shape>
struct TapedModel : Shape {
  static constexpr Uploaded<&generic::LifeCycleTapes::parameters> kParameters = {};
  static constexpr Uploaded<&generic::LifeCycleTapes::literal_range> kLiteralRange = {};
  // Only the steppers call these. They hide the defaults, so that a call from the life cycle does
  // not compile, where it would otherwise get zeros.
  // clang-format off
  static void evaluate(...), volume(...), push_normal(...), variances(...), time_to_switch(...),
      time_derivative(...), inverse_step_bound(...), inverse_step_bound_at_fronts(...),
      gradient(...), cross(...), resettle(...), triggers(...), reset(...), jump(...), series(...),
      linear_series(...), vector_series(...), normal_series(...), volume_series(...);
  // clang-format on

  template <class T>
  using State = Array<T, Shape::kDimension>;
  template <class T>
  using Entries = Array<T, Shape::kEntries>;

  template <class T, class P, class C>
  static LYAPSCAN_INLINE void prepare(const P& p, C& c, RangeFlag<T>& flag) {
    prepare_from(p, &c[0] + Shape::kReserved, flag);
  }
  template <class T, class P>
  static LYAPSCAN_INLINE auto forcing(const P& p, const T& t, RangeFlag<T>& flag) {
    return values<3 + Shape::kPeriods>(tapes->forcing, p, flag, {nullptr, &t});
  }

  template <class T, int K, class C>
  static LYAPSCAN_INLINE State<T> linearise(const Array<T, K>& x, const C& c, const T& t,
                                            RangeFlag<T>& flag, Entries<T>& j) {
    return values<Shape::kDimension>(tapes->linearise, c, flag, {&x[0], &t, &j[0]});
  }
  template <class T, class C, int K>
  static LYAPSCAN_INLINE State<T> push(const Entries<T>& j, const C& c, const Array<T, K>& v) {
    RangeFlag<T> unused;
    return values<Shape::kDimension>(tapes->push, c, unused, {nullptr, nullptr, &j[0], &v[0]});
  }
  template <class T, class C, class M>
  static LYAPSCAN_INLINE void expand(const Entries<T>& j, const C& c, M& m) {
    RangeFlag<T> unused;
    if (!Shape::kMatrixFree) fill(tapes->expand, c, unused, {nullptr, nullptr, &j[0]}, &m[0][0]);
  }
  template <class T, class C, class M>
  static LYAPSCAN_INLINE void project(const State<T>& x, const C& c, const T& t, RangeFlag<T>& flag,
                                      M& m) {
    fill(tapes->project, c, flag, {&x[0], &t}, &m[0][0]);
  }

// Defines a function of (x, c, t, flag) that gives `length` values.
#define LYAPSCAN_AT(name, length)                                                \
  template <class T, int K, class C>                                             \
  static LYAPSCAN_INLINE auto name(const Array<T, K>& x, const C& c, const T& t, \
                                   RangeFlag<T>& flag) {                         \
    return values<(length)>(tapes->name, c, flag, {&x[0], &t});                  \
  }
  LYAPSCAN_AT(observe, Shape::kObservables)
  LYAPSCAN_AT(guards, 2 * Shape::kGuards)
  LYAPSCAN_AT(settle, Shape::kModes)
  LYAPSCAN_AT(history, 2 * Shape::kDelays)
#undef LYAPSCAN_AT

  template <class T, class C>
  static LYAPSCAN_INLINE auto delays(const C& c, const T& t, RangeFlag<T>& flag) {
    return values<2 * Shape::kDelays>(tapes->delays, c, flag, {nullptr, &t});
  }
  template <class T, class C>
  static LYAPSCAN_INLINE State<T> thresholds(const C& c) {
    RangeFlag<T> unused;
    return values<Shape::kDimension>(tapes->thresholds, c, unused, {});
  }

  template <class T, class C>
  static LYAPSCAN_INLINE void wrap(State<T>& x, const C& c) {
    if constexpr (Shape::kAngles > 0) x = of_state(tapes->wrap, x, c);
  }
  template <class T, class C>
  static LYAPSCAN_INLINE void centre(State<T>& x, const C& c) {
    if constexpr (Shape::kAngles > 0) x = of_state(tapes->centre, x, c);
  }
  template <class T, class C>
  static LYAPSCAN_INLINE State<T> turns(const State<T>& x, const C& c) {
    return Shape::kAngles > 0 ? of_state(tapes->turns, x, c) : x;
  }

 private:
  // Where x, t, j and v are, for a function that has them.
  template <class T>
  struct Arguments {
    const T *state, *time, *entries, *tangent;
  };

  template <class T, class Given, class Stored>
  static LYAPSCAN_CALLED void prepare_from(const Given& p, Stored* values, RangeFlag<T>& flag) {
    Array<T, Shape::kTemporaries> temporaries;
    PreparingOperands<T, Given, Stored> operands = {{{}, p}, values};
    operands[generic::kTemporaries] = &temporaries[0];
    run_tape(tapes->prepare, operands, flag);
  }

  template <class T, class Given>
  static LYAPSCAN_CALLED void fill(const generic::Tape& tape, const Given& given,
                                   RangeFlag<T>& flag, Arguments<T> arguments, T* values) {
    Array<T, Shape::kTemporaries> temporaries;
    Operands<T, Given> operands = {{}, given};
    operands[generic::kTemporaries] = &temporaries[0];
    operands[generic::kValues] = values;
    operands[generic::kState] = const_cast<T*>(arguments.state);
    operands[generic::kTime] = const_cast<T*>(arguments.time);
    operands[generic::kEntries] = const_cast<T*>(arguments.entries);
    operands[generic::kTangent] = const_cast<T*>(arguments.tangent);
    run_tape(tape, operands, flag);
  }

  template <int kCount, class T, class Given>
  static LYAPSCAN_INLINE Array<T, kCount> values(const generic::Tape& tape, const Given& given,
                                                 RangeFlag<T>& flag, Arguments<T> arguments) {
    Array<T, kCount> found = {};  // a function that the model lacks has an empty tape
    if constexpr (kCount > 0) fill(tape, given, flag, arguments, &found[0]);
    return found;
  }

  template <class T, class C>
  static LYAPSCAN_INLINE State<T> of_state(const generic::Tape& tape, const State<T>& x,
                                           const C& c) {
    RangeFlag<T> unused;
    return values<Shape::kDimension>(tape, c, unused, {&x[0]});
  }
};

}  // namespace lyapscan::kernel
