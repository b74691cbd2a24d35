"""One test for each way in which a cache of verdicts could differ from the tables."""
import psycopg
import pytest

from harness import refused, wait_until
from shop import CHECK, GRANT, REVOKE, allowed, open_shop, titles


@pytest.fixture
def shop(db):
    return open_shop(db)


@pytest.fixture
def other(db):
    return db.connect()


def test_a_call_site_that_outlives_its_statement(shop):
    # A simple expression keeps its state for the whole transaction; only the command id moves.
    shop.execute(f"""
        CREATE FUNCTION alternate() RETURNS SETOF boolean LANGUAGE plpgsql AS $$
        BEGIN
            FOR n IN 1..6 LOOP
                RETURN NEXT {CHECK};
                IF n % 2 = 1 THEN PERFORM {REVOKE}; ELSE PERFORM {GRANT}; END IF;
            END LOOP;
        END $$""")
    assert shop.column("SELECT alternate()") == [True, False] * 3


@pytest.mark.parametrize("level, after", [("READ COMMITTED", False), ("REPEATABLE READ", True)])
def test_a_call_site_and_another_transactions_commit(shop, other, level, after):
    shop.execute("CREATE FUNCTION ask() RETURNS boolean LANGUAGE plpgsql AS "
                 f"$$ BEGIN RETURN {CHECK}; END $$")
    shop.execute(f"BEGIN ISOLATION LEVEL {level}")
    assert shop.value("SELECT ask()")
    other.execute(f"SELECT {REVOKE}")
    assert shop.value("SELECT ask()") is after


def test_a_statement_does_not_see_its_own_later_changes(shop):
    shop.execute("CREATE FUNCTION ask() RETURNS boolean LANGUAGE plpgsql VOLATILE AS "
                 f"$$ BEGIN RETURN {CHECK}; END $$")
    assert shop.rows(f"SELECT {CHECK}, {REVOKE}, ask(), {CHECK}") == [(True, True, False, True)]


@pytest.mark.parametrize("granted", [True, False])
def test_rollback_to_a_savepoint(shop, granted):
    if not granted:
        shop.execute(f"SELECT {REVOKE}")
    shop.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SAVEPOINT s")
    assert allowed(shop) is granted
    shop.execute(f"SELECT {REVOKE if granted else GRANT}")
    assert allowed(shop) is not granted
    shop.execute("ROLLBACK TO s")
    assert allowed(shop) is granted


def test_an_exception_block_takes_a_grant_back(shop):
    shop.execute(f"""
        SELECT {REVOKE};
        CREATE FUNCTION ask() RETURNS boolean LANGUAGE plpgsql AS $$ BEGIN RETURN {CHECK}; END $$;
        CREATE FUNCTION attempt(OUT inside boolean, OUT after boolean) LANGUAGE plpgsql AS $$
        BEGIN
            PERFORM {GRANT};
            inside := ask();
            RAISE no_data_found;
        EXCEPTION WHEN no_data_found THEN
            after := ask();
        END $$""")
    assert shop.rows("SELECT * FROM attempt()") == [(True, False)]


@pytest.mark.parametrize("outcome, after", [("COMMIT", False), ("ROLLBACK", True)])
def test_two_phase_commit(shop, other, outcome, after):
    assert allowed(shop) and allowed(other)
    shop.execute(f"BEGIN; SELECT {REVOKE}")
    assert not allowed(shop)
    shop.execute("PREPARE TRANSACTION 'trap'")
    other.execute("SELECT pg_current_xact_id()")
    assert allowed(shop) and allowed(other)
    other.execute(f"{outcome} PREPARED 'trap'")
    assert (allowed(shop), allowed(other)) == (after, after)


def test_the_backends_own_commit_behind_a_later_one(shop, other):
    # A snapshot leaves out the backend's own id, so here that id looks finished too early.
    shop.execute("BEGIN; SELECT pg_current_xact_id()")
    other.execute("SELECT pg_current_xact_id()")
    assert allowed(shop)
    shop.execute(f"SELECT {REVOKE}; COMMIT")
    assert not allowed(shop)


def test_an_old_transaction_commits_last(shop, other, db):
    other.execute(f"BEGIN; SELECT {REVOKE}")
    db.connect().execute("SELECT tenure.create_user('later')")
    assert allowed(shop)
    other.execute("COMMIT")
    assert not allowed(shop)


