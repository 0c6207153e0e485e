#pragma once

#include "scan/job.hpp"

namespace lyapscan {

/// One or several orbits of a study at a single parameter point.
class Orbits {
 public:
  /// Each of `starts` is "x=1,y=2", overriding the study's initial values; with none, the study's
  /// own orbit is followed. `samples` evenly spaced points of the measured window are kept; for a
  /// map they are its last steps.
  /// If there are `times`, the points at those are kept instead.
  Orbits(Study study, const Strings& starts, int samples, const BackendChoice& choice,
         std::vector<double> times = {}, const OnProgress& progress = {});
  /// The study's own orbit, from a scanner that is already there.
  Orbits(Study study, int samples, const Scanner& scanner, const OnProgress& progress);

  /// As many as show the whole window: every step of a map, up to a bound.
  static int usual_samples(const Study& study);
  /// The same, unless the user has given `keep` as an option.
  static int samples_for(const Study& study, bool is_keep_given) {
    return is_keep_given && study.settings.keep > 0 ? study.settings.keep : usual_samples(study);
  }

  [[nodiscard]] const Study& study() const { return study_; }
  [[nodiscard]] const Table& inputs() const { return inputs_; }
  /// ResultRows, a column for each start.
  [[nodiscard]] const Table& results() const { return results_; }

  /// Whether the regime of a start needed a longer run than the study's, which `extend` allows.
  [[nodiscard]] bool was_extended(std::size_t start) const { return notes_[start].extended; }
  /// The mean and range in `results` are those of the attractor, unless the trajectory that was
  /// asked for shows something else. Then they are the trajectory's, and this column of ResultRows
  /// has the attractor's. Otherwise it is empty.
  [[nodiscard]] const std::vector<double>& attractor(std::size_t start) const {
    return notes_[start].attractor;
  }

  /// One tile with every start, for writing a dataset.
  [[nodiscard]] Tiling tiling() const;

  /// A function that adds further datasets to the result, such as the equilibria.
  using Annotate = std::function<void(ResultWriter&)>;

  /// As CSV if the name ends in .csv or .txt, else as HDF5.
  void write(const Path& path, bool replace, const Annotate& annotate) const;
  [[nodiscard]] Dataset dataset(const Annotate& annotate) const;

 private:
  struct Notes {
    bool extended = false;
    std::vector<double> attractor;
  };

  void add_trajectory(int samples, const Scanner& scanner, const OnProgress& progress);
  void note_extensions(const Table& first);
  void describe_trajectories(bool only_extended);
  void follow(int samples, const Scanner& scanner, const OnProgress& progress);
  void add_points_at_times(const Scanner& scanner, const OnProgress& progress);
  [[nodiscard]] Schema schema() const;
  [[nodiscard]] std::string csv() const;
  void fill(ResultWriter& result) const;

  Study study_;
  Table inputs_, results_;
  std::vector<double> times_;  // of the kept points
  std::vector<Notes> notes_;
  std::string backend_;
};

}  // namespace lyapscan
