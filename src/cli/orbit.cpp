#include "scan/orbit.hpp"

#include "analysis/ecology/absent_species.hpp"
#include "analysis/equilibria/portrait.hpp"
#include "base/terminal.hpp"
#include "cli/figure.hpp"
#include "cli/json.hpp"
#include "cli/options.hpp"
#include "cli/report.hpp"
#include "scan/deepening_dips.hpp"
#include "scan/few_laps.hpp"
#include "scan/fields.hpp"
#include "scan/rare_variables.hpp"
#include "scan/settling.hpp"
#include "scan/trajectory.hpp"
#include "study/table_range.hpp"

namespace lyapscan::cli {
namespace {

// One column of results, by name.
struct OrbitSummary {
  const Orbits& orbits;
  std::size_t start;
  std::optional<AbsentSpecies> without;
  std::optional<double> settling_time;
  const Model& model = orbits.study().model;
  ResultRows rows = rows_of(model);

  [[nodiscard]] double value(int row) const { return orbits.results()(row, start); }
  [[nodiscard]] std::vector<double> vector(int row) const {
    return orbits.results().column(start, row, rows.n);
  }
  [[nodiscard]] std::vector<double> exponents(int row) const {
    return orbits.results().column(start, row, rows.exponents);
  }
  [[nodiscard]] std::vector<double> initial() const {
    return orbits.inputs().column(start, model.parameter_count(), rows.n);
  }

  [[nodiscard]] Json json() const {
    Json about = {{"model", model.name},
                  {"parameters", json_named(model.parameters, orbits.study().inputs)},
                  {"initial", json_named(model.state, initial())},
                  {"regime", regime_name(value(rows.regime))},
                  {"period", static_cast<int>(value(rows.period))},
                  {"forcing_cycles", static_cast<int>(value(rows.forcing_cycles))},
                  {"undecided_reason", undecided_reason()},
                  {"rotation_number", json_number(value(rows.rotation))},
                  {"lyapunov_max", json_number(value(rows.spectrum))},
                  {"lyapunov_spectrum", json_numbers(exponents(rows.spectrum))},
                  {"lyapunov_error", json_number(value(rows.error))},
                  {"kaplan_yorke", json_number(value(rows.dimension))},
                  {"spectrum_class",
                   spectrum_class_names()[static_cast<std::size_t>(value(rows.spectrum_class))]},
                  {"extinct", extinct()},
                  {"extended", orbits.was_extended(start)}};
    if (model.flow) about["cycle_time"] = json_number(value(rows.cycle_time));
    if (has_unresolved_exponents())
      about["resolved_exponents"] = static_cast<int>(value(rows.resolved));
    for (const auto& [key, row] : statistics())
      about[std::string("state_") + key] = json_named(model.state, vector(row));
    for (const auto& [key, row] : observed())
      about[std::string("observed_") + key] = json_named(observables(), of_observables(row));
    for (const auto& [key, values] : of_attractor())
      about[std::string("attractor_") + key] = json_named(model.state, values);
    if (settling_time) about["settling_time"] = json_number(*settling_time);
    if (without) about.update(absent_json(*without));
    if (!rows.random) return about;
    about["lyapunov_spectrum_error"] = json_numbers(exponents(rows.spectrum_error));
    about["state_mean_error"] = json_named(model.state, vector(rows.mean_error));
    if (rows.m > 0)
      about["observed_mean_error"] = json_named(observables(), of_observables(rows.observed_error));
    about["escape_probability"] = json_number(value(rows.escape));
    if (model.noise.threshold_texts.empty()) return about;
    for (const auto& [key, row] : {std::pair("extinction_probability", rows.extinction),
                                   std::pair("extinction_probability_error", rows.extinction_error),
                                   std::pair("extinction_time", rows.extinction_time),
                                   std::pair("extinction_time_error", rows.extinction_time_error)})
      about[key] = json_named(model.state, vector(row));
    return about;
  }

