-- Tables of scopes as the source: every way of writing them.
BEGIN;
SELECT no_plan();
\ir ../fixture.psql
\ir tracker.psql

SELECT tenure.set_external_key('acme', 1), tenure.set_external_key('acme/web', 1);
INSERT INTO orgs VALUES (1, 'Acme Inc'), (2, 'Initech');
INSERT INTO apps VALUES (1, 1, 'Site'), (2, 2, 'TPS');
INSERT INTO folders VALUES (f(2), 2, f(1), 'Inner'), (f(1), 2, NULL, 'Outer');
CALL bind_all();
SELECT is(tree(), 'acme acme/web initech initech/tps initech/tps/outer initech/tps/outer/inner', 'binding takes in and adopts');
SELECT is((SELECT name FROM tenure.projects WHERE id = sid('acme/web')), 'Site', 'an adopted scope gets its row''s name');
SELECT is(sid('initech/tps/outer'), f(1), 'a uuid key is the id');
SELECT results_eq($$SELECT event_type, project_id, customer_id FROM tenure.events WHERE scope_id = f(2)$$,
    $$VALUES ('folder_creation_succeeded', sid('initech/tps'), sid('initech'))$$, 'with an event');

SAVEPOINT start;
INSERT INTO apps (org, title) SELECT 1, t FROM unnest(ARRAY['Data', 'data', '', NULL, repeat('x', 600)]) t;
INSERT INTO apps (org, title) SELECT 2, 'Same' FROM generate_series(1, 40);
SELECT count(*) AS named FROM tenure.scopes WHERE scope_type = 'project' AND external_key IS NOT NULL \gset
ROLLBACK TO start;
SELECT is(:named, 47, 'no row is refused for its name');

INSERT INTO apps VALUES (3, 2, 'A', 'code');
INSERT INTO apps VALUES (4, 2, 'Lost', 'code'), (3, 1, 'Lost', NULL) ON CONFLICT DO NOTHING;
INSERT INTO apps VALUES (3, 2, 'B'), (5, 2, 'C') ON CONFLICT (id) DO UPDATE SET title = excluded.title;
MERGE INTO apps a USING (VALUES (5, NULL), (6, 'D')) v (id, title) ON a.id = v.id
WHEN MATCHED THEN DELETE WHEN NOT MATCHED THEN INSERT VALUES (v.id, 2, v.title);
COPY apps (id, org, title) FROM stdin;
7	2	E
\.
SELECT is(array_agg(name ORDER BY name), '{B,D,E,TPS}', 'ON CONFLICT, MERGE and COPY') FROM tenure.projects WHERE customer_id = sid('initech');
SELECT ok(NOT tenure.has_permission_on_key('PROJECT.LIST', 'project', 4), 'a skipped row leaves nothing');
DELETE FROM apps WHERE id > 2;

WITH parent AS (INSERT INTO orgs VALUES (3, 'One')) INSERT INTO apps VALUES (3, 3, 'Statement');
SELECT is(tenure.scope_path(tenure.scope_by_key('project', 3)), 'one/statement', 'a parent and a child in one statement');
SET CONSTRAINTS ALL DEFERRED;
INSERT INTO apps VALUES (4, 4, 'Early'), (5, 4, 'Gone');
INSERT INTO folders VALUES (f(3), 4, NULL, 'Earlier');
DELETE FROM apps WHERE id = 5;
INSERT INTO orgs VALUES (4, 'Late');
SET CONSTRAINTS ALL IMMEDIATE;
SELECT matches(tree(), ' late late/early late/early/earlier one ', 'rows come in any order under a deferred foreign key');
SELECT throws_ok($$INSERT INTO folders VALUES (f(4), 4, f(5)), (f(5), 4, f(4))$$, '23514', NULL, 'but not in a cycle');
SELECT throws_ok($$UPDATE folders SET inside = f(2) WHERE id = f(1)$$, '23514', NULL, 'nor moved into one');
SELECT throws_ok($$INSERT INTO apps VALUES (9, NULL)$$, '22023', 'a scope of type project needs a parent');
SELECT throws_ok($$UPDATE folders SET id = f(9) WHERE id = f(3)$$, '23514', 'column "id" of the bound table public.folders cannot change');
SELECT throws_ok($$INSERT INTO folders VALUES (sid('globex'), 4)$$, '23505', NULL, 'a row cannot take another scope''s id');
DELETE FROM orgs WHERE id > 2;

