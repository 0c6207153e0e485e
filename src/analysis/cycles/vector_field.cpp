#include "analysis/cycles/vector_field.hpp"

#include "analysis/equilibria/factors.hpp"
#include "expr/derivative.hpp"
#include "expr/optimise.hpp"
#include "model/forcing.hpp"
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
  if (Graph scratch; !model.events.empty() || !find_switches(model, scratch).switches.empty())
    reject("--cycles needs a smooth flow, and {} has switches or events", model.name);
  rates_ = optimise(model.graph, model.equations, graph_);
  conserved.hold(graph_, rates_);
  for (int i = 0; i < n; ++i) {
    const Term f(graph_, rates_[i]);
    const auto growth = without_factor(f, {graph_, graph_.leaf(Op::kState, i)});
    growth_rates_.push_back(growth && !f.is(0) && wraps_[i] == 0 ? growth->id() : kNoNode);
  }
  if (!model.forced()) return;
  Graph graph;
  ForcingFormulas forcing = read_forcing(model, graph);
  forcing.periods.insert(forcing.periods.begin(), forcing.declared);
  forcing_.emplace(graph, forcing.periods);
  constexpr double kGenericShare = 0.5137;  // off the round values, where an amplitude may be 0
  const std::vector middle(axes, kGenericShare);
  forcing_->set_parameters(inputs_at(middle.data()).data());
  forcing_->run(nullptr, study.settings.transient + study.settings.duration);
  for (int k = static_cast<int>(forcing.periods.size()) - 1; k >= 0; --k) {
    if ((*forcing_)[k] > 0) forcing_part_ = k;
  }
  if (forcing_part_ < 0)
    reject("--cycles needs periodic forcing; if {} has it, give its forcing_period", model.name);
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

std::vector<double> VectorField::inputs_at(const double* shares) const {
  std::vector<double> inputs = study.inputs;
  for (int a = 0; a < axes; ++a) inputs[study.axes[a].input] = value_on(study.axes[a], shares[a]);
  return inputs;
}

Tape& VectorField::tape_for(VariableSet logarithmic) {
  if (const auto known = tapes_.find(logarithmic); known != tapes_.end()) return known->second;
  std::vector<NodeId> rates, variables;
  for (int i = 0; i < n; ++i) {
    rates.push_back(has_variable(logarithmic, i) ? growth_rates_[i] : rates_[i]);
    variables.push_back(graph_.leaf(Op::kState, i));
  }
  for (const Axis& axis : study.axes) variables.push_back(graph_.leaf(Op::kParameter, axis.input));
  variables.push_back(graph_.leaf(Op::kTime));
  std::vector<NodeId> roots = rates;
  for (const NodeId variable : variables) {
    const auto slopes = differentiate(graph_, rates, variable);
    roots.insert(roots.end(), slopes.begin(), slopes.end());
  }
  return tapes_.emplace(logarithmic, Tape(graph_, roots)).first->second;
}

void VectorField::enter(const double* shares, VariableSet logarithmic) {
  const auto inputs = inputs_at(shares);
  tape_ = &tape_for(logarithmic_ = logarithmic);
  tape_->set_parameters(inputs.data());
  if (study.model.has_angles()) wraps_ = study.model.period_values(inputs);
  for (int a = 0; a < axes; ++a)
    stretch_[n + a] = stretch_of(study.axes[a], inputs[study.axes[a].input]);
}

void VectorField::evaluate(const double* coordinates, double time) {
  for (int i = 0; i < n; ++i) {
    const bool log = has_variable(logarithmic_, i);
    state_[i] = log ? std::exp(coordinates[i]) : coordinates[i];
    stretch_[i] = log ? state_[i] : 1;
  }
  tape_->run(state_.data(), time);
  for (int i = 0; i < n; ++i) rate[i] = (*tape_)[i];
  for (int j = 0; j < jacobian.cols(); ++j) {
    for (int i = 0; i < n; ++i) jacobian(i, j) = (*tape_)[n + j * n + i] * stretch_[j];
  }
}

double VectorField::forcing_period(const double* shares) {
  std::vector<double> at(shares, shares + axes);
  for (int turn = 0; turn < 2; ++turn) {
    forcing_->set_parameters(inputs_at(at.data()).data());
    forcing_->run(nullptr, study.settings.transient + study.settings.duration);
    if ((*forcing_)[forcing_part_] > 0) break;
    // A wave of amplitude zero has no period, but that next to it has.
    constexpr double kBeside = 1e-13;
    for (double& share : at) share += kBeside;
  }
  return (*forcing_)[forcing_part_];
}

}  // namespace lyapscan::cycles
