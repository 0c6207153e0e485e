#include "backend/reference/verdict.hpp"

#include "backend/reference/averages.hpp"
#include "backend/reference/forcing.hpp"
#include "kernels/classify/spectrum.hpp"

namespace lyapscan::reference {
namespace {

// A change by this factor over the window is a trend, and no fluctuation. As a logarithm.
constexpr double kTrend = 7;

// How the greatest size of a variable changes from one quarter of the window to the next.
enum class Trend { kSteady, kVanishes, kUnsettled };

ForcingFound forcing_at_end(const Study& study, const Values& inputs) {
  // The forcing is found from the equations with every delay at 0, which hide one that varies.
  if (!study.model.forced() || study.model.delays.vary(study.model.graph))
    return {study.model.forced() ? Forcing::kQuasiperiodic : Forcing::kNone};
  Stepper<double> late(study, inputs);
  late.place(late.x, study.settings.transient + study.settings.duration);
  return find_forcing(study, late);
}

class Judge {
 public:
  Judge(const Study& study, const Values& inputs, Orbit& orbit, const OnProgress& progress)
      : study_(study),
        model_(study.model),
        inputs_(inputs),
        orbit_(orbit),
        rows_(rows_of(model_)),
        forcing_(forcing_at_end(study, inputs)),
        measurement_(study, inputs, orbit,
                     study.settings.keep_at_forcing && !study.settings.trace ? forcing_.period : 0,
                     progress),
        out_(result_rows(study), NAN) {}

  Values run() {
    for (const int row : {rows_.period, rows_.forcing_cycles, rows_.spectrum_class, rows_.doubt})
      out_[row] = 0;
    put(rows_.extinct, Values(rows_.n));
    out_[rows_.resolved] = rows_.exponents;
    window_ = measurement_.run();
    const Regime decided = measurement_.failure ? *measurement_.failure : decide();
    // A verdict may follow the orbit further, and digits can be lost there too.
    const Regime regime = measurement_.failure == Regime::kUndecided ? Regime::kUndecided : decided;
    if (measurement_.failure == Regime::kUndecided) doubt(Doubt::kLostDigits);
    out_[rows_.regime] = static_cast<int>(regime);
    out_[rows_.steps] = orbit_.now().steps;
    const Settings& settings = study_.settings;
    if (std::isnan(out_[rows_.error]) && !settings.trace) return out_;
    auto sample = settings.trace ? 0 : settings.keep - std::ssize(measurement_.kept);
    for (const Values& point : measurement_.kept)
      put(rows_.orbit + rows_.n * static_cast<int>(sample++), point);
    return out_;
  }

 private:
  using Span = std::span<const Piece>;
  using Mean = Estimate (*)(Span, Quantity);

  void put(int row, const Values& values) { std::ranges::copy(values, out_.begin() + row); }

  Regime doubt(Doubt reason) {
    out_[rows_.doubt] = static_cast<int>(reason);
    return Regime::kUndecided;
  }

  [[nodiscard]] Span second_half() const { return Span(window_).last((window_.size() + 1) / 2); }

  static double extreme(Span pieces, Quantity quantity, double sign) {
    double most = -INFINITY;
    for (const Piece& piece : pieces)
      most = std::max(most, sign * (piece.*quantity.sums)[quantity.index]);
    return sign * most;
  }

  [[nodiscard]] Trend trend_of(int i) const {
    const std::size_t quarter = std::max<std::size_t>(window_.size() / 4, 1);
    Values levels;
    for (std::size_t first = 0; first + quarter <= window_.size(); first += quarter)
      levels.push_back(extreme(Span(window_).subspan(first, quarter), {&Piece::level, i}, 1));
    const bool falls = std::ranges::adjacent_find(levels, std::less_equal()) == levels.end();
    const double change = std::ranges::max(levels) - std::ranges::min(levels);
    if (std::isinf(levels.back()) || (falls && change > kTrend)) return Trend::kVanishes;
    // A variable that is no population may come to rest at 0, where only rounding is left of it.
    const bool is_gone =
        !model_.positive[i] && std::exp(levels.back()) < 1e-6 * measurement_.peak[i];
    // A slow fall may or may not go on.
    const bool is_steady = change <= (falls ? kTrend / 16 : kTrend);
    return is_steady ? Trend::kSteady : is_gone ? Trend::kVanishes : Trend::kUnsettled;
  }

  // The scale on which two values of a variable count as equal. It is infinite for one that
  // vanishes.
  [[nodiscard]] double scale_of(int i) const {
    if (trends_[i] == Trend::kVanishes) return INFINITY;
    const double size = std::exp(extreme(second_half(), {&Piece::level, i}, 1));
    return model_.positive[i] ? size : std::max(size, 1e-3 * measurement_.peak[i]);
  }

  [[nodiscard]] double range_of(int i) const {
    return extreme(second_half(), {&Piece::high, i}, 1) -
           extreme(second_half(), {&Piece::low, i}, -1);
  }

  // A map's orbit repeats to rounding, and a flow's to the error of its steps.
  [[nodiscard]] double resting() const { return model_.flow ? 1e-6 : 1e-10; }

