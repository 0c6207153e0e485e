// Pseudo-arclength continuation of cycles (Doedel, Keller and Kernevez, International Journal of
// Bifurcation and Chaos 1, 1991). Over two axes the cycles form a surface. A branch on it holds one
// axis fixed, and a curve keeps a condition at zero. The condition is then differentiated along the
// surface alone, so it can be any function of a cycle.
#pragma once

#include <functional>
#include <optional>

#include "analysis/cycles/cycle.hpp"

namespace lyapscan::cycles {

/// A cycle with unit vectors along its path and, over two axes, across it.
struct Track {
  Cycle cycle;
  VectorXd tangent, across = {};

  /// The tangent's part along an axis.
  [[nodiscard]] double heading(int axis) const { return tangent[cycle.time_index() + 1 + axis]; }
};

enum class End { kStopped, kAtEdge, kMerged, kClosed, kInfinite, kFailed, kTooLong };

class Tracer {
 public:
  using Condition = std::function<double(const Cycle&)>;
  /// Sees each step, both ends on one mesh, and returns whether to go on.
  using Visit = std::function<bool(const Track& from, const Track& to)>;

  /// Along one axis.
  Tracer(VectorField& field, int axis) : field_(field), axis_(axis) {}
  Tracer(VectorField& field, Condition condition)
      : field_(field), condition_(std::move(condition)) {}

  /// The cycle on the plane through the guess that is normal to its tangent, or at the guess's
  /// value on the `pinned` axis.
  [[nodiscard]] std::optional<Track> correct(Track guess, int pinned = -1) const;

  /// A rough guess, corrected on ever better meshes.
  [[nodiscard]] std::optional<Track> refine(Track guess, int pinned = -1) const;

  /// Follows the tangent, in steps that change no axis by more than `stride`.
  [[nodiscard]] End follow(Track start, double stride, const Visit& visit) const;

 private:
  [[nodiscard]] std::vector<VectorXd> borders_of(const Track& track, int pinned) const;
  [[nodiscard]] double slope_of(Cycle cycle, double value, const VectorXd& direction) const;
  [[nodiscard]] std::optional<End> outside(const Cycle& cycle) const;
  [[nodiscard]] std::optional<Track> step(const Track& here, double length, bool& at_edge,
                                          double& error_ratio) const;

  VectorField& field_;
  int axis_ = 0;
  Condition condition_;
};

/// Whether a fingerprint lies on the step between two others.
bool lies_between(const VectorXd& fingerprint, const VectorXd& from, const VectorXd& to);

}  // namespace lyapscan::cycles
