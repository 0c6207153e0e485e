// Rates over the pieces of an orbit, with their errors.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>

#include "backend/reference/measurement.hpp"

namespace lyapscan::reference {

struct Estimate {
  double value, error;
};

/// One of the sums that a piece holds.
struct Quantity {
  Values Piece::* sums;
  int index;
};

/// The quantity for each unit of time, with `weight(u)` for the piece that lies the share u of the
/// way through.
template <class Weight>
double rate_of(std::span<const Piece> pieces, Quantity quantity, const Weight& weight) {
  double sum = 0, time = 0;
  for (std::size_t k = 0; k < pieces.size(); ++k) {
    const double w = weight((static_cast<double>(k) + 0.5) / static_cast<double>(pieces.size()));
    if (w > 0) sum += w * (pieces[k].*quantity.sums)[quantity.index];
    time += w * pieces[k].time;
  }
  return sum / time;
}

/// The plain mean, with the standard error of 16 blocks. This suits chaos.
inline Estimate plain_mean(std::span<const Piece> pieces, Quantity quantity) {
  const auto even = [](double /*u*/) { return 1.0; };
  const double mean = rate_of(pieces, quantity, even);
  const std::size_t blocks = std::min<std::size_t>(pieces.size(), 16),
                    each = pieces.size() / blocks;
  double squares = 0;
  for (std::size_t block = 0; block < blocks; ++block)
    squares += std::pow(rate_of(pieces.subspan(block * each, each), quantity, even) - mean, 2);
  const auto count = static_cast<double>(blocks);
  return {mean, std::isfinite(mean) ? std::sqrt(squares / count / std::max(count - 1, 1.0)) : 0};
}

/// The weighted Birkhoff average of Das and others (2017), which converges very fast on a cycle or
/// a torus. Its error is the difference between those of the two halves.
inline Estimate smooth_mean(std::span<const Piece> pieces, Quantity quantity) {
  const auto bump = [](double u) { return std::exp(-1 / (u * (1 - u))); };
  const double mean = rate_of(pieces, quantity, bump);
  const std::size_t half = (pieces.size() + 1) / 2;
  const double gap =
      rate_of(pieces.first(half), quantity, bump) - rate_of(pieces.last(half), quantity, bump);
  return {mean, std::isfinite(mean) ? std::abs(gap) : 0};
}

}  // namespace lyapscan::reference
