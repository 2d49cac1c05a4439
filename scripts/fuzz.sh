#!/usr/bin/env bash
# Usage: fuzz.sh SECONDS [events|metadata|rpc_reply]...
# Runs each fuzzer for that long, after `sanitize.sh address build`. Findings land in build-address/fuzz/.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

seconds=${1:?give the seconds for each fuzzer}
shift
(($# > 0)) || set -- events metadata rpc_reply

corpus=build-address/fuzz
build-address/fuzz_seeds "$corpus"

# With the mainnet files, events are read under a real runtime's types, and metadata has V15 and V16 seeds.
if [[ -d ../shared/finney ]]; then
  export EPOCHWATCH_FUZZ_METADATA=../shared/finney/metadata/spec424-v16.scale
  install -m 644 ../shared/finney/events/spec424-*.bin "$corpus/events"
  install -m 644 ../shared/finney/metadata/spec{240-v15,424-v16}.scale "$corpus/metadata"
fi

for name in "$@"; do
  log=$corpus/$name.log
  "build-address/fuzz_$name" -max_total_time="$seconds" -timeout=10 -malloc_limit_mb=256 \
    -artifact_prefix="$corpus/$name-" "$corpus/$name" >"$log" 2>&1 || {
    tail -n 60 "$log"
    exit 1
  }
  echo "$name: $(tail -n 1 "$log")"
done
