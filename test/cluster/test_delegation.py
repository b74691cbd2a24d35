"""limit_access across transactions, plans and parallel workers, and against the whole catalog."""
import pytest

from shop import open_shop

PARALLEL = """SELECT set_config(name, 'on', true) FROM pg_settings
WHERE name IN ('force_parallel_mode', 'debug_parallel_query')"""
PLANS = {"Index": "SET LOCAL enable_seqscan = off", "Workers Planned": PARALLEL,
         "Seq Scan": "SET LOCAL enable_indexscan = off; SET LOCAL enable_bitmapscan = off"}
TITLES = "SELECT title FROM docs"


@pytest.mark.parametrize("node", PLANS)
def test_every_plan_obeys_until_the_transaction_ends(db, node):
    conn = open_shop(db)
    conn.execute("SELECT tenure.add_user('acme', 'alice', 'CUSTOMER.OWNER')")
    for user, everything in [("alice", ["ops", "web"]), ("sam", ["lab", "ops", "web"])]:
        for limit, seen in [("", everything), ("within => 'acme/web'", ["web"]),
                            ("'{DOC.*}', 'acme/ops'", ["ops"]), ("'{DOC.WRITE}'", []),
                            ("'{DOC.READ}'", everything), ("", everything)]:
            with conn.transaction():
                conn.execute(f"SET LOCAL ROLE {conn.application}; {PLANS[node]};"
                             f"SELECT tenure.act_as('{user}'); SAVEPOINT wider;"
                             f"SELECT tenure.limit_access({limit}); ROLLBACK TO wider")
                assert node in "\n".join(conn.column(f"EXPLAIN {TITLES}"))
                assert sorted(conn.column(TITLES)) == seen, (user, limit)
                assert sorted(t for t, in conn.execute(TITLES, prepare=True)) == seen


@pytest.mark.parametrize("limit", ["'{DOC.READ}'", "within => 'globex'"])
def test_no_change_gets_past_a_limit(visitors, limit):
    """Each of these calls succeeds without the limit, as test_reach.py shows."""
    passed = []
    for function, kind, addressee, first in visitors.calls():
        if ("change" not in kind and "admin" not in kind) or function.name == "act_as_system":
            continue
        for user in [addressee] if addressee else ["anonymous", "sam"]:
            outcome = visitors.attempt("admin", user, visitors.call(function),
                                       f"{first}; SELECT tenure.limit_access({limit})")
            if outcome.sqlstate not in ("42501", "42704"):
                passed.append((function.name, user, outcome.sqlstate))
    assert passed == []


def test_a_limit_hides_the_rest_of_every_relation(visitors):
    for relation, _ in visitors.relations():
        if relation in ("tenure.database_roles", "tenure.outbox"):
            continue
        for user in "olga", "sam", "sue", "anonymous":
            outcome = visitors.attempt("admin", user, f"TABLE {relation}",
                                       "SELECT tenure.limit_access(within => 'globex')")
            assert outcome.sqlstate is None
            own = str(visitors.ids.get(user))
            others = [row for row in outcome.rows if not row.startswith(own)]
            assert visitors.secrets_in("\n".join(others)) == [], (relation, user)
