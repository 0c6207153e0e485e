#include "scan/snapshot.hpp"

#include <algorithm>
#include <sstream>

#include "base/interrupt.hpp"
#include "scan/journal.hpp"

namespace lyapscan {
namespace {

Field done_field() {
  return {"cell is done", "whether the cell is computed", 0, {}, Storage::kByte};
}

}  // namespace

Snapshot::Snapshot(const Job& job, std::int64_t shards, const Path& path)
    : job_(job), tiling_(job.tiling(shards)), file_(job.create_result(path, path, tiling_)) {
  file_.add(done_field());
}

void Snapshot::add(const Path& output, Shard shard) {
  // A shard that ends meanwhile is there before its journal goes.
  add_journal(output);
  if (!exists(output)) return;
  const auto file = ResultFile::open(output);
  for (const std::size_t index : shard.tiles(tiling_))
    add_tile(index, file.read(job_.schema.fields, tiling_[index], job_.schema.rows));
}

void Snapshot::add_journal(const Path& output) {
  Journal::read(output, job_.schema.rows,
                [&](std::size_t index, const Table& table, const std::string& /*backend*/) {
                  if (index < tiling_.size() && table.columns() == tiling_[index].count)
                    add_tile(index, table);
                });
}

void Snapshot::add_tile(std::size_t index, const Table& table) {
  stop_if_asked();
  file_.write(job_.schema.fields, tiling_[index], table);
  Table ones(1, table.columns());
  std::ranges::fill(ones.values(), 1);
  file_.write(std::array{done_field()}, tiling_[index], ones);
  is_empty_ = false;
}

void Snapshot::finish(const std::string& name) {
  if (is_empty_) reject("no cell of {} is done yet", name);
  job_.complete(file_);
  file_.set("complete", 0);
  file_.close();
}

std::string RunDescription::text() const {
  return fmt::format("{} {} {}\n{}", command, shards, tile_cells, study);
}

RunDescription RunDescription::of_journal(const Path& output) {
  const std::string text = Journal::description(output);
  RunDescription run;
  std::istringstream words(text);
  if (!(words >> run.command >> run.shards >> run.tile_cells) || run.shards < 1) {
    if (Journal::cells_done(output) == 0) reject("no cell of {} is done yet", output.string());
    reject("the journal of {} is from an earlier lyapscan, which must finish it", output.string());
  }
  run.study = text.substr(text.find('\n') + 1);
  return run;
}

}  // namespace lyapscan
