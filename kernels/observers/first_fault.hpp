// Finds the step at which a map's orbit left the safe range. The hot loops check only after a
// burst, so a segment that they flag is replayed with this.
#pragma once

#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/observers/observer.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/stored.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

struct FirstFaultRows {
  Slot needs_jacobian;  // not 0 if one that is not finite is a fault too
  Slot found;           // not 0 if there was one
  StoredVector state;   // the last before it
  Slot time;
};

template <class T>
class FirstFault : public Observer {
 public:
  template <class Tangent>
  LYAPSCAN_FN void load(const Cells<T>& cells, Tangent& /*tangent*/) {
    const FirstFaultRows& rows = cells.record.fault;
    needs_jacobian_ = cells.load(rows.needs_jacobian) != Lane(0);
    state_ = cells.load(rows.state);
    time_ = cells.load(rows.time);
    guard_.start_at(cells.load(cells.record.segment.state));
    flag_ = {};
    flag_.raise_if(cells.load(rows.found) != Lane(0));
  }

  template <class Step>
  LYAPSCAN_FN void see(const Cells<T>& /*cells*/, const Step& step) {
    flag_.raise_if(step.stepper.flag.raised());
    guard_.check(step.state, flag_);
    LYAPSCAN_UNROLL for (int k = 0; k < kN; ++k) {
      flag_.raise_if(needs_jacobian_ && !all_finite(step.tangent.vectors[k]));
    }
    step.at_section([&](const Crossing<T>& at) {
      assign_where(!flag_.raised(), state_, at.point);
      time_ = select(flag_.raised(), time_, at.time);
    });
  }

  template <class Tangent>
  LYAPSCAN_FN void store(const Cells<T>& cells, const Tangent& /*tangent*/) const {
    FirstFaultRows& rows = cells.record.fault;
    cells.store(rows.found, truth<Lane>(flag_.raised()));
    cells.store(rows.state, state_);
    cells.store(rows.time, time_);
  }

 private:
  using Lane = LaneOf<T>;

  MaskOf<T> needs_jacobian_;
  RangeGuard<T> guard_;
  RangeFlag<T> flag_;
  Vector<T> state_;
  Lane time_;
};

}  // namespace lyapscan::kernel
