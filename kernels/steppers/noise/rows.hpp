// What a batch of realisations carries from one launch to the next.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/record/stored.hpp"
#include "kernels/steppers/stepper.hpp"
#include "kernels/tally.hpp"

namespace lyapscan::kernel {

LYAPSCAN_TRAIT TallyRows kTally = {kN, Model::kObservables, kDirections};
LYAPSCAN_TRAIT int kBlockSums = kTally.drift,
                   kSampledQuantities = Model::kNoisy ? kTally.quantities : 0;

struct NoiseRows {
  // These belong to the present realisation.
  Slot stream_low, stream_high;
  Slot block;   // the generator's next block of draws
  Slot coarse;  // the greatest square of a step times the flow's fastest rate
  Slot keeps;   // not 0 in the window of the realisation whose points are kept
  // The chance that each population has stayed above its threshold, and the sum of each loss of
  // that chance times its time.
  Vector<Slot> survival, timed_loss;

  // Only the life cycle uses the rest.
  Stored<U64> stream;  // of the cell's first realisation
  Stored<int> done;    // how many realisations of the batch have ended
  Slot
      first_exponent;  // the largest in the first half of the window, and then its change from that
  ByDirection<Slot> log_lengths;  // at the latest boundary
  Vector<Slot> log_size;          // of each variable there
  Vector<Slot> first_log_size;    // at the boundary from which a fall counts
  List<Slot, kBlockSums> sums;    // of the blocks' samples, times their shares of the window
  List<Moments<Slot>, kSampledQuantities> moments;
};

}  // namespace lyapscan::kernel
