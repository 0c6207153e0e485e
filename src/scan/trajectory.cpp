#include "scan/trajectory.hpp"

#include <algorithm>
#include <cmath>

#include "base/limits.hpp"
#include "scan/fields.hpp"
#include "scan/grid.hpp"
#include "study/axes.hpp"
#include "study/delimited.hpp"
#include "study/pasted_power.hpp"
#include "study/points_table.hpp"
#include "study/table_range.hpp"

namespace lyapscan {
namespace {

// The times after 0, in rising order and each once.
std::vector<double> later_times(std::span<const double> times, bool is_flow) {
  std::vector<double> later;
  for (const double time : times) {
    if (!(time >= 0 && time <= limits::kSteps))
      reject("an orbit starts at time 0, so each time must be from 0 to {:g}, not {}",
             limits::kSteps, time);
    if (!is_flow && time != std::floor(time))
      reject("a map's times are whole numbers of steps, and {} is not one", time);
    if (time > 0) later.push_back(time);
  }
  std::ranges::sort(later);
  later.erase(std::unique(later.begin(), later.end()), later.end());
  return later;
}

// A flow keeps its points at the given times. A map keeps every step from the first to the last.
Settings settings_for_times(const Study& study, const std::vector<double>& later) {
  Settings settings = study.settings;
  settings.trace = settings.only_points = true;
  settings.transient = study.model.flow ? 0 : later.front() - 1;
  settings.duration = later.back() - settings.transient;
  const double keep = study.model.flow ? static_cast<double>(later.size()) : settings.duration;
  if (keep > limits::kKeep)
    reject("these times need {:g} points of each orbit, and the limit is {:g}", keep,
           limits::kKeep);
  if (settings.short_clock && later.back() > limits::kSingleTime)
    reject("single precision cannot count t beyond {}; use double", limits::kSingleTime);
  settings.keep = static_cast<int>(keep);
  if (study.model.flow) settings.sample_times = later;
  return settings;
}

// Reads the column with the heading t or time, or else the only one that has a heading.
std::vector<double> times_in_file(const Path& path) {
  const Formula file = read_points_file(path);
  auto [separator, rows] = split_delimited(file.text, file.place);
  std::erase_if(rows, [](const TableLine& line) { return line.is_comment; });
  const auto first = std::ranges::find_if(rows, [](const TableLine& line) {
    return has_number(line) || std::ranges::all_of(line.fields, is_missing_value);
  });
  Strings headings = first == rows.begin() ? Strings{"t"} : std::prev(first)->fields;
  rows.erase(rows.begin(), first);
  if (rows.empty()) reject(file.place, "the table has no times");
  add_heading_of_row_names(headings, rows, separator);
  const auto named = std::ranges::find_if(headings, [](const std::string& heading) {
    return heading == "t" || lower_case(heading).starts_with("time");
  });
  if (named == headings.end() && headings.size() > (headings[0].empty() ? 2U : 1U))
    reject(file.place,
           "the table has several columns; give that of the times the heading t or time");
  const std::size_t column =
      named != headings.end() ? named - headings.begin() : headings.size() - 1;
  check_decimal_marks(rows, std::array{column}, separator);
  std::vector<double> times;
  for (const TableLine& row : rows) {
    check_field_count(row, headings.size());
    const std::string field = column < row.fields.size() ? row.fields[column] : "";
    const auto time = number_in_field(field);
    if (!time) reject(row.place, "'{}' is not a time", field);
    times.push_back(*time);
  }
  return times;
}

}  // namespace

Observables::Observables(const Model& model, const std::vector<double>& inputs)
    : model_(model),
      tape_(model.graph, model.observables),
      state_(model.dimension() + model.delays.count(), NAN) {
  tape_.set_parameters(inputs.data());
}

void Observables::compute(const double* state, double time, double* out) {
  std::copy_n(state, model_.dimension(), state_.begin());
  tape_.run(state_.data(), time);
  for (int k = 0; k < model_.observable_count(); ++k)
    out[k] = std::isnan(state[0]) ? NAN : tape_[k];
}

Strings trajectory_columns(const Model& model) {
  Strings columns = model.state;
  for (const auto& [name, formula] : model.observable_texts) columns.push_back(name);
  return columns;
}

Trajectories follow_trajectories(const Scanner& scanner, const Table& inputs,
                                 std::span<const double> times, const OnProgress& progress) {
  const Model& model = scanner.study().model;
  const ResultRows rows = rows_of(model);
  const std::vector<double> later = later_times(times, model.flow);
  const Table traced =
      later.empty()
          ? Table()
          : scanner.on_cpu().run(settings_for_times(scanner.study(), later), inputs, progress);
  const auto first_row = [&](double time) {
    const auto sample = model.flow ? std::ranges::lower_bound(later, time) - later.begin()
                                   : static_cast<std::ptrdiff_t>(time - later.front());
    return rows.orbit + static_cast<int>(sample) * rows.n;
  };

  Trajectories found = {trajectory_columns(model), {}, Strings(inputs.columns()), {}};
  if (!model.tables.empty() && !later.empty()) {
    Study run = scanner.study();
    run.settings = settings_for_times(run, later);
    if (std::string warning = warning_of_short_tables(run); !warning.empty())
      found.warnings.push_back(std::move(warning));
  }
  found.values.resize(inputs.columns() * times.size() * found.columns.size());
  double* out = found.values.data();
  for (std::size_t point = 0; point < inputs.columns(); ++point) {
    std::optional<Observables> observables;
    if (rows.m > 0) observables.emplace(model, inputs.column(point));
    for (const double time : times) {
      for (int i = 0; i < rows.n; ++i)
        out[i] = time > 0 ? traced(first_row(time) + i, point)
                          : inputs(model.parameter_count() + i, point);
      if (std::isnan(out[0])) found.failures[point] = regime_name(traced(rows.regime, point));
      if (observables) observables->compute(out, time, out + rows.n);
      out += found.columns.size();
    }
  }
  return found;
}

std::vector<double> parse_times(const std::string& text) {
  const Place place = {"--times " + text};
  const bool names_file =
      index_of({".csv", ".txt", ".tsv"}, lower_case(Path(text).extension().string())).has_value();
  if (names_file) return times_in_file(text);
  const Formula given = {plain_formula(text, place), place};
  if (text.find(':') == std::string::npos) return parse_list(given, "each time");
  Axis axis;
  axis.name = "t";
  parse_even_spacing(given, axis);
  return axis_values(axis);
}

}  // namespace lyapscan
