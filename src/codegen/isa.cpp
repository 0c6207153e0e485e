#include "codegen/isa.hpp"

#include "base/errors.hpp"

namespace lyapscan {

std::vector<Isa> instruction_sets() {
#ifdef __x86_64__
  const bool fma = __builtin_cpu_supports("fma") != 0;
  const bool avx2 = fma && __builtin_cpu_supports("avx2") != 0;
  const bool avx512 = avx2 && __builtin_cpu_supports("avx512f") != 0 &&
                      __builtin_cpu_supports("avx512dq") != 0 &&
                      __builtin_cpu_supports("avx512vl") != 0;
  // Without the instruction, the C library's fma gives the same bits slowly.
  return {{"scalar", 0, 16, {"-march=x86-64"}, !fma},
          {"scalar", 0, 16, {"-march=x86-64", "-mfma"}, fma},
          {"avx2", 32, 16, {"-march=x86-64", "-mavx2", "-mfma"}, avx2},
          {"avx512",
           64,
           32,
           {"-march=x86-64", "-mavx512f", "-mavx512dq", "-mavx512vl", "-mfma"},
           avx512}};
#else
  return {{"scalar", 0, 32, {}, true}};
#endif
}

Isa choose_isa(const std::string& name) {
  const Strings names = {"auto", "scalar", "avx2", "avx512"};
  if (!index_of(names, name)) reject("--isa cannot be '{}'; choose from {}", name, join(names));
  const auto sets = instruction_sets();
  for (auto isa = sets.rbegin(); isa != sets.rend(); ++isa) {
    if (isa->supported && (name == "auto" || name == isa->name)) return *isa;
  }
  fail("this processor does not have {}; use --isa auto, which gives the same results", name);
}

}  // namespace lyapscan
