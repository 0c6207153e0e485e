#include "base/files.hpp"

#include <fcntl.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <mutex>
#include <random>
#include <set>
#include <system_error>

#include "base/errors.hpp"
#include "base/text.hpp"

namespace lyapscan {
namespace {

Path folder_of(const Path& file) { return file.has_parent_path() ? file.parent_path() : "."; }

std::string draft_mark() {
  utsname system = {};
  ::uname(&system);
  return fmt::format(".draft-{}-", fingerprint(system.nodename).substr(0, 6));
}

[[noreturn]] void reject_existing(const Path& path) {
  reject("{} exists; choose another name or pass --force to replace it", path.string());
}

struct TemporaryPaths {
  std::mutex mutex;
  std::set<const Path*> paths;
};

// It is never destroyed, since a thread may still use it while the process exits.
TemporaryPaths& temporary_paths() {
  static auto* const all = new TemporaryPaths;
  return *all;
}

void forget_temporary(const Path& path) {
  const std::lock_guard lock(temporary_paths().mutex);
  temporary_paths().paths.erase(&path);
}

}  // namespace

Descriptor::~Descriptor() {
  if (fd_ >= 0) ::close(fd_);
}

std::optional<std::string> Descriptor::read(std::size_t count) const {
  constexpr std::size_t kPiece = 1 << 16;
  std::string bytes;
  while (bytes.size() < count) {
    const std::size_t had = bytes.size();
    bytes.resize(had + std::min(count - had, std::max(kPiece, had)));
    const auto got = ::read(fd_, &bytes[had], bytes.size() - had);
    if (got < 0 && errno != EINTR) return std::nullopt;
    bytes.resize(had + static_cast<std::size_t>(std::max<ssize_t>(got, 0)));
    if (got == 0) break;
  }
  return bytes;
}

bool Descriptor::write(std::string_view bytes) const {
  while (!bytes.empty()) {
    const auto written = ::write(fd_, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return false;
    bytes.remove_prefix(static_cast<std::size_t>(std::max<ssize_t>(written, 0)));
  }
  return true;
}

TemporaryFolder::TemporaryFolder() {
  const Path parent = std::filesystem::absolute(environment("TMPDIR").value_or("/tmp"));
  std::string name = parent / "lyapscan-XXXXXX";
  const std::lock_guard lock(temporary_paths().mutex);
  if (::mkdtemp(name.data()) == nullptr) {
    fail("cannot make a folder in {}: {}; set TMPDIR to a writable place", parent.string(),
         system_error_text());
  }
  path_ = name;
  temporary_paths().paths.insert(&path_);
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
  forget_temporary(path_);
}

StagedFile::StagedFile(Path target) : target_(std::move(target)), draft_(target_) {
  draft_ += fmt::format("{}{}-{:04x}", draft_mark(), ::getpid(), std::random_device()() & 0xffff);
  const std::lock_guard lock(temporary_paths().mutex);
  temporary_paths().paths.insert(&draft_);
}

void StagedFile::clear_away(const Path& target, bool finished) {
  using namespace std::chrono_literals;
  const std::string any_node = target.filename().string() + ".draft";
  const std::string this_node = target.filename().string() + draft_mark();
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(folder_of(target), ignored)) {
    const std::string name = entry.path().filename();
    if (name != any_node && !name.starts_with(any_node + "-")) continue;
    const auto age = std::filesystem::file_time_type::clock::now() - entry.last_write_time(ignored);
    const auto owner =
        name.starts_with(this_node) ? std::strtol(&name[this_node.size()], nullptr, 10) : 0;
    const bool abandoned = owner > 0 ? ::kill(static_cast<pid_t>(owner), 0) != 0 && errno == ESRCH
                                     : finished || age > 24h;
    if (abandoned) ::unlink(entry.path().c_str());
  }
}

StagedFile::~StagedFile() {
  ::unlink(draft_.c_str());
  forget_temporary(draft_);
}

void StagedFile::publish(bool replace) {
  const Descriptor file(::open(draft_.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file || (::fsync(file.get()) != 0 && errno != EINVAL)) {
    fail("cannot write {}: {}", target_.string(), system_error_text());
  }
  // link() refuses an existing name atomically, on NFS too. Not every file system has it.
  if (replace || ::link(draft_.c_str(), target_.c_str()) != 0) {
    if (!replace && std::filesystem::exists(target_)) reject_existing(target_);
    if (std::rename(draft_.c_str(), target_.c_str()) != 0) {
      fail("cannot write {}: {}", target_.string(), system_error_text());
    }
  }
  ::unlink(draft_.c_str());
  const Descriptor folder(::open(folder_of(target_).c_str(), O_RDONLY | O_CLOEXEC));
  if (folder) ::fsync(folder.get());
}

void remove_temporary_files_for_exit() {
  constexpr int kAttempts = 3;  // another thread may still be adding files to a folder
  temporary_paths().mutex.lock();
  for (const Path* path : temporary_paths().paths) {
    std::error_code error;
    for (int attempt = 0; attempt < kAttempts; ++attempt) {
      std::filesystem::remove_all(*path, error);
      if (!error) break;
    }
  }
}

std::string system_error_text() { return std::generic_category().message(errno); }

std::optional<std::string> environment(const char* name) {
  const char* value = std::getenv(name);
  if (value == nullptr || *value == '\0') return std::nullopt;
  return value;
}

std::string read_file(const Path& path, std::size_t limit) {
  const Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file) reject("cannot read {}: {}", path.string(), system_error_text());
  if (std::filesystem::is_directory(path)) reject("{} is a folder, not a file", path.string());
  auto bytes = file.read(limit + 1);
  if (!bytes) reject("cannot read {}: {}", path.string(), system_error_text());
  if (bytes->size() > limit)
    reject("{} is larger than the limit of {} bytes", path.string(), limit);
  return std::move(*bytes);
}

void write_file(const Path& path, std::string_view bytes, bool replace) {
  StagedFile staged(path);
  const Descriptor file(
      ::open(staged.draft().c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644));
  if (!file || !file.write(bytes)) fail("cannot write {}: {}", path.string(), system_error_text());
  staged.publish(replace);
}

void check_output(const Path& path, bool force) {
  std::error_code ignored;
  const auto status = std::filesystem::status(path, ignored);
  if (!path.has_filename() || (exists(status) && !is_regular_file(status))) {
    reject("cannot write '{}': give the name of an ordinary file", path.string());
  }
  if (exists(status) && !force) reject_existing(path);
  // Permissions say nothing of read-only mounts, quotas and root, so a file is created.
  const StagedFile trial(path);
  if (!Descriptor(::open(trial.draft().c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600))) {
    const auto cause = system_error_text();
    reject("cannot write {} in the folder {}: {}", path.filename().string(),
           folder_of(path).string(), cause);
  }
}

}  // namespace lyapscan
