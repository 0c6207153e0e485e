// Cells that are handed over as soon as they are ready.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "backend/backend.hpp"
#include "explore/tile_cache.hpp"
#include "io/result_file.hpp"

namespace lyapscan {

/// Some cells of a grid, by number, with a column of results for each.
struct ReadyCells {
  std::vector<std::uint32_t> numbers;
  Table results;
  bool is_preview = false;  ///< the same cells will come again, with their final results
};

/// Is called on the caller's thread about 25 times a second, even with no cells. It may throw to
/// stop the work.
using OnCells = std::function<void(const ReadyCells&)>;

/// Gives a back end for a study. Is not called if there is nothing to compute.
using OpenBackend = std::function<std::unique_ptr<Backend>(const Study&)>;

/// The study with the options that make chaos quick: mixed precision, and a chaotic cell's earliest
/// stop. Empty if those would save it nothing.
std::optional<Study> for_preview(Study study);

/// The cells of a grid with two axes: every 32nd along each, then the rest of every 16th, and so
/// on.
std::vector<std::uint32_t> coarse_to_fine(std::size_t width, std::size_t height);

/// The study's plane: first what the cache has, then the rest from coarse to fine. Its threads give
/// way to other work. With `previews`, the coarse cells first come from `for_preview`. Those are
/// not cached, and are computed again after all the others.
/// `analysis` names any rows that `open` adds to those of a scan, so that the cache keeps them
/// apart.
void stream_plane(const Study& study, const OpenBackend& open, TileCache& cache, bool previews,
                  const OnCells& on_cells, const std::string& analysis = "");

/// The straight line from the start of the study's axes to their end. Each axis has the same number
/// of points, or one.
void stream_line(const Study& study, const OpenBackend& open, const OnCells& on_cells);

/// The cells of a finished result, laid out as in `schema`.
void stream_result(const ResultFile& file, const Schema& schema, const OnCells& on_cells);

}  // namespace lyapscan
