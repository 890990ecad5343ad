#!/usr/bin/env bash
# Times np-leap-scaled to an ESS of 300 for the difference in survival at 12 months, in two releases, on the
# paper's nine scenarios.
# Usage: scripts/compare-releases.sh EARLIER_BINARY [BINARY [VECTOR_LEVEL]]
set -euo pipefail
earlier=$(realpath "$1")
later=$(realpath "${2:-target/release/npleap}")
level=${3:-avx2}
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
cd "$folder"
"$earlier" init . 2>/dev/null

# Takes a binary, the methods and any matching; prints the CPU-seconds of the fits.
fit() {
  cat >study.toml <<END
methods = [$2]
estimands = { names = ["survival-difference"], times = [12] }
precision.ess = 300
$3
scenario = { file = "scenarios/paper.toml", historical.candidates = 1000 }
END
  rm -rf run
  "$1" run study.toml --out run --replicates 50 --prepare-only >log 2>&1
  local TIMEFORMAT='%U %S'
  { time "$1" resume run --threads 1 --simd "$level" --no-report >log 2>&1; } 2>&1 | awk '{ print $1 + $2 }'
}

# A study that borrows also fits bnp, to tell how much it borrowed. So that is listed, and its time taken off.
for matching in 'matching.covariates = ["age", "male", "bmi", "weight", "height"]' ''; do
  for binary in "$earlier" "$later"; do
    echo "$(fit "$binary" '"bnp", "np-leap-scaled"' "$matching") $(fit "$binary" '"bnp"' '')"
  done | awk -v controls="${matching:+matched}" '
    { seconds[NR] = $1 - $2 }
    END { printf "With %s controls: %.1f s against %.1f, or %.2f\n", controls ? controls : "all", seconds[2], seconds[1], seconds[2] / seconds[1] }'
done
