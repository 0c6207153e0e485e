#pragma once

#include <complex>
#include <nlohmann/json.hpp>
#include <span>

#include "base/text.hpp"

namespace lyapscan::cli {

using Json = nlohmann::ordered_json;

/// JSON has no infinities, so they become the strings "inf" and "-inf". NaN becomes null.
Json json_number(double value);
Json json_numbers(std::span<const double> values);
Json json_named(const Strings& names, std::span<const double> values);
Json json_complex(std::span<const std::complex<double>> values);
void print_json(const Json& value);

/// "0.17, -0.12" and "x = 1, y = 2"
std::string text_numbers(std::span<const double> values, int digits = 6);
std::string text_named(const Strings& names, std::span<const double> values, int digits = 7);
std::string text_complex(std::span<const std::complex<double>> values);

/// On standard error.
void warn(const Strings& warnings);

}  // namespace lyapscan::cli
