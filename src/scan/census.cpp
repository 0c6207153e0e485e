#include "scan/census.hpp"

#include <cmath>
#include <functional>
#include <map>
#include <span>

#include "base/interrupt.hpp"
#include "base/waiting.hpp"
#include "scan/deepening_dips.hpp"
#include "scan/few_laps.hpp"
#include "scan/fields.hpp"
#include "scan/rare_variables.hpp"
#include "study/table_range.hpp"

namespace lyapscan {
namespace {

// Reads some fields of each tile, and calls `visit(results, cell)` for each of its cells.
template <class Visit>
void for_each_cell(const ResultFile& file, const std::vector<Tile>& tiles,
                   std::span<const Field> fields, int rows, Visit visit) {
  for (const Tile& tile : tiles) {
    const Table results = file.read(fields, tile, rows);
    for (std::size_t cell = 0; cell < tile.count; ++cell) visit(results, cell);
  }
}

template <class Test>
std::size_t count_cells(const ResultFile& file, const std::vector<Tile>& tiles,
                        std::span<const Field> fields, int rows, Test test) {
  std::size_t count = 0;
  for_each_cell(file, tiles, fields, rows, [&](const Table& results, std::size_t cell) {
    count += test(results, cell) ? 1 : 0;
  });
  return count;
}

bool has_orbits(const ResultFile& file) {
  return file.text("command") != "stability" && file.text("command") != "invasion";
}

double sum_of_shares(const ResultFile& file, const Study& study, const std::vector<Tile>& tiles) {
  const std::array fields = {Field{"basin_share", "", 0, {"coexisting"}}};
  double sum = 0;
  for (const auto& tile : tiles) {
    const Table shares = file.read(fields, tile, ShareRows(study).listed);
    for (const double share : shares.values()) sum += std::isnan(share) ? 0 : share;
  }
  return sum;
}

std::string warning_of_rare_variables(const ResultFile& file, const Study& study,
                                      const std::vector<Tile>& tiles) {
  RareVariables rare(study);
  if (!rare.are_possible() || !has_orbits(file)) return "";
  const ResultRows rows = rows_of(study.model);
  const std::array fields = {Field{"regime", "", rows.regime},
                             Field{"state_min", "", rows.lowest, {"state"}},
                             Field{"state_max", "", rows.highest, {"state"}}};
  for_each_cell(file, tiles, fields, rows.orbit, std::bind_front(&RareVariables::look_at, &rare));
  return rare.warning();
}

std::size_t count_few_laps(const ResultFile& file, const Study& study,
                           const std::vector<Tile>& tiles) {
  if (!averages_cycles_over_time(study.model) || !has_orbits(file)) return 0;
  const ResultRows rows = rows_of(study.model);
  const std::array fields = {Field{"regime", "", rows.regime},
                             study.model.flow ? Field{"cycle_time", "", rows.cycle_time}
                                              : Field{"period", "", rows.period}};
  return count_cells(file, tiles, fields, rows.orbit,
                     std::bind_front(has_few_laps, std::cref(study)));
}

std::string warning_of_missed_target(const ResultFile& file, const Study& study,
                                     const std::vector<Tile>& tiles) {
  const double target = study.settings.target_error;
  if (target == 0 || !has_orbits(file)) return "";
  const std::array fields = {Field{"regime", "", 0}, Field{"lyapunov_error", "", 1}};
  const std::size_t cells =
      count_cells(file, tiles, fields, 2, [&](const Table& both, std::size_t cell) {
        const bool is_chaotic = both(0, cell) == static_cast<int>(Regime::kChaotic) ||
                                both(0, cell) == static_cast<int>(Regime::kHyperchaotic);
        return is_chaotic && both(1, cell) > target;
      });
  if (cells == 0) return "";
  return fmt::format(
      "lyapunov_error is above target_error in {} of the chaotic cells; raise --duration", cells);
}

double deciding_extension(const ResultFile& file, const Study& study,
                          const std::vector<Tile>& tiles) {
  const ResultRows rows = rows_of(study.model);
  const std::array fields = {Field{"undecided_reason", "", rows.doubt},
                             Field{"state_min", "", rows.lowest, {"state"}},
                             Field{"state_max", "", rows.highest, {"state"}}};
  double longest = 0;
  for_each_cell(file, tiles, fields, rows.orbit, [&](const Table& results, std::size_t cell) {
    longest = std::max(longest, extension_for_deepening_dips(study, results, cell));
  });
  return longest;
}

}  // namespace

std::vector<Tile> tiles_in(const ResultFile& file, const Grid& grid) {
  const Shard shard = Shard::of(file);
  Tiling tiling(grid.shape(),
                static_cast<std::size_t>(std::max<std::int64_t>(file.integer("tile_cells"), 1)));
  if (shard.count == 1) tiling = tiling.coarse();
  std::vector<Tile> tiles;
  for (const std::size_t index : shard.tiles(tiling)) tiles.push_back(tiling[index]);
  return tiles;
}

Census take_census(const ResultFile& file, const Study& study) {
  struct Subject {
    const char* dataset;
    const char* key;
    const char* title;
  };
  Census census;
  if (study.axes.empty() || file.text("command") == "bifurcations") return census;
  const Waiting waiting("counting the regimes");
  const auto tiles = tiles_in(file, Grid(study));
  for (const auto& tile : tiles) census.cells += tile.count;
  for (const auto& subject :
       {Subject{"regime", "regimes", "regimes"},
        Subject{"undecided_reason", "undecided_reasons", "why undecided"},
        Subject{"resolved_exponents", "resolved_exponents",
                "cells in which only this many exponents are resolved"},
        Subject{"attractors", "coexisting", "coexisting attractors"},
        Subject{"permanent", "permanent", "permanent"},
        Subject{"permanence_reason", "permanence_reasons", "why"},
        Subject{"stability", "stability", "the most stable interior equilibrium"}}) {
    const auto& axes = study.axes;
    if (!file.has(subject.dataset) || std::ranges::count(axes, subject.dataset, &Axis::name) > 0)
      continue;
    std::map<double, std::size_t> counts;
    for (const auto& tile : tiles) {
      stop_if_asked();
      const Table codes = file.read(std::array{Field{subject.dataset, ""}}, tile, 1);
      for (const double code : codes.values()) ++counts[code];
    }
    if (std::string_view(subject.dataset) == "undecided_reason") {
      counts.erase(0);
      if (counts.contains(static_cast<int>(Doubt::kDeepeningDips)))
        census.deciding_extension = deciding_extension(file, study, tiles);
    }
    if (std::string_view(subject.dataset) == "resolved_exponents") {
      counts.erase(study.model.exponents);
      if (counts.empty()) continue;
    }
    const Strings names = file.flags(subject.dataset);
    census.tallies.push_back({subject.key, subject.title, {}});
    for (const auto& [code, count] : counts) {
      const bool named = code >= 0 && code < static_cast<double>(names.size());
      census.tallies.back().counts.emplace_back(
          named ? names[static_cast<std::size_t>(code)] : fmt::format("{}", code), count);
    }
  }
  const bool may_lack_dimension = file.text("command") == "scan" &&
                                  (study.model.is_matrix_free() || study.settings.exponents > 0);
  if (may_lack_dimension) {
    const std::array fields = {Field{"kaplan_yorke", "", 0}, Field{"lyapunov_max", "", 1}};
    census.without_dimension =
        count_cells(file, tiles, fields, 2, [](const Table& both, std::size_t cell) {
          return std::isnan(both(0, cell)) && !std::isnan(both(1, cell));
        });
  }
  census.warnings = {warning_of_rare_variables(file, study, tiles),
                     warning_of_few_laps(count_few_laps(file, study, tiles)),
                     warning_of_missed_target(file, study, tiles), warning_of_short_tables(study)};
  std::erase(census.warnings, "");
  const bool has_shares =
      file.has("basin_share") && std::ranges::count(study.axes, "basin_share", &Axis::name) == 0;
  if (study.settings.starts > 0 && has_shares && census.cells > 0)
    census.placed_starts = sum_of_shares(file, study, tiles) / static_cast<double>(census.cells);
  return census;
}

}  // namespace lyapscan
