"""A database whose owner is no superuser: migrations, dumps, restores and schema tools."""
import psycopg2
import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from harness import refused

MIGRATION = """
CREATE TABLE issues (id integer PRIMARY KEY, project_id integer NOT NULL);
CREATE TABLE comments (id integer PRIMARY KEY, issue_id integer REFERENCES issues ON DELETE CASCADE,
                       author_id integer);
CREATE INDEX ix_comments_issue_id ON comments (issue_id);
SELECT tenure.protect('issues', 'project_id', 'ISSUE.READ', 'ISSUE.WRITE', 'project',
                      share_as => 'issue', locked => true);
SELECT tenure.protect('comments', 'issue_id', 'ISSUE.READ', via => 'issues', locked => true,
                      on_insert => 'COMMENT.ADD', author => 'author_id', own => 'COMMENT.ADD');
SELECT tenure.create_role('Guest', 'issue', '{ISSUE.READ}');
"""

DATA = """
SELECT tenure.create_user('alice'), tenure.create_user('bob'), tenure.create_customer('Acme');
SELECT tenure.add_user('acme', 'alice', 'CUSTOMER.OWNER');
SELECT tenure.set_external_key(tenure.create_project('acme', 'Web', owner => 'alice'), 7);
INSERT INTO issues VALUES (1, 7), (2, 7);
INSERT INTO comments VALUES (11, 1), (21, 2);
SELECT tenure.add_user(tenure.row_scope('issues', 1), 'bob', 'Guest');
"""

MODEL = """
SELECT tenure.define_scope_type('shelf', '{project}');
SELECT tenure.define_scope_type('box', '{shelf,box}');
SELECT tenure.define_scope_type('shelf', '{project,box}');
SELECT tenure.define_permission('BOX.OPEN', 'It''s \\\\ "open"', 'both', false, true);
SELECT tenure.update_permission('PROJECT.LIST', 'Changed');
SELECT tenure.create_role('O''Brien: $$', 'box', '{BOX.*}'), tenure.set_role_active('Guest', false);
SELECT tenure.add_permission('PROJECT.MEMBER', 'ISSUE.READ');
SELECT tenure.create_role('Lead', 'project'), tenure.include_role('Lead', 'PROJECT.MANAGER');
SELECT tenure.add_role_type('Lead', 'shelf');
SELECT tenure.set_setting('invitation_lifetime', '3 days');
SELECT tenure.create_role('Theirs', 'project', available_in => 'acme');
SELECT tenure.set_setting('review_interval', '5 days', 'acme');
"""

MODEL_ROWS = """
SELECT t::text FROM tenure.scope_types t UNION ALL SELECT p::text FROM tenure.permissions p
UNION ALL SELECT (id, name, is_active)::text FROM tenure.roles WHERE kind = 'system'
UNION ALL VALUES (tenure.export_roles('yaml')), (tenure.get_setting('invitation_lifetime'))
ORDER BY 1
"""

ERRORS = "SELECT object, problem FROM tenure.doctor() WHERE severity = 'error' ORDER BY 1, 2"


def as_superuser_sets_up(db, owner):
    db.psql("-c", f"ALTER DATABASE {db.name} OWNER TO {owner};"
                  "CREATE EXTENSION IF NOT EXISTS pg_tenure;"
                  f"SELECT tenure.grant_access('{owner}', 'admin')")


@pytest.fixture
def owner(cluster, db):
    role = cluster.create_role("owner", "CREATEDB")
    as_superuser_sets_up(db, role)
    db.psql("-c", MIGRATION, user=role)
    db.psql("-f", "-", input=DATA, user=role)
    return role


def assert_protected(db, owner):
    """Bob reads the shared issue's comment, the lock holds, and the scope goes with its row."""
    with db.connect(owner) as conn, conn.transaction(force_rollback=True):
        assert conn.rows(ERRORS) == []
        conn.execute("SELECT tenure.act_as('bob')")
        assert conn.column("SELECT id FROM comments") == [11]
        conn.execute("SELECT tenure.act_as(NULL); DELETE FROM issues")
        assert conn.column("SELECT name FROM tenure.scopes WHERE scope_type = 'issue'") == []
        with refused("55000", "locked"):
            conn.execute("ALTER TABLE issues DISABLE ROW LEVEL SECURITY")


