#include "analysis/equilibria/roots.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/random.hpp"

namespace lyapscan {
namespace {

constexpr int kAllFaces = 10;  // separable variables up to which every subset is tried
// Newton's method finds a double root only to the square root of the rounding error.
constexpr double kSameRoot = 1e-6;
// Values this far below a variable's size are told from zero, and from each other.
constexpr double kSmall = 1e-3;

}  // namespace

RootFinder::RootFinder(Equations& equations)
    : equations_(equations),
      study_(equations.study()),
      n_(equations.dimension()),
      typical_(n_),
      largest_(n_),
      periods_(study_.model.period_values(study_.inputs)) {
  double parameter = 0;
  for (int p = 0; p < study_.model.parameter_count(); ++p)
    parameter = std::max(parameter, std::abs(study_.inputs[p]));
  for (int i = 0; i < n_; ++i) {
    typical_[i] = study_.initial(i) != 0 ? std::abs(study_.initial(i)) : 1;
    if (const auto& side = study_.search[i])
      typical_[i] = std::max(std::abs(side->low), std::abs(side->high)) / 10;
    if (periods_[i] > 0) typical_[i] = periods_[i];
    largest_[i] = std::max(typical_[i], parameter);
  }
  usual_terms_ =
      equations.term_sizes(typical_.cwiseProduct(VectorXd::LinSpaced(n_, 0.8731, 1.1329)), 1);
  usual_terms_ = usual_terms_.array().isFinite().select(usual_terms_, 0);
}

// Where a slope is huge, Newton's step is tiny however large the residual is.
bool RootFinder::is_root(const VectorXd& x, Face face, int period) {
  constexpr double kCancelled = 1e-6;
  constexpr double kMostUsual = 1e3;  // times the size here
  equations_.residual(x, face, period, value_, jacobian_);
  const VectorXd terms = equations_.term_sizes(x, period);
  for (int i = 0; i < n_; ++i) {
    // A usual size that comes from a huge exponential says nothing.
    const double usual = std::min(usual_terms_[i], kMostUsual * (terms[i] + typical_[i] + 1));
    if (!(std::abs(value_[i]) <= kCancelled * (terms[i] + usual + periods_[i]))) return false;
  }
  return true;
}

// From a point beside the root, on a curve of roots Newton's method finds another.
bool RootFinder::is_isolated(const VectorXd& x, Face face, int period) {
  constexpr double kSingular = 1e-9;  // the determinant, with rows of unit length
  // A relative step along the null vector, and by how much Newton's method may then change it.
  constexpr double kStep = 1e-2, kMostChange = 0.7e-2;
  equations_.residual(x, face, period, value_, jacobian_);
  const VectorXd sizes = x.cwiseAbs() + kSmall * typical_;
  MatrixXd scaled = jacobian_.leftCols(n_) * sizes.asDiagonal();
  for (int i = 0; i < n_; ++i) scaled.row(i).stableNormalize();
  if (!(std::abs(determinant_of(scaled)) < kSingular)) return true;
  const VectorXd along = eigenvector(scaled, 0).real().normalized().cwiseProduct(sizes);
  VectorXd beside = x + kStep * along;
  return !newton(beside, face, period) || !is_root(beside, face, period) ||
         std::abs((beside - x).cwiseQuotient(sizes).norm() - kStep) > kMostChange;
}

bool RootFinder::lists_every_face() const {
  return std::popcount(equations_.separable()) <= kAllFaces;
}

std::vector<Face> RootFinder::faces(bool interior) const {
  Face all = equations_.separable();
  for (int i = 0; i < n_ && interior; ++i) all &= ~(Face{study_.model.positive[i]} << i);
  std::vector<Face> list;
  if (std::popcount(all) <= kAllFaces) {
    for (Face face = all; face != 0; face = (face - 1) & all) list.push_back(face);
  } else {
    list.push_back(all);
    for (int i = 0; i < n_; ++i) {
      if (has_variable(all, i)) list.insert(list.end(), {all ^ Face{1} << i, Face{1} << i});
    }
  }
  list.push_back(0);
  return list;
}

VectorXd RootFinder::start(std::uint64_t index, Face face) const {
  VectorXd x(n_);
  for (int i = 0; i < n_; ++i) {
    const double u = mix_fraction(index, i);
    const double sign = study_.model.positive[i] || mix(index, n_ + i) % 2 == 0 ? 1 : -1;
    // In turn: evenly near the initial state's size, the same for the parameters', and on all
    // scales.
    const double spread = std::pow(1e5 * largest_[i] / typical_[i], u) * kSmall * typical_[i];
    x[i] = sign * (index % 4 == 0   ? 4 * u * typical_[i]
                   : index % 4 == 1 ? 2 * u * largest_[i]
                                    : spread);
    if (const auto& side = study_.search[i];
        side && (index % 4 < 3 || x[i] < side->low || x[i] > side->high)) {
      x[i] = side->low + u * (side->high - side->low);
    }
    if (periods_[i] > 0) x[i] = u * periods_[i];
    if (is_absent(face, i)) x[i] = 0;
  }
  return x;
}

double RootFinder::relative_size(const VectorXd& step, const VectorXd& x) const {
  double size = 0;
  for (int i = 0; i < n_; ++i) size += std::abs(step[i]) / (std::abs(x[i]) + kSmall * typical_[i]);
  return size;
}

bool RootFinder::newton(VectorXd& x, Face face, int period) {
  constexpr int kIterations = 60;
  constexpr int kHalvings = 6;
  constexpr double kConverged = 1e-9;  // the step after this one would be rounding noise
  constexpr double kDamping = 1e-12;   // of the trace: makes the normal equations regular
  equations_.residual(x, face, period, value_, jacobian_);
  for (int iteration = 0, stalls = 0; iteration < kIterations && value_.allFinite(); ++iteration) {
    const double before = value_.squaredNorm();
    if (before == 0) return true;
    step_ = -value_;
    solve_in_place(jacobian_, step_);
    if (!step_.allFinite()) {
      // Singular, as along a line of equilibria: take the shortest step that helps.
      equations_.residual(x, face, period, value_, jacobian_);
      const MatrixXd square = jacobian_.leftCols(n_);
      MatrixXd normal = square.transpose().lazyProduct(square);
      normal.diagonal().array() += kDamping * normal.trace();
      step_ = solve_linear(normal, -square.transpose().lazyProduct(value_));
      if (!step_.allFinite() || !((square.lazyProduct(step_) + value_).squaredNorm() < before / 4))
        return false;
    }
    for (int i = 0; i < n_; ++i) step_[i] = is_absent(face, i) ? 0 : step_[i];
    const double size = relative_size(step_, x);
    for (int halving = 0;; ++halving, step_ /= 2) {
      trial_ = x + step_;
      if (size < kConverged) break;
      equations_.residual(trial_, face, period, value_, jacobian_);
      if (value_.squaredNorm() < before) break;
      if (size < kSameRoot / 10) return true;  // as close as rounding allows
      if (halving == kHalvings && ++stalls == 2) return false;
      if (halving == kHalvings) break;
    }
    x.swap(trial_);
    if (size < kConverged) return true;
  }
  return false;
}

bool RootFinder::same(const VectorXd& a, const VectorXd& b) const {
  for (int i = 0; i < n_; ++i) {
    const double gap = periods_[i] > 0 ? std::remainder(a[i] - b[i], periods_[i]) : a[i] - b[i];
    if (!(std::abs(gap) <=
          kSameRoot * (std::abs(a[i]) + (periods_[i] > 0 ? 1 : 10 * kSmall) * typical_[i])))
      return false;
  }
  return true;
}

void RootFinder::try_start(const VectorXd& guess, Face face, int period,
                           std::vector<VectorXd>& roots) {
  constexpr double kRounding = 1e-15;  // of the typical size
  point_ = guess;
  if (!newton(point_, face, period)) return;
  if (std::any_of(roots.begin(), roots.end(),
                  [&](const VectorXd& root) { return same(root, point_); }))
    return;
  if (!is_root(point_, face, period)) return;
  for (int i = 0; i < n_; ++i) {
    const bool noise =
        !has_variable(equations_.separable(), i) && std::abs(point_[i]) < kRounding * typical_[i];
    if (noise) point_[i] = 0;
  }
  roots.push_back(equations_.wrapped(point_));
}

std::vector<VectorXd> RootFinder::search(Face face, int period, int starts) {
  std::vector<VectorXd> roots;
  if (std::popcount(face) == n_) starts = 1;
  for (int index = 0; index < starts; ++index) {
    stop_if_asked();
    VectorXd guess = start(index, face);
    // Cycles lie among the attractors, so go some way along the orbit first.
    if (period > 1 && index % 2 == 1)
      guess = equations_.image(guess, 1 + static_cast<int>(mix(index, 0) % 64));
    try_start(guess, face, period, roots);
  }
  return roots;
}

bool RootFinder::in_box(const VectorXd& x) const {
  constexpr double kDefaultBox = 1e6;
  constexpr double kRounding = 1e-12;  // so that a root on a side is inside
  for (int i = 0; i < n_; ++i) {
    const double reach = kDefaultBox * largest_[i];
    const Interval side = study_.search[i].value_or(Interval{-reach, reach});
    const double slack = kRounding * (side.high - side.low);
    if (!(x[i] >= side.low - slack && x[i] <= side.high + slack)) return false;
  }
  return true;
}

bool RootFinder::admits(const VectorXd& x, Face face) const {
  constexpr double kZero = 1e-9 * kSmall;  // a step that Newton's method takes for converged
  for (int i = 0; i < n_; ++i) {
    const bool zero = std::abs(x[i]) <= kZero * typical_[i];
    if (zero ? equations_.is_present_species(face, i) : study_.model.positive[i] && x[i] < 0)
      return false;
  }
  return in_box(x) && equations_.conserved().holds_at(x);
}

bool RootFinder::has_least_period(const VectorXd& x, int period) {
  VectorXd point = x;
  for (int k = 1; k < period; ++k) {
    point = equations_.image(point);
    if (relative_size(equations_.centred(point - x), x.cwiseAbs() + typical_) < 100 * kSameRoot)
      return false;
  }
  return true;
}

}  // namespace lyapscan
