#!/usr/bin/env bash
# Checks C++ with clang-format and clang-tidy: the named files and folders, or all of the project.
# Needs a configured build/ for its compile commands.
set -euo pipefail
cd "$(dirname "$0")/.."
[ $# -gt 0 ] || set -- .

# From version 22, clang-tidy skips system headers, which makes it several times quicker.
tidy=${CLANG_TIDY:-build/venv/bin/clang-tidy}

# Huge pages for the heap save it another tenth.
export GLIBC_TUNABLES=glibc.malloc.hugetlb=1:glibc.malloc.top_pad=268435456

sources() { git ls-files --cached --others --exclude-standard -- "${@:2}" | grep -E "$1"; }

# A file that is compiled in a batch (cmake/Targets.cmake) is checked in it, once for all of them.
translation_units() {
  local batches source
  mapfile -t batches < <(sed -n 's/.*"file": "\(.*\.cxx\)".*/\1/p' build/compile_commands.json)
  while read -r source; do
    grep -lF "/$source\"" /dev/null "${batches[@]}" || echo "$source"
  done | sort -u
}

sources '\.(cpp|hpp)$' "$@" | xargs -d '\n' clang-format --dry-run --Werror
sources '\.cpp$' "$@" | translation_units |
  xargs -d '\n' -n 1 -P "${JOBS:-$(nproc)}" "$tidy" -p build --quiet \
    --extra-arg=-Wno-unknown-warning-option --extra-arg=-w --extra-arg=-fno-caret-diagnostics
