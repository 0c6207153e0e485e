#include "analysis/equilibria/equations.hpp"

#include <cmath>

#include "analysis/equilibria/factors.hpp"
#include "base/limits.hpp"
#include "expr/derivative.hpp"
#include "expr/functions.hpp"
#include "expr/optimise.hpp"
#include "model/capabilities.hpp"

namespace lyapscan {
namespace {

// The logarithm of a product of exponentials, on which Newton's method does far better.
std::optional<Term> exponent_of(Term term, int depth = 0) {
  constexpr int kDepth = 4;
  if (term.op() == Op::kExp) return term[0];
  if (term.op() != Op::kMul || depth == kDepth) return std::nullopt;
  const auto a = exponent_of(term[0], depth + 1);
  const auto b = exponent_of(term[1], depth + 1);
  return a && b ? std::optional(*a + *b) : std::nullopt;
}

// The sum of the sizes of the terms of a sum.
Term size_of_terms(Term sum, int depth = 0) {
  constexpr int kDepth = 12;
  const Op op = depth < kDepth ? sum.op() : Op::kConstant;
  if (op == Op::kNeg) return size_of_terms(sum[0], depth + 1);
  if (op == Op::kAdd || op == Op::kSub)
    return size_of_terms(sum[0], depth + 1) + size_of_terms(sum[1], depth + 1);
  for (const int k : {0, 1}) {
    if (op == Op::kMul && !sum[k].varies())
      return sum[k].apply(Op::kAbs) * size_of_terms(sum[1 - k], depth + 1);
  }
  return sum.apply(Op::kAbs);
}

// The equations along x + x1 s + x2 s^2/2 + x3 s^3/6 and their first three derivatives in s. The
// state of the result is x, x1, x2, x3 and s, where x has the n variables and delayed terms.
std::vector<NodeId> jets_of(Graph& graph, const std::vector<NodeId>& equations, int n) {
  const auto leaf = [&](int index) { return Term(graph, graph.leaf(Op::kState, index)); };
  const Term s = leaf(4 * n);
  auto roots = with_leaves(graph, equations, [&](NodeId id, const Node& node) {
    if (node.op != Op::kState) return id;
    const int i = node.index;
    return (leaf(i) +
            s * (leaf(n + i) + s * (0.5 * leaf(2 * n + i) + s * leaf(3 * n + i) / s.number(6))))
        .id();
  });
  for (int order = 1; order <= 3; ++order) {
    const auto next =
        differentiate(graph, std::vector(roots.end() - std::ssize(equations), roots.end()), s.id());
    roots.insert(roots.end(), next.begin(), next.end());
  }
  return roots;
}

Conserved conserved_of(const Study& study) {
  require(Feature::kEquilibria, study.model);
  return Conserved(study);
}

}  // namespace

struct Equations::Formulas {
  Graph graph;
  Conserved conserved;
  std::vector<NodeId> full, reduced, jets, terms;
  VariableSet separable = 0, logarithmic = 0;
  int columns;

