"""The smallest useful database: alice reads acme/web, bob reads globex/lab, and sam is staff."""

CHECK = "tenure.has_permission('alice', 'DOC.READ', 'acme/web')"
GRANT = "tenure.add_user('acme/web', 'alice', 'reader')"
REVOKE = "tenure.delete_user('acme/web', 'alice', 'reader')"

SETUP = f"""
SELECT tenure.create_user('alice'), tenure.create_user('bob'),
       tenure.create_user('sam', is_staff => true);
SELECT tenure.create_customer('acme'), tenure.create_customer('globex');
SELECT tenure.create_project('acme', 'web'), tenure.create_project('acme', 'ops'),
       tenure.create_project('globex', 'lab');
SELECT tenure.define_permission('DOC.READ');
SELECT tenure.create_role('reader', 'project', '{{DOC.READ}}');
SELECT {GRANT}, tenure.add_user('globex/lab', 'bob', 'reader');
"""

DOCS = """
CREATE TABLE docs AS
SELECT id AS scope_id, name AS title FROM tenure.scopes WHERE scope_type = 'project';
CREATE INDEX docs_by_scope ON docs (scope_id);
ALTER TABLE docs ENABLE ROW LEVEL SECURITY;
CREATE POLICY read ON docs FOR SELECT USING (tenure.has_permission('DOC.READ', scope_id));
GRANT SELECT ON docs TO PUBLIC;
"""


def add_docs(db):
    """Returns a superuser's connection, whose `application` is a role at that level."""
    conn = db.connect()
    conn.execute(DOCS)
    conn.application = db.cluster.create_role("application")
    conn.execute("SELECT tenure.grant_access(%s, 'application')", [conn.application])
    return conn


def open_shop(db):
    db.psql(input=SETUP)
    return add_docs(db)


def allowed(conn):
    return conn.value(f"SELECT {CHECK}")


def titles(conn, user):
    """What the policy shows the user."""
    with conn.transaction(force_rollback=True):
        conn.execute(f"SET LOCAL ROLE {conn.application}; SELECT tenure.act_as('{user}')")
        return conn.column("SELECT title FROM docs ORDER BY 1")
