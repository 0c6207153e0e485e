#pragma once

#include "analysis/basins/basins.hpp"
#include "analysis/ecology/invasion.hpp"
#include "analysis/equilibria/stability.hpp"

namespace lyapscan {

/// The job of a command that works through a grid. Throws InputError.
inline Job make_job(const std::string& command, const Study& study) {
  if (command == "basins") return basins_job(study);
  if (command == "stability") return stability_job(study);
  if (command == "invasion") return invasion_job(study);
  if (command != "scan")
    reject("'{}' does not work through a grid; choose from scan, basins, stability, invasion",
           command);
  return scan_job(study);
}

}  // namespace lyapscan
