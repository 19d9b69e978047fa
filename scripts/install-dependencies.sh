#!/usr/bin/env bash
# Installs the Debian packages that are missing, as root or through sudo.
#
#   scripts/install-dependencies.sh [run | test | check]
#
# Each level adds to the one before: `run` builds the program, `test` runs the tests and the
# postprocess commands, `check` runs the linters. With DEAL_II_DIR set, apt is left alone.
set -euo pipefail

level=${1:-run}
packages=(g++ cmake ninja-build ccache libdeal.ii-dev openmpi-bin libopenblas-dev liblapacke-dev
  libeigen3-dev libhwy-dev nlohmann-json3-dev libboost-program-options-dev zlib1g-dev)
for_tests=(libgtest-dev libbenchmark-dev python3-pytest python3-numpy python3-matplotlib
  python3-h5py python3-paraview paraview xvfb xauth libgl1-mesa-dri make dpkg-dev file doxygen)
for_checks=(clang-format clang-tidy flake8 mypy shellcheck doxygen git)

case $level in
  run) ;;
  test) packages+=("${for_tests[@]}") ;;
  check) packages+=("${for_tests[@]}" "${for_checks[@]}") ;;
  *)
    echo "Usage: $0 [run | test | check]" >&2
    exit 2
    ;;
esac

if [[ -n ${DEAL_II_DIR:-} ]]; then
  echo "DEAL_II_DIR is set, so nothing is installed. docs/building.md lists what else is needed." >&2
  exit 0
fi
if ! command -v apt-get >/dev/null; then
  echo "There is no apt here. Install what docs/building.md lists, and set DEAL_II_DIR." >&2
  exit 1
fi

missing=()
for package in "${packages[@]}"; do
  if [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) != installed ]]; then
    missing+=("$package")
  fi
done
((${#missing[@]} > 0)) || exit 0

echo "Installing with apt: ${missing[*]}" >&2
as_root=()
if ((EUID != 0)); then
  if ! command -v sudo >/dev/null; then
    echo "That needs root, and there is no sudo. Ask an administrator to install them." >&2
    exit 1
  fi
  as_root=(sudo)
fi
apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=600 -o Acquire::Retries=3)
"${apt[@]}" update >&2
"${apt[@]}" install -y --no-remove --no-install-recommends "${missing[@]}" >&2
