#include "backend/reference/cycles.hpp"

#include "backend/reference/stepper.hpp"
#include "base/linear_algebra.hpp"

namespace lyapscan::reference {
namespace {

class CycleFinder {
 public:
  CycleFinder(const Study& study, const Values& inputs, const Values& units, const Values& measured)
      : study_(study),
        n_(study.model.dimension()),
        flow_(study.model.flow),
        forced_(study.model.forced()),
        origin_(study, inputs),
        units_(units),
        measured_(measured) {
    origin_.time = study.settings.transient + study.settings.duration;
  }

  std::optional<Cycle> find(const Values& start) {
    if (flow_ && !forced_) {
      if (auto equilibrium = confirm(start, 0, false)) return equilibrium;
    }
    // Returns that are each clearly better than all before, so the least period comes first.
    Stepper<double> orbit = at(start);
    if (flow_ && !hop(orbit, [] {})) return std::nullopt;
    const Values first = orbit.x;
    if (forced_) origin_.time = flow_ ? orbit.time : origin_.time;
    const double first_time = orbit.time;
    std::vector<int> lags;
    double best = 0.1;
    for (int lag = 1; lag <= study_.settings.max_period && best > resting() && hop(orbit, [] {});
         ++lag) {
      const double gap = difference(orbit.x, first).cwiseAbs().maxCoeff();
      if (gap > 0.7 * best || (forced_ && !equations_repeat(first, orbit.time - first_time)))
        continue;
      lags.push_back(lag);
      best = gap;
    }
    for (const int lag : lags) {
      if (auto cycle = confirm(first, lag, best <= resting())) return cycle;
    }
    return std::nullopt;
  }

 private:
  struct Lap {
    Values end;
    MatrixXd matrix;  // in units, times e^log_scale
    double log_scale = 0;
    double log_determinant = 0;
    Cycle cycle;
  };

  [[nodiscard]] double resting() const { return flow_ ? 1e-6 : 1e-12; }

  [[nodiscard]] Stepper<double> at(const Values& point) const {
    Stepper<double> orbit = origin_;
    orbit.x = point;
    return orbit;
  }

  [[nodiscard]] VectorXd difference(const Values& a, const Values& b) const {
    VectorXd gap(n_);
    for (int i = 0; i < n_; ++i) {
      const double period = origin_.duals.period(i);
      gap[i] = (period > 0 ? std::remainder(a[i] - b[i], period) : a[i] - b[i]) / units_[i];
    }
    return gap;
  }

  template <class Entry>
  [[nodiscard]] MatrixXd in_units(const Entry& entry) const {
    MatrixXd matrix(n_, n_);
    for (int i = 0; i < n_ * n_; ++i)
      matrix(i / n_, i % n_) = entry(i / n_, i % n_) * units_[i % n_] / units_[i / n_];
    return matrix;
  }

  bool equations_repeat(Values point, double shift) {
    for (int i = 0; i < n_; ++i) point[i] += 0.01 * units_[i] * (1 + i);
    double size = 0;
    double change = 0;
    for (int sample = 0; sample < 200; ++sample) {
      const double time = origin_.time - sample * (flow_ ? 0.618 : 1);
      Values now(n_);
      origin_.duals.evaluate(point.data(), time);
      for (int i = 0; i < n_; ++i) now[i] = origin_.duals.value(i);
      origin_.duals.evaluate(point.data(), time + shift);
      for (int i = 0; i < n_; ++i) {
        size = std::max(size, std::abs(now[i]) / units_[i]);
        change = std::max(change, std::abs(origin_.duals.value(i) - now[i]) / units_[i]);
      }
    }
    return change <= (flow_ ? 1e-3 : 1e-8) * size;
  }

  // One step of a map, or a flow's way to its next maximum.
  template <class Visit>
  bool hop(Stepper<double>& orbit, const Visit& visit) const {
    const double end = orbit.time + study_.settings.duration / 8;
    const double horizon = origin_.time + study_.settings.duration / 2;
    bool fallen = false;
    while (!flow_ || orbit.time < std::min(end, horizon)) {
      if (flow_ && fallen && orbit.rate(0) > 0) {
        Stepper<double> ahead = orbit;
        if (!ahead.step(end) && ahead.rate(0) <= 0) {
          go_to_maximum(orbit, ahead.time, visit);
          return true;
        }
      }
      if (orbit.step(end)) return false;
      visit();
      if (!flow_) return true;
      fallen = fallen || orbit.rate(0) < 0;
    }
    return false;
  }

