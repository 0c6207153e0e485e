#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "model/model.hpp"
#include "study/draft.hpp"

namespace lyapscan {

struct Axis {
  std::string name;
  int input = 0;  ///< position among the model's inputs
  double from = 0;
  double to = 0;
  std::int64_t points = 1;
  bool log = false;

  [[nodiscard]] std::string spec() const;
};

/// Which way a one-axis scan hands each cell's final state to the next.
enum class Follow { kNone, kUp, kDown, kBoth };

/// How a flow is stepped. `kAuto` is Taylor's method or Dormand and Prince's, and Rodas in stiff
/// cells.
enum class Method { kAuto, kDopri5, kRk4, kRodas4 };

/// `kMixed` measures chaos in single precision, and all else in double.
enum class Precision { kDouble, kSingle, kMixed };

/// The [scan] table but for its axes. docs/study.md explains each key.
struct Settings {
  double transient = 0;
  double duration = 0;
  static constexpr int kUsualExtension = 16;
  int extend = kUsualExtension;
  int max_period = 1024;
  int keep = 0;
  Precision precision = Precision::kDouble;
  double target_error = 0;  ///< 0 for none
  bool early_exit = true;
  Follow follow = Follow::kNone;
  int starts = 0;
  int realisations = 1;
  int exponents = 0;  ///< 0 for the usual number
  /// A flow's cell gets more room for its past if it needs that, so it can start with less.
  static constexpr int usual_history(bool flow) { return flow ? 256 : 1024; }
  int history_points = 0;
  std::uint64_t seed = 0;
  Method method = Method::kAuto;
  double tolerance = 0;
  double step = 0;
  double max_steps = 1e7;
  int spike_variable = 0;
  std::optional<double> spike_threshold;
  bool keep_at_forcing = false;
  /// Set by `orbit`, not by files: the kept points are evenly spaced in time.
  bool trace = false;
  /// Set for a search of seeds: on the CPU, cells that need wide numbers stay `pending`.
  bool skips_wide = false;
  /// Set for the second run of a flow with noise: its steps are this many times as long as usual.
  double step_factor = 1;
  /// Whether t is counted in single precision, which limits a run.
  bool short_clock = false;

  [[nodiscard]] bool single() const { return precision == Precision::kSingle; }
  [[nodiscard]] bool mixed() const { return precision == Precision::kMixed; }
  [[nodiscard]] bool adaptive() const { return method != Method::kRk4; }
  [[nodiscard]] bool allows_taylor() const {
    return adaptive() && method != Method::kDopri5 && !single();
  }
  /// How often an undecided cell may double its run.
  [[nodiscard]] int doublings() const;
};

struct Interval {
  double low, high;
};

/// By state variable.
using Box = std::vector<std::optional<Interval>>;

struct Study {
  std::string description;
  Model model;
  std::vector<double> inputs;  ///< parameters, then the initial state
  Box box;                     ///< where `starts` draws initial states
  Box search;                  ///< where equilibria are looked for
  std::vector<Axis> axes;
  Settings settings;
  /// A flow that gives neither `transient` nor `duration` has this: its `time_hint`, or else 0.
  std::optional<double> time_hint;
  Strings warnings;  ///< from reading it

  [[nodiscard]] double initial(int i) const { return inputs[model.parameter_count() + i]; }
};

/// What the command line changes in a study.
struct Overrides {
  Strings axes;
  Strings values;                               ///< name=value
  Strings boxes;                                ///< name=low:high
  std::string box_table = "box";                ///< the table that `boxes` change
  std::map<std::string, std::string> settings;  ///< by their key under [scan]
  bool ignore_axes = false;                     ///< for commands that work at one point
  std::optional<std::string> time = {};         ///< at which `t` is held
  bool for_equilibria = false;                  ///< no orbit will be followed
  Strings thresholds = {};                      ///< of extinction, as name=formula
};

/// Throws InputError.
Study build_study(Draft draft, const Overrides& overrides = {});

/// The study with every draw at its mean, and no extinction thresholds. Its text stays the same.
Study without_noise(Study study);

/// The study as a file that extends nothing and reads back to the same bits.
std::string study_text(const Study& study);

/// The same without names and prose: equal texts mean equal results.
std::string problem_text(Study study);

/// The inputs of a point that lies anywhere on the study's axes, the same for the same `sample`.
std::vector<double> sample_inputs(const Study& study, std::uint64_t sample);

}  // namespace lyapscan
