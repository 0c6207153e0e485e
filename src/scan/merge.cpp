#include "scan/merge.hpp"

#include <map>
#include <set>

#include "base/interrupt.hpp"
#include "base/waiting.hpp"
#include "scan/fields.hpp"

namespace lyapscan {
namespace {

// What the attributes of the parts say.
struct Inventory {
  std::map<std::int64_t, Path> shards;
  Strings faults;
  std::set<std::string> backends;
  Path first;
  std::string problem, numerics;
  std::int64_t count = 0;
  std::int64_t tile_cells = 0;

  void add(const Path& path) {
    std::optional<ResultFile> file;
    try {
      file = ResultFile::open(path);
    } catch (const InputError& error) {
      return faults.push_back(error.what());
    }
    const Shard shard = Shard::of(*file);
    if (file->integer("complete") != 1 || file->text("numerics").empty()) {
      reject("{} is not a finished shard", path.string());
    }
    if (shards.empty()) {
      first = path;
      problem = file->text("problem_hash");
      numerics = file->text("numerics");
      count = shard.count;
      tile_cells = file->integer("tile_cells");
    }
    const auto refuse = [&](const char* why) {
      reject("{} does not belong with {}: {}", path.string(), first.string(), why);
    };
    if (file->text("problem_hash") != problem) refuse("it is a shard of a different problem");
    if (shard.count != count) refuse("the job was cut into a different number of shards");
    if (file->text("numerics") != numerics || file->integer("tile_cells") != tile_cells) {
      refuse(
          "it comes from another version of lyapscan, or only one of them from the reference back "
          "end");
    }
    if (const auto [other, added] = shards.emplace(shard.index, path); !added) {
      reject("shard {} is repeated: {} and {}", shard.index, other->second.string(), path.string());
    }
    for (const auto& name : split_text(file->text("backend"), '+')) {
      if (!name.empty()) backends.insert(name);
    }
  }

  void note_missing() {
    std::vector<std::int64_t> missing;
    for (std::int64_t index = 0; index < count; ++index) {
      if (shards.count(index) == 0) missing.push_back(index);
    }
    if (!missing.empty())
      faults.push_back(fmt::format("missing shards, of {}: {}", count, index_ranges(missing)));
  }
};

// Reads the shard through before writing any of it, so that nothing of a damaged one is copied.
void copy_shard(const Path& path, Shard shard, const Job& job, const Tiling& tiling,
                ResultFile& target) {
  const auto file = ResultFile::open(path);
  for (const auto& field : job.schema.fields) {
    if (!file.has(field.name)) reject("{} is damaged: it has no {}", path.string(), field.name);
  }
  for (const bool writing : {false, true}) {
    for (const std::size_t index : shard.tiles(tiling)) {
      stop_if_asked();
      const Table table = file.read(job.schema.fields, tiling[index], job.schema.rows);
      if (writing) target.write(job.schema.fields, tiling[index], table);
    }
  }
}

}  // namespace

std::string index_ranges(const std::vector<std::int64_t>& sorted) {
  Strings ranges;
  for (std::size_t first = 0, last = 0; first < sorted.size(); first = ++last) {
    while (last + 1 < sorted.size() && sorted[last + 1] == sorted[last] + 1) ++last;
    ranges.push_back(first == last ? std::to_string(sorted[first])
                                   : fmt::format("{}-{}", sorted[first], sorted[last]));
  }
  return join(ranges, ",");
}

Strings merge_shards(const std::vector<Path>& parts, const Path& output, const JobMaker& make_job,
                     const MergeOptions& options) {
  std::optional<Waiting> waiting(std::in_place, "opening the shards");
  Inventory inventory;
  for (const auto& part : parts) {
    stop_if_asked();
    inventory.add(part);
  }
  inventory.note_missing();
  const auto stop_at_faults = [&] {
    if (inventory.shards.empty()) reject("{}", join(inventory.faults, "\n"));
    if (inventory.faults.empty() || options.partial) return;
    reject("{}\ncompute these again, or pass --partial to leave their cells pending",
           join(inventory.faults, "\n"));
  };
  stop_at_faults();

  const auto sample = ResultFile::open(inventory.first);
  Job job = make_job(sample.text("command"), study_of(sample, inventory.first));
  if (job.has_orbits()) drop_newer_outputs(job.schema.fields, rows_of(job.study.model), sample);
  if (!options.force && ResultFile::recognises(output)) {
    // A requeued merge finds its own work.
    const auto old = ResultFile::open(output);
    if (old.text("problem_hash") == inventory.problem &&
        old.text("numerics") == inventory.numerics && Shard::of(old).count == 1 &&
        old.integer("complete") == 1) {
      return {};
    }
  }
  check_output(output, options.force);

  const Tiling tiling =
      inventory.count > 1 ? Tiling(job.grid.shape(), static_cast<std::size_t>(inventory.tile_cells))
                          : job.tiling();
  StagedFile staged(output);
  auto file = job.create_result(staged.draft(), output, tiling);
  waiting.emplace("merging the shards");
  double copied = 0;
  for (const auto& [index, path] : inventory.shards) {
    waiting->set_done(copied++ / static_cast<double>(inventory.shards.size()));
    try {
      copy_shard(path, {index, inventory.count}, job, tiling, file);
    } catch (const InputError& error) {
      inventory.faults.push_back(fmt::format("shard {}: {}", index, error.what()));
    }
  }
  stop_at_faults();
  waiting.emplace("writing the result");
  job.complete(file);
  record_completion(file, inventory.backends, inventory.numerics, inventory.faults.empty());
  file.close();
  staged.publish(options.force);
  return inventory.faults;
}

}  // namespace lyapscan
