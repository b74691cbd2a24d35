BEGIN;
SELECT no_plan();
\ir ../fixture.psql

SELECT tenure.create_account('acme', 'Ops') AS ops, tenure.create_account('globex', 'Far') AS far \gset
SELECT tenure.add_user(:'ops', 'nora', 'ACCOUNT.MEMBER'), tenure.add_user(:'ops', 'dave', 'ACCOUNT.MEMBER');
SELECT tenure.add_user('acme/web', 'gina', 'PROJECT.MANAGER');

CALL become('bob', 'jwt');
SELECT id AS by_mail, token FROM tenure.invite(sid('acme/web'), email => ' HANK@example.com ') \gset
SELECT matches(:'token'::text, '^[0-9a-f]{64}$', 'an e-mail invitation has a long token');
SELECT results_eq('SELECT scope_type, email, state, created_by, expires_at - created FROM tenure.invitations',
                  $$VALUES ('project' COLLATE "C", 'HANK@example.com', 'pending', uid('bob'), interval '7 days')$$);
SELECT throws_ok(format($$SELECT tenure.invite(sid('acme/web'), %s)$$, arguments), state, NULL, arguments) FROM (VALUES
    ($$email => 'hank@EXAMPLE.com'$$, '23505'), ($$email => 'nobody'$$, '22P02'), ($$email => ''$$, '22P02'),
    ($$email => E'a@example.com\nBcc: b@example.com'$$, '22P02'), ('NULL', '22023'),
    ($$email => 'a@example.com', user_id => uid('nora')$$, '22023'), ($$user_id => uid('carol')$$, '23505'),
    ($$user_id => gen_random_uuid()$$, '42704'), ($$account => sid('globex/far')$$, '42704'),
    ($$'NO.SUCH', 'a@example.com'$$, '42704'), ($$'CUSTOMER.OWNER', 'a@example.com'$$, '23514'),
    ($$email => 'a@example.com', project_role => 'none'$$, '42704'),
    ($$email => 'a@example.com', expiration_time => '2001-01-01'$$, '22023')) t (arguments, state);
SELECT lives_ok($$SELECT tenure.invite(sid('acme/web'), 'PROJECT.MANAGER', 'hank@example.com')$$, 'another role is another invitation');
SELECT throws_ok($$SELECT tenure.invite(sid('globex/lab'), email => 'a@example.com')$$, '42704', NULL, 'a hidden scope is unknown');
CALL become('carol', 'login');
SELECT throws_ok($$SELECT tenure.invite(sid('acme/web'), email => 'a@example.com')$$, '42501', NULL, 'a member cannot invite');
CALL become('gina', 'login');
SELECT throws_ok($$SELECT tenure.invite(sid('acme/web'), 'PROJECT.ADMIN', 'a@example.com')$$, '42501', NULL, 'nor a manager escalate');

CALL become('alice');
SELECT throws_ok($$SELECT tenure.invite('acme/web', account => 'globex/far')$$, '23514', NULL, 'no account from another customer');
SELECT id AS by_account, token IS NULL AS tokenless FROM tenure.invite('acme/web', account => :'ops') \gset
SELECT ok(:'tokenless', 'only e-mail invitations have tokens');
SELECT id AS by_user FROM tenure.invite('acme', 'CUSTOMER.SUPPORT', user_id => 'carol') \gset

CALL become();
SELECT is((SELECT token_hash FROM tenure_private.invitations WHERE id = :'by_mail'), sha256(:'token'::bytea), 'the token is stored hashed');
SELECT hasnt_column('tenure', 'invitations', 'token_hash', 'and the relation hides the hash');
SELECT is_empty(format($$SELECT 1 FROM tenure.events e WHERE e::text ~ 'token|%s'$$, :'token'), 'as do events');
SELECT bag_eq(format('SELECT recipient, token FROM tenure_private.mails WHERE invitation_id IN (%L, %L, %L)', :'by_mail', :'by_account', :'by_user'),
              format($$VALUES ('HANK@example.com', %L), ('nora@example.com', NULL), ('dave@example.com', NULL), ('carol@example.com', NULL)$$, :'token'),
              'each addressee gets a mail');
SELECT ok(NOT tenure.has_permission('hank', 'PROJECT.LIST', 'acme/web'), 'an invitation confers nothing');

