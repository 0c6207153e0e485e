#include "codegen/nvrtc.hpp"

#include <dlfcn.h>

#include <algorithm>

#include "base/errors.hpp"
#include "base/process.hpp"

namespace lyapscan {

// Declared here so that a build without the toolkit can still use it; these signatures are the same
// in CUDA 12 and 13.
struct Nvrtc::Api {
  using Program = void*;

  explicit Api(void* opened) : library(opened) {}

  template <class Function>
  Function* find(const char* name) const {
    void* address = ::dlsym(library, name);
    if (address == nullptr) fail("this NVRTC has no {}; CUDA 12 or later is needed", name);
    return reinterpret_cast<Function*>(address);
  }

  template <class... Args>
  void call(const char* name, Args... args) const {
    const int status = find<int(Args...)>(name)(args...);
    if (status != 0)
      fail("{} failed: {}", name, find<const char*(int)>("nvrtcGetErrorString")(status));
  }

  [[nodiscard]] std::string fetch(Program program, const std::string& what) const {
    std::size_t size = 0;
    call(("nvrtcGet" + what + "Size").c_str(), program, &size);
    std::string bytes(size, '\0');
    call(("nvrtcGet" + what).c_str(), program, bytes.data());
    if (what != "CUBIN") std::erase(bytes, '\0');
    return bytes;
  }

  void* library;  // never closed: NVRTC does not expect it
};

namespace {

// Contraction is off, as on the CPU: it is what makes the bits the same.
const Strings kNvrtcOptions = {"--std=c++17", "-default-device", "--fmad=false", "-w"};

// Unrolled wide arithmetic takes minutes to compile, and would not fit the registers anyway.
bool is_unrolled(const ModelSource& model, Pass pass, KernelPart part) {
  kernel::ModelSize size = model.size;
  if (part == KernelPart::kLifeCycle) size.operations = 0;  // it holds none of the equations
  return is_small(size) &&
         (pass == Pass::kFast || (!size.flow && !model.continuous && size.dimension <= 2));
}

constexpr const char* kInstallNvrtc =
    "pip install nvidia-cuda-nvrtc-cu12, install or 'module load' the CUDA Toolkit, or set "
    "LYAPSCAN_NVRTC to its libnvrtc.so";

// A driver loads the code of its own major version of CUDA and of earlier ones. So the code of
// CUDA 12 is the safer choice for a driver that is not known.
std::vector<int> majors_by_preference(GpuPlatform platform) {
  return platform.driver >= 13000 ? std::vector{13, 12} : std::vector{12, 13};
}

bool can_load(GpuPlatform platform, int major) {
  return platform.driver == 0 || major <= platform.driver / 1000;
}

Strings nvrtc_candidates(GpuPlatform platform) {
  if (const auto chosen = environment("LYAPSCAN_NVRTC")) return {*chosen};
  Strings folders = {"", LYAPSCAN_CUDA_LIBRARY_DIR "/", "/usr/local/cuda/lib64/"};
  for (const char* variable : {"CUDA_PATH", "CUDA_HOME"}) {
    if (const auto home = environment(variable))
      folders.insert(folders.begin() + 1, *home + "/lib64/");
  }
  for (const Path& packages : package_folders()) {
    for (const char* wheel : {"nvidia/cu13/lib/", "nvidia/cuda_nvrtc/lib/"})
      folders.push_back(packages / wheel);
  }
  Strings paths;
  for (const int major : majors_by_preference(platform)) {
    for (const auto& folder : folders)
      paths.push_back(fmt::format("{}libnvrtc.so.{}", folder, major));
  }
  return paths;
}

// Finds the parts of one pass in the cache, or builds them.
class DeviceBuild {
 public:
  DeviceBuild(const ModelSource& model, Pass pass, GpuPlatform platform, KernelCache cache)
      : model_(model), pass_(pass), platform_(platform), cache_(std::move(cache)) {
    try {
      version_ = std::to_string(nvrtc_.emplace(platform).version());
    } catch (const RunError& error) {
      why_no_nvrtc_ = error.what();
    }
  }

  [[nodiscard]] bool is_cached(KernelPart part) const { return cached_recipe(part).has_value(); }

  [[nodiscard]] std::string fetch(KernelPart part) const {
    const auto compile = [&] {
      if (!nvrtc_) throw RunError(why_no_nvrtc_);
      const auto target = choose_target(platform_.arch, nvrtc_->architectures());
      return nvrtc_->compile(model_, pass_, target.value(), part).code;
    };
    if (const auto known = cached_recipe(part)) return cache_.fetch(*known, version_, compile);
    if (!nvrtc_) throw RunError(why_no_nvrtc_);
    const std::string source = device_source(model_, pass_, part);
    return cache_.fetch(recipe(nvrtc_->version() / 1000, platform_.arch, source), version_,
                        compile);
  }

 private:
  static std::string recipe(int major, int arch, const std::string& source) {
    return fmt::format("CUDA {} sm_{} {}\n{}", major, arch, join(kNvrtcOptions), source);
  }

  [[nodiscard]] std::optional<std::string> cached_recipe(KernelPart part) const {
    const std::string source = device_source(model_, pass_, part);
    for (const int major : majors_by_preference(platform_)) {
      if (!can_load(platform_, major)) continue;
      // A CUBIN also runs on the later cards of its generation.
      for (int arch = platform_.arch; arch / 10 == platform_.arch / 10 && arch > 0; --arch) {
        if (auto each = recipe(major, arch, source); cache_.find(each, version_)) return each;
      }
    }
    return std::nullopt;
  }

