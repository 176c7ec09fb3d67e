#!/usr/bin/env bash
# Usage: run.sh PYTHON PYTEST_ARGUMENTS. Exits 77, which ctest reports as skipped, where the Python tools are not installed.
set -euo pipefail
if ! "$1" -c 'import importlib.util as u; assert all(map(u.find_spec, "evo laspy numpy PIL playwright pye57 pytest".split()))' 2>/dev/null; then
  echo "The Python test tools are not installed; './run.sh test' installs them."
  if [[ "${CI:-}" == true ]]; then exit 1; fi
  exit 77
fi
# ctest runs one test on each core already, and waiting BLAS threads spin.
OPENBLAS_NUM_THREADS=1 exec "$1" -m pytest -p no:cacheprovider -q -rs -s "${@:2}"
