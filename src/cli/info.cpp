#include "cli/command.hpp"
#include "cli/report.hpp"
#include "scan/job.hpp"

namespace lyapscan::cli {
namespace {

int run_info(const Arguments& arguments) {
  const Path path = arguments.text("file");
  if (arguments.has("study")) {
    fmt::print("{}", ResultFile::open(path).text("study"));
  } else {
    print_result(path, arguments.has("json"), true);
  }
  return 0;
}

}  // namespace

Command info_command() {
  return {"info", "Describe a result, or how far an unfinished run has come", "lyapscan info chaos.h5",
          {{"file", "FILE", "A result, or the output that a running or submitted job will write", Option::Count::kRequired},
           {"--study", "", "Print only the study that the result holds"}},
          run_info};
}

}  // namespace lyapscan::cli
