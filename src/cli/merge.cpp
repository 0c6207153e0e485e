#include "scan/merge.hpp"

#include "analysis/jobs.hpp"
#include "cli/figure.hpp"
#include "cli/json.hpp"
#include "cli/options.hpp"
#include "cli/report.hpp"
#include "cluster/run_folder.hpp"

namespace lyapscan::cli {
namespace {

int run_merge(const Arguments& arguments) {
  std::vector<Path> parts;
  for (const Path name : arguments.all("parts")) {
    const auto files = is_directory(name) ? RunFolder(name).shard_files() : std::vector{name};
    if (files.empty()) reject("{} holds no finished shard", name.string());
    parts.insert(parts.end(), files.begin(), files.end());
  }
  refuse_csv(arguments, "a merged result");
  const Path output = arguments.text("output");
  const bool force = arguments.has("force");
  warn(merge_shards(parts, output, make_job, {arguments.has("partial"), force}));
  print_result(output, arguments.has("json"), false);
  // Only now, so that a node which cannot draw still leaves the result.
  const PlotOption plot(arguments, ResultFile::open(output).text("problem_hash"));
  plot.check(true);
  plot.draw(output);
  return 0;
}

}  // namespace

Command merge_command() {
  return {"merge", "Join the shards of a job", "lyapscan merge part-*.h5 -o chaos.h5",
          Options{{"parts", "PARTS", "Shard files in any order, or a folder of them",
                   Option::Count::kOneOrMore},
                  {"--partial", "", "Leave the cells of missing or damaged shards pending"}} +
              output_options("The HDF5 file to write", Option::Count::kRequired) + plot_option(),
          run_merge};
}

}  // namespace lyapscan::cli
