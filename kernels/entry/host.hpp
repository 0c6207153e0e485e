// Entry points on a CPU. They are built as three libraries, so that several compilers can work at
// once: LYAPSCAN_SEGMENTS, LYAPSCAN_LAPS and LYAPSCAN_LIFE_CYCLE say which are wanted. The generic
// build has all three.
#pragma once

#include "kernels/entry/tasks.hpp"
#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/pack.hpp"
#include "kernels/record/arena.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/record.hpp"
#include "kernels/record/stored.hpp"

#ifdef LYAPSCAN_LIFE_CYCLE
#include "kernels/lifecycle/life_cycle.hpp"
#endif

#define LYAPSCAN_ENTRY extern "C" __attribute__((visibility("default")))
#ifdef LYAPSCAN_SMALL_MODEL
#define LYAPSCAN_FLATTEN __attribute__((flatten))
#else
#define LYAPSCAN_FLATTEN
#endif

namespace lyapscan::kernel {

// The generic build of a rare pass has plain numbers only, which keeps the program small.
#ifdef LYAPSCAN_WITHOUT_PACKS
constexpr bool kHasPacks = false;
#else
constexpr bool kHasPacks = true;
#endif

LYAPSCAN_INLINE void prefetch(const void* first, const void* end) {
  constexpr int kLine = 64, kMostLines = 24;
  const char* const start = static_cast<const char*>(first);
  const int lines = min(int(static_cast<const char*>(end) - start) / kLine + 1, +kMostLines);
  LYAPSCAN_ROLLED for (int line = 0; line < lines; ++line)
      __builtin_prefetch(start + line * kLine, 1, 2);
}

// The SIMD vectors of a large model or a long past do not fit the cache, so a cell or two are
// quicker alone. So they are in the generic build, whose vectors stay in memory.
#if !defined(LYAPSCAN_SEGMENTS)
constexpr bool kRunsFewCellsAlone = false;
#elif defined(LYAPSCAN_SMALL_MODEL)
constexpr bool kRunsFewCellsAlone = Model::kMatrixFree;
#else
constexpr bool kRunsFewCellsAlone = true;
#endif

// Runs an integration on packs of consecutive cells that have about as many steps to take.
template <template <class> class IntegrationOver, class Lanes>
LYAPSCAN_FN void integrate(const Launch& launch) {
  using T = NumberOver<Lanes>;
  constexpr int kLanes = Traits<T>::kLanes;
  for (int first = 0, count = 0; first < launch.count; first += count) {
    const int most = min(launch.count - first, +kLanes), column = launch.cells[first];
    Record& record = record_of(launch, column);
    const auto neighbour = [&](int place) {
      return Neighbour{launch, launch.cells[first + place] - column};
    };
    count = 1;
    while (count < most &&
           IntegrationOver<T>::OwnStepper::may_share(record.segment, neighbour(count)))
      ++count;
    if constexpr (kRunsFewCellsAlone && kLanes > 1) {
      if (count <= 2) {
        count = 1;
        using Alone = NumberOver<RealOf<Lanes>>;
        IntegrationOver<Alone>::run(Cells<Alone>{launch, record, {{column}}, 1});
        continue;
      }
    }
    Cells<T> cells = {launch, record, {}, ~U64(0) >> (64 - count)};
    LYAPSCAN_ROLLED for (int lane = 0; lane < kLanes; ++lane) {
      cells.columns[lane] = launch.cells[first + (lane < count ? lane : 0)];
    }
    const int hot_words = int(end_of_hot_rows(record) - words_of(record));
    LYAPSCAN_ROLLED for (int next = count; next < min(2 * count, launch.count - first); ++next) {
      const Word* const words = &neighbour(next)(record.segment.steps);
      prefetch(words, words + hot_words);
    }
    IntegrationOver<T>::run(cells);
  }
}

#ifdef LYAPSCAN_SEGMENTS

// Vectors of at most 8 bytes stand for plain numbers.
template <class Real>
using LanesOf =
    Conditional<!kHasPacks, Real,
                Pack<Real, (LYAPSCAN_VECTOR_BYTES > 8 ? LYAPSCAN_VECTOR_BYTES : sizeof(Real)),
                     LYAPSCAN_INTERLEAVE>>;
using SegmentLanes = LanesOf<Model::Real>;

LYAPSCAN_ENTRY LYAPSCAN_FLATTEN void lyapscan_watch(const Launch* launch) {
  integrate<Watch, SegmentLanes>(*launch);
}
LYAPSCAN_ENTRY LYAPSCAN_FLATTEN void lyapscan_measure(const Launch* launch) {
  integrate<Measure, SegmentLanes>(*launch);
}
LYAPSCAN_ENTRY LYAPSCAN_FLATTEN void lyapscan_measure_in_single(const Launch* launch) {
  integrate<MeasureInSingle, LanesOf<float>>(*launch);
}
// In the wide pass it is seldom used, and flattening it would take a third of the compiler's time.
#ifdef LYAPSCAN_WIDE
#define LYAPSCAN_FLATTEN_IF_FAST
#else
#define LYAPSCAN_FLATTEN_IF_FAST LYAPSCAN_FLATTEN
#endif
LYAPSCAN_ENTRY LYAPSCAN_FLATTEN_IF_FAST void lyapscan_average(const Launch* launch) {
  // Its sums are parallel work enough, and its longest cells run almost alone.
  using Pair = Pack<Model::Real, LYAPSCAN_VECTOR_BYTES, 0, 1>;
  integrate<Average,
            Conditional<(sizeof(SegmentLanes) > sizeof(Pair) && !kIsGeneric), Pair, SegmentLanes>>(
      *launch);
}

#endif
#ifdef LYAPSCAN_LAPS

// Few laps have a similar length, so they are not interleaved. The generic build takes them one by
// one.
using LapLanes =
    Conditional<kIsGeneric, Model::Real, PartOf<Pack<Model::Real, LYAPSCAN_VECTOR_BYTES, 0, 1>>>;

LYAPSCAN_ENTRY LYAPSCAN_FLATTEN void lyapscan_shoot(const Launch* launch) {
  integrate<Shoot, LapLanes>(*launch);
}
LYAPSCAN_ENTRY void lyapscan_survey(const Launch* launch) { integrate<Survey, LapLanes>(*launch); }
LYAPSCAN_ENTRY void lyapscan_replay(const Launch* launch) { integrate<Replay, LapLanes>(*launch); }

#endif
#ifdef LYAPSCAN_LIFE_CYCLE

LYAPSCAN_ENTRY void lyapscan_advance(const Launch* launch) {
  Working<Scratch> scratch(*launch, 0);
  for (int i = 0; i < launch->count; ++i) {
    if (!kIsGeneric && i + 1 < launch->count) {
      // The integration has not touched these rows, so they may have left the cache.
      const Record& next = record_of(*launch, launch->cells[i + 1]);
      prefetch(words_of(next.orbit), words_of(next.level));
    }
    advance_cell(*launch, launch->cells[i], scratch.value);
  }
}

#endif

LYAPSCAN_ENTRY void lyapscan_footprint(Footprint* footprint) {
  *footprint = {word_count<Record>() * int(sizeof(Word)), 0};
}

}  // namespace lyapscan::kernel
