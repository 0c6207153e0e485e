#include "cli/progress.hpp"

#include "base/terminal.hpp"

namespace lyapscan::cli {

Progress::Progress(const std::string& subject, std::string work, bool quiet)
    : subject_(printable(subject)), work_(std::move(work)), quiet_(quiet) {}

Progress::~Progress() {
  if (cells_ == 0 || done_ < cells_) return;
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start_;
  say("computed in " + format_duration(elapsed.count()));
}

void Progress::say(const std::string& line) const {
  if (!quiet_) print_message(line);
}

void Progress::started(const Backend::Info& backend, std::size_t cells, std::size_t resumed) {
  say(starting_line(subject_, cells, backend));
  if (resumed > 0) say(fmt::format("resuming: {} cells were already done", resumed));
  start_ = std::chrono::steady_clock::now();
  cells_ = static_cast<double>(cells);
  waiting_.emplace(work_);
}

void Progress::advanced(double cells_done) {
  done_ = cells_done;
  if (waiting_) waiting_->set_done(done_ / cells_);
}

}  // namespace lyapscan::cli
