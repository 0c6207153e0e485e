#!/usr/bin/env bash
# clang-format, clang-tidy, ruff and mypy. Needs the release build with its tests.
source "$(dirname "$0")/setup.sh"
apt_install clang-format-19 clang-tidy-19 libomp-19-dev
pip_install 'ruff~=0.14.0' 'mypy~=1.18.0'

git ls-files -z '*.cpp' '*.hpp' '*.cu' | xargs -0 clang-format-19 --dry-run --Werror
build/venv/bin/ruff check
build/venv/bin/ruff format --check
build/venv/bin/mypy --strict python/lyapscan scripts

# The headers under kernels/ need a model, so they are checked inside generated sources.
mkdir -p build/tidy
for model in vigilance lorenz; do
  build/release/bin/lyapscan compile $model -o build/tidy/$model.cpp --force --quiet
done
# One file of the database holds a whole folder. storage.cu is checked as host_thrust.cpp, and
# device.cu, which only NVRTC can read, is not.
{
  sed -n 's/^ *"file": "\(.*\.cp*x*\)",\?$/-p build\/release "\1"/p' build/release/compile_commands.json | sort -u
  for model in vigilance lorenz; do echo "build/tidy/$model.cpp -- -std=c++17"; done
  echo "src/backend/cuda/without_cuda.cpp examples/chaotic_share/main.cpp -- -std=c++20 -I. -Isrc -Iinclude"
} | xargs -L1 -P"$jobs" clang-tidy-19 --quiet --config-file=.clang-tidy --extra-arg=-w
