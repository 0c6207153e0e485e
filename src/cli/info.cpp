#include <algorithm>

#include "analysis/jobs.hpp"
#include "base/terminal.hpp"
#include "base/waiting.hpp"
#include "cli/command.hpp"
#include "cli/json.hpp"
#include "cli/report.hpp"
#include "cluster/run_folder.hpp"
#include "scan/journal.hpp"

namespace lyapscan::cli {
namespace {

void print_run(const RunFolder& run, bool json) {
  const auto progress = run.progress(make_job(run.command, load_study(run.study())));
  Json shards = Json::array();
  std::size_t cells = 0, done = 0;
  std::string text;
  for (const auto& shard : progress) {
    const char* state = shard.stale      ? "stale"
                        : shard.finished ? "done"
                        : shard.done > 0 ? "started"
                                         : "waiting";
    text += fmt::format("  shard {:<6}{:<8}{:>10} of {} cells\n", shards.size(), state, shard.done,
                        shard.cells);
    shards.push_back(
        {{"shard", shards.size()}, {"state", state}, {"done", shard.done}, {"cells", shard.cells}});
    cells += shard.cells;
    done += shard.done;
  }
  if (json)
    return print_json(
        {{"run", run.path().string()}, {"cells", cells}, {"done", done}, {"shards", shards}});
  print_out("{}: {} in {} shards, {:.1f}% done\n", run.path().string(), run.command, run.shards,
            100.0 * static_cast<double>(done) / static_cast<double>(cells));
  print_text(text);
  if (std::ranges::any_of(progress, &ShardProgress::stale))
    print_out(
        "stale shards come from another version of lyapscan; submit --force computes them again\n");
}

int run_info(const Arguments& arguments) {
  const Path path = arguments.text("file");
  const bool json = arguments.has("json");
  if (const RunFolder run(path); !is_regular_file(path) && run.exists()) {
    print_run(run, json);
  } else if (!exists(path) && exists(Journal::path_for(path))) {
    const std::size_t done = Journal::cells_done(path);
    json ? print_json({{"file", path.string()}, {"complete", false}, {"done", done}})
         : print_out("{} is unfinished: {} cells are in its journal\n", path.string(), done);
  } else if (arguments.has("study")) {
    print_text(ResultFile::open(path).text("study"));
  } else {
    const Waiting waiting("checking the result");
    ResultFile::open(path).verify();
    print_result(path, json, true);
  }
  return 0;
}

}  // namespace

Command info_command() {
  return {"info",
          "Describe a result, or how far an unfinished run has come",
          "lyapscan info chaos.h5",
          {{"file", "FILE", "A result, or the output that a running or submitted job will write",
            Option::Count::kRequired},
           {"--study", "", "Print only the study that the result holds"}},
          run_info};
}

}  // namespace lyapscan::cli
