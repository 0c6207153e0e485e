#include "backend/reference/duals.hpp"
#include "base/linear_algebra.hpp"
#include "scan/validate.hpp"
#include "tests/support/random_models.hpp"

namespace lyapscan::test {
namespace {

// Communities of 1 to 5 take every road through the tangent code.
class Communities : public testing::TestWithParam<int> {
 protected:
  void randomise() {
    for (int p = 0; p < study.model.parameter_count(); ++p) {
      const bool rate = study.model.parameters[p][0] == 'r';
      study.inputs[p] = rate                         ? any_between(1.2, 3.1)
                        : p % (n + 1) == p / (n + 1) ? 1
                                                     : any_between(0, 0.3 / n);
    }
  }
  Cell run(const std::vector<double>& inputs) {
    Table table(static_cast<int>(inputs.size()), 1);
    table.set_column(0, inputs);
    return {scanner.run(study.settings, table).column(0), {n, 0}};
  }

  int n = GetParam();
  Study study = study_from(ricker_community(n), "transient=3000 duration=3000 keep=3000");
  Scanner scanner = {study, {"cpu"}};
};

// Sparse matrices have complex, opposite, repeated and zero eigenvalues.
TEST(Multipliers, OfAnAffineMapAreItsEigenvalues) {
  constexpr int kSize = 4;
  Strings equations, values, initial;
  for (int i = 0; i < kSize; ++i) {
    equations.push_back(fmt::format("x{}=1", i));
    initial.push_back(fmt::format("x{}=0.5", i));
    for (int j = 0; j < kSize; ++j) {
      equations.back() += fmt::format("+a{0}{1}*x{1}", i, j);
      values.push_back(fmt::format("a{}{}=0", i, j));
    }
  }
  const Study study = study_from(fmt::format("map {} | {} | {}", join(equations, "; "),
                                             join(values, " "), join(initial, " ")));
  const Scanner scanner(study, {.name = "cpu", .cells = 1});
  for_all(200, [&] {
    Table inputs(static_cast<int>(study.inputs.size()), 1);
    inputs.set_column(0, study.inputs);
    MatrixXd matrix(kSize, kSize);
    for (int k = 0; k < kSize * kSize; ++k) {
      const double entry = any_between(0, 1) < 0.4 ? 0 : any_between(-0.24, 0.24);
      inputs(k, 0) = matrix(k / kSize, k % kSize) = entry;
    }
    std::vector<double> moduli;
    for (const Complex value : eigenvalues(matrix)) moduli.push_back(std::abs(value));
    std::ranges::sort(moduli, std::greater());
    const Cell cell = {scanner.run(study.settings, inputs).column(0), {kSize, 0}};
    // A repeated zero is found only to a root of the rounding error.
    for (int k = 0; k < kSize; ++k) {
      const double error = std::abs(std::exp(cell.column[cell.rows.spectrum + k]) - moduli[k]);
      RC_ASSERT(error < (moduli[k] < 1e-3 ? 1e-3 : 1e-11));
    }
  });
}

TEST_P(Communities, ExponentsAreSortedAndSumToTheMeanLogDeterminant) {
  for_all(40, [&] {
    randomise();
    const Cell cell = run(study.inputs);
    reference::Duals<double> duals(study.model, study.inputs);
    const int samples = cell.period() > 0 ? cell.period() : study.settings.keep;
    double expected = 0;
    for (int s = 0; s < samples; ++s) {
      duals.evaluate(&cell.column[cell.rows.orbit + s * n], 0);
      expected += std::log(std::abs(determinant_of(MatrixXd::NullaryExpr(
                      n, n,
                      [&](Eigen::Index i, Eigen::Index j) {
                        return duals.slope(static_cast<int>(i), static_cast<int>(j));
                      })))) /
                  samples;
    }
    double sum = cell.exponent(0);
    for (int k = 1; k < n; ++k) {
      RC_ASSERT(cell.exponent(k) <= cell.exponent(k - 1));
      sum += cell.exponent(k);
    }
    // The kept points are the measured ones shifted by a step.
    RC_ASSERT(std::abs(sum - expected) < (cell.period() > 0 ? 1e-8 : 20.0 / samples));
  });
}

TEST_P(Communities, RescalingAVariableChangesNoPeriodOrRegime) {
  for_all(40, [&] {
    randomise();
    // A power of two leaves every rounding as it was, so even a chaotic orbit is the same one.
    const double factor = std::ldexp(1, static_cast<int>(any_between(-32, 32)));
    auto scaled = study.inputs;
    for (int i = 0; i < n; ++i) scaled[static_cast<std::size_t>(i) * (n + 1)] /= factor;
    scaled[study.model.parameter_count()] *= factor;
    const Cell before = run(study.inputs);
    const Cell after = run(scaled);
    RC_ASSERT(after.regime() == before.regime());
    RC_ASSERT(after.period() == before.period());
    RC_ASSERT(std::abs(after.exponent(0) - before.exponent(0)) < 2e-3);
  });
}

TEST_P(Communities, TheReferenceAgrees) {
  int differing = 0;
  for_all(25, [&] {
    randomise();
    differing += compare_cells(study, run(study.inputs).column, cell_of(study, "reference").column,
                               Sources::kReference)
                             .agreement == Agreement::kDiffers
                     ? 1
                     : 0;
  });
  EXPECT_LE(differing, 1) << "a chaotic transient may now and then end on another attractor";
}

INSTANTIATE_TEST_SUITE_P(Of, Communities, testing::Values(1, 2, 3, 5));

TEST(Planes, ASubGridHasTheBitsOfTheWhole) {
  const std::string orbits = " transient=500 duration=1000";
  const Table whole = results_of(study_from("vigilance", "v=0:2:21 r=2:4:21" + orbits));
  for_all(12, [&] {
    const int left = *rc::gen::inRange(0, 17), bottom = *rc::gen::inRange(0, 19);
    const Table part = results_of(
        study_from("vigilance", fmt::format("v={}:{}:5 r={}:{}:3", left / 10.0, (left + 4) / 10.0,
                                            (20 + bottom) / 10.0, (22 + bottom) / 10.0) +
                                    orbits));
    for (std::size_t row = 0; row < 3; ++row)
      RC_ASSERT(same_bits(part.slice(5 * row, 5), whole.slice(21 * (bottom + row) + left, 5)));
  });
}

TEST(Planes, SurvivalMatchesItsClosedForms) {
  const Study study = study_from("vigilance-survival", "v=0:7.5:160 r=0:1.5:160");
  const Table results = results_of(study);
  const auto region = [](double v, double r) {
    return v > 10 * r - 1 ? "11" : v > (70 * r - 37) / 13 ? "01" : "00";
  };
  const Grid grid(study);
  for (std::size_t index = 0; index < grid.size(); ++index) {
    const auto inputs = grid.inputs(index);
    const double r = inputs[0], v = inputs[1];
    // One cell of the full 800x800 plane away from the boundaries.
    const std::string expected = region(v, r);
    if (region(v + 7.5 / 799, r - 1.5 / 799) != expected ||
        region(v - 7.5 / 799, r + 1.5 / 799) != expected)
      continue;
    const Cell cell = {results.column(index), {2, 0}};
    const double x = expected == "11"   ? 0
                     : expected == "01" ? (r - 0.1 * (1 + v)) / 0.2
                                        : 0.3 * (5 + v) / 0.7;
    const double y = expected == "00" ? (5 + v) * ((r - 0.2 * x) / (1 + v) - 0.1) : 0;
    ASSERT_EQ(cell.extinct(), expected) << grid.label(index);
    ASSERT_NEAR(cell.mean(0), x, 1e-8) << grid.label(index);
    ASSERT_NEAR(cell.mean(1), y, 1e-8) << grid.label(index);
  }
}

TEST(Planes, EarlyExitChangesNoVerdictAndKeepsThePhase) {
  const std::string plane = "v=0:0.4:9 r=2.4:2.8:9 keep=7";
  const Table early = results_of(study_from("vigilance", plane));
  const Table full = results_of(study_from("vigilance", plane + " early_exit=false"));
  for (std::size_t index = 0; index < full.columns(); ++index) {
    const Cell a = {early.column(index), {2, 0}}, b = {full.column(index), {2, 0}};
    ASSERT_EQ(a.regime(), b.regime());
    ASSERT_EQ(a.period(), b.period());
    ASSERT_NEAR(a.exponent(0), b.exponent(0), 1e-9);
    ASSERT_NEAR(a.kept(0, 0), b.kept(0, 0), 1e-8);
    ASSERT_EQ(a.kept(6, 1), a.last(1));
  }
}

}  // namespace
}  // namespace lyapscan::test
