"""What can be checked of the unit, the image and the compose stack without systemd running or a container engine."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import yaml
from support import BUILD, ROOT, Database, Postgres, TestCase
from support.process import clean_environment
from support.prometheus import DEPLOY, read_yaml

UNIT = DEPLOY / "systemd/epochwatch.service"
COMPOSE = DEPLOY / "compose/compose.yaml"
SERVICES: dict[str, Any] = read_yaml(COMPOSE)["services"]


def run(*command: str | Path, env: dict[str, str] | None = None) -> subprocess.CompletedProcess[str]:
    environment = {**clean_environment(), **(env or {})}
    return subprocess.run(command, capture_output=True, text=True, env=environment, timeout=60)


def settings_in(path: Path) -> dict[str, str]:
    return dict(word.split("=", 1) for word in shlex.split(path.read_text(), comments=True))


def socket_folder(cluster: Postgres) -> str:
    return dict(word.split("=", 1) for word in cluster.conninfo.split())["host"]


EXAMPLE = settings_in(DEPLOY / "compose/.env.example")
PASSWORDS = {name: f"secret-{index}" for index, name in enumerate(EXAMPLE) if name.endswith("_PASSWORD")}


class SystemdTest(TestCase):
    def test_the_unit_is_valid(self) -> None:
        unit = self.folder() / UNIT.name
        unit.write_text(UNIT.read_text().replace("/usr/bin/epochwatch", str(BUILD / "epochwatch")))
        done = run("systemd-analyze", "verify", unit)
        # A misspelt key is only a warning.
        self.assertEqual((done.returncode, [line for line in done.stderr.splitlines() if UNIT.name in line]), (0, []))

    def test_the_unit_is_hardened(self) -> None:
        done = run("systemd-analyze", "security", "--offline=true", "--threshold=13", UNIT)  # 1.3 of 10
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)

    def test_the_environment_file_runs_a_monitor(self) -> None:
        settings = settings_in(DEPLOY / "systemd/epochwatch.env")
        usage = run(BUILD / "epochwatch", "run", "--help").stdout
        for name in settings.keys() | SERVICES["epochwatch"]["environment"].keys() - {"PGPASSWORD"}:
            self.assertRegex(usage, rf"Env:{name}\b")
        devnet, cluster = self.devnet(), self.closing(Postgres())
        Database(cluster.conninfo).execute(
            "create role epochwatch login; alter database epochwatch owner to epochwatch"
        )
        monitor = self.monitor(env=settings | {"EPOCHWATCH_NODE": devnet.url, "PGHOST": socket_folder(cluster)})
        monitor.wait_indexed(devnet.head)
        self.assertEqual(monitor.terminate(), 0)


class OldSystemTest(TestCase):
    """The package tools are stand-ins that report chosen versions and install nothing."""

    def install(self, *groups: str, curl: str, postgres: str, installed: bool) -> subprocess.CompletedProcess[str]:
        tools = self.folder()
        self.apt_log = tools / "apt.log"
        self.apt_log.touch()
        servers = f"echo installed postgresql-{postgres}" if installed else "false"
        for name, script in {
            "dpkg-query": f'case "$*" in *postgresql-*) {servers};; *) echo {"installed" * installed};; esac',
            "pkg-config": f"echo {curl}" if installed else "false",
            "apt-cache": f'case "$*" in *curl*) v={curl}-1;; *) v={postgres}+238;; esac; echo "  Candidate: $v"',
            "apt-get": f'echo "$*" >>{self.apt_log}',
            "systemctl": "true",
            "sudo": 'exec "$@"',
        }.items():
            (tools / name).write_text(f"#!/bin/sh\n{script}\n")
            (tools / name).chmod(0o755)
        return run(ROOT / "scripts/install-packages.sh", *groups, env={"PATH": f"{tools}:/usr/bin:/bin"})

    def test_what_is_too_old_is_named_before_anything_is_installed(self) -> None:
        for installed in True, False:
            with self.subTest(installed=installed):
                done = self.install("build", "database", curl="7.81.0", postgres="14", installed=installed)
                self.assertEqual(done.returncode, 1)
                self.assertIn("libcurl 7.87 or later, and this system has 7.81.0", done.stderr)
                self.assertIn("PostgreSQL 15 or later, and this system has 14", done.stderr)
                self.assertNotIn("install", self.apt_log.read_text())

    def test_only_what_is_needed_has_to_be_new_enough(self) -> None:
        for groups, postgres in (["build"], "14"), (["build", "database"], "15"):
            done = self.install(*groups, curl="8.5.0", postgres=postgres, installed=False)
            self.assertEqual(done.returncode, 0, done.stderr)
            self.assertIn("libpq-dev", self.apt_log.read_text())


class ImageTest(TestCase):
    def test_it_runs_as_a_numbered_user_that_is_not_root(self) -> None:
        last_stage = (DEPLOY / "Dockerfile").read_text().rpartition("\nFROM ")[2]
        self.assertRegex(re.findall(r"^USER (.+)$", last_stage, re.MULTILINE)[-1], r"^[1-9]\d*:[1-9]\d*$")

    def test_what_it_copies_exists_and_passwords_stay_out(self) -> None:
        sources = re.findall(r"^COPY (?!--from)(\S+)", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE)
        self.assertTrue(sources)
        self.assertEqual([source for source in sources if not (ROOT / source).exists()], [])
        self.assertIn("**/.env", (ROOT / ".dockerignore").read_text().splitlines())


class ComposeTest(TestCase):
    def config(self, settings: dict[str, str]) -> subprocess.CompletedProcess[str]:
        env_file = self.folder() / "env"
        env_file.write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
        compose = ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]
        return run(*compose, "--file", COMPOSE, "--env-file", env_file, "config")

    def test_compose_accepts_it_once_every_password_is_set(self) -> None:
        done = self.config(EXAMPLE | PASSWORDS)
        self.assertEqual(done.returncode, 0, done.stderr)
        services = yaml.safe_load(done.stdout)["services"]
        self.assertCountEqual(services, ["epochwatch", "postgres", "prometheus", "alertmanager", "grafana"])
        given = [
            value
            for each in services.values()
            for name, value in each.get("environment", {}).items()
            if "PASSWORD" in name
        ]
        self.assertEqual(set(given), set(PASSWORDS.values()))
        for name in PASSWORDS:
            with self.subTest(name):
                done = self.config(EXAMPLE | PASSWORDS | {name: EXAMPLE[name]})
                self.assertNotEqual(done.returncode, 0)
                self.assertIn("set it in .env", done.stderr)

    def test_every_setting_of_run_reaches_the_container(self) -> None:
        names = set(re.findall(r"Env:(\w+)", run(BUILD / "epochwatch", "run", "--help").stdout))
        settings = {name: f"my-{name}" for name in names - {"EPOCHWATCH_DB", "EPOCHWATCH_LISTEN"}}
        self.assertIn("EPOCHWATCH_INFER", settings)
        given = yaml.safe_load(self.config(PASSWORDS | settings).stdout)["services"]["epochwatch"]["environment"]
        self.assertEqual({name: given.get(name) for name in settings}, settings)

    def test_the_example_lists_every_variable(self) -> None:
        self.assertEqual(set(re.findall(r"\$\{(\w+)", COMPOSE.read_text())), set(EXAMPLE))

    def test_ports_are_published_on_loopback_and_postgres_has_none(self) -> None:
        published = {
            name: [port.split(":")[0] for port in each["ports"]] for name, each in SERVICES.items() if "ports" in each
        }
        self.assertEqual(published, {name: ["127.0.0.1"] for name in SERVICES.keys() - {"postgres"}})

    def on_host(self, service: str, path: str) -> Path:
        """The file or folder that a container sees at `path`."""
        for source, target, *_ in (volume.split(":") for volume in SERVICES[service]["volumes"]):
            if source.startswith(".") and Path(path).is_relative_to(target):
                return Path(COMPOSE.parent, source, Path(path).relative_to(target)).resolve(strict=True)
        self.fail(f"{service} mounts nothing at {path}")

    def flag(self, service: str, name: str) -> str:
        return str(dict(flag.split("=", 1) for flag in SERVICES[service]["command"])[name])

    def test_prometheus_and_alertmanager_get_valid_files_and_find_their_peers(self) -> None:
        prometheus, alertmanager = (
            self.on_host(each, self.flag(each, "--config.file")) for each in ("prometheus", "alertmanager")
        )
        for done in (run("promtool", "check", "config", prometheus), run("amtool", "check-config", alertmanager)):
            self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        self.assertTrue(
            self.on_host("prometheus", self.flag("prometheus", "--web.user-assets") + "/alerts.md").is_file()
        )

        addresses = re.findall(r'targets: \["(.+)"\]', prometheus.read_text())
        addresses.append(urlsplit(SERVICES["grafana"]["environment"]["PROMETHEUS_URL"]).netloc)
        listening = [
            f"{name}:{SERVICES[name]['ports'][0].split(':')[2]}"
            for name in ("alertmanager", "epochwatch", "prometheus")
        ]
        self.assertEqual(addresses, listening)

    def test_grafana_gets_its_dashboards_and_what_its_data_sources_ask_for(self) -> None:
        environment = SERVICES["grafana"]["environment"]
        sources = self.on_host("grafana", "/etc/grafana/provisioning/datasources/epochwatch.yml")
        self.assertEqual(
            set(re.findall(r"\$(\w+)", sources.read_text())), {each for each in environment if each[:3] != "GF_"}
        )
        (provider,) = read_yaml(self.on_host("grafana", "/etc/grafana/provisioning/dashboards/epochwatch.yml"))[
            "providers"
        ]
        dashboards = list(self.on_host("grafana", provider["options"]["path"]).glob("*.json"))
        self.assertIn(self.on_host("grafana", environment["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]), dashboards)

    def test_the_roles_let_epochwatch_write_and_grafana_only_read(self) -> None:
        admin = Database(f"{self.postgres.conninfo} dbname=postgres")
        admin.execute("drop database epochwatch")  # as in a new container
        roles = self.on_host("postgres", "/docker-entrypoint-initdb.d/roles.sql")
        passwords = {name: f"it's {value}" for name, value in PASSWORDS.items()}
        done = run("psql", "-X", "--set=ON_ERROR_STOP=1", "--dbname", admin.conninfo, "--file", roles, env=passwords)
        self.assertEqual(done.returncode, 0, done.stderr)
        logins = admin.rows("select rolname, rolsuper from pg_authid where rolpassword is not null order by 1")
        self.assertEqual(
            logins, [{"rolname": "epochwatch", "rolsuper": False}, {"rolname": "grafana", "rolsuper": False}]
        )

        host = socket_folder(self.postgres)
        writer = SERVICES["epochwatch"]["environment"]["EPOCHWATCH_DB"].replace("host=postgres", f"host={host}")
        self.epochwatch("backfill", "--node", self.devnet().url, "--db", writer, "--from", 1, "--to", 10)
        grafana = Database(f"{writer} user=grafana")
        self.assertEqual(grafana.value("select count(*) from epochwatch.blocks"), 10)
        with self.assertRaisesRegex(AssertionError, "permission denied"):
            grafana.execute("delete from epochwatch.blocks")
