-- What `make demo` runs: the README's example, then a capped cluster.
\pset footer off
\set SHOW_CONTEXT never
\set ECHO queries

\echo '== 1. An ordinary schema, and the one migration that protects it'
\echo
\o /dev/null
CREATE EXTENSION pg_tenure;
CREATE TABLE people (id serial PRIMARY KEY, username text);
CREATE TABLE orgs   (id serial PRIMARY KEY, name text);
CREATE TABLE notes  (id serial PRIMARY KEY, org_id integer REFERENCES orgs, body text);

SELECT tenure.set_setting('self_service', 'true');
SELECT tenure.bind_users('people', 'id', username => 'username');
SELECT tenure.bind_scopes('orgs', 'customer', 'id', name => 'name', creator_role => 'CUSTOMER.OWNER');
SELECT tenure.protect('orgs', 'id', 'CUSTOMER.LIST', 'CUSTOMER.UPDATE', 'customer');
SELECT tenure.protect('notes', 'org_id', 'NOTE.READ', 'NOTE.WRITE', 'customer');

CREATE ROLE webapp;
GRANT ALL ON people, people_id_seq, orgs_id_seq, notes_id_seq TO webapp;
GRANT SELECT, INSERT, UPDATE, DELETE ON orgs, notes TO webapp;
SELECT tenure.grant_access('webapp', 'application');

\echo
\echo '== 2. Ann and Ben each found an organization, and Ben sees only his own notes'
\echo
SET ROLE webapp;
INSERT INTO people (username) VALUES ('ann'), ('ben');

SELECT tenure.act_as_key(1, local => false);
INSERT INTO orgs (name) VALUES ('Acme');
INSERT INTO notes (org_id, body) VALUES (1, 'Launch plan');

SELECT tenure.act_as_key(2, local => false);
INSERT INTO orgs (name) VALUES ('Globex');
INSERT INTO notes (org_id, body) VALUES (2, 'Price list');
\o
SELECT body FROM notes;

\echo '== 3. Ben invites Ann to read. She then sees both, and can edit only her own'
\echo
\o /dev/null
SELECT tenure.create_role('Reader', 'customer', '{CUSTOMER.LIST,NOTE.READ}', 'globex');
SELECT id AS invitation FROM tenure.invite('globex', 'Reader', user_id => 'ann') \gset
SELECT tenure.act_as_key(1, local => false);
SELECT tenure.accept_invitation(:'invitation');
\o
SELECT body, tenure.has_permission_on_key('NOTE.WRITE', 'customer', org_id) AS may_edit FROM notes ORDER BY id;
\set ECHO none

-- For the statements that are meant to fail: the error goes to standard output, in its place.
CREATE FUNCTION pg_temp.refusal(statement text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE statement;
    RETURN 'It was allowed.';
EXCEPTION WHEN check_violation OR insufficient_privilege THEN
    RETURN 'ERROR:  ' || SQLERRM;
END $$;

\echo 'Ann writes a note for Globex:'
SELECT pg_temp.refusal($$INSERT INTO notes (org_id, body) VALUES (2, 'Discount')$$) \g (format=unaligned tuples_only)
\echo
\echo 'Ann makes herself its owner:'
SELECT pg_temp.refusal($$SELECT tenure.grant_role('globex', 'CUSTOMER.OWNER', 'ann')$$) \g (format=unaligned tuples_only)

\echo
\echo '== 4. A thousand more organizations write 100,000 notes. Ann finds her two through an index'
\echo
RESET ROLE;
SELECT tenure.act_as_system(local => false) \gset
INSERT INTO orgs (name) SELECT 'Tenant ' || n FROM generate_series(1, 1000) n;
INSERT INTO notes (org_id, body) SELECT id, 'Note ' || n FROM orgs, generate_series(1, 100) n WHERE id > 2;
VACUUM ANALYZE;
SELECT count(*) AS all_notes FROM notes;

SET ROLE webapp;
SELECT tenure.act_as_key(1, local => false) \gset
SELECT count(*) AS anns_notes FROM notes;
EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF) SELECT body FROM notes;

\ir cluster.sql
