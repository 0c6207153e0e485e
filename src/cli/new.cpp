#include "base/embedded.hpp"
#include "base/terminal.hpp"
#include "cli/json.hpp"
#include "cli/options.hpp"
#include "study/toml_reader.hpp"

namespace lyapscan::cli {
namespace {

int run_new(const Arguments& arguments) {
  Path path = arguments.text("name");
  if (path.extension() != ".toml") path += ".toml";
  check_output(path, arguments.has("force"));
  std::string text(embedded_file(arguments.has("flow") ? "configs/templates/flow.toml"
                                                       : "configs/templates/map.toml")
                       .value_or(""));
  const std::string placeholder = "\"NAME\"";
  text.replace(text.find(placeholder), placeholder.size(), toml_string(path.stem().string()));
  write_file(path, text, arguments.has("force"));
  if (arguments.has("json")) {
    print_json({{"file", path.string()}});
  } else {
    print_out("wrote {0}; put your equations in it, then try: lyapscan orbit {0}\n", path.string());
  }
  return 0;
}

}  // namespace

Command new_command() {
  return {"new",
          "Write a commented study to start from",
          "lyapscan new mymodel",
          {{"name", "NAME", "Writes NAME.toml", Option::Count::kRequired},
           {"--flow", "", "Start from differential equations instead of a map"},
           {"--force", "", "Replace an existing file"}},
          run_new};
}

}  // namespace lyapscan::cli
