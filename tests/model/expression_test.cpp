#include <gmock/gmock.h>

#include "backend/reference/duals.hpp"
#include "expr/derivative.hpp"
#include "expr/optimise.hpp"
#include "expr/tape.hpp"
#include "tests/support/random_models.hpp"

namespace lyapscan::test {
namespace {

using testing::HasSubstr;

double value_of(const std::string& text) { return parse_number({text, {"test"}}, "it"); }

TEST(Expression, FollowsTheUsualPrecedence) {
  EXPECT_EQ(value_of("2^3^2"), 512);
  EXPECT_EQ(value_of("-2**2"), -4);
  EXPECT_EQ(value_of("2^-1"), 0.5);
  EXPECT_EQ(value_of("8/4/2 - 1 - 1"), -1);
  EXPECT_EQ(value_of("1 + 1 < 3"), 1);
  EXPECT_EQ(value_of("if(2 >= 3, 1, .5e1) + (1 != 1)"), 5);
  EXPECT_EQ(value_of("ln(1) + cos(π) + mod(-1, 3)"), 1);
}

TEST(Expression, NamesEachMistakeAndItsColumn) {
  for (const auto& [formula, message] : std::vector<std::pair<std::string, std::string>>{
           {"alpah*x", "6:6: unknown name 'alpah' in the equation for x; did you mean 'alpha'?"},
           {"2x", "6:7: missing operator before 'x'"},
           {"x(1-x)", "'x' is not a function in the equation for x; write x*(...)"},
           {"alphax", "did you mean 'alpha*x'?"},
           {"0,5*x", "decimal comma"},
           {"exp(0,5)", "decimal comma"},
           {"(x + 1", "')' is missing at the end"},
           {"x²", "write a power with ^"},
           {"e^x", "write exp(x)"},
           {"expp(x)", "did you mean 'exp'?"},
           {"0 < x < 1", "chained comparison"},
           {"1e999", "does not fit a double"},
           {"x}", "unexpected character '}'"},
           {std::string(5000, '(') + "x", "nesting deeper than the limit"}}) {
    EXPECT_THAT(refusal_of([&text = formula] { study_from("map x=" + text + "| alpha=1 | x=1"); }),
                HasSubstr(message));
  }
}

TEST(Expression, ADeclaredNameShadowsTimeAndPi) {
  const Study study = study_from("map x=t*pi*x | t=2 pi=3 | x=1");
  reference::Duals<double> duals(study.model, study.inputs);
  duals.evaluate(&study.inputs[2], 100);
  EXPECT_EQ(duals.value(0), 6);
  EXPECT_FALSE(study.model.forced());
}

TEST(Expression, SymbolicDerivativesMatchDualNumbers) {
  for_all(400, [] {
    const Study study = study_from(random_model(*rc::gen::arbitrary<std::uint64_t>(), 3));
    const std::array point = {any_between(-2, 2), any_between(-2, 2), any_between(-2, 2)};
    reference::Duals<double> duals(study.model, study.inputs);
    duals.evaluate(point.data(), 0);
    Graph graph;
    const auto equations = optimise(study.model.graph, study.model.equations, graph);
    for (int j = -1; j < 3; ++j) {
      Tape tape(graph,
                j < 0 ? equations : differentiate(graph, equations, graph.leaf(Op::kState, j)));
      tape.set_parameters(study.inputs.data());
      tape.run(point.data());
      for (int i = 0; i < 3; ++i) {
        const double expected = j < 0 ? duals.value(i) : duals.slope(i, j);
        RC_PRE(std::isfinite(expected));
        RC_ASSERT(std::abs(tape[i] - expected) <= 1e-9 * (1 + std::abs(expected)));
      }
    }
  });
}

}  // namespace
}  // namespace lyapscan::test
