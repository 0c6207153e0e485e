// The step loop. An integration takes a stepper along a segment, for a bounded number of steps, and
// shows each step to its observers.
#pragma once

#include "kernels/numbers/scalar.hpp"
#include "kernels/record/arena.hpp"
#include "kernels/record/cells.hpp"

namespace lyapscan::kernel {

template <class Stepper, template <class> class... Observers>
class Integration {
  using Part = typename Stepper::Part;
  static constexpr int kParts = Stepper::kParts;
  struct Group : Observers<Part>... {};
  using Groups = Array<Group, kParts>;

 public:
  using OwnStepper = Stepper;
  static constexpr U64 kWorkingBytes = sizeof(Stepper) + sizeof(Groups);

  // A lane is stored after the burst in which it stops, so its bits do not depend on how long its
  // neighbours go on.
  template <class T>
  static LYAPSCAN_FN void run(Cells<T> cells) {
    Working<Stepper> stepper_memory(cells.launch, cells.columns[0]);
    Working<Groups> groups_memory(cells.launch, cells.columns[0], sizeof(Stepper));
    Stepper& stepper = stepper_memory.value;
    Groups& groups = groups_memory.value;
    // A copy at every step would cost more than a small model's arithmetic.
    const auto part = [&](int p) -> Conditional<kParts == 1, const Cells<Part>&, Cells<Part>> {
      if constexpr (kParts == 1) {
        return cells;
      } else {
        return cells.template part<Part>(p);
      }
    };
    const auto observe = [&](int p, const auto& step) {
      (groups[p].Observers<Part>::see(part(p), step), ...);
    };

    stepper.load(cells);
    LYAPSCAN_UNROLL for (int p = 0; p < kParts; ++p) {
      (groups[p].Observers<Part>::load(part(p), stepper.tangent(p)), ...);
    }
    U64 running = cells.active;
    do {
      do {
        LYAPSCAN_ROLLED for (int left = stepper.begin_burst(); left > 0; --left)
            stepper.step(observe);
        stepper.end_burst();
        LYAPSCAN_UNROLL for (int p = 0; p < kParts; ++p) {
          (groups[p].Observers<Part>::end_burst(stepper, stepper.tangent(p)), ...);
        }
      } while ((stepper.stopped() & running) == 0);

      cells.active = stepper.stopped() & running;
      stepper.store(cells);
      LYAPSCAN_UNROLL for (int p = 0; p < kParts; ++p) {
        (groups[p].Observers<Part>::store(part(p), stepper.tangent(p)), ...);
      }
      cells.active = running &= ~stepper.stopped();
    } while (cells.kLanes > 1 && running != 0);
  }
};

// Stands in for an integration that a model never asks for.
template <class Stepper>
struct Unused {
  using OwnStepper = Stepper;
  static constexpr U64 kWorkingBytes = 0;
  template <class T>
  static LYAPSCAN_FN void run(const Cells<T>& /*cells*/) {}
};

}  // namespace lyapscan::kernel
