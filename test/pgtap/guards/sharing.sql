BEGIN;
\ir ../sharing/docs.psql
SELECT no_plan();

SELECT create_role('Writer', 'project', '{DOC.EDIT}'), add_permission('PROJECT.MANAGER', 'DOC.READ');
SELECT create_role('Employee', 'customer');
SELECT add_user('acme', n::user_ref, 'Employee') FROM unnest('{bob,mia,nora}'::text[]) n;

SELECT refused('mia', 'SELECT ' || call, '42501 ' || why, 'a manager cannot give what she lacks: ' || call) FROM (VALUES
    ($$add_public('acme/web', 'Writer')$$, 'your own access'), ($$add_public('acme/web', 'Writer', 'users')$$, 'your own access'),
    ($$add_members('acme/web', 'acme', 'Writer')$$, 'your own access'),
    ($$add_members('acme/web', 'acme/data', 'Writer', 'PROJECT.MEMBER')$$, 'DOC.EDIT')) t (call, why);
SELECT passes('mia@jwt', $$SELECT add_public('acme/web', 'Reader'), remove_public('acme/web', 'Reader')$$, 'she publishes what she holds');
SELECT passes('bob@jwt', $$SELECT add_members('acme/web', 'acme', 'Reader'), remove_members('acme/web', 'acme', 'Reader')$$,
              'an admin shares with an organization that he is in');
SELECT add_user('acme/web', 'olga', 'PROJECT.ADMIN', '2999-01-01Z'), add_user('acme', 'olga', 'Employee');
SELECT refused('olga', 'SELECT ' || call, '42501 your own access', 'a temporary admin cannot stay on: ' || call) FROM (VALUES
    ($$add_members('acme/web', 'acme', 'PROJECT.ADMIN')$$), ($$add_public('acme/web', 'Writer', 'users')$$)) t (call);

-- Joining
SELECT add_members('acme/data', 'acme/web', 'Writer', 'PROJECT.MEMBER');
SELECT refused('bob', $$SELECT add_user('acme/web', 'pete')$$, '42501 DOC.EDIT', 'joining a scope confers what its members hold');
SELECT refused('bob', $$SELECT add_members('acme/web', 'acme', 'PROJECT.MEMBER', 'CUSTOMER.OWNER')$$, '42501 DOC.EDIT', 'also for a whole group');
SELECT passes('bob', $$SELECT add_user('acme/web', 'pete', 'Reader')$$, 'but not with another role');
SELECT remove_members('acme/data', 'acme/web', 'Writer', 'PROJECT.MEMBER'), add_members('globex/lab', 'acme/web', 'Writer');
SELECT passes('bob', $$SELECT add_user('acme/web', 'quinn'), delete_user('acme/web', 'quinn', 'PROJECT.MEMBER')$$,
              'another customer leaves the membership to him');

-- Opening
SELECT add_public('acme/data', 'Writer'), set_setting('allow_public', 'off', 'acme'), create_role('Clerk', 'customer', '{CUSTOMER.*}');
SELECT add_user('acme', 'quinn', 'Clerk');
SELECT refused('quinn', $$SELECT set_setting('allow_public', 'on', 'acme')$$, '42501 DOC.EDIT', 'switching public grants on gives them');
SELECT passes('alice', $$SELECT set_setting('allow_public', 'on', 'acme')$$, 'which an owner may');
SELECT passes('quinn', $$SELECT set_setting('allow_public', 'off', 'acme')$$, 'switching them off always works');
SELECT delete_user('acme', 'quinn', 'Clerk');
SELECT remove_public('acme/data', 'Writer'), create_role('Scribe', 'customer', '{DOC.EDIT}'), add_user('acme', 'pete', 'Scribe');
SELECT passes('mia', $$SELECT set_private('acme/web')$$, 'a manager closes a project');
SELECT refused('mia', $$SELECT set_private('acme/web', false)$$, '42501 DOC.EDIT', 'but does not open it to roles that she lacks');
SELECT passes('bob', $$SELECT set_private('acme/web', false)$$, 'an admin does');

-- Roles
SELECT create_role('Keeper', 'customer', '{ROLE.MANAGE,DOC.READ,PROJECT.LIST}'), add_user('acme', 'nora', 'Keeper');
SELECT create_role(n, 'project', '{}', 'acme') FROM unnest('{Outer,Inner,Brake}'::text[]) n;
SELECT add_user('acme/data', 'pete', 'Outer');
SELECT refused('nora', $$SELECT include_role('Outer', 'Writer')$$, '42501 DOC.EDIT', 'including is adding');
SELECT passes('nora', $$SELECT include_role('Outer', 'Inner'), include_role('Inner', 'Reader')$$, 'what one holds can be included');
SELECT add_rule('Brake', 'DOC.EDIT', 'deny'), include_role('Outer', 'Brake'), include_role('Outer', 'Writer');
SELECT refused('nora', 'SELECT ' || call, '42501 DOC.EDIT', 'uncovering is adding too: ' || call) FROM (VALUES
    ($$exclude_role('Outer', 'Brake')$$), ($$delete_rule('Brake', 'DOC.EDIT')$$)) t (call);

-- A team in another customer
SELECT create_user('tess'), create_customer('Home'), create_customer('Branch', 'acme');
SELECT create_project('home', 'Den'), create_project('acme', 'Vault'), create_role('Visitor', 'project', '{PROJECT.LIST}', 'acme');
SELECT add_user('home', 'tess', 'CUSTOMER.OWNER'), add_user('acme', 'tess', 'CUSTOMER.OWNER', '2999-01-01Z');
SELECT refused('tess@jwt', 'SELECT ' || call, '42501 your own access', 'a temporary owner cannot stay on through ' || team) FROM (VALUES
    ($$add_members('acme/vault', 'home', 'PROJECT.ADMIN')$$, 'a team that she is on elsewhere'),
    ($$add_members('acme/vault', 'home/den', 'PROJECT.ADMIN')$$, 'one that she can join')) t (call, team);
SELECT passes('tess@jwt', $$SELECT add_members('acme/vault', 'home/den', 'PROJECT.ADMIN', expiration_time => '2999-01-01Z')$$,
              'she can share with it for as long as she stays');
SELECT passes('tess@jwt', $$SELECT add_members('acme/vault', 'acme/branch', 'PROJECT.ADMIN')$$, 'and for good with a team that is not hers');
SELECT add_members('acme/vault', 'home', 'Visitor');
SELECT refused('tess@jwt', 'SELECT ' || call, '42501 your own access', 'nor widen what she holds through it: ' || call) FROM (VALUES
    ($$add_permission('Visitor', 'DOC.EDIT')$$), ($$add_members('acme/data', 'acme/vault', 'PROJECT.ADMIN')$$)) t (call);
SELECT passes('tess@jwt', $$SELECT remove_members('acme/vault', 'home', 'Visitor')$$, 'she can give it up');

-- Under a limit
SELECT set_setting('allow_user_project_creation', 'true', 'acme');
SELECT passes('mia@jwt', $$SELECT create_project('acme', 'Mine')$$, 'a member creates a project');
SELECT refused('mia@jwt', $$SELECT limit_access('{DOC.READ}'); SELECT create_project('acme', 'Agent''s')$$, '42501 PROJECT.CREATE',
               'her agent does not');

SELECT * FROM finish();
ROLLBACK;
