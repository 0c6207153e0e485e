// The least and the greatest value of each variable.
#pragma once

#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/observers/outputs/dataset.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/stored.hpp"

namespace lyapscan::kernel {

template <bool kGreatest>
struct StateBound {
  static constexpr Dataset kDataset = {
      kGreatest ? "state_max" : "state_min",
      kGreatest ? "maximum over the attractor" : "minimum over the attractor", Per::kVariable};

  StoredVector bound;

  LYAPSCAN_FN void clear() { bound = filled(Scalar((kGreatest ? -1 : 1) * infinity<double>())); }
  [[nodiscard]] LYAPSCAN_FN double value(int i, double /*duration*/) const {
    return to_double(bound[i].get());
  }

  template <class T>
  struct Accumulator {
    Vector<T> bound;

    LYAPSCAN_FN void load(const Cells<T>& cells, const StateBound& rows) {
      cells.load(rows.bound, bound);
    }

    template <class Step>
    LYAPSCAN_FN void see(const Step& step) {
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
        const T next = kGreatest ? max(step.greatest(i), bound[i]) : min(step.least(i), bound[i]);
        bound[i] = step.if_taken(next, bound[i]);
      }
    }

    LYAPSCAN_FN void store(const Cells<T>& cells, StateBound& rows) const {
      cells.store(rows.bound, bound);
    }
  };
};

using StateMin = StateBound<false>;
using StateMax = StateBound<true>;

}  // namespace lyapscan::kernel
