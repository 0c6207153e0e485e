#include "analysis/basins/basins.hpp"

#include "cli/options.hpp"

namespace lyapscan::cli {

Command basins_command() {
  return {"basins", "Attractors and their basins, over axes that are state variables",
          "lyapscan basins vigilance-basins-12-13 -o basins.h5 --plot basins.png",
          grid_options() + orbit_options() + backend_options(), [](const Arguments& arguments) {
            return run_and_report(basins_job(study_from(arguments), backend_from(arguments)),
                                  arguments);
          }};
}

}  // namespace lyapscan::cli
