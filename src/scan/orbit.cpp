#include "scan/orbit.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <future>
#include <utility>

#include "base/interrupt.hpp"
#include "base/waiting.hpp"
#include "io/csv.hpp"
#include "io/memory_result.hpp"
#include "scan/fields.hpp"
#include "scan/trajectory.hpp"
#include "scan/window_statistics.hpp"
#include "study/pasted_power.hpp"

namespace lyapscan {
namespace {

std::vector<double> inputs_from(const Study& study, const std::string& start) {
  const Place place = {"--start " + start};
  std::vector<double> inputs = study.inputs;
  for (const auto& assignment : split_text(plain_formula(start, place), ',')) {
    const auto sides = split_text(assignment, '=');
    if (sides.size() != 2) reject(place, "write name=value for each variable, with commas between");
    const std::string name(trim(sides[0]));
    const int i = variable_index(study.model, name, place);
    inputs[study.model.parameter_count() + i] =
        parse_number({sides[1], place}, "the initial value of " + name);
  }
  return inputs;
}

Settings without_extension(Settings settings) {
  settings.keep = settings.starts = 0;
  settings.follow = Follow::kNone;
  settings.trace = false;
  settings.extend = 1;
  return settings;
}

Table run_orbits(const char* what, const Scanner& scanner, const Settings& settings,
                 const Table& inputs, const OnProgress& progress) {
  Waiting waiting(what);
  return scanner.run(settings, inputs, [&](double done) {
    waiting.set_done(done);
    if (progress) progress(done);
  });
}

}  // namespace

int Orbits::usual_samples(const Study& study) {
  constexpr double kMostSteps = 1e6;
  constexpr int kFlowSamples = 100'000;
  return study.model.flow ? kFlowSamples
                          : static_cast<int>(std::min(study.settings.duration, kMostSteps));
}

Orbits::Orbits(Study study, const Strings& starts, int samples, const BackendChoice& choice,
               std::vector<double> times, const OnProgress& progress)
    : study_(std::move(study)),
      inputs_(static_cast<int>(study_.inputs.size()), std::max<std::size_t>(starts.size(), 1)) {
  inputs_.set_column(0, study_.inputs);
  for (std::size_t i = 0; i < starts.size(); ++i)
    inputs_.set_column(i, inputs_from(study_, starts[i]));
  study_.inputs = inputs_.column(0);

  // A CPU is faster for a few orbits.
  BackendChoice where = choice;
  if (where.name == "auto") where.name = "cpu";
  backend_ = where.name;
  where.cells = static_cast<double>(2 * inputs_.columns());
  const Scanner scanner(study_, where);
  // With noise the summary is of many realisations, and no run is extended.
  const bool is_random = rows_of(study_.model).random;
  // A run without extensions shows whether there was one. A second core can make it meanwhile.
  std::atomic<bool> is_unwanted = false;
  std::future<Table> unextended;
  const auto give_up = [](std::atomic<bool>* flag) { *flag = true; };
  const std::unique_ptr<std::atomic<bool>, decltype(give_up)> on_leaving(&is_unwanted, give_up);
  if (!is_random && study_.settings.extend > 1) {
    const auto launch = where.thread_count() > 1 ? std::launch::async : std::launch::deferred;
    unextended = std::async(launch, [&, once = without_extension(study_.settings)] {
      return scanner.run(once, inputs_, [&](double /*done*/) {
        if (is_unwanted) throw Interrupted("stopped");
      });
    });
  }
  follow(times.empty() ? samples : 0, scanner, progress);
  if (unextended.valid()) note_extensions(unextended.get());
  if (!times.empty()) {
    times_ = std::move(times);
    add_points_at_times(scanner, progress);
    return;
  }
  if (is_random) return;
  // A user who discards no transient wants to know what the orbit does from its start, so an
  // extension must not hide that even if no file is written.
  const bool needs_trajectory = samples == 0 && study_.settings.transient == 0 &&
                                std::ranges::any_of(notes_, &Notes::extended);
  if (needs_trajectory) add_trajectory(usual_samples(study_), scanner, progress);
  if (study_.settings.trace) describe_trajectories(needs_trajectory);
}

Orbits::Orbits(Study study, int samples, const Scanner& scanner, const OnProgress& progress)
    : study_(std::move(study)),
      inputs_(static_cast<int>(study_.inputs.size()), 1),
      backend_(scanner.backend(study_.settings)->info().name) {
  inputs_.set_column(0, study_.inputs);
  follow(samples, scanner, progress);
}

void Orbits::follow(int samples, const Scanner& scanner, const OnProgress& progress) {
  study_.settings.keep = study_.settings.starts = 0;
  study_.settings.settle = 0;
  study_.settings.follow = Follow::kNone;
  const bool is_random = rows_of(study_.model).random;
  results_ = run_orbits(is_random ? "following the realisations" : "following the orbit", scanner,
                        study_.settings, inputs_, progress);
  notes_.resize(results_.columns());
  if (samples > 0) add_trajectory(samples, scanner, progress);
}

// The trajectory is that of the study's window, with no early exit and no extension. The rest of
// the results stays that of a scan's cell, bit for bit.
void Orbits::add_trajectory(int samples, const Scanner& scanner, const OnProgress& progress) {
  study_.settings.keep = samples;
  study_.settings.trace = true;
  const Table summary = std::exchange(results_, run_orbits("recording the trajectory", scanner,
                                                           study_.settings, inputs_, progress));
  std::ranges::copy(summary.values(), results_.values().begin());
  times_ = scan_schema(study_, {}).others.back().values;
}

void Orbits::add_points_at_times(const Scanner& scanner, const OnProgress& progress) {
  const Waiting waiting("recording the trajectory");
  const ResultRows rows = rows_of(study_.model);
  const Trajectories found = follow_trajectories(scanner, inputs_, times_, progress);
  const Table summary = std::exchange(
      results_, Table(rows.orbit + static_cast<int>(times_.size()) * rows.n, inputs_.columns()));
  std::ranges::copy(summary.values(), results_.values().begin());
  const double* point = found.values.data();
  for (std::size_t start = 0; start < inputs_.columns(); ++start) {
    for (int row = rows.orbit; row < results_.rows(); row += rows.n, point += found.columns.size())
      results_.set_column(start, {point, point + rows.n}, row);
  }
}

void Orbits::note_extensions(const Table& first) {
  const ResultRows rows = rows_of(study_.model);
  const auto same = [](double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); };
  for (std::size_t start = 0; start < notes_.size(); ++start) {
    notes_[start].extended =
        regime_of(first(rows.regime, start)) == Regime::kUndecided &&
        !std::ranges::equal(first.column(start), results_.column(start, 0, first.rows()), same);
  }
}