  [[nodiscard]] bool is_at_rest() const {
    for (int i = 0; i < rows_.n; ++i) {
      if (range_of(i) > resting() * scale_of(i)) return false;
    }
    return true;
  }

  // The least number of returns after which all of them repeat, or 0. A shorter shift that nearly
  // fits leaves the period open.
  [[nodiscard]] int least_shift() const {
    constexpr double kNearly = 10;
    constexpr double kTopsAgree = 1e-3;  // of a range: a flow's tops lie between its steps
    const auto& returns = measurement_.returns;
    const Values periods = model_.period_values(inputs_);
    Values allowed;
    for (int i = 0; i < rows_.n; ++i)
      allowed.push_back(resting() * scale_of(i) + (model_.flow ? kTopsAgree * range_of(i) : 0));
    const auto fits = [&](std::size_t shift, double factor) {
      for (std::size_t k = returns.size() - shift; k-- > 0;) {
        const auto& in_last_lap = returns[k + (returns.size() - 1 - k) / shift * shift];
        for (int i = 0; i < rows_.n; ++i) {
          const auto gap = static_cast<double>(returns[k][i] - in_last_lap[i]);
          if (std::abs(periods[i] > 0 ? std::remainder(gap, periods[i]) : gap) >
              factor * allowed[i])
            return false;
        }
      }
      return true;
    };
    const auto longest = std::min<std::size_t>(study_.settings.max_period, returns.size() / 2);
    for (std::size_t shift = 1; shift <= longest; ++shift) {
      if (fits(shift, kNearly)) return fits(shift, 1) ? static_cast<int>(shift) : 0;
    }
    return 0;
  }

  // The exponents in descending order. While a population is extremely rare, a tangent vector
  // shrinks with it and later grows back, which swamps the estimate. Lengths relative to the
  // populations avoid that, but they would hide the exponent of a population that dies out.
  [[nodiscard]] std::vector<Estimate> exponents_of(Span pieces, Mean mean) const {
    const auto error = [&](auto sums) { return plain_mean(window_, {sums, 0}).error; };
    const bool is_relative = std::ranges::count(trends_, Trend::kVanishes) == 0 &&
                             error(&Piece::growth) > 2 * error(&Piece::relative_growth) &&
                             mean == plain_mean;
    std::vector<Estimate> all;
    for (int k = 0; k < std::ssize(pieces[0].growth); ++k)
      all.push_back(mean(pieces, {is_relative ? &Piece::relative_growth : &Piece::growth, k}));
    std::ranges::sort(all, std::greater(), &Estimate::value);
    return all;
  }

  // An exponent has a sign if a vector grows or shrinks by far more than its length fluctuates.
  [[nodiscard]] double signed_value(Estimate exponent) const {
    const double least = 3 * exponent.error + kTrend / study_.settings.duration;
    return std::abs(exponent.value) > least ? exponent.value : 0;
  }

  // Writes the exponents and the means, and returns the exponents with 0 for those without a sign.
  Values report(Span pieces, Mean mean) {
    const std::vector<Estimate> exponents = exponents_of(pieces, mean);
    Values signs;
    for (const Estimate each : exponents) signs.push_back(signed_value(each));
    for (int k = 0; k < rows_.exponents; ++k) out_[rows_.spectrum + k] = exponents[k].value;
    out_[rows_.error] =
        exponents[0].error + (mean == plain_mean ? 1 / study_.settings.duration : 0);
    std::ranges::sort(signs, std::greater());
    const auto count = static_cast<int>(signs.size());
    out_[rows_.dimension] = kernel::kaplan_yorke(signs.data(), count);
    out_[rows_.spectrum_class] =
        static_cast<int>(kernel::spectrum_class(signs.data(), count, 1 / study_.settings.duration));
    for (int i = 0; i < rows_.n; ++i) {
      out_[rows_.mean + i] = mean(pieces, {&Piece::integral, i}).value;
      out_[rows_.lowest + i] = extreme(pieces, {&Piece::low, i}, -1);
      out_[rows_.highest + i] = extreme(pieces, {&Piece::high, i}, 1);
    }
    for (int k = 0; k < rows_.m; ++k) {
      out_[rows_.observed_mean + k] = mean(pieces, {&Piece::observed_integral, k}).value;
      out_[rows_.observed_min + k] = extreme(pieces, {&Piece::observed_low, k}, -1);
      out_[rows_.observed_max + k] = extreme(pieces, {&Piece::observed_high, k}, 1);
    }
    return signs;
  }

  // The orbit goes on for whole laps, over which its means and exponents are exact.
  Values report_cycle(int shift) {
    constexpr int kPieces = 32;
    const auto& returns = measurement_.returns;
    const auto laps_seen = (std::ssize(returns) - 1) / shift;
    double time = shift;
    if (model_.flow) {
      const Real span = returns.back().back() - returns.end()[-1 - laps_seen * shift].back();
      time = static_cast<double>(span) / static_cast<double>(laps_seen);
    }
    if (forcing_.period > 0) {
      out_[rows_.forcing_cycles] = std::max(std::round(time / forcing_.period), 1.0);
      time = out_[rows_.forcing_cycles] * forcing_.period;
    }
    out_[rows_.period] = model_.flow ? shift : time;
    if (model_.flow) out_[rows_.cycle_time] = time;
    const double laps = std::floor(study_.settings.duration / 4 / time);
    const Pieces pieces = measurement_.run_on(std::clamp(static_cast<int>(laps), 2, kPieces),
                                              time * std::max(std::floor(laps / kPieces), 1.0));
    return report(measurement_.failure ? second_half() : pieces, smooth_mean);
  }

