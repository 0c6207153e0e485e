#include "study/sample.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/limits.hpp"
#include "base/random.hpp"
#include "kernels/numbers/exponential.hpp"

namespace lyapscan {
namespace {

// The prime with this position, where 2 has position 0.
std::uint32_t prime_at(std::size_t position) {
  for (std::uint32_t number = 2;; ++number) {
    std::uint32_t factor = 2;
    while (factor * factor <= number && number % factor != 0) ++factor;
    if (factor * factor > number && position-- == 0) return number;
  }
}

// This is Fisher and Yates's shuffle. That of the standard library differs between compilers.
std::vector<std::uint32_t> shuffled_digits(std::uint32_t base, std::uint64_t seed) {
  std::vector<std::uint32_t> digits(base);
  std::iota(digits.begin(), digits.end(), 0);
  for (std::uint32_t k = base - 1; k > 0; --k) std::swap(digits[k], digits[mix(seed, k) % (k + 1)]);
  return digits;
}

}  // namespace

std::vector<double> sampled_values(const Axis& range, std::size_t position, std::uint64_t seed) {
  const std::uint32_t base = prime_at(position);
  const std::uint64_t own_seed = mix(seed, position);
  // There are enough digits to tell the points of the largest sample apart.
  std::vector<std::vector<std::uint32_t>> permutations;
  double denominator = 1;
  while (denominator < limits::kAxisPoints) {
    permutations.push_back(shuffled_digits(base, mix(own_seed, permutations.size() + 1)));
    denominator *= base;
  }
  const double further_digits = mix_fraction(own_seed, 0);

  std::vector<double> values(range.points);
  for (std::size_t point = 0; point < values.size(); ++point) {
    auto rest = static_cast<std::uint32_t>(point);
    std::uint64_t reversed = 0;
    for (const auto& permutation : permutations) {
      reversed = reversed * base + permutation[rest % base];
      rest /= base;
    }
    const double share = (static_cast<double>(reversed) + further_digits) / denominator;
    const double value = range.log ? range.from * kernel::pow(range.to / range.from, share)
                                   : std::fma(share, range.to - range.from, range.from);
    values[point] = std::clamp(value, range.from, range.to);
  }
  return values;
}

std::vector<double> scattered_start(const Study& study, const Box& box, std::uint64_t index) {
  std::vector<double> start;
  for (int i = 0; i < study.model.dimension(); ++i) {
    const double share = mix_fraction(index, i), own = study.initial(i);
    if (const auto& side = box[i]) {
      start.push_back(std::lerp(side->low, side->high, share));
    } else if (study.model.positive[i]) {
      start.push_back((own > 0 ? own : 1) * std::pow(10, 3 * share - 2));
    } else {
      start.push_back(own + std::max(std::abs(own), 1.0) * (6 * share - 3));
    }
  }
  return start;
}

}  // namespace lyapscan
