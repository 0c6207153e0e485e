#include "analysis/ecology/permanence.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace lyapscan {
namespace {

// A community that persists, and the missing species whose rates have a clear sign.
struct GraphNode {
  Community residents, growing, declining;
};

bool is_within(Community part, Community whole) { return (part & ~whole) == 0; }

// The newcomers must be able to invade `from`, and those that are lost unable to come back to `to`.
bool has_edge(const GraphNode& from, const GraphNode& to) {
  return from.residents != to.residents &&
         is_within(to.residents & ~from.residents, from.growing) &&
         is_within(from.residents & ~to.residents, to.declining);
}

// Nodes with no way out are removed until none is left, or the rest hold a cycle.
bool has_cycle(std::vector<GraphNode> nodes) {
  for (std::size_t before = 0; before != nodes.size();) {
    before = nodes.size();
    std::erase_if(nodes, [all = nodes](const GraphNode& from) {
      return std::ranges::none_of(all, [&](const GraphNode& to) { return has_edge(from, to); });
    });
  }
  return !nodes.empty();
}

// Among any set of species, one community should resist all the others of that set. If two do, an
// unstable community lies between their basins. If none does, an attractor has been missed. The
// criterion needs the rates of those too, and no orbit has measured them.
bool hides_a_community(const std::vector<GraphNode>& nodes, Community everyone) {
  for (Community set = 0; set <= everyone; ++set) {
    const auto resists = [&](const GraphNode& node) {
      return is_within(node.residents, set) && (node.growing & set) == 0;
    };
    if (std::ranges::count_if(nodes, resists) != 1) return true;
  }
  return false;
}

}  // namespace

const Strings& presence_names() {
  static const Strings names = {"unknown", "persists", "loses_a_species", "singular"};
  return names;
}

const Strings& permanence_names() {
  static const Strings names = {"unknown", "yes", "no"};
  return names;
}

const Strings& permanence_reason_names() {
  static const Strings names = {
      "undecided_community", "all_invaded",     "uninvadable",        "rate_near_zero", "cycle",
      "hidden_community",    "ratio_dependent", "invaded_under_chaos"};
  return names;
}

PermanenceVerdict judge_permanence(const std::vector<CommunityEvidence>& communities) {
  using enum PermanenceReason;
  const auto everyone = static_cast<Community>(communities.size() - 1);
  std::vector<GraphNode> nodes;
  bool has_unclear_rate = false;
  for (Community residents = 0; residents <= everyone; ++residents) {
    const CommunityEvidence& evidence = communities[residents];
    if (evidence.presence != Presence::kPersists) continue;
    GraphNode& node = nodes.emplace_back(GraphNode{residents, 0, 0});
    for (int k = 0; k < std::popcount(everyone); ++k) {
      if (evidence.rates[k] > kClearErrors * evidence.errors[k]) node.growing |= Community{1} << k;
      if (evidence.rates[k] < -kClearErrors * evidence.errors[k])
        node.declining |= Community{1} << k;
    }
    // Such a community attracts orbits in which every species is present.
    if (residents != everyone && (residents | node.declining) == everyone)
      return {Permanence::kNo, kUninvadable};
    has_unclear_rate = has_unclear_rate || (residents | node.growing | node.declining) != everyone;
  }
  if (std::ranges::count(communities, Presence::kSingular, &CommunityEvidence::presence) > 0)
    return {Permanence::kUnknown, kRatioDependent};
  if (has_unclear_rate) return {Permanence::kUnknown, kRateNearZero};
  if (has_cycle(nodes)) return {Permanence::kUnknown, kCycle};
  if (std::ranges::count(communities, Presence::kUnknown, &CommunityEvidence::presence) > 0)
    return {Permanence::kUnknown, kUndecidedCommunity};
  if (hides_a_community(nodes, everyone) ||
      std::ranges::any_of(communities, &CommunityEvidence::has_rival))
    return {Permanence::kUnknown, kHiddenCommunity};
  // Chaos holds unstable cycles, whose rates may have other signs than those that were measured.
  const bool has_chaos =
      std::any_of(communities.begin(), communities.end() - 1, [](const CommunityEvidence& each) {
        return each.regime == kernel::Regime::kChaotic ||
               each.regime == kernel::Regime::kHyperchaotic;
      });
  return {Permanence::kYes, has_chaos ? kInvadedUnderChaos : kAllInvaded};
}

}  // namespace lyapscan
