// One orbit of a flow, followed step by step for the decisions that are made cell by cell. It makes
// a flow look like a map: from maximum to maximum, or one Euler step beside an equilibrium.
#pragma once

#include "kernels/cell/limits.hpp"
#include "kernels/cell/multipliers.hpp"
#include "kernels/cell/verdict.hpp"
#include "kernels/flow/runge_kutta.hpp"

namespace lyapscan::kernel {

// A bound on the eigenvalues that hardly depends on the variables' units: the norm after balancing.
template <class T>
LYAPSCAN_COLD double fastest_rate(Matrix<T> matrix) {
  constexpr int kSweeps = 4;
  T norm = T(0);
  LYAPSCAN_ROLLED for (int sweep = 0; sweep < kSweeps; ++sweep) {
    norm = T(0);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      T row = T(0);
      T column = T(0);
      LYAPSCAN_UNROLL for (int j = 0; j < kN; ++j) {
        if (j != i) row = row + abs(matrix[j][i]), column = column + abs(matrix[i][j]);
      }
      // A variable coupled one way only adds nothing but its diagonal entry to the eigenvalues.
      const bool coupled = row != T(0) && column != T(0);
      const T factor = coupled ? sqrt(row) / sqrt(column) : T(0);
      LYAPSCAN_UNROLL for (int j = 0; j < kN; ++j) {
        if (j != i)
          matrix[i][j] = matrix[i][j] * factor,
          matrix[j][i] = coupled ? matrix[j][i] / factor : T(0);
      }
      norm = max(abs(matrix[i][i]) + column * factor, norm);
    }
  }
  return to_double(norm);
}

template <class T>
struct Walker {
  using Real = RealOf<T>;
  static constexpr int kSize = kN + kN * kN;  // the state, then the columns of a step's derivative

  // What a walk from one maximum to the next must remember.
  struct Walk {
    Base<T, kSize> start;
    Trial<T, kSize> trial;
    Matrix<T> total;  // the derivative so far
    double departure, deadline;
    Real step, now;
    int attempts;
    bool fallen, landing, landed;
  };

  const Cells<T>& one;
  Vector<T> x;
  double time;
  bool failed = false;

  // Each variable's size on a loop, which its value at the maxima need not show.
  LYAPSCAN_FN Vector<T> level() const {
    return euler_step() > 0 ? filled<kN>(T(0)) : one.vector(kWork.recent);
  }

