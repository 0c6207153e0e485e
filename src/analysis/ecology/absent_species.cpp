#include "analysis/ecology/absent_species.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "analysis/ecology/community_model.hpp"
#include "analysis/ecology/invasion.hpp"
#include "backend/scanner.hpp"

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

}  // namespace lyapscan
