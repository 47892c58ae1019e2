#!/usr/bin/env bash
# Compiles the kernels for ARM64 with Debian's cross compiler. They are the only code that depends on the processor.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/install.sh build arm64
read -ra includes <<<"$(pkg-config --cflags-only-I PETSc mpi-cxx eigen3 | sed 's/-I/-isystem /g')"
grep -rl foreach_target src | xargs -P "$(OMP_NUM_THREADS="" nproc)" -n 1 aarch64-linux-gnu-g++ -std=c++20 -O2 \
  -Wall -Wextra -Wno-psabi -Werror -Isrc -Iinclude "${includes[@]}" -idirafter /usr/include -c -o /dev/null
