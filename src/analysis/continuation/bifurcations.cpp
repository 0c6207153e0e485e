#include "analysis/continuation/bifurcations.hpp"

#include <algorithm>

#include "analysis/continuation/branches.hpp"
#include "analysis/continuation/repeats.hpp"
#include "analysis/cycles/cycles.hpp"
#include "analysis/equilibria/roots.hpp"
#include "analysis/equilibria/stability.hpp"
#include "base/waiting.hpp"
#include "model/capabilities.hpp"
#include "study/axes.hpp"

namespace lyapscan {
namespace {

// Result files store a type as its place in a list of the file's own.
double code_of(Strings& names, const std::string& name) {
  if (!index_of(names, name)) names.push_back(name);
  return index_of(names, name).value_or(0);
}

struct VertexColumns {
  std::vector<double> parameters, state, stable, type, period;
  std::vector<double> time, lowest, highest, real, imaginary;
  Strings types = {"none"};

  void add(const Vertex& vertex, const std::string& kind, int of_period) {
    parameters.insert(parameters.end(), vertex.parameters.begin(), vertex.parameters.end());
    state.insert(state.end(), vertex.state.begin(), vertex.state.end());
    stable.push_back(vertex.stable ? 1 : 0);
    type.push_back(code_of(types, kind));
    period.push_back(of_period);
    time.push_back(vertex.cycle_time);
    const bool cycle = vertex.cycle_time > 0;
    for (Eigen::Index i = 0; i < vertex.state.size(); ++i) {
      lowest.push_back((cycle ? vertex.lowest : vertex.state)[i]);
      highest.push_back((cycle ? vertex.highest : vertex.state)[i]);
      const Complex value =
          i < std::ssize(vertex.multipliers) ? vertex.multipliers[i] : Complex(NAN, NAN);
      real.push_back(value.real());
      imaginary.push_back(value.imag());
    }
  }

  void write(ResultFile& file, const std::string& name) const {
    file.add(Dimension::counting(name, type.size()));
    file.add_whole({name + "_type", "type", 0, {name}, Storage::kByte, types}, type);
    file.add_whole({name + "_period",
                    "period of the cycle; 1 for an equilibrium",
                    0,
                    {name},
                    Storage::kInteger},
                   period);
    file.add_whole({name + "_parameters", "parameters", 0, {name, "parameter"}}, parameters);
    file.add_whole({name + "_state", "state", 0, {name, "state"}}, state);
  }

