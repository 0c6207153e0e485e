// Encodes a chunk of a result as HDF5 stores it. The library can do that too, but only one thread
// may be inside it, so the writer of a large scan would wait for its conversions and checksums.
#pragma once

#include <span>
#include <string>

#include "io/schema.hpp"

namespace lyapscan {

/// The values in the file's type, and then the checksum of HDF5's Fletcher32 filter. As in the
/// library, a value beyond the range of an integer type becomes the nearest that it has.
std::string encode_chunk(std::span<const double> values, Storage storage);

}  // namespace lyapscan
