#include "cli/options.hpp"

namespace lyapscan::cli {

Command scan_command() {
  return {"scan", "Exponents, period, dimension and regime of every cell of a grid",
          "lyapscan scan vigilance --axis v=0:1:800 --axis r=2:3.5:800 -o chaos.h5",
          grid_options() + orbit_options() + start_options() + backend_options(),
          [](const Arguments& arguments) {
            return run_and_report(scan_job(study_from(arguments)), arguments);
          }};
}

}  // namespace lyapscan::cli
