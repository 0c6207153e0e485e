#include "cli/explore/session.hpp"

#include "analysis/continuation/windows.hpp"
#include "analysis/ecology/invasion.hpp"
#include "base/interrupt.hpp"
#include "base/limits.hpp"
#include "cli/options.hpp"
#include "explore/first_view.hpp"
#include "explore/stacked.hpp"
#include "model/capabilities.hpp"
#include "scan/fields.hpp"
#include "scan/multistart.hpp"

namespace lyapscan::cli {
namespace {

std::size_t cache_bytes(const Arguments& arguments) {
  return static_cast<std::size_t>(arguments.whole("cache", 128, 8, 2048)) << 20;
}

std::size_t bytes_per_cell(const Study& study) {
  return sizeof(double) * scan_schema(study, {}).rows;
}

}  // namespace

Session::Session(const Arguments& arguments)
    : arguments_(arguments),
      first_(for_exploring(study_from(arguments, Axes::kRanges))),
      scanners_(backend_from(arguments)),
      cache_(cache_bytes(arguments)) {
  if (possible_axes(first_).size() < 2)
    reject("a plane needs two axes, and this model has one variable and no parameter");
  if (ResultFile::recognises(arguments.text("study"))) open_result(arguments.text("study"));
}

void Session::open_result(const std::string& name) {
  constexpr double kMostBytes = 256 << 20;  // in the browser
  ResultFile file = ResultFile::open(name);
  const Study stored = study_of(file, name), study = for_exploring(stored);
  const bool is_plane = file.text("command") == "scan" && file.integer("complete") == 1 &&
                        Shard::of(file) == Shard() && stored.is_even_grid() &&
                        study.axes.size() == 2 && study.axes[0].points > 1 &&
                        study.axes[1].points > 1;
  if (!is_plane || problem_text(study) != problem_text(first_)) return;
  if (cells_in(study) * static_cast<double>(bytes_per_cell(study)) > kMostBytes)
    return warn({name + " is too large for a browser, so its plane is computed again"});
  if (file.text("numerics") != numerics_of(study, backend()))
    warn({name + " was computed with other numerics, so other views may differ from it"});
  result_ = std::move(file);
}

Study Session::study_in(const Json& request, bool for_equilibria) {
  const auto& text = request.at("study").get_ref<const std::string&>();
  if (text.size() > limits::kFileBytes)
    reject("the study is longer than the limit of {} bytes", limits::kFileBytes);
  Overrides overrides;
  overrides.axes = request.value("axes", Strings());
  overrides.values = request.value("set", Strings());
  overrides.ignore_axes = overrides.axes.empty();
  overrides.for_equilibria = for_equilibria;
  // Without a folder, `extends` can name only a shipped study.
  const Draft draft = Draft::parse(text, kEditedStudy, "");
  stop_if_asked();
  Study study = for_exploring(build_study(draft, overrides));
  // A layer can ask for more than the study does. These are the usual values for it.
  constexpr double kSettle = 0.01;
  constexpr int kStarts = 16;
  const std::string analysis = request.value("analysis", "");
  if (analysis == "settle" && study.settings.settle == 0) {
    require(Feature::kSettling, study.model);
    study.settings.settle = kSettle;
  }
  if (analysis == "starts" && study.settings.starts == 0) {
    require(Feature::kStarts, study.model);
    check_starts(study);
    study.settings.starts = kStarts;
  }
  stop_if_asked();
  return study;
}

std::size_t Session::most_cells(const Study& study) const {
  return cache_.most_bytes() / 2 / bytes_per_cell(study);
}

Study Session::plane_in(const Json& request) const {
  Study study = study_in(request);
  if (study.axes.size() != 2) reject("a plane needs two axes");
  if (cells_in(study) > static_cast<double>(most_cells(study)) && result_for(study) == nullptr) {
    reject("a view of this model may have {} cells, not {}; --cache raises that", most_cells(study),
           cells_in(study));
  }
  return study;
}

const ResultFile* Session::result_for(const Study& study) const {
  return result_ && problem_text(study) == problem_text(first_) ? &*result_ : nullptr;
}

Scanners::Lease Session::scanner(const Study& study, const Reply& reply, bool for_orbits) {
  const auto waiting = [&] { reply.send(Json{{"compiling", true}}); };
  return for_orbits ? scanners_.for_orbits(study, waiting) : scanners_.for_planes(study, waiting);
}

Schema Session::schema_of(const Study& study) const {
  Schema schema = scan_schema(study, Grid(study).axes());
  if (const ResultFile* file = result_for(study))
    drop_newer_outputs(schema.fields, rows_of(study.model), *file);
  return schema;
}

void Session::stream(const Study& study, const Reply& reply, const OnCells& on_cells,
                     bool previews) {
  if (const ResultFile* file = result_for(study))
    return stream_result(*file, schema_of(study), on_cells);
  Scanners::Lease lease;
  const OpenBackend open = [&](const Study& wanted) {
    lease = scanner(wanted, reply);
    return scan_backend(*lease, wanted);
  };
  stream_plane(study, open, cache_, previews, on_cells);
}

void Session::stream_with_invasion(const Study& study, const Reply& reply,
                                   const OnCells& on_cells) {
  Scanners::Lease lease;
  const OpenBackend open = [&](const Study& wanted) {
    lease = scanner(wanted, reply);
    return stacked(scan_backend(*lease, wanted), open_invasion(wanted, backend()));
  };
  stream_plane(study, open, cache_, false, on_cells, "invasion");
}

Table Session::gather(const Study& study, const Reply& reply) {
  Table all(scan_schema(study, {}).rows, Grid(study).size());
  double done = 0;
  const OnCells take = [&](const ReadyCells& cells) {
    for (int row = 0; row < cells.results.rows(); ++row) {
      for (std::size_t k = 0; k < cells.numbers.size(); ++k)
        all(row, cells.numbers[k]) = cells.results(row, k);
    }
    done += static_cast<double>(cells.numbers.size());
    reply.send(Json{{"progress", done / static_cast<double>(all.columns())}});
  };
  stream(study, reply, take);
  return all;
}

std::pair<Study, Bifurcations> Session::bifurcations(const Json& request, const Reply& reply) {
  constexpr double kLongest = 32;
  const double period = request.value("curves", 1.0);
  if (!(period >= 1 && period <= kLongest)) reject("curves are for periods 1 to {}", kLongest);
  const Study study = without_noise(study_in(request, period == 1));
  require(period > 1 ? Feature::kCycleBranches : Feature::kBifurcations,
          study.model);  // before the scan for seeds
  BifurcationSearch search = {.period = static_cast<int>(period),
                              .cycles = study.model.flow && period > 1,
                              .scan_points = 0};
  std::optional<Windows> seeds;
  if (period > 1 && !study.axes.empty() && study.axes.size() <= 2) {
    const int points = study.axes.size() == 1 ? 400 : study.model.flow ? 48 : 160;
    // The scan's other threads learn only from a ping that the page has left.
    auto next = std::chrono::steady_clock::now();
    Study quick = study;
    quick.settings.extend = 1;
    quick.settings.skips_wide = true;
    seeds = Windows::scan(quick, points, *scanner(study, reply, true), [&](double /*done*/) {
      if (std::chrono::steady_clock::now() < next) return;
      next = std::chrono::steady_clock::now() + std::chrono::milliseconds(100);
      reply.ping();
    });
    search.seeds = &*seeds;
  }
  return {study, find_bifurcations(study, search)};
}

void Session::in_turn(const std::function<void()>& work) {
  while (!turns_.try_acquire_for(std::chrono::milliseconds(40))) stop_if_asked();
  const auto release = [](auto* turns) { turns->release(); };
  const std::unique_ptr<decltype(turns_), decltype(release)> turn(&turns_);
  work();
}

}  // namespace lyapscan::cli
