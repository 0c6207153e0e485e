#include "explore/live.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <future>
#include <limits>
#include <numeric>
#include <unordered_map>

#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "explore/scanners.hpp"
#include "model/capabilities.hpp"
#include "scan/grid.hpp"

namespace lyapscan {
namespace {

using Numbers = std::vector<std::uint32_t>;
using FillColumn = std::function<void(Table& inputs, std::size_t column, std::uint32_t cell)>;

ReadyCells joined(const std::vector<ReadyCells>& parts) {
  ReadyCells all;
  for (const ReadyCells& part : parts)
    all.numbers.insert(all.numbers.end(), part.numbers.begin(), part.numbers.end());
  all.results = Table(parts.empty() ? 0 : parts[0].results.rows(), all.numbers.size());
  std::size_t first = 0;
  for (const ReadyCells& part : parts) {
    all.results.paste(first, part.results);
    first += part.numbers.size();
  }
  return all;
}

// Computes cells in about the order given, on threads of its own.
class LiveRun {
 public:
  LiveRun(Backend& backend, const Study& study, Numbers cells, FillColumn fill)
      : backend_(backend),
        info_(backend.info()),
        input_rows_(static_cast<int>(study.inputs.size())),
        cells_(std::move(cells)),
        fill_(std::move(fill)) {}

  void run(int niceness, const OnCells& on_cells) {
    auto work = std::async(std::launch::async, [&] { compute(niceness); });
    try {
      while (work.wait_for(std::chrono::milliseconds(40)) != std::future_status::ready)
        on_cells(take_ready());
    } catch (...) {
      abandoned_ = true;
      throw;
    }
    work.get();
    on_cells(take_ready());
  }

 private:
  void compute(int niceness) {
    // On Linux this is the thread's own, and the threads that it starts inherit it.
    ::setpriority(PRIO_PROCESS, ::gettid(), ::getpriority(PRIO_PROCESS, 0) + niceness);
    on_threads(info_.workers, [&](int worker, const std::atomic<bool>& stop) {
      backend_.run_parcels(
          worker, [&](const Portion& portion) { return next_parcels(portion); },
          [&](double /*done*/) {
            stop_if_asked();
            if (stop || abandoned_) throw Interrupted("stopped");
          });
    });
  }

  // Batches start small and grow, so that the first cells come soon. Parcels stay small, since a
  // slow cell holds back the rest of its own.
  std::vector<Parcel> next_parcels(const Portion& portion) {
    constexpr std::size_t kCellsPerGrowth = 1024, kLargestParcel = 16;
    const std::lock_guard lock(mutex_);
    const std::size_t left = abandoned_ ? 0 : cells_.size() - next_;
    const std::size_t batch = std::min(
        {left, portion(left, cells_.size()), std::max(info_.least_cells, next_ / info_.workers)});
    const std::size_t size = std::clamp<std::size_t>(next_ / kCellsPerGrowth, 1, kLargestParcel);
    std::vector<Parcel> parcels;
    for (const std::size_t end = next_ + batch; next_ < end;) {
      Numbers own(std::min(size, end - next_));
      Table inputs(input_rows_, own.size());
      for (std::size_t k = 0; k < own.size(); ++k) fill_(inputs, k, own[k] = cells_[next_++]);
      parcels.push_back({std::move(inputs), [this, own](const Table& results) {
                           const std::lock_guard delivering(mutex_);
                           ready_.push_back({own, results});
                         }});
    }
    return parcels;
  }

  ReadyCells take_ready() {
    std::unique_lock lock(mutex_);
    const auto parts = std::exchange(ready_, {});
    lock.unlock();
    return joined(parts);
  }

