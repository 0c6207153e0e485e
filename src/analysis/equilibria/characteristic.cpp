#include "analysis/equilibria/characteristic.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "expr/derivative.hpp"
#include "expr/optimise.hpp"

namespace lyapscan {
namespace {

constexpr int kLargestGenerator = 1200;  // rows; its eigenvalues then take many seconds

// Chebyshev's points from 0 down to -1, with their barycentric weights.
struct ChebyshevGrid {
  explicit ChebyshevGrid(int degree) {
    for (int k = 0; k <= degree; ++k) {
      points.push_back((std::cos(std::numbers::pi * k / degree) - 1) / 2);
      weights.push_back((k % 2 == 0 ? 1.0 : -1.0) / (k == 0 || k == degree ? 2 : 1));
    }
  }

  // Each point's Lagrange polynomial.
  [[nodiscard]] VectorXd basis_at(double place) const {
    constexpr double kAtPoint = 1e-15;  // the barycentric formula divides by the distance
    const auto size = std::ssize(points);
    VectorXd values(size);
    for (int k = 0; k < size; ++k) {
      if (std::abs(place - points[k]) < kAtPoint) return VectorXd::Unit(size, k);
      values[k] = weights[k] / (place - points[k]);
    }
    return values / values.sum();
  }

  std::vector<double> points, weights;
};

}  // namespace

struct CharacteristicRoots::Formulas {
  explicit Formulas(const Model& model) {
    const auto equations = optimise(model.graph, model.delays.equations, graph);
    for (const Delays::Term& term : model.delays.terms)
      roots.push_back(optimise(model.graph, std::array{term.lag}, graph)[0]);
    for (int k = 0; k < model.dimension() + model.delays.count(); ++k) {
      const auto column = differentiate(graph, equations, graph.leaf(Op::kState, k));
      roots.insert(roots.end(), column.begin(), column.end());
    }
  }

