// One field of a cell's record, which carries the cell from one launch to the next.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/numbers/scalar.hpp"

#ifdef LYAPSCAN_GENERIC
#include <generic/field.hpp>
#endif

namespace lyapscan::kernel {

#ifndef LYAPSCAN_GENERIC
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

// The memory of a struct of fields, as an array of words that hold one field each.
using Word = Stored<double>;
template <class Rows>
LYAPSCAN_INLINE Word* words_of(const Rows& rows) {
  return reinterpret_cast<Word*>(const_cast<Rows*>(&rows));
}
template <class Rows>
constexpr int word_count() {
  return sizeof(Rows) / sizeof(Word);
}
#endif

// The one kind of field that an integration can read and write.
using Slot = Stored<double>;

LYAPSCAN_COLD void clear_words(Word* first, const Word* end) {
  LYAPSCAN_ROLLED for (Word* word = first; word != end; ++word) word[0] = 0;
}

// Sets every field of a struct of fields to zero.
template <class Rows>
LYAPSCAN_FN void clear_rows(Rows& rows) {
  clear_words(words_of(rows), words_of(rows) + word_count<Rows>());
}

// Copies such a struct. An assignment would be written out field by field.
template <class Rows>
LYAPSCAN_FN void copy_rows(const Rows& from, Rows& to) {
  const Word* const source = words_of(from);
  Word* const target = words_of(to);
  const int count = word_count<Rows>();
#ifdef __CUDACC__
  LYAPSCAN_ROLLED for (int k = 0; k < count; ++k) target[k] = source[k];
#else
  __builtin_memcpy(static_cast<void*>(target), static_cast<const void*>(source),
                   count * sizeof(Word));
#endif
}

}  // namespace lyapscan::kernel
