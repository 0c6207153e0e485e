#pragma once

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "base/text.hpp"

namespace lyapscan::cli {

/// A proxy keeps its connection open when the page drops a request. So the page also numbers the
/// requests of each of its channels, and one with a greater number replaces the others.
class Channels {
 public:
  /// `header` is a channel's name, a space and the number. The function that is returned says
  /// whether this request has been replaced.
  std::function<bool()> enter(const std::string& header) {
    const Strings parts = split_text(header, ' ');
    if (parts.size() != 2) return [] { return false; };
    const long number = std::strtol(parts[1].c_str(), nullptr, 10);
    const std::lock_guard lock(mutex_);
    std::erase_if(latest_, [](const auto& each) { return each.second.expired(); });
    auto latest = latest_[parts[0]].lock();
    if (!latest) latest_[parts[0]] = latest = std::make_shared<std::atomic<long>>(number);
    *latest = std::max(latest->load(), number);
    return [latest, number] { return *latest > number; };
  }

 private:
  std::mutex mutex_;
  std::map<std::string, std::weak_ptr<std::atomic<long>>> latest_;
};

}  // namespace lyapscan::cli
