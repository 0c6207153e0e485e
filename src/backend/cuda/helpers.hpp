#pragma once

#include <atomic>
#include <cstddef>
#include <functional>
#include <memory>

#include "backend/engine.hpp"

namespace lyapscan::cuda {

/// The host's threads, which compute cells of their own while the cards work. A CPU gives a card's
/// bits, so it does not matter to the result which of them takes a cell.
class Helpers {
 public:
  Helpers(std::unique_ptr<Engine> cpu, int threads) : cpu_(std::move(cpu)), idle_(threads) {}

  /// Calls `on_cards`, while the threads that are idle take parcels from the same supply. They
  /// leave a job of at most `card_cells` cells to the cards. `progress` hears the cells that all of
  /// them have done, one call at a time. Any number of threads may call this at once.
  void work_beside(const std::function<void(const OnProgress&)>& on_cards, const Settings& settings,
                   const Supply& supply, std::size_t card_cells, const OnProgress& progress);

 private:
  std::unique_ptr<Engine> cpu_;
  std::atomic<int> idle_;
};

}  // namespace lyapscan::cuda
