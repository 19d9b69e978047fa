#!/usr/bin/env bash
# Runs clang-tidy on every C++ file, or on those in the folders that are named.
#
#   scripts/tidy.sh [FOLDER...]
#
# Nearly all of its time goes into the headers of deal.II and Eigen. So the files of a folder are read
# as one, and no two of them may give the same name to something local.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# A program, a kernel that Highway compiles for each instruction set, and a file with flags of its own
# cannot share.
stands_alone() {
  grep -qE '^int main\(|foreach_target\.h|RANKSWEEP_VERSION' "$1"
}

# One line of arguments for each call of clang-tidy.
batches() {
  local -A shared=()
  local file folder
  for file in $(git ls-files "$@" | grep '\.cc$'); do
    folder=$(dirname "$file")
    if stands_alone "$file"; then
      echo "$file"
    elif [[ -v shared[$folder] ]]; then
      shared[$folder]+=" --extra-arg=-include$file"
    else
      shared[$folder]="$file --checks=-bugprone-suspicious-include"
    fi
  done
  if ((${#shared[@]} > 0)); then
    printf '%s\n' "${shared[@]}"
  fi
}

# It cannot read another compiler's precompiled headers, so it gets compile commands without them,
# and one for each file.
cmake -S . -B build/lint -DRANKSWEEP_BUILD_TESTS=ON -DCMAKE_DISABLE_PRECOMPILE_HEADERS=ON \
  -DRANKSWEEP_UNITY_BUILD=OFF >/dev/null
batches "$@" | xargs -P "$(nproc)" -L 1 clang-tidy -p build/lint --quiet --extra-arg="-iquote$PWD" \
  2> >(grep -v ' generated\.$' >&2)
