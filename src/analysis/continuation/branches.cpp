#include "analysis/continuation/branches.hpp"

#include <algorithm>
#include <set>

#include "analysis/continuation/branch_problem.hpp"
#include "analysis/continuation/windows.hpp"
#include "analysis/equilibria/equilibria.hpp"
#include "base/interrupt.hpp"

namespace lyapscan {
namespace {

constexpr const char* kNotIsolated =
    "some equilibria or cycles form a whole curve at each parameter value, and are not followed";

struct BranchSeed {
  Face face;
  int period;
  VectorXd state;
  double parameter;
};

class BranchFollower : public Follower {
 public:
  BranchFollower(const Study& study, const Conserved& conserved, const BifurcationSearch& search,
                 int slices, Bifurcations& found)
      : study_(study), search_(search), chart_(study, conserved), slices_(slices), found_(found) {}

  void run() {
    for (int period = 1; period <= search_.period; ++period) {
      const bool scanned = search_.seeds != nullptr && period > 1;
      if (!search_.wants(period)) continue;
      const auto seeds = scanned ? from_scan(period) : search(period);
      if (period == 1) {
        std::vector<VectorXd> states;
        for (const auto& seed : seeds) states.push_back(seed.state);
        chart_.fit_units(states);
      }
      switch_branches(period);
      for (const auto& seed : seeds)
        follow(chart_.point(seed.state, {seed.parameter}), seed.face, period);
    }
    switch_branches(search_.period);
    if (!chart_.finder.lists_every_face())
      found_.warnings.emplace_back(
          "too many combinations of missing species: not all were searched");
  }

  Fate probe(const Departure& departure) override {
    const Outlook outlook = look_ahead(chart_, departure);
    const int period = departure.cell.period;
    if (outlook.start) follow_from_guess(*outlook.start, VectorXd(), outlook.face, period);
    switch_branches(search_.period);
    return outlook.fate;
  }

 private:
  struct Followed {
    Face face;
    int period;
    TracedCurve curve;
  };

  void warn_once(const std::string& warning) {
    if (!index_of(found_.warnings, warning)) found_.warnings.push_back(warning);
  }

  std::vector<BranchSeed> from_scan(int period) {
    std::vector<BranchSeed> seeds;
    for (const ScannedCycle& cycle : search_.seeds->middles(period)) {
      if (cycle.period != period) continue;
      const Face face = chart_.face_of(cycle.state);
      const VectorXd u = chart_.point(cycle.state, cycle.parameters);
      if (!chart_.contains(u, face)) continue;
      seeds.push_back({face, period, chart_.enter(chart_.best_phase(u, face, period), face),
                       cycle.parameters[0]});
    }
    return seeds;
  }

  std::vector<BranchSeed> search(int period) {
    const auto faces = chart_.finder.faces();
    const int starts = std::max(6, 100 * std::min(chart_.n, 3) / static_cast<int>(faces.size()));
    std::vector<BranchSeed> seeds;
    VectorXd u = VectorXd::Zero(chart_.n + 1);
    for (int slice = 0; slice < slices_; ++slice) {
      // Off the round values, where models tend to be degenerate.
      u[chart_.n] = (slice + 0.0137 + 0.97 * slice / (slices_ - 1)) / slices_;
      const double parameter = chart_.vertex(u, 0).parameters[0];
      for (const Face face : faces) {
        stop_if_asked();
        for (const auto& root : chart_.finder.search(face, period, starts)) {
          if (!chart_.finder.admits(root, face) || !chart_.finder.has_least_period(root, period))
            continue;
          if (!chart_.equations.can_follow_roots(root)) {
            warn_once(kDelayTooLong);
            continue;
          }
          if (!describe_equilibrium(chart_.equations, root, period)) continue;
          if (chart_.finder.is_isolated(root, face, period)) {
            seeds.push_back({face, period, root, parameter});
          } else {
            warn_once(kNotIsolated);
          }
        }
      }
    }
    return seeds;
  }

  // Follows the branches that leave the points found so far, if their period is at most `longest`.
  // Those branches may add further points.
  void switch_branches(int longest) {
    for (std::size_t k = 0; k < found_.points.size(); ++k) {
      const BifurcationPoint point = found_.points[k];
      const bool flips = point.type == "flip";
      const bool crosses = point.type == "transcritical" || point.type == "pitchfork";
      const int period = flips ? 2 * point.period : point.period;
      if (!(flips || crosses) || period > longest || !search_.wants(period) ||
          !switched_.insert(k).second)
        continue;
      const VectorXd u = chart_.point(point.at.state, point.at.parameters);
      const auto invader = crosses ? chart_.invader_at(u, point.face, period) : std::nullopt;
      if (!invader) {
        branch_off(point, period);
        continue;
      }
      // With and without the invader the equations are regular, so both start at the point itself.
      for (const Face face : {point.face, point.face & ~(Face{1} << *invader)})
        follow_from_guess(u, VectorXd(), face, period);
    }
  }

