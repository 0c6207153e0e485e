// Weighted Birkhoff averages (Das, Saiki, Sander and Yorke, Nonlinearity 30, 2017). With u running
// from -1 to 1 over a stretch of the orbit, and a weight w that vanishes smoothly at its ends,
//
//   mean of f = sum w(u) f / sum w(u),     convergence error = sum u w(u) f / sum w(u).
//
// On a smooth curve or torus both converge as a high power of the stretch's length, the error to 0.
// In chaos, or on a strange attractor, they converge no faster than plain averages.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/circular.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/observers/birkhoff_weight.hpp"
#include "kernels/observers/lyapunov.hpp"
#include "kernels/observers/winding.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/stored.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

LYAPSCAN_TRAIT int kMeans = kN + Model::kObservables, kMeanErrors = 2 * kN;

struct BirkhoffRows {
  Slot middle, half_length;  // of the stretch, in time
  Slot weight;
  List<Slot, kMeans> mean;        // of the variables, and then of the observables
  List<Slot, kMeanErrors> error;  // of x_i and x_i^2, or of an angle's sine and cosine
  // The same sums for the rates of LyapunovAccumulator::log_sizes.
  ByDirection<Slot> growth, growth_error;
  Slot growth_weight;  // a matrix-free stepper weighs those rates by bursts, and so has another
                       // total
};

LYAPSCAN_TRAIT bool kMapWinds = !Model::kFlow && kCanWind;

// This is for a map of up to three variables. A logarithm at every step would cost more than the
// map does, but one at every burst aliases the harmonics of a curve into slow beats. So the weight
// is taken to be linear over a burst, and the sum is done by parts. With s = log V, the sum of w ds
// over a burst is then
//
//   w(end) s(end) - w(start) s(start) - (slope of w) (sum of s over its steps).
//
// The first two terms cancel between bursts, and the last needs only the logarithm of a product.
LYAPSCAN_TRAIT bool kSumsByParts = !Model::kFlow && !kNeedsQr;

template <class T>
class BirkhoffAverage : public LyapunovAccumulator<T> {
 public:
  using Frame = typename LyapunovAccumulator<T>::Frame;

  LYAPSCAN_FN void load(const Cells<T>& cells, Frame& frame) {
    LyapunovAccumulator<T>::load(cells, frame);
    cells.load(cells.record.units.metric, metric_);
    LYAPSCAN_UNROLL for (int i = kN - 1; i >= 0; --i) metric_[i] = metric_[i] / metric_[0];
    const ByDirection<Lane> sizes = this->log_sizes(frame, metric_);
    middle_ = cells.load(cells.record.birkhoff.middle);
    per_time_ = Lane(1) / cells.load(cells.record.birkhoff.half_length);
    weight_ = Lane(0);
    LYAPSCAN_UNROLL for (int k = 0; k < kDirections; ++k) {
      log_sizes_[k] = sizes[k];
      growth_[k] = growth_error_[k] = Lane(0);
    }
    LYAPSCAN_UNROLL for (int k = 0; k < kMeans; ++k) mean_[k] = T(0);
    LYAPSCAN_UNROLL for (int k = 0; k < 2 * kN; ++k) error_[k] = T(0);
    if LYAPSCAN_CONSTEXPR (kSumsByParts) {
      const Segment& segment = cells.record.segment;
      begin_burst_at(cells.load(segment.start) + cells.load(segment.elapsed));
      add_to(growth_, growth_error_, sizes, -edge_weight_, -edge_moment_);
    }
    if LYAPSCAN_CONSTEXPR (kMapWinds) winding_.load(cells);
  }

