#include "study/indices/indices.hpp"

#include <algorithm>
#include <limits>

#include "base/limits.hpp"
#include "model/events.hpp"
#include "study/indices/indices_formula.hpp"

namespace lyapscan {
namespace {

struct IndexedTable {
  enum class Keys { kVariables, kOwn };
  enum class Values { kConstant, kInterval, kFormula };

  std::string name;
  Keys keys;
  Values values;  // only a kFormula can use a definition
};

std::vector<IndexedTable> indexed_tables(const Draft& draft) {
  using enum IndexedTable::Keys;
  using enum IndexedTable::Values;
  std::vector<IndexedTable> tables = {
      {"parameters", kOwn, kConstant},           {"model.define", kOwn, kFormula},
      {"model.equations", kVariables, kFormula}, {"model.wrap", kVariables, kConstant},
      {"initial", kVariables, kConstant},        {"history", kVariables, kConstant},
      {"extinction", kVariables, kConstant},     {"box", kVariables, kInterval},
      {"search", kVariables, kInterval},         {"observe", kOwn, kFormula}};
  for (std::size_t k = 0; draft.find(event_table(k), "") != nullptr; ++k) {
    tables.push_back({event_table(k), kOwn, kFormula});
    tables.push_back({event_table(k) + ".set", kVariables, kFormula});
  }
  return tables;
}

bool has_index(std::string_view text) { return text.find('[') != std::string_view::npos; }

class DraftExpansion {
 public:
  explicit DraftExpansion(Draft& draft) : draft_(draft), expander_(scope_) {}

  void run() {
    read_sizes();
    for (const char* key : {"state", "noise"}) expand_list(key, true);
    for (const char* table : {"parameters", "model.define"}) {
      for (const auto& entry : draft_.entries(table)) declare(key_of(entry));
    }
    check_sizes();
    read_periodic();
    expand_list("positive", false);
    for (const auto& table : indexed_tables(draft_)) expand_table(table);
    if (const auto* entry = draft_.find("model", "forcing_period"))
      draft_.set("model", scalar_entry(*entry, false));
    for (const auto& [name, formula] : expander_.sums())
      draft_.set("model.define", {name, formula.place, {formula, {}, false}});
    draft_.replace("model.sizes", {});
    draft_.erase("model", "periodic");
  }

 private:
  // What a member costs in the stored text besides its name and value: quotes, = and the line end.
  static constexpr std::size_t kLineBytes = 8;
  // What a look-up of a member costs, in tokens.
  static constexpr std::size_t kMemberSteps = 8;

  // An entry that covers one scalar key. Of several, that of the least width holds.
  struct Claim {
    std::string key;
    const DraftEntry* entry;
    std::optional<IndexedName> name;
    int index = 0;
    int position = 0;  // among the entry's members
    int width = 0;
    const DraftEntry* rival = nullptr;
  };

  static Formula key_of(const DraftEntry& entry) {
    Place place = entry.place;
    if (place.column > 0 && has_index(entry.key)) ++place.column;  // past the quote
    return {entry.key, place};
  }

  void read_sizes() {
    for (const auto& entry : draft_.entries("model.sizes")) {
      if (!is_name(entry.key) || entry.key == "t") {
        reject(entry.place,
               "'{}' cannot name a size; use letters, digits and _, start with a letter, and leave "
               "t for the time",
               entry.key);
      }
      const int size = expander_.whole_number(entry.single_formula());
      scope_.sizes[entry.key] = size;
    }
  }

  void check_sizes() const {
    for (const auto& entry : draft_.entries("model.sizes")) {
      if (!scope_.scalars.contains(entry.key)) continue;
      const auto* other = draft_.find("parameters", entry.key);
      if (other == nullptr) other = draft_.find("model.define", entry.key);
      reject(other != nullptr ? other->place : entry.place,
             "'{}' is both a size and a name of the model; formulas can use the size, and sizes = "
             "{{ ... }} under [model] changes it",
             entry.key);
    }
  }

