#include <algorithm>
#include <bit>
#include <cstring>

#include "tests/support/ptx/program.hpp"

namespace ptx {
namespace {

// Aligned memory that holds nothing of use.
class Scratch {
 public:
  explicit Scratch(std::size_t bytes) : lines_(bytes / sizeof(Line) + 1) {
    std::memset(lines_.data(), 0xa5, lines_.size() * sizeof(Line));
  }

  [[nodiscard]] Word base() const { return reinterpret_cast<Word>(lines_.data()); }

 private:
  struct alignas(32) Line {
    std::array<unsigned char, 32> bytes;
  };
  std::vector<Line> lines_;
};

bool is_double_arithmetic(const Instruction& instruction) {
  return instruction.type.kind == 'f' && instruction.type.bits == 64 &&
         instruction.code != Code::kMov && instruction.code != Code::kSelect;
}

class Thread {
 public:
  Thread(const Module& module, std::vector<Region> memory)
      : module_(module), memory_(std::move(memory)) {}

  Work start(const Function& kernel, std::array<Word, 3> position, void* const* arguments) {
    position_ = position;
    work_ = {};
    run(kernel, arguments);
    return work_;
  }

 private:
  // `arguments` point at the result, if any, and at each parameter.
  void run(const Function& function, void* const* arguments) {
    const Scratch frame(function.frame_bytes);
    const Word base = frame.base();
    std::vector<Word> slots = function.slots;
    std::copy(position_.begin(), position_.end(), slots.begin());
    for (const auto& variable : function.variables) slots[variable.slot] = base + variable.offset;
    const auto home = [&](std::size_t i) {
      return std::bit_cast<void*>(slots[function.signature[i].slot]);
    };
    for (std::size_t i = function.returns ? 1 : 0; i < function.signature.size(); ++i) {
      std::memcpy(home(i), arguments[i], function.signature[i].bytes);
    }
    memory_.push_back({base, function.frame_bytes});
    execute(function, slots.data());
    memory_.pop_back();
    if (function.returns) std::memcpy(arguments[0], home(0), function.signature[0].bytes);
  }

  void* checked(const Instruction& instruction, Word address, Word bytes) {
    if (address % bytes != 0) throw Refusal("misaligned address in " + instruction.text);
    for (auto region = memory_.rbegin(); region != memory_.rend(); ++region) {
      if (address < region->start || address - region->start + bytes > region->bytes) continue;
      if (memory_.rend() - region <= allocations_) ++work_.accesses;
      return std::bit_cast<void*>(address);
    }
    const auto holds = [&](const auto& global) {
      const auto start = reinterpret_cast<Word>(global.data());
      return address >= start && address - start + bytes <= global.size();
    };
    if (std::ranges::any_of(module_.variables, holds) ||
        (instruction.code == Code::kLoad && std::ranges::any_of(module_.globals, holds)))
      return std::bit_cast<void*>(address);
    throw Refusal("access outside every allocation in " + instruction.text);
  }

  void access(const Instruction& instruction, Word* slots) {
    const bool load = instruction.code == Code::kLoad;
    const std::size_t count = instruction.operands.size() - 1;
    const std::size_t size = instruction.type.bits / 8;
    const Word address =
        slots[load ? instruction.operands.back() : instruction.operands[0]] + instruction.offset;
    auto* bytes = static_cast<unsigned char*>(checked(instruction, address, count * size));
    for (std::size_t i = 0; i < count; ++i, bytes += size) {
      Word& slot = slots[instruction.operands[load ? i : i + 1]];
      if (!load) {
        std::memcpy(bytes, &slot, size);
        continue;
      }
      slot = instruction.type.kind == 's' && bytes[size - 1] > 127 ? ~Word{0} : 0;
      std::memcpy(&slot, bytes, size);
    }
  }

  static void repack(const Instruction& instruction, Word* slots) {
    const auto& operands = instruction.operands;
    const Type part = {'b', instruction.type.bits / static_cast<int>(operands.size() - 1)};
    Word whole = instruction.code == Code::kUnpack ? slots[operands.back()] : 0;
    for (std::size_t i = 0; i + 1 < operands.size(); ++i) {
      if (instruction.code == Code::kUnpack) {
        slots[operands[i]] = whole >> i * part.bits & part.mask();
      } else {
        whole |= (slots[operands[i + 1]] & part.mask()) << i * part.bits;
      }
    }
    if (instruction.code == Code::kPack) slots[operands[0]] = whole;
  }

  void call(const Instruction& instruction, const Word* slots) {
    const auto callee = module_.functions.find(instruction.target);
    if (callee == module_.functions.end())
      throw Refusal("call of the unknown function " + instruction.target);
    std::vector<void*> arguments;
    for (const int slot : instruction.operands)
      arguments.push_back(std::bit_cast<void*>(slots[slot]));
    run(callee->second, arguments.data());
  }

  void execute(const Function& function, Word* slots) {
    for (std::size_t next = 0;;) {
      const Instruction& instruction = function.code.at(next++);
      ++work_.instructions;
      if (instruction.guard >= 0 &&
          ((slots[instruction.guard] & 1) != 0) == instruction.guard_negated)
        continue;
      switch (instruction.code) {
        case Code::kReturn:
          return;
        case Code::kBranch:
          next = instruction.jump;
          break;
        case Code::kCall:
          call(instruction, slots);
          break;
        case Code::kLoad:
        case Code::kStore:
          access(instruction, slots);
          break;
        case Code::kPack:
        case Code::kUnpack:
          repack(instruction, slots);
          break;
        default:
          work_.doubles += is_double_arithmetic(instruction) ? 1 : 0;
          slots[instruction.operands[0]] = compute(instruction, slots);
      }
    }
  }

  const Module& module_;
  std::vector<Region> memory_;
  std::ptrdiff_t allocations_ = std::ssize(memory_);  // frames follow them
  Work work_;
  std::array<Word, 3> position_ = {};
};

}  // namespace

Work launch(const Module& module, const Function& kernel, unsigned blocks, unsigned threads,
            void* const* arguments, std::vector<Region> memory) {
  Thread thread(module, std::move(memory));
  Work most;
  // Backwards, since no thread may count on another having run.
  for (Word index = Word{blocks} * threads; index-- > 0;) {
    const Work work = thread.start(kernel, {index % threads, index / threads, threads}, arguments);
    if (work.instructions <= most.instructions) continue;
    most = work;
    most.thread = index;
  }
  return most;
}

}  // namespace ptx
