#include "backend/cuda/device_tapes.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>
#include <cstring>
#include <map>
#include <span>
#include <vector>

#include "kernels/tapes/life_cycle_tapes.hpp"

namespace lyapscan::cuda {
namespace {

// The bytes of the tapes, with pointers that are right once the bytes are at `address`.
class TapeImage {
 public:
  TapeImage(const ModelSource& model, const char* address)
      : model_(model), address_(address), bytes_(sizeof(generic::LifeCycleTapes)) {
    generic::LifeCycleTapes all = {};
    all.parameters = static_cast<int>(model.traits.at("kParameters"));
    all.literal_range = static_cast<int>(model.traits.at("kLiteralRange"));
#define LYAPSCAN_ADD(name) all.name = add_tape(#name);
    LYAPSCAN_LIFE_CYCLE_FUNCTIONS(LYAPSCAN_ADD)
#undef LYAPSCAN_ADD
    std::memcpy(bytes_.data(), &all, sizeof all);
  }

  [[nodiscard]] const std::vector<std::byte>& bytes() const { return bytes_; }

 private:
  // A function that the model lacks gets an empty tape.
  generic::Tape add_tape(const char* name) {
    const auto tape = std::ranges::find(model_.tapes, name, &ModelTape::name);
    if (tape == model_.tapes.end()) return {};
    std::vector<generic::Instruction> instructions = tape->instructions;
    for (generic::Instruction& step : instructions) {
      if (step.column == nullptr) continue;
      const double*& copy = columns_[step.column];
      if (copy == nullptr) copy = add(std::span(step.column, step.column_length));
      step.column = copy;
    }
    return {nullptr, add(std::span<const generic::Instruction>(instructions)),
            static_cast<int>(instructions.size()), tape->temporaries};
  }

  // Returns where the items will be on the device.
  template <class T>
  const T* add(std::span<const T> items) {
    static_assert(sizeof(T) % sizeof(double) == 0);  // so that the next items are aligned
    const std::size_t offset = bytes_.size();
    std::ranges::copy(std::as_bytes(items), std::back_inserter(bytes_));
    return std::bit_cast<const T*>(std::bit_cast<std::uintptr_t>(address_) + offset);
  }

  const ModelSource& model_;
  const char* address_;
  std::vector<std::byte> bytes_;
  std::map<const double*, const double*> columns_;  // their copies, by the original
};

}  // namespace

Memory upload_tapes(const ModelSource& model, CUstream stream) {
  Memory memory = allocate(TapeImage(model, nullptr).bytes().size());
  const TapeImage image(model, memory.get());
  upload(memory.get(), image.bytes().data(), image.bytes().size(), stream);
  return memory;
}

}  // namespace lyapscan::cuda