  LYAPSCAN_CALLED Matrix<T> hop() {
    Monodromy<> unused(one[0]);
    Aside<Walk> kept = aside<Walk>();
    kept.total = identity<T>();
    if (euler_step() == 0) walk<false>(kept, unused);
    put_back();
    const Local<T> here = local(one, x, time);
    put_back();
    Matrix<T> slope = kept.total;
    failed = failed || here.alarmed || !here.finite();
    if (euler_step() > 0) {
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
        x[i] = fma(T(euler_step()), here.value[i], x[i]);
        LYAPSCAN_UNROLL for (int j = 0; j < kN; ++j) slope[j][i] =
            fma(T(euler_step()), here.slope[j][i], slope[j][i]);
      }
      return slope;
    }
    // A neighbouring orbit reaches its maximum at another time, which slides it along the flow.
    LYAPSCAN_UNROLL for (int j = 0; j < kN; ++j) {
      const T delay = first_rate_change(here, slope[j]) / first_rate_change(here, here.value);
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) slope[j][i] =
          fma(-delay, here.value[i], slope[j][i]);
    }
    return slope;
  }

  LYAPSCAN_CALLED Lap survey(int period) {
    Aside<Walk> kept = aside<Walk>();
    kept.departure = time;
    Monodromy<> monodromy(one[0]);
    clear_statistics(one[0]);
    if (euler_step() > 0) {
      monodromy.append(propagator(kept));
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i)
          add_to_statistics(one[0], i, to_double(x[i]), to_double(x[i]) * euler_step());
    } else {
      LYAPSCAN_ROLLED for (; period > 0 && !failed; --period) walk<true>(kept, monodromy);
    }
    Lap lap = {monodromy.log_moduli(), 0, euler_step() > 0 ? euler_step() : time - kept.departure,
               0};
    lap.margin =
        euler_step() > 0 || Model::kForced ? -lap.exponents[0] : drop_own_direction(lap.exponents);

    // What is left of a spiral into an equilibrium has maxima too, but no extent.
    const Vector<T> weights = reciprocals(one.vector(kWork.scale));
    const Cell cell = one[0];
    double extent = 0;
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      lap.exponents[i] /= lap.duration;
      lap.absent |= U64(x[i] == T(0) && cell.result(kResult.highest + i) == 0) << i;
      extent += (cell.result(kResult.highest + i) - cell.result(kResult.lowest + i)) *
                to_double(weights[i]);
      cell.report(kResult.mean + i, euler_step() > 0
                                        ? to_double(x[i])
                                        : cell.result(kResult.mean + i) / lap.duration);
    }
    failed = failed || (euler_step() == 0 && !(extent > 10 * accuracy<T>(one.launch.plan).resting));
    return lap;
  }

  // The final state is the equilibrium, or the cycle's last maximum.
  LYAPSCAN_COLD void report_cycle(int period) {
    const Cell cell = one[0];
    const Plan& plan = cell.launch.plan;
    report_vector(cell, kResult.last, x);
    for (int step = 0; step < period && plan.keep > 0 && plan.trace == 0; ++step) {
      if (step > 0) hop();
      LYAPSCAN_ROLLED for (int s = plan.keep - 1 - (period - step) % period; s >= 0; s -= period) {
        report_vector(cell, kResult.orbit + s * kN, x);
      }
    }
  }

 private:
  LYAPSCAN_FN double euler_step() const { return one[0][kWork.euler_step]; }

  static LYAPSCAN_FN T first_rate_change(const Local<T>& here, const Vector<T>& direction) {
    T sum = T(0);
    LYAPSCAN_UNROLL for (int k = 0; k < kN; ++k) sum = fma(here.slope[k][0], direction[k], sum);
    return sum;
  }

  // exp(h J), whose multipliers are those of the equilibrium's eigenvalues.
  LYAPSCAN_COLD Matrix<T> propagator(Walk& kept) const {
    constexpr int kTerms = 18;
    const Matrix<T>& slope = kept.total = local(one, x, time).slope;
    Matrix<T> sum = identity<T>();
    LYAPSCAN_ROLLED for (int term = kTerms; term > 0; --term) {
      pause();
      sum = multiply(slope, sum);
      LYAPSCAN_UNROLL for (int i = 0; i < kN * kN; ++i) {
        sum[i / kN][i % kN] =
            fma(sum[i / kN][i % kN], T(euler_step() / term), T(i / kN == i % kN ? 1 : 0));
      }
    }
    return sum;
  }

  // The multiplier along a loop is exactly 1. What it seems to be off by belongs to its nearest
  // neighbour, since their product is right. Returns the margin of the others.
  static LYAPSCAN_COLD double drop_own_direction(Vector<double>& logs) {
    double error = infinity<double>();
    int own = 0;
    LYAPSCAN_UNROLL for (int k = 0; k < kN; ++k) {
      if (abs(logs[k]) < abs(error)) error = logs[k], own = k;
    }
    double largest = -infinity<double>();
    LYAPSCAN_UNROLL for (int k = 0; k < kN; ++k) {
      const bool neighbour = k == (own + 1 < kN ? own + 1 : own - 1);
      logs[k] = k == own ? 0 : logs[k] + (neighbour ? error : 0);
      largest = k == own ? largest : max(logs[k], largest);
    }
    sort_descending(logs);
    return -largest;
  }

  LYAPSCAN_COLD void evaluate(Point<T, kSize>& point, const T& at) const {
    const auto constants = stored_constants(one);
    Jacobian<T> jacobian;
    Alarm<T> alarm;
    LYAPSCAN_UNROLL for (int k = 0; k <= kN; ++k) {
      Vector<T> v;
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) v[i] = point.value[k * kN + i];
      v = k == 0 ? Model::linearise(aside<kCramped>(v), constants, at, alarm, jacobian)
                 : Model::push(jacobian, constants, v);
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) point.rate[k * kN + i] =
          alarm.raised() ? T(not_a_number<double>()) : v[i];
      put_back();
    }
  }

  // Attempts the next step, and returns its error in units of the tolerance.
  LYAPSCAN_CALLED Real try_step(Walk& kept) const {
    LYAPSCAN_UNROLL for (int i = 0; i < kN * kN; ++i) {
      kept.start.value[kN + i] = T(i / kN == i % kN ? 1 : 0);
    }
    kept.now = Real(time);
    evaluate(kept.start, T(time));
    put_back();
    attempt<kSparing>(kept.trial, kept.start, kept.now, kept.step,
                      [&](Point<T, kSize>& point, const T& at) { evaluate(point, at); });
    // The diagonal of the derivative is free of units.
    T error = StateControl<T>(one).error(kept.start, kept.trial);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) error = error + kept.trial.error[kN + i * kN + i];
    return narrow(error) * kept.step / Real(one.launch.plan.tolerance);
  }

  LYAPSCAN_COLD void note_step(const Point<T, kSize>& start, const Point<T, kSize>& end,
                               const Real& step) const {
    LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
      const auto curve = [&] { return Cubic<T>(start, end, widen<T>(step), i); };
      add_to_statistics(one[0], i, to_double(start.value[i]), to_double(curve().mean()) * step);
      if ((start.rate[i] > T(0)) == (end.rate[i] > T(0))) continue;
      pause();
      const T turn = curve().turning_point();
      pause();
      add_to_statistics(one[0], i, to_double(curve()(turn)), 0);
    }
  }

  // Integrates to the next maximum. Each step's derivative goes into `monodromy` on a survey, else
  // into `kept.total`.
  template <bool kSurvey>
  LYAPSCAN_COLD void walk(Walk& kept, Monodromy<>& monodromy) {
    constexpr int kMostAttempts = 20000;
    auto& [start, trial, total, departure, deadline, step, now, attempts, fallen, landing, landed] =
        kept;
    deadline = time + one.launch.plan.duration / 8;
    step = Real(one[0][kWork.step]);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) start.value[i] = x[i];
    fallen = landing = landed = false;
    LYAPSCAN_ROLLED for (attempts = 0;
                         rejoin(!landed && attempts < kMostAttempts && time < deadline);
                         ++attempts) {
      const Real ratio = try_step(kept);
      if (rejoin(!landing && ratio <= 1 && fallen && passes_maximum(start, trial))) {
        step *= narrow(Cubic<T>(start, trial, widen<T>(step), 0).turning_point());
        landing = true;
        continue;
      }
      if (rejoin(landing || ratio <= 1)) {
        Matrix<T> move;
        LYAPSCAN_UNROLL for (int i = 0; i < kN * kN; ++i) move[i / kN][i % kN] =
            trial.value[kN + i];
        time += step;
        fallen = fallen || trial.rate[0] < T(0);
        if constexpr (kSurvey) {
          monodromy.append(move);
          pause();
          note_step(start, trial, step);
        } else {
          total = multiply(move, total);
        }
        LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) start.value[i] = trial.value[i];
        landed = landing;
      }
      step = next_step(step, ratio, one.launch.plan);
    }
    failed = failed || !landed;
    if (!landed) return;
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) x[i] = trial.value[i];
    land();
  }

  // Interpolation has come close to the maximum; one Newton step in time finishes the job.
  LYAPSCAN_COLD void land() {
    const Local<T> here = local(one, x, time);
    T curvature = first_rate_change(here, here.value);
    if constexpr (Model::kForced) {
      const double h = one[0][kWork.step] / 16;
      curvature = curvature + (local(one, x, time + h).value[0] - here.value[0]) / T(h);
    }
    const T delay = -here.value[0] / curvature;
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) x[i] = fma(delay, here.value[i], x[i]);
    Model::wrap(x, stored_constants(one));
    time += to_double(delay);
    failed = failed || !all_finite(x);
  }
};

