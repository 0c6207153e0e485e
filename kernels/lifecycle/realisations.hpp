// The part of the life cycle that is peculiar to noise. A column runs a batch of a cell's
// realisations in turn. Each follows the usual schedule, but its blocks are samples for the tally
// of kernels/tally.hpp. The host joins the tallies of a cell, and hands them to the classifier.
#pragma once

#include "kernels/classify/tolerances.hpp"
#include "kernels/codes.hpp"
#include "kernels/launch.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/frame.hpp"
#include "kernels/lifecycle/resolution.hpp"
#include "kernels/lifecycle/segment.hpp"
#include "kernels/lifecycle/stages.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/results.hpp"
#include "kernels/steppers/noise/philox.hpp"
#include "kernels/steppers/noise/rows.hpp"
#include "kernels/tally.hpp"

namespace lyapscan::kernel {

// The first realisation of a cell gives its kept points and its final state.
LYAPSCAN_FN bool is_first_realisation(const Cell& cell) {
  return batch_input(cell, kFirstRealisation) + cell.record.noise.done == 0;
}

LYAPSCAN_FN int first_tally_row(const Cell& cell) { return kResult.orbit + cell.plan.keep * kN; }

// Calls `visit(row, is_least)` for each row of the results that holds an end of a range.
template <class Visit>
LYAPSCAN_FN void for_each_bound(const Visit& visit) {
  LYAPSCAN_ROLLED for (int k = 0; k < kN + Model::kObservables; ++k) {
    visit(k < kN ? kResult.lowest + k : kResult.observed_min + k - kN, true);
    visit(k < kN ? kResult.highest + k : kResult.observed_max + k - kN, false);
  }
}

// The stream of a cell's random numbers is a hash of its inputs. So cells have unrelated noise, and
// a cell has the same noise in any grid.
LYAPSCAN_COLD U64 stream_of(const Cell& cell) {
  U64 hash = 0;
  LYAPSCAN_ROLLED for (int row = 0; row < Model::kParameters + kN; ++row) {
    const U64 bits = to_bits(cell.input(row) + 0.0);
    const auto words = philox(bits, bits >> 32, hash, hash >> 32, row);
    hash = words[0] << 32 | U32(words[1]);
  }
  return hash;
}

LYAPSCAN_COLD void start_batch(const Cell& cell) {
  clear_rows(cell.record.noise);
  cell.record.noise.stream = stream_of(cell);
  LYAPSCAN_ROLLED for (int row = 0; row < first_tally_row(cell) + kTally.end; ++row)
      cell.result(row) = 0;
  for_each_bound(
      [&](int row, bool is_least) { cell.result(row) = (is_least ? 1 : -1) * infinity<double>(); });
}

// A realisation that is repeated with wide numbers gets the same draws again.
LYAPSCAN_COLD void start_realisation(const Cell& cell) {
  NoiseRows& noise = cell.record.noise;
  const U64 stream = noise.stream + U64(batch_input(cell, kFirstRealisation)) + noise.done;
  noise.stream_low = U32(stream);
  noise.stream_high = U32(stream >> 32);
  noise.block = noise.coarse = noise.keeps = 0;
  clear_rows(noise.sums);
  cell.record.segment.state = cell.record.orbit.state;
  const State thresholds = Model::template thresholds<Scalar>(cell.constants());
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    noise.survival[i] = Scalar(cell.input(Model::kParameters + i)) <= thresholds[i] ? 0 : 1;
    noise.timed_loss[i] = 0;
  }
}

// Notes the sizes from which the next block's changes are counted.
LYAPSCAN_COLD void open_sampled_block(const Cell& cell, const ByDirection<double>& logs) {
  NoiseRows& noise = cell.record.noise;
  LYAPSCAN_ROLLED for (int k = 0; k < kDirections; ++k) noise.log_lengths[k] = logs[k];
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    noise.log_size[i] = max(log_size(to_big(cell.record.orbit.state[i].get())), +kLostLogarithm);
  }
  cell.record.statistics.window.clear();
}

LYAPSCAN_COLD void open_sampled_window(const Cell& cell) {
  open_sampled_block(cell, log_lengths(cell));
  cell.record.noise.keeps = is_first_realisation(cell) ? 1 : 0;
  if (Model::kMatrixFree) cell.record.matrix_free.steps_before_window = cell.record.orbit.steps;
}

