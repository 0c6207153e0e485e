// The variational equation is solved along the cycle, in steps that are short for its stiffness.
// Its propagators are kept apart, since their product would round the smaller multipliers away.
// Each is restricted to the directions across the flow, as Poincare's map is.
#include "analysis/cycles/floquet.hpp"

#include <algorithm>
#include <bit>
#include <numbers>

#include "analysis/cycles/collocation.hpp"

namespace lyapscan::cycles {
namespace {

// All in units of each variable's size.
class Propagators {
 public:
  Propagators(VectorField& field, const Cycle& cycle)
      : field_(field),
        cycle_(cycle),
        n_(cycle.n),
        z_(n_),
        system_(kDegree * n_, (kDegree + 1) * n_) {}

  std::vector<MatrixXd> factors;

  void follow() {
    constexpr double kMostSteps = 4000;
    constexpr double kMostGrowth = 6;  // logarithmic, within one factor
    std::vector<double> growth(cycle_.pieces());
    double total = 0;
    for (int j = 0; j < cycle_.pieces(); ++j) total += growth[j] = growth_on(j);
    if (!std::isfinite(total)) return;
    // Longer steps still damp what is damped, only less.
    const double per_step = std::max(1.0, total / kMostSteps);
    const MatrixXd first = frame_at(0, 0);
    MatrixXd carried = first, step(n_, n_), next = first;
    double grown = 0;
    for (int j = 0; j < cycle_.pieces(); ++j) {
      const bool jumps = cycle_.is_impulse(cycle_.segment_of(j));
      const int steps = jumps ? 1 : static_cast<int>(growth[j] / per_step) + 1;
      for (int k = 0; k < steps; ++k) {
        jumps ? propagate_impulse(j, step) : propagate(j, 1.0 * k / steps, 1.0 / steps, step);
        next.noalias() = step.lazyProduct(carried);
        carried.swap(next);
        const bool last = j + 1 == cycle_.pieces() && k + 1 == steps;
        grown += std::min(growth[j] / steps, 2.0);
        if (grown < kMostGrowth && !last) continue;
        const MatrixXd frame = last ? first : frame_at(j, (k + 1.0) / steps);
        factors.emplace_back(frame.transpose().lazyProduct(carried));
        carried = frame;
        grown = 0;
      }
    }
  }

 private:
  void evaluate(int piece, double fraction, const NodeWeights& basis) {
    timing_ = timing_of(field_, cycle_, piece);
    cycle_.combine(cycle_.u, piece, basis, z_.data());
    field_.evaluate(z_.data(), timing_.start + fraction * timing_.span, timing_.event);
  }

  [[nodiscard]] double slope(Eigen::Index i, Eigen::Index j) const {
    return field_.jacobian(i, j) * cycle_.weights[i] / cycle_.weights[j];
  }

  // A bound on the eigenvalues, times the piece's time.
  double growth_on(int piece) {
    static const NodeWeights middle = basis_at(0.5);
    evaluate(piece, 0.5, middle);
    double square = 0;
    for (int i = 0; i < n_; ++i) {
      for (int j = 0; j < n_; ++j)
        square += std::abs(field_.jacobian(i, j) * field_.jacobian(j, i));
    }
    return timing_.event == kNoEvent ? std::sqrt(square) * std::abs(timing_.span) : 0;
  }

  // An orthonormal basis across the flow, within the level set of the conserved quantities,
  // and with no part in an absent population.
  MatrixXd frame_at(int piece, double fraction) {
    evaluate(piece, fraction, basis_at(fraction));
    const int held = field_.conserved.count(), count = held + (cycle_.forcing_cycles > 0 ? 0 : 1);
    MatrixXd removed(n_, count);
    for (int i = 0; i < n_; ++i) {
      const double stretch =
          (has_variable(cycle_.logarithmic, i) ? std::exp(z_[i]) : 1) / cycle_.weights[i];
      for (int k = 0; k < held; ++k) removed(i, k) = field_.conserved.weights()(k, i) * stretch;
      if (count > held) removed(i, held) = field_.rate[i] * cycle_.weights[i];
    }
    for (int i = 0; i < n_; ++i) {
      if (!has_variable(cycle_.absent, i)) continue;
      removed.conservativeResize(Eigen::NoChange, removed.cols() + 1);
      removed.rightCols(1) = VectorXd::Unit(n_, i);
    }
    return orthogonal_factor(removed).rightCols(n_ - removed.cols());
  }

  void propagate_impulse(int piece, MatrixXd& step) {
    evaluate(piece, 0, kFirstNode);
    step =
        MatrixXd::Identity(n_, n_) +
        MatrixXd::NullaryExpr(n_, n_, [&](Eigen::Index i, Eigen::Index j) { return slope(i, j); });
  }

