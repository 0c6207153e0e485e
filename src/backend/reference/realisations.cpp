#include "backend/reference/realisations.hpp"

#include <bit>

#include "backend/reference/observations.hpp"
#include "backend/reference/random_orbit.hpp"
#include "base/random.hpp"
#include "kernels/tally.hpp"

namespace lyapscan::reference {
namespace {

using kernel::TallyRows;

struct Realisation {
  std::optional<Regime> failure;
  std::vector<std::vector<double>> blocks;  // the quantities of the tally, up to `drift`
  std::vector<double> shares;               // of the window
  std::vector<double> results;              // the bounds, last state, steps and kept points
  std::vector<double> extinct_at, log_level;
};

class RealisationRun {
 public:
  RealisationRun(const Study& study, const std::vector<double>& inputs, std::uint64_t seed)
      : model_(study.model),
        settings_(study.settings),
        rows_(model_.dimension(), model_.observable_count(), false, model_.exponents),
        tally_(rows_.n, rows_.m, study.model.directions()),
        orbit_(study, inputs, seed),
        observations_(model_, inputs) {
    for (int i = 0; i < rows_.n; ++i) {
      const NodeId threshold = model_.noise.thresholds[i];
      thresholds_.push_back(threshold == kNoNode ? NAN : model_.value_of(threshold, inputs));
      found_.extinct_at.push_back(orbit_.x[i] <= thresholds_[i] ? 0 : NAN);
      if (model_.positive[i] && orbit_.x[i] < 0) found_.failure = Regime::kLeftDomain;
    }
    found_.results.assign(result_rows(rows_, settings_), NAN);
    found_.results[rows_.steps] = 0;
    found_.results[rows_.resolved] = rows_.exponents;
  }

  Realisation run(const OnProgress& on_progress) {
    const bool many = settings_.realisations >= kernel::kManyRealisations;
    double blocks = many ? 2 : kernel::kNoisyBlocks;
    if (!model_.flow) blocks = std::min(blocks, settings_.duration);
    run_block(settings_.transient, false);
    for (int block = 1; block <= blocks && !found_.failure; ++block) {
      on_progress(0);
      const double start = orbit_.time, share = settings_.duration * block / blocks;
      found_.blocks.push_back(
          run_block(settings_.transient + (model_.flow ? share : std::floor(share)), true));
      found_.shares.push_back((orbit_.time - start) / settings_.duration);
    }
    for (int i = 0; i < rows_.n; ++i) {
      found_.results[rows_.last + i] = static_cast<double>(orbit_.x[i]);
      found_.log_level.push_back(log_abs(orbit_.x[i]));
    }
    std::ranges::copy(observations_.low, &found_.results[rows_.observed_min]);
    std::ranges::copy(observations_.high, &found_.results[rows_.observed_max]);
    return found_;
  }

 private:
  // The shift is that of Broadie, Glasserman and Kou (Math. Finance 7, 1997).
  void look_for_extinction(double start) {
    constexpr double kShift = 0.5826;  // -zeta(1/2) / sqrt(2 pi)
    for (int i = 0; i < rows_.n; ++i) {
      if (std::isnan(found_.extinct_at[i]) &&
          orbit_.x[i] <= thresholds_[i] + kShift * orbit_.deviation[i])
        found_.extinct_at[i] = model_.flow ? (start + orbit_.time) / 2 : orbit_.time;
    }
  }

  void measure(double h, std::vector<double>& sums) {
    std::vector<double> point;
    for (int i = 0; i < rows_.n; ++i) {
      const auto value = point.emplace_back(static_cast<double>(orbit_.x[i]));
      // An impulse comes at the end of a step, and does not count for its mean.
      const Real ends =
          orbit_.from[i] + (model_.events.empty() ? orbit_.x[i] : orbit_.path.now().to[i]);
      sums[tally_.mean + i] += h * (model_.flow ? static_cast<double>(ends) / 2 : value);
      found_.results[rows_.lowest + i] = std::fmin(found_.results[rows_.lowest + i], value);
      found_.results[rows_.highest + i] = std::fmax(found_.results[rows_.highest + i], value);
    }
    observations_.see(point, orbit_.time, h);
    const double end = settings_.transient + settings_.duration;
    const double spacing = model_.flow ? settings_.duration / settings_.keep : 1;
    for (; kept_ < settings_.keep && end - (settings_.keep - 1 - kept_) * spacing <= orbit_.time;
         ++kept_)
      std::ranges::copy(point, &found_.results[rows_.orbit + kept_ * rows_.n]);
  }

  std::vector<double> run_block(double end, bool measured) {
    std::vector<double> sums(tally_.drift);
    std::vector<double> unused;
    const double begun = orbit_.time;
    const std::vector<Real> first = orbit_.x;
    std::ranges::fill(observations_.integral, 0);
    while (orbit_.time < end && !found_.failure) {
      const double start = orbit_.time;
      found_.failure = orbit_.step(end);
      if (++found_.results[rows_.steps] > 30 * settings_.max_steps && model_.flow)
        found_.failure = Regime::kStiff;
      look_for_extinction(start);
      if (found_.failure) break;
      if (measured || start >= end / 2) orbit_.path.stretch(sums, unused);
      if (measured) measure(orbit_.time - start, sums);
    }
    if (!measured && !std::isfinite(sums[std::min(rows_.n, tally_.directions) - 1]))
      orbit_.path.seed_vectors();
    std::ranges::copy(observations_.integral, sums.begin() + tally_.observed);
    for (double& sum : sums) sum /= orbit_.time - begun;
    for (int i = 0; i < rows_.n; ++i) {
      const double change = log_abs(orbit_.x[i]) - log_abs(first[i]);
      sums[tally_.log_change + i] =
          std::isfinite(change) ? change * settings_.duration / (orbit_.time - begun) : 0;
    }
    return sums;
  }

