#pragma once

#include "io/result_writer.hpp"
#include "lyapscan/dataset.hpp"

namespace lyapscan {

/// Gathers a result as a Dataset.
class MemoryResult final : public ResultWriter {
 public:
  explicit MemoryResult(const Schema& schema);

  void set(const std::string& attribute, const std::string& text) override;
  void set(const std::string& attribute, std::int64_t value) override;
  void set_real(const std::string& attribute, double value) override;
  void add(const Dimension& dimension) override;
  void add(const Field& field) override;
  void add_whole(const Field& field, std::span<const double> values) override;
  void write(std::span<const Field> fields, const Tile& tile, const Table& table) override;
  [[nodiscard]] Table read(std::span<const Field> fields, const Tile& tile,
                           int rows) const override;
  [[nodiscard]] bool has(const std::string& dataset) const override;

  [[nodiscard]] Dataset take() { return std::move(dataset_); }

 protected:
  void add_column(const Dimension& column) override;

 private:
  Dataset::Variable& add_variable(const Field& field, const Strings& dimensions);

  Strings axes_;
  std::size_t cells_ = 1;
  Dataset dataset_;
};

}  // namespace lyapscan
