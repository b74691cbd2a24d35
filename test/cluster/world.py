"""The world of sql/world.sql: random changes to it, and comparisons with sql/reference.sql."""
import os
import random
from collections import Counter
from pathlib import Path

import psycopg

SQL = Path(__file__).parent / "sql"
SEED = int(os.environ.get("TENURE_SEED", "1"))

# What a change may be refused with: the errors of the model, nothing to choose from, a lock held
# by another connection, and a stale snapshot.
REFUSALS = {"42501", "42704", "23505", "23514", "55000", "22023", "P0002", "55P03", "40001"}

# The steps that sql/opening.sql leaves out, because they would hide others.
VARIATIONS = [
    "UPDATE tenure_private.scopes SET is_removed = true WHERE name = 'project1';"
    "UPDATE tenure_private.users SET is_active = false WHERE username = 'user7';"
    "UPDATE tenure_private.grants SET expiration_time = '2000-01-01' WHERE scope_type = 'customer'",
    "DELETE FROM tenure_private.project_role_holders",
    "SELECT tenure.set_account_role('customer1/account1', 'account1')",
    "UPDATE tenure_private.scopes SET is_private = true WHERE name = 'resource1';"
    "UPDATE tenure_private.scopes SET is_suspended = true WHERE name = 'project1';"
    "UPDATE tenure_private.permissions SET needs_active = true WHERE name = 'DOC.READ'",
    "UPDATE tenure_private.permissions SET inherits = false WHERE name = 'DOC.READ'"]

POPULATION = [
    ("create_customer", 2), ("create_account", 2), ("create_project", 3),
    ("create_provider", 1), ("create_offering", 2), ("create_resource", 6),
    ("create_resource_project", 2), ("create_folder", 3), ("create_call", 1),
    ("create_proposal", 1), ("create_role", 6), ("create_project_role", 5), ("add_rule", 35),
    ("join_account", 5), ("add_user", 18), ("add_account", 7), ("transfer_ownership", 3),
    ("set_project_role", 8), ("set_account_role", 2), ("set_external_key", 3),
    ("add_public", 3), ("add_members", 8), ("set_private", 2), ("include_roles", 3)]

# So that growth keeps up with what takes things away.
WEIGHTS = {"add_user": 5, "add_account": 2, "join_account": 2, "set_project_role": 4, "add_rule": 3,
           "create_user": 3, "create_offering": 2, "create_resource": 2, "delete_customer": 0.2,
           "erase_project": 0.4, "delete_account": 0.4, "remove_project": 0.5,
           "suspend_project": 0.5}

STEPS = ["false: unknown", "false: deactivated", "true: staff", "false: no grant",
         "true: own grant", "true: grant of an account", "true: provider chain", "true: allow_own",
         "true: owner", "true: dormant project role", "false: lapsed", "false: no rule",
         "false: deny", "false: not own", "false: wrong side", "false: project role",
         "false: project role of an account", "false: account role", "false: private",
         "false: inactive", "false: not inherited"]

POLICY = """
SELECT ARRAY(SELECT id FROM world.{verb}_indexed ORDER BY 1),
       ARRAY(SELECT id FROM world.{verb}_filtered ORDER BY 1), expected,
       ARRAY(SELECT id FROM world.{verb}_keyed ORDER BY 1), world.keyed_rows(expected)
FROM (SELECT ARRAY(SELECT scope_id FROM reference.verdicts(ARRAY[reference.caller(%s)], ARRAY[%s],
                       ARRAY(SELECT id FROM world.slots WHERE kind <> 'user'))
                   WHERE allowed ORDER BY 1) AS expected OFFSET 0) reference
"""


