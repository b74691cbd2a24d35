"""Role files from psql, at the same time, and in a database that is not UTF-8."""
import re
from concurrent.futures import ThreadPoolExecutor

from harness import ROOT, refused, wait_until

FILE = "- role: CALL.GUEST\n  description: Gäste\n  permissions: [CALL.WAVE]\n"
IMPORT = "SELECT change FROM tenure.import_roles(%s::text, 'yaml')"


def test_the_manuals_lines_load_a_local_file(db, tmp_path):
    (lines,) = re.findall(r"```sql no-test\n(.*?)```", (ROOT / "docs/role-files.md").read_text(),
                          re.DOTALL)
    (tmp_path / "permissions.yaml").write_text(FILE, encoding="utf-16", newline="\r\n")
    assert db.psql(input=lines, cwd=tmp_path).stdout == "CALL.GUEST|call|created|1|1|0|1|{}|{}\n"
    assert db.connect().value(IMPORT, FILE) == "unchanged"


def test_the_second_of_two_imports_finds_the_role(db, conn):
    second, watcher = db.connect(), db.connect()
    pid = second.info.backend_pid
    with ThreadPoolExecutor() as pool:
        with conn.transaction():
            assert conn.value(IMPORT, FILE) == "created"
            later = pool.submit(second.value, IMPORT, FILE)
            wait_until(lambda: watcher.value("SELECT pg_blocking_pids(%s)", pid), "the wait")
        assert later.result() == "unchanged"


def test_a_latin1_database(cluster):
    db = cluster.create_database(options="TEMPLATE template0 ENCODING 'LATIN1' LOCALE 'C'")
    conn = db.connect(client_encoding="UTF8")
    from_bytes = IMPORT.replace("text", "bytea")
    assert conn.value(from_bytes, FILE.encode()) == "created"
    assert conn.value(IMPORT, FILE) == "unchanged"
    assert "description: Gäste\n" in conn.value("SELECT tenure.export_roles('yaml', 'call.guest')")
    with refused("22P05"):
        conn.value(from_bytes, FILE.replace("ä", "ł").encode())
    with refused("22P02", 'line 3: "CALL.W<U+0142>VE"'):
        conn.value(from_bytes, FILE.replace("WAVE", "WłVE").encode())
    db.drop()


def test_yaml_and_csv_warn_of_what_they_take_away(conn):
    warnings = []
    conn.add_notice_handler(lambda n: warnings.append(f"{n.message_primary}. {n.message_hint}"))

    def said(document, *arguments):
        warnings.clear()
        conn.value("SELECT count(*) FROM tenure.import_roles(%s::text, %s, %s)",
                   document, *arguments)
        return "\n".join(warnings)

    assert said(FILE, "yaml", None) == ""
    assert 'role "CALL.GUEST" has no rules left' in said("- role: CALL.GUEST", "yaml", None)
    assert "loses shipped permissions: CALL.LIST, PROPOSAL.REVIEW." in said(
        "rule,permission\nPROPOSAL.LIST,allow", "csv", "CALL.REVIEWER")
    theirs = "- {role: OFFERING.TESTER, permissions: [OFFERING.DRY_RUN_SCRIPT]}"
    assert "The format waldur" in said(theirs, "yaml", None)
    assert said("- {role: PROJECT.MEMBER, permissions: []}", "waldur", None) == ""
