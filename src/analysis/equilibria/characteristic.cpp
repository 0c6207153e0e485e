#include "analysis/equilibria/characteristic.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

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

// How many of Chebyshev's points resolve every root up to that frequency, over the longest delay.
double points_for(double frequency, double delay) { return 0.75 * frequency * delay + 16; }

// The first `count` roots, and one more if that keeps a conjugate pair whole.
std::vector<Complex> first_of(std::vector<Complex> roots, std::size_t count) {
  if (count < roots.size()) roots.resize(count + (roots[count - 1].imag() > 0 ? 1 : 0));
  return roots;
}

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
    : n_(model.dimension()),
      terms_(model.delays.count()),
      tape_(formulas.graph, formulas.roots),
      matrix_{model.flow, MatrixXd(n_, n_ + terms_), std::vector<double>(terms_)} {
  for (const Delays::Term& term : model.delays.terms) {
    matrix_.variables.push_back(term.variable);
    if (std::ranges::count(delayed_variables_, term.variable) == 0)
      delayed_variables_.push_back(term.variable);
  }
}

const CharacteristicMatrix& CharacteristicRoots::linearise(const VectorXd& state,
                                                           const std::vector<double>& parameters) {
  std::vector<double> point(state.begin(), state.end());
  for (const int variable : matrix_.variables) point.push_back(state[variable]);
  tape_.set_parameters(parameters.data());
  tape_.run(point.data());
  for (int j = 0; j < terms_; ++j) matrix_.lags[j] = tape_[j];
  for (int k = 0; k < matrix_.slopes.size(); ++k) matrix_.slopes(k) = tape_[terms_ + k];
  return matrix_;
}

// How many steps back a map reads each variable.
std::vector<int> CharacteristicRoots::depths() const {
  std::vector<int> depth(n_);
  for (int j = 0; j < terms_; ++j) {
    int& own = depth[matrix_.variables[j]];
    own = std::max(own, static_cast<int>(std::lround(matrix_.lags[j])));
  }
  return depth;
}

// By Gershgorin's theorem no growing root of a flow has a higher frequency.
double CharacteristicRoots::frequency_bound() const {
  MatrixXd sizes = matrix_.slopes.leftCols(n_).cwiseAbs();
  sizes.diagonal() = matrix_.slopes.diagonal().cwiseMax(0);
  for (int j = 0; j < terms_; ++j)
    sizes.col(matrix_.variables[j]) += matrix_.slopes.col(n_ + j).cwiseAbs();
  double bound = 0;
  for (const Complex each : eigenvalues(sizes)) bound = std::max(bound, std::abs(each));
  return bound;
}

double CharacteristicRoots::rows() const {
  if (!matrix_.flow) {
    const std::vector<int> depth = depths();
    return std::reduce(depth.begin(), depth.end(), n_);
  }
  return points_for(frequency_bound(), std::ranges::max(matrix_.lags)) *
         static_cast<double>(delayed_variables_.size());
}

// The companion matrix. A delayed variable has a row for each step back.
std::vector<Complex> CharacteristicRoots::of_map() const {
  const std::vector<int> depth = depths();
  std::vector<int> first(n_);
  int size = n_;
  for (int i = 0; i < n_; ++i) first[i] = std::exchange(size, size + depth[i]);
  if (size > kLargestGenerator)
    reject("the delays come to more than {} steps in all", kLargestGenerator);
  const auto row = [&](int i, int back) { return back == 0 ? i : first[i] + back - 1; };
  MatrixXd matrix = MatrixXd::Zero(size, size);
  matrix.topLeftCorner(n_, n_) = matrix_.slopes.leftCols(n_);
  for (int j = 0; j < terms_; ++j) {
    const int column = row(matrix_.variables[j], static_cast<int>(std::lround(matrix_.lags[j])));
    matrix.col(column).head(n_) += matrix_.slopes.col(n_ + j);
  }
  for (const int i : delayed_variables_) {
    for (int back = 1; back <= depth[i]; ++back) matrix(row(i, back), row(i, back - 1)) = 1;
  }
  return eigenvalues(matrix);
}

bool CharacteristicRoots::is_root(Complex root, double scale) const {
  constexpr double kNearlySingular = 1e4;
  const VectorXcd any = VectorXd::LinSpaced(n_, 1, 2).array().sin().cast<Complex>();
  return !(solve_complex(matrix_.at(root), any).norm() * (std::abs(root) + scale) <
           kNearlySingular);
}

// Collocation of the generator d/dtheta on the past (Breda, Maset and Vermiglio, SIAM J. Sci.
// Comput. 27, 2005).
std::vector<Complex> CharacteristicRoots::of_flow() const {
  const double longest = std::ranges::max(matrix_.lags);
  const double bound = frequency_bound();
  // Below this the delay moves the roots less than rounding would in the collocation.
  constexpr double kNegligibleDelay = 1e-8;
  if (bound * longest < kNegligibleDelay) {
    MatrixXd present = matrix_.slopes.leftCols(n_);
    for (int j = 0; j < terms_; ++j)
      present.col(matrix_.variables[j]) += matrix_.slopes.col(n_ + j);
    return eigenvalues(present);
  }
  const double wanted = points_for(bound, longest);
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
  matrix.topLeftCorner(n_, n_) = matrix_.slopes.leftCols(n_);
  for (int j = 0; j < terms_; ++j) {
    const VectorXd basis = grid.basis_at(-matrix_.lags[j] / longest);
    for (int k = 0; k <= degree; ++k)
      matrix.col(row(matrix_.variables[j], k)).head(n_) += basis[k] * matrix_.slopes.col(n_ + j);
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
  const auto growing = std::ranges::count_if(roots, [](Complex root) { return root.real() > 0; });
  roots.resize(std::min<std::size_t>(roots.size(), growing + 3 * n_ + 12));
  std::erase_if(roots, [&](Complex root) { return !is_root(root, bound); });
  if (roots.empty()) roots = {leading};
  return roots;
}

std::vector<Complex> CharacteristicRoots::sorted() const {
  const auto is_finite = [](double lag) { return std::isfinite(lag); };
  if (!matrix_.slopes.allFinite() || !std::ranges::all_of(matrix_.lags, is_finite)) return {};
  auto roots = matrix_.flow ? of_flow() : of_map();
  sort_by_growth(roots, matrix_.flow);
  return roots;
}

std::vector<Complex> CharacteristicRoots::leading() const {
  if (std::ranges::min(matrix_.lags) < 0) return {};
  return first_of(sorted(), n_ + kFurtherRoots);
}

// Continuation looks just past the end of an axis, so a slightly negative delay is allowed here. If
// no delay is positive, all count as 0. The roots that decay far faster would only blur the scale
// against which a root is critical.
std::vector<Complex> CharacteristicRoots::near_instability() const {
  const std::vector<Complex> roots = sorted();
  const double bound = matrix_.flow && !roots.empty() ? frequency_bound() : 0;
  const auto near = std::ranges::count_if(roots, [&](Complex root) {
    return matrix_.flow ? root.real() > -bound : std::abs(root) > std::exp(-1.0);
  });
  return first_of(roots, std::max<std::size_t>(near, n_));
}

}  // namespace lyapscan
