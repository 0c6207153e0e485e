#pragma once

#include <deque>

#include "analysis/continuation/bifurcations.hpp"
#include "analysis/equilibria/roots.hpp"

namespace lyapscan {

/// Coordinates of order 1 for continuation: the state, linear near zero and logarithmic far from
/// it, then each axis from 0 to 1.
class Chart {
 public:
  Chart(const Study& study, const Conserved& conserved);
  Chart(const Chart&) = delete;
  Chart& operator=(const Chart&) = delete;

  /// A point that is located on a boundary may be this far outside it.
  static constexpr double kBoundarySlack = 1e-9;

  Equations equations;
  RootFinder finder;
  int n;

  /// Takes each variable's unit from states that are to be followed.
  void fit_units(const std::vector<VectorXd>& states);

  /// The populations that are absent.
  [[nodiscard]] Face face_of(const VectorXd& state) const;

  /// Sets the equations' parameters to those of `u`, and returns its state.
  VectorXd enter(const VectorXd& u, Face face);
  [[nodiscard]] VectorXd point(const VectorXd& state, const std::vector<double>& parameters) const;
  Vertex vertex(VectorXd u, Face face);

  /// Equations::residual in these coordinates.
  void residual(const VectorXd& u, Face face, int period, VectorXd& value, MatrixXd& jacobian);

  /// Equations::spectrum at `u`.
  std::vector<Complex> spectrum(const VectorXd& u, Face face, int period);

  /// Within the axes and the search box, with no population below zero, and with roots that can be
  /// followed. With some slack, only the axes and the populations count.
  bool contains(const VectorXd& u, Face face, double slack = 0);
  /// Whether the state grows without bound while the parameters converge.
  [[nodiscard]] bool runs_away(const VectorXd& u, const VectorXd& previous) const;
  /// A warning if a curve that ends between these points goes to infinity, or to where its
  /// characteristic roots cannot be followed. It is empty for any other end.
  std::string end_note(const VectorXd& last, const VectorXd& beyond, Face face);
  /// False once a cycle has merged with one of half its period, on the way from `previous`.
  bool keeps_period(const VectorXd& u, const VectorXd& previous, Face face, int period);
  /// The same cycle started from each of its points.
  std::vector<VectorXd> phases(const VectorXd& u, Face face, int period);

  /// The one whose smallest population is largest, since these coordinates are too coarse near 0.
  VectorXd best_phase(const VectorXd& u, Face face, int period);

  /// The absent species whose growth rate is zero at `u`, if there is one.
  std::optional<int> invader_at(const VectorXd& u, Face face, int period);

  /// Adds the least and greatest values over a map's cycle. Unlike its state, they do not depend on
  /// the point from which the cycle is started.
  BifurcationPoint with_range(BifurcationPoint located);

  /// "v = 1.5 (x = 2, y = 3)"
  std::string describe(const VectorXd& u, Face face);

 private:
  const Study& study_;
  VectorXd units_;
  std::vector<double> inputs_;
  // Characteristic roots are slow to find, and each point of a curve is asked about many times.
  struct Known {
    VectorXd u;
    Face face;
    std::vector<Complex> roots;
  };
  std::deque<Known> latest_roots_;
};

}  // namespace lyapscan
