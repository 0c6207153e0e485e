#include "backend/cpu/host_kernels.hpp"

#include <algorithm>
#include <cmath>
#include <ctime>

#include "backend/batch.hpp"
#include "base/errors.hpp"
#include "base/interrupt.hpp"
#include "base/terminal.hpp"
#include "base/waiting.hpp"

namespace lyapscan {
namespace {

constexpr std::array kParts = {KernelPart::kSegments, KernelPart::kLaps, KernelPart::kLifeCycle};

// Looking for the compiler and into the cache takes about this many seconds.
constexpr double kLookUpSeconds = 0.02;
// A specialised part is two to five times as fast, so it saves about this share of the time.
constexpr double kSavedShare = 2.0 / 3;

double seconds_of_this_thread() {
  timespec time = {};
  ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

kernel::Footprint footprint_of(const Library& life_cycle) {
  kernel::Footprint footprint = {};
  life_cycle.function<void(kernel::Footprint*)>("lyapscan_footprint")(&footprint);
  return footprint;
}

void say_once_that_it_is_slower(const std::string& why) {
  static std::once_flag said;
  std::call_once(said, [&] {
    print_message(
        "note: this job has the same result, but takes several times as long, since its model was "
        "not compiled: " +
        why);
  });
}

}  // namespace

Compiling compiling_from_environment() {
  const Strings words = {"auto", "always", "never"};
  const std::string word = environment("LYAPSCAN_COMPILE").value_or(words[0]);
  const auto index = index_of(words, word);
  if (!index) reject("LYAPSCAN_COMPILE cannot be '{}'; choose from {}", word, join(words));
  return static_cast<Compiling>(*index);
}

double seconds_to_compile(const ModelSource& model, Pass pass, KernelPart part) {
  // These are for a small model. One whose text has kDoublingBytes takes twice as long.
  constexpr ByPart<double> kSeconds = {3, 1.5, 3};
  constexpr double kDoublingBytes = 1e5;
  return kSeconds[static_cast<int>(part)] * (is_wide(pass) ? 1.5 : 1) *
         (1 + static_cast<double>(model.text.size()) / kDoublingBytes);
}

HostKernels::HostKernels(ModelSource model, const Isa& isa, double cells, Compiling compiling,
                         KernelCache cache)
    : model_(std::move(model)),
      isa_(isa),
      cells_(std::isfinite(cells) ? cells : 0),
      compiling_(GenericBuild::is_available() ? compiling : Compiling::kAlways),
      cache_(std::move(cache)) {
  for (int index = 0; index < kernel::kPassCount; ++index) {
    const auto pass = static_cast<Pass>(index);
    for (const KernelPart part : kParts) {
      parts_.emplace_back([this, pass, part] { return find(pass, part); },
                          [this, pass, part] { return compile(pass, part); });
    }
  }
  try {
    while (!ready(Pass::kFast, std::chrono::milliseconds(50))) stop_if_asked();
  } catch (...) {
    is_closing_ = true;
    throw;
  }
  const Part& life_cycle = parts_[index_of_part(Pass::kFast, KernelPart::kLifeCycle)];
  footprint_ =
      footprint_of(compiling_ == Compiling::kAlways ? *life_cycle.specialised.load()->library
                                                    : generic_[0].build->library());
}

int HostKernels::index_of_part(Pass pass, KernelPart part) {
  return static_cast<int>(pass) * static_cast<int>(kParts.size()) + static_cast<int>(part);
}

const HostCompiler& HostKernels::compiler() {
  std::call_once(has_compiler_, [&] { compiler_.emplace(cache_); });
  return *compiler_;
}

HostKernels::Specialised HostKernels::load(const std::string& bytes, KernelPart part) const {
  Specialised loaded;
  const Library& library = loaded.library.emplace(bytes);
  // Each part reports it, since a record that the two builds laid out differently would be garbled.
  if (compiling_ != Compiling::kAlways &&
      footprint_of(library).record_bytes != footprint_.record_bytes)
    fail("the compiled kernel lays out a cell's record in another way than the program does");
  for (int index = 0; index < kernel::kTaskCount; ++index) {
    const auto task = static_cast<Task>(index);
    if (part_for(task) == static_cast<int>(part))
      loaded.entries[index] = library.function<Entry>(entry_name(task));
  }
  return loaded;
}

HostKernels::Specialised HostKernels::find(Pass pass, KernelPart part) {
  try {
    const auto bytes = find_for_host(compiler(), model_, pass, part, isa_);
    return bytes ? load(*bytes, part) : Specialised();
  } catch (const RunError&) {
    return {};  // compiling meets the same fault if it is tried, and reports it
  }
}

HostKernels::Specialised HostKernels::compile(Pass pass, KernelPart part) {
  const auto throw_if_unwanted = [&] {
    if (is_closing_) throw Interrupted("the kernel is no longer wanted");
    stop_if_asked();
  };
  // A compilation in the background does not delay the job, so no wait is shown for it.
  std::optional<Waiting> waiting;
  if (compiling_ == Compiling::kAlways) waiting.emplace("compiling the model");
  try {
    return load(build_for_host(compiler(), model_, pass, part, isa_, throw_if_unwanted), part);
  } catch (const RunError& error) {
    // The job can do without its compiler, even if something has killed that.
    throw_if_unwanted();
    if (compiling_ == Compiling::kAlways) throw;
    say_once_that_it_is_slower(error.what());
    return {};
  }
}

bool HostKernels::ready(Pass pass, std::chrono::milliseconds patience) {
  if (compiling_ != Compiling::kAlways) {
    Generic& generic = generic_[static_cast<int>(pass)];
    std::call_once(generic.loaded, [&] {
      const Library& library = generic.build.emplace(model_, pass).library();
      for (int index = 0; index < kernel::kTaskCount; ++index)
        generic.entries[index] = library.function<Entry>(entry_name(static_cast<Task>(index)));
    });
    return true;
  }
  bool is_complete = true;
  for (const KernelPart which : kParts) {
    Part& part = parts_[index_of_part(pass, which)];
    // It waits for one part at most, and only asks for the others, so that they all start.
    const Specialised* const built = part.compiled.get(is_complete ? patience : patience.zero());
    if (built != nullptr) part.specialised = built;
    is_complete = is_complete && built != nullptr;
  }
  return is_complete;
}

void HostKernels::specialise_ahead(Pass pass) {
  if (compiling_ != Compiling::kWhenItPays) return;
  for (const KernelPart which : kParts) {
    Part& part = parts_[index_of_part(pass, which)];
    part.is_compiled_ahead = true;
    part.compiled.start();
  }
}

void HostKernels::run(Queue queue, const kernel::Launch& launch) {
  const auto which = static_cast<KernelPart>(part_for(queue.task));
  Part& part = parts_[index_of_part(queue.pass, which)];
  const int entry = static_cast<int>(queue.task);
  if (launch.queue == Queue{Pass::kFast, Task::kStart}.index()) cells_started_ += launch.count;
  if (const Specialised* const specialised = part.specialised) {
    specialised->entries[entry](&launch);
    return;
  }
  const double start = seconds_of_this_thread();
  generic_[static_cast<int>(queue.pass)].entries[entry](&launch);
  if (compiling_ == Compiling::kWhenItPays)
    specialise_if_it_pays(queue.pass, which,
                          part.generic_seconds += seconds_of_this_thread() - start);
}

// We assume that each remaining cell costs as much as the started ones have, and that at least half
// of the work remains. So a job that is longer than it looked is still compiled before much time is
// lost.
void HostKernels::specialise_if_it_pays(Pass pass, KernelPart which, double generic_seconds) {
  Part& part = parts_[index_of_part(pass, which)];
  const double to_come = std::max(cells_ / std::max(cells_started_.load(), 1.0) - 1, 1.0);
  const double saving = kSavedShare * generic_seconds * to_come;
  if (saving < kLookUpSeconds && !part.is_compiled_ahead) return;
  const Specialised* found = (part.is_compiled_ahead ? part.compiled : part.cached).get({});
  // The first launches are too short to tell.
  const bool pays =
      generic_seconds > kLookUpSeconds && saving > seconds_to_compile(model_, pass, which);
  if (found != nullptr && !found->library && pays) found = part.compiled.get({});
  if (found != nullptr && found->library) part.specialised = found;
}

}  // namespace lyapscan
