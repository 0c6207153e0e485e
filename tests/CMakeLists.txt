find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
include(GoogleTest)

add_executable(lyapscan_tests)
lyapscan_sources(lyapscan_tests kernels model codegen backend scan analysis explore)
# Two translation units share the cost of the test frameworks' headers.
get_target_property(test_sources lyapscan_tests SOURCES)
set_source_files_properties(${test_sources} PROPERTIES UNITY_GROUP library)
file(GLOB kernel_tests kernels/*.cpp)
set_source_files_properties(${kernel_tests} PROPERTIES UNITY_GROUP kernels)
target_compile_options(lyapscan_tests PRIVATE -O0)
target_compile_definitions(lyapscan_tests PRIVATE LYAPSCAN_DOCS="${PROJECT_SOURCE_DIR}/docs")
target_link_libraries(lyapscan_tests PRIVATE
  lyapscan lyapscan_options GTest::gmock GTest::gtest_main rapidcheck ${MPFR_LIBRARY})
gtest_discover_tests(lyapscan_tests DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES
  PROPERTIES ENVIRONMENT LYAPSCAN_CACHE=${PROJECT_BINARY_DIR}/kernel-cache)

# Built here so that it keeps compiling; scripts/fuzz.sh links it with libFuzzer.
add_library(study_fuzzer OBJECT fuzz/study_fuzzer.cpp)
target_link_libraries(study_fuzzer PRIVATE lyapscan_options)

add_subdirectory(bench)

if(LYAPSCAN_HAS_CUDA)
  # The stand-in for libcuda.so.1, and the program with Thrust on the host to go with it.
  add_library(ptx OBJECT)
  lyapscan_sources(ptx support/ptx)
  target_link_libraries(ptx PRIVATE lyapscan_options)
  target_compile_options(ptx PRIVATE -O2)

  add_library(standin_driver SHARED support/standin_driver.cpp $<TARGET_OBJECTS:ptx>)
  set_target_properties(standin_driver PROPERTIES
    OUTPUT_NAME cuda SOVERSION 1 LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/standin)
  add_library(standin_nvrtc SHARED support/standin_nvrtc.cpp)
  set_target_properties(standin_nvrtc PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/standin)
  target_link_libraries(standin_nvrtc PRIVATE CUDA::nvrtc ${CMAKE_DL_LIBS})

  add_executable(lyapscan_standin support/host_thrust.cpp $<TARGET_OBJECTS:lyapscan_commands>
    $<TARGET_OBJECTS:lyapscan_core> $<TARGET_OBJECTS:lyapscan_cuda>)
  target_compile_definitions(lyapscan_standin PRIVATE THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP)
  # Thrust names its systems by references to null.
  set_source_files_properties(support/host_thrust.cpp PROPERTIES COMPILE_OPTIONS -fno-sanitize=null)
  target_link_libraries(lyapscan_standin PRIVATE ${LYAPSCAN_LIBRARIES} lyapscan_explorer)
  foreach(target standin_driver standin_nvrtc lyapscan_standin)
    target_link_libraries(${target} PRIVATE lyapscan_options)
    set_target_properties(${target} PROPERTIES UNITY_BUILD OFF)
    foreach(folder IN LISTS CUDAToolkit_INCLUDE_DIRS)
      target_include_directories(${target} SYSTEM PRIVATE ${folder} ${folder}/cccl)
    endforeach()
  endforeach()
endif()
