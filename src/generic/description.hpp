// What the program tells a generic build about its model: the numbers that a specialised build has
// as constants, and a tape for each of the functions that it has as code.
#pragma once

#include <cstdint>

namespace lyapscan::generic {

// The functions of kernels/numbers that an instruction can call, by their numbers of arguments.
// clang-format off
#define LYAPSCAN_UNARY_FUNCTIONS(each)                                                          \
  each(log) each(log10) each(sqrt) each(abs) each(floor) each(tan) each(atan)        \
  each(sinh) each(cosh) each(tanh) each(expm1) each(log1p) each(asin) each(acos) each(erf)      \
  each(erfc) each(gamma) each(lgamma) each(digamma)
#define LYAPSCAN_BINARY_FUNCTIONS(each) \
  each(pow) each(mod) each(min) each(max) each(atan2) each(zeta) each(poisson)
// clang-format on

enum class Operation : std::uint8_t {
  kLiteral,
  kCopy,
  kNegate,
  kAdd,
  kSubtract,
  kMultiply,
  kDivide,
  kMultiplyAdd,         // a b + c
  kMultiplySubtract,    // a b - c
  kNegatedMultiplyAdd,  // -a b + c
  kLess,
  kLessEqual,
  kEqual,
  kNotEqual,
  kSelect,  // b where a is not 0, and else c
  kExp,
  kExp2,
  kSin,
  kCos,
  kTableEntry,
  kTableInterval,
  kRaise,  // raises the range flag in each lane where a is not 0
#define LYAPSCAN_NAME(function) function,
  LYAPSCAN_UNARY_FUNCTIONS(LYAPSCAN_NAME) LYAPSCAN_BINARY_FUNCTIONS(LYAPSCAN_NAME)
#undef LYAPSCAN_NAME
};

// The arrays that a function reads and writes. kernels/model.hpp names those from kState to
// kParameters x, c, j, v, t, h and p.
enum Space : std::uint8_t {
  kTemporaries,
  kValues,  // that the function returns
  kState,
  kConstants,
  kEntries,
  kTangent,
  kTime,
  kStep,
  kParameters,
  kSpaceCount,
};

struct Operand {
  Space space = kTemporaries;
  int index = 0;

  bool operator==(const Operand&) const = default;
};

struct Instruction {
  Operation operation;
  Operand result, a, b, c;
  double literal;
  const double* column = nullptr;  // of a table
  int column_length = 0;
  bool is_continued = false;  // the next instruction adds a product to this one's result
};

struct Tape {
  const char* name;
  const Instruction* instructions;
  int length, temporaries;
};

struct Trait {
  const char* name;
  std::uint64_t value;
};

// Some flags for each variable.
constexpr unsigned char kIsPopulation = 1, kIsAngle = 2, kHasThreshold = 4, kIsGeometric = 8;

struct Description {
  const Trait* traits;
  int trait_count;
  const Tape* tapes;
  int tape_count;
  // The flags of each variable, the place of each delayed term, and the variable at each place.
  const unsigned char* variables;
};

// A generic build reads its sizes while it loads, so no function call can hand them over. The
// program finds this mark in the build's bytes, and writes the description's address after it.
struct Binding {
  char mark[24];
  const Description* description;
};
#define LYAPSCAN_BINDING_MARK "the model's description"

}  // namespace lyapscan::generic