  // The doubled cycle leaves a flip along the critical eigenvector, and the other branch leaves a
  // crossing on that side too.
  void branch_off(const BifurcationPoint& point, int period) {
    // A difference along q gives its direction in the chart. The second is for a state of 0.
    constexpr double kRelativeStep = 1e-6, kLeastStep = 1e-12;
    const VectorXd u = chart_.point(point.at.state, point.at.parameters);
    const VectorXd x = chart_.enter(u, point.face);
    const double critical = point.type == "flip" ? -1 : study_.model.flow ? 0 : 1;
    const VectorXd q = eigenvector(chart_.equations.jacobian(x, point.period), critical).real();
    const VectorXd direction =
        (chart_.point(x + kRelativeStep * x.norm() * q + kLeastStep * q, point.at.parameters) - u)
            .normalized();
    const ImplicitCurve curve = BranchProblem(chart_, point.face, period).curve();
    bool converges = false;
    // If Newton's method falls back on the first branch, start farther from it. A population is
    // positive on one side only.
    for (const double offset : {3e-4, 3e-3, -3e-3}) {
      const auto start = curve.correct(u + offset * direction, direction);
      converges = converges || start;
      if (start && follow_from_guess(*start, direction, point.face, period)) return;
    }
    if (converges) return;
    found_.warnings.push_back(fmt::format("the other branch could not be started from the {} at {}",
                                          point.type, parameters_text(study_, point.at)));
  }

  // Corrects a guess on the plane with this normal, or if that is empty across the branch. Returns
  // whether it has led to a new branch.
  bool follow_from_guess(const VectorXd& guess, const VectorXd& normal, Face face, int period) {
    const ImplicitCurve curve = BranchProblem(chart_, face, period).curve();
    const auto start = curve.correct(guess, normal.size() > 0 ? normal : curve.tangent(guess));
    return start && curve.wanted(*start, *start) &&
           chart_.finder.is_isolated(chart_.enter(*start, face), face, period) &&
           follow(*start, face, period);
  }

  // Returns whether the branch is new.
  bool follow(const VectorXd& start, Face face, int period) {
    constexpr std::size_t kMostBranches = 200;
    for (const auto& phase : chart_.phases(start, face, period)) {
      for (const auto& known : followed_) {
        if (known.face == face && known.period == period && known.curve.passes_through(phase))
          return false;
      }
    }
    if (followed_.size() == kMostBranches) {
      warn_once(fmt::format(
          "only the first {} branches were followed; narrow the search with --box", kMostBranches));
      return false;
    }
    const BranchProblem problem(chart_, face, period);
    TracedCurve traced = trace_curve(problem.curve(), start);
    std::vector<VectorXd> path;
    for (const auto& u : traced.points) {
      if (!path.empty()) {
        for (const auto& change : problem.inspect(path.back(), u)) {
          if (add_change(change)) path.push_back(change.u);
        }
      }
      path.push_back(u);
    }
    std::vector<VectorXd> merges;
    for (const auto& [last, beyond] : traced.exits) {
      if (const std::string note = chart_.end_note(last, beyond, face); !note.empty()) {
        found_.warnings.push_back("a branch " + note);
      } else if (!chart_.keeps_period(beyond, last, face, period)) {
        merges.push_back(last);
      } else {
        for (const auto& change : problem.inspect(last, beyond)) add_change(change);
      }
    }
    for (const auto& [where, why] : traced.failures) {
      found_.warnings.push_back(fmt::format("a branch{} could not be followed past {}: {}",
                                            period > 1 ? fmt::format(" of period {}", period) : "",
                                            chart_.describe(where, face), why));
    }
    record(path, problem, face, period);
    // An angle may have gone round, and seeds are always within one turn.
    for (auto& u : traced.points) {
      const Vertex at = chart_.vertex(u, face);
      u = chart_.point(at.state, at.parameters);
    }
    followed_.push_back({face, period, std::move(traced)});
    // At each of `merges`, this branch of cycles ends on a branch with half its period. That branch
    // is followed too, since the meeting point is found and listed as a flip on it.
    for (const VectorXd& u : merges) follow_from_guess(u, VectorXd(), face, period / 2);
    return true;
  }

  // Returns whether it is a bifurcation.
  bool add_change(const BranchProblem::Change& change) {
    if (change.point.type.empty()) {
      found_.warnings.push_back(
          fmt::format("stability changes by a jump at {}: the equations are not smooth there",
                      chart_.describe(change.u, change.point.face)));
      return false;
    }
    add_point(found_, study_, chart_.with_range(change.point));
    return true;
  }

  // A cycle gives a curve for each of its points.
  void record(const std::vector<VectorXd>& path, const BranchProblem& problem, Face face,
              int period) {
    std::vector<BifurcationCurve> curves(period,
                                         {period == 1 ? "equilibrium" : "cycle", period, {}});
    for (const auto& u : path) {
      Vertex at = chart_.vertex(u, face);
      at.stable = problem.is_stable(u);
      for (auto& curve : curves) {
        curve.vertices.push_back(at);
        if (period > 1) at.state = chart_.equations.image(at.state);
      }
    }
    found_.curves.insert(found_.curves.end(), curves.begin(), curves.end());
  }

  const Study& study_;
  BifurcationSearch search_;
  Chart chart_;
  int slices_;
  Bifurcations& found_;
  std::vector<Followed> followed_;
  std::set<std::size_t> switched_;  // the points whose other branch has been tried
};

}  // namespace

std::unique_ptr<Follower> follow_branches(const Study& study, const Conserved& conserved,
                                          const BifurcationSearch& search, int slices,
                                          Bifurcations& found) {
  auto follower = std::make_unique<BranchFollower>(study, conserved, search, slices, found);
  follower->run();
  return follower;
}

}  // namespace lyapscan