// Adds the block that has just ended to the tally. With many realisations each is one sample, so
// its blocks are summed until it ends. With few, each block is a sample. Either way a realisation
// that the wide pass repeats does not count twice.
LYAPSCAN_COLD void sample_block(const Cell& cell) {
  NoiseRows& noise = cell.record.noise;
  const Schedule schedule = cell.schedule();
  const int block = cell.record.orbit.boundary;
  const bool many = has_many(cell.plan.realisations);
  const double length = cell.record.orbit.time - schedule.boundary_time(block - 1);
  const double share = length / cell.plan.duration;
  const auto add = [&](int quantity, double value) {
    if (many) {
      noise.sums[quantity] = fma(value, share, noise.sums[quantity]);
    } else {
      if (block == 1) clear_rows(noise.moments[quantity]);
      noise.moments[quantity].add(value, share * schedule.blocks());
    }
  };

  List<double, kOutputRows> outputs;
  int count = 0;
  cell.record.statistics.window.report(length, [&](double value) { outputs[count++] = value; });
  const auto output = [&](int row) { return outputs[row - kResult.outputs]; };
  for_each_bound([&](int row, bool is_least) {
    cell.report(row,
                is_least ? min(output(row), cell.result(row)) : max(output(row), cell.result(row)));
  });
  LYAPSCAN_ROLLED for (int k = 0; k < Model::kObservables; ++k) {
    add(kTally.observed + k, output(kResult.observed_mean + k));
  }

  const ByDirection<double>& logs = log_lengths(cell);
  LYAPSCAN_ROLLED for (int k = 0; k < kDirections; ++k) {
    const bool is_lost = logs[k] == -infinity<double>();
    const double exponent = is_lost ? logs[k] : (logs[k] - noise.log_lengths[k]) / length;
    add(kTally.exponent + k, exponent);
    if (k == 0) noise.first_exponent = block == 1 ? exponent : exponent - noise.first_exponent;
  }

  if (Model::kMatrixFree && block == schedule.blocks() && is_first_realisation(cell)) {
    const auto exponent = [&](int k) -> double {
      return many ? noise.sums[kTally.exponent + k] : noise.moments[kTally.exponent + k].mean;
    };
    cell.report(kResult.resolved,
                count_resolved_without_matrix(cell, cell.plan.duration, exponent));
  }

  Vector<double> before;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) before[i] = noise.log_size[i];
  open_sampled_block(cell, logs);
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    add(kTally.mean + i, output(kResult.mean + i));
    // Many realisations have two blocks, and only the second shows whether a variable keeps
    // falling.
    if (block == (many ? 2 : 1)) noise.first_log_size[i] = before[i];
    const bool counts =
        min<double>(noise.log_size[i], before[i]) > kLostLogarithm && !(many && block == 1);
    add(kTally.log_change + i, counts ? (noise.log_size[i] - before[i]) / share : 0);
  }
}

// Counts a realisation. `fault` is kPending if it has reached the end of the run.
LYAPSCAN_COLD Outcome end_realisation(const Cell& cell, Regime fault) {
  NoiseRows& noise = cell.record.noise;
  OrbitRows& orbit = cell.record.orbit;
  const bool is_whole = fault == Regime::kPending;
  const auto count = [&](int row, bool condition) {
    cell.result(first_tally_row(cell) + row) += condition ? 1 : 0;
  };
  if (is_first_realisation(cell)) cell.report(kResult.last, cell.record.segment.state.get());
  if (!is_whole) count(kTally.failures + int(fault) - int(Regime::kDiverged), true);
  count(kTally.coarse, noise.coarse > kCoarseStep * kCoarseStep);
  if (is_whole && has_many(cell.plan.realisations)) {
    LYAPSCAN_ROLLED for (int k = 0; k < kTally.drift; ++k) noise.moments[k].add(noise.sums[k]);
    noise.moments[kTally.drift].add(cell.schedule().blocks() > 1 ? noise.first_exponent : 0.0);
  }
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const bool remains = is_whole && noise.log_size[i] > kLostLogarithm;
    count(kTally.not_gone + i, remains);
    count(kTally.not_falling + i, remains && noise.log_size[i] >= noise.first_log_size[i]);
    // A fault leaves the fate of a population unknown, unless it had already crossed its threshold.
    if (!Model::has_threshold(i) || (!is_whole && noise.survival[i] > 0)) continue;
    const double chance = 1 - noise.survival[i];
    const double timed = noise.timed_loss[i] / cell.schedule().end();
    noise.moments[kTally.chance + i].add(chance);
    noise.moments[kTally.timed + i].add(timed);
    noise.moments[kTally.both + i].add(chance + timed);
  }
  orbit.earlier_steps = orbit.earlier_steps + orbit.steps;
  orbit.steps = 0;
  noise.done = noise.done + 1;
  return noise.done < batch_input(cell, kRealisationCount) ? Outcome::kRestart : Outcome::kEnded;
}

LYAPSCAN_COLD void report_tally(const Cell& cell) {
  const Word* const slots = words_of(cell.record.noise.moments);
  LYAPSCAN_ROLLED for (int row = 0; row < kTally.not_falling; ++row) {
    cell.report(first_tally_row(cell) + row, slots[row]);
  }
}

}  // namespace lyapscan::kernel
