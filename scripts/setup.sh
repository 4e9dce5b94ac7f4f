#!/usr/bin/env bash
# setup.sh [GROUP...]: installs what is missing for these groups of cmake/packages.txt, and says
# what. The compiler and the noise tools' libraries are always included; no GROUP means cameras.
# A group's Python packages, in scripts/requirements/, go into build/venv.
set -euo pipefail
cd "$(dirname "$0")/.."
[ $# -gt 0 ] || set -- cameras

fail() {
  echo "setup: $*" >&2
  exit 2
}

packages_of() { sed -n "s/^$1 //p" cmake/packages.txt | tr ' ' '\n'; }

is_installed() { [ "$(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null)" = installed ]; }

install_system_packages() {
  if ! command -v apt-get >/dev/null; then
    echo "setup: this is not Debian, so install your system's equivalents of: $*"
    return
  fi
  local missing=() as_root=()
  for package in "$@"; do is_installed "$package" || missing+=("$package"); done
  [ ${#missing[@]} -gt 0 ] || return 0
  if [ "$(id -u)" -ne 0 ]; then
    command -v sudo >/dev/null || fail "ask an administrator to run: apt-get install ${missing[*]}"
    as_root=(sudo)
  fi
  echo "Installing Debian packages: ${missing[*]}"
  "${as_root[@]}" apt-get update -qq || echo "setup: going on with the package lists as they are"
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

install_python_packages() {
  local wanted=scripts/requirements/$1.txt installed=build/venv/$1.txt
  if [ ! -f "$wanted" ] || cmp -s "$wanted" "$installed"; then return; fi
  [ -x build/venv/bin/pip ] || "${PYTHON:-python3}" -m venv build/venv
  echo "Installing into build/venv: $(grep -v '^#' "$wanted" | xargs)"
  build/venv/bin/pip install --quiet --disable-pip-version-check --requirement "$wanted"
  cp "$wanted" "$installed"
}

for group in "$@"; do
  [ -n "$(packages_of "$group")" ] || fail "cmake/packages.txt has no group '$group'"
done
mapfile -t packages < <(for group in compiler tools noise "$@"; do packages_of "$group"; done | sort -u)
install_system_packages "${packages[@]}"
for group in "$@"; do install_python_packages "$group"; done
