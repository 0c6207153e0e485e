#include "explore/first_view.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace lyapscan {

std::vector<Axis> possible_axes(const Study& study) {
  const Model& model = study.model;
  const Strings names = model.input_names();
  std::vector<Axis> axes = study.axes;
  std::erase_if(axes, [](const Axis& axis) { return axis.points == 1; });
  for (int input = 0; input < std::ssize(names); ++input) {
    const int variable = input - model.parameter_count();
    if (std::ranges::count(axes, input, &Axis::input) > 0) continue;
    if (variable < 0 && !model.uses_parameter(input)) continue;
    const double value = study.inputs[input], reach = std::abs(value) / 2;
    Interval range = value == 0 ? Interval{0, 1} : Interval{value - reach, value + reach};
    if (variable >= 0) range = study.box[variable].value_or(range);
    axes.push_back({names[input], input, range.low, range.high, 0});
  }
  return axes;
}

Study for_exploring(Study study) {
  study.settings.keep = 0;
  study.settings.follow = Follow::kNone;
  // Of listed values, a table or a sample, only the ranges are kept.
  if (std::exchange(study.layout, Layout::kGrid) != Layout::kGrid) {
    study.axes.resize(std::min<std::size_t>(study.axes.size(), 2));
    study.labels = nullptr;
  }
  for (Axis& axis : study.axes) {
    if (std::exchange(axis.listed, nullptr)) axis.points = axis.from == axis.to ? 1 : 2;
    if (axis.points == 1) study.inputs[axis.input] = axis.from;
  }
  return study;
}

}  // namespace lyapscan