// Prepares the cell for walkers to a candidate equilibrium (`lag` 0) or loop, and moves `time` to
// when they set out. False if the orbit has no further maximum.
template <class T>
LYAPSCAN_COLD bool set_out(const Cells<T>& one, int lag, double& time) {
  if (lag == 0) {
    const double rate = fastest_rate(local(one, one.vector(kWork.state), time).slope);
    one[0][kWork.euler_step] = rate > 0 && is_finite(0.5 / rate) ? 0.5 / rate : 1;
    return true;
  }
  // The watch only interpolated its last maximum, so go on to an exact one.
  one[0][kWork.euler_step] = 0;
  Aside<Walker<T>> walker =
      aside(Walker<T>{one, one.vector(kWork.section), one[0][kWork.section_time]});
  walker.hop();
  one.store(kWork.section, walker.x);
  one[0][kWork.section_time] = time = walker.time;
  return !walker.failed;
}

template <class T>
LYAPSCAN_COLD Regime why_stalled(const Cells<T>& one) {
  constexpr double kRunaway = 1e6;  // times its own size, in the length of a round
  const Round& round = one.launch.round;
  const double time = round.start + round.length - one[0][kWork.time_left];
  const Local<T> here = local(one, one.vector(kWork.cursor), time);
  Vector<T> x = one.vector(kWork.cursor);
  if (!here.finite()) return why_undefined(one, x, time);

  const Vector<T> start = one.vector(kWork.state);
  const Vector<T> rates = here.value;
  Regime regime = Regime::kStiff;
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
    const bool racing = abs(rates[i]) * T(round.length) > abs(x[i]) * T(kRunaway);
    const bool outward = (rates[i] > T(0)) == (x[i] > T(0));
    if (racing && outward && abs(x[i]) > T(2) * abs(start[i])) return Regime::kDiverged;
    if (racing && !outward && abs(x[i]) <= abs(start[i]) * T(1e-3)) {
      regime = is_positive(i) ? Regime::kLeftDomain : Regime::kCollapsed;
    }
    x[i] = fma(rates[i], T(round.length * kStall * 1024), x[i]);
  }
  return local(one, x, time).finite() ? regime : Regime::kLeftDomain;
}

