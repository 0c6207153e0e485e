#include "cli/figure.hpp"

#include "base/embedded.hpp"
#include "base/errors.hpp"
#include "base/interrupt.hpp"
#include "base/process.hpp"
#include "base/waiting.hpp"
#include "cli/json.hpp"
#include "io/result_file.hpp"

namespace lyapscan::cli {
namespace {

// Beside the program (a wheel), in the build's environment (the quick start), or the system's.
std::string find_python() {
  const Waiting waiting("looking for Python");
  const Path folder = program_home();
  Strings candidates = {folder / "python3", folder / "../../venv/bin/python3", "python3",
                        "/usr/bin/python3"};
  if (const auto chosen = environment("LYAPSCAN_PYTHON")) candidates = {*chosen};
  constexpr const char* kProbe =
      "import sys; sys.path.pop(0); import importlib.util as u; "
      "raise SystemExit(not all(map(u.find_spec, ['xarray', 'h5netcdf', 'h5py', 'matplotlib'])))";
  for (const auto& candidate : candidates) {
    // Without the current folder on its path, so that no file of the user is imported.
    const auto program = find_program(candidate);
    if (program && run_program({*program, "-c", kProbe}).status == 0) return *program;
    stop_if_asked();
  }
  fail(
      "figures need Python with xarray, h5netcdf, h5py and matplotlib; install them (pip install "
      "xarray h5netcdf h5py matplotlib), or set LYAPSCAN_PYTHON to an interpreter that has them");
}

const std::string& python() {
  static const std::string found = find_python();
  return found;
}

}  // namespace

void check_figure(const Path& figure, bool force) {
  const Strings formats = {".png", ".pdf", ".svg"};
  if (!index_of(formats, lower_case(figure.extension().string()))) {
    reject("the figure's name {} must end in one of {}", figure.string(), join(formats));
  }
  check_output(figure, force);
  python();
}

void draw_figure(const std::vector<Path>& results, const Path& figure, const Strings& options,
                 bool replace) {
  constexpr std::string_view kPackage = "python/";
  const Waiting waiting("drawing the figure");
  const TemporaryFolder folder;
  for (const auto& file : embedded_files()) {
    if (!file.path.starts_with(kPackage)) continue;
    const Path path = folder / file.path.substr(kPackage.size());
    create_directories(path.parent_path());
    write_file(path, file.text);
  }
  write_file(folder / "draw.py",
             "from lyapscan.plot.command import main\nraise SystemExit(main())\n");

  const Path drawn = folder / ("figure" + lower_case(figure.extension().string()));
  Strings words = {python(), folder / "draw.py"};
  words.insert(words.end(), options.begin(), options.end());
  words.emplace_back("--");
  words.insert(words.end(), results.begin(), results.end());
  words.emplace_back(drawn);
  // If Python is stopped, its own temporary files go with this folder.
  const Outcome outcome = run_program(words, {"TMPDIR=" + folder.path().string()});
  stop_if_asked();
  if (outcome.status == 2) reject("{}", trim(outcome.errors));
  if (outcome.status != 0) fail("the figure could not be drawn:\n{}", trim(outcome.errors));
  write_file(figure, read_file(drawn), replace);
}

Options plot_option() {
  return {{"--plot", "FILE", "Also draw the result, as .png, .pdf or .svg"}};
}

PlotOption::PlotOption(const Arguments& arguments, const std::string& problem)
    : tag_("lyapscan-" + problem), force_(arguments.has("force")) {
  if (arguments.has("plot")) figure_ = arguments.text("plot");
}

bool PlotOption::may_replace() const {
  return force_ || (figure_ && is_regular_file(*figure_) &&
                    read_file(*figure_).find(tag_) != std::string::npos);
}

void PlotOption::check(bool finished) const {
  if (figure_) check_figure(*figure_, finished || may_replace());
}

void PlotOption::draw(const Path& result) const {
  if (!figure_) return;
  if (exists(*figure_) && !may_replace())
    return warn(
        {figure_->string() + " exists, and is left as it is; pass --force to draw it again"});
  draw_figure({result}, *figure_, {"--tag=" + tag_}, may_replace());
}

Outputs::Outputs(const Arguments& arguments, const std::string& command, const Study& study)
    : arguments_(arguments),
      plot_(arguments, fingerprint(join({command, problem_text(study), join(arguments.all("start")),
                                         arguments.text("period") + arguments.text("seeds") +
                                             arguments.text("times") + arguments.text("check") +
                                             (arguments.has("cycles") ? "cycles" : "")}))) {
  if (arguments.has("output")) check_output(arguments.text("output"), arguments.has("force"));
  plot_.check();
}

void Outputs::deliver(const std::function<void(const Path&, bool)>& write) const {
  Path result = arguments_.text("output");
  if (!result.empty()) write(result, arguments_.has("force"));
  if (!arguments_.has("plot")) return;
  const TemporaryFolder scratch;
  if (!ResultFile::recognises(result)) write(result = scratch / "result.h5", false);
  plot_.draw(result);
}

}  // namespace lyapscan::cli
