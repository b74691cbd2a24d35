"""Statements of the shape that PostgREST sends. PostgREST itself is not run.

A request is one transaction on a pooled connection: read-only for GET and for a function that is
not volatile; then the role, the claims and the search path as local settings; then one prepared
statement, whose function arguments are named and, for POST, unpacked from the JSON body.
"""
import json
from contextlib import contextmanager

import pytest

from harness import ROOT, refused

SETTINGS = """SELECT set_config('search_path', %s, true), set_config('role', %s, true),
                     set_config('request.jwt.claims', %s, true),
                     set_config('request.method', %s, true)"""
RESPONSE = "WITH source AS ({}) SELECT coalesce(json_agg(t), '[]') FROM (SELECT * FROM source) t"


class Gateway:
    def __init__(self, db, conn):
        self.admin = conn
        self.member, self.anonymous = db.cluster.create_role("web"), db.cluster.create_role("anon")
        db.psql("-v", f"role={self.member}", "-f", ROOT / "examples" / "clients" / "schema.sql")
        conn.execute("SELECT tenure.revoke_access(%s)", [self.member])
        conn.execute("SELECT tenure.grant_access(%s, 'jwt')", [self.member])
        self.ids = dict(conn.rows("SELECT username, id::text FROM tenure.users"))
        self.conn = db.connect(db.cluster.create_role(
            "authenticator", f"NOINHERIT IN ROLE {self.member}, {self.anonymous}"))

    @contextmanager
    def request(self, method, claims, read_only):
        claims = {"role": self.member, **claims}
        with self.conn.transaction():
            self.conn.execute("SET TRANSACTION READ " + ("ONLY" if read_only else "WRITE"))
            self.conn.execute(SETTINGS, ['"tenure", "public"', claims["role"], json.dumps(claims),
                                         method], prepare=True)
            yield

    def answer(self, query, *params):
        return self.conn.execute(RESPONSE.format(query), params, prepare=True).fetchone()[0]

    def get(self, claims, relation, column):
        with self.request("GET", claims, read_only=True):
            rows = self.answer(f"SELECT {column} FROM {relation} ORDER BY {column} LIMIT %s", 1000)
            return [row[column] for row in rows]

    def rpc(self, claims, function, **arguments):
        """The overload is chosen by the names of the arguments, and must be the only one."""
        ((volatility, types),) = self.admin.rows("""
            SELECT provolatile::text, json_object_agg(proargnames[n], type::regtype)
            FROM pg_proc, unnest(proargtypes::oid[]) WITH ORDINALITY u (type, n)
            WHERE pronamespace = 'tenure'::regnamespace AND proname = %s
              AND proargnames[:pronargs] @> %s AND proargnames[:pronargs - pronargdefaults] <@ %s
            GROUP BY oid""", function, list(arguments), list(arguments))
        columns = ", ".join(f'"{name}" {types[name]}' for name in arguments)
        named = ", ".join(f'"{name}" := body."{name}"' for name in arguments)
        with self.request("POST", claims, read_only=volatility != "v"):
            rows = self.answer(f"""
                SELECT call.value FROM (SELECT %s::json AS data) payload,
                LATERAL (SELECT * FROM json_to_record(payload.data) AS _({columns}) LIMIT 1) body,
                LATERAL (SELECT tenure.{function}({named}) AS value) call""", json.dumps(arguments))
            return [row["value"] for row in rows]

    def token(self, username):
        return {"sub": self.ids[username]}


@pytest.fixture
def api(db, conn):
    return Gateway(db, conn)


def test_one_prepared_statement_serves_each_user_their_rows(api):
    # More rounds than PostgreSQL takes to settle on a generic plan.
    for _ in range(4):
        assert api.get(api.token("alice"), "docs", "title") == ["Launch plan", "Salaries"]
        assert api.get(api.token("bob"), "docs", "title") == ["Launch plan"]
        assert api.get({}, "docs", "title") == []
    assert api.get(api.token("bob"), "projects", "name") == ["Web"]


