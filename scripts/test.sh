#!/usr/bin/env bash
# Installs what is missing, builds, and runs all tests. Arguments go to ctest.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/install.sh build test
scripts/build.sh
ctest --test-dir build --output-on-failure --parallel "$(OMP_NUM_THREADS="" nproc)" "$@"
