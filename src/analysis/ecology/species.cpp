#include "analysis/ecology/species.hpp"

#include <algorithm>
#include <cmath>

#include "expr/probe.hpp"
#include "model/populations.hpp"

namespace lyapscan {
namespace {

// Variables are made rare and not 0, since a term such as (1 - exp(-y))/y has no value at 0. A
// value below `kVanished` then vanishes at least in proportion to them.
constexpr double kRare = 1e-30, kVanished = 1e-22;

int variable_of(const Model& model, const Node& leaf) {
  const int n = model.dimension();
  return leaf.index < n ? leaf.index : model.delays.terms[leaf.index - n].variable;
}

bool is_in(const std::vector<int>& set, int i) { return std::ranges::count(set, i) > 0; }

// Whether variable i stays rare while the variables of `rare` are, in its equation and in all
// events.
bool stays_rare(const Model& model, int i, const std::vector<int>& rare) {
  Probe probe(model.graph, [&](const Node& leaf) {
    const bool is_rare = leaf.op == Op::kState && is_in(rare, variable_of(model, leaf));
    return arbitrary_value(leaf) * (is_rare ? kRare : 1);
  });
  std::vector<NodeId> formulas = {model.equations[i]};
  if (model.noise.draws() > 0) formulas.push_back(model.noise.equations[i]);
  for (const Event& event : model.events) formulas.push_back(event.state[i]);
  return std::ranges::all_of(formulas, [&](NodeId id) { return std::abs(probe[id]) < kVanished; });
}

// Among variables that can be rare together, these are the sets whose members all feed each other.
std::vector<std::vector<int>> life_cycles_among(const Model& model, const std::vector<int>& rare) {
  const std::size_t count = rare.size();
  std::vector feeds(count, std::vector<bool>(count));
  for (std::size_t from = 0; from < count; ++from) {
    std::vector<int> others = rare;
    std::erase(others, rare[from]);
    for (std::size_t to = 0; to < count; ++to)
      feeds[from][to] = !stays_rare(model, rare[to], others);
  }
  for (std::size_t via = 0; via < count; ++via) {
    for (std::size_t from = 0; from < count; ++from) {
      for (std::size_t to = 0; to < count && feeds[from][via]; ++to)
        feeds[from][to] = feeds[from][to] || feeds[via][to];
    }
  }
  std::vector<std::vector<int>> cycles;
  for (std::size_t first = 0; first < count; ++first) {
    std::vector<int> stages;
    for (std::size_t k = 0; k < count; ++k) {
      if (feeds[first][k] && feeds[k][first]) stages.push_back(rare[k]);
    }
    const auto stays = [&](int i) { return stays_rare(model, i, stages); };
    if (!stages.empty() && stages[0] == rare[first] && std::ranges::all_of(stages, stays))
      cycles.push_back(stages);
  }
  return cycles;
}

}  // namespace

std::vector<Species> species_of(const Model& model) {
  const std::vector<int> unlisted = unlisted_populations(model);
  std::vector<Species> all;
  std::vector<int> stages;
  for (int i = 0; i < model.dimension(); ++i) {
    if (!model.positive[i] && !is_in(unlisted, i)) continue;
    if (stays_rare(model, i, {i})) {
      all.push_back({model.state[i], {i}});
    } else {
      stages.push_back(i);
    }
  }
  // A variable that is fed from outside the set can be no stage, and nor can those that it feeds.
  for (std::size_t before = 0; before != stages.size();) {
    before = stages.size();
    std::erase_if(stages, [&, rare = stages](int i) { return !stays_rare(model, i, rare); });
  }
  for (const auto& cycle : life_cycles_among(model, stages))
    all.push_back({model.state[cycle[0]], cycle});
  std::ranges::sort(all, {}, &Species::variables);
  return all;
}

bool vanishes_slowly(const Model& model, int variable) {
  constexpr double kSmall = 1e-6;  // even a cube root of `kRare` is far below this
  Probe probe(model.graph, [&](const Node& leaf) {
    return leaf.op == Op::kState && variable_of(model, leaf) == variable ? kRare
                                                                         : arbitrary_value(leaf);
  });
  const double size = std::abs(probe[model.equations[variable]]);
  return size >= kVanished && size < kSmall;
}

bool has_every_species(const std::vector<Species>& species, std::span<const double> state) {
  return std::ranges::all_of(species, [&](const Species& each) {
    return std::ranges::any_of(each.variables, [&](int i) { return state[i] != 0; });
  });
}

Strings names_in(const std::vector<Species>& species, Community community) {
  Strings names;
  for (std::size_t k = 0; k < species.size(); ++k) {
    if (has_species(community, k)) names.push_back(species[k].name);
  }
  return names;
}

bool depends_on_ratios(const Model& model, const std::vector<Species>& species,
                       Community residents) {
  for (std::size_t k = 0; k < species.size(); ++k) {
    const auto growth_beside = [&](double others) {
      Probe probe(model.graph, [&](const Node& leaf) {
        for (std::size_t j = 0; j < species.size() && leaf.op == Op::kState; ++j) {
          if (!has_species(residents, j) && is_in(species[j].variables, variable_of(model, leaf)))
            return arbitrary_value(leaf) * (j == k ? kRare : others);
        }
        return arbitrary_value(leaf);
      });
      double growth = 0;
      for (const int i : species[k].variables) {
        growth += probe[model.equations[i]] / kRare;
        for (const Event& event : model.events) growth += probe[event.state[i]] / kRare;
      }
      return growth;
    };
    constexpr double kRounding = 1e-9;  // the growth rates at arbitrary values are of order 1
    if (!has_species(residents, k) &&
        !(std::abs(growth_beside(kRare) - growth_beside(2 * kRare)) < kRounding))
      return true;
  }
  return false;
}

bool grows_from_its_past(const Model& model, const Species& species) {
  if (model.delays.count() == 0) return false;
  const auto rare_by = [&](double past_factor) {
    return Probe(model.graph, [&, past_factor](const Node& leaf) {
      if (leaf.op != Op::kState || !is_in(species.variables, variable_of(model, leaf)))
        return arbitrary_value(leaf);
      return kRare * (leaf.index < model.dimension() ? 1 : past_factor);
    });
  };
  Probe once = rare_by(1), twice = rare_by(2);
  return std::ranges::any_of(species.variables, [&](int i) {
    const NodeId equation = model.delays.equations[i];
    return std::abs(once[equation] - twice[equation]) > kRare * 1e-9;  // beyond rounding
  });
}

}  // namespace lyapscan
