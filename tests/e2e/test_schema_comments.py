"""The schema documents itself, schema/schema.sql shows it whole, and docs/database.md lists all of it."""

import os
import re

from support import ROOT, TestCase

GENERATED = "-- Generated from migrations/ by tests/e2e/test_schema_comments.py, for reading. Nothing runs it.\n\n"
RELATIONS = """
    select oid, relname from pg_class where relnamespace = 'epochwatch'::regnamespace and relkind in ('r', 'v')"""


class SchemaCommentsTest(TestCase):
    def setUp(self):
        self.db = self.database()
        self.epochwatch("backfill", "--node", self.devnet().url, "--db", self.db.conninfo, "--from", 1)

    def test_everything_has_a_comment(self):
        comments = self.db.rows(f"""
            with relations as ({RELATIONS})
            select relname::text as name, obj_description(oid, 'pg_class') as comment from relations
            union all
            select relname || '.' || attname, col_description(oid, attnum)
            from relations join pg_attribute on attrelid = oid and attnum > 0 and not attisdropped
            union all
            select proname || '()', obj_description(oid, 'pg_proc')
            from pg_proc where pronamespace = 'epochwatch'::regnamespace""")
        self.assertLessEqual({"epochs", "gaps.to_block", "mend_causes()"}, {row["name"] for row in comments})
        self.assertEqual([row["name"] for row in comments if not row["comment"]], [])

    def test_the_generated_file_is_what_the_migrations_add_up_to(self):
        """With EPOCHWATCH_TEST_UPDATE=1, it writes the file."""
        file, dump = ROOT / "schema/schema.sql", GENERATED + self.db.dump_schema()
        if os.environ.get("EPOCHWATCH_TEST_UPDATE"):
            file.write_text(dump)
        if self.db.value("select current_setting('server_version_num')::integer / 10000") != 15:
            self.skipTest("the file is in the words of PostgreSQL 15")
        self.assertEqual(file.read_text(), dump, "run ./test.sh -R schema_comments with EPOCHWATCH_TEST_UPDATE=1")

    def test_the_manual_lists_every_table_and_view(self):
        listing = (ROOT / "docs/database.md").read_text().partition("## Interpreting the rows")[0]
        listed = re.findall(r"^\| `(\w+)` \|", listing, re.MULTILINE)
        self.assertCountEqual(listed, [row["relname"] for row in self.db.rows(RELATIONS)])
