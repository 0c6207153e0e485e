// What the matrix-free stepper carries from one launch to the next. Nothing here grows faster than
// the number of variables and delayed terms, times the number of tangent vectors.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/record/stored.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

// A stream is the state or a tangent vector.
LYAPSCAN_TRAIT int kAllStreams = 1 + kDirections, kStreamsWithPast = kDelays == 0 ? 0 : kAllStreams;

// One point of the past, of the state or of a tangent vector. A flow keeps the rates too.
template <class T>
using PastPoint = Array<Delayed<T>, Model::kContinuous ? 2 : 1>;

// The most steps between two orthonormalisations.
constexpr int kQrInterval = Model::kContinuous ? 32 : 4;

// A map with a short past can contract by the whole precision in a few steps, so it takes one after
// every step.
LYAPSCAN_INLINE int qr_interval(int past_points) {
  constexpr int kShortPast = 16;
  return Model::kContinuous || past_points > kShortPast ? kQrInterval : 1;
}

// The roughness of a step of length h is its third difference, h (k1 - k2 - k3 + k4). For a motion
// at some rate that is about (h rate)^3 / 4 of its size. These are the greatest values so far.
struct OrbitRoughness {
  StoredVector of_state;
  Slot relative;  // to a population's present size
};

struct RoughnessRows {
  OrbitRoughness orbit;
  OrbitRoughness start_up;  // what `orbit` was while the kinks of the history came back
  // The roughness of each tangent vector of length 1. It is summed over the bursts, since an
  // exponent is a mean.
  ByDirection<Slot> of_vector;
  Vector<Slot> is_relative;  // 1 for a variable that starts above 0
};

// The returns to the first point on the section in the window's last quarter. Times count steps.
struct SectionReturnRows {
  Slot radius;  // the distance that counts as a return, or 0 until returns are looked for
  Extended<StoredNumber> anchor;  // that first point
  StoredVector scale;             // the unit of each variable in distances
  Slot points;                    // on the section so far
  Slot lag;                       // the number of points up to the first return
  Slot laps, gap;  // the returns after multiples of that, and their greatest distance
  Slot first_time, latest_time;
  // A maximum of a flow is a spike if it is this far above the trough before it.
  StoredNumber trough, least_rise;
};

struct MatrixFreeRows {
  Delayed<StoredNumber> initial;  // the values that a history without a formula has
  Slot final_time;                // the end of the run, in steps
  StoredVector final_state;       // a flow's state at that time
  Slot steps_before_window;
  Stored<bool> has_retried;  // shorter steps have been tried after a fault
  RoughnessRows roughness;
  SectionReturnRows returns;
  // By age, the point of the state and then that of each tangent vector.
  List<List<PastPoint<StoredNumber>, kStreamsWithPast>, Model::kHistory> past;
};

}  // namespace lyapscan::kernel
