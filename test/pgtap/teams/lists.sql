BEGIN;
\ir ../fixture.psql
SELECT no_plan();

SELECT tenure.create_account('acme', 'Ops');
SELECT tenure.create_account('acme/ops', 'Night');
SELECT tenure.create_user('olga'), tenure.create_user('tim'), tenure.create_user('idle');
SELECT tenure.add_user('acme/ops/night', 'olga', 'ACCOUNT.MEMBER', '2100-01-01 00:00Z');
SELECT tenure.add_user('acme/ops', 'carol', 'ACCOUNT.MEMBER');
SELECT tenure.add_account('acme/web', 'acme/ops', 'PROJECT.MEMBER');
SELECT tenure.add_user('acme/web', 'tim', 'PROJECT.MANAGER', '2090-01-01 00:00Z');
SELECT tenure.add_user('acme/web', 'idle', 'PROJECT.MEMBER');
SELECT tenure.set_user_active('idle', false);
SELECT tenure.add_user('acme/web', 'nora', 'PROJECT.MEMBER');
UPDATE tenure_private.grants SET expiration_time = '2000-01-01' WHERE holder_id = uid('nora');
SELECT tenure.create_role('Secret', 'project', '{PROJECT.LIST}', 'globex');

SELECT is(tenure.has_user('acme/web', who, role, active_at::timestamptz), expected, why) FROM (VALUES
    ('carol', NULL, NULL, true, 'a member'),
    ('carol', 'project.member', 'infinity', true, 'with that role, for good'),
    ('carol', 'PROJECT.ADMIN', NULL, false, 'not with another role'),
    ('alice', NULL, NULL, false, 'a grant above does not count'),
    ('tim', NULL, '2090-01-01 00:00Z', true, 'the instant of expiry is still live'),
    ('tim', NULL, '2090-01-01 00:00:01Z', false, 'a second later is not'),
    ('tim', NULL, 'infinity', false, 'an expiring grant is not permanent'),
    ('olga', 'PROJECT.MEMBER', NULL, true, 'through an account above hers'),
    ('olga', NULL, 'infinity', false, 'only while she is in it'),
    ('nora', NULL, '1999-01-01', false, 'a lapsed grant, whatever the time asked'),
    ('idle', NULL, NULL, false, 'a deactivated user'),
    (NULL, NULL, NULL, false, 'no user')) cases (who, role, active_at, expected, why);
SELECT is(tenure.has_user(NULL, 'bob'), false, 'no scope');
SELECT is(tenure.has_user(gen_random_uuid(), 'bob'), false, 'an unknown scope');
SELECT ok(tenure.has_user('acme/web', 'bob', (SELECT id::text FROM tenure.roles WHERE name = 'PROJECT.ADMIN')), 'a role by uuid');
SELECT throws_ok($$SELECT tenure.has_user('acme/web', 'bob', 'PROJECT.ADMN')$$, '42704', 'role "PROJECT.ADMN" does not exist');

SELECT bag_eq($$SELECT tenure.get_users('acme/web')$$, ARRAY[uid('bob'), uid('carol'), uid('olga'), uid('tim')], 'get_users');
SELECT bag_eq($$SELECT tenure.get_users('acme/web', 'PROJECT.MEMBER')$$, ARRAY[uid('carol'), uid('olga')], 'by role');
SELECT tenure.set_user_key('tim', 7);
SELECT bag_eq($$SELECT * FROM tenure.get_team('acme/web')$$, $$VALUES
    (uid('bob'), NULL, 'bob', 'bob@example.com', 'Bob', 'PROJECT.ADMIN', NULL::timestamptz),
    (uid('carol'), NULL, 'carol', 'carol@example.com', 'Carol', 'PROJECT.MEMBER', NULL),
    (uid('tim'), '7', 'tim', NULL, NULL, 'PROJECT.MANAGER', '2090-01-01 00:00Z')$$, 'get_team');
SELECT is(tenure.count_users('acme'), 6::bigint, 'count_users is distinct, at and below');
SELECT is(tenure.count_users(NULL), 0::bigint, 'and zero for no scope');
SELECT bag_eq($$SELECT tenure.get_connected_projects('carol')$$, ARRAY[sid('acme/web')], 'connected projects');
SELECT is_empty($$SELECT tenure.get_connected_projects('carol', 'PROJECT.ADMIN')$$, 'by role');
SELECT is_empty($$SELECT tenure.get_connected_projects(u) FROM unnest('{alice,olga,nora,idle}'::text[]) u$$,
    'take a live, direct grant of an active user');
