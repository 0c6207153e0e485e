// Paths whose points have a fixed number of unknowns: those of equilibria, and of a map's cycles.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "base/linear_algebra.hpp"

namespace lyapscan {

double distance_to_segment(const VectorXd& u, const VectorXd& a, const VectorXd& b);

/// A curve f(u) = 0 with one more unknown than equations, in coordinates of order 1.
struct ImplicitCurve {
  std::function<void(const VectorXd& u, VectorXd& value, MatrixXd& jacobian)> evaluate;
  /// Whether the curve is still wanted at `u`, which follows on `previous`.
  std::function<bool(const VectorXd& u, const VectorXd& previous)> wanted;

  /// The point of the curve on the plane through `guess` with this normal. Where rounding stalls
  /// Newton's method, it may be off by up to 1e-6.
  [[nodiscard]] std::optional<VectorXd> correct(VectorXd guess, const VectorXd& normal) const;
  /// Newton's step for these values of the equations, on a plane with this normal.
  static VectorXd newton_step(const VectorXd& value, const MatrixXd& jacobian,
                              const VectorXd& normal);
  /// The unit tangent on the side of `hint`.
  [[nodiscard]] VectorXd tangent(const VectorXd& u, const VectorXd& hint) const;

  /// A unit tangent, on the side where the last unknown grows.
  [[nodiscard]] VectorXd tangent(const VectorXd& u) const;

  using Signature = std::function<long(const VectorXd&)>;
  /// Pairs of points that closely enclose each change of `signature` between two neighbours.
  [[nodiscard]] std::vector<std::pair<VectorXd, VectorXd>> changes(
      const VectorXd& a, const VectorXd& b, const Signature& signature) const;
};

struct TracedCurve {
  struct Stop {
    VectorXd where;
    std::string why;
  };
  std::vector<VectorXd> points;
  /// Just past each end that is not a failure, so that what happens at the very end is enclosed.
  std::vector<std::pair<VectorXd, VectorXd>> exits;
  std::vector<Stop> failures;

  [[nodiscard]] bool passes_through(const VectorXd& u) const;
};

/// Follows a curve in both directions, until it is no longer wanted, closes, or cannot be followed.
TracedCurve trace_curve(const ImplicitCurve& curve, const VectorXd& start);

/// The same in one direction, which is that of `hint`.
TracedCurve trace_onwards(const ImplicitCurve& curve, const VectorXd& start, const VectorXd& hint);

}  // namespace lyapscan