  // Its weighted averages have converged, and it has as many zero exponents as it must.
  [[nodiscard]] bool is_on_torus() const {
    constexpr double kConverged = 1e-5;  // of a variable's scale
    for (int i = 0; i < rows_.n; ++i) {
      const double error = smooth_mean(window_, {&Piece::integral, i}).error;
      if (model_.periods[i] == kNoNode && error > kConverged * scale_of(i)) return false;
    }
    const auto exponents = exponents_of(window_, smooth_mean);
    const int zeros = forcing_.kind == Forcing::kQuasiperiodic         ? 0
                      : model_.flow && forcing_.kind == Forcing::kNone ? 2
                                                                       : 1;
    // Next to a bifurcation an orbit settles so slowly that its averages converge too.
    if (zeros > 0 && exponents[0].value * study_.settings.duration < -kTrend / 16) return false;
    return signed_value(exponents[0]) <= 0 && std::ssize(exponents) >= zeros &&
           (zeros == 0 || signed_value(exponents[zeros - 1]) == 0);
  }

  // Such a population changes nothing yet, so the orbit seems to repeat while it grows back.
  [[nodiscard]] bool has_rare_population() const {
    for (int i = 0; i < rows_.n; ++i) {
      const Real x = orbit_.now().x[i];
      if (x != 0 && abs(x) < resting() * measurement_.peak[i] && model_.positive[i]) return true;
    }
    return false;
  }

  // Whether the equations have no value at the point that the vanishing variables lead to.
  [[nodiscard]] bool collapses() const {
    Values limit = narrowed(orbit_.now().x);
    for (int i = 0; i < rows_.n; ++i) limit[i] = trends_[i] == Trend::kVanishes ? 0 : limit[i];
    return std::ranges::count(trends_, Trend::kVanishes) > 0 && !model_.is_matrix_free() &&
           !Stepper<double>(study_, inputs_).defined_at(limit);
  }

  Regime decide() {
    for (int i = 0; i < rows_.n; ++i) trends_.push_back(trend_of(i));
    const bool is_settled = std::ranges::count(trends_, Trend::kUnsettled) == 0;
    for (int i = 0; i < rows_.n && is_settled; ++i)
      out_[rows_.extinct + i] = model_.positive[i] && trends_[i] == Trend::kVanishes ? 1 : 0;
    if (is_settled && collapses()) return Regime::kCollapsed;
    put(rows_.last, narrowed(orbit_.now().x));
    const Values signs = report(window_, plain_mean);
    if (!is_settled) return doubt(Doubt::kSettling);

    const bool rests = is_at_rest();
    const int shift = rests ? 0 : least_shift();
    if ((rests || shift > 0) && forcing_.kind == Forcing::kIrregular)
      return doubt(Doubt::kIrregularForcing);
    if (rests || shift > 0) {
      if (rests && !model_.flow) out_[rows_.period] = 1;
      const double largest = (rests ? report(second_half(), smooth_mean) : report_cycle(shift))[0];
      if (largest > 0 && has_rare_population()) return doubt(Doubt::kDeepDip);
      return largest > 0 ? Regime::kUnstableCycle : rests ? Regime::kFixedPoint : Regime::kPeriodic;
    }
    const bool lasts =
        exponents_of(Span(window_).last((window_.size() + 3) / 4), plain_mean)[0].value >
        signs[0] / 10;
    if (signs[0] > 0 && lasts)
      return signs.size() > 1 && signs[1] > 0 ? Regime::kHyperchaotic : Regime::kChaotic;
    if (!is_on_torus()) return doubt(signs[0] < 0 ? Doubt::kLongCycle : Doubt::kWeakExponent);
    report(window_, smooth_mean);
    return Regime::kQuasiperiodic;
  }

  const Study& study_;
  const Model& model_;
  const Values& inputs_;
  const Orbit& orbit_;
  ResultRows rows_;
  ForcingFound forcing_;
  Measurement measurement_;
  Pieces window_;
  std::vector<Trend> trends_;
  Values out_;
};

}  // namespace

Values follow_and_judge(const Study& study, const Values& inputs, Orbit& orbit,
                        const OnProgress& progress) {
  Values results = Judge(study, inputs, orbit, progress).run();
  const ResultRows rows = rows_of(study.model);
  if (results[rows.doubt] != 0) results[rows.spectrum_class] = 0;
  if (!study.model.flow) {
    results[rows.resolved] = kernel::resolved_exponents(
        rows.exponents, false, [&](int k) { return results[rows.spectrum + k]; });
  }
  return results;
}

}  // namespace lyapscan::reference
