#include "codegen/model_writer.hpp"

#include <algorithm>

#include "expr/optimise.hpp"
#include "model/forcing.hpp"
#include "model/lost_digits.hpp"

namespace lyapscan {
namespace {

// Writes the constant `count` and the function `test` of a set of variables. The set is written as
// ranges, since it may not fit a word.
std::string set_of_variables(const char* count, const char* test,
                             const std::vector<bool>& members) {
  Strings ranges = {"false"};
  for (auto first = members.begin(); first != members.end();) {
    first = std::find(first, members.end(), true);
    const auto end = std::find(first, members.end(), false);
    if (end != first)
      ranges.push_back(
          fmt::format("(i >= {} && i < {})", first - members.begin(), end - members.begin()));
    first = end;
  }
  const auto size = std::count(members.begin(), members.end(), true);
  if (size == std::ssize(members)) ranges = {"true"};
  return fmt::format(
      "  static constexpr int {} = {};\n  static constexpr bool {}(int i) {{ return {}; }}\n",
      count, size, test, join(ranges, " || "));
}

}  // namespace

std::string ModelWriter::model_text(const Counts& counts, const std::string& members) const {
  std::vector<bool> angles;
  for (const NodeId period : periods_) angles.push_back(period != kNoNode);
  return fmt::format(
      "namespace lyapscan::kernel {{\n\nstruct Model : ModelDefaults<{0}> {{\n"
      "  static constexpr int kDimension = {0}, kParameters = {1}, kConstants = {2}, kEntries = "
      "{3};\n"
      "  static constexpr int kOperations = {4}, kPeriods = {5}, kLiteralRange = {6};\n"
      "  static constexpr int kObservables = {7}, kExponents = {8}, kDirections = {9};\n"
      "  static constexpr bool kForced = {10}, kWatchesDigits = {11};\n"
      "{12}{13}{14}{15}}};\n\n}}  // namespace lyapscan::kernel\n",
      n_, model_.parameter_count(), counts.constants, counts.entries, counts.operations,
      counts.periods, emitter_.literal_range(), model_.observable_count(), counts.exponents,
      counts.directions, model_.forced(), lost_digits_.has_value(),
      set_of_variables("kPopulations", "is_population", model_.positive),
      set_of_variables("kAngles", "is_angle", angles), members, functions_);
}

std::vector<NodeId> ModelWriter::copied(std::span<const NodeId> roots) {
  return optimise(model_.graph, roots, graph_);
}

void ModelWriter::function(const std::string& type, const std::string& name,
                           const std::string& parameters, const std::string& body,
                           const std::string& more_types) {
  functions_ += fmt::format(
      "\n  template <class T, class C{}>\n  static LYAPSCAN_BULKY {} {}({}) {{\n{}  }}\n",
      more_types, type, name, parameters, body);
}

void ModelWriter::returning(const std::string& type, const std::string& name,
                            const std::string& parameters, const Emitter::Code& code) {
  function(type, name, parameters, code.statements + "    return {{" + join(code.values) + "}};\n");
}

int ModelWriter::prepare() {
  auto code = emitter_.hoisted();
  for (std::size_t k = 0; k < code.values.size(); ++k)
    code.statements += fmt::format("    c[{}] = {};\n", reserved_ + k, code.values[k]);
  function("void", "prepare", "const P& p, C& c, RangeFlag<T>& flag", code.statements, ", class P");
  return reserved_ + static_cast<int>(code.values.size());
}

void ModelWriter::watch_digits(const Model& model, bool single) {
  lost_digits_ = test_for_lost_digits(model, single, graph_);
}

Emitter::Code ModelWriter::watched(std::vector<NodeId> roots) {
  if (!lost_digits_) return emitter_.varying(roots);
  roots.push_back(*lost_digits_);
  auto code = emitter_.varying(roots);
  code.statements += fmt::format("    flag.raise_if({} != T(0));\n", code.values.back());
  code.values.pop_back();
  return code;
}

void ModelWriter::evaluate(const std::vector<NodeId>& equations, const std::string& state,
                           const std::string& at) {
  returning(state, "evaluate", at, watched(equations));
}

int ModelWriter::linearise(const std::vector<NodeId>& equations, const std::vector<NodeId>& entries,
                           const std::string& state, const std::string& at) {
  std::vector<NodeId> roots = equations;
  roots.insert(roots.end(), entries.begin(), entries.end());
  const auto code = watched(roots);
  std::string ending;
  for (std::size_t k = 0; k < entries.size(); ++k) {
    ending += fmt::format("    j[{}] = {};\n", k, code.values[n_ + k]);
  }
  ending +=
      "    return {{" + join(Strings(code.values.begin(), code.values.begin() + n_)) + "}};\n";
  function(state, "linearise", at + ", Array<T, kEntries>& j", code.statements + ending);
  return code.operations;
}

void ModelWriter::angles(const std::string& state, const std::string& c) {
  for (const NodeId period : model_.periods)
    periods_.push_back(period == kNoNode ? kNoNode : copied(std::array{period})[0]);
  for (const bool centre : {false, true}) {
    std::vector<NodeId> roots;
    for (int i = 0; i < n_; ++i) {
      Term x = leaf(Op::kState, i);
      if (periods_[i] != kNoNode) {
        const Term period(graph_, periods_[i]);
        const Term turns = x * (1 / period);
        const bool keeps_sign = model_.inferred_angle[i] && !centre;
        const Term whole = keeps_sign ? choose(turns.apply(Op::kLess, number(0)),
                                               -(-turns).apply(Op::kFloor), turns.apply(Op::kFloor))
                                      : (centre ? 0.5 + turns : turns).apply(Op::kFloor);
        x = x - period * whole;
        if (!centre && !keeps_sign) {
          x = choose(x.apply(Op::kLess, number(0)), x + period, x);
          x = choose(x.apply(Op::kLess, period), x, x - period);
        }
      }
      roots.push_back(x.id());
    }
    auto code = emitter_.varying(roots);
    for (int i = 0; i < n_; ++i) {
      if (periods_[i] != kNoNode)
        code.statements += fmt::format("    x[{}] = {};\n", i, code.values[i]);
    }
    function("void", centre ? "centre" : "wrap", state + "& x, " + c, code.statements);
  }
  std::vector<NodeId> turns;
  for (int i = 0; i < n_; ++i) {
    const Term x = leaf(Op::kState, i);
    turns.push_back((periods_[i] == kNoNode ? x : x * (1 / Term(graph_, periods_[i]))).id());
  }
  returning(state, "turns", fmt::format("const {}& x, {}", state, c), emitter_.varying(turns));
}

std::size_t ModelWriter::forcing() {
  const ForcingFormulas formulas = read_forcing(model_, graph_);
  std::vector<NodeId> roots = {formulas.irregular, formulas.steady_from, formulas.declared};
  std::ranges::copy(formulas.periods, std::back_inserter(roots));
  // Needed once a cell, so none of it becomes a constant.
  returning("Array<T, 3 + kPeriods>", "forcing", "const C& p, const T& t, RangeFlag<T>& flag",
            emitter_.unhoisted(roots));
  return formulas.periods.size();
}

}  // namespace lyapscan
