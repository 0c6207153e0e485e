#include "cli/bifurcations.hpp"

#include "analysis/continuation/diagram_file.hpp"
#include "analysis/continuation/windows.hpp"
#include "base/terminal.hpp"
#include "cli/figure.hpp"
#include "cli/json.hpp"
#include "cli/options.hpp"
#include "cli/working.hpp"
#include "io/csv.hpp"
#include "model/angles.hpp"
#include "model/capabilities.hpp"
#include "scan/time_scale.hpp"
#include "study/axes.hpp"

namespace lyapscan::cli {
namespace {

void print_check(const Study& study, const ScanCheck& check) {
  // In the order of EdgeReason.
  const Strings meanings = {study.axes.size() == 1 ? "at a point" : "on a curve",
                            "where an attractor goes on, but the orbit jumps to another",
                            "where a cycle only gains a maximum",
                            "where the attractor leaves the search box",
                            "of cycles or tori that were not followed",
                            "of windows that were left out",
                            "unexplained"};
  print_out("Checked against a scan of {} cells, of which {} are undecided. It has {} edge{}{}\n",
            check.cells, check.undecided_cells, check.edges.size(),
            check.edges.size() == 1 ? "" : "s", check.edges.empty() ? "." : ":");
  for (std::size_t k = 0; k < meanings.size(); ++k) {
    if (const long count = check.count(static_cast<EdgeReason>(k)); count > 0)
      print_out("  {:>6} {}\n", count, meanings[k]);
  }
}

Json check_json(const Study& study, const ScanCheck& check) {
  Json edges = Json::object();
  for (const ScanCheck::Edge& edge : check.edges) {
    Json& like = edges[edge_reason_names()[static_cast<int>(edge.reason)]];
    for (std::size_t a = 0; a < study.axes.size(); ++a)
      like[study.axes[a].name].push_back(edge.parameters[a]);
  }
  return {{"cells", check.cells}, {"undecided_cells", check.undecided_cells}, {"edges", edges}};
}

// Whether a curve's first and last parameters are the same when printed, as on a closed curve.
bool comes_back(const Study& study, const BifurcationCurve& curve) {
  const auto text_of = [&](const Vertex& at) {
    return text_named(names_of_axes(study), at.parameters, 5);
  };
  return text_of(curve.vertices.front()) == text_of(curve.vertices.back());
}

void print_bifurcations(const Study& study, const Bifurcations& found, bool with_working) {
  const Strings axes = names_of_axes(study);
  const auto of_period = [](int period) {
    return period > 1 ? fmt::format(", period {}", period) : "";
  };
  const std::size_t curves = found.curves.size(), points = found.points.size();
  const char* noun = axes.size() == 1 ? (curves == 1 ? "branch" : "branches")
                     : curves == 1    ? "curve"
                                      : "curves";
  print_out("{}: {} {}, {} special point{}\n", study.model.name, curves, noun, points,
            points == 1 ? "" : "s");
  for (const auto& curve : found.curves) {
    if (axes.size() == 2 && comes_back(study, curve)) {
      Strings extents;
      for (const int a : {0, 1}) {
        const auto [low, high] = std::ranges::minmax(
            curve.vertices, {}, [a](const Vertex& at) { return at.parameters[a]; });
        extents.push_back(
            fmt::format("{} = {:.5g} to {:.5g}", axes[a], low.parameters[a], high.parameters[a]));
      }
      print_out("  {:<20}curve back to its start, over {}{}\n", curve.type, join(extents),
                of_period(curve.period));
    } else if (axes.size() == 2) {
      print_out("  {:<20}curve from {} to {}{}\n", curve.type,
                text_named(axes, curve.vertices.front().parameters, 5),
                text_named(axes, curve.vertices.back().parameters, 5), of_period(curve.period));
    } else if (curve.vertices[0].cycle_time > 0) {
      const auto [low, high] = std::ranges::minmax(curve.vertices, {}, &Vertex::parameters);
      print_out("  {:<20}over {} to {:.9g}{}\n", "branch of cycles",
                text_named(axes, low.parameters, 9), high.parameters[0], of_period(curve.period));
    }
  }
  for (const auto& point : found.points) {
    print_out("  {:<20}{} at {}{}", point.type, text_named(axes, point.at.parameters, 9),
              text_named(study.model.state, values_of(point.at.state)), of_period(point.period));
    if (!point.criticality.empty()) print_out("; {}", point.criticality);
    if (!point.normal_form.empty()) {
      print_out("; {}; coefficient {:.7g}", coefficients_text(point.normal_form),
                point.coefficient);
      if (!std::isnan(point.second_coefficient)) print_out(" and {:.7g}", point.second_coefficient);
    } else if (!std::isnan(point.second_coefficient)) {
      print_out("; a = {:.7g}, b = {:.7g}", point.coefficient, point.second_coefficient);
    } else if (!point.criticality.empty() || point.type == "cusp") {
      print_out("{} coefficient {:.7g}", point.type == "cusp" ? ";" : ",", point.coefficient);
    }
    if (point.at.cycle_time > 0) print_out("; time {:.9g}", point.at.cycle_time);
    if (point.type == "homoclinic")
      print_out(" and growing: the branch ends near a homoclinic loop");
    print_out("\n");
    if (const auto working = with_working ? working_of(study, point) : std::nullopt)
      print_working(study, *working);
  }
  if (found.check) print_check(study, *found.check);
}

// The special points come first, and have no number of a curve. The unexplained edges come last.
std::string bifurcations_csv(const Study& study, const Bifurcations& found) {
  Strings header = {"curve", "type", "period"};
  for (const auto& axis : study.axes) header.push_back(axis.name);
  for (const auto& name : study.model.state) header.push_back("state:" + name);
  std::string text = join(header, ",") + ",cycle_time,stable,criticality,coefficient\n";
  const auto place = [](const Vertex& at) {
    Strings values;
    for (const double value : at.parameters) values.push_back(csv_number(value));
    for (const double value : values_of(at.state)) values.push_back(csv_number(value));
    return join(values, ",") + "," + csv_number(at.cycle_time);
  };
  for (const auto& point : found.points) {
    text += fmt::format(",{},{},{},,{},{}\n", point.type, point.period, place(point.at),
                        point.criticality, csv_number(point.coefficient));
  }
  for (std::size_t k = 0; k < found.curves.size(); ++k) {
    const auto& curve = found.curves[k];
    for (const Vertex& at : curve.vertices)
      text += fmt::format("{},{},{},{},{:d},,\n", k + 1, curve.type, curve.period, place(at),
                          at.stable);
  }
  if (!found.check) return text;
  for (const auto& edge : found.check->edges) {
    if (edge.reason != EdgeReason::kUnexplained) continue;
    const VectorXd no_state = VectorXd::Constant(study.model.dimension(), NAN);
    text += fmt::format(",unexplained_edge,,{},,,\n", place({edge.parameters, no_state}));
  }
  return text;
}

int run_bifurcations(const Arguments& arguments) {
  constexpr double kLongestPeriod = 64, kMostScanPoints = 2000;
  Study study = study_from(arguments, Axes::kRanges, "search");
  require(Feature::kBifurcations, study.model);
  for (Axis& axis : study.axes) axis.listed = nullptr;  // only its range counts
  // A model with impulses has no equilibria, so its cycles need not be asked for.
  BifurcationSearch search = {.cycles = arguments.has("cycles") || study.model.has_impulses() ||
                                        (study.model.flow && arguments.has("seeds")),
                              .threads = backend_from(arguments).threads};
  if (arguments.has("check")) {
    search.scan_points = static_cast<int>(arguments.whole("check", 0, 0, kMostScanPoints));
    if (search.scan_points == 1) reject("--check 1: a scan needs two points or more; 0 runs none");
    if (arguments.has("seeds"))
      reject("--check sets the size of a scan that --seeds replaces, so give only one of them");
  }
  if (search.cycles || arguments.has("seeds")) require(Feature::kCycleBranches, study.model);
  if (search.cycles) {
    // Orbits are followed too, so the study needs what loading it for equilibria left out.
    infer_angles(study.model, study.settings);
    if (study.time_hint) fit_run_to_time_scale(study);
  }
  const double usual_period = search.cycles            ? (study.axes.size() == 1 ? 8 : 4)
                              : arguments.has("seeds") ? 16
                                                       : 1;
  search.period = static_cast<int>(arguments.whole("period", usual_period, 1, kLongestPeriod));
  const Outputs outputs(arguments, "bifurcations", study);
  std::optional<Windows> seeds;
  if (const auto name = arguments.text("seeds"); !name.empty())
    search.seeds = &seeds.emplace(study, ResultFile::open(name), name);
  Bifurcations found = find_bifurcations(study, search);
  warn(found.warnings);
  // The study's own were printed when it was loaded, but belong in the result too.
  found.warnings.insert(found.warnings.begin(), study.warnings.begin(), study.warnings.end());
  const bool with_working = arguments.has("working");
  Json all = bifurcations_json(study, found);
  for (std::size_t k = 0; with_working && k < found.points.size(); ++k) {
    if (const auto working = working_of(study, found.points[k]))
      all["points"][k]["working"] = working_json(study, *working);
  }
  arguments.has("json") ? print_json(all) : print_bifurcations(study, found, with_working);
  outputs.deliver([&](const Path& path, bool replace) {
    if (path.extension() == ".json") return write_file(path, all.dump(), replace);
    if (is_csv(path)) return write_file(path, bifurcations_csv(study, found), replace);
    write_bifurcations(path, replace, study, found, with_working ? all["points"].dump() : "");
  });
  return 0;
}

}  // namespace

Json conserved_json(const Study& study) {
  const Conserved conserved(study);
  Json list = Json::array();
  for (int k = 0; k < conserved.count(); ++k) {
    const VectorXd weights = conserved.weights().row(k);
    list.push_back({{"formula", conserved.formula(k, study.model.state)},
                    {"weights", json_named(study.model.state, values_of(weights))},
                    {"value", conserved.totals()[k]}});
  }
  return list;
}

Json bifurcations_json(const Study& study, const Bifurcations& found) {
  const Strings axes = names_of_axes(study);
  const auto place = [&](const Vertex& at) -> Json {
    return {{"parameters", json_named(axes, at.parameters)},
            {"state", json_named(study.model.state, values_of(at.state))}};
  };
  Json all = {{"points", Json::array()},
              {"curves", Json::array()},
              {"warnings", found.warnings},
              {"conserved", conserved_json(study)}};
  if (found.check) all["check"] = check_json(study, *found.check);
  for (const auto& point : found.points) {
    Json entry = {{"type", point.type}};
    entry.update(place(point.at));
    entry.update({{"coefficient", json_number(point.coefficient)},
                  {"criticality", point.criticality.empty() ? Json() : Json(point.criticality)},
                  {"period", point.period},
                  {"eigenvalues", json_complex(point.eigenvalues)}});
    if (!std::isnan(point.second_coefficient))
      entry["second_coefficient"] = json_number(point.second_coefficient);
    if (!point.normal_form.empty()) entry["normal_form"] = coefficients_json(point.normal_form);
    if (point.at.cycle_time > 0) {
      entry.update({{"cycle_time", point.at.cycle_time},
                    {"state_min", json_named(study.model.state, values_of(point.at.lowest))},
                    {"state_max", json_named(study.model.state, values_of(point.at.highest))},
                    {"multipliers", json_complex(point.at.multipliers)}});
    }
    all["points"].push_back(std::move(entry));
  }
  for (const auto& curve : found.curves) {
    Json entry = {{"type", curve.type}, {"period", curve.period}};
    const auto column = [&](const auto& value_of) {
      Json::array_t values;
      for (const auto& vertex : curve.vertices) values.emplace_back(value_of(vertex));
      return values;
    };
    for (std::size_t a = 0; a < axes.size(); ++a)
      entry["parameters"][axes[a]] = column([&](const Vertex& v) { return v.parameters[a]; });
    for (int i = 0; i < study.model.dimension(); ++i)
      entry["state"][study.model.state[i]] = column([&](const Vertex& v) { return v.state[i]; });
    entry["stable"] = column([](const Vertex& v) { return v.stable; });
    if (curve.vertices[0].cycle_time > 0) {
      entry["cycle_time"] = column([](const Vertex& v) { return v.cycle_time; });
      for (int i = 0; i < study.model.dimension(); ++i) {
        entry["state_min"][study.model.state[i]] =
            column([&](const Vertex& v) { return v.lowest[i]; });
        entry["state_max"][study.model.state[i]] =
            column([&](const Vertex& v) { return v.highest[i]; });
      }
      entry["multipliers"] = column([](const Vertex& v) { return json_complex(v.multipliers); });
    }
    all["curves"].push_back(std::move(entry));
  }
  return all;
}

Command bifurcations_command() {
  return {
      "bifurcations",
      "One axis: branches and bifurcation points. Two: curves and their special points",
      "lyapscan bifurcations vigilance --axis v=0:5 -o branches.h5",
      study_options() +
          Options{{"--axis", "NAME=FROM:TO", "A range; give one or two. Replaces the study's axes",
                   Option::Count::kRepeated}} +
          box_options() + time_option() +
          Options{{"--cycles", "", "Also follow a flow's cycles"},
                  {"--working", "",
                   "For each point, also give the Jacobian, its polynomial, the crossing speed, "
                   "and g20, g11, g02 and g21"},
                  {"--seeds", "FILE",
                   "Follow the cycles in this scan's result, and so outline its windows"},
                  {"--check", "N",
                   "Check the diagram against a scan with N points on each axis; 0 for no scan"},
                  {"--period", "N",
                   "Also follow a map's cycles whose period divides N (1). With --cycles or "
                   "--seeds, the longest period"}} +
          output_options("Also write them, as HDF5 or .json for 'plot --curves', or as .csv",
                         Option::Count::kOptional) +
          plot_option() + threads_option(),
      run_bifurcations};
}

}  // namespace lyapscan::cli
