#include "analysis/continuation/repeats.hpp"

#include <algorithm>
#include <map>

#include "study/axis_shares.hpp"

namespace lyapscan {
namespace {

bool are_near(const BifurcationPoint& a, const BifurcationPoint& b, const Study& study) {
  constexpr double kOfRange = 1e-4, kOfState = 0.3;
  for (std::size_t k = 0; k < study.axes.size(); ++k) {
    const Axis& axis = study.axes[k];
    if (std::abs(share_of(axis, a.at.parameters[k]) - share_of(axis, b.at.parameters[k])) >
        kOfRange)
      return false;
  }
  // Symmetry gives many points at one parameter value, but they lie far apart.
  return a.type == b.type && a.period == b.period &&
         (a.at.state - b.at.state).norm() <=
             kOfState * std::min(a.at.state.norm(), b.at.state.norm());
}

void drop_clusters(Bifurcations& found, const Study& study) {
  constexpr int kCluster = 6;
  auto& points = found.points;
  for (std::size_t k = 0; k < points.size(); ++k) {
    const BifurcationPoint first = points[k];
    const auto is_near = [&](const BifurcationPoint& each) { return are_near(first, each, study); };
    if (std::ranges::count_if(points, is_near) < kCluster) continue;
    found.warnings.push_back(fmt::format(
        "{} nearly equal {} points at {} = {:.6g} are left out: they cannot be told from rounding",
        std::erase_if(points, is_near), first.type, study.axes[0].name, first.at.parameters[0]));
    k = -1;
  }
}

void drop_like_warnings(Strings& warnings) {
  constexpr int kShown = 3;
  Strings kept;
  std::map<std::string, int> counts;
  int dropped = 0;
  for (const std::string& warning : warnings) {
    if (index_of(kept, warning)) continue;
    std::string kind = warning;
    std::erase_if(kind, [](char c) {
      return std::string_view("0123456789.e+-").find(c) != std::string_view::npos;
    });
    if (++counts[kind] <= kShown) {
      kept.push_back(warning);
    } else {
      ++dropped;
    }
  }
  if (dropped > 0) kept.push_back(fmt::format("{} more warnings like these are left out", dropped));
  warnings = kept;
}

}  // namespace

void condense_repeats(Bifurcations& found, const Study& study) {
  drop_clusters(found, study);
  drop_like_warnings(found.warnings);
}

}  // namespace lyapscan
