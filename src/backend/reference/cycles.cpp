#include "backend/reference/cycles.hpp"
#include "backend/reference/observations.hpp"

#include <algorithm>
#include <numeric>

#include "backend/reference/frame.hpp"
#include "backend/reference/spikes.hpp"
#include "backend/reference/stepper.hpp"
#include "base/linear_algebra.hpp"

namespace lyapscan::reference {
namespace {

class CycleFinder {
 public:
  CycleFinder(const Study& study, const Values& inputs, const Evidence& evidence)
      : study_(study),
        n_(study.model.dimension()),
        flow_(study.model.flow),
        period_(evidence.forcing.period),
        origin_(study, inputs),
        no_observations_(study.model, inputs),
        units_(evidence.units),
        measured_(evidence.measured) {
    origin_.place(evidence.start, study.settings.transient + study.settings.duration);
  }

  std::optional<Cycle> find(Level section) {
    if (!is_free_flow()) return find_periodic_orbit();
    // A few steps tell whether it slides.
    for (int k = 0; k < 8 && !origin_.field.is_smooth(); ++k)
      origin_.step(origin_.time + 1e-6 * study_.settings.duration);
    if (auto equilibrium = confirm(origin_.x, 0, false)) return equilibrium;
    const double start = origin_.time;
    for (const double direction : {1, -1}) {
      section.direction = direction;
      origin_.section = section;
      Stepper<double> orbit = origin_;
      if (!next_return(orbit, start + longest_search(), [] {})) continue;
      origin_.x = orbit.x;
      origin_.time = orbit.time;
      origin_.field.duals.levels = orbit.field.duals.levels;
      return find_periodic_orbit();
    }
    return std::nullopt;
  }

 private:
  struct Lap {
    Values end;
    MatrixXd matrix;  // in units, times e^log_scale; of the return map
    double log_scale = 0;
    Cycle cycle;
  };

  [[nodiscard]] bool is_free_flow() const { return flow_ && period_ == 0; }
  [[nodiscard]] double resting() const { return flow_ ? 1e-6 : 1e-12; }
  [[nodiscard]] double longest_search() const {
    return 1.5 * (study_.settings.transient + study_.settings.duration);
  }

  // Returns that are each clearly better than all before, so the least period comes first.
  std::optional<Cycle> find_periodic_orbit() {
    constexpr int kManyReturns = 64;
    constexpr double kWidestGap = 0.1, kBetter = 0.7;  // in units; of the best gap so far
    constexpr double kPhase = 0.381966;  // the golden section, off any impulse at the run's end
    const double phase = origin_.time + kPhase * period_;
    while (flow_ && origin_.time < phase) {
      if (origin_.step(phase)) return std::nullopt;
    }
    const Values first = origin_.x;
    Stepper<double> orbit = at(first);
    std::vector<int> lags;
    double best = kWidestGap;
    for (int lag = 1; lag <= study_.settings.max_period && best > resting() &&
                      next_return(orbit, origin_.time + longest_search(), [] {});
         ++lag) {
      const double gap = difference(orbit.x, first).cwiseAbs().maxCoeff();
      if (flow_ && lag > kManyReturns && orbit.time > origin_.time + study_.settings.duration / 2)
        break;
      if (gap > kBetter * best || !is_in_phase(lag)) continue;
      lags.push_back(lag);
      best = gap;
    }
    for (const int lag : lags) {
      if (auto cycle = confirm(first, lag, best <= resting())) return cycle;
    }
    return std::nullopt;
  }

  [[nodiscard]] bool is_in_phase(int lag) const {
    return flow_ || period_ == 0 || std::fmod(lag, period_) == 0;
  }

  [[nodiscard]] Stepper<double> at(Values point) const {
    Stepper<double> orbit = origin_;
    if (orbit.section) point[orbit.section->variable] = orbit.section->value;
    orbit.place(point, origin_.time);
    return orbit;
  }

