// The paths of a flow's cycles (Doedel, Keller and Kernevez, International Journal of
// Bifurcation and Chaos 1, 1991). Over two axes the cycles form a surface. A branch on it holds one
// axis fixed, and a curve keeps a condition at zero. The condition is then differentiated along the
// surface alone, so it can be any function of a cycle.
#pragma once

#include <functional>
#include <optional>

#include "analysis/continuation/path.hpp"
#include "analysis/cycles/cycle.hpp"

namespace lyapscan::cycles {

/// A cycle with unit vectors along its path and, over two axes, across it.
struct Track {
  Cycle cycle;
  VectorXd tangent, across = {};

  VectorXd& unknowns() { return cycle.u; }
  [[nodiscard]] const VectorXd& unknowns() const { return cycle.u; }
  /// The tangent's part along an axis.
  [[nodiscard]] double heading(int axis) const { return tangent[cycle.time_index() + 1 + axis]; }
};

Track reversed(Track track);

/// Why a branch or curve has ended.
enum class End {
  kStopped,     ///< its caller wanted no more
  kAtEdge,      ///< of the axes
  kMerged,      ///< with an equilibrium, a cycle of half its time, or one that lacks a species
  kClosed,      ///< it has come back to its start
  kInfinite,    ///< a variable has grown without bound
  kOutOfOrder,  ///< see Calendar::is_in_order
  kFailed,      ///< Newton's method has failed
  kTooLong,     ///< it has taken more steps than allowed
};

class Tracer : public SolutionPath<Track> {
 public:
  using Condition = std::function<double(const Cycle&)>;

  /// Along one axis. No step changes the axes by more than `stride`.
  Tracer(VectorField& field, int axis, double stride = 1);
  /// Over two axes, along a curve that runs at the distance `beside` from the condition's zeros.
  Tracer(VectorField& field, Condition condition, double stride, double beside);

  /// The cycle on the plane through the guess that is normal to its tangent, or at the guess's
  /// value on the `pinned` axis.
  [[nodiscard]] std::optional<Track> correct(Track guess, int pinned = -1) const;

  /// A rough guess, corrected on ever better meshes.
  [[nodiscard]] std::optional<Track> refine(Track guess, int pinned = -1) const;

  /// Follows the tangent. `visit` gets both ends of a step on one mesh.
  [[nodiscard]] End follow(const Track& start, const Visit& visit) const;

  /// The zero of the condition that a point of the curve runs beside.
  [[nodiscard]] Cycle at_zero(const Track& track) const;

 private:
  [[nodiscard]] std::optional<Track> project(Track guess) const override;
  [[nodiscard]] double inner(const Track& at, const VectorXd& a, const VectorXd& b) const override;
  [[nodiscard]] double longest_step(const Track& from) const override;
  [[nodiscard]] double own_strain(const Track& guess, const Track& next) const override;
  void adapt(Track& track) const override;
  void repair(Track& track) const override;

  [[nodiscard]] bool moves(int axis) const { return condition_ || axis == axis_; }
  [[nodiscard]] int axis_at_edge(const Track& track) const;
  [[nodiscard]] double gap_of(const Cycle& cycle) const;
  [[nodiscard]] std::vector<VectorXd> borders_of(const Track& track, int pinned) const;
  [[nodiscard]] double slope_of(Cycle cycle, double value, const VectorXd& direction) const;
  [[nodiscard]] std::optional<End> outside(const Cycle& cycle) const;

  VectorField& field_;
  int axis_ = 0;
  Condition condition_;
  double stride_, beside_ = 0;
};

/// Whether a fingerprint lies on the step between two others.
bool lies_between(const VectorXd& fingerprint, const VectorXd& from, const VectorXd& to);

}  // namespace lyapscan::cycles
