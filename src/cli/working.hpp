// Prints the working and the normal form of a bifurcation point.
#pragma once

#include "analysis/continuation/working.hpp"
#include "cli/json.hpp"

namespace lyapscan::cli {

Json working_json(const Study& study, const Working& working);
void print_working(const Study& study, const Working& working);

/// Each coefficient is [real part, imaginary part].
Json coefficients_json(const NamedCoefficients& coefficients);
/// "b = 0.5 - 1i, c = 2"
std::string coefficients_text(const NamedCoefficients& coefficients);

}  // namespace lyapscan::cli