SELECT bag_eq($$SELECT tenure.get_connected_customers('alice', 'CUSTOMER.OWNER')$$, ARRAY[sid('acme')], 'connected customers');

SELECT results_eq($$SELECT * FROM tenure.access_matrix('acme/web')$$, $$VALUES
    ('bob', 'PROJECT.ADMIN', 'acme/web', NULL, NULL::timestamptz), ('tim', 'PROJECT.MANAGER', 'acme/web', NULL, '2090-01-01 00:00Z'),
    ('carol', 'PROJECT.MEMBER', 'acme/web', NULL, NULL), ('carol', 'PROJECT.MEMBER', 'acme/web', 'Ops', NULL),
    ('olga', 'PROJECT.MEMBER', 'acme/web', 'Ops', '2100-01-01 00:00Z'), ('alice', 'CUSTOMER.OWNER', 'acme', NULL, NULL)$$,
    'access_matrix');
SELECT tenure.create_resource('acme/data', E'Big\nbox', tenure.create_offering('globex', 'Cloud', shared => true));
SELECT results_eq($$SELECT username FROM tenure.access_matrix('acme/data/big-box')$$, '{dave,alice,gina}'::text[],
    'with the provider''s side last');
SELECT tenure.suspend_project('acme/data');
SELECT results_eq($$SELECT tenure.scope_tree('acme')$$, ARRAY[
    'acme [customer]',
    '|-- data [project, suspended]',
    '|   `-- big-box [resource, creating] Big box',
    '|-- ops [account]',
    '|   `-- night [account]',
    '`-- web [project]'], 'scope_tree');

CALL become('tim', 'jwt');
SELECT results_eq('SELECT tenure.scope_tree()', ARRAY['acme [customer]', '|-- ops [account]', '`-- web [project]', 'globex/cloud [offering]'],
    'a member''s tree has only what they see');
SELECT ok(tenure.has_user('acme/web', 'tim'), 'a member asks about themselves');
SELECT throws_ok(q, '42501', NULL, 'but not: ' || q) FROM unnest(ARRAY[
    $$SELECT tenure.has_user('acme/web', uid('bob'))$$, $$SELECT tenure.get_connected_projects(uid('bob'))$$,
    $$SELECT tenure.get_connected_customers(uid('alice'))$$]) q;
SELECT is(tenure.count_users('acme/web'), 4::bigint, 'counts their own team');
SELECT is(tenure.count_users('acme'), 4::bigint, 'and no other in its customer');
SELECT is(tenure.count_users(sid('acme/data')), 0::bigint, 'nor a hidden one');
SELECT is_empty($$SELECT tenure.get_users('acme')$$, 'a customer that is known by name shows no team');
SELECT is_empty(format('SELECT tenure.%s(sid(''acme/data''))', f), f || ' treats a hidden scope as unknown')
FROM unnest('{get_users,get_team,access_matrix,scope_tree}'::text[]) f;
SELECT set_eq($$SELECT granted_on FROM tenure.access_matrix('acme/web')$$, ARRAY['acme/web'], 'the matrix omits hidden teams');
SELECT is_empty($$SELECT tenure.access_matrix(sid('globex/cloud'))$$, 'a shared offering shows no team');
SELECT throws_ok($$SELECT tenure.get_users('acme/web', 'Secret')$$, '42704', NULL, 'a hidden role is unknown');

CALL become('tim');
SELECT set_eq($$SELECT s, t.username, t.role_name FROM unnest(ARRAY[sid('acme'), sid('acme/web'), sid('acme/data'), NULL]) s, tenure.get_team(s) t$$,
              $$SELECT g.scope_id, u.username, g.role_name FROM tenure.user_roles g JOIN tenure.users u ON u.id = g.user_id
                WHERE g.is_active AND u.is_active$$, 'get_team shows what the relations do, also to an application');
SET TRANSACTION READ ONLY;
SELECT ok(tenure.has_user('globex', 'gina', 'CUSTOMER.OWNER'), 'the application level asks about anyone, without writing');

SELECT * FROM finish();
ROLLBACK;
