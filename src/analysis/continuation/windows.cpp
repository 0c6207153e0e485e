#include "analysis/continuation/windows.hpp"

#include <algorithm>

#include "base/waiting.hpp"
#include "scan/fields.hpp"
#include "scan/job.hpp"
#include "study/axis_shares.hpp"

namespace lyapscan {
namespace {

Study scanned_in(const Study& study, const ResultFile& file, const std::string& name) {
  if (file.text("command") != "scan" || file.integer("complete") != 1 || Shard::of(file) != Shard())
    reject("--seeds {}: this is not the finished result of a scan", name);
  Study scanned = study_of(file, name);
  if (scanned.model.noise.counts())
    reject("--seeds {}: a scan with noise or an extinction threshold has no cycles to follow",
           name);
  if (!scanned.is_even_grid()) reject("--seeds {}: it needs evenly spaced axes", name);
  const Model &ours = study.model, &theirs = scanned.model;
  if (ours.equation_texts != theirs.equation_texts ||
      ours.definition_texts != theirs.definition_texts || ours.tables != theirs.tables ||
      ours.input_names() != theirs.input_names())
    reject("--seeds {}: it was made with other equations", name);
  if (!std::ranges::equal(study.axes, scanned.axes, {}, &Axis::name, &Axis::name) ||
      std::ranges::count(scanned.axes, 1, &Axis::points) > 0)
    reject("--seeds {}: it needs the same axes, in the same order", name);
  for (int p = 0; p < ours.parameter_count(); ++p) {
    if (study.inputs[p] != scanned.inputs[p] &&
        std::ranges::count(study.axes, p, &Axis::input) == 0)
      reject("--seeds {}: it has {} = {}, not {}", name, ours.parameters[p], scanned.inputs[p],
             study.inputs[p]);
  }
  return scanned;
}

Table results_in(const ResultFile& file, const Study& scanned, const std::string& name) {
  constexpr double kMostValues = 2.5e8;
  const Grid grid(scanned);
  const ResultRows rows = rows_of(scanned.model);
  if (static_cast<double>(grid.size()) * rows.orbit > kMostValues)
    reject("--seeds {}: it is too large to hold; a coarser scan will do", name);
  auto fields = scan_schema(scanned, grid.axes()).fields;
  drop_newer_outputs(fields, rows, file);
  std::erase_if(fields, [&](const Field& field) { return field.row >= rows.orbit; });
  return file.read(fields, Tiling(grid.shape(), grid.size())[0], rows.orbit);
}

Study quick_version_of(Study study, int points) {
  // A model is often degenerate at the round end of an axis, so the scan stays inside by this
  // share. Its cells are then still those of the user's own scan, to six digits.
  constexpr double kInset = 1e-6;
  constexpr double kMostSteps = 3e5;
  for (Axis& axis : study.axes) {
    std::tie(axis.from, axis.to) = std::pair(value_on(axis, kInset), value_on(axis, 1 - kInset));
    axis.points = points;
  }
  Settings& settings = study.settings;
  settings.keep = settings.starts = 0;
  settings.settle = 0;
  settings.follow = Follow::kNone;
  // The few slow cells would take most of the time.
  if (settings.adaptive()) settings.max_steps = std::min(settings.max_steps, kMostSteps);
  return study;
}

}  // namespace

Windows::Windows(Study scanned, Table results)
    : scanned_(std::move(scanned)),
      grid_(scanned_),
      rows_(rows_of(scanned_.model)),
      results_(std::move(results)) {}

Windows::Windows(const Study& study, const ResultFile& file, const std::string& name)
    : Windows(scanned_in(study, file, name), {}) {
  results_ = results_in(file, scanned_, name);
}

Windows Windows::scan(const Study& study, int points, const Scanner& scanner,
                      const OnProgress& progress) {
  const Study scanned = quick_version_of(study, points);
  const Grid grid(scanned);
  Table inputs(static_cast<int>(study.inputs.size()), grid.size());
  grid.fill(inputs, 0, 0, grid.size());
  Waiting waiting("scanning for equilibria and cycles");
  return {scanned, scanner.run(scanned.settings, inputs, [&](double done) {
            waiting.set_done(done);
            if (progress) progress(done);
          })};
}

std::vector<Windows> Windows::scan_from(const Study& study, int points, const Scanner& scanner,
                                        const std::vector<VectorXd>& starts) {
  Study scanned = quick_version_of(study, points);
  const std::size_t cells = Grid(scanned).size();
  Table inputs(static_cast<int>(study.inputs.size()), cells * starts.size());
  for (std::size_t k = 0; k < starts.size(); ++k) {
    std::ranges::copy(starts[k], scanned.inputs.begin() + study.model.parameter_count());
    Grid(scanned).fill(inputs, k * cells, 0, cells);
  }
  const Table all = scanner.run(scanned.settings, inputs);
  std::vector<Windows> scans;
  for (std::size_t k = 0; k < starts.size(); ++k) {
    Table own(all.rows(), cells);
    for (int row = 0; row < all.rows(); ++row) {
      for (std::size_t cell = 0; cell < cells; ++cell) own(row, cell) = all(row, k * cells + cell);
    }
    scans.emplace_back(scanned, std::move(own));
  }
  return scans;
}

long Windows::index_of(long cell, int axis) const {
  const long columns = scanned_.axes[0].points;
  return axis == 0 ? cell % columns : cell / columns;
}

std::optional<long> Windows::neighbour(long cell, int axis, long steps) const {
  const long index = index_of(cell, axis) + steps;
  if (index < 0 || index >= scanned_.axes[axis].points) return std::nullopt;
  return cell + steps * (axis == 0 ? 1 : scanned_.axes[0].points);
}

Regime Windows::regime_of(long cell) const {
  return lyapscan::regime_of(results_(rows_.regime, cell));
}

int Windows::period_of(long cell) const {
  const Regime regime = regime_of(cell);
  if (regime == Regime::kFixedPoint) return 1;
  if (regime != Regime::kPeriodic && regime != Regime::kUnstableCycle) return 0;
  const auto period = static_cast<int>(results_(rows_.period, cell));
  if (!scanned_.model.flow) return period;
  if (time_of(cell) == 0) return regime == Regime::kUnstableCycle ? 1 : 0;
  return scanned_.model.forced() ? static_cast<int>(results_(rows_.forcing_cycles, cell))
                                 : std::max(period, 1);
}

double Windows::time_of(long cell) const {
  const double time = results_(rows_.cycle_time, cell);
  return scanned_.model.flow && time > 0 ? time : 0;
}

bool Windows::same_cycle(long a, long b) const {
  constexpr double kSameTimeAndMaxima = 1.4;  // well below the 2 of a doubling
  if (period_of(a) == 0 || period_of(b) == 0) return false;
  const double first = time_of(a), second = time_of(b);
  if (scanned_.model.forced() || (first == 0 && second == 0)) return period_of(a) == period_of(b);
  return std::max(first, second) <
         std::min(first, second) *
             (period_of(a) == period_of(b) ? kSameTimeAndMaxima : kSameCycleTime);
}

bool Windows::same_kind(long a, long b) const {
  // Whether the loss of every species counts as a collapse or a fixed point depends on its speed.
  const auto has_died_out = [&](long cell) {
    return regime_of(cell) == Regime::kCollapsed ||
           (regime_of(cell) == Regime::kFixedPoint && cycle_at(cell).state.isZero(0));
  };
  if (regime_of(a) != regime_of(b)) return has_died_out(a) && has_died_out(b);
  if (period_of(a) != period_of(b)) return false;
  if (period_of(a) == 0) return true;
  for (int i = 0; i < rows_.n; ++i) {
    if (results_(rows_.extinct + i, a) != results_(rows_.extinct + i, b)) return false;
  }
  return same_cycle(a, b);
}

// A smooth change is about the mean of the changes on either side of it. So one that exceeds their
// sum is a jump, or the steep start of a new branch.
bool Windows::has_edge_after(long cell, int axis) const {
  // Smaller changes may be errors of the scan. These are shares of the variable's size here, and of
  // its initial value.
  constexpr double kOfSize = 1e-3, kOfStart = 1e-6;
  const auto next = neighbour(cell, axis, 1);
  if (!next || !same_kind(cell, *next)) return next.has_value();
  if (period_of(cell) == 0) return false;
  std::vector<std::pair<long, long>> beside;
  for (const auto& [inner, steps] : {std::pair(cell, -1), std::pair(*next, 1)}) {
    const auto outer = neighbour(inner, axis, steps);
    if (outer && same_kind(inner, *outer)) beside.emplace_back(inner, *outer);
  }
  if (beside.empty()) return false;
  for (int i = 0; i < rows_.n; ++i) {
    if (scanned_.model.periods[i] != kNoNode) continue;  // an angle jumps where it wraps
    const double size = std::max(std::abs(results_(rows_.lowest + i, cell)),
                                 std::abs(results_(rows_.highest + i, cell)));
    const double start = scanned_.initial(i) != 0 ? std::abs(scanned_.initial(i)) : 1;
    for (const int row : {rows_.mean + i, rows_.highest + i}) {
      const auto change = [&](std::pair<long, long> cells) {
        return std::abs(results_(row, cells.first) - results_(row, cells.second));
      };
      if (change({cell, *next}) >
          change(beside.front()) + change(beside.back()) + kOfSize * size + kOfStart * start)
        return true;
    }
  }
  return false;
}

ScannedCycle Windows::cycle_at(long cell) const {
  const auto vector = [&](int row) -> VectorXd {
    return Eigen::Map<const VectorXd>(results_.column(cell, row, rows_.n).data(), rows_.n);
  };
  ScannedCycle cycle = {{},
                        vector(rows_.last),
                        vector(rows_.highest) - vector(rows_.lowest),
                        period_of(cell),
                        time_of(cell)};
  for (int i = 0; i < rows_.n; ++i) {
    // Only a `positive` variable is reported as extinct, but any other can decay as well.
    constexpr double kDecayed = 1e-30;  // of its initial value
    const bool decayed =
        std::abs(cycle.state[i]) + cycle.range[i] < kDecayed * std::abs(scanned_.initial(i));
    if (decayed || results_(rows_.extinct + i, cell) == 1) cycle.state[i] = 0;
  }
  for (const Axis& axis : scanned_.axes) cycle.parameters.push_back(grid_.inputs(cell)[axis.input]);
  return cycle;
}

std::vector<ScannedCycle> Windows::middles(int longest) const {
  std::vector<ScannedCycle> cycles;
  for (long first = 0, end = 1; first < size(); first = end++) {
    while (end < size() && same_kind(end - 1, end)) ++end;
    // Several of a wide window, in which the orbit may have moved to a like cycle.
    const long count = std::min((end - first + 3) / 4, 5L);
    for (long k = 0; k < count; ++k) {
      const long cell = first + (2 * k + 1) * (end - first) / (2 * count);
      if (period_of(cell) <= longest) cycles.push_back(cycle_at(cell));
    }
  }
  std::ranges::stable_sort(cycles, {}, &ScannedCycle::period);
  return cycles;
}

}  // namespace lyapscan
