// What the steppers have in common. A stepper says what one step is. It owns the state, the step of
// the tangent vectors and the Poincare section. A past, noise, events and the number of tangent
// vectors are properties of the stepper, and the life cycle knows them by the traits below.
#pragma once

#include "kernels/classify/forcing.hpp"
#include "kernels/codes.hpp"
#include "kernels/cost.hpp"
#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/record/stored.hpp"

namespace lyapscan::kernel {

constexpr bool kContinuousTime = Model::kFlow || Model::kContinuous;
LYAPSCAN_TRAIT bool kHybrid = Model::kGuards > 0;  // a flow with switches or events
constexpr bool kHasTaylorStep = Model::kOrder > 0 && kPass == Pass::kFast;
// A flow that refuses a step whose error is too large, or that passes a switch.
constexpr bool kControlsSteps = kContinuousTime && !Model::kNoisy;
constexpr bool kIsMatrixFreeFlow = Model::kMatrixFree && kControlsSteps;
// Newton's method needs the Jacobian as a matrix, and an orbit that can repeat.
constexpr bool kCanShoot = !Model::kMatrixFree && !Model::kNoisy;

constexpr Length kDelays = Model::kDelays;
LYAPSCAN_TRAIT int kExtendedSize = kN + Model::kReadings * kDelays;
// A value for each delayed term.
template <class T>
using Delayed = List<T, as_length(kDelays)>;
// What the equations take: the variables, and then each reading of the delayed terms.
template <class T>
using Extended = List<T, Model::kMatrixFree ? kExtendedSize : kN>;

LYAPSCAN_INLINE int variable_of_term(int j) {
  return Model::variable_at_place(Model::place_of_term(j));
}

// The same for an orbit that has always been at `x`.
template <class T>
LYAPSCAN_FN Extended<T> with_constant_past(const Vector<T>& x) {
  Extended<T> all;
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) all[i] = x[i];
  LYAPSCAN_ROLLED for (int reading = 0; reading < Model::kReadings; ++reading) {
    LYAPSCAN_UNROLL for (int j = 0; j < kDelays; ++j) {
      all[kN + reading * kDelays + j] = kHybrid && reading > 0 ? T(0) : x[variable_of_term(j)];
    }
  }
  return all;
}

// The number of exponents that are measured. If that is all of them, the determinant gives the
// last, and the frame has one vector less.
constexpr Length kDirections = Model::kDirections;
LYAPSCAN_TRAIT bool kUsesDeterminant = !Model::kMatrixFree && kDirections == kN;
LYAPSCAN_TRAIT int kFrameVectors = kUsesDeterminant ? kN - 1 : kDirections;
template <class T>
using ByDirection = List<T, as_length(kDirections)>;

// By Poincare and Bendixson a planar flow has no torus, nor does a smooth map of an interval have a
// curve. Noise leaves neither.
LYAPSCAN_TRAIT bool kCanHaveTorus =
    !Model::kNoisy &&
    (Model::kForced || kDelays > 0 || Model::kAngles > 0 || kN > (kContinuousTime ? 2 : 1));

// A cell's constants, each loaded where it is used.
struct StoredConstants {
  const ConstantRows& numbers;

  LYAPSCAN_INLINE Scalar operator[](int k) const { return numbers[k].get(); }
};

using ModeRows = List<Slot, Model::kModes>;

template <class T>
LYAPSCAN_FN void set_modes(const MaskOf<T>& where, const List<T, Model::kModes>& modes,
                           Constants<T>& constants) {
  LYAPSCAN_UNROLL for (int k = 0; k < Model::kModes; ++k) constants[k] =
      select(where, modes[k], constants[k]);
}

// Whether an orbit slides on a switch.
template <class T, class C>
LYAPSCAN_FN MaskOf<T> slides(const C& constants) {
  T sum = T(0);
  for (int k = Model::kModes - Model::kSlidingModes; k < Model::kModes; ++k)
    sum = sum + constants[k];
  return sum != T(0);
}

