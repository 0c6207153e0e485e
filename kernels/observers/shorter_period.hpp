// On a lap of p returns, the least divisor q of p with x_q close to x_0: the period may be q.
#pragma once

#include "kernels/numbers/scalar.hpp"
#include "kernels/observers/observer.hpp"
#include "kernels/observers/recurrence.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/stored.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

struct ShorterPeriodRows {
  StoredVector start;  // x_0
  Slot close;          // the distance that counts
  Slot above;          // divisors up to this have been tried
  Slot period;         // q, which starts as p
};

template <class T>
class ShorterPeriod : public Observer {
 public:
  template <class Tangent>
  LYAPSCAN_FN void load(const Cells<T>& cells, Tangent& /*tangent*/) {
    const ShorterPeriodRows& rows = cells.record.shooting.shorter;
    distance_.load(cells, rows.start);
    close_ = cells.load(rows.close);
    above_ = cells.load(rows.above);
    period_ = cells.load(rows.period);
  }

  template <class Step>
  LYAPSCAN_FN void see(const Cells<T>& /*cells*/, const Step& step) {
    step.at_section([&](const Crossing<T>& at) {
      if (!distance_.may_be_within(close_, at.point)) return;
      const auto found = at.where && at.number > above_ && at.number < period_ &&
                         divides(at.number, period_) && distance_.is_in_phase(at.number) &&
                         distance_.of(at.point, step.stepper.constants) < close_;
      period_ = select(found, at.number, period_);
    });
  }

  template <class Tangent>
  LYAPSCAN_FN void store(const Cells<T>& cells, const Tangent& /*tangent*/) const {
    cells.store(cells.record.shooting.shorter.period, period_);
  }

 private:
  ReturnDistance<T> distance_;
  LaneOf<T> close_, above_, period_;
};

}  // namespace lyapscan::kernel
