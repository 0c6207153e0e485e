#include "scan/time_scale.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "backend/reference/forcing.hpp"
#include "backend/reference/stepper.hpp"
#include "base/interrupt.hpp"
#include "base/limits.hpp"
#include "base/linear_algebra.hpp"
#include "base/waiting.hpp"
#include "model/cancellation.hpp"
#include "study/table_range.hpp"

namespace lyapscan {
namespace {

constexpr double kPilotTolerance = 1e-6;  // a time scale is wanted to one digit

struct TimeScales {
  double cycle = 0;      // the time of the slowest oscillation, or 0 if that is unknown
  double step = 0;       // a typical one of an explicit method
  bool complete = true;  // nothing slower is under way
};

// Follows one cell briefly, with the reference back end's stepper.
class PilotRun {
 public:
  PilotRun(const Study& study, const std::vector<double>& inputs)
      : study_(study), n_(study.model.dimension()), orbit_(study, inputs), peak_(n_) {}

  TimeScales run() {
    // A step takes work in proportion to n^3.
    const int most_steps = n_ <= 8 ? 3000 : 600;
    while (orbit_.steps < most_steps && orbit_.time < limits::kSteps) {
      stop_if_asked();
      if (orbit_.step(limits::kSteps)) return {};
      times_.push_back(orbit_.time);
      points_.push_back(orbit_.x);
      for (int i = 0; i < n_; ++i) peak_[i] = std::max(peak_[i], std::abs(orbit_.x[i]));
      if (!study_.model.forced() && is_at_rest()) return scales_at_rest();
    }
    TimeScales scales = scales_of_oscillation();
    if (!study_.model.forced()) return scales;
    const auto forcing = reference::find_forcing(study_, reference::Stepper<double>(orbit_));
    if (forcing.period > 0)
      scales.cycle = scales.complete ? std::max(scales.cycle, forcing.period) : forcing.period;
    // A step in time may come at any moment of the default run.
    scales.complete =
        scales.complete && (forcing.period > 0 || forcing.kind == kernel::Forcing::kQuasiperiodic);
    return scales;
  }

 private:
  // Whether nothing has moved in the second half of the time so far.
  [[nodiscard]] bool is_at_rest() const {
    constexpr std::size_t kFirstSteps = 40;  // the first are far too short
    // As shares of the peak: the pilots' own error, and how far the present rate would move it.
    constexpr double kMoved = kPilotTolerance, kDrift = 1e-3;
    if (times_.size() < kFirstSteps) return false;
    const auto half = std::ranges::upper_bound(times_, times_.back() / 2) - times_.begin();
    for (int i = 0; i < n_; ++i) {
      if (std::abs(orbit_.x[i] - points_[std::max<std::ptrdiff_t>(half - 1, 0)][i]) >
              kMoved * peak_[i] ||
          std::abs(orbit_.to_rate[i]) * times_.back() > kDrift * peak_[i])
        return false;
    }
    return true;
  }

  TimeScales scales_at_rest() {
    constexpr double kConserved = 1e-7;  // of the fastest rate: such an eigenvalue counts as zero
    std::vector<double> rates(n_), entries(static_cast<std::size_t>(n_) * n_);
    orbit_.field.linearise(orbit_.x.data(), orbit_.time, rates.data(), entries);
    std::vector<double> sizes;
    for (const Complex value : eigenvalues(Eigen::Map<MatrixXd>(entries.data(), n_, n_)))
      sizes.push_back(std::abs(value));
    const double fastest = std::ranges::max(sizes);
    if (!(fastest > 0)) return {};
    std::erase_if(sizes, [&](double size) { return size < kConserved * fastest; });
    return {2 * std::numbers::pi / std::ranges::min(sizes), 1 / fastest};
  }

  // From the rises of each variable through the middle of its range, in the later steps.
  [[nodiscard]] TimeScales scales_of_oscillation() const {
    constexpr double kConstant = 1e-4;  // of the peak: a smaller range may be integration error
    const std::size_t first = times_.size() / 3;
    const double span = times_.back() - times_[first];
    TimeScales scales = {0, span / static_cast<double>(times_.size() - first)};
    for (int i = 0; i < n_; ++i) {
      const auto [low, high] = std::ranges::minmax_element(
          std::span(points_).subspan(first), {}, [&](const auto& point) { return point[i]; });
      const double middle = ((*low)[i] + (*high)[i]) / 2;
      if ((*high)[i] - (*low)[i] < kConstant * peak_[i]) continue;
      std::vector<double> rises;
      for (std::size_t k = first + 1; k < times_.size(); ++k) {
        if (points_[k - 1][i] < middle && points_[k][i] >= middle) rises.push_back(times_[k]);
      }
      scales.complete = scales.complete && rises.size() > 1;
      if (rises.size() < 2) continue;
      scales.cycle =
          std::max(scales.cycle, (rises.back() - rises[0]) / static_cast<double>(rises.size() - 1));
    }
    return scales;
  }

