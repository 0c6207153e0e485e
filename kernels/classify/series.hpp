// A quantity that is sampled at the boundaries of the window's blocks, and what can be said of its
// trend. Its error is that of batch means. Over B blocks whose changes scatter by s, the whole
// change has the standard error s sqrt(B) (Flyvbjerg and Petersen, J. Chem. Phys. 91, 1989).
#pragma once

#include "kernels/classify/tolerances.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/scalar.hpp"

namespace lyapscan::kernel {

constexpr int kMaxBlocks = 16;

// Boundary 0 is the start of the window, and block b ends at boundary b.
struct Series {
  int first, last;  // the boundaries that have a value
  Array<double, kMaxBlocks + 1> at;

  // The change over the last 1/parts of the series.
  [[nodiscard]] LYAPSCAN_COLD double change(int parts = 1) const {
    if (at[last] == -infinity<double>()) return at[last];
    return at[last] - at[last - (last - first + parts - 1) / parts];
  }

  // The standard deviation of the change over one block.
  [[nodiscard]] LYAPSCAN_COLD double scatter() const {
    const int count = last - first;
    const double mean = change() / count;
    if (count < 2 || !is_finite(mean)) return 0;
    double squares = 0;
    LYAPSCAN_ROLLED for (int b = first; b < last; ++b) {
      const double deviation = at[b + 1] - at[b] - mean;
      squares += deviation * deviation;
    }
    return sqrt(squares / (count - 1));
  }

  // +1 or -1 if it has moved that way in every block from the boundary `from` on, and else 0.
  [[nodiscard]] LYAPSCAN_COLD int direction(int from) const {
    int total = 0;
    LYAPSCAN_ROLLED for (int b = from; b < last; ++b) {
      total += int(at[b + 1] > at[b]) - int(at[b + 1] < at[b]);
    }
    return total / (last - from);
  }

  [[nodiscard]] LYAPSCAN_COLD double least() const {
    double bound = at[first];
    LYAPSCAN_ROLLED for (int b = first; b <= last; ++b) bound = min(at[b], bound);
    return bound;
  }

  [[nodiscard]] LYAPSCAN_COLD double greatest() const {
    double bound = at[first];
    LYAPSCAN_ROLLED for (int b = first; b <= last; ++b) bound = max(at[b], bound);
    return bound;
  }
};

enum class Sign { kNegative, kZero, kPositive, kUnknown };

// A Lyapunov exponent times the length of the window.
struct Estimate {
  double growth, error;
  Sign sign;
};

// `log_growth` is the logarithm of the length of one tangent direction.
LYAPSCAN_COLD Estimate estimate(const Series& log_growth) {
  const double growth = log_growth.change();
  const double scatter = log_growth.scatter();
  const double error = sqrt(scatter * scatter * log_growth.last + kEndEffect * kEndEffect);
  if (growth < -kSignificance * error) return {growth, error, Sign::kNegative};
  if (growth > max(kSignificance * error, +kBoundedGrowth)) return {growth, error, Sign::kPositive};
  // Shear makes a length grow in proportion to time, which adds little in the second half.
  const bool is_bounded = scatter <= kBoundedScatter &&
                          abs(growth) <= kSignificance * (kEndEffect + scatter) &&
                          abs(log_growth.change(2)) <= kEndEffect + kSignificance * scatter;
  return {growth, error, is_bounded ? Sign::kZero : Sign::kUnknown};
}

// Whether the least-squares line through a `log_growth` changes by more than 1, and by more than
// four of its standard errors. It only decides whether weighted averages are worth their cost.
LYAPSCAN_COLD bool has_trend(const Series& log_growth) {
  constexpr double kErrors = 4;
  const int count = log_growth.last - log_growth.first + 1;
  double sum = 0, squares = 0, products = 0, spread = 0;
  LYAPSCAN_ROLLED for (int k = 0; k < count; ++k) {
    const double x = k - 0.5 * (count - 1);
    const double y = log_growth.at[log_growth.first + k] - log_growth.at[log_growth.first];
    sum += y;
    squares += y * y;
    products += x * y;
    spread += x * x;
  }
  const double explained = products * products / spread;
  const double residual = squares - sum * sum / count - explained;
  return abs(products / spread) * (count - 1) > 1 &&
         explained * (count - 2) > kErrors * kErrors * residual;
}

// Whether a distance is zero, or has kept falling by more than its fluctuations explain.
// `log_greatest` is the logarithm of its greatest value in each block.
LYAPSCAN_COLD bool fades(const Series& log_greatest) {
  const int blocks = log_greatest.last;
  if (log_greatest.at[blocks] < kLostLogarithm) return true;
  if (blocks < kFewestBlocks || log_greatest.change() > -kLeastFall) return false;
  const double error = log_greatest.scatter() * sqrt(double(blocks - log_greatest.first));
  return log_greatest.direction(blocks / 2) < 0 ||
         (log_greatest.change() < -kSignificance * error && log_greatest.change(4) < 0);
}

// Whether one end of a variable's `range` is still moving one way, and is not about to stop.
LYAPSCAN_COLD bool drifts(const Series& end, double range) {
  if (end.last < kFewestBlocks) return false;
  const double change = abs(end.change(2));
  return end.direction(end.last / 2) != 0 && change > kNoticeableDrift * range &&
         abs(end.change(4)) > kPersistentShare * change;
}

}  // namespace lyapscan::kernel
