#include "scan/compare.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "scan/fields.hpp"

namespace lyapscan {
namespace {

// docs/methods-details.md lists what must agree.

// Standard errors come from 16 blocks or a few realisations, so their tails are heavy.
constexpr double kStandardErrors = 6;
// Relative: two schemes for a flow with noise each have a bias of the order of their step.
constexpr double kSchemeBias = 0.01;
// The logarithm of a multiplier that is zero but for rounding, in double and single precision.
constexpr double kLogOfRounding = -25, kLogOfSingleRounding = -10;
// The least scale of a mean, as a share of the initial value, for a cycle that lies at zero.
constexpr double kLeastMeanScale = 1e-3;

struct Tolerances {
  double exponent;  // the largest of a cycle
  double state;     // relative
  double vanished;  // below this, an exponent is rounding noise on a zero multiplier
};

Tolerances tolerances_for(const Study& study) {
  // A repeated multiplier is known only to the square root of the arithmetic's precision.
  constexpr double kDouble = 1e-6, kSingle = 5e-3;
  // The errors of a flow's steps add up over a cycle, and nothing bounds those of a fixed step.
  constexpr double kStepErrors = 1e3, kTightestFlow = 1e-4, kFixedStep = 1e-2;
  // The reference finds a flow's extremes and means from its steps alone.
  constexpr double kRoughState = 2e-2;
  const Settings& settings = study.settings;
  if (settings.single()) return {kSingle, kRoughState, kLogOfSingleRounding};
  if (!study.model.flow) return {kDouble, kDouble, kLogOfRounding};
  return {
      settings.adaptive() ? std::max(kTightestFlow, kStepErrors * settings.tolerance) : kFixedStep,
      kRoughState, std::numeric_limits<double>::lowest()};
}

class CellComparer {
 public:
  CellComparer(const Study& study, const std::vector<double>& a, const std::vector<double>& b,
               Sources sources)
      : study_(study),
        noisy_(sources == Sources::kNoise),
        by_reference_(sources == Sources::kReference),
        a_(a),
        b_(b),
        rows_(rows_of(study.model)),
        limits_(tolerances_for(study)) {}

  Comparison run() {
    const Regime first = regime_of(a_[rows_.regime]);
    const Regime second = regime_of(b_[rows_.regime]);
    if (has_lost_digits(rows_, a_) || has_lost_digits(rows_, b_)) return inconclusive();
    if (rows_.random) compare_extinctions();
    if (noisy_) return compare_ensembles(first, second);
    if (result_.severity > 1) return differs(result_.detail);
    if (by_reference_ && is_beyond_the_reference(first, second)) return inconclusive();
    if (!has_answer(first) || !has_answer(second))
      return first == second ? result_ : differs(outcomes());

    const bool undecided = first == Regime::kUndecided || second == Regime::kUndecided;
    const bool both_cycles = is_cycle(first) && is_cycle(second);
    const bool same_outcome = first == second && has_same_period();
    // The corpus checks the rules by which chaos, tori and cycles are told apart.
    const bool outcome_counts = by_reference_ ? both_cycles : !undecided;
    if (outcome_counts && !same_outcome)
      return by_reference_ && may_be_one_cycle() ? inconclusive() : differs(outcomes());
    for (int i = 0; i < rows_.n && !undecided; ++i) {
      if (a_[rows_.extinct + i] != b_[rows_.extinct + i])
        return differs(outcomes() + "; " + extinction_of(i));
    }
    // Exponents do not converge on a heteroclinic cycle.
    if (first == Regime::kHeteroclinic || second == Regime::kHeteroclinic)
      return {undecided ? Agreement::kInconclusive : result_.agreement, 0, outcomes()};

    // Under a root, a dying population has a slope without bound. The exponents along the orbit
    // then differ from those of the cycle that it tends to, though their sum does not.
    if (by_reference_ && both_cycles && has_traded_exponents()) return inconclusive();

    // The reference's cycles have a small error, since it does not refine them.
    const int refined = has_exact_values(rows_, a_) + has_exact_values(rows_, b_);
    if (both_cycles && refined >= (by_reference_ ? 1 : 2) && !study_.model.is_matrix_free()) {
      compare_cycles();
      compare_observables();
    } else {
      compare_averages(undecided);
    }
    result_.agreement = result_.severity > 1         ? Agreement::kDiffers
                        : undecided || !same_outcome ? Agreement::kInconclusive
                                                     : Agreement::kAgrees;
    if (first != second) result_.detail = outcomes() + "; " + result_.detail;
    return result_;
  }

