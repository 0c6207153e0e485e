#pragma once

#include <atomic>
#include <cstddef>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>

namespace lyapscan {

/// Calls `work(worker, stop)` on `count` threads and waits. The first exception sets `stop` and is
/// rethrown once all have returned.
template <class Work>
void on_threads(int count, const Work& work) {
  std::atomic<bool> stop = false;
  std::exception_ptr first_error;
  const auto guarded = [&](int worker) {
    try {
      work(worker, stop);
    } catch (...) {
      if (!stop.exchange(true)) first_error = std::current_exception();
    }
  };
  {
    std::vector<std::jthread> threads;
    for (int worker = 1; worker < count; ++worker) threads.emplace_back(guarded, worker);
    guarded(0);
  }
  if (first_error) std::rethrow_exception(first_error);
}

/// Calls `work(worker, item)` for every item, in no fixed order. Long work may take `stop` as a
/// third argument.
template <class Work>
void for_each_in_parallel(int threads, std::size_t items, const Work& work) {
  std::atomic<std::size_t> next = 0;
  on_threads(threads, [&](int worker, const std::atomic<bool>& stop) {
    for (std::size_t item = next++; item < items && !stop; item = next++) {
      if constexpr (requires { work(worker, item); }) {
        work(worker, item);
      } else {
        work(worker, item, stop);
      }
    }
  });
}

}  // namespace lyapscan
