#include "base/process.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <exception>
#include <mutex>
#include <thread>

#include "base/errors.hpp"

namespace lyapscan {
namespace {

std::mutex added_folders_mutex;
Strings added_folders;

std::vector<char*> pointers_to(Strings& strings) {
  std::vector<char*> pointers;
  for (auto& text : strings) pointers.push_back(text.data());
  pointers.push_back(nullptr);
  return pointers;
}

std::string captured(const Descriptor& file) {
  constexpr std::size_t kLimit = std::size_t{1} << 28;
  ::lseek(file.get(), 0, SEEK_SET);
  return file.read(kLimit).value_or("");
}

Strings environment_with(const Strings& variables) {
  Strings all_variables = variables;
  std::erase_if(all_variables,
                [](const std::string& given) { return given.find('=') == std::string::npos; });
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    const auto name = text.substr(0, text.find('=') + 1);
    if (std::none_of(variables.begin(), variables.end(),
                     [&](const std::string& given) { return (given + "=").starts_with(name); })) {
      all_variables.emplace_back(text);
    }
  }
  return all_variables;
}

// A program whose output is captured.
class Child {
 public:
  static constexpr pid_t kSameGroup = -1, kNewGroup = 0;

  // It reads the descriptor `input`, or nothing if that is -1.
  Child(Strings words, const Strings& variables, pid_t group = kSameGroup, int input = -1) {
    posix_spawn_file_actions_t actions;
    ::posix_spawn_file_actions_init(&actions);
    if (input < 0) {
      ::posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    } else {
      ::posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
    }
    ::posix_spawn_file_actions_adddup2(&actions, output_.get(), STDOUT_FILENO);
    ::posix_spawn_file_actions_adddup2(&actions, errors_.get(), STDERR_FILENO);
    posix_spawnattr_t attributes;
    ::posix_spawnattr_init(&attributes);
    if (group != kSameGroup) {
      // It must heed SIGTERM even if this process blocks or ignores it.
      sigset_t signals;
      ::sigemptyset(&signals);
      ::posix_spawnattr_setsigmask(&attributes, &signals);
      ::sigaddset(&signals, SIGTERM);
      ::posix_spawnattr_setsigdefault(&attributes, &signals);
      ::posix_spawnattr_setpgroup(&attributes, group);
      ::posix_spawnattr_setflags(
          &attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
    }
    Strings all_variables = environment_with(variables);
    const int error = ::posix_spawnp(&id_, words[0].c_str(), &actions, &attributes,
                                     pointers_to(words).data(), pointers_to(all_variables).data());
    ::posix_spawnattr_destroy(&attributes);
    ::posix_spawn_file_actions_destroy(&actions);
    errno = error;
    if (error != 0) fail("cannot run {}: {}", words[0], system_error_text());
  }

  [[nodiscard]] pid_t id() const { return id_; }

  [[nodiscard]] bool is_running() const {
    siginfo_t ended = {};
    return ::waitid(P_PID, id_, &ended, WEXITED | WNOHANG | WNOWAIT) == 0 && ended.si_pid == 0;
  }

  Outcome wait() {
    int status = 0;
    while (::waitpid(id_, &status, 0) < 0 && errno == EINTR) continue;
    return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status), captured(output_),
            captured(errors_)};
  }

 private:
  Descriptor output_{::memfd_create("output", MFD_CLOEXEC)};
  Descriptor errors_{::memfd_create("errors", MFD_CLOEXEC)};
  pid_t id_ = 0;
};

// A process that dies of a signal cannot tidy up, so a shell stands by. It leads a process group
// and waits on a pipe, which closes when this process is gone. It then ends the group, and removes
// the folder. The second try is for a file that was written during the first.
constexpr const char* kTidyUp =
    R"(trap '' INT TERM HUP; read -r _; kill -TERM 0; )"
    R"(command -p rm -rf -- "$1" || { command -p sleep 1; command -p rm -rf -- "$1"; })";

}  // namespace

std::optional<Path> find_program(const std::string& name) {
  const bool is_path = name.find('/') != std::string::npos;
  for (const auto& folder :
       is_path ? Strings{"."} : split_text(environment("PATH").value_or(""), ':')) {
    Path candidate = Path(folder) / name;
    if (!folder.empty() && ::access(candidate.c_str(), X_OK) == 0 && !is_directory(candidate)) {
      return candidate;
    }
  }
  return std::nullopt;
}

Outcome run_program(const Strings& arguments, const Strings& variables) {
  return Child(arguments, variables).wait();
}

Outcome run_confined(const Strings& arguments, Strings variables, const Path& folder,
                     const std::function<void()>& throw_if_unwanted) {
  std::array<int, 2> ends = {};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0)
    fail("cannot run {}: {}", arguments[0], system_error_text());
  const Descriptor reading(ends[0]), writing(ends[1]);
  Child guard({"/bin/sh", "-c", kTidyUp, "sh", folder}, {}, Child::kNewGroup, reading.get());
  variables.push_back("TMPDIR=" + folder.string());
  std::optional<Child> program;
  std::exception_ptr stop;
  try {
    program.emplace(arguments, variables, guard.id());
    for (; program->is_running(); throw_if_unwanted())
      std::this_thread::sleep_for(std::chrono::milliseconds(10));
  } catch (...) {
    stop = std::current_exception();
  }
  ::kill(-guard.id(), SIGKILL);
  guard.wait();
  Outcome outcome = program ? program->wait() : Outcome();
  if (stop) std::rethrow_exception(stop);
  return outcome;
}

void start_program(const Strings& arguments) {
  // The shell ends at once, so nobody has to wait for the program. Its words are not read as code.
  Strings words = {"/bin/sh", "-c", R"("$@" >/dev/null 2>&1 &)", "sh"};
  words.insert(words.end(), arguments.begin(), arguments.end());
  run_program(words);
}

Path own_program() { return std::filesystem::read_symlink("/proc/self/exe"); }

Path program_home() { return environment("LYAPSCAN_HOME").value_or(own_program().parent_path()); }

std::vector<Path> package_folders() {
  std::vector<Path> folders = {program_home().parent_path().parent_path()};
  for (const auto& folder : split_text(environment("LYAPSCAN_PACKAGES").value_or(""), ':')) {
    if (!folder.empty()) folders.emplace_back(folder);
  }
  const std::lock_guard lock(added_folders_mutex);
  folders.insert(folders.end(), added_folders.begin(), added_folders.end());
  return folders;
}

void add_package_folders(const Strings& folders) {
  const std::lock_guard lock(added_folders_mutex);
  for (const std::string& folder : folders) {
    if (!index_of(added_folders, folder)) added_folders.push_back(folder);
  }
}

}  // namespace lyapscan
