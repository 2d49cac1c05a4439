import subprocess
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Certificate:
    cert: Path
    key: Path


class Authority:
    """A self-signed CA in `folder`. OpenSSL trusts it where SSL_CERT_FILE names `cert`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._issued = 0
        self._own = self._create("authority", "basicConstraints=critical,CA:TRUE", [])
        self.cert = self._own.cert

    def issue(self, names: str = "IP:127.0.0.1,DNS:localhost") -> Certificate:
        """A server's certificate. `names` is in the syntax of subjectAltName."""
        self._issued += 1
        signing = ["-CA", str(self._own.cert), "-CAkey", str(self._own.key)]
        leaf = ["-addext", "basicConstraints=CA:FALSE"]
        return self._create(f"server-{self._issued}", f"subjectAltName={names}", signing + leaf)

    def _create(self, name: str, extension: str, options: list[str]) -> Certificate:
        made = Certificate(self._folder / f"{name}.pem", self._folder / f"{name}.key")
        command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2".split()
        command += ["-subj", f"/CN={name}", "-addext", extension, "-out", str(made.cert), "-keyout", str(made.key)]
        subprocess.run(command + options, check=True, capture_output=True)
        return made
