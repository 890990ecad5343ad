#!/usr/bin/env bash
# Prints how a study's time and memory change with threads and with replicates. Needs GNU time.
# Usage, from the repository's root: scripts/scaling.sh [NPLEAP]
set -euo pipefail
npleap=${1:-target/release/npleap}
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

# Prints the seconds and the peak KiB of a run with these threads and replicates.
measure() {
  local run=$scratch/$1-$2
  "$npleap" run configs/quick.toml --out "$run" --prepare-only 2>/dev/null
  command time -f '%e %M' -o "$run.time" \
    "$npleap" resume "$run" --threads "$1" --replicates "$2" --no-report 2>/dev/null
  cat "$run.time"
}

echo "$(measure 1 20) $(measure 1 200) $(measure 2 200)" | awk '{
  printf "Two threads over one: %.2f times the speed\n", $3 / $5
  printf "200 replicates over 20: %.1f times the time, and %.0f MiB against %.0f\n", $3 / $1, $4 / 1024, $2 / 1024
}'
