#include "analysis/cycles/cycles.hpp"

#include <algorithm>
#include <deque>
#include <numbers>

#include "analysis/cycles/branch.hpp"
#include "analysis/cycles/floquet.hpp"
#include "analysis/cycles/seeds.hpp"
#include "analysis/cycles/shape.hpp"
#include "base/interrupt.hpp"
#include "base/waiting.hpp"
#include "study/axis_shares.hpp"

namespace lyapscan {
namespace cycles {
namespace {

constexpr double kStride = 0.01;

Track reversed(Track track) {
  track.tangent = -track.tangent;
  return track;
}

class CycleFinder {
 public:
  CycleFinder(const Study& study, const Conserved& conserved, const BifurcationSearch& search,
              Bifurcations& found)
      : study_(study), search_(search), found_(found), field_(study, conserved) {}

  void over_one_axis(const Windows& windows) {
    for (const auto& point : std::vector(found_.points)) {
      if (point.type != "hopf") continue;
      const auto start = from_hopf(field_, point.at, frequency_at(point.at), 0);
      if (!start) warn("no cycle could be started from the Hopf point at", point.at);
      // A branch that has come to this point has stopped just short of it.
      if (start && !has_end_near(*start)) add_branch(*start, &point.at);
    }
    if (const auto start = through_start(field_)) add_branch(*start);
    for (const ScannedCycle& scanned : windows.middles(search_.period)) {
      if (const auto start = from_scan(field_, scanned, 0)) add_branch(*start);
    }
  }

  void over_two_axes(const Windows& windows) {
    for (const BifurcationCurve& curve : std::vector(found_.curves)) {
      if (curve.type == "hopf") start_from(curve);
    }
    windows.for_each_edge(search_.period, found_, [&](const ScannedCycle& scanned) {
      const Axis& axis = study_.axes[scanned.axis];
      const auto start =
          is_inside(scanned.parameters) ? from_scan(field_, scanned, scanned.axis) : std::nullopt;
      if (!start) return false;
      const double from = start->cycle.shares()[scanned.axis];
      const double reach = share_of(axis, scanned.beyond) - from;
      const HalfBranch half = follow_branch(
          field_, reach * start->heading(scanned.axis) > 0 ? *start : reversed(*start),
          scanned.axis, std::abs(reach) / 2, [&](const HalfBranch& so_far) {
            const double gone =
                share_of(axis, so_far.vertices.back().parameters[scanned.axis]) - from;
            return goes_on() && so_far.events.empty() && std::abs(gone) < std::abs(reach);
          });
      return !half.events.empty() && add_curve(half.events[0]);
    });
  }

 private:
  // Throws if the search has been interrupted.
  [[nodiscard]] static bool goes_on() {
    stop_if_asked();
    return true;
  }

  [[nodiscard]] bool is_inside(const std::vector<double>& parameters) const {
    constexpr double kRounding = 1e-12;  // so that the ends of an axis are inside
    for (std::size_t a = 0; a < parameters.size(); ++a) {
      if (!(std::abs(share_of(study_.axes[a], parameters[a]) - 0.5) <= 0.5 + kRounding))
        return false;
    }
    return true;
  }

  void warn(const std::string& text, const Vertex& at, const std::string& more = "") {
    found_.warnings.push_back(fmt::format("{} {}{}", text, parameters_text(study_, at), more));
  }

  void report_end(const HalfBranch& half, const std::string& what) {
    if (half.vertices.empty()) return;
    const Vertex& last = half.vertices.back();
    const std::string time = fmt::format(" (time {:.6g})", last.cycle_time);
    if (half.end == End::kInfinite) warn(what + " leaves for infinity at", last);
    if (half.end == End::kFailed) warn(what + " could not be followed past", last, time);
    if (half.end == End::kTooLong)
      warn(what + " goes on for more steps than allowed past", last, time);
  }

  // Of the pair of eigenvalues that is nearest to the imaginary axis.
  double frequency_at(const Vertex& at) {
    std::vector<double> shares;
    for (std::size_t a = 0; a < at.parameters.size(); ++a)
      shares.push_back(share_of(study_.axes[a], at.parameters[a]));
    field_.enter(shares.data(), 0);
    field_.evaluate(at.state.data(), 0);
    const auto values = eigenvalues(field_.jacobian.leftCols(field_.n));
    return std::abs(std::ranges::min(values, {}, [](Complex value) {
                      return std::abs(value.real()) / (std::abs(value.imag()) + 1e-300);
                    }).imag());
  }

