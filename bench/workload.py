"""The installation that is measured, loaded through the public functions."""

import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .measure import progress
from .server import Client

SQL = Path(__file__).parent / "sql"
BATCH = 4000
OWNERS_ROWS = 1150
PROBES = 100_000


@dataclass(frozen=True)
class Size:
    customers: int

    @property
    def projects(self) -> int:
        return 20 * self.customers

    @property
    def resources(self) -> int:
        return 100 * self.customers

    @property
    def users(self) -> int:
        return 100 * self.customers

    @property
    def docs(self) -> int:
        return 1000 * self.customers


def create_roles() -> None:
    server = Client("postgres")
    if not server.rows("SELECT FROM pg_roles WHERE rolname = 'app'"):
        server.run("CREATE ROLE app LOGIN", "CREATE ROLE expert LOGIN",
                   "CREATE ROLE unprotected LOGIN BYPASSRLS")


def new_database(name: str) -> Client:
    Client("postgres").run(f"DROP DATABASE IF EXISTS {name} (FORCE)", f"CREATE DATABASE {name}")
    Client(name).run((SQL / "common.sql").read_text())
    return Client(name)


def side_by_side(work: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    with ThreadPoolExecutor() as pool:
        return list(pool.map(work, items))


def grants(scope: str, user: str, role: str = "NULL", until: str = "NULL") -> str:
    """What for_each takes to insert grants a set at a time."""
    return ("INSERT INTO tenure.user_roles (scope_id, user_id, role_name, expiration_time) "
            f"SELECT {scope}, {user}, {role}, ({until})::timestamptz")


def for_each(client: Client, what: str, count: int, call: str, scope: str = "i") -> None:
    """Evaluates a call, or an INSERT's row, for each i below `count`, over two connections.

    They divide the work by the number of the scope that a call locks, and so cannot deadlock.
    """
    def statements(parity: int) -> list[str]:
        rows = f"FROM generate_series({{}}::bigint, {{}}) i WHERE ({scope}) % 2 = {parity}"
        if call.startswith("INSERT"):
            # A set costs less for each row, the fewer scopes it has.
            return [f"{call} {rows.format(0, count - 1)} ORDER BY {scope}"]
        return [f"SELECT count(({call})::text) {rows.format(start, min(start + BATCH, count) - 1)}"
                for start in range(0, count, BATCH)]

    def load(parity: int) -> None:
        client.setting("synchronous_commit", "off").run(*statements(parity))

    started = time.monotonic()
    side_by_side(load, (0, 1))
    progress(f"{client.database}: {count:,} {what} in {time.monotonic() - started:.1f} s")


def load_model(client: Client, size: Size) -> None:
    """Project p is customer p's, and resource r project r's, each modulo their number."""
    customers, projects, users = size.customers, size.projects, size.users
    role_of_project = f"id('project role', i % {projects})::text"
    granted = project_of("i / 3", "i % 3", size)
    steps: list[tuple[Any, ...]] = [
        ("customers", customers, "tenure.create_customer('c' || i, id => id('customer', i))"),
        ("owners", customers, "tenure.create_user('owner' || i, id => id('owner', i))"),
        ("owners' grants", customers,
         "tenure.add_user(id('customer', i), id('owner', i), 'CUSTOMER.OWNER')"),
        ("staff user", 1, "tenure.create_user('staff', is_staff => true, id => id('staff', i))"),
        ("user who sees half", 1, "tenure.create_user('half', id => id('half', i))"),
        ("grants of theirs", customers // 2,
         "tenure.add_user(id('customer', 2 * i + 1), id('half', 0), 'CUSTOMER.OWNER')"),
        ("offerings", 10, "tenure.create_offering(id('customer', i + 2), 'offering', "
                          "id => id('offering', i))"),
        ("projects", projects,
         f"tenure.create_project(id('customer', i % {customers}), 'p' || i, "
         "id => id('project', i))"),
        ("resources, half of them from offerings", size.resources,
         f"tenure.create_resource(id('project', i % {projects}), 'r' || i, "
         "CASE WHEN i % 2 = 0 THEN id('offering', i / 2 % 10) END, id => id('resource', i))"),
        ("users", users, "tenure.create_user('u' || i, id => id('user', i))"),
        ("project grants", 3 * users,
         grants(f"id('project', {granted})", "id('user', i / 3)", "'PROJECT.MEMBER'",
                "CASE WHEN i % 3 = 2 THEN now() + '1 year' END"), granted),
        ("account role", 1, "tenure.create_role('ceiling', 'account', "
                            "'{DOC.READ,DOC.WRITE,PROJECT.LIST,RESOURCE.LIST,ACCOUNT.LIST}')"),
        ("accounts", customers,
         "tenure.create_account(id('customer', i), 'account', 'ceiling', id('account', i))"),
        ("accounts' grants", customers,
         "tenure.add_account(id('project', i), id('account', i), 'PROJECT.MEMBER')"),
        ("account members", users // 10,
         grants(f"id('account', i % {customers})", "id('user', 10 * i)")),
        ("project roles", projects // 10,
         "tenure.create_project_role(id('project', 10 * i + 1), 'narrow', "
         "id => id('project role', 10 * i + 1))"),
        ("rules", projects // 10,
         "tenure.add_rule(id('project role', 10 * i + 1)::text, "
         "CASE WHEN i % 2 = 0 THEN 'DOC.*' ELSE '*.TERMINATE' END, 'deny')"),
        ("users under a project role", users // 10,
         f"(SELECT tenure.set_project_role(id('project', i % {projects}), {role_of_project}, "
         "id('user', i)) FROM (SELECT 10 * i + 1) n (i))"),
        # Were the public to read documents, every user's rows would grow with the installation.
        ("role for the public", 1, "tenure.create_role('visitor', 'resource', '{DOC.PREVIEW}')"),
        ("public resources", (size.resources + projects) // 100,
         "tenure.add_public(id('resource', 83 * i + 3), 'visitor')"),
        ("private resources", (size.resources + projects) // 100,
         "tenure.set_private(id('resource', 83 * i + 4))"),
        ("role in a group", 1, "tenure.create_role('member', 'team', '{PROJECT.LIST}')"),
        ("groups", 2 * customers,
         f"tenure.create_scope('team', id('customer', i % {customers}), 't' || i, "
         "id => id('team', i))"),
        ("groups in groups", customers,
         f"tenure.add_members(id('team', {customers} + i), id('team', i), 'member')"),
        ("groups' grants", customers,
         f"tenure.add_members(id('project', {customers} + i), id('team', {customers} + i), "
         "'PROJECT.MEMBER')"),
        ("users in a group of groups", users // 10,
         grants(f"id('team', i % {customers})", "id('user', 10 * i + 2)", "'member'")),
    ]
    for what, count, *how in steps:
        for_each(client, what, count, *how)
        if count >= size.projects:
            client.run("ANALYZE")


def project_of(user: str, grant: str, size: Size) -> str:
    """The number of a user's first, second or third project."""
    third = size.projects // 3
    return f"(({user}) + ({grant}) * (1 + ({user}) * 7919 % {third})) % {size.projects}"


def load_tables(client: Client, size: Size) -> None:
    """Neighbouring rows belong to different resources. Every thousandth is the first owner's."""
    extra = (OWNERS_ROWS - 1000) * size.customers
    own_project = project_of("u", "i % 3", size)
    docs = (
        f"""CREATE TABLE docs AS
            SELECT i AS id,
                   id('resource', (i - (i % {size.customers} = 2 AND i < {extra})::int * 2)
                                  % {size.resources}) AS scope_id,
                   timestamptz '2020-01-01' + i * interval '1 second' AS created,
                   (i * 7919 % 100003)::int AS label, 'Document ' || i AS title
            FROM generate_series(0::bigint, {size.docs - 1}) i""",
        "ALTER TABLE docs ADD PRIMARY KEY (id)",
        "CREATE INDEX ON docs (scope_id)", "VACUUM (FREEZE) docs")
    side_by_side(lambda work: client.run(*work),
                 (docs, ((SQL / "baselines.sql").read_text(), "VACUUM (FREEZE, SKIP_LOCKED)")))
    client.run(
        "CALL guard_table('docs')",
        # Half of the probes are of a resource in one of the user's projects.
        f"""CREATE TABLE probes AS
            SELECT id('user', u) AS user_id, id('resource', CASE WHEN i % 2 = 0
                THEN {own_project} + {size.projects} * (r % 5) ELSE r END) AS scope_id
            FROM generate_series(1::bigint, {PROBES}) i,
                 LATERAL (SELECT (i * 7919) % {size.users},
                                 abs(hashint8(i)::bigint) % {size.resources}) n (u, r)""",
        "GRANT SELECT ON probes TO PUBLIC")


def kept_database(name: str, size: Size, load: Callable[[Client], None]) -> Client:
    """The database of that name, loaded unless a kept cluster has it already."""
    mark = f"{size.customers} customers"
    if Client("postgres").rows(f"SELECT FROM pg_database WHERE datname = '{name}' "
                               f"AND shobj_description(oid, 'pg_database') = '{mark}'"):
        return Client(name)
    started = time.monotonic()
    client = new_database(name)
    load(client)
    client.run("VACUUM (ANALYZE, FREEZE)", "CHECKPOINT", f"COMMENT ON DATABASE {name} IS '{mark}'")
    progress(f"{name}: loaded in {time.monotonic() - started:.0f} s")
    return client


def installation(name: str, size: Size) -> Client:
    def load(client: Client) -> None:
        load_model(client, size)
        load_tables(client, size)

    return kept_database(name, size, load)
