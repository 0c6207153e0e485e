// The period of a forced flow, and the times of its impulses within that period.
#pragma once

#include <vector>

#include "base/linear_algebra.hpp"
#include "expr/tape.hpp"
#include "study/study.hpp"

namespace lyapscan::cycles {

/// Stands for the flow itself, where otherwise an event is named by its place in the model.
constexpr int kNoEvent = -1;

/// An impulse, or the flow between two. Times are shares of the period.
struct Segment {
  int event;
  double start, length;
  Eigen::Vector2d start_slopes, length_slopes;  ///< along the axes
};

/// The study's inputs, with each axis at a share of its range.
std::vector<double> inputs_at(const Study& study, const double* shares);

class Calendar {
 public:
  /// Throws InputError unless the forcing has one period, all along the axes.
  explicit Calendar(const Study& study);

  /// Moves to these shares of the axes.
  void enter(const double* shares);

  /// The least time after which all of the forcing repeats.
  [[nodiscard]] double period() const { return period_; }
  [[nodiscard]] const Eigen::Vector2d& log_period_slopes() const { return log_period_slopes_; }
  /// One period, which starts just after any impulse at its beginning. Flow and impulses alternate,
  /// and the flow comes first and last. It lasts no time between impulses that fire together.
  [[nodiscard]] const std::vector<Segment>& segments() const { return segments_; }
  /// False where an impulse has overtaken another, or has left the period. Their order is that in
  /// the middle of the axes.
  [[nodiscard]] bool is_in_order() const;

 private:
  // It fires at first + number * every.
  struct Impulse {
    int event;
    double number;
  };

  void evaluate_at(const double* shares);
  [[nodiscard]] double every_of(int event) const { return tape_[parts_ + 2 * event]; }
  [[nodiscard]] double first_of(int event) const { return tape_[parts_ + 2 * event + 1]; }
  [[nodiscard]] double common_multiple() const;
  void list_impulses();
  VectorXd marks_at(const double* shares);

  const Study& study_;
  int parts_ = 0;  // of the forcing, whose periods are the tape's first roots
  Tape tape_;
  // The whole period is `multiple_` times that of the part number `part_`.
  int part_ = -1;
  double multiple_ = 1;
  std::vector<Impulse> impulses_;
  double period_ = 0;
  Eigen::Vector2d log_period_slopes_ = Eigen::Vector2d::Zero();
  std::vector<Segment> segments_;
};

}  // namespace lyapscan::cycles
