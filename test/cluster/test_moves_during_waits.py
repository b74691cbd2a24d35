"""Scopes are locked by depth and id, so a move changes the order under a call that is waiting."""
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import refused, wait_until

# These come first at their depth.
DEEP, DISK = (f"00000000-0000-4000-8000-00000000000{n}" for n in (1, 2))
TREE = f"""
CREATE EXTENSION pgrowlocks;
SET search_path = tenure;
SELECT create_user('ann'), create_customer('Acme'), create_role('Operator', 'resource');
SELECT create_customer('Unit', 'acme'), create_account('acme', 'Crew');
SELECT create_customer('Desk', 'acme/unit'), create_account('acme/crew', 'Shift');
SELECT create_project('acme/unit/desk', 'Deep', 'ann', id => '{DEEP}');
SELECT create_resource('{DEEP}', 'Disk', id => '{DISK}');
"""
# By their mode on Deep. Each also locks scopes that precede it at depth 4, but not at depth 2.
CALLS = {
    "share": f"SELECT tenure.add_account('{DISK}', 'acme/crew/shift', 'Operator')",
    "edit": f"SELECT tenure.add_account('{DEEP}', 'acme/crew/shift')",
    "exclusive": f"SELECT tenure.move_project('{DEEP}', 'acme/unit/desk', true)",
    "exclusive alone": f"SELECT tenure.suspend_project('{DEEP}')",
}
EDIT = f"SELECT tenure.update_project('{DEEP}', description => 'Edited')"


def lock(name):
    return f"SELECT FROM tenure_private.scopes WHERE name = '{name}' FOR UPDATE"


def move_to(customer):
    return f"SELECT tenure.move_project('{DEEP}', '{customer}', true)"


class Sessions:
    def __init__(self, db, pool):
        self.db, self.pool, self.watcher = db, pool, db.connect()
        self.opened, self.pending = [], {}

    def begin(self, statement, behind=None, waits_for="transactionid"):
        """A transaction whose statement has ended, or else is waiting `behind` another."""
        conn = self.db.connect()
        self.opened.append(conn)
        self.pending[conn] = self.pool.submit(conn.execute, f"BEGIN; {statement}")
        if behind:
            self.until_waiting(conn, behind, waits_for)
        else:
            self.finish(conn)
        return conn

    def finish(self, conn):
        self.pending[conn].result()

    def until_waiting(self, conn, behind, waits_for="transactionid"):
        wait_until(lambda: self.watcher.column(
            "SELECT pid FROM pg_stat_activity "
            "WHERE pid = %s AND wait_event = %s AND %s = ANY (pg_blocking_pids(pid))",
            conn.info.backend_pid, waits_for, behind.info.backend_pid), "the wait")

    def locked(self):
        return set(self.watcher.column("""
            SELECT name FROM pgrowlocks('tenure_private.scopes')
            JOIN tenure_private.scopes s ON s.ctid = locked_row"""))


@pytest.fixture
def sessions(db):
    db.psql(input=TREE)
    with ThreadPoolExecutor(3) as pool:
        everyone = Sessions(db, pool)
        yield everyone
        for conn in everyone.opened:
            everyone.watcher.execute("SELECT pg_terminate_backend(%s)", [conn.info.backend_pid])


def test_a_scope_that_goes_deeper_is_not_held_meanwhile(sessions):
    sessions.watcher.execute(move_to("acme"))
    mover = sessions.begin(move_to("acme/unit/desk"))
    blocker = sessions.begin(lock("Shift"))
    caller = sessions.begin(CALLS["edit"], behind=mover)
    mover.execute("COMMIT")
    sessions.until_waiting(caller, blocker)
    assert {"Acme", "Unit", "Deep"} & sessions.locked() == {"Acme", "Unit"}
    blocker.execute("ROLLBACK")
    sessions.finish(caller)


@pytest.mark.parametrize("mode", CALLS)
def test_a_scope_that_another_gets_first_is_awaited_in_its_new_place(sessions, mode):
    mover = sessions.begin(move_to("acme"))
    rival = sessions.begin(lock("Deep"), behind=mover)
    caller = sessions.begin(CALLS[mode], behind=rival, waits_for="tuple")
    mover.execute("COMMIT")
    sessions.finish(rival)
    sessions.until_waiting(caller, rival)
    assert sessions.locked() == {"Acme", "Deep"}
    rival.execute("ROLLBACK")
    sessions.finish(caller)


def test_an_edit_does_not_hide_a_move_made_during_an_earlier_wait(sessions):
    blocker = sessions.begin(lock("Shift"))
    caller = sessions.begin(CALLS["share"], behind=blocker)
    sessions.watcher.execute(EDIT)
    sessions.watcher.execute(move_to("acme"))
    rival = sessions.begin(lock("Deep"))
    blocker.execute("ROLLBACK")
    sessions.until_waiting(caller, rival)
    assert sessions.locked() == {"Acme", "Deep"}
    rival.execute("ROLLBACK")
    sessions.finish(caller)


def test_an_edit_does_not_hide_a_move_from_the_next_wait(sessions):
    mover = sessions.begin(f"{EDIT}; {move_to('acme')}")
    rival = sessions.begin(lock("Disk"))
    caller = sessions.begin(CALLS["share"], behind=mover)
    mover.execute("COMMIT")
    sessions.until_waiting(caller, rival)
    assert sessions.locked() == {"Acme", "Deep", "Crew", "Disk"}
    rival.execute("ROLLBACK")
    sessions.finish(caller)


def test_an_ancestor_that_is_edited_during_the_wait_is_held_in_its_new_version(sessions):
    blocker = sessions.begin(lock("Deep"))
    editor = sessions.begin(EDIT, behind=blocker)
    # This one keeps the caller back until the edit is written.
    rival = sessions.begin(lock("Deep"), behind=editor, waits_for="tuple")
    caller = sessions.begin(CALLS["share"], behind=rival, waits_for="tuple")
    blocker.execute("ROLLBACK")
    sessions.finish(editor)
    rival.cancel()
    sessions.finish(caller)
    editor.execute("COMMIT")
    with refused("55P03"):
        sessions.watcher.execute(f"{lock('Deep')} NOWAIT")
