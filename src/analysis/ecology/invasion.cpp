#include "analysis/ecology/invasion.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/ecology/community_model.hpp"
#include "analysis/equilibria/conserved.hpp"
#include "analysis/equilibria/stability.hpp"
#include "backend/batch.hpp"
#include "backend/noise/ensemble.hpp"
#include "scan/fields.hpp"
#include "study/sample.hpp"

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

double largest_rate(const CommunityEvidence& evidence) {
  double largest = -INFINITY;
  for (const double rate : evidence.rates) largest = std::fmax(largest, rate);
  return largest;
}

// Combines what two starts have shown of one set of species. Where two attractors differ in the
// clear sign of a rate, the one that is harder to invade counts. If that can be invaded too, the
// criterion does not apply.
void merge_into(CommunityEvidence& known, const CommunityEvidence& other) {
  if (other.presence != Presence::kPersists) return;
  bool differs = false;
  for (std::size_t k = 0; k < other.rates.size(); ++k) {
    differs = differs || (known.rates[k] * other.rates[k] < 0 &&
                          std::abs(known.rates[k] - other.rates[k]) >
                              kClearErrors * (known.errors[k] + other.errors[k]));
  }
  const bool has_rival = known.has_rival || differs;
  if (known.presence != Presence::kPersists ||
      (differs && largest_rate(other) < largest_rate(known)))
    known = other;
  known.has_rival = has_rival;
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
      auto starts = starts_of(study, community, residents);
      communities_.push_back({std::move(community), std::move(backend), std::move(starts),
                              depends_on_ratios(study.model, species_, residents)});
    }
  }

  [[nodiscard]] Info info() const override { return info_; }

  Table run(int worker, const Table& inputs, const OnProgress& progress) override {
    std::vector evidence(inputs.columns(), std::vector<CommunityEvidence>(rows_.communities));
    for (int k = 0; k < rows_.communities; ++k) {
      const CommunityRun& community = communities_[k];
      const std::size_t starts = community.starts.size();
      Table own(static_cast<int>(community.study.inputs.size()), inputs.columns() * starts);
      for (std::size_t column = 0; column < own.columns(); ++column) {
        own.set_column(column, community.starts[column % starts]);
        own.set_column(column, inputs.column(column / starts, 0, parameters_));
      }
      const Table orbits = community.backend->run_all(
          worker, own, [&](double done) { progress((k + done) / rows_.communities); });
      for (std::size_t column = 0; column < own.columns(); ++column) {
        CommunityEvidence seen = evidence_of(community.study, species_, k, orbits.column(column));
        if (community.is_singular && seen.presence == Presence::kPersists) {
          seen.presence = Presence::kSingular;
          seen.rates = seen.errors = std::vector<double>(species_.size(), NAN);
        }
        CommunityEvidence& known = evidence[column / starts][k];
        if (column % starts == 0) known = seen;
        merge_into(known, seen);
      }
    }
    Table results(rows_.total, inputs.columns());
    for (std::size_t cell = 0; cell < inputs.columns(); ++cell)
      write_cell(evidence[cell], results, cell);
    return results;
  }

 private:
  struct CommunityRun {
    Study study;
    std::unique_ptr<Backend> backend;
    std::vector<std::vector<double>> starts;  // as whole columns of inputs
    bool is_singular;
  };

  // The first start is the study's own. It is nudged, because it may lie on an unstable equilibrium
  // or in perfect synchrony. The others would change a conserved total, and noise needs none.
  [[nodiscard]] std::vector<std::vector<double>> starts_of(const Study& study,
                                                           const Study& community,
                                                           Community residents) const {
    constexpr double kNudge = 1e-9;
    const bool may_scatter = residents != 0 && study.settings.starts > 0 &&
                             study.model.noise.draws() == 0 && Conserved(study).count() == 0;
    std::vector starts(may_scatter ? study.settings.starts + 1 : 1, community.inputs);
    for (std::size_t k = 0; k < starts.size(); ++k) {
      const auto scattered =
          scattered_start(study, study.box, study.settings.seed * limits::kStarts + k);
      for (std::size_t j = 0; j < species_.size(); ++j) {
        if (!has_species(residents, j)) continue;
        for (const int i : species_[j].variables) {
          double& value = starts[k][community.model.parameter_count() + i];
          value = k > 0 && scattered[i] > 0 ? scattered[i] : value * (1 + kNudge * (i + 1));
        }
      }
    }
    return starts;
  }

  void write_cell(const std::vector<CommunityEvidence>& evidence, Table& results,
                  std::size_t cell) const {
    for (int k = 0; k < rows_.communities; ++k) {
      results(rows_.presence + k, cell) = static_cast<int>(evidence[k].presence);
      results(rows_.regime + k, cell) = static_cast<int>(evidence[k].regime);
      results.set_column(cell, evidence[k].rates, rows_.rate + k * rows_.species);
      results.set_column(cell, evidence[k].errors, rows_.error + k * rows_.species);
    }
    const PermanenceVerdict verdict = judge_permanence(evidence);
    results(rows_.permanent, cell) = static_cast<int>(verdict.permanent);
    results(rows_.reason, cell) = static_cast<int>(verdict.reason);
  }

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
  for (int i = 0; i < model.dimension(); ++i) {
    constexpr double kLeastDensity = 1e-20;  // far above that of an invader
    if (model.positive[i] && vanishes_slowly(model, i))
      reject("the equation for {0} vanishes more slowly than {0} does, so {0} has no invasion rate",
             model.state[i]);
    if (model.positive[i] && study.initial(i) > 0 && study.initial(i) < kLeastDensity)
      reject("{} starts at {:g}, which is as rare as an invader; measure it in smaller units",
             model.state[i], study.initial(i));
  }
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
  evidence.regime = regime;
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
  // Only an attractor gives rates. But if every variable belongs to a missing species, nothing can
  // drift, and even an orbit that is undecided gives them. So does one whose invader has no
  // offspring at all, which looks unstable because of how its size is renormalised.
  std::size_t missing = 0;
  for (std::size_t k = 0; k < species.size(); ++k)
    missing += has_species(residents, k) ? 0 : species[k].variables.size();
  const auto means = results.subspan(rows.observed_mean, rows.m);
  const bool is_settled =
      regime == Regime::kUnstableCycle
          ? std::ranges::any_of(means, [](double rate) { return std::isinf(rate); })
          : (regime != Regime::kUndecided && regime != Regime::kHeteroclinic) ||
                missing == community.model.state.size();
  if (evidence.presence == Presence::kLosesSpecies || !is_settled) return evidence;
  evidence.presence = Presence::kPersists;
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
  const std::vector<Species> species = species_for_invasion(study);
  const Study nobody = with_rare_invaders(study, species, 0);  // this refuses what cannot be done
  const double cost = cell_cost(study.settings, generate_model(study.model, study.settings));
  Job job("invasion", study, invasion_schema(species, Grid(study).axes()),
          cost * (1 + study.settings.starts) * realisation_batches(study.settings) *
              InvasionRows(species.size()).communities);
  job.numerics = [nobody](const BackendChoice& choice) {
    return "invasion 1 " + numerics_of(nobody, choice);
  };
  job.open = [study](const BackendChoice& choice) { return open_invasion(study, choice); };
  return job;
}

}  // namespace lyapscan
