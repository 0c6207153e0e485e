#include "backend/reference/benettin.hpp"

#include <cfenv>

#include "backend/reference/stepper.hpp"

namespace lyapscan::reference {
namespace {

bool out_of_range() { return std::fetestexcept(FE_UNDERFLOW | FE_OVERFLOW) != 0; }

template <class R>
double log_abs(R value) {
  return static_cast<double>(log(abs(value)));
}

// An orthonormal frame, kept so by Givens rotations.
template <class R>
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

  // Applies a Jacobian, and adds the logarithm of each direction's stretch to `growth`.
  template <class Entry>
  void apply(const Entry& jacobian, Values& growth) {
    for (int i = 0; i < n_; ++i) {
      for (int j = 0; j < n_; ++j) {
        R sum = 0;
        for (int k = 0; k < n_; ++k) sum = sum + jacobian(i, k) * at(q_, k, j);
        at(a_, i, j) = sum;
      }
    }
    factor();
    // Cancellation ruins the last diagonal entry of a nearly singular step; the determinant stays.
    double rest = 0;
    for (int k = 0; k + 1 < n_; ++k) {
      growth[k] += logs_[k];
      rest += logs_[k];
    }
    growth[n_ - 1] += std::isinf(rest) ? rest : log_determinant(jacobian) - rest;
  }

 private:
  R& at(std::vector<R>& matrix, int i, int j) const {
    return matrix[static_cast<std::size_t>(i) * n_ + j];
  }

  void factor() {
    q_ = unit_;
    for (int j = 0; j < n_; ++j) {
      for (int i = j + 1; i < n_; ++i) {
        if (at(a_, i, j) == 0) continue;
        const R length = sqrt(at(a_, j, j) * at(a_, j, j) + at(a_, i, j) * at(a_, i, j));
        const R c = at(a_, j, j) / length;
        const R s = at(a_, i, j) / length;
        const auto rotate = [&](R& u, R& v) { v = c * v - s * std::exchange(u, c * u + s * v); };
        for (int k = 0; k < n_; ++k) {
          rotate(at(a_, j, k), at(a_, i, k));
          rotate(at(q_, k, j), at(q_, k, i));
        }
      }
      if (j + 1 < n_) logs_[j] = log_abs(at(a_, j, j));
    }
  }

  template <class Entry>
  double log_determinant(const Entry& jacobian) {
    for (int i = 0; i < n_ * n_; ++i) a_[i] = jacobian(i / n_, i % n_);
    R product = 1;
    for (int j = 0; j < n_ && product != 0; ++j) {
      for (int i = j + 1; i < n_; ++i) {
        if (abs(at(a_, i, j)) > abs(at(a_, j, j)))
          std::swap_ranges(&at(a_, i, 0), &at(a_, i, 0) + n_, &at(a_, j, 0));
        if (at(a_, i, j) == 0) continue;
        const R ratio = at(a_, i, j) / at(a_, j, j);
        for (int k = j + 1; k < n_; ++k) at(a_, i, k) = at(a_, i, k) - ratio * at(a_, j, k);
      }
      product = product * at(a_, j, j);
    }
    return log_abs(product);
  }

  int n_;
  std::vector<R> q_, a_, unit_;
  Values logs_;
};

template <class R>
class Follower {
 public:
  Follower(const Study& study, const Values& inputs)
      : model_(study.model),
        settings_(study.settings),
        n_(model_.dimension()),
        orbit_(study, inputs),
        fixed_(n_),
        relative_(n_),
        peak_(n_) {
    record_.mean.resize(n_);
  }

  Record run(const OnProgress& progress) {
    for (int i = 0; i < n_; ++i) {
      if (model_.positive[i] && orbit_.x[i] < 0) record_.failure = Regime::kLeftDomain;
    }
    const int blocks = model_.flow ? 16 : static_cast<int>(std::min(16.0, settings_.duration));
    run_block(settings_.transient, false);
    for (int b = 1; b <= blocks && !record_.failure; ++b) {
      progress(static_cast<double>(b - 1) / blocks);
      const double share = settings_.duration * b / blocks;
      record_.blocks.push_back(
          run_block(settings_.transient + (model_.flow ? share : std::floor(share)), true));
    }
    for (int i = 0; i < n_; ++i) record_.log_last.push_back(log_abs(orbit_.x[i]));
    record_.last = narrowed(orbit_.x);
    record_.peak = narrowed(peak_);
    record_.steps = orbit_.steps;
    return record_;
  }

