"""No single call waits for a row while it holds one that comes later in the order of locks.

A load test meets a deadlock only by chance. Here each call is stopped at each row that it locks.
"""
import random
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from harness import SOAK, wait_until
from world import REFUSALS, SEED, World

ORDER = ["scopes", "roles", "users", "invitations", "access_requests", "grants"]
BY_ID = ORDER[3:]
LOCKED = """
SELECT '{0}', id, modes && '{{For Update,Update}}'
FROM pgrowlocks('tenure_private.{0}') JOIN tenure_private.{0} t ON t.ctid = locked_row
"""
# Revoking one of these would wait for a call that changes neither it nor its scope.
NEEDLESS = """
SELECT count(*) FROM pgrowlocks('tenure_private.grants')
JOIN tenure_private.grants g ON g.ctid = locked_row
WHERE modes = '{For Update}' AND g.revoked_at IS NULL
  AND g.scope_id <> ALL (%s::uuid[]) AND NOT tenure_private.chain_of(g.scope_id) && %s::uuid[]
"""


class Stopper:
    def __init__(self, db):
        self.caller, self.blocker, self.watcher = db.connect(), db.connect(), db.connect()
        self.watcher.execute("CREATE EXTENSION pgrowlocks")
        self.pool = ThreadPoolExecutor(1)
        self.stops, self.faults = 0, []

    def held(self):
        """{(table, id): whether exclusively}"""
        return {(table, key): exclusive for table, key, exclusive
                in self.watcher.rows(" UNION ALL ".join(map(LOCKED.format, ORDER)))}

    def rehearse(self, statement):
        with self.caller.transaction(force_rollback=True):
            self.caller.execute(statement)
            held = self.held()
            scopes = {key: held[table, key] for table, key in held if table == "scopes"}
            if self.watcher.value(NEEDLESS, list(scopes), [key for key in scopes if scopes[key]]):
                self.faults.append(f"locks grants that it leaves alone: {statement}")
            return held

    def held_on_reaching(self, statement, table, key):
        def is_stopped():
            return self.blocker.value("SELECT pg_backend_pid() = ANY (pg_blocking_pids(%s))",
                                      self.caller.info.backend_pid)

        with self.blocker.transaction(force_rollback=True):
            self.blocker.execute(
                f"SELECT FROM tenure_private.{table} WHERE id = %s FOR UPDATE", [key])
            call = self.pool.submit(self.rehearse, statement)
            wait_until(lambda: is_stopped() or call.done(), "the call")
            held = self.held() if is_stopped() else {}
        call.result()
        self.stops += 1
        return held

    def is_out_of_reach(self, grant, held):
        """Whoever else wants a grant comes by way of its scope, its role or its holder."""
        ways = self.watcher.value("""
            SELECT array_remove(ARRAY[scope_id, role_id, holding_id, members_of,
                                      CASE WHEN audience IS NULL THEN holder_id END], NULL)
            FROM tenure_private.grants WHERE id = %s""", grant)
        return set(ways) <= {row for _, row in held}

    def examine(self, statement):
        needed = self.rehearse(statement)
        for (table, key), exclusively in needed.items():
            above = self.watcher.value("SELECT (tenure_private.chain_of(%s))[2:]", key) or []
            # Nobody else can hold a scope below one that is locked exclusively.
            if any(needed.get(("scopes", scope)) for scope in above):
                continue
            held = self.held_on_reaching(statement, table, key)
            if table == "grants" and self.is_out_of_reach(key, held):
                continue
            for (other, row), is_exclusive in held.items():
                if other == table in BY_ID and row > key:
                    self.faults.append(f"takes {table} out of order: {statement}")
                # Roles have no order among themselves: only those who share may collect them.
                if row != key and (ORDER.index(other) > ORDER.index(table) or (
                        other == table == "roles" and (exclusively or is_exclusive))):
                    self.faults.append(f"waits for {table} and holds {other}: {statement}")

    def verdict(self):
        assert sorted(set(self.faults)) == []


