#include "analysis/continuation/windows.hpp"

#include <algorithm>
#include <unordered_map>

#include "base/waiting.hpp"
#include "scan/fields.hpp"
#include "scan/job.hpp"
#include "study/axis_shares.hpp"

namespace lyapscan {
namespace {

// The times of one cycle in neighbouring cells differ by less than this factor.
constexpr double kSameTime = 1.08;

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

}  // namespace

// For each cell, the times of the cycles whose edges there have been followed or tried.
class Windows::Outlines {
 public:
  explicit Outlines(const Study& scanned) : axes_(scanned.axes), flow_(scanned.model.flow) {}

  void add(const BifurcationCurve& curve) {
    for (std::size_t k = 1; k < curve.vertices.size(); ++k) {
      const Vertex &from = curve.vertices[k - 1], &to = curve.vertices[k];
      const double time = flow_ ? to.cycle_time : curve.period;
      const Eigen::Array2d a = place_of(from), b = place_of(to);
      const int pieces = static_cast<int>(std::min(4 * (b - a).abs().maxCoeff(), 4e4)) + 1;
      for (int piece = 0; piece <= pieces && time > 0; ++piece) {
        const Eigen::Array2d place = (a + (b - a) * piece / pieces).round();
        add(static_cast<long>(place[0]), static_cast<long>(place[1]), time, 0);
        if (curve.type.ends_with("flip"))
          add(static_cast<long>(place[0]), static_cast<long>(place[1]), 2 * time, 0);
      }
    }
  }

  void add(long column, long row, double time, long radius) {
    for (long j = std::max(row - radius, 0L); j <= std::min(row + radius, axes_[1].points - 1);
         ++j) {
      for (long i = std::max(column - radius, 0L);
           i <= std::min(column + radius, axes_[0].points - 1); ++i) {
        const std::size_t cell = j * axes_[0].points + i;
        if (!covers(cell, time)) times_.emplace(cell, time);
      }
    }
  }

  [[nodiscard]] bool covers(std::size_t cell, double time) const {
    const auto [first, end] = times_.equal_range(cell);
    return std::any_of(first, end, [&](const auto& entry) {
      return flow_ ? std::max(entry.second / time, time / entry.second) < kSameTime
                   : entry.second == time;
    });
  }

 private:
  [[nodiscard]] Eigen::Array2d place_of(const Vertex& vertex) const {
    const auto along = [&](int a) {
      return share_of(axes_[a], vertex.parameters[a]) * static_cast<double>(axes_[a].points - 1);
    };
    return {along(0), along(1)};
  }

  const std::vector<Axis>& axes_;
  bool flow_;
  std::unordered_multimap<std::size_t, double> times_;
};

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
  constexpr double kMostSteps = 3e5;
  Study scanned = study;
  for (Axis& axis : scanned.axes) axis.points = points;
  // The few slow cells would take most of the time, and are no cycles.
  Settings& settings = scanned.settings;
  settings.keep = settings.starts = 0;
  settings.follow = Follow::kNone;
  settings.extend = 1;
  settings.skips_wide = true;
  if (settings.adaptive()) settings.max_steps = std::min(settings.max_steps, kMostSteps);
  const Grid grid(scanned);
  Table inputs(static_cast<int>(study.inputs.size()), grid.size());
  grid.fill(inputs, 0, 0, grid.size());
  Waiting waiting("scanning for cycles to start from");
  return {scanned, scanner.run(settings, inputs, [&](double done) {
            waiting.set_done(done);
            if (progress) progress(done);
          })};
}

// 0 for a cell with no cycle.
int Windows::period_of(std::size_t cell) const {
  const Regime regime = regime_of(results_(rows_.regime, cell));
  if (regime != Regime::kPeriodic && regime != Regime::kUnstableCycle) return 0;
  const auto period = static_cast<int>(results_(rows_.period, cell));
  if (!scanned_.model.flow) return period;
  if (!(results_(rows_.cycle_time, cell) > 0)) return 0;
  return scanned_.model.forced() ? static_cast<int>(results_(rows_.forcing_cycles, cell))
                                 : std::max(period, 1);
}

double Windows::time_of(std::size_t cell) const {
  return scanned_.model.flow ? results_(rows_.cycle_time, cell) : period_of(cell);
}

// A flow's cycle can gain a maximum and stay the same cycle.
bool Windows::same_cycle(std::size_t a, std::size_t b) const {
  constexpr double kSameTimeAndMaxima = 1.4;  // well below the 2 of a doubling
  if (period_of(a) == 0 || period_of(b) == 0) return false;
  if (!scanned_.model.flow || scanned_.model.forced()) return period_of(a) == period_of(b);
  const double factor = std::max(time_of(a) / time_of(b), time_of(b) / time_of(a));
  return factor < (period_of(a) == period_of(b) ? kSameTimeAndMaxima : kSameTime);
}

