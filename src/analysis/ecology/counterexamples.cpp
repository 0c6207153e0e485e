#include "analysis/ecology/counterexamples.hpp"

#include <algorithm>

#include "analysis/ecology/conditions.hpp"
#include "analysis/ecology/species.hpp"
#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "base/waiting.hpp"
#include "model/capabilities.hpp"
#include "scan/compare.hpp"
#include "scan/fields.hpp"
#include "scan/grid.hpp"
#include "scan/multistart.hpp"
#include "scan/trajectory.hpp"
#include "study/axes.hpp"
#include "study/sample.hpp"

namespace lyapscan {
namespace {

bool is_interior(const Model& model, const VectorXd& state) {
  for (int i = 0; i < model.dimension(); ++i) {
    if (model.positive[i] && !(state[i] > 0)) return false;
  }
  return true;
}

// Sets a stable interior equilibrium, if there is one, and any other interior equilibrium or cycle.
void look_for_cycles(Equations& equations, const std::vector<Species>& species, int longest,
                     Find& find) {
  constexpr std::uint64_t kStartsPerVariable = 32;  // for each period
  const Model& model = equations.study().model;
  equations.set_parameters(find.inputs);
  RootFinder finder(equations);
  std::vector<MapCycle> rivals;
  for (int period = 1; period <= longest && rivals.empty() && (period == 1 || find.equilibrium);
       ++period) {
    for (const Face face : finder.faces(true)) {
      CycleSearch search(equations, finder, face, period);
      for (std::uint64_t k = 0; k < kStartsPerVariable * model.dimension(); ++k)
        search.try_start(k);
      for (MapCycle& cycle : search.found) {
        if (!is_interior(model, cycle.points[0]) ||
            !has_every_species(species, values_of(cycle.points[0])))
          continue;
        if (period == 1 && cycle.stable && !find.equilibrium) {
          find.equilibrium = describe_equilibrium(equations, cycle.points[0]);
        } else {
          rivals.push_back(std::move(cycle));
        }
      }
    }
  }
  if (find.equilibrium && !rivals.empty()) find.cycle = rivals[0];
}

class Finder {
 public:
  Finder(const Study& study, const FindRequest& request)
      : study_(study),
        request_(request),
        rows_(rows_of(study.model)),
        species_(species_of(study.model)),
        needs_attractors_(request.wanted == Wanted::kMultistability ||
                          request.wanted == Wanted::kRival),
        settings_(needs_attractors_ ? settings_for_starts(study) : study.settings),
        scanner_(study, request.backend),
        reference_(study, {"reference", "auto", request.backend.threads}) {
    if (request.wanted == Wanted::kRival)
      equations_.assign(request.backend.thread_count(), Equations(study));
  }

  Findings run() {
    // Batches start small, so that a common behaviour is found at once.
    constexpr std::size_t kFirstBatch = 32, kLargestBatch = 512;
    Conditions conditions(study_, request_.conditions);
    const Grid grid(study_);
    Waiting waiting("trying the parameters");
    for (std::size_t cell = 0, size = kFirstBatch; cell < grid.size() && !has_enough();
         size = std::min(2 * size, kLargestBatch)) {
      waiting.set_done(static_cast<double>(cell) / static_cast<double>(grid.size()));
      std::vector<Find> batch;
      for (; cell < grid.size() && batch.size() < size; ++cell) {
        if (auto inputs = grid.inputs(cell); conditions.hold_at(inputs))
          batch.push_back({std::move(inputs)});
      }
      findings_.sampled = cell;
      findings_.tried += batch.size();
      try_batch(std::move(batch));
    }
    return findings_;
  }

 private:
  [[nodiscard]] bool has_enough() const { return findings_.found.size() >= request_.most_finds; }

  void try_batch(std::vector<Find> batch) {
    if (request_.wanted == Wanted::kRival) {
      const int longest =
          study_.model.flow || study_.model.delays.count() > 0 ? 1 : request_.longest_period;
      for_each_in_parallel(static_cast<int>(equations_.size()), batch.size(),
                           [&](int worker, std::size_t k) {
                             stop_if_asked();
                             look_for_cycles(equations_[worker], species_, longest, batch[k]);
                           });
      std::erase_if(batch, [](const Find& find) { return !find.equilibrium; });
      findings_.stable += batch.size();
    }
    if (batch.empty()) return;
    const std::size_t orbits = request_.starts + 1;
    Table inputs(static_cast<int>(study_.inputs.size()), batch.size() * orbits);
    for (std::size_t column = 0; column < inputs.columns(); ++column) {
      inputs.set_column(column, batch[column / orbits].inputs);
      if (column % orbits == 0) continue;
      const std::uint64_t index = study_.settings.seed * limits::kStarts + column % orbits;
      inputs.set_column(column, scattered_start(study_, study_.box, index),
                        study_.model.parameter_count());
    }
    const Table results = scanner_.run(settings_, inputs);
    for (std::size_t k = 0; k < batch.size(); ++k) {
      const Table own = results.slice(k * orbits, orbits);
      const auto is_open = [](double code) {
        const Regime regime = regime_of(code);
        return regime == Regime::kUndecided || regime == Regime::kUnstableCycle ||
               (!has_answer(regime) && regime != Regime::kCollapsed);
      };
      findings_.undecided +=
          std::ranges::any_of(std::span(&own(rows_.regime, 0), orbits), is_open) ? 1 : 0;
      if (!has_enough()) examine(std::move(batch[k]), inputs.slice(k * orbits, orbits), own);
    }
  }

