#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>
#include <random>
#include <vector>

#include "backend/backend.hpp"
#include "backend/reference/duals.hpp"
#include "backend/reference/lagged_orbit.hpp"

namespace lyapscan::reference {

/// One realisation, a step at a time. This chooses the steps and the draws.
class RandomOrbit {
 public:
  using Numbers = std::vector<Real>;

  RandomOrbit(const Study& study, const std::vector<double>& inputs, std::uint64_t seed)
      : path(study, inputs),
        x(path.now().x),
        deviation(x.size()),
        model_(without_delays(study.model)),
        settings_(study.settings),
        n_(model_.dimension()),
        duals_(model_, inputs),
        generator_(seed),
        draws_(model_.noise.draws()),
        variances_(n_) {}

  LaggedOrbit path;
  const Numbers& x;
  Numbers from;
  Numbers deviation;  ///< that a flow's noise gives each variable in the last step
  double time = 0;

  /// Goes no further than `end`. Returns why it cannot go on, if so.
  std::optional<Regime> step(double end) {
    from = x;
    // With many variables the choice costs far more than a step, so it is made less often.
    if (model_.flow && steps_++ % (n_ > kFewVariables ? n_ : 1) == 0) longest_ = choose_step();
    end = model_.flow ? std::min({time + longest_, end, path.next_stop()}) : time + 1;
    const double h = end - time;
    for (int k = 0; k < std::ssize(draws_); ++k)
      draws_[k] = model_.noise.uniform[k] ? uniform() : normal() / std::sqrt(h);
    path.step_with_noise(end, draws_);
    time = end;
    std::optional<Regime> fault;
    for (int i = 0; i < n_; ++i) {
      deviation[i] = sqrt(variances_[i] * h);
      if (model_.flow && model_.positive[i] && x[i] < 0 && is_still_at_zero(i))
        path.stop_at_zero(i);
      if (abs(x[i]) > 1e154) fault = Regime::kDiverged;
      if (!isfinite(x[i]) || (model_.positive[i] && x[i] < 0)) fault = Regime::kLeftDomain;
    }
    return fault;
  }

 private:
  static constexpr int kFewVariables = 8;

  static Model without_delays(Model model) {
    model.equations = at_zero_delay(model, model.noise.equations);
    return model;
  }

  double uniform() { return (static_cast<double>(generator_() >> 12) + 0.5) * 0x1p-52; }

  // Marsaglia's polar method.
  double normal() {
    for (;;) {
      const double u = 2 * uniform() - 1, v = 2 * uniform() - 1, square = u * u + v * v;
      if (square < 1) return u * std::sqrt(-2 * std::log(square) / square);
    }
  }

  void evaluate(const Real* state, double at, const std::vector<double>& draws) {
    duals_.draws = draws;
    duals_.follow_switches(state, at, {});
  }

  // From the greatest rate of the recent past. It also finds the noise's variances.
  double choose_step() {
    constexpr double kOfDrift = 0.03, kOfNoise = 0.004, kForgetting = 0.99, kFewestSteps = 2000;
    const auto size = [](Real value) { return std::abs(static_cast<double>(value)); };
    std::vector<double> draws(draws_.size());
    evaluate(x.data(), time, draws);
    Numbers drift, slopes;
    double squares = 0, of_noise = 0;
    for (int i = 0; i < n_; ++i) {
      drift.push_back(duals_.value(i));
      for (int j = 0; j < n_; ++j) slopes.push_back(duals_.slope(i, j));
      double own = 0;
      for (int j = 0; j < n_; ++j) own += size(duals_.slope(i, j) * duals_.slope(j, i));
      squares = n_ > kFewVariables ? std::max(own, squares) : squares + own;
      variances_[i] = 0;
    }
    for (NodeId id = 0; id < model_.graph.size() && model_.forced(); ++id) {
      const Node& node = model_.graph[id];
      if (node.op == Op::kSin || node.op == Op::kCos)
        squares += std::pow(size(duals_.gradient_of(node.args[0])[n_]), 2);
    }
    for (double& draw : draws) {
      draw = 1;
      evaluate(x.data(), time, draws);
      draw = 0;
      for (int i = 0; i < n_; ++i) {
        variances_[i] = variances_[i] + (duals_.value(i) - drift[i]) * (duals_.value(i) - drift[i]);
        for (int j = 0; j < n_; ++j) {
          of_noise = std::max(of_noise, size((duals_.slope(i, j) - slopes[i * n_ + j]) *
                                             (duals_.slope(j, i) - slopes[j * n_ + i])));
        }
      }
    }
    const double least = kFewestSteps / (settings_.transient + settings_.duration);
    const double needed = std::max(std::sqrt(squares) / kOfDrift, least);
    // The slope of demographic noise has no bound at 0.
    steps_a_unit_ = std::max({needed, std::min(of_noise / kOfNoise, 300 * needed),
                              time == 0 ? 30 * needed : kForgetting * steps_a_unit_});
    return settings_.step_factor *
           std::min(1 / steps_a_unit_, settings_.step > 0 ? settings_.step : INFINITY);
  }

  bool is_still_at_zero(int i) {
    Numbers point = from;
    point[i] = 0;
    evaluate(point.data(), time, std::vector<double>(draws_.size()));
    const Real drift = duals_.value(i);
    evaluate(point.data(), time, draws_);
    return drift >= 0 && duals_.value(i) == drift;
  }

  Model model_;  // with its noise, and with every delay at 0
  const Settings& settings_;
  int n_;
  Duals<Real> duals_;
  std::mt19937_64 generator_;
  std::vector<double> draws_;
  Numbers variances_;
  double steps_a_unit_ = 0, longest_ = 0;
  long steps_ = 0;
};

}  // namespace lyapscan::reference
