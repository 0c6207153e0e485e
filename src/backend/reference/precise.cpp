#include "backend/reference/precise.hpp"

#include <algorithm>
#include <map>

#include "expr/functions.hpp"

namespace lyapscan::reference {
namespace {

// Away from zero, so that a result below even MPFR's range stays above 0.
constexpr mpfr_rnd_t kRounding = MPFR_RNDA;

using Unary = int (*)(mpfr_ptr, mpfr_srcptr, mpfr_rnd_t);
using Binary = int (*)(mpfr_ptr, mpfr_srcptr, mpfr_srcptr, mpfr_rnd_t);

const std::map<Op, Binary> kBinary = {{Op::kAdd, mpfr_add}, {Op::kSub, mpfr_sub},
                                      {Op::kMul, mpfr_mul}, {Op::kDiv, mpfr_div},
                                      {Op::kPow, mpfr_pow}, {Op::kAtan2, mpfr_atan2}};
const std::map<Op, Unary> kUnary = {
    {Op::kNeg, mpfr_neg},     {Op::kExp, mpfr_exp},     {Op::kLog, mpfr_log},
    {Op::kLog10, mpfr_log10}, {Op::kSqrt, mpfr_sqrt},   {Op::kFloor, mpfr_rint_floor},
    {Op::kSin, mpfr_sin},     {Op::kCos, mpfr_cos},     {Op::kTan, mpfr_tan},
    {Op::kAtan, mpfr_atan},   {Op::kSinh, mpfr_sinh},   {Op::kCosh, mpfr_cosh},
    {Op::kTanh, mpfr_tanh},   {Op::kExpm1, mpfr_expm1}, {Op::kLog1p, mpfr_log1p},
    {Op::kAsin, mpfr_asin},   {Op::kAcos, mpfr_acos},   {Op::kErf, mpfr_erf},
    {Op::kErfc, mpfr_erfc},   {Op::kGamma, mpfr_gamma}, {Op::kDigamma, mpfr_digamma}};

// How many bits below 1 a number begins.
long depth_below_one(mpfr_srcptr value) {
  return mpfr_regular_p(value) != 0 ? std::max(-mpfr_get_exp(value), 0L) : 0;
}

}  // namespace

void Precise::use_bits(long bits) {
  mpfr_set_default_prec(bits);
  mpfr_set_emin(mpfr_get_emin_min());
  mpfr_set_emax(mpfr_get_emax_max());
}

Precise::Precise(double fraction, long exponent) {
  mpfr_init_set_d(value_, fraction, kRounding);
  mpfr_mul_2si(value_, value_, exponent, kRounding);
}

Precise::Precise(const Precise& other) { mpfr_init_set(value_, other.value_, kRounding); }

Precise& Precise::operator=(const Precise& other) {
  if (this == &other) return *this;
  mpfr_set_prec(value_, mpfr_get_prec(other.value_));
  mpfr_set(value_, other.value_, kRounding);
  return *this;
}

Precise evaluated(Op op, const Precise& a, const Precise& b) {
  Precise result;
  int sign = 0;
  // exp(a) - 1 and log(1 + a) of a tiny a begin far below 1, so they need that many bits fewer.
  // Without this, a population of 1e-10000 would cost milliseconds a step.
  constexpr long kTinyBits = 64;
  const auto at_depth = [&](Unary function, const Precise& small) {
    Precise value;
    const long bits = mpfr_get_default_prec() - depth_below_one(small.value_);
    mpfr_set_prec(value.value_, std::max(bits, 0L) + kTinyBits);
    mpfr_set(value.value_, small.value_, kRounding);
    function(value.value_, value.value_, kRounding);
    return value;
  };
  if (op == Op::kExp && depth_below_one(a.value_) > kTinyBits) return 1 + at_depth(mpfr_expm1, a);
  if ((op == Op::kLog || op == Op::kPow) && depth_below_one((a - 1).value_) > kTinyBits) {
    const Precise logarithm = at_depth(mpfr_log1p, a - 1);
    return op == Op::kLog ? logarithm : evaluated(Op::kExp, b * logarithm, b);
  }
  if (const auto binary = kBinary.find(op); binary != kBinary.end()) {
    binary->second(result.value_, a.value_, b.value_, kRounding);
  } else if (const auto unary = kUnary.find(op); unary != kUnary.end()) {
    unary->second(result.value_, a.value_, kRounding);
  } else if (op == Op::kLgamma) {
    mpfr_lgamma(result.value_, &sign, a.value_, kRounding);
  } else {
    result = apply(op, static_cast<double>(a), static_cast<double>(b), 0);
  }
  return result;
}

}  // namespace lyapscan::reference
