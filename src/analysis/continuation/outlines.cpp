#include "analysis/continuation/outlines.hpp"

#include <algorithm>

#include "study/axis_shares.hpp"

namespace lyapscan {

Outlines::Outlines(const Windows& windows) : windows_(windows), axes_(windows.scanned().axes) {}

void Outlines::update(const Bifurcations& found) {
  // A point is like a curve that crosses the scan's single row.
  const Eigen::Array2d across(0, 0.25);
  for (; axes_.size() == 1 && taken_ < found.points.size(); ++taken_) {
    const BifurcationPoint& point = found.points[taken_];
    if (!point.at.stable && point.type != "homoclinic") continue;
    const Eigen::Array2d place = place_of(point.at);
    add_chord(place - across, place + across, crossing_at(point.at, point.type, point.period));
  }
  for (; axes_.size() == 2 && taken_ < found.curves.size(); ++taken_) {
    const BifurcationCurve& curve = found.curves[taken_];
    for (std::size_t k = 1; k < curve.vertices.size(); ++k) {
      const Vertex &from = curve.vertices[k - 1], &to = curve.vertices[k];
      if (from.stable || to.stable || curve.type == "homoclinic")
        add_chord(place_of(from), place_of(to), crossing_at(to, curve.type, curve.period));
    }
  }
}

bool Outlines::separates(long first, int axis, long of) const {
  const auto [begin, end] = crossings_[axis].equal_range(first);
  return std::any_of(
      begin, end, [&](const auto& entry) { return belongs_to(entry.second, of, kSameCycleTime); });
}

bool Outlines::passes(long cell, long of) const {
  // The time of a cycle can change quickly just before its fold, but this is still no doubling.
  constexpr double kRoughlySameTime = 1.6;
  const bool is_timed = !windows_.scanned().model.forced() && windows_.time_of(of) > 0;
  const auto [begin, end] = passed_.equal_range(cell);
  return std::any_of(begin, end, [&](const auto& entry) {
    return belongs_to(entry.second, of, kRoughlySameTime) || (is_timed && entry.second.time == 0);
  });
}

// Times may differ by the factor `same_time`. A flip is also a bifurcation of the doubled cycle.
bool Outlines::belongs_to(const Crossing& crossing, long cell, double same_time) const {
  const double time = windows_.scanned().model.forced() ? 0 : windows_.time_of(cell);
  if (std::isinf(crossing.time)) return time > 0;
  const auto matches = [&](int laps) {
    const double whole = laps * crossing.time;
    return time == 0 && whole == 0 ? windows_.period_of(cell) == laps * crossing.period
                                   : std::max(whole, time) < same_time * std::min(whole, time);
  };
  return matches(1) || (crossing.doubles && matches(2));
}

// A cycle of any time can end at a homoclinic loop, whose own time is infinite.
Outlines::Crossing Outlines::crossing_at(const Vertex& at, const std::string& type,
                                         int period) const {
  const bool timed = at.cycle_time > 0 && !windows_.scanned().model.forced();
  return {period,
          type == "homoclinic" ? INFINITY
          : timed              ? at.cycle_time
                               : 0,
          type.ends_with("flip")};
}

// The coordinates count cells.
Eigen::Array2d Outlines::place_of(const Vertex& vertex) const {
  Eigen::Array2d place(0, 0);
  for (int a = 0; a < std::ssize(axes_); ++a)
    place[a] = share_of(axes_[a], vertex.parameters[a]) * static_cast<double>(axes_[a].points - 1);
  return place;
}

std::optional<long> Outlines::cell_at(const Eigen::Array2d& place) const {
  const long columns = axes_[0].points, rows = windows_.size() / columns;
  const long column = std::lround(place[0]), row = std::lround(place[1]);
  if (!place.allFinite() || column < 0 || column >= columns || row < 0 || row >= rows)
    return std::nullopt;
  return row * columns + column;
}

void Outlines::add_chord(const Eigen::Array2d& from, const Eigen::Array2d& to,
                         const Crossing& crossing) {
  // A scan's file may cover a tiny part of the diagram, so that a chord is very many cells long.
  constexpr double kMostCells = 1e4;
  const Eigen::Array2d chord = to - from;
  if (!(chord.abs().maxCoeff() < kMostCells)) return;
  const int pieces = static_cast<int>(4 * chord.abs().maxCoeff()) + 1;
  std::optional<long> before;
  for (int piece = 0; piece <= pieces; ++piece) {
    const auto cell = cell_at(from + chord * piece / pieces);
    if (cell && cell != before) passed_.emplace(*cell, crossing);
    before = cell;
  }
  for (int axis = 0; axis < 2; ++axis) {
    const int other = 1 - axis;
    const auto [low, high] = std::minmax(from[other], to[other]);
    for (long line = std::lround(std::ceil(low));
         low < high && line <= std::lround(std::floor(high)); ++line) {
      Eigen::Array2d place =
          from + chord * (static_cast<double>(line) - from[other]) / chord[other];
      place[axis] = std::floor(place[axis]);
      if (const auto cell = cell_at(place)) crossings_[axis].emplace(*cell, crossing);
    }
  }
}

}  // namespace lyapscan
