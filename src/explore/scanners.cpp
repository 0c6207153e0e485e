#include "explore/scanners.hpp"

#include <algorithm>
#include <exception>

#include "base/interrupt.hpp"
#include "codegen/model_source.hpp"
#include "model/capabilities.hpp"

namespace lyapscan {

Precision precision_of_previews(const Study& study) {
  const bool may_mix = !study.settings.single() && is_available(Feature::kMixed, study.model);
  return may_mix ? Precision::kMixed : study.settings.precision;
}

Scanners::Scanners(BackendChoice choice) : choice_(std::move(choice)) {
  choice_.cells = 0;  // the page may ask for any number
}

Scanners::Lease Scanners::for_planes(const Study& study, const std::function<void()>& waiting) {
  return get(study, choice_, waiting);
}

Scanners::Lease Scanners::for_orbits(const Study& study, const std::function<void()>& waiting) {
  Lease scanner = for_planes(study, waiting);
  if (scanner->backend(study.settings)->info().gpus == 0) return scanner;
  BackendChoice on_cpu = choice_;
  on_cpu.name = "cpu";
  return get(study, on_cpu, waiting);
}

Scanners::Entries Scanners::take_unwanted() {
  constexpr int kKept = 4;
  Entries unwanted;
  int kept = 0;
  for (auto next = recent_.begin(); next != recent_.end();) {
    const auto entry = next++;
    if (kept == 0 || entry->leases > 0 || (entry->has_answered && kept < kKept)) {
      ++kept;
    } else {
      unwanted.splice(unwanted.end(), recent_, entry);
    }
  }
  return unwanted;
}

Scanners::Lease Scanners::lease_newest() {
  Entry& entry = recent_.front();
  ++entry.leases;
  return {&entry.scanner, [this, &entry](const Scanner* /*scanner*/) {
            Entries unwanted;
            const std::lock_guard lock(mutex_);
            --entry.leases;
            if (std::uncaught_exceptions() == 0) entry.has_answered = true;
            unwanted = take_unwanted();
          }};
}

Scanners::Lease Scanners::find(const std::string& key) {
  Entries unwanted;
  const std::lock_guard lock(mutex_);
  const auto place = std::ranges::find(recent_, key, &Entry::key);
  if (place == recent_.end()) return nullptr;
  recent_.splice(recent_.begin(), recent_, place);
  unwanted = take_unwanted();
  return lease_newest();
}

Scanners::Lease Scanners::get(Study study, const BackendChoice& choice,
                              const std::function<void()>& waiting) {
  // One scanner then serves both a plane and its preview.
  Settings& settings = study.settings;
  settings.precision = precision_of_previews(study);
  const std::string key = fingerprint(fmt::format("{} {} {} {} {}", choice.name, settings.single(),
                                                  settings.adaptive(), settings.allows_taylor(),
                                                  generate_model(study.model, settings).text));
  Entries unwanted;
  std::unique_lock turn(opening_, std::defer_lock);
  for (;;) {
    stop_if_asked();
    if (Lease found = find(key)) return found;
    waiting();
    if (turn) break;
    static_cast<void>(turn.try_lock_for(std::chrono::milliseconds(50)));
  }
  // Opening goes on even if the page drops this request. Its next one probably needs the same
  // model.
  const StopWhen never([] { return false; });
  Scanner scanner(study, choice);
  const std::lock_guard lock(mutex_);
  recent_.push_front({key, std::move(scanner)});
  unwanted = take_unwanted();
  return lease_newest();
}

}  // namespace lyapscan
