#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "base/text.hpp"
#include "lyapscan/dataset.hpp"

namespace lyapscan {

using Storage = Dataset::Storage;

/// A named dimension with its coordinates: numbers, or `labels` if there are any.
struct Dimension {
  std::string name;
  std::vector<double> values;
  Strings labels = {};
  Storage storage = Storage::kReal;
  std::string spacing = {};  ///< "log" or "listed", if the values are not evenly spaced

  [[nodiscard]] std::size_t size() const { return labels.empty() ? values.size() : labels.size(); }

  /// first, first + 1, ...
  static Dimension counting(std::string name, std::size_t size, double first = 1) {
    Dimension dimension = {std::move(name), std::vector<double>(size), {}, Storage::kCount};
    for (double& value : dimension.values) value = first++;
    return dimension;
  }
};

inline Strings names_of(const std::vector<Dimension>& dimensions) {
  Strings names;
  for (const Dimension& dimension : dimensions) names.push_back(dimension.name);
  return names;
}

/// A dataset, and where its values lie in a table of results.
struct Field {
  std::string name;
  std::string meaning;
  int row = 0;
  Strings leading = {};  ///< dimensions before those of the grid
  Storage storage = Storage::kReal;
  Strings flags = {};  ///< names of the codes 0, 1, ...
};

struct Schema {
  std::vector<Dimension> axes;  ///< of the grid, fastest first
  std::vector<Dimension> others;
  std::vector<Field> fields;
  int rows = 0;
  /// The columns of a table of points or of a sample. Each runs along the only axis.
  std::vector<Dimension> columns = {};

  /// How many rows of a table a field takes.
  [[nodiscard]] int rows_in(const Field& field) const {
    std::size_t count = 1;
    for (const auto& name : field.leading)
      count *= std::ranges::find(others, name, &Dimension::name)->size();
    return static_cast<int>(count);
  }
};

}  // namespace lyapscan
