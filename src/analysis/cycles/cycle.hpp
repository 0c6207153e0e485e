// A cycle as a piecewise polynomial in s = t/T, on a mesh that follows its shape.
//
// With impulses, each segment of the calendar has an equal part of the range of s instead, and time
// runs evenly within it. An impulse is one piece, the straight line from the state before to the
// state after. The curve in s is thus continuous, and all else can treat it as any other cycle.
#pragma once

#include <array>

#include "analysis/cycles/vector_field.hpp"

namespace lyapscan::cycles {

/// Each piece has this degree, and is given by its values at evenly spaced nodes.
constexpr int kDegree = 4;
using NodeWeights = std::array<double, kDegree + 1>;

constexpr NodeWeights kFirstNode = {1, 0, 0, 0, 0};
constexpr NodeWeights kFourthDifference = {1, -4, 6, -4, 1};

/// Lagrange's polynomials at a fraction of a piece.
NodeWeights basis_at(double fraction);

struct GaussPoint {
  double fraction, weight;
  NodeWeights basis, slopes;
};
const std::array<GaussPoint, kDegree>& gauss_points();

struct Cycle {
  int n = 0;
  VariableSet logarithmic = 0;  ///< the variables that `u` holds as logarithms
  std::vector<double> mesh;
  /// The nodes from s = 0 to 1, then log T, then the shares of the axes.
  VectorXd u;
  VectorXd turns;    ///< of each angle
  VectorXd weights;  ///< one over each variable's size
  int forcing_cycles = 0;
  int segments = 1;        ///< with impulses, those of the calendar in all its forcing cycles
  VariableSet absent = 0;  ///< the populations that are held at 0

  [[nodiscard]] int pieces() const { return static_cast<int>(mesh.size()) - 1; }
  [[nodiscard]] int nodes() const { return kDegree * pieces() + 1; }
  /// The place of log T in `u`. The shares follow it.
  [[nodiscard]] int time_index() const { return n * nodes(); }
  [[nodiscard]] double time() const { return std::exp(u[time_index()]); }
  [[nodiscard]] const double* shares() const { return &u[time_index() + 1]; }
  [[nodiscard]] double width(int piece) const { return mesh[piece + 1] - mesh[piece]; }
  [[nodiscard]] double phase_of(int node) const;
  [[nodiscard]] int segment_of(int piece) const {
    return static_cast<int>((mesh[piece] + width(piece) / 2) * segments);
  }
  [[nodiscard]] bool is_impulse(int segment) const {
    return segments > 1 && segment % (segments / forcing_cycles) % 2 == 1;
  }

  /// A vector laid out like `u`, as a matrix with a column for each node.
  [[nodiscard]] Eigen::Map<const MatrixXd> values(const VectorXd& of) const {
    return {of.data(), n, nodes()};
  }
  /// A combination of one piece's nodes.
  void combine(const VectorXd& of, int piece, const NodeWeights& basis, double* into) const;
  [[nodiscard]] VectorXd at(const VectorXd& of, double s) const;

  /// The row that gives the inner product with `v`: the mean over s, in units of each variable's
  /// size, and the rest as it is.
  [[nodiscard]] VectorXd dual(const VectorXd& v) const;
  [[nodiscard]] double norm(const VectorXd& v) const { return std::sqrt(dual(v).dot(v)); }
  /// The weight of each node in an integral over s.
  [[nodiscard]] VectorXd quadrature() const;

  /// Takes the weights from the ranges, but no larger than the variables' sizes allow.
  void fit_weights(const VectorField& field);
  /// Moves to a mesh on which each piece has about the same small error, with vectors like `u`.
  void remesh(std::initializer_list<VectorXd*> others = {});

  /// The same orbit run twice.
  [[nodiscard]] Cycle doubled(const VectorXd& offset) const;
  /// The first half of an orbit that nearly repeats.
  [[nodiscard]] Cycle halved() const;
};

/// When a piece of a cycle happens.
struct Timing {
  int event;
  double start, span;
  Eigen::Vector2d start_slopes, span_slopes;  ///< along the axes, with the cycle's time held
};
/// The field must have entered the cycle's parameters.
Timing timing_of(const VectorField& field, const Cycle& cycle, int piece);

/// What the angles gain over a cycle, at the parameters that the field has entered.
VectorXd offset_of(const Cycle& cycle, const VectorField& field);

}  // namespace lyapscan::cycles
