#include <algorithm>

#include "analysis/continuation/branches.hpp"
#include "analysis/continuation/curve_problem.hpp"
#include "analysis/continuation/windows.hpp"
#include "base/interrupt.hpp"
#include "base/waiting.hpp"
#include "study/axis_shares.hpp"

namespace lyapscan {
namespace {

class CurveFollower {
 public:
  CurveFollower(const Study& study, const Conserved& conserved, const BifurcationSearch& search)
      : study_(study), search_(search), chart_(study, conserved) {}

  Bifurcations run() {
    const auto seeds = crossings();
    std::vector<VectorXd> states;
    for (const auto& seed : seeds) states.push_back(seed.at.state);
    chart_.fit_units(states);
    for (const auto& seed : seeds) follow(seed);
    if (search_.seeds == nullptr) return found_;
    search_.seeds->for_each_edge(search_.period, found_, [&](const ScannedCycle& cycle) {
      const auto seed = edge_beside(cycle);
      return seed && follow(*seed);
    });
    return found_;
  }

 private:
  // Bifurcation points on lines across the plane, in both directions.
  std::vector<BifurcationPoint> crossings() {
    constexpr int kLines = 9;
    constexpr int kSlices = 7;
    const BifurcationSearch on_line = {.period = search_.seeds != nullptr ? 1 : search_.period};
    std::vector<BifurcationPoint> seeds;
    Waiting waiting("looking for bifurcations across the plane");
    for (int line = 0; line < 2 * kLines; ++line) {
      waiting.set_done(line / (2.0 * kLines));
      const int along = line % 2;
      // From the middle outwards, and off the round values, where models tend to be degenerate.
      const double position = 0.0031 + 0.9927 * ((line / 2 + kLines / 2) % kLines) / (kLines - 1);
      Study section = study_;
      section.axes = {study_.axes[along]};
      const double fixed = value_on(study_.axes[1 - along], position);
      section.inputs[study_.axes[1 - along].input] = fixed;
      // More may be conserved on a line than over the plane.
      Bifurcations met = follow_branches(section, Conserved(section), on_line, kSlices);
      if (index_of(met.warnings, kDelayTooLong) && found_.warnings.empty())
        found_.warnings.emplace_back(kDelayTooLong);
      for (auto& point : met.points) {
        point.at.parameters.insert(point.at.parameters.begin() + 1 - along, fixed);
        seeds.push_back(std::move(point));
      }
    }
    return seeds;
  }

  // Where a scan's cycle loses its stability, on the way out of its window.
  std::optional<BifurcationPoint> edge_beside(const ScannedCycle& cycle) {
    constexpr double kOnCircle = 1e-6;  // farther inside, the line has ended for another reason
    stop_if_asked();
    const int n = chart_.n, period = cycle.period, along = n + cycle.axis,
              other = n + 1 - cycle.axis;
    const Face face = chart_.face_of(cycle.state);
    const VectorXd start =
        chart_.best_phase(chart_.point(cycle.state, cycle.parameters), face, period);
    if (!chart_.contains(start, face)) return std::nullopt;
    const double reach = share_of(study_.axes[cycle.axis], cycle.beyond) - start[along];
    const auto leading = [&](const VectorXd& u) {
      return std::ranges::max(chart_.spectrum(u, face, period), {},
                              [](Complex value) { return std::abs(value); });
    };
    const ImplicitCurve line = {[&](const VectorXd& u, VectorXd& value, MatrixXd& jacobian) {
                                  chart_.residual(u, face, period, value, jacobian);
                                  value.conservativeResize(n + 1);
                                  jacobian.conservativeResize(n + 1, Eigen::NoChange);
                                  value[n] = u[other] - start[other];
                                  jacobian.row(n) = VectorXd::Unit(n + 2, other);
                                },
                                [&](const VectorXd& u, const VectorXd& previous) {
                                  const double gone = (u[along] - start[along]) / reach;
                                  return gone >= 0 && gone < 1 && chart_.contains(u, face) &&
                                         chart_.keeps_period(u, previous, face, period) &&
                                         std::abs(leading(u)) < 1;
                                }};
    for (const auto& [last, beyond] : trace_curve(line, start).exits) {
      const Complex critical = leading(last);
      if (!(std::abs(critical) > 1 - kOnCircle) || !chart_.keeps_period(beyond, last, face, period))
        continue;
      const bool turns = (line.tangent(beyond, beyond - last)[along] > 0) != (reach > 0);
      if (critical.imag() == 0 && critical.real() > 0 && !turns && face == 0) continue;
      const char* type = critical.imag() != 0  ? "neimark_sacker"
                         : critical.real() < 0 ? "flip"
                         : turns               ? "fold"
                                               : "transcritical";
      return BifurcationPoint{type, period, chart_.vertex(last, face), face, {}};
    }
    return std::nullopt;
  }

