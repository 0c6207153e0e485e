#include "analysis/ecology/absent_species.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "analysis/ecology/community_model.hpp"
#include "analysis/ecology/invasion.hpp"
#include "scan/fields.hpp"

namespace lyapscan {
namespace {

std::vector<double> results_of_own_orbit(const Study& study, BackendChoice choice) {
  if (choice.name == "auto") choice.name = "cpu";  // it is faster for one orbit
  choice.cells = 1;
  Table inputs(static_cast<int>(study.inputs.size()), 1);
  inputs.set_column(0, study.inputs);
  return Scanner(study, choice).run(study.settings, inputs).column(0);
}

}  // namespace

std::optional<AbsentSpecies> follow_without_absent_species(const Study& study,
                                                           const BackendChoice& choice) {
  const Model& model = study.model;
  // A history can bring back a species that is 0 at the start.
  const auto starts_at_zero = [&](int i) {
    return model.positive[i] && study.initial(i) == 0 &&
           (model.delays.history.empty() || model.delays.history[i] == kNoNode);
  };
  bool has_zero = false;
  for (int i = 0; i < model.dimension(); ++i) has_zero = has_zero || starts_at_zero(i);
  if (!has_zero) return std::nullopt;

  // Only the absent species need names here, so the others count as part of their environment.
  std::vector<Species> absent;
  AbsentSpecies found;
  for (const Species& each : species_of(model)) {
    const bool is_absent = std::ranges::all_of(each.variables, starts_at_zero);
    if (is_absent) absent.push_back(each);
    (is_absent ? found.absent : found.residents).push_back(each.name);
  }
  if (absent.empty() || absent.size() > std::numeric_limits<Community>::digits) return std::nullopt;
  found.rates = found.errors = std::vector<double>(absent.size(), NAN);
  try {
    found.alone = residents_alone(study, absent, 0);
    if (found.alone) found.results = results_of_own_orbit(*found.alone, choice);
    if (depends_on_ratios(model, absent, 0)) return found;
    const Study invaded = with_rare_invaders(study, absent, 0);
    const auto evidence = evidence_of(invaded, absent, 0, results_of_own_orbit(invaded, choice));
    std::tie(found.rates, found.errors) = std::pair(evidence.rates, evidence.errors);
  } catch (const InputError&) {
    // The orbit itself is sound, so it is reported with rates that are unknown.
    if (found.results.empty()) found.alone.reset();
  }
  return found;
}

void add_absent_species(ResultWriter& result, const Orbits& orbits, const BackendChoice& choice) {
  Study study = orbits.study();
  const int n = study.model.dimension();
  const std::size_t starts = orbits.inputs().columns();
  Table values(n + 1, starts);
  std::ranges::fill(values.values(), NAN);
  bool has_any = false;
  for (std::size_t start = 0; start < starts; ++start) {
    study.inputs = orbits.inputs().column(start);
    const auto found = follow_without_absent_species(study, choice);
    values(n, start) = found && found->alone ? found->results[rows_of(found->alone->model).regime]
                                             : orbits.results()(rows_of(study.model).regime, start);
    for (std::size_t k = 0; found && k < found->absent.size(); ++k)
      values(variable_index(study.model, found->absent[k], {}), start) = found->rates[k];
    has_any = has_any || found;
  }
  if (!has_any) return;
  const std::array fields = {
      Field{"invasion_rate", "growth rate of a species that is absent", 0, {"state"}},
      Field{"resident_regime",
            "regime without the absent species",
            n,
            {},
            Storage::kByte,
            regime_names()}};
  for (const Field& field : fields) result.add(field);
  result.write(fields, orbits.tiling()[0], values);
}

}  // namespace lyapscan