  Backend& backend_;
  Backend::Info info_;
  int input_rows_;
  Numbers cells_;
  FillColumn fill_;
  std::size_t next_ = 0;
  std::vector<ReadyCells> ready_;
  std::mutex mutex_;
  std::atomic<bool> abandoned_ = false;
};

std::unordered_map<double, std::size_t> positions_of(const std::vector<double>& values) {
  std::unordered_map<double, std::size_t> positions;
  for (std::size_t i = 0; i < values.size(); ++i) positions[values[i]] = i;
  return positions;
}

// Hands over the grid's cells that are in the cache, and says which they are.
std::vector<bool> send_cached(const Grid& grid, const std::string& problem, TileCache& cache,
                              const OnCells& on_cells) {
  const auto columns = positions_of(grid.axes()[0].values);
  const auto rows = positions_of(grid.axes()[1].values);
  std::vector<bool> sent(grid.size());
  for (const auto& tile : cache.tiles_of(problem)) {
    ReadyCells found;
    std::vector<std::size_t> sources;
    for (std::size_t k = 0; k < tile->x.size(); ++k) {
      const auto column = columns.find(tile->x[k]);
      const auto row = column == columns.end() ? rows.end() : rows.find(tile->y[k]);
      if (row == rows.end()) continue;
      const std::size_t cell = row->second * grid.axes()[0].size() + column->second;
      if (sent[cell]) continue;
      sent[cell] = true;
      found.numbers.push_back(static_cast<std::uint32_t>(cell));
      sources.push_back(k);
    }
    if (sources.empty()) continue;
    cache.renew(tile);
    found.results = Table(tile->results.rows(), sources.size());
    for (int row = 0; row < found.results.rows(); ++row) {
      for (std::size_t k = 0; k < sources.size(); ++k)
        found.results(row, k) = tile->results(row, sources[k]);
    }
    on_cells(found);
  }
  return sent;
}

}  // namespace

std::vector<std::uint32_t> coarse_to_fine(std::size_t width, std::size_t height) {
  constexpr std::size_t kCoarsest = 32;
  Numbers cells;
  for (std::size_t stride = kCoarsest; stride > 0; stride /= 2) {
    for (std::size_t row = 0; row < height; row += stride) {
      for (std::size_t column = 0; column < width; column += stride) {
        if (stride == kCoarsest || ((row | column) & stride) != 0)
          cells.push_back(static_cast<std::uint32_t>(row * width + column));
      }
    }
  }
  return cells;
}

std::optional<Study> for_preview(Study study) {
  Settings& settings = study.settings;
  if (settings.starts > 0 || settings.settle > 0 ||
      !is_available(Feature::kTargetError, study.model) ||
      (settings.mixed() && settings.target_error > 0))
    return std::nullopt;
  settings.precision = precision_of_previews(study);
  settings.target_error = std::numeric_limits<double>::max();
  return study;
}

void stream_plane(const Study& study, const OpenBackend& open, TileCache& cache, bool previews,
                  const OnCells& on_cells, const std::string& analysis) {
  constexpr int kNiceness = 10;  // so that the browser and a clicked orbit do not wait
  const Grid grid(study);
  const auto& x = grid.axes()[0].values;
  const auto& y = grid.axes()[1].values;
  const std::string problem = plane_problem(study) + analysis;
  const std::vector<bool> sent = send_cached(grid, problem, cache, on_cells);
  Numbers cells = coarse_to_fine(x.size(), y.size());
  std::erase_if(cells, [&](std::uint32_t cell) { return sent[cell]; });
  if (cells.empty()) return;

  const FillColumn fill = [&](Table& inputs, std::size_t column, std::uint32_t cell) {
    grid.fill(inputs, column, cell, 1);
  };
  if (const auto quick = previews ? for_preview(study) : std::nullopt) {
    // A sixteenth of the cells shows the whole picture, and adds little to the work.
    constexpr std::size_t kStride = 4;
    const auto finer = std::ranges::find_if(cells, [&](std::uint32_t cell) {
      return cell % x.size() % kStride != 0 || cell / x.size() % kStride != 0;
    });
    const auto backend = open(*quick);
    LiveRun(*backend, *quick, {cells.begin(), finer}, fill).run(kNiceness, [&](ReadyCells ready) {
      ready.is_preview = true;
      on_cells(ready);
    });
    std::ranges::rotate(cells, finer);
  }
  const auto backend = open(study);
  LiveRun run(*backend, study, std::move(cells), fill);
  run.run(kNiceness, [&](const ReadyCells& ready) {
    CachedTile tile = {problem, {}, {}, ready.results};
    for (const std::uint32_t cell : ready.numbers) {
      tile.x.push_back(x[cell % x.size()]);
      tile.y.push_back(y[cell / x.size()]);
    }
    if (!ready.numbers.empty()) cache.add(std::move(tile));
    on_cells(ready);
  });
}

void stream_line(const Study& study, const OpenBackend& open, const OnCells& on_cells) {
  const Grid grid(study);
  const std::size_t width = grid.axes()[0].size(), height = grid.axes()[1].size();
  if (width != height && std::min(width, height) > 1)
    reject("the axes of a line need the same number of points, not {} and {}", width, height);
  const auto backend = open(study);
  LiveRun run(*backend, study, coarse_to_fine(std::max(width, height), 1),
              [&](Table& inputs, std::size_t column, std::uint32_t point) {
                grid.fill(inputs, column, point % height * width + point % width, 1);
              });
  run.run(0, on_cells);
}

void stream_result(const ResultFile& file, const Schema& schema, const OnCells& on_cells) {
  constexpr std::size_t kValuesAtOnce = 1 << 20;
  const Tiling tiling({schema.axes[0].size(), schema.axes[1].size()}, kValuesAtOnce / schema.rows);
  for (std::size_t index = 0; index < tiling.size(); ++index) {
    const Tile tile = tiling[index];
    ReadyCells cells = {Numbers(tile.count), file.read(schema.fields, tile, schema.rows)};
    std::iota(cells.numbers.begin(), cells.numbers.end(), tile.first);
    on_cells(cells);
  }
}

}  // namespace lyapscan
