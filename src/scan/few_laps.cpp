#include "scan/few_laps.hpp"

#include <cmath>

#include "kernels/classify/tolerances.hpp"
#include "scan/fields.hpp"

namespace lyapscan {

bool averages_cycles_over_time(const Model& model) {
  return model.is_matrix_free() && !model.noise.counts();
}

bool has_few_laps(const Study& study, const Table& results, std::size_t column) {
  if (!averages_cycles_over_time(study.model)) return false;
  const ResultRows rows = rows_of(study.model);
  const Regime regime = regime_of(results(rows.regime, column));
  if (regime != Regime::kPeriodic && regime != Regime::kUnstableCycle) return false;
  const Settings& settings = study.settings;
  const int doublings = settings.doublings();
  const double window = doublings == 0
                            ? settings.duration
                            : std::ldexp(settings.transient + settings.duration, doublings - 1);
  const double lap = results(study.model.flow ? rows.cycle_time : rows.period, column);
  // Laps are counted from the first point on the section, which can come a whole lap late.
  return window / 4 < (kernel::kLapsForMeans + 1) * lap;
}

std::string warning_of_few_laps(std::size_t cells) {
  if (cells == 0) return "";
  return fmt::format(
      "the means of {} may be rough, because the run holds only a few laps of the cycle; raise "
      "--duration or --extend",
      cells == 1 ? "one result" : fmt::format("{} results", cells));
}

}  // namespace lyapscan
