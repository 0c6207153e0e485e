#!/usr/bin/env bash
# Installs what is missing, builds, and runs every test. PRESET=asan or tsan runs them under the
# sanitizers; arguments go to pytest.
source "$(dirname "$0")/setup.sh"
preset=${PRESET:-release}
install_for_testing
build "$preset" -DLYAPSCAN_TESTS=ON

ctest --test-dir "build/$preset" --parallel "$jobs" --output-on-failure --no-tests=error
LYAPSCAN_BUILD=build/$preset build/venv/bin/pytest --quiet -n "$jobs" --dist worksteal "$@"
