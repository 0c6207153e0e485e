#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "base/files.hpp"

namespace lyapscan {

/// Compiled kernels, kept between runs. Any number of processes may share the folder, and it can be
/// deleted or damaged without harm: an entry is used only if it is whole, belongs to its name, and
/// no other user could have written it.
///
/// A new entry that takes the folder beyond its bound pushes out the least recently used ones. That
/// needs no lock, since an entry is read whole through one descriptor and a lost one is built
/// again.
class KernelCache {
 public:
  /// LYAPSCAN_CACHE, else lyapscan under XDG_CACHE_HOME or ~/.cache.
  static Path default_folder();

  /// LYAPSCAN_CACHE_MB, else 500 MB, in bytes. Throws InputError.
  static std::uintmax_t default_bound();

  /// Whatever is fetched is also stored in `mirror`, if one is given.
  explicit KernelCache(Path folder = default_folder(), Path mirror = {},
                       std::uintmax_t bound = default_bound())
      : folder_(std::move(folder)), mirror_(std::move(mirror)), bound_(bound) {}

  /// From now on, entries of this folder serve whatever compiler a machine has. None of them is
  /// removed, since that machine may be unable to build it again.
  static void mark_as_built_ahead(const Path& folder);

  /// What `fetch` would give without building.
  [[nodiscard]] std::optional<std::string> find(const std::string& recipe,
                                                const std::optional<std::string>& compiler) const;

  /// The entry for `recipe` (source, flags and instruction set) and `compiler` (its version), made
  /// with `build` if need be. With no compiler, what any compiler built will do, since all give the
  /// same bits; `build` must then throw.
  [[nodiscard]] std::string fetch(const std::string& recipe,
                                  const std::optional<std::string>& compiler,
                                  const std::function<std::string()>& build) const;

 private:
  [[nodiscard]] std::optional<std::string> read(const std::string& name) const;
  void store(const std::string& name, const std::string& bytes) const;
  void make_room_for(const std::string& name) const;

  Path folder_, mirror_;
  std::uintmax_t bound_;
};

}  // namespace lyapscan