  [[nodiscard]] bool is_known(const std::string& type, const Cycle& cycle) const {
    const VectorXd fingerprint = fingerprint_of(field_, cycle);
    return std::ranges::any_of(followed_, [&](const auto& each) {
      return each.first == type && each.second.passes_through(fingerprint);
    });
  }

  [[nodiscard]] bool has_end_near(const Track& start) const {
    constexpr double kNear = 5e-3;  // a branch starts, and merges, about 2e-3 from its end point
    const VectorXd fingerprint = fingerprint_of(field_, start.cycle);
    return std::ranges::any_of(followed_, [&](const auto& each) {
      return each.second.end == End::kMerged &&
             (each.second.fingerprints.back() - fingerprint).norm() < kNear;
    });
  }

  // Joins the halves, the first of which runs backwards.
  void add(const std::string& type, int period, std::vector<HalfBranch> halves) {
    BifurcationCurve curve = {
        type, period, {halves[0].vertices.rbegin(), halves[0].vertices.rend()}};
    if (halves.size() > 1 && !halves[1].vertices.empty())
      curve.vertices.insert(curve.vertices.end(), halves[1].vertices.begin() + 1,
                            halves[1].vertices.end());
    if (curve.vertices.size() > 1) found_.curves.push_back(std::move(curve));
    for (HalfBranch& half : halves) {
      report_end(half, type == "cycle" ? "a branch of cycles" : "a " + type + " curve");
      half.events.clear();
      half.vertices.clear();
      followed_.emplace_back(type, std::move(half));
    }
  }

  // From the Hopf point or flip `origin`, or else in both directions.
  void add_branch(const Track& start, const Vertex* origin = nullptr) {
    if (is_known("cycle", start.cycle)) return;
    const auto follow = [&](const Track& track) {
      return follow_branch(field_, track, 0, kStride,
                           [&](const HalfBranch& /*half*/) { return goes_on(); });
    };
    std::vector<HalfBranch> halves = {origin != nullptr ? HalfBranch() : follow(reversed(start))};
    if (halves[0].end != End::kClosed) halves.push_back(follow(start));
    if (origin != nullptr) {
      halves[0].vertices = {halves[1].vertices[0], first_vertex(*origin)};
      halves[0].vertices[1].stable = halves[1].vertices[0].stable;
    }
    std::vector<Event> events;
    for (const HalfBranch& half : halves)
      events.insert(events.end(), half.events.begin(), half.events.end());
    add("cycle", period_of(field_, start.cycle), std::move(halves));
    for (const Event& event : events) {
      const BifurcationPoint point = point_of(event);
      add_point(found_, study_, point);
      if (event.type != "cycle_flip" || 2 * point.period > search_.period) continue;
      const auto doubled = from_flip(field_, event.track, 0);
      if (!doubled) warn("no doubled cycle could be started from the flip at", point.at);
      if (doubled && !has_end_near(*doubled)) add_branch(*doubled, &point.at);
    }
  }

  // A Hopf point or flip, as the end of the branch that starts beside it.
  Vertex first_vertex(Vertex origin) {
    if (origin.cycle_time > 0) {
      origin.cycle_time *= 2;
      for (Complex& value : origin.multipliers) value *= value;
      return origin;
    }
    origin.cycle_time = 2 * std::numbers::pi / frequency_at(origin);
    origin.lowest = origin.highest = origin.state;
    for (const Complex value : field_.conserved.eigenvalues_of(field_.jacobian.leftCols(field_.n)))
      origin.multipliers.push_back(std::exp(value * origin.cycle_time));
    std::ranges::sort(origin.multipliers, std::greater(),
                      [](Complex value) { return std::abs(value); });
    return origin;
  }

  BifurcationPoint point_of(const Event& event) {
    HalfBranch one;
    one.add(field_, event.track.cycle, multipliers_of(field_, event.track.cycle), true);
    return {event.type, period_of(field_, event.track.cycle), one.vertices[0], 0,
            one.vertices[0].multipliers};
  }

