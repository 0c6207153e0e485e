// The rows of an entry of [model.tables], as spreadsheets, R and pandas save them.
#pragma once

#include <string>
#include <string_view>

#include "base/errors.hpp"
#include "base/text.hpp"
#include "model/table.hpp"

namespace lyapscan {

/// Reads the first two columns of `text`, whose first line is at `start`. Whatever is passed over,
/// other than headings and comments, is added to `warnings`. Throws InputError.
DataTable read_table_rows(std::string_view text, Place start, Strings& warnings);

/// The line of a study file that holds a table's rows.
std::string table_entry_text(const std::string& name, const DataTable& table);

}  // namespace lyapscan
