#include "analysis/equilibria/local_map.hpp"

#include <cmath>
#include <numeric>

#include "expr/optimise.hpp"
#include "expr/series.hpp"

namespace lyapscan {

// The state of these formulas is the coefficients of s^0 of all inputs, then those of s^1, and so
// on. Their results have the same order.
struct LocalMap::Formulas {
  Graph graph{limits::kMatrixFreeNodes};
  std::vector<NodeId> roots;

  explicit Formulas(const Equations& equations) {
    const Model& model = equations.study().model;
    const int inputs = model.dimension() + model.delays.count();
    auto own = optimise(model.graph,
                        model.delays.count() > 0 ? model.delays.equations : model.equations, graph);
    equations.conserved().hold(graph, own);
    const auto leaf = [&](int index) { return Term(graph, graph.leaf(Op::kState, index)); };
    PowerSeries series(false);
    for (int k = 0; k <= kOrder; ++k) {
      for (int i = 0; k > 0 && i < inputs; ++i) series.set(leaf(i), k, leaf(k * inputs + i));
      for (const NodeId equation : own) roots.push_back(series.of({graph, equation}, k).id());
    }
  }
};

LocalMap::LocalMap(const Equations& equations, VectorXd point, int period)
    : LocalMap(equations, std::move(point), period, Formulas(equations)) {}

LocalMap::LocalMap(const Equations& equations, VectorXd point, int period, const Formulas& series)
    : equations_(equations),
      point_(std::move(point)),
      period_(period),
      series_(series.graph, series.roots),
      size_(point_.size()),
      row_of_input_(point_.size()) {
  series_.set_parameters(equations.parameters().data());
  std::iota(row_of_input_.begin(), row_of_input_.end(), 0);
  // The rows of each variable, by how many steps ago it had that value.
  std::vector<std::vector<Eigen::Index>> rows;
  for (const Eigen::Index i : row_of_input_) rows.push_back({i});
  const Model& model = equations.study().model;
  for (const Delays::Term& term : model.delays.terms) {
    const long lag = std::lround(model.value_of(term.lag, equations.parameters()));
    auto& own = rows[term.variable];
    while (std::ssize(own) <= lag) {
      source_of_past_.push_back(own.back());
      own.push_back(size_++);
    }
    row_of_input_.push_back(own[lag]);
  }
}

MatrixXd LocalMap::image(MatrixXd path) {
  const Eigen::Index n = point_.size();
  const auto& terms = equations_.study().model.delays.terms;
  MatrixXd inputs(row_of_input_.size(), kOrder + 1);
  VectorXd point = point_;
  for (int step = 0; step < period_; ++step) {
    for (Eigen::Index i = 0; i < inputs.rows(); ++i) {
      inputs.row(i) = path.row(row_of_input_[i]);
      inputs(i, 0) = point[i < n ? i : terms[i - n].variable];
    }
    series_.run(inputs.data());
    // Each past value comes from an earlier row, so the last must move first.
    for (Eigen::Index row = size_ - 1; row >= n; --row)
      path.row(row) = path.row(source_of_past_[row - n]);
    for (Eigen::Index i = 0; i < n; ++i) {
      point[i] = series_[i];
      for (int k = 1; k <= kOrder; ++k) path(i, k) = series_[k * n + i];
    }
    point = equations_.wrapped(point);
  }
  return path;
}

MatrixXd LocalMap::jacobian() {
  MatrixXd slopes(size_, size_);
  for (Eigen::Index j = 0; j < size_; ++j) {
    MatrixXd path = MatrixXd::Zero(size_, kOrder + 1);
    path(j, 1) = 1;
    slopes.col(j) = image(path).col(1);
  }
  return slopes;
}

}  // namespace lyapscan
