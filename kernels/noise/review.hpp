// The review of a strand of realisations, in place of kernels/review/review.hpp. Each has a
// transient, a warm-up of the tangent, and a window in blocks, and adds its samples to the tally.
#pragma once

#include "kernels/cell/arena.hpp"
#include "kernels/cell/cells.hpp"
#include "kernels/codes.hpp"
#include "kernels/lanes/scalar.hpp"
#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/noise/philox.hpp"
#include "kernels/noise/rows.hpp"
#include "kernels/noise/samples.hpp"
#include "kernels/noise/tally.hpp"
#include "kernels/review/cell.hpp"
#include "kernels/review/checkpoint.hpp"
#include "kernels/review/finish.hpp"
#include "kernels/review/history.hpp"
#include "kernels/review/rounds.hpp"
#include "kernels/review/schedule.hpp"

namespace lyapscan::kernel {

// The rounds of a realisation. Block b is the stage kWarmUp + b.
constexpr int kTransient = 0, kWarmUp = 1;

LYAPSCAN_FN double end_of_stage(const Plan& plan, int stage) {
  if (stage == kTransient) {
    return Model::kContinuous ? plan.transient - plan.transient / 4
                              : Schedule{plan}.warm_up_start();
  }
  const double share = plan.duration * (stage - kWarmUp) / noisy_blocks(plan);
  return plan.transient + (Model::kContinuous ? share : floor(share));
}

LYAPSCAN_FN double strand_input(const Cell& cell, int which) {
  return cell.input(Model::kParameters + kN + which);
}

// The first realisation of a cell gives its kept points and its final state.
LYAPSCAN_FN bool is_first_of_cell(const Cell& cell) {
  return strand_input(cell, kFirstRealisation) + cell.record.noise.done == 0;
}

// A hash of the cell's inputs, so that cells have unrelated noise, and a cell the same in any grid.
LYAPSCAN_COLD U64 stream_of(const Cell& cell) {
  U64 hash = 0;
  LYAPSCAN_ROLLED for (int row = 0; row < Model::kParameters + kN; ++row) {
    const U64 bits = to_bits(cell.input(row) + 0.0);
    const auto words = philox(bits, bits >> 32, hash, hash >> 32, row);
    hash = words[0] << 32 | U32(words[1]);
  }
  return hash;
}

// False if the start is outside the domain.
LYAPSCAN_COLD bool start_realisation(const Cell& cell) {
  constexpr double kFirstStep = 0x1p-16;  // of the run
  Record& record = cell.record;
  NoiseRows& noise = record.noise;
  const U64 stream = noise.stream + U64(strand_input(cell, kFirstRealisation)) + noise.done;
  noise.stream_low = U32(stream);
  noise.stream_high = U32(stream >> 32);
  noise.block = noise.fault = noise.coarse = noise.keeps = 0;
  noise.stage = kTransient - 1;
  clear_rows(noise.sums);
  record.leg.start = record.leg.steps = record.leg.out_of_range = 0;
  record.leg.step = Schedule{cell.plan}.end() * kFirstStep;
  if (is_first_of_cell(cell)) {
    cell.clear_kept_points();
    record.kept.count = 0;
  }

  State x;
  bool inside = true;
  const State thresholds = Model::template thresholds<Scalar>(cell.constants());
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    x[i] = Scalar(cell.input(Model::kParameters + i) + 0.0);
    inside = inside && !(is_positive(i) && x[i] < Scalar(0));
    noise.survival[i] = x[i] <= thresholds[i] ? 0 : 1;
    noise.timed_loss[i] = 0;
  }
  Model::wrap(x, cell.constants());
  record.leg.state = x;
  return inside;
}

LYAPSCAN_COLD void enter_window(const Cell& cell) {
  // A singular step of the warm-up says nothing about the window.
  if (!open_block(cell)) {
    seed_frame(cell);
    open_block(cell);
  }
  cell.record.noise.keeps = is_first_of_cell(cell) ? 1 : 0;
}

// Closes the stage that has ended, and asks for the next that takes any time. False after the last.
LYAPSCAN_COLD bool next_stage(Cell& cell) {
  NoiseRows& noise = cell.record.noise;
  Leg& leg = cell.record.leg;
  const int last = kWarmUp + noisy_blocks(cell.plan);
  do {
    const int stage = noise.stage;
    if (stage == kTransient) {
      cell.record.units.metric = reciprocals(magnitudes(leg.state.get()));
      cell.record.statistics.window.clear();
      seed_frame(cell);
    } else if (stage == kWarmUp) {
      enter_window(cell);
    } else if (stage > kWarmUp) {
      close_block(cell, stage - kWarmUp, leg.start - end_of_stage(cell.plan, stage - 1));
    }
    if (stage == last) return false;
    noise.stage = stage + 1;
    // Here `start` is the time at which `left` will be 0.
    leg.left = end_of_stage(cell.plan, stage + 1) - leg.start;
    leg.start = end_of_stage(cell.plan, stage + 1);
  } while (!(leg.left > 0));
  const double done =
      (noise.done + noise.stage / (last + 1.0)) / strand_input(cell, kRealisationCount);
  cell.request(noise.stage == kTransient ? Task::kWatch : Task::kMeasure, int(done * kRanks));
  return true;
}

// Goes on with the realisation that is due, or with the next that has a step to take.
LYAPSCAN_COLD void go_on_with_strand(Cell& cell) {
  while (cell.record.noise.done < strand_input(cell, kRealisationCount)) {
    if (start_realisation(cell) && next_stage(cell)) return;
    count_realisation(cell, Regime::kLeftDomain);
  }
  report_tally(cell);
  cell.set_status(kFinished);
}

// The wide pass repeats the present realisation, with the same draws.
LYAPSCAN_COLD void start_strand(Cell& cell, bool afresh) {
  Record& record = cell.record;
  if (afresh) {
    clear_slots(&record, &record.statistics);
    clear_rows(record.statistics);
    clear_rows(record.noise);
    record.noise.stream = stream_of(cell);
    record.noise.done = 0;
    record.qr.interval = Model::kContinuous ? kMapBurst / 2 : 1;
    clear_tally(cell);
  }
  if (prepare_constants(cell, cell.record.constants)) return go_on_with_strand(cell);
  cell.set_status(status_of({Pass::kWide, Task::kStart}));
}

LYAPSCAN_FN void review(const Launch& launch, int column) {
  Working<Scratch> scratch(launch, column);
  Record& record = record_of(launch, column);
  Cell cell = {{launch, column}, launch.plan, record, scratch.value};
  const Task task = Queue::at(launch.status[column] / kRanks).task;
  if (!is_sweep(task)) return start_strand(cell, task == Task::kStart);

  const Leg& leg = record.leg;
  if (leg.out_of_range != 0 && !kWidePass)
    return cell.set_status(status_of({Pass::kWide, Task::kReview}));
  if (leg.out_of_range != 0 && Model::kWatchesDigits) {
    give_up(cell, Regime::kUndecided);
    return;
  }
  auto fault = Regime(int(record.noise.fault));
  if (fault == Regime::kPending && leg.out_of_range != 0) fault = Regime::kCollapsed;
  if (fault == Regime::kPending) {
    if (Model::kContinuous && leg.steps > cell.plan.max_steps) {
      give_up(cell, Regime::kStiff);
      return;
    }
    if (leg.left > 0 || next_stage(cell)) return;
  }
  if (is_first_of_cell(cell)) cell.report(kResult.last, leg.state.get());
  count_realisation(cell, fault);
  go_on_with_strand(cell);
}

}  // namespace lyapscan::kernel
