#pragma once

#include <functional>
#include <vector>

#include "base/files.hpp"
#include "cli/command.hpp"
#include "study/study.hpp"

namespace lyapscan::cli {

/// Draws results with the Python package that the binary carries. `options` go to it as they are.
/// Throws InputError or RunError.
void draw_figure(const std::vector<Path>& results, const Path& figure, const Strings& options,
                 bool replace);

/// Throws unless a figure of this name can be drawn and written.
void check_figure(const Path& figure, bool force);

/// The --plot of a command. The figure carries a tag of what it shows, so the same command may draw
/// it again without --force.
class PlotOption {
 public:
  /// `problem` identifies the result.
  PlotOption(const Arguments& arguments, const std::string& problem);

  /// Throws unless it can be drawn and written. Beside a result that is `finished`, a figure of
  /// something else is no error, and stays.
  void check(bool finished = false) const;
  void draw(const Path& result) const;

 private:
  [[nodiscard]] bool may_replace() const;

  std::optional<Path> figure_;
  std::string tag_;
  bool force_;
};

Options plot_option();

/// The --output and --plot of a command, checked before any work is done.
class Outputs {
 public:
  Outputs(const Arguments& arguments, const std::string& command, const Study& study);

  [[nodiscard]] bool wanted() const { return arguments_.has("output") || arguments_.has("plot"); }
  /// Calls `write(path, replace)` for the output, or for a scratch file if only a figure is wanted.
  void deliver(const std::function<void(const Path&, bool)>& write) const;

 private:
  const Arguments& arguments_;
  PlotOption plot_;
};

}  // namespace lyapscan::cli
