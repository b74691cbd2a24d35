-- Bad input, changes to the schema, partitions, and the owner's own code.
BEGIN;
SELECT no_plan();
\ir ../fixture.psql
\ir tracker.psql

CREATE TABLE theirs (id integer PRIMARY KEY, ratio real UNIQUE);
SELECT throws_ok(format('SELECT tenure.%s', call), state, message) FROM (VALUES
    ($$bind_users('people', 'nr')$$, '42704', 'column "nr" of table public.people does not exist'),
    ($$bind_users('people', 'id', email => 'email')$$, '42704', 'column "email" of table public.people does not exist'),
    ($$bind_users('people', 'login')$$, '22023', 'column "login" of table public.people is not unique'),
    ($$bind_users('people', NULL)$$, '22023', 'the key must not be null'),
    ($$bind_users('people', 'id', is_active => 'seen')$$, '22023', 'column "seen" of table public.people must be boolean'),
    ($$bind_users('theirs', 'ratio')$$, '22023', 'column "ratio" of type real cannot be the key of table public.theirs'),
    ($$bind_scopes('apps', 'project', 'id')$$, '22023', 'a scope of type project needs a parent'),
    ($$bind_scopes('apps', 'app', 'id')$$, '42704', 'scope type "app" does not exist'),
    ($$bind_scopes('apps', 'resource', 'id', 'org')$$, '22023', 'a table cannot be bound to scopes of type resource'),
    ($$bind_scopes('apps', 'project', 'id', 'org')$$, '22023',
     'column "org" of table public.apps has no foreign key to the key of a bound table'),
    ($$bind_scopes('orgs', 'customer', 'id', creator_role => 'Boss')$$, '42704',
     'system role "Boss", the creator_role of table public.orgs, does not exist')) v (call, state, message);
SELECT throws_ok($$SELECT tenure.bind_scopes('orgs', 'customer', 'id', creator_role => 'PROJECT.ADMIN')$$, '23514', NULL, 'a role of another type');
CALL become(NULL, 'admin');
SELECT throws_ok($$SELECT tenure.bind_users('theirs', 'id')$$, '42501', 'permission denied: must be owner of table public.theirs');
CALL become('sam');
SELECT throws_ok($$SELECT tenure.bind_users('people', 'id')$$, '42501', 'permission denied: only the admin level may bind a table');
CALL become(NULL, 'admin');
CALL bind_all();
CALL become();
SELECT throws_ok($$SELECT tenure.bind_users('theirs', 'id')$$, '55000', 'table public.people is already bound to the users');

CALL become(NULL, 'admin');
ALTER TABLE apps RENAME TO products;
ALTER TABLE products RENAME title TO "Näme, really";
ALTER TABLE products RENAME org TO org_id;
ALTER TABLE products RENAME id TO nr;
ALTER TABLE products ALTER "Näme, really" TYPE varchar(20), DROP code;
ALTER TABLE orgs DROP code;
INSERT INTO orgs VALUES (1, 'One');
INSERT INTO products VALUES (1, 1, 'Renamed');
SELECT is(tree(), 'one one/renamed', 'a binding follows renamed tables and columns');
SELECT throws_ok('ALTER TABLE orgs DROP title', '2BP01', 'cannot drop column "title" of table public.orgs, because it is bound');
SELECT throws_ok('ALTER TABLE people ALTER id TYPE uuid USING gen_random_uuid()', '2BP01', NULL, 'a key stays an integer or a text');
SELECT throws_ok('CREATE TABLE robots () INHERITS (people)', '22023', NULL, 'a bound table gets no heir');
CREATE TABLE everyone (LIKE people) PARTITION BY RANGE (id);
SELECT throws_ok('ALTER TABLE everyone ATTACH PARTITION people DEFAULT', '22023', 'the bound table public.people cannot become a partition');
DROP TABLE products CASCADE;
SELECT lives_ok($$SELECT tenure.update_scope('one/renamed', 'Free')$$, 'dropping a table unbinds it');

