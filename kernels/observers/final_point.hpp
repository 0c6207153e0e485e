// The point of a map's cycle on which the orbit would be at the end of the run. A flow's is the
// point that its lap starts from.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/observers/observer.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/stored.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

struct FinalPointRows {
  Slot number;  // of the return
  StoredVector point;
};

template <class T>
class FinalPoint : public Observer {
 public:
  template <class Tangent>
  LYAPSCAN_FN void load(const Cells<T>& cells, Tangent& /*tangent*/) {
    number_ = cells.load(cells.record.shooting.final_point.number);
    point_ = cells.load(cells.record.shooting.final_point.point);
  }

  template <class Step>
  LYAPSCAN_FN void see(const Cells<T>& /*cells*/, const Step& step) {
    step.at_section(
        [&](const Crossing<T>& at) { assign_where(at.number == number_, point_, at.point); });
  }

  template <class Tangent>
  LYAPSCAN_FN void store(const Cells<T>& cells, const Tangent& /*tangent*/) const {
    cells.store(cells.record.shooting.final_point.point, point_);
  }

 private:
  LaneOf<T> number_;
  Vector<T> point_;
};

}  // namespace lyapscan::kernel
