// Finds the line of an XPPAUT file from which an entry of its translation comes.
#include "model/events.hpp"
#include "study/xppaut/xpp.hpp"

namespace lyapscan {

Place OdePlaces::of(const std::string& table, const std::string& key) const {
  for (std::size_t k = 0; k < events.size(); ++k) {
    if (table == event_table(k) || table == event_table(k) + ".set") return events[k];
  }
  if ((table == "initial" || table == "history") && starts.contains(key)) return starts.at(key);
  const bool has_fixed_keys = table.empty() || table == "model" || table == "scan";
  return !has_fixed_keys && names.contains(key) ? names.at(key) : Place{source};
}

}  // namespace lyapscan
