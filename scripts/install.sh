#!/usr/bin/env bash
# Installs the Debian packages that are missing for the named jobs: build, test, lint, arm64, bench, release, index64.
set -euo pipefail

declare -A packages=(
  [build]="g++ make cmake ninja-build ccache pkg-config libopenmpi-dev openmpi-bin libpetsc-real-dev libslepc-real-dev
           libgmsh-dev libboost-graph-dev libeigen3-dev libfmt-dev libhwy-dev libmuparser-dev nlohmann-json3-dev
           libcairo2-dev fonts-dejavu-core libnlopt-dev libnlopt-cxx-dev libdeflate-dev libgtest-dev libgmock-dev python3
           libopenblas0-serial libhdf5-openmpi-dev"
  [test]="python3-vtk9 python3-scipy python3-meshio gmsh dpkg-dev file"
  [index64]="libpetsc64-real-dev libslepc64-real-dev"
  [lint]="git clang-format clang-tidy shellcheck mypy flake8"
  [arm64]="g++-aarch64-linux-gnu"
  [bench]="libdeal.ii-dev"
  [release]="git zlib1g-dev"
)

missing=()
for job in "${@:-build}"; do
  for package in ${packages[$job]:?"no such job; choose from ${!packages[*]}"}; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
done
((${#missing[@]})) || exit 0

echo "Installing ${missing[*]}"
apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o Acquire::Retries=3)
((EUID == 0)) || apt=(sudo "${apt[@]}")
"${apt[@]}" update
"${apt[@]}" install -y --no-install-recommends "${missing[@]}" >/dev/null
