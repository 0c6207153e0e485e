// What follows from a Lyapunov spectrum. The exponents are in descending order, and those that
// cannot be told from zero have been set to zero.
#pragma once

#include "kernels/classify/tolerances.hpp"
#include "kernels/codes.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/scalar.hpp"

namespace lyapscan::kernel {

// Keeps equal items in their order.
template <class Item, Length N, class Key>
LYAPSCAN_COLD void sort_descending(List<Item, N>& items, const Key& key) {
  LYAPSCAN_ROLLED for (int k = 1; k < N; ++k) {
    const Item item = items[k];
    int place = k;
    for (; place > 0 && key(item) > key(items[place - 1]); --place) items[place] = items[place - 1];
    items[place] = item;
  }
}

template <Length N>
LYAPSCAN_FN void sort_descending(List<double, N>& values) {
  sort_descending(values, [](double value) { return value; });
}

// D = k + (lambda_1 + ... + lambda_k) / |lambda_(k+1)|, for the largest k whose sum is not negative
// (Kaplan and Yorke, 1979, doi:10.1007/BFb0064319).
LYAPSCAN_COLD double kaplan_yorke(const double* exponents, int count) {
  double sum = 0;
  LYAPSCAN_ROLLED for (int k = 0; k < count; ++k) {
    if (sum + exponents[k] < 0) return k + sum / -exponents[k];
    sum += exponents[k];
  }
  return count;
}

// How many of the n exponents of a map stand above rounding. A direction may be lost if it shrinks
// by nearly the whole precision in one step, compared with the first. The determinant saves one
// such direction, and with up to three variables the cofactors save the other.
template <class Exponent>
LYAPSCAN_FN int resolved_exponents(int n, bool single, const Exponent& exponent) {
  const double lowest = exponent(0) - (single ? +kResolvedGapInSingle : +kResolvedGap);
  int count = 0;
  while (count < n && !(exponent(count) < lowest)) ++count;
  return n <= 3 || count == n - 1 ? n : count;
}

// Two exponents count as equal if they differ by no more than `resolution`.
LYAPSCAN_COLD SpectrumClass spectrum_class(const double* exponents, int count, double resolution) {
  const double first = exponents[0];
  const double second = count > 1 ? exponents[1] : -infinity<double>();
  if (first > 0) {
    return second > 0    ? SpectrumClass::kPositivePositive
           : second == 0 ? SpectrumClass::kPositiveZero
                         : SpectrumClass::kPositiveNegative;
  }
  if (first == 0) return second == 0 ? SpectrumClass::kZeroZero : SpectrumClass::kZeroNegative;
  return count > 1 && (first == second || first - second <= resolution)
             ? SpectrumClass::kNegativeEqual
             : SpectrumClass::kNegativeNegative;
}

}  // namespace lyapscan::kernel
