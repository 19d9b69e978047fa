#!/usr/bin/env bash
# Brings build/ up to date, with messages on standard error.
#
#   scripts/build.sh TARGET [CMAKE OPTIONS...]
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
target=$1
shift

generator=()
if [[ ! -f $root/build/CMakeCache.txt ]] && command -v ninja >/dev/null; then
  generator=(-G Ninja)
fi
if (($# > 0)) || [[ ! -f $root/build/build.ninja && ! -f $root/build/Makefile ]]; then
  cmake -S "$root" -B "$root/build" "${generator[@]}" "$@" >&2
fi

# A file that includes deal.II can take 1.5 GB to compile.
by_memory=$(awk '/^MemTotal/ { print int($2 / 1500000) + 1 }' /proc/meminfo)
jobs=$(env -u OMP_NUM_THREADS nproc)
cmake --build "$root/build" --target "$target" --parallel $((jobs < by_memory ? jobs : by_memory)) >&2
