#include "analysis/cycles/seeds.hpp"

#include <numbers>

#include "analysis/cycles/collocation.hpp"
#include "base/random.hpp"
#include "study/axis_shares.hpp"

namespace lyapscan::cycles {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;

// A cycle that is constant at one state, on an even mesh.
Cycle resting_at(VectorField& field, const std::vector<double>& parameters, const VectorXd& state,
                 int pieces, double time) {
  Cycle cycle = {field.n, field.populations(state), {}, {}, VectorXd::Zero(field.n), {}};
  for (int j = 0; j <= pieces; ++j) cycle.mesh.push_back(1.0 * j / pieces);
  cycle.u.resize(cycle.time_index() + 1 + field.axes);
  cycle.u.head(cycle.time_index()) =
      field.coordinates(state, cycle.logarithmic).replicate(cycle.nodes(), 1);
  cycle.u[cycle.time_index()] = std::log(time);
  for (int a = 0; a < field.axes; ++a)
    cycle.u[cycle.time_index() + 1 + a] = share_of(field.study.axes[a], parameters[a]);
  cycle.fit_weights(field);
  field.enter(cycle.shares(), cycle.logarithmic);
  return cycle;
}

// A step from a singular point along a direction, as small as Newton's method allows.
std::optional<Track> branch_off(VectorField& field, const Cycle& cycle, VectorXd direction,
                                int axis) {
  direction /= cycle.norm(direction);
  // Too near, the equations are still singular, and too far, the guess is poor.
  for (const double distance : {2e-3, 1e-2, 3e-4}) {
    Track guess = {cycle, direction};
    guess.cycle.u += distance * direction;
    if (auto track = Tracer(field, axis).refine(guess)) return track;
  }
  return std::nullopt;
}

// An orbit, one collocation piece at a time.
class Integrator {
 public:
  /// `piece` rests at the start, with one piece and the time 1.
  Integrator(VectorField& field, Cycle piece) : field_(field), piece_(std::move(piece)) {
    nodes_.assign(piece_.u.data(), piece_.u.data() + field.n);
  }

  [[nodiscard]] double now() const { return times_.back(); }
  [[nodiscard]] VectorXd state() const {
    return Eigen::Map<const VectorXd>(&nodes_[nodes_.size() - field_.n], field_.n);
  }

  bool step(double until) {
    constexpr double kBend = 1e-4;  // the fourth difference of the nodes, in units of size
    constexpr std::size_t kMostPieces = 20'000;
    constexpr double kShortest = 1e-13;  // of the time so far, whose rounding it then nears
    for (; step_ > kShortest * now() + 1e-300 && times_.size() < kMostPieces; step_ /= 3) {
      const double end = now() + 1.3 * step_ < until ? now() + step_ : until;
      if (!solve(end)) continue;
      VectorXd fourth(field_.n);
      piece_.combine(piece_.u, 0, kFourthDifference, fourth.data());
      const double bend = fourth.cwiseProduct(piece_.weights).norm() / kBend;
      if (bend > 4) continue;
      step_ = (end - now()) * std::min(std::pow(bend, -0.25), 2.0);
      times_.push_back(end);
      nodes_.insert(nodes_.end(), &piece_.u[field_.n], &piece_.u[piece_.time_index()]);
      return true;
    }
    return false;
  }

  /// The orbit so far, taken for a cycle.
  [[nodiscard]] Cycle closed() const {
    Cycle cycle = piece_;
    cycle.mesh = times_;
    for (double& s : cycle.mesh) s /= now();
    cycle.u.resize(cycle.time_index() + 1 + field_.axes);
    cycle.u << Eigen::Map<const VectorXd>(nodes_.data(), cycle.time_index()), std::log(now()),
        piece_.u.tail(field_.axes);
    for (int i = 0; i < field_.n; ++i) {
      if (field_.wraps()[i] > 0)
        cycle.turns[i] = std::round((state()[i] - nodes_[i]) / field_.wraps()[i]);
    }
    cycle.fit_weights(field_);
    return cycle;
  }

 private:
  bool solve(double end) {
    constexpr double kConverged = 1e-7;  // the next step would be about its square
    const int n = field_.n, inner = kDegree * n, residual = inner + n + 1 + field_.axes;
    piece_.mesh = {now(), end};
    piece_.u.head(inner + n) = state().replicate(kDegree + 1, 1);
    RowMatrix system(inner, residual + 1);
    for (int iteration = 0; iteration < 8; ++iteration) {
      linearise_piece(field_, piece_, 0, system, 0, inner + n);
      VectorXd change = system.col(residual);
      MatrixXd matrix = system.middleCols(n, inner);
      solve_in_place(matrix, change);
      piece_.u.segment(n, inner) += change;
      if (change.cwiseProduct(piece_.weights.replicate(kDegree, 1)).norm() < kConverged)
        return true;
    }
    return false;
  }