  static void line(const char* key, const std::string& text) {
    print_out("  {:<12}{}\n", key, text);
  }

  static Json absent_json(const AbsentSpecies& found) {
    Json about = {{"absent", found.absent},
                  {"invasion_rates", json_named(found.absent, found.rates)},
                  {"invasion_rate_errors", json_named(found.absent, found.errors)},
                  {"residents", {{"species", found.residents}}}};
    if (!found.alone) return about;
    const ResultRows own = rows_of(found.alone->model);
    const std::span<const double> cell = found.results;
    about["residents"].update(
        {{"regime", regime_name(cell[own.regime])},
         {"period", static_cast<int>(cell[own.period])},
         {"lyapunov_spectrum", json_numbers(cell.subspan(own.spectrum, own.exponents))},
         {"kaplan_yorke", json_number(cell[own.dimension])}});
    return about;
  }

  // The regime and the exponents are those of the residents. The orbit's own also count the
  // directions of the absent species, in which it never moves.
  void print_residents(const AbsentSpecies& found, const Study& alone) const {
    const ResultRows own = rows_of(alone.model);
    const std::span<const double> cell = found.results;
    line("regime", regime_name(cell[own.regime]) + " (of the residents)");
    if (rows.random) print_escapes_and_extinctions();
    print_settling();
    if (cell[own.period] > 0) line("period", fmt::format("{}", cell[own.period]));
    if (cell[own.cycle_time] > 0) line("cycle time", fmt::format("{:.7g}", cell[own.cycle_time]));
    if (!has_answer(regime_of(cell[own.regime]))) return;
    line("exponents", text_numbers(cell.subspan(own.spectrum, own.exponents)));
    line("dimension", fmt::format("{:.5g}", cell[own.dimension]));
    for (const auto& [key, row] : statistics()) line(key, text_named(model.state, vector(row)));
    for (const auto& [key, row] : observed())
      line(key, text_named(observables(), of_observables(row)));
    if (cell[own.regime] == value(rows.regime)) return;
    line("in a scan", regime_name(value(rows.regime)) +
                          ", since a scan also counts the invasion rates as exponents");
  }

  void print_settling() const {
    if (settling_time && *settling_time >= 0)
      line("settled", fmt::format("from t = {:.6g}", *settling_time));
  }

  static void print_absent(const AbsentSpecies& found) {
    line("absent", join(found.absent) + " (at 0 from the start)");
    for (std::size_t k = 0; k < found.absent.size(); ++k) {
      line("invasion", std::isnan(found.rates[k])
                           ? "the rate of " + found.absent[k] + " is unknown"
                           : fmt::format("{} would grow at the rate {:.7g} +- {:.1g}",
                                         found.absent[k], found.rates[k], found.errors[k]));
    }
  }

  void print_escapes_and_extinctions() const {
    const Settings& settings = orbits.study().settings;
    if (value(rows.escape) > 0)
      line("escaped", fmt::format("{:.4g} of the realisations", value(rows.escape)));
    for (const auto& [name, threshold] : model.noise.threshold_texts) {
      const int i = variable_index(model, name, {});
      const auto with_error = [&](int row, int error_row) {
        const double error = value(error_row + i);
        return fmt::format("{:.5g}", value(row + i)) +
               (error > 0 ? fmt::format(" +- {:.2g}", error) : "");
      };
      std::string text = fmt::format("{} <= {} by t = {:g}: ", name, threshold,
                                     settings.transient + settings.duration);
      text += value(rows.extinction + i) >= 0
                  ? "probability " + with_error(rows.extinction, rows.extinction_error)
                  : "unknown, since some realisations escaped above it";
      if (value(rows.extinction_time + i) >= 0)
        text +=
            ", at a mean time of " + with_error(rows.extinction_time, rows.extinction_time_error);
      line("extinction", text);
    }
  }

