#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "lyapscan/dataset.hpp"
#include "lyapscan/errors.hpp"

namespace lyapscan {

/// Hears how much of the work is done, from 0 to 1. It may throw to stop the work.
using OnProgress = std::function<void(double)>;

/// Changes to a study, as on the command line.
struct ScanOptions {
  std::vector<std::string> axes = {};                ///< "v=0:1:800"; they replace the study's
  std::map<std::string, double> values = {};         ///< parameters and initial values
  std::map<std::string, std::string> settings = {};  ///< keys of [scan], such as "duration"
  std::string backend = "auto";
  int threads = 0;  ///< 0 for all that are available
  bool force = false;
  /// Hears the share that is done, one call at a time, from any thread. It may throw to stop.
  OnProgress on_progress = {};
};

/// Columns of equal length, each with the name of a parameter or a state variable. A row is one
/// point. What has no column keeps the study's value.
using Points = std::vector<std::pair<std::string, std::vector<double>>>;

struct Trajectories {
  std::vector<std::string> columns;  ///< the state variables, and then the observables
  std::vector<double> values;        ///< by point, then by time, then by column
  /// For each point, the regime that ended its orbit early, such as "diverged", or else an empty
  /// text. The later values of such an orbit are NaN.
  std::vector<std::string> failures;
  std::vector<std::string> warnings;  ///< as of a table that ends before the last time
};

class Backend;
struct BackendChoice;
struct Settings;
struct Study;
class Table;

/// A study's model, kept ready on the CPU or the GPUs. It takes cells and gives results, with no
/// file. Copies share the kernels, and any number of threads may use one at once. Every call throws
/// InputError or RunError. If `progress` throws, the work stops, the exception is passed on, and
/// the scanner stays usable.
class Scanner {
 public:
  /// `study` is a path or a shipped name. `force` and `on_progress` of the options are not used.
  explicit Scanner(const std::string& study, const ScanOptions& options = {});
  /// The same for the text of a study file, whose paths start from the current folder.
  static Scanner from_text(const std::string& text, const ScanOptions& options = {});

  /// The result for each point, or with no columns for the study's own cells. A study with no axes
  /// has one cell, with its own values. A point has the same
  /// bits as the cell of a grid with the same values and settings.
  [[nodiscard]] Dataset scan(const Points& points = {}, const OnProgress& progress = {}) const;

  /// The orbit of each point at the given times, which count from the initial state at time 0. With
  /// no columns there is one orbit, that of the study's own values. Orbits are followed on the CPU,
  /// so a scanner that is asked for many should be opened with the back end "cpu".
  [[nodiscard]] Trajectories trajectories(const std::vector<double>& times,
                                          const Points& points = {},
                                          const OnProgress& progress = {}) const;

  // The rest serves the program's commands. Its types are not installed, and it may change.

  /// "auto" takes the usable GPUs or the CPU, whichever should be quicker, and says why in
  /// Info::hardware. Any other choice that cannot run throws RunError.
  Scanner(const Study& study, const BackendChoice& choice);

  /// A column of ResultRows for each column of parameters and initial values. Its bits depend on
  /// that column and on `settings` alone. Throws InputError if the precision or method is not the
  /// scanner's. A scanner for mixed precision also serves double.
  [[nodiscard]] Table run(const Settings& settings, const Table& inputs,
                          const OnProgress& progress = {}) const;

  /// The same a batch at a time, for a caller with threads of its own. It may outlive the scanner.
  [[nodiscard]] std::unique_ptr<Backend> backend(const Settings& settings) const;

  [[nodiscard]] const Study& study() const;
  /// This scanner, or a new one if the longest delay of these cells needs more room than it has.
  [[nodiscard]] Scanner with_room_for(const Study& cells) const;
  /// This scanner, or a new one if it runs on a GPU.
  [[nodiscard]] Scanner on_cpu() const;

 private:
  struct Shared;
  std::shared_ptr<const Shared> shared_;
};

}  // namespace lyapscan
