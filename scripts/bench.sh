#!/usr/bin/env bash
# Times lyapscan beside plain loops, pynamicalsys and JAX. Arguments name the parts to run:
# planes, peers, peak, threads, scaling, memory, merge; the default is all.
# The last two need 20 GB of disk.
source "$(dirname "$0")/setup.sh"
install_for_testing
apt_install time
build release -DLYAPSCAN_TESTS=ON >/dev/null
# The peers pin versions of their own.
if [[ $# == 0 || " $* " == *" peers "* ]]; then
  [[ -x build/peers/bin/pip ]] || python3 -m venv build/peers
  build/peers/bin/pip install --quiet --disable-pip-version-check pynamicalsys jax
fi
build/venv/bin/python tests/bench/bench.py "$@"
