#pragma once

#include <span>
#include <string_view>

#include "expr/algebra.hpp"

namespace lyapscan {

/// A function of the expression language. To add one, give it a row in functions.cpp and a
/// template of the same name under kernels/numbers/.
struct Function {
  std::string_view name;
  Op op;
  int arity;
  double (*value)(double a, double b);
  /// The derivative of the call `f` with respect to argument `i`. Null if `rewrite` is set.
  Term (*slope)(Term f, int i);
  /// The same function in simpler operations, for those that need no kernel code of their own.
  Term (*rewrite)(Term a, Term b) = nullptr;
};

/// Those that a formula may call.
std::span<const Function> functions();
const Function* find_function(std::string_view name);
const Function& function_for(Op op);

/// An operation that `is_arithmetic`, on doubles or terms.
template <class T>
T apply_arithmetic(Op op, T a, T b) {
  switch (op) {
    case Op::kNeg:
      return -a;
    case Op::kAdd:
      return a + b;
    case Op::kSub:
      return a - b;
    case Op::kMul:
      return a * b;
    default:
      return a / b;
  }
}

/// The value of any node but a leaf, in plain doubles with the C library's functions.
double apply(Op op, double a, double b, double c);

}  // namespace lyapscan
