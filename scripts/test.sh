#!/usr/bin/env bash
# Runs the tests that `make test` has built. pytest uses one core, so ctest runs beside it.
set -uo pipefail
cd "$(dirname "$0")/.." || exit

build/venv/bin/python -m pytest >build/pytest.log 2>&1 &
pytest=$!
trap 'kill "$pytest" 2>/dev/null' EXIT

status=0
ctest --preset default --parallel "${JOBS:-$(nproc)}" || status=1
# ctest shows nothing of a program that passes, not even why some of its tests were skipped.
grep -h 'needs the recordings' build/Testing/Temporary/LastTest.log | sort | uniq -c |
  sed -E 's/^ *([0-9]+) /Skipped \1 tests, each of which /'
echo "Waiting for pytest, whose output is in build/pytest.log"
wait "$pytest" || status=1
cat build/pytest.log
exit "$status"
