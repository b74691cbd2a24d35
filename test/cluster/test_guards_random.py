"""Users who are not staff make random changes, and none that succeeds may break a promise.

TENURE_SEED picks other worlds, and TENURE_WORLDS how many. A failure prints the shortest script
that it could find; sql/guard_names.sql and FOUNDATIONS in guard_worlds.py come before it.
"""
import os

import pytest

from guard_judge import Judge
from guard_play import Step, Table
from harness import SOAK
from world import SEED

WORLDS = int(os.environ.get("TENURE_WORLDS", "300" if SOAK else "8"))
STEPS = 80
LONG_INSERTS = 8


@pytest.fixture
def table(cluster, empty, db):
    """table() plays against this version, and table("0.1.0") against that one's SQL."""
    def make(version=None):
        conn = empty.connect()
        conn.execute("CREATE EXTENSION pg_tenure" + (f" VERSION '{version}'" if version else ""))
        return Table(conn, db.connect(),
                     {level: cluster.create_role(level) for level in ("jwt", "application")})
    return make


def seeds(count):
    return (f"{SEED}/{number}" for number in range(count))


def test_no_change_breaks_a_promise(table, report):
    game = table()
    for seed in seeds(WORLDS):
        game.episode(seed, STEPS, LONG_INSERTS)
    for seed in seeds(8):
        game.catch_up(seed)
        if not game.undriven():
            break
    report(seed=SEED, tried=game.tried.total(), succeeded=game.passed.total(),
           judged=game.judged.total(), routes_judged=len(game.judged),
           sets_judged=game.sets_judged)
    if game.findings:
        kinds = {(finding.rule, finding.steps[-1].route) for finding in game.findings}
        pytest.fail(f"rules and routes: {sorted(kinds)}\n{game.shrink(game.findings[0])}", False)
    assert [route.title for route in game.undriven()] == [], "teach guard_calls.py to drive these"
    assert game.sets_judged >= WORLDS, "too few long INSERTs succeed and are stored as a set"


def test_it_catches_the_guards_of_the_first_release(table, report):
    """Those let breaches through, so a test that has gone blind fails here."""
    game, wanted = table("0.1.0"), {1, 2, 4}
    for seed in seeds(300):
        game.episode(seed, STEPS)
        if wanted <= {finding.rule for finding in game.findings}:
            break
    report(seed=SEED, tried=game.tried.total(), breaches=len(game.findings))
    assert wanted <= {finding.rule for finding in game.findings}


# Breaches of 0.1.0 that chance seldom meets: the rule, what System prepares, and what ann does.
RARE = [
    (2, """add_user('acme', 'ann', 'CUSTOMER.OWNER', '2100-01-01'),
           create_role('Guest', 'customer', '{CUSTOMER.LIST}', 'acme'),
           invite('acme', 'Guest', user_id => 'ann')""", "add_rule('Guest', 'DOC.READ', 'allow')"),
    (3, """add_user('acme', 'ann', 'CUSTOMER.OWNER'), add_user('cloud', 'ann', 'CUSTOMER.OWNER'),
           add_user('acme/data', 'ben'), set_setting('same_customer_members', 'true', 'cloud')""",
     "move_project('acme/data', 'cloud', true)"),
    (5, """add_user('acme', 'ann', 'CUSTOMER.OWNER'),
           set_setting('project_invite_required', 'true')""",
     "create_project('acme', 'shop', owner => 'ben')"),
]


def test_the_judge_knows_the_rare_breaches(table):
    game = table("0.1.0")
    for rule, setup, call in RARE:
        game.begin()
        game.by_system(f"SELECT {setup}")
        change = game.attempt(Step(f"SELECT {call}", "application", "ann"))
        assert {found for found, _ in Judge(game.verdict, ["DOC.READ"]).breaches(change)} == {rule}
