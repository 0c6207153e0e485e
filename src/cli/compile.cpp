#include <algorithm>

#include "base/terminal.hpp"
#include "base/waiting.hpp"
#include "cli/json.hpp"
#include "cli/options.hpp"
#include "codegen/host_compiler.hpp"
#include "codegen/nvrtc.hpp"
#include "study/settings.hpp"

namespace lyapscan::cli {
namespace {

KernelPart part_from(const Arguments& arguments) {
  // The first four are in the order of KernelPart. The last two are other names of the first and
  // third.
  const Strings names = {"segments", "laps", "life-cycle", "all", "rounds", "review"};
  const int index = parse_choice({arguments.text("part", "all"), {"--part"}}, "the part", names);
  return static_cast<KernelPart>(index < 4 ? index : 2 * (index - 4));
}

Nvrtc::Output compile_for(const ModelSource& model, Pass pass, KernelPart part,
                          const std::string& arch, bool ptx) {
  const Waiting waiting("compiling the GPU kernel");
  const Nvrtc nvrtc;
  Strings names;
  for (const int known : nvrtc.architectures()) names.push_back(fmt::format("sm_{}", known));
  const int index = parse_choice({arch, {"--arch"}}, "with this NVRTC the architecture", names);
  return nvrtc.compile(model, pass, {nvrtc.architectures()[index], ptx}, part);
}

int run_compile(const Arguments& arguments) {
  const Study study = study_from(arguments, Axes::kIgnored);
  const Path output = arguments.text("output");
  const Strings extensions = {".cubin", ".ptx", ".cu", ".cpp"};
  const std::string extension = output.extension();
  if (!index_of(extensions, extension))
    reject("the name {} must end in one of {}", output.string(), join(extensions));
  check_output(output, arguments.has("force"));

  const ModelSource model = generate_model(study.model, study.settings);
  const Pass plain = study.settings.method == Method::kRodas4 ? Pass::kImplicit : Pass::kFast;
  const Pass pass = arguments.has("wide") ? widened(plain) : plain;
  Nvrtc::Output built;
  if (extension == ".cpp") {
    built.code = host_source(model, pass, choose_isa(arguments.text("isa", "auto")));
  } else if (extension == ".cu") {
    built.code = device_source(model, pass, part_from(arguments));
  } else {
    built = compile_for(model, pass, part_from(arguments), arguments.text("arch", "sm_80"),
                        extension == ".ptx");
  }
  write_file(output, built.code, arguments.has("force"));
  if (arguments.has("json")) {
    print_json({{"file", output.string()}, {"bytes", built.code.size()}, {"log", built.log}});
  } else {
    if (!arguments.has("quiet")) print_text(built.log);
    print_out("{}: {} bytes\n", output.string(), built.code.size());
  }
  return 0;
}

}  // namespace

Command compile_command() {
  return {"compile", "Build a model's GPU kernel; no GPU is needed",
          "lyapscan compile vigilance --arch sm_80 -o vigilance.cubin",
          study_options() +
              output_options("A .cubin, .ptx or .cu file; .cpp gives the CPU's source",
                             Option::Count::kRequired) +
              Options{{"--arch", "sm_XY", "The GPU architecture (sm_80)"},
                      {"--part", "all|segments|laps|life-cycle",
                       "One of the three parts that a scan on a GPU builds and loads (all)"},
                      {"--isa", "auto|scalar|avx2|avx512", "The instruction set of a .cpp file"},
                      {"--wide", "", "The kernel for cells that meet extreme values"}} +
              orbit_options(),
          run_compile};
}

}  // namespace lyapscan::cli
