// The cycles that a scan has found, as seeds for continuation.
#pragma once

#include <functional>

#include "analysis/continuation/bifurcations.hpp"
#include "backend/scanner.hpp"
#include "io/result_file.hpp"
#include "scan/grid.hpp"

namespace lyapscan {

struct ScannedCycle {
  std::vector<double> parameters;
  VectorXd state, range;
  int period;         ///< a map's; a flow's maxima, or its forcing periods
  double time;        ///< for a map, the period
  int axis = 0;       ///< with two axes, the one along which its window ends,
  double beyond = 0;  ///< and a value on that just past the edge
};

class Windows {
 public:
  /// Throws InputError unless the file is a scan of the study's model over the same axes.
  Windows(const Study& study, const ResultFile& file, const std::string& name);
  /// From results of the study `scanned`, a column for each cell.
  Windows(Study scanned, Table results);
  /// Runs a quick scan with so many points on each axis.
  static Windows scan(const Study& study, int points, const Scanner& scanner,
                      const OnProgress& progress = {});

  /// With one axis: the middle of each window, the shortest periods first.
  [[nodiscard]] std::vector<ScannedCycle> middles(int longest) const;

  /// With two: calls `follow` for cells at the edges of windows, the widest first. It skips those
  /// next to a curve of their cycle in `found`, which `follow` adds to, or near one that failed.
  void for_each_edge(int longest, Bifurcations& found,
                     const std::function<bool(const ScannedCycle&)>& follow) const;

 private:
  class Outlines;

  [[nodiscard]] int period_of(std::size_t cell) const;
  [[nodiscard]] double time_of(std::size_t cell) const;
  [[nodiscard]] bool same_cycle(std::size_t a, std::size_t b) const;
  [[nodiscard]] ScannedCycle cycle_at(std::size_t cell) const;

  Study scanned_;
  Grid grid_;
  ResultRows rows_;
  Table results_;
};

}  // namespace lyapscan
