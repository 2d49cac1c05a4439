"""The command line and the environment."""

import itertools
import re
import unittest

from support import ALICE, BOB, ROOT, TestCase, free_port, wait_until

COMMANDS = ("check", "run", "backfill", "forecast", "cooldowns", "wait")
SECRET = "hunter2"


class FlagsCase(TestCase):
    def setUp(self) -> None:
        self.no_node = f"127.0.0.1:{free_port()}"
        self.no_database = f"host={self.folder()}"

    def misuse(self, command: str, *args: object, env: dict[str, str] | None = None) -> str:
        done = self.epochwatch(command, "--node", f"ws://{self.no_node}", *args, status=2, env=env)
        self.assertEqual(done.stdout, "")
        return done.stderr

    def help(self, command: str) -> str:
        return self.epochwatch(command, "--node", f"ws://{self.no_node}", "--help").stdout


class HelpTest(FlagsCase):
    def test_version(self) -> None:
        schema = len(list((ROOT / "schema/migrations").glob("*.sql")))
        self.assertRegex(self.epochwatch("--version").stdout, rf"\Aepochwatch [\d.]+ \(schema version {schema}\)\n\Z")

    def test_help_lists_the_commands(self) -> None:
        text = self.epochwatch("--help").stdout
        self.assertEqual(tuple(re.findall(r"(?m)^  ([a-z]+) ", text)), COMMANDS)
        self.assertEqual(self.epochwatch(status=2).stderr, text)

    def test_every_flag_has_a_variable_and_is_in_the_reference(self) -> None:
        flags = set()
        for command in COMMANDS:
            for flag, rest in re.findall(r"(?m)^  --([a-z-]+)(.*)", self.help(command)):
                self.assertIn(f"EPOCHWATCH_{flag.upper().replace('-', '_')})", rest)
                flags.add(flag)
        reference = (ROOT / "docs/commands.md").read_text("utf-8")
        self.assertEqual(set(re.findall(r"(?m)^\| `--([a-z-]+)", reference)), flags)


class WrongUsageTest(FlagsCase):
    def test_a_mistake_is_named(self) -> None:
        """tests/cli/usage_test.cpp has all of them."""
        self.assertIn("unknown flag --jsno", self.misuse("forecast", "--jsno"))

    def test_an_unreachable_node_is_not_wrong_usage(self) -> None:
        done = self.epochwatch("forecast", "--node", f"ws://{self.no_node}", "--connect-timeout", 0, status=3)
        self.assertRegex(done.stderr, f"ws://{self.no_node}: .*Connection refused")


class EnvironmentTest(FlagsCase):
    def test_variables_stand_in_for_flags(self) -> None:
        env = {
            "EPOCHWATCH_NODE": f"ws://{self.no_node},{self.devnet().url}",
            "EPOCHWATCH_NETUID": "2,3",
            "EPOCHWATCH_EPOCHS": "2",
            "EPOCHWATCH_JSON": "true",
            "EPOCHWATCH_AT": "",
        }
        subnets = self.epochwatch("forecast", env=env).json()["subnets"]
        self.assertEqual([(subnet["netuid"], len(subnet["epochs"])) for subnet in subnets], [(2, 2), (3, 2)])

    def test_a_flag_wins_over_its_variable(self) -> None:
        devnet, db = self.devnet(), self.database()
        env = {
            "EPOCHWATCH_NODE": f"ws://{self.no_node}",
            "EPOCHWATCH_DB": self.no_database,
            "EPOCHWATCH_RULES": "draft",
        }
        flags = ("--node", devnet.url, "--db", db.conninfo, "--rules", "auto")
        self.assertEqual(self.epochwatch("forecast", *flags, "--json", env=env).json()["rules"], "Null first")
        self.epochwatch("wait", *flags, "--netuid", 1, "--for", "open", env=env)
        self.epochwatch("backfill", *flags, "--from", 1, env=env)
        monitor = self.monitor(*flags, env={**env, "EPOCHWATCH_WATCH": f"{ALICE} {BOB}"})
        self.assertEqual(len(monitor.wait_indexed(10).series("subtensor_validator_subnets")), 2)

    def test_another_commands_variables_are_left_alone(self) -> None:
        env = {"EPOCHWATCH_WATCH": "mistyped", "EPOCHWATCH_FOR": "ever", "EPOCHWATCH_DB": "a=b"}
        self.assertIn("NETUID", self.epochwatch("forecast", "--node", self.devnet().url, env=env).stdout)

    def test_a_bad_variable_is_wrong_usage(self) -> None:
        env = {"EPOCHWATCH_EPOCHS": "many"}
        self.assertIn("from 1 to 100 (set by EPOCHWATCH_EPOCHS)\n", self.misuse("forecast", env=env))
        self.assertIn("from 1 to 100\n", self.misuse("forecast", "--epochs", 0, env=env))
        self.assertIn("true or false", self.misuse("forecast", env={"EPOCHWATCH_JSON": "maybe"}))

    def test_a_misspelt_variable_gets_a_warning_without_its_value(self) -> None:
        env = {"EPOCHWATCH_NODES": SECRET, "EPOCHWATCH_DATA": "a", "EPOCHWATCH_TEST_SEEDS": "1", "EPOCHWATCH_TO": "1"}
        warning = "the variable EPOCHWATCH_NODES is ignored, as no command knows it. Did you mean EPOCHWATCH_NODE?"
        for log in (
            self.epochwatch("forecast", "--node", self.devnet().url, env=env).stderr,
            self.misuse("run", env=env),
        ):
            self.assertEqual(re.findall("the variable .*", log), [warning])
            self.assertNotIn(SECRET, log)

    def test_line_ends_and_quotes_from_a_file_do_no_harm(self) -> None:
        devnet, db, receiver = self.devnet(), self.database(), self.receiver()
        for shape in ("{}\r", '"{}"', "'{}'\r"):
            with self.subTest(shape):
                values = {"NETUID": "2,3", "AT": "5", "JSON": "true", "TRIGGER": "false", "EPOCHS": "", "RULES": "auto"}
                env = {f"EPOCHWATCH_{name}": shape.format(value) for name, value in values.items()}
                result = self.epochwatch("forecast", "--node", devnet.url, env=env).json()
                self.assertEqual((result["block"], [subnet["netuid"] for subnet in result["subnets"]]), (5, [2, 3]))
        self.epochwatch("forecast", "--node", devnet.url, "--json\r").json()
        self.epochwatch("forecast", "--node", devnet.url, "--json", "\r").json()

        values = {"DB": db.conninfo, "WATCH": f"my key={ALICE} {BOB}", "WEBHOOK": receiver.url}
        env = {f"EPOCHWATCH_{name}": f'"{value}"\r' for name, value in values.items()}
        monitor = self.monitor("--node", devnet.url, env=env)
        self.assertEqual(len(monitor.wait_indexed(10).series("subtensor_validator_subnets")), 2)
        devnet.call("trigger", netuid=1)
        devnet.advance(3)
        wait_until(lambda: receiver.posts, "the post")
        self.assertEqual(receiver.posts[0].path, "/hook")


