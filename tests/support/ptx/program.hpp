// PTX as NVRTC writes it, decoded for running on the host. Whatever is not known is refused.
#pragma once

#include <array>
#include <cstdint>
#include <deque>
#include <map>
#include <stdexcept>
#include <string>
#include <vector>

namespace ptx {

using Word = std::uint64_t;

struct Refusal : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct Type {
  char kind = 0;  // 'f', 's', 'u', 'b', or 'p' for a predicate
  int bits = 0;

  [[nodiscard]] Word mask() const { return bits == 64 ? ~Word{0} : (Word{1} << bits) - 1; }
};

enum class Code {
  kMov,
  kPack,
  kUnpack,
  kLoad,
  kStore,
  kSelect,
  kCompare,
  kConvert,
  kBranch,
  kCall,
  kReturn,
  kAdd,
  kSub,
  kMul,
  kMulWide,
  kMulHigh,
  kMad,
  kMadWide,
  kDiv,
  kRem,
  kNeg,
  kAbs,
  kMin,
  kMax,
  kFma,
  kSqrt,
  kReciprocal,
  kCopySign,
  kAnd,
  kOr,
  kXor,
  kNot,
  kShiftLeft,
  kShiftRight,
  kFunnelLeft,
  kFunnelRight,
  kExtract,
  kInsert,
  kPermute,
};

struct Instruction {
  Code code = Code::kMov;
  Type type, source;  // `source` is that of a conversion
  // A comparison: the outcomes (less, equal, greater, unordered) that count. A conversion: its
  // rounding to a whole number.
  int mode = 0;
  int guard = -1;
  bool guard_negated = false;
  std::vector<int> operands;  // slots; an address is one slot plus `offset`
  Word offset = 0;
  std::string target;
  std::size_t jump = 0;
  std::string text;
};

/// Every operand is a slot: registers, constants, and the addresses of a frame's variables.
struct Function {
  struct Variable {
    int slot;
    std::size_t offset, bytes;  // within the frame
  };

  bool entry = false;
  unsigned max_threads = 1024;
  std::vector<Instruction> code;
  std::vector<Word> slots;  // initial values; the first three are the thread, block and block size
  std::vector<Variable> variables;
  std::vector<Variable> signature;  // the result, if any, then the parameters
  bool returns = false;
  std::size_t frame_bytes = 0, local_bytes = 0;  // with and without parameters and padding
};

struct Region {
  Word start, bytes;
};

struct Module {
  std::map<std::string, Function> functions;
  std::deque<std::vector<unsigned char>> globals;    // tables, which may only be read
  std::deque<std::vector<unsigned char>> variables;  // have no initial value, and may be written
};

Module parse(const std::string& text);

/// Fills in all but the operands from a mnemonic such as "ld.global.f64".
Instruction decode(const std::string& mnemonic);

/// What the busiest thread of a launch executed.
struct Work {
  std::size_t thread = 0;
  long instructions = 0;
  long doubles = 0;   // arithmetic in double precision
  long accesses = 0;  // to memory other than its stack
};

/// Runs every thread in turn. Throws Refusal for an access outside `memory`, the module's constants
/// and the thread's own stack.
Work launch(const Module& module, const Function& kernel, unsigned blocks, unsigned threads,
            void* const* arguments, std::vector<Region> memory);

/// The result of an instruction that only computes.
Word compute(const Instruction& instruction, const Word* slots);

}  // namespace ptx
