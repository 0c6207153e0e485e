#include "analysis/cycles/cycle.hpp"

#include <algorithm>
#include <numeric>

namespace lyapscan::cycles {
namespace {

// Of the polynomial that is 1 at `node`, with the factor of the node `skipped` differentiated.
double lagrange(int node, double fraction, int skipped) {
  double product = 1;
  for (int other = 0; other <= kDegree; ++other) {
    if (other != node)
      product *= (other == skipped ? kDegree : kDegree * fraction - other) / (node - other);
  }
  return product;
}

NodeWeights basis_slopes_at(double fraction) {
  NodeWeights slopes = {};
  for (int node = 0; node <= kDegree; ++node) {
    for (int skipped = 0; skipped <= kDegree; ++skipped)
      slopes[node] += skipped == node ? 0 : lagrange(node, fraction, skipped);
  }
  return slopes;
}

// |z^(5)|^(1/5) on each piece, from the jumps of the fourth derivative (Russell and Christiansen,
// SIAM Journal on Numerical Analysis 15, 1978).
std::vector<double> mesh_density(const Cycle& cycle) {
  const int pieces = cycle.pieces();
  const auto values = cycle.values(cycle.u);
  // A small cycle needs as fine a mesh as a large one.
  constexpr double kLeastRange = 1e-4;  // below it the differences would be rounding
  VectorXd ranges =
      (values.rowwise().maxCoeff() - values.rowwise().minCoeff()).cwiseProduct(cycle.weights);
  const VectorXd weights = cycle.weights / std::clamp(ranges.maxCoeff(), kLeastRange, 1.0);
  MatrixXd fourth(cycle.n, pieces);
  for (int j = 0; j < pieces; ++j) {
    cycle.combine(cycle.u, j, kFourthDifference, &fourth(0, j));
    fourth.col(j) =
        fourth.col(j).cwiseProduct(weights) / std::pow(cycle.width(j) / kDegree, kDegree);
  }
  std::vector<double> density(pieces);
  for (int j = 0; j < pieces; ++j) {
    const int next = (j + 1) % pieces;
    // An impulse breaks the derivatives, so the piece before it looks backwards alone.
    if (cycle.segment_of(next) != cycle.segment_of(j)) continue;
    const double fifth =
        2 * (fourth.col(next) - fourth.col(j)).norm() / (cycle.width(j) + cycle.width(next));
    for (const int piece : {j, next}) density[piece] += std::pow(fifth, 1.0 / (kDegree + 1)) / 2;
  }
  for (int j = 0; j < pieces && cycle.segments > 1; ++j) {
    if (cycle.segment_of((j + pieces - 1) % pieces) != cycle.segment_of((j + 1) % pieces))
      density[j] *= 2;  // it has had only one of its two halves
  }
  return density;
}

// Divides each segment into pieces that have equal integrals of the density.
std::optional<std::vector<double>> fitted_mesh(const Cycle& cycle) {
  // The width times the density. The error is then about 1e-7 within a piece, and far less at its
  // ends and in the time and the parameters.
  constexpr double kPerPiece = 0.35;
  constexpr double kFewestPieces = 24, kMostPieces = 3000;
  constexpr double kFewestInSegment = 4;  // enough to estimate the density
  constexpr double kLeastDensity = 1e-3;  // gives a constant cycle an even mesh
  const auto density = mesh_density(cycle);
  double mean = kLeastDensity;
  for (int j = 0; j < cycle.pieces(); ++j) mean += density[j] * cycle.width(j);
  std::vector<double> sums = {0};
  for (int j = 0; j < cycle.pieces(); ++j)
    sums.push_back(sums.back() + (density[j] + mean / 8) * cycle.width(j));
  if (!std::isfinite(sums.back())) return std::nullopt;

  const double total = std::clamp(sums.back() / kPerPiece, kFewestPieces, kMostPieces);
  std::vector<double> mesh = {0};
  for (int segment = 0, first = 0, end = 0; segment < cycle.segments; ++segment, first = end) {
    while (end < cycle.pieces() && cycle.segment_of(end) == segment) ++end;
    const double integral = sums[end] - sums[first];
    const int count =
        cycle.is_impulse(segment)
            ? 1
            : static_cast<int>(std::max(total * (integral / sums.back()), kFewestInSegment));
    for (int k = 1, j = first; k < count; ++k) {
      const double sum = sums[first] + integral * k / count;
      while (sums[j + 1] < sum) ++j;
      mesh.push_back(cycle.mesh[j] + cycle.width(j) * (sum - sums[j]) / (sums[j + 1] - sums[j]));
    }
    mesh.push_back((segment + 1.0) / cycle.segments);
  }
  return mesh;
}

}  // namespace

NodeWeights basis_at(double fraction) {
  const double a = kDegree * fraction, b = a - 1, c = a - 2, d = a - 3, e = a - 4;
  return {b * c * d * e / 24, -a * c * d * e / 6, a * b * d * e / 4, -a * b * c * e / 6,
          a * b * c * d / 24};
}

const std::array<GaussPoint, kDegree>& gauss_points() {
  static const auto points = [] {
    std::array<GaussPoint, kDegree> all = {};
    for (int k = 0; k < kDegree; ++k) {
      const double outer = k == 0 || k == 3 ? 1 : -1;
      const double root = std::sqrt(3.0 / 7 + outer * 2.0 / 7 * std::sqrt(1.2));
      const double fraction = (1 + (k < 2 ? -root : root)) / 2;
      all[k] = {fraction, (18 - outer * std::sqrt(30.0)) / 72, basis_at(fraction),
                basis_slopes_at(fraction)};
    }
    return all;
  }();
  return points;
}

double Cycle::phase_of(int node) const {
  const int piece = std::min(node / kDegree, pieces() - 1);
  return mesh[piece] + width(piece) * (node - kDegree * piece) / kDegree;
}

void Cycle::combine(const VectorXd& of, int piece, const NodeWeights& basis, double* into) const {
  const double* first = &of[piece * kDegree * n];
  for (int i = 0; i < n; ++i) {
    into[i] = 0;
    for (int k = 0; k <= kDegree; ++k) into[i] += basis[k] * first[k * n + i];
  }
}

VectorXd Cycle::at(const VectorXd& of, double s) const {
  const auto piece =
      static_cast<int>(std::upper_bound(mesh.begin() + 1, mesh.end() - 1, s) - mesh.begin()) - 1;
  VectorXd value(n);
  combine(of, piece, basis_at((s - mesh[piece]) / width(piece)), value.data());
  return value;
}

VectorXd Cycle::quadrature() const {
  constexpr NodeWeights kBoole = {7, 32, 12, 32, 7};
  VectorXd shares = VectorXd::Zero(nodes());
  for (int j = 0; j < pieces(); ++j) {
    for (int k = 0; k <= kDegree; ++k) shares[kDegree * j + k] += width(j) * kBoole[k] / 90;
  }
  return shares;
}

VectorXd Cycle::dual(const VectorXd& v) const {
  const VectorXd shares = quadrature();
  VectorXd row = v;
  for (int node = 0; node < nodes(); ++node) {
    for (int i = 0; i < n; ++i) row[node * n + i] *= shares[node] * weights[i] * weights[i];
  }
  return row;
}

void Cycle::fit_weights(const VectorField& field) {
  const auto all = values(u);
  weights.resize(n);
  for (int i = 0; i < n; ++i) {
    const double high = all.row(i).maxCoeff(), low = all.row(i).minCoeff();
    const double size = has_variable(logarithmic, i)
                            ? 2
                            : std::max(std::abs(high + low) / 2, field.unit(i, logarithmic) / 10);
    // However low a population's minimum, its maximum must be resolved.
    const double range = has_variable(logarithmic, i) ? std::min(high - low, 10.0) : high - low;
    weights[i] = 1 / std::max(range, size / 10);
  }
}

void Cycle::remesh(std::initializer_list<VectorXd*> others) {
  auto new_mesh = fitted_mesh(*this);
  if (!new_mesh) return;
  Cycle fitted = *this;
  fitted.mesh = std::move(*new_mesh);
  const auto moved = [&](const VectorXd& v) {
    const Eigen::Index extras = v.size() - time_index();
    VectorXd result(fitted.time_index() + extras);
    for (int node = 0, j = 0; node < fitted.nodes(); ++node) {
      const double s = fitted.phase_of(node);
      while (j + 1 < pieces() && mesh[j + 1] < s) ++j;
      combine(v, j, basis_at((s - mesh[j]) / width(j)), &result[node * n]);
    }
    result.tail(extras) = v.tail(extras);
    return result;
  };
  for (VectorXd* other : others) {
    if (other->size() > 0) *other = moved(*other);
  }
  fitted.u = moved(u);
  *this = std::move(fitted);
}

Cycle Cycle::doubled(const VectorXd& offset) const {
  Cycle twice = *this;
  for (int j = 1; j <= pieces(); ++j) twice.mesh.push_back(1 + mesh[j]);
  for (double& s : twice.mesh) s /= 2;
  const Eigen::Index lap = time_index() - n, extras = u.size() - time_index();
  twice.u.resize(twice.time_index() + extras);
  twice.u << u.head(lap), u.head(lap + n) + offset.replicate(nodes(), 1), u.tail(extras);
  twice.u[twice.time_index()] += std::log(2.0);
  twice.turns *= 2;
  twice.forcing_cycles *= 2;
  twice.segments *= segments > 1 ? 2 : 1;
  return twice;
}

Cycle Cycle::halved() const {
  Cycle half = *this;
  // The last piece ends at the middle, and keeps at least half of its width.
  half.mesh = {0};
  for (int j = 0; mesh[j + 1] + width(j + 1) / 2 < 0.5; ++j) half.mesh.push_back(2 * mesh[j + 1]);
  half.mesh.push_back(1);
  const Eigen::Index extras = u.size() - time_index();
  half.u.resize(half.time_index() + extras);
  for (int node = 0; node < half.nodes(); ++node)
    half.u.segment(node * n, n) = at(u, half.phase_of(node) / 2);
  half.u.tail(extras) = u.tail(extras);
  half.u[half.time_index()] -= std::log(2.0);
  half.turns /= 2;
  half.forcing_cycles /= 2;
  half.segments /= segments > 1 ? 2 : 1;
  return half;
}

Timing timing_of(const VectorField& field, const Cycle& cycle, int piece) {
  const double time = cycle.time();
  if (cycle.segments == 1 || !field.calendar)
    return {kNoEvent, cycle.mesh[piece] * time, cycle.width(piece) * time, {0, 0}, {0, 0}};
  const int index = cycle.segment_of(piece), per_period = cycle.segments / cycle.forcing_cycles;
  const int periods_before = index / per_period;
  const Segment& segment = field.calendar->segments()[index % per_period];
  const double period = time / cycle.forcing_cycles;
  // These are shares of the segment.
  const double before = cycle.mesh[piece] * cycle.segments - index;
  const double own = cycle.width(piece) * cycle.segments;
  return {segment.event, period * (periods_before + segment.start + before * segment.length),
          period * own * segment.length,
          period * (segment.start_slopes + before * segment.length_slopes),
          period * own * segment.length_slopes};
}

VectorXd offset_of(const Cycle& cycle, const VectorField& field) {
  return cycle.turns.cwiseProduct(Eigen::Map<const VectorXd>(field.wraps().data(), cycle.n));
}

}  // namespace lyapscan::cycles
