#include "cli/json.hpp"

#include <fmt/format.h>

#include <cmath>
#include "base/terminal.hpp"

namespace lyapscan::cli {

Json json_number(double value) {
  return std::isinf(value) ? Json(value > 0 ? "inf" : "-inf") : Json(value);
}

Json json_numbers(std::span<const double> values) {
  Json list = Json::array();
  for (const double value : values) list.push_back(json_number(value));
  return list;
}

Json json_named(const Strings& names, std::span<const double> values) {
  Json object = Json::object();
  for (std::size_t i = 0; i < names.size(); ++i) object[names[i]] = json_number(values[i]);
  return object;
}

void print_json(const Json& value) {
  print_text(value.dump(2, ' ', false, Json::error_handler_t::replace) + "\n");
}

std::string text_numbers(std::span<const double> values, int digits) {
  Strings parts;
  for (const double value : values) parts.push_back(fmt::format("{:.{}g}", value + 0.0, digits));
  return join(parts);
}

std::string text_named(const Strings& names, std::span<const double> values, int digits) {
  Strings parts;
  for (std::size_t i = 0; i < names.size(); ++i)
    parts.push_back(fmt::format("{} = {:.{}g}", names[i], values[i] + 0.0, digits));
  return join(parts);
}

Json json_complex(std::span<const std::complex<double>> values) {
  Json list = Json::array();
  for (const auto value : values)
    list.push_back(json_numbers(std::array{value.real(), value.imag()}));
  return list;
}

std::string text_complex(std::span<const std::complex<double>> values) {
  Strings parts;
  for (const auto value : values) {
    if (value.imag() < 0) continue;
    parts.push_back(fmt::format("{:.7g}", value.real() + 0.0) +
                    (value.imag() > 0 ? fmt::format(" +- {:.7g}i", value.imag()) : ""));
  }
  return join(parts);
}

void warn(const Strings& warnings) {
  for (const auto& warning : warnings) print_message("warning: " + warning);
}

}  // namespace lyapscan::cli
