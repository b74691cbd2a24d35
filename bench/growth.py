"""How cost grows: each measure on a large case and on a small one."""

import json
from collections.abc import Callable
from dataclasses import dataclass

from .measure import Report, Timer, cost, require_same
from .pgbench import Script
from .server import Client, seconds, undone_seconds
from .workload import for_each, grants, new_database

# Ten times the answer may cost this much: the large case also outgrows the processor's caches.
LINEAR = 15
CONSTANT = 2


@dataclass(frozen=True)
class Case:
    """A customer that holds one hard case of size `n`."""

    client: Client
    name: str
    n: int

    def id(self, kind: str, number: object = 0) -> str:
        return f"id('{kind} {self.name} {self.n}', {number})"

    def make(self, what: str, count: int, call: str) -> None:
        for_each(self.client, f"{what} ({self.name})", count, call)

    def begin(self) -> "Case":
        """Makes the customer, a project and a user."""
        name = f"'{self.name} {self.n}'"
        self.client.run(
            f"SELECT tenure.create_customer({name}, id => {self.id('customer')})",
            f"SELECT tenure.create_project({self.id('customer')}, 'p', id => {self.id('project')})",
            f"SELECT tenure.create_user({name}, id => {self.id('user')})")
        return self

    def add_resources(self) -> None:
        self.make("resources", self.n, f"tenure.create_resource({self.id('project')}, 'r' || i, "
                                       f"id => {self.id('resource', 'i')})")

    def add_members(self, scope: str) -> None:
        user = f"tenure.create_user('{self.name} {self.n} ' || i, id => {self.id('member', 'i')})"
        self.make("users", self.n, user)
        self.make("members", self.n, grants(scope, self.id("member", "i")))

    def repeated(self, query: str, answer: int) -> Timer:
        require_same(query, self.client.value(query), answer)
        connection = self.client.connect()
        seconds(connection, query)

        def once() -> float:
            # Another list takes the place of the one that the connection has kept.
            connection.execute("SELECT tenure.permitted_scopes(gen_random_uuid(), 'DOC.READ')")
            return seconds(connection, query)
        return lambda: min(once() for _ in range(10))

    def undone(self, statement: str, runs: int = 1) -> Timer:
        def timer() -> float:
            self.client.run("VACUUM ANALYZE")
            with self.client.connect() as connection:
                return min(undone_seconds(connection, statement) for _ in range(runs))
        return timer

    def listing(self, answer: int) -> Timer:
        return self.repeated(
            f"SELECT count(*) FROM tenure.permitted_scopes({self.id('user')}, 'DOC.READ')", answer)

    def checks(self, scope: str, permission: str = "DOC.READ") -> Timer:
        # Every other row has no user, so that no answer is remembered from the row before.
        return self.repeated(
            f"SELECT count(*) FROM generate_series(1, 20000) i WHERE tenure.has_permission("
            f"CASE WHEN i % 2 = 0 THEN {self.id('user')} END, '{permission}', {scope})", 10_000)


def many_grants(case: Case) -> list[Timer]:
    case.add_resources()
    role = f"tenure.create_role('reader {case.n}', 'resource', '{{DOC.READ}}')"
    case.client.run(f"SELECT {role}")
    case.make("grants", case.n,
              grants(case.id("resource", "i"), case.id("user"), f"'reader {case.n}'"))
    return [case.checks(case.id("resource", 1)), case.listing(case.n)]


def many_scopes(case: Case) -> list[Timer]:
    case.add_resources()
    case.client.run(
        f"SELECT tenure.add_user({case.id('customer')}, {case.id('user')}, 'CUSTOMER.OWNER')")
    return [case.checks(case.id("resource", 1)), case.listing(case.n + 2)]


def large_account(case: Case) -> list[Timer]:
    case.client.run(
        f"SELECT tenure.create_account({case.id('customer')}, 'a', id => {case.id('account')})")
    case.add_members(case.id("account"))
    return [case.undone(
        f"SELECT tenure.add_account({case.id('project')}, {case.id('account')}); "
        f"SELECT tenure.require_permission({case.id('member')}, 'DOC.READ', {case.id('project')})",
        runs=20)]


def deep_tree(case: Case) -> list[Timer]:
    case.client.run(
        *(f"SELECT tenure.create_customer('c', {case.id('customer', depth - 1)}, "
          f"{case.id('customer', depth)})" for depth in range(1, case.n)),
        f"SELECT tenure.add_user({case.id('customer')}, {case.id('user')}, 'CUSTOMER.OWNER')")
    return [case.checks(case.id("customer", case.n - 1))]


def many_rules(case: Case) -> list[Timer]:
    """Each rule is a wildcard that covers two permissions."""
    role = f"'rules {case.n}'"
    case.make("permissions", 2 * case.n, "tenure.define_permission('P' || i / 2 || '.' || i % 2)")
    case.client.run(f"SELECT tenure.create_role({role}, 'project')")
    case.make("rules", case.n, f"tenure.add_rule({role}, 'P' || i || '.*', 'allow')")
    case.client.run(f"SELECT tenure.add_user({case.id('project')}, {case.id('user')}, {role})")
    listing = ("SELECT count(*) FROM "
               f"tenure.get_permissions({case.id('user')}, {case.id('project')})")
    return [case.checks(case.id("project"), f"P{case.n - 1}.1"),
            case.repeated(listing, 2 * case.n), lambda: case.client.cold_seconds(listing)]


