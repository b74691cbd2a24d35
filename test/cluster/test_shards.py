"""Logical replication carries the authorization tables to two shards, where policies run."""
import random

import pytest

from backup import fingerprint
from harness import SOAK, refused, wait_until
from shop import GRANT, REVOKE, SETUP, add_docs, allowed, titles
from world import SEED, World

PUBLISHED = ["grants", "permissions", "project_role_holders", "role_availability", "role_rules",
             "roles", "scope_types", "scopes", "settings", "users"]
IN_PUBLICATION = "SELECT tablename::text FROM pg_publication_tables WHERE pubname = %s ORDER BY 1"


class Fleet:
    def __init__(self, new_cluster):
        self.hub = new_cluster(wal_level="logical", loopback=True).create_database()
        self.writer = self.hub.connect()
        # A short retry interval, because it also paces the copying of one table after another.
        self.shards = [new_cluster(wal_retrieve_retry_interval="50ms").create_database()
                       for _ in range(2)]

    def subscribe(self):
        role = self.hub.cluster.create_role("shard", "REPLICATION")
        self.writer.execute("SELECT tenure.create_publication(subscriber => %s)", [role])
        source = self.hub.conninfo(role, loopback=True)
        # In turn: the clusters are copies of one, so their copying slots can share names.
        for shard in self.shards:
            shard.psql("-c", f"CREATE SUBSCRIPTION {shard.name} CONNECTION '{source}' "
                             "PUBLICATION pg_tenure")
            with shard.connect() as conn:
                wait_until(lambda: conn.value("SELECT bool_and(srsubstate = 'r') "
                                              "FROM pg_subscription_rel"), "the first copy")

    def catch_up(self, shards=None):
        name = self.hub.cluster.site.new_name("marker")
        self.writer.execute("SELECT tenure.define_scope_type(%s, '{project}')", [name])
        for shard in shards or self.shards:
            with shard.connect() as conn:
                wait_until(lambda: conn.rows("SELECT 1 FROM tenure_private.scope_types "
                                             "WHERE name = %s", name), "replication")

    def assert_same_tables(self):
        self.catch_up()
        for shard in self.shards:
            assert fingerprint(shard, PUBLISHED) == fingerprint(self.hub, PUBLISHED)
            assert "ERROR" not in shard.cluster.log().replace("ERROR:  this database is a", "")


@pytest.fixture
def fleet(new_cluster):
    return Fleet(new_cluster)


def test_two_shards(fleet):
    hub = fleet.writer
    hub.execute(SETUP)
    hub.execute("SELECT tenure.remove_permission('PROJECT.MEMBER', 'ORDER.CREATE')")
    fleet.subscribe()
    near, far = map(add_docs, fleet.shards)
    assert titles(near, "alice") == titles(far, "alice") == ["web"]

    # Lag: a shard goes on allowing until it has applied the revocation.
    far.execute(f"ALTER SUBSCRIPTION {fleet.shards[1].name} DISABLE")
    wait_until(lambda: far.value("SELECT pid IS NULL FROM pg_stat_subscription"), "a stop")
    hub.execute(f"SELECT {REVOKE}")
    fleet.catch_up(fleet.shards[:1])
    assert (titles(near, "alice"), titles(far, "alice")) == ([], ["web"])
    far.execute(f"ALTER SUBSCRIPTION {fleet.shards[1].name} ENABLE")
    fleet.catch_up()
    assert not allowed(far)

    # The first edit of a shipped role reaches the shards as new rows.
    ask = "SELECT tenure.has_permission('bob', 'ORDER.CREATE', 'acme/ops')"
    hub.execute("SELECT tenure.add_user('acme/ops', 'bob', 'PROJECT.CONTRIBUTOR')")
    fleet.catch_up()
    assert near.value(ask)
    hub.execute("SELECT tenure.remove_permission('PROJECT.CONTRIBUTOR', 'ORDER.CREATE');"
                "SELECT tenure.define_permission('ORDER.CANCEL', 'edited', 'both')")
    fleet.assert_same_tables()
    assert not near.value(ask)

    with refused("55000", "shard"):
        near.execute(f"SELECT {GRANT}")
    login = fleet.shards[0].cluster.create_role()
    near.execute(f"SELECT tenure.grant_access('{login}', 'login'), "
                 f"tenure.map_login('{login}', 'bob')")
    assert fleet.shards[0].connect(login).column("SELECT title FROM docs") == ["lab"]

    log_size = "SELECT count(*) FROM tenure_private.change_log"
    before = near.value(log_size)
    near.execute("SET tenure.change_log_keep = 0; SELECT tenure.run_maintenance()")
    assert near.value(log_size) < before

    # With its subscription gone, a shard stands alone.
    near.execute(f"DROP SUBSCRIPTION {fleet.shards[0].name}")
    near.execute(f"SELECT {GRANT}")
    assert allowed(near)


def test_random_changes_as_they_are_applied(fleet, report):
    world, rng = World(fleet.hub).install(), random.Random(SEED)
    for shard in fleet.shards:
        shard.cluster.execute(f"CREATE ROLE {world.reader}")
        world.install_questions(shard)
    fleet.subscribe()
    readers = [shard.connect() for shard in fleet.shards]
    turns = 1000 if SOAK else 120
    for turn in range(turns):
        world.change(fleet.writer, rng)
        world.compare(readers[turn % 5 == 0], rng)
        world.compare_policies(readers[turn % 5 == 0], rng)
    fleet.assert_same_tables()
    report(turns=turns, changes=world.made.total(), verdicts=world.verdicts)


def test_the_publication(db, conn):
    conn.execute("CREATE TABLE mine (id int PRIMARY KEY);"
                 'CREATE PUBLICATION "a;b" FOR TABLE mine')
    for _ in range(2):
        conn.execute("SELECT tenure.create_publication(), tenure.create_publication('a;b')")
    assert conn.column(IN_PUBLICATION, "pg_tenure") == PUBLISHED
    assert conn.column(IN_PUBLICATION, "a;b") == sorted(PUBLISHED + ["mine"])

    conn.execute("CREATE PUBLICATION inserts WITH (publish = 'insert');"
                 "CREATE PUBLICATION everything FOR ALL TABLES")
    for arguments, sqlstate in [("'inserts'", "55000"), ("'everything'", "55000"),
                                ("NULL", "22023"), ("' '", "22023"), ("repeat('x', 64)", "54000"),
                                ("'p', 0", "42704")]:
        with refused(sqlstate):
            conn.execute(f"SELECT tenure.create_publication({arguments})")


def test_a_restored_publication_is_filled_by_calling_again(db, conn, empty):
    conn.execute("SELECT tenure.create_publication()")
    empty.psql(input=db.run("pg_dump").stdout)
    restored = empty.connect()
    restored.execute("SELECT tenure.create_publication()")
    assert restored.column(IN_PUBLICATION, "pg_tenure") == PUBLISHED
