// The largest |x_i| on a segment, from which the units follow.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/observers/observer.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/stored.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

using LevelRows = StoredVector;

template <class T>
class Level : public Observer {
 public:
  template <class Tangent>
  LYAPSCAN_FN void load(const Cells<T>& cells, Tangent& /*tangent*/) {
    cells.load(cells.record.level, level_);
  }

  // A map's step is so cheap that a point from each burst must do.
  template <class Step>
  LYAPSCAN_FN void see(const Cells<T>& /*cells*/, const Step& step) {
    if constexpr (kContinuousTime) {
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
        level_[i] = step.if_taken(max(step.size(i), level_[i]), level_[i]);
      }
    }
  }
  template <class Stepper, class Tangent>
  LYAPSCAN_FN void end_burst(const Stepper& stepper, Tangent& /*tangent*/) {
    if constexpr (!kContinuousTime) {
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) level_[i] =
          max(abs(stepper.state()[i]), level_[i]);
    }
  }

  template <class Tangent>
  LYAPSCAN_FN void store(const Cells<T>& cells, const Tangent& /*tangent*/) const {
    cells.store(cells.record.level, level_);
  }

 private:
  Vector<T> level_;
};

}  // namespace lyapscan::kernel
