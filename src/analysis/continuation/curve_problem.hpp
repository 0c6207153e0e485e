#pragma once

#include "analysis/continuation/chart.hpp"
#include "analysis/continuation/continuation.hpp"

namespace lyapscan {

/// The curve of one kind of bifurcation: an equilibrium's equations, and one more for the
/// eigenvalue.
class CurveProblem {
 public:
  CurveProblem(Chart& chart, const BifurcationPoint& seed);

  std::string type;
  Face face;
  int period;
  VectorXd start;

  ImplicitCurve curve();

  /// Moves `start` onto the curve, since a seed may be only near it.
  void correct_start();

  /// The bifurcation that a point of `curve` stands for.
  Vertex vertex(const VectorXd& u);

  /// The eigenvalues apart from the critical ones.
  std::vector<Complex> others(const VectorXd& u);
  long unstable_others(const VectorXd& u);

  /// Adds the special points between two neighbours.
  void inspect(const VectorXd& a, const VectorXd& b, Bifurcations& found);

 private:
  [[nodiscard]] double steady() const { return flow_ ? 0 : 1; }

  MatrixXd jacobian_at(const VectorXd& u);
  CharacteristicMatrix linearisation_at(const VectorXd& u);
  // The size of the model's rates, against which an eigenvalue is small.
  double scale_at(const VectorXd& u) { return flow_ ? linearisation_at(u).slopes.norm() : 1; }
  std::vector<Complex> spectrum(const VectorXd& u) { return chart_.spectrum(u, face, period); }
  BifurcationPoint point_at(const VectorXd& u, const std::string& kind);
  bool has_second_pair(const VectorXd& u);
  [[nodiscard]] Complex pairing(Complex a, Complex b) const { return flow_ ? a + b : a * b - 1.0; }

  // The critical frequency at the nearest point that the curve has reached so far.
  [[nodiscard]] double frequency_near(const VectorXd& u) const;
  // Where a second pair is nearly critical too, it is the one with the frequency seen nearby.
  [[nodiscard]] std::pair<int, int> critical_pair(const std::vector<Complex>& values,
                                                  const VectorXd& u) const;

  // The squared imaginary part of the critical pair, continued below zero where the pair is real
  // and the point only a neutral saddle.
  double squared_frequency(const VectorXd& u);
  Complex pair_at(const VectorXd& u);
  double coefficient(const VectorXd& u);
  [[nodiscard]] long signs_of_species(const VectorXd& u) const;
  [[nodiscard]] bool on_boundary(const VectorXd& u) const;
  std::string end_of_rotation_name(const VectorXd& u);
  std::string second_eigenvalue_name(const VectorXd& u);
  double condition_for_pair(const VectorXd& u);
  double condition(const VectorXd& u);

  // Finite differences affect only the convergence of Newton's method; the points it reaches
  // satisfy the exact condition.
  VectorXd slopes_of_condition(const VectorXd& u);
  void evaluate(const VectorXd& u, VectorXd& value, MatrixXd& jacobian);

  Chart& chart_;
  int n_;
  bool flow_, rotates_;
  int invader_ = -1;  // the absent species whose growth rate is zero along a transcritical curve
  // Where two branches cross and no species is absent, the equilibrium's equations are singular.
  // The curve that is followed then runs just beside the crossings.
  bool keeps_beside_ = false;
  std::vector<std::pair<VectorXd, double>> frequencies_;  // along the curve
};

}  // namespace lyapscan
