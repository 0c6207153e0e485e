#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "backend/reference/real.hpp"
#include "backend/reference/step.hpp"
#include "expr/tape.hpp"
#include "model/model.hpp"

namespace lyapscan::reference {

/// The integral and range of each formula of [observe].
class Observations {
 public:
  Observations(const Model& model, const std::vector<double>& inputs)
      : integral(model.observables.size()),
        low(integral.size(), INFINITY),
        high(integral.size(), -INFINITY),
        flow_(model.flow),
        tape_(model.graph, model.observables) {
    tape_.set_parameters(inputs.data());
  }

  std::vector<double> integral, low, high;

  void clear() {
    std::ranges::fill(integral, 0);
    std::ranges::fill(low, INFINITY);
    std::ranges::fill(high, -INFINITY);
  }

  /// After a step of length `h`. A flow's is sampled at the two nodes of Gauss's rule.
  void see(const Step<Real>& orbit, double h) {
    const int nodes = integral.empty() ? 0 : flow_ ? 2 : 1;
    for (int node = 0; node < nodes; ++node) {
      const double s = flow_ ? 0.5 + (node - 0.5) / std::sqrt(3.0) : 1;
      std::vector<double> x;
      for (int i = 0; i < std::ssize(orbit.x); ++i)
        x.push_back(static_cast<double>(flow_ ? orbit.interpolated(i, s, h) : orbit.x[i]));
      see(x, orbit.time - (1 - s) * h, h / nodes);
    }
  }

  void see(const std::vector<double>& x, double time, double weight) {
    tape_.run(x.data(), time);
    for (std::size_t k = 0; k < integral.size(); ++k) {
      integral[k] += weight * tape_[k];
      low[k] = std::min(low[k], tape_[k]);
      high[k] = std::max(high[k], tape_[k]);
    }
  }

 private:
  bool flow_;
  Tape tape_;
};

}  // namespace lyapscan::reference