  void examine(Find find, const Table& inputs, const Table& results) {
    const std::size_t needed = request_.wanted == Wanted::kMultistability ? 2 : 1;
    const std::vector<std::size_t> candidates = candidates_among(find, inputs, results);
    if (candidates.size() < needed && !find.cycle) return;
    const Waiting waiting("confirming a find with the reference");
    if (find.cycle && !closes_in_reference(find)) find.cycle.reset();
    for (const std::size_t k : candidates) {
      if (find.orbits.size() == needed || find.cycle) break;
      const auto lasting = confirmed(inputs.slice(k, 1), results.column(k));
      if (lasting && (find.orbits.empty() || are_distinct(find, find.orbits[0].results, *lasting)))
        find.orbits.push_back(
            {inputs.column(k, study_.model.parameter_count(), rows_.n), *lasting});
    }
    if (find.orbits.size() < needed && !find.cycle) {
      ++findings_.unconfirmed;
    } else {
      findings_.found.push_back(std::move(find));
    }
  }

  // Whether an orbit's results show chaos or extinction, if that is what is wanted.
  [[nodiscard]] bool shows_behaviour(const std::vector<double>& cell) const {
    const Regime regime = regime_of(cell[rows_.regime]);
    if (request_.wanted == Wanted::kChaos)
      return regime == Regime::kChaotic || regime == Regime::kHyperchaotic;
    return request_.wanted != Wanted::kExtinction || regime == Regime::kCollapsed ||
           std::ranges::count(std::span(cell).subspan(rows_.extinct, rows_.n), 1) > 0;
  }

  // The columns of the orbits that may be witnesses. An orbit that starts without a species is
  // none.
  [[nodiscard]] std::vector<std::size_t> candidates_among(const Find& find, const Table& inputs,
                                                          const Table& results) const {
    constexpr std::size_t kMostCandidates = 4;  // since the reference is slow
    std::vector<std::size_t> columns;
    if (needs_attractors_) {
      for (const BasinTally& each : find_attractors(study_, find.inputs, results)) {
        if (!find.equilibrium || !is_at(find.equilibrium->state, each.outcome))
          columns.push_back(each.first);
      }
      // The loss of every species is an outcome too, though it has no exponents.
      const auto regimes = std::span(&results(rows_.regime, 0), results.columns());
      const auto collapse = std::ranges::find(regimes, static_cast<int>(Regime::kCollapsed));
      const auto has_died_out = [&](std::size_t k) {
        return std::ranges::all_of(results.column(k, rows_.last, rows_.n),
                                   [](double value) { return value == 0; });
      };
      if (collapse != regimes.end() && std::ranges::none_of(columns, has_died_out))
        columns.push_back(collapse - regimes.begin());
    } else {
      for (std::size_t k = 0; k < results.columns(); ++k) {
        if (shows_behaviour(results.column(k))) columns.push_back(k);
      }
    }
    std::erase_if(columns, [&](std::size_t k) {
      return !has_every_species(species_,
                                inputs.column(k, study_.model.parameter_count(), rows_.n));
    });
    columns.resize(std::min(columns.size(), kMostCandidates));
    return columns;
  }

  [[nodiscard]] bool is_at(const VectorXd& equilibrium, const std::vector<double>& cell) const {
    const Eigen::Map<const VectorXd> last(&cell[rows_.last], rows_.n);
    Equations equations = equations_[0];
    return regime_of(cell[rows_.regime]) == Regime::kFixedPoint &&
           RootFinder(equations).same(equilibrium, last);
  }

  // Two chaotic orbits may differ at first, and fall onto the same attractor in the longer run.
  [[nodiscard]] bool are_distinct(const Find& find, const std::vector<double>& a,
                                  const std::vector<double>& b) const {
    if (!has_answer(regime_of(a[rows_.regime])) || !has_answer(regime_of(b[rows_.regime])))
      return true;
    Table both(static_cast<int>(a.size()), 2);
    both.set_column(0, a);
    both.set_column(1, b);
    return find_attractors(study_, find.inputs, both).size() == 2;
  }

