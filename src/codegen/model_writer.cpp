#include "codegen/model_writer.hpp"

#include <algorithm>

#include "codegen/loops.hpp"
#include "codegen/shape.hpp"
#include "expr/optimise.hpp"
#include "generic/description.hpp"
#include "model/forcing.hpp"
#include "model/lost_digits.hpp"

namespace lyapscan {

// The set is written as ranges, since it may not fit a word.
int ModelWriter::set_of_variables(const char* test, unsigned char flag,
                                  const std::vector<bool>& members) {
  for (int i = 0; i < n_; ++i) source_.variables[i] |= members[i] ? flag : 0;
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
  members_ += fmt::format("  static constexpr bool {}(int i) {{ return {}; }}\n", test,
                          join(ranges, " || "));
  return static_cast<int>(std::count(members.begin(), members.end(), true));
}

// The values are written as runs of equal differences, of which there are mostly few.
void ModelWriter::index_table(const std::string& name, const std::vector<int>& values) {
  source_.variables.insert(source_.variables.end(), values.begin(), values.end());
  std::string runs;
  for (int first = 0, end = 1; first < std::ssize(values); first = end++) {
    const int slope = end < std::ssize(values) ? values[end] - values[first] : 0;
    while (end < std::ssize(values) && values[end] - values[end - 1] == slope) ++end;
    const std::string line = fmt::format("{} + {} * i", values[first] - slope * first, slope);
    runs += end < std::ssize(values) ? fmt::format("i < {} ? {} : ", end, line) : line;
  }
  if (!runs.empty())
    members_ += fmt::format("  static constexpr int {}(int i) {{ return {}; }}\n", name, runs);
}

void ModelWriter::switching(const HybridSystem& hybrid, const std::string& at) {
  std::vector<NodeId> guards = hybrid.guards;
  std::ranges::copy(hybrid.guard_rates, std::back_inserter(guards));
  returning("Array<T, 2 * kGuards>", "guards", at, emitter_.varying(guards));
  returning(fmt::format("Array<T, {}>", hybrid.gradient.size()), "gradient",
            at + ", const Array<T, kGuards>& v", emitter_.varying(hybrid.gradient));
  returning("Array<T, kModes>", "cross", at + ", const Array<T, kGuards>& v",
            emitter_.varying(hybrid.crossed));
  returning("Array<T, kModes>", "settle", at, emitter_.varying(hybrid.settled));
  returning("Array<T, kModes>", "resettle", at + ", const Array<T, kEvents>& v",
            emitter_.varying(hybrid.resettled));
  returning("Array<T, kEvents>", "triggers", at, emitter_.varying(hybrid.triggers));
  trait("kModes", hybrid.settled.size());
  trait("kSlidingModes", hybrid.sliding_modes);
  trait("kGuards", hybrid.guards.size());
  trait("kEvents", hybrid.triggers.size());
}

void ModelWriter::bound_on_step(NodeId inverse_bound, const std::string& at) {
  returning("Array<T, 1>", "inverse_step_bound", at, emitter_.varying(std::array{inverse_bound}));
  trait("kBoundsStep", !Term(graph_, inverse_bound).is(0));
}

void ModelWriter::noise(const NoisyStep& step, const std::string& state, const std::string& at) {
  returning("Array<T, 1>", "inverse_step_bound", at,
            emitter_.varying(copied(std::array{step.squared_rate})));
  if (!step.times_to_switch.empty())
    returning("Array<T, 2>", "time_to_switch", at, emitter_.varying(copied(step.times_to_switch)));
  returning(state, "variances", at, emitter_.varying(copied(step.variances)));
  returning(state, "thresholds", "const C& c", emitter_.varying(copied(step.thresholds)));
  trait("kNoisy", true);
  trait("kContinuous", step.continuous);
  trait("kDraws", step.draws);
  trait("kUniformDraws", step.uniform_draws);
  trait("kReachesZero", step.reaches_zero);
  trait("kBoundsStep", !step.times_to_switch.empty());
  trait("kThresholds",
        set_of_variables("has_threshold", generic::kHasThreshold, step.has_threshold));
  set_of_variables("is_geometric", generic::kIsGeometric, step.geometric);
  source_.random = true;
  source_.continuous = step.continuous;
}

void ModelWriter::state_trait(const char* type, const std::string& name, std::uint64_t value) {
  (is_part_of_shape(name) ? members_ : own_members_) +=
      fmt::format("  static constexpr {} {} = {}U;\n", type, name, value);
  source_.traits[name] = value;
}

ModelSource ModelWriter::finish(const Counts& counts, bool single) {
  std::vector<bool> angles;
  for (const NodeId period : periods_) angles.push_back(period != kNoNode);
  trait("kDimension", n_);
  trait("kParameters", model_.parameter_count());
  trait("kConstants", counts.constants);
  trait("kConstantRoom", with_spare_room(counts.constants));
  trait("kEntries", counts.entries);
  trait("kOperations", counts.operations);
  trait("kPeriods", counts.periods);
  trait("kLiteralRange", emitter_.literal_range());
  trait("kObservables", model_.observable_count());
  trait("kExponents", counts.exponents);
  trait("kDirections", counts.directions);
  trait("kForced", model_.forced());
  trait("kWatchesDigits", lost_digits_.has_value());
  trait("kPopulations", set_of_variables("is_population", generic::kIsPopulation, model_.positive));
  trait("kAngles", set_of_variables("is_angle", generic::kIsAngle, angles));
  trait("kReserved", reserved_);
  members_ += fmt::format("  using Real = {};\n", single ? "float" : "double");
  source_.text = fmt::format(
      "namespace lyapscan::kernel {{\n\n{}struct Model : ModelDefaults<{}> {{\n"
      "{}{}{}}};\n\n}}  // namespace lyapscan::kernel\n",
      emitter_.columns() + tables_, n_, members_, own_members_, functions_);
  source_.shape = shape_text(source_, members_);
  source_.single = single;
  source_.observables = model_.observable_count();
  source_.exponents = counts.exponents;
  source_.directions = counts.directions;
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
  tape(name, code, {.ends_with_alarm = code.roots.size() > code.values.size()});
  const std::string body = code.statements + "    return {{" + join(code.values) + "}};\n";
  // A Taylor step is taken only by a small model, whose terms must stay in registers.
  function(type, name, parameters, code.is_series ? body : returning_loops_or(body, type));
}

std::optional<std::string> ModelWriter::loops_for(const std::string& body,
                                                  const std::string& written_value,
                                                  const std::string& read_value) {
  // Code that is written out runs faster, since it keeps its values in registers. So it stays where
  // it compiles in a second or two, and where loops would not make it much shorter.
  constexpr int kMostLines = 600, kLeastShortening = 3;
  if (std::ranges::count(body, '\n') <= kMostLines) return std::nullopt;
  const auto column = [&](const double* values) { return emitter_.name_of_column(values); };
  Loops loops = write_loops(source_.tapes.back(), {written_value, read_value, column});
  if (kLeastShortening * loops.statements.size() > body.size()) return std::nullopt;
  tables_ += loops.tables;
  return std::move(loops.statements);
}

std::string ModelWriter::returning_loops_or(const std::string& body, const std::string& type) {
  const auto loops = loops_for(body, "r[@]", "r[@]");
  return loops ? fmt::format("    {} r;\n{}    return r;\n", type, *loops) : body;
}

int ModelWriter::prepare() {
  auto code = emitter_.hoisted();
  for (std::size_t k = 0; k < code.values.size(); ++k)
    code.statements += fmt::format("    c[{}] = {};\n", reserved_ + k, code.values[k]);
  tape("prepare", code);
  const std::string place = fmt::format("c[{} + @]", reserved_);
  function(
      "void", "prepare", "const P& p, C& c, RangeFlag<T>& flag",
      loops_for(code.statements, place, place + ".template get<T>()").value_or(code.statements),
      ", class P");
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
  tape("linearise", code, {n_, static_cast<int>(entries.size()), lost_digits_.has_value()});
  function(state, "linearise", at + ", Array<T, kEntries>& j",
           returning_loops_or(code.statements + ending, state));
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
