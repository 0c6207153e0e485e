#include "cli/options.hpp"

#include <algorithm>

#include "base/interrupt.hpp"
#include "base/limits.hpp"
#include "base/waiting.hpp"
#include "cli/figure.hpp"
#include "cli/json.hpp"
#include "cli/progress.hpp"
#include "cli/report.hpp"
#include "io/csv.hpp"
#include "scan/attractor_labels.hpp"
#include "study/settings.hpp"

namespace lyapscan::cli {

using enum Option::Count;

double Arguments::whole(const std::string& key, double otherwise, double least, double most) const {
  return has(key) ? parse_whole({text(key), {"--" + key}}, "the value", least, most) : otherwise;
}

Options study_options() {
  return {{"study", "STUDY",
           "A study file, an XPPAUT .ode file, a shipped name, or an earlier result", kRequired},
          {"--set", "NAME=VALUE", "A parameter or an initial value; repeatable", kRepeated}};
}

Options axis_options() {
  return {
      {"--axis", "NAME=FROM:TO:POINTS[:log]",
       "An axis, or with NAME=A,B,... one of listed values; repeatable; replaces the study's axes",
       kRepeated},
      {"--points", "FILE.csv",
       "Instead of axes: one cell for each row of a table of parameters or initial values"},
      {"--vary", "NAME=LOW:HIGH[:log]",
       "Instead of axes: a range of an evenly spread sample; repeatable", kRepeated},
      {"--samples", "N", "The number of points of that sample (4096)"}};
}

Options box_options() {
  return {{"--box", "NAME=LOW:HIGH", "Where to look in a state variable; repeatable", kRepeated}};
}

Options time_option() {
  return {
      {"--time,--hold-time", "T", "Hold t at this value, as a parameter that can also be an axis"}};
}

Options orbit_options() {
  return {
      {"--transient", "N", "Steps, or time, to discard (10000 steps; flows by their time scale)"},
      {"--duration", "N", "Steps, or time, to measure after that (40000 steps; flows likewise)"},
      {"--extend", "N", "An undecided cell doubles its run, up to N times the length (16)"},
      {"--max-period", "N", "The longest period to look for (10000; flows 1024)"},
      {"--keep", "N", "Store the last N points of each orbit (a flow's last maxima)"},
      {"--exponents", "K",
       "Compute only the K largest (all; with a delay, the variables and two more)"},
      {"--history-points", "N",
       "With a delay: the steps of its past that a cell first has room for"},
      {"--realisations", "N", "With noise: the runs of each cell (1)"},
      {"--seed", "N", "Chooses the noise, the states of --starts, and the points of --vary (0)"},
      {"--extinction", "NAME=X", "The threshold at which a variable is extinct; repeatable",
       kRepeated},
      {"--precision", "double|mixed|single",
       "The arithmetic; mixed measures chaos in single precision (double)"},
      {"--target-error", "X",
       "Stop a chaotic cell once its largest exponent has this standard error (off)"},
      {"--settle", "X",
       "Also give the time from which an orbit stays within this fraction of its attractor (off)"},
      {"--early-exit", "true|false", "Stop a cell once it is on a stable cycle (true)"},
      {"--keep-at", "default|forcing", "With forcing, keep one point each period instead"},
      {"--spike-variable", "NAME",
       "Flows: the variable whose maxima are counted and kept (the first)"},
      {"--spike-threshold", "X", "Flows: count its rises through this value instead"},
      {"--method", "auto|dopri5|rodas4|rk4",
       "Flows: explicit, implicit or fixed steps (auto: Taylor's method or dopri5, and rodas4 "
       "where it is stiff)"},
      {"--tolerance", "X", "Flows: the relative error of a step (1e-7)"},
      {"--step", "H", "Flows: the step of rk4, or of a cell with noise"},
      {"--time-hint", "T", "Flows: the least length of a run that is fitted to the time scale"},
      {"--max-steps", "N", "Flows: the steps after which a cell counts as stiff (1e7)"}};
}

Options run_options() {
  Options options = orbit_options();
  std::erase_if(options, [](const Option& option) {
    return index_of({"keep", "keep-at", "exponents", "extinction", "precision", "target-error",
                     "settle", "spike-variable", "spike-threshold"},
                    option.key())
        .has_value();
  });
  return options;
}

Options cpu_options() {
  return {{"--isa", "auto|scalar|avx2|avx512", "The CPU's instruction set; all give the same bits"},
          {"--threads", "N", "CPU threads (all that are available)"}};
}

Options backend_options() {
  return Options{{"--backend", "auto|cuda|cpu|reference",
                  "Where to compute (auto: the GPUs or the CPU, whichever should be quicker)"}} +
         cpu_options();
}

Options threads_option() { return {{"--threads", "N", "The most CPU threads"}}; }

Options output_options(const std::string& help, Option::Count count) {
  return {{"-o,--output", "FILE", help, count}, {"--force", "", "Replace an existing output"}};
}

Options start_options() {
  return Options{{"--follow", "up|down|both",
                  "One axis: start each cell where the one before it ended, to show hysteresis"},
                 {"--starts", "N",
                  "Also try N seeded initial states a cell, and count the attractors"}} +
         box_options();
}

Options grid_options() {
  return study_options() + axis_options() +
         output_options("The file to write, as HDF5 or .csv", kRequired) + plot_option() +
         Options{{"--shard", "I/N", "Compute part I of N, counting from 0, for 'merge'"}};
}

namespace {

void write_table(const Job& job, const Path& result, const Path& table, bool replace) {
  const Waiting waiting("writing the table");
  const auto file = ResultFile::open(result);
  Schema schema = job.schema;
  // The basins are numbered only once the whole grid is there, so the job does not list them.
  if (file.has("basin")) schema.fields.push_back({"basin", "", schema.rows++});
  if (file.has("basin_label") && job.study.settings.starts > 0) {
    schema.fields.push_back(label_field(schema.rows));
    schema.rows += schema.rows_in(schema.fields.back());
  }
  write_grid_csv(file, schema, table, replace);
}

}  // namespace

Overrides overrides_from(const Arguments& arguments, Axes axes, const char* box_table) {
  Overrides overrides = overrides_of(arguments.given);
  overrides.box_table = box_table;
  overrides.ignore_axes = axes == Axes::kIgnored;
  overrides.for_equilibria = overrides.box_table == "search";
  for (auto& spec : overrides.axes) {
    auto parts = split_text(spec, ':');
    if (axes == Axes::kRanges && (parts.size() == 2 || (parts.size() == 3 && parts[2] == "log")))
      parts.insert(parts.begin() + 2, "2");
    spec = join(parts, ":");
  }
  return overrides;
}

Study study_from(const Arguments& arguments, Axes axes, const char* box_table) {
  Study study = load_study(arguments.text("study"), overrides_from(arguments, axes, box_table));
  warn(study.warnings);
  warn(warnings_of_missed_events(study));
  return study;
}

BackendChoice backend_from(const Arguments& arguments) {
  BackendChoice choice = {arguments.text("backend", "auto"), arguments.text("isa", "auto"),
                          static_cast<int>(arguments.whole("threads", 0, 1, limits::kThreads))};
  choice.check();
  return choice;
}

void refuse_csv(const Arguments& arguments, const std::string& what) {
  if (!is_csv(arguments.text("output"))) return;
  reject("--output {}: {} is written only as HDF5, so give it a name that ends in .h5",
         arguments.text("output"), what);
}

int run_and_report(const Job& job, const Arguments& arguments) {
  // A table cannot be resumed, drawn or validated, so the HDF5 result is kept beside it.
  const Path table = is_csv(arguments.text("output")) ? arguments.text("output") : "";
  const Path output = arguments.text("output") + (table.empty() ? "" : ".h5");
  const RunOptions options = {backend_from(arguments), Shard::parse(arguments.text("shard", "0/1")),
                              arguments.has("force")};
  if (options.shard.count > 1) refuse_csv(arguments, "a shard");
  const bool has_table =
      !table.empty() && !options.force && exists(table) && is_finished(job, output, options);
  if (!table.empty() && !has_table) check_output(table, options.force);
  const PlotOption plot(arguments, job.problem);
  plot.check(arguments.has("plot") && is_finished(job, output, options));
  GracefulStop::set_ending({.error = "interrupted; the same command carries on from here"});
  {
    Progress progress(job.study.model.name, "computing the cells", arguments.has("quiet"));
    if (!run_job(job, output, options, progress)) {
      progress.say(output.string() +
                   " already holds this result; pass --force to compute it again");
    }
  }
  if (!table.empty() && !has_table) write_table(job, output, table, options.force);
  print_result(output, arguments.has("json"), false, &job.study);
  plot.draw(output);
  return 0;
}

}  // namespace lyapscan::cli