  const Study& study_;
  int n_;
  reference::Stepper<double> orbit_;
  std::vector<double> times_, peak_;
  std::vector<std::vector<double>> points_;
};

// How many times as long as the default a run should be; 0 if that is unknown.
double stretch_for(const TimeScales& scales, double usual_run) {
  // The default suits cycles of about kUsualCycle, and is kept for any within these bounds.
  constexpr double kUsualCycle = 6, kShortest = 0.25, kLongest = 16;
  constexpr double kMostSteps = 3e5;
  if (!(scales.cycle > 0)) return 0;
  if (scales.cycle < kShortest && scales.complete) return scales.cycle / kUsualCycle;
  if (scales.cycle <= kLongest) return 1;
  return std::max(std::min(scales.cycle / kUsualCycle, kMostSteps * scales.step / usual_run), 1.0);
}

// So coarse that the last bits of the pilots hardly ever matter.
double round_to_one_two_five(double value) {
  const int decade = static_cast<int>(std::floor(std::log10(value)));
  const double digits = value / std::pow(10.0, decade);
  const int digit = digits < 1.4 ? 1 : digits < 3.2 ? 2 : digits < 7 ? 5 : 10;
  return std::stod(fmt::format("{}e{}", digit, decade));
}

}  // namespace

void fit_run_to_time_scale(Study& study) {
  constexpr std::uint64_t kPilots = 5;
  constexpr double kDelayInUsualRun = 3;   // a cycle takes a few delays
  constexpr double kMostDelays = 2e4;      // in a run, each of which takes some dozens of steps
  constexpr double kHintsInRun = 10;       // XPPAUT's `total` usually shows only a few cycles
  constexpr double kLeastStretch = 1e-14;  // keeps the times positive
  Settings& settings = study.settings;
  const double usual_run = settings.transient + settings.duration;
  const double hint = study.time_hint.value_or(0);
  if (!settings.adaptive())
    return keep_extensions_within_tables(study);  // its step suits the default

  Waiting waiting("finding the model's time scale");
  Study rough = study;
  rough.model = without_cancellation(rough.model);
  rough.settings.tolerance = kPilotTolerance;
  std::vector<double> stretches;
  const std::uint64_t pilots = study.model.dimension() > limits::kDenseVariables ? 0
                               : study.axes.empty()                              ? 1
                                                                                 : kPilots;
  // The pilots have no delay, so they cannot see an oscillation that one causes. A delay can cause
  // one if it is not far shorter than their steps.
  const double delay = longest_delay(study);
  bool delay_matters = false;
  for (std::uint64_t pilot = 0; pilot < pilots; ++pilot) {
    waiting.set_done(static_cast<double>(pilot) / static_cast<double>(pilots));
    const TimeScales scales = PilotRun(rough, sample_inputs(study, pilot)).run();
    delay_matters = delay_matters || delay > scales.step / 10;
    const double stretch = stretch_for(scales, usual_run);
    if (stretch > 0) stretches.push_back(stretch);
  }
  std::ranges::sort(stretches);
  const double found = !stretches.empty() ? stretches[stretches.size() / 2]
                       : hint > 0         ? std::max(kHintsInRun * hint / usual_run, 1.0)
                                          : 1;
  const double longest = settings.short_clock ? 1 : limits::kSteps / usual_run / 2;
  const double bounded = delay_matters ? std::min(found, kMostDelays * delay / usual_run) : found;
  const double stretch = round_to_one_two_five(std::clamp(
      std::max({bounded, hint / usual_run, delay / kDelayInUsualRun}), kLeastStretch, longest));
  for (double* time : {&settings.transient, &settings.duration})
    *time = std::stod(fmt::format("{:.6g}", *time * stretch));
  keep_extensions_within_tables(study);
}

}  // namespace lyapscan
