#include "codegen/model_writer.hpp"

#include <algorithm>

#include "expr/optimise.hpp"
#include "model/forcing.hpp"
#include "model/lost_digits.hpp"

namespace lyapscan {
namespace {

// Writes the function `test` of a set of variables. The set is written as ranges, since it may not
// fit a word.
std::string set_of_variables(const char* test, const std::vector<bool>& members) {
  Strings ranges = {"false"};
  for (auto first = members.begin(); first != members.end();) {
    first = std::find(first, members.end(), true);
    const auto end = std::find(first, members.end(), false);
    if (end != first)
      ranges.push_back(
          fmt::format("(i >= {} && i < {})", first - members.begin(), end - members.begin()));
    first = end;
  }
  if (std::count(members.begin(), members.end(), false) == 0) ranges = {"true"};
  return fmt::format("  static constexpr bool {}(int i) {{ return {}; }}\n", test,
                     join(ranges, " || "));
}

}  // namespace

void ModelWriter::state_trait(const char* type, const std::string& name, std::uint64_t value) {
  members_ += fmt::format("  static constexpr {} {} = {}U;\n", type, name, value);
  source_.traits[name] = value;
}

ModelSource ModelWriter::finish(const Counts& counts, bool single) {
  std::vector<bool> angles;
  int population_count = 0, angle_count = 0;
  for (int i = 0; i < n_; ++i) {
    angles.push_back(periods_[i] != kNoNode);
    population_count += model_.positive[i] ? 1 : 0;
    angle_count += angles[i] ? 1 : 0;
    source_.variables.push_back((model_.positive[i] ? generic::kIsPopulation : 0) |
                                (angles[i] ? generic::kIsAngle : 0));
  }
  trait("kDimension", n_);
  trait("kParameters", model_.parameter_count());
  trait("kConstants", counts.constants);
  trait("kEntries", counts.entries);
  trait("kOperations", counts.operations);
  trait("kPeriods", counts.periods);
  trait("kLiteralRange", emitter_.literal_range());
  trait("kObservables", model_.observable_count());
  trait("kExponents", counts.exponents);
  trait("kDirections", counts.directions);
  trait("kForced", model_.forced());
  trait("kWatchesDigits", lost_digits_.has_value());
  trait("kPopulations", population_count);
  trait("kAngles", angle_count);
  source_.traits["kReserved"] = reserved_;  // the code of `prepare` has it in its indices
  source_.text = fmt::format(
      "namespace lyapscan::kernel {{\n\n{}struct Model : ModelDefaults<{}> {{\n  using Real = {};\n"
      "{}{}{}{}}};\n\n}}  // namespace lyapscan::kernel\n",
      emitter_.columns(), n_, single ? "float" : "double", members_,
      set_of_variables("is_population", model_.positive), set_of_variables("is_angle", angles),
      functions_);
  source_.single = single;
  source_.observables = model_.observable_count();
  source_.exponents = counts.exponents;
  return std::move(source_);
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

void ModelWriter::tape(const std::string& name, const Emitter::Code& code,
                       Destinations destinations) {
  source_.tapes.push_back(write_tape(name, graph_, emitter_, code, destinations));
}

void ModelWriter::returning(const std::string& type, const std::string& name,
                            const std::string& parameters, const Emitter::Code& code) {
  function(type, name, parameters, code.statements + "    return {{" + join(code.values) + "}};\n");
  tape(name, code, {.ends_with_alarm = code.roots.size() > code.values.size()});
}

int ModelWriter::prepare() {
  auto code = emitter_.hoisted();
  for (std::size_t k = 0; k < code.values.size(); ++k)
    code.statements += fmt::format("    c[{}] = {};\n", reserved_ + k, code.values[k]);
  function("void", "prepare", "const P& p, C& c, RangeFlag<T>& flag", code.statements, ", class P");
  tape("prepare", code);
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
  tape("linearise", code, {n_, static_cast<int>(entries.size()), lost_digits_.has_value()});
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
    tape(centre ? "centre" : "wrap", code);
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
