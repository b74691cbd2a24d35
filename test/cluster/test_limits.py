"""Caps and quotas under load and after random work, and the types on the wire."""
import random
import struct
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import psycopg
import pytest

from harness import SOAK, refused

LEVELS = ["READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"]
SETUP = """
SELECT tenure.create_customer('acme'), tenure.create_customer('globex');
SELECT tenure.create_customer('unit', 'acme');
SELECT tenure.create_project('acme', 'web'), tenure.create_project('acme/unit', 'data');
SELECT tenure.create_offering('globex', 'hpc',
    '{"enable_resource_projects": true, "resource_projects_limit_policy": "aggregate"}');
SELECT tenure.set_component('globex/hpc', 'cpu'), tenure.set_component('globex/hpc', 'ram');
SELECT tenure.create_resource('acme/web', 'cluster', 'globex/hpc', '{"cpu": 60}');
"""


@pytest.fixture
def market(conn):
    for statement in SETUP.split(";")[:-1]:
        conn.execute(statement)
    return conn


def recount(conn):
    """Usage by scope and name, from the public relations and the events alone."""
    parents = dict(conn.rows("SELECT id, parent_id FROM tenure.scopes"))
    usage = Counter()

    def charge(scope, name, amount):
        while scope:
            usage[scope, name] += amount
            scope = parents[scope]

    for (customer,) in conn.rows("SELECT customer_id FROM tenure.projects WHERE NOT is_removed"):
        charge(customer, "projects", 1)
    for project, kind, limits in conn.rows("SELECT project_id, kind, limits::jsonb"
                                           " FROM tenure.resources WHERE state <> 'terminated'"):
        for name, amount in [("resources", 1), (kind, 1), *limits.items()]:
            if name:
                charge(project, name, amount)
    for project, caps, limits in conn.rows("""
            SELECT r.project_id, r.limits::jsonb, p.limits::jsonb
            FROM tenure.resources r JOIN tenure.resource_projects p ON p.resource_id = r.id
            WHERE r.state <> 'terminated' AND p.state <> 'terminated'"""):
        for name in limits.keys() - caps.keys():
            charge(project, name, limits[name])
    for scope, old, new in conn.rows("SELECT scope_id, old_values, new_values FROM tenure.events"
                                     " WHERE event_type = 'usage_adjusted'"):
        if scope in parents:
            charge(scope, new["name"], new["usage"] - old["usage"])
    return usage


def check_books(conn):
    """The relation and every total in use agree with a recount. Returns how many totals did."""
    usage = recount(conn)
    listed = conn.rows("SELECT scope_id, name, value, usage FROM tenure.quotas")
    assert {(scope, name): used for scope, name, _, used in listed if used} == +usage
    expected = {(scope, name): usage[scope, name] for scope, name, limit, _ in listed
                if limit is not None and limit >= 0}
    for resource, caps, shares, policy in conn.rows("""
            SELECT r.id, r.limits::jsonb, array_remove(array_agg(p.limits::jsonb), NULL),
                   o.plugin_options ->> 'resource_projects_limit_policy'
            FROM tenure.resources r JOIN tenure.offerings o ON o.id = r.offering_id
            LEFT JOIN tenure.resource_projects p ON p.resource_id = r.id AND p.state <> 'terminated'
            WHERE r.state <> 'terminated' GROUP BY 1, 2, 4"""):
        for name in ("cpu", "ram"):
            amounts = [0] + [share.get(name, 0) for share in shares]
            held = {"aggregate": sum(amounts), "per_project": max(amounts), "none": 0}[policy]
            assert held <= caps.get(name, held)
            if policy == "aggregate":
                expected[resource, name] = held
    totals = {(scope, name): total for scope, name, total in conn.rows(
        "SELECT scope_id, name, total FROM tenure_private.totals WHERE total IS NOT NULL")
        if (scope, name) in expected}
    assert totals == {key: expected[key] for key in totals}
    return len(totals)


def run_clients(count, work):
    with ThreadPoolExecutor(count) as pool:
        return sum(pool.map(work, range(count)), Counter())


