// Which cells a study has: a grid of axes, a table of points, or a sample.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "study/study.hpp"

namespace lyapscan {

/// The layout to which a key of [scan] belongs, if it belongs to one.
std::optional<Layout> layout_of_key(const std::string& key);

/// The layout that the latest of a draft's files asks for. Throws InputError if that asks for two.
Layout layout_in(const Draft& draft);

/// Replaces the draft's cells by those of --axis, --points or --vary. Throws InputError.
void override_cells(Draft& draft, const Overrides& overrides);

/// Sets the study's layout, axes and labels. It needs the model and the settings. Throws
/// InputError.
void read_cells(const Draft& draft, Study& study);

/// An axis with these values, of which there must be at least one. Throws InputError if the model
/// has no such input.
Axis listed_axis(const Model& model, const std::string& name, std::vector<double> values);

/// Reads numbers or constant formulas with commas between them. Throws InputError.
std::vector<double> parse_list(const Formula& list, const std::string& role);

/// Reads "from:to:points", with ":log" for geometric spacing, into `axis`. Throws InputError.
void parse_even_spacing(const Formula& spacing, Axis& axis);

/// An axis of a sample as --vary spells it.
std::string range_spec(const Axis& axis);

Strings names_of_axes(const Study& study);
double cells_in(const Study& study);

/// Throws InputError if the study has a table of points or a sample. `what` needs a grid.
void require_grid(const Study& study, const std::string& what);

}  // namespace lyapscan