  // One collocation step over a part of a piece. The columns are the nodes, the first one last.
  void propagate(int piece, double from, double length, MatrixXd& step) {
    const int inner = kDegree * n_;
    for (int g = 0; g < kDegree; ++g) {
      const GaussPoint& point = gauss_points()[g];
      const double fraction = from + length * point.fraction;
      evaluate(piece, fraction, length == 1 ? point.basis : basis_at(fraction));
      for (int i = 0; i < n_; ++i) {
        for (int j = 0; j < n_; ++j) {
          const double entry = length * timing_.span * slope(i, j);
          for (int k = 0; k <= kDegree; ++k) {
            system_(g * n_ + i, (k + kDegree) % (kDegree + 1) * n_ + j) =
                (i == j ? point.slopes[k] : 0) - point.basis[k] * entry;
          }
        }
      }
    }
    eliminate_columns(system_, inner, inner);
    for (int j = 0; j < n_; ++j) {
      for (int i = n_ - 1; i >= 0; --i) {
        const double* const row = &system_(inner - n_ + i, inner - n_);
        double sum = -row[n_ + j];
        for (int k = i + 1; k < n_; ++k) sum -= row[k] * step(k, j);
        step(i, j) = sum / row[i];
      }
    }
  }

  VectorField& field_;
  const Cycle& cycle_;
  int n_;
  Timing timing_ = {};  // of the piece that was evaluated last
  VectorXd z_;
  RowMatrix system_;
};

// The logarithm of the factor by which one lap stretches the volume of some variables. It is the
// integral of their part of the trace, and the logarithm of each impulse's determinant.
double log_volume_of(VectorField& field, const Cycle& cycle, VariableSet variables) {
  std::vector<int> chosen;
  for (int i = 0; i < cycle.n; ++i) {
    if (has_variable(variables, i)) chosen.push_back(i);
  }
  VectorXd z(cycle.n);
  double sum = 0;
  for (int j = 0; j < cycle.pieces(); ++j) {
    const Timing timing = timing_of(field, cycle, j);
    if (timing.event != kNoEvent) {
      field.evaluate(&cycle.u[j * kDegree * cycle.n], timing.start, timing.event);
      MatrixXd slopes = field.jacobian(chosen, chosen);
      slopes.diagonal().array() += 1;
      sum += std::log(std::abs(determinant_of(slopes)));
      continue;
    }
    for (const GaussPoint& point : gauss_points()) {
      cycle.combine(cycle.u, j, point.basis, z.data());
      field.evaluate(z.data(), timing.start + point.fraction * timing.span);
      for (const int i : chosen) sum += timing.span * point.weight * field.jacobian(i, i);
    }
  }
  return sum;
}

void sort_logs(std::vector<Complex>& logs) {
  std::ranges::sort(logs, std::greater(),
                    [](Complex log) { return std::pair(log.real(), log.imag()); });
}

// The logarithms of the multipliers among the populations that are present.
std::vector<Complex> logs_of_residents(VectorField& field, const Cycle& cycle) {
  const int directions = cycle.n - std::popcount(cycle.absent) - field.conserved.count() -
                         (cycle.forcing_cycles > 0 ? 0 : 1);
  if (directions <= 0) return {};
  if (directions == 1 && cycle.forcing_cycles == 0 && field.conserved.count() == 0)
    return {log_volume_of(field, cycle, ~cycle.absent)};
  Propagators propagators(field, cycle);
  propagators.follow();
  if (propagators.factors.empty()) return {NAN};
  std::vector<Complex> logs = log_eigenvalues_of_product(propagators.factors);
  sort_logs(logs);
  // By Liouville's formula the smallest is what the others leave over, however stiff the flow is.
  const std::size_t count = logs.size();
  const bool alone =
      count == 1 || (count > 1 && logs[count - 1].real() < logs[count - 2].real() - 1);
  if (alone && field.conserved.count() == 0) {
    double rest = log_volume_of(field, cycle, ~cycle.absent);
    for (std::size_t k = 0; k + 1 < count; ++k) rest -= logs[k].real();
    logs.back().real(rest);
  }
  return logs;
}

}  // namespace

// An absent population has a multiplier of its own. It may rise and fall by many powers of ten
// within a lap, and would then swamp the others if it were computed with them.
std::vector<Complex> multipliers_of(VectorField& field, const Cycle& cycle) {
  constexpr double kLargest = 700;  // logarithm
  field.enter(cycle.shares(), cycle.logarithmic);
  std::vector<Complex> logs = logs_of_residents(field, cycle);
  for (int i = 0; i < cycle.n; ++i) {
    if (has_variable(cycle.absent, i))
      logs.emplace_back(log_volume_of(field, cycle, VariableSet{1} << i));
  }
  if (logs.empty()) return {0};  // as for a single angle, which nothing can move off its cycle
  sort_logs(logs);
  for (Complex& value : logs) {
    const double size = std::exp(std::min(value.real(), kLargest));
    const bool real = value.imag() == 0 || std::abs(value.imag()) == std::numbers::pi;
    value = real ? Complex(value.imag() == 0 ? size : -size) : std::polar(size, value.imag());
  }
  return logs;
}

std::optional<int> invader_of(VectorField& field, const Cycle& cycle) {
  constexpr double kNoGrowth = 1e-5;  // a crossing is located far more closely
  field.enter(cycle.shares(), cycle.logarithmic);
  for (int i = 0; i < cycle.n; ++i) {
    if (has_variable(cycle.absent, i) &&
        std::abs(log_volume_of(field, cycle, VariableSet{1} << i)) < kNoGrowth)
      return i;
  }
  return std::nullopt;
}

}  // namespace lyapscan::cycles
