#include "study/table_range.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "base/random.hpp"
#include "expr/tape.hpp"

namespace lyapscan {
namespace {

struct Overrun {
  double distance = 0, argument = 0;
};

// The farthest that a run of this length reads beyond each table, for those where it does.
std::map<std::string, Overrun> overruns_of_tables(const Study& study, double length) {
  constexpr int kSamples = 1024;
  constexpr double kHarmless = 0.01;  // of a table's span, such as the last day of a year
  const Model& model = study.model;
  const double end = length - (model.flow ? 0 : 1);  // a map's last step starts there
  std::map<std::string, Overrun> found;
  for (const auto& [name, argument] : model.table_calls) {
    if (model.graph[argument].on_state) continue;
    const std::vector<double>& rows = model.tables.at(name).arguments;
    Tape tape(model.graph, std::array{argument});
    for (int k = 0; k < kSamples; ++k) {
      const double time = end * (k < 2 ? k : mix_fraction(0, k));
      tape.set_parameters(sample_inputs(study, k).data());
      tape.run(nullptr, model.flow ? time : std::floor(time));
      const double distance = std::max(rows[0] - tape[0], tape[0] - rows.back());
      if (distance > kHarmless * (rows.back() - rows[0]) && distance > found[name].distance)
        found[name] = {distance, tape[0]};
    }
  }
  return found;
}

}  // namespace

std::string warning_of_short_tables(const Study& study) {
  Strings parts;
  const double length = study.settings.transient + study.settings.duration;
  for (const auto& [name, overrun] : overruns_of_tables(study, length)) {
    const std::vector<double>& rows = study.model.tables.at(name).arguments;
    parts.push_back(fmt::format(
        "the table {} covers {:g} to {:g}, but the run reads it at {:g}, where it only keeps its "
        "nearest value; add rows, shift or repeat its argument, or shorten the run",
        name, rows[0], rows.back(), overrun.argument));
  }
  return join(parts, "; ");
}

void keep_extensions_within_tables(Study& study) {
  Settings& settings = study.settings;
  const auto outlasted = [&](int doublings) {
    return overruns_of_tables(study, std::ldexp(settings.transient + settings.duration, doublings))
        .size();
  };
  const std::size_t anyway = outlasted(0);
  while (settings.doublings() > 0 && outlasted(settings.doublings()) > anyway)
    settings.extend = 1 << (settings.doublings() - 1);
}

}  // namespace lyapscan
