"""A database that uses every feature, and ways to tell whether a copy of it is whole."""
from world import SQL

ROLES = ["shop_admin", "shop_application", "shop_jwt", "shop_login"]

TABLES = """
SELECT relname::text FROM pg_class
WHERE relnamespace IN ('tenure'::regnamespace, 'tenure_private'::regnamespace) AND relkind = 'r'
  AND coalesce(obj_description(oid, 'pg_class'), '') NOT LIKE '%Not dumped:%'
ORDER BY 1
"""

VERDICTS = """
SELECT format('%s %s %s', u.username, s.id, string_agg(p.name::text, ' ' ORDER BY p.name))
FROM tenure.users u, tenure.scopes s, tenure.permissions p
WHERE tenure.has_permission(u.id, p.name, s.id)
GROUP BY u.username, s.id
"""

PRIVILEGES = """
SELECT format('%s %s %s', name, a.grantee::regrole, a.privilege_type)
FROM (SELECT oid::regprocedure::text, coalesce(proacl, acldefault('f', proowner)), pronamespace,
             proowner FROM pg_proc
      UNION ALL SELECT oid::regclass::text, relacl, relnamespace, relowner FROM pg_class
      UNION ALL SELECT nspname::text, nspacl, oid, nspowner FROM pg_namespace
     ) objects (name, acl, namespace, owner), aclexplode(acl) a
WHERE namespace IN ('tenure'::regnamespace, 'tenure_private'::regnamespace) AND a.grantee <> owner
"""


def create_roles(cluster):
    for role in ROLES:
        if not cluster.value("SELECT to_regrole(%s)::text", role):
            cluster.execute(f"CREATE ROLE {role} LOGIN")


def populate(db):
    create_roles(db.cluster)
    db.psql("-f", SQL / "every_feature.sql")
    return db


def fingerprint(db, tables=None):
    """Every row of those tables, or of all that a dump must carry."""
    with db.connect() as conn:
        return {table: sorted(conn.column(f"SELECT t::text FROM tenure_private.{table} t"))
                for table in tables or conn.column(TABLES)}


def rows_seen(db):
    """What the application's own table shows to a database role at each level."""
    claims = {"shop_application": "SELECT tenure.act_as('bob', false)",
              "shop_jwt": "SELECT set_config('request.jwt.claims', '{\"sub\": "
                          "\"00000000-0000-0000-0000-0000000000a1\"}', false)"}
    seen = {}
    for role in ROLES:
        with db.connect(role) as conn:
            conn.execute(claims.get(role, ""))
            seen[role] = [conn.value("SELECT tenure.access_level()"),
                          *conn.column("SELECT title FROM docs ORDER BY 1")]
    return seen


def everything(db):
    with db.connect() as conn:
        return {**fingerprint(db), "rows seen": rows_seen(db),
                "verdicts": sorted(conn.column(VERDICTS)),
                "privileges": sorted(conn.column(PRIVILEGES)),
                "sequences": conn.rows("SELECT sequencename, last_value FROM pg_sequences "
                                       "WHERE schemaname LIKE 'tenure%' ORDER BY 1")}
