// The mean, range and end of a trajectory that was kept. A scan's cell reports those of the
// attractor, which differ if the window holds the approach to it.
#pragma once

#include <vector>

#include "backend/backend.hpp"

namespace lyapscan {

/// `traced` is a column of results with evenly spaced samples at `times`. Returns it with the mean,
/// least and greatest value of each variable and observable taken from those samples.
std::vector<double> with_sample_statistics(const Study& study, const std::vector<double>& inputs,
                                           const std::vector<double>& times,
                                           std::vector<double> traced);

/// Whether the range of `window` goes visibly beyond that of `attractor`. Both are columns of
/// results.
bool leaves_range(const ResultRows& rows, const std::vector<double>& window,
                  const std::vector<double>& attractor);

}  // namespace lyapscan