  // A long transient looks like an attractor. So an orbit that is neither an equilibrium nor a
  // cycle must also keep its regime in a longer run, whose results are then returned. The reference
  // follows every orbit in higher precision.
  [[nodiscard]] std::optional<std::vector<double>> confirmed(
      const Table& inputs, const std::vector<double>& cell) const {
    constexpr double kLonger = 10;
    std::vector<double> later = cell;
    if (!has_exact_values(rows_, cell)) {
      Settings longer = settings_;
      longer.transient = kLonger * (settings_.transient + settings_.duration);
      longer.max_steps *= kLonger;
      later = scanner_.run(longer, inputs).column(0);
      if (later[rows_.regime] != cell[rows_.regime] || !shows_behaviour(later)) return std::nullopt;
    }
    return agrees_with_reference(inputs, cell) ? std::optional(later) : std::nullopt;
  }

  [[nodiscard]] bool agrees_with_reference(const Table& inputs,
                                           const std::vector<double>& cell) const {
    Settings plain = settings_;
    plain.extend = 1;
    plain.keep = 0;
    plain.realisations = std::min(plain.realisations, kReferenceRealisations);
    const std::vector<double> checked = reference_.run(plain, inputs).column(0);
    if (!needs_attractors_) return shows_behaviour(checked);
    if (regime_of(cell[rows_.regime]) == Regime::kCollapsed) {
      return checked[rows_.regime] == cell[rows_.regime] ||
             std::ranges::count(std::span(checked).subspan(rows_.extinct, rows_.n), 1) == rows_.n;
    }
    const std::vector<double> own(cell.begin(), cell.begin() + rows_.orbit);
    return compare_cells(study_, own, checked, Sources::kReference).agreement == Agreement::kAgrees;
  }

  // The reference must bring each point of the cycle to the next, or leave a flow's equilibrium at
  // rest for the time of its fastest rate.
  [[nodiscard]] bool closes_in_reference(const Find& find) const {
    if (!find.cycle) return false;
    const MapCycle& cycle = *find.cycle;
    Table inputs(static_cast<int>(find.inputs.size()), cycle.points.size());
    for (int k = 0; k < cycle.period(); ++k) {
      inputs.set_column(k, find.inputs);
      inputs.set_column(k, values_of(cycle.points[k]), study_.model.parameter_count());
    }
    double fastest = 1 / study_.settings.duration;
    for (const Complex value : cycle.multipliers) fastest = std::max(fastest, std::abs(value));
    const std::array time = {study_.model.flow ? 1 / fastest : 1};
    const Trajectories moved = follow_trajectories(reference_, inputs, time, {});
    Equations equations = equations_[0];
    const RootFinder finder(equations);
    for (int k = 0; k < cycle.period(); ++k) {
      const Eigen::Map<const VectorXd> image(&moved.values[k * moved.columns.size()], rows_.n);
      if (!finder.same(cycle.points[(k + 1) % cycle.period()], image)) return false;
    }
    return true;
  }

  const Study& study_;
  const FindRequest& request_;
  ResultRows rows_;
  std::vector<Species> species_;
  bool needs_attractors_;
  Settings settings_;
  Scanner scanner_, reference_;
  std::vector<Equations> equations_;  // one for each thread, in a search for a rival
  Findings findings_;
};

}  // namespace

const Strings& wanted_names() {
  static const Strings names = {"chaos", "multistability", "extinction", "rival"};
  return names;
}

Findings find_examples(const Study& given, const FindRequest& request) {
  const Model& model = given.model;
  if (given.axes.empty())
    reject("find needs parameters to vary; give --vary name=low:high for each");
  if (request.wanted == Wanted::kExtinction && std::ranges::count(model.positive, true) == 0)
    reject("{} lists no populations, so none can be extinct; add them to 'positive' under [model]",
           model.name);
  if (request.wanted == Wanted::kMultistability || request.wanted == Wanted::kRival)
    require(Feature::kStarts, model);
  if (request.wanted == Wanted::kRival) {
    require(Feature::kEquilibria, model);
    if (model.forced() || !model.events.empty())
      reject(
          "a rival stands beside an equilibrium, and {} has forcing or events; use 'find "
          "multistability'",
          model.name);
  }
  for (const Species& each : species_of(model)) {
    const auto is_varied = [&](int i) {
      return std::ranges::count(given.axes, model.parameter_count() + i, &Axis::input) > 0;
    };
    if (model.positive[each.variables[0]] && std::ranges::none_of(each.variables, is_varied) &&
        !has_every_species({each}, std::span(given.inputs).subspan(model.parameter_count())))
      reject("{0} starts at 0 and so stays there; give it a positive start with --set {0}=...",
             each.name);
  }
  Study study = given;
  study.settings.follow = Follow::kNone;
  study.settings.precision = Precision::kDouble;
  study.settings.short_clock = false;
  study.settings.starts = study.settings.keep = 0;
  return Finder(study, request).run();
}

}  // namespace lyapscan
