// An observer gathers something along an orbit, in every lane at once. It declares its rows in the
// cell's record, and replaces those of these functions that it needs.
#pragma once

#include "kernels/numbers/scalar.hpp"

namespace lyapscan::kernel {

struct Observer {
  // Runs at the start of a launch.
  template <class C, class Tangent>
  LYAPSCAN_INLINE void load(const C& /*cells*/, Tangent& /*tangent*/) {}

  template <class C, class Step>
  LYAPSCAN_INLINE void see(const C& /*cells*/, const Step& /*step*/) {}

  // Runs after every few steps.
  template <class Stepper, class Tangent>
  LYAPSCAN_INLINE void end_burst(const Stepper& /*stepper*/, Tangent& /*tangent*/) {}

  // Runs once for each lane, after the burst in which it stopped. Other lanes may go on, so this
  // changes nothing in the observer.
  template <class C, class Tangent>
  LYAPSCAN_INLINE void store(const C& /*cells*/, const Tangent& /*tangent*/) const {}
};

}  // namespace lyapscan::kernel
