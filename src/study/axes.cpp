#include "study/axes.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "base/interrupt.hpp"
#include "base/limits.hpp"
#include "base/random.hpp"
#include "study/axis_shares.hpp"
#include "study/pasted_power.hpp"
#include "study/points_table.hpp"
#include "study/sample.hpp"
#include "study/settings.hpp"

namespace lyapscan {
namespace {

const Strings kLayoutKeys = {"axes", "points", "vary"};  // in the order of Layout

// The part of a formula from byte `first` on, with its own place.
Formula part_of(const Formula& whole, std::size_t first, std::size_t size = std::string::npos) {
  Place place = whole.place;
  for (std::size_t at = 0; at < first && place.column > 0; ++place.column)
    next_code_point(whole.text, at);
  return {whole.text.substr(first, size), place};
}

std::vector<Formula> colon_fields(const Formula& spacing) {
  std::vector<Formula> fields;
  std::size_t first = 0;
  for (const std::string& field : split_text(spacing.text, ':')) {
    fields.push_back(part_of(spacing, first, field.size()));
    first += field.size() + 1;
  }
  return fields;
}

Axis named_axis(const Model& model, std::string_view name, const Place& place) {
  Axis axis;
  axis.name = trim(name);
  const auto input = index_of(model.input_names(), axis.name);
  if (!input) {
    reject(place, "the axis '{}' is neither a parameter nor a state variable{}", axis.name,
           suggest(axis.name, model.input_names()));
  }
  axis.input = *input;
  if (axis.input < model.parameter_count() && !model.uses_parameter(axis.input))
    reject(place, "no equation uses '{}', so nothing would change along this axis", axis.name);
  return axis;
}

// `spacing` is the field that may say "log", or null.
void parse_ends(const std::vector<Formula>& fields, const Formula* spacing, const Place& place,
                Axis& axis) {
  axis.from = parse_number(fields[0], "the start of axis " + axis.name);
  axis.to = parse_number(fields[1], "the end of axis " + axis.name);
  axis.log = spacing != nullptr && parse_choice(*spacing, "the spacing of an axis", {"log"}) == 0;
  if (!std::isfinite(axis.to - axis.from))
    reject(place, "axis {} is too long for a double", axis.name);
  if (axis.log && !(axis.from / axis.to > 0 && std::isfinite(axis.from / axis.to)))
    reject(place, "the logarithmic axis {} cannot reach or cross zero", axis.name);
}

Axis parse_listed_axis(const Model& model, const std::string& name, const Formula& list,
                       const Place& place) {
  const std::vector<double> values = parse_list(list, "each value of axis " + name);
  if (values.size() > limits::kListedValues) {
    reject(list.place,
           "an axis may list up to {} values, not {}; give more as a table, with --points",
           limits::kListedValues, values.size());
  }
  std::set<double> seen;
  for (const double value : values) {
    if (!seen.insert(value).second)
      reject(place, "axis {} lists {} twice; if its commas are decimal ones, use decimal points",
             name, value);
  }
  return listed_axis(model, name, values);
}

Axis parse_axis(const Formula& spec, const Model& model) {
  const auto equals = spec.text.find('=');
  const auto colons = std::ranges::count(spec.text, ':');
  const bool is_list = colons == 0 && spec.text.find(',') != std::string::npos;
  if (equals == std::string::npos || !(is_list || colons == 2 || colons == 3)) {
    reject(spec.place,
           "an axis is name=from:to:points, with :log for geometric spacing, or a list such as "
           "name=0,0.9,500, not '{}'",
           spec.text);
  }
  Axis axis = named_axis(model, spec.text.substr(0, equals), spec.place);
  if (is_list) return parse_listed_axis(model, axis.name, part_of(spec, equals + 1), spec.place);
  parse_even_spacing(part_of(spec, equals + 1), axis);
  return axis;
}

Axis parse_range(const Formula& spec, const Model& model) {
  const auto equals = spec.text.find('=');
  const auto fields = colon_fields(part_of(spec, equals + 1));
  const bool is_log = fields.size() == 3 && lower_case(trim(fields[2].text)) == "log";
  if (equals == std::string::npos || !(fields.size() == 2 || is_log)) {
    reject(spec.place,
           "a range is name=low:high, with :log to spread it over the orders of magnitude, not "
           "'{}'; --samples gives the number of points",
           spec.text);
  }
  Axis axis = named_axis(model, spec.text.substr(0, equals), spec.place);
  parse_ends(fields, is_log ? &fields[2] : nullptr, spec.place, axis);
  if (!(axis.from < axis.to))
    reject(spec.place, "the range of {} must run from low to high", axis.name);
  return axis;
}

void read_specs(const DraftEntry& entry, Study& study) {
  const bool is_grid = study.layout == Layout::kGrid;
  for (const auto& spec :
       entry.value.is_list ? entry.value.items : std::vector{entry.value.formula}) {
    Axis axis = is_grid ? parse_axis(spec, study.model) : parse_range(spec, study.model);
    if (std::ranges::count(study.axes, axis.name, &Axis::name) > 0)
      reject(spec.place, "the axis {} is given twice", axis.name);
    study.axes.push_back(std::move(axis));
    if (is_grid && study.axes.size() > limits::kAxes) {
      reject(spec.place, "a scan has at most {} axes; sample more parameters with --vary",
             limits::kAxes);
    }
    if (cells_in(study) > limits::kCells)
      reject(spec.place, "{:g} cells are more than the limit of {:g}", cells_in(study),
             limits::kCells);
  }
}

void draw_sample(const DraftEntry* samples, Study& study) {
  constexpr double kUsualSamples = 4096;
  const double most =
      std::min(limits::kAxisPoints,
               std::floor(limits::kPointValues / static_cast<double>(study.axes.size())));
  const auto count = static_cast<std::int64_t>(
      samples == nullptr ? kUsualSamples
                         : parse_whole(samples->single_formula(), "samples", 1, most));
  for (std::size_t k = 0; k < study.axes.size(); ++k) {
    Axis& axis = study.axes[k];
    axis.points = count;
    axis.listed =
        std::make_shared<std::vector<double>>(sampled_values(axis, k, study.settings.seed));
  }
}

DraftEntry entry_of_option(const std::string& key, const std::string& option,
                           const Strings& specs) {
  DraftEntry entry = {key, {option}, {{}, {}, true}};
  for (const auto& spec : specs) {
    const Place place = {option + " " + spec};
    entry.value.items.push_back({plain_formula(spec, place), place});
  }
  return entry;
}

}  // namespace

std::string Axis::spec() const {
  if (!listed) return fmt::format("{}={}:{}:{}{}", name, from, to, points, log ? ":log" : "");
  return fmt::format("{}={}{}", name, fmt::join(*listed, ","), points == 1 ? "," : "");
}

std::string range_spec(const Axis& axis) {
  return fmt::format("{}={}:{}{}", axis.name, axis.from, axis.to, axis.log ? ":log" : "");
}

bool Study::is_even_grid() const {
  return std::ranges::none_of(axes, [](const Axis& axis) { return axis.listed != nullptr; });
}

Strings names_of_axes(const Study& study) {
  Strings names;
  for (const Axis& axis : study.axes) names.push_back(axis.name);
  return names;
}

double cells_in(const Study& study) {
  if (study.layout != Layout::kGrid) return static_cast<double>(study.axes[0].points);
  double cells = 1;
  for (const Axis& axis : study.axes) cells *= static_cast<double>(axis.points);
  return cells;
}

void require_grid(const Study& study, const std::string& what) {
  if (study.layout != Layout::kGrid)
    reject("{} needs a grid, and not a table of points or a sample; give --axis", what);
}

std::vector<double> parse_list(const Formula& list, const std::string& role) {
  std::vector<double> values;
  const std::string& text = list.text;
  int depth = 0;  // a comma within brackets belongs to a function
  for (std::size_t first = 0, at = 0; at <= text.size(); ++at) {
    const bool is_end = at == text.size();
    if (!is_end) depth += text[at] == '(' ? 1 : text[at] == ')' ? -1 : 0;
    if (!is_end && (text[at] != ',' || depth > 0)) continue;
    const std::string item(trim(std::string_view(text).substr(first, at - first)));
    if (!is_end || !item.empty() || values.empty())
      values.push_back(parse_number({item, {list.place.source, list.place.line}}, role));
    first = at + 1;
  }
  return values;
}

void parse_even_spacing(const Formula& spacing, Axis& axis) {
  const auto fields = colon_fields(spacing);
  if (fields.size() != 3 && fields.size() != 4)
    reject(spacing.place, "write from:to:points, not '{}'", spacing.text);
  parse_ends(fields, fields.size() == 4 ? &fields[3] : nullptr, spacing.place, axis);
  axis.points = static_cast<std::int64_t>(
      parse_whole(fields[2], "the number of points of axis " + axis.name, 1, limits::kAxisPoints));
  if ((axis.points == 1) != (axis.from == axis.to)) {
    reject(spacing.place,
           "axis {} needs one point if its ends are equal, and at least two otherwise", axis.name);
  }
}

Axis listed_axis(const Model& model, const std::string& name, std::vector<double> values) {
  const Strings names = model.input_names();
  const auto input = index_of(names, name);
  if (!input)
    reject("'{}' is neither a parameter nor a state variable{}", name, suggest(name, names));
  Axis axis = {name, *input};
  for (double& value : values) value += 0.0;  // a study's text has no -0
  axis.from = std::ranges::min(values);
  axis.to = std::ranges::max(values);
  axis.points = std::ssize(values);
  axis.listed = std::make_shared<std::vector<double>>(std::move(values));
  return axis;
}

std::optional<Layout> layout_of_key(const std::string& key) {
  const auto index = index_of(kLayoutKeys, key == "samples" ? "vary" : key);
  return index ? std::optional(static_cast<Layout>(*index)) : std::nullopt;
}

Layout layout_in(const Draft& draft) {
  const DraftEntry* latest = nullptr;
  const DraftEntry* rival = nullptr;
  for (const std::string& key : kLayoutKeys) {
    const DraftEntry* entry = draft.find("scan", key);
    if (entry == nullptr || (entry->value.is_list && entry->value.items.empty())) continue;
    if (latest != nullptr && entry->file == latest->file) rival = entry;
    if (latest != nullptr && entry->file <= latest->file) continue;
    latest = entry;
    rival = nullptr;
  }
  if (rival != nullptr)
    reject(rival->place, "'{}' and '{}' both choose the cells; give only one", latest->key,
           rival->key);
  return latest == nullptr ? Layout::kGrid : layout_of_key(latest->key).value_or(Layout::kGrid);
}

void override_cells(Draft& draft, const Overrides& overrides) {
  std::vector<DraftEntry> given;
  if (!overrides.axes.empty()) given.push_back(entry_of_option("axes", "--axis", overrides.axes));
  if (!overrides.ranges.empty())
    given.push_back(entry_of_option("vary", "--vary", overrides.ranges));
  if (overrides.points_file)
    given.push_back(
        {"points", {"--points"}, {read_points_file(*overrides.points_file), {}, false}});
  if (given.size() > 1) {
    reject("{} and {} both choose the cells; give only one", given[0].place.source,
           given[1].place.source);
  }
  if (overrides.ignore_axes || !given.empty()) {
    for (const std::string& key : kLayoutKeys) draft.erase("scan", key);
    if (overrides.ranges.empty() && !overrides.settings.contains("samples"))
      draft.erase("scan", "samples");
  }
  if (!given.empty()) draft.set("scan", std::move(given[0]));
}

void read_cells(const Draft& draft, Study& study) {
  study.layout = layout_in(draft);
  const DraftEntry* entry = draft.find("scan", kLayoutKeys[static_cast<int>(study.layout)]);
  const DraftEntry* samples = draft.find("scan", "samples");
  // `samples` without ranges is a mistake, unless it is left over from an extended file whose
  // sample has been replaced. Entries from options have the file number 0.
  if (samples != nullptr && study.layout != Layout::kSample &&
      (entry == nullptr || samples->file == 0 || samples->file >= entry->file))
    reject(samples->place,
           "a sample needs its ranges; give --vary name=low:high, or 'vary' under [scan]");
  if (entry == nullptr) return;
  if (study.layout == Layout::kTable) return read_points_table(entry->single_formula(), study);
  read_specs(*entry, study);
  if (study.layout == Layout::kSample) draw_sample(samples, study);
}

std::vector<double> sample_inputs(const Study& study, std::uint64_t sample) {
  std::vector<double> inputs = study.inputs;
  for (const Axis& axis : study.axes) {
    const std::uint64_t choice = mix(sample, study.layout == Layout::kGrid ? axis.input : 0);
    inputs[axis.input] = axis.listed ? (*axis.listed)[choice % axis.listed->size()]
                                     : value_on(axis, mix_fraction(sample, axis.input));
  }
  return inputs;
}

void for_each_cell_to_check(const Study& study,
                            const std::function<void(const std::vector<double>&)>& visit) {
  const bool is_grid = study.layout == Layout::kGrid;
  std::vector<std::shared_ptr<const std::vector<double>>> values;
  std::size_t cells = 1;
  for (const Axis& axis : study.axes) {
    const double second = value_on(axis, 1 / std::max(static_cast<double>(axis.points) - 1, 1.0));
    values.push_back(axis.listed ? axis.listed
                                 : std::make_shared<std::vector<double>>(
                                       std::vector{axis.from, axis.to, second}));
    cells = (is_grid ? cells : 1) * values.back()->size();
  }
  std::vector<double> inputs = study.inputs;
  for (std::size_t cell = 0; cell < cells; ++cell) {
    stop_if_asked();
    std::size_t rest = cell;
    for (std::size_t k = 0; k < values.size(); ++k) {
      inputs[study.axes[k].input] = (*values[k])[rest % values[k]->size()];
      if (is_grid) rest /= values[k]->size();
    }
    visit(inputs);
  }
}

}  // namespace lyapscan
