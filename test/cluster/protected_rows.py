"""The world with the tables of sql/protected_rows.sql, whose rows are what it compares."""
import random

from world import SEED, SQL, World

ROWS = [("put_doc", 14), ("put_note", 25), ("put_mark", 20), ("share_row", 10), ("publish_row", 1)]

SEEN = """
SELECT rows.indexed(), rows.filtered(), coalesce(array_agg(name ORDER BY name), '{}'),
       coalesce(array_agg(DISTINCT kind || CASE WHEN is_shared THEN ', shared' ELSE '' END), '{}')
FROM (SELECT (place).kind || ' ' || (place).id AS name, (place).kind, is_shared
      FROM rows.held(%s) WHERE (place).read = ANY (permissions)) expected
"""


class RowWorld(World):
    def install(self):
        super().install()
        self.db.psql("-v", f"reader={self.reader}", "-f", SQL / "protected_rows.sql")
        own = [kind for kind, _ in ROWS] + ["delete_row", "write_rows"]
        self.kinds = self.kinds + own * 4
        rng = random.Random(SEED)
        with self.db.connect() as conn:
            for kind, times in ROWS:
                for _ in range(times):
                    self.change(conn, rng, kind)
            conn.execute("ANALYZE")
        self.made.clear()
        self.compare = lambda conn, rng: None
        return self

    def compare_policies(self, conn, rng):
        user = rng.choice(self.users)
        conn.execute(f"SET jit = off; SET ROLE {self.reader};"
                     f"SELECT tenure.act_as('{user}', false)")
        indexed, filtered, expected, kinds = conn.execute(SEEN, [user], prepare=True).fetchone()
        conn.execute("SELECT tenure.act_as(NULL, false); RESET ROLE")
        assert indexed == expected, f"the rows through an index, for {user}"
        assert filtered == expected, f"the rows through a filter, for {user}"
        self.seen.update(kinds or ["no rows"])
