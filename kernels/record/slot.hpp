// One field of a cell's record, which carries the cell from one launch to the next.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/numbers/scalar.hpp"

namespace lyapscan::kernel {

// A value of at most 8 bytes. On a GPU the same field of the warp's other cells follows it, so that
// neighbouring threads read neighbouring words.
template <class V>
class Stored {
 public:
  Stored() = default;
  Stored(const Stored&) = delete;
  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): it owns nothing
  LYAPSCAN_INLINE Stored& operator=(const Stored& other) { return *this = other.value_; }
  LYAPSCAN_INLINE Stored& operator=(V value) {
    value_ = value;
    return *this;
  }
  LYAPSCAN_INLINE operator V() const { return value_; }  // NOLINT(google-explicit-constructor)

 private:
  static_assert(sizeof(V) <= 8);
  alignas(8) V value_;
#ifdef __CUDACC__
  U64 other_cells_[kWarp - 1];
#endif
};

// The one kind of field that an integration can read and write.
using Slot = Stored<double>;

LYAPSCAN_COLD void clear_slots(void* first, const void* end) {
  LYAPSCAN_ROLLED for (auto* slot = static_cast<Slot*>(first); slot != end; ++slot) slot[0] = 0;
}

// Sets every field of a struct of fields to zero.
template <class Rows>
LYAPSCAN_FN void clear_rows(Rows& rows) {
  clear_slots(&rows, &rows + 1);
}

// Copies such a struct in a loop. An assignment would be written out field by field.
template <class Rows>
LYAPSCAN_FN void copy_rows(const Rows& from, Rows& to) {
  LYAPSCAN_ROLLED for (unsigned k = 0; k < sizeof(Rows) / sizeof(Slot); ++k) {
    reinterpret_cast<Slot*>(&to)[k] = reinterpret_cast<const Slot*>(&from)[k];
  }
}

}  // namespace lyapscan::kernel
