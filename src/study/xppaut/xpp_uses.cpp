#include "study/xppaut/xpp_uses.hpp"

#include <algorithm>

#include "base/limits.hpp"

namespace lyapscan {

void check_ode_nesting(const XppDefinitions& definitions, const XppUses& uses) {
  std::map<std::string, int> depths;
  for (int pass = 0; depths.size() < definitions.size(); ++pass) {
    const std::size_t before = depths.size();
    const Formula* stuck = nullptr;
    for (const auto& [name, body] : definitions) {
      const auto& needs = uses.at(name);
      const bool ready = std::all_of(needs.begin(), needs.end(), [&](const std::string& other) {
        return uses.count(other) == 0 || (depths.count(other) != 0 && depths[other] < pass);
      });
      if (ready) depths.emplace(name, pass);
      if (!ready) stuck = &body;
    }
    if (stuck != nullptr && depths.size() == before)
      reject(stuck->place, "circular definition: this formula needs itself, or one that does");
    if (stuck != nullptr && pass > limits::kNesting / 2)
      reject(stuck->place, "definitions nest deeper than the limit of {}", limits::kNesting / 2);
  }
}

void warn_of_stale_values(const XppDefinitions& definitions, const XppUses& uses,
                          const XppNames& names, Strings& warnings) {
  std::set<std::string> later(names.fixed.begin(), names.fixed.end()), varying = later;
  varying.insert("t");
  varying.insert(names.variables.begin(), names.variables.end());
  std::set<int> warned;  // once for all the members of an array
  for (const auto& [name, body] : definitions) {
    later.erase(name);
    const auto& stale = names.derived.contains(name) ? varying : later;
    const auto& needs = uses.at(name);
    const auto used =
        std::ranges::find_if(needs, [&](const auto& each) { return stale.contains(each); });
    if (used == needs.end() || !warned.insert(body.place.line).second) continue;
    warnings.push_back(
        fmt::format("{}: XPPAUT would use an old value of {} here; lyapscan uses the present one",
                    body.place.str(), *used));
  }
}

}  // namespace lyapscan
