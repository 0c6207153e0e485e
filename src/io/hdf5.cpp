#include "io/hdf5.hpp"

namespace lyapscan::hdf5 {
namespace {

std::recursive_mutex& library_mutex() {
  static std::recursive_mutex mutex;
  return mutex;
}

// System errors come wrapped in a long list of offsets and flags.
std::string short_cause(const std::string& description) {
  const std::string marker = "error message = '";
  const auto start = description.find(marker);
  if (start == std::string::npos) return description.substr(0, description.find_first_of(":\n"));
  const auto text = description.substr(start + marker.size());
  return text.substr(0, text.find('\''));
}

Handle create_attribute(hid_t object, const std::string& name, hid_t type, const Shape& shape) {
  if (check(H5Aexists(object, name.c_str())) > 0) check(H5Adelete(object, name.c_str()));
  return Handle(H5Acreate2(object, name.c_str(), type, space_of(shape), H5P_DEFAULT, H5P_DEFAULT));
}

std::optional<Handle> open_scalar(hid_t object, const std::string& name) {
  if (check(H5Aexists(object, name.c_str())) == 0) return std::nullopt;
  Handle attribute(H5Aopen(object, name.c_str(), H5P_DEFAULT));
  if (H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute))) != 1) return std::nullopt;
  return attribute;
}

}  // namespace

Lock::Lock() : lock_(library_mutex()) {
  // After a failed close, as on a full disk, the library's exit handler crashes.
  static const herr_t no_exit_handler = H5dont_atexit();
  static_cast<void>(no_exit_handler);
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

hid_t check(hid_t status) {
  if (status >= 0) return status;
  std::string cause = "unknown error";
  const auto innermost = [](unsigned /*depth*/, const H5E_error2_t* error, void* text) -> herr_t {
    if (error->desc != nullptr) *static_cast<std::string*>(text) = short_cause(error->desc);
    return 1;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, innermost, &cause);
  throw Error(cause);
}

Handle::~Handle() {
  if (id_ < 0) return;
  const Lock lock;
  H5Idec_ref(id_);
}

Handle text_type() {
  Handle type(H5Tcopy(H5T_C_S1));
  check(H5Tset_size(type, H5T_VARIABLE));
  check(H5Tset_cset(type, H5T_CSET_UTF8));
  return type;
}

Handle space_of(const Shape& shape) {
  return Handle(shape.empty()
                    ? H5Screate(H5S_SCALAR)
                    : H5Screate_simple(static_cast<int>(shape.size()), shape.data(), nullptr));
}

Shape shape_of(hid_t dataset) {
  const Handle space(H5Dget_space(dataset));
  Shape shape(check(H5Sget_simple_extent_ndims(space)));
  check(H5Sget_simple_extent_dims(space, shape.data(), nullptr));
  return shape;
}

void set_text(hid_t object, const std::string& name, const std::string& text) {
  const Handle type = text_type();
  const char* characters = text.c_str();
  check(H5Awrite(create_attribute(object, name, type, {}), type,
                 static_cast<const void*>(&characters)));
}

void set_numbers(hid_t object, const std::string& name, hid_t type,
                 const std::vector<double>& values, bool scalar) {
  const Shape shape = scalar ? Shape{} : Shape{values.size()};
  check(H5Awrite(create_attribute(object, name, type, shape), H5T_NATIVE_DOUBLE, values.data()));
}

std::optional<std::string> get_text(hid_t object, const std::string& name) {
  const auto attribute = open_scalar(object, name);
  if (!attribute) return std::nullopt;
  const Handle type(H5Aget_type(*attribute));
  if (H5Tget_class(type) != H5T_STRING) return std::nullopt;
  if (H5Tis_variable_str(type) <= 0) {
    std::string text(H5Tget_size(type), '\0');
    check(H5Aread(*attribute, type, text.data()));
    return text.substr(0, text.find('\0'));
  }
  char* characters = nullptr;
  check(H5Aread(*attribute, type, static_cast<void*>(&characters)));
  std::string text = characters != nullptr ? characters : "";
  H5free_memory(characters);
  return text;
}

std::optional<double> get_number(hid_t object, const std::string& name) {
  const auto attribute = open_scalar(object, name);
  double value = 0;
  if (!attribute || H5Aread(*attribute, H5T_NATIVE_DOUBLE, &value) < 0) return std::nullopt;
  return value;
}

}  // namespace lyapscan::hdf5
