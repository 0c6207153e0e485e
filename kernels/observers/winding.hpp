// The rotation number, the mean advance of a phase from one point on the section to the next
// (Poincare, 1885). The phase is that of an angle variable, or the direction from a centre in the
// plane of two variables. Any other continuous phase gives the same mean.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/observers/birkhoff_weight.hpp"
#include "kernels/observers/observer.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/stored.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

LYAPSCAN_TRAIT bool kHasAngle = Model::kAngles > 0;
// The section of an autonomous flow has one dimension less, and is no plane across an angle.
LYAPSCAN_TRAIT bool kCanWind =
    kCanShoot && (Model::kFlow && !Model::kForced ? kN > 2 && !kHasAngle : kN > 1 || kHasAngle);

struct WindingRows {
  // The plane's coordinates are x . across[k] - centre[k].
  Array<Vector<Slot>, 2> across;
  Array<Slot, 2> centre;
  Slot phase;  // of the last point, in turns
  Slot weight;
  Slot advance;                        // weighted, with each step in [0, 1)
  Slot backward;                       // the weight of the steps above 1/2
  Slot clear_of_whole, clear_of_half;  // the least distance of a step from 0 or 1, and from 1/2
};

// A flow's returns. A first watch counts them, and a second, which repeats it, takes their phases.
struct ReturnRows {
  Slot span;      // returns up to this long after the first count
  Slot expected;  // their number, if they are to be weighted
  Slot count, first_time, last_time;
  Slot shortest, longest;  // times between two
  Vector<Slot> sum;
  Slot turned_before;          // SectionRows::turned at the last return
  Slot error, backward_error;  // the convergence errors of `advance` and `backward`
  Stored<int> doublings;       // of the span
};

LYAPSCAN_CONSTEXPR int first_angle() {
  int i = 0;
  while (i < kN - 1 && !Model::is_angle(i)) ++i;
  return i;
}
LYAPSCAN_TRAIT int kPhase = first_angle();

template <class T>
class Winding {
 public:
  using Lane = LaneOf<T>;

  LYAPSCAN_FN void load(const Cells<T>& cells) {
    const WindingRows& rows = cells.record.winding;
    LYAPSCAN_UNROLL for (int k = 0; k < 2; ++k) {
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) across_[k][i] = cells.load(rows.across[k][i]);
      centre_[k] = cells.load(rows.centre[k]);
    }
    phase_ = cells.load(rows.phase);
    clear_of_whole_ = cells.load(rows.clear_of_whole);
    clear_of_half_ = cells.load(rows.clear_of_half);
    weight_ = advance_ = backward_ = Lane(0);
  }

  template <class C>
  [[nodiscard]] LYAPSCAN_FN Lane phase_of(const Vector<T>& x, const C& constants) const {
    if LYAPSCAN_CONSTEXPR (kHasAngle) return narrow(Model::turns(x, constants)[kPhase]);
    Lane a = -centre_[0], b = -centre_[1];
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      a = fma(across_[0][i], narrow(x[i]), a);
      b = fma(across_[1][i], narrow(x[i]), b);
    }
    // The way round a diamond, which is cheaper than an arctangent.
    const Lane quarter = Lane(0.25) * b / (abs(a) + abs(b));
    return select(a < Lane(0), Lane(0.5) - quarter, quarter);
  }

  // Returns the step of the phase.
  template <class C>
  LYAPSCAN_FN Lane turn_to(const Vector<T>& x, const C& constants, const Lane& weight) {
    const Lane phase = phase_of(x, constants);
    const Lane step = phase - phase_ - floor(phase - phase_);
    const Lane from_half = abs(step - Lane(0.5));
    phase_ = phase;
    weight_ = weight_ + weight;
    advance_ = fma(weight, step, advance_);
    backward_ = backward_ + select(step >= Lane(0.5), weight, Lane(0));
    clear_of_half_ = min(from_half, clear_of_half_);
    clear_of_whole_ = min(Lane(0.5) - from_half, clear_of_whole_);
    return step;
  }

  LYAPSCAN_FN void store(const Cells<T>& cells) const {
    WindingRows& rows = cells.record.winding;
    cells.store(rows.phase, phase_);
    cells.store(rows.clear_of_whole, clear_of_whole_);
    cells.store(rows.clear_of_half, clear_of_half_);
    cells.add(rows.weight, weight_);
    cells.add(rows.advance, advance_);
    cells.add(rows.backward, backward_);
  }

 private:
  Array<Vector<Lane>, 2> across_;
  Array<Lane, 2> centre_;
  Lane phase_, weight_, advance_, backward_, clear_of_whole_, clear_of_half_;
};

// Starts the sums at the point `x`, with the plane as it is.
template <class R>
LYAPSCAN_COLD void start_winding(const Launch& launch, R& record, const Vector<Scalar>& x) {
  Winding<Scalar> winding;
  winding.load(Cells<Scalar>{launch, record, {{0}}, 1});
  WindingRows& rows = record.winding;
  rows.phase = winding.phase_of(x, StoredConstants{record.constants});
  rows.weight = rows.advance = rows.backward = 0;
  rows.clear_of_whole = rows.clear_of_half = 1;
}

