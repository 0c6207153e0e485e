#include "scan/validate.hpp"

#include <algorithm>

#include "base/terminal.hpp"
#include "cli/json.hpp"
#include "cli/options.hpp"
#include "cli/progress.hpp"
#include "cluster/scripts.hpp"
#include "scan/fields.hpp"

namespace lyapscan::cli {
namespace {

const Strings kAgreementNames = {"agree", "sensitive", "inconclusive", "differ"};

Json regime_table(const Validation& validation) {
  Json table = Json::object();
  for (std::size_t code = 0; code < validation.recomputed.size(); ++code) {
    if (validation.recomputed[code] == 0) continue;
    Json row = {{"cpu", validation.recomputed[code]}, {"altered", validation.altered[code]}};
    for (std::size_t kind = 0; kind < kAgreementNames.size(); ++kind) {
      row[kAgreementNames[kind]] =
          std::count_if(validation.cells.begin(), validation.cells.end(), [&](const auto& cell) {
            return static_cast<std::size_t>(cell.regime) == code && cell.reference &&
                   static_cast<std::size_t>(cell.reference->agreement) == kind;
          });
    }
    table[regime_names()[code]] = row;
  }
  return table;
}

Json worst_cells(std::vector<CheckedCell> cells, const Grid& grid) {
  constexpr std::size_t kShown = 8;
  const auto rank = [](const CheckedCell& cell) {
    return std::tuple(cell.fails(), !cell.altered.empty(),
                      cell.reference ? cell.reference->severity : 0);
  };
  std::stable_sort(cells.begin(), cells.end(),
                   [&](const auto& a, const auto& b) { return rank(a) > rank(b); });
  cells.resize(std::min(cells.size(), kShown));
  Json list = Json::array();
  for (const auto& cell : cells) {
    const Comparison comparison = cell.reference.value_or(Comparison());
    const bool altered = !cell.altered.empty();
    if (!altered && comparison.detail.empty()) continue;
    list.push_back(
        {{"cell", grid.label(cell.cell)},
         {"verdict",
          altered ? "altered" : kAgreementNames[static_cast<std::size_t>(comparison.agreement)]},
         {"detail", altered ? cell.altered : comparison.detail}});
  }
  return list;
}

// What the user should do next, for each way in which the file has failed.
Strings advice_for(const Validation& validation, const std::string& name, const Grid& grid) {
  const auto& cells = validation.cells;
  const auto has = [](const CheckedCell& cell, Agreement agreement) {
    return cell.reference && cell.reference->agreement == agreement;
  };
  const auto differing = std::ranges::find_if(
      cells, [&](const CheckedCell& cell) { return has(cell, Agreement::kDiffers); });
  const bool is_altered =
      std::ranges::any_of(cells, [](const CheckedCell& cell) { return !cell.altered.empty(); });
  const std::string file = shell_word(name);
  const std::string rescan = fmt::format("  lyapscan scan {} --backend cpu -o again.h5", file);
  if (!validation.faults.empty() || (is_altered && validation.exact)) {
    return {
        "The file is not what this version computes on the CPU. It may have been edited or "
        "damaged. If it came from a GPU, run 'lyapscan devices --check' there. Compute it again:",
        rescan};
  }
  if (is_altered) {
    return {
        "This version of lyapscan gives other answers than the file holds. Compute it again, and "
        "validate that:",
        rescan};
  }
  if (differing != cells.end()) {
    std::string point;
    for (const auto& value : split_text(grid.label(differing->cell), ' '))
      point += value.starts_with("direction=") ? "" : " --set " + shell_word(value);
    return {
        "The reference contradicts the cells marked 'differ', so do not rely on cells like them "
        "yet. Look at one both ways:",
        fmt::format("  lyapscan orbit {}{}", file, point),
        fmt::format("  lyapscan orbit {}{} --backend reference", file, point),
        "Repeat both with a longer --transient, for a flow with a smaller --tolerance, and in "
        "double precision. If they then agree, scan with those settings. If they do not, please "
        "report the study and the cell as a bug."};
  }
  if (std::ranges::none_of(cells, [&](const auto& cell) { return has(cell, Agreement::kAgrees); }))
    return {
        "The reference confirmed none of its cells. A longer --duration would let it decide more."};
  return {};
}

void print_validation(const Json& report) {
  print_out("{:<16}{:>8}{:>9} |{:>17}{:>11}{:>14}{:>8}\n", "regime", "cpu", "altered",
            "reference: agree", "sensitive", "inconclusive", "differ");
  for (const auto& [regime, row] : report["regimes"].items()) {
    const auto count = [&cells = row](const char* key) {
      return cells[key].template get<std::size_t>();
    };
    print_out("{:<16}{:>8}{:>9} |{:>17}{:>11}{:>14}{:>8}\n", regime, count("cpu"), count("altered"),
              count("agree"), count("sensitive"), count("inconclusive"), count("differ"));
  }
  if (!report["worst"].empty()) print_out("worst cells (the file against the recomputation)\n");
  for (const auto& cell : report["worst"]) {
    print_out("  {:<13}{}: {}\n", cell["verdict"].get<std::string>(),
              cell["cell"].get<std::string>(), cell["detail"].get<std::string>());
  }
  for (const auto& fault : report["faults"]) print_out("{}\n", fault.get<std::string>());
  if (!report["same_bits_required"].get<bool>()) {
    print_out(
        "the file comes from the reference or another version, so the CPU is held to tolerances, "
        "not to bits\n");
  }
  for (const auto& line : report["advice"]) print_out("{}\n", line.get<std::string>());
  print_out("{}\n", report["passed"].get<bool>() ? "PASSED" : "FAILED");
}

int run_validate(const Arguments& arguments) {
  constexpr double kUsualCells = 4000;
  constexpr double kUsualReferenceCells = 96;
  const auto name = arguments.text("file");
  const auto file = ResultFile::open(name);
  const auto command = file.text("command");
  if (command != "scan" && command != "basins")
    reject("{} comes from '{}'; validate checks the results of scan and basins", name, command);
  const Job job = scan_job(study_of(file, name), command);
  const auto count = [&](const char* key, double otherwise) {
    return arguments.text(key) == "all"
               ? 0
               : static_cast<std::size_t>(arguments.whole(key, otherwise, 1, 1e9));
  };
  ValidationOptions options = {count("cells", kUsualCells), 0,
                               static_cast<std::uint64_t>(arguments.whole("seed", 0, 0, 0x1p53)),
                               backend_from(arguments)};
  options.reference_cells = count(
      "reference-cells", options.cells == 0
                             ? kUsualReferenceCells
                             : std::min(kUsualReferenceCells, static_cast<double>(options.cells)));

  const Validation validation = [&] {
    Progress progress(job.study.model.name, "comparing with the reference", arguments.has("quiet"));
    return validate(file, job, options, progress);
  }();
  const Json report = {{"file", name},
                       {"passed", validation.passes()},
                       {"same_bits_required", validation.exact},
                       {"regimes", regime_table(validation)},
                       {"worst", worst_cells(validation.cells, job.grid)},
                       {"faults", validation.faults},
                       {"advice", advice_for(validation, name, job.grid)}};
  arguments.has("json") ? print_json(report) : print_validation(report);
  return validation.passes() ? 0 : 1;
}

}  // namespace

Command validate_command() {
  return {"validate", "Recompute sampled cells of a result on the CPU and with the reference",
          "lyapscan validate chaos.h5",
          Options{{"file", "FILE", "A result of scan or basins", Option::Count::kRequired},
                  {"--cells", "N|all", "Cells that must have the CPU's bits (4000)"},
                  {"--reference-cells", "N|all",
                   "Of those, cells to compare with the slow reference (96)"},
                  {"--seed", "N", "Chooses the sample (0)"}} +
              cpu_options(),
          run_validate};
}

}  // namespace lyapscan::cli