  std::optional<Lap> run_lap(const Values& point, int lag) {
    Stepper<double> orbit = at(point);
    Lap lap = {{}, MatrixXd::Identity(n_, n_), 0, 0, {lag, 0, {}, false, Values(n_), point, point}};
    Values before = point;
    const auto visit = [&] {
      const MatrixXd jacobian = in_units([&](int i, int j) { return orbit.jacobian(i, j); });
      lap.log_determinant += std::log(std::abs(determinant_of(jacobian)));
      lap.matrix = jacobian.lazyProduct(lap.matrix).eval();
      if (const double size = lap.matrix.diagonal().cwiseAbs().maxCoeff();
          size > 0 && size < 1e-50) {
        lap.matrix /= size;
        lap.log_scale += std::log(size);
      }
      const double step = orbit.time - origin_.time - lap.cycle.duration;
      lap.cycle.duration += step;
      for (int i = 0; i < n_; ++i) {
        lap.cycle.mean[i] += step * (flow_ ? (orbit.x[i] + before[i]) / 2 : before[i]);
        lap.cycle.low[i] = std::min(lap.cycle.low[i], before[i]);
        lap.cycle.high[i] = std::max(lap.cycle.high[i], before[i]);
      }
      before = orbit.x;
    };
    for (int i = 0; i < lag; ++i) {
      if (!hop(orbit, visit)) return std::nullopt;
    }
    for (double& mean : lap.cycle.mean) mean /= lap.cycle.duration;
    lap.end = orbit.x;
    return lap;
  }

  // The Newton correction towards a cycle of `lag` hops, or an equilibrium.
  std::optional<VectorXd> correction(const Values& point, int lag) {
    const auto lap = lag > 0 ? run_lap(point, lag) : std::nullopt;
    if (lag > 0 && !lap) return std::nullopt;
    origin_.duals.evaluate(point.data(), origin_.time);
    const MatrixXd jacobian = in_units([&](int i, int j) { return origin_.duals.slope(i, j); });
    VectorXd rate(n_);
    for (int i = 0; i < n_; ++i) rate[i] = origin_.duals.value(i) / units_[i];
    if (!lap) return rate.isZero(0) ? rate : solve_linear(jacobian, -rate);
    MatrixXd matrix = lap->matrix * std::exp(lap->log_scale);
    if (flow_)
      matrix -=
          rate.lazyProduct(jacobian.row(0).lazyProduct(matrix)).eval() / jacobian.row(0).dot(rate);
    return solve_linear(matrix - MatrixXd::Identity(n_, n_), difference(point, lap->end));
  }

  std::optional<Values> newton(Values point, int lag, bool at_rest) {
    const Values start = point;
    for (int iteration = 0; iteration < 30; ++iteration) {
      const auto step = correction(point, lag);
      if (!step || !step->allFinite()) return std::nullopt;
      for (int i = 0; i < n_; ++i) {
        const double next = point[i] + (*step)[i] * units_[i];
        const bool gone = std::abs(next) < 1e-6 * std::abs(point[i]) || point[i] == 0 || next < 0;
        point[i] = study_.model.positive[i] && gone && std::abs(next) < 1e-7 * units_[i] ? 0 : next;
      }
      if (difference(point, start).cwiseAbs().maxCoeff() > (at_rest ? 1e4 * resting() : 0.05))
        return std::nullopt;
      if (iteration > 0 && step->cwiseAbs().maxCoeff() < (flow_ && lag > 0 ? 1e-6 : 1e-11))
        return point;
    }
    return std::nullopt;
  }

