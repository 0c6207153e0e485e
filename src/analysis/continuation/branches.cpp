#include "analysis/continuation/branches.hpp"

#include <algorithm>

#include "analysis/continuation/chart.hpp"
#include "analysis/continuation/continuation.hpp"
#include "analysis/continuation/windows.hpp"
#include "analysis/equilibria/equilibria.hpp"
#include "analysis/equilibria/normal_form.hpp"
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

// Bifurcations are found where the number of unstable eigenvalues changes. Unlike the usual test
// functions, that number ignores neutral saddles and notices eigenvalues that cross together.
class BranchFollower {
 public:
  BranchFollower(const Study& study, const Conserved& conserved, const BifurcationSearch& search,
                 int slices)
      : study_(study),
        search_(search),
        chart_(study, conserved),
        slices_(slices),
        flow_(study.model.flow) {}

  Bifurcations run() {
    for (int period = 1; period <= search_.period; ++period) {
      const bool scanned = search_.seeds != nullptr && period > 1;
      if (search_.period % period != 0 && !scanned) continue;
      const auto seeds = scanned ? from_scan(period) : search(period);
      if (period == 1) {
        std::vector<VectorXd> states;
        for (const auto& seed : seeds) states.push_back(seed.state);
        chart_.fit_units(states);
      }
      for (const auto& point : std::vector(found_.points)) {
        if (point.type == "flip" && 2 * point.period == period) branch_off(point);
      }
      for (const auto& seed : seeds)
        follow(chart_.point(seed.state, {seed.parameter}), seed.face, period);
    }
    if (!chart_.finder.lists_every_face())
      found_.warnings.emplace_back(
          "too many combinations of missing species: not all were searched");
    return found_;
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
      const Face face = chart_.face_of(cycle.state);
      const VectorXd u = chart_.point(cycle.state, cycle.parameters);
      if (cycle.period != period || !chart_.contains(u, face)) continue;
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

  ImplicitCurve curve_of(Face face, int period) {
    return {[this, face, period](const VectorXd& u, VectorXd& value, MatrixXd& jacobian) {
              chart_.residual(u, face, period, value, jacobian);
            },
            [this, face, period](const VectorXd& u, const VectorXd& previous) {
              return chart_.contains(u, face) && !chart_.runs_away(u, previous) &&
                     chart_.keeps_period(u, previous, face, period);
            }};
  }

  // The doubled cycle leaves a flip along the critical eigenvector.
  void branch_off(const BifurcationPoint& flip) {
    // A difference along q gives its direction in the chart. The second is for a state of 0.
    constexpr double kRelativeStep = 1e-6, kLeastStep = 1e-12;
    const VectorXd u = chart_.point(flip.at.state, flip.at.parameters);
    const VectorXd x = chart_.enter(u, flip.face);
    const VectorXd q = eigenvector(chart_.equations.jacobian(x, flip.period), -1).real();
    const VectorXd direction =
        (chart_.point(x + kRelativeStep * x.norm() * q + kLeastStep * q, flip.at.parameters) - u)
            .normalized();
    // If Newton's method falls back on the shorter cycle, start farther from it.
    for (const double offset : {3e-4, 3e-3}) {
      const auto start =
          curve_of(flip.face, 2 * flip.period).correct(u + offset * direction, direction);
      if (start && chart_.contains(*start, flip.face) &&
          chart_.keeps_period(*start, *start, flip.face, 2 * flip.period)) {
        return follow(*start, flip.face, 2 * flip.period);
      }
    }
  }

  std::vector<Complex> unstable(const VectorXd& u, Face face, int period) {
    // In a conservative system the eigenvalues sit on the boundary, give or take rounding.
    constexpr double kRounding = 1e-13;
    auto values = chart_.spectrum(u, face, period);
    std::erase_if(values, [&](Complex value) {
      return !(growth_rate(value, flow_) > kRounding * (flow_ ? std::abs(value) : period));
    });
    return values;
  }

  // With a long delay an extinct population has dozens of growing pairs behind its real root. Their
  // oscillations would take it below zero, so no cycle comes from them, and they are not counted.
  long unstable_count(const VectorXd& u, Face face, int period) {
    constexpr double kZeroEntry = 1e-6;  // of a unit vector
    const std::vector<Complex> values = unstable(u, face, period);
    if (!chart_.equations.characteristic) return std::ssize(values);
    const VectorXd x = chart_.vertex(u, face).state;
    const CharacteristicMatrix matrix = chart_.equations.linearisation(x);
    const auto swings_below_zero = [&](Complex root) {
      for (int i = 0; i < chart_.n && root.imag() != 0; ++i) {
        if (study_.model.positive[i] && x[i] == 0 &&
            std::abs(matrix.right_vector(root)[i]) > kZeroEntry)
          return true;
      }
      return false;
    };
    return std::ssize(values) - std::ranges::count_if(values, swings_below_zero);
  }

  void follow(const VectorXd& start, Face face, int period) {
    constexpr std::size_t kMostBranches = 200;
    for (const auto& phase : chart_.phases(start, face, period)) {
      for (const auto& known : followed_) {
        if (known.face == face && known.period == period && known.curve.passes_through(phase))
          return;
      }
    }
    if (followed_.size() == kMostBranches) {
      return warn_once(fmt::format(
          "only the first {} branches were followed; narrow the search with --box", kMostBranches));
    }
    stop_if_asked();
    const ImplicitCurve curve = curve_of(face, period);
    TracedCurve traced = trace_curve(curve, start);
    const auto count = [&](const VectorXd& u) { return unstable_count(u, face, period); };
    const auto inspect = [&](const VectorXd& a, const VectorXd& b) {
      std::vector<VectorXd> events;
      for (const auto& [before, after] : curve.changes(a, b, count)) {
        // The count also changes where a pair that is not counted becomes real.
        if (unstable(before, face, period).size() == unstable(after, face, period).size()) continue;
        if (chart_.contains(before, face, Chart::kBoundarySlack) &&
            classify(before, a, b, face, period))
          events.push_back(before);
      }
      return events;
    };

    std::vector<VectorXd> path;
    for (const auto& u : traced.points) {
      if (!path.empty()) {
        for (const auto& event : inspect(VectorXd(path.back()), u)) path.push_back(event);
      }
      path.push_back(u);
    }
    for (const auto& [last, beyond] : traced.exits) {
      const std::string note = chart_.end_note(last, beyond, face);
      if (!note.empty()) found_.warnings.push_back("a branch " + note);
      if (note.empty() && chart_.keeps_period(beyond, last, face, period)) inspect(last, beyond);
    }
    for (const auto& [where, why] : traced.failures) {
      found_.warnings.push_back(fmt::format("a branch{} could not be followed past {}: {}",
                                            period > 1 ? fmt::format(" of period {}", period) : "",
                                            chart_.describe(where, face), why));
    }
    record(path, face, period);
    // An angle may have gone round, and seeds are always within one turn.
    for (auto& u : traced.points) {
      const Vertex at = chart_.vertex(u, face);
      u = chart_.point(at.state, at.parameters);
    }
    followed_.push_back({face, period, std::move(traced)});
  }

  // A cycle gives a curve for each of its points.
  void record(const std::vector<VectorXd>& path, Face face, int period) {
    std::vector<BifurcationCurve> curves(period,
                                         {period == 1 ? "equilibrium" : "cycle", period, {}});
    for (const auto& u : path) {
      Vertex at = chart_.vertex(u, face);
      at.stable = unstable(u, face, period).empty();
      for (auto& curve : curves) {
        curve.vertices.push_back(at);
        if (period > 1) at.state = chart_.equations.image(at.state);
      }
    }
    found_.curves.insert(found_.curves.end(), curves.begin(), curves.end());
  }

  // A real eigenvalue passes 0, or a multiplier 1, at `u` on the step from `a` to `b`.
  void classify_steady(BifurcationPoint& point, const VectorXd& u, const VectorXd& a,
                       const VectorXd& b) {
    // At a fold the parameter then moves by more than rounding.
    constexpr double kLeastReach = 1e-4;
    // A crossing is located to about 1e-8, so a population or coefficient below these is zero.
    constexpr double kZeroPopulation = 1e-7, kZeroCoefficient = 1e-6;
    const int n = chart_.n;
    const ImplicitCurve curve = curve_of(point.face, point.period);
    const VectorXd direction = (b - a).normalized();
    const double reach = std::max((b - a).norm() / 4, kLeastReach);
    const auto before = curve.correct(u - reach * direction, direction).value_or(a);
    const auto after = curve.correct(u + reach * direction, direction).value_or(b);
    bool crossing = (before[n] - u[n]) * (after[n] - u[n]) < 0;
    for (int i = 0; i < n; ++i) {
      if (!chart_.equations.is_present_species(point.face, i) || std::abs(u[i]) > kZeroPopulation)
        continue;
      crossing = true;
      point.face |= Face{1} << i;
      point.at.state[i] = 0;
    }
    const double critical = flow_ ? 0 : 1;
    const auto coefficient = [&](const VectorXd& at) {
      const VectorXd x = chart_.enter(at, point.face);
      return quadratic_coefficient(chart_.equations, x, point.period, critical);
    };
    point.coefficient = coefficient(u);
    // Symmetry makes the quadratic term vanish; a step off the point shows its natural size.
    const double natural = std::abs(coefficient(u + 0.1 * VectorXd::LinSpaced(u.size(), 1, 0)));
    point.type = !crossing                                                  ? "fold"
                 : std::abs(point.coefficient) > kZeroCoefficient * natural ? "transcritical"
                                                                            : "pitchfork";
  }

  bool classify(const VectorXd& u, const VectorXd& a, const VectorXd& b, Face face, int period) {
    // Of the largest eigenvalue, or for a map of 1.
    constexpr double kRounding = 1e-14;
    constexpr double kCritical = 1e-5;    // bisection leaves far less, unless the eigenvalue jumps
    constexpr double kComplex = 1e-6;     // rounding splits a double real eigenvalue by less
    constexpr double kZeroCubic = 1e-12;  // the rounding of a coefficient
    constexpr double kLeastSquare = 1e-30;  // in place of a state of 0
    BifurcationPoint point = {
        "", period, chart_.vertex(u, face), face, chart_.spectrum(u, face, period), NAN, ""};
    const auto off = [&](Complex value) { return std::abs(growth_rate(value, flow_)); };
    const auto closer = [&](Complex x, Complex y) { return off(x) < off(y); };
    Complex critical =
        *std::min_element(point.eigenvalues.begin(), point.eigenvalues.end(), closer);
    critical = {critical.real(), std::abs(critical.imag())};
    double scale = flow_ ? 0 : 1;
    // Only some of the roots of a delay equation are listed, and all of those may be small.
    if (flow_ && chart_.equations.characteristic)
      scale = chart_.equations.linearisation(chart_.enter(u, face)).slopes.norm();
    for (const auto* end : {&a, &b}) {
      for (const Complex value : chart_.spectrum(*end, face, period))
        scale = flow_ ? std::max(scale, std::abs(value)) : scale;
    }
    // An eigenvalue that is lost in the rounding of the largest, all through the step, has no sign.
    const auto is_lost = [&](const VectorXd& at) {
      return off(std::ranges::min(chart_.spectrum(at, face, period), closer)) < kRounding * scale;
    };
    if (flow_ && chart_.n > 1 && is_lost(a) && is_lost(b)) return false;
    if (!(off(critical) < kCritical * scale)) {
      if (std::isfinite(off(critical))) {
        found_.warnings.push_back(
            fmt::format("stability changes by a jump at {}: the equations are not smooth there",
                        chart_.describe(u, face)));
      }
      return false;
    }

    const VectorXd x = chart_.enter(u, face);
    if (critical.imag() > kComplex * scale) {
      point.type = flow_ ? "hopf" : "neimark_sacker";
      point.coefficient = first_lyapunov_coefficient(chart_.equations, x, period, critical);
      point.criticality = point.coefficient < 0 ? "supercritical" : "subcritical";
    } else if (!flow_ && critical.real() < 0) {
      point.type = "flip";
      point.coefficient = flip_coefficient(chart_.equations, x, period);
      point.criticality = point.coefficient > 0 ? "supercritical" : "subcritical";
    } else {
      classify_steady(point, u, a, b);
    }
    // With further critical eigenvalues the formulas do not hold. At the end of the range, that is
    // usually a parameter which switches the dynamics off.
    const auto critical_count =
        std::count_if(point.eigenvalues.begin(), point.eigenvalues.end(),
                      [&](Complex value) { return off(value) < kCritical * scale; });
    if (critical_count > (critical.imag() > kComplex * scale ? 2 : 1)) {
      if (std::abs(u[chart_.n] - 0.5) > 0.5 - Chart::kBoundarySlack) return false;
      if (!point.criticality.empty()) point.coefficient = NAN;
    }
    // Zero but for rounding, as in a linear or conservative system: the cubic term decides nothing.
    if (!(std::abs(point.coefficient) * std::max(x.squaredNorm(), kLeastSquare) >
          kZeroCubic * scale) &&
        !(x.isZero(0) && std::abs(point.coefficient) > kZeroCubic)) {
      point.criticality.clear();
    }
    add_point(found_, study_, std::move(point));
    return true;
  }

  const Study& study_;
  const BifurcationSearch& search_;
  Chart chart_;
  int slices_;
  bool flow_;
  std::vector<Followed> followed_;
  Bifurcations found_;
};

}  // namespace

Bifurcations follow_branches(const Study& study, const Conserved& conserved,
                             const BifurcationSearch& search, int slices) {
  return BranchFollower(study, conserved, search, slices).run();
}

}  // namespace lyapscan
