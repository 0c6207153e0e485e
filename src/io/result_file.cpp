#include "io/result_file.hpp"

#include <fcntl.h>
#include <hdf5_hl.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "base/errors.hpp"
#include "base/interrupt.hpp"
#include "io/chunk.hpp"
#include "io/hdf5.hpp"

namespace lyapscan {

using hdf5::check;
using hdf5::Handle;
using hdf5::Shape;

namespace {

hid_t file_type(Storage storage) {
  switch (storage) {
    case Storage::kByte:
      return H5T_STD_I8LE;
    case Storage::kInteger:
      return H5T_STD_I32LE;
    case Storage::kCount:
      return H5T_STD_I64LE;
    default:
      return H5T_IEEE_F64LE;
  }
}

Handle file_access() {
  Handle access(H5Pcreate(H5P_FILE_ACCESS));
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && H5_VERS_MINOR == 10)
  check(H5Pset_file_locking(access, false, true));  // locks fail on many NFS and Lustre mounts
#endif
  check(H5Pset_cache(access, 0, 0, 0, 1));  // tiles are whole chunks, read or written once
  return access;
}

// For each transfer that converts numbers, the library would clear a buffer of a megabyte.
Handle transfer_options(std::vector<char>& buffer) {
  Handle options(H5Pcreate(H5P_DATASET_XFER));
  buffer.resize(1 << 16);
  check(H5Pset_buffer(options, buffer.size(), buffer.data(), nullptr));
  return options;
}

}  // namespace

class ResultFile::Impl {
 public:
  std::string shown;
  bool writing = false;
  Strings axes, columns;
  Tiling tiling;
  Handle file;
  std::map<std::string, Handle> datasets;
  std::map<std::string, std::size_t> rows_of_chunk;  // of each dataset whose chunks are tiles
  std::vector<char> conversion_buffer;

  template <class Action>
  auto guarded(const Action& action) {
    const hdf5::Lock lock;
    try {
      return action();
    } catch (const hdf5::Error& error) {
      if (writing) fail("cannot write {}: {}", shown, error.what());
      reject("{} is damaged or incomplete: {}", shown, error.what());
    }
  }

  bool has(const std::string& name) const {
    return check(H5Lexists(file, name.c_str(), H5P_DEFAULT)) > 0;
  }

  hid_t dataset(const std::string& name) {
    if (datasets.count(name) == 0)
      datasets[name] = Handle(H5Dopen2(file, name.c_str(), H5P_DEFAULT));
    return datasets[name];
  }

  hid_t create(const std::string& name, hid_t type, const Shape& shape, const Handle& options) {
    check(H5Pset_obj_track_times(options, false));
    return datasets[name] = Handle(H5Dcreate2(file, name.c_str(), type, hdf5::space_of(shape),
                                              H5P_DEFAULT, options, H5P_DEFAULT));
  }

  hid_t create(const Dimension& dimension) {
    const Handle text = hdf5::text_type();
    const bool labelled = !dimension.labels.empty();
    const hid_t id =
        create(dimension.name, labelled ? text : file_type(dimension.storage), {dimension.size()},
               with_checksums(labelled ? Shape{} : Shape{dimension.size()}));
    std::vector<const char*> labels;
    for (const auto& label : dimension.labels) labels.push_back(label.c_str());
    if (labelled) {
      check(H5Dwrite(id, text, H5S_ALL, H5S_ALL, H5P_DEFAULT,
                     static_cast<const void*>(labels.data())));
    } else if (dimension.size() > 0) {
      check(
          H5Dwrite(id, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, dimension.values.data()));
    }
    if (!dimension.spacing.empty()) hdf5::set_text(id, "spacing", dimension.spacing);
    return id;
  }

  hid_t create(const Field& field, bool gridded) {
    Strings names = field.leading;
    if (gridded) names.insert(names.end(), axes.rbegin(), axes.rend());
    Shape shape;
    for (const auto& name : names) shape.push_back(hdf5::shape_of(dataset(name))[0]);

    Shape chunk = shape;
    const bool tiled = gridded && !axes.empty();
    if (tiled) std::copy(tiling.extent().begin(), tiling.extent().end(), chunk.rbegin());
    const Handle options = with_checksums(chunk);
    if (tiled) {
      const double missing = field.storage == Storage::kReal ? NAN : 0;
      check(H5Pset_fill_value(options, H5T_NATIVE_DOUBLE, &missing));
      rows_of_chunk[field.name] =
          std::reduce(shape.begin(), shape.end() - std::ssize(axes), hsize_t{1}, std::multiplies());
    }
    const hid_t created = create(field.name, file_type(field.storage), shape, options);
    for (unsigned i = 0; i < names.size(); ++i)
      check(H5DSattach_scale(created, dataset(names[i]), i));
    hdf5::set_text(created, "long_name", field.meaning);
    // By the conventions of netCDF, this makes readers take the columns for coordinates.
    if (tiled && !columns.empty()) hdf5::set_text(created, "coordinates", join(columns, " "));
    if (!field.flags.empty()) {
      hdf5::set_numbers(created, "flag_values", file_type(field.storage),
                        Dimension::counting("", field.flags.size(), 0).values, false);
      hdf5::set_text(created, "flag_meanings", join(field.flags, " "));
    }
    return created;
  }

