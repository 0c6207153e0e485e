// Compares the points on a matrix-free orbit's section with the first. Newton's method would need a
// matrix as large as the past squared, so a cycle must be seen to close after every lap.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/record.hpp"

namespace lyapscan::kernel {

template <class T>
class SectionReturns {
 public:
  using Lane = LaneOf<T>;

  LYAPSCAN_FN void load(const Cells<T>& cells) {
    const SectionReturnRows& rows = cells.record.matrix_free.returns;
    cells.load(rows.anchor, anchor_);
    const Vector<T> scales = cells.load(rows.scale);
    LYAPSCAN_UNROLL for (int i = 0; i < kCompared; ++i) {
      const T& scale = scales[variable_of(i)];
      scales_[i] = select(scale == T(0), T(1), scale);
    }
    radius_ = cells.load(rows.radius);
    points_ = cells.load(rows.points);
    lag_ = cells.load(rows.lag);
    laps_ = cells.load(rows.laps);
    gap_ = cells.load(rows.gap);
    first_time_ = cells.load(rows.first_time);
    latest_time_ = cells.load(rows.latest_time);
  }

  LYAPSCAN_FN void store(const Cells<T>& cells) const {
    SectionReturnRows& rows = cells.record.matrix_free.returns;
    LYAPSCAN_ROLLED for (int i = 0; i < kCompared; ++i) cells.store(rows.anchor[i], anchor_[i]);
    cells.store(rows.points, points_);
    cells.store(rows.lag, lag_);
    cells.store(rows.laps, laps_);
    cells.store(rows.gap, gap_);
    cells.store(rows.first_time, first_time_);
    cells.store(rows.latest_time, latest_time_);
  }

  // The lanes in which returns are being looked for.
  [[nodiscard]] LYAPSCAN_INLINE MaskOf<T> watches() const { return radius_ > Lane(0); }

  // `delayed(j)` is a value from the past of term j.
  template <class Past>
  LYAPSCAN_FN void compare(const MaskOf<T>& where, const Vector<T>& point, const Past& delayed,
                           const Lane& time, const Constants<T>& constants) {
    const auto first = where && points_ == Lane(0);
    const Lane number = points_;
    points_ = points_ + truth<Lane>(where);
    if (any(first)) {
      LYAPSCAN_ROLLED for (int i = 0; i < kCompared; ++i) {
        anchor_[i] = select(first, i < kN ? point[i] : delayed(i - kN), anchor_[i]);
      }
      first_time_ = select(first, time, first_time_);
    }
    // The first variable alone rules out most points.
    const auto may_return =
        where && !first && (lag_ == Lane(0) || number == lag_ * (laps_ + Lane(1)));
    const auto is_near = abs(point[0] - anchor_[0]) < widen<T>(radius_) * unit(0);
    const auto is_candidate = is_angle(0) ? may_return : may_return && is_near;
    if (!any(is_candidate)) return;
    const Lane gap = distance_from_anchor(point, delayed, constants);
    const auto returns = is_candidate && gap < radius_;
    lag_ = select(returns && lag_ == Lane(0), number, lag_);
    laps_ = laps_ + truth<Lane>(returns);
    gap_ = select(returns, max(gap, gap_), gap_);
    latest_time_ = select(returns, time, latest_time_);
  }

 private:
  static LYAPSCAN_INLINE int variable_of(int entry) {
    return entry < kN ? entry : variable_of_term(entry - kN);
  }

  // The unit of distances in entry i. A map's population may be of any size at the anchor.
  [[nodiscard]] LYAPSCAN_FN T unit(int i) const {
    return Model::kContinuous ? scales_[i] : scales_[i] + abs(anchor_[i]);
  }

  template <class Past>
  [[nodiscard]] LYAPSCAN_FN Lane distance_from_anchor(const Vector<T>& point, const Past& delayed,
                                                      const Constants<T>& constants) const {
    Vector<T> difference;
    LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) difference[i] = point[i] - anchor_[i];
    Model::centre(difference, constants);
    Lane gap = Lane(0);
    LYAPSCAN_ROLLED for (int i = 0; i < kCompared; ++i) {
      const int variable = variable_of(i);
      if (i >= kN) {
        difference[variable] = delayed(i - kN) - anchor_[i];
        if (is_angle(variable)) Model::centre(difference, constants);
      }
      gap = max(narrow(abs(difference[variable]) / unit(i)), gap);
    }
    return gap;
  }

  Compared<T> anchor_, scales_;
  Lane radius_, points_, lag_, laps_, gap_, first_time_, latest_time_;
};

}  // namespace lyapscan::kernel
