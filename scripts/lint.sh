#!/usr/bin/env bash
# clang-format, clang-tidy, ruff, mypy and deno. Needs the release build and the CUDA Toolkit.
source "$(dirname "$0")/setup.sh"
apt_install clang-format-19
# From version 22 on, clang-tidy does not search system headers, and is many times as fast.
pip_install 'clang-tidy~=22.1.8' 'ruff~=0.14.0' 'mypy~=1.18.0' 'deno~=2.9.0'

git ls-files -z '*.c' '*.cpp' '*.hpp' '*.cu' '*.cuh' | xargs -0 clang-format-19 --dry-run --Werror
build/venv/bin/ruff check
build/venv/bin/ruff format --check
build/venv/bin/mypy --strict python/lyapscan scripts
for check in 'fmt --check' lint 'check main.js'; do
  # shellcheck disable=SC2086
  (cd web && DENO_NO_UPDATE_CHECK=1 ../build/venv/bin/deno $check --quiet)
done

# clang-tidy would parse the library headers anew for each source, so it gets them in a few large
# files. The headers under kernels/ need a model, and are checked inside generated sources.
# queues.cu is checked as host_thrust.cpp.
rm -rf build/tidy && mkdir build/tidy
gather() { git ls-files "${@:2}" | sed 's/.*/#include "&"/' >"build/tidy/$1.cpp"; }
gather library 'src/*.cpp' ':!src/cli' ':!src/generic' ':!*without_cuda.cpp'
gather commands 'src/cli/*.cpp' src/backend/cuda/without_cuda.cpp
gather tests 'tests/*_test.cpp' 'tests/fuzz/*.cpp'
gather support 'tests/support/*.cpp'
models=(vigilance lorenz noisy-allee mackey-glass)
for model in "${models[@]}"; do
  build/release/bin/lyapscan compile "$model" -o "build/tidy/$model.cpp" --quiet
done
build/release/bin/lyapscan compile allee-generalist -o build/tidy/device.cu --quiet
cuda=$(dirname "$(command -v nvcc)")/../include
flags="-- -std=c++20 -w -I. -Isrc -Iinclude -isystem/usr/include/eigen3 -isystem/usr/include/hdf5/serial \
  -isystem$cuda -isystem$cuda/cccl -DTHRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP -DEIGEN_DONT_VECTORIZE \
  -DLYAPSCAN_EXPLORER -DLYAPSCAN_DOCS='\"\"' -DLYAPSCAN_CUDA_LIBRARY_DIR='\"\"' \
  -fopenmp -idirafter$(g++ -print-file-name=include)"
{
  for file in build/tidy/{library,tests,commands,support}.cpp tests/bench/*.cpp examples/*/*.cpp; do
    echo "$file $flags"
  done
  # Every generated function has the same parameters, whether the model needs them or not. Rare
  # functions take vectors by value, since a reference would keep them out of registers.
  checks=--checks=-misc-unused-parameters,-performance-unnecessary-value-param
  for model in "${models[@]}"; do echo "$checks build/tidy/$model.cpp -- -std=c++17 -w"; done
  # A generic build is one translation unit, so its headers may hold definitions.
  echo "$checks,-misc-definitions-in-headers src/generic/engine.cpp -- -std=c++20 -w -I. -Isrc" \
    -DLYAPSCAN_{GENERIC,SEGMENTS,LAPS,LIFE_CYCLE,STEPPER=kAdaptive,REAL=double,VECTOR_BYTES=32,INTERLEAVE=0}
  echo "$checks build/tidy/device.cu -- -x c++ -std=c++17 -w -include tests/support/cuda_builtins.hpp"
} | xargs -L1 -P"$jobs" build/venv/bin/clang-tidy --quiet --config-file=.clang-tidy