  void read_periodic() {
    const auto* entry = draft_.find("model", "periodic");
    if (entry == nullptr) return;
    if (!entry->value.is_list)
      reject(entry->place, R"(periodic must be a list of families, as in periodic = ["x"])");
    for (const auto& [text, place] : entry->value.items)
      family(std::string(trim(text)), place).periodic = true;
  }

  Family& family(const std::string& name, const Place& place) {
    const auto found = scope_.families.find(name);
    if (found != scope_.families.end()) return found->second;
    if (has_index(name)) reject(place, "write the family's name alone, without [...]");
    Strings names;
    for (const auto& [known, members] : scope_.families) names.push_back(known);
    const std::string hint = did_you_mean(name, names);
    reject(
        place, "'{}' is not a family{}", name,
        hint.empty() ? fmt::format("; declare it with a range, as in \"{}[i=1..n]\"", name) : hint);
  }

  void declare(const Formula& written) {
    if (!has_index(written.text)) {
      scope_.scalars.emplace(trim(written.text));
    } else if (const IndexedName name = expander_.indexed_name(written); name.range) {
      auto& indices = scope_.families[name.family].indices;
      for (const int index : members(name, written.place, false)) {
        indices.insert(index);
        scope_.scalars.insert(member_name(name.family, index));
      }
      // One limit's worth each of variables, noises, parameters and definitions.
      if (std::ssize(scope_.scalars) > 4L * limits::kParameters)
        reject(written.place, "more than the limit of {} names in a table", limits::kParameters);
    }
  }

  // An indexed name, or that of a whole family of variables.
  std::optional<IndexedName> name_in(const Formula& written, bool of_variables) {
    if (has_index(written.text)) return expander_.indexed_name(written);
    const std::string name(trim(written.text));
    if (of_variables && scope_.families.contains(name) && !scope_.scalars.contains(name))
      return IndexedName{name, "", std::nullopt};
    return std::nullopt;
  }

  std::vector<int> members(const IndexedName& name, const Place& place, bool must_exist) {
    std::vector<int> indices;
    if (!name.range) {
      const auto& all = family(name.family, place).indices;
      indices.assign(all.begin(), all.end());
    } else {
      for (int index = name.range->first; index <= name.range->last; ++index) {
        if (must_exist && !family(name.family, place).indices.contains(index)) {
          reject(place, "there is no {}[{}]: {}", name.family, index, scope_.extent(name.family));
        }
        if (index < 0) reject(place, "a family's indices start at 0 or above, not at {}", index);
        indices.push_back(index);
      }
    }
    expander_.spend(indices.size() * (kMemberSteps + name.family.size() + name.index.size()), 0,
                    place);
    return indices;
  }

  void expand_list(const char* key, bool declares) {
    const auto* entry = draft_.find("model", key);
    if (entry == nullptr) return;
    DraftEntry expanded = *entry;
    auto& items = expanded.value.items;
    items.clear();
    for (const Formula& item : entry->value.items) {
      if (declares) declare(item);
      const auto name = name_in(item, !declares);
      if (!name) {
        items.push_back(item);
        continue;
      }
      if (declares && !name->range) {
        reject(
            item.place,
            "{0} needs a range here, as in \"{0}[1..n]\", with sizes = {{ n = 10 }} under [model]",
            name->family);
      }
      for (const int index : members(*name, item.place, !declares)) {
        items.push_back({member_name(name->family, index), item.place});
        expander_.spend(0, items.back().text.size() + kLineBytes, item.place);
      }
    }
    draft_.set("model", std::move(expanded));
  }

  static void contest(Claim& held, const Claim& claim) {
    if (held.name && claim.name && held.name->family != claim.name->family) {
      reject(claim.entry->place, "{}[{}] and {}[{}] are both named {}; rename one family",
             held.name->family, held.index, claim.name->family, claim.index, claim.key);
    }
    const auto rank = [](const Claim& each) { return std::pair(each.width, -each.entry->file); };
    if (rank(claim) == rank(held)) held.rival = claim.entry;
    if (rank(claim) < rank(held)) held = claim;
  }