def test_random_calls(db, report):
    world = World(db).install()
    stopper, rng = Stopper(db), random.Random(SEED)
    kinds = world.kinds * (10 if SOAK else 1)
    for kind in rng.sample(kinds, len(kinds)):
        statement = f"SELECT setseed({rng.random()}), change_calls.{kind}()"
        try:
            stopper.examine(statement)
            stopper.caller.execute(statement)
        except psycopg.Error as error:
            assert error.sqlstate in REFUSALS
    report(stops=stopper.stops)
    stopper.verdict()
    assert stopper.stops > len(world.kinds)


# Roles that include roles, that are lent, and that are held through accounts and by a robot.
ENTANGLED = """
SET search_path = tenure;
SELECT set_setting('self_service', 'true'), set_setting('allow_public', 'true');
SELECT create_user(n, n || '@example.org') FROM unnest('{ann,ben,cat,dan,eve}'::text[]) n;
SELECT create_customer('Acme'), create_customer('Globex');
SELECT create_customer('Unit', 'acme'), create_account('acme', 'Crew');
SELECT create_project('acme', 'Web', 'ann'), create_project('globex', 'Shop', 'ben'),
       create_project('acme/unit', 'Lab', 'ben');
SELECT create_role('Base', 'project', '{PROJECT.LIST}'), create_role('Spare', 'project');
SELECT create_role(n, 'project', NULL, 'acme') FROM unnest('{Reader,Writer,Other}'::text[]) n;
SELECT create_project_role('acme/web', n) FROM unnest('{Narrow,Narrower}'::text[]) n;
SELECT add_availability('Base', 'acme'), add_availability('Base', 'globex'),
       add_availability('Writer', 'globex'), add_availability('Reader', 'acme/unit');
SELECT include_role('Reader', 'Base'), include_role('Writer', 'Reader'),
       include_role('Narrow', 'Reader'), include_role('Narrower', 'Other');
SELECT add_user('acme', n, 'CUSTOMER.OWNER') FROM unnest('{ann,ben}'::user_ref[]) n;
SELECT add_user('acme/crew', 'cat'),
       add_user('acme/web', 'ben', 'Writer', '2100-01-01', project_role => 'Narrow'),
       add_user('globex/shop', 'cat', 'Writer'), add_account('acme/web', 'acme/crew', 'Reader'),
       create_service_account('acme/web', 'robot'), create_project('acme', 'Old', 'ann');
SELECT add_user('acme/old', 'dan', 'Writer'), delete_project('acme/old', true, true);
CREATE TABLE public.offers AS
SELECT 'invitation' AS kind, id, token
FROM invite('acme/web', 'Writer', user_id => 'dan', project_role => 'Narrow');
INSERT INTO public.offers
SELECT 'link', id, token FROM create_invitation_link('acme/web', 'Writer');
SELECT invite('globex/shop', 'Writer', user_id => 'eve');
SELECT invite('acme/unit/lab', 'Reader', 'guest@example.org');
SELECT cancel_invitation(id) FROM invite('acme/web', 'Other', 'cat@example.org');
INSERT INTO public.offers
SELECT 'approval', id, token
FROM create_invitation_link('acme/web', 'Reader', needs_approval => true);
SELECT act_as('eve', false), use_invitation_link(token) FROM public.offers WHERE kind = 'approval';
"""
FILE = """convert_to('
- {role: Other, scope: project, includes: [Writer]}
- {role: Reader, scope: project, includes: [Base, Spare]}', 'UTF8'), 'yaml'"""
CALLS = [
    "delete_customer('acme', true)",
    "delete_customer('globex', true)",
    "delete_project('acme/web', false, true)",
    "delete_project('acme/web', true, true)",
    "recover_project((SELECT id FROM projects WHERE is_removed), 'restore')",
    "recover_project((SELECT id FROM projects WHERE is_removed), 'invite')",
    "move_project('acme/web', 'globex')",
    "move_project('acme/web', 'globex', true)",
    "move_customer('acme/unit', 'globex')",
    "include_role('Other', 'Writer')",
    "exclude_role('Writer', 'Reader')",
    "remove_availability('Writer', 'globex')",
    f"import_roles({FILE}, available_in => 'acme')",
    f"import_roles({FILE}, 'Other', available_in => 'acme')",
    "import_roles(convert_to('- {role: PROJECT.MEMBER, permissions: []}', 'UTF8'), 'waldur')",
    "set_project_role('acme/web', 'Narrower', 'ben')",
    "set_account_role('acme/crew', 'Writer')",
    "update_user('acme/web', 'ben', 'Writer', '2200-01-01')",
    "change_role('acme/web', 'ben', 'Writer', 'Reader')",
    "add_user('acme/web', 'eve', 'Writer', project_role => 'Narrower')",
    "add_members('acme/web', 'acme/unit/lab', 'Writer', 'Reader')",
    "transfer_ownership('acme/web', 'ben')",
    "create_project('acme', 'New', 'ben')",
    "invite('acme/web', 'Writer', user_id => 'eve', project_role => 'Narrow')",
    "resend_invitation(id) FROM public.offers WHERE kind = 'invitation'",
    "act_as('dan'), accept_invitation(id) FROM public.offers WHERE kind = 'invitation'",
    "act_as('dan'), use_invitation_link(token) FROM public.offers WHERE kind = 'link'",
    "approve_request(id) FROM access_requests",
    "remove_member('acme', 'ann', 'ben')",
    "erase_user('cat')",
    "erase_user('dan')",
    "act_as('dan'), erase_user()",
    "act_as('eve'), create_customer('Mine')",
]


