#include "analysis/cycles/calendar.hpp"

#include <algorithm>

#include "expr/optimise.hpp"
#include "model/forcing.hpp"
#include "study/axis_shares.hpp"

namespace lyapscan::cycles {
namespace {

// Times that differ by less than this share of the period are equal but for rounding.
constexpr double kSameMoment = 1e-9;

bool is_whole(double ratio) { return std::abs(ratio - std::round(ratio)) < kSameMoment * ratio; }

// The roots are the study's `forcing_period`, the period of each part of the forcing, and then
// `every` and `first` of each event. `parts` counts the periods.
Tape tape_of_times(const Model& model, int& parts) {
  Graph graph;
  const ForcingFormulas forcing = read_forcing(model, graph);
  std::vector<NodeId> roots = {forcing.declared}, times;
  roots.insert(roots.end(), forcing.periods.begin(), forcing.periods.end());
  parts = static_cast<int>(roots.size());
  for (const auto& event : model.events) times.insert(times.end(), {event.every, event.first});
  for (const NodeId time : optimise(model.graph, times, graph)) roots.push_back(time);
  return {graph, roots};
}

}  // namespace

std::vector<double> inputs_at(const Study& study, const double* shares) {
  std::vector<double> inputs = study.inputs;
  for (std::size_t a = 0; a < study.axes.size(); ++a)
    inputs[study.axes[a].input] = value_on(study.axes[a], shares[a]);
  return inputs;
}

Calendar::Calendar(const Study& study) : study_(study), tape_(tape_of_times(study.model, parts_)) {
  // These are off the round values, where an amplitude may be 0 or two periods agree by chance.
  constexpr std::array kMiddle = {0.5137, 0.4871}, kElsewhere = {0.3719, 0.6173};
  const std::string& name = study.model.name;
  evaluate_at(kMiddle.data());
  for (int k = parts_ - 1; k >= 0; --k) {
    if (tape_[k] > 0) part_ = k;
  }
  if (part_ < 0)
    reject("--cycles needs periodic forcing; if {} has it, give its forcing_period", name);
  multiple_ = common_multiple();
  evaluate_at(kElsewhere.data());
  if (multiple_ == 0 || common_multiple() != multiple_) {
    reject(
        "--cycles needs one period of forcing, but the periods in {} are not in a fixed ratio of "
        "whole numbers all along the axes",
        name);
  }
  evaluate_at(kMiddle.data());
  list_impulses();
  enter(kMiddle.data());
}

void Calendar::evaluate_at(const double* shares) {
  tape_.set_parameters(inputs_at(study_, shares).data());
  tape_.run(nullptr, study_.settings.transient + study_.settings.duration);
}

// The least number of periods of `part_` that holds a whole number of every other period, or 0.
double Calendar::common_multiple() const {
  constexpr double kMostOfLongest = 128;  // as in a scan
  if (part_ == 0) return 1;               // the study has declared the period
  double longest = 0;
  for (int k = 1; k < parts_; ++k) longest = std::max(longest, tape_[k]);
  for (int count = 1; count <= kMostOfLongest; ++count) {
    bool fits = true;
    for (int k = 1; k < parts_; ++k)
      fits = fits && (tape_[k] == 0 || is_whole(count * longest / tape_[k]));
    if (fits) return std::round(count * longest / tape_[part_]);
  }
  return 0;
}

void Calendar::list_impulses() {
  constexpr double kMostImpulses = 400;  // a daily one in a year; each takes several pieces of mesh
  const double period = multiple_ * tape_[part_];
  for (int event = 0; event < std::ssize(study_.model.events); ++event) {
    const double every = every_of(event), count = period / every;
    // A period that is read from the equations leaves out only events that change nothing.
    if (!is_whole(count) && part_ != 0) continue;
    if (!is_whole(count))
      reject("forcing_period is no multiple of the 'every' of event {}", event + 1);
    if (static_cast<double>(impulses_.size()) + count > kMostImpulses)
      reject("--cycles can follow at most {} impulses in a period of the forcing", kMostImpulses);
    const double earliest = 1 - std::ceil(first_of(event) / every - kSameMoment);
    for (int k = 0; k < std::lround(count); ++k) impulses_.push_back({event, earliest + k});
  }
  std::ranges::stable_sort(impulses_, {}, [&](const Impulse& impulse) {
    const double time = first_of(impulse.event) + impulse.number * every_of(impulse.event);
    return std::round(time / period / kSameMoment);
  });
}

// Gives 0, the time of each impulse as a share of the period, 1, and last the period's logarithm.
VectorXd Calendar::marks_at(const double* shares) {
  evaluate_at(shares);
  if (!(tape_[part_] > 0)) {
    // A wave of amplitude zero has no period, but the wave next to it has.
    constexpr double kBeside = 1e-13;
    std::vector<double> beside(shares, shares + study_.axes.size());
    for (double& share : beside) share += kBeside;
    evaluate_at(beside.data());
  }
  const double period = multiple_ * tape_[part_];
  VectorXd marks = VectorXd::Zero(std::ssize(impulses_) + 3);
  for (int k = 0; k < std::ssize(impulses_); ++k) {
    const auto [event, number] = impulses_[k];
    marks[k + 1] = (first_of(event) + number * every_of(event)) / period;
  }
  marks.tail(2) << 1, std::log(period);
  return marks;
}

// Finite differences affect only the convergence of Newton's method, and not its solution.
void Calendar::enter(const double* shares) {
  constexpr double kDelta = 1e-7;
  const VectorXd marks = marks_at(shares);
  const Eigen::Index last = marks.size() - 1;
  MatrixXd slopes = MatrixXd::Zero(2, marks.size());
  for (int a = 0; a < std::ssize(study_.axes); ++a) {
    std::vector<double> moved(shares, shares + study_.axes.size());
    moved[a] += kDelta;
    slopes.row(a) = (marks_at(moved.data()) - marks) / kDelta;
  }
  period_ = std::exp(marks[last]);
  log_period_slopes_ = slopes.col(last);
  segments_.clear();
  for (int k = 0; k <= std::ssize(impulses_); ++k) {
    if (k > 0) segments_.push_back({impulses_[k - 1].event, marks[k], 0, slopes.col(k), {0, 0}});
    segments_.push_back({kNoEvent, marks[k], marks[k + 1] - marks[k], slopes.col(k),
                         slopes.col(k + 1) - slopes.col(k)});
  }
}

bool Calendar::is_in_order() const {
  return std::ranges::all_of(segments_,
                             [](const Segment& each) { return each.length > -kSameMoment; });
}

}  // namespace lyapscan::cycles
