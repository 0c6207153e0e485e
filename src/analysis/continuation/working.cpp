#include "analysis/continuation/working.hpp"

#include <algorithm>

#include "analysis/equilibria/equilibria.hpp"
#include "study/axis_shares.hpp"

namespace lyapscan {
namespace {

std::vector<double> polynomial_with_roots(const std::vector<Complex>& roots) {
  std::vector<Complex> product = {1};
  for (const Complex root : roots) {
    product.emplace_back(0);
    for (std::size_t k = product.size() - 1; k > 0; --k) product[k] -= root * product[k - 1];
  }
  std::vector<double> real;
  for (const Complex value : product) real.push_back(value.real());
  return real;
}

class PointWorker {
 public:
  PointWorker(const Study& study, const BifurcationPoint& point)
      : study_(study), point_(point), equations_(study), inputs_(study.inputs) {
    for (std::size_t a = 0; a < study.axes.size(); ++a)
      inputs_[study.axes[a].input] = point.at.parameters[a];
    equations_.set_parameters(inputs_);
  }

  Working run() {
    Working working = {equations_.linearisation(point_.at.state, point_.period).slopes, {}, {}};
    if (!equations_.characteristic)
      working.polynomial = polynomial_with_roots(eigenvalues(working.jacobian));
    if (index_of({"fold", "transcritical", "pitchfork", "flip", "hopf", "neimark_sacker"},
                 point_.type))
      working.critical = critical();
    return working;
  }

 private:
  Working::Critical critical() {
    const bool flow = equations_.flow(),
               rotates = point_.type == "hopf" || point_.type == "neimark_sacker";
    Complex lambda = point_.type == "flip" ? -1 : flow ? 0 : 1;
    if (rotates) {
      lambda = std::ranges::min(point_.eigenvalues, {}, [&](Complex value) {
        return value.imag() > 0 ? std::abs(growth_rate(value, flow)) : INFINITY;
      });
    }
    const VectorXd& x = point_.at.state;
    Working::Critical found = {
        lambda, critical_vectors(equations_, x, point_.period, lambda), {}, {}, {}, {}};
    if (rotates) found.planar = planar_coefficients(equations_, x, point_.period, lambda);
    for (int k = 1; rotates && !flow && k <= 4; ++k)
      found.resonances.push_back(std::abs(std::pow(lambda, k) - 1.0));
    for (const Axis& axis : study_.axes) {
      if (point_.type == "fold") {
        found.speeds.push_back(NAN);
        found.fold_slopes.push_back(slope_along(axis, [&] {
          VectorXd value;
          MatrixXd unused;
          equations_.apply(x, point_.period, value, unused);
          return found.vectors.p.real().dot(value);
        }));
      } else {
        found.speeds.push_back(slope_along(axis, [&] { return size_on_branch(lambda); }));
      }
    }
    return found;
  }

  // This is a central difference. Its step leaves about eight digits.
  template <class Function>
  double slope_along(const Axis& axis, const Function& value_now) {
    constexpr double kStep = 1e-5;
    const double at = inputs_[axis.input], range = std::abs(stretch_of(axis, at));
    // A parameter far below its range, as a delay may be, must not be taken across zero.
    const double step = kStep * (std::abs(at) > kStep * range ? std::abs(at) : range);
    double difference = 0;
    for (const double sign : {1, -1}) {
      std::vector<double> moved = inputs_;
      moved[axis.input] += sign * step;
      equations_.set_parameters(moved);
      difference += sign * value_now();
    }
    return difference / (2 * step);
  }

  // Moves the state onto its branch at the present parameters, and gives the real part or the
  // modulus of the eigenvalue that is near `lambda` there.
  double size_on_branch(Complex lambda) {
    constexpr int kMostSteps = 8;
    constexpr double kConverged = 1e-11;  // relative; the step after such a one is below rounding
    VectorXd x = point_.at.state, value;
    MatrixXd jacobian;
    for (int turn = 0; turn < kMostSteps; ++turn) {
      equations_.residual(x, point_.face, point_.period, value, jacobian);
      const VectorXd step = value.isZero(0) ? value : solve_linear(jacobian, value);
      x -= step;
      if (!(step.norm() <= kConverged * std::max(x.norm(), kConverged))) continue;
      const Complex root = std::ranges::min(equations_.spectrum(x, point_.period), {},
                                            [&](Complex each) { return std::abs(each - lambda); });
      return equations_.flow() ? root.real() : std::abs(root);
    }
    return NAN;
  }

  const Study& study_;
  const BifurcationPoint& point_;
  Equations equations_;
  std::vector<double> inputs_;
};

}  // namespace

std::optional<Working> working_of(const Study& study, const BifurcationPoint& point) {
  if (point.at.cycle_time > 0) return std::nullopt;
  return PointWorker(study, point).run();
}

}  // namespace lyapscan
