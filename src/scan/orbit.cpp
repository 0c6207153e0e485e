#include "scan/orbit.hpp"

#include <algorithm>
#include <cmath>
#include <future>
#include <utility>

#include "base/waiting.hpp"
#include "io/csv.hpp"
#include "scan/fields.hpp"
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

Orbits::Orbits(Study study, const Strings& starts, int samples, const BackendChoice& choice)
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
  std::future<Table> unextended;
  if (!is_random && study_.settings.extend > 1) {
    const auto launch = where.thread_count() > 1 ? std::launch::async : std::launch::deferred;
    unextended = std::async(launch, [&, once = without_extension(study_.settings)] {
      return scanner.run(once, inputs_);
    });
  }
  follow(samples, scanner, {});
  if (is_random) return;
  if (unextended.valid()) note_extensions(unextended.get());
  // A user who discards no transient wants to know what the orbit does from its start, so an
  // extension must not hide that even if no file is written.
  const bool needs_trajectory = samples == 0 && study_.settings.transient == 0 &&
                                std::ranges::any_of(notes_, &Notes::extended);
  if (needs_trajectory) add_trajectory(usual_samples(study_), scanner, {});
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
  const std::vector<double> times = scan_schema(study_, {}).others.back().values;
  for (std::size_t start = 0; start < notes_.size(); ++start) {
    std::vector<double> column = results_.column(start);
    if (only_extended && !notes_[start].extended) continue;
    if (!has_answer(regime_of(column[rows.regime]))) continue;
    const auto window = with_sample_statistics(study_, inputs_.column(start), times, column);
    if (notes_[start].extended || leaves_range(rows, window, column)) {
      notes_[start].attractor = std::exchange(column, window);
    } else {
      std::copy_n(&window[rows.last], rows.n, &column[rows.last]);
    }
    results_.set_column(start, column);
  }
}

std::string Orbits::csv(const Schema& schema) const {
  const int n = study_.model.dimension();
  const bool several = results_.columns() > 1;
  std::string text = (several ? "start," : "") +
                     std::string(index_of(study_.model.state, "t") ? "time," : "t,") +
                     join(study_.model.state, ",") + "\n";
  for (std::size_t start = 0; start < results_.columns(); ++start) {
    for (int s = 0; s < study_.settings.keep; ++s) {
      if (several) text += fmt::format("{},", start + 1);
      text += fmt::format("{}", schema.others.back().values[s]);
      for (int i = 0; i < n; ++i)
        text += fmt::format(",{}", results_(rows_of(study_.model).orbit + s * n + i, start));
      text += '\n';
    }
  }
  return text;
}

void Orbits::write(const Path& path, bool replace,
                   const std::function<void(ResultFile&)>& annotate) const {
  const Waiting waiting("writing the trajectory");
  std::vector<Dimension> axes;
  std::vector<std::size_t> shape;
  if (results_.columns() > 1) {
    axes.push_back(Dimension::counting("start", results_.columns()));
    shape.push_back(results_.columns());
  }
  const Schema schema = scan_schema(study_, axes);
  if (is_csv(path) || lower_case(path.extension().string()) == ".txt")
    return write_file(path, csv(schema), replace);

  StagedFile staged(path);
  const Tiling whole(shape, results_.columns());
  auto file = ResultFile::create(staged.draft(), path, schema, whole);
  describe_result(file, "orbit", study_);
  file.set("backend", backend_);
  file.set("complete", 1);
  file.write(schema.fields, whole[0], results_);
  const std::array initial = {
      Field{"state_initial", "initial state", study_.model.parameter_count(), {"state"}}};
  file.add(initial[0]);
  file.write(initial, whole[0], inputs_);
  annotate(file);
  file.close();
  staged.publish(replace);
}

}  // namespace lyapscan
