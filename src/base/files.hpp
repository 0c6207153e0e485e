#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

namespace lyapscan {

using Path = std::filesystem::path;

/// The one owner of an open file descriptor.
class Descriptor {
 public:
  explicit Descriptor(int fd = -1) : fd_(fd) {}
  Descriptor(Descriptor&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~Descriptor();

  [[nodiscard]] int get() const { return fd_; }
  explicit operator bool() const { return fd_ >= 0; }

  /// Up to `count` bytes, fewer only at the end of the file. Nothing, with errno set, after an
  /// error.
  [[nodiscard]] std::optional<std::string> read(std::size_t count) const;
  /// False, with errno set, unless every byte was written.
  [[nodiscard]] bool write(std::string_view bytes) const;

 private:
  int fd_;
};

/// A folder only this user can enter, removed with its contents at the end of the scope.
class TemporaryFolder {
 public:
  TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder();

  Path operator/(const Path& name) const { return path_ / name; }
  [[nodiscard]] const Path& path() const { return path_; }

 private:
  Path path_;
};

/// A file written beside its target, which appears whole or not at all.
class StagedFile {
 public:
  /// The draft's name is this process's own, since a lock may not reach other nodes.
  explicit StagedFile(Path target);
  StagedFile(const StagedFile&) = delete;
  StagedFile& operator=(const StagedFile&) = delete;
  ~StagedFile();

  [[nodiscard]] const Path& draft() const { return draft_; }
  /// Removes the drafts of this target that killed processes have left. Those of other nodes may be
  /// in use, and go only if they are a day old or the target is `finished`.
  static void clear_away(const Path& target, bool finished);
  /// Flushes the draft to disk and renames it. Without `replace`, an existing target is an error.
  void publish(bool replace);

 private:
  Path target_;
  Path draft_;
};

/// Removes what every TemporaryFolder and StagedFile would, for a process that exits without
/// running their destructors. A thread that makes or destroys one afterwards waits for ever.
void remove_temporary_files_for_exit();

/// The text of errno.
std::string system_error_text();

/// A variable of the environment; an empty one counts as unset.
std::optional<std::string> environment(const char* name);

/// Throws InputError if the file cannot be read or is longer than `limit` bytes.
std::string read_file(const Path& path, std::size_t limit = std::size_t{1} << 30);

/// Writes atomically. Throws RunError.
void write_file(const Path& path, std::string_view bytes, bool replace = true);

/// Throws InputError unless `path` can be created, or replaced when `force` is set.
void check_output(const Path& path, bool force);

}  // namespace lyapscan
