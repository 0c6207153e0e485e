#include "study/xppaut/xpp.hpp"

#include <gmock/gmock.h>

#include "backend/reference/duals.hpp"
#include "expr/tape.hpp"
#include "tests/support/studies.hpp"

namespace lyapscan::test {
namespace {

Study from_ode(const std::string& text) {
  Strings warnings;
  Study study = build_study(Draft::parse(convert_ode(text, "m.ode", warnings), "m.ode"));
  study.warnings = warnings;
  return study;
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

TEST(Xppaut, ReadsFilesAsPeopleWriteThem) {
  EXPECT_EQ(first_rate("% k=3 once\npar k=2; b=1;\nx'=k+b  % a sum\n%x'=0"), 3);
  EXPECT_EQ(first_rate("par k=2, 3b=4\n2a=k*3B\nx'=2a+2e1+1.5"), 29.5);
  EXPECT_EQ(first_rate("x'=t^2+erf(0)+lgamma(1)\n@ t0=-3"), 9);
  EXPECT_EQ(first_rate("3\nvariables x=1,y=2\nfixed f\npar k=2\nuser g 2 arg1-arg2\n"
                       "ode f*x\no -y\no g(5,k)\no x+y\nd"),
            3);
  const Study study = from_ode("par k=2, x(0)=5\nx'=-k*x");
  EXPECT_EQ(study.initial(0), 0);
  EXPECT_THAT(study.warnings, testing::ElementsAre(testing::HasSubstr("init x=5")));
}

TEST(Xppaut, SkipsProseWithAWarning) {
  for (const char* line : {"linear decay model", "this is Smith's model (1999)", "written by hand",
                           "derived from table 2", "model of a cell", "parameters from Fig. 3",
                           "table 1 of the paper [3]", "=====", "*** currents ***"}) {
    const Study study = from_ode(fmt::format("par k=2\n{}\nx'=-k*x\ninit x=1", line));
    EXPECT_EQ(study.inputs, (std::vector{2.0, 1.0})) << line;
    EXPECT_THAT(study.warnings, testing::ElementsAre(testing::StartsWith("m.ode:2: skipped")));
  }
  EXPECT_THAT(from_ode("x'=1\ndefault values\ninit x=3").warnings,
              testing::ElementsAre(testing::HasSubstr("'done'")));
}

TEST(Xppaut, WarnsWhereItWouldRunSomethingElse) {
  for (const char* lines : {"!b=x", "!b=t+1", "a=b+1\nb=2*x", "@ t0 = 5", "@ meth = discrete",
                            "@ xp=x # t0=5", "% a rate \\\ninit x=1", "a=(x+3)%2", "a=x % 2"}) {
    EXPECT_THAT(from_ode(fmt::format("x'=-x\n{}", lines)).warnings,
                testing::ElementsAre(testing::StartsWith("m.ode:2: ")))
        << lines;
  }
  EXPECT_THAT(from_ode("x'=a % decay\npar k=1\na=c*x\n!c=2*k\n@ t0=1").warnings,
              testing::IsEmpty());
}

// XPPAUT 6.11 drops y and b, unless a space follows the semicolon.
TEST(Xppaut, ReadsPastASemicolonWithAWarning) {
  const Study study = from_ode("x'=a\ny'=b\ninit x=.5;y=2\npar a=3;b=4");
  EXPECT_EQ(study.inputs, (std::vector{3.0, 4.0, 0.5, 2.0}));
  EXPECT_THAT(study.warnings,
              testing::ElementsAre(testing::StartsWith("m.ode:3: XPPAUT would not"),
                                   testing::StartsWith("m.ode:4: XPPAUT would not")));
  EXPECT_THAT(from_ode("x'=0\ny'=0\ninit x=.5; y=2;").warnings, testing::IsEmpty());
}

TEST(Xppaut, InterpolatesTables) {
  const std::string squares = "par a=2\ntable f % 3 0 2 a*t^2 % squares\nx'=";
  EXPECT_EQ(first_rate(squares + "f(0.5)"), 1);
  EXPECT_EQ(first_rate(squares + "f(x+1.5)+10*f(3)+100*f(-1)"), 5 + 140 - 200);
  const TemporaryFolder folder;
  const auto value = [&](const char* length, double at) {
    write_file(folder / "cubes.tab", fmt::format("{} points\r\n0\n4\n0\n1\n8\n27\n64\n", length));
    return first_rate(fmt::format("table f {}\nx'=f({})", (folder / "cubes.tab").string(), at));
  };
  EXPECT_EQ(value("5", 2.5), 17.5);
  EXPECT_EQ(value("5", 5), 101);
  EXPECT_EQ(value("i5", 2.5), 8);
  EXPECT_DOUBLE_EQ(value("s5", 2.5), 15.625);
  EXPECT_THAT(refusal_of([&] { value("6", 0); }), testing::HasSubstr("cubes.tab:"));
}

TEST(Xppaut, WritesOutArrays) {
  const Study study = from_ode(
      "%[1] a reference\npar "
      "a[1..2]=[j],b[j]=-[j*2]\n%[1..2]\nu[j]'=a[j]*point[j-1]\nv[j]'=w[j]\n%\n"
      "point[0..1]=v[j+1]\nwiener w[1..2]\nu[1..2](0)=a2*[j]^2\ninit u1=9,v[1..2]=7\n"
      "aux s[1..2]=u[2*j]\n@ meth=euler\ndone\nx[y]=1");
  EXPECT_EQ(study.model.input_names(), (Strings{"a1", "b1", "a2", "b2", "u1", "v1", "u2", "v2"}));
  EXPECT_EQ(study.inputs, (std::vector<double>{1, -2, 2, -4, 2, 7, 8, 7}));
  EXPECT_EQ(study.model.equation_texts[2].second, "a2*point1");
  EXPECT_EQ(study.model.noise.names, (Strings{"w1", "w2"}));
  EXPECT_THAT(study.warnings, testing::IsEmpty());
}

TEST(Xppaut, WritesOutSumsAndShifts) {
  EXPECT_EQ(first_rate("x'=sum(1.9,3.9)of(i')^2+sum(3,1)of(9)"), 36);
  EXPECT_EQ(first_rate("x'=sum(-2,-1)of(I'^2-sum(1,2)of(i'))"), -1);
  EXPECT_EQ(first_rate("f(u)=u*i'\ng(u)=sum(1,2)of(u)\nx'=sum(1,3)of(f(2))+g(10)+g(100)"), 232);
  const std::string ring = "\nx[1..3]'=0\nf=7\ninit x[1..3]=[j]0\npar n=3\nnumber k=4\n!d=k+1";
  EXPECT_EQ(first_rate("y'=shift(x1,mod(-1,n))+shift(x1,3)+shift(n,d-3)" + ring), 30 + 7 + 5);
  EXPECT_THAT(from_ode("y'=sum(0,n-1)of(shift(x1,i'+k-4))" + ring).warnings,
              testing::ElementsAre(testing::HasSubstr("n = 3")));
  Strings warnings;
  EXPECT_LT(convert_ode("x[0..255]'=sum(0,255)of(sin(shift(x0,i')))", "m.ode", warnings).size(),
            20'000);
}

// As XPPAUT 6.11 does.
TEST(Xppaut, KeepsTheHistoryApartFromTheInitialValue) {
  for (const auto& [lines, value, history, doubts] :
       std::vector<std::tuple<std::string, int, std::string, std::size_t>>{
           {"init x1=1", 1, "0", 0},
           {"x[1..1](0)=1+2", 3, "0", 0},
           {"x1(0)=1", 1, "1", 0},
           {"init x1=7\nx1(0)=3+t", 3, "3 + t", 1},
           {"x1(0)=exp(t)", 0, "exp(t)", 1},
           {"x1(0)=a*t\ninit x1=7\n@ t0=5", 7, "a*(t + 5)", 0}}) {
    Strings warnings;
    const std::string text =
        convert_ode("x0'=del_shft(x0,1,2)-DELAY(X1,a+1)\nx1'=0\npar a=1\n@ delay=9\n" + lines,
                    "m.ode", warnings);
    EXPECT_THAT(text, testing::HasSubstr("delay(x1, 2) - delay(x1, a + 1)"));
    EXPECT_THAT(text, testing::EndsWith(
                          fmt::format("x1 = {}\n\n[history]\nx1 = \"{}\"\n", value, history)));
    EXPECT_EQ(warnings.size(), doubts) << lines;
  }
  Strings warnings;
  convert_ode("x'=-delay(x,1)", "m.ode", warnings);
  EXPECT_THAT(warnings, testing::ElementsAre(testing::HasSubstr("@ delay=")));
}

TEST(Xppaut, KnowsAMapByEitherSign) {
  EXPECT_FALSE(from_ode("x(t+1)=x/2").model.flow);
  EXPECT_FALSE(from_ode("x'=x/2\ninit x=1\n@ total=9, METH=Discrete").model.flow);
}

TEST(Xppaut, RefusesWhatItCannotRunByNameAndLine) {
  for (const auto& [line, message] : std::vector<std::pair<std::string, std::string>>{
           {"y'=delay(x+1,1)", "name of a variable"},
           {"y'=shift(x,x)", "known when the file is read"},
           {"y'=shift(x,2)", "outside"},
           {"y'=ishift(x,0)", "ishift"},
           {"y'=sum(1,2)of(sum(1,3)of(1)*i')", "before any sum within"},
           {"y'=sum(1,4000)of(i'*sum(i',4000)of(x))", "limit"},
           {"y[1..99999]'=1", "limit"},
           {"y[1..2]'=[2*j]", "misread"},
           {"y'=x[j]", "needs a range"},
           {"init x[1..2]=1,y[1..2]=1", "one range"},
           {"special k=conv(even,9,2,w,x)", "special"},
           {"table f t.tab", "t.tab is neither"},
           {"table f % 3 0 1 x*t", "cannot use the variable"},
           {"y' -a*y", "a comment starts"},
           {"dy/dt -y", "a comment starts"},
           {"+ 2*x", "a comment starts"},
           {"- x", "a comment starts"},
           {"%[1..3]", "no end"},
           {"x(0)=start", "plain number"},
           {"global 0 x-1 {x=0}", "events"},
           {"global 1 x {unknown=0}", "only a variable or a parameter"},
           {"global 1 x", "write an event as"},
           {"u[1..n]'=1", "whole numbers"},
           {"0=x-1", "algebraic"},
           {"par a=1/3", "plain number"},
           {"par a=1,5", "decimal comma"},
           {"y'=mod(x,-2)", "negative"},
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
