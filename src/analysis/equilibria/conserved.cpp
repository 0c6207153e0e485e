#include "analysis/equilibria/conserved.hpp"

#include <algorithm>
#include <numeric>

#include "analysis/equilibria/factors.hpp"
#include "base/random.hpp"
#include "expr/optimise.hpp"
#include "expr/tape.hpp"

namespace lyapscan {
namespace {

constexpr double kCancelled = 1e-9;  // of the terms of a sum

// The change of each variable at many states, a column for each. `decades` is their spread in size.
MatrixXd sample_changes(const Study& study, double decades) {
  const Model& model = study.model;
  const int n = model.dimension();
  // A quantity is conserved only if the impulses keep it too.
  std::vector<NodeId> roots = model.equations;
  for (const Event& event : model.events) {
    if (event.every != kNoNode) roots.insert(roots.end(), event.state.begin(), event.state.end());
  }
  Tape tape(model.graph, roots);
  MatrixXd changes(n, 0);
  for (int sample = 0; sample < 8 * n + 64; ++sample) {
    VectorXd x(n), change(n);
    for (int i = 0; i < n; ++i) {
      const double size = study.initial(i) != 0 ? study.initial(i) : 1;
      const bool turned = decades > 1 && !model.positive[i] && mix(sample, 2 * n + i) % 4 == 0;
      x[i] = (turned ? -size : size) * std::pow(10, decades * (mix_fraction(sample, 64 + i) - 0.5));
    }
    tape.set_parameters(sample_inputs(study, sample).data());
    tape.run(x.data(), study.settings.duration * mix_fraction(sample, 63));
    for (int first = 0; first < std::ssize(roots); first += n) {
      for (int i = 0; i < n; ++i)
        change[i] = tape[first + i] - (model.flow && first == 0 ? 0 : x[i]);
      if (!change.allFinite()) continue;
      changes.conservativeResize(Eigen::NoChange, changes.cols() + 1);
      changes.col(changes.cols() - 1) = change;
    }
  }
  return changes;
}

// Adds a row of weights for each variable whose changes are a combination of those before it in
// `order`. The rows of `changes` are reduced by Gram and Schmidt's method.
void find_dependent(MatrixXd changes, const std::vector<int>& order, MatrixXd& weights,
                    std::vector<int>& pivots) {
  constexpr double kRounding = 1e-12;  // a weight this near to one of 8 digits is taken for that
  const Eigen::Index n = changes.rows();
  const VectorXd sizes = changes.rowwise().norm();
  MatrixXd mixed = MatrixXd::Identity(n, n);
  std::vector<int> independent;
  weights.resize(0, n);
  for (const int i : order) {
    for (int pass = 0; pass < 2; ++pass) {
      for (const int j : independent) {
        const double share = changes.row(i).dot(changes.row(j)) / changes.row(j).squaredNorm();
        changes.row(i) -= share * changes.row(j);
        mixed.row(i) -= share * mixed.row(j);
      }
    }
    if (changes.row(i).norm() > kCancelled * sizes[i]) {
      independent.push_back(i);
      continue;
    }
    weights.conservativeResize(weights.rows() + 1, Eigen::NoChange);
    for (int j = 0; j < n; ++j) {
      const bool noise = j != i && std::abs(mixed(i, j)) * sizes[j] <= kCancelled * sizes[i];
      const double round = std::stod(fmt::format("{:.8g}", mixed(i, j)));
      const bool is_round = std::abs(round - mixed(i, j)) < kRounding * std::abs(round);
      weights(weights.rows() - 1, j) = noise ? 0 : is_round ? round : mixed(i, j);
    }
    pivots.push_back(i);
  }
}

bool is_factor_of_its_own(Graph& graph, NodeId equation, int i) {
  const Term f(graph, equation);
  return !f.is(0) && without_factor(f, {graph, graph.leaf(Op::kState, i)});
}

}  // namespace

Conserved::Conserved(const Study& study) {
  const Model& model = study.model;
  const int n = model.dimension();
  Graph graph;
  const auto equations = optimise(model.graph, model.equations, graph);
  // Populations come first, so that a pivot is, if possible, a variable that cannot be absent.
  std::vector<int> order(n);
  std::iota(order.begin(), order.end(), 0);
  std::erase_if(order, [&](int i) { return model.periods[i] != kNoNode; });
  std::ranges::stable_partition(
      order, [&](int i) { return is_factor_of_its_own(graph, equations[i], i); });
  const MatrixXd near = sample_changes(study, 1), far = sample_changes(study, 6);
  if (near.cols() < 2 * n) return;

  MatrixXd found;
  std::vector<int> pivots;
  find_dependent(near, order, found, pivots);
  std::vector<int> kept;
  for (int k = 0; k < found.rows(); ++k) {
    // Far from the start the terms of one equation may cancel too, so this test is looser.
    const auto terms = (found.row(k).cwiseAbs() * far.cwiseAbs()).array();
    if (((found.row(k) * far).array().abs() > 1e3 * kCancelled * terms).any()) continue;
    kept.push_back(k);
    pivots_.push_back(pivots[k]);
  }
  weights_ = found(kept, Eigen::all);
  const Eigen::Map<const VectorXd> start(&study.inputs[model.parameter_count()], n);
  totals_ = weights_ * start;
  sizes_ = weights_.cwiseAbs2() * start.cwiseAbs();
  const double pace = near.col(0).norm() / (start.norm() > 0 ? start.norm() : 1);
  rate_ = model.flow && pace > 0 ? pace : 1;
}

std::string Conserved::formula(int k, const Strings& state) const {
  std::string text;
  for (int i = 0; i < weights_.cols(); ++i) {
    const double weight = weights_(k, i);
    if (weight == 0) continue;
    text += text.empty() ? (weight < 0 ? "-" : "") : weight < 0 ? " - " : " + ";
    text += (std::abs(weight) == 1 ? "" : fmt::format("{:.8g}*", std::abs(weight))) + state[i];
  }
  return text;
}

Strings Conserved::notes(const Strings& state) const {
  Strings all;
  for (int k = 0; k < count(); ++k) {
    all.push_back(fmt::format("{} is conserved, and is held at {:.10g}, its value at the start",
                              formula(k, state), totals_[k] + 0.0));
  }
  return all;
}

bool Conserved::holds_at(const VectorXd& state) const {
  // The accuracy of a root, relative to the terms of the sum and where those are all zero.
  constexpr double kRelative = 1e-6, kAbsolute = 1e-12;
  if (count() == 0) return true;
  const VectorXd terms = weights_.cwiseAbs() * state.cwiseAbs() + totals_.cwiseAbs();
  return ((weights_ * state - totals_).array().abs() <= kRelative * terms.array() + kAbsolute)
      .all();
}

void Conserved::hold(Graph& graph, std::vector<NodeId>& equations) const {
  const auto x = [&](int i) { return Term(graph, graph.leaf(Op::kState, i)); };
  for (int k = 0; k < count(); ++k) {
    Term excess(graph, graph.constant(-totals_[k]));
    for (int i = 0; i < weights_.cols(); ++i) excess = excess + weights_(k, i) * x(i);
    // If the pivot is a population, so are all the others.
    const bool by_size = is_factor_of_its_own(graph, equations[pivots_[k]], pivots_[k]);
    for (int i = 0; i < weights_.cols(); ++i) {
      if (by_size ? weights_(k, i) == 0 : i != pivots_[k]) continue;
      const Term share =
          by_size ? weights_(k, i) / (sizes_[k] > 0 ? sizes_[k] : 1) * x(i) : excess.number(1);
      equations[i] = (Term(graph, equations[i]) - share * (rate_ * excess)).id();
    }
  }
}

std::vector<Complex> Conserved::eigenvalues_of(MatrixXd jacobian) const {
  if (count() == 0) return eigenvalues(std::move(jacobian));
  std::vector<int> free(jacobian.rows());
  std::iota(free.begin(), free.end(), 0);
  std::erase_if(free, [&](int i) { return std::ranges::count(pivots_, i) > 0; });
  const MatrixXd through_pivots = jacobian(free, pivots_);
  return eigenvalues(jacobian(free, free) - through_pivots * MatrixXd(weights_(Eigen::all, free)));
}

}  // namespace lyapscan
