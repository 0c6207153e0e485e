#include <algorithm>

#include "analysis/continuation/branch_problem.hpp"
#include "analysis/continuation/branches.hpp"
#include "analysis/continuation/curve_problem.hpp"
#include "base/interrupt.hpp"
#include "base/waiting.hpp"
#include "study/axis_shares.hpp"

namespace lyapscan {
namespace {

class CurveFollower : public Follower {
 public:
  CurveFollower(const Study& study, const Conserved& conserved, const BifurcationSearch& search,
                Bifurcations& found)
      : study_(study), search_(search), chart_(study, conserved), found_(found) {}

  void run() {
    const auto seeds = crossings();
    std::vector<VectorXd> states;
    for (const auto& seed : seeds) states.push_back(seed.at.state);
    chart_.fit_units(states);
    for (const auto& seed : seeds) follow(seed);
  }

  Fate probe(const Departure& departure) override {
    const Outlook outlook = look_ahead(chart_, departure);
    // A bifurcation that gives no curve leaves its edge unexplained, which is warning enough.
    const std::size_t curves = found_.curves.size(), warnings = found_.warnings.size();
    if (outlook.first) follow(*outlook.first);
    if (found_.curves.size() == curves) found_.warnings.resize(warnings);
    return outlook.fate;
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
      Bifurcations met;
      follow_branches(section, Conserved(section), on_line, kSlices, met);
      if (index_of(met.warnings, kDelayTooLong) && found_.warnings.empty())
        found_.warnings.emplace_back(kDelayTooLong);
      for (auto& point : met.points) {
        point.at.parameters.insert(point.at.parameters.begin() + 1 - along, fixed);
        seeds.push_back(std::move(point));
      }
    }
    return seeds;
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

  void follow(const BifurcationPoint& seed) {
    constexpr double kLeastLength = 1e-8;  // of the axes, to which a crossing is located
    stop_if_asked();
    CurveProblem problem(chart_, seed);
    problem.correct_start();
    const auto phases = chart_.phases(problem.start, seed.face, seed.period);
    const auto covers = [&](const auto& known) {
      return known.first.type == seed.type && known.first.period == seed.period &&
             std::any_of(phases.begin(), phases.end(),
                         [&](const VectorXd& u) { return known.second.passes_through(u); });
    };
    if (std::any_of(followed_.begin(), followed_.end(), covers)) return;

    TracedCurve traced = trace_curve(problem.curve(), problem.start);
    BifurcationCurve& curve =
        found_.curves.emplace_back(BifurcationCurve{seed.type, seed.period, {}});
    for (std::size_t i = 0; i < traced.points.size(); ++i) {
      if (i > 0) problem.inspect(traced.points[i - 1], traced.points[i], found_);
      curve.vertices.push_back(problem.vertex(traced.points[i]));
      curve.vertices.back().stable = problem.unstable_others(traced.points[i]) == 0;
    }
    // A seed from which no step succeeds is reported below, but is no curve.
    const auto is_at_seed = [&](const VectorXd& u) {
      return (u - problem.start).tail(2).norm() < kLeastLength;
    };
    if (std::ranges::all_of(traced.points, is_at_seed)) found_.curves.pop_back();
    for (const auto& [last, beyond] : traced.exits) {
      const std::string note = chart_.end_note(last, beyond, seed.face);
      if (!note.empty()) found_.warnings.push_back(fmt::format("a {} curve {}", seed.type, note));
      if (note.empty() && chart_.keeps_period(beyond, last, seed.face, seed.period))
        problem.inspect(last, beyond, found_);
    }
    for (const auto& [where, why] : traced.failures) {
      if (is_at_tip_of_tongue(seed, where)) continue;
      found_.warnings.push_back(fmt::format("a {} curve could not be followed past {}: {}",
                                            seed.type, chart_.describe(where, seed.face), why));
    }
    followed_.emplace_back(seed, std::move(traced));
  }

  const Study& study_;
  BifurcationSearch search_;
  Chart chart_;
  Bifurcations& found_;
  std::vector<std::pair<BifurcationPoint, TracedCurve>> followed_;
};

}  // namespace

std::unique_ptr<Follower> follow_curves(const Study& study, const Conserved& conserved,
                                        const BifurcationSearch& search, Bifurcations& found) {
  auto follower = std::make_unique<CurveFollower>(study, conserved, search, found);
  follower->run();
  return follower;
}

}  // namespace lyapscan
