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
  std::vector<Path> results;
  for (const auto& file : arguments.all("file")) {
    results.push_back(
        result_to_draw(file, scratch / fmt::format("snapshot-{}.h5", results.size())));
    ResultFile::open(results.back());
  }
  const Path figure = arguments.text("output");
  check_figure(figure, arguments.has("force"));
  Strings options;
  for (const char* key : {"field", "curves", "at", "limits", "title", "panel-title", "label",
                          "view", "cmap", "columns", "width", "font-size", "dpi"}) {
    for (const auto& value : arguments.all(key))
      options.push_back(fmt::format("--{}={}", key, value));
  }
  draw_figure(results, figure, options, arguments.has("force"));
  if (arguments.has("json")) print_json({{"figure", figure.string()}});
  return 0;
}

}  // namespace

Command plot_command() {
  using enum Option::Count;
  return {"plot",
          "Draw one result, or several in one figure",
          "lyapscan plot chaos.h5 --field period -o period.pdf",
          {{"file", "FILE", "Results, or the outputs of runs that are going on or were interrupted",
            kOneOrMore},
           {"-o,--output", "FILE", "The figure: .png, .pdf or .svg", kRequired},
           {"--force", "", "Replace an existing figure"},
           {"--field", "NAME",
            "One map, such as period, survival, lyapunov_2 or state_mean:x; repeatable", kRepeated},
           {"--curves", "FILE", "Draw the result of 'bifurcations' on top; repeatable", kRepeated},
           {"--at", "NAME=VALUE", "The slice of a three-axis result that is nearest to this value"},
           {"--limits", "LOW:HIGH", "The ends of the colour scale, or of a diagram's state axis"},
           {"--title", "TEXT", "A title above the figure"},
           {"--panel-title", "TEXT", "The title of the next panel; repeatable", kRepeated},
           {"--label", "NAME=TEXT", "The text for the axis of this name; repeatable", kRepeated},
           {"--view", "NAME", "Another way to draw it: 3d or overlay"},
           {"--cmap", "NAME", "A colour map of matplotlib, for maps of numbers"},
           {"--columns", "N", "The number of maps or diagrams side by side"},
           {"--width", "MM", "The exact width in millimetres (174 for several results)"},
           {"--font-size", "POINTS", "The size of the text (8 in a figure of a set width)"},
           {"--dpi", "N", "Dots an inch (300)"}},
          run_plot};
}

}  // namespace lyapscan::cli
