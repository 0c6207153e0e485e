// What the host uploads to tell a GPU's life cycle about the equations of its model.
#pragma once

#include "kernels/tapes/tape.hpp"

namespace lyapscan::generic {

// The functions of a model that the life cycle calls.
// clang-format off
#define LYAPSCAN_LIFE_CYCLE_FUNCTIONS(each)                                                   \
  each(prepare) each(forcing) each(linearise) each(push) each(expand) each(wrap) each(centre) \
  each(turns) each(observe) each(guards) each(settle) each(project) each(delays) each(history) \
  each(thresholds)
// clang-format on

struct LifeCycleTapes {
  int parameters, literal_range;  // as kParameters and kLiteralRange in kernels/model.hpp
#define LYAPSCAN_TAPE(name) Tape name;
  LYAPSCAN_LIFE_CYCLE_FUNCTIONS(LYAPSCAN_TAPE)
#undef LYAPSCAN_TAPE
};

}  // namespace lyapscan::generic
