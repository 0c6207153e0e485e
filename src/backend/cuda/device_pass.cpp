#include "backend/cuda/device_pass.hpp"

#include <algorithm>

#include "backend/batch.hpp"

namespace lyapscan::cuda {

DevicePass::DevicePass(const ByPart<std::string>& images) {
  std::ranges::transform(images, parts_.begin(), load_module);
  for (int index = 0; index < kernel::kTaskCount; ++index) {
    const auto task = static_cast<Task>(index);
    entries_[index] = function(task, entry_name(task));
  }
}

int DevicePass::stack_bytes() const {
  int most = 0;
  for (CUfunction entry : entries_) {
    int bytes = 0;
    LYAPSCAN_CUDA(cuFuncGetAttribute, &bytes, CU_FUNC_ATTRIBUTE_LOCAL_SIZE_BYTES, entry);
    most = std::max(most, bytes);
  }
  return most;
}

kernel::Footprint DevicePass::footprint() const {
  kernel::Footprint footprint = {};
  const Stream stream = create_stream();
  const Memory memory = allocate(sizeof footprint);
  char* address = memory.get();
  launch(function(Task::kAdvance, "lyapscan_footprint"), 1, 1, stream.get(),
         static_cast<void*>(&address));
  download(&footprint, address, sizeof footprint, stream.get());
  return footprint;
}

CUfunction DevicePass::function(Task task, const char* name) const {
  CUfunction function = nullptr;
  LYAPSCAN_CUDA(cuModuleGetFunction, &function, parts_[part_for(task)].get(), name);
  return function;
}

}  // namespace lyapscan::cuda
