#pragma once

#include <optional>
#include <semaphore>

#include "analysis/continuation/bifurcations.hpp"
#include "cli/command.hpp"
#include "cli/explore/server.hpp"
#include "explore/live.hpp"
#include "explore/scanners.hpp"
#include "study/axes.hpp"

namespace lyapscan::cli {

/// What the explorer's requests share. Each request brings its own study, so several pages can use
/// one session.
class Session {
 public:
  /// Throws InputError.
  explicit Session(const Arguments& arguments);

  /// The study in a request, with its `axes` and `set`. It reads no file. Throws InputError, or
  /// Interrupted if the page drops the request.
  static Study study_in(const Json& request, bool for_equilibria = false);
  /// The same, with two axes and no more cells than a view may have.
  [[nodiscard]] Study plane_in(const Json& request) const;
  [[nodiscard]] std::size_t most_cells(const Study& study) const;

  /// The result file that was opened, if this is its plane.
  [[nodiscard]] const ResultFile* result_for(const Study& study) const;
  /// Tells the page if it has to wait for a compiler.
  Scanners::Lease scanner(const Study& study, const Reply& reply, bool for_orbits = false);
  /// The datasets that `stream` gives.
  [[nodiscard]] Schema schema_of(const Study& study) const;
  /// A plane, from the result file, the cache or the engine.
  void stream(const Study& study, const Reply& reply, const OnCells& on_cells,
              bool previews = false);

  /// The same with InvasionRows after each cell's own.
  void stream_with_invasion(const Study& study, const Reply& reply, const OnCells& on_cells);

  /// The bifurcations of a request's one or two axes. Its `curves` is 1 for equilibria alone, or
  /// else the longest period of the cycles, whose seeds come from a coarse scan.
  std::pair<Study, Bifurcations> bifurcations(const Json& request, const Reply& reply);

  /// All of a plane's results, while the page is told the progress.
  Table gather(const Study& study, const Reply& reply);

  /// Runs `work` once few enough other long requests are running.
  void in_turn(const std::function<void()>& work);

  [[nodiscard]] const Arguments& arguments() const { return arguments_; }
  [[nodiscard]] const Study& first_study() const { return first_; }
  [[nodiscard]] const BackendChoice& backend() const { return scanners_.choice(); }

 private:
  static constexpr int kAtOnce = 4;

  void open_result(const std::string& name);

  Arguments arguments_;
  Study first_;
  Scanners scanners_;
  TileCache cache_;
  std::optional<ResultFile> result_;
  std::counting_semaphore<kAtOnce> turns_{kAtOnce};
};

/// Unlike a Grid, it takes no memory, so it can check the size of a request.

/// The name under which a request's study appears in messages.
constexpr const char* kEditedStudy = "study";

std::map<std::string, Route> view_routes(Session& session);
std::map<std::string, Route> export_routes(Session& session);

}  // namespace lyapscan::cli
