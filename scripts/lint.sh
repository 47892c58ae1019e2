#!/usr/bin/env bash
# Checks the format and style of the given C++ files, or of everything.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/install.sh build lint
cmake --preset lint --log-level=WARNING >/dev/null
# The peers are programs for deal.II and DOLFINx, in their style. What was released is kept as it was too.
list() { git ls-files --cached --others --exclude-standard "$@" ':!bench/peer' ':!tests/released'; }

if (($#)); then
  sources=("$@")
else
  mapfile -t sources < <(list '*.cpp' '*.h')
  list '*.sh' .ci/run | xargs shellcheck
  list '*.py' | xargs flake8 --max-line-length 120
  list '*.py' ':!tests' | xargs mypy --strict --cache-dir build-lint/mypy
fi
clang-format --dry-run --Werror "${sources[@]}"
printf '%s\n' "${sources[@]}" | grep '\.cpp$' | xargs -P "$(OMP_NUM_THREADS="" nproc)" -n 1 clang-tidy -p build-lint --quiet 2>&1 |
  { grep -v 'warnings\? generated' || true; }
