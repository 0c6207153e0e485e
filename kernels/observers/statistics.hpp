// Gathers the outputs, over the measured window or over one lap of a cycle.
#pragma once

#include "kernels/numbers/scalar.hpp"
#include "kernels/observers/observer.hpp"
#include "kernels/observers/outputs/outputs.hpp"
#include "kernels/record/cells.hpp"

namespace lyapscan::kernel {

// A cycle may be refused after its lap, so it has rows of its own.
struct StatisticsRows {
  Outputs window, cycle;
};

template <class T, bool kOfCycle>
class Statistics : public Observer {
 public:
  template <class Tangent>
  LYAPSCAN_FN void load(const Cells<T>& cells, Tangent& /*tangent*/) {
    accumulator_.load(cells, rows(cells));
  }

  template <class Step>
  LYAPSCAN_FN void see(const Cells<T>& /*cells*/, const Step& step) {
    accumulator_.see(step);
  }

  template <class Tangent>
  LYAPSCAN_FN void store(const Cells<T>& cells, const Tangent& /*tangent*/) const {
    accumulator_.store(cells, rows(cells));
  }

 private:
  static LYAPSCAN_FN Outputs& rows(const Cells<T>& cells) {
    return kOfCycle ? cells.record.statistics.cycle : cells.record.statistics.window;
  }

  Outputs::Accumulator<T> accumulator_;
};

template <class T>
struct WindowStatistics : Statistics<T, false> {};
template <class T>
struct CycleStatistics : Statistics<T, true> {};

}  // namespace lyapscan::kernel
