#include "codegen/cache.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <ctime>
#include <mutex>
#include <tuple>
#include <vector>

#include "base/errors.hpp"
#include "base/terminal.hpp"
#include "base/text.hpp"

namespace lyapscan {
namespace {

constexpr const char* kAheadMark = "built-ahead";

std::string seal(const std::string& name, std::string_view bytes) {
  return fingerprint(name + fingerprint(bytes));
}

std::string file_stem(const std::string& recipe) { return "v1-" + fingerprint(recipe); }

std::string file_name(const std::string& recipe, const std::optional<std::string>& compiler) {
  return file_stem(recipe) + "-" + fingerprint(compiler.value_or("")).substr(0, 8);
}

// The user may have chosen a folder that holds other files too, and those must never be removed.
bool starts_with_entry_name(std::string_view name) {
  const std::string example = file_name("", "");
  const auto is_digit = [](char c) { return (c >= '0' && c <= '9') || (c >= 'a' && c <= 'f'); };
  return name.starts_with("v1-") &&
         std::ranges::equal(name.substr(0, example.size()), example,
                            [&](char a, char b) { return a == b || (is_digit(a) && is_digit(b)); });
}

}  // namespace

Path KernelCache::default_folder() {
  if (const auto chosen = environment("LYAPSCAN_CACHE")) return *chosen;
  if (const auto caches = environment("XDG_CACHE_HOME")) return Path(*caches) / "lyapscan";
  if (const auto home = environment("HOME")) return Path(*home) / ".cache" / "lyapscan";
  return fmt::format("/tmp/lyapscan-cache-{}", ::geteuid());
}

std::uintmax_t KernelCache::default_bound() {
  constexpr std::uintmax_t kMegabyte = 1'000'000;
  const std::string text = environment("LYAPSCAN_CACHE_MB").value_or("500");
  std::uint32_t megabytes = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), megabytes);
  if (error != std::errc() || end != text.data() + text.size() || megabytes == 0)
    reject("LYAPSCAN_CACHE_MB is '{}'; give a whole number of megabytes, at least 1", text);
  return megabytes * kMegabyte;
}

void KernelCache::mark_as_built_ahead(const Path& folder) {
  create_directories(folder);
  write_file(folder / kAheadMark, "");
}

std::optional<std::string> KernelCache::read(const std::string& name) const {
  // The checks and the read use one descriptor, so the file cannot be swapped in between.
  const Descriptor file(
      ::open((folder_ / name).c_str(), O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK));
  struct stat status = {};
  if (!file || ::fstat(file.get(), &status) != 0 || !S_ISREG(status.st_mode)) return std::nullopt;
  if (const bool own = status.st_uid == ::geteuid();
      !own || (status.st_mode & (S_IWGRP | S_IWOTH)) != 0) {
    static std::once_flag warned;
    std::call_once(warned, [&] {
      print_message(fmt::format(
          "warning: kernels in {} are not used, since {}", folder_.string(),
          own ? "others may write to them; if you trust them, run chmod -R go-w on that folder"
              : "they belong to another user"));
    });
    return std::nullopt;
  }
  std::string bytes = file.read(static_cast<std::size_t>(status.st_size)).value_or("");
  const std::size_t seal_size = seal("", "").size();
  if (bytes.size() <= seal_size) return std::nullopt;
  const std::string stored = bytes.substr(bytes.size() - seal_size);
  bytes.resize(bytes.size() - seal_size);
  if (stored != seal(name, bytes)) return std::nullopt;
  // The time of modification marks the last use, since many file systems keep no time of access.
  ::futimens(file.get(), nullptr);
  return bytes;
}

void KernelCache::store(const std::string& name, const std::string& bytes) const {
  std::error_code ignored;
  if (create_directories(folder_, ignored))
    permissions(folder_, std::filesystem::perms::owner_all, ignored);
  try {
    write_file(folder_ / name, bytes + seal(name, bytes));
    make_room_for(name);
  } catch (const RunError& error) {
    static std::once_flag warned;
    std::call_once(warned, [&] {
      print_message(fmt::format(
          "warning: the kernel will be compiled again next time ({}); set LYAPSCAN_CACHE to "
          "a writable folder",
          error.what()));
    });
  }
}

void KernelCache::make_room_for(const std::string& name) const {
  constexpr std::time_t kDay = std::time_t{24} * 60 * 60;
  std::error_code error;
  if (exists(folder_ / kAheadMark, error)) return;
  // Processes that make room at once sort the entries alike, so they remove the same ones.
  std::vector<std::tuple<std::time_t, long, std::string, std::uintmax_t>> others;
  std::uintmax_t total = 0;
  for (std::filesystem::directory_iterator entry(folder_, error), end; entry != end;
       entry.increment(error)) {
    const std::string other = entry->path().filename();
    struct stat status = {};
    if (!starts_with_entry_name(other) || ::lstat(entry->path().c_str(), &status) != 0 ||
        !S_ISREG(status.st_mode) || status.st_uid != ::geteuid())
      continue;
    if (other.size() == name.size()) {
      total += status.st_size;
      if (other != name)
        others.emplace_back(status.st_mtim.tv_sec, status.st_mtim.tv_nsec, other, status.st_size);
    } else if (other.substr(name.size()).starts_with(".draft-") &&
               std::time(nullptr) - status.st_mtim.tv_sec > kDay) {
      ::unlink(entry->path().c_str());  // a killed process has left it
    }
  }
  std::ranges::sort(others);
  for (const auto& [seconds, nanoseconds, other, size] : others) {
    if (total <= bound_) break;
    ::unlink((folder_ / other).c_str());
    total -= size;
  }
}

std::optional<std::string> KernelCache::find(const std::string& recipe,
                                             const std::optional<std::string>& compiler) const {
  std::error_code ignored;
  if (auto bytes = read(file_name(recipe, compiler));
      bytes || (compiler && !exists(folder_ / kAheadMark, ignored)))
    return bytes;
  const std::string stem = file_stem(recipe);
  for (const auto& entry : std::filesystem::directory_iterator(folder_, ignored)) {
    const std::string other = entry.path().filename();
    if (auto bytes = other.starts_with(stem) ? read(other) : std::nullopt) return bytes;
  }
  return std::nullopt;
}

std::string KernelCache::fetch(const std::string& recipe,
                               const std::optional<std::string>& compiler,
                               const std::function<std::string()>& build) const {
  if (!mirror_.empty()) {
    return KernelCache(mirror_, {}, bound_).fetch(recipe, compiler, [&] {
      return KernelCache(folder_, {}, bound_).fetch(recipe, compiler, build);
    });
  }
  if (auto bytes = find(recipe, compiler)) return *bytes;
  auto bytes = build();
  store(file_name(recipe, compiler), bytes);
  return bytes;
}

}  // namespace lyapscan
