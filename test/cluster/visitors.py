"""People at each access level in sql/every_feature.sql, and what a statement does for them."""
import re
import uuid
from collections import namedtuple

import psycopg
from psycopg import sql

from backup import populate
from reach import ABOUT_ONESELF, ARGUMENTS, FUNCTIONS

LEVELS = ["login", "jwt", "application", "admin"]
PEOPLE = {"anonymous": None, "outsider": "bob", "member": "alice"}
UUID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")

IDS = """
SELECT coalesce(full_name, username), id::text FROM tenure.users WHERE full_name = 'deployer'
UNION ALL SELECT username, id::text FROM tenure.users
UNION ALL SELECT name, id::text FROM tenure.scopes
UNION ALL SELECT name, id::text FROM tenure.roles WHERE kind <> 'system'
UNION ALL SELECT name, id::text FROM tenure_private.checklists
UNION ALL SELECT question, id::text FROM tenure_private.checklist_questions
UNION ALL SELECT 'invitation', id::text FROM tenure.invitations
          WHERE user_id = 'frank'::tenure.user_ref
UNION ALL SELECT 'link', id::text FROM tenure.invitation_links
UNION ALL SELECT 'request', id::text FROM tenure.access_requests
UNION ALL SELECT 'mail', id::text FROM tenure.outbox WHERE recipient LIKE 'newcomer%'
"""
COMMON_WORDS = {"invitation", "link", "request", "mail", "old", "later"}
ROLE_IDS = re.compile(r"(.*role|included|holding)_id")
NOT_ACMES = {"bob", "globex", "closed", "lab", "dave", "initech", "hosting", "storage", "sam",
             "sue"}

UUID_KEY = "00000000-0000-0000-0000-000000000042"
PAGES = f"""
CREATE TABLE pages (id text PRIMARY KEY, scope_id uuid);
INSERT INTO pages VALUES ('42', 'acme/web'::tenure.scope_ref);
GRANT SELECT ON pages TO PUBLIC;
SELECT tenure.protect('pages', 'scope_id', 'DOC.READ', scope_type => 'project', share_as => 'page');
SELECT tenure.set_external_key('acme/web/drafts/nested', '{UUID_KEY}');
"""

SIGNATURES = """
SELECT p.proname::text, p.pronargs - p.pronargdefaults, coalesce(p.proargnames[:p.pronargs], '{}'),
       ARRAY(SELECT format('%%s.%%I', t.typnamespace::regnamespace, t.typname)
             FROM unnest(p.proargtypes) WITH ORDINALITY a (id, n) JOIN pg_type t ON t.oid = a.id
             ORDER BY n)
FROM pg_proc p WHERE p.pronamespace = %s::regnamespace
  AND has_function_privilege(%s, oid, 'EXECUTE')
ORDER BY 1, 4
"""

COLUMNS = """
SELECT c.oid::regclass::text, array_agg(quote_ident(a.attname) ORDER BY a.attnum)
FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0
WHERE c.relnamespace = %s::regnamespace AND c.relkind IN ('r', 'v', 'm', 'p', 'S') GROUP BY 1
"""

# Either `rows`, each as text, or `sqlstate` is None. `text` is all that the caller is shown.
Outcome = namedtuple("Outcome", "sqlstate rows text")
Function = namedtuple("Function", "name required parameters types")


class Visitors:
    def __init__(self, db):
        self.db = populate(db)
        self.conn = db.connect()
        self.conn.execute(PAGES)
        self.ids = dict(self.conn.rows(IDS))
        self.roles = {level: f"shop_{level}" for level in LEVELS}
        self.roles[None] = db.cluster.create_role("stranger")
        self._notices = []
        self.conn.add_notice_handler(lambda notice: self._notices.append(notice.message_primary))

    def functions(self, schema="tenure", role="postgres"):
        return [Function(*row) for row in self.conn.rows(SIGNATURES, schema, role)]

    def entry(self, function):
        (found,) = [(kind, named[function.name]) for kind, named in FUNCTIONS.items()
                    if function.name in named]
        return found

    def relations(self, schema="tenure"):
        """Each with its columns."""
        return self.conn.rows(COLUMNS, schema)

    def calls(self):
        """Each function, its kind, whose invitation it answers, and what must run before it."""
        for function in self.functions():
            kind, overrides = self.entry(function)
            if function.name in ABOUT_ONESELF and "user_id" not in function.parameters:
                kind = "oneself"
            if function.name == "erase_user" and not function.parameters:
                continue  # the other form, about the acting user; test/pgtap/self_service has it
            if kind != "not callable":
                first = f"SELECT tenure.{overrides['first']}" if "first" in overrides else ""
                yield function, kind, overrides.get("by"), first

    def call(self, function, unknown=False):
        """The statement; with `unknown`, aimed at ids that nothing has."""
        _, overrides = self.entry(function)
        arguments = []
        for position, (name, kind) in enumerate(zip(function.parameters, function.types)):
            # The forms that take a role's id get that of the same role.
            key = name.removesuffix("_id") if ROLE_IDS.fullmatch(name) else name
            if position < function.required or key in overrides:
                value = overrides[key] if key in overrides else ARGUMENTS[key]
                if ROLE_IDS.fullmatch(name) and not value.startswith("@"):
                    value = self.conn.value("SELECT id::text FROM tenure_private.roles "
                                            "WHERE name = %s", value)
                if value.startswith("@"):
                    value = str(uuid.uuid4()) if unknown else self.ids[value[1:]]
                value = UUID_KEY if (name, kind) == ("key", "pg_catalog.uuid") else value
                kind = "pg_catalog.text" if kind == "pg_catalog.anycompatible" else kind
                arguments.append(f"{name} => {sql.quote(value)}::{kind}")
        return f"SELECT * FROM tenure.{function.name}({', '.join(arguments)})"

    def attempt(self, level, user, statement, before="", after=""):
        """Runs the statement as that user at that level, and takes back whatever it did."""
        role, known = self.roles[level], sql.quote(self.ids.get(user))
        claim = {"login": f"SELECT tenure.map_login('{role}', {known})",
                 "jwt": "SELECT set_config('request.jwt.claims', "
                        f"json_build_object('sub', {known}::text)::text, true)"}
        self.conn.execute(f"BEGIN; {before}; {claim.get(level, f'SELECT tenure.act_as({known})')};"
                          f"SET LOCAL SESSION AUTHORIZATION {role}; {after}")
        self._notices.clear()
        try:
            result = self.conn.execute(statement).pgresult
            rows = [" ".join(bytes(result.get_value(row, column) or b"").decode()
                             for column in range(result.nfields)) for row in range(result.ntuples)]
            return Outcome(None, rows, "\n".join(rows + self._notices))
        except psycopg.Error as error:
            diag = error.diag
            shown = [diag.message_primary, diag.message_detail, diag.message_hint, *self._notices]
            return Outcome(error.sqlstate, None, "\n".join(filter(None, shown)))
        finally:
            self.conn.execute("ROLLBACK")

    def secrets_in(self, text, statement=""):
        """The names and ids of acme's things that the text has and the statement did not give."""
        secrets = [word for name, known in self.ids.items() if name not in NOT_ACMES
                   for word in (name, known) if word not in COMMON_WORDS]
        return [word for word in secrets if word not in statement
                and re.search(rf"(?<!\w){re.escape(word)}(?!\w)", text)]


def tells_nothing(outcome):
    if outcome.sqlstate:
        return outcome.sqlstate in ("42501", "42704")
    return set(outcome.rows) <= {"f", "", "0", "{}"}
