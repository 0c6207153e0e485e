# The libraries, each with the least version that will do. docs/install.md lists them too.
find_package(fmt 8.1 REQUIRED)
find_package(HDF5 1.10 REQUIRED COMPONENTS C HL)
find_package(Threads REQUIRED)
find_library(MPFR_LIBRARY mpfr REQUIRED)
find_path(MPFR_INCLUDE_DIR mpfr.h REQUIRED)
if(LYAPSCAN_STATIC_HDF5)
  # A shared HDF5 loads curl and some thirty other libraries, for reading from a cloud store. From
  # the archive the linker takes only what is called, and it then drops the unused libraries.
  list(TRANSFORM HDF5_LIBRARIES REPLACE "(libhdf5[a-z_]*)\\.so$" "\\1.a")
  list(TRANSFORM HDF5_HL_LIBRARIES REPLACE "(libhdf5[a-z_]*)\\.so$" "\\1.a")
  add_link_options(-Wl,--as-needed)
endif()

# The rest are used as headers only. A prefix may be an installation or an unpacked source release,
# which has no CMake package, so the version is read from the header that defines it.
function(find_headers variable name least header suffix)
  find_path(${variable} ${header} PATH_SUFFIXES ${suffix})
  if(NOT ${variable})
    message(FATAL_ERROR "${name} ${least} or later was not found; add its folder to CMAKE_PREFIX_PATH")
  endif()
  set(parts)
  foreach(macro IN LISTS ARGN)
    file(STRINGS ${${variable}}/${header} line REGEX "^#define ${macro} +[0-9]+" LIMIT_COUNT 1)
    string(REGEX MATCH " [0-9]+" number "${line}")
    string(STRIP "${number}" number)
    list(APPEND parts ${number})
  endforeach()
  list(JOIN parts . version)
  # Later releases have moved some of these macros.
  if(version AND version VERSION_LESS least)
    message(FATAL_ERROR "${name} in ${${variable}} is ${version}, and ${least} or later is needed")
  endif()
endfunction()

find_headers(CLI11_INCLUDE_DIR CLI11 2.1 CLI/Version.hpp include CLI11_VERSION_MAJOR CLI11_VERSION_MINOR)
find_headers(EIGEN_INCLUDE_DIR Eigen 3.4 Eigen/src/Core/util/Macros.h eigen3
  EIGEN_WORLD_VERSION EIGEN_MAJOR_VERSION)
find_headers(JSON_INCLUDE_DIR nlohmann_json 3.10 nlohmann/json.hpp include
  NLOHMANN_JSON_VERSION_MAJOR NLOHMANN_JSON_VERSION_MINOR)
find_headers(TOMLPLUSPLUS_INCLUDE_DIR toml++ 3.0 toml++/toml.h include TOML_LIB_MAJOR TOML_LIB_MINOR)
find_headers(XXHASH_INCLUDE_DIR xxHash 0.8 xxhash.h include XXH_VERSION_MAJOR XXH_VERSION_MINOR)
