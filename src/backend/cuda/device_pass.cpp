#include "backend/cuda/device_pass.hpp"

#include <algorithm>

#include "backend/batch.hpp"
#include "backend/cuda/device_tapes.hpp"

namespace lyapscan::cuda {

namespace {

CUfunction function_in(const Module& module, const char* name) {
  CUfunction function = nullptr;
  LYAPSCAN_CUDA(cuModuleGetFunction, &function, module.get(), name);
  return function;
}

// Runs one thread of a kernel whose only argument is the address of `memory`, and waits for it.
void call(CUfunction function, const Memory& memory, CUstream stream) {
  char* address = memory.get();
  launch(function, 1, 1, stream, static_cast<void*>(&address));
  wait_for(stream);
}

}  // namespace

DevicePass::DevicePass(const ModelSource& model, const ByPart<std::string>& images) {
  std::ranges::transform(images, parts_.begin(), load_module);
  for (int index = 0; index < kernel::kTaskCount; ++index) {
    const auto task = static_cast<Task>(index);
    entries_[index] = function_in(parts_[part_for(task)], entry_name(task));
  }
  const Stream stream = create_stream();
  tapes_ = upload_tapes(model, stream.get());
  call(function_in(parts_[part_for(Task::kAdvance)], "lyapscan_use_tapes"), tapes_, stream.get());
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
  kernel::Footprint most = {};
  const Stream stream = create_stream();
  const Memory memory = allocate(sizeof most);
  for (const Module& part : parts_) {
    kernel::Footprint own = {};
    call(function_in(part, "lyapscan_footprint"), memory, stream.get());
    download(&own, memory.get(), sizeof own, stream.get());
    most = {own.record_bytes, std::max(own.arena_bytes, most.arena_bytes)};
  }
  return most;
}

}  // namespace lyapscan::cuda
