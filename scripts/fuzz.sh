#!/usr/bin/env bash
# fuzz.sh [SECONDS] [READER...]: runs each reader's fuzzer for so long (default 60, all readers).
# Build them first: cmake --preset sanitize && cmake --build --preset sanitize
set -euo pipefail
cd "$(dirname "$0")/../build-sanitize"
seconds=${1:-60}
readers=("${@:2}")
programs=tests/recording/fuzz

"$programs/write_fuzz_seeds" corpus
[ ${#readers[@]} -gt 0 ] || mapfile -t readers < <(ls corpus)
status=0
for reader in "${readers[@]}"; do
  if "$programs/fuzz_$reader" "corpus/$reader" -max_total_time="$seconds" -max_len=8192 -timeout=20 \
    -entropic=0 -dict="../$programs/words.dict" -malloc_limit_mb=256 \
    -artifact_prefix="finding-$reader-" 2>"fuzz-$reader.log"; then
    echo "$reader: $(tail -n 1 "fuzz-$reader.log")"
  else
    echo "$reader: a finding; see $PWD/fuzz-$reader.log"
    status=1
  fi
done
exit "$status"
