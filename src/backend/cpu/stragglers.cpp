#include "backend/cpu/stragglers.hpp"

#include <mutex>

#include "backend/cpu/host_batch.hpp"
#include "base/interrupt.hpp"
#include "base/parallel.hpp"

namespace lyapscan {

void finish_stragglers(HostKernels& kernels, const Settings& settings, std::span<Straggler> cells,
                       int threads, const OnProgress& progress) {
  const std::size_t shares = std::min<std::size_t>(threads, cells.size());
  if (shares == 0) return;
  std::mutex mutex;
  on_threads(static_cast<int>(shares), [&](int worker, const std::atomic<bool>& stop) {
    const auto own = share_of(cells, worker, shares);
    Table inputs(static_cast<int>(own[0].inputs.size()), own.size());
    std::vector<double> records;
    HostBatch batch(kernels, settings, inputs, records);
    for (std::size_t k = 0; k < own.size(); ++k) {
      inputs.set_column(k, own[k].inputs);
      batch.adopt(static_cast<int>(k), own[k].status, own[k].record, own[k].results);
    }
    run_batch(batch, Launching::kInTurn, [&](double done) {
      if (stop) throw Interrupted("stopped");
      const std::lock_guard lock(mutex);
      progress(done);
    });
    const Table results = batch.take_results();
    for (std::size_t k = 0; k < own.size(); ++k) own[k].results = results.column(k);
  });
}

}  // namespace lyapscan
