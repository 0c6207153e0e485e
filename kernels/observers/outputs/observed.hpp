// The mean, least and greatest value of each of the study's own formulas.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/observers/outputs/dataset.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/stored.hpp"

namespace lyapscan::kernel {

enum class Summary { kMean, kLeast, kGreatest };

template <Summary kSummary>
struct Observed {
  static constexpr bool kMean = kSummary == Summary::kMean, kLeast = kSummary == Summary::kLeast;
  static constexpr Length kCount = Model::kObservables;
  static constexpr Dataset kDataset =
      kMean    ? Dataset{"observed_mean", "mean over the attractor", Per::kObservable}
      : kLeast ? Dataset{"observed_min", "minimum over the attractor", Per::kObservable}
               : Dataset{"observed_max", "maximum over the attractor", Per::kObservable};

  List<Slot, as_length(kCount)> values;  // integrals, for the mean

  LYAPSCAN_FN void clear() {
    for (int k = 0; k < kCount; ++k) values[k] = kMean ? 0 : (kLeast ? 1 : -1) * infinity<double>();
  }
  [[nodiscard]] LYAPSCAN_FN double value(int k, double duration) const {
    return kMean ? values[k] / duration : values[k];
  }

  template <class T>
  struct Accumulator {
    using Lane = LaneOf<T>;

    List<Lane, as_length(kCount)> values;
    RangeFlag<T> flag;

    LYAPSCAN_FN void load(const Cells<T>& cells, const Observed& rows) {
      LYAPSCAN_UNROLL for (int k = 0; k < kCount; ++k) values[k] =
          kMean ? Lane(0) : cells.load(rows.values[k]);
      flag = {};
    }

    template <class Step>
    LYAPSCAN_FN void see(const Step& step) {
      if LYAPSCAN_CONSTEXPR (kCount > 0) {
        step.for_each_sample([&](const Vector<T>& x, const T& time, const Lane& share) {
          RangeFlag<T> raised;
          const auto observed = Model::observe(x, step.constants(), time, raised);
          if (kMean) flag.raise_if(step.if_taken(truth<Lane>(raised.raised()), Lane(0)) > Lane(0));
          LYAPSCAN_UNROLL for (int k = 0; k < kCount; ++k) {
            const Lane f = narrow(observed[k]);
            const Lane next = kMean    ? fma(f, share, values[k])
                              : kLeast ? min(f, values[k])
                                       : max(f, values[k]);
            values[k] = step.if_taken(next, values[k]);
          }
        });
      }
    }

    LYAPSCAN_FN void store(const Cells<T>& cells, Observed& rows) const {
      LYAPSCAN_UNROLL for (int k = 0; k < kCount; ++k) {
        kMean ? cells.add(rows.values[k], values[k]) : cells.store(rows.values[k], values[k]);
      }
      if (kMean && kCount > 0)
        cells.add(cells.record.segment.out_of_range, truth<Lane>(flag.raised()));
    }
  };
};

using ObservedMean = Observed<Summary::kMean>;
using ObservedMin = Observed<Summary::kLeast>;
using ObservedMax = Observed<Summary::kGreatest>;

}  // namespace lyapscan::kernel
