#include "backend/reference/verdict.hpp"
#include "backend/reference/recurrence.hpp"

#include <numeric>

#include "backend/reference/cycles.hpp"
#include "backend/reference/stepper.hpp"
#include "backend/reference/year_classes.hpp"

namespace lyapscan::reference {
namespace {

constexpr double kErrors = 3;  // for an exponent to have a sign
constexpr int kBlocksForTrend = 8;

struct Exponent {
  double value, error;
  double lately;  // over the last quarter of the window
  bool steady;    // its blocks scatter no more than on a curve

  [[nodiscard]] bool positive() const { return value > kErrors * error; }
  [[nodiscard]] bool negative() const { return value < -kErrors * error; }
  [[nodiscard]] bool zero() const { return !positive() && !negative() && steady; }
};

class Judge {
 public:
  Judge(const Study& study, const Values& inputs, const Record& record)
      : study_(study),
        inputs_(inputs),
        record_(record),
        n_(study.model.dimension()),
        rows_(rows_of(study.model)),
        blocks_(static_cast<int>(record.blocks.size())),
        out_(result_rows(study), NAN) {}

  Values run() {
    out_[rows_.steps] = record_.steps;
    out_[rows_.period] = out_[rows_.forcing_cycles] = out_[rows_.spectrum_class] = 0;
    out_[rows_.doubt] = 0;
    put(rows_.extinct, Values(n_));
    const Regime regime = record_.failure ? *record_.failure : decide();
    out_[rows_.regime] = static_cast<int>(regime);
    const bool answered = !record_.failure && regime != Regime::kCollapsed;
    int sample =
        study_.settings.trace ? 0 : study_.settings.keep - static_cast<int>(record_.kept.size());
    for (const auto& point : record_.kept) {
      if (answered || study_.settings.trace) put(rows_.orbit + n_ * sample++, point);
    }
    return out_;
  }

 private:
  void put(int row, const Values& values) {
    std::copy(values.begin(), values.end(), out_.begin() + row);
  }

  // The logarithm of variable i's greatest size in a quarter of the window.
  [[nodiscard]] double level(int i, int quarter) const {
    double top = -INFINITY;
    for (int b = quarter * blocks_ / 4; b < (quarter + 1) * blocks_ / 4; ++b)
      top = std::max(top, record_.blocks[b].level[i]);
    return top;
  }

  [[nodiscard]] bool dies(int i) const {
    constexpr double kZero = -1e200, kLeastFall = 5.6;  // logarithms; over three quarters
    if (level(i, 3) < kZero) return true;
    return blocks_ >= kBlocksForTrend && level(i, 3) < level(i, 2) && level(i, 2) < level(i, 1) &&
           level(i, 1) < level(i, 0) && level(i, 3) < level(i, 0) - kLeastFall;
  }

  [[nodiscard]] bool drifts(int i) const {
    constexpr double kNoticeable = 1e-3;  // of the range
    constexpr double kLasting = 0.25;     // of the change, in the last quarter
    if (blocks_ < kBlocksForTrend || study_.model.periods[i] != kNoNode) return false;
    const Block& last = record_.blocks.back();
    for (const auto bound : {&Block::low, &Block::high}) {
      const auto at = [&](int b) { return (record_.blocks[b].*bound)[i]; };
      const double change = at(blocks_ - 1) - at(blocks_ / 2 - 1);
      bool monotone = std::abs(change) > kNoticeable * (last.high[i] - last.low[i]);
      for (int b = blocks_ / 2; b < blocks_; ++b)
        monotone = monotone && (at(b) - at(b - 1)) * change > 0;
      if (monotone && (at(blocks_ - 1) - at(blocks_ * 3 / 4 - 1)) / change > kLasting) return true;
    }
    return false;
  }

