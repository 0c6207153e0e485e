#include "scan/table_range.hpp"

#include <cmath>
#include <map>

#include "base/random.hpp"
#include "expr/tape.hpp"

namespace lyapscan {

std::string warning_of_short_tables(const Study& study) {
  constexpr int kSamples = 4096;
  const Model& model = study.model;
  // A map's last step starts one unit before the end.
  const double end = study.settings.transient + study.settings.duration - (model.flow ? 0 : 1);
  std::map<std::string, std::pair<double, double>> farthest;  // the distance, and the argument
  for (const auto& [name, argument] : model.table_calls) {
    if (model.graph[argument].on_state) continue;
    const std::vector<double>& rows = model.tables.at(name).arguments;
    Tape tape(model.graph, std::array{argument});
    for (int k = 0; k < kSamples; ++k) {
      const double time = end * (k < 2 ? k : mix_fraction(0, k));
      tape.set_parameters(sample_inputs(study, k).data());
      tape.run(nullptr, model.flow ? time : std::floor(time));
      // One more row's width is allowed, as for a year of 365 daily values.
      const double distance = std::max(2 * rows[0] - rows[1] - tape[0],
                                       tape[0] - (2 * rows.back() - rows[rows.size() - 2]));
      if (distance > 0) farthest[name] = std::max(farthest[name], {distance, tape[0]});
    }
  }
  Strings parts;
  for (const auto& [name, beyond] : farthest) {
    const std::vector<double>& rows = model.tables.at(name).arguments;
    parts.push_back(fmt::format(
        "the table {0} covers {1:g} to {2:g}, but the run reads it at {3:g}, where it only keeps "
        "its nearest value; shorten the run, or repeat the table as in {0}(mod(t, T))",
        name, rows[0], rows.back(), beyond.second));
  }
  return join(parts, "; ");
}

}  // namespace lyapscan
