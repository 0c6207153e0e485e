#pragma once

#include "study/study.hpp"

namespace lyapscan {

/// Makes an angle of each variable that the model uses only periodically, so that a phase or clock
/// which drifts needs no `wrap`.
void infer_angles(Model& model, const Settings& settings);

}  // namespace lyapscan
