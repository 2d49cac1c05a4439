"""Real Prometheus and Alertmanager on loopback, with the configuration of deploy/ at a test's pace."""

import json
import shutil
import urllib.error
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import yaml

from .network import direct_opener, free_port
from .process import ROOT, Child
from .waiting import TIMEOUT_SECONDS, wait_until

DEPLOY = ROOT / "deploy"


def read_yaml(path: Path) -> Any:
    return yaml.safe_load(path.read_text("utf-8"))


class _Server(Child):
    def __init__(self, program: str, port: int, config: object, folder: Path, flags: Sequence[str]) -> None:
        self.port = port
        self.url = f"http://127.0.0.1:{port}"
        file = folder / "config.yml"
        file.write_text(yaml.safe_dump(config))
        super().__init__([program, f"--config.file={file}", f"--web.listen-address=127.0.0.1:{port}", *flags])
        try:
            wait_until(self._is_ready, f"{program} to be ready")
        except AssertionError:
            self.close()
            raise

    def get(self, path: str, **parameters: object) -> str:
        url = f"{self.url}{path}?{urlencode(parameters)}"
        try:
            with direct_opener().open(url, timeout=TIMEOUT_SECONDS) as reply:
                return str(reply.read().decode())
        except urllib.error.HTTPError as error:
            with error:
                raise ConnectionError(f"{path} answered {error.code}: {error.read().decode()}") from None

    def _is_ready(self) -> bool:
        self.require_running()
        try:
            self.get("/-/ready")
        except OSError:
            return False
        return True


class Alertmanager(_Server):
    """Each receiver posts to `hook_url`/its name."""

    def __init__(self, folder: Path, hook_url: str) -> None:
        config = read_yaml(DEPLOY / "alertmanager/alertmanager.yml")
        config["route"].update(group_wait="200ms", group_interval="1s")
        for route in config["route"]["routes"]:
            if route["receiver"] == "watchdog":
                route.update(group_interval="1s", repeat_interval="800ms")
        for receiver in config["receivers"]:
            receiver["webhook_configs"] = [{"url": f"{hook_url}/{receiver['name']}"}]
        program = shutil.which("prometheus-alertmanager") or "alertmanager"  # Debian's name, and upstream's
        super().__init__(
            program, free_port(), config, folder, [f"--storage.path={folder}", "--cluster.listen-address="]
        )


class Prometheus(_Server):
    """Scrapes the loopback ports of each job, and evaluates the shipped rules as they are."""

    def __init__(
        self, folder: Path, jobs: Mapping[str, Sequence[int]], alertmanager: Alertmanager | None = None
    ) -> None:
        port = free_port()
        config = read_yaml(DEPLOY / "prometheus/prometheus.yml")
        config["global"].update(scrape_interval="500ms", evaluation_interval="500ms")
        labels = config["global"]["external_labels"]
        labels["epochwatch_docs"] = labels["epochwatch_docs"].replace("localhost:9090", f"127.0.0.1:{port}")
        config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
        config["alerting"]["alertmanagers"] = [_targets([alertmanager.port])] if alertmanager else []
        config["scrape_configs"] = [{"job_name": job, **_targets(ports)} for job, ports in jobs.items()]
        flags = [f"--storage.tsdb.path={folder / 'data'}", f"--web.user-assets={ROOT / 'docs'}"]
        super().__init__("prometheus", port, config, folder, flags)

    def api(self, path: str, **parameters: object) -> Any:
        return json.loads(self.get(f"/api/v1/{path}", **parameters))["data"]

    def query(self, expression: str) -> list[tuple[dict[str, str], float]]:
        return [
            (series["metric"], float(series["value"][1])) for series in self.api("query", query=expression)["result"]
        ]

    def wait_for(self, expression: str) -> None:
        wait_until(lambda: self.query(expression), expression)

    def rule_errors(self) -> list[str]:
        """Every evaluation that has failed so far."""
        return [line for line in self.stderr.splitlines() if "Evaluating rule failed" in line]


def _targets(ports: Sequence[int]) -> dict[str, Any]:
    return {"static_configs": [{"targets": [f"127.0.0.1:{port}" for port in ports]}]}
