#include <regex>

#include "backend/reference/duals.hpp"
#include "base/embedded.hpp"
#include "codegen/host_compiler.hpp"
#include "tests/support/random_models.hpp"

namespace lyapscan::test {
namespace {

// The generated code itself, since averaged exponents can hide a wrong sign.
void expect_jacobians_match_duals(const std::vector<Study>& studies) {
  std::string source;
  for (const char* header :
       {"numbers/scalar", "numbers/binary", "numbers/polynomials", "numbers/exponential",
        "numbers/circular", "numbers/wide", "numbers/range_flag", "numbers/special",
        "numbers/column", "steppers/noise/poisson", "model_defaults"}) {
    for (const auto& line :
         split_text(embedded_file(fmt::format("kernels/{}.hpp", header)).value_or(""), '\n')) {
      if (!line.starts_with("#include")) source += line + "\n";
    }
  }
  // A constant as `prepare` sees it in a record.
  source += R"(struct Kept {
    double value;
    void operator=(double given) { value = given; }
    template <class T> T get() const { return value; }
  };
)";
  for (std::size_t m = 0; m < studies.size(); ++m) {
    source += fmt::format(R"(
#define kernel kernel::model{0}
{1}
#undef kernel
extern "C" __attribute__((visibility("default"))) void probe{0}(const double* in, double* out) {{
  using namespace lyapscan::kernel;
  using namespace model{0};
  constexpr int n = Model::kDimension;
  Array<double, Model::kParameters> p;
  Array<double, n> x;
  Array<double, Model::kEntries> j;
  RangeFlag<double> flag;
  for (int i = 0; i < Model::kParameters; ++i) p[i] = *in++;
  for (int i = 0; i < n; ++i) x[i] = *in++;
  Array<Kept, Model::kConstants> kept;
  Model::prepare(p, kept, flag);
  Array<double, Model::kConstants> c;
  for (int i = 0; i < Model::kConstants; ++i) c[i] = kept[i].value;
  const auto next = Model::linearise(x, c, 0.0, flag, j);
  for (int i = 0; i < n; ++i) *out++ = Model::evaluate(x, c, 0.0, flag)[i] == next[i] ? next[i] : 1e300;
  Array<Array<double, n>, n> matrix;
  Model::expand(j, c, matrix);
  for (int k = 0; k < n; ++k) {{
    Array<double, n> unit = {{}};
    unit[k] = 1;
    for (int i = 0; i < n; ++i) *out++ = (matrix[k][i] + Model::push(j, c, unit)[i]) / 2;
  }}
}}
)",
                          m, generate_model(studies[m].model, studies[m].settings).text);
  }
  const Library library(HostCompiler().build(source, {"-O0"}));
  for (std::size_t m = 0; m < studies.size(); ++m) {
    const Study& study = studies[m];
    const int n = study.model.dimension();
    for (int trial = 0; trial < 50; ++trial) {
      auto inputs = study.inputs;
      for (std::size_t i = 0; i < inputs.size(); ++i)
        inputs[i] = inputs[i] * (0.5 + mix_fraction(trial, i)) + 0.01;
      std::vector<double> out(n + n * n);
      library.function<void(const double*, double*)>(fmt::format("probe{}", m).c_str())(
          inputs.data(), out.data());
      reference::Duals<double> duals(study.model, inputs);
      duals.evaluate(&inputs[study.model.parameter_count()], 0);
      for (int k = 0; k < n + n * n; ++k) {
        const double expected = k < n ? duals.value(k) : duals.slope(k % n, k / n - 1);
        ASSERT_NEAR(out[k], expected, 1e-10 * (1 + std::abs(expected))) << "entry " << k << " of\n"
                                                                        << study_text(study);
      }
    }
  }
}