// Ends a cell whose round went wrong.
template <class T>
LYAPSCAN_CALLED void retrace(const Cells<T>& one) {
  const Cell cell = one[0];
  if (cell.status() == kRunning) return;
  if (cell.status() == kSpent) return give_up(cell, Regime::kStiff);
  if constexpr (Traits<T>::kWide) {
    give_up(cell, cell.status() == kStalled ? why_stalled(one) : Regime::kDiverged);
  } else {
    cell.status() = kTooWide;
  }
}

// Turns the ring of kept maxima so that the latest comes last, by three reversals.
LYAPSCAN_COLD void order_kept_points(const Cell& cell) {
  const int keep = cell.launch.plan.keep;
  if (keep == 0 || cell.launch.plan.trace != 0) return;
  const int oldest = int(U64(cell[kWork.kept]) % keep);
  LYAPSCAN_ROLLED for (int part = 0; part < 3; ++part) {
    LYAPSCAN_ROLLED for (int a = part == 1 ? oldest : 0, b = (part == 0 ? oldest : keep) - 1; a < b;
                         ++a, --b) {
      for (int i = 0; i < kN; ++i) {
        const double value = cell.result(kResult.orbit + a * kN + i);
        cell.result(kResult.orbit + a * kN + i) = double(cell.result(kResult.orbit + b * kN + i));
        cell.result(kResult.orbit + b * kN + i) = value;
      }
    }
  }
}

}  // namespace lyapscan::kernel
