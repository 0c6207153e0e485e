#include "backend/cpu/generic_build.hpp"

#include <algorithm>
#include <cstddef>
#include <cstring>

#include "base/errors.hpp"

namespace lyapscan {
namespace {

// As in cmake/generic.cmake.
std::string name_of_build(const ModelSource& model, Pass pass) {
  const char* const stepper = model.size.matrix_free
                                  ? (model.continuous ? "MatrixFreeFlow" : "MatrixFreeMap")
                              : model.random     ? (model.continuous ? "NoisyFlow" : "NoisyMap")
                              : !model.size.flow ? "Map"
                              : model.taylor && pass == Pass::kFast ? "Taylor"
                              : model.traits.at("kAdaptive") != 0   ? "Adaptive"
                                                                    : "Even";
  return fmt::format("{}{}_{}{}{}", model.size.matrix_free && model.random ? "Noisy" : "", stepper,
                     model.single ? "float" : "double", is_implicit(pass) ? "_implicit" : "",
                     is_wide(pass) ? "_wide" : "");
}

}  // namespace

bool GenericBuild::is_available() {
#ifdef __x86_64__
  return __builtin_cpu_supports("avx2") != 0 && __builtin_cpu_supports("fma") != 0;
#else
  return true;
#endif
}

GenericBuild::GenericBuild(const ModelSource& model, Pass pass) {
  for (const auto& [name, value] : model.traits) traits_.push_back({name.c_str(), value});
  for (const ModelTape& tape : model.tapes) {
    tapes_.push_back({tape.name.c_str(), tape.instructions.data(),
                      static_cast<int>(tape.instructions.size()), tape.temporaries});
  }
  description_ = {traits_.data(), static_cast<int>(traits_.size()), tapes_.data(),
                  static_cast<int>(tapes_.size()), model.variables.data()};

  const std::string name = name_of_build(model, pass);
  const auto builds = embedded_builds();
  const auto build = std::ranges::find(builds, name, &EmbeddedBuild::name);
  std::string bytes(build == builds.end() ? "" : build->bytes);
  const std::size_t mark = bytes.find(LYAPSCAN_BINDING_MARK);
  if (mark == std::string::npos) fail("this program has no generic build of {}", name);
  const void* const address = &description_;
  std::memcpy(&bytes[mark + offsetof(generic::Binding, description)],
              static_cast<const void*>(&address), sizeof address);
  library_.emplace(bytes);
}

}  // namespace lyapscan
