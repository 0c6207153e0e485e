// The per-cell outputs. The record, the rows of the results and the HDF5 schema follow from this
// list.
#pragma once

#include "kernels/outputs/observed.hpp"
#include "kernels/outputs/output_list.hpp"
#include "kernels/outputs/state_mean.hpp"
#include "kernels/outputs/state_range.hpp"

namespace lyapscan::kernel {

using Outputs = OutputList<StateMean, StateMin, StateMax, ObservedMean, ObservedMin, ObservedMax>;

}  // namespace lyapscan::kernel
