// Locates the special points on one step of a branch of cycles, or of a curve of their
// bifurcations.
#pragma once

#include <string>

#include "analysis/cycles/tracer.hpp"

namespace lyapscan::cycles {

/// A conservative flow's multipliers are on the unit circle, give or take this.
constexpr double kNeutral = 1e-8;
/// A multiplier that is farther from the circle at a change of stability has jumped across it.
constexpr double kCritical = 1e-4;

/// The type of an event where a branch turns back with no change of stability. It has then met
/// another branch, as an asymmetric cycle meets the symmetric one. Only that other branch locates
/// the crossing accurately.
constexpr const char* kJunction = "junction";

/// On a branch: `cycle_fold`, `cycle_flip`, `torus`, `cycle_crossing`, `homoclinic` or `kJunction`.
/// On a curve: a resonance.
struct Event {
  std::string type;
  Track track;
};

/// Watches the steps of a branch along an axis, in their order.
class BranchWatch {
 public:
  BranchWatch(VectorField& field, const Tracer& tracer, int axis, std::vector<Complex> at_start);

  /// `multipliers` are those at the end of the step.
  std::vector<Event> events_on(const Track& from, const Track& to,
                               const std::vector<Complex>& multipliers);

 private:
  [[nodiscard]] std::vector<Event> locate(const Track& from, const Track& to, bool turns,
                                          bool touches) const;

  VectorField& field_;
  const Tracer& tracer_;
  int axis_;
  std::vector<Complex> before_;
  bool all_neutral_ = true;  // so far, as in a conservative flow
};

/// The cosine of the angle by which a torus's pair of multipliers turns. It is half their sum, and
/// so goes on smoothly beyond 1 and -1, where the pair is real and is no bifurcation.
double cosine_of_pair(const std::vector<Complex>& multipliers);

/// The resonances on a step of a curve of this type. A torus curve may have all four. A curve of
/// folds has 1:1 where a second multiplier is 1, and one of flips has 1:2 where a second is -1.
std::vector<Event> resonances_between(VectorField& field, const Tracer& tracer,
                                      const std::string& type, const Track& from, const Track& to);

}  // namespace lyapscan::cycles
