#include "cli/device_check.hpp"

#include "codegen/isa.hpp"

namespace lyapscan::cli {
namespace {

std::string name_of(const checking::DeviceReport& device) {
  return device.gpu ? fmt::format("gpu {} ({})", device.gpu->ordinal, device.gpu->name)
                    : fmt::format("cpu ({})", choose_isa("auto").name);
}

Json failure_or_null(const std::string& failure) {
  return failure.empty() ? Json() : Json(failure);
}

bool is_timed(const checking::DeviceReport& device) {
  return device.gpu && device.plane_failure.empty();
}

std::string case_line(const checking::CaseReport& each) {
  std::string detail = fmt::format("{} cells", each.cells);
  if (!each.passes.empty()) detail += "; passes: " + join(each.passes);
  if (each.cells_handed_over > 0)
    detail += fmt::format("; {} finished by the CPU", each.cells_handed_over);
  return fmt::format("  {:<7}{:<22}{}\n", each.failure.empty() ? "ok" : "FAILED", each.name,
                     each.failure.empty() ? detail : each.failure);
}

std::string time_line(const std::string& what, double seconds, const std::string& remark) {
  return fmt::format("  {:<25}{:8.2f} s   {}\n", what, seconds, remark);
}

std::string times_as_text(const checking::Report& report) {
  const auto scan_remark = [](double compiling, double expected) {
    return fmt::format("whole process, after {:.1f} s of compiling; {:.2g} s of work was expected",
                       compiling, expected);
  };
  std::string text = fmt::format("times of the vigilance plane at {0}x{0}{1}\n", report.side,
                                 report.side < checking::kFullSide
                                     ? fmt::format(", REDUCED from {0}x{0}", checking::kFullSide)
                                     : "");
  text += time_line("lyapscan on the cpu", report.cpu_scan,
                    scan_remark(report.cpu_compiling, report.cpu_expected));
  for (const auto& device : report.devices) {
    if (!is_timed(device)) continue;
    const checking::CardTimes& times = device.times;
    text += time_line(fmt::format("lyapscan on gpu {}", device.gpu->ordinal), times.scan,
                      scan_remark(times.compiling, times.expected));
    text +=
        time_line(fmt::format("a plain kernel on gpu {}", device.gpu->ordinal), times.plain_kernel,
                  fmt::format("one exponent, no start-up and no file; {:.1f}% of its cells agree",
                              100 * times.plain_agreement));
  }
  return text;
}

}  // namespace

Json check_as_json(const checking::Report& report) {
  Json devices = Json::array();
  for (const auto& device : report.devices) {
    Json cases = Json::array();
    for (const auto& each : device.cases) {
      cases.push_back({{"name", each.name},
                       {"cells", each.cells},
                       {"passes", each.passes},
                       {"cells_handed_over", each.cells_handed_over},
                       {"failure", failure_or_null(each.failure)}});
    }
    Json plane = {{"failure", failure_or_null(device.plane_failure)}};
    if (const checking::CardTimes& times = device.times; is_timed(device)) {
      plane.update({{"seconds", times.scan},
                    {"compiling_seconds", times.compiling},
                    {"expected_seconds", times.expected},
                    {"plain_kernel_seconds", times.plain_kernel},
                    {"plain_kernel_agreement", times.plain_agreement}});
    }
    devices.push_back({{"device", name_of(device)},
                       {"passed", device.passed()},
                       {"cases", cases},
                       {"plane", plane}});
  }
  return {{"passed", report.passed()},
          {"checked", devices},
          {"plane",
           {{"side", report.side},
            {"cpu_seconds", report.cpu_scan},
            {"cpu_compiling_seconds", report.cpu_compiling},
            {"cpu_expected_seconds", report.cpu_expected}}}};
}

std::string check_as_text(const checking::Report& report) {
  std::string text;
  for (const auto& device : report.devices) {
    text += fmt::format("bits of {} against {}\n", name_of(device),
                        device.gpu ? "the CPU" : "the CPU without vectors");
    for (const auto& each : device.cases) text += case_line(each);
    const auto cells = static_cast<std::size_t>(report.side) * report.side;
    if (device.gpu) text += case_line({"the timed plane", cells, {}, 0, device.plane_failure});
  }
  const bool on_cpu = !report.devices[0].gpu;
  return text + times_as_text(report) + (report.passed() ? "PASSED" : "FAILED") +
         (on_cpu ? " on the CPU; no GPU was tested\n" : "\n");
}

}  // namespace lyapscan::cli
