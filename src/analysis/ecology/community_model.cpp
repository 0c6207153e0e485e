#include "analysis/ecology/community_model.hpp"

#include <algorithm>

namespace lyapscan {
namespace {

// This is far too small to affect a resident. Yet products of several rare species do not
// underflow, which would send the orbit to the slow wide numbers.
constexpr const char* kRareSize = "1e-40";

// Edits the text of a study. Every formula that goes in is made of the study's own formulas and
// names, and is parsed again like any other.
class CommunityEditor {
 public:
  CommunityEditor(const Study& study, const std::vector<Species>& species, Community residents)
      : study_(study),
        model_(study.model),
        draft_(Draft::parse(study_text(study), study.model.name, "")),
        state_(model_.state) {
    for (const char* table : {"observe", "extinction", "box", "search"}) draft_.replace(table, {});
    for (const char* key : {"keep", "keep_at", "starts", "follow", "settle", "precision",
                            "target_error", "exponents", "spike_variable", "spike_threshold"})
      draft_.erase("scan", key);
    positive_ = model_.positive;
    for (std::size_t k = 0; k < species.size(); ++k) {
      for (const int i : species[k].variables) {
        positive_[i] = true;
        if (has_species(residents, k) && !(study.initial(i) > 0))
          set("initial", state_[i], kUsualStart);
      }
      if (!has_species(residents, k)) missing_.push_back(species[k]);
    }
  }

  Study with_invaders() {
    // The size is a parameter. With a constant, a term such as 1 - exp(-y) would be 0 at all
    // values, and would not be rewritten to keep its digits.
    set("parameters", rare_, kRareSize);
    for (const Species& invader : missing_) {
      if (grows_from_its_past(model_, invader)) {
        reject(
            "when {} is rare its growth depends on its own past, and the invasion rate of such a "
            "species cannot be computed; 'stability' gives it at an equilibrium",
            invader.name);
      }
      make_linear(invader);
    }
    return built();
  }

  std::optional<Study> without_invaders() {
    for (const Species& invader : missing_) {
      for (const int i : invader.variables) {
        take_out(i);
        set("model.define", model_.state[i], kRareSize);
        state_[i].clear();
      }
    }
    if (std::ranges::all_of(state_, &std::string::empty)) return std::nullopt;
    // An event must change something, so one that set only an invader sets a resident to itself.
    const std::string resident = *std::ranges::find_if_not(state_, &std::string::empty);
    for (std::size_t k = 0; k < model_.events.size(); ++k) {
      if (draft_.entries(resets_of(k)).empty()) set(resets_of(k), resident, resident);
    }
    draft_.erase("scan", "realisations");
    draft_.erase("model", "forcing_period");
    return built();
  }

 private:
  static constexpr const char* kUsualStart = "0.1";  // of a resident that the study starts at 0

  static std::string resets_of(std::size_t event) { return event_table(event) + ".set"; }

  void set(const std::string& table, const std::string& key, const std::string& text) {
    const Place place = {model_.name};
    draft_.set(table, {key, place, {{text, place}, {}, false}});
  }

  [[nodiscard]] std::string unused_name(std::string name) const {
    const std::string text = study_text(study_);
    while (text.find(name) != std::string::npos) name += "_";
    return name;
  }

  void take_out(int i) {
    for (const char* table : {"model.equations", "initial", "history"})
      draft_.erase(table, model_.state[i]);
    for (std::size_t k = 0; k < model_.events.size(); ++k)
      draft_.erase(resets_of(k), model_.state[i]);
  }

  void make_linear(const Species& invader) {
    // The usual run of a flow is about this many units of its own time scale. The check on the size
    // then acts as quickly as the residents move.
    constexpr double kUnitsInRun = 2000;
    Strings stages;
    for (const int i : invader.variables)
      stages.push_back(state_[i] = unused_name("scaled_" + model_.state[i]));
    const std::string size = "(" + join(stages, " + ") + ")";
    const std::string rate =
        model_.flow ? fmt::format("{0}*({1} - 1/{1})", kUnitsInRun / study_.settings.duration, size)
                    : "log" + size;
    set("observe", unused_name("rate_" + invader.name), rate);
    for (const int i : invader.variables) {
      const std::string &name = model_.state[i], &own = state_[i];
      take_out(i);
      const std::string linear = fmt::format("({})/{}", model_.equation_texts[i].second, rare_);
      // A map's share must vanish with its variable, for only then is a term such as 1 - exp(-y)
      // rewritten so that it keeps its digits. That of a single stage has no slope, which is
      // quicker.
      const std::string share = model_.flow          ? own
                                : stages.size() == 1 ? fmt::format("({} > 0)", own)
                                                     : fmt::format("{}/({} + 1e-100)", own, size);
      set("model.define", name, fmt::format("{}*{}", rare_, share));
      set("model.equations", own,
          model_.flow ? fmt::format("{} - {}*{}", linear, rate, own) : linear);
      set("initial", own, "1");
      for (std::size_t k = 0; k < model_.events.size(); ++k) {
        for (const auto& [variable, value] : model_.events[k].set_texts) {
          if (variable == name) set(resets_of(k), own, fmt::format("({})/{}", value, rare_));
        }
      }
    }
  }

  Study built() {
    const Place place = {model_.name};
    Value state = {{"", place}, {}, true}, positive = state;
    for (std::size_t i = 0; i < state_.size(); ++i) {
      if (state_[i].empty()) continue;
      state.items.push_back({state_[i], place});
      if (positive_[i]) positive.items.push_back({state_[i], place});
    }
    draft_.set("model", {"state", place, state});
    draft_.set("model", {"positive", place, positive});
    return build_study(draft_);
  }

  const Study& study_;
  const Model& model_;
  Draft draft_;
  Strings state_;  // the new names; that of a variable which is left out is empty
  std::string rare_ = unused_name("rare_size");
  std::vector<bool> positive_;
  std::vector<Species> missing_;
};

}  // namespace

Study with_rare_invaders(const Study& study, const std::vector<Species>& species,
                         Community residents) {
  return CommunityEditor(study, species, residents).with_invaders();
}

std::optional<Study> residents_alone(const Study& study, const std::vector<Species>& species,
                                     Community residents) {
  return CommunityEditor(study, species, residents).without_invaders();
}

}  // namespace lyapscan
