#include <gtest/gtest.h>
#include <mpfr.h>

#include <cmath>
#include <limits>

#include "base/random.hpp"
#include "base/text.hpp"
#include "kernels/numbers/pack.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/special.hpp"

namespace lyapscan::test {
namespace {

namespace k = kernel;

// Special values, then numbers on every scale, near 1, and near multiples of pi/2.
template <class R>
R argument(std::uint64_t stream, std::uint64_t i) {
  using Limits = std::numeric_limits<R>;
  static const std::vector<R> special = {0,
                                         1,
                                         2,
                                         3,
                                         R(0.5),
                                         10,
                                         Limits::infinity(),
                                         Limits::quiet_NaN(),
                                         Limits::min(),
                                         Limits::denorm_min(),
                                         Limits::max(),
                                         R(1e22),
                                         R(709.7),
                                         R(88.7),
                                         R(710.4),
                                         R(745)};
  const std::uint64_t count = 2 * special.size();
  if (i < count * count) {
    const std::uint64_t pick = stream == 0 ? i % count : i / count;
    return pick % 2 == 0 ? special[pick / 2] : -special[pick / 2];
  }
  const double u = 2 * mix_fraction(stream, i) - 1;
  const double v = 2 * mix_fraction(stream + 2, i) - 1;
  switch (mix(stream + 4, i) % 6) {
    case 0:
      return R(std::ldexp(u, static_cast<int>(v * (Limits::max_exponent + 20))));
    case 1:
      return R(u * Limits::max_exponent * 0.75);
    case 2:
      return R(1 + std::ldexp(u, -static_cast<int>(std::abs(v) * 30)));
    case 3:
      return R(std::round(std::ldexp(u, static_cast<int>(std::abs(v) * 45))) * 1.5707963267948966);
    default:
      return R(3 * u);
  }
}

using Exact = int (*)(mpfr_ptr, mpfr_srcptr, mpfr_srcptr, mpfr_rnd_t);

template <class R>
double ulps_off(R found, Exact exact, R x, R y) {
  using Limits = std::numeric_limits<R>;
  MPFR_DECL_INIT(a, 120);
  MPFR_DECL_INIT(b, 120);
  mpfr_set_d(a, x, MPFR_RNDN);
  mpfr_set_d(b, y, MPFR_RNDN);
  exact(a, a, b, MPFR_RNDN);
  const auto rounded = static_cast<R>(mpfr_get_d(a, MPFR_RNDN));
  if (std::isnan(rounded) || std::isnan(found))
    return std::isnan(rounded) == std::isnan(found) ? 0 : INFINITY;
  if (std::signbit(rounded) != std::signbit(found)) return INFINITY;
  if (std::isinf(rounded) || std::isinf(found)) return rounded == found ? 0 : INFINITY;
  mpfr_sub_d(a, a, found, MPFR_RNDN);
  mpfr_mul_2si(a, a, Limits::digits - 1 - std::max(std::ilogb(rounded), Limits::min_exponent - 1),
               MPFR_RNDN);
  return std::abs(mpfr_get_d(a, MPFR_RNDN));
}

// Checks the error, that vectors of AVX-512's width give the bits of scalars, and that wide numbers
// agree. Returns the results' bytes.
template <class R, class Function>
std::string check_function(const char* name, double bound, Exact exact, const Function& function) {
  using Lanes = k::Pack<R, 64, 0>;
  constexpr int kLanes = k::Traits<Lanes>::kLanes;
  constexpr std::uint64_t kSamples = 48'000;
  double worst = 0;
  std::string bytes;
  for (std::uint64_t first = 0; first < kSamples; first += kLanes) {
    k::Array<R, kLanes> x, y;
    for (int lane = 0; lane < kLanes; ++lane)
      x[lane] = argument<R>(0, first + lane), y[lane] = argument<R>(1, first + lane);
    const auto packed = k::to_lanes(function(k::from_lanes<Lanes>(x), k::from_lanes<Lanes>(y)));
    for (int lane = 0; lane < kLanes; ++lane) {
      const R found = function(x[lane], y[lane]);
      const R wide =
          k::narrow(function(k::widen<k::Wide<R>>(x[lane]), k::widen<k::Wide<R>>(y[lane])));
      const double error = std::max(ulps_off(found, exact, x[lane], y[lane]),
                                    ulps_off(wide, exact, x[lane], y[lane]));
      worst = std::max(worst, error);
      const bool same = std::isnan(found) ? std::isnan(packed[lane])
                                          : k::to_bits(found) == k::to_bits(packed[lane]);
      if (error > bound || !same) {
        ADD_FAILURE() << name << std::hexfloat << "(" << x[lane] << ", " << y[lane] << ") gives "
                      << found << ", in a vector " << packed[lane] << ", wide " << wide
                      << std::defaultfloat << ": " << error << " ULP";
        return "";
      }
      if (!std::isnan(found)) bytes.append(reinterpret_cast<const char*>(&found), sizeof found);
    }
  }
  std::printf("%-6s %s %.2f ULP\n", name, sizeof(R) == 8 ? "double" : "single", worst);
  return bytes;
}

#define LYAPSCAN_UNARY(name, bound, call)                           \
  check_function<R>(                                                \
      #name, bound,                                                 \
      [](mpfr_ptr r, mpfr_srcptr a, mpfr_srcptr, mpfr_rnd_t mode) { \
        return mpfr_##name(r, a, mode);                             \
      },                                                            \
      [](const auto& x, const auto&) { return call; })

// The bounds are those that docs/methods.md states.
template <class R>
std::string check_all() {
  std::string bytes = LYAPSCAN_UNARY(exp, 1.1, k::exp(x));
  bytes += LYAPSCAN_UNARY(exp2, 1.1, k::exp2(x));
  bytes += LYAPSCAN_UNARY(log, 1, k::log(x));
  bytes += LYAPSCAN_UNARY(log10, 1, k::log10(x));
  bytes += LYAPSCAN_UNARY(sin, 1, k::circle(x).sin);
  bytes += LYAPSCAN_UNARY(cos, 1, k::circle(x).cos);
  bytes += LYAPSCAN_UNARY(tan, 1.1, k::tan(x));
  bytes += LYAPSCAN_UNARY(atan, 1.5, k::atan(x));
  bytes += LYAPSCAN_UNARY(sinh, 2, k::sinh(x));
  bytes += LYAPSCAN_UNARY(cosh, 2, k::cosh(x));
  bytes += LYAPSCAN_UNARY(tanh, 1.5, k::tanh(x));
  bytes += check_function<R>("atan2", 1.5, mpfr_atan2,
                             [](const auto& y, const auto& x) { return k::atan2(y, x); });
  bytes += check_function<R>("pow", 1.5, mpfr_pow,
                             [](const auto& x, const auto& y) { return k::pow(x, y); });
  return bytes;
}

// The hashes show that another compiler or processor gives the very same bits.
TEST(KernelMath, DoubleFunctionsMeetTheirBounds) {
  EXPECT_EQ(fingerprint(check_all<double>()), "41aa97eea50987f53f71f2da4cca1336");
}

TEST(KernelMath, SingleFunctionsMeetTheirBounds) {
  EXPECT_EQ(fingerprint(check_all<float>()), "8624d00e914c30ecb72582430a420396");
}

template <class R>
void check_special() {
  LYAPSCAN_UNARY(expm1, 2.5, k::expm1(x));
  LYAPSCAN_UNARY(log1p, 2, k::log1p(x));
  LYAPSCAN_UNARY(asin, 2.5, k::asin(x));
  LYAPSCAN_UNARY(acos, 2.5, k::acos(x));
  LYAPSCAN_UNARY(erf, 2, k::erf(x));
  LYAPSCAN_UNARY(erfc, 6, k::erfc(x));
}

TEST(KernelMath, SpecialFunctionsMeetTheirBounds) {
  check_special<double>();
  check_special<float>();
}

// Within 3e-15 of the value, or for the last two of 10 plus its size.
TEST(KernelMath, GammaFunctionsMeetTheirBounds) {
  const auto exact = [](int (*function)(mpfr_ptr, mpfr_srcptr, mpfr_rnd_t), double x) {
    MPFR_DECL_INIT(a, 120);
    mpfr_set_d(a, x, MPFR_RNDN);
    function(a, a, MPFR_RNDN);
    return mpfr_get_d(a, MPFR_RNDN);
  };
  for (std::uint64_t i = 0; i < 4000; ++i) {
    const double x = 170 * std::pow(2 * mix_fraction(0, i) - 1, 5);
    const double value = exact(mpfr_gamma, x), logarithm = std::log(std::abs(value));
    ASSERT_NEAR(k::gamma(x), value, 3e-15 * std::abs(value)) << x;
    ASSERT_NEAR(k::narrow(k::gamma(k::to_big(x))), value, 3e-15 * std::abs(value)) << x;
    ASSERT_NEAR(k::lgamma(x), logarithm, 3e-15 * (10 + std::abs(logarithm))) << x;
    const double psi = exact(mpfr_digamma, std::abs(x));
    ASSERT_NEAR(k::digamma(std::abs(x)), psi, 3e-15 * (10 + std::abs(psi))) << x;
  }
  EXPECT_EQ(k::gamma(1.0), 1);
  EXPECT_EQ(k::gamma(11.0), 3628800);
  EXPECT_EQ(k::gamma(0.0), INFINITY);
  EXPECT_EQ(k::gamma(1e4), INFINITY);
  EXPECT_TRUE(std::isnan(k::gamma(-3.0)));
  EXPECT_EQ(k::lgamma(2.0), 0);
  EXPECT_NEAR(k::zeta(2.0, 1.0), k::kPi * k::kPi / 6, 1e-10);
}

TEST(KernelMath, FastExpIsExactlyExpOrRaisesTheFlag) {
  for (std::uint64_t i = 0; i < 20'000; ++i) {
    const double x = argument<double>(0, i);
    k::RangeFlag<double> flag;
    const auto fast = k::exp_each<2>(k::Array<double, 2>{{x, x}}, flag);
    ASSERT_TRUE(flag.raised() ? !(std::abs(x) < 354)
                              : fast[0] == k::exp(x) && fast[1] == k::exp2(x))
        << x;
  }
}

TEST(KernelMath, WideArithmeticRoundsLikeDoubles) {
  for (std::uint64_t i = 0; i < 50'000; ++i) {
    const auto number = [&](int stream) {
      return std::ldexp(mix_fraction(stream, i) - 0.5,
                        static_cast<int>(mix(stream + 3, i) % 160) - 80);
    };
    const double a = number(0), b = number(1), c = i % 2 == 0 ? number(2) : -a * b;
    const k::Big x = k::to_big(a), y = k::to_big(b);
    ASSERT_EQ(k::narrow(x + y), a + b);
    ASSERT_EQ(k::narrow(x / y), a / b);
    ASSERT_EQ(k::narrow(fma(x, y, k::to_big(c))), std::fma(a, b, c));
    ASSERT_EQ(k::narrow(k::sqrt(abs(x))), std::sqrt(std::abs(a)));
    ASSERT_EQ(k::narrow(k::floor(x)), std::floor(a));
    ASSERT_EQ(x < y, a < b);
  }
}

TEST(KernelMath, WideNumbersReachFarBelowDoubles) {
  const k::Big tiny = k::exp(k::Big(-43766));
  EXPECT_NEAR(k::log_size(tiny), -43766, 1e-10);
  EXPECT_NEAR(k::narrow(tiny * k::exp(k::Big(43766))), 1, 1e-14);
  EXPECT_NEAR(k::log_size(k::pow(tiny, k::Big(0.5))), -21883, 1e-10);
  EXPECT_EQ(k::narrow(k::circle(tiny).sin / tiny), 1);
}

TEST(KernelMath, ModTakesTheSignOfItsDivisor) {
  EXPECT_EQ(k::mod(-1.0, 3.0), 2);
  EXPECT_EQ(k::mod(1.0, -3.0), -2);
  EXPECT_EQ(k::mod(49.0, 49.0), 0);
  EXPECT_EQ(k::mod(-1e-30, 1.0), 0);
  for (std::uint64_t i = 0; i < 10'000; ++i) {
    const double a = 1e6 * mix_fraction(0, i), b = mix_fraction(1, i);
    ASSERT_EQ(k::mod(a, b), std::fmod(a, b));
  }
}

}  // namespace
}  // namespace lyapscan::test
