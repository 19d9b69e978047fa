#!/usr/bin/env bash
# Installs what is missing, builds everything, and runs the tests. Arguments go to ctest.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

options=(-DRANKSWEEP_BUILD_TESTS=ON)
if [[ ${CI:-} == true ]]; then
  options+=(-DRANKSWEEP_WARNINGS_AS_ERRORS=ON)
fi

"$root/scripts/install-dependencies.sh" test
"$root/scripts/build.sh" all "${options[@]}"
ctest --test-dir "$root/build" --output-on-failure --parallel "$(nproc)" "$@"
