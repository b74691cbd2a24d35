BEGIN;
\ir ../fixture.psql
SELECT no_plan();

SELECT tenure.define_scope_type('Folder', '{project,folder}');
SELECT tenure.define_scope_type('folder', '{folder,project,project}');
SELECT is((SELECT count(*) FROM tenure.events WHERE event_type = 'scope_type_defined'), 1::bigint, 'defining is repeatable');
SELECT lives_ok($$SELECT tenure.define_scope_type('project', '{customer}')$$, 'also for a built-in type');
SELECT throws_ok($$SELECT tenure.define_scope_type('project', '{customer,folder}')$$, '55000');
SELECT throws_ok($$SELECT tenure.define_scope_type('x', '{nope}')$$, '42704', 'scope type "nope" does not exist');
SELECT throws_ok(format('SELECT tenure.define_scope_type(%L, %L)', n, p), '22023', NULL, format('refuses %L under %L', n, p))
FROM (VALUES ('x', '{}'), ('x', NULL), ('x', '{x}'), ('x', '{NULL}'), ('a b', '{project}'), (NULL, '{project}')) bad (n, p);

CALL become('bob', 'jwt');
SELECT throws_ok($$SELECT tenure.define_scope_type('x', '{project}')$$, '42501');
SELECT throws_ok($$SELECT tenure.create_scope('folder', 'acme/web', 'Docs')$$, '42501',
    'permission denied: PROJECT.CREATE is needed on project "Web"', 'a type without CREATE uses its parent''s');
CALL become();
SELECT tenure.define_permission('FOLDER.CREATE'), tenure.define_permission('FOLDER.DELETE');
CALL become('bob', 'jwt');
SELECT tenure.create_scope('folder', 'acme/web', 'Docs', description => 'Papers');
SELECT tenure.create_scope('folder', 'acme/web/docs', 'Old');
SELECT results_eq($$SELECT scope_type::text COLLATE "default", parent_id, description, created_by FROM tenure.scopes WHERE name = 'Docs'$$,
    $$VALUES ('folder', sid('acme/web'), 'Papers', uid('bob'))$$, 'a scope of the application''s type');
SELECT throws_ok($$SELECT tenure.create_scope('folder', 'acme/web', 'X', gen_random_uuid())$$, '42501');
SELECT throws_ok($$SELECT tenure.create_scope('folder', sid('globex/lab'), 'X')$$, '42704');
SELECT throws_ok($$SELECT tenure.set_external_key('acme/web', 1)$$, '42501');
SELECT tenure.update_scope('acme/web/docs', ' Files ', '');
SELECT results_eq($$SELECT old_values, new_values FROM tenure.events WHERE event_type = 'folder_update_succeeded'$$,
    $$VALUES ('{"name": "Docs", "description": "Papers"}'::jsonb, '{"name": "Files", "description": null}'::jsonb)$$,
    'an update records what changed');
SELECT throws_ok($$SELECT tenure.update_scope('acme/web', 'DATA')$$, '23505');
SELECT throws_ok($$SELECT tenure.update_scope('acme/web', ' ')$$, '22023', 'the project name must not be empty');
CALL become('carol', 'login');
SELECT throws_ok($$SELECT tenure.update_scope('acme/web/docs', 'Mine')$$, '42501');
SELECT throws_ok($$SELECT tenure.delete_scope('acme/web/docs/old')$$, '42501');

CALL become();
SELECT throws_ok($$SELECT tenure.create_scope('folder', 'acme', 'X')$$, '23514');
SELECT throws_ok($$SELECT tenure.create_scope('project', 'acme/web', 'X')$$, '23514');
SELECT throws_ok($$SELECT tenure.create_scope('folder', NULL, 'X')$$, '22023');
SELECT throws_ok($$SELECT tenure.create_scope('nope', 'acme', 'X')$$, '42704');
SELECT throws_ok($$SELECT tenure.create_scope('folder', 'acme/web', 'X', sid('acme'))$$, '23505');
SELECT throws_ok($$SELECT tenure.define_scope_type('folder', '{project}')$$, '55000', NULL, 'a parent in use stays');
SELECT throws_ok($$SELECT tenure.delete_scope_type('folder')$$, '55000');
SELECT throws_ok($$SELECT tenure.delete_scope_type('call')$$, '55000');

