#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#include "tests/support/ptx/program.hpp"

namespace ptx {
namespace {

__extension__ using Long = __int128;

Long integer(Word word, Type type) {
  const int unused = 64 - type.bits;
  if (type.kind == 's') return static_cast<std::int64_t>(word << unused) >> unused;
  return word & type.mask();
}

double real(Word word, Type type) {
  return type.bits == 64 ? std::bit_cast<double>(word)
                         : std::bit_cast<float>(static_cast<std::uint32_t>(word));
}

// A GPU's NaNs are not the host's, which no result may depend on.
Word word_of(double value) {
  return std::isnan(value) ? 0xfff8000000000000 : std::bit_cast<Word>(value);
}
Word word_of(float value) {
  return std::isnan(value) ? 0x7fffffff : std::bit_cast<std::uint32_t>(value);
}

template <class Real>
Word real_result(const Instruction& instruction, Real a, Real b, Real c) {
  switch (instruction.code) {
    case Code::kAdd:
      return word_of(a + b);
    case Code::kSub:
      return word_of(a - b);
    case Code::kMul:
      return word_of(a * b);
    case Code::kDiv:
      return word_of(a / b);
    case Code::kFma:
      return word_of(std::fma(a, b, c));
    case Code::kSqrt:
      return word_of(std::sqrt(a));
    case Code::kReciprocal:
      return word_of(1 / a);
    case Code::kNeg:
      return word_of(-a);
    case Code::kAbs:
      return word_of(std::abs(a));
    case Code::kCopySign:
      return word_of(std::copysign(b, a));
    case Code::kMin:
      return word_of(a == b ? (std::signbit(a) ? a : b) : std::fmin(a, b));
    case Code::kMax:
      return word_of(a == b ? (std::signbit(a) ? b : a) : std::fmax(a, b));
    default:
      throw Refusal("cannot compute " + instruction.text);
  }
}

Word permuted(Word a, Word b, Word selector) {
  const Word bytes = (b << 32) | (a & 0xffffffff);
  Word result = 0;
  for (int i = 0; i < 4; ++i) {
    const Word choice = selector >> 4 * i & 15;
    const Word byte = bytes >> 8 * (choice & 7) & 255;
    result |= ((choice & 8) != 0 ? (byte >> 7) * 255 : byte) << 8 * i;
  }
  return result;
}

Long integer_result(const Instruction& instruction, const std::array<Word, 4>& raw) {
  const Type type = instruction.type;
  const Long a = integer(raw[0], type);
  const Long b = integer(raw[1], type);
  const auto shift = std::min<Word>(raw[1] & 0xffffffff, type.bits);
  const Word pair = raw[1] << 32 | (raw[0] & 0xffffffff);
  switch (instruction.code) {
    case Code::kAdd:
      return a + b;
    case Code::kSub:
      return a - b;
    case Code::kMul:
      return raw[0] * raw[1];
    case Code::kMad:
      return raw[0] * raw[1] + raw[2];
    case Code::kMulWide:
      return a * b;
    case Code::kMadWide:
      return a * b + raw[2];
    case Code::kMulHigh:
      return (a * (b >> 1) + (a * (b & 1) >> 1)) >> (type.bits - 1);
    case Code::kDiv:
    case Code::kRem:
      if (b == 0) throw Refusal("integer division by zero");
      return instruction.code == Code::kDiv ? a / b : a % b;
    case Code::kNeg:
      return -a;
    case Code::kAbs:
      return a < 0 ? -a : a;
    case Code::kMin:
      return std::min(a, b);
    case Code::kMax:
      return std::max(a, b);
    case Code::kAnd:
      return a & b;
    case Code::kOr:
      return a | b;
    case Code::kXor:
      return a ^ b;
    case Code::kNot:
      return ~a;
    case Code::kShiftLeft:
      return shift == 64 ? 0 : raw[0] << shift;
    case Code::kShiftRight:
      return a >> shift;
    case Code::kFunnelLeft:
      return pair << (raw[2] & 31) >> 32;
    case Code::kFunnelRight:
      return pair >> (raw[2] & 31);
    case Code::kExtract:
      return integer(static_cast<Word>(a >> shift), {type.kind, static_cast<int>(raw[2] & 255)});
    case Code::kInsert: {
      const Word field = Type{'b', static_cast<int>(raw[3] & 255)}.mask() << (raw[2] & 63);
      return (raw[1] & ~field) | (raw[0] << (raw[2] & 63) & field);
    }
    case Code::kPermute:
      return permuted(raw[0], raw[1], raw[2]);
    default:
      throw Refusal("cannot compute " + instruction.text);
  }
}

Word converted(const Instruction& instruction, Word word) {
  const Type to = instruction.type;
  if (instruction.source.kind != 'f') {
    const Long value = integer(word, instruction.source);
    if (to.kind != 'f') return static_cast<Word>(integer(static_cast<Word>(value), to));
    return to.bits == 64 ? word_of(static_cast<double>(value)) : word_of(static_cast<float>(value));
  }
  double value = real(word, instruction.source);
  if (instruction.mode != 0)
    value = instruction.mode == 'm' ? std::floor(value) : std::trunc(value);
  if (to.kind == 'f') return to.bits == 64 ? word_of(value) : word_of(static_cast<float>(value));
  const Long top = Long{1} << (to.kind == 's' ? to.bits - 1 : to.bits);
  // PTX turns a NaN into the word with only its top bit set, or into 0 if both types are narrow.
  if (std::isnan(value))
    return instruction.source.bits == 64 || to.bits == 64 ? Word{1} << (to.bits - 1) : 0;
  const auto whole = static_cast<Long>(std::clamp(value, -0x1p70, 0x1p70));
  return static_cast<Word>(std::clamp(whole, to.kind == 's' ? -top : 0, top - 1));
}

template <class T>
int outcome(T a, T b) {
  return a < b ? 1 : a == b ? 2 : a > b ? 4 : 8;
}

}  // namespace

Word compute(const Instruction& instruction, const Word* slots) {
  const Type type = instruction.type;
  std::array<Word, 4> raw = {};
  for (std::size_t i = 1; i < instruction.operands.size(); ++i)
    raw.at(i - 1) = slots[instruction.operands[i]];
  switch (instruction.code) {
    case Code::kMov:
      return raw[0] & type.mask();
    case Code::kSelect:
      return ((raw[2] & 1) != 0 ? raw[0] : raw[1]) & type.mask();
    case Code::kConvert:
      return converted(instruction, raw[0]);
    case Code::kCompare:
      return (instruction.mode &
              (type.kind == 'f' ? outcome(real(raw[0], type), real(raw[1], type))
                                : outcome(integer(raw[0], type), integer(raw[1], type)))) != 0
                 ? 1
                 : 0;
    default:
      break;
  }
  if (type.kind != 'f') {
    const bool wide = instruction.code == Code::kMulWide || instruction.code == Code::kMadWide;
    return static_cast<Word>(integer_result(instruction, raw)) &
           Type{'b', wide ? 2 * type.bits : type.bits}.mask();
  }
  if (type.bits == 64)
    return real_result(instruction, real(raw[0], type), real(raw[1], type), real(raw[2], type));
  const auto single = [&](int i) { return static_cast<float>(real(raw[i], type)); };
  return real_result(instruction, single(0), single(1), single(2));
}

}  // namespace ptx
