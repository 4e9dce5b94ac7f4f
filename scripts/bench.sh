#!/usr/bin/env bash
# bench.sh [JOB...]: prints the figures of docs/benchmarks.md. `make bench` builds what it needs.
set -euo pipefail
cd "$(dirname "$0")/.."
export PATH="$PWD/build/venv/bin:$PATH"
[ $# -gt 0 ] || set -- bench/*/

echo "Hardware: $(sed -n 's/^model name\s*: //p' /proc/cpuinfo | head -n 1), $(nproc) cores"
status=0
for job in "$@"; do
  script=bench/$(basename "$job")/run.py
  printf '\n# %s\n\n' "$script"
  # A peer that comes as a Debian package needs the system's Python, which the first line names.
  read -ra interpreter <<<"$(sed -n '1s/^#!//p' "$script")"
  "${interpreter[@]:-python3}" "$script" || status=1
done
exit "$status"