def test_a_cursor_older_than_the_cache(shop, other):
    shop.execute(f"BEGIN; DECLARE old CURSOR FOR SELECT {CHECK} FROM generate_series(1, 2)")
    assert shop.value("FETCH old")
    other.execute(f"SELECT {REVOKE}")
    assert not allowed(shop)
    assert shop.value("FETCH old")
    assert not allowed(shop)


def test_an_imported_snapshot_older_than_the_cache(shop, other, db):
    other.execute("BEGIN ISOLATION LEVEL REPEATABLE READ")
    snapshot = other.value("SELECT pg_export_snapshot()")
    db.connect().execute(f"SELECT {REVOKE}")
    assert not allowed(shop)
    shop.execute(f"BEGIN ISOLATION LEVEL REPEATABLE READ; SET TRANSACTION SNAPSHOT '{snapshot}'")
    assert allowed(shop)
    shop.execute("COMMIT")
    assert not allowed(shop)


def test_the_news_was_pruned(shop, other):
    assert allowed(shop)
    other.execute(f"SELECT {REVOKE}")
    other.execute("SET tenure.change_log_keep = 0")
    # Other databases' open transactions may hold pruning back for a moment.
    wait_until(lambda: other.execute("SELECT tenure_private.prune_change_log()")
               and other.value("SELECT count(*) <= 1 FROM tenure_private.change_log"), "pruning")
    assert not allowed(shop)


@pytest.mark.parametrize("level", ["READ COMMITTED", "REPEATABLE READ"])
def test_expiry_in_the_middle_of_a_transaction(shop, other, level):
    expiry = other.value("SELECT soon FROM (SELECT statement_timestamp() + '1 s') _ (soon),"
                         " tenure.update_user('acme/web', 'alice', 'reader', soon)")
    shop.execute(f"BEGIN ISOLATION LEVEL {level}")

    def lapsed():
        ((answer, is_live),) = shop.execute(
            f"SELECT {CHECK}, statement_timestamp() <= %s", [expiry], prepare=True)
        assert answer is is_live
        return not is_live
    wait_until(lapsed, "the expiry")
    assert titles(shop, "alice") == []


@pytest.mark.parametrize("table", ["grants", "role_rules", "scopes", "users"])
def test_truncate(shop, other, table):
    ask = "SELECT tenure.has_permission(%s::uuid, 'DOC.READ', %s::uuid)"
    (ids,) = shop.rows("SELECT 'alice'::tenure.user_ref::uuid, 'acme/web'::tenure.scope_ref::uuid")
    assert shop.value(ask, *ids) and other.value(ask, *ids)
    other.execute(f"BEGIN; TRUNCATE tenure_private.{table}")
    assert not other.value(ask, *ids)
    other.execute("ROLLBACK")
    assert shop.value(ask, *ids) and other.value(ask, *ids)
    other.execute(f"TRUNCATE tenure_private.{table}")
    assert not shop.value(ask, *ids) and not other.value(ask, *ids)


def test_truncating_the_change_log(shop, other):
    assert allowed(shop)
    other.execute(f"SELECT {REVOKE}")
    other.execute("TRUNCATE tenure_private.change_log")
    assert not allowed(shop)


def test_rewriting_the_tables(shop, other):
    assert allowed(shop)
    other.execute(f"SELECT {REVOKE}")
    for table in ("change_log", "grants", "scopes"):
        other.execute(f"VACUUM FULL tenure_private.{table}")
    assert not allowed(shop)


@pytest.mark.parametrize("restore_options", [[], ["--disable-triggers"]])
def test_drop_create_and_restore_under_a_warm_connection(shop, other, db, tmp_path,
                                                         restore_options):
    ask = "SELECT tenure.has_permission(%s::uuid, 'DOC.READ', %s::uuid)"
    known = "SELECT tenure.has_permission(%s::uuid, 'PROJECT.LIST', %s::uuid)"
    (ids,) = shop.rows("SELECT 'sam'::tenure.user_ref::uuid, 'acme/web'::tenure.scope_ref::uuid")
    assert shop.value(ask, *ids)
    db.run("pg_dump", "-Fc", "--data-only", "-T", "docs", "-f", tmp_path / "dump")

    other.execute("DROP EXTENSION pg_tenure CASCADE; CREATE EXTENSION pg_tenure")
    with refused("42704", "DOC.READ"):
        shop.value(ask, *ids)
    assert not shop.value(known, *ids)

    db.run("pg_restore", "-e", "-d", db.name, *restore_options, tmp_path / "dump")
    assert shop.value(known, *ids) and shop.value(ask, *ids) and allowed(shop)
    other.execute(f"SELECT {REVOKE}")
    assert not allowed(shop)


