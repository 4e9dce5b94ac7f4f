#!/usr/bin/env bash
# Checks C++ with clang-format and clang-tidy: the named files and folders, or all of the project.
# Needs a configured build/ for its compile commands.
set -euo pipefail
cd "$(dirname "$0")/.."
[ $# -gt 0 ] || set -- .

# From version 22, clang-tidy skips system headers, which makes it several times quicker.
tidy=${CLANG_TIDY:-build/venv/bin/clang-tidy}

sources() { git ls-files -z --cached --others --exclude-standard -- "$@" | grep -zE "$pattern"; }

pattern='\.(cpp|hpp)$'
sources "$@" | xargs -0 clang-format --dry-run --Werror
pattern='\.cpp$'
sources "$@" | xargs -0 -n 1 -P "${JOBS:-$(nproc)}" "$tidy" -p build --quiet \
  --extra-arg=-Wno-unknown-warning-option --extra-arg=-w --extra-arg=-fno-caret-diagnostics
