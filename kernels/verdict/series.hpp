// A quantity sampled at the edges of the window's blocks, and what can be said of its trend. Its
// error is that of batch means: over B blocks whose changes scatter by s, the whole change has the
// standard error s sqrt(B) (Flyvbjerg and Petersen, J. Chem. Phys. 91, 1989).
#pragma once

#include "kernels/lanes/scalar.hpp"
#include "kernels/math/binary.hpp"

namespace lyapscan::kernel {

constexpr int kMaxBlocks = 16;
// A change counts when it exceeds this many standard errors.
constexpr double kSignificance = 3;
// Even a tangent that does not grow ends this much longer or shorter, in logarithm, than it began.
constexpr double kEdgeEffect = 2;
// The logarithm of a wide number at its floor.
constexpr double kGone = -1e29;
// The logarithm of the share of its peak, 1e-12, below which a population is very rare.
constexpr double kVeryRare = -28;
// Trends need this many blocks.
constexpr int kFewestBlocks = 8;

struct Series {
  int first, last;  // edges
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
    LYAPSCAN_ROLLED for (int edge = first; edge < last; ++edge) {
      const double deviation = at[edge + 1] - at[edge] - mean;
      squares += deviation * deviation;
    }
    return sqrt(squares / (count - 1));
  }

  // +1 or -1 if it moved that way in every block from the edge `from` on, else 0.
  [[nodiscard]] LYAPSCAN_COLD int direction(int from) const {
    int total = 0;
    LYAPSCAN_ROLLED for (int edge = from; edge < last; ++edge) {
      total += int(at[edge + 1] > at[edge]) - int(at[edge + 1] < at[edge]);
    }
    return total / (last - from);
  }

  [[nodiscard]] LYAPSCAN_COLD double least() const {
    double bound = at[first];
    LYAPSCAN_ROLLED for (int edge = first; edge <= last; ++edge) bound = min(at[edge], bound);
    return bound;
  }
  [[nodiscard]] LYAPSCAN_COLD double greatest() const {
    double bound = at[first];
    LYAPSCAN_ROLLED for (int edge = first; edge <= last; ++edge) bound = max(at[edge], bound);
    return bound;
  }
};

enum class Sign { kNegative, kZero, kPositive, kUnknown };

// A Lyapunov exponent times the duration.
struct Estimate {
  double growth, error;
  Sign sign;
};

// `log_growth` is that of a tangent direction.
LYAPSCAN_COLD Estimate estimate(const Series& log_growth) {
  // On a curve or torus the logarithm of a length only oscillates, by no more than this a block.
  constexpr double kBoundedScatter = 4;
  const double growth = log_growth.change();
  const double scatter = log_growth.scatter();
  const double error = sqrt(scatter * scatter * log_growth.last + kEdgeEffect * kEdgeEffect);
  // Next to a resonance a vector along a curve grows by this much, once.
  constexpr double kBoundedGrowth = 12;
  if (growth < -kSignificance * error || growth > max(kSignificance * error, +kBoundedGrowth)) {
    return {growth, error, growth > 0 ? Sign::kPositive : Sign::kNegative};
  }
  // Shear makes a length grow in proportion to time, which adds little in the second half.
  const bool bounded = scatter <= kBoundedScatter &&
                       abs(growth) <= kSignificance * (kEdgeEffect + scatter) &&
                       abs(log_growth.change(2)) <= kEdgeEffect + kSignificance * scatter;
  return {growth, error, bounded ? Sign::kZero : Sign::kUnknown};
}

// Whether the least-squares line through a `log_growth` clearly rises or falls.
LYAPSCAN_COLD bool has_trend(const Series& log_growth) {
  constexpr double kLeastChange = 1, kErrors = 4;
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
  return abs(products / spread) * (count - 1) > kLeastChange &&
         explained * (count - 2) > kErrors * kErrors * residual;
}

// Whether a variable is zero, or has kept falling by more than its fluctuations explain.
// `log_level` is the logarithm of its greatest size in each block.
LYAPSCAN_COLD bool fades(const Series& log_level) {
  constexpr double kLeastFall = 7;  // a thousandfold
  const int blocks = log_level.last;
  if (log_level.at[blocks] < kGone) return true;
  if (blocks < kFewestBlocks || log_level.change() > -kLeastFall) return false;
  const double error = log_level.scatter() * sqrt(double(blocks - log_level.first));
  return log_level.direction(blocks / 2) < 0 ||
         (log_level.change() < -kSignificance * error && log_level.change(4) < 0);
}

// Whether one end of a variable's `range` is still moving one way, and not about to stop.
LYAPSCAN_COLD bool drifts(const Series& bound, double range) {
  constexpr double kNoticeable = 1e-3;  // of the range
  constexpr double kPersistent = 0.25;  // of the half-window's change, in its second half
  if (bound.last < kFewestBlocks) return false;
  const double change = abs(bound.change(2));
  return bound.direction(bound.last / 2) != 0 && change > kNoticeable * range &&
         abs(bound.change(4)) > kPersistent * change;
}

}  // namespace lyapscan::kernel
