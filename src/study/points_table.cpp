#include "study/points_table.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numeric>

#include "base/limits.hpp"
#include "expr/lexer.hpp"
#include "study/axes.hpp"
#include "study/decode.hpp"
#include "study/delimited.hpp"

namespace lyapscan {
namespace {

bool is_data(const TableLine& line) { return !line.is_comment && has_number(line); }

// NumPy writes the headings as a comment, so a # is dropped. So are the brackets of an indexed
// variable, since the model knows x[3] as x3.
Strings headings_of(const TableLine& line) {
  Strings headings = line.fields;
  if (line.is_comment) {
    headings[0] = std::string(trim(headings[0].substr(1)));
    if (headings[0].empty()) headings.erase(headings.begin());
  }
  for (std::string& heading : headings)
    std::erase_if(heading, [](char c) { return c == '[' || c == ']'; });
  return headings;
}

// A label's name becomes that of a dataset and of a column, so it has only the characters of a
// name.
std::string name_for_label(const std::string& heading) {
  if (heading.empty() || heading == "point") return "label";
  std::string name;
  for (std::size_t at = 0; at < heading.size();) {
    const std::string character = to_utf8(next_code_point(heading, at));
    name += is_name("a" + character) ? character : "_";
  }
  return is_name(name) ? name : "label_" + name;
}

bool names_rows(const std::string& heading) {
  const std::string word = lower_case(heading);
  return index_of({"id", "label", "name"}, word) || word.ends_with("_id");
}

class PointsReader {
 public:
  PointsReader(const Formula& table, Study& study)
      : study_(study), inputs_(study.model.input_names()), start_(table.place) {
    DelimitedText split = split_delimited(table.text, table.place);
    separator_ = split.separator;
    rows_ = std::move(split.lines);
  }

  void read() {
    take_headings();
    std::vector<std::size_t> of_inputs;
    std::vector<LabelColumn> labels;
    for (std::size_t column = 0; column < headings_.size(); ++column) {
      const std::string& heading = headings_[column];
      if (!heading.empty() && std::ranges::count(headings_, heading) > 1)
        reject(heading_place_, "two columns have the heading '{}'", heading);
      if (index_of(inputs_, heading)) {
        of_inputs.push_back(column);
        warn_if_unused(heading);
      } else if (is_label(column)) {
        labels.push_back({name_for_label(heading), {}});
        for (const TableLine& row : rows_) labels.back().texts.push_back(row.fields[column]);
      }
    }
    if (of_inputs.empty()) reject_for_lack_of_headings(heading_place_);
    if (static_cast<double>(rows_.size()) > limits::kAxisPoints)
      reject(start_, "the table has more than the limit of {:g} rows", limits::kAxisPoints);
    check_decimal_marks(rows_, of_inputs, separator_);
    for (const std::size_t column : of_inputs)
      study_.axes.push_back(listed_axis(study_.model, headings_[column], numbers_in(column)));
    warn_if_last_row_is_total();
    study_.labels = std::make_shared<std::vector<LabelColumn>>(std::move(labels));
  }

 private:
  [[noreturn]] void reject_for_lack_of_headings(const Place& place) const {
    reject(place,
           "a table of points needs a line of headings with at least one parameter or state "
           "variable, and then a row for each point; the model has {}",
           join(inputs_));
  }

  [[nodiscard]] bool names_an_input(const TableLine& line) const {
    return std::ranges::any_of(headings_of(line), [&](const std::string& heading) {
      return index_of(inputs_, heading).has_value();
    });
  }

  // The headings are a line that names an input and has no number. A title or a comment may do that
  // too, so the last such line above the rows counts, and a plain line counts before a comment. If
  // no line names an input, the one above the rows is taken, so that its spelling can be
  // questioned.
  void take_headings() {
    const auto is_heading = [&](const TableLine& line) {
      return names_an_input(line) && !is_data(line);
    };
    auto heading = std::ranges::find_if(rows_, is_heading);
    const auto first =
        std::find_if(heading == rows_.end() ? rows_.begin() : heading, rows_.end(), is_data);
    if (first == rows_.begin() || first == rows_.end()) reject_for_lack_of_headings(start_);
    if (heading == rows_.end()) heading = std::prev(first);
    for (auto line = heading; line != first; ++line) {
      if (is_heading(*line) && (heading->is_comment || !line->is_comment)) heading = line;
    }
    headings_ = headings_of(*heading);
    heading_place_ = heading->place;
    rows_.erase(rows_.begin(), std::next(heading));
    drop_comments();
    add_heading_of_row_names(headings_, rows_, separator_);
    for (TableLine& row : rows_) {
      check_field_count(row, headings_.size());
      row.fields.resize(headings_.size());
    }
  }

