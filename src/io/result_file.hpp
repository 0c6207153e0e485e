#pragma once

#include <memory>
#include <optional>
#include <span>

#include "base/files.hpp"
#include "io/result_writer.hpp"

namespace lyapscan {

/// An HDF5 file of gridded datasets that xarray reads with named coordinates. It takes no file
/// locks, and may be used from any thread. Writing throws RunError, reading InputError.
class ResultFile final : public ResultWriter {
 public:
  /// Cells that are never written read as NaN or 0 and take no space. Numbers carry checksums.
  /// `shown` is the name for messages.
  static ResultFile create(const Path& path, const std::string& shown, const Schema& schema,
                           const Tiling& tiling);
  /// Rejects a file that is not a whole result, or that comes from a later format.
  static ResultFile open(const Path& path);
  /// Whether the file starts as HDF5 files do.
  static bool recognises(const Path& path);

  ResultFile(ResultFile&&) noexcept;
  ResultFile& operator=(ResultFile&&) noexcept;
  ~ResultFile() override;

  void set(const std::string& attribute, const std::string& text) override;
  void set(const std::string& attribute, std::int64_t value) override;
  void set_real(const std::string& attribute, double value) override;
  /// An absent attribute is empty, or `otherwise`.
  [[nodiscard]] std::string text(const std::string& attribute) const;
  [[nodiscard]] std::int64_t integer(const std::string& attribute,
                                     std::int64_t otherwise = 0) const;

  void add(const Dimension& dimension) override;
  void add(const Field& field) override;
  void add_whole(const Field& field, std::span<const double> values) override;
  void write(std::span<const Field> fields, const Tile& tile, const Table& table) override;
  [[nodiscard]] Table read(std::span<const Field> fields, const Tile& tile,
                           int rows) const override;

  [[nodiscard]] Strings datasets() const;
  [[nodiscard]] bool has(const std::string& dataset) const override;
  [[nodiscard]] std::vector<std::size_t> shape(const std::string& dataset) const;
  /// The names of a coded dataset's values.
  [[nodiscard]] Strings flags(const std::string& dataset) const;
  [[nodiscard]] std::vector<double> read_whole(const std::string& dataset) const;

  /// Reads every number, and so rejects a file in which any is damaged.
  void verify() const;

  /// Reports what a destructor could not.
  void close();

 protected:
  void add_column(const Dimension& column) override;

 private:
  class Impl;
  explicit ResultFile(std::unique_ptr<Impl> impl);

  std::unique_ptr<Impl> impl_;
};

}  // namespace lyapscan
