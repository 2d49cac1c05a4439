"""Which of the database's errors are waited for, and what the others say."""

import re
import subprocess

from support import BUILD, ROOT, Database, Postgres, TestCase, wait_until
from support.faults import ranges
from support.pgbouncer import PgBouncer

WAITING = "waiting for the database"


class DatabaseTestCase(TestCase):
    def setUp(self):
        self.node = self.devnet(head=20)

    def run_on(self, conninfo, *flags):
        return self.monitor("--db", conninfo, "--node", self.node.url, *flags)

    def backfill(self, conninfo):
        return self.process("backfill", "--db", conninfo, "--node", self.node.url, "--from", 1)

    def session(self, conninfo, sql):
        """Returns once `sql` has run. It lasts until `end` is called with it."""
        command = ["psql", "-XqAt", "--set=ON_ERROR_STOP=1", "--dbname", conninfo]
        psql = self.enterContext(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True))
        print(f"{sql};\n\\echo done", file=psql.stdin, flush=True)
        self.assertIn("done\n", psql.stdout)
        return psql

    def end(self, psql, sql=""):
        psql.communicate(sql)
        self.assertEqual(psql.returncode, 0)

    def assert_waited_for(self, conninfo, words, repair):
        monitor, backfill = self.run_on(conninfo), self.backfill(conninfo)
        for process in monitor, backfill:
            process.wait_for_log(WAITING)
            self.assertRegex(process.stderr, words)
        repair()
        self.assertEqual(backfill.wait(), 0, backfill.describe())
        monitor.wait_indexed(self.node.advance())

    def assert_refused(self, conninfo, words):
        for process in self.run_on(conninfo), self.backfill(conninfo):
            self.assertEqual(process.wait(), 1, process.describe())
            self.assertIn(words, process.stderr)


class FullServerTest(DatabaseTestCase):
    def small_server(self, reserved):
        cluster = self.closing(Postgres())
        Database(cluster.conninfo).execute(f"""
            create role plain login; alter database epochwatch owner to plain;
            alter system set max_connections = 8; alter system set superuser_reserved_connections = {reserved}""")
        cluster.stop()
        cluster.start()
        return cluster.conninfo + " user=plain"

    def assert_waits_for_a_slot(self, reserved, words):
        conninfo = self.small_server(reserved)
        others = [self.session(conninfo, "select") for _ in range(8 - reserved)]
        self.assert_waited_for(conninfo, words, lambda: [self.end(other) for other in others])

    def test_no_slot_is_left(self):
        self.assert_waits_for_a_slot(0, "too many clients")

    def test_only_reserved_slots_are_left(self):
        self.assert_waits_for_a_slot(1, "slots are reserved|too many clients")

    def test_a_role_at_its_limit(self):
        db = self.database()
        db.execute(f"""create role limited login connection limit 0;
                       grant create on database {db.value("select current_database()")} to limited""")
        self.assert_waited_for(
            db.conninfo + " user=limited",
            "too many connections for role",
            lambda: db.execute("alter role limited connection limit -1"),
        )

    def test_a_refusal_is_not_waited_for(self):
        conninfo = self.database().conninfo
        self.assert_refused(conninfo + " dbname=absent", 'database "absent" does not exist')
        self.assert_refused(conninfo + " user=absent", 'role "absent" does not exist')


class PoolerTest(DatabaseTestCase):
    def setUp(self):
        super().setUp()
        self.db = self.database()

    def pooler(self, **settings):
        return self.closing(PgBouncer(self.folder(), self.db, **settings)).conninfo

    def test_a_server_that_it_has_never_reached(self):
        self.postgres.stop()
        self.assert_waited_for(self.pooler() + " connect_timeout=2", WAITING, self.postgres.start)

    def test_a_server_that_it_has_lost(self):
        conninfo = self.pooler()
        Database(conninfo).execute("select")
        self.postgres.stop()
        self.assert_waited_for(conninfo, "server is down|login has been failing", self.postgres.start)

    def test_a_pooler_that_is_full(self):
        conninfo = self.pooler(max_client_conn=10)
        others = [self.session(conninfo, "select") for _ in range(10)]
        self.assert_waited_for(conninfo, "no more connections", lambda: [self.end(other) for other in others])

    def test_its_refusals_are_not_waited_for(self):
        conninfo = self.pooler()
        self.assert_refused(conninfo + " password=wrong", "authentication failed")
        self.assert_refused(conninfo + " password=''", "no password supplied")
        self.assert_refused(conninfo + " dbname=absent", "no such database")

    def test_session_mode_needs_no_spare_connection(self):
        backfill = self.backfill(self.pooler(default_pool_size=1))
        self.assertEqual(backfill.wait(), 0, backfill.describe())

    def test_other_modes_are_named_before_anything_is_written(self):
        for mode, servers, in_turn in [
            ("transaction", 1, 0),
            ("transaction", 3, 0),
            ("transaction", 2, 1),
            ("transaction", 3, 1),
            ("statement", 1, 0),
        ]:
            with self.subTest(mode=mode, servers=servers, in_turn=in_turn):
                conninfo = self.pooler(pool_mode=mode, default_pool_size=servers, server_round_robin=in_turn)
                if mode == "transaction":
                    for opener in [self.session(conninfo, "begin") for _ in range(servers)]:
                        self.end(opener, "commit")
                self.assert_refused(conninfo, "pooler in transaction or statement mode")
                self.assertEqual(self.db.rows("select 1 from pg_namespace where nspname = 'epochwatch'"), [])


class NewerVersionTest(DatabaseTestCase):
    def test_a_write_waits_for_a_migration_and_is_then_given_up(self):
        db = self.database()
        name = db.value("select current_database()")
        db.execute(f"alter database {name} set default_transaction_isolation = 'repeatable read'")
        monitor = self.run_on(db.conninfo, "--from", 1)
        wait_until(lambda: monitor.wait_indexed(20) and ranges(db) == [(1, 20)], "the history")
        lock = "select pg_advisory_xact_lock(hashtext('epochwatch migration'), 0)"
        migration = self.session(db.conninfo, f"begin; {lock}")
        self.node.advance(5)
        wait_until(lambda: db.value("select count(*) from pg_locks where not granted"), "a write to wait")
        self.end(migration, "insert into epochwatch.migrations (version, name) values (999, 'later.sql'); commit")
        self.assertEqual(monitor.wait(), 1, monitor.describe())
        self.assertIn("migrated by a newer epochwatch: its format is 999", monitor.stderr)
        self.assertEqual(ranges(db), [(1, 20)])


class ClientKeyTest(TestCase):
    def test_the_manuals_lines_make_a_valid_unit(self):
        lines = re.search(r"```ini\n(.*?)```", (ROOT / "docs/deployment.md").read_text(), re.DOTALL)[1]
        self.assertIn("LoadCredential=", lines)
        text = (ROOT / "deploy/systemd/epochwatch.service").read_text()
        unit = self.folder() / "keyed.service"
        unit.write_text(text.replace("/usr/bin/epochwatch", str(BUILD / "epochwatch")) + lines)
        done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertNotIn(unit.name, done.stderr)  # a misspelt key is only a warning
