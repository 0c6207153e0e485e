#include "analysis/jobs.hpp"
#include "base/errors.hpp"
#include "base/waiting.hpp"
#include "cli/figure.hpp"
#include "cli/json.hpp"
#include "cluster/run_folder.hpp"
#include "io/result_file.hpp"
#include "scan/journal.hpp"
#include "scan/snapshot.hpp"

namespace lyapscan::cli {
namespace {

// `output` if it is finished, and else `snapshot`, with what its run has done so far.
Path result_to_draw(const Path& output, const Path& snapshot) {
  const Waiting waiting("gathering the cells that are done");
  if (const RunFolder run(output); !is_regular_file(output) && run.exists()) {
    const Job job = make_job(run.command, load_study(run.study()));
    Snapshot so_far(job, run.shards, snapshot);
    for (std::int64_t index = 0; index < run.shards; ++index)
      so_far.add(run.shard(index), {index, run.shards});
    so_far.finish(output);
    return snapshot;
  }
  if (exists(output) || !exists(Journal::path_for(output))) return output;
  const auto run = RunDescription::of_journal(output);
  const Job job =
      make_job(run.command, build_study(Draft::parse(run.study, Journal::path_for(output), "")));
  if (job.tiling(run.shards).cell_limit() != run.tile_cells)
    reject("the journal of {} is from another version of lyapscan", output.string());
  Snapshot so_far(job, run.shards, snapshot);
  so_far.add_journal(output);
  if (exists(output)) return output;
  so_far.finish(output);
  return snapshot;
}

int run_plot(const Arguments& arguments) {
  const TemporaryFolder scratch;
  const Path result = result_to_draw(arguments.text("file"), scratch / "snapshot.h5");
  ResultFile::open(result);
  const Path figure = arguments.text("output");
  check_figure(figure, arguments.has("force"));
  Strings options;
  for (const char* key : {"field", "curves", "at", "limits", "title", "dpi"}) {
    for (const auto& value : arguments.all(key))
      options.push_back(fmt::format("--{}={}", key, value));
  }
  draw_figure(result, figure, options, arguments.has("force"));
  if (arguments.has("json")) print_json({{"figure", figure.string()}});
  return 0;
}

}  // namespace

Command plot_command() {
  using enum Option::Count;
  return {"plot",
          "Draw a result",
          "lyapscan plot chaos.h5 --field period -o period.pdf",
          {{"file", "FILE", "A result, or the output of a run that is going on or was interrupted",
            kRequired},
           {"-o,--output", "FILE", "The figure: .png, .pdf or .svg", kRequired},
           {"--force", "", "Replace an existing figure"},
           {"--field", "NAME",
            "One map, such as period, survival, lyapunov_2 or state_mean:x; repeatable", kRepeated},
           {"--curves", "FILE", "Draw the result of 'bifurcations' on top; repeatable", kRepeated},
           {"--at", "NAME=VALUE", "The slice of a three-axis result that is nearest to this value"},
           {"--limits", "LOW:HIGH", "The ends of the colour scale, or of a diagram's state axis"},
           {"--title", "TEXT", "A title above the figure"},
           {"--dpi", "N", "Dots an inch (300)"}},
          run_plot};
}

}  // namespace lyapscan::cli
