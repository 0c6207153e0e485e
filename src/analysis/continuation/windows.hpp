// The equilibria and cycles that a scan has found. A window is a region of cells that share one.
#pragma once

#include "analysis/continuation/follower.hpp"
#include "backend/scanner.hpp"
#include "io/result_file.hpp"
#include "scan/grid.hpp"

namespace lyapscan {

class Windows {
 public:
  /// Throws InputError unless the file is a scan of the study's model over the same axes.
  Windows(const Study& study, const ResultFile& file, const std::string& name);
  /// From results of the study `scanned`, a column for each cell.
  Windows(Study scanned, Table results);
  /// Runs a quick scan with so many points on each axis.
  static Windows scan(const Study& study, int points, const Scanner& scanner,
                      const OnProgress& progress = {});
  /// The same from each of several initial states.
  static std::vector<Windows> scan_from(const Study& study, int points, const Scanner& scanner,
                                        const std::vector<VectorXd>& starts);

  [[nodiscard]] const Study& scanned() const { return scanned_; }
  [[nodiscard]] long size() const { return static_cast<long>(grid_.size()); }
  /// The place of a cell on an axis, counting from 0.
  [[nodiscard]] long index_of(long cell, int axis) const;
  /// The cell that is so many steps away along an axis, if the scan has it.
  [[nodiscard]] std::optional<long> neighbour(long cell, int axis, long steps) const;

  [[nodiscard]] Regime regime_of(long cell) const;
  [[nodiscard]] ScannedCycle cycle_at(long cell) const;
  /// As in `ScannedCycle`.
  [[nodiscard]] int period_of(long cell) const;
  [[nodiscard]] double time_of(long cell) const;

  /// Whether two cells have about the same period and time. A flow's cycle can gain a maximum and
  /// stay the same cycle.
  [[nodiscard]] bool same_cycle(long a, long b) const;
  /// Whether they also have the same regime, period and missing species.
  [[nodiscard]] bool same_kind(long a, long b) const;
  /// Whether a cell and the next along an axis differ in their kind, or in their state by more than
  /// the cells around them do.
  [[nodiscard]] bool has_edge_after(long cell, int axis) const;

  /// With one axis: cells from the middle of each window, the shortest periods first. Regions
  /// with no cycle count as windows of the period 0.
  [[nodiscard]] std::vector<ScannedCycle> middles(int longest) const;

 private:
  Study scanned_;
  Grid grid_;
  ResultRows rows_;
  Table results_;
};

/// The times of one cycle in neighbouring cells differ by less than this factor.
constexpr double kSameCycleTime = 1.08;

}  // namespace lyapscan
