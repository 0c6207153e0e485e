#pragma once

#include <string>

#include "model/study.hpp"

namespace lyapscan {

/// A model as the `struct Model` that kernels/ is written against. It does not depend on names,
/// parameter values or axes, so one compilation serves all studies of a model.
struct ModelSource {
  std::string text;
  int dimension = 0;
  int constants = 0;
  int operations = 0;  ///< of the equations and their Jacobian, roughly in multiply-adds
  bool flow = false;
  bool single = false;

  /// Of one step with its tangent frame.
  [[nodiscard]] double step_cost() const;
};

ModelSource generate_model(const Model& model, const Settings& settings);

}  // namespace lyapscan
