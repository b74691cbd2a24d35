-- Acting by the application's keys, and a token's subject.
BEGIN;
SELECT no_plan();
\ir ../fixture.psql

SELECT tenure.set_user_key('alice', 42), tenure.set_user_key('bob', 'auth0|Bob'),
       tenure.set_user_key('carol', 'c0000000-0000-4000-8000-000000000001'::uuid), tenure.set_user_key('dave', 43),
       tenure.set_user_active('dave', false), tenure.set_external_key('acme/web', 7), tenure.create_user('user_2aBc');

CREATE FUNCTION public.acting_after(call text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE 'SELECT tenure.' || call;
    RETURN coalesce((SELECT u.username FROM tenure.users u WHERE u.id = tenure.current_user_id()),
                    CASE WHEN EXISTS (SELECT FROM tenure.users) THEN 'System' ELSE 'nobody' END);
END $$;

CREATE FUNCTION public.bearer(claims text, subject text DEFAULT '') RETURNS uuid LANGUAGE plpgsql AS $$
BEGIN
    PERFORM set_config('request.jwt.claims', claims, true), set_config('jwt.claims.sub', subject, true);
    RETURN tenure.current_user_id();
END $$;

SELECT is((SELECT external_key FROM tenure.users WHERE username = 'alice'), '42', 'a key is shown as text');
SELECT throws_ok($$SELECT tenure.set_user_key('gina', '42')$$, '23505', 'another user already has the key "42"');
SELECT throws_ok($$SELECT tenure.set_user_key('gina', '')$$, '22023', NULL, 'an empty key is refused');
UPDATE tenure.users SET external_key = 'auth0|bob' WHERE username = 'gina';
SELECT is(tenure.user_by_key('auth0|bob'), uid('gina'), 'keys may differ in case alone');

CALL become(NULL, 'admin');
SELECT is(acting_after(call), who, call) FROM (VALUES
    ('act_as_key(42::smallint)', 'alice'), ('act_as_key(42)', 'alice'), ('act_as_key(42::bigint)', 'alice'),
    ('act_as_key(42::numeric)', 'alice'), ($$act_as_key('42')$$, 'alice'), ($$act_as_key('42'::varchar)$$, 'alice'),
    ($$act_as_key('auth0|Bob'::text)$$, 'bob'), ($$act_as_key('C0000000-0000-4000-8000-000000000001'::uuid)$$, 'carol'),
    ('act_as_key(NULL)', 'nobody'), ('act_as_key(NULL::bigint)', 'nobody'), ($$act_as_key('')$$, 'nobody'),
    ($$act_as_key('042')$$, 'nobody'), ($$act_as_key('sam')$$, 'nobody'), ('act_as_key(43)', 'nobody'),
    ('act_as_system()', 'System'), ('act_as_anonymous()', 'nobody'), ('act_as(NULL)', 'System')) v (call, who);
SELECT tenure.act_as_key(NULL);
SELECT throws_ok($$SELECT tenure.create_user('eve')$$, '42501', NULL, 'a visitor changes nothing at the admin level');
SELECT is(tenure.current_user_key(), NULL, 'and has no key');

CALL become('alice');
SELECT is(tenure.current_user_key(), '42', 'current_user_key');
SELECT throws_ok('SELECT tenure.act_as_system()', '42501', 'permission denied: only the admin level may act as System');
SELECT throws_ok($$SELECT tenure.set_user_key('alice', 1)$$, '42501', NULL, 'only staff set keys');
SELECT is(tenure.scope_by_key('project', 7), sid('acme/web'), 'scope_by_key');
SELECT is(tenure.scope_by_key('customer', 7), NULL, 'keys are per type');
SELECT throws_ok($$SELECT tenure.scope_by_key('projetc', 7)$$, '42704', NULL, 'which must exist');

CALL become('hank', 'jwt');
SELECT is(ARRAY[tenure.user_by_key(42), tenure.scope_by_key('project', 7)], '{NULL,NULL}', 'what is hidden is not found');
SELECT throws_ok('SELECT tenure.act_as_key(42)', '42501', NULL, 'a token''s bearer names nobody');
SELECT is(bearer(claims), uid(who), claims) FROM (VALUES
    ('{"sub": 42}', 'alice'), ('{"sub": "42"}', 'alice'), ('{"sub": "auth0|Bob"}', 'bob'), ('{"sub": "AUTH0|BOB"}', NULL),
    ('{"sub": "c0000000-0000-4000-8000-000000000001"}', 'carol'), (format('{"sub": "%s"}', uid('alice')), 'alice'),
    ('{"sub": "user_2aBc"}', 'user_2aBc'), ('{"sub": "user_2AbC"}', NULL), ('{"sub": "alice"}', NULL),
    ('{"sub": 43}', NULL), ('{"sub": [42]}', NULL), ('{"sub": true}', NULL), ('{"sub": 42, "sub": 42}', NULL)) v (claims, who);
SELECT is(bearer('', '42'), uid('alice'), 'PostGraphile''s setting is read');
SELECT is(bearer('', 'auth0|Bob'), uid('bob'), 'again when it changes');
SELECT is(bearer('{}', '42'), NULL, 'but not beside PostgREST''s');
SELECT is(bearer('', ''), NULL, 'and neither is anonymous');

SELECT * FROM finish();
ROLLBACK;