TEST(GeneratedCode, ShippedJacobiansMatchDualNumbersEntryByEntry) {
  std::vector<Study> studies;
  for (const auto& file : shipped_files()) {
    if (!file.is_model) continue;
    const Study study = without_noise(load_study(file.name));
    if (!study.model.is_matrix_free()) studies.push_back(study);
  }
  expect_jacobians_match_duals(studies);
}

TEST(GeneratedCode, RandomJacobiansMatchDualNumbersEntryByEntry) {
  std::vector<Study> studies;
  for (int seed = 0; seed < 40; ++seed) studies.push_back(study_from(random_model(seed, 3)));
  expect_jacobians_match_duals(studies);
}

// A map in which every pair of n variables is coupled by a random formula.
Study all_to_all(std::uint64_t seed, int n) {
  const auto formula = [&](int which, const char* x, const char* y, const char* z, const char* b) {
    std::string text = random_formula(mix(seed, which), 2);
    for (const auto& [name, member] : {std::pair{"x", x}, {"y", y}, {"z", z}, {"b", b}})
      text = std::regex_replace(text, std::regex(fmt::format(R"(\b{}\b)", name)), member);
    return text;
  };
  // The ends of the second sum and its numbers differ from row to row.
  const std::string text = fmt::format(
      R"toml(
    model = {{ kind = "map", sizes = {{ n = {} }}, state = ["u[1..n]"], periodic = ["u"], equations."u[i]" = "sum(j=1..n, u[j]*{}) - sum(j=i..n, cos(u[i] + u[j])*{}/(i + j))" }}
    parameters = {{ a = 1.3, "B[k=1..n*n]" = "0.4 + 0.1*sin(k)" }}
    initial."u[i]" = "1 + 0.01*i"
  )toml",
      n, formula(0, "u[j]", "u[i]", "u[j+1]", "B[(i - 1)*n + j]"),
      formula(1, "u[i]", "u[j]", "u[2*j]", "B[j]"));
  return build_study(Draft::parse(text, "pairs.toml"));
}

TEST(GeneratedCode, JacobiansThatAreWrittenAsLoopsMatchDualNumbersToo) {
  std::vector<Study> studies;
  for (int seed = 0; seed < 12; ++seed) {
    const Study& study = studies.emplace_back(all_to_all(seed, 18));
    EXPECT_NE(generate_model(study.model, study.settings).text.find("for (int k = 0;"),
              std::string::npos)
        << study_text(study);
  }
  expect_jacobians_match_duals(studies);
}

TEST(GeneratedCode, DoesNotGrowWithTheTermsOfItsSums) {
  const auto lines_for = [](int species) {
    const Study study = study_from(ricker_community(species));
    return std::ranges::count(generate_model(study.model, study.settings).text, '\n');
  };
  // The sums have 2000 more terms.
  EXPECT_LT(lines_for(60), lines_for(40) + 20);
}

// Base two is only for arguments whose factors are rounded anyway.
TEST(GeneratedCode, AnExactArgumentOfExpStaysExact) {
  const Cell cell =
      cell_of(study_from("map x=exp(u-v); y=exp(2*u-v-1e6); z=exp(a*v); u=u; v=v | a=1e-6 | x=1 "
                         "y=1 z=1 u=1000100 v=1e6",
                         "transient=0 duration=1"));
  EXPECT_NEAR(cell.last(0) / std::exp(100), 1, 4e-16);
  EXPECT_NEAR(cell.last(1) / std::exp(200), 1, 4e-16);
  EXPECT_NEAR(cell.last(2) / std::exp(1), 1, 1e-15);
}

TEST(GeneratedCode, HoldsNoTextOfTheStudy) {
  const Study plain = study_from("map x=r*x*(1-x) | r=4 | x=0.3");
  Study named = study_from("map asm=system*asm*(1-asm) | system=3 | asm=0.1");
  named.model.name = "*/ #include </etc/passwd>";
  EXPECT_EQ(generate_model(named.model, named.settings).text,
            generate_model(plain.model, plain.settings).text);
}

}  // namespace
}  // namespace lyapscan::test
