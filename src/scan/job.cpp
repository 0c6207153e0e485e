#include "scan/job.hpp"

#include <algorithm>

#include "backend/batch.hpp"
#include "backend/noise/ensemble.hpp"
#include "base/embedded.hpp"
#include "base/waiting.hpp"
#include "scan/attractor_labels.hpp"
#include "scan/fields.hpp"
#include "scan/follow.hpp"
#include "scan/multistart.hpp"
#include "scan/settling.hpp"
#include "scan/time_scale.hpp"
#include "study/axes.hpp"
#include "study/settings.hpp"

namespace lyapscan {
namespace {

std::string problem_hash(const std::string& command, const Study& study) {
  return fingerprint(command + "\n" + problem_text(study));
}

void check_following(const Study& study) {
  require_grid(study, "'follow'");
  if (study.axes.size() != 1) reject("'follow' needs a scan with one axis");
  const Axis& axis = study.axes[0];
  if (axis.input >= study.model.parameter_count())
    reject("'follow' and the axis {} both choose the initial state; use a parameter as the axis",
           axis.name);
  if (axis.listed && !std::ranges::is_sorted(*axis.listed) &&
      !std::ranges::is_sorted(*axis.listed, std::greater()))
    reject("'follow' needs the values of {} in rising or falling order", axis.name);
}

}  // namespace

void describe_result(ResultWriter& file, const std::string& command, const Study& study) {
  file.set("command", command);
  file.set("model", study.model.name);
  file.set("kind", study.model.flow ? "flow" : "map");
  file.set("precision", precision_name(study.settings));
  if (study.settings.target_error > 0) file.set_real("target_error", study.settings.target_error);
  file.set("problem_hash", problem_hash(command, study));
  file.set("study", study_text(study));
}

void record_hardware(ResultWriter& file, const Backend::Info& backend) {
  file.set("hardware", backend.hardware.substr(0, backend.hardware.find(';')));
}

void record_completion(ResultWriter& file, const std::set<std::string>& backends,
                       const std::string& numerics, bool complete) {
  file.set("backend", join({backends.begin(), backends.end()}, "+"));
  file.set("numerics", numerics);
  file.set("complete", complete ? 1 : 0);
}

Shard Shard::parse(const std::string& text) {
  constexpr double kMostShards = 1e6;
  const Place place = {"--shard " + text};
  const auto parts = split_text(text, '/');
  if (parts.size() != 2) reject(place, "write I/N, with I from 0 to N - 1");
  const double count = parse_whole({parts[1], place}, "the number of shards", 1, kMostShards);
  const double index = parse_whole({parts[0], place}, "the shard", 0, count - 1);
  return {static_cast<std::int64_t>(index), static_cast<std::int64_t>(count)};
}

Shard Shard::of(const ResultFile& file) {
  return parse(fmt::format("{}/{}", file.integer("shard_index"), file.integer("shard_count", 1)));
}

std::vector<std::size_t> Shard::tiles(const Tiling& tiling) const {
  const auto group = static_cast<std::size_t>(count);
  std::vector<std::size_t> own;
  for (std::size_t first = 0; first < tiling.size(); first += group) {
    // Offsets that advance by the golden ratio spread costly tiles more evenly than random ones.
    const std::uint64_t fraction = first / group * 0x9e3779b97f4a7c15U >> 32;
    const std::size_t offset = fraction * group >> 32;
    const std::size_t tile = first + (static_cast<std::size_t>(index) + offset) % group;
    if (tile < tiling.size()) own.push_back(tile);
  }
  return own;
}

Job::Job(std::string command_name, Study of_study, Schema with_schema, double cell_cost)
    : command(std::move(command_name)),
      study(std::move(of_study)),
      grid(study),
      schema(std::move(with_schema)),
      cost(cell_cost),
      problem(problem_hash(command, study)) {
  if (study.axes.empty()) {
    reject("{} needs at least one axis; give --axis name=from:to:points, or 'axes' under [scan]",
           command);
  }
  schema.columns = grid.columns();
  check_names(schema);
}

Tiling Job::tiling(std::int64_t shards) const {
  if (study.settings.follow != Follow::kNone) return {grid.shape(), grid.size()};
  // Enough tiles to share out evenly, each quick to compute and small in memory, yet with enough
  // cells to fill the lanes and enough work to be worth a write.
  const double fewest_tiles = shards == 1 ? 768 : 4096;
  constexpr double kTilesPerShard = 48;
  constexpr double kFewestCells = 24, kMostCells = 4096;
  constexpr double kMostOperations = 8e9;
  const double fewest_operations = study.model.flow ? 2e8 : 6e8;  // a flow's cost is a guess
  constexpr double kMostValues = 1 << 19;
  double cells = static_cast<double>(grid.size()) /
                 std::max(fewest_tiles, kTilesPerShard * static_cast<double>(shards));
  if (shards == 1) cells = std::max(cells, fewest_operations / cost);
  cells = std::clamp(std::min(cells, kMostOperations / cost), kFewestCells, kMostCells);
  return {grid.shape(),
          static_cast<std::size_t>(std::min(cells, std::max(kMostValues / schema.rows, 1.0)))};
}

std::string Job::identity(const std::string& with_numerics, Shard shard) const {
  return fmt::format("{} {} {}/{} {}", problem, with_numerics, shard.index, shard.count,
                     tiling(shard.count).cell_limit());
}

ResultFile Job::create_result(const Path& draft, const Path& shown, const Tiling& tiles,
                              Shard shard) const {
  auto file = ResultFile::create(draft, shown, schema, tiles);
  describe_result(file, command, study);
  if (shard.count > 1) {
    file.set("shard_index", shard.index);
    file.set("shard_count", shard.count);
    file.set("tile_cells", static_cast<std::int64_t>(tiles.cell_limit()));
  }
  return file;
}

Job scan_job(const Study& study, const std::string& command) {
  const double cost = cell_cost(study.settings, generate_model(study.model, study.settings));
  Job job(command, study, scan_schema(study, Grid(study).axes()),
          cost * (1 + study.settings.starts) * realisation_batches(study.settings));
  job.numerics = [study](const BackendChoice& choice) { return numerics_of(study, choice); };
  if (study.settings.follow != Follow::kNone) check_following(study);
  if (study.settings.starts > 0) {
    check_starts(study);
    job.complete = [study, schema = job.schema](ResultWriter& result) {
      add_attractor_labels(result, study, schema);
    };
  }
  job.open = [study](BackendChoice choice) {
    // A CPU is faster for one cell at a time.
    if (study.settings.follow != Follow::kNone && choice.name == "auto") choice.name = "cpu";
    return scan_backend(Scanner(study, choice), study);
  };
  return job;
}

std::unique_ptr<Backend> scan_backend(const Scanner& scanner, const Study& study) {
  auto backend =
      study.settings.starts > 0 ? open_multistart(scanner, study) : scanner.backend(study.settings);
  if (study.settings.settle > 0) return with_settling_time(std::move(backend), scanner, study);
  if (study.settings.follow == Follow::kNone) return backend;
  return following(std::move(backend), study);
}

Study study_of(const ResultFile& file, const std::string& name, const Overrides& overrides) {
  return build_study(Draft::parse(file.text("study"), name + " (its study)", ""), overrides);
}

Study embedded_study(const std::string& path, const Overrides& overrides) {
  return build_study(Draft::parse(std::string(embedded_file(path).value()), path, ""), overrides);
}

Study fitted_study(Draft draft, const Overrides& overrides) {
  Study study = build_study(std::move(draft), overrides);
  if (study.time_hint && !overrides.for_equilibria) fit_run_to_time_scale(study);
  return study;
}

Study load_study(const std::string& name, const Overrides& overrides) {
  const Waiting waiting("reading the study");
  if (ResultFile::recognises(name)) return study_of(ResultFile::open(name), name, overrides);
  return fitted_study(Draft::load(name), overrides);
}

}  // namespace lyapscan
