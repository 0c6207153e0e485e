#pragma once

#include <memory>
#include <optional>
#include <string>

#include "codegen/cache.hpp"
#include "codegen/isa.hpp"
#include "codegen/kernel_source.hpp"

namespace lyapscan {

/// The C++ compiler that builds kernels for the CPU: LYAPSCAN_CXX, else CXX, g++, clang++, c++, or
/// the Clang in PyPI's ziglang.
class HostCompiler {
 public:
  explicit HostCompiler(KernelCache cache = KernelCache());

  /// Empty if there is none.
  [[nodiscard]] const std::optional<std::string>& version() const { return version_; }

  /// The bytes of a shared library, from the cache if it is there. Safe on any thread.
  /// Throws RunError.
  [[nodiscard]] std::string build(const std::string& source, const Strings& flags) const;

  /// Whether `build` would find it in the cache.
  [[nodiscard]] bool has_built(const std::string& source, const Strings& flags) const;

 private:
  std::optional<Path> program_;
  std::optional<std::string> version_;
  bool is_gcc_ = false, is_zig_ = false;
  KernelCache cache_;
};

/// A shared library loaded from memory, so that nothing on disk can change under it.
class Library {
 public:
  explicit Library(const std::string& bytes);

  template <class Function>
  [[nodiscard]] Function* function(const char* name) const {
    return reinterpret_cast<Function*>(symbol(name));
  }

 private:
  [[nodiscard]] void* symbol(const char* name) const;

  Descriptor file_;
  std::unique_ptr<void, int (*)(void*)> handle_;
};

/// One pass of a model, as three libraries.
using HostBinaries = ByPart<std::string>;

/// A quick build takes a third of the time to compile and several times as long to run. Its results
/// have the same bits.
enum class Tuning { kFull, kQuick };

HostBinaries build_for_host(const HostCompiler& compiler, const ModelSource& model, Pass pass,
                            const Isa& isa, Tuning tuning = Tuning::kFull);

/// Whether that build is in the cache.
bool is_built_for_host(const HostCompiler& compiler, const ModelSource& model, Pass pass,
                       const Isa& isa, Tuning tuning = Tuning::kFull);

/// The source of all three in one piece.
std::string host_source(const ModelSource& model, Pass pass, const Isa& isa);

}  // namespace lyapscan
