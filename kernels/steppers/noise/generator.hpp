// The draws of the lanes of type L, step by step. They are made in double precision even where the
// orbit is followed in single. So both have the same noise, and its tails reach equally far.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/steppers/noise/draws.hpp"

namespace lyapscan::kernel {

template <class L>
class Generator {
 public:
  template <class T>
  LYAPSCAN_FN void load(const Cells<T>& cells) {
    seed_ = cells.launch.plan.seed;
    for_each_group(cells, [&](const auto& some, int group) {
      const auto& noise = some.record.noise;
      streams_[group] = {some.load(noise.stream_high), some.load(noise.stream_low)};
      blocks_[group] = some.load(noise.block);
    });
  }

  // Fills in the first constants. `step` counts the steps since `load`.
  template <class T>
  LYAPSCAN_FN void draw(int step, Constants<T>& constants) {
    const int phase = step % kStepsPerBlock;
    if (phase == 0) {
      LYAPSCAN_ROLLED for (int k = 0; k < Model::kDraws; ++k) make_block(k, draws_[k]);
      for (int group = 0; group < kGroups; ++group) blocks_[group] = blocks_[group] + Doubles(1);
    }
    LYAPSCAN_UNROLL for (int k = 0; k < Model::kDraws; ++k) {
      constants[k] = widen<T>(draws_[k][phase]);
    }
  }

  template <class T>
  LYAPSCAN_FN void store(const Cells<T>& cells) const {
    for_each_group(cells, [&](const auto& some, int group) {
      some.store(some.record.noise.block, blocks_[group]);
    });
  }

 private:
  // A vector holds fewer doubles than floats, so the lanes of L are split into groups. Each group
  // fills one number of this type.
  using Doubles = Conditional<kIsDouble<L>, L, typename Traits<L>::Doubles>;
  static constexpr int kWidth = Traits<Doubles>::kLanes, kGroups = Traits<L>::kLanes / kWidth;

  template <class T, class Use>
  static LYAPSCAN_INLINE void for_each_group(const Cells<T>& cells, const Use& use) {
    if constexpr (kIsDouble<L>) {
      use(cells, 0);
    } else {
      for (int group = 0; group < kGroups; ++group) use(cells.template part<Doubles>(group), group);
    }
  }

  LYAPSCAN_FN void make_block(int draw, Array<L, kStepsPerBlock>& values) const {
    const bool is_uniform = draw < Model::kUniformDraws;
    if constexpr (kIsDouble<L>) {
      draw_block(seed_, streams_[0], blocks_[0], draw, is_uniform, values);
    } else {
      Array<Array<float, Traits<L>::kLanes>, kStepsPerBlock> rounded;
      LYAPSCAN_ROLLED for (int group = 0; group < kGroups; ++group) {
        Array<Doubles, kStepsPerBlock> exact;
        draw_block(seed_, streams_[group], blocks_[group], draw, is_uniform, exact);
        for (int step = 0; step < kStepsPerBlock; ++step) {
          const auto lanes = to_lanes(exact[step]);
          for (int k = 0; k < kWidth; ++k) rounded[step][group * kWidth + k] = float(lanes[k]);
        }
      }
      // A uniform draw must stay below 1, to which it could be rounded.
      const L most = is_uniform ? L(1 - 0x1p-24) : infinity<L>();
      for (int step = 0; step < kStepsPerBlock; ++step)
        values[step] = min(from_lanes<L>(rounded[step]), most);
    }
  }

  U64 seed_;
  Array<Pair<Doubles>, kGroups> streams_;
  Array<Doubles, kGroups> blocks_;
  List<Array<L, kStepsPerBlock>, Model::kDraws> draws_;
};

}  // namespace lyapscan::kernel
