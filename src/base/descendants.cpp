#include "base/descendants.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <map>
#include <vector>

#include "base/files.hpp"

namespace lyapscan {
namespace {

// Not every kernel lists a process's children, but each process names its parent.
std::multimap<pid_t, pid_t> children_by_parent() {
  constexpr std::size_t kEnoughBytes = 256;
  std::multimap<pid_t, pid_t> children;
  std::error_code error;
  for (std::filesystem::directory_iterator entry("/proc", error), end; entry != end;
       entry.increment(error)) {
    const auto process = std::strtol(entry->path().filename().c_str(), nullptr, 10);
    if (process <= 0) continue;
    const Descriptor file(::open((entry->path() / "stat").c_str(), O_RDONLY | O_CLOEXEC));
    // The line is "process (name) S parent ...", and the name can hold any character.
    const std::string line = file.read(kEnoughBytes).value_or("");
    const std::size_t name_end = line.rfind(')'), gap = std::string_view(") S ").size();
    if (name_end == std::string::npos || name_end + gap >= line.size()) continue;
    children.emplace(std::strtol(&line[name_end + gap], nullptr, 10), process);
  }
  return children;
}

}  // namespace

void signal_descendants(int signal) {
  auto children = children_by_parent();
  for (std::vector<pid_t> parents = {::getpid()}; !parents.empty();) {
    const auto [first, last] = children.equal_range(parents.back());
    parents.pop_back();
    for (auto child = first; child != last; ++child) {
      ::kill(child->second, signal);
      parents.push_back(child->second);
    }
    children.erase(first, last);
  }
}

}  // namespace lyapscan
