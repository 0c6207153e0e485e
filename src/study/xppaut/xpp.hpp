#pragma once

#include <map>
#include <string>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/text.hpp"

namespace lyapscan {

/// Whether the name ends in .ode or .xpp.
bool is_ode_file(const Path& path);

/// Where the entries of a converted study stood in the .ode file, so that errors can name that.
struct OdePlaces {
  std::string source;
  std::map<std::string, Place> names;   ///< the declaration of each
  std::map<std::string, Place> starts;  ///< the initial value or history of a variable
  std::vector<Place> events;

  /// The file alone, if no line of it gave this entry.
  [[nodiscard]] Place of(const std::string& table, const std::string& key) const;
};

/// The study that an XPPAUT .ode file describes. Throws InputError, naming the line, for a mistake
/// and for anything that lyapscan cannot run. What has no bearing on an orbit, such as `aux` lines,
/// is listed in a comment. Other lines that are passed over are added to `warnings`.
std::string convert_ode(const std::string& text, const std::string& source, Strings& warnings,
                        OdePlaces* places = nullptr);

}  // namespace lyapscan
