#pragma once

namespace lyapscan {

/// The orders of a flow's Taylor step, which take the least time at the usual tolerance. The
/// tangent is allowed a larger error.
constexpr int kTaylorOrder = 12, kTangentOrder = 10;

}  // namespace lyapscan
