#include "codegen/kernel_source.hpp"

#include <set>

#include "base/embedded.hpp"

namespace lyapscan {
namespace {

// Pastes includes in place, so that a compiler needs no files. A flow's kernel leaves out the map's
// stepper and the reverse, which also keeps each one's cache entries apart from changes to the
// other.
class Amalgam {
 public:
  explicit Amalgam(bool flow) : unwanted_(flow ? "kernels/map/" : "kernels/flow/") {}

  void add(const std::string& path) {
    constexpr std::string_view kInclude = "#include \"";
    if (path.starts_with(unwanted_) || !seen_.insert(path).second) return;
    for (const auto& line : split_text(embedded_file(path).value_or(""), '\n')) {
      if (line.starts_with(kInclude)) {
        add(line.substr(kInclude.size(), line.rfind('"') - kInclude.size()));
      } else if (line != "#pragma once") {
        text += line + '\n';
      }
    }
  }

  std::string text;

 private:
  std::string unwanted_;
  std::set<std::string> seen_;
};

// Whether a GPU's kernels are held to few registers. The constants of a flow or of the wide pass
// must then fit a block's shared memory.
bool is_planar(const ModelSource& model, Pass pass) {
  constexpr int kMapOperations = 200;
  constexpr int kFlowOperations = 64;
  constexpr int kFlowConstants = 24;
  constexpr int kWideMapConstants = 48;
  constexpr int kWideFlowConstants = 14;
  if (model.dimension > 2 || model.operations > (model.flow ? kFlowOperations : kMapOperations))
    return false;
  if (pass == Pass::kFast) return !model.flow || model.constants <= kFlowConstants;
  return model.constants <= (model.flow ? kWideFlowConstants : kWideMapConstants);
}

}  // namespace

bool is_small(const ModelSource& model) {
  constexpr int kVariables = 8;
  constexpr int kOperations = 600;
  return model.dimension <= (model.flow ? kVariables / 2 : kVariables) &&
         model.operations <= (model.flow ? kOperations / 3 : kOperations);
}

std::string kernel_source(const ModelSource& model, Pass pass, const std::string& entry,
                          const std::string& defines) {
  Amalgam source(model.flow);
  source.text = defines + "#define LYAPSCAN_REAL " + (model.single ? "float" : "double") + "\n";
  if (pass == Pass::kWide) source.text += "#define LYAPSCAN_WIDE\n";
  if (model.flow) source.text += "#define LYAPSCAN_FLOW\n";
  if (is_small(model)) source.text += "#define LYAPSCAN_SMALL_MODEL\n";
  if (is_planar(model, pass)) source.text += "#define LYAPSCAN_PLANAR\n";
  if (entry.ends_with(".hpp")) source.add("kernels/lanes/pack.hpp");
  source.add("kernels/math/alarm.hpp");
  source.text += model.text;
  source.add("kernels/entry/" + entry);
  return source.text;
}

std::string numerics_id(const ModelSource& model) {
  return fingerprint(kernel_source(model, Pass::kFast, "device.cu"));
}

}  // namespace lyapscan