  template <class Step>
  LYAPSCAN_FN void see(const Cells<T>& cells, const Step& step) {
    LyapunovAccumulator<T>::see(cells, step);
    time_ = step.middle();
    const Lane middle_u = (time_ - middle_) * per_time_, w = birkhoff_weight(middle_u);
    step.for_each_sample([&](const Vector<T>& x, const T& time, const Lane& share) {
      // The weight changes over a flow's step.
      const Lane u = Model::kFlow ? (narrow(time) - middle_) * per_time_ : middle_u;
      const Lane own = (Model::kFlow ? birkhoff_weight(u) : w) * share;
      weight_ = step.if_taken(weight_ + own, weight_);
      const T even = widen<T>(own), odd = widen<T>(u * own);
      const auto add = [&](T& sum, const T& factor, const T& value) {
        sum = step.if_taken(fma(factor, value, sum), sum);
      };
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
        const Circle<T> smooth = is_angle(i)
                                     ? circle(T(kTurn) * Model::turns(x, step.constants())[i])
                                     : Circle<T>{x[i], x[i] * x[i]};
        add(mean_[i], even, x[i]);
        add(error_[2 * i], odd, smooth.sin);
        add(error_[2 * i + 1], odd, smooth.cos);
      }
      RangeFlag<T> unused;  // Observed raises it
      const auto observed = Model::observe(x, step.constants(), time, unused);
      LYAPSCAN_UNROLL for (int k = kN; k < kMeans; ++k) add(mean_[k], even, observed[k - kN]);
    });
    if constexpr (!Model::kFlow) {
      if LYAPSCAN_CONSTEXPR (kSumsByParts) multiply_sizes(step.tangent);
    }
    if LYAPSCAN_CONSTEXPR (kMapWinds) winding_.turn_to(step.state, step.constants(), w);
  }

  template <class Stepper>
  LYAPSCAN_FN void end_burst(const Stepper& stepper, Frame& frame) {
    if LYAPSCAN_CONSTEXPR (kSumsByParts) {
      const ByDirection<Lane> means = mean_log_sizes(frame);
      const Lane weight = edge_weight_, moment = edge_moment_;
      begin_burst_at(time_ + Lane(0.5));
      add_to(growth_, growth_error_, means, weight - edge_weight_, moment - edge_moment_);
      return LyapunovAccumulator<T>::end_burst(stepper, frame);
    }
    LyapunovAccumulator<T>::end_burst(stepper, frame);
    const ByDirection<Lane> sizes = this->log_sizes(frame, metric_);
    // A map's bursts lie on one grid, even where a launch ends within one.
    const Lane grid = Lane(kMapBurst);
    const Lane time =
        Model::kFlow ? time_ : (floor(time_ * Lane(1.0 / kMapBurst)) + Lane(0.5)) * grid;
    const Lane u = (time - middle_) * per_time_, w = birkhoff_weight(u);
    LYAPSCAN_UNROLL for (int k = 0; k < kDirections; ++k) {
      growth_[k] = fma(w, sizes[k] - log_sizes_[k], growth_[k]);
      growth_error_[k] = fma(u * w, sizes[k] - log_sizes_[k], growth_error_[k]);
      log_sizes_[k] = sizes[k];
    }
  }

  LYAPSCAN_FN void store(const Cells<T>& cells, const Frame& frame) const {
    LyapunovAccumulator<T>::store(cells, frame);
    BirkhoffRows& rows = cells.record.birkhoff;
    cells.add(rows.weight, weight_);
    ByDirection<Lane> growth = growth_, growth_error = growth_error_;
    if LYAPSCAN_CONSTEXPR (kSumsByParts)
      add_to(growth, growth_error, this->log_sizes(frame, metric_), edge_weight_, edge_moment_);
    LYAPSCAN_UNROLL for (int k = 0; k < kDirections; ++k) {
      cells.add(rows.growth[k], growth[k]);
      cells.add(rows.growth_error[k], growth_error[k]);
    }
    LYAPSCAN_UNROLL for (int k = 0; k < kMeans; ++k) cells.add(rows.mean[k], narrow(mean_[k]));
    LYAPSCAN_UNROLL for (int k = 0; k < 2 * kN; ++k) cells.add(rows.error[k], narrow(error_[k]));
    if LYAPSCAN_CONSTEXPR (kMapWinds) winding_.store(cells);
  }

 private:
  using Lane = LaneOf<T>;
  static constexpr double kTurn = 6.283185307179586;

  static LYAPSCAN_FN void add_to(ByDirection<Lane>& growth, ByDirection<Lane>& error,
                                 const ByDirection<Lane>& logs, const Lane& weight,
                                 const Lane& moment) {
    LYAPSCAN_UNROLL for (int k = 0; k < kDirections; ++k) {
      growth[k] = fma(weight, logs[k], growth[k]);
      error[k] = fma(moment, logs[k], error[k]);
    }
  }

  LYAPSCAN_FN void begin_burst_at(const Lane& time) {
    const Lane u = (time - middle_) * per_time_;
    edge_weight_ = birkhoff_weight(u);
    edge_moment_ = u * edge_weight_;
    burst_steps_ = 0;
    LYAPSCAN_UNROLL for (int k = 0; k < kDirections; ++k) products_[k] = T(1);
  }

  LYAPSCAN_FN void multiply_sizes(const Frame& frame) {
    ++burst_steps_;
    LYAPSCAN_UNROLL for (int k = 0; k < kDirections; ++k) {
      products_[k] =
          products_[k] * (k < kFrameVectors ? this->square_of(frame, k, metric_) : frame.volume);
    }
  }

  // The mean of each log V_k over the burst. A product that has left the range of the numbers is
  // replaced by the last of its factors.
  [[nodiscard]] LYAPSCAN_FN ByDirection<Lane> mean_log_sizes(const Frame& frame) const {
    ByDirection<Lane> means;
    LYAPSCAN_UNROLL for (int k = 0; k < kDirections; ++k) {
      const double share = (k < kFrameVectors ? 0.5 : 1.0) / burst_steps_;
      means[k] = fma(narrow(log(abs(products_[k]))), Lane(share), this->taken_out(k));
      if (any(!is_finite(means[k])))
        means[k] = select(is_finite(means[k]), means[k], this->log_sizes(frame, metric_)[k]);
    }
    return means;
  }

  Vector<T> metric_;
  ByDirection<T> products_;         // of each V_k or its square, over this burst
  Lane edge_weight_, edge_moment_;  // w and u w at its start
  int burst_steps_;
  Lane middle_, per_time_, time_;
  Lane weight_;
  List<T, kMeans> mean_;
  List<T, kMeanErrors> error_;
  ByDirection<Lane> log_sizes_, growth_, growth_error_;
  Winding<T> winding_;
};

}  // namespace lyapscan::kernel
