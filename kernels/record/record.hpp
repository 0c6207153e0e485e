// All that a cell carries from one launch to the next, for every kind of model.
#pragma once

#include "kernels/lifecycle/rows.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/observers/birkhoff.hpp"
#include "kernels/observers/first_fault.hpp"
#include "kernels/observers/kept_points.hpp"
#include "kernels/observers/level.hpp"
#include "kernels/observers/lyapunov.hpp"
#include "kernels/observers/recurrence.hpp"
#include "kernels/observers/spikes.hpp"
#include "kernels/observers/statistics.hpp"
#include "kernels/observers/winding.hpp"
#include "kernels/record/stored.hpp"
#include "kernels/shooting/rows.hpp"
#include "kernels/steppers/matrix_free/rows.hpp"
#include "kernels/steppers/noise/rows.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

struct Record {
  // Every segment uses these, so they come first and share cache lines. They start as 0, which lets
  // the wide pass read what the fast pass has written.
  Segment segment;
  ConstantRows constants;
  OrbitRows orbit;
  ForcingRows forcing;
  Units units;
  LevelRows level;
  RecurrenceRows recurrence;
  LyapunovRows lyapunov;
  QrRows qr;
  StatisticsRows statistics;
  KeptPointsRows kept;
  SpikeRows spikes;
  SynchronyRows synchrony;
  CheckpointRows checkpoint;

  FirstFaultRows fault;
  CollapseRows collapse;
  BirkhoffRows birkhoff;
  WindingRows winding;
  ReturnRows returns;
  AverageCheckpointRows average_checkpoint;
  HistoryRows history;
  NoiseRows noise;

  // No model needs both of these.
#ifdef LYAPSCAN_GENERIC
  Alternative<ShootingRows> shooting;
  Alternative<MatrixFreeRows> matrix_free;
#else
  union {
    ShootingRows shooting;
    MatrixFreeRows matrix_free;
  };
#endif
};

LYAPSCAN_INLINE const Word* end_of_hot_rows(const Record& record) { return words_of(record.fault); }

#ifdef LYAPSCAN_GENERIC
Record only_map_of_record;
Record& map_of_record() { return only_map_of_record; }
#endif

}  // namespace lyapscan::kernel
