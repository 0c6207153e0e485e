#include "scan/runner.hpp"

#include <numeric>
#include <set>

#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "base/waiting.hpp"
#include "scan/journal.hpp"
#include "scan/snapshot.hpp"

namespace lyapscan {
namespace {

// Hands out batches of tiles.
class Scheduler {
 public:
  Scheduler(const Tiling& tiling, std::vector<std::size_t> tiles, const Backend::Info& backend)
      : tiling_(tiling), tiles_(std::move(tiles)), backend_(backend) {
    for (const std::size_t tile : tiles_) cells_ += tiling[tile].count;
    cells_left_ = cells_;
  }

  [[nodiscard]] std::size_t cells_left() const { return cells_left_; }

  std::vector<std::size_t> take() {
    const std::lock_guard lock(mutex_);
    const std::size_t limit = backend_.next_batch(cells_left_, cells_);
    std::vector<std::size_t> batch;
    for (std::size_t cells = 0; next_ < tiles_.size(); ++next_) {
      const std::size_t count = tiling_[tiles_[next_]].count;
      // Stopping short of a device's share would leave a few cells for a batch of their own.
      if (cells > 0 && (cells >= limit || cells + count > backend_.batch_cells)) break;
      batch.push_back(tiles_[next_]);
      cells += count;
      cells_left_ -= count;
    }
    return batch;
  }

 private:
  const Tiling& tiling_;
  std::vector<std::size_t> tiles_;
  Backend::Info backend_;
  std::size_t next_ = 0;
  std::size_t cells_ = 0, cells_left_ = 0;
  std::mutex mutex_;
};

// Adds up the workers' progress for the observer.
class Tally {
 public:
  Tally(Observer& observer, int workers, std::size_t resumed)
      : observer_(observer), done_(workers), resumed_(static_cast<double>(resumed)) {}

  void update(int worker, double done) {
    const std::lock_guard lock(mutex_);
    done_[worker] = done;
    observer_.advanced(std::accumulate(done_.begin(), done_.end(), resumed_));
  }

 private:
  Observer& observer_;
  std::vector<double> done_;
  double resumed_;
  std::mutex mutex_;
};

void compute_tiles(const Job& job, const Tiling& tiling, Backend& backend, Scheduler& scheduler,
                   Tally& tally, const std::function<void(std::size_t, const Table&)>& store) {
  const Supply supply = [&] {
    std::vector<Parcel> parcels;
    for (const std::size_t index : scheduler.take()) {
      const Tile tile = tiling[index];
      Table inputs(static_cast<int>(job.study.inputs.size()), tile.count);
      job.grid.fill(inputs, 0, tile.first, tile.count);
      parcels.push_back(
          {std::move(inputs), [&store, index](const Table& results) { store(index, results); }});
    }
    return parcels;
  };
  on_threads(backend.info().workers, [&](int worker, const std::atomic<bool>& stop) {
    backend.run_parcels(worker, supply, [&](double done) {
      stop_if_asked();
      if (stop) throw Interrupted("stopped");
      tally.update(worker, done);
    });
  });
}

}  // namespace

bool is_finished(const Job& job, const Path& path, const RunOptions& options) {
  if (!ResultFile::recognises(path)) return false;
  const Waiting waiting("checking the earlier result");
  try {
    const auto file = ResultFile::open(path);
    const bool same = file.text("problem_hash") == job.problem && file.integer("complete") == 1 &&
                      Shard::of(file) == options.shard &&
                      file.text("numerics") == job.numerics(options.backend);
    if (same) file.verify();
    return same;
  } catch (const InputError&) {
    return false;
  }
}

bool run_job(const Job& job, const Path& output, const RunOptions& options, Observer& observer) {
  options.backend.check();
  const Shard shard = options.shard;
  const auto done_already = [&] { return !options.force && is_finished(job, output, options); };
  if (!exists(Journal::path_for(output)) && done_already()) return false;
  if (!done_already()) check_output(output, options.force);

  const Tiling tiling = job.tiling(shard.count);
  const std::string numerics = job.numerics(options.backend);
  Journal journal(
      output, job.identity(numerics, shard),
      RunDescription{job.command, shard.count, tiling.cell_limit(), study_text(job.study)}.text(),
      options.force);
  // Another process may have finished meanwhile, or an earlier one died before tidying up.
  if (done_already()) {
    journal.remove();
    return false;
  }
  try {
    StagedFile::clear_away(output, false);
    StagedFile staged(output);
    auto file = job.create_result(staged.draft(), output, tiling, shard);
    auto tiles = shard.tiles(tiling);
    std::set<std::size_t> done;
    std::set<std::string> backends;
    std::size_t resumed = 0;
    std::optional<Waiting> waiting(std::in_place, "reading the journal");
    journal.replay(job.schema.rows,
                   [&](std::size_t tile, const Table& table, const std::string& backend) {
                     stop_if_asked();
                     if (!done.insert(tile).second) return;
                     file.write(job.schema.fields, tiling[tile], table);
                     backends.insert(backend);
                     resumed += table.columns();
                   });
    std::erase_if(tiles, [&](std::size_t tile) { return done.count(tile) != 0; });
    tiling.sort_coarse_first(tiles);

    if (!tiles.empty()) {
      BackendChoice choice = options.backend;
      choice.cells = 0;
      for (const std::size_t tile : tiles) choice.cells += static_cast<double>(tiling[tile].count);
      waiting.emplace("preparing the model");
      const auto backend = job.open(choice);
      const auto info = backend->info();
      backends.insert(info.name);
      record_hardware(file, info);
      Scheduler scheduler(tiling, tiles, info);
      waiting.reset();
      observer.started(info, resumed + scheduler.cells_left(), resumed);
      Tally tally(observer, info.workers, resumed);
      compute_tiles(job, tiling, *backend, scheduler, tally,
                    [&](std::size_t tile, const Table& table) {
                      journal.append(tile, table, info.name);
                      file.write(job.schema.fields, tiling[tile], table);
                    });
    }
    waiting.emplace("writing the result");
    if (shard.count == 1) job.complete(file);
    record_completion(file, backends, numerics);
    file.close();
    try {
      staged.publish(options.force);
    } catch (const std::runtime_error&) {
      // Where locks do not reach, another process may have been quicker.
      if (!is_finished(job, output, options)) throw;
    }
    StagedFile::clear_away(output, true);
  } catch (const RunError& error) {
    if (Journal::cells_done(output) == 0) throw;
    fail("{}; the work so far is in {}, and the same command carries on from there", error.what(),
         Journal::path_for(output).string());
  }
  journal.remove();
  return true;
}

}  // namespace lyapscan
