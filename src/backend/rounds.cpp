#include "backend/rounds.hpp"

#include <algorithm>
#include <cmath>

namespace lyapscan {
namespace {

using kernel::Phase;

// Steps of a map in one launch: short enough for a GPU's display watchdog and for Ctrl-C.
constexpr double kLongestRound = 4096;

// Rounds start short, since most cells that reach a cycle do so soon.
double transient_round(const kernel::Plan& plan, bool flow, int index) {
  constexpr double kFirstSteps = 64;
  constexpr double kUsualSteps = 1024;
  constexpr int kDoublings = 8;
  const double growth = std::ldexp(1.0, std::min(index / 2, kDoublings));
  if (flow) return plan.transient * std::min(growth / 64, 1.0 / 8);
  return std::min(kFirstSteps * growth,
                  std::clamp<double>(plan.max_period, kUsualSteps, kLongestRound));
}

double probe_length(const kernel::Plan& plan, bool flow, bool last) {
  if (flow) return plan.duration / (last ? 8 : 16);
  return last ? plan.max_period : std::min<double>(plan.max_period, kLongestRound);
}

}  // namespace

kernel::Plan plan_of(const Settings& settings, bool flow) {
  const double blocks =
      flow ? kernel::kMaxBlocks : std::min<double>(settings.duration, kernel::kMaxBlocks);
  return {.transient = settings.transient,
          .duration = settings.duration,
          .blocks = static_cast<int>(blocks),
          .max_period = settings.max_period,
          .keep = settings.keep,
          .early_exit = settings.early_exit && !settings.trace ? 1 : 0,
          .trace = settings.trace ? 1 : 0,
          .tolerance = settings.tolerance,
          .step = settings.step,
          .max_steps = settings.max_steps};
}

void for_each_round(const kernel::Plan& plan, bool flow,
                    const std::function<bool(const kernel::Round&)>& visit) {
  constexpr double kWarmUpSteps = 256;
  const double warm_up = flow ? plan.transient / 16 : std::min(plan.transient, kWarmUpSteps);
  double now = 0;
  const auto run_to = [&](double end, Phase phase, int edge) {
    const double start = std::exchange(now, end);
    return visit({phase, edge, 0, start, end - start});
  };

  const double watched = plan.transient - warm_up;
  for (int index = 0; now < watched; ++index) {
    double end = now + transient_round(plan, flow, index);
    if (end > watched * (1 - 0x1p-40)) end = watched;  // rounding must not leave a sliver
    if (!run_to(end, Phase::kTransient, -1)) return;
  }
  if (!run_to(now, Phase::kWarmUp, warm_up > 0 ? -1 : 0)) return;
  if (warm_up > 0 && !run_to(plan.transient, Phase::kWarmUp, 0)) return;

  for (int edge = 1; edge <= plan.blocks; ++edge) {
    const double share = plan.duration * edge / plan.blocks;
    const double end = plan.transient + (flow ? share : std::floor(share));
    while (!flow && end - now > kLongestRound) {
      if (!run_to(now + kLongestRound, Phase::kMeasure, -1)) return;
    }
    const bool last = edge == plan.blocks;
    if (!run_to(end, Phase::kMeasure, edge)) return;
    if (!visit({Phase::kProbe, edge, 0, now, probe_length(plan, flow, last)})) return;
  }
}

std::size_t bytes_per_cell(const Study& study, const ModelSource& model) {
  constexpr std::size_t kIndexRows = 3;
  return sizeof(double) * (kernel::WorkRows{model.dimension, model.constants}.count +
                           study.inputs.size() + result_rows(study) + kIndexRows);
}

double cell_cost(const Settings& settings, const ModelSource& model) {
  constexpr double kTypicalStep = 0.1;  // of an adaptive method, in units of time
  const double step = !model.flow ? 1 : settings.adaptive ? kTypicalStep : settings.step;
  const double steps = (settings.transient + settings.duration) / step;
  return (model.flow ? std::min(steps, settings.max_steps) : steps + settings.max_period) *
         model.step_cost();
}

void run_rounds(Batch& batch, const kernel::Plan& plan, bool flow, const OnProgress& progress) {
  using kernel::Entry;
  constexpr double kFastShare = 0.9;  // of the progress shown
  for (const Pass pass : {Pass::kFast, Pass::kWide}) {
    const auto waiting = pass == Pass::kFast ? kernel::kRunning : kernel::kTooWide;
    const auto cells =
        static_cast<double>(batch.select(Batch::kLive, Batch::kAll, waiting, waiting));
    if (cells == 0) continue;
    double live = 0;
    const auto compact = [&] {
      live = static_cast<double>(
          batch.select(Batch::kLive, Batch::kLive, kernel::kRunning, kernel::kProbing));
      return live > 0;
    };
    batch.launch(pass, Entry::kStart, {}, Batch::kLive);
    if (!compact()) continue;

    for_each_round(plan, flow, [&](kernel::Round round) {
      const double share = 1 - live / cells * (1 - round.start / (plan.transient + plan.duration));
      const double done =
          pass == Pass::kFast ? kFastShare * share : kFastShare + (1 - kFastShare) * share;
      progress(done);
      if (round.length > 0) {
        const bool watches = round.phase == Phase::kTransient || round.phase == Phase::kProbe;
        const Entry entry = watches ? Entry::kWatch : Entry::kMeasure;
        batch.launch(pass, entry, round, Batch::kLive);
        round.resumed = 1;
        while (flow && batch.select(Batch::kBusy, Batch::kLive, kernel::kBusy, kernel::kBusy) > 0) {
          progress(done);
          batch.launch(pass, entry, round, Batch::kBusy);
        }
      }
      batch.launch(pass, Entry::kReview, round, Batch::kLive);
      return compact();
    });
  }
}

}  // namespace lyapscan
