#include "analysis/ecology/conditions.hpp"

#include <algorithm>

namespace lyapscan {

// Each condition is read as the study's only observable, which gives it the study's names.
Conditions::Conditions(const Study& study, const Strings& texts) {
  for (const std::string& text : texts) {
    const Place place = {"--where " + text};
    Draft draft = Draft::parse(study_text(study), study.model.name, "");
    draft.replace("observe", {{"condition", place, {{text, place}, {}, false}}});
    const Model model = build_model(draft);
    const NodeId condition = model.observables[0];
    if (model.graph[condition].varies())
      reject(place, "a condition may use only the parameters, and definitions made of them");
    const auto compares = [&](NodeId id) { return is_comparison(model.graph[id].op); };
    if (std::ranges::none_of(model.graph.needed_for(model.observables), compares))
      reject(place, "a condition needs a comparison, as in --where 'r < 2*a'");
    tapes_.emplace_back(model.graph, model.observables);
  }
}

bool Conditions::hold_at(const std::vector<double>& inputs) {
  return std::ranges::all_of(tapes_, [&](Tape& tape) {
    tape.set_parameters(inputs.data());
    return tape[0] > 0;
  });
}

}  // namespace lyapscan
