#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "codegen/cache.hpp"
#include "codegen/kernel_source.hpp"

namespace lyapscan {

/// What to build GPU code for.
struct GpuTarget {
  int arch;  ///< 80 for sm_80
  bool ptx = false;
};

/// The card and the driver that are to load some code. Either is 0 if it is not known, as on a
/// login node.
struct GpuPlatform {
  int arch = 0;    ///< 80 for sm_80
  int driver = 0;  ///< the newest CUDA that the driver supports: 12040 for 12.4
};

/// "12.4" for 12040.
std::string cuda_version_text(int version);

/// NVIDIA's run-time compiler, opened when first needed so that the program starts without it.
/// It is looked for in LYAPSCAN_NVRTC, on the library path, and in the toolkit's usual places.
class Nvrtc {
 public:
  struct Output {
    std::string code;
    std::string log;  ///< with the registers and memory of each kernel
  };

  /// Opens an NVRTC whose code the platform can load. Throws RunError, with advice on which one to
  /// install, if there is none.
  explicit Nvrtc(GpuPlatform platform = {});

  /// 13000 for 13.0.
  [[nodiscard]] int version() const;
  [[nodiscard]] std::vector<int> architectures() const;
  /// Throws RunError.
  [[nodiscard]] Output compile(const ModelSource& model, Pass pass, GpuTarget target,
                               KernelPart part = KernelPart::kAll) const;
  /// The PTX or CUBIN of any source, with NVRTC's usual arithmetic. Throws RunError.
  [[nodiscard]] std::string compile_plain(const std::string& source, GpuTarget target) const;

 private:
  struct Api;

  /// Empty if the platform can load this NVRTC's code.
  [[nodiscard]] std::string why_unsuitable(GpuPlatform platform) const;
  [[nodiscard]] Output build(const std::string& source, GpuTarget target, Strings options) const;

  std::shared_ptr<const Api> api_;
};

/// The best target among those `known` for a device: its own, else an older one of the same
/// generation, else PTX for a device newer than all. Empty for a device that is too old.
std::optional<GpuTarget> choose_target(int device_arch, const std::vector<int>& known);

std::string device_source(const ModelSource& model, Pass pass, KernelPart part = KernelPart::kAll);

/// Code that the platform can load. It comes from the cache if it is there for this card or for an
/// earlier one of the same generation, and NVRTC is needed only if it is not. Throws RunError.
ByPart<std::string> build_for_device(const ModelSource& model, Pass pass, GpuPlatform platform,
                                     const KernelCache& cache = KernelCache());

/// Whether `build_for_device` would find all of it in the cache.
bool is_built_for_device(const ModelSource& model, Pass pass, GpuPlatform platform);

}  // namespace lyapscan
