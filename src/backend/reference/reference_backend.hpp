#pragma once

#include "backend/backend.hpp"

namespace lyapscan {

/// The yardstick: it interprets the equations, differentiates with dual numbers, uses the C library
/// and a QR decomposition at every step, never stops early, and shares no numerics with kernels/.
/// It always works in double precision.
std::unique_ptr<Backend> open_reference_backend(const Study& study, int threads);

}  // namespace lyapscan
