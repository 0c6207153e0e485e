// NVRTC with contraction switched on, to show that the tests notice different rounding. Every other
// function is found in the real library, which this one links.
#include <dlfcn.h>
#include <nvrtc.h>

#include <string_view>
#include <vector>

nvrtcResult nvrtcCompileProgram(nvrtcProgram prog,
                                int numOptions,  // NOLINT(readability-identifier-naming)
                                const char* const* options) {
  std::vector<const char*> changed(options, options + numOptions);
  for (const char*& option : changed) {
    if (std::string_view(option) == "--fmad=false") option = "--fmad=true";
  }
  int major = 0;
  int minor = 0;
  nvrtcVersion(&major, &minor);  // keeps the linker from dropping the real library
  const auto real =
      reinterpret_cast<decltype(&nvrtcCompileProgram)>(dlsym(RTLD_NEXT, "nvrtcCompileProgram"));
  return real(prog, numOptions, changed.data());
}
