// A flow's spikes: the maxima of one variable, or with a threshold the top of each excursion above
// it. A maximum counts once the variable has risen to it and fallen from it by more than the error
// of the integration, so a flat top is one spike and a kink or a reset is one too.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/observers/kept_points.hpp"
#include "kernels/observers/observer.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/stored.hpp"
#include "kernels/results.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

struct SpikeRows {
  Slot heading;                     // the sign of the latest rate; 0 after a jump
  Slot direction, first_direction;  // of the last and the first move that was no noise
  Slot high, low;                   // since the direction last changed
  Vector<Slot> top;                 // the state at `high`
  Slot count;
  Slot keeping;  // not 0 if each spike is a kept point
};

// A cycle's highest point serves as its final state.
struct CycleSpikeRows : SpikeRows {
  Slot highest;
  Vector<Slot> summit;
};

LYAPSCAN_FN void clear_spikes(SpikeRows& rows) {
  rows.heading = rows.direction = rows.first_direction = rows.count = rows.keeping = 0;
  rows.high = -infinity<double>();
  rows.low = infinity<double>();
}

// Where the spikes of one cell go.
struct SpikeCounter {
  const Launch& launch;
  int column;
  SpikeRows& rows;
  Slot& kept_count;
  const Units& units;

  // Takes in a point that may be an extremum. Others do no harm.
  LYAPSCAN_COLD void note(const Vector<double>& point, double height) const {
    const Plan& plan = launch.plan;
    const int i = plan.spike_variable;
    const double size = abs(height) + (is_population(i) ? 0 : to_double(units.recent[i].get()) / 4);
    const double noise = 10 * plan.tolerance * size;
    const bool by_threshold = plan.has_threshold != 0;
    const bool rises =
        rows.direction <= 0 && height > (by_threshold ? plan.spike_threshold : rows.low + noise);
    const bool falls =
        rows.direction >= 0 && height < (by_threshold ? plan.spike_threshold : rows.high - noise);

    if (falls && rows.direction > 0) count_top();
    if (rises || height > rows.high) {
      rows.high = height;
      LYAPSCAN_ROLLED for (int k = 0; k < kN; ++k) rows.top[k] = point[k];
    }
    if (falls || height < rows.low) rows.low = height;
    if (rises || falls) rows.direction = rises ? 1 : -1;
    if (rows.first_direction == 0) rows.first_direction = rows.direction;
  }

 private:
  LYAPSCAN_FN void count_top() const {
    rows.count = rows.count + 1;
    if (rows.keeping == 0) return;
    const int first_row = next_kept_row(*words_of(kept_count), launch.plan);
    LYAPSCAN_ROLLED for (int k = 0; k < kN; ++k)
        write_result(launch, column, first_row + k, rows.top[k]);
  }
};

template <class T, bool kOfCycle>
class Spikes : public Observer {
 public:
  template <class Tangent>
  LYAPSCAN_FN void load(const Cells<T>& cells, Tangent& /*tangent*/) {
    heading_ = cells.load(rows(cells.record).heading);
  }

  template <class Step>
  LYAPSCAN_FN void see(const Cells<T>& cells, const Step& step) {
    const Plan& plan = cells.launch.plan;
    if (!kOfCycle && (plan.keep == 0 || plan.trace != 0)) return;
    LYAPSCAN_ROLLED for (int piece = 0; piece < Step::kPieces; ++piece)
        see_piece(cells, step, piece);
  }

  template <class Tangent>
  LYAPSCAN_FN void store(const Cells<T>& cells, const Tangent& /*tangent*/) const {
    cells.store(rows(cells.record).heading, heading_);
  }

 private:
  using Lane = LaneOf<T>;

  template <class R>
  static LYAPSCAN_FN SpikeRows& rows(R& record) {
    return kOfCycle ? record.shooting.cycle_spikes : record.spikes;
  }

  template <class Step>
  LYAPSCAN_FN void see_piece(const Cells<T>& cells, const Step& step, int number) {
    const int variable = cells.launch.plan.spike_variable;
    auto piece = step.piece(0, number);
    LYAPSCAN_UNROLL for (int i = 1; i < kN; ++i) {
      if (i == variable) piece = step.piece(i, number);
    }
    const Lane first = select(piece.start_rate > T(0), Lane(1), Lane(-1));
    const Lane last = select(piece.end_rate > T(0), Lane(1), Lane(-1));

    // The start of the piece, a turn within it, and the point before a jump.
    LYAPSCAN_ROLLED for (int place = 0; place < (kHybrid ? 3 : 2); ++place) {
      const auto where = step.taken && (place == 0   ? heading_ != first
                                        : place == 1 ? first != last
                                                     : step.switches);
      if (!any(where)) continue;
      T fraction = place == 1 ? step.turning_point(variable, piece.curve) : T(place == 0 ? 0 : 1);
      if constexpr (Step::kPieces > 1) fraction = (fraction + T(number)) * T(1.0 / Step::kPieces);
      note(cells, select(where, place == 0 ? first : last, Lane(0)), step.state_at(fraction));
    }
    heading_ = select(step.taken, select(step.switches, Lane(0), last), heading_);
  }

  // `heading` is that after the point, and 0 in the lanes that have none.
  static LYAPSCAN_RARE void note(const Cells<T>& cells, Lane heading, Vector<T> points) {
    const auto headings = to_lanes(heading);
    for (int lane = 0; lane < cells.kLanes; ++lane) {
      if (!contains(cells.active, lane) || headings[lane] == 0) continue;
      Vector<double> point;
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) point[i] = value_in(lane, points[i]);
      cells.with_record_in(lane, [&](auto& record) {
        note_in(cells.launch, cells.columns[lane], record, point, headings[lane]);
      });
    }
  }

  template <class R>
  static LYAPSCAN_COLD void note_in(const Launch& launch, int column, R& record,
                                    Vector<double> point, double heading) {
    // An angle has no height, so each of its turns counts.
    const int i = launch.plan.spike_variable;
    const double height = is_angle(i) ? -heading : point[i];
    SpikeCounter{launch, column, rows(record), record.kept.count, record.units}.note(point, height);
    if (!kOfCycle || !(height > record.shooting.cycle_spikes.highest)) return;
    record.shooting.cycle_spikes.highest = height;
    LYAPSCAN_ROLLED for (int k = 0; k < kN; ++k) record.shooting.cycle_spikes.summit[k] = point[k];
  }

  Lane heading_;
};

template <class T>
struct WindowSpikes : Spikes<T, false> {};
template <class T>
struct CycleSpikes : Spikes<T, true> {};

}  // namespace lyapscan::kernel