def test_calls_on_entangled_roles(db):
    db.psql(input=ENTANGLED)
    stopper = Stopper(db)
    stopper.caller.execute("SET search_path = tenure")
    for call in CALLS:
        stops = stopper.stops
        stopper.examine(f"SELECT {call}")
        assert stopper.stops > stops, call
    stopper.verdict()


# Calls end these in several steps, and removing a user or a role reaches the same rows another way.
SCATTERED = """
SELECT act_as_system(local => false);
SELECT create_role('Operator', 'resource', NULL, 'acme'), create_offering('acme', 'Cloud');
SELECT add_user(create_resource('acme/web', r, 'acme/cloud'), n, 'Operator')
FROM unnest('{one,two,three}'::text[], '{ann,ann,ben}'::user_ref[]) v (r, n);
SELECT invite(r.id, 'Operator', user_id => 'eve') FROM resources r;
SELECT add_user('acme/unit/lab', n, r), add_members('acme/unit/lab', 'acme/web', r, 'Writer')
FROM unnest('{ann,dan}'::user_ref[], '{Reader,Other}'::text[]) v (n, r);
SELECT add_user('acme/web', 'cat', r) FROM unnest('{PROJECT.MEMBER,PROJECT.MANAGER}'::text[]) r;
SELECT add_user('acme/web', 'ann', 'PROJECT.MEMBER');
SELECT add_account('acme/unit/lab', 'acme/crew', r) FROM unnest('{Reader,Other,Base}'::text[]) r;
SELECT remove_account('acme/unit/lab', 'acme/crew', r) FROM unnest('{Other,Base}'::text[]) r;
SELECT create_customer('Initech'), add_user('globex/shop', 'dan', 'Base');
SELECT add_members('globex/shop', p, 'PROJECT.MEMBER')
FROM unnest('{acme/web,acme/unit/lab}'::scope_ref[]) p;
"""
IN_STEPS = [
    "delete_project('acme/web', true, true)",
    "delete_project('acme/web', false, true)",
    "delete_account('acme/crew')",
    "delete_customer('acme', true)",
    "move_project('acme/web', 'globex')",
    "move_project('acme/web', 'globex', true)",
    "move_project('acme/web', 'initech', true)",
    "move_project('acme/web', 'acme/unit', true)",
    "move_customer('acme/unit', 'initech')",
    "remove_member('acme', 'ann', 'ben')",
    "transfer_ownership('acme/web', 'cat')",
    "promote('acme/web', 'cat')",
    "remove_user('eve')",
    "remove_availability('Writer', 'globex')",
]


