BEGIN;
\ir ../fixture.psql
SELECT no_plan();

CALL become('bob');
SELECT id AS open, token AS old FROM tenure.invite('acme/web', 'PROJECT.MEMBER', 'open@example.org') \gset
SELECT id AS canceled FROM tenure.invite('acme/web', 'PROJECT.MEMBER', 'canceled@example.org') \gset
SELECT id AS resent FROM tenure.invite('acme/web', 'PROJECT.MEMBER', 'resent@example.org') \gset
SELECT id AS by_name FROM tenure.invite('acme/web', 'PROJECT.MEMBER', user_id => 'dave') \gset
CALL become(NULL, 'admin');
SELECT count(tenure.mail_failed(id, '554 relay denied')) FROM tenure.outbox;
SELECT tenure.cancel_invitation(:'canceled'), tenure.resend_invitation(:'resent');

CALL become('sam');
SELECT throws_ok('SELECT tenure.retry_failed_mail()', '42501', 'permission denied: only the admin level may deliver mail');
CALL become(NULL, 'admin');
SELECT is(tenure.retry_failed_mail(now() + '1 hour'), 0::bigint, 'nothing has failed since then');
SELECT is(tenure.retry_failed_mail(), 2::bigint, 'what was cancelled or resent is left');
SELECT is(tenure.retry_failed_mail(), 0::bigint, 'and nothing is queued twice');
SELECT bag_eq($$SELECT recipient, token IS NOT NULL FROM tenure.outbox WHERE next_attempt IS NOT NULL$$,
    $$VALUES ('open@example.org', true), ('resent@example.org', true), ('dave@example.com', false)$$);
SELECT token FROM tenure.outbox WHERE invitation_id = :'open' \gset

CALL become('nora');
SELECT throws_ok(format('SELECT tenure.accept_invitation(%L, %L)', :'open', :'old'), '42501', NULL, 'the token is replaced');
SELECT tenure.accept_invitation(:'open', :'token') AS granted \gset
SELECT is((SELECT created_by FROM tenure.user_roles WHERE id = :'granted'), uid('bob'), 'and the inviter stays');

SELECT * FROM finish();
ROLLBACK;
