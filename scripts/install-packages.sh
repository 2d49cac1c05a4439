#!/usr/bin/env bash
# Installs the Debian packages that are missing from the named groups, and says which.
# It refuses a system whose libcurl or PostgreSQL is too old.
set -euo pipefail

declare -A groups=(
  [build]="ca-certificates ccache cmake dpkg-dev file g++ ninja-build pkg-config
    libasio-dev libcli11-dev libcpp-httplib-dev libcurl4-openssl-dev libfmt-dev libpq-dev libpqxx-dev
    libsimdjson-dev libsodium-dev libspdlog-dev libssl-dev libwebsocketpp-dev libxxhash-dev
    nlohmann-json3-dev prometheus-cpp-dev zlib1g-dev"
  [database]="postgresql"
  [test]="libbenchmark-dev libgmock-dev libgtest-dev librapidcheck-dev python3 python3-yaml openssl git
    chromium chromium-driver fonts-dejavu-core docker-compose pgbouncer prometheus prometheus-alertmanager systemd"
  [bench]="python3-websocket time"
  [lint]="clang-19 clang-format-19 clang-tidy-19 libclang-rt-19-dev llvm-19 mypy python3-typeshed
    node-typescript nodejs shellcheck"
)

# Debian starts these as services, some on every interface. We run private copies instead.
readonly services=" pgbouncer postgresql prometheus prometheus-alertmanager "

fail() {
  echo "install-packages.sh: $*" >&2
  exit 1
}

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

offered_version() {
  LC_ALL=C apt-cache policy "$1" 2>/dev/null | sed -n 's/^ *Candidate: \([0-9]*:\)\?\([0-9][0-9.]*\).*/\2/p'
}

# These two print the version that is installed, or else the one that would be, or else nothing.
curl_version() {
  pkg-config --modversion libcurl 2>/dev/null || offered_version libcurl4-openssl-dev
}

postgres_version() {
  dpkg-query --show --showformat='${db:Status-Status} ${Package}\n' 'postgresql-[0-9]*' 2>/dev/null |
    sed -n 's/^installed postgresql-\([0-9.]*\)$/\1/p' | sort -V | tail -n 1 | grep . ||
    offered_version postgresql | grep . ||
    initdb --version 2>/dev/null | sed -n 's/^initdb (PostgreSQL) \([0-9.]*\).*/\1/p'
}

# Usage: is_new_enough NAME OLDEST FOUND
is_new_enough() {
  if [[ -z $3 ]] || printf '%s\n' "$2" "$3" | sort -V --check=quiet; then return; fi
  echo "epochwatch needs $1 $2 or later, and this system has $3." >&2
  return 1
}

require_new_enough() {
  local fit=true
  [[ " $* " != *" build "* ]] || is_new_enough libcurl 7.87 "$(curl_version)" || fit=false
  [[ " $* " != *" database "* ]] || is_new_enough PostgreSQL 15 "$(postgres_version)" || fit=false
  $fit || fail "use Debian 12, Ubuntu 24.04 or later, or the containers in docs/deployment.md"
}

(($# > 0)) || fail "name one or more of: ${!groups[*]}"
if ! command -v dpkg-query >/dev/null; then
  echo "This is no Debian system, so nothing is installed. $0 lists what is needed." >&2
  require_new_enough "$@"
  exit 0
fi

missing=()
for group in "$@"; do
  [[ -v groups[$group] ]] || fail "there is no group $group"
  for package in ${groups[$group]}; do
    status=$(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null || true)
    [[ $status == installed* ]] || missing+=("$package")
  done
done
if ((${#missing[@]} > 0)); then
  ((EUID == 0)) || command -v sudo >/dev/null || fail "installing ${missing[*]} takes root or sudo"
  as_root apt-get update -qq >&2
fi
require_new_enough "$@"
((${#missing[@]} > 0)) || exit 0

echo "Installing: ${missing[*]}" >&2
as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null

for package in "${missing[@]}"; do
  if [[ $services == *" $package "* && -d /run/systemd/system ]]; then
    echo "Turning off the system service that $package brought, as it is not needed." >&2
    as_root systemctl disable --now --quiet "$package" || true
  fi
done
