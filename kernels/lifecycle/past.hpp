// The part of the life cycle that is peculiar to a model with delays. It sets up the past of the
// state and of the tangent vectors.
#pragma once

#include "kernels/codes.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/stages.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/circular.hpp"
#include "kernels/numbers/elimination.hpp"
#include "kernels/numbers/hermite.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/steppers/matrix_free/rows.hpp"

namespace lyapscan::kernel {

LYAPSCAN_FN double longest_delay(const Cell& cell) {
  return kDelays > 0 ? double(cell.record.matrix_free.reach) : 0;
}

// The longest delay of the run, or NaN if one is negative. A delay that varies is sampled, with a
// margin for the peaks in between.
LYAPSCAN_COLD double find_longest_delay(const Cell& cell) {
  constexpr double kGoldenRatio = 0.6180339887498949, kMargin = 1.125;
  const int samples = Model::kDelaysVary ? 1024 : 1;
  double longest = 0;
  LYAPSCAN_ROLLED for (int s = 0; s < samples; ++s) {
    const double time = (s * kGoldenRatio - floor(s * kGoldenRatio)) * cell.schedule().end();
    RangeFlag<Scalar> unused;
    const auto delays = Model::delays(cell.constants(), Scalar(time), unused);
    LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) {
      if (!(delays[j] >= Scalar(0) && is_finite(delays[j]))) return not_a_number<double>();
      longest = max(to_double(delays[j]), longest);
    }
  }
  return Model::kDelaysVary ? kMargin * longest : longest;
}

// Counts a map's delays in steps. The result is kPending, or the regime of a cell that cannot run.
LYAPSCAN_COLD Regime count_lags(const Cell& cell) {
  constexpr double kRounding = 1e-9;  // as the check of a study allows
  Segment& segment = cell.record.segment;
  RangeFlag<Scalar> unused;
  const auto delays = Model::delays(cell.constants(), Scalar(0), unused);
  LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) {
    const double steps = to_double(delays[j]), whole = floor(steps + 0.5);
    if (abs(steps - whole) > kRounding) return Regime::kLeftDomain;
    if (whole >= Model::kHistory) return Regime::kStiff;
    segment.lags[j] = whole;
    segment.past_points = max<double>(segment.past_points, whole + 1);
  }
  return Regime::kPending;
}

// Cuts a flow's past into enough steps for the tangent vectors to differ. It ends in a jump, since
// a history need not lead to the initial value.
LYAPSCAN_COLD void lay_out_first_steps(const Cell& cell) {
  MatrixFreeRows& rows = cell.record.matrix_free;
  const int count = rows.reach > 0 ? kFlowBurst : 0;
  cell.record.segment.past_points = count;
  LYAPSCAN_ROLLED for (int age = 0; age < count; ++age) {
    rows.steps[age].start = -rows.reach * kPastMargin * (age + 1) / count;
    rows.steps[age].kink = age == 0 ? 0 : +kNoKink;
  }
  LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) rows.passed[j] = -infinity<double>();
}

// Gives the orbit a constant past. The stepper replaces it where the study has a history.
LYAPSCAN_COLD Outcome start_past(const Cell& cell) {
  MatrixFreeRows& rows = cell.record.matrix_free;
  clear_words(words_of(rows), words_of(rows.steps));
  clear_rows(cell.record.birkhoff);  // which gives every step the weight 0
  cell.record.segment.past_points = 0;
  if (kDelays == 0) return Outcome::kReady;
  rows.reach = find_longest_delay(cell);
  if (is_nan(double(rows.reach))) return give_up(cell, Regime::kLeftDomain);
  if (kContinuousTime) {
    lay_out_first_steps(cell);
  } else if (const Regime refusal = count_lags(cell); refusal != Regime::kPending) {
    return give_up(cell, refusal);
  }
  LYAPSCAN_ROLLED for (int age = 0; age < cell.record.segment.past_points; ++age) {
    StoredNumber* const numbers = &rows.past[past_index(age, 0)];
    LYAPSCAN_ROLLED for (int c = 0; c < kNumbersOfStream; ++c) numbers[c] = Scalar(0);
    LYAPSCAN_ROLLED for (int p = 0; p < kPlaces; ++p) {
      numbers[p * kCoefficients] = cell.record.orbit.state[Model::variable_at_place(p)].get();
    }
  }
  return Outcome::kReady;
}

// The coefficients of sin(frequency * age) over a step of the past, whose ends have these ages. A
// map's step is the point at `older`.
LYAPSCAN_COLD Array<double, 5> wave_over_step(double frequency, double older, double newer) {
  const Circle<double> start = circle(frequency * older), end = circle(frequency * newer);
  if (Model::kNoisy) return {{start.sin, end.sin - start.sin}};
  const HermiteCubic<double> cubic(start.sin, -frequency * start.cos, end.sin, -frequency * end.cos,
                                   older - newer);
  return {{cubic.c0, cubic.c1, cubic.c2, cubic.c3}};
}

// The past of vector k is its present value plus k + 1/2 half waves of a sine. The vectors are then
// smooth, and independent even if there are more of them than variables.
LYAPSCAN_COLD void seed_past_of_frame(const Cell& cell) {
  Record& record = cell.record;
  MatrixFreeRows& rows = record.matrix_free;
  LYAPSCAN_ROLLED for (int age = 0; age < record.segment.past_points; ++age) {
    const double older = kContinuousTime ? rows.now - rows.steps[age].start : age;
    const double newer = kContinuousTime && age > 0 ? rows.now - rows.steps[age - 1].start : 0;
    LYAPSCAN_ROLLED for (int k = 0; k < kFrameVectors; ++k) {
      const double span = rows.reach + (kContinuousTime ? 0 : 1);
      const auto wave = wave_over_step(span > 0 ? kPi * (k + 0.5) / span : 0, older, newer);
      StoredNumber* const numbers = &rows.past[past_index(age, 1 + k)];
      numbers[kNumbersOfStream - 1] = Scalar(0);  // the lateness, if there is one
      LYAPSCAN_ROLLED for (int p = 0; p < kPlaces; ++p) {
        const int i = Model::variable_at_place(p);
        const Scalar size = generic_entry(k + kFrameVectors, p) / record.units.metric[i].get();
        LYAPSCAN_ROLLED for (int c = 0; c < kCoefficients; ++c) {
          numbers[p * kCoefficients + c] =
              fma(size, Scalar(wave[c]), c == 0 ? record.lyapunov.frame[k][i].get() : Scalar(0));
        }
      }
    }
  }
}

}  // namespace lyapscan::kernel