  const ModelSource& model_;
  Pass pass_;
  GpuPlatform platform_;
  KernelCache cache_;
  std::optional<Nvrtc> nvrtc_;
  std::optional<std::string> version_;
  std::string why_no_nvrtc_;
};

}  // namespace

std::string cuda_version_text(int version) {
  return fmt::format("{}.{}", version / 1000, version % 1000 / 10);
}

Nvrtc::Nvrtc(GpuPlatform platform) {
  std::string problem = "NVRTC was not found";
  for (const auto& path : nvrtc_candidates(platform)) {
    void* library = ::dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
    if (library == nullptr) continue;
    api_ = std::make_shared<Api>(library);
    problem = why_unsuitable(platform);
    if (problem.empty()) break;
  }
  if (!problem.empty()) fail("{}; {}", problem, kInstallNvrtc);
  // NVRTC opens its built-ins by bare name, which fails outside the library path unless they are
  // loaded already.
  Dl_info place = {};
  if (::dladdr(::dlsym(api_->library, "nvrtcVersion"), &place) != 0) {
    const auto name = "libnvrtc-builtins.so." + cuda_version_text(version());
    ::dlopen((Path(place.dli_fname).parent_path() / name).c_str(), RTLD_NOW | RTLD_LOCAL);
  }
}

std::string Nvrtc::why_unsuitable(GpuPlatform platform) const {
  if (!can_load(platform, version() / 1000)) {
    return fmt::format("a driver for CUDA {} cannot load the code of NVRTC {}, and needs NVRTC {}",
                       cuda_version_text(platform.driver), cuda_version_text(version()),
                       platform.driver / 1000);
  }
  if (platform.arch > 0 && !choose_target(platform.arch, architectures()))
    return fmt::format("sm_{} is too old for NVRTC {}", platform.arch,
                       cuda_version_text(version()));
  return "";
}

int Nvrtc::version() const {
  int major = 0;
  int minor = 0;
  api_->call("nvrtcVersion", &major, &minor);
  return 1000 * major + 10 * minor;
}

std::vector<int> Nvrtc::architectures() const {
  int count = 0;
  api_->call("nvrtcGetNumSupportedArchs", &count);
  std::vector<int> known(count);
  api_->call("nvrtcGetSupportedArchs", known.data());
  return known;
}

Nvrtc::Output Nvrtc::compile(const ModelSource& model, Pass pass, GpuTarget target,
                             KernelPart part) const {
  Strings options = kNvrtcOptions;
  if (!target.ptx) options.emplace_back("--ptxas-options=-v");
  // In the life cycle, and where every wide operation is a call, optimising across calls would
  // double the time. Without it a hot loop of the fast pass can spill.
  const bool mostly_calls =
      part == KernelPart::kLifeCycle || (is_wide(pass) && !is_unrolled(model, pass, part));
  if (!target.ptx && version() >= 12090) {
    if (mostly_calls) options.emplace_back("--ptxas-options=--Ofast-compile=min");
    options.emplace_back("--ptxas-options=--split-compile=2");
  }
  return build(device_source(model, pass, part), target, options);
}

std::string Nvrtc::compile_plain(const std::string& source, GpuTarget target) const {
  return build(source, target, {}).code;
}

Nvrtc::Output Nvrtc::build(const std::string& source, GpuTarget target, Strings options) const {
  options.push_back(
      fmt::format("--gpu-architecture={}_{}", target.ptx ? "compute" : "sm", target.arch));
  // Its own cache would start the driver, even on a login node, to repeat the work of ours.
  if (version() >= 12090) options.emplace_back("--no-cache");
  std::vector<const char*> words;
  for (const auto& option : options) words.push_back(option.c_str());

  Api::Program program = nullptr;
  const char* const* none = nullptr;
  api_->call("nvrtcCreateProgram", &program, source.c_str(), "kernel.cu", 0, none, none);
  const std::unique_ptr<Api::Program, int (*)(Api::Program*)> owner(
      &program, api_->find<int(Api::Program*)>("nvrtcDestroyProgram"));
  try {
    api_->call("nvrtcCompileProgram", program, static_cast<int>(words.size()), words.data());
  } catch (const RunError& error) {
    fail("{}\n{}", error.what(), api_->fetch(program, "ProgramLog"));
  }
  return {api_->fetch(program, target.ptx ? "PTX" : "CUBIN"), api_->fetch(program, "ProgramLog")};
}

std::optional<GpuTarget> choose_target(int device_arch, const std::vector<int>& known) {
  int best = 0;
  for (const int arch : known) best = arch <= device_arch ? std::max(best, arch) : best;
  if (best == 0) return std::nullopt;
  return GpuTarget{best, best / 10 != device_arch / 10};
}

ByPart<std::string> build_for_device(const ModelSource& model, Pass pass, GpuPlatform platform,
                                     const KernelCache& cache) {
  const DeviceBuild build(model, pass, platform, cache);
  return build_parts([&](KernelPart part) { return build.fetch(part); });
}

bool is_built_for_device(const ModelSource& model, Pass pass, GpuPlatform platform) {
  const DeviceBuild build(model, pass, platform, KernelCache());
  return std::ranges::all_of(
      std::array{KernelPart::kSegments, KernelPart::kLaps, KernelPart::kLifeCycle},
      [&](KernelPart part) { return build.is_cached(part); });
}

std::string device_source(const ModelSource& model, Pass pass, KernelPart part) {
  return kernel_source(
      part == KernelPart::kLifeCycle ? model.shape : model.text, pass, "device.cu",
      defines_of(part) + (is_unrolled(model, pass, part) ? "#define LYAPSCAN_SMALL_MODEL\n" : ""));
}

}  // namespace lyapscan
