#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <vector>
#include "backend/reference/radau.hpp"
#include "backend/reference/switched_flow.hpp"
#include "base/linear_algebra.hpp"
#include "study/study.hpp"

namespace lyapscan::reference {

/// Single smooth steps of a flow with their Jacobians: by the method of Cash and Karp, which the
/// kernels do not use, and by Radau's once the flow has proved stiff.
template <class R>
class Integrator {
 public:
  using Vector = std::vector<R>;

  explicit Integrator(const Study& study)
      : study_(study),
        n_(study.model.dimension()),
        implicit_(study.settings.method == Method::kRodas4),
        start_(n_ + n_ * n_),
        next_(start_),
        slopes_(static_cast<std::size_t>(n_) * n_),
        size_(n_),
        leading_(n_, R(1)) {
    rates_.fill(start_);
  }

  /// Of the last attempt.
  Vector end, jacobian;
  /// An implicit step loses fast decays. These are the integrals of the trace and of the real parts
  /// of the eigenvalues, descending.
  std::optional<double> log_volume;
  std::vector<double> frozen_growth;

  /// Returns the error in units of the tolerance.
  double attempt(SwitchedFlow<R>& field, const Vector& x, double time, double h) {
    const double error =
        implicit_ ? implicit_step(field, x, time, h) : explicit_step(field, x, time, h);
    return error / std::min(study_.settings.tolerance / 4, 1e-7);
  }

  void start_from(const Vector& x) {
    for (int i = 0; i < n_; ++i) size_[i] = std::max(abs(x[i]), 0.99 * abs(size_[i]));
  }

  /// After a step from `x` has been accepted.
  void take_note(SwitchedFlow<R>& field, const Vector& x, double time, double h) {
    constexpr int kInterval = 101, kVotes = 100;
    // A step is held by stability if the state hardly moves, yet h times an eigenvalue is large.
    constexpr double kStill = 1e-4, kDecay = -0.02;
    if (implicit_) leading_ = unit(image(jacobian, leading_));
    if (implicit_ || study_.settings.method != Method::kAuto || ++steps_ % kInterval != 0) return;
    const bool held =
        distance(end, x, x) < kStill && h * real_parts(field, x, time).back() < kDecay;
    votes_ = std::max(votes_ + (held ? 1 : -1), 0);
    implicit_ = votes_ > kVotes;
  }

 private:
  [[nodiscard]] R size_of(const Vector& x, int i) const {
    if (study_.model.positive[i] && x[i] != 0) return x[i];
    return abs(x[i]) + (size_[i] == 0 ? R(1e-9) : 0.01 * size_[i]);
  }

  // Infinite for no number.
  [[nodiscard]] double distance(const Vector& a, const Vector& b, const Vector& x) const {
    double worst = 0;
    for (int i = 0; i < n_; ++i) {
      const auto ratio = static_cast<double>(abs(a[i] - b[i]) / size_of(x, i));
      worst = std::isnan(ratio) ? INFINITY : std::max(worst, ratio);
    }
    return worst;
  }

  [[nodiscard]] bool leaves_domain() const {
    for (int i = 0; i < n_; ++i) {
      if (study_.model.positive[i] && end[i] < 0) return true;
    }
    return false;
  }

  [[nodiscard]] Vector image(const Vector& matrix, const Vector& v) const {
    Vector product(n_);
    for (int i = 0; i < n_ * n_; ++i) product[i / n_] = product[i / n_] + matrix[i] * v[i % n_];
    return product;
  }

  static Vector unit(Vector v) {
    R length = 0;
    for (const R entry : v) length = length + abs(entry);
    for (R& entry : v) entry = length > 0 ? entry / length + 1e-30 : R(1);
    return v;
  }

  std::vector<double> real_parts(SwitchedFlow<R>& field, const Vector& x, double time) {
    field.linearise(x.data(), time, rates_[0].data(), slopes_);
    MatrixXd matrix(n_, n_);
    for (int i = 0; i < n_ * n_; ++i) matrix(i / n_, i % n_) = static_cast<double>(slopes_[i]);
    std::vector<double> parts;
    for (const Complex value : eigenvalues(matrix))
      parts.push_back(std::isnan(value.real()) ? 0 : value.real());
    std::ranges::sort(parts, std::greater());
    return parts;
  }