  [[nodiscard]] std::vector<Exponent> exponents(bool relative) const {
    // Logarithmic growth of a neutral direction: from end to end, and its scatter over a block.
    constexpr double kEnds = 2, kScatter = 4;
    const double duration = study_.settings.duration;
    std::vector<Exponent> all;
    for (int k = 0; k < n_; ++k) {
      Values growth;
      for (const auto& block : record_.blocks)
        growth.push_back((relative ? block.relative_growth : block.growth)[k]);
      const double total = std::accumulate(growth.begin(), growth.end(), 0.0);
      const int late = (blocks_ + 3) / 4;
      double variance = 0;
      for (const double g : growth)
        variance += std::pow(g - total / blocks_, 2) / std::max(blocks_ - 1, 1);
      if (!std::isfinite(total)) variance = 0;
      all.push_back(
          {total / duration, std::sqrt(variance * blocks_ + kEnds * kEnds) / duration,
           std::accumulate(growth.end() - late, growth.end(), 0.0) * blocks_ / late / duration,
           variance < kScatter * kScatter &&
               std::abs(total) < kErrors * (kEnds + std::sqrt(variance))});
    }
    std::sort(all.begin(), all.end(),
              [](const auto& a, const auto& b) { return a.value > b.value; });
    return all;
  }

  void put_class(const Values& signs, double resolution) {
    using enum SpectrumClass;
    const double second = n_ > 1 ? signs[1] : -INFINITY;
    SpectrumClass found =
        n_ > 1 && !(signs[0] - second > resolution) ? kNegativeEqual : kNegativeNegative;
    if (signs[0] == 0) found = second == 0 ? kZeroZero : kZeroNegative;
    if (signs[0] > 0)
      found = second > 0 ? kPositivePositive : second == 0 ? kPositiveZero : kPositiveNegative;
    out_[rows_.spectrum_class] = static_cast<int>(found);
  }

  [[nodiscard]] bool has_extent(const Values& low, const Values& high) const {
    const double noise = study_.model.flow ? study_.settings.tolerance : 1e-12;
    for (int i = 0; i < n_; ++i) {
      const double size =
          std::max(-low[i], high[i]) + (study_.model.positive[i] ? 0 : noise * record_.peak[i]);
      if (high[i] - low[i] > noise * size) return true;
    }
    return false;
  }

  // Over the second half of the window.
  [[nodiscard]] std::pair<double, double> late_range(int i) const {
    double low = INFINITY, high = -INFINITY;
    for (int b = blocks_ / 2; b < blocks_; ++b) {
      low = std::min(low, record_.blocks[b].low[i]);
      high = std::max(high, record_.blocks[b].high[i]);
    }
    return {low, high};
  }

  // Halfway up the variable that has lately moved most.
  [[nodiscard]] Level section(const Values& units) const {
    Level found = {0, 0, 1};
    double widest = -1;
    for (int i = 0; i < n_; ++i) {
      const auto [low, high] = late_range(i);
      if ((high - low) / units[i] <= widest) continue;
      widest = (high - low) / units[i];
      found = {i, 0.48 * low + 0.52 * high, 1};
    }
    return found;
  }

  Regime put_cycle(const Cycle& cycle) {
    const bool flow = study_.model.flow, forced = forcing_.period > 0;
    const bool moves = forced ? has_extent(cycle.low, cycle.high) : cycle.returns > (flow ? 0 : 1);
    const bool loop = flow && moves;
    Values signs = cycle.exponents;
    for (double& value : signs)
      value = std::abs(value) * cycle.duration < neutral_growth(loop) ? 0 : value;
    put(rows_.spectrum, cycle.exponents);
    put(rows_.mean, cycle.mean);
    put(rows_.observed_mean, cycle.observed);
    put(rows_.lowest, cycle.low);
    put(rows_.highest, cycle.high);
    put_class(signs, neutral_growth(false));
    for (int i = 0; i < n_; ++i)
      out_[rows_.extinct + i] = study_.model.positive[i] && cycle.high[i] == 0 ? 1 : 0;
    out_[rows_.error] = 0;
    out_[rows_.period] = flow ? (loop ? cycle.spikes : 0) : moves ? cycle.returns : 1;
    if (forced && moves) out_[rows_.forcing_cycles] = cycle.returns / (flow ? 1 : forcing_.period);
    out_[rows_.dimension] = loop && !forced ? 1 : 0;
    if (loop) out_[rows_.cycle_time] = cycle.duration;
    return cycle.repels ? Regime::kUnstableCycle : moves ? Regime::kPeriodic : Regime::kFixedPoint;
  }