// Follows the phase once round a map's cycle. Other replays leave the sums alone, since those may
// belong to a weighted average.
template <class T>
class CycleWinding : public Observer {
 public:
  template <class Tangent>
  LYAPSCAN_FN void load(const Cells<T>& cells, Tangent& /*tangent*/) {
    if LYAPSCAN_CONSTEXPR (kCanWind) winding_.load(cells);
  }
  template <class Step>
  LYAPSCAN_FN void see(const Cells<T>& /*cells*/, const Step& step) {
    if LYAPSCAN_CONSTEXPR (kCanWind) winding_.turn_to(step.state, step.constants(), LaneOf<T>(1));
  }
  template <class Tangent>
  LYAPSCAN_FN void store(const Cells<T>& cells, const Tangent& /*tangent*/) const {
    if LYAPSCAN_CONSTEXPR (kCanWind) {
      Cells<T> winding = cells;
      winding.active &=
          lanes_where<LaneOf<T>>(cells.load(cells.record.segment.winds) != LaneOf<T>(0));
      if (contains(winding.active, 0) || cells.kLanes > 1) winding_.store(winding);
    }
  }

 private:
  Winding<T> winding_;
};

LYAPSCAN_TRAIT bool kFollowsAngle = kCanWind && kHasAngle;

// Few watches of a flow are for this, and returns are rare, so it works on the records.
template <class T>
class SectionWinding : public Observer {
 public:
  template <class Tangent>
  LYAPSCAN_FN void load(const Cells<T>& cells, Tangent& /*tangent*/) {
    winds_ = cells.load(cells.record.segment.winds);
    if LYAPSCAN_CONSTEXPR (kFollowsAngle) turned_ = cells.load(cells.record.segment.section.turned);
  }

  // A flow with an angle winds only under forcing. Its returns then lie at the start of a step.
  template <class Step>
  LYAPSCAN_FN void see(const Cells<T>& cells, const Step& step) {
    step.at_section([&](const Crossing<T>& at) {
      const auto wanted = at.where && winds_ != Lane(0);
      if (kCanWind && any(wanted))
        note(cells, select(wanted, at.number, Lane(-1)), at.time, turned_, at.point);
    });
    if LYAPSCAN_CONSTEXPR (kFollowsAngle) {
      const Vector<T> change = plus_multiple(step.end(), T(-1), step.state);
      turned_ =
          step.if_taken(turned_ + narrow(Model::turns(change, step.constants())[kPhase]), turned_);
    }
  }

  template <class Tangent>
  LYAPSCAN_FN void store(const Cells<T>& cells, const Tangent& /*tangent*/) const {
    if LYAPSCAN_CONSTEXPR (kFollowsAngle) cells.store(cells.record.segment.section.turned, turned_);
  }

 private:
  using Lane = LaneOf<T>;

  static LYAPSCAN_RARE void note(const Cells<T>& cells, Lane number, Lane time, Lane turned,
                                 Vector<T> points) {
    for (int lane = 0; lane < cells.kLanes; ++lane) {
      if (!contains(cells.active, lane) || value_in(lane, number) < 0) continue;
      Vector<double> point;
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) point[i] = value_in(lane, points[i]);
      cells.with_record_in(lane, [&](auto& record) {
        note_in(cells.launch, record, value_in(lane, number), value_in(lane, time),
                value_in(lane, turned), point);
      });
    }
  }

  template <class R>
  static LYAPSCAN_COLD void note_in(const Launch& launch, R& record, double number, double time,
                                    double turned, Vector<double> point) {
    ReturnRows& rows = record.returns;
    const double followed = turned - rows.turned_before;
    rows.turned_before = turned;
    Vector<Scalar> x;
    LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) x[i] = Scalar(point[i]);
    if (number == 0) {
      rows.count = rows.longest = rows.error = rows.backward_error = 0;
      rows.first_time = rows.last_time = time;
      rows.shortest = rows.span;
      LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) rows.sum[i] = 0;
      return start_winding(launch, record, x);
    }
    if (time - rows.first_time > rows.span) return;
    rows.count = number;
    rows.shortest = min<double>(time - rows.last_time, rows.shortest);
    rows.longest = max<double>(time - rows.last_time, rows.longest);
    rows.last_time = time;
    LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) rows.sum[i] = rows.sum[i] + point[i];

    const double u = rows.expected > 0 ? (2 * number - 1) / rows.expected - 1 : 0;
    const double weight = birkhoff_weight(u);
    const Cells<Scalar> cell = {launch, record, {{0}}, 1};
    Winding<Scalar> winding;
    winding.load(cell);
    double step = winding.turn_to(x, StoredConstants{record.constants}, Model::Real(weight));
    winding.store(cell);
    if LYAPSCAN_CONSTEXPR (kFollowsAngle) {
      // The whole turns are known, so the steps need no cut.
      const double whole = floor(followed - step + 0.5);
      step += whole;
      record.winding.advance = record.winding.advance + weight * whole;
      record.winding.clear_of_whole = 1;
    }
    rows.error = rows.error + u * weight * step;
    if (!kFollowsAngle && step >= 0.5) rows.backward_error = rows.backward_error + u * weight;
  }

  Lane winds_, turned_ = Lane(0);
};

}  // namespace lyapscan::kernel