@pytest.mark.parametrize("level", LEVELS)
def test_sixteen_clients_fill_a_cap_and_a_quota_exactly(db, market, level, report):
    market.execute("SELECT tenure.set_quota('acme', 'vm', 40)")
    calls = {
        "part": "SELECT tenure.create_resource_project('acme/web/cluster', %s, '{\"cpu\": 1}')",
        "vm": "SELECT tenure.create_resource('acme/web', %s, kind => 'vm')",
        "vm below": "SELECT tenure.create_resource('acme/unit/data', %s, kind => 'vm')"}

    def work(client):
        own, outcomes = db.connect(), Counter()
        own.execute(f"SET default_transaction_isolation = '{level}'")
        for number in range(6):
            for what, call in calls.items():
                while True:
                    try:
                        own.execute(call, [f"{client} {number}"])
                        outcomes[what] += 1
                    except psycopg.errors.CheckViolation:
                        outcomes["refused"] += 1
                    except psycopg.errors.SerializationFailure:
                        assert level != "READ COMMITTED"
                        outcomes["retried"] += 1
                        continue
                    break
        return outcomes

    outcomes = run_clients(16, work)
    assert (outcomes["part"], outcomes["vm"] + outcomes["vm below"]) == (60, 40)
    assert market.value("SELECT sum(limits) -> 'cpu' FROM tenure.resource_projects") == 60
    assert market.value("SELECT count(*) FROM tenure.resources WHERE kind = 'vm'") == 40
    assert market.value("SELECT count(*) FROM tenure.events"
                        " WHERE event_type = 'quota_reached'") == 1
    assert check_books(market) == 2
    report(**outcomes)


def random_statement(conn, rng):
    def pick(*types):
        ids = conn.column("SELECT id FROM tenure.scopes WHERE scope_type = ANY (%s)"
                          " ORDER BY created, name", list(types))
        return f"'{rng.choice(ids)}'" if ids else "NULL"

    name = rng.choice(["cpu", "ram", "vm", "resources", "projects", "files"])
    limits = "'{%s}'" % ", ".join(f'"{key}": {rng.randrange(12)}'
                                  for key in ("cpu", "ram") if rng.random() < 0.7)
    limit = rng.choice([-1, 3, 20, 100, 100, 1000, 1000])
    label = f"'n{rng.getrandbits(40)}'"
    policy = rng.choice(["none", "per_project", "aggregate", "aggregate"])
    state = rng.choice(["ok", "updating", "updating", "terminating", "terminated", "erred"])
    holder, allocation = ("project", "customer"), ("resource", "resource_project")
    choices = [
        (6, lambda: f"create_resource({pick('project')}, {label}, 'globex/hpc', {limits}, 'vm')"),
        (6, lambda: f"create_resource_project({pick('resource')}, {label}, {limits})"),
        (8, lambda: f"set_limits({pick(*allocation)}, {limits})"),
        (25, lambda: f"set_state({pick(*allocation)}, '{state}')"),
        (5, lambda: f"set_quota({pick(*holder)}, '{name}', {limit})"),
        (2, lambda: f"delete_quota({pick(*holder)}, '{name}')"),
        (1, lambda: f"set_default_quota('{rng.choice(holder)}', '{name}', {limit})"),
        (4, lambda: f"adjust_usage({pick(*holder)}, '{name}', {rng.randint(-2, 4)})"),
        (1, lambda: "set_plugin_options('globex/hpc', jsonb_build_object("
                    f"'resource_projects_limit_policy', '{policy}'))"),
        (1, lambda: f"create_project({pick('customer')}, {label})"),
        (1, lambda: f"move_project({pick('project')}, {pick('customer')})"),
        (0.5, lambda: f"delete_project({pick('project')}, {rng.random() < 0.7}, true)"),
        (1, lambda: f"recover_project({pick('project')})"),
        (1, lambda: f"delete_scope({pick(*allocation)}, true)")]
    weights, makers = zip(*choices)
    return "SELECT tenure." + rng.choices(makers, weights)[0]()


def attempt(conn, statement, *also_expected):
    try:
        with conn.transaction():
            conn.execute(statement)
    except psycopg.Error as error:
        expected = ("23514", "55000", "22023", "42704", *also_expected)
        assert error.sqlstate in expected, f"{statement}: {error}"
        return error.sqlstate
    return "done"


@pytest.mark.parametrize("seed", range(10 if SOAK else 1))
def test_usage_never_drifts(market, seed, report):
    rng, outcomes = random.Random(seed), Counter()
    for _ in range(260):
        with market.transaction(force_rollback=rng.random() < 0.1):
            for _ in range(5):
                outcomes[attempt(market, random_statement(market, rng))] += 1
            table = rng.choice(["resources", "resource_projects"])
            outcomes[attempt(market, f"""
                UPDATE tenure.{table} SET limits = jsonb_build_object('cpu', ascii(md5(name)) % 9)
                WHERE state <> 'terminated' AND md5(name) LIKE '_{rng.randrange(10)}%'""")] += 1
        outcomes["totals"] += check_books(market)
    assert outcomes["done"] > 500 and outcomes["23514"] > 50 and outcomes["totals"] > 500
    report(**outcomes)


