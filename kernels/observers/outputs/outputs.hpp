// The per-cell outputs. The record, the rows of the results and the HDF5 schema follow from this
// list.
#pragma once

#include "kernels/observers/outputs/observed.hpp"
#include "kernels/observers/outputs/output_list.hpp"
#include "kernels/observers/outputs/state_mean.hpp"
#include "kernels/observers/outputs/state_range.hpp"

namespace lyapscan::kernel {

using Outputs = OutputList<StateMean, StateMin, StateMax, ObservedMean, ObservedMin, ObservedMax>;

}  // namespace lyapscan::kernel
