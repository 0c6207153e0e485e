#include "scan/journal.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>

#include "base/errors.hpp"
#include "base/text.hpp"

namespace lyapscan {
namespace {

constexpr std::string_view kJournalMagic = "lyapscan journal 1 ";

std::string header_for(const std::string& identity) {
  return std::string(kJournalMagic) + fingerprint(identity) + "\n";
}

// Followed by `bytes` of doubles. The checksum also covers the header, so a record of another
// problem can never pass.
struct RecordHead {
  std::uint64_t tile, cells, bytes;
  std::array<char, 16> backend;
  std::array<char, 32> checksum;
};

std::array<char, 32> checksum_of(RecordHead head, std::string_view values,
                                 const std::string& header) {
  head.checksum = {};
  const auto text =
      fingerprint(header + std::string(reinterpret_cast<const char*>(&head), sizeof head) +
                  fingerprint(values));
  std::copy(text.begin(), text.end(), head.checksum.begin());
  return head.checksum;
}

std::optional<RecordHead> read_head(const Descriptor& file, off_t size) {
  const auto bytes = file.read(sizeof(RecordHead));
  RecordHead head = {};
  if (bytes.size() < sizeof head) return std::nullopt;
  std::memcpy(&head, bytes.data(), sizeof head);
  const off_t left = size - ::lseek(file.get(), 0, SEEK_CUR);
  if (left < 0 || head.bytes > static_cast<std::uint64_t>(left)) return std::nullopt;
  return head;
}

off_t size_of(const Descriptor& file) {
  struct stat status = {};
  return ::fstat(file.get(), &status) == 0 ? status.st_size : 0;
}

}  // namespace

std::size_t Journal::cells_done(const Path& output) {
  const Descriptor file(::open(path_for(output).c_str(), O_RDONLY | O_CLOEXEC));
  if (!file || !file.read(header_for("").size()).starts_with(kJournalMagic)) return 0;
  std::size_t cells = 0;
  const off_t size = size_of(file);
  while (const auto head = read_head(file, size)) {
    cells += head->cells;
    ::lseek(file.get(), static_cast<off_t>(head->bytes), SEEK_CUR);
  }
  return cells;
}

void Journal::lock() {
  // The holder may remove the file between our open and our lock.
  for (struct stat status = {}; status.st_nlink == 0;) {
    file_ = Descriptor(
        ::open(path_.c_str(), O_RDWR | O_CREAT | O_APPEND | O_CLOEXEC | O_NOFOLLOW, 0666));
    if (!file_ || ::fstat(file_.get(), &status) != 0)
      fail("cannot open {}: {}", path_.string(), system_error_text());
    if (::flock(file_.get(), LOCK_EX | LOCK_NB) != 0) {
      if (errno == EWOULDBLOCK)
        fail("another lyapscan is writing {}; wait for it, or choose another output",
             path_.stem().string());
      exclusive_ = false;
    }
    ::fstat(file_.get(), &status);
  }
}

Journal::Journal(const Path& output, const std::string& identity, bool discard_other)
    : path_(path_for(output)), header_(header_for(identity)) {
  lock();
  const std::string found = file_.read(header_.size());
  if (found == header_) {
    has_work_ = true;
    return;
  }
  const bool ours = found.starts_with(kJournalMagic) || kJournalMagic.starts_with(found);
  if (!discard_other && !(ours && size_of(file_) <= std::ssize(header_))) {
    reject(
        "{} {}; rerun that command to finish it, choose another output, or pass --force to discard "
        "it",
        path_.string(),
        ours ? "holds unfinished work on a different problem, shard or program version"
             : "is damaged or is not a journal");
  }
  if (::ftruncate(file_.get(), 0) != 0 || !file_.write(header_)) {
    const auto cause = system_error_text();
    remove();
    fail("cannot write {}: {}", path_.string(), cause);
  }
}

Journal::~Journal() {
  if (!has_work_ && exclusive_) remove();
}

void Journal::replay(
    int rows, const std::function<void(std::size_t, const Table&, const std::string&)>& visit) {
  const off_t size = size_of(file_);
  off_t good = ::lseek(file_.get(), std::ssize(header_), SEEK_SET);
  while (const auto head = read_head(file_, size)) {
    if (head->cells == 0 || head->bytes != head->cells * rows * sizeof(double)) break;
    const auto values = file_.read(head->bytes);
    if (head->checksum != checksum_of(*head, values, header_)) break;
    Table table(rows, head->cells);
    std::memcpy(table.values().data(), values.data(), values.size());
    visit(head->tile, table, head->backend.data());
    good = ::lseek(file_.get(), 0, SEEK_CUR);
  }
  has_work_ = good > std::ssize(header_);
  if (good < size && ::ftruncate(file_.get(), good) != 0)
    fail("cannot write {}: {}", path_.string(), system_error_text());
}

void Journal::append(std::size_t tile, const Table& table, const std::string& backend) {
  // Only a crash of the whole machine loses what is written but not yet synced.
  constexpr std::chrono::seconds kSyncInterval(5);
  const std::string_view values(reinterpret_cast<const char*>(table.values().data()),
                                table.values().size_bytes());
  RecordHead head = {tile, table.columns(), values.size(), {}, {}};
  backend.copy(head.backend.data(), head.backend.size() - 1);
  head.checksum = checksum_of(head, values, header_);
  std::string record(reinterpret_cast<const char*>(&head), sizeof head);
  record += values;

  std::unique_lock lock(mutex_);
  if (!file_.write(record)) fail("cannot write {}: {}", path_.string(), system_error_text());
  has_work_ = true;
  const auto now = std::chrono::steady_clock::now();
  if (now - synced_ < kSyncInterval) return;
  synced_ = now;
  lock.unlock();
  if (::fdatasync(file_.get()) != 0 && errno != EINVAL)
    fail("cannot write {}: {}", path_.string(), system_error_text());
}

void Journal::remove() {
  if (file_) ::unlink(path_.c_str());
  file_ = Descriptor();
}

}  // namespace lyapscan
