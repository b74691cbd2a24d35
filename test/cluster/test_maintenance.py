"""run_maintenance beside other connections, and under pg_cron."""
import re

from harness import ROOT, wait_until

EXPIRED_PROJECTS = """
    SELECT tenure.create_customer('Acme'), tenure.create_user('ann');
    SELECT tenure.create_project('acme', n, owner => 'ann') FROM unnest('{One,Two}'::text[]) n;
    UPDATE tenure.projects SET end_date = current_date - 1;
"""
REMOVALS = """SELECT done, postponed, failed FROM tenure.run_maintenance()
              WHERE task = 'projects_removed'"""
REMOVED = "SELECT name FROM tenure.projects WHERE is_removed ORDER BY name"


def test_a_busy_project_is_postponed(db, conn):
    conn.execute(EXPIRED_PROJECTS)
    caller = db.connect()
    with caller.transaction():
        caller.execute("SELECT tenure.set_end_date('acme/one', current_date + 30)")
        assert conn.rows(REMOVALS) == [(1, 1, 0)]
    assert conn.rows(REMOVALS) == [(0, 0, 0)]
    assert conn.column(REMOVED) == ["Two"]


def test_a_lock_met_half_way_is_given_up(db, conn):
    conn.execute(EXPIRED_PROJECTS)
    caller = db.connect()
    with caller.transaction():
        caller.execute("""SELECT FROM tenure_private.grants
                          WHERE scope_id = 'acme/one'::tenure.scope_ref FOR UPDATE""")
        assert conn.rows(REMOVALS) == [(1, 1, 0)]
    assert conn.rows(REMOVALS) == [(1, 0, 0)]


def test_overlapping_runs_do_each_thing_once(db, conn):
    conn.execute(EXPIRED_PROJECTS)
    other = db.connect()
    with other.transaction():
        assert other.rows(REMOVALS) == [(2, 0, 0)]
        assert conn.rows(REMOVALS) == [(0, 2, 0)]
    assert conn.value("""SELECT count(*) FROM tenure.events
                         WHERE event_type = 'project_deletion_succeeded'""") == 2
    assert conn.value("SELECT count(*) FROM tenure_private.maintenance_runs") == 1


def test_the_manuals_line_runs_under_pg_cron(debians_server, new_cluster):
    cluster = new_cluster({"cron.use_background_workers": "on"}, shared_preload_libraries="pg_cron")
    (line,) = re.findall(r"^SELECT cron\.schedule\(.*;$",
                         (ROOT / "docs" / "operations.md").read_text(), re.MULTILINE)
    with cluster.database("postgres").connect() as conn:
        conn.execute("CREATE EXTENSION pg_tenure; CREATE EXTENSION pg_cron")
        conn.execute(EXPIRED_PROJECTS)
        job = conn.value(line)
        # pg_cron has accepted the manual's schedule. Only the wait for it is cut short.
        conn.execute("SELECT cron.alter_job(%s, schedule => '* * * * *')", [job])
        outcome = wait_until(lambda: conn.rows(
            """SELECT status, return_message FROM cron.job_run_details
               WHERE status IN ('succeeded', 'failed')"""), "pg_cron", timeout=180)
        assert outcome[0][0] == "succeeded", outcome
        assert conn.column(REMOVED) == ["One", "Two"]
