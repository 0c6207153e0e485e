#include "analysis/ecology/invasion.hpp"

#include "base/terminal.hpp"
#include "base/waiting.hpp"
#include "cli/figure.hpp"
#include "cli/json.hpp"
#include "cli/options.hpp"
#include "scan/fields.hpp"

namespace lyapscan::cli {
namespace {

const char* explanation_of(PermanenceReason reason) {
  using enum PermanenceReason;
  switch (reason) {
    case kAllInvaded:
      return "Every community that lacks a species can be invaded, and the invasion graph has no "
             "cycle.";
    case kInvadedUnderChaos:
      return "Every community that lacks a species can be invaded, but one is chaotic, and its "
             "unstable cycles were not tried.";
    case kUninvadable:
      return "A community that lacks a species cannot be invaded.";
    case kRateNearZero:
      return "A rate is within three of its errors of zero.";
    case kCycle:
      return "The invasion graph has a cycle, so the criterion is silent.";
    case kHiddenCommunity:
      return "Some set of species has several attractors, or one that was missed, so not all rates "
             "are known.";
    case kRatioDependent:
      return "Where some species are rare together, their growth depends on their ratio, so the "
             "criterion does not apply.";
    case kUndecidedCommunity:
      break;
  }
  return "The orbit of some set of species is undecided or has no answer; a longer --transient may "
         "help.";
}

// The variables that belong to no species.
Strings environment_of(const Model& model, const std::vector<Species>& species) {
  Strings names = model.state;
  for (const Species& each : species) {
    for (const int i : each.variables) std::erase(names, model.state[i]);
  }
  return names;
}

Json invasion_json(const std::vector<Species>& species, const std::vector<double>& cell) {
  const InvasionRows rows(species.size());
  const auto name_in = [&](const Strings& names, int row) {
    return names[static_cast<int>(cell[row])];
  };
  Json all = {{"species", names_in(species, rows.communities - 1)},
              {"communities", Json::array()},
              {"undecided", Json::array()},
              {"permanent", name_in(permanence_names(), rows.permanent)},
              {"reason", name_in(permanence_reason_names(), rows.reason)}};
  for (int k = 0; k < rows.communities; ++k) {
    const auto presence = static_cast<Presence>(cell[rows.presence + k]);
    Json entry = {{"residents", names_in(species, k)},
                  {"regime", regime_name(cell[rows.regime + k])}};
    if (presence == Presence::kUnknown || presence == Presence::kSingular)
      all["undecided"].push_back(entry);
    if (presence != Presence::kPersists) continue;
    entry["rates"] = entry["errors"] = Json::object();
    for (int i = 0; i < rows.species; ++i) {
      if (has_species(k, i)) continue;
      entry["rates"][species[i].name] = json_number(cell[rows.rate + k * rows.species + i]);
      entry["errors"][species[i].name] = json_number(cell[rows.error + k * rows.species + i]);
    }
    all["communities"].push_back(std::move(entry));
  }
  return all;
}

void print_invasion(const Study& study, const std::vector<Species>& species,
                    const std::vector<double>& cell) {
  const InvasionRows rows(species.size());
  print_out("{}: {} species\n", printable(study.model.name), species.size());
  for (const Species& each : species) {
    Strings stages;
    for (const int i : each.variables) stages.push_back(study.model.state[i]);
    if (stages.size() > 1) print_out("  {} stands for the stages {}\n", each.name, join(stages));
  }
  if (const Strings others = environment_of(study.model, species); !others.empty())
    print_out("  the environment, which is no species: {}\n", join(others));
  print_out("  {:<19} {:<15}{}\n", "residents", "regime", "invasion rates");
  for (int k = 0; k < rows.communities; ++k) {
    const auto presence = static_cast<Presence>(cell[rows.presence + k]);
    if (presence == Presence::kLosesSpecies) continue;
    Strings rates;
    for (int i = 0; i < rows.species && presence == Presence::kPersists; ++i) {
      const int place = k * rows.species + i;
      if (!has_species(k, i))
        rates.push_back(fmt::format("{}: {:.7g} +- {:.1g}", species[i].name,
                                    cell[rows.rate + place], cell[rows.error + place]));
    }
    const std::string line =
        fmt::format("{:<19} {:<15}{}", k == 0 ? "none" : join(names_in(species, k)),
                    regime_name(cell[rows.regime + k]),
                    presence == Presence::kPersists ? join(rates) : "unknown");
    print_out("  {}\n", trim(line));
  }
  print_out("Permanent: {}. {}\n", permanence_names()[static_cast<int>(cell[rows.permanent])],
            explanation_of(static_cast<PermanenceReason>(cell[rows.reason])));
}

int run_invasion_at_point(const Study& study, const Arguments& arguments) {
  for (const char* key : {"plot", "shard"}) {
    if (arguments.has(key)) reject("--{} needs axes; give --axis name=from:to:points", key);
  }
  refuse_csv(arguments, "the result at one point");
  const Outputs outputs(arguments, "invasion", study);
  const std::vector<Species> species = species_for_invasion(study);
  BackendChoice choice = backend_from(arguments);
  if (choice.name == "auto") choice.name = "cpu";  // it is faster for one orbit
  choice.cells = 1;
  Table inputs(static_cast<int>(study.inputs.size()), 1);
  inputs.set_column(0, study.inputs);
  const Table results = [&] {
    const Waiting waiting("following each community");
    return run_cells(*open_invasion(study, choice), inputs);
  }();
  arguments.has("json") ? print_json(invasion_json(species, results.column(0)))
                        : print_invasion(study, species, results.column(0));
  outputs.deliver([&](const Path& path, bool replace) {
    const Schema schema = invasion_schema(species, {});
    const Tiling tiling({}, 1);
    StagedFile staged(path);
    auto file = ResultFile::create(staged.draft(), path, schema, tiling);
    describe_result(file, "invasion", study);
    file.write(schema.fields, tiling[0], results);
    file.set("complete", 1);
    file.close();
    staged.publish(replace);
  });
  return 0;
}

int run_invasion(const Arguments& arguments) {
  constexpr int kStartsAtPoint = 8;  // they cost nothing there, but over axes each is a whole scan
  Study study = study_from(arguments);
  if (study.axes.empty() && study.settings.starts == 0 && !arguments.has("starts"))
    study.settings.starts = kStartsAtPoint;
  if (!study.model.noise.threshold_texts.empty())
    warn({"the extinction thresholds are left out, since an invader is below every threshold"});
  if (study.axes.empty()) return run_invasion_at_point(study, arguments);
  if (!arguments.has("output")) reject("invasion over axes needs a file to write; give --output");
  return run_and_report(invasion_job(study), arguments);
}

}  // namespace

Command invasion_command() {
  return {
      "invasion", "Which species can invade each community, and whether all are permanent",
      "lyapscan invasion vigilance --axis v=0:7.5:400 --axis r=0:1.5:400 -o permanence.h5",
      study_options() + axis_options() +
          output_options("The file to write, as HDF5 or .csv; axes need one",
                         Option::Count::kOptional) +
          plot_option() +
          Options{{"--shard", "I/N", "Compute part I of N, counting from 0, for 'merge'"},
                  {"--starts", "N",
                   "Also start each community from N other states (8 at one point, 0 over axes)"}} +
          box_options() + run_options() + backend_options(),
      run_invasion};
}

}  // namespace lyapscan::cli
