#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "base/interrupt.hpp"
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
  /// `throw_if_unwanted` is called while the compiler works, and may throw to stop it. Throws
  /// RunError.
  [[nodiscard]] std::string build(
      const std::string& source, const Strings& flags,
      const std::function<void()>& throw_if_unwanted = stop_if_asked) const;

  /// The same if it is in the cache.
  [[nodiscard]] std::optional<std::string> find(const std::string& source,
                                                const Strings& flags) const;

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

/// One part of one pass of a model, as a library. Throws RunError.
std::string build_for_host(const HostCompiler& compiler, const ModelSource& model, Pass pass,
                           KernelPart part, const Isa& isa,
                           const std::function<void()>& throw_if_unwanted = stop_if_asked);

/// The same if it is in the cache.
std::optional<std::string> find_for_host(const HostCompiler& compiler, const ModelSource& model,
                                         Pass pass, KernelPart part, const Isa& isa);

/// All three parts, side by side.
ByPart<std::string> build_for_host(const HostCompiler& compiler, const ModelSource& model,
                                   Pass pass, const Isa& isa);

/// The source of all three in one piece.
std::string host_source(const ModelSource& model, Pass pass, const Isa& isa);

}  // namespace lyapscan
