#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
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
  /// Its values, unless they are evenly spaced. `from` and `to` then bound them.
  std::shared_ptr<const std::vector<double>> listed = {};

  [[nodiscard]] std::string spec() const;
};

/// How the cells are made from the axes. A grid has every combination of their values. In a table
/// of points and in a sample, cell k has value k of every axis.
enum class Layout { kGrid, kTable, kSample };

/// A column of a table of points that only names its rows.
struct LabelColumn {
  std::string name;
  Strings texts;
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
  double settle = 0;        ///< 0 for no settling time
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
  /// Set for a trace of which only the kept points are wanted. The cell then gets no regime.
  bool only_points = false;
  /// Set for a flow's trace on the CPU: the rising times of its `keep` points, if they are uneven.
  std::span<const double> sample_times;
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
  Layout layout = Layout::kGrid;
  std::shared_ptr<const std::vector<LabelColumn>> labels;  ///< only of a table of points
  Settings settings;
  /// A flow that gives neither `transient` nor `duration` has this: its `time_hint`, or else 0.
  std::optional<double> time_hint;
  Strings warnings;  ///< from reading it

  /// Whether its cells are a grid with evenly spaced axes.
  [[nodiscard]] bool is_even_grid() const;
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
  Strings ranges = {};                          ///< of a sample, as name=low:high
  std::optional<std::string> points_file = {};
};

/// The overrides among a command's options, which are given by their names without the dashes.
Overrides overrides_of(const std::map<std::string, Strings>& options);

/// Throws InputError.
Study build_study(Draft draft, const Overrides& overrides = {});

/// Checks the delays and periods of all cells, and makes room for a map's longest delay. It must
/// follow any change of the inputs or axes. Throws InputError.
void check_cells(Study& study);

/// Warnings of events whose condition is true at the study's own start.
Strings warnings_of_missed_events(const Study& study);

/// The study with every draw at its mean, and no extinction thresholds. Its text stays the same.
Study without_noise(Study study);

/// The study as a file that extends nothing and reads back to the same bits.
std::string study_text(const Study& study);

/// The same, but [scan] has only what the study's draft gives. Whatever that leaves out is chosen
/// again when the text is read, as it would be for the draft.
std::string portable_text(const Study& study, const Draft& draft);

/// `study_text` without names and prose, so that equal texts mean equal results.
std::string problem_text(Study study);

/// The inputs of a point that lies anywhere on the study's axes, the same for the same `sample`.
std::vector<double> sample_inputs(const Study& study, std::uint64_t sample);

/// Calls `visit` with the inputs of every cell, but of an even axis it takes only the ends and the
/// second point.
void for_each_cell_to_check(const Study& study,
                            const std::function<void(const std::vector<double>&)>& visit);

}  // namespace lyapscan
