// Pseudo-arclength continuation (Keller 1988), for any kind of solution. Equilibria, the cycles of
// maps, delay equations and the cycles of flows all take their steps and locate their bifurcations
// here. Each kind supplies only its Newton's method and its measure of distance.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <vector>

#include "base/interrupt.hpp"
#include "base/linear_algebra.hpp"

namespace lyapscan {

/// All lengths are in the path's own measure.
struct PathLimits {
  double first_step, shortest_step;
  /// A path that takes more than so many steps below this length is lost in its rounding errors.
  double tiny_step;
  int most_tiny_steps;
  /// A step is refused if its correction exceeds this share of it, plus the noise. Newton's method
  /// may then have reached another path.
  double most_correction, noise;
  double most_turn;   ///< the angle between successive tangents
  double resolution;  ///< to which bisection narrows an interval
  /// The same as `most_correction`, for the middle of an interval that is being bisected.
  double most_middle_correction;
  double longest_chord;  ///< that may stand in for the path, where its middle cannot be corrected
};

/// Why a walk along a path has ended.
enum class Halt { kAsked, kNoSolution, kCorner, kTinySteps };

/// A `Point` has its `unknowns()` and a unit `tangent`.
template <class Point>
class SolutionPath {
 public:
  /// Sees each step, and returns whether to go on.
  using Visit = std::function<bool(const Point& from, const Point& to)>;
  /// A whole number that is constant between bifurcations.
  using Signature = std::function<long(const Point&)>;

  explicit SolutionPath(const PathLimits& limits) : limits_(limits) {}
  SolutionPath(const SolutionPath&) = delete;
  SolutionPath& operator=(const SolutionPath&) = delete;
  virtual ~SolutionPath() = default;

  /// Follows the tangent from `here`, in steps that adapt to the path's curvature.
  [[nodiscard]] Halt walk(Point here, const Visit& visit) const {
    // The next step aims at this share of the limits, and grows by no more than this factor.
    constexpr double kAimedStrain = 0.7, kMostGrowth = 1.6;
    constexpr int kRefusalsBeforeRepair = 5;
    int refusals = 0, tiny_steps = 0;
    for (double length = limits_.first_step;;) {
      stop_if_asked();
      length = std::min(length, longest_step(here));
      Point guess = here;
      guess.unknowns() += length * here.tangent;
      std::optional<Point> next = project(guess);
      if (next) orient(*next);
      const double strain = next ? strain_of(guess, *next, length) : INFINITY;
      if (!next || !(strain <= 1)) {
        length /= 2;
        if (!(length > limits_.shortest_step)) return next ? Halt::kCorner : Halt::kNoSolution;
        if (++refusals == kRefusalsBeforeRepair) repair(here);
        continue;
      }
      if (!visit(here, *next)) return Halt::kAsked;
      if (length < limits_.tiny_step && ++tiny_steps > limits_.most_tiny_steps)
        return Halt::kTinySteps;
      here = std::move(*next);
      adapt(here);
      refusals = 0;
      length *= std::clamp(kAimedStrain / strain, 1.0, kMostGrowth);
    }
  }

  /// Pairs of points that closely enclose each change of `signature` between two neighbours.
  [[nodiscard]] std::vector<std::pair<Point, Point>> changes(const Point& a, const Point& b,
                                                             const Signature& signature) const {
    constexpr std::size_t kMostChanges = 8;  // more than this in one step is noise
    constexpr int kMostHalvings = 60;        // more than a double has bits
    const VectorXd chord = b.unknowns() - a.unknowns();
    const VectorXd normal = chord / length_of(a, chord);
    const long last = signature(b);
    std::vector<std::pair<Point, Point>> found;
    Point low = a;
    for (long current = signature(a); current != last && found.size() < kMostChanges;
         current = signature(low)) {
      Point high = b;
      for (int halving = 0; halving < kMostHalvings; ++halving) {
        if (!(inner(a, high.unknowns() - low.unknowns(), normal) > limits_.resolution)) break;
        std::optional<Point> middle = middle_of(low, high, normal);
        if (!middle) return found;
        (signature(*middle) == current ? low : high) = std::move(*middle);
      }
      found.emplace_back(low, high);
      low = high;
    }
    return found;
  }

 private:
  // Each kind of solution supplies these.
  /// The solution on the plane through the guess that is normal to the guess's tangent.
  [[nodiscard]] virtual std::optional<Point> project(Point guess) const = 0;
  /// Gives a solution its own tangent, if `project` has not done so.
  virtual void orient(Point& /*point*/) const {}
  [[nodiscard]] virtual double inner(const Point& at, const VectorXd& a,
                                     const VectorXd& b) const = 0;
  [[nodiscard]] virtual double longest_step(const Point& from) const = 0;
  /// A further limit of this kind of path. A step is refused if it gives more than 1.
  [[nodiscard]] virtual double own_strain(const Point& /*guess*/, const Point& /*next*/) const {
    return 0;
  }
  /// These may change how a point is represented: after a step, and after several refusals.
  virtual void adapt(Point& /*point*/) const {}
  virtual void repair(Point& /*point*/) const {}

  [[nodiscard]] double length_of(const Point& at, const VectorXd& v) const {
    return std::sqrt(inner(at, v, v));
  }

  // How near a step is to being refused, which it is above 1.
  [[nodiscard]] double strain_of(const Point& guess, const Point& next, double length) const {
    const double correction = length_of(guess, next.unknowns() - guess.unknowns());
    const double turn = std::acos(std::clamp(inner(guess, guess.tangent, next.tangent), -1.0, 1.0));
    return std::max({correction / (limits_.most_correction * length + limits_.noise),
                     turn / limits_.most_turn, own_strain(guess, next)});
  }

  // Where two paths cross, the correction could jump to the other one. The interval is short by
  // then, so the middle of its chord is accurate enough.
  [[nodiscard]] std::optional<Point> middle_of(const Point& low, const Point& high,
                                               const VectorXd& normal) const {
    Point middle = low;
    middle.unknowns() = (low.unknowns() + high.unknowns()) / 2;
    middle.tangent = normal;
    const double interval = length_of(low, high.unknowns() - low.unknowns());
    std::optional<Point> corrected = project(middle);
    if (corrected && length_of(low, corrected->unknowns() - middle.unknowns()) <
                         limits_.most_middle_correction * interval)
      return corrected;
    middle.tangent = low.tangent;
    return interval > limits_.longest_chord ? std::nullopt : std::optional(middle);
  }

  PathLimits limits_;
};

}  // namespace lyapscan
