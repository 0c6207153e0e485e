// How many steps a map's frame may take between two QR steps. Its vectors turn towards each other,
// and a QR step recovers the later ones only if the ratio of its least pivot to its greatest is
// well above rounding. That ratio is measured, and a segment in which it was too small is run
// again.
#pragma once

#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/checkpoint.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/observers/lyapunov.hpp"
#include "kernels/record/stored.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

// The binary digits that the worst QR step of the last segment has lost.
LYAPSCAN_FN double take_lost_digits(const Cell& cell) {
  const double loss = -binary_exponent(double(cell.record.qr.least_ratio));
  cell.record.qr.least_ratio = 1;
  return loss;
}

// A QR step must leave this many binary digits.
constexpr int kDigitsLeft = 10;

// Runs after a segment that mixed precision has taken in single.
LYAPSCAN_FN bool keeps_digits_in_single(const Cell& cell) {
  const double loss = take_lost_digits(cell);
  return loss >= 0 && loss <= kMantissaBits<float> - kDigitsLeft;
}

// Runs after any other segment with a tangent, and returns false if it has undone that. The wide
// pass has no checkpoint to go back to, so it takes a QR step each time.
LYAPSCAN_COLD bool adapt_qr_interval(const Cell& cell) {
  constexpr double kMostLoss = kMantissaBits<Scalar> - kDigitsLeft;
  constexpr double kPerDoubling = 1.6;  // the worst stretch of twice the length is not twice as bad
  QrRows& rows = cell.record.qr;
  double loss = take_lost_digits(cell);
  if (rows.interval > 1 && !(loss >= 0 && loss <= kMostLoss)) {
    rows.interval = rows.longest = rows.interval / 2;
    restore_checkpoint(cell);
    return false;
  }
  while (rows.interval < rows.longest && loss * kPerDoubling < 0.9 * kMostLoss) {
    rows.interval = 2 * rows.interval;
    loss *= kPerDoubling;
  }
  return true;
}

}  // namespace lyapscan::kernel
