#include "backend/reference/year_classes.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "backend/reference/stepper.hpp"

namespace lyapscan::reference {
namespace {

constexpr double kScarce = 1e-12;  // of the peak

// Whether others can fill variable i when it is empty. A flow's events may.
bool is_refilled(const Study& study, const Values& inputs, const Record& record, int i) {
  if (study.model.flow) return !study.model.events.empty();
  Values point = record.mean;
  point[i] = 0;
  Stepper<double> orbit(study, inputs);
  orbit.place(point, study.settings.transient + study.settings.duration);
  return !orbit.step(orbit.time + 1) && orbit.x[i] != 0;
}

}  // namespace

YearClasses find_year_classes(const Study& study, const Values& inputs, const Record& record) {
  constexpr std::size_t kLately = 6;  // blocks
  constexpr double kAbsent = -1e200;  // a logarithm
  YearClasses classes;
  if (record.blocks.size() < 2 * kLately) return classes;
  const Block& last = record.blocks.back();
  for (int i = 0; i < study.model.dimension(); ++i) {
    const double scarce = kScarce * record.peak[i];
    if (study.model.positive[i] && last.low[i] < scarce && last.high[i] > scarce &&
        is_refilled(study, inputs, record, i))
      classes.variables.push_back(i);
  }
  std::vector<Values> sorted;  // by block, the scarcest first
  for (const Block& block : record.blocks) {
    Values& sizes = sorted.emplace_back();
    for (const int i : classes.variables)
      sizes.push_back(block.log_end[i] - std::log(record.peak[i]));
    std::ranges::sort(sizes);
  }
  for (std::size_t rank = 0; rank + 1 < classes.variables.size(); ++rank) {
    const auto size = [&](const Values& sizes) { return sizes[rank]; };
    std::size_t rises = 0;  // in a row
    for (std::size_t b = 1; b < sorted.size(); ++b) {
      const double before = size(sorted[b - 1]);
      rises = before < std::log(kScarce) && size(sorted[b]) > before + 1 ? rises + 1 : 0;
      classes.some_return = classes.some_return || rises + 1 >= kLately;
    }
    const auto lately = std::span(sorted).last(kLately);
    if (size(std::ranges::max(lately, {}, size)) > std::log(kScarce)) continue;
    const bool dies = size(lately.back()) < std::max(size(lately.front()), kAbsent);
    (dies ? classes.some_die : classes.some_return) = true;
  }
  return classes;
}

}  // namespace lyapscan::reference