  VectorField& field_;
  Cycle piece_;
  std::vector<double> times_ = {0}, nodes_;
  double step_ = 1e-6;  // a safe start; it can double with each step
};

std::optional<Track> refined(VectorField& field, const Cycle& cycle, int axis) {
  const Track guess = {cycle, VectorXd::Unit(cycle.u.size(), cycle.time_index() + 1 + axis)};
  return Tracer(field, axis).refine(guess, axis);
}

}  // namespace

std::optional<Track> from_hopf(VectorField& field, const Vertex& hopf, double frequency, int axis) {
  const Cycle cycle = resting_at(field, hopf.parameters, hopf.state, 24, kTurn / frequency);
  field.evaluate(cycle.u.data(), 0);
  const VectorXcd mode = eigenvector(field.jacobian.leftCols(field.n), {0, frequency});
  VectorXd direction = VectorXd::Zero(cycle.u.size());
  for (int node = 0; node < cycle.nodes(); ++node)
    direction.segment(node * field.n, field.n) =
        (mode * std::polar(1.0, kTurn * cycle.phase_of(node))).real();
  return branch_off(field, cycle, direction, axis);
}

// On the doubled cycle Newton's equations are singular, so their solution for any right-hand side
// is the eigenfunction that changes sign with each lap.
std::optional<Track> from_flip(VectorField& field, const Track& flip, int axis) {
  field.enter(flip.cycle.shares(), flip.cycle.logarithmic);
  const Cycle twice = flip.cycle.doubled(offset_of(flip.cycle, field));
  VectorXd offset = offset_of(twice, field);
  for (int i = 0; i < field.n; ++i) offset[i] += (0.5 + mix_fraction(0, i)) / twice.weights[i];
  std::vector<VectorXd> borders;
  for (int a = 0; a < field.axes; ++a)
    borders.emplace_back(VectorXd::Unit(twice.u.size(), twice.time_index() + 1 + a));
  const VectorXd response = solve_cycle(field, twice, offset, borders).col(0);
  const int lap = flip.cycle.time_index() - field.n;
  const VectorXd half = response.head(lap) - response.segment(lap, lap);
  VectorXd direction(twice.u.size());
  direction << half, -half, half.head(field.n), VectorXd::Zero(1 + field.axes);
  return branch_off(field, twice, direction, axis);
}

std::optional<Track> from_scan(VectorField& field, const ScannedCycle& scanned, int axis) {
  Cycle piece = resting_at(field, scanned.parameters, scanned.state, 1, 1);
  for (int i = 0; i < field.n; ++i) {
    if (has_variable(piece.logarithmic, i)) piece.weights[i] = 1;
    if (!has_variable(piece.logarithmic, i) && scanned.range[i] > 0)
      piece.weights[i] = std::min(1 / scanned.range[i], piece.weights[i]);
  }
  Integrator orbit(field, piece);
  while (orbit.now() < scanned.time) {
    if (!orbit.step(scanned.time)) return std::nullopt;
  }
  Cycle cycle = orbit.closed();
  if (field.study.model.forced()) {
    cycle.forcing_cycles = scanned.period;
    // A ratio of small whole numbers, but for rounding.
    constexpr double kDenominator = 720720;
    cycle.forcing_multiple =
        std::round(kDenominator * scanned.time / field.forcing_period(cycle.shares())) /
        kDenominator;
  }
  return refined(field, cycle, axis);
}

std::optional<Track> through_start(VectorField& field) {
  constexpr int kMostReturns = 16;
  constexpr double kClose = 1e-2;      // of the farthest that it has been
  constexpr double kLeastSize = 1e-2;  // a smaller orbit is taken for an equilibrium
  const Study& study = field.study;
  const double value = study.inputs[study.axes[0].input], share = share_of(study.axes[0], value);
  if (study.model.forced() || !(share >= 0 && share <= 1)) return std::nullopt;
  const Eigen::Map<const VectorXd> state(&study.inputs[study.model.parameter_count()], field.n);
  const Cycle piece = resting_at(field, {value}, state, 1, 1);
  Integrator orbit(field, piece);
  const VectorXd start = orbit.state();
  field.evaluate(start.data(), 0);
  const VectorXd velocity = field.rate.cwiseProduct(piece.weights);
  const double end = study.settings.duration;
  double farthest = 0, ahead = 0;
  for (int returns = 0; returns < kMostReturns && orbit.now() < end && orbit.step(end);) {
    const VectorXd gap = (orbit.state() - start).cwiseProduct(piece.weights);
    farthest = std::max(farthest, gap.norm());
    if (!(std::exchange(ahead, gap.dot(velocity)) < 0 && ahead >= 0)) continue;
    ++returns;
    if ((gap - ahead * velocity / velocity.squaredNorm()).norm() < kClose * farthest &&
        farthest > kLeastSize) {
      Integrator lap(field, piece);
      const double time = orbit.now() - ahead / velocity.squaredNorm();
      while (lap.now() < time && lap.step(time)) continue;
      return lap.now() > 0 ? refined(field, lap.closed(), 0) : std::nullopt;
    }
  }
  return std::nullopt;
}

}  // namespace lyapscan::cycles