// The state that a jump x -> R(x, t) leads to, its derivative in time, and the columns of its
// Jacobian.
LYAPSCAN_TRAIT int kJumpColumns = kMatrixSize + 2;
template <class T>
struct Jump : List<Vector<T>, kJumpColumns> {
  [[nodiscard]] LYAPSCAN_INLINE const Vector<T>& state() const { return (*this)[0]; }
  [[nodiscard]] LYAPSCAN_INLINE const Vector<T>& rate() const { return (*this)[1]; }
  [[nodiscard]] LYAPSCAN_INLINE const Vector<T>& column(int k) const { return (*this)[2 + k]; }
};

// This many switches in rapid succession are taken to pile up without end.
LYAPSCAN_TRAIT int kMostRapidSwitches = 8 + Model::kGuards;

struct SwitchRows {
  Slot aim;           // the length of step that would just reach the next surface
  Slot patience;      // multiplies the error with which that surface may be located
  Slot since, rapid;  // the time since the last switch, and how many in a row came rapidly
  Slot count;
  // If an event has stopped the orbit at a surface, `wall` is 1 plus the number of its guard, and
  // else 0. `overshoot` is how far beyond the surface that event was found.
  Slot wall, overshoot;
};

struct SectionRows {
  Slot next_period;            // the time until the forcing begins one
  StoredVector point, normal;  // of the plane
  Slot anchors;                // how often a watch has chosen the plane
  Slot returns;                // the number of the next; past `last_return` once a lap has closed
  Slot turned;                 // by an angle in a watch, without wrapping
  // A lap ends at this return, after about as many return times, and within `radius` of its start.
  Slot last_return, return_time, radius;
};

struct ForcingRows {
  Slot period;  // 0 unless it is periodic
  Slot steady_from;
  Stored<Forcing> kind;
};

// A stretch of an orbit that the life cycle asks for. An integration runs it, in one launch or
// several. It ends after a given time, unless it is a lap, which ends at a given return to the
// section.
struct Segment {
  Slot steps;  // so far, refused ones included. It comes first, where the host can find it
  Slot start, elapsed, left;  // times
  Slot out_of_range;          // not 0 once a value has left the safe range
  StoredVector state;
  Slot fault;  // the Regime in which a noisy or matrix-free orbit has ended, or 0
  // A map's delays, and the number of points or steps that the past has.
  Delayed<Slot> lags;
  Slot past_points;

  Slot winds;    // not 0 if the segment is for the rotation number
  Slot dithers;  // not 0 if a map in single precision is to be dithered
  // Flows.
  Slot step, shortest_step;
  SectionRows section;
  SwitchRows switches;
  List<StoredVector, Model::kFlow ? kN : kNone> frame;  // of a stiff lap
};

// The size of each variable, by which errors and distances are made free of units.
struct Units {
  StoredVector peak;    // the largest that it has had
  StoredVector recent;  // the largest in the last segment or block
  StoredVector scale;   // for distances: the peak, unless it has dwindled far below that
  StoredVector metric;  // weights for the length of a tangent vector, fixed over the window
};

// What a stepper carries along with its state.
enum class Carry {
  kNothing,
  kFrame,       // the vectors of Benettin's algorithm, which an observer renormalises
  kPropagator,  // the derivative of the latest burst of steps, as n columns
};

constexpr Length vector_count(Carry carry) {
  return carry == Carry::kNothing ? kNone : carry == Carry::kFrame ? kFrameVectors : kN;
}

// The implicit pass keeps its vectors orthonormal, and what it has divided out is here.
template <class T, Carry kCarry, bool kUsed = kImplicit>
struct DividedOut {};
template <class T>
struct DividedOut<T, Carry::kFrame, true> {
  Vector<LaneOf<T>> log_stretch;  // of each vector, in this burst
};
template <class T>
struct DividedOut<T, Carry::kPropagator, true> {
  Matrix<Wide<LaneOf<T>>> coordinates;  // the propagator is `vectors` times this
};

