#!/usr/bin/env bash
# Builds a manylinux wheel that holds its own libraries, into build/dist. It needs Debian or Ubuntu,
# and micromamba, mamba or conda. Arguments go to pip.
source "$(dirname "$0")/setup.sh"
install_for_building
pip_install auditwheel patchelf
tools=$PWD/build/wheel-tools
notices=$PWD/build/wheel-notices

# A program that is linked with the runtime of CUDA 12 runs on drivers for 12 and for 13. Debian's
# cpp-httplib would bring OpenSSL and Brotli, and conda-forge's is a header that needs neither.
fetch_tools() {
  local installer
  installer=$(command -v micromamba || command -v mamba || command -v conda) || {
    echo "the wheel is built with CUDA 12.9 from conda-forge; install micromamba to fetch it" >&2
    exit 1
  }
  rm -rf "$tools"
  CONDA_PKGS_DIRS=$tools/packages "$installer" create --quiet --yes --prefix "$tools/prefix" \
    --override-channels --channel conda-forge \
    cuda-version=12.9 cuda-nvcc-impl cuda-cudart-static cuda-cuobjdump 'cpp-httplib>=0.18'
  # The header gets a folder of its own, since the others beside it would hide the system's.
  install -D "$tools/prefix/include/httplib.h" "$tools/httplib/httplib.h"
}

# The licences of all that is compiled into the program, or copied into the wheel beside it.
gather_notices() {
  mkdir -p "$notices"
  local package
  for package in libhdf5-dev libaec0 libfmt-dev libcli11-dev libeigen3-dev nlohmann-json3-dev \
    libtomlplusplus-dev libxxhash-dev libmpfr-dev libgmp-dev; do
    cp "/usr/share/doc/$package/copyright" "$notices/${package%-dev}.txt"
  done
  cat /usr/share/doc/node-d3*/copyright >"$notices/d3.txt"
  # Debian's notices refer to these texts instead of quoting them.
  grep -ohE 'common-licenses/[A-Za-z0-9.-]*[A-Za-z0-9]' "$notices"/* | sort -u |
    while read -r text; do cp "/usr/share/$text" "$notices"; done
  for package in cpp-httplib cuda-cudart-static cuda-cccl; do
    find "$tools/packages" -type f -path "*/${package}[-_]*/info/licenses/*" -exec cat {} + \
      >"$notices/$package.txt"
  done
}

[[ -e $tools/httplib/httplib.h ]] || fetch_tools
# The build folder is made anew, and CUDAARCHS is ignored, so that the wheel serves every card.
rm -rf build/dist build/plain-wheel build/wheel "$notices"
unset CUDAARCHS
gather_notices
define() { printf -- '--config-settings=cmake.define.%s\n' "$@"; }
mapfile -t settings < <(define LYAPSCAN_STATIC_HDF5=ON "LYAPSCAN_NOTICES=$notices" \
  "HTTPLIB_INCLUDE_DIR=$tools/httplib" "CMAKE_CUDA_COMPILER=$tools/prefix/bin/nvcc" \
  "CUDAToolkit_ROOT=$(echo "$tools"/prefix/targets/*)")
build/venv/bin/pip wheel --quiet --no-deps --wheel-dir build/plain-wheel . \
  --config-settings build-dir=build/wheel "${settings[@]}" "$@"
PATH=$PWD/build/venv/bin:$PATH auditwheel repair --strip --wheel-dir build/dist build/plain-wheel/*.whl
