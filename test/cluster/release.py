"""What a release promises to later ones, kept in releases/VERSION.

    /usr/bin/python3 test/cluster/release.py      writes the folder of the current version

surface.txt       one line for each public function, column, type, operator, cast and setting
dump.sql.gz       sql/every_feature.sql, dumped
contents.json.gz  what that database showed through the public relations and checks
install.sql.gz    the install script that made it
"""
import gzip
import json
import re
from pathlib import Path

from backup import VERDICTS, populate, rows_seen
from harness import ROOT, Site, run

RELEASES = Path(__file__).parent / "releases"
VERSION = re.search(r"default_version = '(.*)'", (ROOT / "pg_tenure.control").read_text())[1]
VERSIONS = sorted(folder.name for folder in RELEASES.iterdir())
UPDATE = "ALTER EXTENSION pg_tenure UPDATE"

# An argument or a result column has a line of its own, so that more can be added at the end.
SURFACE = """
WITH ours AS (SELECT oid FROM pg_type WHERE typnamespace = 'tenure'::regnamespace),
functions AS (
    SELECT p.*, format('function %s(%s)', proname, (
               SELECT string_agg(t::regtype::text, ', ' ORDER BY n)
               FROM unnest(proargtypes) WITH ORDINALITY a (t, n)
               WHERE n <= pronargs - pronargdefaults)) AS label
    FROM pg_proc p WHERE pronamespace = 'tenure'::regnamespace)
SELECT format('%s returns %s%s', label, CASE WHEN proretset THEN 'setof ' END, prorettype::regtype)
FROM functions
UNION ALL
SELECT format('%s %s %s: %s %s%s', label, CASE WHEN is_input THEN 'argument' ELSE 'result' END,
              row_number() OVER (PARTITION BY f.oid, is_input ORDER BY n), name, type::regtype,
              ' = ' || pg_get_function_arg_default(f.oid, n::integer))
FROM functions f,
     unnest(coalesce(proallargtypes, proargtypes::oid[]), proargnames, proargmodes)
         WITH ORDINALITY a (type, name, mode, n),
     LATERAL (SELECT coalesce(mode, 'i') NOT IN ('o', 't') AS is_input) x
UNION ALL
SELECT format('relation %s column %s: %s %s', relname, attnum, attname, atttypid::regtype)
FROM pg_class c JOIN pg_attribute ON attrelid = c.oid AND attnum > 0
WHERE relnamespace = 'tenure'::regnamespace
UNION ALL
SELECT 'type ' || typname FROM pg_type WHERE oid IN (TABLE ours) AND typrelid = 0 AND typelem = 0
UNION ALL
SELECT format('operator %s returns %s', oid::regoperator, oprresult::regtype) FROM pg_operator
WHERE oprleft IN (TABLE ours) OR oprright IN (TABLE ours)
UNION ALL
SELECT format('cast %s to %s: %s', castsource::regtype, casttarget::regtype, castcontext)
FROM pg_cast WHERE castsource IN (TABLE ours) OR casttarget IN (TABLE ours)
UNION ALL SELECT 'permission ' || name::text FROM tenure_private.permissions WHERE is_shipped
UNION ALL SELECT 'role ' || name || ' ' || id FROM tenure_private.roles WHERE is_shipped
UNION ALL SELECT 'scope type ' || name FROM tenure_private.scope_types WHERE is_shipped
UNION ALL SELECT 'setting ' || name FROM tenure_private.known_settings
UNION ALL SELECT 'server setting ' || name FROM pg_settings WHERE name LIKE 'tenure.%'
"""

# It describes the cluster, not the database.
NOT_DATA = {"database_roles"}


def surface(db):
    with db.connect() as conn:
        conn.execute("LOAD 'pg_tenure'")
        return sorted(conn.column(SURFACE))


def contents(db):
    with db.connect() as conn:
        views = conn.column("SELECT viewname::text FROM pg_views WHERE schemaname = 'tenure'")
        relations = {view: conn.column(f"SELECT to_jsonb(v) FROM tenure.{view} v")
                     for view in sorted(set(views) - NOT_DATA)}
        return {"relations": relations, "rows seen": rows_seen(db),
                "verdicts": sorted(conn.column(VERDICTS))}


def install_script(site, version=VERSION):
    """Where the staged installation has that version's script, or would have it."""
    (control,) = (site.directory / "install").rglob("pg_tenure.control")
    return control.with_name(f"pg_tenure--{version}.sql")


def fixture(version, name):
    return gzip.decompress((RELEASES / version / f"{name}.gz").read_bytes()).decode()


def assert_has_all_of(db, version):
    """Later releases may add relations, columns, shipped rows and permissions."""
    then, now = json.loads(fixture(version, "contents.json")), contents(db)
    assert now["rows seen"] == then["rows seen"]
    for name, rows in then["relations"].items():
        kept = [{column: row.get(column) for column in rows[0]} for row in now["relations"][name]]
        assert [row for row in rows if row not in kept] == [], name

    known = {row["name"] for row in then["relations"]["permissions"]}

    def verdicts(lines):
        return {(user, scope, permission) for user, scope, *permissions in map(str.split, lines)
                for permission in known.intersection(permissions)}
    assert verdicts(now["verdicts"]) == verdicts(then["verdicts"])


def load_release(db, version):
    """Gives an empty database that version's SQL, and the data of its dump."""
    db.psql("-c", f"CREATE EXTENSION pg_tenure VERSION '{version}'")
    db.psql(input=fixture(version, "dump.sql"))
    return db


def main():
    if run("git", "-C", ROOT, "tag", "--list", f"v{VERSION}", check=False).stdout.strip():
        raise SystemExit(f"{VERSION} is released: raise default_version in pg_tenure.control")
    folder = RELEASES / VERSION
    folder.mkdir(parents=True, exist_ok=True)
    site = Site()
    db = populate(site.new_cluster().create_database())
    (folder / "surface.txt").write_text("\n".join(surface(db)) + "\n")
    for name, text in [("dump.sql", db.run("pg_dump", "--no-owner").stdout),
                       ("contents.json", json.dumps(contents(db))),
                       ("install.sql", install_script(site).read_text())]:
        (folder / f"{name}.gz").write_bytes(gzip.compress(text.encode(), mtime=0))
    site.close()


if __name__ == "__main__":
    main()
