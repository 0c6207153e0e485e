// What is written for a finished cell.
#pragma once

#include "kernels/codes.hpp"
#include "kernels/lanes/scalar.hpp"
#include "kernels/launch.hpp"
#include "kernels/linear/vector.hpp"
#include "kernels/math/binary.hpp"
#include "kernels/model.hpp"
#include "kernels/observers/spikes.hpp"
#include "kernels/outputs/outputs.hpp"
#include "kernels/results.hpp"
#include "kernels/review/cell.hpp"
#include "kernels/review/rows.hpp"
#include "kernels/verdict/spectrum.hpp"

namespace lyapscan::kernel {

LYAPSCAN_COLD Stage finish(Cell& cell) {
  cell.report(kResult.steps, cell.record.orbit.steps);
  cell.result(kResult.resolved) =
      Model::kFlow ? kN : resolved_exponents(kN, !kIsDouble<Scalar>, [&](int k) {
        return cell.result(kResult.spectrum + k);
      });
  cell.set_status(kFinished);
  return Stage::kDone;
}

LYAPSCAN_COLD void report_extinct(const Cell& cell, U64 variables) {
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    cell.result(kResult.extinct + i) = contains(variables, i) && is_positive(i) ? 1 : 0;
  }
}

LYAPSCAN_COLD void report_outputs(const Cell& cell, const Outputs& outputs, double duration) {
  int row = kResult.outputs;
  outputs.report(duration, [&](double value) { cell.report(row++, value); });
}

// Turns the ring of kept points so that the latest comes last.
LYAPSCAN_FN void order_kept_points(const Cell& cell) {
  const int keep = cell.plan.keep;
  if (keep == 0 || cell.plan.trace != 0) return;
  cell.rotate_kept_points(0, keep, int(U64(cell.record.kept.count) % keep));
}

// The end of a leg settles whether its last maximum was a spike.
LYAPSCAN_COLD void note_end_for_spikes(const Cell& cell, SpikeRows& rows, const State& end) {
  const int variable = cell.plan.spike_variable;
  Vector<double> point;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) point[i] = to_double(end[i]);
  if (is_angle(variable)) return;
  SpikeCounter{cell.launch, cell.column, rows, cell.record.kept.count, cell.record.units}.note(
      point, point[variable]);
}

LYAPSCAN_COLD Stage give_up(Cell& cell, Regime why, U64 extinct = 0) {
  cell.report_no_answer(why);
  report_extinct(cell, extinct);
  if (cell.plan.trace == 0) cell.clear_kept_points();
  return finish(cell);
}

}  // namespace lyapscan::kernel