  bool add_curve(const Event& event) {
    if (event.type == "cycle_crossing" || is_known(event.type, event.track.cycle)) return false;
    if (event.type == "homoclinic" && has_loop_at(vertex_of(field_, event.track.cycle)))
      return false;
    const int period = period_of(field_, event.track.cycle);
    std::vector<HalfBranch> halves;
    for (const double direction : {-1, 1}) {
      if (!halves.empty() && halves[0].end == End::kClosed) break;
      halves.push_back(follow_curve(field_, event, direction, [&](const HalfBranch& half) {
        const Vertex& last = half.vertices.back();
        // Along some curves the time and the number of maxima grow without bound.
        return goes_on() &&
               (event.type == "homoclinic" ? !has_loop_at(last)
                                           : last.cycle_time < 10 * event.track.cycle.time());
      }));
    }
    const std::size_t before = found_.curves.size();
    add(event.type, period, std::move(halves));
    return found_.curves.size() > before;
  }

  // One loop is approximated by cycles of any long time, so it is known by its place and range.
  [[nodiscard]] bool has_loop_at(const Vertex& at) const {
    constexpr double kSameRange = 0.4;  // loose, since a long cycle only approximates it
    const auto place = [&](const Vertex& vertex) {
      return Eigen::Vector2d(share_of(study_.axes[0], vertex.parameters[0]),
                             share_of(study_.axes[1], vertex.parameters[1]));
    };
    for (const BifurcationCurve& curve : found_.curves) {
      for (std::size_t k = 1; curve.type == "homoclinic" && k < curve.vertices.size(); ++k) {
        const Vertex& vertex = curve.vertices[k];
        const double size = (at.highest - at.lowest).norm();
        if (lies_between(place(at), place(curve.vertices[k - 1]), place(vertex)) &&
            (vertex.highest - at.highest).norm() + (vertex.lowest - at.lowest).norm() <
                kSameRange * size)
          return true;
      }
    }
    return false;
  }

  // The branches from some points of a Hopf curve, among them two near each end, since that may be
  // a Bogdanov-Takens point. Each goes along the axis that crosses the curve best.
  void start_from(const BifurcationCurve& hopf) {
    const auto last = static_cast<double>(hopf.vertices.size() - 1);
    for (const double share : {0.02, 0.98, 0.1, 0.9, 0.5, 0.25, 0.75}) {
      const auto k = static_cast<std::size_t>(share * last);
      if (k + 1 >= hopf.vertices.size()) continue;
      const Vertex &at = hopf.vertices[k], &next = hopf.vertices[k + 1];
      const auto move = [&](int a) {
        return std::abs(share_of(study_.axes[a], next.parameters[a]) -
                        share_of(study_.axes[a], at.parameters[a]));
      };
      const int axis = move(0) < move(1) ? 0 : 1;
      const double frequency = frequency_at(at);
      if (const auto start = frequency > 0 ? from_hopf(field_, at, frequency, axis) : std::nullopt)
        add_curves_along(*start, axis);
    }
  }

  void add_curves_along(const Track& start, int axis) {
    constexpr std::size_t kMostEvents = 6;
    const HalfBranch half = follow_branch(field_, start, axis, 5 * kStride,
                                          [&](const HalfBranch& /*half*/) { return goes_on(); });
    for (std::size_t k = 0; k < half.events.size(); ++k) {
      const Event& event = half.events[k];
      if (k >= kMostEvents && event.type != "homoclinic") continue;
      if (!add_curve(event) || event.type != "cycle_flip" ||
          2 * period_of(field_, event.track.cycle) > search_.period)
        continue;
      if (const auto doubled = from_flip(field_, event.track, axis))
        add_curves_along(*doubled, axis);
    }
  }

  const Study& study_;
  const BifurcationSearch& search_;
  Bifurcations& found_;
  VectorField field_;
  std::deque<std::pair<std::string, HalfBranch>> followed_;
};

}  // namespace
}  // namespace cycles

void follow_cycles(const Study& study, const Conserved& conserved, const BifurcationSearch& search,
                   Bifurcations& found) {
  const Waiting waiting("following cycles");
  cycles::CycleFinder finder(study, conserved, search, found);
  std::optional<Windows> own;
  if (search.seeds == nullptr) {
    const Scanner scanner(study, {.name = "cpu", .threads = search.threads, .cells = 0});
    own = Windows::scan(study, study.axes.size() == 1 ? 64 : 32, scanner);
  }
  const Windows& windows = own ? *own : *search.seeds;
  study.axes.size() == 1 ? finder.over_one_axis(windows) : finder.over_two_axes(windows);
}

}  // namespace lyapscan