  [[nodiscard]] VectorXd difference(const Values& a, const Values& b) const {
    VectorXd gap(n_);
    for (int i = 0; i < n_; ++i) {
      const double period = origin_.field.duals.period(i);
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

  // One step of a map, one period of a flow's forcing, or its way to the section.
  template <class Visit>
  bool next_return(Stepper<double>& orbit, double horizon, const Visit& visit) const {
    const double end = flow_ && period_ > 0 ? orbit.time + period_ : horizon;
    while (!flow_ || (orbit.time < end && end <= horizon)) {
      if (orbit.step(end)) return false;
      visit();
      if (!flow_ || (period_ > 0 ? orbit.time == end : orbit.passed)) return true;
    }
    return false;
  }

  template <class Visit>
  bool go_round(Stepper<double>& orbit, int lag, const Visit& visit) const {
    const double horizon = orbit.time + longest_search();
    for (int i = 0; i < lag; ++i) {
      if (!next_return(orbit, horizon, visit)) return false;
    }
    return true;
  }

  std::optional<Lap> run_lap(const Values& point, int lag) {
    Stepper<double> orbit = at(point);
    Lap lap = {{}, MatrixXd::Identity(n_, n_), 0, {lag, 0, {}, false, Values(n_), point, point}};
    Extrema extrema(study_);
    Observations observations = no_observations_;
    const auto visit = [&] {
      lap.matrix = in_units([&](int i, int j) { return orbit.jacobian[i * n_ + j]; })
                       .lazyProduct(lap.matrix)
                       .eval();
      if (const double size = lap.matrix.diagonal().cwiseAbs().maxCoeff();
          size > 0 && size < 1e-50) {
        lap.matrix /= size;
        lap.log_scale += std::log(size);
      }
      const double step = orbit.time - origin_.time - lap.cycle.duration;
      lap.cycle.duration += step;
      if (flow_) extrema.see(orbit, step);
      observations.see(orbit, step);
      for (int i = 0; i < n_; ++i) {
        lap.cycle.mean[i] += step * (flow_ ? orbit.mean(i, step) : orbit.from[i]);
        lap.cycle.low[i] =
            std::min({lap.cycle.low[i], orbit.from[i], flow_ ? orbit.to[i] : INFINITY});
        lap.cycle.high[i] =
            std::max({lap.cycle.high[i], orbit.from[i], flow_ ? orbit.to[i] : -INFINITY});
      }
    };
    if (!go_round(orbit, lag, visit)) return std::nullopt;
    for (double& mean : lap.cycle.mean) mean /= lap.cycle.duration;
    lap.cycle.observed = observations.summary(lap.cycle.duration);
    lap.end = orbit.x;
    if (flow_) lap.cycle.spikes = static_cast<int>(extrema.spikes(true, {}).size());
    if (orbit.section) {
      const Values rates = orbit.field.rate(orbit.x.data(), orbit.time);
      const int k = orbit.section->variable;
      const MatrixXd full = lap.matrix;
      for (int i = 0; i < n_; ++i)
        lap.matrix.row(i) -= rates[i] / units_[i] / (rates[k] / units_[k]) * full.row(k);
    }
    return lap;
  }

  // Zero at an equilibrium. On a sliding surface it also draws a point back there, at the rate 1.
  Values drift(const Values& point) {
    Values rates = origin_.field.rate(point.data(), origin_.time);
    const Values projected = origin_.field.projected(point, origin_.time);
    for (int i = 0; i < n_; ++i) rates[i] += projected[i] - point[i];
    return rates;
  }

  MatrixXd drift_jacobian(const Values& point) {
    Values rates(n_), matrix(static_cast<std::size_t>(n_) * n_);
    origin_.field.linearise(point.data(), origin_.time, rates.data(), matrix);
    if (origin_.field.sliding_surfaces() > 0)
      matrix =
          origin_.field.by_differences(point.data(), [&](const Values& x) { return drift(x); });
    return in_units([&](int i, int j) { return matrix[i * n_ + j]; });
  }

  // The Newton correction towards a cycle of `lag` returns, or an equilibrium.
  std::optional<VectorXd> correction(const Values& point, int lag) {
    if (lag == 0) {
      const Values rates = drift(point);
      VectorXd rate(n_);
      for (int i = 0; i < n_; ++i) rate[i] = rates[i] / units_[i];
      return rate.isZero(0) ? rate : solve_linear(drift_jacobian(point), -rate);
    }
    const auto lap = run_lap(point, lag);
    if (!lap) return std::nullopt;
    return solve_linear(lap->matrix * std::exp(lap->log_scale) - MatrixXd::Identity(n_, n_),
                        difference(point, lap->end));
  }

  std::optional<Values> newton(Values point, int lag, bool at_rest) {
    constexpr int kIterations = 30;
    // A population is 0 once a step has cut it by this factor, to below this many units.
    constexpr double kCut = 1e-6, kExtinct = 1e-7;
    // In units. A flow's lap has the error of its steps.
    const double trusted = at_rest ? (flow_ ? 1e3 : 1e4) * resting() : 0.05;
    const double converged = flow_ && lag > 0 ? 1e-6 : 1e-11;
    const Values start = point;
    for (int iteration = 0; iteration < kIterations; ++iteration) {
      const auto step = correction(point, lag);
      if (!step || !step->allFinite()) return std::nullopt;
      for (int i = 0; i < n_; ++i) {
        const double next = point[i] + (*step)[i] * units_[i];
        const bool gone = std::abs(next) < kCut * std::abs(point[i]) || point[i] == 0 || next < 0;
        point[i] =
            study_.model.positive[i] && gone && std::abs(next) < kExtinct * units_[i] ? 0 : next;
      }
      if (difference(point, start).cwiseAbs().maxCoeff() > trusted) return std::nullopt;
      if (iteration > 0 && step->cwiseAbs().maxCoeff() < converged) return point;
    }
    return std::nullopt;
  }

  std::optional<Cycle> describe_equilibrium(const Values& point) {
    if (!origin_.field.is_smooth() && origin_.field.has_switched(point, origin_.time))
      return std::nullopt;
    Cycle cycle = {0, 1, {}, false, point, point, point};
    Observations observations = no_observations_;
    observations.see(point, origin_.time, 1);
    cycle.observed = observations.summary(1);
    for (const Complex value : eigenvalues(drift_jacobian(point)))
      cycle.exponents.push_back(value.real());
    for (int k = 0; k < origin_.field.sliding_surfaces(); ++k)
      *std::ranges::min_element(cycle.exponents, {},
                                [](double value) { return std::abs(value + 1); }) = -INFINITY;
    std::ranges::sort(cycle.exponents, std::greater());
    return cycle;
  }

  // A lap's, with a frame that the laps before have turned. The growth of a complex pair, or of
  // close multipliers, differs from lap to lap, so a map's is averaged.
  Values growth_over_lap(const Values& point, int lag) {
    constexpr double kSame = 1e-11;  // logarithmic
    const int turning =
        flow_ ? 2 : 1 + static_cast<int>(std::max(256.0, study_.settings.duration / 8) / lag);
    const int averaged = flow_ ? 1 : 2 * turning;
    Frame<double> frame(n_);
    Values last(n_, INFINITY), mean(n_);
    for (int k = 0; k < turning + averaged; ++k) {
      Stepper<double> orbit = at(point);
      Values growth(n_);
      go_round(orbit, lag, [&] {
        frame.apply(orbit, [&](const Values& /*x*/, int i) { return units_[i]; }, growth);
      });
      const auto same = [&](double a, double b) { return a == b || std::abs(a - b) < kSame; };
      if (std::ranges::equal(growth, last, same)) return growth;
      for (int i = 0; k >= turning && i < n_; ++i) mean[i] += growth[i] / averaged;
      last = growth;
    }
    return mean;
  }

  std::optional<Cycle> describe(const Values& point, int lag) {
    if (lag == 0) return describe_equilibrium(point);
    auto lap = run_lap(point, lag);
    if (!lap) return std::nullopt;
    Values& logs = lap->cycle.exponents;
    for (const Complex value : eigenvalues(lap->matrix))
      logs.push_back(std::log(std::abs(value)) + lap->log_scale);
    std::ranges::sort(logs, std::greater());
    if (is_free_flow()) logs.back() = 0;  // the return map has lost the flow's own direction
    std::ranges::sort(logs, std::greater());

    // Multipliers far below the largest are smaller than its error; a frame's growth replaces them.
    constexpr double kFlowGap = 6, kMapGap = 14;  // logarithms
    const double resolved = flow_ ? std::max(logs[0], 0.0) - kFlowGap : logs[0] - kMapGap;
    const Values growth = growth_over_lap(point, lag);
    double rest = 0;
    for (int k = 0; k + 1 < n_; ++k) {
      if (!(logs[k] >= resolved)) logs[k] = growth[k];
      rest += logs[k];
    }
    if (n_ > 1 || !is_free_flow())
      logs.back() =
          std::isinf(rest) ? rest : std::accumulate(growth.begin(), growth.end(), 0.0) - rest;
    for (double& value : logs) value /= lap->cycle.duration;
    std::ranges::sort(logs, std::greater());
    return lap->cycle;
  }

  // Chaos passes close to repelling loops. Only a constant or a mirrored variable keeps it on one.
  bool is_held(const Values& start, const Cycle& cycle) const {
    constexpr double kMirrored = 1e-9;  // relative
    constexpr double kSameGrowth = 24;  // logarithmic, of the orbit and the cycle over the window
    bool held = false;
    for (int i = 0; i < n_; ++i) {
      held = held || cycle.low[i] == cycle.high[i];
      for (int j = 0; j < i; ++j)
        held = held ||
               std::abs(std::abs(start[i]) - std::abs(start[j])) <= kMirrored * std::abs(start[i]);
    }
    return held &&
           std::abs(measured_[0] - cycle.exponents[0]) * study_.settings.duration < kSameGrowth;
  }

  // Small values repeat in fixed units on any orbit, so each must repeat relative to its own size.
  bool repeats_relatively(const Values& start, int lag) {
    const auto lap = flow_ ? std::nullopt : run_lap(start, lag);
    for (int i = 0; lap && i < n_; ++i) {
      if (std::abs(lap->end[i] - start[i]) > resting() * std::abs(start[i])) return false;
    }
    return true;
  }

  // `at_rest`: the orbit repeats to within rounding at this lag or a later one.
  std::optional<Cycle> confirm(const Values& start, int lag, bool at_rest) {
    constexpr double kRounding = 1e-14, kClose = 1e-5;  // in units
    bool rests = false;
    if (lag == 0) {
      const Values rates = drift(start);
      rests = true;
      for (int i = 0; i < n_; ++i) rests = rests && std::abs(rates[i]) <= kRounding * units_[i];
    } else if (const auto lap = run_lap(start, lag)) {
      rests = difference(lap->end, start).cwiseAbs().maxCoeff() <= resting();
    }
    const auto point = rests ? start : newton(start, lag, at_rest);
    if (!point) return std::nullopt;
    for (int shorter = 1; shorter < lag && !rests; ++shorter) {
      const auto lap =
          lag % shorter == 0 && is_in_phase(shorter) ? run_lap(*point, shorter) : std::nullopt;
      if (lap && difference(lap->end, *point).cwiseAbs().maxCoeff() < 100 * resting())
        lag = shorter;
    }
    // Of neighbours that all return exactly, a round number is the true point.
    Values rounded = *point;
    for (double& value : rounded) value = static_cast<float>(value);
    const auto round_lap = flow_ ? std::nullopt : run_lap(rounded, lag);
    const bool is_round =
        round_lap && round_lap->end == rounded && difference(rounded, *point).norm() < kRounding;
    auto cycle = describe(is_round ? rounded : *point, lag);
    if (!cycle) return std::nullopt;

    // A flow's loop has one exponent that is zero whatever its stability.
    const bool loop = is_free_flow() && lag > 0;
    const double neutral = neutral_growth(flow_ && lag > 0) / cycle->duration;
    cycle->repels = cycle->exponents[0] > neutral;
    if (rests && cycle->repels && flow_ && lag > 0)
      return is_held(start, *cycle) ? cycle : std::nullopt;
    if (rests) return !cycle->repels || repeats_relatively(start, lag) ? cycle : std::nullopt;
    if (loop && n_ == 1) return cycle;
    const int k = loop ? 1 : 0;
    const bool close = difference(*point, start).cwiseAbs().maxCoeff() < kClose;
    const bool contracts = measured_[k] < cycle->exponents[k] / 2 &&
                           cycle->exponents[k] * study_.settings.duration < -1;
    if (cycle->repels || !(cycle->exponents[k] < -neutral) || !(close || contracts))
      return std::nullopt;
    return cycle;
  }

  const Study& study_;
  int n_;
  bool flow_;
  double period_;  // of the forcing, or 0
  Stepper<double> origin_;
  Observations no_observations_;
  const Values& units_;
  const Values& measured_;
};

}  // namespace

std::optional<Cycle> find_cycle(const Study& study, const Values& inputs,
                                const Evidence& evidence) {
  if (evidence.forcing.kind > Forcing::kPeriodic) return std::nullopt;
  return CycleFinder(study, inputs, evidence).find(evidence.section);
}

}  // namespace lyapscan::reference