 private:
  [[nodiscard]] Comparison inconclusive() const {
    return {Agreement::kInconclusive, 0, outcomes()};
  }

  // An undecided or stiff cell makes no claim, and the reference knows no heteroclinic cycles.
  // Which way an orbit escapes, and whether it stays on a repelling cycle, is for rounding to
  // decide.
  static bool is_beyond_the_reference(Regime first, Regime second) {
    const auto either = [&](Regime regime) { return first == regime || second == regime; };
    if (either(Regime::kUndecided) || either(Regime::kHeteroclinic)) return true;
    return first != second && (either(Regime::kStiff) || second == Regime::kUnstableCycle ||
                               (!has_answer(first) && !has_answer(second)));
  }

  [[nodiscard]] bool has_traded_exponents() const {
    constexpr double kSame = 1e-3;
    double gap_of_sums = 0;
    bool has_extinct = false;
    for (int k = 0; k < rows_.exponents; ++k)
      gap_of_sums += a_[rows_.spectrum + k] - b_[rows_.spectrum + k];
    for (int i = 0; i < rows_.n; ++i) has_extinct = has_extinct || a_[rows_.extinct + i] != 0;
    return has_extinct && std::abs(gap_of_sums) < kSame &&
           b_[rows_.spectrum] > a_[rows_.spectrum] + kSame;
  }

  [[nodiscard]] bool has_same_period() const {
    // Files from before `forcing_cycles` have 0 there, and so has the reference where a delay
    // varies.
    const double forcing = a_[rows_.forcing_cycles], other = b_[rows_.forcing_cycles];
    return a_[rows_.period] == b_[rows_.period] &&
           (forcing == other || forcing == 0 || (other == 0 && study_.model.is_matrix_free()));
  }

  // The reference sees a cycle only by its returns. It cannot tell a cycle that hardly attracts
  // from an orbit that is still on its way, nor a flow's doubled loop from two laps that nearly
  // coincide.
  [[nodiscard]] bool may_be_one_cycle() const {
    constexpr double kAttracts = -7;    // a logarithmic growth over the window
    constexpr double kSameTime = 1e-3;  // relative
    const bool has_zero = b_[rows_.cycle_time] > 0 && b_[rows_.forcing_cycles] == 0;
    const double across =
        has_zero && rows_.exponents > 1 ? b_[rows_.spectrum + 1] : b_[rows_.spectrum];
    const auto [shorter, longer] = std::minmax(a_[rows_.cycle_time], b_[rows_.cycle_time]);
    return !(across * study_.settings.duration < kAttracts) ||
           std::abs(std::remainder(longer, shorter)) < kSameTime * longer;
  }

  [[nodiscard]] std::string extinction_of(int i) const {
    return fmt::format("{} {}", study_.model.state[i],
                       a_[rows_.extinct + i] != 0 ? "dies out, against persisting"
                                                  : "persists, against dying out");
  }

  static Comparison differs(std::string detail) {
    return {Agreement::kDiffers, INFINITY, std::move(detail)};
  }

  [[nodiscard]] std::string outcomes() const {
    const auto outcome = [&](const std::vector<double>& cell) {
      return regime_name(cell[rows_.regime]) +
             (regime_of(cell[rows_.regime]) == Regime::kPeriodic
                  ? fmt::format(" {}", cell[rows_.period])
                  : "") +
             (cell[rows_.forcing_cycles] > 0
                  ? fmt::format(" in {} forcing periods", cell[rows_.forcing_cycles])
                  : "");
    };
    return outcome(a_) + " against " + outcome(b_);
  }

  // Keeps the worst difference so far.
  void compare(const std::string& what, int row, double tolerance) {
    const double gap = a_[row] == b_[row] ? 0 : std::abs(a_[row] - b_[row]) / tolerance;
    const double severity = std::isnan(gap) ? INFINITY : gap;
    if (severity <= result_.severity) return;
    result_.severity = severity;
    result_.detail = fmt::format("{} {:.7g} against {:.7g}", what, a_[row], b_[row]);
  }

