BEGIN;
\ir ../fixture.psql
SELECT no_plan();

SELECT tenure.set_external_key('acme/web', 7), tenure.set_external_key('globex/lab', 8);
CREATE SCHEMA logs AUTHORIZATION t_none;
GRANT USAGE ON SCHEMA logs TO t_jwt;
SET ROLE t_none;
ALTER DEFAULT PRIVILEGES GRANT SELECT, INSERT ON TABLES TO t_jwt;
CREATE TABLE logs.all (year integer, "Key" integer) PARTITION BY LIST (year);
CREATE TABLE logs.y1 PARTITION OF logs.all FOR VALUES IN (1) PARTITION BY HASH ("Key");
CREATE TABLE logs.y1a PARTITION OF logs.y1 FOR VALUES WITH (MODULUS 1, REMAINDER 0);
CREATE TABLE logs.parent (scope_id uuid);
CREATE TABLE logs.child () INHERITS (logs.parent);
RESET ROLE;
SELECT tenure.protect('logs.all', 'Key', 'PROJECT.LIST', 'PROJECT.UPDATE', 'project');
SELECT tenure.protect('logs.parent', 'scope_id', 'PROJECT.LIST');

-- Their owner has no access to the extension.
SET ROLE t_none;
CREATE TABLE logs.y2 PARTITION OF logs.all FOR VALUES IN (2);
CREATE TABLE logs.y3 ("Key" integer, year integer) PARTITION BY HASH ("Key");
CREATE TABLE logs.y3a PARTITION OF logs.y3 FOR VALUES WITH (MODULUS 1, REMAINDER 0);
ALTER TABLE logs.all ATTACH PARTITION logs.y3 FOR VALUES IN (3);
CREATE TABLE logs.adopted (scope_id uuid);
CREATE INDEX ON logs.adopted (scope_id);
ALTER TABLE logs.adopted INHERIT logs.parent;
RESET ROLE;
INSERT INTO logs.all SELECT y, k FROM generate_series(1, 3) y, generate_series(7, 8) k;
INSERT INTO logs.child VALUES (sid('acme/web')), (sid('globex/lab'));
INSERT INTO logs.adopted TABLE logs.child;
SELECT is_empty($$SELECT * FROM tenure.doctor() WHERE object LIKE 'logs.%'$$, 'doctor finds nothing');

CALL become('bob', 'jwt');
SELECT set_eq(format('SELECT "Key" FROM logs.%I', t), ARRAY[7], t || ' is filtered when read directly')
FROM unnest('{all,y1,y1a,y2,y3,y3a}'::text[]) t;
SELECT set_eq(format('SELECT scope_id FROM logs.%I', t), ARRAY[sid('acme/web')], t || ' is filtered')
FROM unnest('{parent,child,adopted}'::text[]) t;
SELECT lives_ok('INSERT INTO logs.y2 VALUES (2, 7)', 'a later partition takes the write permission');
SELECT throws_ok('INSERT INTO logs.y2 VALUES (2, 8)', '42501', NULL, 'and needs it');
SELECT throws_ok($$INSERT INTO logs.adopted VALUES (sid('acme/web'))$$, '42501', NULL, 'or its absence');

CALL become();
CREATE FOREIGN DATA WRAPPER nowhere;
CREATE SERVER nowhere FOREIGN DATA WRAPPER nowhere;
SELECT throws_ok('CREATE FOREIGN TABLE logs.far PARTITION OF logs.all FOR VALUES IN (4) SERVER nowhere', '55000');
SELECT throws_ok($$SELECT tenure.unprotect('logs.y2')$$, '55000', NULL, 'a partition cannot be opened by itself');
SELECT tenure.unprotect('logs.all'), tenure.unprotect('logs.parent');
SELECT is_empty($$SELECT FROM pg_class WHERE relnamespace = 'logs'::regnamespace AND (relrowsecurity OR relforcerowsecurity)$$,
    'unprotect reaches every partition');

SELECT * FROM finish();
ROLLBACK;
