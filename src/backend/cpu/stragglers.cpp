#include "backend/cpu/stragglers.hpp"

#include <algorithm>
#include <mutex>
#include <numeric>

#include "backend/cpu/host_batch.hpp"
#include "base/interrupt.hpp"
#include "base/parallel.hpp"

namespace lyapscan {

std::vector<std::vector<std::size_t>> share_out(std::size_t count, int threads,
                                                kernel::Footprint footprint) {
  constexpr std::size_t kShareBytes = 12'000'000;
  const std::size_t turns = count * footprint.record_bytes / kShareBytes / threads + 1;
  std::vector<std::vector<std::size_t>> shares(std::min(turns * threads, count));
  if (shares.empty()) return shares;
  // Neighbours have the same task, and so fill a vector. But they also have as much left to do, so
  // each share gets some from all over.
  const std::size_t together = std::min<std::size_t>(count / shares.size(), 8);
  for (std::size_t k = 0; k < count; ++k) shares[k / together % shares.size()].push_back(k);
  return shares;
}

Table finish_stragglers(HostKernels& kernels, const Settings& settings, std::size_t count,
                        const FetchStragglers& fetch, int threads, const OnProgress& progress) {
  const auto shares = share_out(count, threads, kernels.footprint());
  Table results(result_rows(kernels.model(), settings), count);
  std::vector<double> done(shares.size());
  std::mutex mutex;
  const auto finish = [&](int /*worker*/, std::size_t share, const std::atomic<bool>& stop) {
    const auto& own = shares[share];
    std::vector<Straggler> cells = fetch(own);
    Table inputs(static_cast<int>(cells[0].inputs.size()), own.size());
    std::vector<double> records;
    HostBatch batch(kernels, settings, inputs, records);
    for (std::size_t column = 0; column < own.size(); ++column) {
      const Straggler cell = std::move(cells[column]);
      inputs.set_column(column, cell.inputs);
      batch.adopt(static_cast<int>(column), cell.status, cell.record, cell.results);
    }
    run_batch(batch, Launching::kInTurn, [&](double part) {
      if (stop) throw Interrupted("stopped");
      const std::lock_guard lock(mutex);
      done[share] = part / static_cast<double>(shares.size());
      progress(std::reduce(done.begin(), done.end()));
    });
    const Table finished = batch.take_results();
    for (std::size_t column = 0; column < own.size(); ++column)
      results.set_column(own[column], finished.column(column));
  };
  for_each_in_parallel(threads, shares.size(), finish);
  return results;
}

}  // namespace lyapscan
