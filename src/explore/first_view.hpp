#pragma once

#include "study/study.hpp"

namespace lyapscan {

/// An axis for each parameter that the equations use and for each initial value, with a range to
/// start from. The study's own axes come first. Any other has no number of points, and reaches half
/// of its value to either side, or across its box.
std::vector<Axis> possible_axes(const Study& study);

/// The study as the explorer runs it: cells do not follow each other, and keep no points.
Study for_exploring(Study study);

}  // namespace lyapscan