CREATE TABLE parts (id integer PRIMARY KEY, org bigint REFERENCES orgs, title text) PARTITION BY RANGE (id);
CREATE TABLE low PARTITION OF parts FOR VALUES FROM (10) TO (20);
SELECT throws_ok($$SELECT tenure.bind_scopes('low', 'project', 'id', 'org')$$, '22023', NULL, 'a partition is not bound by itself');
SELECT tenure.bind_scopes('parts', 'project', 'id', 'org', 'title');
CREATE TABLE mid PARTITION OF parts FOR VALUES FROM (20) TO (30);
CREATE TABLE high (title text, id integer NOT NULL, org bigint);
INSERT INTO high VALUES ('d', 30, 1);
ALTER TABLE parts ATTACH PARTITION high FOR VALUES FROM (30) TO (40);
INSERT INTO parts VALUES (10, 1, 'a');
INSERT INTO low VALUES (11, 1, 'b');
INSERT INTO mid VALUES (20, 1, 'c');
INSERT INTO high VALUES ('e', 31, 1);
SELECT is(tree(), 'one one/a one/b one/c one/d one/e', 'partitions are mirrored, however they came and are written');
SELECT sid('one/a') AS a \gset
UPDATE parts SET id = 32 WHERE id = 10;
SELECT is(tenure.scope_by_key('project', 32), :'a', 'a row keeps its scope in another partition');
TRUNCATE low;
DROP TABLE mid;
SELECT is(tree(), 'one one/a one/d one/e', 'a truncated or dropped partition takes its scopes along');
ALTER TABLE parts DETACH PARTITION high;
INSERT INTO high VALUES ('f', 33, 1);
SELECT is(tree(), 'one', 'as does a detached one, which is then free');
SELECT lives_ok($$SELECT tenure.update_scope('one/renamed', 'Still here')$$, 'what an earlier table left stays');

CALL become();
GRANT CREATE ON SCHEMA public TO t_none;
SET LOCAL ROLE t_none;
SELECT lives_ok('CREATE TABLE own AS SELECT 1 AS n; ALTER TABLE own ADD m integer; CREATE MATERIALIZED VIEW kept AS TABLE own;
                 CREATE UNIQUE INDEX ON kept (n); REFRESH MATERIALIZED VIEW CONCURRENTLY kept; DROP TABLE own CASCADE',
    'other tables'' DDL is untouched, whoever runs it');
CALL become(NULL, 'admin');

CREATE TYPE mood AS ENUM ('calm');
CREATE FUNCTION who_runs(anyelement) RETURNS text LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    IF current_user <> 't_admin' THEN
        RAISE 'the owner''s code ran as %', current_user;
    END IF;
    RETURN 'checked';
END $$;
CREATE FUNCTION mood_text(mood) RETURNS text LANGUAGE sql AS $$ SELECT public.who_runs(1) $$;
CREATE CAST (mood AS text) WITH FUNCTION mood_text AS IMPLICIT;
CREATE DOMAIN watched AS integer CHECK (who_runs(VALUE) IS NOT NULL);
CREATE TABLE moody (id watched PRIMARY KEY, feeling mood);
CREATE INDEX ON moody (id) WHERE who_runs(1) = 'checked';
INSERT INTO moody VALUES (1, 'calm');
SELECT tenure.unbind('people');
SELECT lives_ok($$SELECT tenure.bind_users('moody', 'id', full_name => 'feeling'); INSERT INTO moody VALUES (2, 'calm');
                  UPDATE moody SET id = 3 WHERE id = 2; DELETE FROM moody WHERE id = 1$$,
    'a cast, a domain and an index of the owner''s run with the owner''s rights');
SELECT is((SELECT full_name FROM tenure.users WHERE external_key = '3'), 'checked', 'and did run');
SELECT throws_ok('SET tenure.mirroring = on', '42501', NULL, 'nobody else can claim to be mirroring');

CALL become();
SELECT tenure.unbind('moody'), tenure.bind_users('people', 'id', email => 'mail');
REVOKE ALL ON people FROM t_jwt;
GRANT SELECT, UPDATE (called) ON people TO t_jwt;
GRANT UPDATE (mail) ON people TO t_login;
ALTER TABLE orgs DISABLE TRIGGER tenure_mirror_delete;
SELECT results_eq($$SELECT object, problem FROM tenure.doctor() WHERE object LIKE 'table %'$$, $$VALUES
    ('table public.orgs', 'is bound, but its changes are not all mirrored: a trigger is missing or disabled'),
    ('table public.people', 'role t_login can write column mail, and so accept the invitations to any address')$$, 'doctor');
DELETE FROM high;
DELETE FROM orgs;
SELECT tenure.bind_scopes('orgs', 'customer', 'id');
SELECT is(tree(), '', 'binding again repairs what was missed');

SELECT * FROM finish();
ROLLBACK;
