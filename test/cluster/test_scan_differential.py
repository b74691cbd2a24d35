"""Generated queries give the same with the scope index scan as with it off."""
import itertools
import random
from collections import Counter

from harness import SOAK
from shop import open_shop

ROUNDS = 20000 if SOAK else 600

# `wide` has dropped, added and toasted columns, `slim` only the scope, and the partitions of
# `parts` order theirs differently. Updates in place leave redirects on all-visible pages.
SETUP = """
SELECT tenure.create_resource((ARRAY['acme/web', 'globex/lab'])[1 + n % 2], 'r' || n)
FROM generate_series(1, 12) n;
CREATE TABLE wide (gone int, n int, scope_id uuid, body text) WITH (fillfactor = 40);
INSERT INTO wide SELECT 0, row_number() OVER (), id, CASE WHEN i = 1 THEN repeat(name, 2000) END
FROM generate_series(1, 4) i, tenure.resources;
ALTER TABLE wide DROP gone, ADD late text DEFAULT 'late';
CREATE TABLE slim WITH (fillfactor = 40) AS SELECT scope_id FROM wide;
CREATE TABLE parts (LIKE wide) PARTITION BY RANGE (n);
CREATE TABLE parts_low (late text, body text, scope_id uuid, n int) WITH (fillfactor = 40);
ALTER TABLE parts ATTACH PARTITION parts_low FOR VALUES FROM (MINVALUE) TO (20);
CREATE TABLE parts_high PARTITION OF parts DEFAULT WITH (fillfactor = 40);
INSERT INTO parts TABLE wide;
SELECT tenure.protect(t, 'scope_id', 'DOC.READ', 'DOC.READ')
FROM unnest('{wide,slim,parts}'::regclass[]) t;
UPDATE wide SET scope_id = scope_id; UPDATE slim SET scope_id = scope_id;
UPDATE parts SET scope_id = scope_id;
CREATE FUNCTION pass() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
GRANT ALL ON wide, slim, parts TO PUBLIC; GRANT CREATE ON SCHEMA public TO PUBLIC;
"""

ANY_TABLE = ["*", "*", "*", "scope_id", "scope_id", "t::text AS whole", "to_jsonb(t) AS doc",
             "ctid AS place", "tableoid AS home", "xmin::text AS born", "cmax::text AS ended",
             "1 AS one"]
WIDE = ["n", "late", "md5(body) AS digest"]
FILTERS = ["true", "true", "tableoid = ANY ('{wide,slim,parts_low,parts_high}'::regclass[])",
           "tableoid <> 'parts_low'::regclass AND tableoid::regclass::text !~ 'sink'",
           "ctid::text !~ '1\\)'", "t IS DISTINCT FROM NULL", "length(t::text) % 3 > 0"]
SHAPES = ["{}", "{}", "{}", "{0} UNION ALL {0}", "SELECT * FROM ({} OFFSET 0) s",
          "WITH w AS MATERIALIZED ({}) TABLE w",
          "SELECT s.* FROM generate_series(1, 2) g, LATERAL ({} OFFSET g * 0) s"]
ACCESSES = {"Page Order": ["bitmapscan"], "Index Order": ["indexscan"],
            "Index Only": ["indexscan", "indexonlyscan"]}


def select(conn, query):
    return conn.rows(query)


def create_table(conn, query):
    conn.execute(f"CREATE TABLE sink AS {query}")
    return conn.rows("TABLE sink")


def insert(setup):
    def consume(conn, query):
        conn.execute(f"CREATE TEMP VIEW shape AS {query}; {setup}")
        returned = conn.rows(f"INSERT INTO sink {query} RETURNING tableoid::regclass::text, *")
        return returned + conn.rows("TABLE sink")
    return consume


def copy(conn, query):
    with conn.cursor().copy(f"COPY ({query}) TO STDOUT") as rows:
        return [bytes(row) for row in rows]


def scroll(conn, query):
    conn.execute(f"DECLARE c SCROLL CURSOR FOR {query}; MOVE 3 IN c; MOVE BACKWARD ALL IN c")
    return conn.rows("FETCH ALL FROM c") + conn.rows("FETCH BACKWARD ALL FROM c")


