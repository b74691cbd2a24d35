BEGIN;
SELECT no_plan();
\ir ../fixture.psql

SELECT tenure.add_user('acme/web', 'dave', 'PROJECT.MANAGER'), tenure.set_quota('acme/web', 'service_accounts', 2);
SELECT tenure.set_setting('project_invite_required', 'true'), sid('acme/web') AS web \gset

CALL become('carol', 'login');
SELECT throws_ok($$SELECT tenure.create_service_account(sid('acme/web'), 'ci')$$, '42501', NULL, 'it takes SERVICE_ACCOUNT.MANAGE');
CALL become('dave', 'jwt');
SELECT throws_ok($$SELECT tenure.create_service_account(sid('acme/web'), 'ci', 'PROJECT.ADMIN')$$, '42501', NULL, 'and cannot escalate');
SELECT throws_ok($$SELECT tenure.create_service_account(sid('acme/web'), 'ci', id => gen_random_uuid())$$, '42501', NULL, 'or choose an id');
SELECT throws_ok($$SELECT tenure.create_service_account(sid('acme/web'), ' ')$$, '22023');
SELECT tenure.create_service_account(:'web', 'Alice', 'PROJECT.MEMBER') AS ci \gset
SELECT matches(username, '^svc-alice-[0-9a-f]{12}$', 'the username is generated') FROM tenure.service_accounts;
SELECT is(count(*), 1::bigint, 'it gets its role without an invitation') FROM tenure.user_roles WHERE user_id = :'ci';
SELECT throws_ok($$SELECT tenure.create_service_account(sid('acme/web'), 'ALICE')$$, '23505', NULL, 'names are unique in the scope');
CALL become('bob', 'jwt');
SELECT tenure.create_service_account(:'web', 'Root', 'PROJECT.ADMIN') AS root \gset
SELECT throws_ok($$SELECT tenure.create_service_account(sid('acme/web'), 'Third')$$, '23514', NULL, 'they count toward the quota');
SELECT throws_ok(format($$SELECT tenure.update_service_account(%L, 'root')$$, :'ci'), '23505', NULL, 'a new name must be free too');
SELECT tenure.update_service_account(:'ci', 'CI'), tenure.update_service_account(:'root', active => false);
SELECT bag_eq('SELECT name, is_active FROM tenure.service_accounts', $$VALUES ('CI', true), ('Root', false)$$);
SELECT tenure.create_service_account(:'web', 'Third') AS third \gset
SELECT throws_ok(format('SELECT tenure.update_service_account(%L, active => true)', :'root'), '23514', NULL, 'reviving one counts again');
SELECT tenure.delete_service_account(:'third');
CALL become('dave', 'jwt');
SELECT throws_ok(format('SELECT tenure.update_service_account(%L, active => true)', :'root'), '42501', NULL, 'a manager cannot revive an admin');
SELECT throws_ok(format('SELECT tenure.delete_service_account(%L)', :'root'), '42501', NULL, 'or delete one');
SELECT throws_ok($$SELECT tenure.delete_service_account(uid('carol'))$$, '42704', NULL, 'or a person');
CALL become('gina', 'jwt');
SELECT is_empty('TABLE tenure.service_accounts', 'other organizations see none');
SELECT throws_ok(format('SELECT tenure.delete_service_account(%L)', :'ci'), '42704');
CALL become('bob');
SELECT lives_ok(format('SELECT tenure.update_service_account(%L, active => true)', :'root'), 'an admin can');

CALL become();
SELECT ok(tenure.has_permission(:'ci', 'RESOURCE.CREATE', :'web'), 'it is a user like any other');
SELECT throws_ok(format($$SELECT tenure.add_user('acme/data', %L, 'PROJECT.MEMBER')$$, :'ci'), '23514', NULL, 'but only inside its scope');
SELECT throws_ok(format('UPDATE tenure.users SET %s WHERE id = %L', change, :'ci'), '23514', NULL, 'never ' || change)
FROM unnest(ARRAY[$$email = 'a@example.com'$$, 'is_staff = true', 'is_support = true']) change;
SELECT tenure.create_service_account('acme', 'Sync') AS sync \gset
SELECT lives_ok(format($$SELECT tenure.add_user('acme/data', %L, 'PROJECT.MEMBER')$$, :'sync'), 'a customer''s works in its projects');
SELECT tenure.create_project('acme', 'Owned', owner => :'sync');
SELECT throws_like(format('SELECT tenure.delete_service_account(%L)', :'sync'), '%manages project(s) Owned%', 'an owner cannot be deleted');
SELECT tenure.delete_project(:'web');
SELECT throws_ok(format('SELECT tenure.update_service_account(%L, active => true)', :'ci'), '55000', NULL, 'it stays off while its project is removed');

SELECT * FROM finish();
ROLLBACK;
