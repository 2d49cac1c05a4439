"""Which of the database's errors are waited for, and what the others say."""

import re
import select
import socket
import subprocess

from support import BUILD, ROOT, Database, Postgres, TestCase, wait_until
from support.faults import ranges
from support.pgbouncer import PgBouncer
from support.sockets import RawServer, hold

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


class PermissionTest(DatabaseTestCase):
    def test_a_role_that_may_not_create_the_schema_or_use_it(self):
        db = self.database()
        db.execute("create role guest login")
        self.assert_refused(db.conninfo + " user=guest", "permission denied for database")
        self.assertEqual(self.backfill(db.conninfo).wait(), 0)
        self.assert_refused(db.conninfo + " user=guest", "permission denied for schema")


class SilenceTest(DatabaseTestCase):
    def test_a_silent_connection_is_replaced_and_a_blocked_one_is_kept(self):
        silent, blocked = self.database(), self.database()
        folder = dict(word.split("=", 1) for word in silent.conninfo.split())["host"]
        sound = set()

        def forward_while_sound(client, head):
            sound.add(client)
            with socket.socket(socket.AF_UNIX) as server:
                server.connect(f"{folder}/.s.PGSQL.5432")
                server.sendall(head)
                while data := (source := select.select([client, server], [], [])[0][0]).recv(1 << 16):
                    if client not in sound:
                        return hold(client)
                    (server if source is client else client).sendall(data)

        proxy = self.closing(RawServer(forward_while_sound))
        behind_proxy = self.run_on(f"{silent.conninfo} host=127.0.0.1 port={proxy.port}")
        behind_lock = self.run_on(blocked.conninfo)
        for monitor in behind_proxy, behind_lock:
            monitor.wait_indexed(20)
        sound.clear()
        locker = self.session(blocked.conninfo, "begin; lock epochwatch.chain")
        head = self.node.advance()

        behind_proxy.wait_for_log("gave no answer")
        behind_proxy.wait_indexed(head)
        behind_lock.wait_for_log("the statement waits for a lock")
        self.end(locker)
        behind_lock.wait_indexed(head)
        self.assertNotIn(WAITING, behind_lock.stderr)


class MigrationTest(DatabaseTestCase):
    """The database has schema version 5."""

    def setUp(self):
        super().setUp()
        self.db = self.database()
        script = """create schema epochwatch;
                    create table epochwatch.migrations (version integer, name text, applied_at timestamptz);"""
        for version, path in enumerate(sorted((ROOT / "schema/migrations").glob("*.sql"))[:5], 1):
            script += f"{path.read_text()} insert into epochwatch.migrations values ({version});"
        self.db.execute(script)

    def test_it_names_the_reader_that_it_waits_for_and_lets_others_read(self):
        tables = self.db.value("select string_agg('epochwatch.' || tablename, ',') from pg_tables "
                               "where schemaname = 'epochwatch'")
        read = f"begin; lock {tables} in access share mode"
        dump = self.session(self.db.conninfo + " application_name=pg_dump", read)
        monitor = self.run_on(self.db.conninfo)
        monitor.wait_for_log("in use by pg_dump (process ")
        self.assertRegex(monitor.stderr, r"migrating the database to schema version 6 of \d+: 006_")
        wait_until(lambda: monitor.get("/api/v1/forecasts").status == 200, "a forecast")
        wait_until(lambda: "waits to be migrated" in monitor.get("/readyz").text, "the reason")
        self.db.execute(f"set lock_timeout = '100ms'; {read}; commit")
        self.end(dump)
        monitor.wait_indexed(20)
        self.assertIn("the database now has schema version", monitor.stderr)

    def test_a_long_one_outlasts_the_servers_time_limit_while_the_monitor_serves(self):
        self.db.execute("""
            create function stall() returns event_trigger language plpgsql as
              'begin while not exists (select from public.go) loop perform pg_sleep(0.02); end loop; end';
            create table go ();
            create event trigger stall on ddl_command_start execute function stall()""")
        monitor = self.run_on(self.db.conninfo + " options=-cstatement_timeout=300")
        stalled = """select count(*) from pg_stat_activity
                     where wait_event = 'PgSleep' and query_start < now() - interval '1 s'"""
        wait_until(lambda: self.db.value(stalled), "the migration to pass the limit")
        self.assertEqual(monitor.get("/healthz").status, 200)
        self.assertIn("migrated", monitor.get("/readyz").text)
        self.db.execute("insert into go default values")
        monitor.wait_indexed(20)
        self.assertNotIn(WAITING, monitor.stderr)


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