  Formulas(const Model& model, const std::vector<int>& varied, Conserved held)
      : conserved(std::move(held)), columns(model.dimension() + static_cast<int>(varied.size())) {
    if (model.has_impulses())
      reject(
          "{} has events at set times, so its orbits have no equilibria to analyse; use 'orbit', "
          "'scan' or 'bifurcations', or pass --time 0 to analyse its equations without the events",
          model.name);
    if (model.forced())
      reject(
          "the equations of {} depend on t, so it has no equilibria to analyse; --time holds t at "
          "a value, and 'bifurcations --cycles' follows the cycles of a periodically forced flow",
          model.name);
    full = optimise(model.graph, model.equations, graph);
    conserved.hold(graph, full);
    const int delayed = model.delays.count();
    jets = jets_of(graph, delayed > 0 ? optimise(model.graph, model.delays.equations, graph) : full,
                   model.dimension() + delayed);
    std::vector<NodeId> variables;
    for (int i = 0; i < model.dimension(); ++i) {
      const Term x(graph, variables.emplace_back(graph.leaf(Op::kState, i)));
      const Term f(graph, full[i]);
      const auto growth =
          model.periods[i] == kNoNode && !f.is(0) ? without_factor(f, x) : std::nullopt;
      const auto exponent = growth && !model.flow ? exponent_of(*growth) : std::nullopt;
      separable |= VariableSet{growth.has_value()} << i;
      logarithmic |= VariableSet{exponent.has_value()} << i;
      const Term rest = model.flow ? x.number(0) : growth ? x.number(1) : x;
      reduced.push_back(exponent.value_or(growth.value_or(f) - rest).id());
      terms.push_back(size_of_terms({graph, reduced.back()}).id());
    }
    for (const int index : varied) variables.push_back(graph.leaf(Op::kParameter, index));
    for (auto* roots : {&full, &reduced}) {
      const std::vector<NodeId> values = *roots;
      for (const NodeId variable : variables) {
        const auto slopes = differentiate(graph, values, variable);
        roots->insert(roots->end(), slopes.begin(), slopes.end());
      }
    }
  }
};

Equations::Equations(const Study& study) : Equations(study, {}, conserved_of(study)) {}

Equations::Equations(const Study& study, const std::vector<int>& varied, const Conserved& conserved)
    : Equations(study, Formulas(study.model, varied, conserved)) {}

Equations::Equations(const Study& study, const Formulas& built)
    : study_(&study),
      n_(study.model.dimension()),
      columns_(built.columns),
      separable_(built.separable),
      logarithmic_(built.logarithmic),
      conserved_(built.conserved),
      full_(built.graph, built.full),
      reduced_(built.graph, built.reduced),
      jets_(built.graph, built.jets),
      terms_(built.graph, built.terms) {
  if (study.model.delays.count() > 0) characteristic.emplace(study.model);
  set_parameters(study.inputs);
}

void Equations::set_parameters(const std::vector<double>& inputs) {
  parameters_ = inputs;
  reduced_.set_parameters(inputs.data());
  full_is_set_ = false;
  if (periods_.empty() || study_->model.has_angles())
    periods_ = study_->model.period_values(inputs);
}

void Equations::read(const Tape& tape, VectorXd& value, MatrixXd& jacobian) const {
  value.resize(n_);
  jacobian.resize(n_, columns_);
  for (int i = 0; i < n_; ++i) value[i] = tape[i];
  for (int k = 0; k < n_ * columns_; ++k) jacobian.data()[k] = tape[n_ + k];
}

// Sets `product_` to the derivative of a function with the slope `local`, after one with `before`.
void Equations::chain(const MatrixXd& local, const MatrixXd& before) {
  product_.resize(n_, columns_);
  for (int j = 0; j < columns_; ++j) {
    for (int i = 0; i < n_; ++i) {
      double sum = j < n_ ? 0 : local(i, j);
      for (int k = 0; k < n_; ++k) sum += local(i, k) * before(k, j);
      product_(i, j) = sum;
    }
  }
}

VectorXd Equations::term_sizes(const VectorXd& x, int period) {
  terms_.set_parameters(parameters_.data());
  terms_.run(x.data());
  return VectorXd::NullaryExpr(n_, [&](Eigen::Index i) { return period * terms_[i]; });
}

void Equations::apply(const VectorXd& x, int period, VectorXd& value, MatrixXd& jacobian) {
  if (!std::exchange(full_is_set_, true)) full_.set_parameters(parameters_.data());
  full_.run(x.data());
  read(full_, value, jacobian);
  for (int k = 1; k < period; ++k) {
    value = wrapped(std::move(value));
    full_.run(value.data());
    read(full_, value, step_);
    chain(step_, jacobian);
    jacobian.swap(product_);
  }
}

VectorXd Equations::image(const VectorXd& x, int period) {
  VectorXd value;
  MatrixXd jacobian;
  apply(x, period, value, jacobian);
  return flow() ? value : wrapped(value);
}

MatrixXd Equations::jacobian(const VectorXd& x, int period) {
  VectorXd value;
  MatrixXd jacobian;
  apply(x, period, value, jacobian);
  return columns_ == n_ ? jacobian : jacobian.leftCols(n_);
}

CharacteristicMatrix Equations::linearisation(const VectorXd& x, int period) {
  if (!characteristic) return {flow(), jacobian(x, period)};
  CharacteristicMatrix matrix = characteristic->linearise(x, parameters_);
  if (conserved_.count() == 0) return matrix;
  // Only `jacobian` has the added terms that hold conserved quantities at their values. It has
  // every delay at 0, so the slopes for the present values are that matrix less the delayed slopes.
  matrix.slopes.leftCols(n_) = jacobian(x);
  for (int j = 0; j < std::ssize(matrix.lags); ++j)
    matrix.slopes.col(matrix.variables[j]) -= matrix.slopes.col(n_ + j);
  return matrix;
}

std::vector<Complex> Equations::spectrum(const VectorXd& x, int period) {
  if (!characteristic) return conserved_.eigenvalues_of(jacobian(x, period));
  std::vector<Complex> roots;
  if (can_follow_roots(x)) roots = without_conserved(characteristic->near_instability());
  if (roots.empty()) roots.assign(2, NAN);
  return roots;
}

bool Equations::can_follow_roots(const VectorXd& x) {
  constexpr double kMostRows = 200;  // their eigenvalues take about 0.05 s
  if (!characteristic) return true;
  characteristic->linearise(x, parameters_);
  return characteristic->rows() <= kMostRows;
}

std::vector<Complex> Equations::without_conserved(std::vector<Complex> roots) const {
  const auto off_neutral = [&](Complex root) { return std::abs(root - (flow() ? 0.0 : 1.0)); };
  for (int k = 0; k < conserved_.count() && !roots.empty(); ++k)
    roots.erase(std::ranges::min_element(roots, {}, off_neutral));
  return roots;
}

// A separable variable returns when its growth factors multiply to 1; any other when it comes back.
void Equations::cycle_residual(const VectorXd& x, int period, VectorXd& value, MatrixXd& jacobian) {
  point_ = x;
  moved_.setIdentity(n_, columns_);
  value.setZero(n_);
  jacobian.setZero(n_, columns_);
  for (int k = 0; k < period; ++k) {
    reduced_.run(point_.data());
    read(reduced_, growth_, step_);
    chain(step_, moved_);
    for (int i = 0; i < n_; ++i) {
      const double product = has_variable(logarithmic_, i) ? 0 : 1;
      jacobian.row(i) =
          jacobian.row(i) * (1 + product * growth_[i]) + product_.row(i) * (1 + product * value[i]);
      value[i] += growth_[i] + product * value[i] * growth_[i];
    }
    apply(point_, 1, point_, step_);
    chain(step_, moved_);
    moved_.swap(product_);
    point_ = wrapped(std::move(point_));
  }
  for (int i = 0; i < n_; ++i) {
    if (has_variable(separable_, i)) continue;
    value[i] = point_[i] - x[i];
    jacobian.row(i) = moved_.row(i);
    jacobian(i, i) -= 1;
  }
}

void Equations::residual(const VectorXd& x, Face face, int period, VectorXd& value,
                         MatrixXd& jacobian) {
  if (period > 1) {
    cycle_residual(x, period, value, jacobian);
  } else {
    reduced_.run(x.data());
    read(reduced_, value, jacobian);
  }
  for (int i = 0; i < n_; ++i) {
    if (!flow() && periods_[i] > 0) value[i] = std::remainder(value[i], periods_[i]);
    if (!is_absent(face, i)) continue;
    value[i] = x[i];
    jacobian.row(i).setZero();
    jacobian.col(i).setZero();
    jacobian(i, i) = 1;
  }
}

std::pair<VectorXd, VectorXd> Equations::derivatives_along(const VectorXd& x, int period,
                                                           const VectorXd& direction) {
  const Eigen::Index n = n_, inputs = direction.size();
  VectorXd jet = VectorXd::Zero(4 * inputs + 1);
  jet.head(n) = x;
  for (Eigen::Index j = n; j < inputs; ++j) jet[j] = x[study_->model.delays.terms[j - n].variable];
  jet.segment(inputs, inputs) = direction;
  jets_.set_parameters(parameters_.data());
  for (int k = 0; k < period; ++k) {
    jets_.run(jet.data());
    for (int i = 0; i < 4 * n; ++i) jet[i] = jets_[i];
    jet.head(n) = wrapped(jet.head(n));
  }
  return {jet.segment(2 * n, n), jet.segment(3 * n, n)};
}

VectorXd Equations::wrapped(VectorXd x) const {
  constexpr double kRounding = 1e-12;  // this close below the period is zero
  for (int i = 0; i < n_; ++i) {
    if (!(periods_[i] > 0)) continue;
    x[i] = lyapscan::apply(Op::kMod, x[i], periods_[i], 0);
    if (x[i] > periods_[i] * (1 - kRounding)) x[i] = 0;
  }
  return x;
}

VectorXd Equations::centred(VectorXd difference) const {
  for (int i = 0; i < n_; ++i) {
    if (periods_[i] > 0) difference[i] = std::remainder(difference[i], periods_[i]);
  }
  return difference;
}

}  // namespace lyapscan
