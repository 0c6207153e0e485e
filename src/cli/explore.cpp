#include "cli/explore.hpp"

#include "cli/options.hpp"

namespace lyapscan::cli {
namespace {

int run_explore([[maybe_unused]] const Arguments& arguments) {
#ifdef LYAPSCAN_EXPLORER
  return serve_explorer(arguments);
#else
  fail(
      "this build has no explorer; install cpp-httplib and D3, as the manual says, and build "
      "again");
#endif
}

}  // namespace

Command explore_command() {
  return {"explore",
          "A plane in the browser: zoom, click a cell, move parameters, edit the equations",
          "lyapscan explore vigilance-chaos",
          study_options() +
              Options{{"--axis", "NAME=FROM:TO", "A range to start from; give one or two",
                       Option::Count::kRepeated},
                      {"--port", "N", "The port to listen on (any that is free)"},
                      {"--proxy", "URL",
                       "The address or path of a Jupyter server that passes requests on (on "
                       "JupyterHub, its own)"},
                      {"--no-browser", "", "Only print the address"},
                      {"--cache", "MB", "Memory for computed cells; one view may fill half (128)"},
                      {"--with-parent", "", "Stop when the process that started it ends"},
                      {"--starts", "N", "Also try N seeded initial states a cell"}} +
              box_options() + orbit_options() + backend_options(),
          run_explore};
}

}  // namespace lyapscan::cli
