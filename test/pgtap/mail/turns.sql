BEGIN;
\ir ../fixture.psql
SELECT no_plan();

CREATE FUNCTION invite_many(scope text, prefix text, n integer) RETURNS bigint LANGUAGE sql
RETURN (SELECT count(tenure.invite(scope, 'CUSTOMER.SUPPORT', prefix || i || '@example.org')) FROM generate_series(1, n) i);
-- The first letter of each recipient, in the order of sending.
CREATE FUNCTION drain() RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    mail record;
BEGIN
    SELECT * INTO mail FROM tenure.claim_mail();
    IF NOT FOUND THEN
        RETURN '';
    END IF;
    PERFORM tenure.mail_sent(mail.id);
    RETURN left(mail.recipient, 1) || drain();
END $$;

SELECT invite_many('acme', 'a', 5), invite_many('globex', 'g', 2);
CALL become(NULL, 'admin');
SELECT matches(drain(), '^(agagaaa|gagaaaa)$', 'a long queue does not hold up another customer''s');

SELECT tenure.set_setting('daily_mail_allowance', '6'), tenure.create_customer('Sub', 'acme');
SELECT invite_many('acme/sub', 's', 3), invite_many('globex', 'h', 2);
SELECT matches(drain(), '^(shh|hsh)$', 'past its allowance, the mail of a customer and of those below it waits');
SELECT results_eq($$SELECT count(*), min(next_attempt) FROM tenure.outbox WHERE state = 'queued'$$,
    $$VALUES (2::bigint, date_trunc('day', statement_timestamp(), 'UTC') + interval '24 hours')$$, 'until the next day');

CALL become('alice', 'jwt');
SELECT throws_ok($$SELECT tenure.set_setting('daily_mail_allowance', '99', 'acme')$$, '42501',
    'permission denied: only staff may change a mail allowance');
CALL become('sam');
SELECT throws_ok(format($$SELECT tenure.set_setting('daily_mail_allowance', %L)$$, v), code, NULL, 'refuses ' || v)
FROM (VALUES ('-1', '22023'), ('many', '22P02'), ('1.5', '22P02')) bad (v, code);
SELECT tenure.set_setting('daily_mail_allowance', '7', 'acme');
CALL become(NULL, 'admin');
SELECT is(drain(), 's', 'a higher allowance counts at once');
SELECT tenure.set_setting('daily_mail_allowance', '1', 'acme/sub'), invite_many('acme/sub', 'o', 2);
SELECT is(drain(), 'o', 'a customer below can be given its own');

CALL become();
UPDATE tenure_private.mail_attempts SET at = at - interval '24 hours';
SELECT matches(drain(), '^(so|os)$', 'the rest leaves the next day');
SELECT count(*) FROM tenure.run_maintenance();
SELECT is((SELECT count(*) FROM tenure_private.mail_attempts), 2::bigint, 'and earlier days are forgotten');

SELECT * FROM finish();
ROLLBACK;
