#include "expr/series.hpp"

#include "expr/derivative.hpp"
#include "expr/optimise.hpp"
#include "expr/tape.hpp"
#include "tests/support/random_models.hpp"

namespace lyapscan::test {
namespace {

TEST(PowerSeries, CoefficientsAreTheDerivativesAlongALine) {
  for_all(150, [](std::uint64_t seed, bool symmetric) {
    const Study study = study_from(random_model(seed, 2));
    Graph graph;
    std::vector derivative = {optimise(study.model.graph, study.model.equations, graph)[0]};
    const Term f(graph, derivative[0]);
    PowerSeries series(symmetric);
    Replacements rates;
    std::vector<double> point;
    for (int i = 0; i < 3; ++i) {
      const Term variable(graph, graph.leaf(Op::kState, i));
      rates[variable.id()] = graph.constant(any_between(-1, 1));
      series.set(variable, 1, {graph, rates[variable.id()]});
      point.push_back(any_between(0.2, 1.5));
    }
    double factorial = 1;
    for (int k = 1; k <= 4; ++k) {
      derivative = differentiate_along(graph, derivative, rates);
      factorial *= k;
      Tape tape(graph, std::array{derivative[0], series.of(f, k).id()});
      tape.set_parameters(study.inputs.data());
      tape.run(point.data());
      RC_ASSERT(std::abs(tape[0] / factorial - tape[1]) <= 1e-8 * (1 + std::abs(tape[1])));
    }
  });
}

}  // namespace
}  // namespace lyapscan::test
