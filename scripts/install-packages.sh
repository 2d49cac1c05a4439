#!/usr/bin/env bash
# Installs the Debian packages that are missing from the named groups, and says which.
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

(($# > 0)) || fail "name one or more of: ${!groups[*]}"
if ! command -v dpkg-query >/dev/null; then
  echo "This is no Debian system, so nothing is installed. $0 lists what is needed." >&2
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
((${#missing[@]} > 0)) || exit 0

echo "Installing: ${missing[*]}" >&2
((EUID == 0)) || command -v sudo >/dev/null || fail "that takes root or sudo"
as_root apt-get update -qq >&2
as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null

for package in "${missing[@]}"; do
  if [[ $services == *" $package "* && -d /run/systemd/system ]]; then
    echo "Turning off the system service that $package brought, as it is not needed." >&2
    as_root systemctl disable --now --quiet "$package" || true
  fi
done