  // Writes a field if the tile is exactly one of its chunks, and else returns false.
  bool write_chunk(const Field& field, const Tile& tile, const Table& table) {
    const std::size_t rows = guarded([&] { return rows_of_chunk[field.name]; });
    bool is_chunk = rows > 0 && field.row + rows <= static_cast<std::size_t>(table.rows()) &&
                    tile.extent == tiling.extent();
    for (std::size_t axis = 0; is_chunk && axis < tile.start.size(); ++axis)
      is_chunk = tile.start[axis] % tile.extent[axis] == 0;
    if (!is_chunk) return false;
    const std::string bytes =
        encode_chunk({&table(field.row, 0), rows * tile.count}, field.storage);
    Shape start(field.leading.size());
    start.insert(start.end(), tile.start.rbegin(), tile.start.rend());
    guarded([&] {
      check(H5Dwrite_chunk(dataset(field.name), H5P_DEFAULT, 0, start.data(), bytes.size(),
                           bytes.data()));
    });
    return true;
  }

  // The field's part of the file and of memory. The file's shape is checked, not trusted.
  std::pair<Handle, Handle> spaces(const Field& field, const Tile& tile, int rows) {
    const hid_t id = dataset(field.name);
    Shape extent = hdf5::shape_of(id);
    const auto leading = static_cast<std::ptrdiff_t>(field.leading.size());
    if (extent.size() != field.leading.size() + tile.extent.size() ||
        std::accumulate(extent.begin(), extent.begin() + leading, 1.0, std::multiplies()) >
            rows - field.row) {
      throw hdf5::Error(field.name + " has the wrong shape");
    }
    Shape start(extent.size());
    std::copy(tile.start.begin(), tile.start.end(), start.rbegin());
    std::copy(tile.extent.begin(), tile.extent.end(), extent.rbegin());
    Handle in_file(H5Dget_space(id));
    if (!extent.empty())
      check(H5Sselect_hyperslab(in_file, H5S_SELECT_SET, start.data(), nullptr, extent.data(),
                                nullptr));
    return {std::move(in_file), hdf5::space_of(extent)};
  }
};

ResultFile::ResultFile(std::unique_ptr<Impl> impl) : impl_(std::move(impl)) {}
ResultFile::ResultFile(ResultFile&&) noexcept = default;
ResultFile& ResultFile::operator=(ResultFile&&) noexcept = default;
ResultFile::~ResultFile() = default;

ResultFile ResultFile::create(const Path& path, const std::string& shown, const Schema& schema,
                              const Tiling& tiling) {
  ResultFile result(std::make_unique<Impl>());
  Impl& impl = *result.impl_;
  impl.shown = shown;
  impl.writing = true;
  impl.tiling = tiling;
  impl.guarded([&] {
    // netCDF readers list datasets in the order of their creation, if the file keeps it.
    const Handle options(H5Pcreate(H5P_FILE_CREATE));
    check(H5Pset_link_creation_order(options, H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED));
    // The format of HDF5 1.8: every reader knows it, and its metadata has checksums.
    const Handle access = file_access();
    check(H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18));
    impl.file = Handle(H5Fcreate(path.c_str(), H5F_ACC_EXCL, options, access));
  });
  impl.axes = names_of(schema.axes);
  impl.columns = names_of(schema.columns);
  result.lay_out(schema);
  return result;
}

bool ResultFile::recognises(const Path& path) {
  std::error_code ignored;
  if (!is_regular_file(path, ignored)) return false;  // reading would use up a pipe
  const Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  return file && file.read(4) == "\x89HDF";
}

ResultFile ResultFile::open(const Path& path) {
  if (!Descriptor(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK))) {
    reject("cannot read {}: {}", path.string(), system_error_text());
  }
  if (!recognises(path))
    reject("{} is not a lyapscan result: it is not an HDF5 file", path.string());
  ResultFile result(std::make_unique<Impl>());
  Impl& impl = *result.impl_;
  impl.shown = path;
  impl.guarded([&] { impl.file = Handle(H5Fopen(path.c_str(), H5F_ACC_RDONLY, file_access())); });
  const auto version = result.integer("format_version");
  if (version < 1 || result.text("study").empty()) {
    reject("{} is an HDF5 file, but not a lyapscan result", path.string());
  }
  if (version > kFormatVersion) {
    reject("{} has format version {}, and this lyapscan reads up to {}; upgrade it", path.string(),
           version, kFormatVersion);
  }
  return result;
}

void ResultFile::set(const std::string& attribute, const std::string& text) {
  impl_->guarded([&] { hdf5::set_text(impl_->file, attribute, text); });
}

void ResultFile::set(const std::string& attribute, std::int64_t value) {
  impl_->guarded([&] {
    hdf5::set_numbers(impl_->file, attribute, H5T_STD_I64LE, {static_cast<double>(value)}, true);
  });
}

