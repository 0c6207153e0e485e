// The time average of each variable: the integral of x_i, over the duration.
#pragma once

#include "kernels/numbers/vector.hpp"
#include "kernels/observers/outputs/dataset.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/stored.hpp"

namespace lyapscan::kernel {

struct StateMean {
  static constexpr Dataset kDataset = {"state_mean", "mean over the attractor", Per::kVariable};

  Vector<Slot> integral;

  LYAPSCAN_FN void clear() {
    for (int i = 0; i < kN; ++i) integral[i] = 0;
  }
  LYAPSCAN_FN double value(int i, double duration) const { return integral[i] / duration; }

  template <class T>
  struct Accumulator {
    Vector<T> sum;

    LYAPSCAN_FN void load(const Cells<T>& /*cells*/, const StateMean& /*rows*/) {
      assign(sum, filled(T(0)));
    }

    template <class Step>
    LYAPSCAN_FN void see(const Step& step) {
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
        sum[i] = step.if_taken(step.plus_integral(sum[i], i), sum[i]);
      }
    }

    LYAPSCAN_FN void store(const Cells<T>& cells, StateMean& rows) const {
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) cells.add(rows.integral[i], narrow(sum[i]));
    }
  };
};

}  // namespace lyapscan::kernel
