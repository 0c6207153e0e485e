// `lyapscan devices --check`: does a device give the CPU's bits, and how fast is it?
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "backend/cuda/cuda_engine.hpp"

namespace lyapscan::checking {

/// Hears what is being done, one line at a time and from any thread.
using Narrator = std::function<void(const std::string&)>;

/// How one small scan went on one device.
struct CaseReport {
  std::string name;
  std::size_t cells = 0;
  Strings passes;             ///< that ran on a card
  int cells_handed_over = 0;  ///< by a card to the CPU
  std::string failure;        ///< empty for a pass
};

/// How the timed plane went on one card.
struct CardTimes {
  double compiling = 0;     ///< seconds, for the card's kernels
  double scan = 0;          ///< seconds, for the whole process
  double plain_kernel = 0;  ///< seconds, with its copies but without starting the driver
  /// The share of the cells in which the plain kernel's exponent is close to the scan's.
  double plain_agreement = 0;
  double expected = 0;  ///< seconds of computing, as `--backend auto` expects them
};

/// A card, or without one the CPU's widest instruction set.
struct DeviceReport {
  std::optional<Gpu> gpu;
  std::vector<CaseReport> cases;
  CardTimes times;
  std::string plane_failure;  ///< empty if the timed plane ran and has the CPU's bits

  [[nodiscard]] bool passed() const;
};

struct Report {
  std::vector<DeviceReport> devices;
  int side = 0;              ///< of the timed plane
  double cpu_compiling = 0;  ///< seconds
  double cpu_scan = 0;       ///< seconds, for the whole process
  double cpu_expected = 0;   ///< seconds of computing, as `--backend auto` expects them

  [[nodiscard]] bool passed() const;
};

/// The side of the README's plane.
constexpr int kFullSide = 800;

/// Checks each of `gpus`, or the CPU if there are none. The timed plane has at most `side` cells
/// each way, and fewer if a device is too slow for that. Throws RunError if the CPU cannot compute
/// what the devices are compared with.
Report check_devices(const std::vector<Gpu>& gpus, int side, const Narrator& say);

}  // namespace lyapscan::checking
