BEGIN;
\ir ../resources.psql
SELECT no_plan();

SELECT is_empty($$SELECT FROM tenure.quotas WHERE name = 'users'$$, 'members are counted only under a limit');
SELECT tenure.set_quota('acme', 'users', 5), tenure.set_quota('acme/web', 'users', 3);
SELECT is(ARRAY[used('acme', 'users'), used('acme/web', 'users')], '{4,2}', 'everyone at or below counts');

CALL become('alice');
SELECT lives_ok($$SELECT tenure.add_user('acme/web', 'nora', 'PROJECT.MEMBER')$$, 'the limit can be reached');
SELECT is((SELECT count(*) FROM tenure.events WHERE event_type = 'quota_reached'), 2::bigint, 'which is announced');
SELECT throws_ok($$SELECT tenure.add_user('acme/data', 'hank', 'PROJECT.MEMBER')$$, '23514',
    'quota "users" of customer "Acme" would be exceeded: requested 1, used 5, limit 5');
SELECT throws_ok($$SELECT tenure.add_user('acme/web', 'dave', 'PROJECT.MEMBER')$$, '23514',
    'quota "users" of project "Web" would be exceeded: requested 1, used 3, limit 3');
SELECT throws_ok($$SELECT tenure.create_project('acme', 'Hers', owner => 'gina')$$, '23514', NULL, 'an owner counts');
SELECT id AS invitation FROM tenure.invite('acme/data', 'PROJECT.MEMBER', user_id => 'hank') \gset
CALL become('hank');
SELECT throws_ok(format('SELECT tenure.accept_invitation(%L)', :'invitation'), '23514', NULL, 'an invitation counts once accepted');

CALL become();
SELECT tenure.set_quota('acme', 'users', 1);
SELECT lives_ok($$SELECT tenure.add_user('acme/data', 'carol', 'PROJECT.MEMBER')$$, 'a second role is no growth');
SELECT tenure.set_quota('acme/web', 'users', 1);
SELECT lives_ok($$SELECT tenure.change_role('acme/web', 'nora', 'PROJECT.MEMBER', 'PROJECT.MANAGER')$$, 'nor is another');
SELECT lives_ok($$SELECT tenure.transfer_ownership('acme/web', 'nora'), tenure.transfer_ownership('acme/web', 'bob')$$,
    'or a change of owner');
SELECT tenure.set_quota('acme/web', 'users', 3);
SELECT tenure.set_quota('acme', 'users', 5);
SELECT tenure.create_account('acme', 'Ops');
SELECT tenure.add_account('acme/web', 'acme/ops', 'PROJECT.MEMBER');
SELECT throws_ok($$SELECT tenure.add_user('acme/ops', 'dave', 'ACCOUNT.MEMBER')$$, '23514',
    'quota "users" of project "Web" would be exceeded: requested 1, used 3, limit 3', 'nor is an account a way in');
SELECT tenure.create_project('acme', 'Crew');
SELECT tenure.add_members('acme/web', 'acme/crew', 'PROJECT.MEMBER');
SELECT throws_ok($$SELECT tenure.add_user('acme/crew', 'dave', 'PROJECT.MEMBER')$$, '23514',
    'quota "users" of project "Web" would be exceeded: requested 1, used 3, limit 3', 'or a team');

UPDATE tenure_private.grants SET expiration_time = now() - interval '1 day' WHERE holder_id = uid('nora');
SELECT lives_ok($$SELECT tenure.add_user('acme/web', 'hank', 'PROJECT.MEMBER')$$, 'a lapsed grant frees its place at once');

SELECT tenure.set_quota('globex', 'users', 2), tenure.adjust_usage('globex/lab', 'users', 1);
SELECT is(used('globex', 'users'), 1::numeric, 'an application that counts users itself keeps its own figure');

SELECT * FROM finish();
ROLLBACK;
