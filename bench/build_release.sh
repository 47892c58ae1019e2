#!/usr/bin/env bash
# Builds the programs of a released commit beside ours, and prints the folder that has them.
#   bench/build_release.sh [COMMIT [FOLDER]]
set -euo pipefail
cd "$(dirname "$0")/.."

commit=${1:-afd3ccf}
folder=${2:-${TMPDIR:-/tmp}/hangfem-released}
{
  scripts/install.sh build release
  if [[ ! -f $folder/commit || $(<"$folder/commit") != "$commit" ]]; then
    mkdir -p "$folder"
    git archive "$commit" | tar -x -C "$folder"
    echo "$commit" >"$folder/commit"
  fi
  cmake -S "$folder" -B "$folder/build" -G Ninja -DHANGFEM_TESTS=OFF --log-level=WARNING
  cmake --build "$folder/build" --parallel "$(OMP_NUM_THREADS="" nproc)" \
    --target hangfem-poisson hangfem-elasticity hangfem-cavity hangfem-boussinesq
} >&2
echo "$folder/build/bin"
