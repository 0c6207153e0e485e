#include "backend/cuda/plain_kernel.hpp"

#include <algorithm>
#include <memory>

#include "backend/cuda/driver.hpp"
#include "base/embedded.hpp"
#include "base/interrupt.hpp"

namespace lyapscan {
namespace {

class LoadedPlainKernel {
 public:
  explicit LoadedPlainKernel(const Gpu& gpu) : gpu_(gpu), context_(gpu.ordinal) {
    const Nvrtc nvrtc(gpu.platform());
    const std::string source(embedded_file("kernels/baseline/vigilance.cu").value());
    context_.enter();
    module_ = cuda::load_module(
        nvrtc.compile_plain(source, choose_target(gpu.arch, nvrtc.architectures()).value()));
    LYAPSCAN_CUDA(cuModuleGetFunction, &function_, module_.get(), "plain_vigilance");
    stream_ = cuda::create_stream();
  }

  [[nodiscard]] std::vector<double> run(const Table& parameters) const {
    constexpr int kBlockThreads = 128;
    const auto count = static_cast<int>(parameters.columns());
    std::vector<double> largest(count);
    const std::size_t row_bytes = largest.size() * sizeof(double);
    context_.enter();
    const cuda::Memory memory = cuda::allocate(3 * row_bytes);
    auto* v = reinterpret_cast<double*>(memory.get());
    double* r = v + count;
    double* results = r + count;
    cuda::upload(v, parameters.values().data(), 2 * row_bytes, stream_.get());
    // This many threads keep a card's double-precision units busy. With slow doubles they take
    // about a quarter of a second, which a display's watchdog allows.
    const int slice = gpu_.multiprocessors * (gpu_.double_penalty > 4 ? 256 : 8192);
    for (int first = 0; first < count; first += slice) {
      Cells cells = {v + first, r + first, results + first, std::min(slice, count - first)};
      cuda::launch(function_, (cells.count + kBlockThreads - 1) / kBlockThreads, kBlockThreads,
                   stream_.get(), &cells);
      cuda::wait_for(stream_.get());
      stop_if_asked();
    }
    cuda::download(largest.data(), results, row_bytes, stream_.get());
    return largest;
  }

 private:
  // The kernel's argument.
  struct Cells {
    const double* v;
    const double* r;
    double* largest;
    int count;
  };

  Gpu gpu_;
  cuda::Context context_;
  cuda::Module module_;
  cuda::Stream stream_;
  CUfunction function_ = nullptr;
};

}  // namespace

PlainKernel open_plain_kernel(const Gpu& gpu) {
  return [kernel = std::make_shared<LoadedPlainKernel>(gpu)](const Table& parameters) {
    return kernel->run(parameters);
  };
}

}  // namespace lyapscan
