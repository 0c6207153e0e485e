#include "backend/reference/benettin.hpp"
#include "backend/reference/observations.hpp"

#include <cfenv>

#include "backend/reference/forcing.hpp"
#include "backend/reference/frame.hpp"
#include "backend/reference/spikes.hpp"
#include "backend/reference/stepper.hpp"

namespace lyapscan::reference {
namespace {

bool out_of_range() { return std::fetestexcept(FE_UNDERFLOW | FE_OVERFLOW) != 0; }

template <class R>
class BenettinRun {
 public:
  // `stride` is the time between kept points, if they are those of the forcing.
  BenettinRun(const Study& study, const Values& inputs, double stride)
      : stride_(stride),
        model_(study.model),
        settings_(study.settings),
        n_(model_.dimension()),
        orbit_(study, inputs),
        fixed_(n_),
        relative_(n_),
        peak_(n_),
        extrema_(study),
        observations_(model_, inputs),
        in_dip_(n_) {
    record_.mean.resize(n_);
    record_.recoveries.resize(n_);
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
    record_.last = narrowed(orbit_.x);
    if (model_.flow && settings_.keep > 0 && !settings_.trace && stride_ == 0 && !record_.failure) {
      for (const Values& top : extrema_.spikes(false, record_.last)) keep({top.begin(), top.end()});
    }
    record_.peak = narrowed(peak_);
    record_.steps = orbit_.steps;
    record_.observed = observations_.summary(settings_.duration);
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
    constexpr double kRounding = 1e-9;  // of the stride
    const bool keeping = measured && settings_.keep > 0;
    const double start = orbit_.time;
    if (keeping && stride_ > 0) {
      const double next = stride_ * (std::floor(start / stride_ + kRounding) + 1);
      record_.failure = orbit_.step(std::min(end, next));
      if (orbit_.time >= next - kRounding * stride_) keep(orbit_.x);
      return;
    }
    const bool sampling =
        keeping && model_.flow && settings_.trace && std::ssize(record_.kept) < settings_.keep;
    record_.failure = orbit_.step(sampling ? std::min(end, next_sample()) : end);
    if (keeping && model_.flow && !settings_.trace && !record_.failure)
      extrema_.see(orbit_, orbit_.time - start);
    const bool due = model_.flow
                         ? sampling && orbit_.time >= next_sample() * (1 - 1e-15)
                         : orbit_.time > settings_.transient + settings_.duration - settings_.keep;
    if (due && !record_.failure) keep(orbit_.x);
  }

  void move_frames(Block& block) {
    fixed_.apply(orbit_, [](const auto& /*x*/, int /*i*/) { return R(1); }, block.growth);
    if (std::none_of(model_.positive.begin(), model_.positive.end(), std::identity())) return;
    const auto unit = [&](const std::vector<R>& x, int i) {
      return model_.positive[i] && x[i] != 0 ? x[i] : R(1);
    };
    relative_.apply(orbit_, unit, block.relative_growth);
  }

  // Of the step from `start`. A flow's are about eight to a step.
  void take_samples(double start) {
    constexpr std::size_t kMostValues = 1 << 21;
    const double half = settings_.transient + settings_.duration / 2;
    if (orbit_.time <= half) return;
    if (spacing_ == 0) spacing_ = model_.flow ? orbit_.time / orbit_.steps / 8 : 1;
    while (record_.samples.size() * n_ < kMostValues) {
      const double time = half + spacing_ * static_cast<double>(record_.samples.size());
      if (model_.flow && time > orbit_.time) return;
      const double h = orbit_.time - start;
      Values& point = record_.samples.emplace_back(narrowed(orbit_.x));
      if (!model_.flow) return;
      for (int i = 0; i < n_; ++i)
        point[i] = static_cast<double>(orbit_.interpolated(i, (time - start) / h, h));
    }
  }

  void note_recoveries() {
    // Of the peak. A variable that is no population comes near zero by chance.
    constexpr double kPopulationDip = 1e-4, kOtherDip = 1e-12, kRecovered = 1e-2;
    for (int i = 0; i < n_; ++i) {
      const bool same_side = (orbit_.x[i] > 0) == (orbit_.from[i] > 0);
      const double depth = model_.positive[i] ? kPopulationDip : kOtherDip;
      const bool dips =
          same_side && abs(orbit_.x[i]) < (in_dip_[i] ? kRecovered : depth) * peak_[i];
      if (in_dip_[i] && !dips && same_side) record_.recoveries[i].push_back(orbit_.time);
      in_dip_[i] = dips;
    }
  }

  Block run_block(double end, bool measured) {
    constexpr double kWarmUp = 0.9;  // of the transient has passed when the frames start to turn
    Block block = {Values(n_), Values(n_), Values(n_, INFINITY), Values(n_, -INFINITY), {}, {}};
    std::vector<R> level(n_);
    while (orbit_.time < end && !record_.failure &&
           !(std::is_same_v<R, double> && out_of_range())) {
      const double start = orbit_.time;
      step(end, measured);
      if (record_.failure) break;
      if (measured || start >= kWarmUp * end) move_frames(block);
      if (measured) observations_.see(orbit_, orbit_.time - start);
      take_samples(start);
      note_recoveries();
      for (int i = 0; i < n_; ++i) {
        const R value = orbit_.x[i];
        peak_[i] = std::max({peak_[i], abs(value), abs(orbit_.from[i]), abs(orbit_.to[i])});
        if (!measured) continue;
        level[i] = std::max(level[i], abs(value));
        const auto [low, high] =
            std::minmax({static_cast<double>(value), static_cast<double>(orbit_.to[i])});
        block.low[i] =
            std::min(block.low[i], model_.periods[i] == kNoNode ? low : static_cast<double>(value));
        block.high[i] = std::max(block.high[i],
                                 model_.periods[i] == kNoNode ? high : static_cast<double>(value));
        const R typical = model_.flow ? orbit_.mean(i, orbit_.time - start) : value;
        record_.mean[i] +=
            static_cast<double>(typical) * (orbit_.time - start) / settings_.duration;
      }
    }
    if (!measured && !std::isfinite(block.growth.back())) {
      fixed_.restart();
      relative_.restart();
    }
    for (const R size : level) block.level.push_back(log_abs(size));
    for (const R value : orbit_.x) block.log_end.push_back(log_abs(value));
    return block;
  }

  double stride_;
  const Model& model_;
  const Settings& settings_;
  int n_;
  Stepper<R> orbit_;
  Frame<R> fixed_, relative_;
  std::vector<R> peak_;
  Extrema extrema_;
  Observations observations_;
  std::vector<bool> in_dip_;
  double spacing_ = 0;
  Record record_;
};

}  // namespace

Record follow_orbit(const Study& study, const Values& inputs, const OnProgress& progress) {
  double stride = 0;
  if (study.settings.keep_at_forcing && !study.settings.trace) {
    Stepper<double> late(study, inputs);
    late.place(late.x, study.settings.transient + study.settings.duration);
    stride = find_forcing(study, late).period;
  }
  std::feclearexcept(FE_ALL_EXCEPT);
  Record record = BenettinRun<double>(study, inputs, stride).run(progress);
  return out_of_range() ? BenettinRun<Extended>(study, inputs, stride).run(progress) : record;
}

}  // namespace lyapscan::reference
