// The rotation number, from the steps of a phase. A step is known only up to whole turns, so it
// must be read in some interval of one turn. The end of that interval is the cut. It is put at 0 or
// at 1/2, whichever the steps keep further away from.
#pragma once

#include "kernels/classify/forcing.hpp"
#include "kernels/classify/tolerances.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/scalar.hpp"

namespace lyapscan::kernel {

// The steps of a phase. The last four members are those of WindingRows, with the sums as means.
struct WindingEvidence {
  bool of_angle;   // the phase is an angle variable, and not a direction from a centre
  double returns;  // the length of the cycle, or 0 on a torus
  double advance, backward;
  double clear_of_whole, clear_of_half;
};

// The mean step in turns, from 0 to 1, or NaN if the orbit does not wind. About a centre the order
// of the variables sets the sense, so the result is then at most 1/2.
LYAPSCAN_COLD double rotation_number(const WindingEvidence& steps) {
  constexpr double kStill = 1e-6;  // a phase that makes fewer turns a step stands still
  const double net = steps.advance - steps.backward;
  // If the steps about a centre cancel when they are cut at 1/2, then the orbit may instead make
  // many short steps and one of nearly a whole turn. The cut at 0 reads that rightly.
  const bool cut_at_half =
      steps.clear_of_half > steps.clear_of_whole && (steps.of_angle || abs(net) > kStill);
  const double clear = cut_at_half ? steps.clear_of_half : steps.clear_of_whole;
  if (!(clear > (steps.returns > 0 ? 0 : +kClearOfCut))) return not_a_number<double>();
  // Long steps in both directions may hide a whole turn that was made between two points, so they
  // give no number.
  const bool both_ways = steps.backward > 0 && steps.backward < 1 - kStill && abs(net) > kStill;
  if (steps.returns == 0 && cut_at_half && both_ways && clear < 0.25) return not_a_number<double>();

  const double turns = cut_at_half ? net : steps.advance;
  const double parts = steps.returns > 0 ? steps.returns : 1;
  const double whole = floor(turns * parts + 0.5);
  double forward = steps.returns > 0 || abs(turns - whole) < kStill ? whole : turns;
  forward -= parts * floor(forward / parts);
  return (steps.of_angle ? forward : min(forward, parts - forward)) / parts;
}

// Whether it is 1e-9 or more from every fraction with a denominator up to about 30, and 1e-12 from
// those up to 1000, whose tongues are far narrower.
LYAPSCAN_FN bool is_irrational(double rotation) {
  return rotation > 0 && !is_finite(common_multiple(1 + rotation, 1, 60, 1e-9)) &&
         !is_finite(common_multiple(1 + rotation, 1, 2000, 1e-12));
}

// How many of so many steps land evenly spread over the circle. That is the last denominator of the
// rotation number's continued fraction that is at most `steps`. No gap between the points is then
// twice as wide as that of so many evenly spaced ones. It is 0 without a rotation number.
LYAPSCAN_COLD double evenly_spread_points(double rotation, double steps) {
  double denominator = 0, next = 1;
  for (double rest = rotation; rest >= 0 && next <= steps;) {
    const double inverse = 1 / rest, whole = floor(inverse), before = denominator;
    denominator = next;
    next = whole * denominator + before;
    rest = inverse - whole;
  }
  return denominator;
}

}  // namespace lyapscan::kernel
