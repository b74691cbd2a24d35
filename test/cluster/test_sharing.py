"""Each kind of sharing reaches a warm cache elsewhere at once, and survives a dump."""
from shop import SETUP, add_docs, titles
from test_shards import Fleet

MORE = """
SET search_path = tenure;
SELECT create_role('overseer', 'customer', '{DOC.READ}'), create_role('empty', 'project'),
       create_role('inner', 'project');
SELECT create_user('olga'), create_user('nora');
SELECT add_user('acme', 'olga', 'overseer'), add_user('acme/ops', 'nora', 'empty');
"""

# A change, and what each reader whom it concerns sees afterwards. None is anonymous.
STORY = [
    ("add_public('globex/lab', 'reader')", {None: ["lab"], "nora": ["lab"]}),
    ("set_setting('allow_public', 'off', 'globex')", {None: [], "nora": []}),
    ("reset_setting('allow_public', 'globex')", {None: ["lab"]}),
    ("set_setting('allow_public', 'off')", {None: []}),
    ("reset_setting('allow_public')", {None: ["lab"]}),
    ("remove_public('globex/lab', 'reader')", {None: [], "nora": []}),
    ("add_members('acme/web', 'acme/ops', 'reader')", {"nora": ["web"]}),
    ("add_members('globex/lab', 'acme/web', 'reader', 'reader')", {"nora": ["lab", "web"]}),
    ("remove_members('acme/web', 'acme/ops', 'reader')", {"nora": [], "alice": ["lab", "web"]}),
    ("include_role('empty', 'inner')", {"nora": []}),
    ("add_permission('inner', 'DOC.READ')", {"nora": ["ops"]}),
    ("exclude_role('empty', 'inner')", {"nora": []}),
    ("include_role('empty', 'reader')", {"nora": ["ops"]}),
    ("set_private('acme/web')", {"olga": ["ops"]}),
    ("define_permission('DOC.READ', inherits => false)", {"olga": []}),
    ("define_permission('DOC.READ', inherits => true, needs_active => true)", {"olga": ["ops"]}),
    ("suspend_project('acme/ops')", {"olga": [], "nora": []}),
    ("activate_project('acme/ops')", {"olga": ["ops"]}),
    ("set_customer_flags('globex', blocked => true)", {"alice": ["web"]}),
    ("set_customer_flags('globex', blocked => false)", {"alice": ["lab", "web"]}),
    ("add_public('acme/ops', 'reader')", {None: ["ops"]}),
]
IN_THE_END = {None: ["ops"], "olga": ["ops"], "alice": ["lab", "ops", "web"], "nora": ["ops"]}


def sees(conn, user):
    if user is not None:
        return titles(conn, user)
    with conn.transaction(force_rollback=True):
        conn.execute(f"SET LOCAL ROLE {conn.application}")
        return conn.column("SELECT title FROM docs ORDER BY 1")


def tell(writer, reader, catch_up=lambda: None):
    for number, (change, expected) in enumerate(STORY):
        reader.execute(f"SET enable_seqscan = {number % 2 == 0}")
        for user in expected:
            sees(reader, user)
        writer.execute(f"SELECT tenure.{change}")
        catch_up()
        assert {user: sees(reader, user) for user in expected} == expected, change


def test_another_connection_and_a_dump(db, cluster, tmp_path):
    db.psql(input=SETUP + MORE)
    reader = add_docs(db)
    tell(db.connect(), reader)

    db.run("pg_dump", "-f", tmp_path / "dump.sql")
    copy = cluster.create_database(extension=False)
    copy.psql("-f", tmp_path / "dump.sql")
    with copy.connect() as restored:
        restored.application = reader.application
        assert {user: sees(restored, user) for user in IN_THE_END} == IN_THE_END
    copy.drop()


def test_a_standby(new_cluster):
    db = new_cluster().create_database()
    db.psql(input=SETUP + MORE)
    writer = add_docs(db)
    standby = db.cluster.clone_standby(hot_standby_feedback="on")
    reader = standby.database(db.name).connect()
    reader.application = writer.application
    tell(writer, reader, lambda: standby.catch_up(db.cluster))


def test_a_shard(new_cluster):
    fleet = Fleet(new_cluster)
    del fleet.shards[1:]
    fleet.hub.psql(input=SETUP + MORE)
    fleet.subscribe()
    tell(fleet.writer, add_docs(fleet.shards[0]), fleet.catch_up)
    fleet.assert_same_tables()
