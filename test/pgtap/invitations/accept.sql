BEGIN;
SELECT no_plan();
\ir ../fixture.psql

SELECT tenure.create_account('acme', 'Ops') AS ops, tenure.create_project_role('acme/web', 'Narrow') AS narrow, sid('acme/web') AS web \gset
SELECT tenure.add_user(:'ops', 'dave', 'ACCOUNT.MEMBER'), tenure.add_rule(:'narrow', 'RESOURCE.CREATE', 'deny');
SELECT tenure.add_user('acme/web', 'gina', 'PROJECT.MANAGER');
CALL become('bob');
SELECT id, token FROM tenure.invite(:'web', email => 'NORA@example.com', project_role => 'Narrow', expiration_time => '2999-01-01') \gset
SELECT format('SELECT tenure.accept_invitation(%L)', :'id') AS accept,
       format('SELECT tenure.accept_invitation(%L, %L)', :'id', :'token') AS redeem \gset
CALL become();
SAVEPOINT invited;

SELECT throws_ok(:'redeem', '42501', NULL, 'System is nobody to grant to');
CALL become(NULL, 'jwt');
SELECT throws_ok(:'redeem', '42501', NULL, 'nor is an anonymous caller');
CALL become('hank', 'jwt');
SELECT throws_ok(:'accept', '42704', NULL, 'to a stranger it does not exist');
SELECT throws_ok(format($$SELECT tenure.accept_invitation(%L, 'guess')$$, :'id'), '42704', NULL, 'with a wrong token either');
CALL become('sam');
SELECT throws_ok(:'accept', '42501', NULL, 'staff are not the addressee');
CALL become('nora', 'login');
SELECT tenure.accept_invitation(:'id') AS granted \gset
SELECT results_eq(format('SELECT user_id, created_by, expiration_time FROM tenure.user_roles WHERE id = %L', :'granted'),
                  $$VALUES (uid('nora'), uid('bob'), timestamptz '2999-01-01')$$, 'the addressee needs no token; the inviter grants');
SELECT ok(tenure.has_permission('PROJECT.LIST', :'web') AND NOT tenure.has_permission('RESOURCE.CREATE', :'web'), 'the project role applies');
SELECT is((SELECT state FROM tenure.invitations), 'accepted');
SELECT throws_ok(:'accept', '55000', NULL, 'once');

ROLLBACK TO invited;
CALL become('hank', 'jwt');
SELECT lives_ok(:'redeem', 'anyone else needs the token');
SELECT ok(tenure.has_permission('PROJECT.LIST', :'web'));
CALL become('dave', 'jwt');
SELECT throws_ok(:'redeem', '55000', NULL, 'which works once');

ROLLBACK TO invited;
SELECT tenure.set_setting('strict_invitation_email', 'true', 'acme');
CALL become('hank', 'jwt');
SELECT throws_ok(:'redeem', '42501', NULL, 'and not under strict_invitation_email');
CALL become('nora', 'jwt');
SELECT lives_ok(:'redeem', 'unless the address matches');

ROLLBACK TO invited;
CALL become('hank');
SELECT throws_ok(format('SELECT tenure.decline_invitation(%L)', :'id'), '42501', NULL, 'a stranger cannot decline');
CALL become('nora', 'jwt');
SELECT tenure.decline_invitation(:'id');
SELECT is((SELECT state FROM tenure.invitations), 'declined');
SELECT throws_ok(:'accept', '55000', NULL, 'declining is final');
SELECT is_empty('TABLE tenure.projects', 'and the project is out of sight again');