@pytest.mark.parametrize("ids", ["g.created, g.id", "g.created DESC, g.id"])
def test_calls_that_end_grants_in_several_steps(db, ids):
    db.psql(input=f"""{ENTANGLED}{SCATTERED}
        SET session_replication_role = replica;
        UPDATE tenure_private.grants old SET id = lpad(to_hex(n), 32, '0')::uuid
        FROM (SELECT g.id, row_number() OVER (ORDER BY {ids}) AS n FROM tenure_private.grants g) new
        WHERE new.id = old.id""")
    stopper = Stopper(db)
    stopper.caller.execute("SET search_path = tenure")
    for call in IN_STEPS:
        stopper.examine(f"SELECT {call}")
    stopper.verdict()


def test_roles_that_are_never_free_together_are_locked_in_the_end(db):
    db.psql(input=ENTANGLED)
    caller, watcher, holder, heir = (db.connect() for _ in range(4))
    names = ["Other", "Reader"]

    def share(conn, name):
        conn.execute("BEGIN")
        conn.execute("SELECT FROM tenure_private.roles WHERE name = %s FOR KEY SHARE SKIP LOCKED",
                     [name])

    def is_stopped():
        return watcher.value("SELECT %s = ANY (pg_blocking_pids(%s))",
                             holder.info.backend_pid, caller.info.backend_pid)

    share(holder, names[0])
    with ThreadPoolExecutor(1) as pool:
        call = pool.submit(caller.execute,
                           f"SELECT tenure.import_roles({FILE}, available_in => 'acme')")
        for turn in range(1, 100):
            wait_until(lambda: is_stopped() or call.done(), "the import")
            if has_ended := call.done():
                break
            share(heir, names[turn % 2])
            holder.execute("ROLLBACK")
            holder, heir = heir, holder
        holder.execute("ROLLBACK")
        call.result()
    assert has_ended and turn > 2


# Whoever is on a team of the customer Last is on one of Middle, and so on one of First.
NESTED = """
CREATE EXTENSION pgrowlocks;
SET search_path = tenure;
SELECT create_user('ann');
SELECT create_project(create_customer(name, id => lpad(n::text, 32, '0')::uuid), 'Web', 'ann')
FROM unnest('{First,Middle,Last}'::text[]) WITH ORDINALITY c (name, n);
SELECT create_project('last', n, 'ann') FROM unnest('{Source,Idle}'::text[]) n;
SELECT create_account('last', 'Crew'), create_account('last', 'Guests');
SELECT add_account(p, 'last/crew') FROM unnest('{last/idle,last/web}'::scope_ref[]) p;
SELECT add_members('last/guests', 'last/source', NULL),
       add_members('middle/web', 'last/web', 'PROJECT.MEMBER'),
       add_members('first/web', 'middle/web', 'PROJECT.MEMBER');
"""


@pytest.mark.parametrize("call", ["add_members('last/web', 'last/source', 'PROJECT.MEMBER')",
                                  "add_account('last/web', 'last/guests')",
                                  "move_account('last/guests', 'last/crew')"])
def test_gates_of_nested_groups_are_taken_in_order(db, call):
    db.psql(input=NESTED)
    caller, blocker = db.connect(), db.connect()
    gates = "tenure_private.gates g JOIN tenure_private.scopes s ON s.id = g.scope_id"
    with ThreadPoolExecutor(1) as pool:
        with blocker.transaction():
            blocker.execute(f"SELECT FROM {gates} WHERE s.name = 'First' FOR UPDATE OF g")
            pending = pool.submit(caller.execute, f"SELECT tenure.{call}")
            wait_until(lambda: pending.done() or blocker.value(
                "SELECT pg_backend_pid() = ANY (pg_blocking_pids(%s))", caller.info.backend_pid),
                "the call")
            held = blocker.column(f"""
                SELECT s.name FROM {gates} JOIN pgrowlocks('tenure_private.gates')
                ON locked_row = g.ctid WHERE g.name = ' nesting'""")
            assert not pending.done()
        pending.result()
    assert held == ["First"]
