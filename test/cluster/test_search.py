"""allow_search where it takes a dump, a second connection or a parallel worker to show."""
import pytest

from shop import open_shop

QUERY = "SELECT title FROM docs WHERE lower(title) IN ('web', 'lab')"


@pytest.fixture
def shop(db):
    conn = open_shop(db)
    conn.execute("DROP INDEX docs_by_scope; CREATE INDEX by_title ON docs (lower(title));"
                 "SELECT tenure.allow_search('by_title')")
    return conn


def reader(db, role):
    conn = db.connect()
    conn.execute(f"SET enable_seqscan = off; SET jit = off; SET ROLE {role}")
    return conn


def is_indexed(conn, query=QUERY):
    return "by_title" in str(conn.column(f"EXPLAIN {query}"))


@pytest.mark.parametrize("options", [[], ["--schema-only"]])
def test_it_travels_with_a_dump(shop, db, empty, tmp_path, options):
    db.run("pg_dump", "-Fc", *options, "-f", tmp_path / "dump")
    empty.run("pg_restore", "-e", "-d", empty.name, tmp_path / "dump")
    assert is_indexed(reader(empty, shop.application))


def test_it_belongs_to_the_index_and_not_to_its_name(shop, db):
    shop.execute("REINDEX INDEX CONCURRENTLY by_title")
    assert is_indexed(reader(db, shop.application))
    shop.execute("DROP INDEX by_title; CREATE INDEX by_title ON docs (lower(title))")
    assert not is_indexed(reader(db, shop.application))


def test_another_connections_plan_follows(shop, db):
    other = reader(db, shop.application)
    other.execute(f"PREPARE search AS {QUERY}")
    for verb, expected in [("allow", True), ("disallow", False), ("allow", True)]:
        shop.execute(f"SELECT tenure.{verb}_search('by_title')")
        assert is_indexed(other, "EXECUTE search") is expected


def test_parallel_workers_and_lossy_bitmaps_show_no_hidden_row(shop, db):
    shop.execute("""
        CREATE FUNCTION loud(value text) RETURNS text LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
        BEGIN
            ASSERT value <> 'lab' OR current_user = 'postgres';
            RETURN value;
        END $$;
        DROP INDEX by_title;
        ALTER TABLE docs ADD padding text DEFAULT repeat('x', 900), SET (fillfactor = 10);
        INSERT INTO docs SELECT d.* FROM docs d, generate_series(2, 1500);
        CREATE INDEX by_title ON docs (loud(title));
        SELECT tenure.allow_search('by_title');
        ANALYZE docs""")
    conn = reader(db, shop.application)
    conn.execute("SELECT tenure.act_as('alice', false); SET work_mem = 64;"
                 "SET enable_indexscan = off; SET parallel_setup_cost = 0;"
                 " SET parallel_tuple_cost = 0;"
                 "SET min_parallel_table_scan_size = 0; SET parallel_leader_participation = off")
    query = "SELECT count(*) FROM docs WHERE loud(title) >= 'lab'"
    assert "Parallel Bitmap Heap Scan" in str(conn.column(f"EXPLAIN {query}"))
    assert conn.value(query) == 1500
    conn.execute("SET max_parallel_workers_per_gather = 0")
    assert "lossy=" in str(conn.column(f"EXPLAIN ANALYZE {query}"))
    assert conn.value(query) == 1500
