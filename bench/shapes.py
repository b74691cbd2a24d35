"""The shapes that real queries have, each against the expert's policy."""

from .measure import Report, Timer, progress, require_same_rows, speed
from .pgbench import Script
from .server import Client, Connection, seconds, undone_seconds
from .workload import Size

LATEST = "SELECT * FROM docs ORDER BY created DESC LIMIT 20"
# Label, kind of user, query, and whether it takes too long for the short turns of a race.
SHAPES = [
    ("The latest 20, seeing 0.1%", "owner", LATEST, False),
    ("The latest 20, seeing half", "half", LATEST, True),
    ("A join of two protected tables", "owner",
     "SELECT count(*), sum(d.label) FROM docs d JOIN notes n ON n.doc_id = d.id", False),
    ("A join on the scope column", "owner",
     "SELECT count(*) FROM docs d JOIN notes n USING (scope_id)", False),
    ("A selective filter on another column", "owner",
     "SELECT * FROM docs WHERE label = 0 ORDER BY id", False),
    ("A table in 16 partitions", "owner", "SELECT count(*), sum(label) FROM parted", True),
    ("A parallel aggregate, seeing half", "half", "SELECT count(*), sum(label) FROM docs", True),
]


def add_tables(client: Client, size: Size) -> None:
    if client.value("SELECT to_regclass('inbox')"):
        return
    progress("the tables for the query shapes")
    step = size.docs // 16 + 1
    client.run(
        "CREATE INDEX ON docs (created)", "CREATE INDEX ON docs (label)",
        "CREATE TABLE notes AS SELECT id, id AS doc_id, scope_id FROM docs WHERE id % 3 = 0",
        "CREATE INDEX ON notes (doc_id)", "CREATE INDEX ON notes (scope_id)",
        "CREATE TABLE parted (LIKE docs) PARTITION BY RANGE (id)",
        *(f"CREATE TABLE parted_{n} PARTITION OF parted "
          f"FOR VALUES FROM ({n * step}) TO ({(n + 1) * step})" for n in range(16)),
        "INSERT INTO parted SELECT * FROM docs", "CREATE INDEX ON parted (scope_id)",
        "CREATE TABLE inbox (LIKE docs)",
        *(f"CALL guard_table('{table}')" for table in ("notes", "parted", "inbox")),
        "VACUUM (ANALYZE, FREEZE) docs, notes, parted", "CHECKPOINT")


def warm(connection: Connection, query: str, prepare: bool) -> Timer:
    for _ in range(2):
        seconds(connection, query, prepare)
    return lambda: seconds(connection, query, prepare)


def measure(report: Report, client: Client, size: Size) -> None:
    add_tables(client, size)
    report.section("Query shapes, with planning counted", baseline="Expert's policy")
    for label, user, query, is_long in SHAPES:
        ours = client.using("app").acting_as(user)
        theirs = ours.using("expert")
        require_same_rows(query, ours, theirs)
        for name, mode in (("prepared", "prepared"), ("unprepared", "simple")):
            if not is_long:
                report.race(f"{label}, {name}", speed(1), Script(ours, query, mode),
                            Script(theirs, query, mode), 1)
                continue
            with ours.connect() as one, theirs.connect() as other:
                report.compare(f"{label}, {name}", speed(1), warm(one, query, mode == "prepared"),
                               warm(other, query, mode == "prepared"), turns=4)

    owner = client.using("app").acting_as("owner")
    insert = "INSERT INTO inbox SELECT d.* FROM mine d, generate_series(1, 100)"
    with owner.connect() as one, owner.using("expert").connect() as other:
        for connection in (one, other):
            connection.execute("CREATE TEMP TABLE mine AS SELECT * FROM docs")
        report.compare("115,000 rows inserted under WITH CHECK", speed(1),
                       lambda: undone_seconds(one, insert), lambda: undone_seconds(other, insert))
    client.run("TRUNCATE inbox")
