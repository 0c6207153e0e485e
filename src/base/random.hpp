#pragma once

#include <cstdint>

namespace lyapscan {

/// 64 well-mixed bits for each pair of numbers (the SplitMix64 finaliser). Unlike the standard
/// distributions, it gives the same values with every compiler.
constexpr std::uint64_t mix(std::uint64_t seed, std::uint64_t index) {
  std::uint64_t z = seed * 0xd1342543de82ef95U + (index + 1) * 0x9e3779b97f4a7c15U;
  z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9U;
  z = (z ^ z >> 27) * 0x94d049bb133111ebU;
  return z ^ z >> 31;
}

/// The same as a fraction strictly between 0 and 1.
constexpr double mix_fraction(std::uint64_t seed, std::uint64_t index) {
  return (static_cast<double>(mix(seed, index) >> 12) + 0.5) * 0x1p-52;
}

}  // namespace lyapscan
