#!/usr/bin/env bash
# Usage: build.sh FOLDER [-DOPTION=VALUE]... [TARGET]...
# Configures and builds in a folder of the checkout.
set -euo pipefail

root=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")
folder=$root/$1
shift

options=()
targets=()
for argument in "$@"; do
  if [[ $argument == -D* ]]; then options+=("$argument"); else targets+=(--target "$argument"); fi
done
[[ -f $folder/CMakeCache.txt ]] || options+=(-G Ninja)

# Lets checkouts in different places share the cache.
export CCACHE_BASEDIR=$root CCACHE_NOHASHDIR=1

# One job for each core, but at most one for each GB of memory, which a compiler can use up.
jobs=$(awk -v cores="$(nproc)" '/^MemTotal/ { fit = int($2 / 1e6); print (fit < 1 ? 1 : fit < cores ? fit : cores) }' /proc/meminfo)

cmake -S "$root" -B "$folder" "${options[@]}" >/dev/null
cmake --build "$folder" --parallel "$jobs" "${targets[@]}" >&2
