#pragma once

#include <string>

namespace lyapscan {

/// The study that an XPPAUT .ode file describes. Throws InputError, naming the line, for a mistake
/// and for anything that lyapscan cannot run. What has no bearing on an orbit, such as `aux` lines,
/// is listed in a comment.
std::string convert_ode(const std::string& text, const std::string& source);

}  // namespace lyapscan
