BEGIN;
\ir docs.psql
SELECT no_plan();

CALL become('carol');
SELECT ok(rows_expected('SELECT * FROM docs') BETWEEN 250 AND 1000, 'a member''s 500 rows are foreseen');
CALL become();
SELECT tenure.create_role('Reader', 'resource', '{DOC.READ}');
SELECT tenure.add_user('acme/web/r1', 'nora', 'Reader');
CALL become('nora');
SELECT matches(plan_of('SELECT * FROM docs ORDER BY id DESC LIMIT 20'), 'permitted_ids',
               'the latest rows of a reader of one resource are not sought among everybody''s');
CALL become('gina');
SELECT doesnt_match(plan_of('SELECT * FROM docs ORDER BY id DESC LIMIT 20'), 'permitted_ids', 'a large owner''s are');
SELECT ok(rows_expected('SELECT * FROM docs') BETWEEN 35000 AND 42000, 'and so are their 40,500 in all');
CALL become('sam');
SELECT matches(plan_of('SELECT * FROM docs'), '^Seq Scan', 'staff scan the table');
SELECT is((SELECT count(*) FROM docs), 41500::bigint, 'and see no row of an unknown scope');

SET LOCAL parallel_setup_cost = 0;
SET LOCAL min_parallel_table_scan_size = 0;
SELECT matches(plan_of('SELECT sum(shelf) FROM docs'), 'Parallel Seq Scan on docs  \(cost=0\.00', 'workers cost staff nothing more');
CALL become();
SELECT tenure.add_user('globex/p' || i, 'dave') FROM generate_series(1, 40) i;
CALL become('dave');
SET LOCAL enable_bitmapscan = off;
SET LOCAL enable_indexscan = off;
SELECT matches(plan_of('SELECT sum(shelf) FROM docs'), 'Parallel Seq Scan on docs  \(cost=[1-9]',
               'for someone who sees half, each is charged for filling its cache');
RESET parallel_setup_cost;
RESET min_parallel_table_scan_size;
RESET enable_bitmapscan;
RESET enable_indexscan;

CREATE TEMP TABLE before AS SELECT misses FROM tenure.cache_stats();
CALL become('alice');
SELECT lives_ok('EXPLAIN SELECT * FROM docs WHERE id = 7');
SELECT ok((SELECT now.misses - before.misses < 10 FROM tenure.cache_stats() now, before),
          'planning a lookup by key walks no scopes');

PREPARE listing AS SELECT count(*), sum(id) FROM docs;
CREATE FUNCTION pg_temp.listed() RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    count bigint;
BEGIN
    EXECUTE 'EXECUTE listing' INTO count;
    RETURN count;
END $$;
SELECT tenure.act_as('carol');
SELECT is(pg_temp.listed(), 500::bigint);
SELECT tenure.act_as('alice');
SELECT is(pg_temp.listed(), 1000::bigint, 'a kept plan serves the next user');
SELECT tenure.act_as('sam');
SELECT matches(plan_of('EXECUTE listing'), 'Seq Scan', 'it is made anew for staff');
SELECT tenure.act_as('carol');
SELECT matches(plan_of('EXECUTE listing'), 'permitted_ids', 'and again for a member');
SELECT set_config('tenure.acting_user', uid('sam')::text, true);
SELECT matches(plan_of('EXECUTE listing'), 'permitted_ids', 'a member''s plan');
SELECT is(pg_temp.listed(), 41500::bigint, 'is still right for staff');

CALL become('carol', 'login');
SELECT is(rows_expected($$SELECT * FROM docs WHERE tenure.has_permission('gina', 'DOC.READ', scope_id)$$),
          rows_expected($$SELECT * FROM docs WHERE tenure.has_permission('nora', 'DOC.READ', scope_id)$$),
          'an estimate tells a member nothing of other users');

SELECT * FROM finish();
ROLLBACK;
