#include "io/result_writer.hpp"

#include "base/embedded.hpp"

namespace lyapscan {

void ResultWriter::lay_out(const Schema& schema) {
  for (const auto& axis : schema.axes) add(axis);
  for (const auto& column : schema.columns) add_column(column);
  for (const auto& dimension : schema.others) add(dimension);
  for (const auto& field : schema.fields) add(field);
  set("format_version", kFormatVersion);
  set("program", "lyapscan");
  set("program_version", std::string(program_version()));
  set("axes", join(names_of(schema.axes), " "));
  if (!schema.columns.empty()) set("columns", join(names_of(schema.columns), " "));
}

}  // namespace lyapscan
