#include "io/chunk.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <numeric>
#include <vector>

#include "base/interrupt.hpp"

namespace lyapscan {

using hdf5::check;
using hdf5::Handle;
using hdf5::Shape;

namespace {

static_assert(std::endian::native == std::endian::little, "result files are little-endian");

template <class Integer>
std::string as_integers(std::span<const double> values) {
  constexpr auto kLeast = static_cast<double>(std::numeric_limits<Integer>::min());
  const double most = std::nextafter(-kLeast, 0.0);
  std::string bytes(values.size() * sizeof(Integer), '\0');
  for (std::size_t k = 0; k < values.size(); ++k) {
    const auto whole =
        static_cast<Integer>(std::isnan(values[k]) ? 0 : std::clamp(values[k], kLeast, most));
    std::memcpy(&bytes[k * sizeof whole], &whole, sizeof whole);
  }
  return bytes;
}

// Fletcher's two sums over big-endian words of 16 bits, in ones' complement arithmetic. An odd last
// byte is the high half of a word.
std::uint32_t fletcher32(const std::string& bytes) {
  constexpr std::uint64_t kModulus = 0xffff;
  constexpr std::size_t kBytesPerReduction = 1 << 20;  // so that neither sum overflows
  const auto reduced = [](std::uint64_t sum) { return sum == 0 ? 0 : (sum - 1) % kModulus + 1; };
  // A string ends in a null character, which pads an odd length.
  const auto* const data = reinterpret_cast<const unsigned char*>(bytes.c_str());
  std::uint64_t sum = 0, sum_of_sums = 0;
  for (std::size_t first = 0; first < bytes.size(); first += kBytesPerReduction) {
    const std::size_t end = std::min(first + kBytesPerReduction, bytes.size());
    for (std::size_t k = first; k < end; k += 2) {
      sum += static_cast<unsigned>(data[k] << 8 | data[k + 1]);
      sum_of_sums += sum;
    }
    sum = reduced(sum);
    sum_of_sums = reduced(sum_of_sums);
  }
  return static_cast<std::uint32_t>(sum_of_sums << 16 | sum);
}

}  // namespace

Handle with_checksums(const Shape& chunk) {
  Handle options(H5Pcreate(H5P_DATASET_CREATE));
  if (chunk.empty() || std::ranges::count(chunk, 0) > 0) return options;
  check(H5Pset_chunk(options, static_cast<int>(chunk.size()), chunk.data()));
  check(H5Pset_fletcher32(options));
  return options;
}

void read_every_chunk(hid_t dataset) {
  const Handle options(H5Dget_create_plist(dataset));
  const Handle type(H5Dget_type(dataset));
  if (H5Pget_layout(options) != H5D_CHUNKED || H5Tget_class(type) == H5T_STRING) return;
  const Shape shape = hdf5::shape_of(dataset);
  Shape chunk(shape.size()), start(shape.size()), extent(shape.size());
  check(H5Pget_chunk(options, static_cast<int>(chunk.size()), chunk.data()));
  std::vector<char> bytes(
      std::accumulate(chunk.begin(), chunk.end(), H5Tget_size(type), std::multiplies()));
  const Handle in_file(H5Dget_space(dataset));
  while (std::ranges::count(shape, 0) == 0 && start[0] < shape[0]) {
    stop_if_asked();
    for (std::size_t i = 0; i < shape.size(); ++i)
      extent[i] = std::min(chunk[i], shape[i] - start[i]);
    check(H5Sselect_hyperslab(in_file, H5S_SELECT_SET, start.data(), nullptr, extent.data(),
                              nullptr));
    check(H5Dread(dataset, type, hdf5::space_of(extent), in_file, H5P_DEFAULT, bytes.data()));
    std::size_t i = shape.size() - 1;
    for (; (start[i] += chunk[i]) >= shape[i] && i > 0; --i) start[i] = 0;
  }
}

std::string encode_chunk(std::span<const double> values, Storage storage) {
  std::string bytes;
  if (storage == Storage::kByte) {
    bytes = as_integers<std::int8_t>(values);
  } else if (storage == Storage::kInteger) {
    bytes = as_integers<std::int32_t>(values);
  } else if (storage == Storage::kCount) {
    bytes = as_integers<std::int64_t>(values);
  } else {
    bytes.reserve(values.size_bytes() + sizeof(std::uint32_t));
    bytes.append(reinterpret_cast<const char*>(values.data()), values.size_bytes());
  }
  const std::uint32_t checksum = fletcher32(bytes);
  bytes.append(reinterpret_cast<const char*>(&checksum), sizeof checksum);
  return bytes;
}

}  // namespace lyapscan