  Graph graph;
  std::vector<NodeId> roots;
};

CharacteristicRoots::CharacteristicRoots(const Model& model)
    : CharacteristicRoots(model, Formulas(model)) {}

CharacteristicRoots::CharacteristicRoots(const Model& model, const Formulas& formulas)
    : model_(&model),
      n_(model.dimension()),
      terms_(model.delays.count()),
      tape_(formulas.graph, formulas.roots),
      slopes_(n_, n_ + terms_),
      lags_(terms_) {
  for (const Delays::Term& term : model.delays.terms) {
    if (std::ranges::count(delayed_variables_, term.variable) == 0)
      delayed_variables_.push_back(term.variable);
  }
}

// The companion matrix. A delayed variable has a row for each step back.
std::vector<Complex> CharacteristicRoots::of_map() const {
  std::vector<int> depth(n_), first(n_);
  for (int j = 0; j < terms_; ++j) {
    int& own = depth[model_->delays.terms[j].variable];
    own = std::max(own, static_cast<int>(std::lround(lags_[j])));
  }
  int size = n_;
  for (int i = 0; i < n_; ++i) first[i] = std::exchange(size, size + depth[i]);
  if (size > kLargestGenerator)
    reject("the delays come to more than {} steps in all", kLargestGenerator);
  const auto row = [&](int i, int back) { return back == 0 ? i : first[i] + back - 1; };
  MatrixXd matrix = MatrixXd::Zero(size, size);
  matrix.topLeftCorner(n_, n_) = slopes_.leftCols(n_);
  for (int j = 0; j < terms_; ++j) {
    const int column =
        row(model_->delays.terms[j].variable, static_cast<int>(std::lround(lags_[j])));
    matrix.col(column).head(n_) += slopes_.col(n_ + j);
  }
  for (const int i : delayed_variables_) {
    for (int back = 1; back <= depth[i]; ++back) matrix(row(i, back), row(i, back - 1)) = 1;
  }
  return eigenvalues(matrix);
}

bool CharacteristicRoots::is_root(Complex root, double scale) const {
  constexpr double kNearlySingular = 1e4;
  MatrixXcd matrix = root * MatrixXcd::Identity(n_, n_) - slopes_.leftCols(n_).cast<Complex>();
  for (int j = 0; j < terms_; ++j) {
    matrix.col(model_->delays.terms[j].variable) -=
        std::exp(-root * lags_[j]) * slopes_.col(n_ + j).cast<Complex>();
  }
  const VectorXcd any = VectorXd::LinSpaced(n_, 1, 2).array().sin().cast<Complex>();
  return !(solve_complex(matrix, any).norm() * (std::abs(root) + scale) < kNearlySingular);
}

// Collocation of the generator d/dtheta on the past (Breda, Maset and Vermiglio, SIAM J. Sci.
// Comput. 27, 2005). By Gershgorin's theorem `bound` holds the frequency of every growing root.
std::vector<Complex> CharacteristicRoots::of_flow() const {
  const double longest = std::ranges::max(lags_);
  MatrixXd present = slopes_.leftCols(n_), sizes = present.cwiseAbs();
  sizes.diagonal() = present.diagonal().cwiseMax(0);
  for (int j = 0; j < terms_; ++j) {
    present.col(model_->delays.terms[j].variable) += slopes_.col(n_ + j);
    sizes.col(model_->delays.terms[j].variable) += slopes_.col(n_ + j).cwiseAbs();
  }
  double bound = 0;
  for (const Complex each : eigenvalues(sizes)) bound = std::max(bound, std::abs(each));
  // Below this the delay moves the roots less than rounding would in the collocation.
  constexpr double kNegligibleDelay = 1e-8;
  if (bound * longest < kNegligibleDelay) return eigenvalues(present);
  const double wanted = 0.75 * bound * longest + 16;
  const auto count = static_cast<int>(delayed_variables_.size());
  if (wanted * count > kLargestGenerator) {
    reject(
        "a delay of {:g} spans too many of this model's time scales ({:g}) for its characteristic "
        "roots to be found",
        longest, 1 / bound);
  }
  const int degree = static_cast<int>(wanted);
  const ChebyshevGrid grid(degree);
  const auto row = [&](int variable, int point) {
    const auto slot = std::ranges::find(delayed_variables_, variable) - delayed_variables_.begin();
    return point == 0 ? variable : n_ + static_cast<int>(slot) * degree + point - 1;
  };
  MatrixXd matrix = MatrixXd::Zero(n_ + count * degree, n_ + count * degree);
  matrix.topLeftCorner(n_, n_) = slopes_.leftCols(n_);
  for (int j = 0; j < terms_; ++j) {
    const VectorXd basis = grid.basis_at(-lags_[j] / longest);
    for (int k = 0; k <= degree; ++k)
      matrix.col(row(model_->delays.terms[j].variable, k)).head(n_) +=
          basis[k] * slopes_.col(n_ + j);
  }
  for (const int i : delayed_variables_) {
    for (int a = 1; a <= degree; ++a) {
      for (int b = 0; b <= degree; ++b) {
        if (a == b) continue;
        const double slope =
            grid.weights[b] / grid.weights[a] / (grid.points[a] - grid.points[b]) / longest;
        matrix(row(i, a), row(i, b)) += slope;
        matrix(row(i, a), row(i, a)) -= slope;
      }
    }
  }
  auto roots = eigenvalues(matrix);
  // The grid adds roots of its own, far to the left.
  sort_by_growth(roots, true);
  const Complex leading = roots[0];
  roots.resize(std::min<std::size_t>(roots.size(), 3 * n_ + 12));
  std::erase_if(roots, [&](Complex root) { return !is_root(root, bound); });
  if (roots.empty()) roots = {leading};
  return roots;
}

std::vector<Complex> CharacteristicRoots::at(const VectorXd& state,
                                             const std::vector<double>& parameters) {
  std::vector<double> point(state.begin(), state.end());
  for (const Delays::Term& term : model_->delays.terms) point.push_back(state[term.variable]);
  tape_.set_parameters(parameters.data());
  tape_.run(point.data());
  for (int j = 0; j < terms_; ++j) lags_[j] = tape_[j];
  for (int k = 0; k < slopes_.size(); ++k) slopes_(k) = tape_[terms_ + k];
  if (!slopes_.allFinite() || !std::ranges::all_of(lags_, [](double lag) { return lag >= 0; }))
    return {};
  auto roots = model_->flow ? of_flow() : of_map();
  sort_by_growth(roots, model_->flow);
  // A conjugate pair stays whole.
  std::size_t listed = std::min<std::size_t>(roots.size(), n_ + kFurtherRoots);
  if (listed < roots.size() && roots[listed - 1].imag() > 0) ++listed;
  roots.resize(listed);
  return roots;
}

}  // namespace lyapscan
