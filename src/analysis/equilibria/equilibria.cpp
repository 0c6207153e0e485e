#include "analysis/equilibria/equilibria.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/equilibria/roots.hpp"
#include "base/waiting.hpp"

namespace lyapscan {

const Strings& equilibrium_type_names() {
  static const Strings names = {"absent",          "stable_node", "stable_spiral", "unstable_node",
                                "unstable_spiral", "saddle",      "non_hyperbolic"};
  return names;
}

double growth_rate(Complex eigenvalue, bool flow) {
  return flow ? eigenvalue.real() : std::log(std::norm(eigenvalue)) / 2;
}

namespace {

// A term such as max(0, f) can have its kink just where a population is 0. Only the slope on the
// side of positive populations says whether that population can invade.
VectorXd on_the_living_side(const Model& model, VectorXd state) {
  constexpr double kBarelyAlive = 1e-100;
  if (!model.has_kinks) return state;
  for (int i = 0; i < model.dimension(); ++i) {
    if (model.positive[i] && state[i] == 0) state[i] = kBarelyAlive;
  }
  return state;
}

}  // namespace

std::optional<Equilibrium> describe_equilibrium(Equations& equations, const VectorXd& state,
                                                int period) {
  using enum EquilibriumType;
  VectorXd value;
  MatrixXd jacobian;
  const VectorXd inside = on_the_living_side(equations.study().model, state);
  equations.apply(inside, period, value, jacobian);
  if (!value.allFinite() || !jacobian.allFinite()) return std::nullopt;
  const bool flow = equations.flow();
  const int n = equations.dimension();
  auto values = equations.conserved().eigenvalues_of(jacobian.cols() == n ? std::move(jacobian)
                                                                          : jacobian.leftCols(n));
  const bool has_delay = equations.characteristic.has_value();
  const std::size_t free_variables = values.size();
  if (auto& characteristic = equations.characteristic) {
    characteristic->linearise(inside, equations.parameters());
    values = equations.without_conserved(characteristic->leading());
    if (values.empty()) return std::nullopt;
  }
  sort_by_growth(values, flow);

  // A degenerate equilibrium is located only to about the square root of the rounding error.
  constexpr double kNeutral = 1e-8;
  double scale = flow && n > 1 ? 0 : 1;
  // A delay gives infinitely many roots, of which almost all decay. The type comes from as many of
  // the leading ones as there are variables, so a short delay does not change it.
  const auto deciding = std::span(values).first(std::min(values.size(), free_variables));
  for (const Complex each : deciding)
    scale = flow ? std::max(scale, std::abs(each.real()) + std::abs(each.imag())) : scale;
  int growing = 0;
  bool neutral = false;
  bool turning = false;
  for (const Complex each : deciding) {
    const double rate = growth_rate(each, flow);
    growing += rate > 0 ? 1 : 0;
    neutral = neutral || std::abs(rate) <= kNeutral * scale;
    const bool counts = !has_delay || each == deciding[0];  // some lower root nearly always turns
    turning = turning || (counts && std::abs(each.imag()) > 10 * kNeutral * std::abs(each.real()));
  }
  const auto type = neutral                           ? kNonHyperbolic
                    : growing == 0                    ? (turning ? kStableSpiral : kStableNode)
                    : growing == std::ssize(deciding) ? (turning ? kUnstableSpiral : kUnstableNode)
                                                      : kSaddle;
  return Equilibrium{state, std::move(values), type};
}

Equilibria find_equilibria(const Study& study) {
  constexpr int kStarts = 60'000;  // over all faces and variables
  constexpr std::ptrdiff_t kMostDegenerate = 8;
  Waiting waiting("searching for equilibria");
  Equations equations(study);
  RootFinder finder(equations);
  Equilibria result = {{}, equations.conserved().notes(study.model.state)};
  if (!finder.lists_every_face()) {
    result.notes.emplace_back(
        "too many combinations of missing species: only those with none, one, all but one or all "
        "missing were searched");
  }
  const auto faces = finder.faces();
  const int starts =
      std::clamp(kStarts / static_cast<int>(faces.size()) / equations.dimension(), 24, 4000);
  double searched = 0;
  for (const Face face : faces) {
    waiting.set_done(searched++ / static_cast<double>(faces.size()));
    std::ptrdiff_t degenerate = 0;
    for (const auto& root : finder.search(face, 1, starts)) {
      const auto known = [&](const Equilibrium& other) { return finder.same(other.state, root); };
      if (!finder.admits(root, face) ||
          std::any_of(result.found.begin(), result.found.end(), known))
        continue;
      const auto equilibrium = describe_equilibrium(equations, root);
      if (!equilibrium ||
          (equilibrium->type == EquilibriumType::kNonHyperbolic && ++degenerate > kMostDegenerate))
        continue;
      result.found.push_back(*equilibrium);
    }
    if (degenerate > kMostDegenerate) {
      result.notes.emplace_back(
          "many non-hyperbolic equilibria, probably a whole curve of them: only a few are listed");
    }
  }
  std::sort(result.found.begin(), result.found.end(),
            [](const Equilibrium& a, const Equilibrium& b) {
              return std::lexicographical_compare(
                  a.state.begin(), a.state.end(), b.state.begin(), b.state.end(),
                  [](double x, double y) { return static_cast<float>(x) < static_cast<float>(y); });
            });
  return result;
}

int controllability_rank(const Study& study, const VectorXd& state, int parameter) {
  // In units of each variable's size, for a change of the parameter by its own size.
  constexpr double kNegligible = 1e-9;
  Equations equations(study, {parameter}, Conserved());
  const int n = equations.dimension();
  VectorXd value;
  MatrixXd jacobian;
  equations.apply(state, 1, value, jacobian);
  const VectorXd units =
      (state.array() != 0).select(state.cwiseAbs(), RootFinder(equations).typical());
  const MatrixXd a = units.cwiseInverse().asDiagonal() * jacobian.leftCols(n) * units.asDiagonal();
  VectorXd next = jacobian.col(n).cwiseQuotient(units) *
                  (study.inputs[parameter] != 0 ? std::abs(study.inputs[parameter]) : 1);
  std::vector<VectorXd> basis;
  while (std::ssize(basis) < n) {
    for (const auto& known : basis) next -= known.dot(next) * known;
    if (!(next.norm() > kNegligible * (study.model.flow ? a.norm() : 1))) break;
    basis.emplace_back(next.normalized());
    next = a.lazyProduct(basis.back());
  }
  return static_cast<int>(basis.size());
}

}  // namespace lyapscan
