#!/usr/bin/env bash
# Builds lyapscan and runs `lyapscan devices --check`, which gets the arguments. The report is also
# written to build/gpu-report.txt. Without a usable GPU the exit status is 77.
source "$(dirname "$0")/setup.sh"
install_for_building
build release >/dev/null
build/release/bin/lyapscan devices --check "$@" | tee build/gpu-report.txt
