#include "scan/runner.hpp"

#include <numeric>
#include <set>

#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "base/waiting.hpp"
#include "io/memory_result.hpp"
#include "scan/journal.hpp"
#include "scan/snapshot.hpp"

namespace lyapscan {
namespace {

// Hands out batches of tiles.
class Scheduler {
 public:
  Scheduler(const Tiling& tiling, std::vector<std::size_t> tiles, std::size_t most_cells)
      : tiling_(tiling), tiles_(std::move(tiles)), most_cells_(most_cells) {
    for (const std::size_t tile : tiles_) cells_ += tiling[tile].count;
    cells_left_ = cells_;
  }

  std::vector<std::size_t> take(const Portion& portion) {
    const std::lock_guard lock(mutex_);
    const std::size_t limit = portion(cells_left_, cells_);
    std::vector<std::size_t> batch;
    for (std::size_t cells = 0; limit > 0 && next_ < tiles_.size(); ++next_) {
      const std::size_t count = tiling_[tiles_[next_]].count;
      // A batch may exceed `limit` by part of a tile. Otherwise a few cells would be left for a
      // tiny batch.
      if (cells > 0 && (cells >= limit || cells + count > most_cells_)) break;
      batch.push_back(tiles_[next_]);
      cells += count;
      cells_left_ -= count;
    }
    return batch;
  }

 private:
  const Tiling& tiling_;
  std::vector<std::size_t> tiles_;
  std::size_t most_cells_;  // of a batch with several tiles
  std::size_t next_ = 0;
  std::size_t cells_ = 0, cells_left_ = 0;
  std::mutex mutex_;
};

// Adds up the workers' progress.
class Tally {
 public:
  Tally(const OnProgress& progress, int workers, std::size_t resumed)
      : progress_(progress), done_(workers), resumed_(static_cast<double>(resumed)) {}

  void update(int worker, double done) {
    const std::lock_guard lock(mutex_);
    done_[worker] = done;
    progress_(std::accumulate(done_.begin(), done_.end(), resumed_));
  }

 private:
  const OnProgress& progress_;
  std::vector<double> done_;
  double resumed_;
  std::mutex mutex_;
};

// The tiles of a shard, which go to the result as they are done, and to the journal if there is
// one.
class TileWork {
 public:
  TileWork(const Job& job, const Tiling& tiling, std::vector<std::size_t> tiles, Journal* journal,
           ResultWriter& file)
      : job_(job), tiling_(tiling), tiles_(std::move(tiles)), journal_(journal), file_(file) {
    tiling.sort_coarse_first(tiles_);
  }

  void read_journal() {
    const Waiting waiting("reading the journal");
    journal_->replay(job_.schema.rows,
                     [&](std::size_t tile, const Table& table, const std::string& backend) {
                       stop_if_asked();
                       if (!done_.contains(tile)) store(tile, table, backend);
                     });
  }

  void compute(BackendChoice choice, Observer& observer) {
    const std::size_t resumed = cells_done_;
    choice.cells = 0;
    for (const std::size_t tile : tiles_left())
      choice.cells += static_cast<double>(tiling_[tile].count);
    if (choice.cells == 0) return;
    std::optional<Waiting> waiting(std::in_place, "preparing the model");
    const BackendChoice on_cpu = {.name = "cpu", .threads = choice.threads};
    choice.meanwhile = [&](const std::function<bool()>& is_ready) {
      try {
        const auto cpu = job_.open(on_cpu);
        record_hardware(file_, cpu->info());
        compute_on(*cpu, [](double /*cells*/) {}, is_ready);
      } catch (const RunError&) {
        stop_if_asked();  // otherwise the GPU does these tiles, and reports any fault that lasts
      }
    };
    const auto backend = job_.open(choice);
    if (!tiles_left().empty()) record_hardware(file_, backend->info());
    waiting.reset();
    observer.started(backend->info(), resumed + static_cast<std::size_t>(choice.cells), resumed);
    compute_on(*backend, [&](double cells) { observer.advanced(cells); }, [] { return false; });
  }

  /// Those that have computed any tile.
  [[nodiscard]] const std::set<std::string>& backends() const { return backends_; }

 private:
  [[nodiscard]] std::vector<std::size_t> tiles_left() const {
    std::vector<std::size_t> left = tiles_;
    std::erase_if(left, [&](std::size_t tile) { return done_.contains(tile); });
    return left;
  }

  void store(std::size_t tile, const Table& table, const std::string& backend) {
    file_.write(job_.schema.fields, tiling_[tile], table);
    const std::lock_guard lock(mutex_);
    done_.insert(tile);
    backends_.insert(backend);
    cells_done_ += table.columns();
  }

  // It starts no more tiles once `has_to_yield` returns true. `progress` hears the cells done.
  void compute_on(Backend& backend, const OnProgress& progress,
                  const std::function<bool()>& has_to_yield) {
    const Backend::Info info = backend.info();
    Scheduler scheduler(tiling_, tiles_left(), info.batch_cells);
    Tally tally(progress, info.workers, cells_done_);
    const Supply supply = [&](const Portion& portion) {
      std::vector<Parcel> parcels;
      if (has_to_yield()) return parcels;
      for (const std::size_t index : scheduler.take(portion)) {
        const Tile tile = tiling_[index];
        Table inputs(static_cast<int>(job_.study.inputs.size()), tile.count);
        job_.grid.fill(inputs, 0, tile.first, tile.count);
        parcels.push_back({std::move(inputs), [&, index](const Table& results) {
                             if (journal_ != nullptr) journal_->append(index, results, info.name);
                             store(index, results, info.name);
                           }});
      }
      return parcels;
    };
    on_threads(info.workers, [&](int worker, const std::atomic<bool>& stop) {
      backend.run_parcels(worker, supply, [&](double done) {
        stop_if_asked();
        if (stop) throw Interrupted("stopped");
        tally.update(worker, done);
      });
    });
  }

  const Job& job_;
  const Tiling& tiling_;
  std::vector<std::size_t> tiles_;
  Journal* journal_;
  ResultWriter& file_;
  std::mutex mutex_;
  std::set<std::size_t> done_;
  std::set<std::string> backends_;
  std::size_t cells_done_ = 0;
};

}  // namespace

std::string starting_line(const std::string& subject, std::size_t cells,
                          const Backend::Info& backend) {
  return fmt::format("{}: {} cells on {} ({})", subject, cells, backend.name, backend.hardware);
}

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

Dataset run_in_memory(const Job& job, const BackendChoice& choice, Observer& observer) {
  choice.check();
  MemoryResult result(job.schema);
  describe_result(result, job.command, job.study);
  const Tiling tiling = job.tiling();
  TileWork work(job, tiling, Shard().tiles(tiling), nullptr, result);
  work.compute(choice, observer);
  job.complete(result);
  record_completion(result, work.backends(), job.numerics(choice));
  return result.take();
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
    TileWork work(job, tiling, shard.tiles(tiling), &journal, file);
    work.read_journal();
    work.compute(options.backend, observer);
    const Waiting waiting("writing the result");
    if (shard.count == 1) job.complete(file);
    record_completion(file, work.backends(), numerics);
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