def test_a_schema_dump_and_the_model_make_a_test_database(cluster, db, owner, empty):
    schema = db.run("pg_dump", "--schema-only", "--no-acl", "--no-comments", user=owner).stdout
    model = db.psql("-c", "SELECT tenure.export_model()", user=owner).stdout

    as_superuser_sets_up(empty, owner)
    empty.psql("-c", f"ALTER DATABASE {empty.name} IS_TEMPLATE true")
    cluster.database("postgres").psql(
        "-c", f"CREATE DATABASE {db.name}_test TEMPLATE {empty.name}", user=owner)
    empty.psql("-c", f"ALTER DATABASE {empty.name} IS_TEMPLATE false")
    copy = cluster.database(f"{db.name}_test")
    try:
        copy.psql("-f", "-", input=schema, user=owner)
        assert ("public.issues", "a policy checks ISSUE.READ, which is not registered") \
            in copy.connect(owner).rows(ERRORS)
        copy.psql("-f", "-", input=model + DATA, user=owner)
        assert_protected(copy, owner)
    finally:
        copy.drop()


def test_the_model_is_whole_and_repeatable(db, owner, empty):
    db.psql("-f", "-", input=MODEL, user=owner)
    model = db.connect(owner).value("SELECT tenure.export_model()")
    assert "Theirs" not in model and "review_interval" not in model
    as_superuser_sets_up(empty, owner)
    conn = empty.connect(owner)
    assert conn.value("SELECT tenure.export_model()") == ""
    conn.execute(model)
    assert conn.column(MODEL_ROWS) == db.connect(owner).column(MODEL_ROWS)
    events = conn.value("SELECT count(*) FROM tenure.events")
    conn.execute(model)
    assert conn.value("SELECT count(*) FROM tenure.events") == events
    assert conn.value("SELECT tenure.export_model()") == model


def test_a_role_that_policies_bind_gets_no_partial_dump(cluster, db, owner):
    reader = cluster.create_role("reader", "IN ROLE pg_read_all_data")
    try:
        for user in (owner, reader):
            for options in ([], ["--enable-row-security"]):
                dump = db.run("pg_dump", *options, user=user, check=False)
                assert dump.returncode != 0
                assert "permission denied" in dump.stderr or "row-level security" in dump.stderr
    finally:
        cluster.execute(f"DROP ROLE {reader}")


@pytest.mark.parametrize("mode", ["--single-transaction", "--jobs=3"])
def test_the_backup_roles_dump_is_whole_and_restores_over_a_lock(
        cluster, db, owner, empty, tmp_path, mode):
    backup = cluster.create_role("backup", "BYPASSRLS IN ROLE pg_read_all_data")
    try:
        db.run("pg_dump", "-Fc", "-f", tmp_path / "dump", user=backup)
    finally:
        cluster.execute(f"DROP ROLE {backup}")
    empty.run("pg_restore", mode, "-d", empty.name, tmp_path / "dump")
    assert_protected(empty, owner)
    empty.psql("-c", "DELETE FROM issues")
    empty.run("pg_restore", "--clean", mode, "-d", empty.name, tmp_path / "dump")
    assert_protected(empty, owner)


def test_a_columns_type_changes_between_unprotect_and_protect(db, owner):
    db.psql("-1", "-f", "-", user=owner, input="""
        SELECT tenure.unprotect('comments'), tenure.unprotect('issues');
        ALTER TABLE issues ALTER id TYPE bigint, ALTER project_id TYPE bigint;
        ALTER TABLE comments ALTER issue_id TYPE bigint, ALTER author_id TYPE text;
        """ + MIGRATION[MIGRATION.index("SELECT"):MIGRATION.rindex("SELECT")])
    assert_protected(db, owner)


def models(declare_index):
    metadata = sa.MetaData()
    issues = sa.Table("issues", metadata, sa.Column("id", sa.Integer, primary_key=True),
                      sa.Column("project_id", sa.Integer, nullable=False))
    sa.Table("comments", metadata, sa.Column("id", sa.Integer, primary_key=True),
             sa.Column("issue_id", sa.ForeignKey("issues.id", ondelete="CASCADE"), index=True),
             sa.Column("author_id", sa.Integer))
    if declare_index:
        sa.Index("issues_project_id_idx", issues.c.project_id)
    return metadata


def include_name(name, type_, parent_names):
    return not (type_ == "schema" and name in ("tenure", "tenure_private"))


@pytest.mark.filterwarnings("ignore::sqlalchemy.exc.SAWarning")
def test_alembic(db, owner):
    engine = sa.create_engine("postgresql+psycopg2://", poolclass=sa.pool.NullPool,
                              creator=lambda: psycopg2.connect(db.conninfo(owner)))

    def changes(declare_index=True, **options):
        with engine.connect() as conn:
            return compare_metadata(MigrationContext.configure(conn, opts=options),
                                    models(declare_index))

    assert changes() == []
    assert changes(include_schemas=True, include_name=include_name) == []
    assert {change[1].schema for change in changes(include_schemas=True)
            if change[0] == "remove_table"} == {"tenure_private"}

    ((change, index),) = changes(declare_index=False)
    assert change == "remove_index"
    with pytest.raises(sa.exc.OperationalError, match="Declare it in your schema tool's model"):
        index.drop(engine)
