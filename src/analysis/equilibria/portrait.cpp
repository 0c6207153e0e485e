#include "analysis/equilibria/portrait.hpp"

#include <algorithm>

#include "scan/job.hpp"

namespace lyapscan {
namespace {

std::pair<VectorXd, VectorXd> bounds_of(const std::vector<VectorXd>& points) {
  VectorXd low = points.at(0);
  VectorXd high = low;
  for (const auto& point : points) {
    low = low.cwiseMin(point);
    high = high.cwiseMax(point);
  }
  return {low, high};
}

Dimension view_axis(const char* name, double low, double high, bool positive) {
  constexpr int kPoints = 200;
  const double margin = high > low ? 0.06 * (high - low) : high != 0 ? std::abs(high) / 2 : 1;
  low = positive ? std::max(low - margin, 0.0) : low - margin;
  Dimension axis = {name, {}};
  for (int i = 0; i < kPoints; ++i)
    axis.values.push_back(std::lerp(low, high + margin, i / (kPoints - 1.0)));
  return axis;
}

void add_nullclines(ResultWriter& file, const Study& study, const std::vector<VectorXd>& shown) {
  const auto [low, high] = bounds_of(shown);
  const Dimension across = view_axis("portrait_x", low[0], high[0], study.model.positive[0]);
  const Dimension up = view_axis("portrait_y", low[1], high[1], study.model.positive[1]);
  Equations equations(study, {}, Conserved());
  std::vector<double> values(2 * across.size() * up.size());
  VectorXd change;
  MatrixXd jacobian;
  for (std::size_t k = 0; k < values.size() / 2; ++k) {
    equations.residual(
        Eigen::Vector2d(across.values[k % across.size()], up.values[k / across.size()]), 0, 1,
        change, jacobian);
    values[k] = change[0];
    values[values.size() / 2 + k] = change[1];
  }
  file.add(across);
  file.add(up);
  file.add_whole({"nullcline",
                  "zero where the variable does not change, apart from where it is absent",
                  0,
                  {"state", up.name, across.name}},
                 values);
}

// The grid covers the points `shown` and the equilibria near them; with no points, all equilibria.
void add_equilibria(ResultWriter& file, const Study& study,
                    const std::vector<Equilibrium>& equilibria, std::vector<VectorXd> shown) {
  std::vector<double> states, types, real, imaginary;
  for (const auto& equilibrium : equilibria) {
    states.insert(states.end(), equilibrium.state.begin(), equilibrium.state.end());
    types.push_back(static_cast<int>(equilibrium.type));
    for (const Complex value : eigenvalues_in_file(equilibrium, study.model)) {
      real.push_back(value.real());
      imaginary.push_back(value.imag());
    }
  }
  file.add(Dimension::counting("equilibrium", equilibria.size()));
  file.add_whole({"equilibrium_state", "coordinates", 0, {"equilibrium", "state"}}, states);
  file.add_whole(
      {"equilibrium_type", "type", 0, {"equilibrium"}, Storage::kByte, equilibrium_type_names()},
      types);
  file.add_whole(
      {"eigenvalue_real", "real part of each eigenvalue", 0, {"equilibrium", "exponent"}}, real);
  file.add_whole(
      {"eigenvalue_imag", "imaginary part of each eigenvalue", 0, {"equilibrium", "exponent"}},
      imaginary);
  if (study.model.dimension() != 2) return;

  std::erase_if(shown, [](const VectorXd& point) { return !point.allFinite(); });
  const auto [low, high] =
      bounds_of(shown.empty() ? std::vector<VectorXd>{VectorXd::Zero(2)} : shown);
  const VectorXd reach = shown.empty() ? VectorXd::Constant(2, INFINITY)
                                       : (high - low).cwiseMax(high.cwiseAbs()).eval();
  if (shown.empty()) shown.emplace_back(Eigen::Vector2d(study.initial(0), study.initial(1)));
  for (const auto& equilibrium : equilibria) {
    if (((equilibrium.state - (low + high) / 2).cwiseAbs().array() <= reach.array()).all())
      shown.push_back(equilibrium.state);
  }
  add_nullclines(file, study, shown);
}

}  // namespace

std::size_t listed_roots(const Model& model) {
  return model.state.size() + (model.delays.count() > 0 ? CharacteristicRoots::kFurtherRoots : 0);
}

std::vector<Complex> eigenvalues_in_file(const Equilibrium& equilibrium, const Model& model) {
  auto values = equilibrium.eigenvalues;
  values.resize(listed_roots(model), {NAN, NAN});
  return values;
}

void add_portrait(ResultWriter& file, const Orbits& orbits) {
  constexpr int kMostVariables = 8;  // beyond, the search would take longer than the orbits
  const Study& study = orbits.study();
  const ResultRows rows = rows_of(study.model);
  if (study.model.forced() || study.model.is_matrix_free() || rows.n > kMostVariables) return;
  std::vector<VectorXd> shown;
  for (std::size_t start = 0; start < orbits.results().columns(); ++start) {
    for (int row = rows.orbit; row < orbits.results().rows() && rows.n == 2; row += 2) {
      shown.emplace_back(
          Eigen::Vector2d(orbits.results()(row, start), orbits.results()(row + 1, start)));
    }
  }
  add_equilibria(file, study, find_equilibria(study).found, std::move(shown));
}

void write_equilibria(const Path& path, bool replace, const Study& study,
                      const std::vector<Equilibrium>& equilibria) {
  StagedFile staged(path);
  const Schema schema = {{},
                         {Dimension::counting("exponent", listed_roots(study.model)),
                          {"state", {}, study.model.state}},
                         {}};
  auto file = ResultFile::create(staged.draft(), path, schema, {});
  describe_result(file, "equilibria", study);
  add_equilibria(file, study, equilibria, {});
  file.set("complete", 1);
  file.close();
  staged.publish(replace);
}

}  // namespace lyapscan
