-- A scope that a statement creates is known to that statement's checks.
BEGIN;
SELECT no_plan();
\ir ../fixture.psql
\ir tracker.psql

SELECT tenure.set_setting('self_service', 'true'), tenure.set_external_key('acme', 1), tenure.set_external_key('globex', 2),
       tenure.define_permission('NOTE.WRITE'), tenure.define_permission('NOTE.HERE', inherits => false),
       tenure.create_role('Starter', 'customer', '{CUSTOMER.LIST,PROJECT.CREATE}'), tenure.add_user('acme', 'nora', 'Starter');
INSERT INTO orgs VALUES (1, 'Acme'), (2, 'Globex');
CALL bind_all();
CREATE TABLE pages (project uuid, body text);
GRANT ALL ON pages TO t_app;
SELECT tenure.protect('pages', 'project', 'PROJECT.LIST', 'NOTE.WRITE'),
       tenure.protect('orgs', 'id', 'CUSTOMER.LIST', 'CUSTOMER.UPDATE', 'customer'),
       tenure.protect('apps', 'id', 'PROJECT.LIST', 'PROJECT.UPDATE', 'project', on_insert => 'PROJECT.CREATE'),
       tenure.protect('folders', 'id', 'PROJECT.LIST', 'NOTE.WRITE'),
       tenure.protect('notes', 'app', 'PROJECT.LIST', 'NOTE.WRITE', 'project');

CALL become('alice');
SELECT lives_ok($$WITH p AS (SELECT tenure.create_project('acme', 'Made') AS id) INSERT INTO pages SELECT id FROM p RETURNING *$$,
    'a function''s scope takes rows at once');
SELECT results_eq($$INSERT INTO apps (org, title) VALUES (1, 'a'), (1, 'b') RETURNING title$$, '{a,b}'::text[], 'so does a bound row''s, with RETURNING');
SELECT lives_ok($$WITH a AS (INSERT INTO apps (org) VALUES (1) RETURNING id) INSERT INTO notes SELECT id FROM a RETURNING *$$, 'and in a CTE');
SELECT lives_ok($$INSERT INTO folders VALUES (f(1), 100, NULL), (f(2), 100, f(1)), (f(3), NULL, f(2)) RETURNING *$$, 'parents and children');
SELECT results_eq($$INSERT INTO apps (org) VALUES (1) RETURNING tenure.has_permission_on_key('NOTE.HERE', 'project', id),
                    tenure.has_permission_on_key('gina', 'PROJECT.LIST', 'project', id)$$, 'VALUES (false, false)', 'the verdict is exact');
SELECT throws_ok('INSERT INTO apps (org) VALUES (2)', '42501', NULL, 'an insert is judged on the parent');
SELECT throws_ok('UPDATE apps SET org = 2 WHERE id = 100', '42501', NULL, 'and so is a move');
SELECT throws_ok($$UPDATE apps SET id = 77 WHERE id = 101$$, '42501', NULL, 'an update announces nothing');
INSERT INTO apps VALUES (50, 1, 'kept', 'code');
INSERT INTO apps VALUES (51, 1, 'skipped', 'code') ON CONFLICT DO NOTHING RETURNING id;
SELECT ok(NOT tenure.has_permission_on_key('PROJECT.LIST', 'project', 51), 'a skipped row is forgotten');
SELECT throws_ok($$INSERT INTO apps VALUES (52, 1, 'failed', 'code')$$, '23505', NULL, 'as is one that fails');
SELECT ok(NOT tenure.has_permission_on_key('PROJECT.LIST', 'project', 52), 'once it has');

CALL become('nora', 'jwt');
SELECT throws_ok($$WITH a AS (INSERT INTO apps VALUES (60, 1) RETURNING 60 AS id) INSERT INTO notes SELECT id FROM a$$, '42501', NULL,
    'creating a scope confers nothing by itself');
SELECT throws_ok($$WITH o AS (INSERT INTO orgs VALUES (2) ON CONFLICT DO NOTHING RETURNING id)
                   INSERT INTO apps (org) SELECT 2 FROM (SELECT count(*) FROM o) c$$, '42501', NULL, 'nor does a row with a key that is taken');
SELECT lives_ok($$WITH o AS (INSERT INTO orgs (title) VALUES ('New') RETURNING id),
                       a AS (INSERT INTO apps (org, title) SELECT id, 'First' FROM o RETURNING id)
                  INSERT INTO notes SELECT id FROM a RETURNING *$$, 'creator_role counts at once');
SELECT is(tenure.scope_path(tenure.scope_by_key('project', app)), 'new/first', 'and the scopes follow') FROM notes;
CALL become(NULL, 'jwt');
SELECT throws_ok($$INSERT INTO orgs (title) VALUES ('Visitor')$$, '42501', NULL, 'a visitor founds nothing');
CALL become();
SELECT tenure.reset_setting('self_service');
CALL become('nora');
SELECT throws_ok($$INSERT INTO orgs (title) VALUES ('Second')$$, '42501', NULL, 'nor a user, without self_service');
CALL become(NULL, 'admin');
SET CONSTRAINTS ALL DEFERRED;
SELECT lives_ok('INSERT INTO apps VALUES (70, 7) RETURNING id; INSERT INTO orgs VALUES (7) RETURNING id; SET CONSTRAINTS ALL IMMEDIATE',
    'System loads rows in any order');

CALL become();
DECLARE earlier CURSOR FOR
SELECT ok(NOT tenure.has_permission(uid('alice'), 'PROJECT.LIST', md5('later')::uuid), 'a cursor does not know what came after it');
SELECT tenure.create_resource('acme/web', 'later', id => md5('later')::uuid);
FETCH earlier;
SELECT ok(tenure.has_permission(uid('alice'), 'PROJECT.LIST', md5('later')::uuid), 'though a new statement does');

SELECT * FROM finish();
ROLLBACK;
