#include "io/memory_result.hpp"

#include <algorithm>
#include <numeric>

#include "base/errors.hpp"

namespace lyapscan {

const Dataset::Variable& Dataset::operator[](const std::string& name) const {
  const auto found = std::ranges::find(variables, name, &Variable::name);
  if (found != variables.end()) return *found;
  Strings names;
  for (const Variable& variable : variables) names.push_back(variable.name);
  reject("the result has no '{}'{}", name, suggest(name, names));
}

MemoryResult::MemoryResult(const Schema& schema) : axes_(names_of(schema.axes)) {
  for (const Dimension& axis : schema.axes) cells_ *= axis.size();
  lay_out(schema);
}

void MemoryResult::set(const std::string& attribute, const std::string& text) {
  dataset_.attributes[attribute] = text;
}

void MemoryResult::set(const std::string& attribute, std::int64_t value) {
  dataset_.attributes[attribute] = value;
}

void MemoryResult::set_real(const std::string& attribute, double value) {
  dataset_.attributes[attribute] = value;
}

void MemoryResult::add(const Dimension& dimension) {
  dataset_.variables.push_back({dimension.name,
                                "",
                                {dimension.name},
                                {dimension.size()},
                                dimension.values,
                                dimension.labels,
                                {},
                                dimension.storage,
                                true,
                                dimension.spacing});
}

void MemoryResult::add_column(const Dimension& column) {
  add(column);
  dataset_.variables.back().dimensions = axes_;
}

Dataset::Variable& MemoryResult::add_variable(const Field& field, const Strings& dimensions) {
  std::vector<std::size_t> shape;
  for (const std::string& name : dimensions) shape.push_back(dataset_[name].shape[0]);
  return dataset_.variables.emplace_back(Dataset::Variable{
      field.name, field.meaning, dimensions, shape, {}, {}, field.flags, field.storage, false, ""});
}

void MemoryResult::add(const Field& field) {
  Strings dimensions = field.leading;
  dimensions.insert(dimensions.end(), axes_.rbegin(), axes_.rend());
  Dataset::Variable& added = add_variable(field, dimensions);
  added.values.resize(
      std::reduce(added.shape.begin(), added.shape.end(), std::size_t{1}, std::multiplies()));
}

void MemoryResult::add_whole(const Field& field, std::span<const double> values) {
  add_variable(field, field.leading).values.assign(values.begin(), values.end());
}

void MemoryResult::write(std::span<const Field> fields, const Tile& tile, const Table& table) {
  for (const Field& field : fields) {
    auto& values =
        std::ranges::find(dataset_.variables, field.name, &Dataset::Variable::name)->values;
    for (std::size_t row = 0; row < values.size() / cells_; ++row)
      std::copy_n(&table(field.row + static_cast<int>(row), 0), tile.count,
                  &values[row * cells_ + tile.first]);
  }
}

Table MemoryResult::read(std::span<const Field> fields, const Tile& tile, int rows) const {
  Table table(rows, tile.count);
  for (const Field& field : fields) {
    if (!has(field.name)) continue;
    const auto& values = dataset_[field.name].values;
    for (std::size_t row = 0; row < values.size() / cells_; ++row)
      std::copy_n(&values[row * cells_ + tile.first], tile.count,
                  &table(field.row + static_cast<int>(row), 0));
  }
  return table;
}

bool MemoryResult::has(const std::string& dataset) const {
  return std::ranges::count(dataset_.variables, dataset, &Dataset::Variable::name) > 0;
}

}  // namespace lyapscan
