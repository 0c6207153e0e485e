// Year classes that die out while no variable does. The survivor follows Ricker's map once a
// generation and so averages r. A missing class then grows by r (1 - c) a generation.
#include "tests/support/studies.hpp"

namespace lyapscan::test {
namespace {

constexpr const char* kBiennial = "map +J=A*exp(r-A-c*J); +A=J | r=3 c=2 | J=0.5 A=0.4";

// The passive variables make the model too large for a matrix, so its cycles must show in their
// returns.
TEST(YearClasses, WithoutShootingHaveTheirLeastPeriodAndNoFalseChaos) {
  std::string equations = "map +a=e*exp(r-e-c*(a+b)); +b=a; +e=b", start = "a=0.5 b=0.4 e=0.3";
  for (int k = 0; k < 30; ++k) {
    equations += fmt::format("; p{0}=p{0}/9+1", k);
    start += fmt::format(" p{}=1", k);
  }
  const std::string model = equations + " | r=1.5 c=1.5 | " + start;
  const Study study = study_from(model, "r=1.1:1.95:18 exponents=1 duration=40001");
  ASSERT_TRUE(study.model.is_matrix_free());
  const Table results = results_of(study);
  for (std::size_t k = 0; k < results.columns(); ++k)
    EXPECT_EQ(results(rows_of(study.model).period, k), 3) << k;
  const Study climbing = study_from(model, "c=0.99 a=1e-300 b=1e-280 exponents=1 extend=1");
  EXPECT_EQ(cell_of(climbing).regime(), "undecided");
}

TEST(YearClasses, NoChaoticCellOfAPlaneLosesTheMissingOne) {
  const Study study = study_from(kBiennial, "r=2.7:6:23 c=1.01:4:7 J=1e-30");
  const Table inputs = inputs_of(study);
  const Table results = results_of(study);
  int chaotic = 0;
  for (std::size_t k = 0; k < results.columns(); ++k) {
    const Cell cell = {results.column(k), rows_of(study.model)};
    EXPECT_NE(cell.regime(), "hyperchaotic") << k;
    if (cell.regime() != "chaotic") continue;
    ++chaotic;
    const double r = inputs(0, k);
    const double c = inputs(1, k);
    EXPECT_NEAR(cell.exponent(1), r * (1 - c) / 2, 0.01) << r << ' ' << c;
  }
  EXPECT_GT(chaotic, 100);
}

}  // namespace
}  // namespace lyapscan::test