class World:
    def __init__(self, db, changes="change_calls"):
        self.db, self.changes = db, changes
        self.reader = db.cluster.create_role("reader")
        self.seen, self.made, self.refused = Counter(), Counter(), Counter()

    def install_questions(self, db):
        """All that comparing needs; it changes none of the extension's tables."""
        for name in ("reference", "world", "compare"):
            db.psql("-f", SQL / f"{name}.sql")
        db.psql("-c", f"SELECT tenure.grant_access('{self.reader}', 'application')")

    def install(self):
        rng = random.Random(SEED)
        self.install_questions(self.db)
        self.db.psql("-f", SQL / f"{self.changes}.sql", "-f", SQL / "opening.sql")
        with self.db.connect() as conn:
            self._meet_every_step(conn, rng)
            self.kinds = conn.column("SELECT proname::text FROM pg_proc WHERE pronamespace = "
                                     "%s::regnamespace ORDER BY 1", self.changes)
            self.users = conn.column("SELECT id FROM world.slots WHERE kind = 'user' ORDER BY key")
            for kind, wanted in POPULATION:
                for _ in range(wanted * 20):
                    if kind in self.kinds and self.made[kind] < wanted:
                        self.change(conn, rng, kind)
            conn.execute("ANALYZE")
        self.made.clear()
        self.refused.clear()
        return self

    def _meet_every_step(self, conn, rng):
        self.compare(conn, rng, permissions=100)
        for variation in VARIATIONS:
            with conn.transaction(force_rollback=True):
                conn.execute(f"SET LOCAL session_replication_role = replica; {variation}")
                self.compare(conn, rng, permissions=100)
        assert set(STEPS) - set(self.seen) == set()
        self.seen.clear()

    def change(self, conn, rng, kind=None):
        """Make one change. Returns its kind, and the SQLSTATE if it was refused."""
        # A test may go on until each kind has been made, so those that have not come first.
        weights = [WEIGHTS.get(name, 1) * (1 if self.made[name] else 4) for name in self.kinds]
        kind = kind or rng.choices(self.kinds, weights)[0]
        try:
            conn.execute(f"SELECT setseed(%s), {self.changes}.{kind}()", [rng.random()])
        except psycopg.Error as error:
            if error.sqlstate not in REFUSALS:
                raise
            self.refused[error.sqlstate] += 1
            return kind, error.sqlstate
        self.made[kind] += 1
        return kind, None

    def tally(self, rows):
        wrong = [what for what, _ in rows if what.startswith("WRONG")]
        assert not wrong, "\n".join(wrong[:10])
        self.seen.update(dict(rows))

    def compare(self, conn, rng, permissions=2):
        self.tally(conn.execute("SELECT * FROM world.compare(%s::integer, %s::integer)",
                                [rng.randrange(10**6), permissions], prepare=True).fetchall())

    def compare_policies(self, conn, rng):
        """The plans are prepared, so each is used again for other users."""
        user, verb = rng.choice(self.users), rng.choice(["read", "meter", "audit"])
        conn.execute(f"SET enable_seqscan = off; SET jit = off; SET ROLE {self.reader};"
                     f"SELECT tenure.act_as('{user}', false)")
        indexed, filtered, expected, keyed, expected_keyed = conn.execute(
            POLICY.format(verb=verb), [user, f"DOC.{verb.upper()}"], prepare=True).fetchone()
        conn.execute("SELECT tenure.act_as(NULL, false); RESET ROLE; RESET enable_seqscan")
        assert indexed == expected, f"the policy through an index, for {user} and {verb}"
        assert filtered == expected, f"the policy as a filter, for {user} and {verb}"
        assert keyed == expected_keyed, f"the policy on keys, for {user} and {verb}"
        self.seen["policy: some rows" if expected else "policy: no rows"] += 1

    def audit(self, conn, rng):
        """Every invariant, and every permission of the comparison."""
        assert conn.column((SQL / "invariants.sql").read_text()) == []
        self.compare(conn, rng, permissions=100)
        self.compare_policies(conn, rng)

    @property
    def verdicts(self):
        return sum(n for what, n in self.seen.items() if what.startswith(("true:", "false:")))
