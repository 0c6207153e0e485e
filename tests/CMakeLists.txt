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
  add_library(fusing_nvrtc SHARED support/fusing_nvrtc.cpp)
  set_target_properties(fusing_nvrtc PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/standin)
  target_link_libraries(fusing_nvrtc PRIVATE CUDA::nvrtc ${CMAKE_DL_LIBS})

  add_executable(lyapscan_standin support/host_thrust.cpp $<TARGET_OBJECTS:lyapscan_commands>
    $<TARGET_OBJECTS:lyapscan_core> $<TARGET_OBJECTS:lyapscan_cuda>)
  target_compile_definitions(lyapscan_standin PRIVATE THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP)
  target_link_libraries(lyapscan_standin PRIVATE ${LYAPSCAN_LIBRARIES})
  foreach(target standin_driver fusing_nvrtc lyapscan_standin)
    target_link_libraries(${target} PRIVATE lyapscan_options)
    set_target_properties(${target} PROPERTIES UNITY_BUILD OFF)
    foreach(folder IN LISTS CUDAToolkit_INCLUDE_DIRS)
      target_include_directories(${target} SYSTEM PRIVATE ${folder} ${folder}/cccl)
    endforeach()
  endforeach()
endif()
