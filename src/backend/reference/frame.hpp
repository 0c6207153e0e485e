#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "backend/reference/real.hpp"

namespace lyapscan::reference {

/// An orthonormal frame, kept so by Givens rotations.
class Frame {
 public:
  explicit Frame(int n) : n_(n), q_(static_cast<std::size_t>(n) * n), a_(q_), unit_(q_), logs_(n) {
    for (int i = 0; i < n; ++i) at(unit_, i, i) = 1;
    restart();
  }

  void restart() {
    for (int i = 0; i < n_ * n_; ++i) a_[i] = std::cos(1.0 + i * i);
    factor();
  }

  /// Applies the orbit's last step, and adds the logarithm of each direction's stretch to `growth`.
  /// Variable i is measured in units of `unit(x, i)`.
  template <class Orbit, class Unit>
  void apply(const Orbit& orbit, const Unit& unit, std::vector<double>& growth) {
    const auto jacobian = [&](int i, int j) {
      return orbit.jacobian[i * n_ + j] * unit(orbit.from, j) / unit(orbit.x, i);
    };
    std::ranges::fill(a_, Real(0));
    for (int i = 0; i < n_; ++i) {
      for (int k = 0; k < n_; ++k) {
        const Real entry = jacobian(i, k);
        if (entry == 0) continue;
        for (int j = 0; j < n_; ++j) at(a_, i, j) = at(a_, i, j) + entry * at(q_, k, j);
      }
    }
    factor();
    // Cancellation ruins the last diagonal entry of a nearly singular step; the determinant stays.
    double rest = 0;
    for (int k = 0; k + 1 < n_; ++k) {
      const auto& frozen = orbit.frozen_growth();
      if (!frozen.empty() && frozen[k] < -1) logs_[k] = frozen[k];
      growth[k] += logs_[k];
      rest += logs_[k];
    }
    double volume = orbit.log_volume ? *orbit.log_volume : log_determinant(jacobian);
    for (int i = 0; i < n_ && orbit.log_volume; ++i)
      volume += log_abs(unit(orbit.from, i) / unit(orbit.x, i));
    growth[n_ - 1] += std::isinf(rest) ? rest : volume - rest;
  }

 private:
  Real& at(std::vector<Real>& matrix, int i, int j) const {
    return matrix[static_cast<std::size_t>(i) * n_ + j];
  }

  void factor() {
    q_ = unit_;
    for (int j = 0; j < n_; ++j) {
      for (int i = j + 1; i < n_; ++i) {
        if (at(a_, i, j) == 0) continue;
        const Real length = sqrt(at(a_, j, j) * at(a_, j, j) + at(a_, i, j) * at(a_, i, j));
        const Real c = at(a_, j, j) / length;
        const Real s = at(a_, i, j) / length;
        const auto rotate = [&](Real& u, Real& v) {
          v = c * v - s * std::exchange(u, c * u + s * v);
        };
        for (int k = j; k < n_; ++k) rotate(at(a_, j, k), at(a_, i, k));
        for (int k = 0; k < n_; ++k) rotate(at(q_, k, j), at(q_, k, i));
      }
      if (j + 1 < n_) logs_[j] = log_abs(at(a_, j, j));
    }
  }

  template <class Entry>
  double log_determinant(const Entry& jacobian) {
    for (int i = 0; i < n_ * n_; ++i) a_[i] = jacobian(i / n_, i % n_);
    Real product = 1;
    for (int j = 0; j < n_ && product != 0; ++j) {
      for (int i = j + 1; i < n_; ++i) {
        if (abs(at(a_, i, j)) > abs(at(a_, j, j)))
          std::swap_ranges(&at(a_, i, 0), &at(a_, i, 0) + n_, &at(a_, j, 0));
        if (at(a_, i, j) == 0) continue;
        const Real ratio = at(a_, i, j) / at(a_, j, j);
        for (int k = j + 1; k < n_; ++k) at(a_, i, k) = at(a_, i, k) - ratio * at(a_, j, k);
      }
      product = product * at(a_, j, j);
    }
    return log_abs(product);
  }

  int n_;
  std::vector<Real> q_, a_, unit_;
  std::vector<double> logs_;
};

}  // namespace lyapscan::reference
