// The verdict on a span of weighted Birkhoff averages: is the orbit on a smooth curve or torus?
#pragma once

#include "kernels/lanes/scalar.hpp"

namespace lyapscan::kernel {

template <int N>
struct SpanEvidence {
  double tilt;              // the largest, relative to its variable's range
  Array<double, N> growth;  // each exponent times the span's length, in the frame's order
  double wobble;            // the tilt of the growth along the curve
  int fewest_zeros;         // that a torus of this system has
  double allowed_tilt;
  double allowed_growth;  // of a volume that is conserved
  double drift;           // that integration adds to the tilt where nothing attracts
};

// The number of exponents that are zero, or -1 if no torus is shown.
template <int N>
LYAPSCAN_COLD int judge_span(const SpanEvidence<N>& span) {
  // Between the tori of a conservative system a vector grows in proportion to time, while the
  // volume that it spans with its partner does not.
  constexpr double kShear = 2.5;
  // Beyond this a small growth is luck, as on a long cycle that passes a critical point.
  constexpr double kMostWobble = 0.5;
  int zeros = 0;
  double volume = 0;
  for (int k = 0; k < N && abs(span.growth[k]) < kShear; ++k) {
    volume += span.growth[k];
    if (abs(volume) < span.allowed_growth) zeros = k + 1;
  }
  bool others_shrink = true;
  LYAPSCAN_ROLLED for (int k = zeros; k < N; ++k) others_shrink =
      others_shrink && span.growth[k] < 0;
  // Shear needs a family of tori, and so one more zero than a torus itself.
  const bool shears = zeros > span.fewest_zeros && span.growth[0] > span.allowed_growth;
  const bool conservative = zeros > 1 && (zeros == N || shears);
  const bool level = span.tilt < span.allowed_tilt + (conservative ? span.drift : 0);
  const double unrest = max(span.wobble, abs(span.growth[0]));
  const bool steady =
      zeros == 0 || conservative || unrest < min(5 * span.allowed_growth, +kMostWobble);
  return level && steady && others_shrink && zeros >= span.fewest_zeros ? zeros : -1;
}

}  // namespace lyapscan::kernel
