// Any bytes, read as a study: either an InputError, or a model that can be turned into code and
// written out again. The first byte chooses between a formula, a study file and an XPPAUT file.
#include <cstdint>
#include <cstdlib>

#include "codegen/model_source.hpp"
#include "study/decode.hpp"
#include "study/toml_reader.hpp"
#include "study/xppaut/xpp.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace lyapscan;
  if (size == 0) return 0;
  std::string written;
  try {
    std::string text = decode_text({reinterpret_cast<const char*>(data) + 1, size - 1}, "fuzz");
    if (Strings warnings; data[0] == 'x') text = convert_ode(text, "fuzz.ode", warnings);
    if (data[0] == 'e') {
      text = "extends = \"vigilance\"\n[model.equations]\nx = " + toml_string(text);
    }
    const Study study = build_study(Draft::parse(text, "fuzz", ""));
    generate_model(study.model, study.settings);
    written = study_text(study);
  } catch (const InputError&) {
    return 0;
  }
  if (study_text(build_study(Draft::parse(written, "fuzz", ""))) != written) std::abort();
  return 0;
}
