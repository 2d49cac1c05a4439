import os
import shutil
from pathlib import Path

from .network import free_port
from .postgres import Database
from .process import Child


class PgBouncer(Child):
    """A pooler on loopback, in front of one database. Its only user's password is in `conninfo`."""

    def __init__(self, folder: Path, db: Database, **settings: object) -> None:
        port = free_port()
        self.conninfo = f"host=127.0.0.1 port={port} dbname=pooled user=postgres password=secret"
        settings = {
            "listen_addr": "127.0.0.1",
            "listen_port": port,
            "unix_socket_dir": "",
            "auth_type": "md5",
            "auth_file": folder / "users",
            "server_login_retry": 0.2,
            **settings,
        }
        lines = ["[databases]", f"pooled = {db.conninfo}", "[pgbouncer]"]
        lines += [f"{name} = {value}" for name, value in settings.items()]
        (folder / "pgbouncer.ini").write_text("\n".join(lines) + "\n")
        (folder / "users").write_text('"postgres" "secret"\n')
        as_owner = []
        if os.geteuid() == 0:  # it refuses to run as root, as the server does
            as_owner = ["--user", "postgres"]
            for path in folder, *folder.iterdir():
                shutil.chown(path, "postgres")
        program = shutil.which("pgbouncer") or "/usr/sbin/pgbouncer"
        super().__init__([program, *as_owner, folder / "pgbouncer.ini"])
        self.wait_for_log("process up")

    def close(self) -> None:
        self.kill()  # on SIGTERM, newer versions wait for their clients
        super().close()
