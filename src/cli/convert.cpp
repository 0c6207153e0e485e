#include "base/limits.hpp"
#include "base/terminal.hpp"
#include "cli/json.hpp"
#include "cli/options.hpp"
#include "study/decode.hpp"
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
  const std::string text =
      keeps_formulas ? translation_of(name, arguments) : study_text(study_from(arguments));
  if (arguments.has("output")) {
    check_output(arguments.text("output"), arguments.has("force"));
    write_file(arguments.text("output"), text, arguments.has("force"));
  }
  if (arguments.has("json")) {
    print_json({{"study", text}});
  } else if (!arguments.has("output")) {
    print_text(text);
  }
  return 0;
}

}  // namespace

Command convert_command() {
  return {"convert", "Write an XPPAUT file, or any other study, as one complete study file",
          "lyapscan convert model.ode -o model.toml",
          study_options() + output_options("The file to write; without it, standard output",
                                           Option::Count::kOptional),
          run_convert};
}

}  // namespace lyapscan::cli
