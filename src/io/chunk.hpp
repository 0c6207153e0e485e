// The chunks in which a result's datasets are stored, and their checksums.
#pragma once

#include <span>
#include <string>

#include "io/hdf5.hpp"
#include "io/schema.hpp"

namespace lyapscan {

/// The options of a dataset that has such chunks, each with a checksum. With an empty shape, or one
/// of no values, it has neither.
hdf5::Handle with_checksums(const hdf5::Shape& chunk);

/// Makes the library check every checksum of a dataset. Throws hdf5::Error.
void read_every_chunk(hid_t dataset);

/// The values in the file's type, and then the checksum of HDF5's Fletcher32 filter. As in the
/// library, a value beyond the range of an integer type becomes the nearest that it has. The
/// library can encode a chunk too, but only one thread may be inside it.
std::string encode_chunk(std::span<const double> values, Storage storage);

}  // namespace lyapscan
