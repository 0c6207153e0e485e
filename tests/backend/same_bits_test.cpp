#include <numeric>

#include "backend/cpu/host_batch.hpp"
#include "codegen/host_compiler.hpp"
#include "tests/support/studies.hpp"

namespace lyapscan::test {
namespace {

// Each includes chaos, cycles and cells that need the wide pass or give no answer.
const std::vector<std::pair<std::string, std::string>> kPlanes = {
    {"vigilance", "v=0:3:13 r=0.1:4.4:11 transient=1000 duration=3000 keep=5"},
    {"map x=1-a*x^2+y+0.01*(sin(x*1e12)+tanh(y)+atan(x)); y=0.3*x+0.001*mod(log(2+x^2)^a,1) | a=1 "
     "| x=0 y=0",
     "a=0.2:1.9:37 transient=300 duration=700 precision=single"},
    {"noisy-ricker", "r=0.5:3.4:37 transient=50 duration=300 realisations=3 precision=single"},
    {"rossler", "c=-1:8:19 transient=50 duration=200 keep=3"},
    {"vigilance",
     "v=0:3:13 r=0.1:4.4:11 transient=5000 duration=9000 precision=mixed target_error=0.01"},
    {"rossler", "c=-1:8:19 transient=200 duration=1600 precision=mixed"},
    {"flow x=1.2+sin(w*t)-a*(x>1); y=x | a=2 w=1 | x=0 y=0 | | when y>=9: x=0; y=0",
     "a=0:3:7 w=0:2:3 transient=60 duration=200 keep=3"}};

class SameBits : public testing::TestWithParam<std::string> {};

TEST_P(SameBits, AsTheScalarKernel) {
  const auto sets = instruction_sets();
  if (std::none_of(sets.begin(), sets.end(),
                   [](const Isa& isa) { return isa.name == GetParam() && isa.supported; })) {
    GTEST_SKIP() << "this processor has no " << GetParam();
  }
  for (const auto& [model, changes] : kPlanes) {
    const Study study = study_from(model, changes);
    EXPECT_TRUE(same_bits(results_of(study, {"cpu", GetParam(), 3}),
                          results_of(study, {"cpu", "scalar", 1})))
        << model;
  }
}

INSTANTIATE_TEST_SUITE_P(With, SameBits, testing::Values("avx2", "avx512"),
                         [](const auto& each) { return each.param; });

TEST(Lanes, ACellDoesNotFeelItsNeighbours) {
  for (const auto& [model, changes] : kPlanes) {
    const Study study = study_from(model, changes);
    const Table together = results_of(study);
    const Scanner scanner(study, {"cpu"});
    for (std::size_t cell = 0; cell < together.columns(); ++cell) {
      Table inputs(static_cast<int>(study.inputs.size()), 1);
      inputs.set_column(0, Grid(study).inputs(cell));
      ASSERT_TRUE(same_bits(scanner.run(study.settings, inputs), together.slice(cell, 1)))
          << model << ", cell " << cell;
    }
  }
}

TEST(Lanes, EveryStateIsCountedOnceInBlocksOfOddAndEvenLength) {
  for (const int steps : {1, 17, 37, 150}) {
    const Cell cell = cell_of(
        study_from("henon", fmt::format("transient=3 duration={0} keep={0} extend=1", steps)));
    std::vector<double> points;
    for (int s = 0; s < steps; ++s) points.push_back(cell.kept(s, 0));
    EXPECT_NEAR(cell.mean(0), std::reduce(points.begin(), points.end()) / steps, 1e-14);
    EXPECT_EQ(cell.column[cell.rows.lowest], std::ranges::min(points));
    EXPECT_EQ(cell.column[cell.rows.highest], std::ranges::max(points));
  }
}

TEST(Lanes, TheWidestKernelCompilesOnAnyProcessor) {
  const Study study = study_from("standard");
  EXPECT_TRUE(build_for_host(HostCompiler(), generate_model(study.model, study.settings),
                             Pass::kFast, instruction_sets().back())[0]
                  .starts_with("\177ELF"));
}

}  // namespace
}  // namespace lyapscan::test