  Regime doubt(Doubt reason) {
    out_[rows_.doubt] = static_cast<int>(reason);
    return Regime::kUndecided;
  }

  Regime put_averages(const std::vector<Exponent>& spectrum, bool settled, bool recovering,
                      const std::vector<int>& dying) {
    Values signs;
    double sum = 0;
    out_[rows_.dimension] = n_;
    for (int k = 0; k < n_; ++k) {
      out_[rows_.spectrum + k] = spectrum[k].value;
      signs.push_back(spectrum[k].zero() ? 0 : spectrum[k].value);
      if (sum >= 0 && sum + signs[k] < 0) out_[rows_.dimension] = k + sum / -signs[k];
      sum += signs[k];
    }
    out_[rows_.error] = spectrum[0].error;
    const Exponent second = n_ > 1 ? spectrum[1] : Exponent{-INFINITY, 0, 0, true};
    const bool forced = forcing_.kind != Forcing::kNone;
    Regime regime = Regime::kUndecided;
    if (settled && spectrum[0].positive() &&
        (recovering || spectrum[0].lately > spectrum[0].value / 10)) {
      regime = second.positive() ? Regime::kHyperchaotic : Regime::kChaotic;
    } else if (!settled || recovering) {
      return doubt(recovering ? Doubt::kDeepDip : Doubt::kSettling);
    } else if (forcing_.kind == Forcing::kIrregular) {
      return doubt(Doubt::kIrregularForcing);
    } else if (spectrum[0].zero()
                   ? !study_.model.flow || forced || second.zero()
                   : forcing_.kind == Forcing::kQuasiperiodic && spectrum[0].negative()) {
      if (!is_almost_periodic(record_.samples, study_.model.period_values(inputs_), dying,
                              study_.model.flow))
        return doubt(Doubt::kNotSmooth);
      regime = Regime::kQuasiperiodic;
    } else {
      const Exponent& across = study_.model.flow && !forced ? second : spectrum[0];
      const bool contracts = across.negative() && !spectrum[0].positive();
      return doubt(contracts ? Doubt::kLongCycle : Doubt::kWeakExponent);
    }
    if (n_ > 1 && !second.positive() && !second.negative()) signs[1] = 0;
    put_class(signs, kErrors * spectrum[0].error);
    return regime;
  }

  // A forced orbit may rest between kicks; its cycle must cover the last half of the window.
  [[nodiscard]] bool covers(const Cycle& cycle, const Values& units) const {
    constexpr double kMargin = 0.02;
    for (int b = blocks_ / 2; b < blocks_ && study_.model.forced() && forcing_.period == 0; ++b) {
      for (int i = 0; i < n_; ++i) {
        const Block& block = record_.blocks[b];
        if (study_.model.periods[i] != kNoNode) continue;
        if (std::max(block.high[i] - cycle.high[i], cycle.low[i] - block.low[i]) >
            kMargin * (units[i] + cycle.high[i] - cycle.low[i]))
          return false;
      }
    }
    return true;
  }

