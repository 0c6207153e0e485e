// A model's random numbers. Each is a function of the seed, the realisation's stream, the number of
// the step and the number of the draw.
#pragma once

#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/circular.hpp"
#include "kernels/numbers/exponential.hpp"
#include "kernels/numbers/polynomials.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/steppers/noise/philox.hpp"

namespace lyapscan::kernel {

// The top `kBits` of a word as the middle of one of as many equal parts of (1, 2).
template <int kBits, class Bits>
LYAPSCAN_INLINE auto from_one_to_two(const Bits& word) {
  return from_bits((word >> (64 - kBits) << (52 - kBits)) |
                   Bits(to_bits(1.0) | U64(1) << (51 - kBits)));
}

// Two standard normal numbers by the method of Box and Muller (Ann. Math. Statist. 29, 1958):
// sqrt(-2 log u) times the cosine and sine of a random angle. With 40 bits u reaches 7.5 standard
// deviations; the angle has the other 24.
template <class L>
LYAPSCAN_FN Circle<L> normal_pair(const BitsOf<L>& word) {
  constexpr double kRootOfTwo = 1.4142135;
  const L u = from_one_to_two<40>(word) - L(1);
  const L above = u * L(kRootOfTwo);
  const L m = u * unit_scale(above);  // within a factor of that root of 1
  const L s = (m - L(1)) / (m + L(1));
  const L z = s * s;
  const L logarithm =
      fma(binary_exponent(above), L(kLn2), fma(s * z, fma(z, log_tail(z), L(2.0 / 3)), s + s));
  const L radius = sqrt(logarithm * L(-2));

  // Twice an angle within pi/4 of 0 covers half of the circle, and a sign the rest.
  const L half = (from_one_to_two<23>(word << 40) - L(1.5)) * half_pi<L>().high;
  const L square = half * half;
  const L sine = fma(half * square, sin_tail(square), half);
  const L cosine = fma(square, fma(square, cos_tail(square), L(-0.5)), L(1));
  const L twice_sine = sine + sine;
  return {radius * (twice_sine * cosine),
          times_sign(radius * fma(-twice_sine, sine, L(1)), from_bits(word << 63))};
}

// One block of the generator serves a draw for this many steps.
constexpr int kStepsPerBlock = 4;

// `block` is below 2^40, and the halves of `stream` below 2^32.
template <class L>
LYAPSCAN_FN void draw_block(U64 seed, const Pair<L>& stream, const L& block, int draw, bool uniform,
                            Array<L, kStepsPerBlock>& values) {
  using Bits = BitsOf<L>;
  const auto whole = [](const L& number) { return to_bits(number + L(0x1p52)); };
  const Bits upper = (whole(block) >> 32 & Bits(0xff)) | Bits(U64(draw) << 8);
  const auto words = philox(whole(block), upper, whole(stream.low), whole(stream.high), seed);
  LYAPSCAN_UNROLL for (int k = 0; k < kStepsPerBlock; k += 2) {
    if (uniform) {
      values[k] = from_one_to_two<32>(words[k] << 32) - L(1);
      values[k + 1] = from_one_to_two<32>(words[k + 1] << 32) - L(1);
    } else {
      const Circle<L> pair = normal_pair<L>(words[k] << 32 | (words[k + 1] & Bits(0xffffffffU)));
      values[k] = pair.sin;
      values[k + 1] = pair.cos;
    }
  }
}

}  // namespace lyapscan::kernel
