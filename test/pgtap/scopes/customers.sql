BEGIN;
\ir ../fixture.psql
SELECT no_plan();

CALL become('alice', 'jwt');
SELECT throws_ok($$SELECT tenure.create_customer('Top')$$, '42501');
SELECT tenure.create_customer('Sub', 'acme');
SELECT tenure.update_customer('acme/sub', description => 'Europe', grace_period_days => 5);
SELECT results_eq($$SELECT name, description, grace_period_days, blocked, archived FROM tenure.customers WHERE parent_id IS NOT NULL$$,
    $$VALUES ('Sub', 'Europe', 5, false, false)$$, 'an owner creates and edits customers below theirs');
SELECT throws_ok($$SELECT tenure.update_customer('acme', grace_period_days => -1)$$, '22023');
SELECT throws_ok($$SELECT tenure.create_customer('X', 'acme/web')$$, '23514');
SELECT throws_ok($$SELECT tenure.set_customer_flags('acme', blocked => true)$$, '42501');
CALL become('bob');
SELECT throws_ok($$SELECT tenure.create_customer('X', 'acme')$$, '42501');

CALL become('sam', 'jwt');
SELECT tenure.set_customer_flags('acme', blocked => true);
SELECT tenure.set_customer_flags('acme', archived => true);
SELECT ok((SELECT blocked AND archived FROM tenure.customers WHERE name = 'Acme'), 'a flag that is left out stays');
SELECT tenure.set_customer_flags('acme', blocked => false);
CALL become(NULL, 'admin');
SELECT throws_ok(q, '55000', NULL, 'archived, even for System: ' || q) FROM unnest(ARRAY[
    $$SELECT tenure.create_customer('X', 'acme/sub')$$, $$SELECT tenure.update_scope('acme/web', 'X')$$,
    $$SELECT tenure.update_customer('acme', 'X')$$, $$SELECT tenure.set_external_key('acme/web', 1)$$,
    $$SELECT tenure.delete_scope('acme/sub')$$, $$UPDATE tenure.scopes SET name = 'X' WHERE name = 'Web'$$]) q;
SELECT lives_ok($$SELECT tenure.delete_user('acme/web', 'carol', 'PROJECT.MEMBER')$$, 'access can still be taken away');

CALL become('alice', 'admin');
SELECT throws_ok($$UPDATE tenure.customers SET archived = false$$, '42501', NULL, 'flags are staff''s in a direct write too');
CALL become(NULL, 'admin');
UPDATE tenure.customers SET archived = false WHERE name = 'Acme';
SELECT lives_ok($$UPDATE tenure.scopes SET name = ' Shop ' WHERE name = 'Web'$$, 'lifting the flag opens it');
SELECT ok((SELECT modified > created FROM tenure.scopes WHERE name = 'Shop'), 'a direct update trims and sets modified');
SELECT throws_ok($$UPDATE tenure.customers SET blocked = NULL$$, '22023');
SELECT throws_ok($$UPDATE tenure.scopes SET name = NULL$$, '22023');
SELECT throws_ok(format($$UPDATE tenure.scopes SET %s WHERE name = 'Sub'$$, change), '23514', NULL, 'refuses ' || change)
FROM unnest(ARRAY['id = gen_random_uuid()', 'parent_id = NULL', $$scope_type = 'project'$$, $$slug = 'x'$$,
                  'created_by = NULL', $$created = '2000-01-01'$$]) change;

SELECT max(id) AS latest FROM tenure.events \gset
UPDATE tenure.scopes SET name = name;
SELECT is((SELECT max(id) FROM tenure.events), :latest::bigint, 'an update that changes nothing records nothing');

INSERT INTO tenure.customers (name, blocked, external_key) VALUES ('New Co', true, 'n') RETURNING slug, blocked \gset
SELECT is(:'slug'::text || :'blocked', 'new-cot', 'INSERT returns the row as stored');
SELECT throws_ok($$INSERT INTO tenure.customers (name, slug) VALUES ('X', 'y')$$, '23514');
SELECT throws_ok($$INSERT INTO tenure.scopes (scope_type, parent_id, name) VALUES ('proposal', sid('acme'), 'X')$$, '23514');
INSERT INTO tenure.scopes (scope_type, parent_id, name) VALUES ('call', sid('acme/sub'), 'Spring');
SELECT throws_ok($$DELETE FROM tenure.customers WHERE name = 'Sub'$$, '55000');
DELETE FROM tenure.scopes WHERE name = 'Spring';
DELETE FROM tenure.customers WHERE name = 'Sub';
SELECT bag_eq('SELECT name FROM tenure.customers', ARRAY['Acme', 'Globex', 'New Co'], 'DELETE follows the functions'' rules');

INSERT INTO tenure.scope_types (name, parent_types) VALUES ('shelf', '{project}');
SELECT throws_ok($$INSERT INTO tenure.scope_types (name, parent_types) VALUES ('shelf', '{customer}')$$, '23505');
UPDATE tenure.scope_types SET parent_types = '{customer}' WHERE name = 'shelf';
SELECT is((SELECT parent_types FROM tenure.scope_types WHERE name = 'shelf'), '{customer}', 'admin writes scope types');
SELECT throws_ok($$DELETE FROM tenure.scope_types$$, '55000');

SELECT * FROM finish();
ROLLBACK;
