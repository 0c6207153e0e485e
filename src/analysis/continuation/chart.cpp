#include "analysis/continuation/chart.hpp"

#include <algorithm>

#include "study/axis_shares.hpp"

namespace lyapscan {
namespace {

std::vector<int> inputs_of_axes(const Study& study) {
  std::vector<int> inputs;
  for (const auto& axis : study.axes) inputs.push_back(axis.input);
  return inputs;
}

}  // namespace

Chart::Chart(const Study& study, const Conserved& conserved)
    : equations(study, inputs_of_axes(study), conserved),
      finder(equations),
      n(equations.dimension()),
      study_(study),
      units_(finder.typical()),
      inputs_(study.inputs) {}

void Chart::fit_units(const std::vector<VectorXd>& states) {
  constexpr double kZero = 1e-9;  // of the typical size: what Newton's method leaves of a zero
  latest_roots_.clear();
  for (int i = 0; i < n; ++i) {
    std::vector<double> sizes;
    for (const auto& state : states) {
      if (std::abs(state[i]) > kZero * finder.typical()[i]) sizes.push_back(std::abs(state[i]));
    }
    std::sort(sizes.begin(), sizes.end());
    if (!sizes.empty() && study_.model.periods[i] == kNoNode) units_[i] = sizes[sizes.size() / 2];
  }
}

Face Chart::face_of(const VectorXd& state) const {
  Face face = 0;
  for (int i = 0; i < n; ++i) face |= Face{state[i] == 0} << i;
  return face & equations.separable();
}

VectorXd Chart::enter(const VectorXd& u, Face face) {
  for (int a = 0; a < std::ssize(study_.axes); ++a) {
    const Axis& axis = study_.axes[a];
    inputs_[axis.input] = value_on(axis, u[n + a]);
  }
  equations.set_parameters(inputs_);
  VectorXd x(n);
  for (int i = 0; i < n; ++i) x[i] = is_absent(face, i) ? 0 : units_[i] * std::sinh(u[i]);
  return x;
}

VectorXd Chart::point(const VectorXd& state, const std::vector<double>& parameters) const {
  VectorXd u(n + parameters.size());
  for (int i = 0; i < n; ++i) u[i] = std::asinh(state[i] / units_[i]);
  for (int a = 0; a < std::ssize(parameters); ++a)
    u[n + a] = share_of(study_.axes[a], parameters[a]);
  return u;
}

Vertex Chart::vertex(VectorXd u, Face face) {
  // Errors of Newton's method, which would show in an axis's end or a variable that is zero.
  constexpr double kAtEdge = 1e-11, kZero = 1e-10;
  for (Eigen::Index a = n; a < u.size(); ++a)
    u[a] = u[a] < kAtEdge ? 0 : u[a] > 1 - kAtEdge ? 1 : u[a];
  Vertex vertex = {{}, equations.wrapped(enter(u, face))};
  for (int i = 0; i < n; ++i) vertex.state[i] = std::abs(u[i]) < kZero ? 0 : vertex.state[i];
  for (const auto& axis : study_.axes) vertex.parameters.push_back(inputs_[axis.input]);
  return vertex;
}

void Chart::residual(const VectorXd& u, Face face, int period, VectorXd& value,
                     MatrixXd& jacobian) {
  equations.residual(enter(u, face), face, period, value, jacobian);
  for (int i = 0; i < n; ++i) {
    if (is_absent(face, i)) {
      value[i] = u[i];
    } else {
      jacobian.col(i) *= units_[i] * std::cosh(u[i]);
    }
  }
  for (int a = 0; a < std::ssize(study_.axes); ++a) {
    const Axis& axis = study_.axes[a];
    jacobian.col(n + a) *= stretch_of(axis, inputs_[axis.input]);
  }
}

std::vector<Complex> Chart::spectrum(const VectorXd& u, Face face, int period) {
  constexpr std::size_t kRemembered = 64;  // outlasts one bisection
  const VectorXd x = enter(u, face);
  if (!equations.characteristic) return equations.spectrum(x, period);
  for (const Known& known : latest_roots_) {
    if (known.face == face && known.u == u) return known.roots;
  }
  if (latest_roots_.size() == kRemembered) latest_roots_.pop_back();
  return latest_roots_.emplace_front(Known{u, face, equations.spectrum(x)}).roots;
}

bool Chart::contains(const VectorXd& u, Face face, double slack) {
  constexpr double kRounding = 1e-12;
  for (Eigen::Index i = 0; i < u.size(); ++i) {
    const bool bounded_below = i >= n || study_.model.positive[i];
    if ((bounded_below && u[i] < -slack - kRounding) || (i >= n && u[i] > 1 + slack + kRounding))
      return false;
  }
  if (slack > 0) return true;
  const VectorXd x = enter(u, face);
  return finder.in_box(equations.wrapped(x)) && equations.can_follow_roots(x);
}

bool Chart::runs_away(const VectorXd& u, const VectorXd& previous) const {
  // The state is ten thousand units, and e times as much would hardly move the parameters.
  constexpr double kFar = 10, kStill = 1e-4;
  const VectorXd step = u - previous;
  for (int i = 0; i < n; ++i) {
    if (std::abs(u[i]) > kFar &&
        step.tail(u.size() - n).norm() < kStill * (u[i] > 0 ? step[i] : -step[i]))
      return true;
  }
  return false;
}

std::string Chart::end_note(const VectorXd& last, const VectorXd& beyond, Face face) {
  constexpr double kLarge = 5;  // a state of about 75 units
  if (!equations.can_follow_roots(enter(beyond, face))) {
    return fmt::format("was left at {}, where a delay spans too many of the model's time scales",
                       describe(last, face));
  }
  Eigen::Index i = 0;
  last.head(n).cwiseAbs().maxCoeff(&i);
  const bool leaves_box = !study_.search[i] &&
                          !finder.in_box(equations.wrapped(enter(beyond, face))) &&
                          std::abs(last[i]) > kLarge;
  if (!runs_away(beyond, last) && !leaves_box) return "";
  const Vertex at = vertex(last, face);
  Strings place;
  for (std::size_t a = 0; a < at.parameters.size(); ++a) {
    // To the digits that have settled.
    const Axis& axis = study_.axes[a];
    const double digit =
        std::pow(10, std::floor(std::log10(std::abs(stretch_of(axis, at.parameters[a])))) - 3);
    place.push_back(
        fmt::format("{} = {:.8g}", axis.name, std::round(at.parameters[a] / digit) * digit + 0.0));
  }
  return fmt::format("leaves for infinity in {} near {}", study_.model.state[i], join(place));
}

bool Chart::keeps_period(const VectorXd& u, const VectorXd& previous, Face face, int period) {
  // Closer than this to the shorter cycle, rounding decides which of the two Newton's method finds.
  constexpr double kMerged = 1e-4;
  if (period % 2 != 0) return true;
  const auto split = [&](const VectorXd& at) -> VectorXd {
    const VectorXd x = enter(at, face);
    return equations.centred(equations.image(x, period / 2) - x).cwiseQuotient(units_);
  };
  // An angle's split also changes sign at half a turn.
  constexpr double kApart = 0.1;
  return split(u).dot(split(previous).normalized()) > kMerged || split(u).norm() > kApart;
}

std::vector<VectorXd> Chart::phases(const VectorXd& u, Face face, int period) {
  std::vector<VectorXd> all = {u};
  Vertex at = vertex(u, face);
  at.state = enter(u, face);  // with its smallest values
  for (int k = 1; k < period; ++k) {
    at.state = equations.image(at.state);
    all.push_back(point(at.state, at.parameters));
  }
  return all;
}

VectorXd Chart::best_phase(const VectorXd& u, Face face, int period) {
  return std::ranges::max(phases(u, face, period), {}, [&](const VectorXd& at) {
    double least = INFINITY;
    for (int i = 0; i < n; ++i) {
      if (equations.is_present_species(face, i)) least = std::min(least, std::abs(at[i]));
    }
    return least;
  });
}

std::optional<int> Chart::invader_at(const VectorXd& u, Face face, int period) {
  // The error of a growth rate at a crossing, relative to the Jacobian and where that is zero.
  constexpr double kRelative = 1e-6, kAbsolute = 1e-9;
  const VectorXd x = enter(u, face);
  const MatrixXd jacobian = equations.jacobian(x, period);
  const double steady = equations.flow() ? 0 : 1;
  for (int i = n - 1; i >= 0; --i) {
    if (is_absent(face, i) &&
        std::abs(jacobian(i, i) - steady) < kRelative * jacobian.norm() + kAbsolute)
      return i;
  }
  return std::nullopt;
}

BifurcationPoint Chart::with_range(BifurcationPoint located) {
  if (located.period == 1) return located;
  Vertex& at = located.at;
  VectorXd x = enter(point(at.state, at.parameters), located.face);
  at.lowest = at.highest = x;
  for (int k = 1; k < located.period; ++k) {
    x = equations.image(x);
    at.lowest = at.lowest.cwiseMin(x);
    at.highest = at.highest.cwiseMax(x);
  }
  return located;
}

std::string Chart::describe(const VectorXd& u, Face face) {
  const Vertex at = vertex(u, face);
  Strings state;
  for (int i = 0; i < n; ++i)
    state.push_back(fmt::format("{} = {:.6g}", study_.model.state[i], at.state[i]));
  return fmt::format("{} ({})", parameters_text(study_, at), join(state));
}

}  // namespace lyapscan
