// What is written for a finished cell.
#pragma once

#include "kernels/cell/cells.hpp"

namespace lyapscan::kernel {

// One lap of a cycle, or a flow's equilibrium. Its mean and range go straight into the results.
struct Lap {
  Vector<double> exponents;  // descending, per step or unit time
  double margin;             // -log of the largest multiplier that decides stability
  double duration;
  U64 absent;  // variables that are exactly zero throughout
};

LYAPSCAN_FN void clear_statistics(const Cell& cell) {
  for (int i = 0; i < kN; ++i) {
    cell.result(kResult.mean + i) = 0;
    cell.result(kResult.lowest + i) = infinity<double>();
    cell.result(kResult.highest + i) = -infinity<double>();
  }
}

LYAPSCAN_FN void add_to_statistics(const Cell& cell, int i, double value, double share_of_mean) {
  cell.result(kResult.mean + i) = cell.result(kResult.mean + i) + share_of_mean;
  cell.result(kResult.lowest + i) = min<double>(value, double(cell.result(kResult.lowest + i)));
  cell.result(kResult.highest + i) = max<double>(value, double(cell.result(kResult.highest + i)));
}

// `exponents` is descending, with those that cannot be told from zero set to zero.
LYAPSCAN_FN double kaplan_yorke(const Vector<double>& exponents) {
  double sum = 0;
  double dimension = kN;
  LYAPSCAN_UNROLL for (int k = 0; k < kN; ++k) {
    if (sum >= 0 && sum + exponents[k] < 0) dimension = k + sum / -exponents[k];
    sum += exponents[k];
  }
  return dimension;
}

LYAPSCAN_FN SpectrumClass spectrum_class(const Vector<double>& exponents, double resolution) {
  const double first = exponents[0];
  const double second = kN > 1 ? exponents[kN > 1 ? 1 : 0] : -infinity<double>();
  if (first > 0) {
    return second > 0    ? SpectrumClass::kPositivePositive
           : second == 0 ? SpectrumClass::kPositiveZero
                         : SpectrumClass::kPositiveNegative;
  }
  if (first == 0) return second == 0 ? SpectrumClass::kZeroZero : SpectrumClass::kZeroNegative;
  return kN > 1 && (first == second || first - second <= resolution)
             ? SpectrumClass::kNegativeEqual
             : SpectrumClass::kNegativeNegative;
}

LYAPSCAN_FN void finish(const Cell& cell, Regime regime) {
  cell.report(kResult.regime, int(regime));
  cell.report(kResult.steps, cell[kWork.steps]);
  cell.status() = kFinished;
}

LYAPSCAN_COLD void clear_orbit(const Cell& cell) {
  LYAPSCAN_ROLLED for (int row = 0; row < cell.launch.plan.keep * kN; ++row) {
    cell.result(kResult.orbit + row) = not_a_number<double>();
  }
}

// A cell with no answer: its regime says why, and every other real value is NaN.
LYAPSCAN_COLD void give_up(const Cell& cell, Regime why) {
  LYAPSCAN_ROLLED for (int row = 0; row < kResult.orbit; ++row) cell.result(row) =
      not_a_number<double>();
  for (int i = 0; i < kN; ++i) cell.result(kResult.extinct + i) = 0;
  cell.result(kResult.period) = 0;
  cell.result(kResult.spectrum_class) = int(SpectrumClass::kNone);
  if (cell.launch.plan.trace == 0) clear_orbit(cell);
  finish(cell, why);
}

LYAPSCAN_FN void report_extinct(const Cell& cell, U64 variables) {
  for (int i = 0; i < kN; ++i) {
    cell.result(kResult.extinct + i) = double(int((variables & Model::kPositive) >> i & 1));
  }
}

template <class T>
LYAPSCAN_FN void report_vector(const Cell& cell, int row, const Vector<T>& values) {
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) cell.report(row + i, to_double(values[i]));
}

}  // namespace lyapscan::kernel
