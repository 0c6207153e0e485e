#include "base/limits.hpp"
#include "base/terminal.hpp"
#include "cli/json.hpp"
#include "cli/options.hpp"
#include "study/decode.hpp"
#include "study/latex.hpp"
#include "study/xppaut/xpp.hpp"

namespace lyapscan::cli {
namespace {

// The translation keeps the file's hint of its time scale, so no pilot orbit has to be followed.
std::string translation_of(const std::string& name, const Arguments& arguments) {
  warn(build_study(Draft::load(name), overrides_from(arguments)).warnings);
  Strings repeated;
  return convert_ode(decode_text(read_file(name, limits::kFileBytes), name), name, repeated);
}

int run_convert(const Arguments& arguments) {
  const std::string name = arguments.text("study");
  const bool keeps_formulas = is_ode_file(name) && !arguments.has("set");
  const bool is_latex = arguments.has("latex") ||
                        lower_case(Path(arguments.text("output")).extension().string()) == ".tex";
  const std::string text = is_latex         ? "\\[\n" + latex_of(study_from(arguments)) + "\n\\]\n"
                           : keeps_formulas ? translation_of(name, arguments)
                                            : study_text(study_from(arguments));
  if (arguments.has("output")) {
    check_output(arguments.text("output"), arguments.has("force"));
    write_file(arguments.text("output"), text, arguments.has("force"));
  }
  if (arguments.has("json")) {
    print_json({{is_latex ? "latex" : "study", text}});
  } else if (!arguments.has("output")) {
    print_text(text);
  }
  return 0;
}

}  // namespace

Command convert_command() {
  return {"convert",
          "Write an XPPAUT file, or any other study, as one complete study file or as LaTeX",
          "lyapscan convert model.ode -o model.toml",
          study_options() +
              Options{{"--latex", "",
                       "Write the equations as LaTeX, as an output that ends in .tex does"}} +
              output_options("The file to write; without it, standard output",
                             Option::Count::kOptional),
          run_convert};
}

}  // namespace lyapscan::cli
