import json
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from .process import ROOT, clean_environment

# Debian's psql on the PATH is a Perl wrapper, which takes longer to start than most queries take to run.
_PSQL = str(max(Path("/usr/lib/postgresql").glob("*/bin/psql"), default="psql"))


def _output_of(command: list[str], stdin: str = "") -> str:
    environment = {**clean_environment(), "PGCLIENTENCODING": "UTF8", "PGTZ": "UTC"}
    done = subprocess.run(command, input=stdin, capture_output=True, encoding="utf-8", env=environment, timeout=120)
    if done.returncode != 0:
        raise AssertionError(f"{command[0]} failed: {done.stderr}{stdin}")
    return done.stdout


class Database:
    def __init__(self, conninfo: str) -> None:
        self.conninfo = conninfo

    def execute(self, sql: str) -> str:
        """Returns what psql prints."""
        return _output_of([_PSQL, "-XqAt", "--set=ON_ERROR_STOP=1", "--dbname", self.conninfo], sql)

    def dump_schema(self) -> str:
        """Without pg_dump's own comments, settings and random keys."""
        dump = _output_of(["pg_dump", "--schema-only", "--no-owner", "--no-privileges", "--dbname", self.conninfo])
        statements = re.sub(r"^(--|SET |SELECT pg_catalog|\\(un)?restrict ).*\n", "", dump, flags=re.MULTILINE)
        return re.sub(r"\n+(?=COMMENT ON)", "\n", re.sub(r"\n{3,}", "\n\n", statements)).strip() + "\n"

    def rows(self, sql: str) -> list[dict[str, Any]]:
        query = f"select coalesce(json_agg(each_row), '[]') from ({sql.strip().rstrip(';')}) as each_row"
        return list(json.loads(self.execute(query)))

    def value(self, sql: str) -> Any:
        """The only column of the only row."""
        (row,) = self.rows(sql)
        (value,) = row.values()
        return value


class Postgres:
    """A running cluster that is thrown away on `close`."""

    def __init__(self) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="epochwatch-cluster-"))
        self._folder.chmod(0o711)  # under root, the server runs as another user
        self._databases = 0
        self.conninfo = self._script("start")
        self._running = True
        # Only a crash of the machine needs it, and on a busy disk it takes most of a test's time.
        Database(self.conninfo).execute("alter system set fsync = off; select pg_reload_conf()")

    def new_database(self) -> Database:
        self._databases += 1
        name = f"test_{self._databases}"
        # Without fsync, copying the template's files is faster than logging its pages.
        Database(self.conninfo).execute(f"create database {name} strategy file_copy")
        return Database(self.conninfo.replace("dbname=epochwatch", f"dbname={name}"))

    def start(self) -> None:
        if not self._running:  # every test asks, and the script starts a dozen processes to find out
            self._script("start")
            self._running = True

    def stop(self) -> None:
        self._running = False
        self._script("stop")

    def crash(self) -> None:
        self._running = False
        self._script("crash")

    def close(self) -> None:
        self._script("destroy")
        shutil.rmtree(self._folder)

    def _script(self, command: str) -> str:
        return _output_of([str(ROOT / "scripts/postgres.sh"), command, str(self._folder)]).strip()
