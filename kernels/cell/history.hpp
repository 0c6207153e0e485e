// The measured window, block by block: how the tangent grew and where the state was.
#pragma once

#include "kernels/cell/tangent.hpp"

namespace lyapscan::kernel {

// A change counts when it exceeds this many standard errors.
constexpr double kSignificance = 3;
// Even a tangent that does not grow ends this much longer or shorter, in logarithm, than it began.
constexpr double kEdgeEffect = 2;

// A quantity sampled at the block edges `first` to `last`.
struct Series {
  Cell cell;
  int row;
  int minus;  // a row to subtract, or -1
  int first, last;

  LYAPSCAN_FN double operator[](int edge) const {
    const double value = cell[kWork.history + 5 * kN * edge + row];
    if (minus < 0 || value == -infinity<double>()) return value;
    return value - cell[kWork.history + 5 * kN * edge + minus];
  }

  // The change over the last 1/parts of the window.
  LYAPSCAN_FN double change(int parts = 1) const {
    const double end = (*this)[last];
    return end == -infinity<double>() ? end
                                      : end - (*this)[last - (last - first + parts - 1) / parts];
  }

  // The standard deviation of the change over one block.
  LYAPSCAN_COLD double scatter() const {
    const int count = last - first;
    const double mean = change() / count;
    if (count < 2 || !is_finite(mean)) return 0;
    double squares = 0;
    LYAPSCAN_ROLLED for (int edge = first; edge < last; ++edge) {
      const double deviation = (*this)[edge + 1] - (*this)[edge] - mean;
      squares += deviation * deviation;
    }
    return sqrt(squares / (count - 1));
  }

  LYAPSCAN_FN double error() const { return scatter() * sqrt(double(last - first)); }

  // +1 or -1 if it moved that way in every block from `from` on, else 0.
  LYAPSCAN_COLD int direction(int from) const {
    int total = 0;
    LYAPSCAN_ROLLED for (int edge = from; edge < last; ++edge) {
      total += int((*this)[edge + 1] > (*this)[edge]) - int((*this)[edge + 1] < (*this)[edge]);
    }
    return total / (last - from);
  }
};

// Lengths are measured in fixed units, or relative to each population's present size. Both give the
// same exponents unless somebody dies out; the second is not swamped by deep dips.
enum class Metric { kFixed, kRelative };

struct History {
  Cell cell;
  int edge;  // the latest one noted

  // The logarithmic growth of direction k.
  LYAPSCAN_FN Series growth(int k, Metric metric) const {
    const int row = (metric == Metric::kRelative ? kN : 0) + k;
    return {cell, row, k > 0 ? row - 1 : -1, 0, edge};
  }
  // Of variable i in each block: the least and greatest value, and the log of the greatest size.
  LYAPSCAN_FN Series low(int i) const { return {cell, 2 * kN + i, -1, 1, edge}; }
  LYAPSCAN_FN Series high(int i) const { return {cell, 3 * kN + i, -1, 1, edge}; }
  LYAPSCAN_FN Series level(int i) const { return {cell, 4 * kN + i, -1, 1, edge}; }

  // Trends need this many blocks.
  LYAPSCAN_FN bool long_enough() const { return edge >= 8; }

  // Variable i is zero, or has kept falling by more than its fluctuations explain.
  LYAPSCAN_COLD bool fades(int i) const {
    constexpr double kGone = -1e29;   // the log of a wide number at its floor
    constexpr double kLeastFall = 7;  // a thousandfold
    const Series logs = level(i);
    if (logs[edge] < kGone) return true;
    if (!long_enough() || logs.change() > -kLeastFall) return false;
    return logs.direction(edge / 2) < 0 ||
           (logs.change() < -kSignificance * logs.error() && logs.change(4) < 0);
  }

  // An end of variable i's range is still moving one way, and not about to stop.
  LYAPSCAN_COLD bool drifts(int i) const {
    constexpr double kNoticeable = 1e-3;  // of the range
    constexpr double kPersistent = 0.25;  // of the half-window's change, in its second half
    if (!long_enough() || is_angle(i)) return false;
    const double range = high(i)[edge] - low(i)[edge];
    bool moving = false;
    LYAPSCAN_ROLLED for (int end = 0; end < 2; ++end) {
      const Series bound = end == 0 ? low(i) : high(i);
      const double change = abs(bound.change(2));
      moving = moving || (bound.direction(edge / 2) != 0 && change > kNoticeable * range &&
                          abs(bound.change(4)) > kPersistent * change);
    }
    return moving;
  }
};

// Notes the edge that a round has just reached, and opens the next block.
template <class T>
LYAPSCAN_COLD void note_edge(const Cells<T>& one, int edge) {
  const Cell cell = one[0];
  const int base = kWork.history + 5 * kN * edge;
  LYAPSCAN_ROLLED for (int metric = 0; metric < 2; ++metric) {
    const Vector<T> x = one.vector(kWork.state);
    Vector<T> weights = one.vector(kWork.metric);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      if (metric == 1 && is_positive(i) && x[i] != T(0)) weights[i] = T(1) / x[i];
    }
    const Vector<double> volumes = log_volumes(one, weights);
    LYAPSCAN_UNROLL for (int k = 0; k < kN; ++k) cell[base + metric * kN + k] = volumes[k];
  }
  if (edge > 0) {
    LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
      const T low = one.element(kWork.low, i);
      const T high = one.element(kWork.high, i);
      cell[base + 2 * kN + i] = to_double(low);
      cell[base + 3 * kN + i] = to_double(high);
      cell[base + 4 * kN + i] = log_size(to_big(max(abs(low), abs(high))));
    }
  } else {
    for (int i = 0; i < kN; ++i) cell[kWork.sum + i] = 0;
  }
  one.store(kWork.low, filled<kN>(T(infinity<double>())));
  one.store(kWork.high, filled<kN>(T(-infinity<double>())));
}

}  // namespace lyapscan::kernel