@pytest.mark.parametrize("sub", [None, "", "nobody", 7, "8c1f0e0a-54a7-4f0e-9d53-0a1b2c3d4e5f"])
def test_an_unknown_subject_is_anonymous(api, sub):
    assert api.get({"sub": sub}, "docs", "title") == []
    assert api.get({"sub": sub}, "projects", "name") == []


def test_the_subject_may_be_a_username(api):
    assert api.get({"sub": "bob"}, "docs", "title") == ["Launch plan"]


def test_the_empty_setting_that_a_request_leaves_is_anonymous(api):
    assert api.get(api.token("alice"), "docs", "title") != []
    api.conn.execute(f"SET ROLE {api.member}")
    assert api.conn.value("SELECT current_setting('request.jwt.claims')") == ""
    assert api.conn.column("SELECT title FROM docs") == []


def test_a_role_with_no_level_gets_nothing_whatever_it_claims(api):
    with refused("42501"):
        api.get({**api.token("alice"), "role": api.anonymous}, "tenure.projects", "name")


def test_questions_work_in_a_read_only_transaction(api):
    bob = api.token("bob")
    assert api.rpc(bob, "has_permission", permission="doc.read", scope="acme/web") == [True]
    assert api.rpc(bob, "has_permission", permission="DOC.WRITE", scope="acme/web") == [False]
    assert "DOC.READ" in api.rpc(bob, "get_permissions", user_id=bob["sub"], scope="acme/web")
    with refused("42501"):
        api.rpc(bob, "has_permission", user_id=api.ids["alice"], permission="DOC.READ",
                scope="acme/web")
    with refused("42704"):
        api.rpc(bob, "has_permission", permission="DOC.READ", scope="acme/payroll")


def test_changes_are_authorized_and_recorded_as_the_subject(api):
    grant = {"scope": "acme/payroll", "user_id": "bob", "role": "PROJECT.MEMBER"}
    with refused("42501"):
        api.rpc(api.token("bob"), "suspend_project", project="acme/web")
    with refused("42501"):
        api.rpc(api.token("bob"), "act_as", user_id="alice")
    (grant_id,) = api.rpc(api.token("alice"), "add_user", **grant)
    assert api.admin.value("SELECT created_by::text FROM tenure.user_roles WHERE id = %s",
                           grant_id) == api.ids["alice"]
    assert api.get(api.token("bob"), "docs", "title") == ["Launch plan", "Salaries"]


def test_computed_relationships_embed_the_relations_in_each_other(api, db):
    db.psql("-f", ROOT / "examples" / "clients" / "embedding.sql")
    # GET /projects?select=name,members(role_name,user(username))
    query = """
        SELECT projects.name, coalesce(members.body, '[]') AS members FROM tenure.projects
        LEFT JOIN LATERAL (SELECT json_agg(m ORDER BY role_name)::jsonb AS body FROM (
            SELECT members_1.role_name, row_to_json(u.*)::jsonb AS "user"
            FROM public.members(projects::tenure.projects) members_1
            LEFT JOIN LATERAL (SELECT username FROM public."user"(members_1::tenure.user_roles)) u
            ON true) m) members ON true"""
    with api.request("GET", api.token("bob"), read_only=True):
        assert api.answer(query) == [{"name": "Web", "members": [
            {"role_name": "PROJECT.ADMIN", "user": {"username": "alice"}},
            {"role_name": "PROJECT.MEMBER", "user": {"username": "bob"}}]}]
        assert "Function Scan on members" not in str(api.conn.column(f"EXPLAIN {query}"))


def test_only_the_documented_functions_have_overloads_that_names_cannot_tell_apart(conn):
    ambiguous = conn.column("""
        SELECT DISTINCT a.proname::text FROM pg_proc a JOIN pg_proc b USING (pronamespace, proname)
        WHERE pronamespace = 'tenure'::regnamespace AND a.oid < b.oid
          AND a.proargnames[:a.pronargs - a.pronargdefaults] <@ b.proargnames[:b.pronargs]
          AND b.proargnames[:b.pronargs - b.pronargdefaults] <@ a.proargnames[:a.pronargs]
        ORDER BY 1""")
    assert ambiguous == ["has_permission_on_key", "import_roles", "set_external_key"]
