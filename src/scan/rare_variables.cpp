#include "scan/rare_variables.hpp"

#include "model/populations.hpp"
#include "scan/fields.hpp"

namespace lyapscan {

RareVariables::RareVariables(const Study& study) : study_(study) {
  if (study.model.flow) unlisted_ = unlisted_populations(study.model);
  // A reset may change a variable's sign, as it does the speed of a ball.
  if (!study.model.events.empty()) unlisted_.clear();
  std::erase_if(unlisted_, [&](int i) { return !(study.initial(i) > 0); });
}

void RareVariables::look_at(const Table& results, std::size_t column) {
  const ResultRows rows = rows_of(study_.model);
  const Regime regime = regime_of(results(rows.regime, column));
  // Below this share of its usual size, a step's error may be as large as the variable.
  const double rare = study_.settings.tolerance;
  bool is_affected = false;
  for (const int i : unlisted_) {
    const double least = results(rows.lowest + i, column);
    const double greatest = results(rows.highest + i, column);
    const bool comes_back = greatest > rare * study_.initial(i) && least < rare * greatest;
    if (regime != Regime::kDiverged && !comes_back) continue;
    found_.insert(i);
    is_affected = true;
  }
  cells_ += is_affected ? 1 : 0;
}

std::string RareVariables::warning() const {
  if (cells_ == 0) return "";
  Strings names;
  for (const int i : found_) names.push_back('"' + study_.model.state[i] + '"');
  return fmt::format(
      "{} may be wrong: a variable that cannot cross zero became rare or diverged, and only "
      "populations are followed accurately when rare. Add {} to the list 'positive' under [model]",
      cells_ == 1 ? "one result" : fmt::format("{} results", cells_), join(names));
}

}  // namespace lyapscan
