// The counter-based generator Philox4x32-10 (Salmon, Moraes, Dror and Shaw, SC11, 2011,
// doi:10.1145/2063384.2063405): 128 random bits for each counter and key, with no state.
#pragma once

#include "kernels/numbers/scalar.hpp"

namespace lyapscan::kernel {

// A word is the low half of a lane of 64 bits. The high halves are ignored, and come out arbitrary.
template <class Bits>
LYAPSCAN_FN Array<Bits, 4> philox(Bits a, Bits b, Bits c, Bits d, U64 key) {
  U32 first_key = U32(key), second_key = U32(key >> 32);
  LYAPSCAN_UNROLL for (int round = 0; round < 10; ++round) {
    const Bits first = product_of_low_halves(a, Bits(0xd2511f53U));
    const Bits second = product_of_low_halves(c, Bits(0xcd9e8d57U));
    a = (second >> 32) ^ b ^ Bits(first_key);
    c = (first >> 32) ^ d ^ Bits(second_key);
    b = second;
    d = first;
    first_key += 0x9e3779b9U;
    second_key += 0xbb67ae85U;
  }
  return {{a, b, c, d}};
}

}  // namespace lyapscan::kernel
