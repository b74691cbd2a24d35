BEGIN;
\ir ../fixture.psql
SELECT no_plan();

SELECT bag_eq('SELECT name, value FROM tenure.settings WHERE is_default AND customer_id IS NULL',
    $$VALUES ('prevent_escalation', 'true'), ('allow_user_project_creation', 'false'),
             ('project_invite_required', 'false'), ('strict_invitation_email', 'false'),
             ('same_customer_members', 'false'), ('allow_public', 'true'), ('self_service', 'false'),
             ('invitation_lifetime', '7 days'), ('review_interval', '90 days'),
             ('daily_mail_allowance', '5000')$$,
    'the defaults');

SELECT tenure.create_customer('Sub', 'acme');
SET LOCAL intervalstyle = iso_8601;
SELECT tenure.set_setting('Invitation_Lifetime', '2 weeks');
SELECT is(tenure.get_setting('invitation_lifetime', 'acme/sub'), '14 days', 'a global value applies everywhere, in one form');
CALL become('alice', 'jwt');
SELECT tenure.set_setting('invitation_lifetime', '3 days', 'acme');
SELECT is(tenure.get_setting('invitation_lifetime', 'acme/sub'), '3 days', 'an override applies below its customer');
SELECT tenure.set_setting('invitation_lifetime', '1 day', 'acme/sub');
SELECT is(tenure.get_setting('invitation_lifetime', 'acme/sub'), '1 day', 'the nearest wins');
SELECT is(tenure.get_setting('invitation_lifetime', 'acme/web'), '3 days', 'and only there');
SELECT tenure.reset_setting('invitation_lifetime', 'acme/sub');
SELECT is(tenure.get_setting('invitation_lifetime', 'acme/sub'), '3 days', 'a reset drops the override');
SELECT tenure.set_setting('project_invite_required', ' ON ', 'acme');
SELECT is(tenure.get_setting('project_invite_required', 'acme'), 'true', 'a boolean is normalized');
SELECT is(tenure.get_setting('project_invite_required'), 'false', 'the global value is untouched');

SELECT throws_ok($$SELECT tenure.set_setting('review_interval', '1 day')$$, '42501');
SELECT throws_ok($$SELECT tenure.set_setting('prevent_escalation', 'false', 'acme')$$, '22023');
SELECT throws_ok($$SELECT tenure.set_setting('review_interval', '1 day', 'acme/web')$$, '22023');
SELECT throws_ok($$SELECT tenure.set_setting('review_interval', '1 day', sid('globex'))$$, '42704');
SELECT throws_ok($$SELECT tenure.get_setting('review_interval', sid('globex'))$$, '42704');
SELECT throws_ok($$SELECT tenure.set_setting('nope', '1', 'acme')$$, '42704', 'setting "nope" does not exist');
SELECT throws_ok($$SELECT tenure.set_setting(NULL, '1', 'acme')$$, '22023');
SELECT throws_ok($$SELECT tenure.set_setting('strict_invitation_email', 'maybe', 'acme')$$, '22P02');
SELECT throws_ok(format($$SELECT tenure.set_setting('review_interval', %L, 'acme')$$, v), code, NULL, 'refuses ' || v)
FROM (VALUES ('soon', '22P02'), ('', '22P02'), ('0', '22023'), ('-1 day', '22023'), ('1 month -29 days', '22023'),
             ('101 years', '22023')) bad (v, code);

SELECT is((SELECT count(*) FROM tenure.settings WHERE customer_id IS NOT NULL), 2::bigint, 'an owner sees their overrides');
CALL become('gina', 'jwt');
SELECT is_empty('SELECT FROM tenure.settings WHERE customer_id IS NOT NULL', 'another does not');
CALL become('bob');
SELECT throws_ok($$SELECT tenure.set_setting('review_interval', '1 day', 'acme')$$, '42501');
CALL become(NULL, 'jwt');
SELECT is_empty('SELECT FROM tenure.settings', 'the anonymous see none');

CALL become(NULL, 'admin');
SELECT results_eq($$SELECT old_values, new_values FROM tenure.events
                    WHERE event_type = 'setting_updated' AND scope_id = sid('acme/sub') ORDER BY id$$,
    $$VALUES ('{"invitation_lifetime": null}'::jsonb, '{"invitation_lifetime": "1 day"}'::jsonb),
             ('{"invitation_lifetime": "1 day"}', '{"invitation_lifetime": null}')$$, 'events hold old and new values');
UPDATE tenure.settings SET value = 'no' WHERE name = 'prevent_escalation';
INSERT INTO tenure.settings (name, customer_id, value) VALUES ('review_interval', sid('globex'), '1 year');
DELETE FROM tenure.settings WHERE name = 'invitation_lifetime';
SELECT bag_eq('SELECT name, value FROM tenure.settings WHERE NOT is_default',
    $$VALUES ('prevent_escalation', 'false'), ('review_interval', '1 year'), ('project_invite_required', 'true')$$,
    'admin can write the relation');
SELECT throws_ok($$UPDATE tenure.settings SET value = 'x'$$, '22P02');
SELECT tenure.set_customer_flags('acme', blocked => true);
SELECT throws_ok($$SELECT tenure.set_setting('review_interval', '1 day', 'acme/sub')$$, '55000');

SELECT * FROM finish();
ROLLBACK;
