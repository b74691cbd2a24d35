-- A table of users as the source.
BEGIN;
SELECT no_plan();
\ir ../fixture.psql
\ir tracker.psql

CREATE VIEW mirrored AS
SELECT external_key AS key, username, email, full_name, is_active FROM tenure_private.users WHERE is_bound ORDER BY 1;

SELECT tenure.set_user_key('bob', 1), tenure.set_user_key('sam', 9);
INSERT INTO people VALUES (1, 'robert', 'rob@example.com', 'Rob'), (2, 'ALICE', '', ' ');
CALL become(NULL, 'admin');
CALL bind_all();
CALL become();
SELECT results_eq('TABLE mirrored', $$VALUES ('1' COLLATE "C", 'robert', 'rob@example.com', 'Rob', true), ('2', 'ALICE-2', NULL, NULL, true)$$,
    'binding takes in the rows that are there');
SELECT ok(tenure.has_permission(tenure.user_by_key(1), 'PROJECT.UPDATE', 'acme/web'), 'and adopts a user who has the key');
SELECT count(*) AS events FROM tenure.events \gset
CALL bind_all();
UPDATE people SET seen = 1;
SELECT is((SELECT count(*) FROM tenure.events), :events::bigint, 'binding again, or writing another column, changes nothing');

SET LOCAL ROLE t_none;
INSERT INTO people (id, login, mail) VALUES (3, 'twin', 'not an address'), (4, 'TWIN', NULL), (5, '', NULL), (6, NULL, NULL),
    (7, gen_random_uuid(), NULL), (8, repeat('é', 600), NULL);
UPDATE people SET login = 'twin', mail = 'five@example.com', enabled = false WHERE id = 5;
DELETE FROM people WHERE id IN (7, 8);
SELECT throws_ok($$INSERT INTO people VALUES (9, 'impostor')$$, '23505', 'key "9" of table public.people already belongs to another user');
RESET ROLE;
SELECT results_eq($$SELECT * FROM mirrored WHERE key > '2'$$, $$VALUES
    ('3' COLLATE "C", 'twin', NULL, NULL::text, true), ('4', 'TWIN-4', NULL, NULL, true), ('5', 'twin-5', 'five@example.com', NULL, false),
    ('6', 'user-6', NULL, NULL, true)$$, 'a role with no access level writes, and no row is refused for its name');
SELECT is(array_agg(event_type ORDER BY id), '{user_creation_succeeded,user_update_succeeded,user_deactivated}', 'with events')
FROM tenure.events WHERE user_id = tenure.user_by_key(5);

SELECT tenure.user_by_key(3) AS three, tenure.user_by_key(4) AS four \gset
UPDATE people SET id = id + 10 WHERE id IN (3, 4);
SELECT is(ARRAY[tenure.user_by_key(13), tenure.user_by_key(14), tenure.user_by_key(3)], ARRAY[:'three', :'four', NULL]::uuid[],
    'a user follows a change of key');

SELECT throws_ok(format('SELECT tenure.%s', call), '55000', 'user "robert" mirrors a row of table public.people', call)
FROM unnest(ARRAY[$$edit_user('robert', 'bobby')$$, $$edit_user('robert', email => 'b@example.com')$$,
                  $$set_user_active('robert', false)$$, $$set_user_key('robert', 77)$$]) call;
SELECT throws_ok($$SELECT tenure.remove_user('twin')$$, '55000', NULL, 'nor can they be removed');
SELECT lives_ok($$SELECT tenure.edit_user('robert', is_support => true), tenure.edit_user('nora', 'norah')$$,
    'what no column gives, and users without a row, can still be edited');

SELECT tenure.set_setting('self_service', 'true');
CALL become('robert');
DELETE FROM people WHERE id = 1;
SELECT tenure.erase_user();
CALL become();
SELECT is_empty($$SELECT FROM tenure.user_roles WHERE scope_id = sid('acme/web') AND role_name = 'PROJECT.ADMIN' AND is_active$$,
    'deleting a row removes even an owner');
SELECT is_empty($$SELECT FROM tenure_private.events e WHERE e::text ~ 'robert|rob@|\mbob\M'$$, 'who can then erase the rest');

SELECT tenure.unbind('people');
DELETE FROM people WHERE id = 13;
SELECT lives_ok($$SELECT tenure.edit_user('twin', 'single')$$, 'after unbind the users stay, and are free');
CALL bind_all();
TRUNCATE people;
SELECT is(array_agg(username ORDER BY username), '{sam,single}', 'TRUNCATE removes those who had a row')
FROM tenure.users WHERE external_key IS NOT NULL;

SELECT tenure.unbind('people'), uid('carol') AS carol \gset
CREATE TABLE accounts (id uuid PRIMARY KEY, subject varchar(40) UNIQUE);
GRANT ALL ON accounts TO t_jwt;
INSERT INTO accounts VALUES (:'carol', 'c|1'), (f(1), 'f|1');
SELECT tenure.bind_users('accounts', 'id');
SELECT is(ARRAY[tenure.user_by_key(:'carol'), tenure.user_by_key(f(1))], ARRAY[:'carol', f(1)], 'a uuid key is the id, and adopts by it');
CALL become('norah', 'jwt');
SELECT throws_ok($$INSERT INTO accounts VALUES (uid('sam'))$$, '23505', NULL, 'no row takes over another user');
SELECT lives_ok('INSERT INTO accounts VALUES (tenure.current_user_id())', 'but users can add their own');
CALL become();
SELECT tenure.unbind('accounts');
DELETE FROM accounts WHERE subject IS NULL;
SELECT tenure.bind_users('accounts', 'subject');
UPDATE accounts SET subject = 'F|1' WHERE subject = 'f|1';
SELECT is(array_agg(key), '{F|1,c|1}', 'a text key') FROM mirrored;
SELECT throws_ok($$INSERT INTO accounts VALUES (f(2), '')$$, '22023', NULL, 'which cannot be empty');
SELECT throws_ok('INSERT INTO accounts VALUES (f(2), NULL)', '23502', NULL, 'or null');

SELECT * FROM finish();
ROLLBACK;
