// A function of a model as data: a list of instructions, which src/codegen/tape_writer.cpp writes.
// Code that runs tapes does not have to be compiled again when the equations change.
#pragma once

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

enum class Operation : unsigned char {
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
enum Space : unsigned char {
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
};

constexpr bool operator==(Operand a, Operand b) { return a.space == b.space && a.index == b.index; }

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

}  // namespace lyapscan::generic
