#include "scan/settling.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "scan/fields.hpp"
#include "scan/neighbourhood.hpp"

namespace lyapscan {
namespace {

// A window of the trace has at least and at most so many samples.
constexpr int kFewestSamples = 128, kMostSamples = 4096;

// Each orbit's windows depend on that orbit alone, and so does its result.
class SettlingTimer {
 public:
  SettlingTimer(const Scanner& scanner, const Study& study, const Table& inputs,
                const Table& results, const OnProgress& progress)
      : scanner_(scanner),
        study_(study),
        model_(study.model),
        rows_(rows_of(study.model)),
        inputs_(inputs),
        results_(results),
        progress_(progress),
        times_(inputs.columns(), NAN) {}

  std::vector<double> run() {
    // Orbits whose laps take a like time are traced together. The key is its binary exponent.
    std::map<int, std::vector<std::size_t>> by_lap;
    for (std::size_t cell = 0; cell < inputs_.columns(); ++cell) {
      const Regime regime = regime_of(results_(rows_.regime, cell));
      if (!is_cycle(regime)) continue;
      const double lap = results_(model_.flow ? rows_.cycle_time : rows_.period, cell);
      const bool is_at_rest = regime == Regime::kFixedPoint || !(lap > 0);
      by_lap[is_at_rest ? kAtRest : static_cast<int>(std::ceil(std::log2(lap)))].push_back(cell);
    }
    // So many orbits at once keep a trace to about 30 MB.
    const std::size_t group = std::max((1 << 22) / (kMostSamples * rows_.n), 1);
    for (const auto& [exponent, cells] : by_lap) {
      for (std::size_t first = 0; first < cells.size(); first += group) {
        const auto some = std::span(cells).subspan(first, std::min(group, cells.size() - first));
        time_orbits(orbits_of({some.begin(), some.end()}, exponent));
      }
    }
    return times_;
  }

 private:
  static constexpr int kAtRest = -10'000;  // no lap has this exponent

  struct Orbit {
    std::size_t cell;
    Neighbourhood near;
    double settled = 0;     // the end of its latest stay outside the neighbourhood
    double distance = NAN;  // at the end of the latest window
  };

  // Gives `samples` evenly spaced states of each orbit, after the time `from` and up to `from +
  // span`.
  [[nodiscard]] Table trace(const Table& starts, double from, double span, int samples) const {
    Settings settings = study_.settings;
    settings.trace = settings.only_points = true;
    settings.transient = from;
    settings.duration = span;
    settings.keep = samples;
    settings.target_error = 0;
    if (settings.mixed()) settings.precision = Precision::kDouble;
    return scanner_.backend(settings)->run_all(0, starts, [&](double /*done*/) { progress_(1); });
  }

  [[nodiscard]] Table inputs_of(const std::vector<std::size_t>& cells) const {
    Table some(inputs_.rows(), cells.size());
    for (std::size_t k = 0; k < cells.size(); ++k) some.set_column(k, inputs_.column(cells[k]));
    return some;
  }

  // At least one lap of each cycle, which takes up to `span`.
  [[nodiscard]] Table laps_of(const std::vector<std::size_t>& cells, double span) const {
    const int samples = model_.flow ? kMostSamples : static_cast<int>(span);
    Table starts = inputs_of(cells);
    // A forced cycle's final state is at the start of a period, and so can be restarted at time 0.
    // With a delay, that state does not say how the orbit goes on.
    if (model_.delays.count() > 0)
      return trace(starts, study_.settings.transient + study_.settings.duration, span, samples);
    for (std::size_t k = 0; k < cells.size(); ++k)
      starts.set_column(k, results_.column(cells[k], rows_.last, rows_.n),
                        model_.parameter_count());
    return trace(starts, 0, span, samples);
  }

