#include "backend/backend.hpp"

#include <algorithm>
#include <mutex>
#include <numeric>
#include <utility>
#include <vector>

#include "base/cpus.hpp"
#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "codegen/isa.hpp"

namespace lyapscan {

std::size_t Backend::Info::next_batch(std::size_t left, std::size_t all) const {
  const auto count = static_cast<std::size_t>(workers);
  const std::size_t fair = gpus > 0 ? (all + count - 1) / count : left / (2 * count);
  return std::min(batch_cells, std::max(fair, least_cells));
}

Table Backend::run_all(int worker, const Table& inputs, const OnProgress& progress) {
  const std::size_t cells = inputs.columns();
  const std::size_t batch = info().batch_cells;
  if (cells <= batch) return run(worker, inputs, progress);
  Table results;
  for (std::size_t first = 0; first < cells; first += batch) {
    const std::size_t count = std::min(batch, cells - first);
    const Table part = run(worker, inputs.slice(first, count), [&](double done) {
      progress((static_cast<double>(first) + done * static_cast<double>(count)) /
               static_cast<double>(cells));
    });
    if (first == 0) results = Table(part.rows(), cells);
    results.paste(first, part);
  }
  return results;
}

void Backend::run_parcels(int worker, const Supply& supply, const OnProgress& progress) {
  run_in_batches(supply, info().portion(), std::bind_front(&Backend::run_all, this, worker), 1,
                 progress);
}

void run_in_batches(const Supply& supply, const Portion& portion, const RunBatch& run, int threads,
                    const OnProgress& progress) {
  double done = 0;
  for (auto parcels = supply(portion); !parcels.empty(); parcels = supply(portion)) {
    std::vector<std::size_t> firsts = {0};
    for (const Parcel& parcel : parcels) firsts.push_back(firsts.back() + parcel.inputs.columns());
    Table inputs(parcels[0].inputs.rows(), firsts.back());
    for (std::size_t k = 0; k < parcels.size(); ++k)
      inputs.paste(firsts[k], std::exchange(parcels[k].inputs, {}));
    const auto cells = static_cast<double>(inputs.columns());
    const Table results = run(inputs, [&](double share) { progress(done + share * cells); });
    for_each_in_parallel(threads, parcels.size(), [&](int /*thread*/, std::size_t k) {
      parcels[k].deliver(results.slice(firsts[k], firsts[k + 1] - firsts[k]));
    });
    progress(done += cells);
  }
}

void BackendChoice::check() const {
  const Strings names = {"auto", "cuda", "cpu", "reference"};
  if (!index_of(names, name)) reject("--backend cannot be '{}'; choose from {}", name, join(names));
  if (isa != "auto" && name == "cuda") reject("--isa is for the CPU, but --backend is cuda");
  choose_isa(isa);
}

int BackendChoice::thread_count() const { return threads > 0 ? threads : available_cpus(); }

Table run_cells(Backend& backend, const Table& inputs, const OnProgress& progress) {
  const auto info = backend.info();
  const std::size_t cells = inputs.columns();
  const std::size_t size = info.next_batch(cells / 2, cells);
  std::vector<Table> parts((cells + size - 1) / size);
  std::vector<double> done(parts.size());
  std::mutex mutex;
  const auto threads = static_cast<int>(std::min<std::size_t>(info.workers, parts.size()));
  for_each_in_parallel(
      threads, parts.size(), [&](int worker, std::size_t part, const std::atomic<bool>& stop) {
        const std::size_t count = std::min(size, cells - part * size);
        parts[part] = backend.run(worker, inputs.slice(part * size, count), [&](double share) {
          stop_if_asked();
          if (stop) throw Interrupted("stopped");
          if (!progress) return;
          const std::lock_guard lock(mutex);
          done[part] = share * static_cast<double>(count) / static_cast<double>(cells);
          progress(std::reduce(done.begin(), done.end()));
        });
      });
  Table results(parts.empty() ? 0 : parts[0].rows(), cells);
  for (std::size_t part = 0; part < parts.size(); ++part) results.paste(part * size, parts[part]);
  return results;
}

}  // namespace lyapscan
