// The CUBINs that a scan loads must fit the stack that it has allowed for.
#include <regex>

#include "backend/cuda/budget.hpp"
#include "codegen/nvrtc.hpp"
#include "tests/support/studies.hpp"

namespace lyapscan::test {
namespace {

// The most that ptxas reports for any kernel of the three parts.
int stack_of(const Nvrtc& nvrtc, const ModelSource& model, Pass pass) {
  const std::regex stack(R"((\d+) bytes (cumulative stack|stack frame))");
  int most = 0;
  for (const std::string& log :
       build_parts([&](KernelPart part) { return nvrtc.compile(model, pass, {80}, part).log; })) {
    for (std::sregex_iterator match(log.begin(), log.end(), stack), end; match != end; ++match)
      most = std::max(most, std::stoi(match->str(1)));
  }
  return most;
}

void expect_to_fit(bool flow, int variables) {
  std::optional<Nvrtc> nvrtc;
  try {
    nvrtc.emplace();
  } catch (const RunError& error) {
    GTEST_SKIP() << error.what();
  }
  const Study study =
      build_study(Draft::parse(fmt::format(R"toml(
    [model]
    kind = "{}"
    sizes = {{ n = {} }}
    state = ["x[1..n]"]
    periodic = ["x"]
    equations = {{ "x[i]" = "x[i]*{}(r - x[i] - e*x[i+1])" }}
    [parameters]
    r = 1.5
    e = 0.1
    [initial]
    "x[i]" = 0.3
  )toml",
                                           flow ? "flow" : "map", variables, flow ? "" : "exp"),
                               "ring.toml"));
  const ModelSource model = generate_model(study.model, study.settings);
  const int allowed = cuda::stack_allowance(model, stack_of(*nvrtc, model, Pass::kFast));
  const int needed = stack_of(*nvrtc, model, flow ? Pass::kImplicitWide : Pass::kWide);
  EXPECT_GT(needed, 0);
  EXPECT_LE(needed, allowed);
  EXPECT_LE(allowed, 48 << 10);  // 11 GB on an A100
}

// Six variables are the most for which a flow keeps its matrices on the stack.
TEST(StackAllowance, CoversAFlowOfSixVariables) { expect_to_fit(true, 6); }
TEST(StackAllowance, CoversAFlowOfThirtyTwoVariables) { expect_to_fit(true, 32); }
TEST(StackAllowance, CoversAMapOfThirtyTwoVariables) { expect_to_fit(false, 32); }

}  // namespace
}  // namespace lyapscan::test