def many_siblings(case: Case) -> list[Timer]:
    options = '{"enable_resource_projects": true, "resource_projects_limit_policy": "aggregate"}'
    create = f"tenure.create_resource_project({case.id('resource')}, {{}}, '{{{{\"cpu\": 1}}}}')"
    case.client.run(
        f"SELECT tenure.create_offering({case.id('customer')}, 'o', '{options}', "
        f"id => {case.id('offering')})",
        f"SELECT tenure.set_component({case.id('offering')}, 'cpu')",
        f"SELECT tenure.create_resource({case.id('project')}, 'r', {case.id('offering')}, "
        f"'{{\"cpu\": 1000000}}', id => {case.id('resource')})")
    case.make("resource projects", case.n, create.format("'s' || i"))
    return [case.undone("SELECT " + create.format("'another'"), runs=20)]


def bulk_load(case: Case) -> list[Timer]:
    case.client.run(f"SELECT tenure.set_quota({case.id('project')}, 'resources', 1000000)")
    return [case.undone(f"SELECT count(tenure.create_resource({case.id('project')}, 'r' || i)) "
                        f"FROM generate_series(1, {case.n}) i")]


def large_team(case: Case) -> list[Timer]:
    case.add_members(case.id("project"))
    return [case.undone(f"SELECT tenure.delete_project({case.id('project')}); "
                        f"SELECT tenure.recover_project({case.id('project')})")]


def long_inputs(case: Case) -> list[Timer]:
    """Role files of n rules, and limits of a tenth as many components."""
    def lines(line: str) -> str:
        return "".join(line.format(i) for i in range(case.n))

    csv = "rule,permission\n" + lines("P{}*,deny\n")
    yaml = "role: R\npermissions:\n" + lines("- P{}*\n")
    limits = json.dumps({f"c{i}": i for i in range(case.n // 10)})
    return [case.undone(f"SELECT tenure.import_roles('{csv}', 'csv', 'R', 'project')"),
            case.undone(f"SELECT tenure.import_roles('{yaml}', 'yaml', NULL, 'project')"),
            case.undone(f"SELECT tenure.create_resource({case.id('project')}, 'r', "
                        f"limits => '{limits}')", runs=5)]


Measures = list[tuple[str, float]]
CASES: list[tuple[Callable[[Case], list[Timer]], int, int, Measures]] = [
    (many_grants, 10_000, 1000,
     [("10,000 checks of a user with {} grants", CONSTANT), ("Their list of scopes", LINEAR)]),
    (many_scopes, 100_000, 10_000,
     [("10,000 checks of an owner of {} scopes", CONSTANT), ("Their list of scopes", LINEAR)]),
    (large_account, 50_000, 5000, [("A grant to an account of {} members", CONSTANT)]),
    (deep_tree, 32, 4, [("10,000 checks in a tree {} deep", 8)]),
    (many_rules, 1000, 100,
     [("10,000 checks under a role of {} rules", CONSTANT), ("Its permissions", LINEAR),
      ("The same in a new connection", LINEAR)]),
    (many_siblings, 10_000, 10, [("A resource project beside {} under `aggregate`", 2)]),
    (bulk_load, 100_000, 10_000, [("{} resources in one statement, under a quota", 12)]),
    (large_team, 10_000, 1000, [("Deleting and recovering a project of {} members", 12)]),
    (long_inputs, 10_000, 1000,
     [("Importing a CSV file of {} rules", LINEAR), ("The same in YAML", LINEAR),
      ("A resource with a tenth as many limits", LINEAR)]),
]


def measure(report: Report) -> None:
    report.section("Growth", "Large case", "Small case")
    for build, large, small, measures in CASES:
        timers = [build(Case(new_database(name), build.__name__, n).begin())
                  for name, n in (("large_case", large), ("small_case", small))]
        for (label, bound), of_large, of_small in zip(measures, *timers):
            report.compare(label.format(f"{large:,} ({small:,})"), cost(bound), of_large, of_small)


def measure_relations(report: Report, small: Client, large: Client) -> None:
    """A member with three projects sees as much in either installation."""
    report.section("The extension's own relations", "Ten times the data", "The workload")
    for relation, user in (("projects", "user"), ("resources", "user"), ("users", "user"),
                           ("events", "owner")):
        def reading(client: Client) -> Script:
            member = client.using("app").acting_as(user, 13)
            query = f"SELECT * FROM tenure.{relation}"
            require_same(f"a member sees {relation}", bool(member.rows(query)), True)
            return Script(member, query, "simple")

        report.race(f"{'An owner' if user == 'owner' else 'A member'} reads `{relation}`",
                    cost(1.5), reading(large), reading(small))
