#!/usr/bin/env bash
# Installs what is missing, builds, and solves for the heat in a bracket. Arguments go to hangfem-poisson.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/build.sh hangfem-poisson
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
mpirun --oversubscribe -n 2 build/bin/hangfem-poisson -options_file inputs/bracket_heat.opts \
  -output build/bracket_heat.vtu "$@"