CREATE FUNCTION shout() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    UPDATE apps SET title = upper(title) WHERE id = NEW.id;
    DELETE FROM apps WHERE id = NEW.id AND title = 'NO';
    RETURN NULL;
END $$;
CREATE TRIGGER shout AFTER INSERT ON apps FOR EACH ROW EXECUTE FUNCTION shout();
INSERT INTO apps VALUES (8, 2, 'yes'), (9, 2, 'no');
SELECT is(array_agg(name ORDER BY name), '{TPS,YES}', 'the table''s own triggers have the last word')
FROM tenure.projects WHERE customer_id = sid('initech');
DROP TRIGGER shout ON apps;
DELETE FROM apps WHERE id = 8;

UPDATE apps SET org = 2 WHERE id = 1;
SELECT ok(tenure.has_permission('carol', 'PROJECT.LIST', 'initech/web') AND NOT tenure.has_permission('alice', 'PROJECT.LIST', 'initech/web'),
    'a change of parent moves the scope with its team');
UPDATE apps SET id = 11 WHERE id = 1;
SELECT is(tenure.scope_by_key('project', 11), sid('initech/web'), 'a change of key keeps it');
SELECT tenure.create_role('Reader', 'folder', '{PROJECT.LIST}'), tenure.add_user(f(2), 'nora', 'Reader');
DELETE FROM folders WHERE id = f(1);
SELECT ok(tenure.has_permission('nora', 'PROJECT.LIST', 'initech/tps/inner'), 'so does ON DELETE SET NULL');

SELECT tenure.set_quota('initech', 'projects', 3);
SELECT throws_ok($$INSERT INTO apps (org) VALUES (2), (2)$$, '23514', NULL, 'a quota refuses the rows');
SELECT tenure.set_customer_flags('initech', blocked => true);
SELECT throws_ok(statement, '55000', NULL, 'blocked: ' || statement)
FROM unnest(ARRAY['INSERT INTO apps (org) VALUES (2)', $$UPDATE apps SET title = 'x'$$, 'DELETE FROM apps']) statement;
SELECT tenure.set_customer_flags('initech', blocked => false);

SELECT throws_ok(format('SELECT tenure.%s', call), '55000', 'project "TPS" mirrors a row of table public.apps', call)
FROM unnest(ARRAY[$$update_scope('initech/tps', 'New')$$, $$move_project('initech/tps', 'acme')$$,
                  $$delete_project('initech/tps')$$, $$set_external_key('initech/tps', 5)$$]) call;
SELECT throws_ok($$SELECT tenure.delete_customer('initech', true)$$, '55000', NULL, 'nor does a cascade');
SELECT lives_ok($$SELECT tenure.update_scope('initech/tps', description => 'Reports'), tenure.create_project('initech', 'TPS')$$,
    'other fields, and scopes without a row, work as ever');

CALL become('nora');
INSERT INTO orgs VALUES (5, 'Mine');
SELECT ok(tenure.has_permission_on_key('CUSTOMER.UPDATE', 'customer', 5), 'the acting user gets creator_role');
INSERT INTO orgs VALUES (6, 'Also'), (7, 'Also');
SELECT is(count(*), 3::bigint, 'on each row') FROM tenure.user_roles WHERE user_id = uid('nora') AND role_name = 'CUSTOMER.OWNER';
SELECT results_eq($$SELECT count(*), count(DISTINCT (reason, initiated_by, role_id, new_values - '{id,scope_id,created}'::text[]))
                    FROM tenure.events WHERE event_type = 'role_granted' AND user_id = uid('nora') AND customer_id = scope_id$$,
    'VALUES (3::bigint, 1::bigint)', 'with like events');
DELETE FROM orgs WHERE id > 5;
CALL become();

DELETE FROM orgs WHERE id = 2;
SELECT is(tree(), 'acme mine', 'deleting a row removes all below it');
SELECT is_empty($$SELECT FROM tenure.projects WHERE name = 'TPS'$$, 'with or without a row');
TRUNCATE orgs CASCADE;
SELECT is(array_agg(slug), '{globex}', 'and so does TRUNCATE') FROM tenure.customers;
SELECT is_empty('TABLE tenure_private.waiting_rows', 'nothing is left waiting');

SELECT * FROM finish();
ROLLBACK;