  [[nodiscard]] std::vector<Orbit> orbits_of(const std::vector<std::size_t>& cells,
                                             int exponent) const {
    constexpr double kZero = 1e-9;  // of the start: what Newton's method leaves of a zero
    const int n = rows_.n;
    const double span = std::exp2(exponent);
    const Table laps = exponent == kAtRest ? Table() : laps_of(cells, span);
    std::vector<Orbit> orbits;
    for (std::size_t k = 0; k < cells.size(); ++k) {
      const std::vector<double> cell = results_.column(cells[k], 0, rows_.orbit);
      std::vector<double> points(&cell[rows_.last], &cell[rows_.last] + n);
      if (exponent != kAtRest) {
        const double samples = model_.flow ? std::ceil(cell[rows_.cycle_time] / span * kMostSamples)
                                           : cell[rows_.period];
        points = laps.column(k, rows_.orbit, static_cast<int>(samples) * n);
      }
      const std::vector<double> periods = model_.period_values(inputs_.column(cells[k]));
      std::vector<double> starts = inputs_.column(cells[k], model_.parameter_count(), n), scales(n);
      for (double& start : starts) start = std::abs(start);
      for (int i = 0; i < n; ++i) {
        const double size =
            std::max(std::abs(cell[rows_.lowest + i]), std::abs(cell[rows_.highest + i]));
        // A variable that is 0 at both ends, such as a velocity, takes the largest start of any.
        const double start = starts[i] > 0 ? starts[i] : std::ranges::max(starts);
        const bool is_zero = cell[rows_.extinct + i] == 1 || size <= kZero * start;
        scales[i] = periods[i] > 0 ? periods[i] : !is_zero ? size : start > 0 ? start : 1;
      }
      orbits.push_back(
          {cells[k], {std::move(points), model_.flow && exponent != kAtRest, scales, periods}});
    }
    return orbits;
  }

  // Finds the last sample of a window that is outside the neighbourhood.
  void look_at(Orbit& orbit, const std::vector<double>& samples, double from, double step) const {
    const double fraction = study_.settings.settle;
    const auto state = [&](long k) { return std::span(samples).subspan(k * rows_.n, rows_.n); };
    const long count = std::ssize(samples) / rows_.n;
    const double before = std::exchange(orbit.distance, orbit.near.distance(state(count - 1), 0));
    long last = count - 1;
    while (last >= 0 && orbit.near.distance(state(last), fraction) <= fraction) --last;
    const double outside = last >= 0 ? orbit.near.distance(state(last), 0) : before;
    if (outside <= fraction) return;
    // The distance falls about exponentially, so between a flow's samples its logarithm is
    // interpolated.
    double share = 1;
    if (model_.flow && last + 1 < count)
      share = std::log(outside / fraction) /
              std::log(outside / orbit.near.distance(state(last + 1), 0));
    orbit.settled =
        from + step * (static_cast<double>(last + 1) + (share > 0 && share < 1 ? share : 1));
  }

  void start(Orbit& orbit) const {
    orbit.settled = 0;
    orbit.distance =
        orbit.near.distance(inputs_.column(orbit.cell, model_.parameter_count(), rows_.n), 0);
  }

  void look_at_window(std::vector<Orbit>& orbits, double from, double step, int samples) const {
    std::vector<std::size_t> cells;
    for (const Orbit& orbit : orbits) cells.push_back(orbit.cell);
    const Table traced = trace(inputs_of(cells), from, step * samples, samples);
    for (std::size_t k = 0; k < orbits.size(); ++k)
      look_at(orbits[k], traced.column(k, rows_.orbit, samples * rows_.n), from, step);
  }

  // Finds the step at which a map came inside, if that was in the gap before the latest window.
  void look_into_gap(std::vector<Orbit>& orbits, const std::vector<Orbit>& earlier, double from,
                     double length) const {
    for (std::size_t k = 0; k < orbits.size(); ++k) {
      if (orbits[k].settled != from + length + 1) continue;
      std::vector<Orbit> one = {earlier[k]};
      for (long done = 0; done < std::lround(length); done += kMostSamples)
        look_at_window(one, from + static_cast<double>(done), 1,
                       static_cast<int>(std::min<long>(std::lround(length) - done, kMostSamples)));
      orbits[k].settled = one[0].settled;
    }
  }

