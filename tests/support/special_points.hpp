#pragma once

#include <string>
#include <vector>

#include "analysis/continuation/bifurcations.hpp"

namespace lyapscan::test {

/// The value of the first parameter at each special point of this type.
inline std::vector<double> places_of(const Bifurcations& found, const std::string& type) {
  std::vector<double> places;
  for (const auto& point : found.points) {
    if (point.type == type) places.push_back(point.at.parameters[0]);
  }
  return places;
}

}  // namespace lyapscan::test