 private:
  static Values narrowed(const std::vector<R>& values) {
    Values plain;
    for (const R value : values) plain.push_back(static_cast<double>(value));
    return plain;
  }

  void keep(const std::vector<R>& point) {
    record_.kept.push_back(narrowed(point));
    if (std::ssize(record_.kept) > settings_.keep) record_.kept.pop_front();
  }

  [[nodiscard]] double next_sample() const {
    return settings_.transient +
           settings_.duration * static_cast<double>(record_.kept.size() + 1) / settings_.keep;
  }

  // One step, and the points to keep from it.
  void step(double end, bool measured) {
    const bool keeping = measured && settings_.keep > 0;
    if (keeping && model_.flow && !settings_.trace && orbit_.rate(0) > 0) {
      Stepper<R> before = orbit_;
      record_.failure = orbit_.step(end);
      if (record_.failure || orbit_.rate(0) > 0) return;
      go_to_maximum(before, orbit_.time, [] {});
      return keep(before.x);
    }
    const bool sampling =
        keeping && model_.flow && settings_.trace && std::ssize(record_.kept) < settings_.keep;
    record_.failure = orbit_.step(sampling ? std::min(end, next_sample()) : end);
    const bool due = model_.flow
                         ? sampling && orbit_.time >= next_sample() * (1 - 1e-15)
                         : orbit_.time > settings_.transient + settings_.duration - settings_.keep;
    if (due && !record_.failure) keep(orbit_.x);
  }

  void move_frames(const std::vector<R>& before, Block& block) {
    fixed_.apply([&](int i, int j) { return orbit_.jacobian(i, j); }, block.growth);
    if (std::none_of(model_.positive.begin(), model_.positive.end(), std::identity())) return;
    const auto unit = [&](const std::vector<R>& x, int i) {
      return model_.positive[i] && x[i] != 0 ? x[i] : R(1);
    };
    relative_.apply(
        [&](int i, int j) { return orbit_.jacobian(i, j) * unit(before, j) / unit(orbit_.x, i); },
        block.relative_growth);
  }

  Block run_block(double end, bool measured) {
    constexpr double kWarmUp = 0.9;  // of the transient has passed when the frames start to turn
    Block block = {Values(n_), Values(n_), Values(n_, INFINITY), Values(n_, -INFINITY), {}};
    std::vector<R> level(n_);
    std::vector<R> before;
    while (orbit_.time < end && !record_.failure &&
           !(std::is_same_v<R, double> && out_of_range())) {
      before = orbit_.x;
      const double start = orbit_.time;
      step(end, measured);
      if (measured || start >= kWarmUp * end) move_frames(before, block);
      for (int i = 0; i < n_; ++i) {
        const R value = orbit_.x[i];
        peak_[i] = std::max({peak_[i], abs(value), abs(before[i])});
        if (!measured) continue;
        level[i] = std::max(level[i], abs(value));
        block.low[i] = std::min(block.low[i], static_cast<double>(value));
        block.high[i] = std::max(block.high[i], static_cast<double>(value));
        const R typical = model_.flow ? (value + before[i]) / 2 : value;
        record_.mean[i] +=
            static_cast<double>(typical) * (orbit_.time - start) / settings_.duration;
      }
    }
    if (!measured && !std::isfinite(block.growth.back())) {
      fixed_.restart();
      relative_.restart();
    }
    for (const R size : level) block.level.push_back(log_abs(size));
    return block;
  }

  const Model& model_;
  const Settings& settings_;
  int n_;
  Stepper<R> orbit_;
  Frame<R> fixed_, relative_;
  std::vector<R> peak_;
  Record record_;
};

}  // namespace

Record follow_orbit(const Study& study, const Values& inputs, const OnProgress& progress) {
  std::feclearexcept(FE_ALL_EXCEPT);
  Record record = Follower<double>(study, inputs).run(progress);
  return out_of_range() ? Follower<Extended>(study, inputs).run(progress) : record;
}

}  // namespace lyapscan::reference
