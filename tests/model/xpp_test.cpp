#include "model/xpp.hpp"

#include <gmock/gmock.h>

#include "backend/reference/duals.hpp"
#include "tests/support/studies.hpp"

namespace lyapscan::test {
namespace {

Study from_ode(const std::string& text) {
  return build_study(Draft::parse(convert_ode(text, "m.ode"), "m.ode"));
}

double first_rate(const std::string& text) {
  const Study study = from_ode(text);
  reference::Duals<double> duals(study.model, study.inputs);
  duals.follow_switches(&study.inputs[study.model.parameter_count()], 0, {});
  return duals.value(0);
}

TEST(Xppaut, KeepsItsOwnPrecedenceAndFunctions) {
  EXPECT_EQ(first_rate("x'=2^3^2"), 64);
  EXPECT_EQ(first_rate("x'=-2^2"), -4);
  EXPECT_EQ(first_rate("x'=1<2+5"), 6);
  EXPECT_EQ(first_rate("x'=8-(3-1)-4/(2*2)"), 5);
  EXPECT_EQ(first_rate("x'=heav(0)+flr(-0.5)+(0|3)+(2&0)+not(0)"), 2);
  EXPECT_EQ(first_rate("x'=IF(x<1)THEN(7)ELSE(8)"), 7);
  EXPECT_NEAR(first_rate("x'=asin(0.5)+acos(-0.5)"), std::asin(0.5) + std::acos(-0.5), 1e-15);
}

TEST(Xppaut, ReadsDeclarationsInAnyOrderAndCase) {
  const std::string text =
      "# a model\ndX/dt = f(A - 1, s) + \\\n  D + b\nf(u,x)=u*x\ns=2*x\n!d=a^2\np a = 3, b c=1\n"
      "x(0)=0.5\naux e=x\n@ total=5\nd\nthis is ignored";
  EXPECT_EQ(first_rate(text), 11);
  EXPECT_TRUE(from_ode(text).model.flow);
  EXPECT_EQ(from_ode(text).model.state, Strings{"X"});
  EXPECT_EQ(first_rate("p=4\nx'=p"), 4);
}

// As XPPAUT 6.11 does: a later assignment sees an earlier one.
TEST(Xppaut, ReadsEventsFromLeftToRight) {
  const Study study = from_ode("x'=1\ny'=0\nglobal -1 {1-X} {x=x/4; y=2*x; out_put=1}\ninit x=0.5");
  ASSERT_EQ(study.model.events.size(), 1);
  const Event& event = study.model.events[0];
  Tape tape(study.model.graph, std::array{event.when, event.state[0], event.state[1]});
  tape.set_parameters(nullptr);
  tape.run(std::array{2.0, 7.0}.data());
  EXPECT_EQ((std::array{tape[0], tape[1], tape[2]}), (std::array{1.0, 0.5, 1.0}));
}

TEST(Xppaut, KnowsAMapByEitherSign) {
  EXPECT_FALSE(from_ode("x(t+1)=x/2").model.flow);
  EXPECT_FALSE(from_ode("x'=x/2\ninit x=1\n@ total=9, METH=Discrete").model.flow);
}

TEST(Xppaut, RefusesWhatItCannotRunByNameAndLine) {
  for (const auto& [line, message] :
       std::vector<std::pair<std::string, std::string>>{{"y'=delay(x,1)", "delays"},
                                                        {"wiener w", "noise"},
                                                        {"y'=ran(1)", "noise"},
                                                        {"table f t.tab", "tables"},
                                                        {"global 0 x-1 {x=0}", "events"},
                                                        {"global 1 x {a=0}", "only a variable"},
                                                        {"global 1 x", "write an event as"},
                                                        {"u[1..3]'=1", "arrays"},
                                                        {"0=x-1", "algebraic"},
                                                        {"par a=1/3", "plain number"},
                                                        {"par a=1,5", "decimal comma"},
                                                        {"y'=q", "unknown name 'q'"},
                                                        {"a=a+1", "circular"},
                                                        {"X'=1", "declared twice"}}) {
    EXPECT_THAT(refusal_of([text = "x'=-x\n" + line] { from_ode(text); }),
                testing::AllOf(testing::StartsWith("m.ode:2: "), testing::HasSubstr(message)));
  }
}

TEST(Xppaut, StopsFunctionsThatExpandWithoutBound) {
  std::string text = "x'=f40(x)\nf0(u)=u*u\n";
  for (int i = 1; i <= 40; ++i) text += fmt::format("f{}(u)=f{}(u)+f{}(u+1)\n", i, i - 1, i - 1);
  EXPECT_THAT(refusal_of([&] { from_ode(text); }), testing::HasSubstr("limit"));
}

}  // namespace
}  // namespace lyapscan::test