  // A label may start with #. So if labels come first, a comment that looks like a row may be one.
  void drop_comments() {
    std::erase_if(rows_, [&](const TableLine& row) {
      return row.is_comment && (index_of(inputs_, headings_[0]) ||
                                row.fields.size() != headings_.size() || !has_number(row));
    });
    const auto kept = std::ranges::find_if(rows_, &TableLine::is_comment);
    if (kept != rows_.end())
      study_.warnings.push_back(kept->place.str() +
                                ": lines like this one are read as rows whose label starts with #");
  }

  void warn_if_last_row_is_total() {
    constexpr double kRounding = 1e-9;
    const auto ends_in_total = [](const Axis& axis) {
      const double last = axis.listed->back(),
                   sum = std::accumulate(axis.listed->begin(), axis.listed->end() - 1, 0.0);
      return std::abs(sum - last) < kRounding * std::abs(last);
    };
    // In fewer rows, as in 1, 2, 3, that happens by chance.
    if (rows_.size() > 3 && std::ranges::all_of(study_.axes, ends_in_total))
      study_.warnings.push_back(
          rows_.back().place.str() +
          ": this row is the sum of the others, but is run as a point; remove it if it is a total");
  }

  void warn_if_unused(const std::string& name) {
    const auto parameter = index_of(study_.model.parameters, name);
    if (parameter && !study_.model.uses_parameter(*parameter))
      study_.warnings.push_back(
          fmt::format("{}: no equation uses '{}'", heading_place_.str(), name));
  }

  // Says whether to keep a column that the model does not know. It refuses one of numbers, because
  // that is probably a misspelt parameter.
  bool is_label(std::size_t column) {
    const std::string& heading = headings_[column];
    std::size_t numbers = 0, texts = 0;
    for (const TableLine& row : rows_) {
      if (!is_missing_value(row.fields[column]))
        ++(number_in_field(row.fields[column]) ? numbers : texts);
    }
    const bool counts = counts_the_rows(rows_, column);
    if (numbers + texts == 0) return false;
    if (heading.empty() || heading == "point") return !counts;
    if (names_rows(heading)) return true;
    const std::string hint = did_you_mean(heading, inputs_);
    if (texts <= numbers && !(counts && hint.empty())) {
      reject(heading_place_,
             "the column '{}' is neither a parameter nor a state variable{} (remove it, or end its "
             "heading with _id to keep it as a label)",
             heading, hint.empty() ? "; those are " + join(inputs_) : hint);
    }
    study_.warnings.push_back(
        fmt::format("{}: the model has no '{}', so that column only labels the points",
                    heading_place_.str(), heading));
    return true;
  }

  [[nodiscard]] std::vector<double> numbers_in(std::size_t column) const {
    std::vector<double> values;
    for (const TableLine& row : rows_) {
      const std::string& field = row.fields[column];
      const auto number = number_in_field(field);
      if (!number && is_missing_value(field))
        reject(row.place, "this row has no value of {}; fill it in, or remove the row",
               headings_[column]);
      if (!number)
        reject(row.place, "'{}' under {} is not a plain, finite number", field, headings_[column]);
      values.push_back(*number);
    }
    return values;
  }

  Study& study_;
  Strings inputs_, headings_;
  Place start_, heading_place_;
  char separator_ = 0;
  std::vector<TableLine> rows_;
};

}  // namespace

Formula read_points_file(const Path& path) {
  return {decode_text(read_file(path, limits::kPointsFileBytes), path), {path, 1}};
}

void read_points_table(const Formula& table, Study& study) { PointsReader(table, study).read(); }

std::string points_table_text(const Study& study) {
  const std::vector<LabelColumn> none;
  const auto& labels = study.labels ? *study.labels : none;
  Strings headings;
  for (const Axis& axis : study.axes) headings.push_back(axis.name);
  for (const LabelColumn& label : labels) headings.push_back(label.name);
  std::string text = join(headings, ",") + "\n";
  for (std::int64_t row = 0; row < study.axes[0].points; ++row) {
    for (const Axis& axis : study.axes)
      fmt::format_to(std::back_inserter(text), "{},", (*axis.listed)[row]);
    for (const LabelColumn& label : labels) text += quoted_field(label.texts[row]) + ",";
    text.back() = '\n';
  }
  return text;
}

}  // namespace lyapscan
