#include "analysis/equilibria/portrait.hpp"
#include "base/terminal.hpp"
#include "cli/bifurcations.hpp"
#include "cli/figure.hpp"
#include "cli/json.hpp"
#include "cli/options.hpp"
#include "io/csv.hpp"
#include "model/capabilities.hpp"

namespace lyapscan::cli {
namespace {

std::optional<int> control_parameter(const Study& study, const Arguments& arguments) {
  if (!arguments.has("control")) return std::nullopt;
  require(Feature::kEquilibriaInFull, study.model);
  const auto name = arguments.text("control");
  const auto index = index_of(study.model.parameters, name);
  if (!index)
    reject("--control {}: the model has no such parameter{}", name,
           suggest(name, study.model.parameters));
  return index;
}

std::string equilibria_csv(const Model& model, const std::vector<Equilibrium>& equilibria) {
  std::string text = "type,stable";
  for (const auto& name : model.state) text += ",state:" + name;
  const std::size_t roots = listed_roots(model);
  for (std::size_t k = 1; k <= roots; ++k)
    text += fmt::format(",eigenvalue_real:{0},eigenvalue_imag:{0}", k);
  for (const auto& each : equilibria) {
    text += fmt::format("\n{},{:d}", equilibrium_type_names()[static_cast<std::size_t>(each.type)],
                        each.stable());
    for (const double value : values_of(each.state)) text += "," + csv_number(value);
    for (const Complex& value : eigenvalues_in_file(each, model))
      text += "," + csv_number(value.real()) + "," + csv_number(value.imag());
  }
  return text + "\n";
}

int run_equilibria(const Arguments& arguments) {
  const Study study = study_from(arguments, Axes::kIgnored, "search");
  const auto control = control_parameter(study, arguments);
  backend_from(arguments);  // rejects a bad --threads
  if (arguments.has("plot")) require(Feature::kEquilibriaInFull, study.model);
  const Outputs outputs(arguments, "equilibria", study);
  const Equilibria all = find_equilibria(study);

  Json list = Json::array();
  std::string text =
      fmt::format("{}: {} equilibria\n", printable(study.model.name), all.found.size());
  for (const auto& equilibrium : all.found) {
    const auto state = values_of(equilibrium.state);
    const auto& type = equilibrium_type_names()[static_cast<std::size_t>(equilibrium.type)];
    list.push_back({{"state", json_named(study.model.state, state)},
                    {"eigenvalues", json_complex(equilibrium.eigenvalues)},
                    {"type", type},
                    {"stable", equilibrium.stable()}});
    text +=
        fmt::format("  {:<16}{}\n{:18}eigenvalues {}\n", type, text_named(study.model.state, state),
                    "", text_complex(equilibrium.eigenvalues));
    if (!control) continue;
    const int rank = controllability_rank(study, equilibrium.state, *control);
    list.back()["controllability_rank"] = rank;
    text += fmt::format("{:18}controllability rank {} of {}\n", "", rank, study.model.dimension());
  }
  warn(all.notes);
  Strings warnings = study.warnings;
  warnings.insert(warnings.end(), all.notes.begin(), all.notes.end());
  if (arguments.has("json")) {
    print_json(
        {{"equilibria", list}, {"warnings", warnings}, {"conserved", conserved_json(study)}});
  } else {
    print_text(text);
  }
  outputs.deliver([&](const Path& path, bool replace) {
    if (is_csv(path)) return write_file(path, equilibria_csv(study.model, all.found), replace);
    write_equilibria(path, replace, study, all.found);
  });
  return 0;
}

}  // namespace

Command equilibria_command() {
  return {"equilibria", "Fixed points, with their eigenvalues and types",
          "lyapscan equilibria fear --set b=25 --control b",
          study_options() + box_options() + time_option() +
              Options{{"--control", "PARAMETER",
                       "Add the controllability rank that OGY control needs"}} +
              output_options("Also write them, as HDF5 or .csv", Option::Count::kOptional) +
              plot_option() + threads_option(),
          run_equilibria};
}

}  // namespace lyapscan::cli
