// Interprets a model's equations exactly as they are written, and carries each node's derivatives
// along with its value. Nothing is rewritten. Where a sum cancels, that sum is computed again by
// MPFR with as many bits as it needs, so 1 - exp(-y) is right even for y = 1e-10000.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "backend/reference/real.hpp"
#include "backend/reference/slopes.hpp"
#include "model/model.hpp"

namespace lyapscan::reference {

using std::abs;
using std::isfinite;
using std::sqrt;

/// `R` is Real. It may also be double, for a quick look that does nothing about cancellation.
template <class R>
class Duals {
 public:
  /// The derivatives are those by each variable, and then by time if the model is forced.
  Duals(const Model& model, const std::vector<double>& parameters);
  /// The derivatives are those along some `directions`, which `set_direction` gives.
  Duals(const Model& model, const std::vector<double>& parameters, int directions);

  /// What each comparison, `sign`, `floor` and `mod` of a flow is held at: its value, or for `mod`
  /// the whole quotient.
  std::vector<double> levels;
  std::vector<double> draws;  ///< of equations with noise

  /// Set once a sum has cancelled beyond the reach of the greatest precision, about 1e-19000.
  bool has_lost_digits = false;

  /// Sets the entry of direction k for the variable, or the delayed term, with this index.
  void set_direction(int k, int index, R entry) { directions_[index * width_ + k] = entry; }

  void set_time_direction(int k, R entry);

  void evaluate(const R* state, double time);

  /// The same, but the levels follow the state unless they are `pinned`.
  void follow_switches(const R* state, double time, std::vector<bool> pinned);

  [[nodiscard]] R value_of(NodeId id) const { return nodes_.values[id]; }
  [[nodiscard]] R value(int i) const { return value_of(model_.equations[i]); }
  [[nodiscard]] R slope(int i, int j) const {
    return nodes_.slopes[model_.equations[i] * width_ + j];
  }
  [[nodiscard]] std::vector<R> gradient_of(NodeId id) const;

  [[nodiscard]] bool has_changed(int k) const;

  struct Surface {
    R value;
    std::vector<R> gradient;
  };

  /// A function that is zero where switch k changes. `floor` and `mod` have many such places, and
  /// `upper` chooses the one at which their whole part rises to that value.
  [[nodiscard]] Surface surface(int k, double upper = 0) const;

  /// 0 unless variable i is an angle.
  [[nodiscard]] double period(int i) const {
    return model_.periods[i] == kNoNode ? 0 : static_cast<double>(value_of(model_.periods[i]));
  }

 private:
  // By node, and for the slopes then by direction.
  template <class Number>
  struct Numbers {
    std::vector<Number> values, slopes;
  };

  void list_switches();
  [[nodiscard]] double true_level(const Node& node) const;
  void run(const R* state, double time, const std::vector<bool>* pinned);
  template <class Number>
  void compute(NodeId id, Numbers<Number>& numbers) const;
  void recompute_precisely(const std::vector<NodeId>& sums);

  const Model& model_;
  std::size_t width_;
  std::vector<NodeId> varying_;
  NodeId time_ = kNoNode;
  Numbers<R> nodes_;
  Numbers<Precise> precise_;
  std::vector<R> directions_;   // by variable, then by direction
  std::vector<int> switch_of_;  // by node, or -1
  std::vector<NodeId> switches_;
};

extern template class Duals<double>;
extern template class Duals<Real>;

}  // namespace lyapscan::reference