  void print_extension() const {
    const Settings& settings = orbits.study().settings;
    const double end = settings.transient + settings.duration;
    const bool has_both = !orbits.attractor(start).empty();
    if (orbits.was_extended(start)) {
      line("extended",
           fmt::format("the run went on beyond t = {:g}, and {} come from that later part", end,
                       has_both ? "the regime and the exponents" : "all these figures"));
    }
    if (has_both) {
      line("window",
           fmt::format("mean, min, max and final are those of the trajectory up to t = {:g}; "
                       "the later ones are where it settles",
                       end));
    }
  }

  [[nodiscard]] std::vector<std::pair<const char*, std::vector<double>>> of_attractor() const {
    const std::vector<double>& column = orbits.attractor(start);
    if (column.empty()) return {};
    const auto from = [&](int row) { return std::vector(&column[row], &column[row] + rows.n); };
    return {{"mean", from(rows.mean)}, {"min", from(rows.lowest)}, {"max", from(rows.highest)}};
  }

  void print() const {
    const auto regime = regime_name(value(rows.regime));
    const double extension = extension_for_deepening_dips(orbits.study(), orbits.results(), start);
    const std::string advice =
        regime == "undecided"
            ? undecided_reason() + ": " + advice_for_undecided(undecided_reason(), extension)
            : advice_for_regime(regime);
    print_out("{} from {}\n", model.name, text_named(model.state, initial()));
    if (without) print_absent(*without);
    if (without && without->alone) return print_residents(*without, *without->alone);
    line("regime", regime + (advice.empty() ? "" : " (" + advice + ")"));
    if (!extinct().empty()) line("extinct", join(extinct()));
    if (rows.random) print_escapes_and_extinctions();
    if (!has_answer(regime_of(value(rows.regime))) ||
        has_lost_digits(rows, orbits.results().column(start)))
      return;
    print_extension();
    if (value(rows.period) > 0) line("period", fmt::format("{}", value(rows.period)));
    if (const double cycles = value(rows.forcing_cycles); cycles > 0)
      line("forcing", fmt::format("{} period{} a cycle", cycles, cycles == 1 ? "" : "s"));
    print_settling();
    if (value(rows.cycle_time) > 0)
      line("cycle time", fmt::format("{:.7g}", value(rows.cycle_time)));
    if (const double rotation = value(rows.rotation); rotation >= 0)
      line("rotation", fmt::format("{:.{}g}", rotation, model.flow ? 6 : 10));
    line("exponents",
         text_numbers(exponents(rows.spectrum)) +
             (value(rows.error) > 0 ? fmt::format(" (the largest +- {:.2g})", value(rows.error))
                                    : ""));
    if (has_unresolved_exponents())
      line("", fmt::format("only the first {} can be trusted: rounding or the step hides the rest",
                           value(rows.resolved)));
    line("dimension", value(rows.dimension) >= 0 ? fmt::format("{:.5g}", value(rows.dimension))
                      : value(rows.resolved) < rows.exponents
                          ? "NaN: too few exponents can be trusted to give it"
                          : "NaN: too few exponents to give it; raise --exponents");
    for (const auto& [key, row] : statistics()) line(key, text_named(model.state, vector(row)));
    for (const auto& [key, row] : observed())
      line(key, text_named(observables(), of_observables(row)));
    for (const auto& [key, values] : of_attractor())
      line((std::string("later ") + key).c_str(), text_named(model.state, values));
    if (!rows.random || !(value(rows.mean_error) > 0)) return;
    line("means +-",
         text_named(model.state, vector(rows.mean_error)) +
             (rows.m > 0 ? ", " + text_named(observables(), of_observables(rows.observed_error))
                         : ""));
  }

  [[nodiscard]] bool has_unresolved_exponents() const {
    return (!model.flow || model.is_matrix_free()) && value(rows.resolved) < rows.exponents;
  }

  [[nodiscard]] const std::string& undecided_reason() const {
    return doubt_names()[static_cast<std::size_t>(value(rows.doubt))];
  }

