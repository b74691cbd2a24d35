BEGIN;
\ir ../fixture.psql
SELECT no_plan();

CALL become('bob');
SELECT id AS invitation, token FROM tenure.invite('acme/web', 'PROJECT.MEMBER', 'zed@example.org') \gset

CALL become(NULL, 'admin');
SELECT id AS mail FROM tenure.outbox \gset
SELECT results_eq('SELECT invitation_id, recipient, token, state, attempts FROM tenure.outbox',
    format($$VALUES (%L::uuid, 'zed@example.org', %L, 'queued', 0)$$, :'invitation', :'token'),
    'the admin level reads the outbox');
SELECT throws_ok('DELETE FROM tenure.outbox', '42501', NULL, 'but does not write it');

-- Being staff is not enough, nor being the inviter.
CREATE FUNCTION pg_temp.shut_out(mail uuid) RETURNS SETOF text LANGUAGE sql AS $$
    SELECT is_empty('TABLE tenure.outbox', 'the outbox is empty at ' || tenure.access_level())
    UNION ALL
    SELECT throws_ok(call, '42501', 'permission denied: only the admin level may deliver mail', call)
    FROM unnest(ARRAY['SELECT tenure.claim_mail()', format('SELECT tenure.mail_sent(%L)', mail),
                      format($f$SELECT tenure.mail_failed(%L, 'x')$f$, mail)]) call
$$;
CALL become('sam');
SELECT pg_temp.shut_out(:'mail');
CALL become('bob', 'jwt');
SELECT pg_temp.shut_out(:'mail');
CALL become('sam', 'login');
SELECT pg_temp.shut_out(:'mail');

CALL become(NULL, 'admin');
SELECT results_eq('SELECT id, token, scope_type, scope_name, role_name, invited_by FROM tenure.claim_mail()',
    format($$VALUES (%L::uuid, %L, 'project', 'Web', 'PROJECT.MEMBER', 'Bob')$$, :'mail', :'token'),
    'a claim has what the mail needs');
SELECT throws_ok('SELECT tenure.mail_sent(NULL)', '22023', 'the mail must not be null');
SELECT throws_ok('SELECT tenure.mail_sent(gen_random_uuid())', '42704', NULL, 'unknown mail');
SELECT throws_ok(format('SELECT tenure.mail_failed(%L, NULL)', :'mail'), '22023', 'the error must not be null');
SELECT throws_ok(format($$SELECT tenure.mail_failed(%L, 'x', '-1 s')$$, :'mail'), '22023',
    'retry_after must not be negative');

SELECT tenure.mail_failed(:'mail', '451 later', '1 hour');
SELECT is_empty('SELECT * FROM tenure.claim_mail()', 'deferred mail is not claimed');
SELECT results_eq($$SELECT state, attempts, last_error, token, next_attempt >= now() + '1 hour' FROM tenure.outbox$$,
    format($$VALUES ('queued', 1, '451 later', %L, true)$$, :'token'), 'and keeps its token');
SELECT tenure.mail_sent(:'mail');
SELECT results_eq('SELECT state, attempts, last_error, token, next_attempt FROM tenure.outbox',
    $$VALUES ('sent', 2, NULL::text, NULL::text, NULL::timestamptz)$$, 'sending erases the token');
SELECT throws_ok(format($$SELECT tenure.mail_failed(%L, 'x', '1 s')$$, :'mail'), '55000', NULL, 'sent stays sent');
SELECT is((SELECT new_values FROM tenure.events WHERE event_type = 'invitation_mail_sent'),
    jsonb_build_object('invitation_id', :'invitation'), 'the event names only the invitation');

CALL become();
SELECT id AS to_nora FROM tenure.invite('acme/web', 'PROJECT.MEMBER', 'nora@example.com') \gset
SELECT id AS to_lab FROM tenure.invite('globex/lab', 'PROJECT.MEMBER', 'zed@example.org') \gset
SELECT id AS still_open FROM tenure.invite('acme/data', 'PROJECT.MEMBER', 'zed@example.org') \gset
SELECT tenure.delete_project('globex/lab');
CALL become('nora');
SELECT tenure.accept_invitation(:'to_nora');
CALL become();
SELECT set_eq($$SELECT invitation_id FROM tenure.outbox WHERE state = 'withdrawn' AND token IS NULL$$,
    ARRAY[:'to_nora', :'to_lab']::uuid[], 'accepting and deleting withdraw unsent mail');

UPDATE tenure_private.mails SET finished = finished - interval '31 days' WHERE state <> 'withdrawn';
SELECT count(*) AS ran FROM tenure.run_maintenance() \gset
SELECT set_eq('SELECT invitation_id FROM tenure.outbox', ARRAY[:'to_nora', :'to_lab', :'still_open']::uuid[],
    'maintenance forgets only old, finished mail');

SELECT * FROM finish();
ROLLBACK;
