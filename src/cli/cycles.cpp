#include "cli/cycles.hpp"

#include "base/terminal.hpp"
#include "cli/figure.hpp"
#include "cli/options.hpp"
#include "io/csv.hpp"

namespace lyapscan::cli {
namespace {

// It has a row for each point of each cycle.
std::string cycles_csv(const Model& model, const std::vector<MapCycle>& cycles) {
  std::string text = "cycle,period,stable,largest_multiplier";
  for (const auto& name : model.state) text += ",state:" + name;
  for (std::size_t k = 0; k < cycles.size(); ++k) {
    const MapCycle& cycle = cycles[k];
    for (const VectorXd& point : cycle.points) {
      text +=
          fmt::format("\n{},{},{:d},{}", k + 1, cycle.period(), cycle.stable,
                      csv_number(cycle.multipliers.empty() ? NAN : std::abs(cycle.multipliers[0])));
      for (const double value : point) text += "," + csv_number(value);
    }
  }
  return text + "\n";
}

void print_cycles(const Model& model, const std::vector<MapCycle>& cycles, int longest) {
  print_out("{}: {} cycle{} of period up to {}\n", printable(model.name), cycles.size(),
            cycles.size() == 1 ? "" : "s", longest);
  for (const MapCycle& cycle : cycles) {
    print_out("  period {:<3}{:<9}through {}; multipliers {}\n", cycle.period(),
              cycle.stable ? "stable" : "unstable",
              text_named(model.state, values_of(cycle.points[0]), 10),
              text_complex(cycle.multipliers));
  }
}

int run_cycles(const Arguments& arguments) {
  constexpr double kUsualPeriod = 6, kLongestPeriod = 32;
  const Study study = study_from(arguments, Axes::kIgnored, "search");
  const auto longest = static_cast<int>(arguments.whole("period", kUsualPeriod, 1, kLongestPeriod));
  const Outputs outputs(arguments, "cycles", study);
  MapCycles cycles = find_map_cycles(study, longest, backend_from(arguments).thread_count());
  warn(cycles.notes);
  cycles.notes.insert(cycles.notes.begin(), study.warnings.begin(), study.warnings.end());
  if (arguments.has("json")) {
    Json list = Json::array();
    for (const MapCycle& cycle : cycles.found) list.push_back(cycle_json(study.model, cycle));
    print_json({{"cycles", list}, {"warnings", cycles.notes}});
  } else {
    print_cycles(study.model, cycles.found, longest);
  }
  outputs.deliver([&](const Path& path, bool replace) {
    if (is_csv(path)) return write_file(path, cycles_csv(study.model, cycles.found), replace);
    write_map_cycles(path, replace, study, cycles);
  });
  return 0;
}

}  // namespace

Json cycle_json(const Model& model, const MapCycle& cycle) {
  Json points = Json::array();
  for (const VectorXd& point : cycle.points)
    points.push_back(json_named(model.state, values_of(point)));
  return {{"period", cycle.period()},
          {"points", points},
          {"multipliers", json_complex(cycle.multipliers)},
          {"stable", cycle.stable}};
}

Command cycles_command() {
  return {"cycles", "A map's cycles, stable or not, with their multipliers",
          "lyapscan cycles logistic --set r=4 --period 6",
          study_options() + box_options() + Options{{"--period", "N", "The longest period (6)"}} +
              output_options("Also write them, as HDF5 or .csv", Option::Count::kOptional) +
              plot_option() + threads_option(),
          run_cycles};
}

}  // namespace lyapscan::cli