  void compare_exponent(int k, double tolerance) {
    const int row = rows_.spectrum + k;
    // Near a zero multiplier the logarithm magnifies rounding without bound.
    const bool one_step = !study_.model.flow && a_[rows_.period] <= 1;
    const double magnified = one_step ? std::exp(limits_.vanished - std::max(a_[row], b_[row])) : 0;
    if (std::max(a_[row], b_[row]) > limits_.vanished || study_.model.flow) {
      compare(fmt::format("exponent {}", k + 1), row, tolerance + magnified);
    }
  }

  void compare_estimate(const std::string& what, int row, int error_row, double bias) {
    const double error = std::hypot(a_[error_row], b_[error_row]);
    if (std::isfinite(error)) compare(what, row, kStandardErrors * error + bias);
  }

  void compare_extinctions() {
    constexpr double kTimeBias = 0.002;     // of the run: a flow's threshold is tested once a step
    constexpr double kErrorsAboveZero = 3;  // about nine extinctions
    // Without noise, rounding decides when chaos first falls to the threshold.
    if (!noisy_ && a_[rows_.spectrum] > 0) return;
    const double run = study_.settings.transient + study_.settings.duration;
    for (int i = 0; i < rows_.n; ++i) {
      const std::string& name = study_.model.state[i];
      compare_estimate("probability of extinction of " + name, rows_.extinction + i,
                       rows_.extinction_error + i, study_.model.flow ? kSchemeBias : 0);
      // The scatter of the times shows only in many of them.
      const auto has_many = [&](const std::vector<double>& cell) {
        return cell[rows_.extinction + i] > kErrorsAboveZero * cell[rows_.extinction_error + i];
      };
      if (!has_many(a_) || !has_many(b_)) continue;
      compare_estimate("time of extinction of " + name, rows_.extinction_time + i,
                       rows_.extinction_time_error + i, study_.model.flow ? kTimeBias * run : 0);
    }
  }

  Comparison compare_ensembles(Regime first, Regime second) {
    constexpr double kMapBias = 1e-9;          // rounding alone
    constexpr double kRangeShare = 0.01;       // for a mean near zero, which has no relative bias
    constexpr double kAlignment = 2;           // log growth while the tangent vectors align
    constexpr double kLargestDeviation = 0.5;  // of a quantity that is 0 or 1
    const bool answered = has_answer(first) && has_answer(second);
    const double bias = study_.model.flow ? kSchemeBias : kMapBias;
    for (int k = 0; answered && k < rows_.n; ++k) {
      const double size = std::abs(a_[rows_.spectrum + k]);
      // A rare singular step may be in one ensemble only.
      if (k < rows_.exponents && std::isfinite(size + b_[rows_.spectrum + k]))
        compare_estimate(fmt::format("exponent {}", k + 1), rows_.spectrum + k,
                         rows_.spectrum_error + k,
                         bias * size + kAlignment / study_.settings.duration);
      if (study_.model.periods[k] != kNoNode) continue;
      const double range = a_[rows_.highest + k] - a_[rows_.lowest + k];
      // The mean of a dying population is that of its rare survivors.
      if (a_[rows_.extinct + k] == 0 && b_[rows_.extinct + k] == 0)
        compare_estimate("mean of " + study_.model.state[k], rows_.mean + k, rows_.mean_error + k,
                         kRangeShare * range + bias * std::abs(a_[rows_.mean + k]));
    }
    if (!answered) {
      const double count = std::min(study_.settings.realisations, kReferenceRealisations);
      compare("share of escapes", rows_.escape,
              kStandardErrors * kLargestDeviation / std::sqrt(count));
    }
    result_.agreement = result_.severity > 1 ? Agreement::kDiffers
                        : first == second    ? Agreement::kAgrees
                                             : Agreement::kInconclusive;
    if (first != second) result_.detail = outcomes() + "; " + result_.detail;
    return result_;
  }

  // Two tangent vectors whose exponents are close take longer than a run to part.
  [[nodiscard]] double for_close_neighbours(int k) const {
    constexpr double kClose = 20, kMixed = 2;  // logarithmic growths over the window
    const double duration = study_.settings.duration;
    for (const int other : {k - 1, k + 1}) {
      if (other < 0 || other >= rows_.exponents) continue;
      if (std::abs(a_[rows_.spectrum + k] - a_[rows_.spectrum + other]) * duration < kClose)
        return kMixed / duration;
    }
    return 0;
  }