  [[nodiscard]] Strings observables() const {
    Strings names;
    for (const auto& [name, formula] : model.observable_texts) names.push_back(name);
    return names;
  }
  [[nodiscard]] std::vector<double> of_observables(int row) const {
    return orbits.results().column(start, row, rows.m);
  }
  [[nodiscard]] std::vector<std::pair<const char*, int>> observed() const {
    if (rows.m == 0) return {};
    return {{"mean", rows.observed_mean}, {"min", rows.observed_min}, {"max", rows.observed_max}};
  }

  [[nodiscard]] std::array<std::pair<const char*, int>, 4> statistics() const {
    return {
        {{"mean", rows.mean}, {"min", rows.lowest}, {"max", rows.highest}, {"final", rows.last}}};
  }

  [[nodiscard]] Strings extinct() const {
    Strings names;
    for (int i = 0; i < rows.n; ++i) {
      if (value(rows.extinct + i) != 0) names.push_back(model.state[i]);
    }
    return names;
  }
};

std::optional<double> settling_time_of(const Study& study, BackendChoice choice) {
  if (study.settings.settle == 0) return std::nullopt;
  if (choice.name != "reference") choice.name = "cpu";
  choice.cells = 1;
  const Scanner scanner(study, choice);
  Table inputs(static_cast<int>(study.inputs.size()), 1);
  inputs.set_column(0, study.inputs);
  return settling_times(scanner, study, inputs, scanner.run(study.settings, inputs),
                        [](double /*done*/) {})[0];
}

int run_orbit(const Arguments& arguments) {
  const Study study = study_from(arguments, Axes::kIgnored);
  const Outputs outputs(arguments, "orbit", study);
  if (arguments.has("times") && !outputs.wanted())
    reject("--times chooses the points that are written, so it needs --output or --plot");
  const int samples = Orbits::samples_for(study, arguments.has("keep"));
  const Orbits orbits(
      study, arguments.all("start"), outputs.wanted() ? samples : 0, backend_from(arguments),
      arguments.has("times") ? parse_times(arguments.text("times")) : std::vector<double>());
  outputs.deliver([&](const Path& path, bool replace) {
    orbits.write(path, replace, [&](ResultWriter& file) {
      add_portrait(file, orbits);
      add_absent_species(file, orbits, backend_from(arguments));
    });
  });

  Json all = Json::array();
  for (std::size_t start = 0; start < orbits.results().columns(); ++start) {
    Study own = study;
    own.inputs = orbits.inputs().column(start);
    const OrbitSummary summary = {orbits, start,
                                  follow_without_absent_species(own, backend_from(arguments)),
                                  settling_time_of(own, backend_from(arguments))};
    all.push_back(summary.json());
    RareVariables rare(study);
    rare.look_at(orbits.results(), start);
    Strings warnings = {rare.warning(),
                        warning_of_few_laps(has_few_laps(study, orbits.results(), start) ? 1 : 0),
                        warning_of_short_tables(study)};
    std::erase(warnings, "");
    if (!warnings.empty()) all.back()["warnings"] = warnings;
    if (arguments.has("json")) continue;
    summary.print();
    for (const std::string& warning : warnings) OrbitSummary::line("warning", warning);
  }
  if (arguments.has("json")) print_json(all.size() == 1 ? all[0] : Json{{"orbits", all}});
  return 0;
}

}  // namespace

Command orbit_command() {
  return {"orbit", "One orbit: its regime, exponents and range, and with -o its trajectory",
          "lyapscan orbit vigilance --set v=1.5 -o orbit.csv",
          study_options() +
              Options{{"--start", "X=A,Y=B", "An initial state; repeat it for several orbits",
                       Option::Count::kRepeated},
                      {"--times", "A,B,...|FROM:TO:POINTS|FILE.csv",
                       "Write the trajectory at these times, which count from the initial state"}} +
              output_options("The trajectory after the transient, as HDF5 or .csv",
                             Option::Count::kOptional) +
              plot_option() + orbit_options() + backend_options(),
          run_orbit};
}

}  // namespace lyapscan::cli
