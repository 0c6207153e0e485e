// The settling time: the time from which an orbit stays near the fixed point or cycle that it
// reaches. The attractor is known only at the end of a run, so the orbit is traced a second time.
#pragma once

#include "backend/scanner.hpp"

namespace lyapscan {

/// A time for each column of `inputs`, whose `results` begin with ResultRows. It is NaN where the
/// orbit reaches no fixed point or cycle. The orbits are traced on the CPU, on the calling thread.
std::vector<double> settling_times(const Scanner& scanner, const Study& study, const Table& inputs,
                                   const Table& results, const OnProgress& progress);

/// Adds those times to a back end's results, as their last row.
std::unique_ptr<Backend> with_settling_time(std::unique_ptr<Backend> inner, const Scanner& scanner,
                                            const Study& study);

}  // namespace lyapscan
