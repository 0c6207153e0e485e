# The generic builds of the engine: src/generic/engine.cpp, once for each stepper, precision and
# pass. Each is a library of its own, whose bytes are embedded in the program. A model loads its own
# copy, as it does with the kernels that are compiled for it.
set(generic_modules "")

# PACKS gives a build SIMD vectors, which triples its size. Only the usual passes have them.
function(lyapscan_generic_build stepper real)
  cmake_parse_arguments(PARSE_ARGV 2 with "PACKS;IMPLICIT;WIDE" "" "")
  set(name ${stepper}_${real})
  set(definitions LYAPSCAN_GENERIC LYAPSCAN_SEGMENTS LYAPSCAN_LAPS LYAPSCAN_LIFE_CYCLE
    LYAPSCAN_STEPPER=k${stepper} LYAPSCAN_REAL=${real})
  foreach(pass IMPLICIT WIDE)
    if(with_${pass})
      string(TOLOWER _${pass} suffix)
      string(APPEND name ${suffix})
      list(APPEND definitions LYAPSCAN_${pass})
    endif()
  endforeach()
  add_library(generic_${name} MODULE ${PROJECT_SOURCE_DIR}/src/generic/engine.cpp)
  set_target_properties(generic_${name} PROPERTIES PREFIX "" OUTPUT_NAME ${name} UNITY_BUILD OFF
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/generic CXX_VISIBILITY_PRESET hidden)
  target_include_directories(generic_${name} PRIVATE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/src)
  # The flags that decide the bits are those of src/codegen/host_compiler.cpp.
  target_compile_options(generic_${name} PRIVATE -ffp-contract=off -fno-math-errno
    -fno-trapping-math -fno-exceptions -fno-rtti -fno-stack-protector -fno-tree-vectorize -w)
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    target_compile_options(generic_${name} PRIVATE -mavx2 -mfma -mtune=haswell)
    list(APPEND definitions LYAPSCAN_VECTOR_BYTES=32)
  else()
    list(APPEND definitions LYAPSCAN_VECTOR_BYTES=16)
  endif()
  if(NOT with_PACKS)
    list(APPEND definitions LYAPSCAN_WITHOUT_PACKS)
    target_compile_options(generic_${name} PRIVATE -O1)
  endif()
  if(with_WIDE)
    list(APPEND definitions "LYAPSCAN_INTERLEAVE=0,1")
  else()
    list(APPEND definitions "LYAPSCAN_INTERLEAVE=0,1,2,3")
  endif()
  target_compile_definitions(generic_${name} PRIVATE ${definitions})
  # The library uses the program's C functions, so it needs no particular version of glibc.
  target_link_options(generic_${name} PRIVATE -nodefaultlibs)
  if(NOT CMAKE_BUILD_TYPE MATCHES Deb AND NOT CMAKE_CXX_FLAGS_RELEASE MATCHES " -g")
    target_link_options(generic_${name} PRIVATE -s)
  endif()
  set(generic_modules ${generic_modules} ${name} PARENT_SCOPE)
endfunction()

lyapscan_generic_build(Taylor double PACKS)
foreach(stepper Map Adaptive NoisyMap NoisyFlow MatrixFreeMap MatrixFreeFlow)
  lyapscan_generic_build(${stepper} double PACKS)
endforeach()
# Many cells of a predator-prey map dip so deep that they need wide numbers.
lyapscan_generic_build(Map double WIDE PACKS)
foreach(stepper Adaptive NoisyMap NoisyFlow MatrixFreeMap MatrixFreeFlow)
  lyapscan_generic_build(${stepper} double WIDE)
endforeach()
foreach(stepper NoisyMatrixFreeMap NoisyMatrixFreeFlow)
  lyapscan_generic_build(${stepper} double PACKS)
  lyapscan_generic_build(${stepper} double WIDE)
endforeach()
foreach(real double float)
  lyapscan_generic_build(Even ${real})
  lyapscan_generic_build(Even ${real} WIDE)
  lyapscan_generic_build(Adaptive ${real} IMPLICIT)
  lyapscan_generic_build(Adaptive ${real} IMPLICIT WIDE)
endforeach()
foreach(stepper Map Adaptive NoisyMap)
  lyapscan_generic_build(${stepper} float)
  lyapscan_generic_build(${stepper} float WIDE)
endforeach()

set(data "")
set(entries "")
set(files "")
foreach(name IN LISTS generic_modules)
  set(file ${PROJECT_BINARY_DIR}/generic/${name}${CMAKE_SHARED_MODULE_SUFFIX})
  list(APPEND files ${file})
  string(APPEND data "asm(R\"(.pushsection .rodata\n${name}: .incbin \"${file}\"\n"
    "${name}_end:\n.popsection)\");\n"
    "extern \"C\" [[gnu::visibility(\"hidden\")]] const char ${name}[], ${name}_end[];\n")
  string(APPEND entries "      {\"${name}\", {${name}, ${name}_end}},\n")
endforeach()
file(CONFIGURE OUTPUT generic_builds.cpp CONTENT "#include \"backend/cpu/generic_build.hpp\"

${data}
std::span<const lyapscan::EmbeddedBuild> lyapscan::embedded_builds() {
  static const EmbeddedBuild builds[] = {
${entries}  };
  return builds;
}
")
target_sources(lyapscan_core PRIVATE ${PROJECT_BINARY_DIR}/generic_builds.cpp)
set_source_files_properties(${PROJECT_BINARY_DIR}/generic_builds.cpp PROPERTIES
  OBJECT_DEPENDS "${files}")
list(TRANSFORM generic_modules PREPEND generic_)
add_dependencies(lyapscan_core ${generic_modules})
