BEGIN;
\ir ../resources.psql
\ir ../role_files.psql
SELECT no_plan();

SELECT $$
- role: CUSTOMER.OWNER
  scope: customer
  permissions: [PROJECT.LIST, PROJECT.CREATE_PERMISSION, ORDER.CREATE, RESOURCE.SUBMIT_REPORT, RESOURCE.SET_PLAN,
                RESOURCE.PULL]
- role: CUSTOMER.MANAGER
  scope: service_provider
  permissions: [OFFERING.UPDATE, RESOURCE.SUBMIT_REPORT, SERVICE_PROVIDER.GET_FORECAST]
- role: OFFERING.MANAGER
  permissions: [RESOURCE.SET_STATE]
- role: PROJECT.ADMIN
  permissions: [PROJECT.LIST, PROJECT.VIEW_TEAM]
- role: PROJECT.MEMBER
  permissions: [PROJECT.LIST, RESOURCE.REQUEST_LIMITS_CHANGE]
- role: PROJECT.STUDENT
  permissions: [ORDER.CREATE]
$$ AS file \gset
CREATE FUNCTION can(who text, permission text, path text DEFAULT 'acme/web/cluster') RETURNS boolean LANGUAGE sql
RETURN tenure.has_permission(uid(who), permission::tenure.permission, sid(path));

CREATE TABLE report AS SELECT * FROM tenure.import_roles(:'file', 'waldur');
SELECT results_eq($$SELECT kept, supplied FROM report WHERE role = 'PROJECT.MEMBER'$$,
    $$VALUES ('{RESOURCE.CREATE}'::text[], '{}'::text[])$$, 'what Waldur has no name for is kept, and reported');
SELECT is((SELECT supplied FROM report WHERE role = 'PROJECT.STUDENT'), '{RESOURCE.CREATE}', 'who may order may create');
SELECT ok((SELECT supplied @> '{PROJECT.VIEW_TEAM,RESOURCE.REQUEST_LIMITS_CHANGE}' AND kept @> '{EVENT.LIST}'
           FROM report WHERE role = 'CUSTOMER.OWNER'), 'the owner gets what the other roles have');
SELECT ok(can('bob', 'PROJECT.SUSPEND') AND NOT can('bob', 'PROJECT.CREATE_PERMISSION'),
    'a wildcard leaves our permissions, and none of Waldur''s that the file omits');
SELECT everything() AS before \gset
SELECT is((SELECT array_agg(DISTINCT change) FROM tenure.import_roles(:'file', 'waldur')), '{unchanged}', 'a second run');
SELECT is(everything(), :'before', 'writes nothing');

SELECT is(ARRAY[can('alice', permission), can('gina', permission)], expected::boolean[], permission)
FROM (VALUES ('RESOURCE.SUBMIT_REPORT', '{f,t}'), ('RESOURCE.SET_PLAN', '{t,f}'), ('RESOURCE.PULL', '{t,t}'),
             ('SERVICE_PROVIDER.GET_FORECAST', '{f,t}')) sides (permission, expected);

CALL become('alice', 'jwt');
SELECT lives_ok(format($$SELECT tenure.add_user('acme/web', 'dave', %L)$$, name), 'an owner grants ' || name)
FROM tenure.roles WHERE scope_type = 'project';
SELECT lives_ok($$SELECT tenure.create_resource('acme/web', 'New')$$, 'and creates resources');
CALL become('olga', 'jwt');
SELECT results_eq('SELECT name FROM tenure.resources', $$VALUES ('Cluster')$$, 'a provider sees its resources');
CALL become('alice');
SELECT throws_ok($$SELECT imported('', 'waldur')$$, '42501', NULL, 'only staff import');
SELECT throws_ok($$SELECT imported('', 'waldur', home => 'acme')$$, '22023', 'the format waldur is for system roles');

CALL become();
SELECT is((SELECT array_agg(scope_type::text) FROM tenure.roles WHERE name = 'CUSTOMER.MANAGER'), '{customer}', 'one manager');
SELECT tenure.create_scope('service_provider', 'globex', 'Shop') AS shop \gset
SELECT tenure.add_user('globex/shop', 'nora', 'SERVICE_PROVIDER.MANAGER') AS granted \gset
SELECT ok(can('nora', 'RESOURCE.SUBMIT_REPORT', 'globex/shop') AND NOT can('nora', 'OFFERING.PAUSE', 'globex/shop'),
    'the service provider''s role has the file''s list');

SELECT everything() AS before \gset
SELECT is(imported(E'# nothing yet\n', 'waldur'), NULL, 'an empty file');
SELECT is(everything(), :'before', 'changes nothing');
SELECT stored_rules('PROJECT.MANAGER') AS rules \gset
SELECT matches(imported('- {role: PROJECT.MANAGER, description: Boss}', 'waldur'), 'updated', 'an entry with no permissions');
SELECT is(stored_rules('PROJECT.MANAGER'), :'rules', 'changes no rule');

SELECT tenure.add_user('acme/data', 'nora', 'PROJECT.MANAGER') AS granted \gset
SELECT imported('- {role: PROJECT.MANAGER, add_permissions: [WIKI.EDIT], drop_permissions: [PROJECT.DELETE_PERMISSION]}',
                'waldur') AS report \gset
SELECT is(ARRAY[can('nora', 'WIKI.EDIT', 'acme/data'), can('nora', 'PROJECT.DELETE_PERMISSION', 'acme/data'),
                can('nora', 'PROJECT.CREATE_PERMISSION', 'acme/data'), can('alice', 'WIKI.EDIT', 'acme/data')],
    '{t,f,t,t}', 'an override adds, and drops from under a wildcard; the owner keeps up');
SET LOCAL client_min_messages = error;
SELECT imported('- {role: CUSTOMER.OWNER, drop_permissions: [WIKI.EDIT]}', 'waldur') AS report \gset
SELECT imported('- {role: PROJECT.MEMBER, add_permissions: [WIKI.EDIT]}', 'waldur') AS report \gset
SELECT ok(NOT can('alice', 'WIKI.EDIT'), 'what is dropped from the owner stays dropped');

SELECT throws_ok($$SELECT imported('- {role: PROJECT.MANGER, add_permissions: [WIKI.EDIT]}', 'waldur')$$,
    '42704', 'line 1: role "PROJECT.MANGER" does not exist');
SELECT throws_ok($$SELECT imported('- {role: PROJECT.ADMIN, scope: call}', 'waldur')$$, '23505', NULL, 'no second role of a name');
SELECT throws_ok($$SELECT tenure.export_roles('waldur')$$, '22023', 'the format waldur is for imports');

SELECT * FROM finish();
ROLLBACK;
