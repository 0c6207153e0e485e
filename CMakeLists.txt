cmake_minimum_required(VERSION 3.22)
project(lyapscan VERSION 0.1.0 LANGUAGES C CXX
  DESCRIPTION "Lyapunov exponents, periods and bifurcations over parameter planes")

option(LYAPSCAN_CUDA "Build the CUDA back end if the toolkit is found" ON)
option(LYAPSCAN_TESTS "Build the tests and benchmarks" OFF)
option(LYAPSCAN_STATIC_HDF5 "Link HDF5 into the program, as the wheel does" OFF)
option(LYAPSCAN_WERROR "Treat warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CUDA_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# The program finds its libraries where it was linked with them, whether built or installed. Room
# for a later change would leave an empty entry, which means the current folder.
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)
set(CMAKE_BUILD_WITH_INSTALL_RPATH ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

include(cmake/dependencies.cmake)
include(cmake/explorer.cmake)

# What all of the project's C++ is compiled with. Contraction is off because host code also runs
# parts of kernels/.
add_library(lyapscan_options INTERFACE)
target_include_directories(lyapscan_options INTERFACE include src .)
target_link_libraries(lyapscan_options INTERFACE fmt::fmt Threads::Threads)
target_include_directories(lyapscan_options SYSTEM INTERFACE ${EIGEN_INCLUDE_DIR} ${MPFR_INCLUDE_DIR})
target_compile_definitions(lyapscan_options INTERFACE EIGEN_DONT_VECTORIZE)
target_compile_options(lyapscan_options INTERFACE
  -ffp-contract=off -Wall -Wextra -Wno-psabi $<$<BOOL:${LYAPSCAN_WERROR}>:-Werror>)

# In a unity build each folder is compiled as one file, which takes a third of the time. Folders
# that are joined by + share that file.
function(lyapscan_sources target)
  foreach(folders IN LISTS ARGN)
    string(REPLACE "+" "/*.cpp;" patterns ${folders}/*.cpp)
    file(GLOB sources CONFIGURE_DEPENDS ${patterns})
    string(MAKE_C_IDENTIFIER ${folders} group)
    target_sources(${target} PRIVATE ${sources})
    set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${group})
  endforeach()
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
endfunction()

file(GLOB_RECURSE embedded CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}
  configs/*.toml kernels/*.hpp kernels/*.cu kernels/*.cuh python/lyapscan/*.py web/*.html web/*.css
  web/*.js web/*.svg)
list(JOIN embedded "|" embedded_list)
add_custom_command(OUTPUT embedded.cpp
  COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} -DFILES=${embedded_list}
    -DD3=${D3_SCRIPT} -DVERSION=${PROJECT_VERSION} -DOUTPUT=embedded.cpp
    -P ${PROJECT_SOURCE_DIR}/cmake/embed.cmake
  DEPENDS ${embedded} cmake/embed.cmake VERBATIM)

add_library(lyapscan_core OBJECT ${PROJECT_BINARY_DIR}/embedded.cpp)
lyapscan_sources(lyapscan_core src src/base src/expr+src/model
  src/study+src/study/indices+src/study/xppaut src/codegen src/backend src/backend/cpu
  src/backend/noise src/backend/reference src/io src/scan
  src/analysis/equilibria+src/analysis/continuation+src/analysis/basins src/analysis/cycles
  src/analysis/ecology
  src/cluster src/explore src/check)
target_link_libraries(lyapscan_core PRIVATE lyapscan_options)
target_include_directories(lyapscan_core SYSTEM PRIVATE
  ${HDF5_INCLUDE_DIRS} ${TOMLPLUSPLUS_INCLUDE_DIR} ${XXHASH_INCLUDE_DIR})
set(LYAPSCAN_LIBRARIES fmt::fmt Threads::Threads ${HDF5_HL_LIBRARIES} ${HDF5_LIBRARIES}
  ${MPFR_LIBRARY} ${CMAKE_DL_LIBS})

include(cmake/generic.cmake)
include(cmake/cuda.cmake)

add_library(lyapscan STATIC $<TARGET_OBJECTS:lyapscan_core> $<TARGET_OBJECTS:lyapscan_cuda>)
set_target_properties(lyapscan PROPERTIES LINKER_LANGUAGE CXX)
target_compile_features(lyapscan INTERFACE cxx_std_20)
target_include_directories(lyapscan PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
target_link_libraries(lyapscan PRIVATE ${LYAPSCAN_LIBRARIES})
if(LYAPSCAN_HAS_CUDA)
  target_sources(lyapscan PRIVATE $<TARGET_OBJECTS:lyapscan_thrust>)
  target_link_libraries(lyapscan PRIVATE CUDA::cudart_static)
endif()

# The commands only parse and print, so they are built for a quick compilation.
add_library(lyapscan_commands OBJECT)
lyapscan_sources(lyapscan_commands src/cli)
target_compile_options(lyapscan_commands PRIVATE -O0)
target_link_libraries(lyapscan_commands PRIVATE lyapscan_options)
target_include_directories(lyapscan_commands SYSTEM PRIVATE ${CLI11_INCLUDE_DIR} ${JSON_INCLUDE_DIR})
if(LYAPSCAN_HAS_EXPLORER)
  lyapscan_sources(lyapscan_commands src/cli/explore)
endif()
target_link_libraries(lyapscan_commands PRIVATE lyapscan_explorer)

# The linker keeps the first copy of each template, which must be the optimised one.
add_executable(lyapscan_program $<TARGET_OBJECTS:lyapscan_core> $<TARGET_OBJECTS:lyapscan_commands>)
set_target_properties(lyapscan_program PROPERTIES OUTPUT_NAME lyapscan LINKER_LANGUAGE CXX)
target_link_libraries(lyapscan_program PRIVATE lyapscan lyapscan_explorer fmt::fmt)

# The Python package loads the engine from this library, which shows only its C functions. It reads
# and writes no result files, so the linker can drop all that calls HDF5. Python has its own copy.
add_library(lyapscan_binding MODULE src/binding/binding.cpp $<TARGET_OBJECTS:lyapscan_core>
  $<TARGET_OBJECTS:lyapscan_cuda>)
set(binding_exports ${PROJECT_SOURCE_DIR}/src/binding/exports.map)
set_target_properties(lyapscan_binding PROPERTIES OUTPUT_NAME lyapscan LINK_DEPENDS ${binding_exports}
  LINKER_LANGUAGE CXX)
target_include_directories(lyapscan_binding SYSTEM PRIVATE ${JSON_INCLUDE_DIR})
target_link_libraries(lyapscan_binding PRIVATE lyapscan_options ${MPFR_LIBRARY} ${CMAKE_DL_LIBS})
target_link_options(lyapscan_binding PRIVATE
  LINKER:--version-script=${binding_exports},--gc-sections,--no-undefined)
target_compile_options(lyapscan_core PRIVATE -ffunction-sections -fdata-sections)
if(LYAPSCAN_HAS_CUDA)
  target_sources(lyapscan_binding PRIVATE $<TARGET_OBJECTS:lyapscan_thrust>)
  target_link_libraries(lyapscan_binding PRIVATE CUDA::cudart_static)
endif()

include(cmake/install.cmake)

if(LYAPSCAN_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
