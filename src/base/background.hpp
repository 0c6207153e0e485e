#pragma once

#include <chrono>
#include <functional>
#include <future>
#include <mutex>

namespace lyapscan {

/// A value that a thread of its own makes, starting when it is first asked for. Safe on any thread.
/// The destructor waits for that thread.
template <class Value>
class Background {
 public:
  explicit Background(std::function<Value()> make) : make_(std::move(make)) {}

  void start() {
    std::call_once(started_, [&] { value_ = std::async(std::launch::async, make_).share(); });
  }

  /// The value, or null if it is not there within `patience`. Throws what `make` threw.
  const Value* get(std::chrono::milliseconds patience) {
    start();
    const std::shared_future<Value> value = value_;
    return value.wait_for(patience) == std::future_status::ready ? &value.get() : nullptr;
  }

 private:
  std::function<Value()> make_;
  std::once_flag started_;
  std::shared_future<Value> value_;
};

}  // namespace lyapscan
