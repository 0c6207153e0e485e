#include "backend/cuda/helpers.hpp"

#include <algorithm>
#include <mutex>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "base/interrupt.hpp"
#include "base/parallel.hpp"

namespace lyapscan::cuda {

void Helpers::work_beside(const std::function<void(const OnProgress&)>& on_cards,
                          const Settings& settings, const Supply& supply, std::size_t card_cells,
                          const OnProgress& progress) {
  const int threads = idle_.exchange(0);
  const auto give_back = [threads](std::atomic<int>* idle) { *idle += threads; };
  const std::unique_ptr<std::atomic<int>, decltype(give_back)> loan(&idle_, give_back);

  // A thread takes little at a time, so that a card seldom has to wait for it at the end.
  constexpr std::size_t kHelpingsPerBatch = 4;
  const std::size_t batch = cpu_->info(settings).batch_cells;
  const Portion helping = [&](std::size_t /*left*/, std::size_t all) {
    return all > card_cells ? std::max<std::size_t>(batch / kHelpingsPerBatch, 1) : 0;
  };
  // The cards would take all of a short job at once, so each thread is served before them.
  std::vector<std::optional<std::vector<Parcel>>> served(1);
  for (int thread = 0; thread < threads; ++thread) {
    auto parcels = supply(helping);
    if (parcels.empty()) break;
    served.emplace_back(std::move(parcels));
  }

  std::vector<double> done(served.size());
  std::mutex mutex;
  on_threads(static_cast<int>(served.size()), [&](int thread, const std::atomic<bool>& stop) {
    const OnProgress report = [&](double cells) {
      if (stop) throw Interrupted("stopped");
      const std::lock_guard lock(mutex);
      done[thread] = cells;
      progress(std::reduce(done.begin(), done.end()));
    };
    if (thread == 0) return on_cards(report);
    const Supply own_supply = [&](const Portion& /*of_cpu*/) {
      auto first = std::exchange(served[thread], std::nullopt);
      return first ? std::move(*first) : supply(helping);
    };
    cpu_->run_pooled(settings, own_supply, report);
  });
}

}  // namespace lyapscan::cuda