ScannedCycle Windows::cycle_at(std::size_t cell) const {
  const auto vector = [&](int row) -> VectorXd {
    return Eigen::Map<const VectorXd>(results_.column(cell, row, rows_.n).data(), rows_.n);
  };
  ScannedCycle cycle = {{},
                        vector(rows_.last),
                        vector(rows_.highest) - vector(rows_.lowest),
                        period_of(cell),
                        time_of(cell)};
  for (const Axis& axis : scanned_.axes) cycle.parameters.push_back(grid_.inputs(cell)[axis.input]);
  return cycle;
}

std::vector<ScannedCycle> Windows::middles(int longest) const {
  std::vector<ScannedCycle> cycles;
  for (std::size_t first = 0, end = 1; first < grid_.size(); first = end++) {
    while (end < grid_.size() && same_cycle(end - 1, end)) ++end;
    // Several of a wide window, in which the orbit may have moved to a like cycle.
    const std::size_t count = std::min<std::size_t>((end - first + 3) / 4, 5);
    for (std::size_t k = 0; k < count; ++k) {
      const std::size_t cell = first + (2 * k + 1) * (end - first) / (2 * count);
      if (period_of(cell) > 0 && period_of(cell) <= longest) cycles.push_back(cycle_at(cell));
    }
  }
  std::ranges::stable_sort(cycles, {}, &ScannedCycle::period);
  return cycles;
}

void Windows::for_each_edge(int longest, Bifurcations& found,
                            const std::function<bool(const ScannedCycle&)>& follow) const {
  constexpr long kDeep = 8, kReach = 3, kFailedRadius = 5;  // cells
  constexpr std::size_t kMostCurves = 500;
  struct Edge {
    long cell, axis, direction, depth;
  };
  const std::array<long, 2> points = {scanned_.axes[0].points, scanned_.axes[1].points};
  const auto index_along = [&](long cell, long axis) {
    return axis == 0 ? cell % points[0] : cell / points[0];
  };
  std::vector<Edge> edges;
  for (long cell = 0; cell < points[0] * points[1]; ++cell) {
    for (long side = 0; side < 4 && period_of(cell) > 0 && period_of(cell) <= longest; ++side) {
      Edge edge = {cell, side / 2, side % 2 * 2 - 1, 1};
      const long stride = edge.direction * (edge.axis == 0 ? 1 : points[0]);
      const auto exists = [&](long steps) {
        const long index = index_along(cell, edge.axis) + steps * edge.direction;
        return index >= 0 && index < points[edge.axis];
      };
      if (!exists(1) || same_cycle(cell, cell + stride)) continue;
      while (edge.depth < kDeep && exists(-edge.depth) &&
             same_cycle(cell - (edge.depth - 1) * stride, cell - edge.depth * stride))
        ++edge.depth;
      if (edge.depth > 1) edges.push_back(edge);
    }
  }
  std::ranges::stable_sort(
      edges, {}, [&](const Edge& edge) { return std::pair(-edge.depth, period_of(edge.cell)); });

  // A failure at one side of a narrow window says nothing about the other.
  Outlines outlines(scanned_);
  std::vector failed(4, Outlines(scanned_));
  std::size_t drawn = 0;
  for (const auto& [cell, axis, direction, depth] : edges) {
    for (; drawn < found.curves.size(); ++drawn) outlines.add(found.curves[drawn]);
    Outlines& failed_here = failed[2 * axis + (direction + 1) / 2];
    const long outside = cell + direction * (axis == 0 ? 1 : points[0]);
    const double time = time_of(cell);
    if (outlines.covers(cell, time) || outlines.covers(outside, time) ||
        failed_here.covers(cell, time))
      continue;
    if (drawn >= kMostCurves) {
      found.warnings.push_back(fmt::format(
          "the narrower windows are left out after {} curves; lower --period", kMostCurves));
      return;
    }
    ScannedCycle cycle = cycle_at(cell);
    cycle.axis = static_cast<int>(axis);
    cycle.beyond = value_on(scanned_.axes[axis],
                            static_cast<double>(index_along(cell, axis) + kReach * direction) /
                                static_cast<double>(points[axis] - 1));
    // In a coarse scan, that radius would hide whole windows.
    const long radius = std::min(kFailedRadius, std::min(points[0], points[1]) / 30);
    if (!follow(cycle)) failed_here.add(index_along(cell, 0), index_along(cell, 1), time, radius);
  }
}

}  // namespace lyapscan
