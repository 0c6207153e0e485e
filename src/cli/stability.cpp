#include "analysis/stability.hpp"

#include "cli/options.hpp"

namespace lyapscan::cli {

Command stability_command() {
  return {"stability", "Interior equilibria and their types over a grid of parameters",
          "lyapscan stability fear-hybrid-control -o control.h5 --plot control.png",
          grid_options() + box_options() + time_option() + backend_options(),
          [](const Arguments& arguments) {
            return run_and_report(stability_job(study_from(arguments, Axes::kUsed, "search")),
                                  arguments);
          }};
}

}  // namespace lyapscan::cli
