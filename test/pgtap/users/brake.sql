-- A user who was deactivated while their row was busy counts as deactivated everywhere.
BEGIN;
\ir ../fixture.psql
SELECT no_plan();

CREATE VIEW traces AS
SELECT uid('sam') IN (SELECT tenure.get_users_with_permission('acme/web', 'PROJECT.LIST', true)) AS is_listed_as_staff,
       uid('carol') IN (SELECT tenure.get_users('acme/web')) AS is_listed,
       'carol' IN (SELECT username FROM tenure.get_team('acme/web')) AS is_on_team,
       tenure.has_user('acme/web', 'carol') AS is_member;

SELECT results_eq('TABLE traces', 'VALUES (true, true, true, true)');
INSERT INTO tenure_private.settings SELECT uid(u), 'deactivated', 'true' FROM unnest('{sam,carol}'::text[]) u;
SELECT results_eq('TABLE traces', 'VALUES (false, false, false, false)');
SELECT throws_ok($$SELECT tenure.add_user('acme/data', 'carol')$$, '55000', 'user "carol" is deactivated');

SELECT tenure.create_user('temp' || n) FROM generate_series(1, 20) n;
SELECT throws_ok($$INSERT INTO tenure.user_roles (user_id, scope_id, role_name)
                   SELECT id, sid('acme/data'), 'PROJECT.MEMBER' FROM tenure.users
                   WHERE username LIKE 'temp%' OR username = 'carol' ORDER BY username DESC$$,
                 '55000', 'user "carol" is deactivated', 'also at the end of a long INSERT');

SELECT * FROM finish();
ROLLBACK;
