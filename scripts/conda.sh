#!/usr/bin/env bash
# Builds and tests in build-conda/, on the libraries of environment.yml. It needs conda, mamba or micromamba, but no root.
#   scripts/conda.sh         builds everything and runs all tests; further arguments go to ctest
#   scripts/conda.sh quick   builds the library and hangfem-poisson with little optimisation, and tests that
set -euo pipefail
cd "$(dirname "$0")/.."

prefix=${HANGFEM_CONDA_PREFIX:-$PWD/build-conda/env}
if [[ ${CONDA_PREFIX:-} != "$prefix" ]]; then
  manager=$(command -v "${MAMBA_EXE:-micromamba}" micromamba mamba "${CONDA_EXE:-conda}" | head -n 1) || true
  [[ $manager ]] || { echo "scripts/conda.sh needs conda, mamba or micromamba on the PATH" >&2 && exit 1; }
  if ! cmp -s environment.yml "$prefix/environment.yml"; then
    echo "Installing environment.yml in $prefix"
    CONDA_ALWAYS_YES=true MAMBA_ALWAYS_YES=true "$manager" env create --quiet --prefix "$prefix" --file environment.yml
    cp environment.yml "$prefix/"
  fi
  [[ $manager == *conda ]] && live=(--no-capture-output) || live=()
  exec "$manager" run "${live[@]}" --prefix "$prefix" scripts/conda.sh "$@"
fi

# The compilers' own flags would replace those of our optimised build with -O2 and an old processor's tuning.
export CFLAGS="-isystem $prefix/include" CXXFLAGS="-isystem $prefix/include"
export PKG_CONFIG_PATH=$prefix/lib/pkgconfig:$prefix/share/pkgconfig
jobs=$(OMP_NUM_THREADS="" nproc)
[[ ${1:-} == quick ]] && optimisation=-Og || optimisation=-O3
cmake -S . -B build-conda -G Ninja -DCMAKE_PREFIX_PATH="$prefix" -DHANGFEM_WERROR="${HANGFEM_WERROR:-OFF}" \
  -DCMAKE_CXX_FLAGS_RELEASE="$optimisation -DNDEBUG" --log-level=WARNING
if [[ ${1:-} == quick ]]; then
  cmake --build build-conda --parallel "$jobs" --target hangfem-poisson
  exec ctest --test-dir build-conda --output-on-failure --no-tests=error -R test_poisson
fi
cmake --build build-conda --parallel "$jobs"
ctest --test-dir build-conda --output-on-failure --parallel "$jobs" "$@"
