#include "analysis/cycles/line_seeds.hpp"

#include "analysis/cycles/seeds.hpp"
#include "analysis/cycles/shape.hpp"
#include "study/axis_shares.hpp"
#include "study/sample.hpp"

namespace lyapscan::cycles {
namespace {

// The study's own initial state, a few that are scattered round it, and one without each
// population.
std::vector<VectorXd> scattered_starts(const VectorField& field, std::uint64_t seed) {
  constexpr int kScattered = 4;
  const Study& study = field.study;
  const Eigen::Map<const VectorXd> own(&study.inputs[study.model.parameter_count()], field.n);
  std::vector<VectorXd> starts = {own};
  // Another start would have other values of the conserved quantities.
  for (int k = 0; k < kScattered && field.conserved.count() == 0; ++k) {
    const std::vector<double> start = scattered_start(study, study.search, seed * kScattered + k);
    starts.emplace_back(Eigen::Map<const VectorXd>(start.data(), field.n));
  }
  for (int i = 0; i < field.n && field.conserved.count() == 0; ++i) {
    VectorXd without = own;
    without[i] = 0;
    if (own[i] != 0 && has_variable(field.absent(without), i)) starts.push_back(without);
  }
  return starts;
}

}  // namespace

void seed_line(VectorField& field, const Scanner& scanner, int axis, double held, int longest,
               BranchTree& tree) {
  constexpr int kPlaces = 16;
  constexpr double kShorter = 4;
  constexpr double kNearReturn = 0.3;  // from farther away Newton's method seldom converges
  Study line = scanner.study();
  std::optional<double> held_value;
  if (field.axes == 2) {
    held_value = value_on(line.axes[1 - axis], held);
    line.inputs[line.axes[1 - axis].input] = *held_value;
    line.axes = {line.axes[axis]};
  }
  const auto seed = static_cast<std::uint64_t>(100 * (held + axis));
  // An orbit that has not quite settled is still a good guess, so these runs can be short.
  line.settings.extend = 1;
  line.settings.skips_wide = true;
  line.settings.transient /= kShorter;
  line.settings.duration /= kShorter;
  for (const Windows& scan :
       Windows::scan_from(line, kPlaces, scanner, scattered_starts(field, seed))) {
    for (ScannedCycle cell : scan.middles(INT_MAX)) {
      if (held_value) cell.parameters.insert(cell.parameters.begin() + 1 - axis, *held_value);
      if (!cell.state.allFinite()) continue;
      if (cell.period > 0 && cell.period <= longest) {
        if (const auto cycle = from_scan(field, cell, axis)) tree.add(*cycle);
        continue;
      }
      for (const Track& cycle : from_returns(field, cell, axis, longest, kNearReturn)) {
        if (period_of(field, cycle.cycle) <= longest) tree.add(cycle);
      }
    }
  }
}

}  // namespace lyapscan::cycles