  void write_cycles(ResultFile& file, const std::string& name) const {
    file.add_whole({name + "_cycle_time", "duration of the cycle", 0, {name}}, time);
    file.add_whole({name + "_state_min", "minimum over the cycle", 0, {name, "state"}}, lowest);
    file.add_whole({name + "_state_max", "maximum over the cycle", 0, {name, "state"}}, highest);
    const Strings each = {name, "multiplier"};
    file.add_whole({name + "_multiplier_real", "real part of each multiplier", 0, each}, real);
    file.add_whole({name + "_multiplier_imag", "imaginary part of each multiplier", 0, each},
                   imaginary);
  }
};

// A map's delay is a whole number of steps, so no branch leads from one value of it to the next.
void require_fixed_delays(const Study& study) {
  const Model& model = study.model;
  for (const Delays::Term& term : model.delays.terms) {
    for (const NodeId id : model.graph.needed_for(std::array{term.lag})) {
      const Node& node = model.graph[id];
      const auto axis = std::ranges::find(study.axes, node.index, &Axis::input);
      if (node.op != Op::kParameter || axis == study.axes.end()) continue;
      reject(term.place,
             "a map's delay is a whole number of steps, so bifurcations cannot be followed along "
             "{}; give it with --set, or use 'stability'",
             axis->name);
    }
  }
}

// Conserved totals are found with every delay at 0. If the rate of such a total has delayed terms,
// it is constant only together with an integral over the past. The initial state then does not say
// which equilibrium an orbit has.
void require_present_totals(const Study& study, const Conserved& conserved) {
  constexpr double kRounding = 1e-9;
  const int n = study.model.dimension();
  Equations equations(study);
  // A point inside the axes is used, since a delayed term may be switched off at a round value.
  equations.set_parameters(sample_inputs(study, 1));
  const VectorXd anywhere =
      RootFinder(equations).typical().cwiseProduct(VectorXd::LinSpaced(n, 0.7, 1.3));
  const MatrixXd slopes = equations.linearisation(anywhere).slopes;
  const MatrixXd delayed = slopes.rightCols(slopes.cols() - n);
  for (int k = 0; k < conserved.count(); ++k) {
    const auto weights = conserved.weights().row(k);
    if ((weights * delayed).norm() > kRounding * (weights.cwiseAbs() * delayed.cwiseAbs()).norm()) {
      reject(
          "{} is conserved only together with an integral over the past, so the equilibria depend "
          "on the whole history and form no branches; leave out a variable that nothing else uses",
          conserved.formula(k, study.model.state));
    }
  }
}

}  // namespace

std::string parameters_text(const Study& study, const Vertex& at) {
  Strings parts;
  for (std::size_t a = 0; a < at.parameters.size(); ++a)
    parts.push_back(fmt::format("{} = {:.8g}", study.axes[a].name, at.parameters[a]));
  return join(parts);
}

void add_point(Bifurcations& found, const Study& study, BifurcationPoint point) {
  // Where branches cross, a point is located to about 1e-8 of the axis, and its state to the square
  // root of that.
  constexpr double kSameParameter = 1e-8, kSameState = 1e-4;
  constexpr double kZeroState = 1e-7;  // of the initial value, for points at the origin
  const auto same = [&](const BifurcationPoint& known) {
    for (std::size_t a = 0; a < study.axes.size(); ++a) {
      const Axis& axis = study.axes[a];
      const double size = axis.log ? point.at.parameters[a] : axis.to - axis.from;
      if (std::abs(known.at.parameters[a] - point.at.parameters[a]) >
          kSameParameter * std::abs(size))
        return false;
    }
    const double size = known.at.state.norm() + point.at.state.norm();
    return known.type == point.type && known.period == point.period &&
           (known.at.state - point.at.state).norm() <=
               kSameState * size + kZeroState * std::abs(study.initial(0));
  };
  if (std::none_of(found.points.begin(), found.points.end(), same))
    found.points.push_back(std::move(point));
}

Bifurcations find_bifurcations(const Study& study, const BifurcationSearch& search) {
  constexpr int kSlices = 41;
  require(Feature::kBifurcations, study.model);
  require_grid(study, "bifurcations");
  require_parameter_axes(study, "bifurcations");
  if (study.axes.size() > 2)
    reject("bifurcations takes one axis or two, not {}", study.axes.size());
  for (const auto& axis : study.axes) {
    if (axis.from == axis.to)
      reject("the axis {} is a single value; give it with --set instead", axis.name);
  }
  const Model& model = study.model;
  if (model.flow && search.period > 1 && !search.cycles)
    reject("{} is a flow, so --period needs --cycles", model.name);
  if (!model.flow && search.cycles)
    reject("--cycles is for flows; for those of the map {}, give --period or --seeds", model.name);

  if (search.cycles || search.period > 1) require(Feature::kCycleBranches, model);
  if (!model.flow) require_fixed_delays(study);

  const Conserved conserved(study);
  if (model.delays.count() > 0 && conserved.count() > 0) require_present_totals(study, conserved);
  Bifurcations found;
  if (!search.cycles || !model.forced()) {
    const Waiting waiting(study.axes.size() == 1 ? "following branches"
                                                 : "following bifurcation curves");
    const BifurcationSearch own = model.flow ? BifurcationSearch() : search;
    found = study.axes.size() == 1 ? follow_branches(study, conserved, own, kSlices)
                                   : follow_curves(study, conserved, own);
  }
  if (search.cycles) follow_cycles(study, conserved, search, found);
  condense_repeats(found, study);
  if (study.axes.size() == 1)
    std::ranges::stable_sort(found.points, {},
                             [](const auto& point) { return point.at.parameters[0]; });
  const Strings notes = conserved.notes(model.state);
  found.warnings.insert(found.warnings.begin(), notes.begin(), notes.end());
  return found;
}

void write_bifurcations(const Path& path, bool replace, const Study& study,
                        const Bifurcations& found, const std::string& working) {
  const Strings axes = names_of_axes(study);
  StagedFile staged(path);
  auto file =
      ResultFile::create(staged.draft(), path,
                         {{}, {{"parameter", {}, axes}, {"state", {}, study.model.state}}, {}}, {});
  describe_result(file, "bifurcations", study);

  VertexColumns points, vertices;
  std::vector<double> coefficients, seconds, curves, ranges, logs;
  for (const auto& point : found.points) {
    points.add(point.at, point.type, point.period);
    coefficients.push_back(point.coefficient);
    seconds.push_back(point.second_coefficient);
  }
  for (std::size_t k = 0; k < found.curves.size(); ++k) {
    for (const auto& vertex : found.curves[k].vertices)
      vertices.add(vertex, found.curves[k].type, found.curves[k].period);
    curves.resize(vertices.type.size(), static_cast<double>(k + 1));
  }
  for (const auto& axis : study.axes) {
    ranges.insert(ranges.end(), {axis.from, axis.to});
    logs.push_back(axis.log ? 1 : 0);
  }
  points.write(file, "point");
  file.add_whole({"point_coefficient", "normal-form coefficient", 0, {"point"}}, coefficients);
  file.add_whole({"point_second_coefficient", "second normal-form coefficient", 0, {"point"}},
                 seconds);
  vertices.write(file, "vertex");
  if (std::ranges::any_of(vertices.time, [](double time) { return time > 0; })) {
    file.add(Dimension::counting("multiplier", study.model.state.size()));
    points.write_cycles(file, "point");
    vertices.write_cycles(file, "vertex");
  }
  file.add_whole(
      {"vertex_curve", "the curve that the vertex belongs to", 0, {"vertex"}, Storage::kInteger},
      curves);
  file.add_whole({"vertex_stable",
                  "1 if no eigenvalue but the critical ones is unstable",
                  0,
                  {"vertex"},
                  Storage::kByte},
                 vertices.stable);
  file.add(Dimension{"end", {}, {"from", "to"}});
  file.add_whole({"parameter_range", "the range that was searched", 0, {"parameter", "end"}},
                 ranges);
  file.add_whole({"parameter_log", "1 for a logarithmic axis", 0, {"parameter"}, Storage::kByte},
                 logs);
  file.set("warnings", join(found.warnings, "\n"));
  if (!working.empty()) file.set("working", working);
  file.set("complete", 1);
  file.close();
  staged.publish(replace);
}

}  // namespace lyapscan
