#include "analysis/cycles/shape.hpp"

#include <algorithm>

#include "study/axis_shares.hpp"

namespace lyapscan::cycles {
namespace {

// Where `sign` times variable i is greatest.
double phase_of_maximum(const Cycle& cycle, int i, double sign) {
  Eigen::Index node = 0;
  (sign * cycle.values(cycle.u).row(i)).maxCoeff(&node);
  const int last = cycle.nodes() - 1;
  const auto height = [&](double s) { return sign * cycle.at(cycle.u, s)[i]; };
  double best = cycle.phase_of(static_cast<int>(node));
  // The first and last nodes are one point, so both sides are searched.
  for (const int from : {static_cast<int>(node + last - 1) % last, static_cast<int>(node) % last}) {
    double low = cycle.phase_of(from), high = cycle.phase_of(from + 1);
    for (int turn = 0; turn < 24; ++turn) {
      const double third = (high - low) / 3;
      height(low + third) < height(high - third) ? low += third : high -= third;
    }
    if (height(low) > height(best)) best = low;
  }
  return best;
}

}  // namespace

Vertex vertex_of(const VectorField& field, const Cycle& cycle) {
  Vertex vertex;
  for (int a = 0; a < field.axes; ++a) {
    constexpr double kAtEdge = 1e-12;  // the rounding of a share that is at the end of its axis
    const double share = cycle.shares()[a];
    vertex.parameters.push_back(value_on(field.study.axes[a], share < kAtEdge       ? 0
                                                              : share > 1 - kAtEdge ? 1
                                                                                    : share));
  }
  const double shown = cycle.forcing_cycles > 0
                           ? 0
                           : phase_of_maximum(cycle, field.study.settings.spike_variable, 1);
  vertex.state = field.state(cycle.at(cycle.u, shown), cycle.logarithmic);
  vertex.cycle_time = cycle.time();
  for (const double sign : {-1, 1}) {
    VectorXd ends(cycle.n);
    for (int i = 0; i < cycle.n; ++i)
      ends[i] = cycle.at(cycle.u, phase_of_maximum(cycle, i, sign))[i];
    (sign < 0 ? vertex.lowest : vertex.highest) = field.state(ends, cycle.logarithmic);
  }
  for (int i = 0; i < cycle.n; ++i) {
    const double wrap = field.wraps()[i];
    if (wrap > 0) vertex.state[i] -= wrap * std::floor(vertex.state[i] / wrap);
    if (cycle.turns[i] != 0) std::tie(vertex.lowest[i], vertex.highest[i]) = std::pair(0, wrap);
  }
  return vertex;
}

int period_of(const VectorField& field, const Cycle& cycle) {
  // A smaller fall is an error of collocation, not the end of a maximum.
  constexpr double kOfRange = 1e-5, kOfSize = 1e-6;
  if (cycle.forcing_cycles > 0) return cycle.forcing_cycles;
  const int i = field.study.settings.spike_variable, last = cycle.nodes() - 1;
  if (cycle.turns[i] != 0) return static_cast<int>(std::abs(cycle.turns[i]));
  const VectorXd heights = cycle.values(cycle.u).row(i);
  Eigen::Index lowest = 0;
  const double noise =
      kOfRange * (heights.maxCoeff() - heights.minCoeff(&lowest)) + kOfSize / cycle.weights[i];
  const auto threshold = field.study.settings.spike_threshold;
  const double least = !threshold                           ? -INFINITY
                       : has_variable(cycle.logarithmic, i) ? std::log(*threshold)
                                                            : *threshold;
  int maxima = 0;
  double direction = 1, extreme = heights[lowest];
  for (int k = 1; k <= last; ++k) {
    const double height = heights[(lowest + k) % last];
    if (direction * (extreme - height) > noise) {
      maxima += direction > 0 && !(extreme < least) ? 1 : 0;
      direction = -direction;
    }
    if (direction * (height - extreme) > 0) extreme = height;
  }
  return std::max(maxima, 1);
}

VectorXd fingerprint_of(const VectorField& field, const Cycle& cycle) {
  const VectorXd shares = cycle.quadrature();
  VectorXd fingerprint = VectorXd::Zero(1 + field.axes + 2 * cycle.n);
  fingerprint.head(1 + field.axes) = cycle.u.tail(1 + field.axes);
  for (int i = 0; i < cycle.n; ++i) {
    if (field.wraps()[i] > 0) continue;
    const Eigen::ArrayXd values =
        cycle.values(cycle.u).row(i).transpose() / field.unit(i, cycle.logarithmic);
    const double mean = (values * shares.array()).sum();
    const double spread = std::sqrt(((values - mean).square() * shares.array()).sum());
    fingerprint.segment(1 + field.axes + 2 * i, 2) << std::asinh(mean) / 4, std::asinh(spread) / 4;
  }
  return fingerprint;
}

VectorXd half_lap_difference(const VectorField& field, const Cycle& cycle) {
  const auto is_odd = [](double turns) { return std::fmod(turns, 2) != 0; };
  if (cycle.forcing_cycles % 2 != 0 || std::ranges::any_of(cycle.turns, is_odd)) return {};
  const VectorXd half = offset_of(cycle, field) / 2;
  VectorXd split = VectorXd::Zero(cycle.u.size());
  for (int node = 0; node < cycle.nodes(); ++node) {
    const double s = cycle.phase_of(node), side = s < 0.5 ? 1 : -1;
    split.segment(node * cycle.n, cycle.n) =
        cycle.at(cycle.u, s + side / 2) - side * half - cycle.values(cycle.u).col(node);
  }
  return split;
}

bool is_repeated(const VectorField& field, const Cycle& cycle) {
  constexpr double kSame = 1e-4;  // of the variables' sizes; well above the error of a rough mesh
  constexpr int kSamples = 5;
  const VectorXd offset = offset_of(cycle, field);
  const int most = field.calendar ? cycle.forcing_cycles : std::max(period_of(field, cycle), 2);
  for (int laps = 2; laps <= most; ++laps) {
    bool repeats = cycle.forcing_cycles % laps == 0;
    for (int k = 0; k < kSamples && repeats; ++k) {
      const double s = 1.0 * k / kSamples / laps;
      const VectorXd change =
          cycle.at(cycle.u, s + 1.0 / laps) - cycle.at(cycle.u, s) - offset / laps;
      repeats = change.cwiseProduct(cycle.weights).norm() < kSame;
    }
    // An angle that turns evenly repeats after any part of its turn.
    const auto divides = [&](double turns) { return std::fmod(turns, laps) == 0; };
    if (repeats && std::ranges::all_of(cycle.turns, divides)) return true;
  }
  return false;
}

bool has_negative_population(const VectorField& field, const Cycle& cycle) {
  constexpr double kNegative = -1e-4;  // of a variable's size
  for (int i = 0; i < cycle.n; ++i) {
    if (field.study.model.positive[i] && !has_variable(cycle.logarithmic, i) &&
        cycle.values(cycle.u).row(i).minCoeff() * cycle.weights[i] < kNegative)
      return true;
  }
  return false;
}

double slow_time_share(const VectorField& field, const Cycle& cycle) {
  // The range of a constant variable, relative to its size and where that is zero.
  constexpr double kRelative = 1e-6, kAbsolute = 1e-300;
  MatrixXd states = cycle.values(cycle.u);
  for (int node = 0; node < cycle.nodes(); ++node)
    states.col(node) = field.state(states.col(node), cycle.logarithmic);
  const VectorXd ranges = (states.rowwise().maxCoeff() - states.rowwise().minCoeff()).array() +
                          kRelative * states.cwiseAbs().rowwise().maxCoeff().array() + kAbsolute;
  std::vector<std::pair<double, double>> stretches;  // speed and time
  double length = 0;
  for (int node = 1; node < cycle.nodes(); ++node) {
    const double time = cycle.phase_of(node) - cycle.phase_of(node - 1);
    const double distance = (states.col(node) - states.col(node - 1)).cwiseQuotient(ranges).norm();
    stretches.emplace_back(distance / time, time);
    length += distance;
  }
  std::ranges::sort(stretches);
  double left = length / 50, slow_time = 0;
  for (const auto& [speed, time] : stretches) {
    slow_time += speed * time < left ? time : left / speed;
    left -= speed * time;
    if (left <= 0) break;
  }
  return slow_time;
}

double log_slowness_of(const Cycle& cycle, const VectorXd& weights) {
  double mean = 0, square = 0;
  VectorXd z(cycle.n), velocity(cycle.n);
  for (int j = 0; j < cycle.pieces(); ++j) {
    for (const GaussPoint& point : gauss_points()) {
      cycle.combine(cycle.u, j, point.basis, z.data());
      cycle.combine(cycle.u, j, point.slopes, velocity.data());
      for (int i = 0; i < cycle.n; ++i)
        velocity[i] *= weights[i] * (has_variable(cycle.logarithmic, i) ? std::exp(z[i]) : 1);
      mean += point.weight * velocity.norm();
      square += point.weight * velocity.squaredNorm() / cycle.width(j);
    }
  }
  return std::log(square / (mean * mean));
}

}  // namespace lyapscan::cycles
