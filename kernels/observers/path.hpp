// The kept points of a cell's first realisation: a map's last, or a flow's at even times over the
// window.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/observers/kept_points.hpp"
#include "kernels/observers/observer.hpp"
#include "kernels/record/cells.hpp"

namespace lyapscan::kernel {

template <class T>
class Path : public Observer {
 public:
  template <class Step>
  LYAPSCAN_FN void see(const Cells<T>& cells, const Step& step) {
    const Plan& plan = cells.launch.plan;
    if (__builtin_expect(plan.keep == 0, 1)) return;
    const double spacing = Model::kContinuous ? plan.duration / plan.keep : 1;
    const double origin = plan.transient + (Model::kContinuous ? 0 : plan.duration - plan.keep);
    const auto keeping =
        step.valid && step.h > Lane(0) && cells.load(cells.record.noise.keeps) != Lane(0);
    keep_samples(cells, step, step.start, keeping, origin, spacing);
  }

 private:
  using Lane = LaneOf<T>;
};

}  // namespace lyapscan::kernel
