BEGIN;
\ir ../fixture.psql
SELECT no_plan();

SELECT results_eq($$SELECT db_role::text, level, username FROM tenure.database_roles WHERE db_role::text LIKE 't\_%' ORDER BY 1$$,
    $$VALUES ('t_admin', 'admin', NULL), ('t_app', 'application', NULL), ('t_jwt', 'jwt', NULL),
             ('t_login', 'login', 'carol')$$, 'the relation lists levels and logins');

SET ROLE t_none;
SELECT throws_ok('SELECT FROM tenure.users', '42501', NULL, 'a role with no access reads nothing');
SELECT throws_ok('SELECT tenure.current_user_id()', '42501', NULL, 'and calls nothing');
SET ROLE t_login;
SELECT is(tenure.current_user_id(), uid('carol'), 'a login acts as its user');

CALL become('sam');
SELECT is_empty('SELECT FROM tenure.database_roles', 'only the admin level lists access');
SELECT throws_ok(q, '42501', NULL, 'staff at the application level may not: ' || q) FROM unnest(ARRAY[
    $$SELECT tenure.grant_access('t_none', 'login')$$, $$SELECT tenure.revoke_access('t_jwt')$$,
    $$SELECT tenure.map_login('t_login', 'sam')$$, $$UPDATE tenure.customers SET name = 'x'$$,
    $$INSERT INTO tenure.users (username) VALUES ('x')$$, $$DELETE FROM tenure.scopes$$]) q;

CALL become(NULL, 'admin');
SELECT throws_ok($$SELECT tenure.grant_access('t_none', 'root')$$, '22023', '"root" is not an access level');
SELECT throws_ok($$SELECT tenure.grant_access('t_none', NULL)$$, '22023');
SELECT throws_ok($$SELECT tenure.grant_access(NULL, 'login')$$, '22023');
SELECT throws_ok($$SELECT tenure.grant_access(0, 'login')$$, '22023', 'the database role must not be null or PUBLIC');
SELECT throws_ok($$SELECT tenure.grant_access(4000000000::oid, 'login')$$, '42704');
SELECT throws_ok($$SELECT tenure.grant_access(session_user::regrole, 'login')$$, '22023');
SELECT throws_ok($$SELECT tenure.revoke_access(session_user::regrole)$$, '22023');
SELECT throws_ok($$SELECT tenure.map_login('t_none', gen_random_uuid())$$, '42704');
SELECT throws_ok('DELETE FROM tenure.database_roles', '42501');
SELECT throws_ok('SELECT FROM tenure_private.users', '42501', NULL, 'the private tables are closed even to admin');

CALL become();
CREATE ROLE "t odd""; name";
CREATE ROLE t_member IN ROLE "t odd""; name";
SELECT tenure.grant_access('"t odd""; name"', 'admin');
SET ROLE t_member;
SELECT is(tenure.access_level(), 'admin', 'members inherit the level');
RESET ROLE;
SELECT tenure.grant_access('"t odd""; name"', 'LOGIN');
SELECT tenure.grant_access('"t odd""; name"', 'login');
SELECT tenure.map_login('"t odd""; name"', 'bob');
SET ROLE t_member;
SELECT is(tenure.access_level(), 'login', 'a new level replaces the former');
SELECT throws_ok($$UPDATE tenure.customers SET name = 'x'$$, '42501', NULL, 'with its write privileges');
RESET ROLE;
SELECT results_eq($$SELECT level, granted_level FROM tenure.database_roles WHERE db_role = 't_member'::regrole$$,
    $$VALUES ('login', NULL)$$, 'an inherited level is listed as such');
SELECT tenure.revoke_access('"t odd""; name"');
SELECT is_empty($$SELECT FROM tenure.database_roles WHERE db_role::text ~ 'odd|t_member'$$, 'revoking removes level and login');
SELECT lives_ok('DROP ROLE "t odd""; name"', 'and leaves no privilege behind');
SELECT results_eq($$SELECT event_type, new_values ->> 'level' FROM tenure.events WHERE new_values ->> 'db_role' ~ 'odd' ORDER BY id$$,
    $$VALUES ('access_granted', 'admin'), ('access_granted', 'login'), ('login_mapped', NULL),
             ('login_unmapped', NULL), ('access_revoked', NULL)$$, 'each change is recorded once');

SELECT tenure.map_login('t_login', NULL);
SET ROLE t_login;
SELECT is(tenure.current_user_id(), NULL, 'an unmapped login is anonymous');
SELECT is_empty('SELECT FROM tenure.users', 'and sees nobody');

SELECT * FROM finish();
ROLLBACK;
