#include "analysis/ecology/counterexamples.hpp"
#include "base/terminal.hpp"
#include "cli/cycles.hpp"
#include "cli/figure.hpp"
#include "cli/options.hpp"
#include "cluster/scripts.hpp"
#include "scan/fields.hpp"
#include "study/settings.hpp"

namespace lyapscan::cli {
namespace {

class FindReport {
 public:
  FindReport(const Study& study, const Arguments& arguments, Wanted wanted)
      : study_(study),
        model_(study.model),
        rows_(rows_of(study.model)),
        arguments_(arguments),
        wanted_(wanted) {}

  [[nodiscard]] Json json(const Findings& findings) const {
    Json all = {{"tried", findings.tried},
                {"sampled", findings.sampled},
                {"undecided", findings.undecided},
                {"unconfirmed", findings.unconfirmed},
                {"found", Json::array()}};
    if (wanted_ == Wanted::kRival) all["with_stable_equilibrium"] = findings.stable;
    for (const Find& find : findings.found) {
      Json evidence = Json::object();
      if (find.equilibrium) {
        evidence["equilibrium"] = {
            {"state", json_named(model_.state, values_of(find.equilibrium->state))},
            {"eigenvalues", json_complex(find.equilibrium->eigenvalues)}};
      }
      if (find.cycle) evidence["cycle"] = cycle_json(model_, *find.cycle);
      for (const Witness& orbit : find.orbits) evidence["orbits"].push_back(orbit_json(orbit));
      all["found"].push_back({{"parameters", json_named(model_.parameters, find.inputs)},
                              {"evidence", evidence},
                              {"command", command_for(find)}});
    }
    return all;
  }

  void print(const Findings& findings) const {
    const std::string& what = wanted_names()[static_cast<int>(wanted_)];
    print_out("{}: {} points tried", printable(model_.name), findings.tried);
    if (findings.sampled > findings.tried)
      print_out(", which are those of {} that meet the conditions", findings.sampled);
    if (wanted_ == Wanted::kRival)
      print_out("; {} have a stable interior equilibrium", findings.stable);
    print_out("\n");
    for (const Find& find : findings.found) print_find(what, find);
    if (findings.found.empty())
      print_out("No {} was found at these points. That is no proof that there is none.\n", what);
    if (findings.undecided > 0)
      print_out("At {} points some orbit was undecided, escaped or could not be followed.\n",
                findings.undecided);
    if (findings.unconfirmed > 0)
      print_out("At {} points a longer run or the reference did not bear out a find.\n",
                findings.unconfirmed);
  }

 private:
  [[nodiscard]] Strings extinct_in(const Witness& orbit) const {
    const bool all = regime_of(orbit.results[rows_.regime]) == Regime::kCollapsed;
    Strings names;
    for (int i = 0; i < rows_.n; ++i) {
      if (orbit.results[rows_.extinct + i] == 1 || (all && model_.positive[i]))
        names.push_back(model_.state[i]);
    }
    return names;
  }

  [[nodiscard]] Json orbit_json(const Witness& orbit) const {
    const std::span<const double> cell = orbit.results;
    return {{"initial", json_named(model_.state, orbit.start)},
            {"regime", regime_name(cell[rows_.regime])},
            {"period", static_cast<int>(cell[rows_.period])},
            {"lyapunov_max", json_number(cell[rows_.spectrum])},
            {"lyapunov_error", json_number(cell[rows_.error])},
            {"state_mean", json_named(model_.state, cell.subspan(rows_.mean, rows_.n))},
            {"extinct", extinct_in(orbit)}};
  }

  void print_find(const std::string& what, const Find& find) const {
    Strings values;
    for (const Axis& axis : study_.axes)
      values.push_back(fmt::format("{} = {:.7g}", axis.name, find.inputs[axis.input]));
    print_out("{} at {}, confirmed by the reference\n", what, join(values));
    if (find.equilibrium)
      print_out("  the equilibrium {} is stable\n",
                text_named(model_.state, values_of(find.equilibrium->state)));
    if (const auto& cycle = find.cycle) {
      print_out(
          "  {} {} at {}; {} {}\n", cycle->stable ? "a stable" : "an unstable",
          cycle->period() == 1 ? "equilibrium" : fmt::format("cycle of period {}", cycle->period()),
          text_named(model_.state, values_of(cycle->points[0])),
          cycle->period() == 1 ? "eigenvalues" : "multipliers", text_complex(cycle->multipliers));
    }
    for (const Witness& orbit : find.orbits) {
      const std::vector<double>& cell = orbit.results;
      print_out("  from {}: {}", text_named(model_.state, orbit.start),
                regime_name(cell[rows_.regime]));
      if (cell[rows_.period] > 1) print_out(", period {}", cell[rows_.period]);
      if (!std::isnan(cell[rows_.spectrum]))
        print_out(", largest exponent {:.4g}", cell[rows_.spectrum]);
      if (!extinct_in(orbit).empty()) print_out("; extinct: {}", join(extinct_in(orbit)));
      print_out("\n");
    }
    print_out("  {}\n", command_for(find));
  }

