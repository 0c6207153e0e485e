#pragma once

#include <functional>
#include <list>
#include <memory>
#include <mutex>

#include "backend/scanner.hpp"

namespace lyapscan {

/// Mixed precision if the model can have it, unless the study asks for single.
Precision precision_of_previews(const Study& study);

/// The scanners of the last few models. A model that has been replaced before it gave any answer is
/// not kept, so that its compilers do not hold up the newer one. Safe on any thread.
class Scanners {
 public:
  /// A request holds this while it uses the scanner. A lease that ends without an exception counts
  /// as an answer.
  using Lease = std::shared_ptr<const Scanner>;

  explicit Scanners(BackendChoice choice);

  /// One model is opened at a time. `waiting` is called before that, and may throw to give up.
  Lease for_planes(const Study& study, const std::function<void()>& waiting);
  /// The same on the CPU, which is quicker than a GPU for a few cells.
  Lease for_orbits(const Study& study, const std::function<void()>& waiting);

  [[nodiscard]] const BackendChoice& choice() const { return choice_; }

 private:
  struct Entry {
    std::string key;
    Scanner scanner;
    int leases = 0;
    bool has_answered = false;
  };
  using Entries = std::list<Entry>;

  Lease get(Study study, const BackendChoice& choice, const std::function<void()>& waiting);
  Lease find(const std::string& key);
  // These two need `mutex_`. Destroying a scanner can take time, so the caller does that later.
  Lease lease_newest();
  Entries take_unwanted();

  BackendChoice choice_;
  Entries recent_;  // the one that was last asked for comes first
  std::mutex mutex_;
  std::timed_mutex opening_;
};

}  // namespace lyapscan
