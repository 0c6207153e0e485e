#pragma once

#include <functional>

#include "base/files.hpp"
#include "cli/command.hpp"

namespace lyapscan::cli {

/// Draws a result with the Python package that the binary carries. `options` go to it as they are.
/// Throws InputError or RunError.
void draw_figure(const Path& result, const Path& figure, const Strings& options, bool replace);

/// Throws unless a figure of this name can be drawn and written.
void check_figure(const Path& figure, bool force);

Options plot_option();

/// The --output and --plot of a command, checked before any work is done.
class Outputs {
 public:
  explicit Outputs(const Arguments& arguments);

  [[nodiscard]] bool wanted() const { return arguments_.has("output") || arguments_.has("plot"); }
  /// Calls `write(path, replace)` for the output, or for a scratch file if only a figure is wanted.
  void deliver(const std::function<void(const Path&, bool)>& write) const;

 private:
  const Arguments& arguments_;
};

}  // namespace lyapscan::cli