void Orbits::describe_trajectories(bool only_extended) {
  const ResultRows rows = rows_of(study_.model);
  for (std::size_t start = 0; start < notes_.size(); ++start) {
    std::vector<double> column = results_.column(start);
    if (only_extended && !notes_[start].extended) continue;
    if (!has_answer(regime_of(column[rows.regime]))) continue;
    const auto window = with_sample_statistics(study_, inputs_.column(start), times_, column);
    if (notes_[start].extended || leaves_range(rows, window, column)) {
      notes_[start].attractor = std::exchange(column, window);
    } else {
      std::copy_n(&window[rows.last], rows.n, &column[rows.last]);
    }
    results_.set_column(start, column);
  }
}

std::string Orbits::csv() const {
  const Model& model = study_.model;
  const ResultRows rows = rows_of(model);
  const bool several = results_.columns() > 1;
  const Strings columns = trajectory_columns(model);
  std::string text = (several ? "start," : "") +
                     std::string(index_of(model.state, "t") ? "time," : "t,") + join(columns, ",") +
                     "\n";
  // The window's points come after its start. If that is time 0, the initial state goes before
  // them.
  const Settings& settings = study_.settings;
  const bool adds_start =
      settings.trace && settings.transient == 0 && (model.flow || times_[0] == 1);
  for (std::size_t start = 0; start < results_.columns(); ++start) {
    Observables observables(model, inputs_.column(start));
    const auto add_line = [&](double time, std::vector<double> values) {
      values.resize(columns.size());
      observables.compute(values.data(), time, values.data() + rows.n);
      if (several) text += fmt::format("{},", start + 1);
      text += fmt::format("{},{}\n", time, fmt::join(values, ","));
    };
    if (adds_start) add_line(0, inputs_.column(start, model.parameter_count(), rows.n));
    for (int s = 0; s < std::ssize(times_); ++s)
      add_line(times_[s], results_.column(start, rows.orbit + s * rows.n, rows.n));
  }
  return text;
}

Schema Orbits::schema() const {
  std::vector<Dimension> axes;
  if (results_.columns() > 1) axes.push_back(Dimension::counting("start", results_.columns()));
  Study traced = study_;
  traced.settings.trace = true;
  traced.settings.keep = static_cast<int>(times_.size());
  Schema schema = scan_schema(traced, axes);
  if (!times_.empty()) schema.others.back().values = times_;
  return schema;
}

Tiling Orbits::tiling() const {
  const std::size_t starts = results_.columns();
  return {starts > 1 ? std::vector{starts} : std::vector<std::size_t>(), starts};
}

void Orbits::fill(ResultWriter& result) const {
  const Tile all = tiling()[0];
  const auto add = [&](const Field& field, const Table& values) {
    result.add(field);
    result.write(std::array{field}, all, values);
  };
  describe_result(result, "orbit", study_);
  result.set("backend", backend_);
  result.set("complete", 1);
  result.write(schema().fields, all, results_);
  add({"state_initial", "initial state", study_.model.parameter_count(), {"state"}}, inputs_);

  const ResultRows rows = rows_of(study_.model);
  const auto samples = static_cast<int>(times_.size());
  if (rows.m == 0 || samples == 0) return;
  Table observed(samples * rows.m, results_.columns());
  std::vector<double> values(rows.m);
  for (std::size_t start = 0; start < results_.columns(); ++start) {
    Observables observables(study_.model, inputs_.column(start));
    for (int s = 0; s < samples; ++s) {
      observables.compute(results_.column(start, rows.orbit + s * rows.n, rows.n).data(), times_[s],
                          values.data());
      observed.set_column(start, values, s * rows.m);
    }
  }
  add({"observed_orbit", "observables along the orbit", 0, {"sample", "observable"}}, observed);
}

void Orbits::write(const Path& path, bool replace, const Annotate& annotate) const {
  const Waiting waiting("writing the trajectory");
  if (is_csv(path) || lower_case(path.extension().string()) == ".txt")
    return write_file(path, csv(), replace);
  StagedFile staged(path);
  auto file = ResultFile::create(staged.draft(), path, schema(), tiling());
  fill(file);
  annotate(file);
  file.close();
  staged.publish(replace);
}

Dataset Orbits::dataset(const Annotate& annotate) const {
  MemoryResult result(schema());
  fill(result);
  annotate(result);
  return result.take();
}

}  // namespace lyapscan
