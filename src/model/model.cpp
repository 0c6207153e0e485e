#include "model/model.hpp"

#include <algorithm>
#include <map>

#include "base/limits.hpp"
#include "expr/functions.hpp"
#include "expr/lexer.hpp"
#include "expr/tape.hpp"
#include "study/draft.hpp"
#include "study/settings.hpp"
#include "study/table_rows.hpp"

namespace lyapscan {
namespace {

std::vector<Formula> name_list(const DraftEntry& entry) {
  if (!entry.value.is_list) {
    reject(entry.place, R"({0} must be a list of names, as in {0} = ["x", "y"])", entry.key);
  }
  return entry.value.items;
}

void require_room_for_draw(const Model& model, const Place& place) {
  if (model.noise.draws() == limits::kDraws)
    reject(place, "more than the limit of {} random draws", limits::kDraws);
}

class ModelScope : public Scope {
 public:
  explicit ModelScope(Model& model) : model_(model) {}

  void declare(const std::string& name, const Place& place, const char* role, NodeId node,
               const Formula* formula = nullptr) {
    if (!is_name(name)) {
      reject(place, "'{}' cannot name a {}; use letters, digits and _, and start with a letter",
             name, role);
    }
    const auto [old, added] = names_.try_emplace(name, Meaning{role, place, node, formula});
    if (!added) {
      reject(place, "'{}' is already a {}, declared at {}", name, old->second.role,
             old->second.place.str());
    }
  }

  std::optional<NodeId> find(const std::string& name, const Place& place, int depth) override {
    const auto found = names_.find(name);
    if (found == names_.end()) return std::nullopt;
    Meaning& meaning = found->second;
    if (meaning.node != kNoNode) return meaning.node;
    if (const auto first = index_of(open_, name)) {
      reject(place, "circular definition: {} -> {}",
             join({open_.begin() + *first, open_.end()}, " -> "), name);
    }
    open_.push_back(name);
    meaning.node =
        parse_formula(*meaning.formula, "the definition of " + name, model_.graph, *this, depth);
    open_.pop_back();
    return meaning.node;
  }

  [[nodiscard]] Strings names() const override {
    Strings all;
    for (const auto& [name, meaning] : names_) all.push_back(name);
    return all;
  }

  NodeId draw(const std::string& function, std::span<const NodeId> arguments,
              const Place& place) override {
    if (model_.flow) {
      reject(place,
             "{} draws a number each step, and a flow has no steps; for white noise write noise = "
             "[\"z\"] under [model], and add strength*z",
             function);
    }
    require_room_for_draw(model_, place);
    return model_.noise.call(model_.graph, function, arguments);
  }

  NodeId delay(NodeId formula, NodeId lag, const Place& place) override {
    return delayed(model_, formula, lag, place);
  }

  [[nodiscard]] bool has_table(const std::string& name) const override {
    return model_.tables.contains(name);
  }

  NodeId table_at(const std::string& name, NodeId argument) override {
    const auto [call, is_new] = table_values_.try_emplace({name, argument});
    if (is_new) {
      call->second = model_.tables.at(name).at({model_.graph, argument}).id();
      model_.table_calls.push_back({name, argument});
    }
    return call->second;
  }

 private:
  struct Meaning {
    const char* role;
    Place place;
    NodeId node;
    const Formula* formula;
  };

