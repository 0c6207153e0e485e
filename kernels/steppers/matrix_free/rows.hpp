// What a matrix-free stepper carries from one launch to the next. Nothing here grows faster than
// the number of variables and of points of the past, times the number of tangent vectors.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/record/stored.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

// A stream is the state or a tangent vector. The state is stream 0.
LYAPSCAN_TRAIT int kAllStreams = 1 + kDirections;

constexpr Length streams_of(Task task) { return task == Task::kWatch ? kOne : kAllStreams; }

// The past has a place for each variable that is delayed, however many terms read it. A place holds
// a polynomial over each step: a map's value, a noisy flow's line, or another flow's quartic.
constexpr Length kPlaces = Model::kPlaces;
constexpr int kCoefficients = !Model::kContinuous ? 1 : Model::kNoisy ? 2 : 5;
// With events, one more number says how much later a neighbouring orbit jumped at the step's end.
LYAPSCAN_TRAIT bool kKeepsLateness = kDelays > 0 && Model::kEvents > 0;
LYAPSCAN_TRAIT int kNumbersOfStream = kPlaces * kCoefficients + (kKeepsLateness ? 1 : 0);
LYAPSCAN_TRAIT int kPastNumbers = Model::kHistory * kAllStreams * kNumbersOfStream;
LYAPSCAN_TRAIT int kPastSteps = Model::kContinuous ? Model::kHistory : 1;

LYAPSCAN_INLINE int past_index(int step, int stream, int streams = kAllStreams) {
  return (step * streams + stream) * kNumbersOfStream;
}

// The steps that a flow tries between two looks at its tangent vectors.
constexpr int kFlowBurst = 16;

// A map's steps between two orthonormalisations. With a short past it can contract by the whole
// precision in a few steps, so it takes one after every step.
LYAPSCAN_INLINE int qr_interval(int past_points) {
  constexpr int kShortPast = 16, kLongest = 4;
  return past_points > kShortPast ? kLongest : 1;
}

// A kink is a time at which some derivative of a flow's orbit jumps. Its order is that of the
// derivative, so 0 means that the state itself jumps.
constexpr double kNoKink = 1000;

// A flow keeps this many times its longest delay, so that rounding cannot take a term beyond it.
constexpr double kPastMargin = 1.001;

// One step of a flow's past. It ends where the next begins, and the kink is that at its end.
struct PastStepRows {
  Slot start, kink;
};

// A point on the section is compared in its variables, and in one value of each term's past.
LYAPSCAN_TRAIT int kCompared = kN + kDelays;
template <class T>
using Compared = List<T, kCompared>;

// The returns to the first point on the section in the window's last quarter.
struct SectionReturnRows {
  Slot radius;  // the distance that counts as a return, or 0 until returns are looked for
  Compared<StoredNumber> anchor;  // that first point
  StoredVector scale;             // the unit of each variable in distances
  Slot points;                    // on the section so far
  Slot lag;                       // the number of points up to the first return
  Slot laps, gap;  // the returns after multiples of that, and their greatest distance
  Slot first_time, latest_time;
};

// What a flow needs to tell its spikes.
struct SpikeWatchRows {
  // A maximum is a spike if it is this far above the trough before it.
  StoredNumber trough, least_rise;
  StoredVector last_end;  // of the last step, before any jump
  Slot was_rising;        // there
  Slot turning;           // the sign of the first whole turn, if the variable is an angle
};

struct MatrixFreeRows {
  Slot now;    // a flow's time
  Slot reach;  // the longest delay
  // These two help to tell why a flow has stalled.
  StoredVector rate;
  Slot is_undefined;  // its last step met a point at which the equations have no value
  // The integral of each tangent vector's error over the window, in units of its tolerance.
  ByDirection<Slot> vector_errors;
  Slot steps_before_window;
  Slot grid;  // the spacing of the times at which weighted averages take the tangent vectors
  SectionReturnRows returns;
  SpikeWatchRows spikes;

  Delayed<Slot> passed;  // the time of the latest kink that each term has passed
  // The latest step comes first. Segment::past_points says how many there are.
  List<PastStepRows, kPastSteps> steps;
  List<StoredNumber, kPastNumbers> past;  // see past_index
};

// Times that differ by less than this are one instant. That is some hundred roundings.
LYAPSCAN_INLINE double instant_of(const Plan& plan) {
  return (plan.transient + plan.duration) * double(U64(1) << plan.doublings) * 0x1p-46;
}

// The lower exponents may ask for steps as short as this, which bounds what they cost.
LYAPSCAN_INLINE double affordable_step(const Plan& plan) {
  return (plan.transient + plan.duration) * 0x1p-16;
}

// Tangent vectors beyond the number of variables differ only in their past. This says whether the
// longest delay can be given enough steps to tell them apart.
template <class L>
LYAPSCAN_INLINE auto can_resolve_past(const L& reach, const Plan& plan) {
  constexpr double kFewestSteps = 4;
  return reach >= L(kFewestSteps * affordable_step(plan));
}

}  // namespace lyapscan::kernel
