#!/usr/bin/env bash
# Installs what is missing, builds build/ranksweep, and runs it with the given arguments.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

"$root/scripts/install-dependencies.sh" run
"$root/scripts/build.sh" ranksweep_program
exec "$root/build/ranksweep" "$@"
