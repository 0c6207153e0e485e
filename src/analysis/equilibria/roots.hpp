#pragma once

#include <vector>

#include "analysis/equilibria/equations.hpp"

namespace lyapscan {

/// Finds the equilibria or cycles of a face by Newton's method from many starts.
class RootFinder {
 public:
  explicit RootFinder(Equations& equations);

  /// Every face, unless there are too many; then those with nearly all or nearly none absent.
  /// `interior` keeps all populations present.
  [[nodiscard]] std::vector<Face> faces(bool interior = false) const;
  [[nodiscard]] bool lists_every_face() const;

  /// Start number `index` of a fixed sequence that covers the search box, or without one the scales
  /// around the initial state and the parameters.
  [[nodiscard]] VectorXd start(std::uint64_t index, Face face) const;

  /// Adds to `roots` what Newton's method reaches from `guess`, unless it is there already. Roots
  /// may lie outside the search box or have negative populations.
  void try_start(const VectorXd& guess, Face face, int period, std::vector<VectorXd>& roots);

  /// The roots from the first `starts` starts.
  std::vector<VectorXd> search(Face face, int period, int starts);

  /// Inside the search box, and on no smaller face: every population that is present is above zero.
  [[nodiscard]] bool admits(const VectorXd& x, Face face) const;
  [[nodiscard]] bool in_box(const VectorXd& x) const;
  [[nodiscard]] bool same(const VectorXd& a, const VectorXd& b) const;
  /// Whether a point of this period has no shorter one.
  bool has_least_period(const VectorXd& x, int period);

  /// False on a curve or surface of roots.
  bool is_isolated(const VectorXd& x, Face face, int period);

  /// The size of each variable.
  [[nodiscard]] const VectorXd& typical() const { return typical_; }

 private:
  bool is_root(const VectorXd& x, Face face, int period);
  bool newton(VectorXd& x, Face face, int period);
  [[nodiscard]] double relative_size(const VectorXd& step, const VectorXd& x) const;

  Equations& equations_;
  const Study& study_;
  int n_;
  VectorXd typical_, largest_;
  VectorXd usual_terms_;  // of each equation, at a state of the typical size
  std::vector<double> periods_;
  VectorXd value_, step_, trial_, point_;  // kept to spare allocations
  MatrixXd jacobian_;
};

}  // namespace lyapscan
