#include "analysis/equilibria/map_cycles.hpp"

#include <algorithm>

#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "base/random.hpp"
#include "base/waiting.hpp"
#include "model/capabilities.hpp"
#include "scan/job.hpp"

namespace lyapscan {
namespace {

bool comes_before(const VectorXd& a, const VectorXd& b) {
  return std::ranges::lexicographical_compare(a, b);
}

// The search goes on until it has tried four times as many starts as it needed for its latest
// cycle. Returns false if it reaches its limit first.
bool search_until_dry(CycleSearch& search, std::uint64_t fewest_starts) {
  constexpr std::uint64_t kMostStarts = 200'000;
  std::uint64_t wanted = fewest_starts;
  for (std::uint64_t index = 0; index < wanted; ++index) {
    stop_if_asked();
    if (index == kMostStarts) return false;
    if (search.try_start(index)) wanted = std::max(wanted, 4 * (index + 1));
  }
  return true;
}

}  // namespace

bool CycleSearch::try_start(std::uint64_t index) {
  constexpr std::uint64_t kMostSteps = 64;
  VectorXd guess = finder_.start(index / 2, face_);
  // Cycles lie among the attractors, so every other start goes some way along its orbit first.
  if (index % 2 == 1)
    guess = equations_.image(guess, 1 + static_cast<int>(mix(index, 0) % kMostSteps));
  std::vector<VectorXd> points;
  if (guess.allFinite()) finder_.try_start(guess, face_, period_, points);
  if (points.empty()) return false;
  while (std::ssize(points) < period_) points.push_back(equations_.image(points.back()));
  // A very low density can be mistaken for zero, so each test needs to pass at only one point.
  const auto any = [&](const auto& test) { return std::ranges::any_of(points, test); };
  const auto is_allowed = [&](const VectorXd& x) {
    for (int i = 0; i < x.size(); ++i) {
      if (equations_.study().model.positive[i] && x[i] < 0) return false;
    }
    return finder_.in_box(x);
  };
  if (!std::ranges::all_of(points, is_allowed) || is_known(points) ||
      !any([&](const VectorXd& x) { return finder_.admits(x, face_); }) ||
      !any([&](const VectorXd& x) { return finder_.has_least_period(x, period_); }))
    return false;
  if (!polish(points) || is_known(points)) return false;
  const auto described = describe_equilibrium(equations_, points[0], period_);
  if (!described) return false;
  // Every cycle of a family has a multiplier of 1. Once there is a family, none of those is listed.
  const auto is_neutral = [](const std::vector<Complex>& multipliers) {
    constexpr double kNeutral = 1e-7;  // the accuracy of a degenerate root
    return std::ranges::any_of(multipliers,
                               [](Complex value) { return std::abs(value - 1.0) < kNeutral; });
  };
  if (is_neutral(described->eigenvalues) &&
      (has_family || !finder_.is_isolated(points[0], face_, period_))) {
    has_family = true;
    std::erase_if(found, [&](const MapCycle& known) { return is_neutral(known.multipliers); });
    return false;
  }
  std::ranges::rotate(points, std::ranges::min_element(points, comes_before));
  MapCycle& cycle =
      found.emplace_back(MapCycle{std::move(points), described->eigenvalues, described->stable()});
  if (period_ == 1) return true;
  // The slopes at the polished points are more accurate than those along the orbit of one.
  MatrixXd product = MatrixXd::Identity(guess.size(), guess.size());
  for (const VectorXd& point : cycle.points) product = equations_.jacobian(point) * product;
  cycle.multipliers = equations_.conserved().eigenvalues_of(product);
  sort_by_growth(cycle.multipliers, false);
  cycle.stable = cycle.stable && std::ranges::all_of(cycle.multipliers, [](Complex value) {
                   return std::abs(value) < 1;
                 });
  return true;
}

// An unstable cycle multiplies the error of its first point with each step, so Newton's method is
// started again from every point. Returns whether each then leads to the next.
bool CycleSearch::polish(std::vector<VectorXd>& points) {
  for (int k = 1; k <= period_ && period_ > 1; ++k) {
    const VectorXd image = equations_.image(points[k - 1]);
    std::vector<VectorXd> roots;
    finder_.try_start(image, face_, period_, roots);
    if (k < period_) points[k] = roots.empty() ? image : roots[0];
    if (!finder_.same(image, points[k % period_])) return false;
  }
  return true;
}

// Two long cycles can pass very near each other, so all of their points must agree.
bool CycleSearch::is_known(const std::vector<VectorXd>& points) const {
  return std::ranges::any_of(found, [&](const MapCycle& known) {
    for (int shift = 0; shift < period_; ++shift) {
      int k = 0;
      while (k < period_ && finder_.same(known.points[k], points[(k + shift) % period_])) ++k;
      if (k == period_) return true;
    }
    return false;
  });
}

MapCycles find_map_cycles(const Study& study, int longest, int threads) {
  constexpr std::uint64_t kStarts = 4000, kFewestOnFace = 100;  // for each period
  const Model& model = study.model;
  if (model.flow)
    reject("{} is a flow; 'bifurcations --cycles' follows the cycles of a flow", model.name);
  if (model.forced())
    reject(
        "the equations of {} depend on t, and 'cycles' needs a map that does not; 'scan' finds its "
        "stable cycles",
        model.name);
  require(Feature::kCycleBranches, model);
  Equations shared(study);
  const RootFinder lister(shared);
  const std::vector<Face> faces = lister.faces();
  std::vector<MapCycles> by_period(longest);
  const Waiting waiting("searching for cycles");
  for_each_in_parallel(threads, by_period.size(), [&](int /*worker*/, std::size_t item) {
    const int period = longest - static_cast<int>(item);  // the slowest first
    Equations equations = shared;
    RootFinder finder(equations);
    MapCycles& own = by_period[period - 1];
    for (const Face face : faces) {
      CycleSearch search(equations, finder, face, period);
      if (!search_until_dry(search, std::max(kStarts / faces.size(), kFewestOnFace)))
        own.notes.push_back(
            fmt::format("new cycles of period {} were still turning up when the search stopped, so "
                        "some are probably missing",
                        period));
      if (search.has_family)
        own.notes.push_back(
            fmt::format("some cycles of period {} form a whole curve, and are not listed", period));
      own.found.insert(own.found.end(), search.found.begin(), search.found.end());
    }
    std::ranges::sort(own.found, comes_before,
                      [](const MapCycle& cycle) { return cycle.points[0]; });
  });
  MapCycles all = {{}, shared.conserved().notes(model.state)};
  if (!lister.lists_every_face())
    all.notes.emplace_back("too many combinations of missing species: not all were searched");
  for (const MapCycles& own : by_period) {
    all.found.insert(all.found.end(), own.found.begin(), own.found.end());
    all.notes.insert(all.notes.end(), own.notes.begin(), own.notes.end());
  }
  return all;
}

void write_map_cycles(const Path& path, bool replace, const Study& study, const MapCycles& cycles) {
  const std::size_t n = study.model.state.size();
  const std::size_t longest = cycles.found.empty() ? 1 : cycles.found.back().points.size();
  std::vector<double> periods, stable, points, real, imaginary;
  for (const MapCycle& cycle : cycles.found) {
    periods.push_back(cycle.period());
    stable.push_back(cycle.stable ? 1 : 0);
    for (const VectorXd& point : cycle.points)
      points.insert(points.end(), point.begin(), point.end());
    for (const Complex value : cycle.multipliers) {
      real.push_back(value.real());
      imaginary.push_back(value.imag());
    }
    points.resize(periods.size() * longest * n, NAN);
    real.resize(periods.size() * n, NAN);
    imaginary.resize(periods.size() * n, NAN);
  }
  StagedFile staged(path);
  auto file = ResultFile::create(staged.draft(), path,
                                 {{},
                                  {Dimension::counting("cycle", periods.size()),
                                   Dimension::counting("point", longest),
                                   Dimension::counting("multiplier", n),
                                   {"state", {}, study.model.state}},
                                  {}},
                                 {});
  describe_result(file, "cycles", study);
  file.add_whole({"cycle_period", "least period", 0, {"cycle"}, Storage::kInteger}, periods);
  file.add_whole({"cycle_stable", "1 for a stable cycle", 0, {"cycle"}, Storage::kByte}, stable);
  file.add_whole({"cycle_points", "points of the cycle, then NaN", 0, {"cycle", "point", "state"}},
                 points);
  file.add_whole({"multiplier_real", "real part of each multiplier", 0, {"cycle", "multiplier"}},
                 real);
  file.add_whole(
      {"multiplier_imag", "imaginary part of each multiplier", 0, {"cycle", "multiplier"}},
      imaginary);
  file.set("warnings", join(cycles.notes, "\n"));
  file.set("complete", 1);
  file.close();
  staged.publish(replace);
}

}  // namespace lyapscan
