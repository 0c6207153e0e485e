#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "codegen/tape_writer.hpp"
#include "kernels/cost.hpp"
#include "study/study.hpp"

namespace lyapscan {

/// A model as the `struct Model` that kernels/model.hpp describes. It does not depend on names,
/// parameter values or axes, so one compilation serves all studies of a model.
struct ModelSource {
  std::string text;
  std::string shape;  ///< takes the place of `text` in a GPU's life cycle; see codegen/shape.hpp
  kernel::ModelSize size = {};
  int observables = 0, exponents = 0, directions = 0;
  bool single = false;
  bool hybrid = false;           ///< a flow with switches or events
  bool taylor = false;           ///< a flow that takes such steps
  bool random = false;           ///< a step with noise, which is a map even for a flow
  bool continuous = false;       ///< a flow with noise, or one that is `size.matrix_free`
  bool shares_by_delay = false;  ///< only cells with the same delays can share a SIMD vector

  // The same model for the generic build, as src/generic/description.hpp explains.
  std::map<std::string, std::uint64_t> traits;
  std::vector<ModelTape> tapes;
  std::vector<unsigned char> variables;  ///< their flags, and then the tables of indices
};

/// Whether a model is small enough to have its loops unrolled and every call inlined.
bool is_small(kernel::ModelSize size);

ModelSource generate_model(const Model& written, const Settings& settings);

}  // namespace lyapscan
