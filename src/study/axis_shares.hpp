// An axis as a coordinate that runs from 0 to 1.
#pragma once

#include <cmath>

#include "study/study.hpp"

namespace lyapscan {

inline double value_on(const Axis& axis, double share) {
  return axis.log ? axis.from * std::pow(axis.to / axis.from, share)
                  : std::lerp(axis.from, axis.to, share);
}

inline double share_of(const Axis& axis, double value) {
  return axis.log ? std::log(value / axis.from) / std::log(axis.to / axis.from)
                  : (value - axis.from) / (axis.to - axis.from);
}

/// The derivative of `value_on`, where it has this value.
inline double stretch_of(const Axis& axis, double value) {
  return axis.log ? value * std::log(axis.to / axis.from) : axis.to - axis.from;
}

}  // namespace lyapscan