CREATE FUNCTION pg_temp.seen_by(who text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    seen bigint;
BEGIN
    CALL become(who, 'jwt');
    seen := (SELECT count(*) FROM tenure.invitations);
    CALL become();
    RETURN seen;
END $$;
SELECT is(pg_temp.seen_by(who), n::bigint, format('%s sees %s', why, n)) FROM (VALUES
    ('sue', 4, 'support'), ('alice', 4, 'the customer''s owner'), ('gina', 3, 'a holder of INVITATION.LIST'),
    ('hank', 2, 'an address'), ('nora', 1, 'an account''s member'), ('carol', 1, 'a user'), (NULL, 0, 'anonymous')) t (who, n, why);

-- Cancelling and resending
CALL become('carol', 'jwt');
SELECT throws_ok(format('SELECT tenure.cancel_invitation(%L)', :'by_mail'), '42704', NULL, 'a hidden invitation is unknown');
SELECT throws_ok(format('SELECT tenure.cancel_invitation(%L)', :'by_user'), '42501', NULL, 'the addressee cannot cancel');
SELECT throws_ok(format('SELECT tenure.resend_invitation(%L)', :'by_user'), '42501', NULL, 'or resend');
SELECT throws_ok(format('SELECT tenure.%s_invitation(%s)', verb, id), state, NULL, format('%s(%s)', verb, id))
FROM unnest('{accept,decline,cancel,resend}'::text[]) verb, (VALUES ('NULL', '22023'), ('gen_random_uuid()', '42704')) t (id, state);

CALL become();
UPDATE tenure.invitations SET expires_at = now() - interval '1 second' WHERE id = :'by_mail';
SELECT is((SELECT state FROM tenure.invitations WHERE id = :'by_mail'), 'expired', 'it lapses by the clock');
SELECT tenure.set_setting('invitation_lifetime', '2 days', 'acme');
CALL become('gina', 'jwt');
SELECT throws_ok(format('SELECT tenure.cancel_invitation(%L)', :'by_mail'), '55000', NULL, 'and is then no longer open');
SELECT tenure.resend_invitation(:'by_mail') AS new_token \gset
SELECT results_eq(format('SELECT state, created_by, expires_at - modified FROM tenure.invitations WHERE id = %L', :'by_mail'),
                  $$VALUES ('pending', uid('gina'), interval '2 days')$$, 'resending restarts the clock under a new inviter');
CALL become('nora');
SELECT throws_ok(format('SELECT tenure.accept_invitation(%L, %L)', :'by_mail', :'token'), '42501', NULL, 'the old token is dead');
CALL become();
SELECT bag_eq(format('SELECT state, token FROM tenure_private.mails WHERE invitation_id = %L', :'by_mail'),
              format($$VALUES ('withdrawn', NULL), ('queued', %L)$$, :'new_token'), 'and so is its mail');
SELECT tenure.delete_user('acme/web', 'gina', 'PROJECT.MANAGER'), tenure.set_customer_flags('acme', blocked => true);
SELECT throws_ok(format('SELECT tenure.resend_invitation(%L)', :'by_mail'), '55000', NULL, 'no resending in a blocked customer');
CALL become('gina', 'login');
SELECT lives_ok(format('SELECT tenure.cancel_invitation(%L)', :'by_mail'), 'but the inviter can always cancel');
CALL become();
SELECT tenure.set_customer_flags('acme', blocked => false);
SELECT is_empty(format('SELECT 1 FROM tenure_private.mails WHERE invitation_id = %L AND token IS NOT NULL', :'by_mail'), 'which withdraws the mail');
SELECT throws_ok(format('SELECT tenure.resend_invitation(%L)', :'by_mail'), '55000', NULL, 'a cancelled one is not resent');

UPDATE tenure.invitations SET expires_at = now() - interval '1 second' WHERE id = :'by_user';
SELECT lives_ok($$SELECT tenure.invite('acme', 'CUSTOMER.SUPPORT', user_id => 'carol')$$, 'a lapsed invitation does not block a new one');
SELECT throws_ok(format('SELECT tenure.resend_invitation(%L)', :'by_user'), '23505', NULL, 'but then cannot be revived beside it');

-- Direct writes
CALL become(NULL, 'admin');
INSERT INTO tenure.invitations (scope_id, email) VALUES (sid('acme/data'), 'z@example.com') RETURNING id AS direct \gset
SELECT throws_ok(format(statement, :'direct'), state, NULL, statement) FROM (VALUES
    ($$UPDATE tenure.invitations SET state = 'accepted' WHERE id = %L$$, '23514'),
    ($$UPDATE tenure.invitations SET email = 'y@example.com' WHERE id = %L$$, '23514'),
    ($$UPDATE tenure.invitations SET expires_at = 'infinity' WHERE id = %L$$, '22023'),
    ($$DELETE FROM tenure.invitations WHERE id = %L$$, '42501')) t (statement, state);
UPDATE tenure.invitations SET state = 'canceled' WHERE id = :'direct';
SELECT results_eq($$SELECT event_type FROM tenure.events WHERE new_values ->> 'email' = 'z@example.com' ORDER BY id$$,
                  ARRAY['invitation_created', 'invitation_canceled'], 'direct writes invite and cancel');

SELECT * FROM finish();
ROLLBACK;