  const Model& model_;
  const Settings& settings_;
  ResultRows rows_;
  TallyRows tally_;
  RandomOrbit orbit_;
  Observations observations_;
  std::vector<double> thresholds_;
  int kept_ = 0;
  Realisation found_;
};

class RealisationBatch {
 public:
  explicit RealisationBatch(const Study& study)
      : study_(study),
        rows_(study.model.dimension(), study.model.observable_count(), false,
              study.model.exponents),
        tally_(rows_.n, rows_.m, study.model.directions()),
        moments_(tally_.quantities),
        counts_(tally_.end) {}

  void add(Realisation one) {
    add_bounds(one.results);
    if (one.failure == Regime::kStiff) {
      results_[rows_.regime] = static_cast<int>(Regime::kStiff);
    } else if (one.failure) {
      ++counts_[tally_.failures + static_cast<int>(*one.failure) -
                static_cast<int>(Regime::kDiverged)];
    } else {
      add_samples(one);
    }
    for (int i = 0; i < rows_.n; ++i) {
      const bool extinct = !std::isnan(one.extinct_at[i]);
      if (study_.model.noise.thresholds[i] == kNoNode || (one.failure && !extinct)) continue;
      const double run = study_.settings.transient + study_.settings.duration;
      const double chance = extinct ? 1 : 0, timed = extinct ? one.extinct_at[i] / run : 0;
      moments_[tally_.chance + i].add(chance);
      moments_[tally_.timed + i].add(timed);
      moments_[tally_.both + i].add(chance + timed);
    }
  }

  [[nodiscard]] std::vector<double> results() const {
    std::vector<double> all = results_;
    for (const auto& each : moments_)
      all.insert(all.end(), {each.weight, each.mean, each.squares, each.latest, each.jumps});
    all.insert(all.end(), counts_.begin() + tally_.not_falling, counts_.end());
    return all;
  }

 private:
  void add_bounds(const std::vector<double>& own) {
    if (results_.empty()) {
      results_ = own;
      results_[rows_.regime] = results_[rows_.steps] = 0;
    }
    results_[rows_.steps] += own[rows_.steps];
    const auto bound = [&](int least, int greatest) {
      results_[least] = std::fmin(results_[least], own[least]);
      results_[greatest] = std::fmax(results_[greatest], own[greatest]);
    };
    for (int i = 0; i < rows_.n; ++i) bound(rows_.lowest + i, rows_.highest + i);
    for (int k = 0; k < rows_.m; ++k) bound(rows_.observed_min + k, rows_.observed_max + k);
  }

  void add_samples(Realisation& one) {
    const bool many = study_.settings.realisations >= kernel::kManyRealisations;
    const std::size_t blocks = one.blocks.size();
    if (many) std::fill_n(&one.blocks[0][tally_.log_change], rows_.n, 0);
    for (int k = 0; k < tally_.drift; ++k) {
      double mean = 0;
      for (std::size_t b = 0; b < blocks; ++b) {
        mean += one.shares[b] * one.blocks[b][k];
        if (!many) moments_[k].add(one.blocks[b][k], one.shares[b] * static_cast<double>(blocks));
      }
      if (many) moments_[k].add(mean);
      const int i = k - tally_.log_change;
      if (i < 0 || std::isinf(one.log_level[i])) continue;
      ++counts_[tally_.not_gone + i];
      if (mean >= 0) ++counts_[tally_.not_falling + i];
    }
    if (many) moments_[tally_.drift].add(one.blocks.back()[0] - one.blocks[0][0]);
  }

  const Study& study_;
  ResultRows rows_;
  TallyRows tally_;
  std::vector<kernel::Moments<double>> moments_;
  std::vector<double> counts_, results_;
};

}  // namespace

std::vector<double> run_batch(const Study& study, const std::vector<double>& inputs,
                              const OnProgress& progress) {
  const auto cell = std::span(inputs).first(inputs.size() - kernel::kBatchInputs);
  std::uint64_t stream = study.settings.seed;
  for (const double value : cell) stream = mix(stream, std::bit_cast<std::uint64_t>(value + 0.0));
  const auto first = static_cast<int>(inputs[cell.size() + kernel::kFirstRealisation]);
  const auto count = static_cast<int>(inputs[cell.size() + kernel::kRealisationCount]);
  RealisationBatch batch(study);
  for (int done = 0; done < count; ++done) {
    const std::uint64_t seed = mix(stream, first + done);
    const OnProgress on_progress = [&](double /*share*/) { progress(1.0 * done / count); };
    batch.add(RealisationRun(study, inputs, seed).run(on_progress));
  }
  return batch.results();
}

}  // namespace lyapscan::reference
