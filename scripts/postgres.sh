#!/usr/bin/env bash
# Runs a private PostgreSQL cluster that listens on a Unix socket only, for its owner only.
set -euo pipefail

usage() {
  cat >&2 <<'TEXT'
Usage: postgres.sh COMMAND DIR

  start    create the cluster if need be, start it, and print its connection string
  stop     shut it down
  crash    stop it at once, so that the next start has to recover
  destroy  stop it and delete its data
TEXT
  exit 2
}

fail() {
  echo "postgres.sh: $*" >&2
  exit 1
}

# Where a cluster goes when root runs this script and the user postgres cannot reach DIR.
readonly annex=/var/lib/epochwatch-postgres

find_programs() {
  local initdb
  initdb=$(printf '%s\n' /usr/lib/postgresql/*/bin/initdb | sort -V | tail -n 1)
  [[ -x $initdb ]] || initdb=$(command -v initdb) || fail "PostgreSQL's server is not installed"
  dirname "$(realpath "$initdb")"
}

# PostgreSQL refuses to run as root. Closing descriptor 9 keeps the server from holding our lock.
as_owner() {
  if ((EUID == 0)); then
    setpriv --reuid=postgres --regid="$(id -g postgres)" --clear-groups -- "$@" 9>&-
  else
    "$@" 9>&-
  fi
}

create_cluster_folder() {
  if as_owner test -x "$dir"; then
    mkdir -m 700 "$dir/cluster"
  else
    install -d -m 755 "$annex"
    ln -sfn "$(mktemp -d "$annex/XXXXXXXXXX")" "$dir/cluster"
    echo "postgres.sh: the user postgres cannot reach $dir, so its data is in $(readlink "$dir/cluster")" >&2
  fi
  chown "$owner" "$dir/cluster/"
}

# Paths from here on are relative, because pg_ctl hands them to a shell. The socket lies elsewhere, because
# its path has to be short.
enter_cluster() {
  cd -P "$dir/cluster"
  socket_dir=/tmp/epochwatch-pg-$(printf '%s' "$owner:$PWD" | sha256sum | cut -c 1-16)
}

# Only the socket folder's mode keeps other users out, so a folder that someone else made is refused.
create_socket_folder() {
  [[ -e $socket_dir ]] || as_owner mkdir -m 700 "$socket_dir"
  [[ ! -L $socket_dir && $(stat -c %u:%a "$socket_dir") == "$owner:700" ]] ||
    fail "$socket_dir is not private to the cluster's owner"
}

# The number in a stale pid file may belong to another process by now.
is_running() {
  local pid
  pid=$(head -n 1 data/postmaster.pid 2>/dev/null) || return 1
  [[ $pid =~ ^[0-9]+$ ]] && grep -qsF -- "$socket_dir" "/proc/$pid/cmdline"
}

# Works in data.new and renames it last, so that an interrupted run leaves no half-made cluster.
initialise() {
  as_owner rm -rf data.new
  as_owner "$bin/initdb" --pgdata=data.new --username=postgres --encoding=UTF8 --no-locale \
    --auth-local=trust --auth-host=reject --no-sync >/dev/null
  as_owner "$bin/postgres" --single -D data.new -c log_checkpoints=off postgres \
    <<<'create database epochwatch' >/dev/null
  as_owner mv data.new data
}

start() {
  [[ -d $dir/cluster ]] || create_cluster_folder
  enter_cluster
  [[ -d data ]] || initialise
  if ! is_running; then
    create_socket_folder
    as_owner rm -f data/postmaster.pid "$socket_dir/.s.PGSQL.5432.lock"
    as_owner "$bin/pg_ctl" start --silent --wait --pgdata=data --log=log \
      --options="-h '' -p 5432 -k $socket_dir -c unix_socket_permissions=0700" >&2 ||
      fail "the server did not start: $(tail -n 5 log)"
  fi
  echo "host=$socket_dir port=5432 user=postgres dbname=epochwatch"
}

stop() {
  [[ -d $dir/cluster ]] || return 0
  enter_cluster
  if is_running; then
    as_owner "$bin/pg_ctl" stop --silent --wait --pgdata=data --mode="$1" >&2
  fi
  as_owner rmdir "$socket_dir" 2>/dev/null || true
}

destroy() {
  [[ -d $dir/cluster ]] || return 0
  stop immediate
  local cluster=$PWD
  cd /
  if [[ $cluster == "$annex"/* ]]; then
    rm -rf "$cluster"
  fi
  rm -rf "${dir:?}/cluster"
}

(($# == 2)) || usage
case $1 in
  start) mkdir -p -- "$2" ;;
  stop | crash | destroy) [[ -d $2 ]] || exit 0 ;;
  *) usage ;;
esac

unset "${!PG@}"
export LC_ALL=C
dir=$(realpath -- "$2")
bin=$(find_programs)
owner=$EUID
if ((EUID == 0)); then
  owner=$(id -u postgres) || fail "root needs the user postgres to run the server as"
fi
exec 9<"$dir"
flock 9

case $1 in
  start) start ;;
  stop) stop fast ;;
  crash) stop immediate ;;
  destroy) destroy ;;
esac
