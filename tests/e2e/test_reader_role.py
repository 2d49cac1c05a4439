"""epochwatch_reader reads everything and writes nothing, whoever migrates the database."""

from concurrent.futures import ThreadPoolExecutor

from support import Database, TestCase, wait_until


def as_user(db: Database, user: str) -> Database:
    return Database(f"{db.conninfo} user={user}")


class ReaderRoleTest(TestCase):
    def setUp(self):
        self.db = self.database()
        self.addCleanup(self.empty_the_cluster)
        self.node = self.devnet(head=20)

    def empty_the_cluster(self):
        """Roles belong to the cluster, and can be dropped only after the databases that grant them rights."""
        Database(self.postgres.conninfo).execute(r"""
            select format('drop database %I with (force)', datname) from pg_database where datname ~ '^test_' \gexec
            select format('drop role %I', rolname) from pg_roles where rolname !~ '^(pg_|postgres$)' \gexec""")

    def backfill(self, db):
        self.epochwatch("backfill", "--node", self.node.url, "--db", db.conninfo, "--from", 1)

    def plain_owner(self, attributes="nocreaterole"):
        name = self.db.value("select current_database()")
        self.db.execute(f"create role indexer login {attributes}; alter database {name} owner to indexer")
        return as_user(self.db, "indexer")

    def assert_readable(self, owner):
        """A member reads all that `owner` has made, and all that it makes later."""
        owner.execute("create table epochwatch.later (); create view epochwatch.later_view as table epochwatch.later")
        self.db.execute("drop role if exists analyst; create role analyst login in role epochwatch_reader")
        reader = as_user(owner, "analyst")
        names = self.db.rows("select table_name from information_schema.tables where table_schema = 'epochwatch'")
        reader.execute("".join(f"table epochwatch.{row['table_name']};" for row in names))
        self.assertEqual(reader.value("select count(*) from epochwatch.blocks"), 20)
        self.assertEqual(reader.value("select epochwatch.stretch_starts()"), [1])
        return reader

    def test_it_reads_and_cannot_write(self):
        self.backfill(self.db)
        reader = self.assert_readable(self.db)
        self.assertFalse(self.db.value("select rolcanlogin from pg_roles where rolname = 'epochwatch_reader'"))
        for statement in [
            "insert into epochwatch.subnets values (999, 0)",
            "update epochwatch.blocks set hash = ''",
            "delete from epochwatch.forecast_moves",
            "truncate epochwatch.epochs",
            "create table epochwatch.mine ()",
            "select nextval('epochwatch.outbox_position_seq')",
            "select epochwatch.mend_causes(1)",
            "call epochwatch.grant_reader()",
        ]:
            with self.subTest(statement), self.assertRaisesRegex(AssertionError, "permission denied"):
                reader.execute(statement)

    def test_nothing_in_the_schema_lets_it_write(self):
        self.backfill(self.db)
        openings = self.db.rows("""
            select relname as name from pg_class
            where relnamespace = 'epochwatch'::regnamespace and relkind in ('r', 'v')
              and has_table_privilege('epochwatch_reader', oid, 'insert, update, delete, truncate, references, trigger')
            union all
            select proname from pg_proc
            where pronamespace = 'epochwatch'::regnamespace and (provolatile = 'v' or prosecdef)
              and has_function_privilege('epochwatch_reader', oid, 'execute')""")
        self.assertEqual(openings, [])

    def test_an_owner_with_createrole_makes_it(self):
        owner = self.plain_owner("createrole")
        self.backfill(owner)
        self.assert_readable(owner)

    def test_a_second_database_shares_it(self):
        self.backfill(self.database())
        self.backfill(self.db)
        self.assert_readable(self.db)

    def test_another_database_makes_it_at_the_same_moment(self):
        # The rival commits only once the migration waits for it.
        rival = """
            begin;
            create role epochwatch_reader;
            do $$ begin
              while not exists (select from pg_locks where not granted) loop perform pg_sleep(0.02); end loop;
            end $$;
            commit;"""
        with ThreadPoolExecutor() as pool:
            committed = pool.submit(self.database().execute, rival)
            sleepers = "select pid from pg_stat_activity where wait_event = 'PgSleep'"
            wait_until(lambda: self.db.rows(sleepers), "the rival to hold the role")
            self.backfill(self.db)
            committed.result()
        self.assert_readable(self.db)

    def test_an_administrator_makes_it_beforehand(self):
        owner = self.plain_owner()
        self.db.execute("create role epochwatch_reader nologin")
        self.backfill(owner)
        self.assert_readable(owner)

    def test_an_administrator_makes_it_afterwards(self):
        owner = self.plain_owner()
        self.backfill(owner)
        self.assertIsNone(self.db.value("select to_regrole('epochwatch_reader')"))
        self.db.execute("create role epochwatch_reader nologin; call epochwatch.grant_reader()")
        self.assert_readable(owner)