  Regime decide() {
    constexpr double kDip = 1e-6, kDeepDip = 1e-12;  // of the greatest value
    constexpr double kUnderflow = -700;              // a logarithm, below the peak
    Values limit = record_.last;
    Values units(n_), low(n_, INFINITY), high(n_, -INFINITY);
    std::vector<int> dying;
    bool recovering = false, plunged = false, dipped = false, drifting = false, moving = false;
    const YearClasses classes = find_year_classes(study_, inputs_, record_);
    for (int i = 0; i < n_; ++i) {
      for (const auto& block : record_.blocks) {
        low[i] = std::min(low[i], block.low[i]);
        high[i] = std::max(high[i], block.high[i]);
      }
      const double recent = std::exp(record_.blocks.back().level[i]);
      units[i] = record_.peak[i] > 0 ? record_.peak[i] : 1;
      if (dies(i)) {
        dying.push_back(i);
        continue;
      }
      units[i] = recent > 0 ? std::min(units[i], 1e4 * recent) : units[i];
      const auto [least, greatest] = late_range(i);
      if (study_.model.flow && greatest - least > 1e-3 * std::max(-least, greatest) &&
          greatest - least > 1e-6 * units[i])
        units[i] = std::max(-least, greatest);
      drifting = drifting || drifts(i);
      moving = moving || record_.blocks.back().high[i] > record_.blocks.back().low[i];
      if (!study_.model.positive[i]) continue;
      double depth = INFINITY;
      for (const auto& block : record_.blocks) depth = std::min(depth, block.level[i]);
      depth -= std::log(record_.peak[i]);
      recovering = recovering || depth < kUnderflow ||
                   (recent < kDeepDip * record_.peak[i] && level(i, 3) > level(i, 2) + 1);
      if (classes.some_die && std::ranges::count(classes.variables, i) > 0) continue;
      plunged =
          plunged || record_.blocks.back().log_end[i] - std::log(record_.peak[i]) < kUnderflow;
      dipped = dipped || (low[i] <= kDip * high[i] && !drifts(i));
    }
    const double end = study_.settings.transient + study_.settings.duration;
    const bool heteroclinic = returns_ever_later(record_.recoveries, end);
    recovering =
        recovering || heteroclinic || is_slowing(record_.recoveries) || classes.some_return;
    drifting = drifting || (recovering && (!dying.empty() || classes.some_die));
    if (recovering) dying.clear();
    recovering = recovering || plunged;
    for (const int i : dying) {
      limit[i] = 0;
      out_[rows_.extinct + i] = study_.model.positive[i] ? 1 : 0;
    }
    if (!dying.empty() && !Stepper<double>(study_, inputs_).defined_at(limit))
      return Regime::kCollapsed;

    const auto spectrum = exponents(dipped && dying.empty() && !classes.some_die);
    Values lately;
    for (const auto& exponent : exponents(false)) lately.push_back(exponent.lately);
    put(rows_.last, record_.last);
    Stepper<double> late(study_, inputs_);
    late.place(limit, end);
    forcing_ = find_forcing(study_, late);
    const auto cycle =
        recovering ? std::nullopt
                   : find_cycle(study_, inputs_, {limit, units, lately, forcing_, section(units)});
    if (cycle && covers(*cycle, units)) return put_cycle(*cycle);
    put(rows_.mean, record_.mean);
    put(rows_.observed_mean, record_.observed);
    put(rows_.lowest, low);
    put(rows_.highest, high);
    const Regime regime = put_averages(spectrum, moving && !drifting, recovering, dying);
    if (heteroclinic) {
      out_[rows_.doubt] = out_[rows_.spectrum_class] = 0;
      out_[rows_.dimension] = 1;
      return Regime::kHeteroclinic;
    }
    Block last = record_.blocks.back();
    for (int i = 0; i < n_; ++i) std::tie(last.low[i], last.high[i]) = late_range(i);
    for (const int i : dying) last.low[i] = last.high[i] = 0;
    const bool rests = std::ssize(dying) == n_ || (forcing_.kind != Forcing::kNone && !recovering &&
                                                   forcing_.period < study_.settings.duration / 2 &&
                                                   !has_extent(last.low, last.high));
    if (!rests || !spectrum[0].negative()) return regime;
    out_[rows_.doubt] = 0;
    out_[rows_.period] = study_.model.flow ? 0 : 1;
    return Regime::kFixedPoint;
  }

  const Study& study_;
  const Values& inputs_;
  const Record& record_;
  int n_;
  ResultRows rows_;
  int blocks_;
  Values out_;
  ForcingFound forcing_;
};

}  // namespace

Values verdict(const Study& study, const Values& inputs, const Record& record) {
  return Judge(study, inputs, record).run();
}

}  // namespace lyapscan::reference