  // A flow that settles within a few samples is traced again with shorter ones.
  void refine(std::vector<Orbit> orbits, double step) {
    constexpr int kFewSamples = 16, kMostRounds = 4;
    for (int round = 0; round < kMostRounds; ++round) {
      std::erase_if(orbits, [&](const Orbit& orbit) {
        return orbit.settled == 0 || orbit.settled > kFewSamples * step;
      });
      if (orbits.empty()) return;
      step *= 2.0 * kFewSamples / (2 * kFewestSamples);
      for (Orbit& orbit : orbits) start(orbit);
      look_at_window(orbits, 0, step, 2 * kFewestSamples);
      for (const Orbit& orbit : orbits) times_[orbit.cell] = orbit.settled;
    }
  }

  // Each window is traced from time 0, since a state alone restarts neither a forcing nor a delay.
  // Windows double in length, so that costs little more than one trace. An orbit is done once it
  // has stayed inside for half of the time so far, and has come well inside.
  void time_orbits(std::vector<Orbit> orbits) {
    constexpr double kSamplesInRun = 16384;  // about 50 in each of a flow's usual cycles
    const Settings& settings = study_.settings;
    const double step = model_.flow ? settings.duration / kSamplesInRun : 1;
    const double end = 2 * (settings.transient + settings.duration) * settings.extend;
    for (Orbit& orbit : orbits) start(orbit);
    std::vector<Orbit> done;
    for (double taken = 0; !orbits.empty() && taken * step < end;) {
      const double samples = std::clamp<double>(taken, kFewestSamples, kMostSamples);
      // Late windows are sampled more thinly, or in a map have gaps between them. Otherwise their
      // number would make the cost quadratic.
      const double thinning = model_.flow ? std::max(taken / kMostSamples / 4, 1.0) : 1;
      const double skipped = model_.flow ? 0 : std::max(std::floor(taken / 16) - samples, 0.0);
      const std::vector<Orbit> earlier = skipped > 0 ? orbits : std::vector<Orbit>();
      look_at_window(orbits, (taken + skipped) * step, step * thinning, static_cast<int>(samples));
      if (skipped > 0) look_into_gap(orbits, earlier, taken, skipped);
      taken += skipped + samples * thinning;
      const auto finished = std::ranges::stable_partition(orbits, [&](const Orbit& orbit) {
        return !(2 * orbit.settled <= taken * step && orbit.distance <= settings.settle / 2);
      });
      for (Orbit& orbit : finished) {
        times_[orbit.cell] = orbit.settled;
        if (model_.flow) done.push_back(std::move(orbit));
      }
      orbits.erase(finished.begin(), finished.end());
    }
    refine(std::move(done), step);
  }

  const Scanner& scanner_;
  const Study& study_;
  const Model& model_;
  ResultRows rows_;
  const Table &inputs_, &results_;
  const OnProgress& progress_;
  std::vector<double> times_;
};

class SettlingBackend : public Backend {
 public:
  SettlingBackend(std::unique_ptr<Backend> inner, const Scanner& scanner, Study study)
      : inner_(std::move(inner)), scanner_(scanner.on_cpu()), study_(std::move(study)) {}

  [[nodiscard]] Info info() const override { return inner_->info(); }

  Table run(int worker, const Table& inputs, const OnProgress& progress) override {
    const Table results = inner_->run(worker, inputs, progress);
    Table all(results.rows() + 1, results.columns());
    std::ranges::copy(results.values(), all.values().begin());
    std::ranges::copy(settling_times(scanner_, study_, inputs, results, progress),
                      &all(results.rows(), 0));
    return all;
  }

 private:
  std::unique_ptr<Backend> inner_;
  Scanner scanner_;
  Study study_;
};

}  // namespace

std::vector<double> settling_times(const Scanner& scanner, const Study& study, const Table& inputs,
                                   const Table& results, const OnProgress& progress) {
  return SettlingTimer(scanner.on_cpu(), study, inputs, results, progress).run();
}

std::unique_ptr<Backend> with_settling_time(std::unique_ptr<Backend> inner, const Scanner& scanner,
                                            const Study& study) {
  return std::make_unique<SettlingBackend>(std::move(inner), scanner, study);
}

}  // namespace lyapscan
