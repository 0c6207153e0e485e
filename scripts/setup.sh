# shellcheck shell=bash
# Shared by the other scripts: goes to the project's root, and installs what is missing.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
jobs=$(nproc)

apt_install() {
  if ! command -v dpkg-query >/dev/null; then
    echo "not Debian or Ubuntu: assuming that the libraries in docs/install.md are there" >&2
    return
  fi
  local package missing=() as_root=()
  for package; do
    [[ $(dpkg-query -W -f='${db:Status-Status}\n' "$package" 2>/dev/null) == *installed* &&
      $(dpkg-query -W -f='${db:Status-Status}\n' "$package") != not-installed ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  if ((EUID != 0)); then
    as_root=(sudo)
    if ! command -v sudo >/dev/null; then
      echo "missing packages: ${missing[*]}; docs/install.md says how to build without root" >&2
      exit 1
    fi
  fi
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

install_for_building() {
  apt_install g++ make cmake python3-venv libcli11-dev libeigen3-dev libfmt-dev libhdf5-dev \
    libtomlplusplus-dev libxxhash-dev nlohmann-json3-dev libcpp-httplib-dev node-d3 pkg-config \
    libmpfr-dev
}

install_for_building_tests() {
  install_for_building
  apt_install libgmock-dev libgtest-dev librapidcheck-dev
}

install_for_testing() {
  install_for_building_tests
  pip_install pytest pytest-xdist netCDF4 selenium scipy sympy SALib joblib jupyter-server-proxy
}

# Into build/venv, where the program looks for a Python that can draw.
pip_install() {
  [[ -x build/venv/bin/pip ]] || python3 -m venv build/venv
  build/venv/bin/pip install --quiet --disable-pip-version-check xarray h5netcdf h5py matplotlib cffi tqdm "$@"
}

# build PRESET [CMAKE OPTION...]
build() {
  cmake --preset "$@" >/dev/null
  cmake --build --preset "$1" --parallel "$jobs"
}