def function(conn, query):
    conn.execute(f"CREATE TEMP VIEW shape AS {query}; CREATE FUNCTION f() RETURNS SETOF shape "
                 f"LANGUAGE plpgsql AS $$ BEGIN RETURN QUERY {query}; END $$")
    return conn.rows("SELECT * FROM f()")


CONSUMERS = {
    "SELECT": select, "CREATE TABLE AS": create_table, "COPY": copy, "scrolling cursor": scroll,
    "RETURN QUERY": function,
    "INSERT": insert("CREATE TABLE sink (LIKE shape)"),
    "INSERT with a trigger": insert(
        "CREATE TABLE sink (LIKE shape); "
        "CREATE TRIGGER pass BEFORE INSERT ON sink FOR EACH ROW EXECUTE FUNCTION pass()"),
    "INSERT into partitions": insert(
        "CREATE TABLE sink (LIKE shape) PARTITION BY LIST (scope_id); "
        "CREATE TABLE sink_all PARTITION OF sink DEFAULT")}


def stock(db):
    conn = open_shop(db)
    conn.execute(SETUP)
    conn.execute("VACUUM (ANALYZE, FREEZE) wide, slim, parts")
    conn.execute(f"SET ROLE {conn.application}; SELECT tenure.act_as('alice', false)")
    conn.execute("SET jit = off")
    return conn


def prefer(conn, access, is_ours):
    conn.execute(f"SET tenure.enable_scope_scan = {is_ours};" + "".join(
        f"SET enable_{kind} = {kind in ACCESSES[access]};"
        for kind in ("seqscan", "bitmapscan", "indexscan", "indexonlyscan")))


def generate(rng, needs_scope):
    table = rng.choice(["wide", "slim", "parts"])
    choices = ANY_TABLE + (WIDE if table != "slim" else [])
    columns = set(rng.sample(choices, rng.choice([1, 1, 2, 3])))
    if needs_scope:
        columns.add("scope_id")
    if "*" in columns:
        columns -= {"scope_id", "n", "late"}
    return rng.choice(SHAPES).format(
        f"SELECT {', '.join(sorted(columns))} FROM {table} t WHERE {rng.choice(FILTERS)}")


def test_generated_queries(db, report):
    conn, rng, ours = stock(db), random.Random(1), Counter()
    for _ in range(ROUNDS):
        consumer, access = rng.choice(list(CONSUMERS)), rng.choice(list(ACCESSES))
        query = generate(rng, needs_scope="partitions" in consumer)
        results = []
        for is_ours in (False, True):
            prefer(conn, access, is_ours)
            with conn.transaction(force_rollback=True):
                results.append(sorted(map(repr, CONSUMERS[consumer](conn, query))))
        assert results[0] == results[1], f"{consumer}, {access}: {query}"
        if results[0] and f"Access: {access}" in str(conn.column(f"EXPLAIN {query}")):
            ours.update([consumer, access])
    assert set(ours) == {*CONSUMERS, *ACCESSES}
    report(queries=ROUNDS, through_the_scan=sum(ours[access] for access in ACCESSES))


def test_where_current_of_finds_every_row(db):
    conn = stock(db)
    changes = [f"{change} WHERE CURRENT OF c RETURNING scope_id"
               for change in ("UPDATE {} SET scope_id = scope_id", "DELETE FROM {}")]
    for table, access, change in itertools.product(["wide", "slim", "parts"], ACCESSES, changes):
        conn.execute("RESET ROLE")
        conn.execute(f"VACUUM {table}")
        conn.execute(f"SET ROLE {conn.application}")
        prefer(conn, access, True)
        declare = f"DECLARE c CURSOR FOR SELECT scope_id FROM {table}"
        assert f"Access: {access}" in str(conn.column(f"EXPLAIN {declare}"))
        with conn.transaction(force_rollback=True):
            conn.execute(declare)
            changed = 0
            while row := conn.rows("FETCH c"):
                assert conn.rows(change.format(table)) == row
                changed += 1
            assert changed == 24