  // The state's rate of change, then that of the matrix behind it.
  void rates_at(SwitchedFlow<R>& field, const Vector& point, double time, Vector& rates) {
    field.linearise(point.data(), time, rates.data(), slopes_);
    for (int i = 0; i < n_; ++i) {
      for (int j = 0; j < n_; ++j) {
        R sum = 0;
        for (int k = 0; k < n_; ++k) sum = sum + slopes_[i * n_ + k] * point[n_ + k * n_ + j];
        rates[n_ + i * n_ + j] = sum;
      }
    }
  }

  double explicit_step(SwitchedFlow<R>& field, const Vector& x, double time, double h) {
    static constexpr std::array<double, 6> kAt = {0, 0.2, 0.3, 0.6, 1, 0.875};
    static constexpr std::array<std::array<double, 6>, 7> kWeights = {
        {{},
         {0.2},
         {3. / 40, 9. / 40},
         {0.3, -0.9, 1.2},
         {-11. / 54, 2.5, -70. / 27, 35. / 27},
         {1631. / 55296, 175. / 512, 575. / 13824, 44275. / 110592, 253. / 4096},
         {37. / 378, 0, 250. / 621, 125. / 594, 0, 512. / 1771}}};
    static constexpr std::array<double, 6> kLowerOrder = {
        2825. / 27648, 0, 18575. / 48384, 13525. / 55296, 277. / 14336, 0.25};
    for (int i = 0; i < n_; ++i) {
      start_[i] = x[i];
      start_[n_ + i * n_ + i] = 1;
    }
    for (std::size_t s = 0; s < kWeights.size(); ++s) {
      for (std::size_t i = 0; i < start_.size(); ++i) {
        R sum = 0;
        for (std::size_t r = 0; r < s; ++r) sum = sum + kWeights[s][r] * rates_[r][i];
        next_[i] = start_[i] + h * sum;
      }
      if (s < kAt.size()) rates_at(field, next_, time + kAt[s] * h, rates_[s]);
    }
    end.assign(next_.begin(), next_.begin() + n_);
    jacobian.assign(next_.begin() + n_, next_.end());

    double worst = leaves_domain() ? INFINITY : 0;
    for (int i = 0; i < n_; ++i) {
      for (const int k : {i, n_ + i * n_ + i}) {
        R error = 0;
        for (std::size_t r = 0; r < kAt.size(); ++r)
          error = error + (kWeights.back()[r] - kLowerOrder[r]) * rates_[r][k];
        const auto ratio = static_cast<double>(abs(h * error) / (k == i ? size_of(x, i) : R(1)));
        worst = std::isnan(ratio) ? INFINITY : std::max(worst, ratio);
      }
    }
    return worst;
  }

  // One step against two of half the length.
  double implicit_step(SwitchedFlow<R>& field, const Vector& x, double time, double h) {
    Vector sizes(n_);
    for (int i = 0; i < n_; ++i)
      sizes[i] = study_.model.positive[i] && x[i] == 0 ? R(1e-40) : size_of(x, i);
    Radau<R> radau(field, sizes);
    const auto whole = radau.step(x, time, h);
    const auto first = whole.state.empty() ? whole : radau.step(x, time, h / 2);
    const auto second = first.state.empty() ? first : radau.step(first.state, time + h / 2, h / 2);
    if (second.state.empty()) return INFINITY;
    end = second.state;
    jacobian = first.jacobian;
    field.multiply(second.jacobian, jacobian);
    log_volume = first.log_volume + second.log_volume;

    frozen_growth = real_parts(field, first.state, time + h / 2);
    const auto at_start = real_parts(field, x, time), at_end = real_parts(field, end, time + h);
    for (int k = 0; k < n_; ++k)
      frozen_growth[k] = h * (at_start[k] + 4 * frozen_growth[k] + at_end[k]) / 6;

    // The leading direction must be right even where the state rests.
    double in_tangent = std::abs(*log_volume - whole.log_volume) / (1 + std::abs(*log_volume));
    const Vector rough = image(whole.jacobian, leading_), fine = image(jacobian, leading_);
    for (int i = 0; i < n_ && frozen_growth[0] > -0.2; ++i)
      in_tangent += static_cast<double>(abs(rough[i] - fine[i]));
    return leaves_domain() ? INFINITY : distance(end, whole.state, x) + in_tangent / 400;
  }

  const Study& study_;
  int n_;
  bool implicit_;
  int steps_ = 0, votes_ = 0;
  Vector start_, next_, slopes_, size_, leading_;
  std::array<Vector, 6> rates_;
};

}  // namespace lyapscan::reference
