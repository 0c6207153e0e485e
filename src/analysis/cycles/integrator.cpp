#include "analysis/cycles/integrator.hpp"

#include "analysis/cycles/collocation.hpp"
#include "study/axis_shares.hpp"

namespace lyapscan::cycles {

Cycle resting_at(VectorField& field, const std::vector<double>& parameters, const VectorXd& state,
                 int pieces, double time) {
  Cycle cycle = {field.n, field.populations(state), {}, {}, VectorXd::Zero(field.n), {}};
  cycle.absent = field.absent(state);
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

Integrator::Integrator(VectorField& field, Cycle piece) : field_(field), piece_(std::move(piece)) {
  nodes_.assign(piece_.u.data(), piece_.u.data() + field.n);
  field.enter(piece_.shares(), piece_.logarithmic);
}

VectorXd Integrator::state() const {
  return Eigen::Map<const VectorXd>(&nodes_[nodes_.size() - field_.n], field_.n);
}

bool Integrator::step(double until) {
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

bool Integrator::run(double until) {
  while (now() < until) {
    if (!step(until)) return false;
  }
  return true;
}

bool Integrator::run_period(const Calendar& calendar) {
  constexpr double kNoTime = 1e-9;  // of the period, as between impulses that fire together
  if (!calendar.is_in_order()) return false;
  for (const Segment& segment : calendar.segments()) {
    if (segment.event != kNoEvent) {
      field_.evaluate(state().data(), now(), segment.event);
      add_straight_piece(field_.rate);
    } else if (segment.length < kNoTime) {
      add_straight_piece(VectorXd::Zero(field_.n));
    } else if (!run(calendar.period() * (periods_ + segment.start + segment.length))) {
      return false;
    }
    segment_ends_.push_back(static_cast<int>(times_.size()) - 1);
  }
  ++periods_;
  return state().allFinite();
}

// Extends the recorded orbit by a straight line from its last state to that state plus `change`.
// No time passes along this line.
void Integrator::add_straight_piece(const VectorXd& change) {
  const VectorXd before = state();
  for (int k = 1; k <= kDegree; ++k) {
    const VectorXd node = before + change * k / kDegree;
    nodes_.insert(nodes_.end(), node.begin(), node.end());
  }
  times_.push_back(now());
}

Cycle Integrator::closed() const {
  Cycle cycle = piece_;
  cycle.mesh = times_;
  for (double& s : cycle.mesh) s /= now();
  cycle.forcing_cycles = periods_;
  if (std::ssize(segment_ends_) > periods_) {
    cycle.segments = static_cast<int>(segment_ends_.size());
    for (int segment = 0, first = 0; segment < cycle.segments; first = segment_ends_[segment++]) {
      const int end = segment_ends_[segment];
      const double span = times_[end] - times_[first];
      for (int j = first + 1; j <= end; ++j)
        cycle.mesh[j] =
            (segment + (span > 0 ? (times_[j] - times_[first]) / span : 1)) / cycle.segments;
    }
  }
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

bool Integrator::solve(double end) {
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
    if (change.cwiseProduct(piece_.weights.replicate(kDegree, 1)).norm() < kConverged) return true;
  }
  return false;
}

}  // namespace lyapscan::cycles