  // In the order in which the scalar keys first appear.
  std::vector<Claim> claims_in(const IndexedTable& table) {
    const bool of_variables = table.keys == IndexedTable::Keys::kVariables;
    std::vector<Claim> claims;
    std::map<std::string, std::size_t> positions;
    const auto add = [&](const Claim& claim) {
      const auto [at, added] = positions.try_emplace(claim.key, claims.size());
      if (!added) return contest(claims[at->second], claim);
      if (claims.size() == limits::kParameters) {
        reject(claim.entry->place, "[{}] has more than the limit of {} entries", table.name,
               limits::kParameters);
      }
      claims.push_back(claim);
    };
    for (const auto& entry : draft_.entries(table.name)) {
      const auto name = name_in(key_of(entry), of_variables);
      if (!name) {
        add({entry.key, &entry, std::nullopt});
        continue;
      }
      if (!name->index.empty()) expander_.check_index(name->index, entry.place, {});
      const auto indices = members(*name, entry.place, of_variables);
      if (entry.value.is_list && table.values != IndexedTable::Values::kInterval &&
          entry.value.items.size() != indices.size()) {
        reject(entry.place,
               "{} has {} members, but its list has {} values; give one each, or one formula",
               entry.key, indices.size(), entry.value.items.size());
      }
      const int width = name->single  ? 0
                        : name->range ? name->range->size()
                                      : std::numeric_limits<int>::max();
      for (int k = 0; k < std::ssize(indices); ++k)
        add({member_name(name->family, indices[k]), &entry, name, indices[k], k, width});
    }
    return claims;
  }

  void expand_table(const IndexedTable& table) {
    const bool shares_sums = table.values == IndexedTable::Values::kFormula;
    std::map<const Formula*, IndexExpander::Pattern> patterns;
    std::vector<DraftEntry> entries;
    for (const Claim& claim : claims_in(table)) {
      const DraftEntry& entry = *claim.entry;
      if (claim.rival != nullptr) {
        reject(claim.rival->place,
               "'{}' and '{}' both give {}, and neither is narrower; change one of them", entry.key,
               claim.rival->key, claim.key);
      }
      if (!claim.name) {
        entries.push_back(scalar_entry(entry, shares_sums));
        continue;
      }
      IndexExpander::Bindings bound;
      if (!claim.name->index.empty()) bound[claim.name->index] = claim.index;
      const auto expand = [&](const Formula& formula) {
        if (!patterns.contains(&formula))
          patterns[&formula] = IndexExpander::pattern(formula, shares_sums);
        Formula result = expander_.expand(patterns[&formula], bound);
        expander_.spend(0, claim.key.size() + result.text.size() + kLineBytes, formula.place);
        return result;
      };
      Value value;
      value.is_list = entry.value.is_list && table.values == IndexedTable::Values::kInterval;
      if (value.is_list) {
        for (const Formula& end : entry.value.items) value.items.push_back(expand(end));
      } else {
        value.formula =
            expand(entry.value.is_list ? entry.value.items[claim.position] : entry.value.formula);
      }
      entries.push_back({claim.key, entry.place, std::move(value)});
    }
    draft_.replace(table.name, std::move(entries));
  }

  DraftEntry scalar_entry(DraftEntry entry, bool shares_sums) {
    const auto expand = [&](Formula& formula) {
      if (scope_.sizes.empty() && scope_.families.empty() && !has_index(formula.text) &&
          formula.text.find("sum") == std::string::npos)
        return;
      auto pattern = IndexExpander::pattern(formula, shares_sums);
      formula = expander_.expand(pattern, {});
      expander_.spend(0, formula.text.size(), formula.place);
    };
    expand(entry.value.formula);
    std::ranges::for_each(entry.value.items, expand);
    return entry;
  }

  Draft& draft_;
  IndexScope scope_;
  IndexExpander expander_;
};

}  // namespace

void expand_indices(Draft& draft) { DraftExpansion(draft).run(); }

}  // namespace lyapscan
