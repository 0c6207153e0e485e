#pragma once

namespace lyapscan::kernel {

// What an output has a value for.
enum class Per { kCell, kVariable, kObservable };

// How an output appears in a result file.
struct Dataset {
  const char* name;
  const char* meaning;
  Per per;

  [[nodiscard]] constexpr int rows(int variables, int observables) const {
    return per == Per::kVariable ? variables : per == Per::kObservable ? observables : 1;
  }
};

}  // namespace lyapscan::kernel
