#include "expr/columns.hpp"

#include <algorithm>
#include <bit>
#include <map>
#include <mutex>
#include <shared_mutex>

#include "base/random.hpp"

namespace lyapscan {
namespace {

struct KeptColumns {
  std::shared_mutex mutex;
  std::map<double, std::vector<double>> by_key;
};

KeptColumns& kept_columns() {
  static KeptColumns columns;
  return columns;
}

}  // namespace

double keep_column(std::vector<double> values) {
  constexpr int kKeyBits = 40;  // so that a double holds the key exactly
  std::uint64_t hash = values.size();
  for (const double value : values) hash = mix(hash, std::bit_cast<std::uint64_t>(value));
  KeptColumns& kept = kept_columns();
  const std::lock_guard lock(kept.mutex);
  auto key = static_cast<double>(hash >> (64 - kKeyBits));
  while (kept.by_key.contains(key) && kept.by_key[key] != values) ++key;
  if (!kept.by_key.contains(key)) kept.by_key[key] = std::move(values);
  return key;
}

std::span<const double> column_of(double key) {
  // An evaluation asks again and again, and a lock would make the threads wait for each other.
  thread_local std::map<double, std::span<const double>> known;
  if (const auto found = known.find(key); found != known.end()) return found->second;
  KeptColumns& kept = kept_columns();
  const std::shared_lock lock(kept.mutex);
  return known[key] = kept.by_key.at(key);
}

double entry_in_column(double row, double key) {
  const auto column = column_of(key);
  const auto last = static_cast<double>(column.size() - 1);
  return column[row > 0 ? static_cast<std::size_t>(std::min(row, last)) : 0];
}

double interval_in_column(double value, double key) {
  const auto column = column_of(key);
  const auto inner = column.subspan(1, column.size() - 2);
  return static_cast<double>(
      std::ranges::partition_point(inner, [&](double knot) { return knot <= value; }) -
      inner.begin());
}

}  // namespace lyapscan
