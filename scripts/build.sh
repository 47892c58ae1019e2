#!/usr/bin/env bash
# Installs what is missing and builds the given targets, or all, in build/.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/install.sh build
# An existing build keeps its generator.
[[ -f build/CMakeCache.txt ]] || export CMAKE_GENERATOR=Ninja
cmake -S . -B build -DHANGFEM_WERROR="${HANGFEM_WERROR:-OFF}" -DHANGFEM_ASSERTIONS="${HANGFEM_ASSERTIONS:-OFF}" \
  --log-level=WARNING
cmake --build build --parallel "$(OMP_NUM_THREADS="" nproc)" --target "${@:-all}"
