#include "analysis/ecology/invasion.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/ecology/community_model.hpp"
#include "analysis/equilibria/stability.hpp"
#include "backend/batch.hpp"
#include "backend/noise/ensemble.hpp"
#include "scan/fields.hpp"

namespace lyapscan {
namespace {

// The error of the mean of an observable. With noise the engine measures it. Otherwise it is
// estimated from the observable's range, and from the time in which the orbit forgets its past.
double error_of_mean(const Study& study, std::span<const double> cell, int observable) {
  const ResultRows rows = rows_of(study.model);
  const Settings& settings = study.settings;
  const double low = cell[rows.observed_min + observable],
               high = cell[rows.observed_max + observable];
  if (std::isinf(high) && low == high) return 0;  // the species dies out in one step
  // The rounding of a map or the error of a flow's steps, relative to the rates that occur. A
  // flow's usual rate is a thousand over its duration.
  const double accuracy = study.model.flow ? 10 * settings.tolerance : 1e-12;
  const double usual = study.model.flow ? 1000 / settings.duration : 1;
  const double least = accuracy * (std::abs(low) + std::abs(high) + usual);
  if (rows.random && cell[rows.observed_error + observable] > 0)
    return std::max(cell[rows.observed_error + observable], least);
  if (has_exact_values(rows, cell)) return least;
  // The first exponent that is clearly not zero gives the memory, which in a map is a step or more.
  double memory = settings.duration;
  for (int k = rows.exponents - 1; k >= 0; --k) {
    const double size = std::abs(cell[rows.spectrum + k]);
    if (size > 3 * cell[rows.error] && size * settings.duration > 10) memory = 1 / size;
  }
  if (!study.model.flow) memory = std::max(memory, 1.0);
  // A spread of values has a standard deviation of about a quarter of its range.
  return least + (high - low) / 4 * std::sqrt(2 * memory / settings.duration);
}

class InvasionBackend : public Backend {
 public:
  InvasionBackend(const Study& study, BackendChoice choice)
      : species_(species_for_invasion(study)),
        rows_(species_.size()),
        parameters_(study.model.parameter_count()) {
    choice.meanwhile = nullptr;
    for (int residents = 0; residents < rows_.communities; ++residents) {
      Study community = with_rare_invaders(study, species_, residents);
      auto backend = Scanner(community, choice).backend(community.settings);
      // All communities run where the first does, so that they have the same workers.
      const Info own = backend->info();
      choice.name = own.name;
      if (residents == 0) info_ = own;
      info_.workers = std::min(info_.workers, own.workers);
      communities_.push_back({std::move(community), std::move(backend),
                              depends_on_ratios(study.model, species_, residents)});
    }
  }

  [[nodiscard]] Info info() const override { return info_; }

  Table run(int worker, const Table& inputs, const OnProgress& progress) override {
    std::vector<Table> runs;
    for (const auto& [study, backend, is_singular] : communities_) {
      Table own(static_cast<int>(study.inputs.size()), inputs.columns());
      for (std::size_t cell = 0; cell < own.columns(); ++cell) {
        own.set_column(cell, study.inputs);
        own.set_column(cell, inputs.column(cell, 0, parameters_));
      }
      runs.push_back(backend->run_all(worker, own, [&](double done) {
        progress((static_cast<double>(runs.size()) + done) / rows_.communities);
      }));
    }
    Table results(rows_.total, inputs.columns());
    std::vector<CommunityEvidence> evidence(rows_.communities);
    for (std::size_t cell = 0; cell < inputs.columns(); ++cell) {
      for (int k = 0; k < rows_.communities; ++k) {
        const Study& study = communities_[k].study;
        evidence[k] = evidence_of(study, species_, k, runs[k].column(cell));
        if (communities_[k].is_singular && evidence[k].presence == Presence::kPersists) {
          const std::vector<double> unknown(species_.size(), NAN);
          evidence[k] = {Presence::kSingular, unknown, unknown};
        }
        results(rows_.presence + k, cell) = static_cast<int>(evidence[k].presence);
        results(rows_.regime + k, cell) = runs[k](rows_of(study.model).regime, cell);
        results.set_column(cell, evidence[k].rates, rows_.rate + k * rows_.species);
        results.set_column(cell, evidence[k].errors, rows_.error + k * rows_.species);
      }
      const PermanenceVerdict verdict = judge_permanence(evidence);
      results(rows_.permanent, cell) = static_cast<int>(verdict.permanent);
      results(rows_.reason, cell) = static_cast<int>(verdict.reason);
    }
    return results;
  }

 private:
  struct CommunityRun {
    Study study;
    std::unique_ptr<Backend> backend;
    bool is_singular;
  };

