#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>
#include <random>
#include <vector>

#include "backend/backend.hpp"
#include "backend/reference/duals.hpp"

namespace lyapscan::reference {

/// One realisation, a step at a time. `model` has the noisy equations as its own.
class RandomOrbit {
 public:
  using Numbers = std::vector<Real>;

  RandomOrbit(const Model& model, const Settings& settings, const std::vector<double>& inputs,
              std::uint64_t seed)
      : x(inputs.begin() + model.parameter_count(),
          inputs.begin() + model.parameter_count() + model.dimension()),
        deviation(x.size()),
        model_(model),
        settings_(settings),
        n_(model.dimension()),
        duals_(model, inputs),
        generator_(seed),
        draws_(model.noise.draws()) {}

  Numbers x, from;
  Numbers jacobian;   ///< of the last step, by rows
  Numbers deviation;  ///< that a flow's noise gives each variable in such a step
  double time = 0;

  // As a Frame expects of an orbit.
  std::optional<double> log_volume;
  [[nodiscard]] static std::vector<double> frozen_growth() { return {}; }

  /// Goes no further than `end`. Returns why it cannot go on, if so.
  std::optional<Regime> step(double end) {
    from = x;
    const double h = model_.flow ? std::min(choose_step(), end - time) : 1;
    for (int k = 0; k < std::ssize(draws_); ++k)
      draws_[k] = model_.noise.uniform[k] ? uniform() : normal() / std::sqrt(h);
    Numbers start = x;
    start.resize(n_ * (n_ + 1));
    for (int i = 0; i < n_; ++i) start[n_ + i * n_ + i] = 1;
    const Numbers next = model_.flow ? flow_step(start, h) : rates(start, time, draws_);
    x.assign(next.begin(), next.begin() + n_);
    jacobian.assign(next.begin() + n_, next.end());
    time = h == end - time ? end : time + h;
    std::optional<Regime> fault;
    for (int i = 0; i < n_; ++i) {
      if (const double period = duals_.period(i); period > 0 && !model_.inferred_angle[i])
        x[i] = x[i] - period * std::floor(static_cast<double>(x[i]) / period);
      if (model_.flow && model_.positive[i] && x[i] < 0 && is_still_at_zero(i)) x[i] = 0;
      if (abs(x[i]) > 1e154) fault = Regime::kDiverged;
      if (!isfinite(x[i]) || (model_.positive[i] && x[i] < 0)) fault = Regime::kLeftDomain;
    }
    return fault;
  }

 private:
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

  // The equations at the state that `point` begins with, and their Jacobian times the rest.
  Numbers rates(const Numbers& point, double at, const std::vector<double>& draws) {
    evaluate(point.data(), at, draws);
    Numbers result(point.size());
    for (int i = 0; i < n_; ++i) {
      result[i] = duals_.value(i);
      for (int k = 0; k < n_; ++k) {
        for (int j = 0; j < n_; ++j) {
          Real& entry = result[n_ + i * n_ + j];
          entry = entry + duals_.slope(i, k) * point[n_ + k * n_ + j];
        }
      }
    }
    return result;
  }

  static Numbers plus(Numbers sum, double factor, const Numbers& more) {
    for (std::size_t k = 0; k < sum.size(); ++k) sum[k] = sum[k] + factor * more[k];
    return sum;
  }

  // Ito's noise has the strength that it had at the start of the step; Stratonovich's follows the
  // state, as in the theorem of Wong and Zakai.
  Numbers flow_step(const Numbers& start, double h) {
    const std::vector<double> none(draws_.size());
    const bool follows = model_.noise.stratonovich;
    const Numbers first = rates(start, time, draws_);
    const Numbers held =
        follows ? Numbers(start.size()) : plus(first, -1, rates(start, time, none));
    const auto stage = [&](double share, const Numbers& along) {
      return plus(rates(plus(start, share * h, along), time + share * h, follows ? draws_ : none),
                  1, held);
    };
    const Numbers second = stage(0.5, first), third = stage(0.5, second), fourth = stage(1, third);
    for (Real& each : deviation) each = sqrt(each * h);
    return plus(plus(start, h / 6, plus(first, 1, fourth)), h / 3, plus(second, 1, third));
  }

  // From the greatest rate of the recent past. It leaves the noise's variances in `deviation`.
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
      for (int j = 0; j < n_; ++j) squares += size(duals_.slope(i, j) * duals_.slope(j, i));
      deviation[i] = 0;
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
        deviation[i] = deviation[i] + (duals_.value(i) - drift[i]) * (duals_.value(i) - drift[i]);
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

  const Model& model_;
  const Settings& settings_;
  int n_;
  Duals<Real> duals_;
  std::mt19937_64 generator_;
  std::vector<double> draws_;
  double steps_a_unit_ = 0;
};

}  // namespace lyapscan::reference
