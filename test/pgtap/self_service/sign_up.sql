-- Signing up, and founding and deleting an organization.
BEGIN;
SELECT no_plan();
\ir ../fixture.psql

CREATE PROCEDURE bear(claims text) LANGUAGE sql AS $$
    CALL become(NULL, 'jwt');
    SELECT set_config('request.jwt.claims', claims, true);
$$;
CREATE VIEW me AS SELECT username, email, full_name, external_key, is_staff FROM tenure.users WHERE id = tenure.current_user_id();
GRANT SELECT ON me TO PUBLIC;

CALL become('nora');
SELECT throws_ok(format('SELECT tenure.%s', call), '42501', NULL, 'off by default: ' || call)
FROM unnest(ARRAY[$$sign_up('eve')$$, $$create_customer('Mine')$$, $$edit_user('nora', full_name => 'N')$$, 'erase_user()']) call;
CALL become();
SELECT throws_ok($$SELECT tenure.set_setting('self_service', 'true', 'acme')$$, '22023', NULL, 'the setting is global');
SELECT tenure.set_setting('self_service', 'true');

CALL become(NULL, 'application');
SELECT tenure.sign_up('eve', 'eve@example.com', 'Eve', 7) AS eve \gset
SELECT is(tenure.sign_up('other', key => '7'), :'eve', 'signing up is repeatable');
SELECT is(tenure.sign_up('keyless'), tenure.sign_up('keyless'), 'also without a key');
SELECT throws_ok($$SELECT tenure.sign_up('Alice', key => 8)$$, '23505', 'user "Alice" already exists');
SELECT throws_ok($$SELECT tenure.sign_up('sam', 'sam@example.com')$$, '23505', NULL, 'it never yields staff');
SELECT tenure.act_as_key(7);
SELECT results_eq('TABLE me', $$VALUES ('eve', 'eve@example.com', 'Eve', '7' COLLATE "C", false)$$, 'an ordinary user');

CALL bear('{"sub": "auth0|1", "email": "one@example.com", "email_verified": true}');
SELECT tenure.sign_up(email => 'alice@example.com') AS one \gset
SELECT results_eq($$SELECT username LIKE 'user-%', email, external_key FROM me$$, $$VALUES (true, 'one@example.com', 'auth0|1' COLLATE "C")$$,
    'a token gives the key and the address');
SELECT is(tenure.sign_up(), :'one', 'repeatably');
CALL bear('{"sub": 2, "email": "alice@example.com", "email_verified": false}');
SELECT throws_ok($$SELECT tenure.sign_up(key => 7)$$, '42501', NULL, 'no other key');
SELECT tenure.sign_up('two', 'alice@example.com');
SELECT is((SELECT email FROM me), NULL, 'and no address that is not verified');
CALL bear('{}');
SELECT throws_ok('SELECT tenure.sign_up()', '42501', NULL, 'a token needs a subject');
SELECT throws_ok($$SELECT tenure.create_customer('Nobody''s')$$, '42501', NULL, 'a visitor founds nothing');
CALL become('carol', 'login');
SELECT throws_ok($$SELECT tenure.sign_up('second')$$, '42501', NULL, 'a login is somebody already');

CALL become('eve', 'jwt');
SELECT tenure.edit_user('eve', full_name => 'Eve Adams');
SELECT is((SELECT full_name FROM me), 'Eve Adams', 'users change their own full name');
SELECT throws_ok(format('SELECT tenure.edit_user(%s)', arguments), '42501', NULL, 'but not ' || arguments)
FROM unnest(ARRAY[$$'eve', email => 'alice@example.com'$$, $$'eve', is_staff => true$$, $$'bob', full_name => 'B'$$]) arguments;

SELECT tenure.create_customer('Eden');
SELECT tenure.create_project('eden', 'Garden');
SELECT ok(tenure.has_user('eden', 'eve', 'CUSTOMER.OWNER'), 'a founder is the owner');
CALL become('eve');
SELECT tenure.add_user('eden', 'nora');
SELECT ok(tenure.has_user('eden', 'nora', 'CUSTOMER.MEMBER'), 'CUSTOMER.MEMBER is the default role');
SELECT count(tenure.create_customer('More')) FROM generate_series(2, 100);
SELECT throws_ok($$SELECT tenure.create_customer('Too many')$$, '54000', 'a user can found at most 100 top-level customers');
SELECT throws_ok($$SELECT tenure.delete_customer('eden')$$, '55000', 'customer "Eden" is not empty');
CALL become('nora');
SELECT throws_ok($$SELECT tenure.delete_customer('eden', true)$$, '42501', NULL, 'a member cannot delete it');
CALL become('eve');
SELECT lives_ok($$SELECT tenure.delete_customer('eden', true), tenure.create_customer('Room again')$$, 'its owner can');

CALL become();
SELECT tenure.create_account('acme', 'Eng'), tenure.create_account('acme', 'Secret');
SELECT tenure.add_account('acme/web', 'acme/eng'), tenure.add_user('acme/eng', 'dave');
CALL become('carol', 'jwt');
SELECT is(array_agg(name ORDER BY name), '{Acme,Eng,Web}', 'a project''s members see its customer and its accounts') FROM tenure.scopes;
SELECT is(array_agg(username ORDER BY username), '{bob,carol,dave}', 'but not their teams') FROM tenure.users;
CALL become('gina');
SELECT id AS offer FROM tenure.invite('globex', email => 'NORA@example.com') \gset
CALL become('nora', 'jwt');
SELECT is(array_agg(full_name ORDER BY username), '{Gina,Nora}', 'an invitee sees who invited them') FROM tenure.users;
SELECT tenure.decline_invitation(:'offer');
SELECT is(array_agg(username), '{nora}', 'while the invitation is open') FROM tenure.users;

SELECT * FROM finish();
ROLLBACK;
