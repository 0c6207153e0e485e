#include "check/check.hpp"

#include <algorithm>

#include "check/cases.hpp"
#include "check/plane.hpp"

namespace lyapscan::checking {

bool DeviceReport::passed() const {
  return plane_failure.empty() &&
         std::ranges::all_of(cases, [](const CaseReport& each) { return each.failure.empty(); });
}

bool Report::passed() const { return std::ranges::all_of(devices, &DeviceReport::passed); }

Report check_devices(const std::vector<Gpu>& gpus, int side, const Narrator& say) {
  Report report;
  report.devices.resize(std::max<std::size_t>(gpus.size(), 1));
  for (std::size_t i = 0; i < gpus.size(); ++i) report.devices[i].gpu = gpus[i];
  // The plane comes first because other processes scan it. Once Thrust has run, this process keeps
  // its cards open, and a card in exclusive mode would refuse them.
  time_plane(report, side, say);
  run_cases(report, say);
  return report;
}

}  // namespace lyapscan::checking