  std::optional<Cycle> describe(const Values& point, int lag) {
    if (lag == 0) {
      origin_.duals.evaluate(point.data(), origin_.time);
      Cycle cycle = {0, 1, {}, false, point, point, point};
      for (const Complex value :
           eigenvalues(in_units([&](int i, int j) { return origin_.duals.slope(i, j); }))) {
        cycle.exponents.push_back(value.real());
      }
      std::sort(cycle.exponents.begin(), cycle.exponents.end(), std::greater());
      return cycle;
    }
    auto lap = run_lap(point, lag);
    if (!lap) return std::nullopt;
    Values& logs = lap->cycle.exponents;
    for (const Complex value : eigenvalues(lap->matrix))
      logs.push_back(std::log(std::abs(value)) + lap->log_scale);
    std::sort(logs.begin(), logs.end(), std::greater());
    // Multipliers far below the largest drown in its rounding, so the orbit's averages stand in.
    constexpr double kResolved = 14;
    double rest = 0;
    for (int k = 0; k + 1 < n_; ++k) {
      if (logs[k] < logs[0] - kResolved) logs[k] = measured_[k] * lap->cycle.duration;
      rest += logs[k];
    }
    logs.back() = std::isinf(rest) ? rest : lap->log_determinant - rest;
    for (double& value : logs) value /= lap->cycle.duration;
    std::sort(logs.begin(), logs.end(), std::greater());
    return lap->cycle;
  }

  // Small values prove nothing by being small again: each must itself repeat.
  bool sits_on(const Values& start, int lag) {
    const auto lap = flow_ ? std::nullopt : run_lap(start, lag);
    for (int i = 0; lap && i < n_; ++i) {
      if (std::abs(lap->end[i] - start[i]) > resting() * std::abs(start[i])) return false;
    }
    return true;
  }

  // `at_rest`: the orbit repeats to within rounding at this lag or a later one.
  std::optional<Cycle> confirm(const Values& start, int lag, bool at_rest) {
    bool rests = false;
    if (lag == 0) {
      Stepper<double> orbit = at(start);
      rests = true;
      for (int i = 0; i < n_; ++i) rests = rests && std::abs(orbit.rate(i)) <= 1e-14 * units_[i];
    } else if (const auto lap = run_lap(start, lag)) {
      rests = difference(lap->end, start).cwiseAbs().maxCoeff() <=
              (forced_ && flow_ ? 1e-4 : resting());
    }
    const auto point = rests              ? start
                       : forced_ && flow_ ? std::nullopt
                                          : newton(start, lag, at_rest);
    if (!point) return std::nullopt;
    for (int shorter = 1; shorter < lag && !rests; ++shorter) {
      const auto lap = lag % shorter == 0 ? run_lap(*point, shorter) : std::nullopt;
      if (!forced_ && lap && difference(lap->end, *point).cwiseAbs().maxCoeff() < 100 * resting())
        lag = shorter;
    }
    // Of neighbours that all return exactly, a round number is the true point.
    Values rounded = *point;
    for (double& value : rounded) value = static_cast<float>(value);
    const auto round_lap = flow_ ? std::nullopt : run_lap(rounded, lag);
    const bool is_round =
        round_lap && round_lap->end == rounded && difference(rounded, *point).norm() < 1e-14;
    auto cycle = describe(is_round ? rounded : *point, lag);
    if (!cycle) return std::nullopt;

    // A flow's loop has one exponent that is zero whatever its stability.
    const bool loop = flow_ && lag > 0 && !forced_;
    const double neutral = (flow_ && lag > 0 ? 1e-3 : 1e-10) / cycle->duration;
    cycle->repels = cycle->exponents[0] > neutral;
    if (rests) return !cycle->repels || sits_on(start, lag) ? cycle : std::nullopt;
    const int k = loop && n_ > 1 ? 1 : 0;
    const bool close = difference(*point, start).cwiseAbs().maxCoeff() < 1e-5;
    const bool contracts = measured_[k] < cycle->exponents[k] / 2 &&
                           cycle->exponents[k] * study_.settings.duration < -1;
    if (cycle->repels || !(cycle->exponents[k] < -neutral) || !(close || contracts))
      return std::nullopt;
    return cycle;
  }

  const Study& study_;
  int n_;
  bool flow_, forced_;
  Stepper<double> origin_;
  const Values& units_;
  const Values& measured_;
};

}  // namespace

std::optional<Cycle> find_cycle(const Study& study, const Values& inputs, const Values& start,
                                const Values& units, const Values& measured) {
  return CycleFinder(study, inputs, units, measured).find(start);
}

}  // namespace lyapscan::reference
