#pragma once

#include <functional>
#include <memory>
#include <set>
#include <string>

#include "backend/backend.hpp"
#include "backend/scanner.hpp"
#include "io/result_file.hpp"
#include "scan/grid.hpp"

namespace lyapscan {

/// One of `count` parts of a job.
struct Shard {
  std::int64_t index = 0;
  std::int64_t count = 1;

  /// Reads "I/N". Throws InputError.
  static Shard parse(const std::string& text);
  static Shard of(const ResultFile& file);

  /// Each run of `count` tiles gives one to every shard, in a scrambled order, so that neither a
  /// costly corner nor a repeating pattern lands on one shard.
  [[nodiscard]] std::vector<std::size_t> tiles(const Tiling& tiling) const;

  bool operator==(const Shard&) const = default;
};

/// A computation over a grid, described apart from where it runs.
struct Job {
  Job(std::string command_name, Study of_study, Schema with_schema, double cell_cost);

  std::string command;
  Study study;
  Grid grid;
  Schema schema;
  double cost;  ///< of a cell, in multiply-adds
  /// Identifies the problem: equal hashes give equal results.
  std::string problem;

  std::function<std::unique_ptr<Backend>(const BackendChoice&)> open;
  std::function<std::string(const BackendChoice&)> numerics;
  /// Adds what needs the whole grid, once it is there.
  std::function<void(ResultWriter&)> complete = [](ResultWriter& /*result*/) {};

  /// Whether its results are those of the study's own orbits, with a regime and exponents.
  [[nodiscard]] bool has_orbits() const { return command == "scan" || command == "basins"; }

  /// Depends on the problem and the number of shards alone, never on the machine.
  [[nodiscard]] Tiling tiling(std::int64_t shards = 1) const;

  /// All that a journal must agree in to be carried on.
  [[nodiscard]] std::string identity(const std::string& with_numerics, Shard shard) const;

  /// Creates a result with the job's datasets and attributes.
  [[nodiscard]] ResultFile create_result(const Path& draft, const Path& shown, const Tiling& tiles,
                                         Shard shard = {}) const;
};

/// Sets the attributes that say which problem a file answers.
void describe_result(ResultWriter& file, const std::string& command, const Study& study);
/// And those that say what computed it, and whether every cell is there.
void record_hardware(ResultWriter& file, const Backend::Info& backend);
void record_completion(ResultWriter& file, const std::set<std::string>& backends,
                       const std::string& numerics, bool complete = true);

/// Exponents, period, dimension and regime of every cell. Throws InputError.
Job scan_job(const Study& study, const std::string& command = "scan");

/// What computes the cells of such a job, with its `starts`, `settle` or `follow`.
std::unique_ptr<Backend> scan_backend(const Scanner& scanner, const Study& study);

/// A draft's study. If it is a flow that does not say how long to run, the run is fitted to its
/// time scale.
Study fitted_study(Draft draft, const Overrides& overrides = {});
/// A study from a study file, an XPPAUT file, a shipped name, or the result of an earlier run.
Study load_study(const std::string& name, const Overrides& overrides = {});
/// A study from a file of the source tree, such as "configs/models/henon.toml". No file in the
/// current folder can hide it.
Study embedded_study(const std::string& path, const Overrides& overrides = {});
Study study_of(const ResultFile& file, const std::string& name, const Overrides& overrides = {});

}  // namespace lyapscan
