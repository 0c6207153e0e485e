// Terms that cancel at a low density. Each is y/2 there, so y has the exponent ln(1/2) and dies
// out.
#include <numbers>

#include "backend/reference/real.hpp"
#include "base/random.hpp"
#include "tests/support/studies.hpp"

namespace lyapscan::test {
namespace {

LYAPSCAN_ON_EVERY_BACKEND(Cancellation);

TEST_P(Cancellation, ARarePopulationKeepsItsRate) {
  const Strings terms = {"x - x*exp(-#/2)",         "(exp(#) - exp(-#))/4",
                         "1/(1 + exp(-2*#)) - 0.5", "log(2 + #) - log(2)",
                         "(1 + #)^0.5 - 1",         "1 - 0.6^(#/2/log(1/0.6))",
                         "1 - exp(-#/4)*exp(-#/4)"};
  std::string equations = "map x=x/2+0.5", start = "x=1";
  for (std::size_t k = 0; k < terms.size(); ++k) {
    const std::string name = fmt::format("y{}", k);
    equations += fmt::format("; +{}={}", name, join(split_text(terms[k], '#'), name));
    start += fmt::format(" {}=0.5", name);
  }
  const Cell cell =
      expect(equations + " | | " + start, "transient=1500 duration=500 early_exit=false",
             "fixed_point", 1, std::vector(8, -std::numbers::ln2));
  EXPECT_EQ(cell.extinct(), "01111111");
}

// No formula gives the increment of the gamma function, so its digits cannot be saved.
TEST(LostDigits, LeaveACellUndecidedOnlyWhereThePopulationIsRare) {
  const std::string model = "map +y=a*(gamma(2+y)-1)/(1+10*y^3) | a=1 | y=0.5";
  const Cell rare = cell_of(study_from(model));
  EXPECT_EQ(rare.regime(), "undecided");
  EXPECT_EQ(rare.doubt(), "lost_digits");
  EXPECT_EQ(rare.extinct(), "0");
  EXPECT_EQ(cell_of(study_from(model, "a=2.6")).regime(), "fixed_point");

  // The slope at 0 is 1 minus Euler's constant.
  const Cell exact = cell_of(study_from(model, "transient=100 duration=100"), "reference");
  EXPECT_EQ(exact.extinct(), "1");
  EXPECT_NEAR(exact.exponent(0), std::log(1 - std::numbers::egamma), 1e-6);
}

TEST(LostDigits, AreWatchedInAPopulationThatIsNotListed) {
  EXPECT_EQ(cell_of(study_from("map y=(1-max(0.1,exp(-y)))/2 | | y=0.5")).doubt(), "lost_digits");
}

// The logarithm that serves a rare y has no value where the base of a power is negative or 0.
TEST(Rewriting, KeepsEveryValueOfTheFormula) {
  const Cell logistic = cell_of(study_from("map x=1-(1-2*x)^n | n=2 | x=0.3"));
  EXPECT_NEAR(logistic.exponent(0), std::numbers::ln2, 1e-3);
  const Cell root = cell_of(study_from("map x=(c+x)^k-c^k | c=0 k=0.5 | x=0.3"));
  EXPECT_NEAR(root.mean(0), 1, 1e-9);
}

TEST(ReferenceNumbers, HaveADoublesDigitsAtAnySize) {
  using reference::Real;
  for (std::uint64_t draw = 0; draw < 200; ++draw) {
    const double a = 4e4 * (mix_fraction(draw, 0) - 0.5), b = a + 20 * mix_fraction(draw, 1);
    const Real x = evaluated(Op::kExp, Real(a), Real(0)), y = evaluated(Op::kExp, Real(b), Real(0));
    EXPECT_NEAR(log_abs(x * y), a + b, 1e-10);
    EXPECT_NEAR(static_cast<double>(x / y), std::exp(a - b), 1e-11);
    EXPECT_NEAR(log_abs(x + y), b + std::log1p(std::exp(a - b)), 1e-10);
    EXPECT_NEAR(log_abs(sqrt(x)), a / 2, 1e-10);
    EXPECT_TRUE(x < y && -y < -x && x > 0);
  }
}

}  // namespace
}  // namespace lyapscan::test
