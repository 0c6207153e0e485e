#include "expr/functions.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "base/special_functions.hpp"
#include "expr/columns.hpp"

namespace lyapscan {
namespace {

// Stands for the infinite slope of a root at zero. An extinct population multiplies it by zero,
// which must give zero.
constexpr double kVertical = 1e18;

Term is_zero(Term a) { return a.apply(Op::kEqual, a.number(0)); }
Term is_negative(Term a) { return a.apply(Op::kLess, a.number(0)); }

Term pow_slope(Term f, int i) {
  const Term base = f[0];
  const Term exponent = f[1];
  if (i == 1) return choose(is_zero(base), f.number(0), f * base.apply(Op::kLog));
  const Term one = f.number(1);
  const Term at_zero = choose(one.apply(Op::kLess, exponent), f.number(0),
                              choose(exponent.apply(Op::kLess, one), kVertical * exponent, one));
  return choose(is_zero(base), at_zero, exponent * (f / base));
}

Term sqrt_slope(Term f, int /*i*/) { return choose(is_zero(f), f.number(kVertical), 0.5 / f); }

Term atan2_slope(Term f, int i) {
  return (i == 0 ? f[1] : -f[0]) * (1 / (f[0] * f[0] + f[1] * f[1]));
}

// 1 - tanh^2 would round to zero long before the slope is.
Term tanh_slope(Term f, int /*i*/) {
  const Term decay = (-2 * f[0].apply(Op::kAbs)).apply(Op::kExp);
  return 4 * decay / ((1 + decay) * (1 + decay));
}

Term asin_slope(Term f, int /*i*/) {
  const Term root = ((1 + -f[0]) * (1 + f[0])).apply(Op::kSqrt);
  return choose(is_zero(root), f.number(kVertical), 1 / root);
}

Term erf_slope(Term f, int /*i*/) {
  return 2 * std::numbers::inv_sqrtpi * (-(f[0] * f[0])).apply(Op::kExp);
}

// Below 0, psi(x) = psi(1 - x) - pi / tan(pi x).
Term lgamma_slope(Term f, int /*i*/) {
  const Term x = f[0];
  const Term psi = choose(is_negative(x), 1 + -x, x).apply(Op::kDigamma);
  const Term pole = std::numbers::pi / (std::numbers::pi * x).apply(Op::kTan);
  return psi - choose(is_negative(x), pole, f.number(0));
}

double floored_mod(double a, double b) {
  const double rest = std::fmod(a, b);
  const double shifted = rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
  return shifted == b ? 0 : shifted;
}

Term sign_of(Term a, Term /*b*/) {
  return choose(a.number(0).apply(Op::kLess, a), a.number(1),
                choose(is_negative(a), a.number(-1), a));
}

// clang-format off
const std::array kFunctions = std::to_array<Function>({
    {"exp", Op::kExp, 1, [](double a, double) { return std::exp(a); },
     [](Term f, int) { return f; }},
    {"log", Op::kLog, 1, [](double a, double) { return std::log(a); },
     [](Term f, int) { return 1 / f[0]; }},
    {"log10", Op::kLog10, 1, [](double a, double) { return std::log10(a); },
     [](Term f, int) { return std::numbers::log10e * (1 / f[0]); }},
    {"sqrt", Op::kSqrt, 1, [](double a, double) { return std::sqrt(a); }, sqrt_slope},
    {"pow", Op::kPow, 2, [](double a, double b) { return std::pow(a, b); }, pow_slope},
    {"abs", Op::kAbs, 1, [](double a, double) { return std::abs(a); },
     [](Term f, int) { return choose(is_negative(f[0]), f.number(-1), f.number(1)); }},
    {"sign", Op::kSign, 1, [](double a, double) { return a > 0 ? 1 : a < 0 ? -1 : a; },
     nullptr, sign_of},
    {"floor", Op::kFloor, 1, [](double a, double) { return std::floor(a); },
     [](Term f, int) { return f.number(0); }},
    {"mod", Op::kMod, 2, floored_mod,
     [](Term f, int i) { return i == 0 ? f.number(1) : -(f[0] / f[1]).apply(Op::kFloor); }},
    {"min", Op::kMin, 2, [](double a, double b) { return b < a || b != b ? b : a; }, nullptr,
     [](Term a, Term b) { return choose(a.apply(Op::kLessEqual, b), a, choose(a.apply(Op::kEqual, a), b, a)); }},
    {"max", Op::kMax, 2, [](double a, double b) { return b > a || b != b ? b : a; }, nullptr,
     [](Term a, Term b) { return choose(b.apply(Op::kLessEqual, a), a, choose(a.apply(Op::kEqual, a), b, a)); }},
    {"sin", Op::kSin, 1, [](double a, double) { return std::sin(a); },
     [](Term f, int) { return f[0].apply(Op::kCos); }},
    {"cos", Op::kCos, 1, [](double a, double) { return std::cos(a); },
     [](Term f, int) { return -f[0].apply(Op::kSin); }},
    {"tan", Op::kTan, 1, [](double a, double) { return std::tan(a); },
     [](Term f, int) { return 1 + f * f; }},
    {"atan", Op::kAtan, 1, [](double a, double) { return std::atan(a); },
     [](Term f, int) { return 1 / (1 + f[0] * f[0]); }},
    {"atan2", Op::kAtan2, 2, [](double a, double b) { return std::atan2(a, b); }, atan2_slope},
    {"sinh", Op::kSinh, 1, [](double a, double) { return std::sinh(a); },
     [](Term f, int) { return f[0].apply(Op::kCosh); }},
    {"cosh", Op::kCosh, 1, [](double a, double) { return std::cosh(a); },
     [](Term f, int) { return f[0].apply(Op::kSinh); }},
    {"tanh", Op::kTanh, 1, [](double a, double) { return std::tanh(a); }, tanh_slope},
    {"expm1", Op::kExpm1, 1, [](double a, double) { return std::expm1(a); },
     [](Term f, int) { return f[0].apply(Op::kExp); }},
    {"log1p", Op::kLog1p, 1, [](double a, double) { return std::log1p(a); },
     [](Term f, int) { return 1 / (1 + f[0]); }},
    {"asin", Op::kAsin, 1, [](double a, double) { return std::asin(a); }, asin_slope},
    {"acos", Op::kAcos, 1, [](double a, double) { return std::acos(a); },
     [](Term f, int i) { return -asin_slope(f, i); }},
    {"erf", Op::kErf, 1, [](double a, double) { return std::erf(a); }, erf_slope},
    {"erfc", Op::kErfc, 1, [](double a, double) { return std::erfc(a); },
     [](Term f, int i) { return -erf_slope(f, i); }},
    {"gamma", Op::kGamma, 1, [](double a, double) { return std::tgamma(a); },
     [](Term f, int i) { return f * lgamma_slope(f, i); }},
    {"lgamma", Op::kLgamma, 1, [](double a, double) { return log_gamma(a); }, lgamma_slope},
    {"digamma", Op::kDigamma, 1, [](double a, double) { return digamma(a); },
     [](Term f, int) { return f.number(2).apply(Op::kZeta, f[0]); }},
    {"zeta", Op::kZeta, 2, hurwitz_zeta,
     [](Term f, int) { return -f[0] * (1 + f[0]).apply(Op::kZeta, f[1]); }},
    // A count has no slope, so the tangent takes that of its mean, or 0 if the mean is 0.
    {"poisson", Op::kPoisson, 2, poisson_quantile,
     [](Term f, int i) { return i == 0 ? f[0].apply(Op::kNotEqual, f.number(0)) : f.number(0); }},
    {"entry_in", Op::kTableEntry, 2, entry_in_column, [](Term f, int) { return f.number(0); }},
    {"interval_in", Op::kTableInterval, 2, interval_in_column, [](Term f, int) { return f.number(0); }},
});
// clang-format on

}  // namespace

std::span<const Function> functions() { return {kFunctions.data(), &function_for(Op::kDigamma)}; }

const Function* find_function(std::string_view name) {
  if (name == "ln") name = "log";
  if (name == "tgamma") name = "gamma";
  const auto found = std::ranges::find(functions(), name, &Function::name);
  return found == functions().end() ? nullptr : &*found;
}

const Function& function_for(Op op) {
  return *std::find_if(kFunctions.begin(), kFunctions.end(),
                       [&](const Function& function) { return function.op == op; });
}

double apply(Op op, double a, double b, double c) {
  if (is_arithmetic(op)) return apply_arithmetic(op, a, b);
  switch (op) {
    case Op::kFma:
      return std::fma(a, b, c);
    case Op::kLess:
      return a < b ? 1 : 0;
    case Op::kLessEqual:
      return a <= b ? 1 : 0;
    case Op::kEqual:
      return a == b ? 1 : 0;
    case Op::kNotEqual:
      return a != b ? 1 : 0;
    case Op::kIf:
      return a != 0 ? b : c;
    default:
      return function_for(op).value(a, b);
  }
}

}  // namespace lyapscan
