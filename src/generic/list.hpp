// The generic build's List, whose length is known only once the build has been loaded.
#pragma once

#include <cstdint>
#include <new>
#include <type_traits>

namespace lyapscan::kernel {

// Room for `count` items, which are in place if they are few and else on the heap.
template <class T, int kInPlace>
class Room {
 public:
  LYAPSCAN_INLINE explicit Room(int count) {
    if (count <= kInPlace) [[likely]]
      return;
    heap_ = __builtin_malloc(count * sizeof(T) + alignof(T));
    if (heap_ == nullptr) __builtin_abort();
    char* const start = static_cast<char*>(heap_);
    items_ = reinterpret_cast<T*>(start + -reinterpret_cast<std::uintptr_t>(start) % alignof(T));
  }
  Room(const Room&) = delete;
  LYAPSCAN_INLINE ~Room() {
    if (heap_ != nullptr) __builtin_free(heap_);
  }

  [[nodiscard]] LYAPSCAN_INLINE T* items() const { return items_; }

 private:
  alignas(T) char place_[kInPlace > 0 ? kInPlace * sizeof(T) : 1];
  T* items_ = reinterpret_cast<T*>(place_);
  void* heap_ = nullptr;
};

// While a struct of a record's fields is being constructed, this is the offset of the next field.
inline thread_local unsigned next_offset = 0;

// A record's fields are the only items that cannot be copied. That is how a list recognises them.
template <class T>
constexpr bool kIsInRecord = !std::is_copy_constructible_v<T>;

// A list names its length by reference, since the value comes only with the model.
using Length = const int&;

template <class T, Length kLength>
class List {
 public:
  LYAPSCAN_INLINE List() : room_(capacity()) {
    if constexpr (kIsInRecord<T>) offset_ = next_offset;
    if constexpr (!std::is_trivially_default_constructible_v<T>) {
      for (int i = 0; i < capacity(); ++i) new (room_.items() + i) T;
    }
  }
  LYAPSCAN_INLINE List(const List& other)
    requires(!kIsInRecord<T>)
      : List() {
    *this = other;
  }
  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): it copies item by item
  LYAPSCAN_INLINE List& operator=(const List& other) {
    LYAPSCAN_ROLLED for (int i = 0; i < kLength; ++i)(*this)[i] = other[i];
    return *this;
  }
  LYAPSCAN_INLINE ~List() {
    if constexpr (!std::is_trivially_destructible_v<T>) {
      for (int i = 0; i < capacity(); ++i) room_.items()[i].~T();
    }
  }

  LYAPSCAN_INLINE T& operator[](int i) { return room_.items()[i]; }
  LYAPSCAN_INLINE const T& operator[](int i) const { return room_.items()[i]; }

 private:
  // An empty Array has one item too, so both builds lay a record out alike.
  static LYAPSCAN_INLINE int capacity() { return kLength > 0 ? kLength : 1; }

  unsigned offset_;  // of a list in a record. It comes first, as generic/field.hpp needs
  // Most models have so few variables that their vectors need no heap.
  Room<T, std::is_trivially_destructible_v<T> ? 4 : 0> room_;
};

}  // namespace lyapscan::kernel
