// Runs a tape. Each instruction calls what the generated code of a specialised build calls, so the
// bits are the same. It works on all lanes of T, which spreads the cost of reading it.
#pragma once

#include "generic/description.hpp"
#include "kernels/numbers/column.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/special.hpp"
#include "kernels/steppers/noise/poisson.hpp"

namespace lyapscan::kernel {

// Where the arguments and the results of a function are, by generic::Space.
template <class T>
using Spaces = Array<T*, generic::kSpaceCount>;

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

template <class T>
LYAPSCAN_CALLED void run_tape(const generic::Tape& tape, Spaces<T>& spaces, RangeFlag<T>& flag) {
  using enum generic::Operation;
  const Room<T, 128> temporaries(tape.temporaries);
  spaces[generic::kTemporaries] = temporaries.items();
  const auto at = [&](generic::Operand operand) -> T& {
    return spaces[operand.space][operand.index];
  };
  // A sum of products stays in registers from term to term, which more than halves its time.
  const auto add_products = [&](const generic::Instruction*& term) __attribute__((always_inline)) {
    for (T sum = at(term->c);; ++term) {
      at(term->result) = sum = fma(at(term->a), at(term->b), sum);
      if (!term->is_continued) return;
    }
  };
  const generic::Instruction* const end = tape.instructions + tape.length;
  for (const generic::Instruction* step = tape.instructions; step != end; ++step) {
    T& result = at(step->result);
    const T &a = at(step->a), &b = at(step->b);
    // clang-format off
    switch (step->operation) {
      case kLiteral:            result = T(step->literal); break;
      case kCopy:               result = a; break;
      case kNegate:             result = -a; break;
      case kAdd:                result = a + b; break;
      case kSubtract:           result = a - b; break;
      case kMultiply:           result = a * b; break;
      case kDivide:             result = a / b; break;
      case kMultiplyAdd:        add_products(step); break;
      case kMultiplySubtract:   result = fma(a, b, -at(step->c)); break;
      case kNegatedMultiplyAdd: result = fma(-a, b, at(step->c)); break;
      case kLess:               result = truth<T>(a < b); break;
      case kLessEqual:          result = truth<T>(a <= b); break;
      case kEqual:              result = truth<T>(a == b); break;
      case kNotEqual:           result = truth<T>(a != b); break;
      case kSelect:             result = select(a != T(0), b, at(step->c)); break;
      case kExp:                result = exp_each<0>(Array<T, 1>{{a}}, flag)[0]; break;
      case kExp2:               result = exp_each<1>(Array<T, 1>{{a}}, flag)[0]; break;
      case kRaise:              flag.raise_if(a != T(0)); break;
      default:                  result = call_function(*step, a, b);
    }
    // clang-format on
  }
}

}  // namespace lyapscan::kernel