  // An Arnold tongue becomes thinner than rounding just before its tip. That is on a Neimark-Sacker
  // curve, or at the side of the plane where the forcing is zero.
  [[nodiscard]] bool is_at_tip_of_tongue(const BifurcationPoint& seed, const VectorXd& u) const {
    constexpr double kNear = 0.01;
    const bool at_side = (u.tail(2).array() - 0.5).abs().maxCoeff() > 0.5 - kNear;
    if (seed.type == "fold" && seed.period > 2 && at_side) return true;
    return seed.type == "fold" && std::ranges::any_of(followed_, [&](const auto& known) {
             const int period = known.first.period;
             return known.first.type == "neimark_sacker" && seed.period > period &&
                    seed.period % period == 0 &&
                    std::ranges::any_of(known.second.points, [&](const VectorXd& on) {
                      return (on - u).tail(2).norm() < kNear;
                    });
           });
  }

  // Whether it gave a new curve.
  bool follow(const BifurcationPoint& seed) {
    constexpr double kLeastLength = 1e-8;  // of the axes, to which a crossing is located
    stop_if_asked();
    CurveProblem problem(chart_, seed);
    const auto phases = chart_.phases(problem.start, seed.face, seed.period);
    const auto covers = [&](const auto& known) {
      return known.first.type == seed.type && known.first.period == seed.period &&
             std::any_of(phases.begin(), phases.end(),
                         [&](const VectorXd& u) { return known.second.passes_through(u); });
    };
    if (std::any_of(followed_.begin(), followed_.end(), covers)) return false;

    TracedCurve traced = trace_curve(problem.curve(), problem.start);
    BifurcationCurve& curve =
        found_.curves.emplace_back(BifurcationCurve{seed.type, seed.period, {}});
    for (std::size_t i = 0; i < traced.points.size(); ++i) {
      if (i > 0) problem.inspect(traced.points[i - 1], traced.points[i], found_);
      curve.vertices.push_back(chart_.vertex(traced.points[i], seed.face));
      curve.vertices.back().stable = problem.unstable_others(traced.points[i]) == 0;
    }
    // A seed from which no step succeeds is reported below, but is no curve.
    const auto is_at_seed = [&](const VectorXd& u) {
      return (u - problem.start).tail(2).norm() < kLeastLength;
    };
    const bool has_length = !std::ranges::all_of(traced.points, is_at_seed);
    if (!has_length) found_.curves.pop_back();
    for (const auto& [last, beyond] : traced.exits) {
      const std::string note = chart_.end_note(last, beyond, seed.face);
      if (!note.empty()) found_.warnings.push_back(fmt::format("a {} curve {}", seed.type, note));
      if (note.empty() && chart_.keeps_period(beyond, last, seed.face, seed.period))
        problem.inspect(last, beyond, found_);
      if (!problem.holds(beyond))
        traced.failures.push_back(
            {last, "two branches cross at a state that moves with the parameters"});
    }
    for (const auto& [where, why] : traced.failures) {
      if (is_at_tip_of_tongue(seed, where)) continue;
      found_.warnings.push_back(fmt::format("a {} curve could not be followed past {}: {}",
                                            seed.type, chart_.describe(where, seed.face), why));
    }
    followed_.emplace_back(seed, std::move(traced));
    return has_length;
  }

  const Study& study_;
  const BifurcationSearch& search_;
  Chart chart_;
  Bifurcations found_;
  std::vector<std::pair<BifurcationPoint, TracedCurve>> followed_;
};

}  // namespace

Bifurcations follow_curves(const Study& study, const Conserved& conserved,
                           const BifurcationSearch& search) {
  return CurveFollower(study, conserved, search).run();
}

}  // namespace lyapscan
