BEGIN;
\ir ../fixture.psql
\ir ../role_files.psql
SELECT no_plan();

\set own '- {role: Helper, scope: project, permissions: [PROJECT.LIST]}'
SELECT E'rule,permission\nRESOURCE.TERMINATE,deny' AS narrow \gset

CALL become(NULL, 'jwt');
SELECT throws_ok($$SELECT tenure.import_roles('[]', 'yaml')$$, '42501', NULL, 'nobody imports anonymously');
SELECT is(tenure.export_roles('yaml'), E'[]\n', 'or exports anything');

CALL become('sam', 'login');
SELECT is(imported('- {role: CALL.GUEST, permissions: [CALL.WAVE]}', 'yaml'), '(CALL.GUEST,call,created,1,1,0,1)', 'staff import');

CALL become('alice', 'jwt');
SELECT throws_ok(format($$SELECT tenure.import_roles(%L, 'yaml')$$, :'own'), '42501', 'permission denied: only staff may import system roles');
SELECT throws_ok(format($$SELECT tenure.import_roles(%L, 'csv', 'PROJECT.MEMBER')$$, :'narrow'), '42501', NULL, 'nor by name');
SELECT is(imported(:'own', 'yaml', home => 'acme'), '(Helper,project,created,1,1,0,0)', 'an owner imports the customer''s own roles');
SELECT is(imported(tenure.export_roles('yaml', available_in => 'acme'), 'yaml', home => 'acme'),
    '(Helper,project,unchanged,1,0,0,0)', 'which read back');
SELECT is(imported(tenure.export_roles('yaml', 'helper'), 'yaml', 'helper'), '(Helper,project,unchanged,1,0,0,0)', 'also by name');
SELECT ok(tenure.export_roles('yaml') !~ 'Helper' AND tenure.export_roles('yaml') ~ 'CALL.GUEST', 'they are not system roles');
SELECT throws_ok($$SELECT imported('- {role: Helper, scope: project, permissions: [MY.OWN]}', 'yaml', home => 'acme')$$,
    '42704', NULL, 'only staff register permissions');
SELECT throws_ok($$SELECT imported('- role: PROJECT.ADMIN', 'yaml', home => 'acme')$$,
    '23505', 'line 1: the name "PROJECT.ADMIN" is reserved for a system role');
SELECT id AS helper FROM tenure.roles WHERE name = 'Helper' \gset

CALL become('gina', 'jwt');
SELECT throws_ok(call, '42704', NULL, 'another organization: ' || translate(call, E'\n', ' '))
FROM unnest(ARRAY[
    $$SELECT tenure.export_roles('yaml', 'Helper')$$,
    format($$SELECT tenure.export_roles('csv', %L)$$, :'helper'),
    format($$SELECT tenure.export_roles('yaml', available_in => %L)$$, sid('acme')),
    format($$SELECT tenure.import_roles(%L, 'csv', %L)$$, :'narrow', :'helper'),
    format($$SELECT tenure.import_roles(%L, 'yaml', available_in => %L)$$, :'own', sid('acme'))]) call;
SELECT is(imported(:'narrow', 'csv', 'Helper', 'project', 'globex'), '(Helper,project,created,1,1,0,0)', 'names repeat across customers');

CALL become('bob', 'login');
SELECT tenure.create_project_role('acme/web', 'Careful') AS careful \gset
SELECT is(imported(:'narrow', 'csv', 'careful'), '(Careful,project,updated,1,1,0,0)', 'a project role by name');
SELECT is(imported(:'narrow', 'csv', :'careful'), '(Careful,project,unchanged,1,0,0,0)', 'and by id');
CALL become('bob');
SELECT throws_ok(format($$SELECT imported(%L, 'yaml', home => 'acme')$$, :'own'), '42501', NULL, 'a project admin lacks ROLE.MANAGE');

CALL become();
SELECT tenure.create_role('Role keeper', 'customer', '{ROLE.MANAGE,CUSTOMER.LIST,PROJECT.LIST}') AS keeper \gset
SELECT tenure.add_user('acme', 'nora', 'Role keeper') AS granted \gset
CALL become('nora');
SELECT throws_ok($$SELECT imported(E'rule,permission\n*,allow', 'csv', 'Helper')$$, '42501', NULL, 'an import cannot escalate');

CALL become();
SELECT throws_ok($$SELECT tenure.export_roles('csv', 'Helper')$$, '42704', NULL, 'to System, a bare name is never a tenant''s role');
SELECT is(imported(:'narrow', 'csv', 'Helper', 'project'), '(Helper,project,created,1,1,0,0)', 'nor in an import');
SELECT is(imported(E'rule,permission\n*,allow', 'csv', 'Careful', 'project'), '(Careful,project,created,1,1,0,0)',
    'with a type, System means a system role');
SELECT is(tenure.export_roles('csv', :'careful'), E'rule,permission,description\nRESOURCE.TERMINATE,deny,\n', 'and not a tenant''s');
SELECT tenure.set_customer_flags('acme', blocked => true);
SELECT throws_ok($$SELECT imported('- {role: Helper, scope: project, permissions: ["*"]}', 'yaml', home => 'acme')$$,
    '55000', NULL, 'nothing grows in a blocked customer');

SELECT * FROM finish();
ROLLBACK;
