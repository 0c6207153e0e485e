#pragma once

#include <stdexcept>

namespace lyapscan {

/// The input is at fault. The message names the place, the cause and the way out.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The input was good, but the machine could not do the work: no compiler, no GPU, a full disk.
class RunError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace lyapscan