def test_a_drop_that_is_rolled_back(shop):
    assert allowed(shop)
    shop.execute("BEGIN; DROP EXTENSION pg_tenure CASCADE; CREATE EXTENSION pg_tenure")
    assert not shop.value("SELECT tenure.has_permission(gen_random_uuid(), 'PROJECT.LIST', "
                          "gen_random_uuid())")
    shop.execute("ROLLBACK")
    assert allowed(shop)


@pytest.mark.parametrize("level", ["application", "jwt", "login"])
def test_parallel_workers_have_the_leaders_identity_and_changes(shop, db, level):
    role = db.cluster.create_role(level)
    shop.execute("SELECT tenure.grant_access(%s, %s)", [role, level])
    claim = {"application": "SELECT tenure.act_as('alice')",
             "jwt": "SELECT set_config('request.jwt.claims', json_build_object('sub', "
                    "'alice'::tenure.user_ref::uuid)::text, true)",
             "login": f"SELECT tenure.map_login('{role}', 'alice')"}[level]
    shop.execute("""
        INSERT INTO docs SELECT d.* FROM docs d, generate_series(2, 1000);
        DROP INDEX docs_by_scope;
        SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0;
        SET min_parallel_table_scan_size = 0; SET parallel_leader_participation = off""")

    def count_in_workers():
        shop.execute(f"SAVEPOINT s; {claim}; SET LOCAL ROLE {role}")
        assert "Workers Launched: 2" in str(shop.column("EXPLAIN ANALYZE SELECT title FROM docs"))
        count = len(shop.column("SELECT title FROM docs"))
        shop.execute("ROLLBACK TO s")
        return count

    shop.execute("BEGIN")
    assert count_in_workers() == 1000
    shop.execute("SELECT tenure.add_user('acme/ops', 'alice', 'reader')")
    assert count_in_workers() == 2000
    shop.execute("SELECT tenure.set_user_active('alice', false)")
    assert count_in_workers() == 0


def test_only_what_writes_nothing_is_labelled_so(conn):
    assert conn.rows("""
        SELECT DISTINCT provolatile::text, proparallel::text, proleakproof FROM pg_proc
        WHERE pronamespace = 'tenure'::regnamespace
          AND proname ~ '^(has_permission|has_a..?_permission|permitted_scopes|current_user_id)'
        """) == [("s", "s", False)]
    assert conn.rows("SELECT provolatile::text, proparallel::text FROM pg_proc "
                     "WHERE proname = 'act_as'") == [("v", "u")]


def test_a_check_writes_nothing(shop):
    shop.execute("BEGIN READ ONLY")
    assert allowed(shop) and titles(shop, "alice") == ["web"]
    assert shop.value("SELECT pg_current_xact_id_if_assigned()") is None


@pytest.mark.parametrize("index", ["on", "off"])
def test_a_generic_plan_is_reused_for_other_users(shop, index):
    shop.execute(f"""
        SET plan_cache_mode = force_generic_plan; SET enable_indexscan = {index};
        SET enable_bitmapscan = {index}; SET enable_seqscan = {'off' if index == 'on' else 'on'};
        SET ROLE {shop.application}; PREPARE q AS SELECT title FROM docs ORDER BY 1""")
    for user, expected in [("sam", ["lab", "ops", "web"]), ("alice", ["web"]), (None, []),
                           ("bob", ["lab"]), ("sam", ["lab", "ops", "web"])]:
        shop.execute("SELECT tenure.act_as(%s, false)", [user])
        assert shop.column("EXECUTE q") == expected
    assert ("Index Cond" in str(shop.column("EXPLAIN EXECUTE q"))) is (index == "on")


@pytest.mark.parametrize("level", ["READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"])
def test_a_change_is_authorized_against_the_latest_state(shop, other, level):
    other.execute("SELECT tenure.add_user('acme/web', 'bob', 'PROJECT.MANAGER')")
    ask = "SELECT tenure.has_permission('PROJECT.CREATE_PERMISSION', 'acme/web')"
    shop.execute("SELECT tenure.act_as('bob', false)")
    assert shop.value(ask)
    shop.execute(f"BEGIN ISOLATION LEVEL {level}")
    assert shop.value(ask)
    other.execute("SELECT tenure.delete_user('acme/web', 'bob', 'PROJECT.MANAGER')")
    assert shop.value(ask) is (level != "READ COMMITTED")
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        shop.execute("SELECT tenure.add_user('acme/web', 'alice', 'PROJECT.MEMBER')")