  void compare_cycles() {
    // In three or more variables the reference takes the smaller exponents from the growth over one
    // cycle, or over the window, which is off by up to this logarithm.
    constexpr double kGrowthError = 40;
    constexpr double kUnderflow = 1e-300;  // for a variable that is zero throughout
    constexpr double kFastDecay = 2e-3;    // relative: a stiff flow's are integrated only roughly
    const double time = a_[rows_.cycle_time];
    const double cycle_length = time > 0 ? time : study_.settings.duration;
    const double averaged =
        rows_.n > 2 ? std::max(kGrowthError / study_.settings.duration, 1 / cycle_length) : 0;
    const double error = kStandardErrors * (a_[rows_.error] + b_[rows_.error]);
    if (time > 0) compare("cycle time", rows_.cycle_time, limits_.exponent * time);
    for (int k = 0; k < rows_.exponents; ++k) {
      const double size =
          1 + std::min(std::abs(a_[rows_.spectrum + k]), std::abs(b_[rows_.spectrum + k]));
      // A reset of a variable to a constant leaves only rounding of one multiplier.
      const bool annihilated =
          !study_.model.events.empty() &&
          std::max(a_[rows_.spectrum + k], b_[rows_.spectrum + k]) * cycle_length < kLogOfRounding;
      const double rough = study_.model.flow && rows_.n > 2 && k > 0 ? kFastDecay * size : 0;
      if (!annihilated && k < std::min(a_[rows_.resolved], b_[rows_.resolved])) {
        compare_exponent(k, limits_.exponent * size + error + for_close_neighbours(k) +
                                (k > 0 ? averaged + rough : 0));
      }
    }
    for (int i = 0; i < rows_.n; ++i) {
      const double size = std::max(std::abs(a_[rows_.lowest + i]), std::abs(a_[rows_.highest + i]));
      if (study_.model.periods[i] != kNoNode) continue;
      compare("mean of " + study_.model.state[i], rows_.mean + i,
              limits_.state * (size + kLeastMeanScale * std::abs(study_.initial(i))) + kUnderflow);
    }
  }

  void compare_observables() {
    for (int k = 0; k < rows_.m; ++k) {
      const double size =
          std::max(std::abs(a_[rows_.observed_min + k]), std::abs(a_[rows_.observed_max + k]));
      if (std::isfinite(a_[rows_.observed_mean + k])) {
        compare("mean of " + study_.model.observable_texts[k].first, rows_.observed_mean + k,
                limits_.state * (size + kLeastMeanScale));
      }
    }
  }

  void compare_averages(bool undecided) {
    constexpr double kEdgeEffect = 20;  // log growth that depends on where the window ends
    constexpr double kUnrefinedCycleTime = 1e-3;  // relative: without Newton's method
    // Only the largest exponent has a standard error. The others get about its relative error,
    // within these bounds, and kWeakExponent keeps that finite on a torus.
    constexpr double kLeastShare = 1e-3, kMostShare = 0.5, kWeakExponent = 0.01;
    const double error = kStandardErrors * std::hypot(a_[rows_.error], b_[rows_.error]) +
                         kEdgeEffect / study_.settings.duration;
    const double largest = std::abs(a_[rows_.spectrum]);
    const bool leading = study_.model.is_matrix_free();
    if (leading && b_[rows_.cycle_time] > 0 && a_[rows_.cycle_time] > 0)
      compare("cycle time", rows_.cycle_time, kUnrefinedCycleTime * a_[rows_.cycle_time]);
    const double count = undecided ? 1
                         : leading ? a_[rows_.resolved]
                                   : study_.model.resolvable_exponents();
    for (int k = 0; k < count; ++k) {
      const double size =
          std::min(std::abs(a_[rows_.spectrum + k]), std::abs(b_[rows_.spectrum + k]));
      const double share =
          k == 0 ? 0
                 : std::min(kMostShare, kLeastShare + 2 * error / std::max(largest, kWeakExponent));
      compare_exponent(k, (k == 0 ? 1 : 2) * error + share * size + limits_.exponent);
    }
  }

  const Study& study_;
  bool noisy_, by_reference_;
  const std::vector<double>& a_;
  const std::vector<double>& b_;
  ResultRows rows_;
  Tolerances limits_;
  Comparison result_;
};

}  // namespace

Comparison compare_cells(const Study& study, const std::vector<double>& stored,
                         const std::vector<double>& other, Sources sources) {
  return CellComparer(study, stored, other, sources).run();
}

}  // namespace lyapscan