  std::vector<Species> species_;
  InvasionRows rows_;
  int parameters_;
  std::vector<CommunityRun> communities_;
  Info info_;
};

}  // namespace

std::vector<Species> species_for_invasion(const Study& study) {
  constexpr std::size_t kMostSpecies = 8;  // each further one doubles the work
  const Model& model = study.model;
  const auto draws_individuals = [&](NodeId id) { return model.graph[id].op == Op::kPoisson; };
  if (model.noise.draws() > 0 &&
      std::ranges::any_of(model.graph.needed_for(model.noise.equations), draws_individuals))
    reject("{} draws whole numbers of individuals, so no species can be infinitely rare",
           model.name);
  std::vector<Species> species = species_of(model);
  if (species.empty()) {
    reject(
        "{} has no species, which is a population that stays at 0 once it is there; list the "
        "stages of one under 'positive'",
        model.name);
  }
  if (species.size() > kMostSpecies) {
    reject("{} has {} species, and 'invasion' takes at most {}, since it follows every set of them",
           model.name, species.size(), kMostSpecies);
  }
  return species;
}

CommunityEvidence evidence_of(const Study& community, const std::vector<Species>& species,
                              Community residents, std::span<const double> results) {
  const ResultRows rows = rows_of(community.model);
  const std::vector<double> unknown(species.size(), NAN);
  CommunityEvidence evidence = {Presence::kUnknown, unknown, unknown};
  const Regime regime = regime_of(results[rows.regime]);
  if (regime == Regime::kCollapsed && residents != 0) evidence.presence = Presence::kLosesSpecies;
  if (!has_answer(regime)) return evidence;
  for (std::size_t k = 0; k < species.size(); ++k) {
    // A resident may also dwindle until it lives off the rare invaders.
    constexpr double kAsRare = 1e-30;
    const auto is_lost = [&](int i) {
      return results[rows.extinct + i] == 1 || results[rows.highest + i] < kAsRare;
    };
    if (has_species(residents, k) && std::ranges::all_of(species[k].variables, is_lost))
      evidence.presence = Presence::kLosesSpecies;
  }
  // With no residents there is none to lose, so even an undecided orbit gives rates.
  const bool is_settled =
      (regime != Regime::kUndecided && regime != Regime::kHeteroclinic) || residents == 0;
  if (evidence.presence == Presence::kLosesSpecies || !is_settled) return evidence;
  evidence.presence = Presence::kPersists;
  evidence.is_chaotic = regime == Regime::kChaotic || regime == Regime::kHyperchaotic;
  for (int k = 0, observable = 0; k < std::ssize(species); ++k) {
    if (has_species(residents, k)) continue;
    evidence.rates[k] = results[rows.observed_mean + observable];
    evidence.errors[k] = error_of_mean(community, results, observable++);
  }
  return evidence;
}

Schema invasion_schema(const std::vector<Species>& species, std::vector<Dimension> axes) {
  const InvasionRows rows(species.size());
  Dimension communities = {"community", {}};
  for (int k = 0; k < rows.communities; ++k)
    communities.labels.push_back(k == 0 ? "none" : join(names_in(species, k), "+"));
  const Strings each = {"community"}, both = {"community", "species"};
  return {std::move(axes),
          {communities, {"species", {}, names_in(species, rows.communities - 1)}},
          {{"permanent", "permanence", rows.permanent, {}, Storage::kByte, permanence_names()},
           {"permanence_reason",
            "reason for the verdict",
            rows.reason,
            {},
            Storage::kByte,
            permanence_reason_names()},
           {"community_presence", "whether the residents persist", rows.presence, each,
            Storage::kByte, presence_names()},
           {"community_regime", "regime of the residents", rows.regime, each, Storage::kByte,
            regime_names()},
           {"invasion_rate", "growth rate of a rare species among the residents", rows.rate, both},
           {"invasion_rate_error", "error of the invasion rate", rows.error, both}},
          rows.total};
}

std::unique_ptr<Backend> open_invasion(const Study& study, const BackendChoice& choice) {
  return std::make_unique<InvasionBackend>(study, choice);
}

Job invasion_job(const Study& given) {
  require_parameter_axes(given, "invasion");
  Study study = given;
  study.settings.follow = Follow::kNone;
  study.settings.starts = 0;
  const std::vector<Species> species = species_for_invasion(study);
  const Study nobody = with_rare_invaders(study, species, 0);  // this refuses what cannot be done
  const double cost = cell_cost(study.settings, generate_model(study.model, study.settings));
  Job job("invasion", study, invasion_schema(species, Grid(study).axes()),
          cost * realisation_batches(study.settings) * InvasionRows(species.size()).communities);
  job.numerics = [nobody](const BackendChoice& choice) {
    return "invasion 1 " + numerics_of(nobody, choice);
  };
  job.open = [study](const BackendChoice& choice) { return open_invasion(study, choice); };
  return job;
}

}  // namespace lyapscan
