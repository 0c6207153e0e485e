#include "analysis/continuation/diagram_file.hpp"

#include <algorithm>

#include "analysis/equilibria/stability.hpp"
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

void write_check(ResultFile& file, const ScanCheck& check) {
  std::vector<double> reasons, parameters;
  for (const ScanCheck::Edge& edge : check.edges) {
    reasons.push_back(static_cast<double>(edge.reason));
    parameters.insert(parameters.end(), edge.parameters.begin(), edge.parameters.end());
  }
  file.add(Dimension::counting("edge", reasons.size()));
  file.add_whole({"edge_reason",
                  "why two neighbouring cells of the scan differ",
                  0,
                  {"edge"},
                  Storage::kByte,
                  edge_reason_names()},
                 reasons);
  file.add_whole({"edge_parameters", "midway between the two cells", 0, {"edge", "parameter"}},
                 parameters);
  file.set("checked_cells", check.cells);
  file.set("undecided_cells", check.undecided_cells);
}

}  // namespace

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
  if (found.check) write_check(file, *found.check);
  file.set("warnings", join(found.warnings, "\n"));
  if (!working.empty()) file.set("working", working);
  file.set("complete", 1);
  file.close();
  staged.publish(replace);
}

}  // namespace lyapscan
