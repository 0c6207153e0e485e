#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "backend/reference/stepper.hpp"
#include "model/tape.hpp"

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

  /// After a step of length `h`. A flow's is sampled at the two nodes of Gauss's rule.
  template <class R>
  void see(const Stepper<R>& orbit, double h) {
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

  /// The means over `duration`, then the least values, then the greatest.
  [[nodiscard]] std::vector<double> summary(double duration) const {
    std::vector<double> all = integral;
    for (double& mean : all) mean /= duration;
    all.insert(all.end(), low.begin(), low.end());
    all.insert(all.end(), high.begin(), high.end());
    return all;
  }

 private:
  bool flow_;
  Tape tape_;
};

}  // namespace lyapscan::reference
