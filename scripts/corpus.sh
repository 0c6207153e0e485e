#!/usr/bin/env bash
# Runs every case of tests/corpus in every variant, or with LYAPSCAN_CORPUS=gpu on a GPU. Arguments go
# to pytest.
source "$(dirname "$0")/setup.sh"
install_for_testing
build release -DLYAPSCAN_TESTS=ON

export LYAPSCAN_CORPUS=${LYAPSCAN_CORPUS:-all}
build/venv/bin/pytest --quiet -n "$jobs" --dist worksteal tests/corpus "$@"
