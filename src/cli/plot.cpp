#include "base/errors.hpp"
#include "cli/figure.hpp"
#include "cli/json.hpp"
#include "io/result_file.hpp"

namespace lyapscan::cli {
namespace {

int run_plot(const Arguments& arguments) {
  ResultFile::open(arguments.text("file"));
  const Path figure = arguments.text("output");
  check_figure(figure, arguments.has("force"));
  Strings options;
  for (const char* key : {"field", "curves", "at", "limits", "title", "dpi"}) {
    for (const auto& value : arguments.all(key))
      options.push_back(fmt::format("--{}={}", key, value));
  }
  draw_figure(arguments.text("file"), figure, options, arguments.has("force"));
  if (arguments.has("json")) print_json({{"figure", figure.string()}});
  return 0;
}

}  // namespace

Command plot_command() {
  using enum Option::Count;
  return {"plot",
          "Draw a result",
          "lyapscan plot chaos.h5 --field period -o period.pdf",
          {{"file", "FILE", "A result", kRequired},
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
