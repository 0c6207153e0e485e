// An evenly spread sample of a box: Halton's sequence, with each digit permuted at random (Owen, A
// randomized Halton algorithm in R, 2017). The permutations remove the correlation between
// coordinates with large bases. A longer sample begins with the points of a shorter one.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "study/study.hpp"

namespace lyapscan {

/// Coordinate `position`, counting from 0, of the first `range.points` points. The values lie
/// between the ends of the range, and have the same bits on every machine.
std::vector<double> sampled_values(const Axis& range, std::size_t position, std::uint64_t seed);

/// Number `index` of a sequence of initial states. A variable is drawn from its side of the box.
/// One that has none is scattered round the study's own initial value: a population from a
/// hundredth to ten times that, and any other variable within three times its size or three units.
std::vector<double> scattered_start(const Study& study, const Box& box, std::uint64_t index);

}  // namespace lyapscan
