// Runs a tape. Each instruction calls what the generated code of a specialised build calls, so the
// bits are the same. It works on all lanes of T, which spreads the cost of reading it.
#pragma once

#include "kernels/numbers/column.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/special.hpp"
#include "kernels/steppers/noise/poisson.hpp"
#include "kernels/tapes/tape.hpp"

namespace lyapscan::kernel {

// The arguments and the results of a function, where each space is a plain array.
template <class T>
struct Spaces : Array<T*, generic::kSpaceCount> {
  [[nodiscard]] LYAPSCAN_INLINE const T& read(generic::Operand at) const {
    return (*this)[at.space][at.index];
  }
  LYAPSCAN_INLINE void write(generic::Operand at, const T& value) const {
    (*this)[at.space][at.index] = value;
  }
};

// These are long and seldom used, so they are kept out of the loop.
template <class T>
LYAPSCAN_CALLED T call_function(const generic::Instruction& step, const T& a, const T& b) {
  switch (step.operation) {
    case generic::Operation::kTableEntry:
      return entry_in(a, step.column, step.column_length);
    case generic::Operation::kTableInterval:
      return interval_in(a, step.column, step.column_length);
    case generic::Operation::kSin:
      return circle(a).sin;
    case generic::Operation::kCos:
      return circle(a).cos;
#define LYAPSCAN_UNARY(name)     \
  case generic::Operation::name: \
    return name(a);
#define LYAPSCAN_BINARY(name)    \
  case generic::Operation::name: \
    return name(a, b);
      LYAPSCAN_UNARY_FUNCTIONS(LYAPSCAN_UNARY)
      LYAPSCAN_BINARY_FUNCTIONS(LYAPSCAN_BINARY)
#undef LYAPSCAN_UNARY
#undef LYAPSCAN_BINARY
    default:
      __builtin_unreachable();
  }
}

// `operands` has `read(operand)` and `write(operand, value)`, and knows where each space is.
template <class T, class Operands>
LYAPSCAN_INLINE void run_tape(const generic::Tape& tape, const Operands& operands,
                              RangeFlag<T>& flag) {
  using Op = generic::Operation;
  const generic::Instruction* const end = tape.instructions + tape.length;
  LYAPSCAN_ROLLED for (const generic::Instruction* step = tape.instructions; step != end; ++step) {
    const T &a = operands.read(step->a), &b = operands.read(step->b);
    const auto c = [&]() -> decltype(auto) { return operands.read(step->c); };
    const auto give = [&](const T& value)
                          __attribute__((always_inline)) { operands.write(step->result, value); };
    // A sum of products stays in registers from term to term, which more than halves its time.
    const auto add_products = [&]() __attribute__((always_inline)) {
      for (T sum = c();; ++step) {
        give(sum = fma(operands.read(step->a), operands.read(step->b), sum));
        if (!step->is_continued) return;
      }
    };
    // clang-format off
    switch (step->operation) {
      case Op::kLiteral:            give(T(step->literal)); break;
      case Op::kCopy:               give(a); break;
      case Op::kNegate:             give(-a); break;
      case Op::kAdd:                give(a + b); break;
      case Op::kSubtract:           give(a - b); break;
      case Op::kMultiply:           give(a * b); break;
      case Op::kDivide:             give(a / b); break;
      case Op::kMultiplyAdd:        add_products(); break;
      case Op::kMultiplySubtract:   give(fma(a, b, -c())); break;
      case Op::kNegatedMultiplyAdd: give(fma(-a, b, c())); break;
      case Op::kLess:               give(truth<T>(a < b)); break;
      case Op::kLessEqual:          give(truth<T>(a <= b)); break;
      case Op::kEqual:              give(truth<T>(a == b)); break;
      case Op::kNotEqual:           give(truth<T>(a != b)); break;
      case Op::kSelect:             give(select(a != T(0), b, c())); break;
      case Op::kExp:                give(exp_each<0>(Array<T, 1>{{a}}, flag)[0]); break;
      case Op::kExp2:               give(exp_each<1>(Array<T, 1>{{a}}, flag)[0]); break;
      case Op::kRaise:              flag.raise_if(a != T(0)); break;
      default:                      give(call_function(*step, a, b));
    }
    // clang-format on
  }
}

}  // namespace lyapscan::kernel
