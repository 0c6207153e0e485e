// Gives each attractor of a scan with `starts` a number that stays with it from cell to cell.
//
// Attractors of nearby cells are linked if their means and phases are alike, the most alike first.
// A link is refused if it would give one number to two attractors of the same cell. This needs the
// whole grid, so it is done last, and does not depend on how the cells were shared out.
#pragma once

#include <functional>

#include "io/result_writer.hpp"
#include "study/study.hpp"

namespace lyapscan {

/// Reads the ShareRows of a tile.
using ReadShares = std::function<Table(const Tile&)>;

/// The label of each of a cell's listed attractors, cell by cell. The attractor that is in the most
/// cells has 1, and an empty place has 0.
std::vector<int> label_attractors(const Study& study, const ReadShares& read);

/// The dataset of those labels, with its first row.
Field label_field(int row);

/// Adds that dataset to a whole result over a grid, whose other datasets are `schema`.
void add_attractor_labels(ResultWriter& result, const Study& study, const Schema& schema);

}  // namespace lyapscan
