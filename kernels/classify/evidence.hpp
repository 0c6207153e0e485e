// What the life cycle measures over a window, and hands to the classifier. Nothing here depends on
// a model: the numbers of variables and of tangent vectors are values. The structs of Slots lie in
// the cell's record, and a test can fill them by hand.
#pragma once

#include "kernels/classify/forcing.hpp"
#include "kernels/classify/series.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/record/slot.hpp"

namespace lyapscan::kernel {

using BoundaryValues = Array<Slot, kMaxBlocks + 1>;

// The bottom of a deep dip. Its depth is ln(peak / distance), or 0 if there has been none.
struct Dip {
  Slot depth, time;
};

// The deep dips of one distance, over all windows of the run.
struct Dips {
  Dip first, latest;          // of those that are over
  Dip present;                // the one that the orbit is in
  Slot bottom;                // the greatest depth that was seen in the present one
  Stored<bool> is_falling;    // the next bottom is still to come
  Stored<bool> is_irregular;  // a dip was shallower than the one before it
};

// The distance from the orbit to a set on which some variables are zero.
struct Distance {
  BoundaryValues log_least, log_greatest;  // in the block that ends at each boundary
  Slot log_peak;                           // over the whole run
  Dips dips;
  // Whether the equations keep an orbit on the set. It is taken to be true until a deep dip makes
  // it worth measuring.
  Stored<bool> is_invariant;
};

struct VariableHistory {
  BoundaryValues low, high;  // in the block that ends at each boundary
  Distance to_zero;
  Slot log_size;     // at the latest boundary
  Slot peak, scale;  // as in Units
  // The convergence errors of the latest weighted averages of x and x^2, or of an angle's sine and
  // cosine.
  Slot mean_error, square_error;
  Stored<bool> is_population, is_angle;
  Stored<bool> was_deep;       // at some time it was deeper than kDeepDip
  Stored<bool> is_year_class;  // a population that others refill when it is empty
  // The derivative of its equation by itself is not 0, at the point where all fading variables are
  // zero.
  Stored<bool> grows_at_zero;
  Stored<bool>
      is_in_fixed_units;  // it was dying out in the last window, so no length is relative to it
};

// Lengths are measured in fixed units, or relative to each population's present size. Both give the
// same exponents unless a population dies out. Deep dips do not swamp the second.
enum class Metric : int { kFixed, kRelative };

// One direction of the tangent frame.
struct DirectionHistory {
  Array<BoundaryValues, 2> log_growth;  // by Metric
  // Over the latest weighted average: the exponent times its length, and the exponent's convergence
  // error.
  Slot weighted_growth, weighted_error;
};

// The window as far as the orbit has got, and the kind of system that it belongs to.
struct Window {
  const VariableHistory* variables;
  int variable_count;
  // The year classes of a species that breeds once move on to the next variable at every step, so
  // one can vanish while no variable does (Bulmer, Am. Nat. 111, 1977). The classes are therefore
  // sorted at each boundary, by their shares of their own peaks. A cohort is one place in that
  // order. These are the shares of the rarest cohort, the next rarest, and so on.
  const Distance* cohorts;
  int cohort_count;
  const DirectionHistory* directions;
  int direction_count;
  const BoundaryValues* times;
  int last;  // the boundary that the orbit has reached

  bool is_flow, is_single;
  bool has_whole_spectrum;    // there are no further directions
  bool has_relative_lengths;  // else both metrics are the fixed one
  Forcing forcing;
  double forcing_period;  // 0 unless the forcing is periodic
  double tolerance;       // the relative error of a flow's steps

  [[nodiscard]] LYAPSCAN_COLD Series series(const BoundaryValues& values, int first = 1) const {
    Series all;
    all.first = first;
    all.last = last;
    LYAPSCAN_ROLLED for (int b = first; b <= last; ++b) all.at[b] = values[b];
    return all;
  }
  [[nodiscard]] LYAPSCAN_FN Series low(int i, int first = 1) const {
    return series(variables[i].low, first);
  }
  [[nodiscard]] LYAPSCAN_FN Series high(int i, int first = 1) const {
    return series(variables[i].high, first);
  }
  [[nodiscard]] LYAPSCAN_FN Series log_greatest(int i) const {
    return series(variables[i].to_zero.log_greatest);
  }
  [[nodiscard]] LYAPSCAN_FN Series growth(int k, Metric metric = Metric::kFixed,
                                          int first = 0) const {
    return series(directions[k].log_growth[int(metric)], first);
  }

  // The growth of direction k in the last block. At boundary 0 of a first window that is the
  // warm-up.
  [[nodiscard]] LYAPSCAN_FN double last_growth(int k) const {
    const BoundaryValues& logs = directions[k].log_growth[int(Metric::kFixed)];
    return last == 0 || logs[last] == -infinity<double>() ? logs[last]
                                                          : logs[last] - logs[last - 1];
  }

  // Of the blocks from `first` on.
  [[nodiscard]] LYAPSCAN_FN double length(int first = 1) const {
    return (*times)[last] - (*times)[first - 1];
  }
  // Of variable i, over the blocks from `first` on.
  [[nodiscard]] LYAPSCAN_COLD double range(int i, int first) const {
    return high(i, first).greatest() - low(i, first).least();
  }
  [[nodiscard]] LYAPSCAN_FN double last_range(int i) const {
    return variables[i].high[last] - variables[i].low[last];
  }
  [[nodiscard]] LYAPSCAN_COLD bool range_drifts(int i) const {
    return !variables[i].is_angle &&
           (drifts(low(i), last_range(i)) || drifts(high(i), last_range(i)));
  }
  [[nodiscard]] LYAPSCAN_COLD bool fades(int i) const { return kernel::fades(log_greatest(i)); }

  // The first direction of a flow without periodic forcing lies along the orbit, and neither grows
  // nor shrinks. This is the first that lies across it.
  [[nodiscard]] LYAPSCAN_FN int direction_across() const {
    return is_flow && forcing == Forcing::kNone && direction_count > 1 ? 1 : 0;
  }
};

// The weighted Birkhoff averages that have ended at the window's last boundary. Their values are in
// the histories of the variables and directions.
struct AverageEvidence {
  bool is_present = false;
  int first = 0;  // the boundary at which they began
  double length = 0, steps = 0;
  double fewest_steps = 0;     // that some dozens of turns take with this stepper
  bool is_decomposed = false;  // the tangent vectors are kept apart by a decomposition
  double rotation = 0;         // a map's rotation number, if it is above 0
};

// How the orbit came back to a point on its section, at the end of the window.
struct ReturnEvidence {
  double points = 0;    // on the section, that were compared with it
  int lag = 0;          // the number of points after which it came back, or 0
  double distance = 0;  // by which it missed
  // Where Newton's method is not available, the orbit is watched over every lap of the last
  // quarter. `distance` is then the greatest miss.
  bool is_of_every_lap = false;
  double laps = 0;      // after which it came back
  double lap_time = 0;  // their mean length
};

struct WindowEvidence {
  Window window;
  AverageEvidence average;
  ReturnEvidence returns;
  int max_period = 0;
  double longest_delay = 0;
  int most_deep_at_once = 0;  // the greatest number of variables in deep dips at one boundary
  // Whether the equations have a value and a derivative where all fading variables are zero.
  bool is_limit_defined = true;
  // The greatest integral of the difference between two variables that were equal and were nudged
  // apart, as a share of their peak.
  double desynchronisation = 0;
};

}  // namespace lyapscan::kernel