@pytest.mark.parametrize("level", LEVELS)
def test_usage_never_drifts_among_concurrent_calls(db, market, level, report):
    market.execute("SELECT tenure.set_default_quota('customer', 'cpu', 500)")

    def work(client):
        own, chooser, rng = db.connect(), db.connect(), random.Random(client)
        own.execute(f"SET default_transaction_isolation = '{level}'")
        retryable = () if level == "READ COMMITTED" else ("40001",)
        return Counter(attempt(own, random_statement(chooser, rng), *retryable)
                       for _ in range(2000 if SOAK else 150))

    outcomes = run_clients(6, work)
    assert outcomes["done"] > 100
    report(totals=check_books(market), **outcomes)


@pytest.mark.parametrize("call", [
    "create_resource_project('acme/web/cluster', 'n' || n, '{\"ram\": 1}')",
    "create_resource('acme/web', 'n' || n, 'globex/hpc', '{\"ram\": 1}')",
    "adjust_usage('acme/web', 'ram', 1)"])
def test_a_write_reads_no_more_after_thousands_in_its_transaction(market, call):
    def pages(first, last):
        (explained,) = market.value(f"EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) SELECT tenure.{call}"
                                    f" FROM generate_series({first}, {last}) n")
        return explained["Plan"]["Shared Hit Blocks"] + explained["Plan"]["Shared Read Blocks"]

    market.execute("SELECT tenure.set_limits('acme/web/cluster', '{\"ram\": 1e6}')")
    market.execute("SELECT tenure.set_quota('acme', 'ram', 1e7)")
    # The worst case: plans are made for tables that are known to be tiny.
    market.execute("ANALYZE")
    with market.transaction():
        pages(1, 300)
        early = pages(301, 400)
        pages(401, 4000)
        assert pages(4001, 4100) < 1.5 * early


def test_a_restored_copy_keeps_edited_defaults_and_recounts(cluster, db, market, tmp_path):
    market.execute("SELECT tenure.set_default_quota('project', 'network', 0)")
    market.execute("SELECT tenure.set_quota('acme', 'cpu', 70)")
    market.execute("SELECT tenure.adjust_usage('acme/web', 'cpu', 5)")
    market.execute("SELECT tenure.create_resource_project('acme/web/cluster', 'a', %s)",
                   ['{"cpu": 59}'])
    market.execute("SELECT tenure.set_quota('acme/web', 'resources', 0)")
    db.run("pg_dump", "-Fc", "-f", tmp_path / "dump")
    copy = cluster.create_database(extension=False)
    copy.run("pg_restore", "--exit-on-error", "-d", copy.name, tmp_path / "dump")
    restored = copy.connect()
    everything = "SELECT * FROM tenure.quotas ORDER BY 1, 2"
    assert restored.rows(everything) == market.rows(everything)
    for call, message in [
            ("create_resource('acme/unit/data', 'x', kind => 'network')", "limit 0"),
            ("set_limits('acme/web/cluster', '{\"cpu\": 66}')", "used 65, limit 70"),
            ("create_resource_project('acme/web/cluster', 'b', '{\"cpu\": 2}')", "allocated 59")]:
        with refused("23514", message):
            restored.execute(f"SELECT tenure.{call}")
    copy.drop()


def receive(conn, type_name, payload):
    """Loads one value in binary, and returns its text and what is sent back."""
    conn.execute(f"DROP TABLE IF EXISTS wire; CREATE TEMP TABLE wire (v tenure.{type_name})")
    with conn.cursor().copy("COPY wire FROM STDIN (FORMAT binary)") as copy:
        copy.write(b"PGCOPY\n\xff\r\n\0" + struct.pack("!iihi", 0, 0, 1, len(payload)) + payload)
    return conn.execute("SELECT v::text, v FROM wire", binary=True).fetchone()


def test_binary_forms_are_validated_like_text(conn):
    assert receive(conn, "limits", b'\1{"a":1.50}') == ('{"a": 1.5}', b'\1{"a": 1.5}')
    assert conn.value("SELECT v -> 'a' FROM wire") == Decimal("1.5")
    assert receive(conn, "lifecycle_state", b"erred") == ("erred", b"erred")
    for type_name, payload, sqlstate in [
            ("limits", b"", "08P01"), ("limits", b"\2{}", "22P03"), ("limits", b"\1", "22P02"),
            ("limits", b'\1{"a":-1}', "22P02"), ("limits", b'\1{"a":1,"a":1}', "22P02"),
            ("limits", b'\1{"\xff":1}', "22021"), ("limits", b"\1" + b"[" * 10**6, "22P02"),
            ("lifecycle_state", b"", "22P02"), ("lifecycle_state", b"\7", "22P02"),
            ("lifecycle_state", b"ok\0", "22021")]:
        with refused(sqlstate):
            receive(conn, type_name, payload)
