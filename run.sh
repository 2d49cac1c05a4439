#!/usr/bin/env bash
# Installs what is missing, builds, and runs epochwatch with a private PostgreSQL.
set -euo pipefail

root=$(dirname "$(realpath "${BASH_SOURCE[0]}")")
# Alice validates on six subnets. Bob is swapped for another key soon after the start.
readonly demo_hotkeys=(
  --watch Alice=5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY
  --watch Bob=5FHneW46xGXgs5mUiveU4sbTyGBzmstUspZC92UhjJM694ty
)
readonly no_usable_node=3

usage() {
  cat <<'TEXT'
Usage: run.sh [--demo] [FLAG]...

Follows Bittensor's mainnet, Finney, and serves http://127.0.0.1:9655/ until Ctrl-C.

  --demo      Follow a simulated node instead, with no network and a throwaway database
  --node URL  Follow this node instead
  --db URL    Use this database. Otherwise a private one is kept in data/, or in $EPOCHWATCH_DATA

All other flags, such as --watch NAME=HOTKEY or --from 30d --infer, go to
'epochwatch run': see docs/commands.md.
TEXT
}

demo=false
has_database=${EPOCHWATCH_DB:+true}
has_node=false
has_demo_history=false
flags=()
for argument in "$@"; do
  case $argument in
    -h | --help) usage && exit ;;
    --demo) demo=true && continue ;;
    --db | --db=*) has_database=true ;;
    --node | --node=* | --archive | --archive=*) has_node=true ;;
  esac
  flags+=("$argument")
done

if $demo; then
  if $has_node; then
    echo "run.sh: --demo brings its own node, so it takes neither --node nor --archive" >&2
    exit 2
  fi
  # Settings meant for the real chain must not receive the demo's blocks or messages.
  [[ " ${flags[*]} " == *" --db"[\ =]* ]] || has_database=
  unset EPOCHWATCH_DB EPOCHWATCH_ARCHIVE EPOCHWATCH_FROM EPOCHWATCH_WEBHOOK EPOCHWATCH_NOTIFY_NETUID
fi

groups=(build)
[[ $has_database ]] || groups+=(database)
"$root/scripts/install-packages.sh" "${groups[@]}"

build=(epochwatch)
if $demo; then build+=(devnet); fi
if [[ ! -f $root/build/CMakeCache.txt ]]; then
  echo "Building, which takes a few minutes the first time." >&2
  build+=(-DEPOCHWATCH_TESTS=OFF)
fi
"$root/scripts/build.sh" build "${build[@]}"

data=${EPOCHWATCH_DATA:-$root/data}
scratch=
children=()
owns_database=false

# shellcheck disable=SC2317  # the trap calls it
clean_up() {
  trap '' INT TERM HUP
  for child in "${children[@]}"; do
    kill "$child" 2>/dev/null || true
    wait "$child" 2>/dev/null || true
  done
  if [[ $scratch ]]; then
    "$root/scripts/postgres.sh" destroy "$scratch"
    rm -rf "$scratch"
  elif $owns_database && flock --nonblock 8; then  # unless another run.sh is still using it
    "$root/scripts/postgres.sh" stop "$data"
  fi
}
trap clean_up EXIT
trap 'exit 0' INT TERM HUP

if $demo; then
  scratch=$(mktemp -d)
  chmod 711 "$scratch"
  data=$scratch
  exec 7< <(exec "$root/build/epochwatch-devnet" --scenario demo)
  children=("$!")
  read -r -u 7 url _
  if [[ " ${flags[*]} " != *" --from"[\ =]* ]]; then
    [[ " ${flags[*]} " == *" --infer "* ]] || flags+=(--infer)
    flags+=(--from 1)
    has_demo_history=true
  fi
  flags=(--node "$url" "${demo_hotkeys[@]}" "${flags[@]}")
  echo "The simulated node is at $url" >&2
fi

if [[ ! $has_database ]]; then
  mkdir -p "$data"
  exec 8>"$data/users.lock"
  flock --shared 8
  owns_database=true
  EPOCHWATCH_DB=$("$root/scripts/postgres.sh" start "$data" 7<&- 8>&-)
  export EPOCHWATCH_DB
  echo "For SQL: psql '$EPOCHWATCH_DB'" >&2
  # Inferred history has none of the hotkeys' commits, so the epochs that the page shows are read in full.
  if $has_demo_history; then
    "$root/build/epochwatch" backfill --node "$url" "${demo_hotkeys[@]}" --from 25m 7<&- 8>&-
  fi
fi

EPOCHWATCH_CONNECT_TIMEOUT=${EPOCHWATCH_CONNECT_TIMEOUT:-5} "$root/build/epochwatch" run "${flags[@]}" 7<&- 8>&- &
children=("$!" "${children[@]}")
status=0
wait "$!" || status=$?

if ((status == no_usable_node)); then
  cat >&2 <<TEXT

There is no node to follow, for the reason above.
  To try epochwatch without a network:  $0 --demo
  To use another node:                  $0 --node URL
  A database holds one chain. For a second, set EPOCHWATCH_DATA to another folder.
TEXT
fi
exit "$status"
