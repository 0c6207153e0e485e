#include "codegen/shape.hpp"

#include <algorithm>
#include <bit>

#include "kernels/tapes/life_cycle_tapes.hpp"

namespace lyapscan {
namespace {

// The most that any tape of the life cycle needs.
int temporaries_of(const ModelSource& model) {
#define LYAPSCAN_NAME(name) #name,
  const Strings called = {LYAPSCAN_LIFE_CYCLE_FUNCTIONS(LYAPSCAN_NAME)};
#undef LYAPSCAN_NAME
  int most = 0;
  for (const ModelTape& tape : model.tapes) {
    if (index_of(called, tape.name)) most = std::max(most, tape.temporaries);
  }
  return most;
}

}  // namespace

bool is_part_of_shape(const std::string& trait) {
  // The first four reach the life cycle in another form. Nothing that it does depends on the rest,
  // which a test checks.
  static const Strings others = {"kParameters", "kLiteralRange", "kConstants", "kEntries",
                                 "kOperations", "kTerms",        "kHasVolume", "kHasFronts",
                                 "kBoundsStep", "kMixed"};
  return !index_of(others, trait);
}

int with_spare_room(int count) {
  constexpr int kLeast = 16;
  const int unit =
      std::max(static_cast<int>(std::bit_floor(static_cast<unsigned>(count))) / 4, kLeast);
  return std::max((count + unit - 1) / unit, 1) * unit;
}

std::string shape_text(const ModelSource& model, const std::string& members) {
  constexpr int kLeastTemporaries = 32;
  const auto trait = [&](const char* name) { return static_cast<int>(model.traits.at(name)); };
  const int n = trait("kDimension");
  const bool is_matrix_free = model.traits.contains("kMatrixFree");
  return fmt::format(
      "#include \"kernels/tapes/taped_model.cuh\"\n"
      "namespace lyapscan::kernel {{\n\n"
      "struct Shape : ModelDefaults<{}> {{\n{}"
      "  static constexpr int kConstants = kConstantRoom, kEntries = {}, kTemporaries = {};\n"
      "  static constexpr int kOperations = 0;\n"
      "}};\n"
      "using Model = TapedModel<Shape>;\n\n"
      "}}  // namespace lyapscan::kernel\n",
      n, members, is_matrix_free ? with_spare_room(trait("kEntries")) : n * n,
      with_spare_room(std::max(temporaries_of(model), kLeastTemporaries)));
}

}  // namespace lyapscan
