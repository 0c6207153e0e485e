#!/usr/bin/env bash
# Times lyapscan beside plain loops, the first release, heyoka, pynamicalsys and JAX, and times or models a
# GPU. Arguments name the parts to run: planes, release, latest, wrong_cells, heyoka, first, peers, peak, threads, scaling, memory,
# merge, stiff, noise, delays, delay_planes, patches, ecology, auto, diagrams, explorer, library, card, gpu, oracle, longer; the default is all. memory and merge need 20 GB of disk, gpu
# the CUDA Toolkit.
source "$(dirname "$0")/setup.sh"
install_for_testing
apt_install time
build release -DLYAPSCAN_TESTS=ON >/dev/null
parts=" $* "
wanted() { [[ $parts == "  " || $parts == *" $1 "* ]]; }

if wanted explorer; then apt_install chromium chromium-driver; fi
if wanted gpu; then pip_install nvidia-cuda-nvdisasm; fi
if wanted auto; then apt_install auto-07p gfortran; fi
# Builds the release of a commit, and prints the path of its program.
program_of() {
  mkdir -p "build/$1"
  git archive "$1" | tar -xC "build/$1"
  (cd "build/$1" && build release -DLYAPSCAN_CUDA=OFF >/dev/null)
  echo "$PWD/build/$1/build/release/bin/lyapscan"
}
if wanted release; then export LYAPSCAN_RELEASE=${LYAPSCAN_RELEASE:-$(program_of 8b4d9a5)}; fi
if wanted latest || wanted delay_planes; then export LYAPSCAN_LATEST=${LYAPSCAN_LATEST:-$(program_of e1925db)}; fi
# The peers pin versions of their own.
install_peer() {
  [[ -x build/peers/bin/pip ]] || python3 -m venv build/peers
  build/peers/bin/pip install --quiet --disable-pip-version-check --only-binary :all: "$@"
}
if wanted peers; then install_peer pynamicalsys jax; fi
if wanted noise; then install_peer jax; fi
if wanted delays; then install_peer jitcdde sympy setuptools; fi
if wanted heyoka; then install_peer heyoka h5py; fi
build/venv/bin/python tests/bench/bench.py "$@"