class SecretsTest(FlagsCase):
    def test_no_flag_repeats_a_key_a_mnemonic_or_a_token(self) -> None:
        key = "9f3c" * 16
        words = "zebra oyster quantum walnut jaguar kiwi velvet pumpkin giraffe lizard mango noodle"
        token = f"123456789:AAH{SECRET}x-Qw"
        required = {
            "run": {"--db": self.no_database},
            "backfill": {"--db": self.no_database, "--from": "1"},
            "forecast": {},
            "cooldowns": {"--netuid": "1"},
            "wait": {"--netuid": "1", "--for": "open"},
        }
        seen = {"--node", "--archive"}  # tests may give them nothing but loopback, so the unit tests have these
        for command, others in required.items():
            flags = set(re.findall(r"(?m)^  (--[a-z-]+)", self.help(command))) - seen
            seen |= flags
            for flag, secret in itertools.product(sorted(flags), (key, f"0x{key}", words, token)):
                with self.subTest(flag=flag, secret=secret):
                    args = [f"{name}={value}" for name, value in {**others, flag: secret}.items()]
                    self.assertNotRegex(self.misuse(command, *args), f"9f3c|zebra|noodle|{SECRET}")
        self.assertNotIn("zebra", self.misuse("run", "--db", self.no_database, "--watch", *words.split()))
        self.assertNotIn("9f3c", self.misuse("forecast", f"--watch{key}"))

    def test_no_usage_error_quotes_a_password(self) -> None:
        db = ("--db", self.no_database)
        url = f"postgresql://user:{SECRET}@{self.no_node}"
        for args in [
            ("--db", f"postgresql://user:a@{SECRET}@{self.no_node}/db"),
            ("--db", f"postgresql://user:{SECRET}/a@{self.no_node}/db"),
            ("--db", f"postgresql://user:{SECRET}%@{self.no_node}/db"),
            ("--db", f"user:{SECRET}@{self.no_node}/db"),
            ("--db", f"{self.no_database} password=a {SECRET}"),
            ("--db", f"{self.no_database} password='{SECRET}"),
            ("--db", f"{self.no_database} password=a", SECRET),
            (*db, f"password={SECRET}"),
            (*db, url),
            (*db, f"--database={url}"),
            (*db, "--listen", url),
            (*db, "--from", url),
            (*db, "--node", url),
            (*db, "--webhook", url),
            (*db, "--webhook", f"http://{self.no_node}/{SECRET} a"),
        ]:
            with self.subTest(args):
                self.assertNotIn(SECRET, self.misuse("run", *args))

    def test_no_output_of_a_running_monitor_holds_one(self) -> None:
        devnet, db, receiver = self.devnet(), self.database(), self.receiver(status=500)
        monitor = self.monitor(
            *("--node", f"ws://user:{SECRET}@{self.no_node}/{SECRET}?key={SECRET}"),
            *("--node", devnet.url.replace("//", f"//user:{SECRET}@")),
            *("--db", f"{db.conninfo} password={SECRET}"),
            *("--webhook", f"{receiver.url}/{SECRET}".replace("//", f"//user:{SECRET}@")),
            *("--log-level", "debug"),
        )
        monitor.wait_indexed(10)
        devnet.call("trigger", netuid=1)
        devnet.advance(3)
        monitor.wait_for_log("HTTP status 500")
        outputs = [monitor.get(path).text for path in ("/metrics", "/readyz", "/api/v1/status")]
        outputs.append(db.execute("table epochwatch.outbox"))
        self.postgres.stop()
        wait_until(lambda: "waiting for the database" in monitor.stderr, "the outage to be logged")
        self.assertIn(self.no_node, monitor.stderr)
        for output in (*outputs, monitor.stderr):
            self.assertNotIn(SECRET, output)


if __name__ == "__main__":
    unittest.main()
