// What the program tells a generic build about its model: the numbers that a specialised build has
// as constants, and a tape for each of the functions that it has as code.
#pragma once

#include <cstdint>

#include "kernels/tapes/tape.hpp"

namespace lyapscan::generic {

struct Trait {
  const char* name;
  std::uint64_t value;
};

// Some flags for each variable.
constexpr unsigned char kIsPopulation = 1, kIsAngle = 2, kHasThreshold = 4, kIsGeometric = 8;

struct Description {
  const Trait* traits;
  int trait_count;
  const Tape* tapes;
  int tape_count;
  // The flags of each variable, the place of each delayed term, and the variable at each place.
  const unsigned char* variables;
};

// A generic build reads its sizes while it loads, so no function call can hand them over. The
// program finds this mark in the build's bytes, and writes the description's address after it.
struct Binding {
  char mark[24];
  const Description* description;
};
#define LYAPSCAN_BINDING_MARK "the model's description"

}  // namespace lyapscan::generic