  // Numbers are written with all their digits, so that the command repeats the find exactly.
  [[nodiscard]] std::string command_for(const Find& find) const {
    const std::string source = arguments_.text("study");
    const char* command = !find.cycle                ? "orbit"
                          : find.cycle->period() > 1 ? "cycles"
                                                     : "equilibria";
    Strings words = {"lyapscan", command, source.starts_with('-') ? "./" + source : source};
    for (const std::string& value : arguments_.all("set"))
      words.insert(words.end(), {"--set", value});
    for (const Axis& axis : study_.axes)
      words.insert(words.end(),
                   {"--set", fmt::format("{}={}", axis.name, find.inputs[axis.input])});
    if (find.cycle && find.cycle->period() > 1)
      words.insert(words.end(), {"--period", std::to_string(find.cycle->period())});
    for (const Witness& orbit : find.orbits) {
      Strings start;
      for (int i = 0; i < rows_.n; ++i)
        start.push_back(fmt::format("{}={}", model_.state[i], orbit.start[i]));
      words.insert(words.end(), {"--start", join(start, ",")});
    }
    for (const Option& option : find.cycle ? Options() : run_options()) {
      if (arguments_.has(option.key()))
        words.insert(words.end(), {option.names, arguments_.text(option.key())});
    }
    // The run of a flow is fitted to the ranges here, but would be fitted to the one point there.
    if (!find.cycle && study_.time_hint) {
      words.insert(words.end(), {"--transient", fmt::format("{}", study_.settings.transient),
                                 "--duration", fmt::format("{}", study_.settings.duration)});
    }
    for (std::string& word : words) word = shell_word(word);
    return join(words, " ");
  }

  const Study& study_;
  const Model& model_;
  ResultRows rows_;
  const Arguments& arguments_;
  Wanted wanted_;
};

int run_find(const Arguments& arguments) {
  constexpr double kUsualStarts = 16, kFewStarts = 2, kUsualPeriod = 6, kLongestPeriod = 32,
                   kUsualFinds = 3, kMostFinds = 1000;
  const auto wanted =
      static_cast<Wanted>(parse_choice({arguments.text("what"), {"find " + arguments.text("what")}},
                                       "what to find", wanted_names()));
  const Study study = study_from(arguments);
  const bool needs_starts = wanted == Wanted::kMultistability || wanted == Wanted::kRival;
  const FindRequest request = {
      wanted,
      arguments.all("where"),
      static_cast<int>(arguments.has("starts") || study.settings.starts > 0 ? study.settings.starts
                       : needs_starts                                       ? kUsualStarts
                                                                            : kFewStarts),
      static_cast<int>(arguments.whole("period", kUsualPeriod, 1, kLongestPeriod)),
      static_cast<std::size_t>(arguments.whole("limit", kUsualFinds, 1, kMostFinds)),
      backend_from(arguments)};
  if (wanted == Wanted::kMultistability && request.starts == 0)
    reject("--starts 0: one orbit cannot show two attractors");
  const Outputs outputs(arguments, "find", study);
  const Findings findings = find_examples(study, request);
  if (findings.tried == 0)
    reject(
        "none of the {} points meets the conditions of --where; widen the ranges, or raise "
        "--samples",
        findings.sampled);
  const FindReport report(study, arguments, wanted);
  arguments.has("json") ? print_json(report.json(findings)) : report.print(findings);
  outputs.deliver([&](const Path& path, bool replace) {
    write_file(path, report.json(findings).dump(), replace);
  });
  return 0;
}

}  // namespace

Command find_command() {
  return {
      "find",
      "Look for parameters with chaos, multistability, extinction, or a rival to an equilibrium",
      "lyapscan find rival vigilance --vary r=1:12 --vary v=0:1 --vary a=0.5:2",
      Options{{"what", "chaos|multistability|extinction|rival", "What to look for",
               Option::Count::kRequired}} +
          study_options() + axis_options() +
          Options{
              {"--where", "CONDITION", "Try only the parameters at which this holds; repeatable",
               Option::Count::kRepeated},
              {"--starts", "N",
               "Also try N initial states at each point (16 for multistability and a rival, else "
               "2)"},
              {"--period", "N", "The longest period of a map's unstable rival (6)"},
              {"--limit", "N", "Stop after N finds (3)"}} +
          box_options() +
          output_options("Also write the result, as JSON", Option::Count::kOptional) +
          run_options() + backend_options(),
      run_find};
}

}  // namespace lyapscan::cli