SELECT tenure.set_external_key('acme/web', 7), tenure.set_external_key('acme', 7), tenure.set_external_key('acme/data', 'd');
SELECT ok(tenure.has_permission_on_key('carol', 'PROJECT.LIST', 'project', '7'), 'keys are text, and unique within a type');
SELECT throws_ok($$SELECT tenure.set_external_key('acme/data', '7')$$, '23505', 'another project already has the external key "7"');
SELECT throws_ok($$SELECT tenure.set_external_key('acme/data', '')$$, '22023');
SELECT throws_ok($$SELECT tenure.set_external_key('acme/data', repeat('k', 501))$$, '54000');
SELECT tenure.set_external_key('acme/web', NULL);
SELECT ok(NOT tenure.has_permission_on_key('carol', 'PROJECT.LIST', 'project', 7), 'NULL unlinks');

CALL become('bob', 'jwt');
SELECT throws_ok($$SELECT tenure.delete_scope('acme/web/docs')$$, '55000', 'folder "Files" is not empty');
SELECT tenure.delete_scope('acme/web/docs', cleanup => true);
CALL become();
SELECT is_empty($$SELECT FROM tenure.scopes WHERE scope_type = 'folder'$$, 'cleanup deletes the contents');
SELECT tenure.delete_scope_type('folder');
SELECT is_empty($$SELECT FROM tenure.scope_types WHERE name = 'folder'$$, 'an unused type can be deleted');

SELECT lives_ok(format($$SELECT tenure.create_scope(%L, %L, %L, description => 'd')$$, t, p, n), 'creates type ' || t)
FROM (VALUES ('customer', NULL, 'C'), ('account', 'c', 'A'), ('project', 'c', 'P'), ('resource', 'c/p', 'R'),
             ('service_provider', 'c', 'S'), ('offering', 'c/s', 'O'), ('call_organizer', 'c', 'G'),
             ('call', 'c/g', 'K'), ('call', 'c', 'L'), ('proposal', 'c/l', 'Q')) made (t, p, n);
SELECT is((SELECT count(*) FROM tenure.scopes WHERE description = 'd'), 10::bigint, 'each with its description');
SELECT is((SELECT state::text FROM tenure.resources WHERE name = 'R'), 'creating', 'and by its own rules');
SELECT throws_ok($$SELECT tenure.create_scope('resource_project', 'c/p/r', 'T')$$, '55000');
SELECT tenure.add_user('c', 'nora', 'CUSTOMER.OWNER');
CALL become('nora');
SELECT throws_ok($$SELECT tenure.delete_scope('c/p/r')$$, '42501', NULL, 'only staff delete a live resource');
CALL become();
SELECT tenure.set_state_ok('c/p/r');
SELECT tenure.terminate('c/p/r');
SELECT tenure.set_state('c/p/r', 'terminated');
SELECT lives_ok(format('SELECT tenure.delete_scope(%L)', p), 'deletes ' || p)
FROM unnest('{c/p/r,c/p,c/a,c/s/o,c/s,c/l/q,c/l}'::text[]) p;
SELECT ok((SELECT is_removed FROM tenure.projects WHERE name = 'P'), 'a project is deleted softly');
SELECT tenure.delete_scope('c', true);
SELECT is_empty($$SELECT FROM tenure.scopes WHERE description = 'd'$$, 'a customer takes the rest with it');

SELECT lives_ok($$DO $do$ DECLARE above uuid; BEGIN
    FOR depth IN 1..32 LOOP above := tenure.create_customer('d' || depth, above); END LOOP; END $do$ $$, '32 deep');
SELECT throws_ok($$SELECT tenure.create_customer('d33', id) FROM tenure.customers WHERE name = 'd32'$$, '54000');

SELECT * FROM finish();
ROLLBACK;
