#include "analysis/continuation/bifurcations.hpp"

#include <algorithm>

#include "analysis/continuation/branches.hpp"
#include "analysis/continuation/repeats.hpp"
#include "analysis/continuation/scan_check.hpp"
#include "analysis/cycles/cycles.hpp"
#include "analysis/equilibria/roots.hpp"
#include "analysis/equilibria/stability.hpp"
#include "base/waiting.hpp"
#include "model/angles.hpp"
#include "model/capabilities.hpp"
#include "scan/time_scale.hpp"
#include "study/axes.hpp"

#include "study/axis_shares.hpp"

namespace lyapscan {
namespace {

// A map's delay is a whole number of steps, so no branch leads from one value of it to the next.
void require_fixed_delays(const Study& study) {
  const Model& model = study.model;
  for (const Delays::Term& term : model.delays.terms) {
    for (const NodeId id : model.graph.needed_for(std::array{term.lag})) {
      const Node& node = model.graph[id];
      const auto axis = std::ranges::find(study.axes, node.index, &Axis::input);
      if (node.op != Op::kParameter || axis == study.axes.end()) continue;
      reject(term.place,
             "a map's delay is a whole number of steps, so bifurcations cannot be followed along "
             "{}; give it with --set, or use 'stability'",
             axis->name);
    }
  }
}

// Conserved totals are found with every delay at 0. If the rate of such a total has delayed terms,
// it is constant only together with an integral over the past. The initial state then does not say
// which equilibrium an orbit has.
void require_present_totals(const Study& study, const Conserved& conserved) {
  constexpr double kRounding = 1e-9;
  const int n = study.model.dimension();
  Equations equations(study);
  // A point inside the axes is used, since a delayed term may be switched off at a round value.
  equations.set_parameters(sample_inputs(study, 1));
  const VectorXd anywhere =
      RootFinder(equations).typical().cwiseProduct(VectorXd::LinSpaced(n, 0.7, 1.3));
  const MatrixXd slopes = equations.linearisation(anywhere).slopes;
  const MatrixXd delayed = slopes.rightCols(slopes.cols() - n);
  for (int k = 0; k < conserved.count(); ++k) {
    const auto weights = conserved.weights().row(k);
    if ((weights * delayed).norm() > kRounding * (weights.cwiseAbs() * delayed.cwiseAbs()).norm()) {
      reject(
          "{} is conserved only together with an integral over the past, so the equilibria depend "
          "on the whole history and form no branches; leave out a variable that nothing else uses",
          conserved.formula(k, study.model.state));
    }
  }
}

// The study whose orbits the search's own scan follows. Like the diagram, it has neither noise nor
// events on a condition.
Study study_to_scan(const Study& study, const BifurcationSearch& search) {
  Study scanned = without_noise(study);
  if (search.cycles) return scanned;  // it was loaded for orbits already
  scanned.model.events.clear();
  infer_angles(scanned.model, scanned.settings);
  if (scanned.time_hint) fit_run_to_time_scale(scanned);
  return scanned;
}

// These take about a second on a laptop. A cell of a flow or of a delay equation costs far more
// than one of a map.
int usual_scan_points(const Study& study) {
  const bool is_cheap = !study.model.flow && study.model.delays.count() == 0;
  if (study.axes.size() == 1) return is_cheap ? 400 : 100;
  return is_cheap ? 100 : 40;
}

void follow_and_check(const Study& study, const Conserved& conserved,
                      const BifurcationSearch& search, Bifurcations& found) {
  constexpr int kSlices = 41;
  const Model& model = study.model;
  std::unique_ptr<Follower> equilibria, cycles;
  if (!search.cycles || !model.forced()) {
    const Waiting waiting(study.axes.size() == 1 ? "following branches"
                                                 : "following bifurcation curves");
    const BifurcationSearch own = model.flow ? BifurcationSearch() : search;
    equilibria = study.axes.size() == 1 ? follow_branches(study, conserved, own, kSlices, found)
                                        : follow_curves(study, conserved, own, found);
  }

  // With a delay that is too long for the roots, each orbit takes seconds and is seldom decided.
  const bool is_too_slow = !search.scan_points && search.seeds == nullptr &&
                           index_of(found.warnings, kDelayTooLong).has_value();
  if (is_too_slow) {
    found.warnings.emplace_back(
        "the diagram is not checked, because a scan with so long a delay is slow; --check N runs "
        "one all the same");
  }
  const int points = is_too_slow ? 0 : search.scan_points.value_or(usual_scan_points(study));
  std::optional<Scanner> scanner;
  std::optional<Windows> own_scan;
  try {
    if (points > 0 && (search.cycles || search.seeds == nullptr)) {
      const Study scanned = study_to_scan(study, search);
      scanner.emplace(scanned, BackendChoice{.name = "cpu", .threads = search.threads, .cells = 0});
      if (search.seeds == nullptr) own_scan = Windows::scan(scanned, points, *scanner);
    }
  } catch (const InputError& error) {
    scanner.reset();
    found.warnings.push_back(
        fmt::format("the diagram is not checked, because the scan cannot run: {}", error.what()));
  }
  const Windows* windows = own_scan ? &*own_scan : search.seeds;
  if (search.cycles)
    cycles = follow_cycles(study, conserved, search.period, windows, scanner ? &*scanner : nullptr,
                           found);
  if (windows == nullptr) return;
  const auto follower_of = [&](int period, double time) -> Follower* {
    if (!search.wants(period)) return nullptr;
    return time > 0 || model.forced() ? cycles.get() : equilibria.get();
  };
  check_against_scan(study, *windows, follower_of, found);
}

}  // namespace

std::string parameters_text(const Study& study, const Vertex& at) {
  Strings parts;
  for (std::size_t a = 0; a < at.parameters.size(); ++a)
    parts.push_back(fmt::format("{} = {:.8g}", study.axes[a].name, at.parameters[a]));
  return join(parts);
}

const Strings& edge_reason_names() {
  static const Strings names = {"curve",       "jump",         "new_maximum",
                                "outside_box", "not_followed", "too_many_curves",
                                "unexplained"};
  return names;
}

long ScanCheck::count(EdgeReason reason) const {
  return std::ranges::count(edges, reason, &Edge::reason);
}

void add_point(Bifurcations& found, const Study& study, BifurcationPoint point) {
  // Where branches cross or curves meet, a point is located to about 1e-8 of the axis, and its
  // state to the square root of that. The cycles of a flow are no more accurate anywhere.
  constexpr double kSameParameter = 1e-7, kSameState = 1e-4;
  constexpr double kZeroState = 1e-7;  // of the initial value, for points at the origin
  // A cycle is known by its range, since it can be started from any of its points.
  const auto mark_of = [](const Vertex& at) -> VectorXd {
    if (at.lowest.size() == 0) return at.state;
    return (VectorXd(2 * at.state.size()) << at.lowest, at.highest).finished();
  };
  const VectorXd mark = mark_of(point.at);
  const auto same = [&](const BifurcationPoint& known) {
    if (known.type != point.type || known.period != point.period) return false;
    for (std::size_t a = 0; a < study.axes.size(); ++a) {
      if (std::abs(known.at.parameters[a] - point.at.parameters[a]) >
          kSameParameter * std::abs(stretch_of(study.axes[a], point.at.parameters[a])))
        return false;
    }
    const VectorXd other = mark_of(known.at);
    return (other - mark).norm() <=
           kSameState * (other.norm() + mark.norm()) + kZeroState * std::abs(study.initial(0));
  };
  if (std::none_of(found.points.begin(), found.points.end(), same))
    found.points.push_back(std::move(point));
}

Bifurcations find_bifurcations(const Study& study, const BifurcationSearch& search) {
  require(Feature::kBifurcations, study.model);
  require_grid(study, "bifurcations");
  require_parameter_axes(study, "bifurcations");
  if (study.axes.size() > 2)
    reject("bifurcations takes one axis or two, not {}", study.axes.size());
  for (const auto& axis : study.axes) {
    if (axis.from == axis.to)
      reject("the axis {} is a single value; give it with --set instead", axis.name);
  }
  const Model& model = study.model;
  if (model.flow && search.period > 1 && !search.cycles)
    reject("{} is a flow, so --period needs --cycles", model.name);
  if (!model.flow && search.cycles)
    reject("--cycles is for flows; for those of the map {}, give --period or --seeds", model.name);

  if (search.cycles || search.period > 1) require(Feature::kCycleBranches, model);
  if (!model.flow) require_fixed_delays(study);

  const Conserved conserved(study);
  if (model.delays.count() > 0 && conserved.count() > 0) require_present_totals(study, conserved);
  Bifurcations found;
  follow_and_check(study, conserved, search, found);
  condense_repeats(found, study);
  if (study.axes.size() == 1)
    std::ranges::stable_sort(found.points, {},
                             [](const auto& point) { return point.at.parameters[0]; });
  const Strings notes = conserved.notes(model.state);
  found.warnings.insert(found.warnings.begin(), notes.begin(), notes.end());
  return found;
}

}  // namespace lyapscan
