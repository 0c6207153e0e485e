// The fields of a record in the generic build. The length of a list is not known when this is
// compiled, so a Record holds only the offset of each field. The values are in the memory that
// `open_record` points to. The offsets are those of a specialised build, so both builds can take
// turns on one cell.
#pragma once

#include "generic/list.hpp"

namespace lyapscan::kernel {

constexpr unsigned kFieldBytes = 8;

inline thread_local char* open_record = nullptr;

template <class V>
class Stored {
 public:
  // Members are constructed in the order in which they lie in a struct.
  Stored() : offset_(next_offset) { next_offset += kFieldBytes; }
  Stored(const Stored&) = delete;
  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): it owns nothing
  LYAPSCAN_INLINE Stored& operator=(const Stored& other) { return *this = V(other); }
  LYAPSCAN_INLINE Stored& operator=(V value) {
    *reinterpret_cast<V*>(open_record + offset_) = value;
    return *this;
  }
  // NOLINTNEXTLINE(google-explicit-constructor)
  LYAPSCAN_INLINE operator V() const { return *reinterpret_cast<const V*>(open_record + offset_); }

 private:
  static_assert(sizeof(V) <= kFieldBytes);
  unsigned offset_;
};

// A field and a list both begin with their offset, and so does any struct of them.
template <class Rows>
LYAPSCAN_INLINE unsigned offset_of(const Rows& rows) {
  unsigned offset = 0;
  __builtin_memcpy(&offset, static_cast<const void*>(&rows), sizeof offset);
  return offset;
}

// The memory of one field.
using Word = double;

template <class Rows>
LYAPSCAN_INLINE Word* words_of(const Rows& rows) {
  return reinterpret_cast<Word*>(open_record + offset_of(rows));
}

// The offset at which the longest member of the record's union ends.
inline thread_local unsigned end_of_union = 0;

// A member of that union, which comes last in the record. The next member starts where it does.
template <class Rows>
struct Alternative : Rows {
  Alternative() {
    end_of_union = max(next_offset, end_of_union);
    next_offset = offset_of(*this);
  }
};

template <class Rows>
LYAPSCAN_CALLED int count_words() {
  next_offset = end_of_union = 0;
  const Rows rows;
  return int(max(next_offset, end_of_union) / kFieldBytes);
}

template <class Rows>
LYAPSCAN_INLINE int word_count() {
  static int known = 0;  // threads that get here together find the same number
  int count = __atomic_load_n(&known, __ATOMIC_RELAXED);
  if (count == 0) __atomic_store_n(&known, count = count_words<Rows>(), __ATOMIC_RELAXED);
  return count;
}

}  // namespace lyapscan::kernel
