#include "study/indices/indices.hpp"

#include <gmock/gmock.h>

#include <random>

#include "base/limits.hpp"
#include "expr/tape.hpp"
#include "tests/support/studies.hpp"

namespace lyapscan::test {
namespace {

const std::string kRingOfPatches = R"toml([model]
kind = "map"
sizes = { n = 4 }
state = ["x[1..n]"]
positive = ["x[1..n]"]
periodic = ["x", "f"]
[model.define]
"f[i=1..n]" = "x[i]*exp(r*(1 - x[i]))"
total = "sum(j=1..n, x[j])"
[model.equations]
"x[i]" = "(1 - m)*f[i] + m/2*(f[i-1] + f[i+1])"
[parameters]
r = 2.5
m = 0.1
[initial]
"x[i]" = "0.5 + 0.1*sin(i)"
[observe]
spread = "sum(j=1..n, (x[j] - total/n)^2)/n"
)toml";

// A map of x[1..n]. `rest` starts under [model].
Draft indexed_draft(int n, const std::string& rest) {
  return Draft::parse(
      fmt::format("[model]\nkind = 'map'\nsizes.n = {}\nstate = ['x[1..n]']\n{}", n, rest),
      "m.toml");
}

Strings lines_of_table(const Draft& draft, const std::string& table) {
  Strings lines;
  for (const auto& entry : draft.entries(table)) {
    Strings items;
    for (const auto& item : entry.value.items) items.push_back(item.text);
    lines.push_back(entry.key + "=" + entry.value.formula.text + join(items));
  }
  return lines;
}

std::vector<double> first_step_of(const Study& study) {
  Tape tape(study.model.graph, study.model.equations);
  tape.set_parameters(study.inputs.data());
  tape.run(&study.inputs[study.model.parameter_count()]);
  std::vector<double> next(study.model.state.size());
  for (std::size_t i = 0; i < next.size(); ++i) next[i] = tape[i];
  return next;
}

TEST(Indices, WriteOutARing) {
  const Study study = build_study(Draft::parse(kRingOfPatches, "m.toml"));
  EXPECT_EQ(study.model.state, (Strings{"x1", "x2", "x3", "x4"}));
  EXPECT_THAT(study.model.positive, testing::Each(true));
  EXPECT_EQ(study.model.equation_texts[0].second, "(1 - m)*f1 + m/2*(f4 + f2)");
  EXPECT_NEAR(study.initial(2), 0.5 + 0.1 * std::sin(3), 1e-15);
  EXPECT_EQ(study_text(build_study(Draft::parse(study_text(study), "again"))), study_text(study));
}

TEST(Indices, LetTheNarrowerKeyWin) {
  const Draft draft = indexed_draft(6, R"toml([model.equations]
    "x[1]" = "sum(j=2..n, j*x[j])"
    "x[i]" = "x[i-1]"
    "x[i=3..n-2]" = "(i - 4)^2*x[floor(i/2)]"
    "x[n]" = "sum(j=1..0, x[j])"
    x4 = "n")toml");
  EXPECT_THAT(lines_of_table(draft, "model.equations"),
              testing::ElementsAre("x1=(2*x2 + 3*x3 + 4*x4 + 5*x5 + 6*x6)", "x2=x1",
                                   "x3=(3 - 4)^2*x1", "x4=6", "x5=x4", "x6=(0)"));
}

TEST(Indices, WorkInEveryTable) {
  for (const char* table : {"initial", "extinction", "history", "model.wrap", "observe"}) {
    EXPECT_THAT(lines_of_table(indexed_draft(2, fmt::format("[{}]\n'x[k]' = 'k/n'", table)), table),
                testing::ElementsAre("x1=1/2", "x2=2/2"));
  }
  const Draft draft = indexed_draft(2, R"(noise = ["z[0..n-1]"]
    [[model.events]]
    when = "x[n] > 1"
    set = { "x[i]" = "x[i]/2" }
    [parameters]
    "r[1..n]" = [3, "8/3"]
    [initial]
    x = [0.1, 0.2]
    [box]
    "x[i]" = [0, "i"])");
  EXPECT_THAT(lines_of_table(draft, "model"), testing::Contains("noise=z0, z1"));
  EXPECT_THAT(lines_of_table(draft, "parameters"), testing::ElementsAre("r1=3", "r2=8/3"));
  EXPECT_THAT(lines_of_table(draft, "initial"), testing::ElementsAre("x1=0.1", "x2=0.2"));
  EXPECT_THAT(lines_of_table(draft, "box"), testing::ElementsAre("x1=0, 1", "x2=0, 2"));
  EXPECT_THAT(lines_of_table(draft, event_table(0)), testing::Contains("when=x2 > 1"));
  EXPECT_THAT(lines_of_table(draft, event_table(0) + ".set"), testing::Contains("x2=x2/2"));
}

TEST(Indices, FollowTheFileThatExtends) {
  const TemporaryFolder folder;
  write_file(folder / "ring.toml", kRingOfPatches);
  write_file(folder / "larger.toml",
             "extends = 'ring.toml'\nmodel.sizes.n = 6\n[initial]\n'x[k]' = 'k'\nx2 = 9");
  EXPECT_EQ(build_study(Draft::load(folder / "larger.toml")).inputs,
            (std::vector<double>{2.5, 0.1, 1, 9, 3, 4, 5, 6}));
}

TEST(Indices, WriteASharedSumOnce) {
  const Draft draft = indexed_draft(limits::kVariables, R"([model.equations]
    "x[i]" = "x[i]/2 + sum_1*sum(j=1..n, sin(x[j]))/n"
    [parameters]
    sum_1 = 1)");
  ASSERT_EQ(draft.entries("model.define").size(), 1);
  EXPECT_EQ(lines_of_table(draft, "model.equations")[6], "x7=x7/2 + sum_1*sum_1_/256");
  const Draft noisy = indexed_draft(2, "equations.'x[i]' = 'sum(j=1..n, normal(0, 1))'");
  EXPECT_EQ(build_model(noisy).noise.draws(), 4);
}

TEST(Indices, LeaveADeclaredSumAlone) {
  EXPECT_EQ(study_from("map x=sum  *x | sum=3 | x=2").model.equation_texts[0].second, "sum  *x ");
  EXPECT_EQ(first_step_of(study_from("map x=sum(j=1..3,sum*j) | sum=3 | x=2"))[0], 18);
}

TEST(Indices, NameThePlaceAndTheWayOut) {
  for (const auto& [line, message] : std::vector<std::pair<std::string, std::string>>{
           {"equations.'x[i]' = 'x[i-1]'", "no x[0], asked for at i = 1: x runs from 1 to 4"},
           {"equations.'x[5]' = '1'", "no x[5]"},
           {"equations.'x[i]' = 'x[i/2]'", "floor"},
           {"equations.'x[i]' = 'x[j]'", "neither a size nor an index"},
           {"equations.'x[i]' = 'x[i,1]'", "one index"},
           {"equations.'x[i]' = 'x[1..n]'", "sum(j=1..n"},
           {"equations.'x[i]' = 'x[i'", "no ']'"},
           {"equations.'x[i]' = 'x'", "x is a family"},
           {"equations.'x[i]' = 'y[i]'", "not a family"},
           {"equations.'x[i]' = '2*[1 - i]'", "round brackets"},
           {"equations.'x[i]' = '2i'", "missing operator"},
           {"equations.'x[i]' = 'x[1]2'", "missing operator"},
           {"equations.'x[i]' = 'sum(x[i])'", "write a sum as"},
           {"equations.'x[i]' = 'sum(i=1..n, 1)'", "already an index"},
           {"equations = { 'x[1..2]' = 1, 'x[2..3]' = 2 }", "neither is narrower"},
           {"define.'f[i]' = '1'", "f[i=1..n]"},
           {"define.'f[-1..1]' = '1'", "0 or above"},
           {"define.'f[1..n]' = [1, 2]", "4 members, but its list has 2"},
           {"define = { 'f[11]' = 1, 'f1[1]' = 2 }", "both named f11"},
           {"define = { 'f[k=1..2]' = 1, k = 2 }", "another name"},
           {"define.n = 1", "both a size"},
           {"periodic = ['y']", "not a family"},
           {"x[i] = 1", "in quotes"},
           {"define.'f[1..1e6]' = 1", "limit"},
           {"define.'f[i=1..4000]' = 'sum(j=1..4000, i*j)'", "limit"},
           {"define.f = 'sum(i=1..999, sum(j=1..999, sum(k=1..999, i*j*k)))'", "limit"}}) {
    EXPECT_THAT(refusal_of([text = line] { build_model(indexed_draft(4, text)); }),
                testing::AllOf(testing::StartsWith("m.toml:5"), testing::HasSubstr(message)))
        << line;
  }
}

TEST(Indices, EqualTheScalarFormBitForBit) {
  std::mt19937 random(7);  // NOLINT(bugprone-random-generator-seed)
  const auto pick = [&](int low, int high) {
    return low + static_cast<int>(random() % (high - low + 1));
  };
  for (int trial = 0; trial < 50; ++trial) {
    const int first = pick(0, 3), n = pick(2, 12), last = first + n - 1;
    const int stride = pick(-3, 3), offset = pick(-20, 20), reach = pick(0, 3);
    const int special = pick(first, last);
    const auto x = [&](int i) { return fmt::format("x{}", first + ((i - first) % n + n) % n); };
    const std::string indexed = fmt::format(
        "[model]\nkind = 'map'\nsizes = {{ a = {}, b = 'a + {} - 1' }}\nstate = ['x[a..b]']\n"
        "periodic = ['x']\n[model.equations]\n'x[{}]' = '-x[b]'\n"
        "'x[i]' = 'r[i]*x[{}*i + {}] - sum(k=-{}..{}, k^2 - x[i+k])/sum(j=a..b, "
        "r[j]*x[j])'\n[parameters]\n'r[i=a..b]' = '1 + i/7'\n[initial]\n'x[i]' = '2 + sin(i)'",
        first, n, special, stride, offset, reach, reach);
    Strings all, equations, parameters, initial;
    for (int j = first; j <= last; ++j) all.push_back(fmt::format("r{0}*x{0}", j));
    for (int i = first; i <= last; ++i) {
      Strings near;
      for (int k = -reach; k <= reach; ++k) near.push_back(fmt::format("({}-{})", k * k, x(i + k)));
      equations.push_back(x(i) + "=" +
                          (i == special ? "-" + x(last)
                                        : fmt::format("r{}*{}-({})/({})", i, x(stride * i + offset),
                                                      join(near, "+"), join(all, "+"))));
      parameters.push_back(fmt::format("r{0}='1+{0}/7'", i));
      initial.push_back(fmt::format("x{0}='2+sin({0})'", i));
    }
    const Study scalar = study_from(fmt::format("map {}|{}|{}", join(equations, ";"),
                                                join(parameters, " "), join(initial, " ")));
    const Study study = build_study(Draft::parse(indexed, "m.toml"));
    EXPECT_EQ(study.model.input_names(), scalar.model.input_names()) << indexed;
    EXPECT_EQ(study.inputs, scalar.inputs) << indexed;
    EXPECT_EQ(first_step_of(study), first_step_of(scalar)) << indexed;
  }
}

}  // namespace
}  // namespace lyapscan::test