-- Acceptance repeats the checks.
ROLLBACK TO invited;
CREATE FUNCTION pg_temp.accept_after(change text, accept text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE change;
    BEGIN
        CALL become('nora');
        EXECUTE accept;
        RAISE SQLSTATE 'TT000';
    EXCEPTION WHEN OTHERS THEN
        RAISE SQLSTATE 'TT001' USING MESSAGE = SQLSTATE;
    END;
EXCEPTION WHEN SQLSTATE 'TT001' THEN
    RETURN SQLERRM;
END $$;
SELECT is(pg_temp.accept_after(change, :'accept'), state, change) FROM (VALUES
    ($$SELECT tenure.transfer_ownership('acme/web', 'carol')$$, '42501'),
    ($$SELECT tenure.set_user_active('bob', false)$$, '42501'),
    ($$SELECT tenure.set_role_active('PROJECT.MEMBER', false)$$, '23514'),
    ($$SELECT tenure.set_setting('same_customer_members', 'true')$$, '23514'),
    ($$SELECT tenure.add_user('acme/web', 'nora', 'PROJECT.MEMBER')$$, '23505'),
    ($$SELECT tenure.suspend_project('acme/web')$$, '55000'),
    ($$SELECT tenure.delete_project('acme/web')$$, '55000'),
    ($$SELECT tenure.delete_project('acme/web', false)$$, '42704'),
    ($$SELECT tenure.set_customer_flags('acme', blocked => true)$$, '55000'),
    ($$UPDATE tenure.invitations SET expires_at = '2001-01-01'$$, '55000'),
    ($$UPDATE tenure_private.invitations SET expiration_time = '2001-01-01'$$, '22023')) t (change, state);
CALL become('gina');
SELECT id AS second FROM tenure.invite(:'web', user_id => 'nora') \gset
CALL become();
SELECT is(pg_temp.accept_after($$SELECT tenure.remove_user('gina')$$, format('SELECT tenure.accept_invitation(%L)', :'second')),
          '55000', 'a removed inviter''s invitations are cancelled');
CALL become('bob');
SELECT id AS own, token AS own_token FROM tenure.invite(:'web', 'PROJECT.MANAGER', 'alias@example.com') \gset
SELECT throws_ok(format('SELECT tenure.accept_invitation(%L, %L)', :'own', :'own_token'), '42501', NULL, 'nobody adds to their own access by mail');

-- Accounts, other scope types and join_project
ROLLBACK TO invited;
SELECT tenure.set_setting('project_invite_required', 'true');
CALL become('alice');
SELECT tenure.add_account(:'web', :'ops', 'PROJECT.MEMBER'), tenure.add_user(:'web', 'hank', 'PROJECT.MEMBER') AS pending \gset
SELECT is((SELECT user_id FROM tenure.invitations WHERE id = :'pending'), uid('hank'), 'project_invite_required turns adding into inviting');
SELECT ok(NOT tenure.has_user(:'web', 'hank'));
CALL become('hank', 'jwt');
SELECT lives_ok(format('SELECT tenure.join_project(%L)', :'web'), 'the invitee joins');
SELECT throws_ok(format('SELECT tenure.join_project(%L)', :'web'), '55000', NULL, 'once');
CALL become('dave', 'login');
SELECT tenure.join_project(:'web') AS joined \gset
SELECT is((SELECT account_id FROM tenure.user_roles WHERE id = :'joined'), :'ops', 'any member joins for an account');
CALL become('carol');
SELECT throws_ok($$SELECT tenure.join_project('acme/data')$$, '42704', NULL, 'nobody joins uninvited');
CALL become();
SELECT tenure.create_scope('call', 'acme', 'Call'), tenure.create_offering('acme', 'Cloud');
SELECT tenure.invite(scope, role, user_id => 'nora')
FROM (VALUES ('acme', 'CUSTOMER.SUPPORT'), ('acme/ops', NULL), ('acme/call', 'CALL.REVIEWER'), ('acme/cloud', 'OFFERING.MANAGER')) t (scope, role);
CALL become('nora', 'jwt');
SELECT is(count(tenure.accept_invitation(id)), 4::bigint, 'one mechanism serves every scope type') FROM tenure.invitations WHERE scope_type <> 'project';

-- Scheduling
ROLLBACK TO invited;
SELECT tenure.update_project(:'web', start_date => current_date + 30);
SELECT id AS later FROM tenure.invite(:'web', user_id => 'hank') \gset
SELECT results_eq('SELECT DISTINCT state, expires_at FROM tenure.invitations', $$VALUES ('scheduled', (current_date + 37)::timestamptz)$$,
                  'old and new invitations wait for the start, and their lifetime counts from it');
SELECT results_eq('SELECT DISTINCT due FROM tenure_private.mail_queue', 'SELECT (current_date + 30)::timestamptz', 'their mail waits too');
CALL become('nora');
SELECT throws_ok(:'accept', '55000', NULL, 'a scheduled one cannot be accepted');
CALL become();
UPDATE tenure_private.invitations SET starts_at = now() WHERE id = :'later';
CALL become('hank');
SELECT lives_ok(format('SELECT tenure.accept_invitation(%L)', :'later'), 'until its time comes, with no maintenance');
CALL become();
SELECT tenure.update_project(:'web', clear => '{start_date}');
SELECT ok(state = 'pending' AND expires_at < now() + interval '8 days', 'or the start is brought forward') FROM tenure.invitations WHERE id = :'id';
SELECT is(count(*), 1::bigint, 'which releases its mail') FROM tenure_private.mail_queue WHERE due <= statement_timestamp();

SELECT * FROM finish();
ROLLBACK;
