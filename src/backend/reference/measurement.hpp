// Following an orbit and writing down what it does. Nothing here judges it.
#pragma once

#include <deque>

#include "backend/reference/observations.hpp"
#include "backend/reference/orbit.hpp"
#include "backend/reference/spikes.hpp"

namespace lyapscan::reference {

/// What a stretch of an orbit showed. The values are by variable, by exponent or by observable.
struct Piece {
  double time = 0;
  Values growth, relative_growth;  ///< as Orbit::stretch gives them
  Values integral, low, high;
  Values level;  ///< the logarithm of the greatest size
  Values observed_integral, observed_low, observed_high;
};
using Pieces = std::vector<Piece>;

class Measurement {
 public:
  /// `study` and `orbit` must outlive it. `stride` is the time between kept points if they are
  /// those of the forcing, and else 0.
  Measurement(const Study& study, const Values& inputs, Orbit& orbit, double stride,
              OnProgress progress);

  /// Runs the transient and the window, and returns the window in pieces of about equal length.
  Pieces run();
  /// Goes on for `count` more pieces, each of this length.
  Pieces run_on(int count, double length);

  /// Set if the orbit could not go on. The pieces then end there.
  std::optional<Regime> failure;
  /// The greatest size of each variable since the start.
  Values peak;
  /// A map's states in the second half of the window. A flow's are those at the tops of its spikes,
  /// each followed by its time.
  std::deque<std::vector<Real>> returns;
  /// The points that the settings ask to keep.
  std::deque<Values> kept;

 private:
  Piece run_until(double end, bool with_tangents = true);
  void step(double end);
  void keep(const std::vector<Real>& point);

  const Model& model_;
  const Settings& settings_;
  Orbit& orbit_;
  double stride_;
  OnProgress progress_;
  Observations observations_;
  Extrema extrema_;
  bool in_window_ = false;
};

/// The nearest doubles.
Values narrowed(const std::vector<Real>& values);

}  // namespace lyapscan::reference