  Model& model_;
  std::map<std::string, Meaning> names_;
  std::map<std::pair<std::string, NodeId>, NodeId> table_values_;
  Strings open_;  // definitions being parsed
};

void read_header(const Draft& draft, Model& model) {
  const auto* name = draft.find("model", "name");
  model.name = name != nullptr ? name->value.formula.text : Path(draft.source()).stem().string();
  if (const auto* source = draft.find("model", "source")) model.source = source->value.formula.text;
  const auto* kind = draft.find("model", "kind");
  if (kind == nullptr) {
    reject(Place{draft.source(), 1, 1},
           R"(the study needs kind = "map" or "flow" under [model], or 'extends')");
  }
  const Formula& word = kind->single_formula();
  model.flow = lower_case(trim(word.text)) == "flow";
  if (!model.flow && lower_case(trim(word.text)) != "map") {
    reject(word.place,
           R"(kind is '{}'; it must be "map" (steps) or "flow" (differential equations))",
           word.text);
  }
}

std::vector<Formula> read_state(const Draft& draft, Model& model, ModelScope& scope) {
  const auto* entry = draft.find("model", "state");
  if (entry == nullptr) {
    reject(draft.find("model", "kind")->place,
           R"([model] needs its variables, as in state = ["x", "y"])");
  }
  auto state = name_list(*entry);
  if (state.empty() || state.size() > limits::kVariables) {
    reject(entry->place, "a model has 1 to {} state variables, not {}", limits::kVariables,
           state.size());
  }
  for (const auto& [text, place] : state) {
    const std::string name(trim(text));
    scope.declare(name, place, "state variable", model.graph.leaf(Op::kState, model.dimension()));
    model.state.push_back(name);
  }
  return state;
}

void read_noise(const Draft& draft, Model& model, ModelScope& scope) {
  if (const auto* entry = draft.find("model", "noise")) {
    for (const auto& [text, place] : name_list(*entry)) {
      require_room_for_draw(model, place);
      scope.declare(model.noise.names.emplace_back(trim(text)), place, "noise",
                    model.noise.add_draw(model.graph, false));
    }
  }
  if (const auto* entry = draft.find("model", "calculus")) {
    model.noise.stratonovich =
        parse_choice(entry->single_formula(), "calculus", {"ito", "stratonovich"}) == 1;
    if (!model.flow) reject(entry->place, "calculus is for flows, and this model is a map");
  }
}

void read_tables(const Draft& draft, Model& model, ModelScope& scope) {
  for (const auto& entry : draft.entries("model.tables")) {
    const bool is_taken = find_function(entry.key) != nullptr || arity_of_draw(entry.key) > 0 ||
                          index_of({"t", "pi", "if", "delay", "sum"}, entry.key);
    if (is_taken)
      reject(entry.place, "'{}' has a meaning in formulas; choose another name for the table",
             entry.key);
    scope.declare(entry.key, entry.place, "table", kNoNode);
    Strings said_by_the_draft;
    const Formula& rows = entry.single_formula();
    model.tables[entry.key] = read_table_rows(rows.text, rows.place, said_by_the_draft);
  }
}

void read_angles(const Draft& draft, Model& model, ModelScope& scope) {
  model.periods.assign(model.state.size(), kNoNode);
  model.inferred_angle.assign(model.state.size(), false);
  for (const auto& entry : draft.entries("model.wrap")) {
    const int i = variable_index(model, entry.key, entry.place);
    const Formula& formula = entry.single_formula();
    model.periods[i] = parse_formula(formula, "the period of " + entry.key, model.graph, scope);
    if (model.graph[model.periods[i]].varies()) {
      reject(formula.place, "the period of {} may depend on parameters only", entry.key);
    }
    if (model.positive[i])
      reject(entry.place, "{} cannot be both an angle and a population", entry.key);
    model.period_texts.emplace_back(entry.key, formula.text);
  }
}

void read_forcing_period(const Draft& draft, Model& model, ModelScope& scope) {
  const auto* entry = draft.find("model", "forcing_period");
  if (entry == nullptr) return;
  const Formula& formula = entry->single_formula();
  model.forcing_period = parse_formula(formula, "the forcing period", model.graph, scope);
  if (model.graph[model.forcing_period].varies())
    reject(formula.place, "the forcing period may depend on parameters only");
  if (!model.forced() && draft.find("parameters", "t") == nullptr)
    reject(entry->place, "forcing_period is for equations that use t, and these do not");
  model.forcing_period_text = formula.text;
}

void read_observables(const Draft& draft, Model& model, ModelScope& scope) {
  for (const auto& entry : draft.entries("observe")) {
    if (!is_name(entry.key)) {
      reject(entry.place,
             "'{}' cannot name an observable; use letters, digits and _, and start with a letter",
             entry.key);
    }
    if (model.observable_count() == limits::kObservables)
      reject(entry.place, "more than the limit of {} observables", limits::kObservables);
    const Formula& formula = entry.single_formula();
    const NodeId node = parse_formula(formula, "the observable " + entry.key, model.graph, scope);
    // A cycle of the state need not be one of such a formula.
    if (model.graph[node].on_time && !model.forced())
      reject(formula.place, "{} uses t, which the equations do not", entry.key);
    model.observables.push_back(node);
    model.observable_texts.emplace_back(entry.key, formula.text);
  }
}

}  // namespace

int variable_index(const Model& model, std::string_view name, const Place& place) {
  const auto index = index_of(model.state, trim(name));
  if (!index) reject(place, "'{}' is not a state variable{}", name, suggest(name, model.state));
  return *index;
}

Strings Model::input_names() const {
  Strings names = parameters;
  names.insert(names.end(), state.begin(), state.end());
  return names;
}

std::vector<NodeId> Model::roots() const {
  std::vector<NodeId> all = equations;
  std::copy_if(periods.begin(), periods.end(), std::back_inserter(all),
               [](NodeId id) { return id != kNoNode; });
  for (const Event& event : events) std::ranges::copy(event.roots(), std::back_inserter(all));
  if (forcing_period != kNoNode) all.push_back(forcing_period);
  for (const Delays::Term& term : delays.terms) all.push_back(term.lag);
  return all;
}

double Model::value_of(NodeId constant, const std::vector<double>& inputs) const {
  Tape tape(graph, std::array{constant});
  tape.set_parameters(inputs.data());
  return tape[0];
}

std::vector<double> Model::period_values(const std::vector<double>& inputs) const {
  std::vector<double> values(state.size());
  for (int i = 0; i < dimension(); ++i) {
    if (periods[i] != kNoNode) values[i] = value_of(periods[i], inputs);
  }
  return values;
}

bool Model::has_angles() const {
  return std::ranges::any_of(periods, [](NodeId id) { return id != kNoNode; });
}

bool Model::has_impulses() const {
  return std::ranges::any_of(events, [](const Event& each) { return each.every != kNoNode; });
}

bool Model::forced() const {
  return std::ranges::any_of(roots(), [&](NodeId id) { return graph[id].on_time; }) ||
         std::ranges::any_of(events, [](const Event& event) { return event.every != kNoNode; });
}

bool Model::follows_clock(NodeId formula) const {
  return std::ranges::all_of(graph.needed_for(std::array{formula}), [&](NodeId id) {
    const Node& node = graph[id];
    if (node.op != Op::kState) return true;
    const int i =
        node.index < dimension() ? node.index : delays.terms[node.index - dimension()].variable;
    return periods[i] != kNoNode || !graph[equations[i]].on_state;
  });
}

bool Model::switches() const {
  return flow && std::ranges::any_of(graph.needed_for(equations), [&](NodeId id) {
           return is_jump(graph[id].op) && graph[id].varies();
         });
}

int Model::resolvable_exponents() const {
  // Up to three variables the cofactors save them.
  if (flow || dimension() <= 3 || delays.count() > 0) return exponents;
  std::vector<NodeId> used = equations;
  for (std::size_t before = 0; used.size() != before;) {
    before = used.size();
    const auto needed = graph.needed_for(used);
    used.clear();
    for (const NodeId id : needed) {
      if (graph[id].op == Op::kState) used.push_back(equations[graph[id].index]);
    }
  }
  const int finite = std::max(static_cast<int>(used.size()), 1);
  return finite + 1 < dimension() ? std::min(finite, exponents) : exponents;
}

bool Model::is_matrix_free() const {
  return delays.count() > 0 || dimension() > limits::kDenseVariables;
}

int Model::directions() const {
  const int wanted = std::max(exponents, 2);
  return is_matrix_free() || wanted < dimension() - 1 ? wanted : dimension();
}

bool Model::uses_parameter(int index) const {
  std::vector<NodeId> all = roots();
  all.insert(all.end(), observables.begin(), observables.end());
  std::ranges::copy_if(delays.history, std::back_inserter(all),
                       [](NodeId id) { return id != kNoNode; });
  std::ranges::copy_if(noise.thresholds, std::back_inserter(all),
                       [](NodeId id) { return id != kNoNode; });
  const auto needed = graph.needed_for(all);
  return std::any_of(needed.begin(), needed.end(), [&](NodeId id) {
    return graph[id].op == Op::kParameter && graph[id].index == index;
  });
}

Model build_model(const Draft& draft) {
  Model model;
  ModelScope scope(model);
  read_header(draft, model);
  const auto state = read_state(draft, model, scope);
  for (const auto& entry : draft.entries("parameters")) {
    scope.declare(entry.key, entry.place, "parameter",
                  model.graph.leaf(Op::kParameter, model.parameter_count()));
    model.parameters.push_back(entry.key);
  }
  read_noise(draft, model, scope);
  read_tables(draft, model, scope);
  for (const auto& entry : draft.entries("model.define")) {
    scope.declare(entry.key, entry.place, "definition", kNoNode, &entry.single_formula());
    model.definition_texts.emplace_back(entry.key, entry.value.formula.text);
  }

  model.positive.assign(model.state.size(), false);
  if (const auto* entry = draft.find("model", "positive")) {
    for (const auto& [name, place] : name_list(*entry))
      model.positive[variable_index(model, name, place)] = true;
  }
  for (const char* table : {"model.equations", "initial", "box", "search"}) {
    for (const auto& entry : draft.entries(table)) variable_index(model, entry.key, entry.place);
  }
  for (const auto& entry : draft.entries("model.define")) scope.find(entry.key, entry.place, 0);
  for (int i = 0; i < model.dimension(); ++i) {
    const std::string& name = model.state[i];
    const auto* entry = draft.find("model.equations", name);
    if (entry == nullptr) {
      reject(state[i].place, "no equation for {0}; add {0} = \"...\" under [model.equations]",
             name);
    }
    model.equations.push_back(
        parse_formula(entry->single_formula(), "the equation for " + name, model.graph, scope));
    model.equation_texts.emplace_back(name, entry->value.formula.text);
  }
  model.has_kinks = std::ranges::any_of(model.graph.needed_for(model.equations), [&](NodeId id) {
    const Node& node = model.graph[id];
    return node.on_state && (node.op == Op::kMin || node.op == Op::kMax || node.op == Op::kAbs ||
                             node.op == Op::kIf);
  });
  read_angles(draft, model, scope);
  read_events(draft, model, scope);
  read_forcing_period(draft, model, scope);
  read_observables(draft, model, scope);
  separate_noise(draft, model, scope);
  separate_delays(draft, model, scope);
  return model;
}

}  // namespace lyapscan