template <class T, Carry kCarry>
struct Tangent : DividedOut<T, kCarry> {
  List<Vector<T>, vector_count(kCarry)> vectors;
  T volume;  // a map's product of det J, a flow's integral of tr J
};

// With three variables the second vector of a frame is the normal of a plane. Its length gives
// areas, so nothing has to be orthogonalised.
LYAPSCAN_INLINE bool is_normal(Carry carry, int k) {
  return carry == Carry::kFrame && kUsesDeterminant && kN == 3 && k == 1 && !kImplicit;
}

// The rate of an autonomous flow is itself a tangent vector. In chaos it spans that plane with the
// first vector, so the tasks that are for chaos do not carry the normal.
LYAPSCAN_TRAIT bool kCanDropNormal =
    kHasTaylorStep && kUsesDeterminant && kN == 3 && !Model::kForced;

// The variational equation: v -> J v for a map, dv/dt = J v for a flow.
template <class T, Carry kCarry, class C>
LYAPSCAN_FN void apply_jacobian(const Jacobian<T>& jacobian, const C& constants,
                                const Tangent<T, kCarry>& from, Tangent<T, kCarry>& to) {
  LYAPSCAN_UNROLL for (int k = 0; k < vector_count(kCarry); ++k) {
    const Vector<T>& v = from.vectors[k];
    assign(to.vectors[k], is_normal(kCarry, k) ? Model::push_normal(jacobian, constants, v)
                                               : Model::push(jacobian, constants, v));
  }
}

// A return to the section, in the lanes of `where`.
template <class T>
struct Crossing {
  MaskOf<T> where;
  Vector<T> point;
  LaneOf<T> number, time;
};

// Watches for a state that leaves the safe range. A variable that starts at exactly zero may stay
// there, and sliding, a reset or a draw may bring one there.
template <class T, bool kAlwaysReachesZero = false>
struct RangeGuard {
  Vector<T> allowance;

  static LYAPSCAN_FN T allowance_for(const T& x) {
    return select(x == T(0), by_precision<T>(0x1p-500, 0x1p-60), T(0));
  }

  LYAPSCAN_FN void start_at(const Vector<T>& x) {
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) { allowance[i] = allowance_for(x[i]); }
  }
  LYAPSCAN_FN void check(const Vector<T>& x, RangeFlag<T>& flag) const {
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      const T spare =
          kAlwaysReachesZero || kHybrid || Model::kReachesZero ? allowance_for(x[i]) : allowance[i];
      flag.expect_safe(Traits<T>::kWide ? x[i] : abs(x[i]) + spare);
    }
  }
};

// The Regime in which the variable `x` has ended its orbit, or else `found`. The fast pass leaves
// all but a negative population to the wide one.
template <class T>
LYAPSCAN_INLINE LaneOf<T> with_fault_of(const T& x, bool is_population, LaneOf<T> found) {
  using Lane = LaneOf<T>;
  if constexpr (Traits<T>::kWide) {
    found = select(x.exponent > Lane(kSafeExponent<T>), Lane(int(Regime::kDiverged)), found);
    found = select(is_finite(x), found, Lane(int(Regime::kLeftDomain)));
  }
  return is_population ? select(x < T(0), Lane(int(Regime::kLeftDomain)), found) : found;
}

// A map's steps between two checks of range. In weighted averages its bursts end at the multiples
// of this time.
constexpr int kMapBurst = 8;
// A map in single precision is dithered after every so many steps of a segment.
constexpr int kDitherInterval = 256;

template <Task kTask>
LYAPSCAN_INLINE int steps_per_launch() {
  LYAPSCAN_TRAIT int kSteps =
      steps_per_launch({kN, Model::kOperations, Model::kFlow, Model::kMatrixFree}, {kPass, kTask});
  return kSteps;
}

}  // namespace lyapscan::kernel
