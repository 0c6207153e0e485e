#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "codegen/host_compiler.hpp"
#include "generic/description.hpp"

namespace lyapscan {

/// A library that cmake/generic.cmake has put inside the program.
struct EmbeddedBuild {
  std::string_view name, bytes;
};
std::span<const EmbeddedBuild> embedded_builds();

/// One pass of the engine that needs no compiler, with a model's sizes and tapes bound to it.
class GenericBuild {
 public:
  /// Whether this processor can run it. On x86 it needs AVX2.
  static bool is_available();

  /// `model` must outlive this. Throws RunError.
  GenericBuild(const ModelSource& model, Pass pass);
  GenericBuild(const GenericBuild&) = delete;
  GenericBuild& operator=(const GenericBuild&) = delete;

  [[nodiscard]] const Library& library() const { return *library_; }

 private:
  std::vector<generic::Trait> traits_;
  std::vector<generic::Tape> tapes_;
  generic::Description description_ = {};
  std::optional<Library> library_;
};

}  // namespace lyapscan
