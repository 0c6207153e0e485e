#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <variant>
#include <vector>

namespace lyapscan {

/// A result in memory. It has the datasets and attributes that a result file would have.
struct Dataset {
  /// How a file stores the numbers.
  enum class Storage { kReal, kByte, kInteger, kCount };

  struct Variable {
    std::string name, meaning;
    std::vector<std::string> dimensions;  ///< slowest first
    std::vector<std::size_t> shape;
    std::vector<double> values;       ///< in row-major order; codes and counts are doubles too
    std::vector<std::string> labels;  ///< in place of `values`, for a coordinate of texts
    std::vector<std::string>
        codes;  ///< the names of the values 0, 1, ... of a dataset like "regime"
    Storage storage = Storage::kReal;
    bool is_coordinate = false;
    std::string spacing;  ///< "log" or "listed" for a coordinate that is not evenly spaced
  };

  std::vector<Variable> variables;
  std::map<std::string, std::variant<std::string, std::int64_t, double>> attributes;

  /// Throws InputError if there is none of that name.
  [[nodiscard]] const Variable& operator[](const std::string& name) const;
};

}  // namespace lyapscan
