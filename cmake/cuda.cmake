# Defines lyapscan_cuda: the CUDA back end, or what stands in for it without the toolkit.
set(LYAPSCAN_HAS_CUDA OFF)
set(cuda_library_dir /usr/local/cuda/lib64)
if(LYAPSCAN_CUDA)
  find_package(CUDAToolkit 12 QUIET)
  if(CUDAToolkit_FOUND AND CUDAToolkit_NVCC_EXECUTABLE AND NOT CMAKE_CUDA_COMPILER)
    set(ENV{CUDACXX} ${CUDAToolkit_NVCC_EXECUTABLE})
  endif()
  include(CheckLanguage)
  check_language(CUDA)
  if(CUDAToolkit_FOUND AND CMAKE_CUDA_COMPILER)
    set(LYAPSCAN_HAS_CUDA ON)
    set(cuda_library_dir ${CUDAToolkit_LIBRARY_DIR})
  endif()
endif()
message(STATUS "CUDA back end: ${LYAPSCAN_HAS_CUDA}")
# A wheel runs on other machines, which do not have this folder.
if(SKBUILD)
  set(cuda_library_dir /usr/local/cuda/lib64)
endif()
set_source_files_properties(src/codegen/nvrtc.cpp PROPERTIES
  COMPILE_DEFINITIONS LYAPSCAN_CUDA_LIBRARY_DIR="${cuda_library_dir}")

if(NOT LYAPSCAN_HAS_CUDA)
  add_library(lyapscan_cuda OBJECT src/backend/cuda/without_cuda.cpp)
  target_link_libraries(lyapscan_cuda PRIVATE lyapscan_options)
  return()
endif()

# Only Thrust's few kernels are built ahead. One binary serves each generation; later ones get PTX.
if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  if(CUDAToolkit_VERSION VERSION_LESS 13)
    set(CMAKE_CUDA_ARCHITECTURES 60-real 70-real 80-real)
  else()
    set(CMAKE_CUDA_ARCHITECTURES 75-real 80-real)
  endif()
  if(CUDAToolkit_VERSION VERSION_LESS 12.8)
    list(APPEND CMAKE_CUDA_ARCHITECTURES 90)
  else()
    list(APPEND CMAKE_CUDA_ARCHITECTURES 90 100-real 120-real)
  endif()
else()
  # CMake keeps this choice in its cache, where it is easily forgotten.
  message(NOTICE "This lyapscan will use only the GPU architectures that were asked for: "
    "${CMAKE_CUDA_ARCHITECTURES}$ENV{CUDAARCHS}. To get all, unset CUDAARCHS and configure with "
    "-UCMAKE_CUDA_ARCHITECTURES")
endif()
enable_language(CUDA)

file(GLOB cuda_sources CONFIGURE_DEPENDS src/backend/cuda/*.cpp)
list(FILTER cuda_sources EXCLUDE REGEX without_cuda)
add_library(lyapscan_cuda OBJECT ${cuda_sources})
target_link_libraries(lyapscan_cuda PRIVATE lyapscan_options)
target_include_directories(lyapscan_cuda SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})

add_library(lyapscan_thrust OBJECT src/backend/cuda/queues.cu)
target_include_directories(lyapscan_thrust PRIVATE include src .)
set_target_properties(lyapscan_thrust PROPERTIES CUDA_RUNTIME_LIBRARY None)
