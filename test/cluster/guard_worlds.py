"""The worlds in which the random test of the guards plays."""
from guard_calls import BUNDLES, ENDS, ROWS_ONE_BY_ONE, SETTINGS, Draw, array

FOUNDATIONS = """
SELECT define_scope_type('folder', '{project,folder}');
SELECT define_permission(p::permission) FROM
       unnest('{DOC.READ,DOC.WRITE,FOLDER.CREATE,FOLDER.DELETE}'::text[]) p;
SELECT add_permission(r, 'DOC.READ') FROM unnest('{PROJECT.MEMBER,PROJECT.MANAGER}'::text[]) r;
SELECT create_user(n, n || '@example.org') FROM unnest('{ann,ben,cat,dan,eve,fay}'::text[]) n;
SELECT create_customer('acme'), create_customer('cloud');
SELECT create_customer('labs', s('acme')), create_offering(s('cloud'), 'hpc',
       '{"enable_resource_projects": true}');
SELECT create_project(s('acme'), 'web'), create_project(s('acme'), 'data'),
       create_project(s('cloud'), 'ops');
SELECT create_account(s('acme'), 'eng'), create_account(s('cloud'), 'crew'),
       set_component(s('hpc'), 'cpu');
SELECT create_account(s('eng'), 'night'), create_resource(s('web'), 'vm', s('hpc'));
SELECT create_scope('folder', s('web'), 'docs'), create_scope('folder', s('data'), 'logs');
SELECT set_state_ok(s('vm'));
SELECT add_question(create_checklist(s('acme'), 'intake'), 'why');
SELECT set_project_checklist(s('acme'), newest('checklists'))
""".split(
    ";"
)

# What some functions cannot succeed without, and most worlds can do without.
SPARES = """
SELECT create_offering(s('cloud'), 'idle'), create_customer('spare', s('acme')),
       open_review(s('web'));
SELECT create_checklist(s('acme'), 'unused'), suspend_project(s('ops')), set_quota(s('web'),
       'cpu', 9);
SELECT set_setting('self_service', 'true'), add_availability(r('n4')::text, s('labs'));
SELECT create_resource(s('data'), 'new'), delete_project(create_project(s('acme'), 'gone'));
SELECT invite(s('web'), 'PROJECT.MANAGER', user_id => u('fay'));
SELECT add_user(s('web'), u('ann'), 'PROJECT.ADMIN');
SELECT add_user(s('web'), u('ben'), 'PROJECT.ADMIN');
SELECT define_scope_type('issue', '{project}');
INSERT INTO issues VALUES (1, s('web'));
SELECT protect('issues', 'project_id', 'DOC.READ', share_as => 'issue');
INSERT INTO tokens SELECT * FROM create_invitation_link(s('acme'), 'CUSTOMER.SUPPORT',
       needs_approval => true);
SELECT become('none', 'fay'), use_invitation_link(token(newest('invitation_links')))
""".split(
    ";"
)

# A customer in which everybody may grant roles that give nothing, to begin a long INSERT with.
PADDING = f"""
SELECT create_customer('aside'), create_user('pad');
SELECT create_role('padder', 'customer', '{{*_PERMISSION}}', s('aside'));
SELECT add_user(s('aside'), id, 'padder') FROM tenure.users WHERE email IS NOT NULL AND is_active;
SELECT create_role('pad' || n, 'customer', NULL, s('aside'))
FROM generate_series(0, {ROWS_ONE_BY_ONE - 1}) n
"""


def furnish(table, dice, fresh_name):
    """Random roles, teams, narrowing, settings and invitations, by System."""

    def some(name, count):
        for route in [route for route in table.routes if route.name == name][:1] * count:
            table.by_system(Draw(dice, table.state, route, fresh_name).statement())

    def give(scope, role, verb="add_user"):
        project = table.state.nearest(scope, "project")
        narrowing = [
            r["name"] for r in table.state.roles.values() if project and r["owner_id"] == project
        ]
        narrowed = f"'{dice.choice(narrowing)}'" if narrowing and dice.random() < 0.5 else "NULL"
        table.by_system(
            f"SELECT {verb}(s('{table.state.name(scope)}'), role => '{role}', "
            f"user_id => u('{dice.choice(people)}'), "
            f"expiration_time => {dice.choice(['NULL', 'NULL', ENDS[0]])}, "
            f"project_role => {narrowed})"
        )

    people = [user["username"] for user in table.state.users.values()]
    named = {scope["name"]: key for key, scope in table.state.scopes.items()}
    for end in ("NULL", ENDS[0]):
        for customer, owner in zip(("acme", "cloud"), dice.sample(people, 2)):
            table.by_system(
                f"SELECT add_user(s('{customer}'), u('{owner}'), 'CUSTOMER.OWNER', {end})"
            )
    for project in ("web", "web", "data"):
        table.by_system(
            f"SELECT add_rule(create_project_role(s('{project}'), '{fresh_name()}')::text, "
            f"'{dice.choice(['DOC.*', 'DOC.READ', 'RESOURCE.*', '*_PERMISSION'])}', 'deny')"
        )
    for home, places in (
        ("acme", "acme acme web eng docs logs vm"),
        ("cloud", "cloud ops hpc"),
        ("hpc", "vm"),
    ):
        for place in map(named.get, places.split()):
            odds, role = dice.choice([0.3, 0.6]), fresh_name()
            patterns = sorted(
                {p for bundle in BUNDLES if dice.random() < odds for p in bundle} | {"*.LIST"}
            )
            table.by_system(
                f"SELECT create_role('{role}', '{table.state.scopes[place]['scope_type']}', "
                f"{array(patterns)}, s('{home}'))"
            )
            give(place, role)
            if dice.random() < 0.3:
                give(place, role, "invite")
    for account in ("eng", "eng", "night", "night", "crew"):
        give(named[account], "ACCOUNT.MEMBER")
    for project in ("web", "data"):
        give(named[project], "PROJECT.ADMIN")
        table.by_system(
            f"SELECT add_account(s('{project}'), s('{dice.choice(['eng', 'eng', 'night'])}'))"
        )
    for name, count in (
        ("add_user", 3),
        ("add_account", 2),
        ("set_project_role", 1),
        ("invite", 2),
        ("set_account_role", dice.randrange(2)),
        ("create_service_account", 1),
        ("transfer_ownership", 1),
        ("add_members", dice.randrange(4)),
        ("set_private", dice.randrange(2)),
        ("include_role", dice.randrange(3)),
        ("add_public", dice.randrange(2)),
        ("create_invitation_link", 1),
    ):
        some(name, count)
    for setting in SETTINGS:
        if dice.random() < 0.35:
            table.by_system(
                f"SELECT set_setting('{setting}', 'true', s('{dice.choice(['acme', 'cloud'])}'))"
            )
