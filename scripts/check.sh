#!/usr/bin/env bash
# Checks the format and lints every source file.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
scripts/install-dependencies.sh check

mapfile -t cpp < <(git ls-files '*.h' '*.cc')
mapfile -t launchers < <(git ls-files 'postprocess/ranksweep-*')
mapfile -t python < <(git ls-files '*.py')
mapfile -t python_source < <(git ls-files '*.py' ':!tests')
mapfile -t shell < <(git ls-files '*.sh' .ci/run)

echo "clang-format"
clang-format --dry-run --Werror "${cpp[@]}"
echo "flake8"
/usr/bin/python3 -m flake8 "${python[@]}" "${launchers[@]}"
echo "mypy"
/usr/bin/python3 -m mypy --scripts-are-modules "${python_source[@]}" "${launchers[@]}"
echo "shellcheck"
shellcheck "${shell[@]}"
echo "doxygen"
doxygen docs/Doxyfile
echo "clang-tidy"
scripts/tidy.sh
echo "All checks passed."
