#include "analysis/cycles/vector_field.hpp"

#include "analysis/equilibria/factors.hpp"
#include "expr/derivative.hpp"
#include "expr/optimise.hpp"
#include "model/switches.hpp"
#include "study/axis_shares.hpp"

namespace lyapscan::cycles {

VectorField::VectorField(const Study& of_study, Conserved held)
    : study(of_study),
      n(study.model.dimension()),
      axes(static_cast<int>(study.axes.size())),
      conserved(std::move(held)),
      rate(n),
      jacobian(n, n + axes + 1),
      state_(n),
      stretch_(VectorXd::Ones(n + axes + 1)),
      wraps_(study.model.period_values(study.inputs)) {
  const Model& model = study.model;
  Model smooth = model;
  std::erase_if(smooth.events, [](const lyapscan::Event& each) { return each.every != kNoNode; });
  if (Graph scratch; !smooth.events.empty() || !find_switches(smooth, scratch).switches.empty())
    reject(
        "--cycles needs a flow that is smooth but for impulses at set times, and {} has switches "
        "or events on a condition",
        model.name);
  rates_ = optimise(model.graph, model.equations, graph_);
  conserved.hold(graph_, rates_);
  for (const auto& event : model.events)
    resets_.push_back(optimise(model.graph, event.state, graph_));
  for (int i = 0; i < n; ++i) {
    const Term x(graph_, graph_.leaf(Op::kState, i)), f(graph_, rates_[i]);
    const auto growth = without_factor(f, x);
    growth_rates_.push_back(growth && !f.is(0) && wraps_[i] == 0 ? growth->id() : kNoNode);
    const auto keeps_zero = [&](const auto& reset) {
      return without_factor({graph_, reset[i]}, x).has_value();
    };
    if (growth_rates_[i] != kNoNode && std::ranges::all_of(resets_, keeps_zero))
      can_be_absent_ |= VariableSet{1} << i;
  }
  if (model.forced()) calendar.emplace(study);
}

VariableSet VectorField::absent(const VectorXd& state) const {
  VariableSet zeros = 0;
  for (int i = 0; i < n; ++i) zeros |= VariableSet{state[i] == 0} << i;
  return zeros & can_be_absent_;
}

VariableSet VectorField::populations(const VectorXd& state) const {
  VariableSet logarithmic = 0;
  for (int i = 0; i < n; ++i)
    logarithmic |= VariableSet{growth_rates_[i] != kNoNode && state[i] > 0} << i;
  return logarithmic;
}

VectorXd VectorField::coordinates(VectorXd state, VariableSet logarithmic) const {
  for (int i = 0; i < n; ++i)
    state[i] = has_variable(logarithmic, i) ? std::log(state[i]) : state[i];
  return state;
}

VectorXd VectorField::state(VectorXd coordinates, VariableSet logarithmic) const {
  for (int i = 0; i < n; ++i)
    coordinates[i] = has_variable(logarithmic, i) ? std::exp(coordinates[i]) : coordinates[i];
  return coordinates;
}

double VectorField::unit(int i, VariableSet logarithmic) const {
  return has_variable(logarithmic, i) || study.initial(i) == 0 ? 1 : std::abs(study.initial(i));
}

// A population that is a factor of its new value jumps by the logarithm of the other factor, which
// keeps its digits however small the population is.
std::vector<NodeId> VectorField::jump_of(const std::vector<NodeId>& reset,
                                         VariableSet logarithmic) {
  std::vector<NodeId> jump;
  for (int i = 0; i < n; ++i) {
    const Term before(graph_, graph_.leaf(Op::kState, i)), after(graph_, reset[i]);
    jump.push_back(has_variable(logarithmic, i)
                       ? without_factor(after, before).value_or(after / before).apply(Op::kLog).id()
                       : (after - before).id());
  }
  return jump;
}

Tape VectorField::tape_with_slopes(const std::vector<NodeId>& values) {
  std::vector<NodeId> variables, roots = values;
  for (int i = 0; i < n; ++i) variables.push_back(graph_.leaf(Op::kState, i));
  for (const Axis& axis : study.axes) variables.push_back(graph_.leaf(Op::kParameter, axis.input));
  variables.push_back(graph_.leaf(Op::kTime));
  for (const NodeId variable : variables) {
    const auto slopes = differentiate(graph_, values, variable);
    roots.insert(roots.end(), slopes.begin(), slopes.end());
  }
  return {graph_, roots};
}

std::vector<Tape>& VectorField::tapes_for(VariableSet logarithmic) {
  std::vector<Tape>& tapes = known_tapes_[logarithmic];
  if (!tapes.empty()) return tapes;
  std::vector<NodeId> rates;
  for (int i = 0; i < n; ++i)
    rates.push_back(has_variable(logarithmic, i) ? growth_rates_[i] : rates_[i]);
  tapes.push_back(tape_with_slopes(rates));
  for (const auto& reset : resets_) tapes.push_back(tape_with_slopes(jump_of(reset, logarithmic)));
  return tapes;
}

void VectorField::enter(const double* shares, VariableSet logarithmic) {
  const auto inputs = inputs_at(study, shares);
  tapes_ = &tapes_for(logarithmic_ = logarithmic);
  for (Tape& tape : *tapes_) tape.set_parameters(inputs.data());
  if (calendar) calendar->enter(shares);
  if (study.model.has_angles()) wraps_ = study.model.period_values(inputs);
  for (int a = 0; a < axes; ++a)
    stretch_[n + a] = stretch_of(study.axes[a], inputs[study.axes[a].input]);
}

void VectorField::evaluate(const double* coordinates, double time, int event) {
  for (int i = 0; i < n; ++i) {
    const bool log = has_variable(logarithmic_, i);
    state_[i] = log ? std::exp(coordinates[i]) : coordinates[i];
    stretch_[i] = log ? state_[i] : 1;
  }
  Tape& tape = (*tapes_)[event + 1];
  tape.run(state_.data(), time);
  for (int i = 0; i < n; ++i) rate[i] = tape[i];
  for (int j = 0; j < jacobian.cols(); ++j) {
    for (int i = 0; i < n; ++i) jacobian(i, j) = tape[n + j * n + i] * stretch_[j];
  }
}

}  // namespace lyapscan::cycles
