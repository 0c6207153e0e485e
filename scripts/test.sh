#!/usr/bin/env bash
# Installs what is missing, builds, and runs every test. PRESET=asan or tsan runs them under the
# sanitizers; arguments go to pytest.
source "$(dirname "$0")/setup.sh"
preset=${PRESET:-release}
# GCC's leak checker can crash at exit on the thread-local variables of a generic build.
export ASAN_OPTIONS=${ASAN_OPTIONS:-intercept_tls_get_addr=0}
install_for_testing
build "$preset" -DLYAPSCAN_TESTS=ON

ctest --test-dir "build/$preset" --parallel "$jobs" --output-on-failure --no-tests=error
LYAPSCAN_BUILD=build/$preset build/venv/bin/pytest --quiet -n "$jobs" --dist worksteal "$@"
