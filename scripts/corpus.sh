#!/usr/bin/env bash
# Runs every case of tests/corpus in every variant. Arguments go to pytest.
source "$(dirname "$0")/setup.sh"
install_for_testing
build release -DLYAPSCAN_TESTS=ON

LYAPSCAN_CORPUS=all build/venv/bin/pytest --quiet -n "$jobs" --dist worksteal tests/corpus "$@"
