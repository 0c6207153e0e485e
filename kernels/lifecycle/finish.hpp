// The stage kFinish, and the parts of a result that several stages report.
#pragma once

#include "kernels/classify/spectrum.hpp"
#include "kernels/classify/tolerances.hpp"
#include "kernels/codes.hpp"
#include "kernels/launch.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/realisations.hpp"
#include "kernels/lifecycle/resolution.hpp"
#include "kernels/lifecycle/stages.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/observers/outputs/outputs.hpp"
#include "kernels/observers/spikes.hpp"
#include "kernels/results.hpp"

namespace lyapscan::kernel {

LYAPSCAN_COLD void report_resolved(const Cell& cell) {
  const auto exponent = [&](int k) { return cell.result(kResult.spectrum + k); };
  if (Model::kMatrixFree) {
    const double window = cell.record.orbit.time - cell.plan.transient;
    const int resolved = count_resolved_without_matrix(cell, window, exponent);
    cell.report(kResult.resolved, resolved);
    // The fraction of the dimension comes from the next exponent, so that must be resolved.
    if (cell.result(kResult.dimension) > resolved)
      cell.report(kResult.dimension, not_a_number<double>());
    return;
  }
  cell.report(kResult.resolved,
              Model::kFlow ? kN : resolved_exponents(kN, !kIsDouble<Scalar>, exponent));
}

LYAPSCAN_COLD void finish(Cell& cell) {
  cell.report(kResult.steps, cell.record.orbit.earlier_steps + cell.record.orbit.steps);
  if (Model::kNoisy) {
    report_tally(cell);
  } else {
    report_resolved(cell);
  }
  cell.set_status(kFinished);
}

// Only a population can be extinct.
LYAPSCAN_FN void report_extinct(const Cell& cell, int i, bool vanishes) {
  cell.result(kResult.extinct + i) = vanishes && is_population(i) ? 1 : 0;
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

// The point at which a flow's segment ends settles whether its last maximum was a spike.
LYAPSCAN_COLD void note_end_for_spikes(const Cell& cell, SpikeRows& rows, const State& end) {
  const int variable = cell.plan.spike_variable;
  if (is_angle(variable)) return;
  Vector<double> point;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) point[i] = to_double(end[i]);
  SpikeCounter{cell.launch, cell.column, rows, cell.record.kept.count, cell.record.units}.note(
      point, point[variable]);
}

}  // namespace lyapscan::kernel