void ResultFile::set_real(const std::string& attribute, double value) {
  impl_->guarded([&] { hdf5::set_numbers(impl_->file, attribute, H5T_IEEE_F64LE, {value}, true); });
}

std::string ResultFile::text(const std::string& attribute) const {
  return impl_->guarded([&] { return hdf5::get_text(impl_->file, attribute).value_or(""); });
}

std::int64_t ResultFile::integer(const std::string& attribute, std::int64_t otherwise) const {
  const auto value = impl_->guarded([&] { return hdf5::get_number(impl_->file, attribute); });
  return value && std::abs(*value) <= 0x1p53 ? static_cast<std::int64_t>(*value) : otherwise;
}

void ResultFile::add(const Dimension& dimension) {
  impl_->guarded([&] { check(H5DSset_scale(impl_->create(dimension), dimension.name.c_str())); });
}

void ResultFile::add_column(const Dimension& column) {
  impl_->guarded(
      [&] { check(H5DSattach_scale(impl_->create(column), impl_->dataset(impl_->axes[0]), 0)); });
}

void ResultFile::add(const Field& field) {
  impl_->guarded([&] { impl_->create(field, true); });
}

void ResultFile::add_whole(const Field& field, std::span<const double> values) {
  impl_->guarded([&] {
    const hid_t id = impl_->create(field, false);
    const Shape shape = hdf5::shape_of(id);
    if (std::reduce(shape.begin(), shape.end(), hsize_t{1}, std::multiplies()) != values.size())
      throw hdf5::Error(field.name + " has the wrong shape");
    if (!values.empty())
      check(H5Dwrite(id, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()));
  });
}

void ResultFile::write(std::span<const Field> fields, const Tile& tile, const Table& table) {
  for (const auto& field : fields) {
    if (impl_->write_chunk(field, tile, table)) continue;
    impl_->guarded([&] {
      const Handle options = transfer_options(impl_->conversion_buffer);
      const auto [in_file, in_memory] = impl_->spaces(field, tile, table.rows());
      check(H5Dwrite(impl_->dataset(field.name), H5T_NATIVE_DOUBLE, in_memory, in_file, options,
                     &table(field.row, 0)));
    });
  }
}

Table ResultFile::read(std::span<const Field> fields, const Tile& tile, int rows) const {
  Table table(rows, tile.count);
  impl_->guarded([&] {
    const Handle options = transfer_options(impl_->conversion_buffer);
    for (const auto& field : fields) {
      if (!impl_->has(field.name)) continue;
      const auto [in_file, in_memory] = impl_->spaces(field, tile, rows);
      check(H5Dread(impl_->dataset(field.name), H5T_NATIVE_DOUBLE, in_memory, in_file, options,
                    &table(field.row, 0)));
    }
  });
  return table;
}

Strings ResultFile::datasets() const {
  Strings names;
  const auto collect = [](hid_t /*group*/, const char* name, const H5L_info_t* /*info*/,
                          void* list) -> herr_t {
    static_cast<Strings*>(list)->emplace_back(name);
    return 0;
  };
  impl_->guarded([&] {
    check(H5Literate(impl_->file, H5_INDEX_NAME, H5_ITER_INC, nullptr, collect, &names));
  });
  return names;
}

bool ResultFile::has(const std::string& dataset) const {
  return impl_->guarded([&] { return impl_->has(dataset); });
}

std::vector<std::size_t> ResultFile::shape(const std::string& dataset) const {
  const Shape shape = impl_->guarded([&] { return hdf5::shape_of(impl_->dataset(dataset)); });
  return {shape.begin(), shape.end()};
}

Strings ResultFile::flags(const std::string& dataset) const {
  const auto text =
      impl_->guarded([&] { return hdf5::get_text(impl_->dataset(dataset), "flag_meanings"); });
  return text ? split_text(*text, ' ') : Strings{};
}

std::vector<double> ResultFile::read_whole(const std::string& dataset) const {
  const auto lengths = shape(dataset);
  std::vector<double> values(
      std::accumulate(lengths.begin(), lengths.end(), std::size_t{1}, std::multiplies()));
  impl_->guarded([&] {
    if (!values.empty())
      check(H5Dread(impl_->dataset(dataset), H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT,
                    values.data()));
  });
  return values;
}

void ResultFile::verify() const {
  for (const auto& name : datasets()) {
    impl_->guarded([&] {
      if (H5Iget_type(Handle(H5Oopen(impl_->file, name.c_str(), H5P_DEFAULT))) != H5I_DATASET)
        return;
      try {
        read_every_chunk(impl_->dataset(name));
      } catch (const hdf5::Error& error) {
        throw hdf5::Error(fmt::format("in {}, {}", name, error.what()));
      }
    });
  }
}

void ResultFile::close() {
  impl_->guarded([&] {
    for (auto& [name, dataset] : std::exchange(impl_->datasets, {}))
      check(H5Dclose(dataset.release()));
    check(H5Fclose(impl_->file.release()));
  });
}

}  // namespace lyapscan
