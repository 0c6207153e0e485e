#include "codegen/loops.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <bit>
#include <map>
#include <optional>
#include <tuple>

#include "base/text.hpp"

namespace lyapscan {
namespace {

// Statements of one level that have the same text. They are the turns of one loop.
using Group = std::vector<Statement>;

// The values of one blank: a row for each statement of a group, with one for each term.
using Rows = std::vector<std::vector<double>>;

// In an order in which they can run.
std::vector<Group> grouped(std::vector<Statement> statements) {
  std::map<std::tuple<int, std::string, std::string, std::string>, Group> alike;
  for (Statement& each : statements)
    alike[{each.level, each.head.text, each.term.text, each.tail.text}].push_back(std::move(each));
  std::vector<Group> groups;
  for (auto& [text, group] : alike) groups.push_back(std::move(group));
  return groups;
}

template <class Action>
void for_each_blank(Group& group, Blank::Kind kind, const Action& action) {
  for (Statement& statement : group) {
    for (Pattern* pattern : {&statement.head, &statement.term, &statement.tail}) {
      for (Blank& blank : pattern->blanks) {
        if (blank.kind == kind) action(blank);
      }
    }
  }
}

// Gives each intermediate value a place in the work array, and returns the length of the array. A
// place is used again once its last reader has run, since the array is on a thread's stack.
int place_intermediate_values(std::vector<Group>& groups) {
  std::map<double, int> last_readers, places;  // by value
  for (int turn = 0; turn < std::ssize(groups); ++turn)
    for_each_blank(groups[turn], Blank::Kind::kRead,
                   [&](Blank& read) { last_readers[read.value] = turn; });

  std::vector<int> needed_until;  // for each place
  for (int turn = 0; turn < std::ssize(groups); ++turn) {
    for_each_blank(groups[turn], Blank::Kind::kRead,
                   [&](Blank& read) { read.value = places.at(read.value); });
    std::vector<Blank*> written;
    for_each_blank(groups[turn], Blank::Kind::kWritten,
                   [&](Blank& each) { written.push_back(&each); });
    // The group gets the first run of free places that is long enough, since neighbouring places
    // need no table of indices.
    needed_until.resize(needed_until.size() + written.size(), -1);
    const auto is_free = [&](int until, int now) { return until < now; };
    auto place =
        std::search_n(needed_until.begin(), needed_until.end(), written.size(), turn, is_free);
    for (Blank* blank : written) {
      *place = std::max(last_readers[blank->value], turn);
      blank->value = places[blank->value] = static_cast<int>(place++ - needed_until.begin());
    }
    while (!needed_until.empty() && needed_until.back() < 0) needed_until.pop_back();
  }
  return static_cast<int>(needed_until.size());
}

// The index as a + b i + d k, if it is that in row i and term k.
std::optional<std::string> as_formula(const Rows& rows) {
  const double first = rows[0][0];
  const double by_row = rows.size() > 1 ? rows[1][0] - first : 0;
  const double by_term = rows[0].size() > 1 ? rows[0][1] - first : 0;
  for (int i = 0; i < std::ssize(rows); ++i) {
    for (int k = 0; k < std::ssize(rows[i]); ++k) {
      if (rows[i][k] != first + by_row * i + by_term * k) return std::nullopt;
    }
  }
  return fmt::format("{:.0f}", first) + (by_row != 0 ? fmt::format(" + {:.0f} * i", by_row) : "") +
         (by_term != 0 ? fmt::format(" + {:.0f} * k", by_term) : "");
}

class LoopWriter {
 public:
  explicit LoopWriter(std::string function) : function_(std::move(function)) {}

  Loops run(std::vector<Group> groups) {
    if (const int length = place_intermediate_values(groups); length > 0)
      loops_.statements = fmt::format("    Array<T, {}> w;\n", length);
    for (const Group& group : groups) write(group);
    return std::move(loops_);
  }

 private:
  void write(const Group& group) {
    std::string body = code_of(group, &Statement::head, "i");
    if (group[0].terms > 0) {
      Rows lengths, starts;  // a table has the terms of all rows, one row after another
      for (double start = 0; const Statement& each : group) {
        lengths.push_back({1.0 * each.terms});
        starts.push_back({std::exchange(start, start + each.terms)});
      }
      body += fmt::format("\n      LYAPSCAN_INNER(T) for (int k = 0; k < {}; ++k) {}\n      {}",
                          index(lengths, "i"),
                          code_of(group, &Statement::term, index(starts, "i") + " + k"),
                          code_of(group, &Statement::tail, "i"));
    }
    loops_.statements +=
        fmt::format("    for (int i = 0; i < {}; ++i) {{\n      {}\n    }}\n", group.size(), body);
  }

  // The code of a loop's head, term or tail. Each blank becomes a formula of the loop's counters if
  // its values follow one, and otherwise the entry of a table at `position`.
  std::string code_of(const Group& group, Pattern Statement::* part, const std::string& position) {
    const Strings pieces = split_text((group[0].*part).text, '@');
    const std::size_t count = pieces.size() - 1;
    std::string code = pieces[0];
    for (std::size_t blank = 0; blank < count; ++blank) {
      Rows rows;
      for (const Statement& each : group) {
        const std::vector<Blank>& blanks = (each.*part).blanks;
        auto& row = rows.emplace_back();
        for (std::size_t k = blank; k < blanks.size(); k += count) row.push_back(blanks[k].value);
      }
      const bool is_number = (group[0].*part).blanks[blank].kind == Blank::Kind::kNumber;
      code += (is_number ? number(rows, position) : index(rows, position)) + pieces[blank + 1];
    }
    return code;
  }

  static std::vector<double> joined(const Rows& rows) {
    std::vector<double> all;
    for (const auto& row : rows) all.insert(all.end(), row.begin(), row.end());
    return all;
  }

  std::string index(const Rows& rows, const std::string& position) {
    if (auto formula = as_formula(rows)) return *formula;
    return entry_of("LYAPSCAN_INDICES", fmt::format("{:.0f}", fmt::join(joined(rows), ",")),
                    position);
  }

  std::string number(const Rows& rows, const std::string& position) {
    const std::vector<double> all = joined(rows);
    const auto bits = [](double value) { return std::bit_cast<std::uint64_t>(value); };
    if (std::ranges::count(all, bits(all[0]), bits) == std::ssize(all))
      return fmt::format("{:a}", all[0]);
    return entry_of("LYAPSCAN_COLUMN", fmt::format("{:a}", fmt::join(all, ",")), position);
  }

  // Declares a table of these items, unless there is one.
  std::string entry_of(const char* type, const std::string& items, const std::string& position) {
    const auto [table, is_new] = tables_.try_emplace(items, tables_.size());
    const std::string name = fmt::format("{}_table_{}", function_, table->second);
    if (is_new) loops_.tables += fmt::format("{} {}[] = {{{}}};\n", type, name, items);
    return fmt::format("{}[{}]", name, position);
  }

  std::string function_;
  std::map<std::string, std::size_t> tables_;  // their numbers, by their items
  Loops loops_;
};

}  // namespace

Loops write_loops(const ModelTape& tape, const Spelling& spelling) {
  return LoopWriter(tape.name).run(grouped(statements_of(tape, spelling)));
}

}  // namespace lyapscan
