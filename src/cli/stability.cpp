#include "analysis/equilibria/stability.hpp"

#include "analysis/equilibria/conserved.hpp"
#include "cli/json.hpp"
#include "cli/options.hpp"

namespace lyapscan::cli {

Command stability_command() {
  return {"stability", "Interior equilibria and their types over a grid of parameters",
          "lyapscan stability fear-hybrid-control -o control.h5 --plot control.png",
          grid_options() + Options{{"--seed", "N", "Chooses the points of --vary (0)"}} +
              box_options() + time_option() + backend_options(),
          [](const Arguments& arguments) {
            const Job job = stability_job(study_from(arguments, Axes::kUsed, "search"));
            warn(Conserved(job.study).notes(job.study.model.state));
            return run_and_report(job, arguments);
          }};
}

}  // namespace lyapscan::cli
