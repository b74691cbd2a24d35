BEGIN;
\ir docs.psql
SELECT no_plan();

-- The least and the greatest id that a scope can have, and a scope whose rows fill several leaves.
SELECT count(tenure.create_resource('acme/web', 'edge ' || id, id => id::uuid))
FROM unnest('{00000000-0000-0000-0000-000000000001,ffffffff-ffff-ffff-ffff-ffffffffffff}'::text[]) id;
INSERT INTO docs (id, scope_id, shelf)
SELECT 100000 + row_number() OVER (), scope_id, i % 3
FROM (VALUES ('00000000-0000-0000-0000-000000000001', 3), ('ffffffff-ffff-ffff-ffff-ffffffffffff', 4),
             (NULL, 5), (sid('acme/web/r2'), 9000)) v (scope_id, n), generate_series(1, n) i;
ALTER TABLE docs DROP COLUMN key, ADD COLUMN late text DEFAULT 'late';
DELETE FROM docs WHERE id % 7 = 0;
UPDATE docs SET shelf = 5 WHERE id % 11 = 0;

CREATE FUNCTION prefer(access text) RETURNS bigint LANGUAGE sql RETURN (
    SELECT count(set_config('enable_' || kind, (access = ANY (serves))::text, true))
    FROM (VALUES ('seqscan', '{Table}'::text[]), ('bitmapscan', '{Page Order}'), ('indexonlyscan', '{Index Only}'),
                 ('indexscan', '{Index Only,Index Order}')) v (kind, serves));

CREATE FUNCTION rows_of(query text, access text) RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
    found record;
    rows text[] := '{}';
BEGIN
    PERFORM prefer(access);
    FOR found IN EXECUTE query LOOP
        rows := rows || found::text;
    END LOOP;
    RETURN CASE WHEN query ~ 'ORDER BY' THEN rows ELSE ARRAY(SELECT unnest(rows) ORDER BY 1) END;
END $$;

-- The query takes a scope index scan, or does not, and gives what a scan of the table gives.
CREATE FUNCTION agrees(query text, access text, is_ours boolean DEFAULT true) RETURNS SETOF text
LANGUAGE plpgsql AS $$
DECLARE
    expected text[] := rows_of(query, 'Table');
BEGIN
    ASSERT plan_of(query) !~ 'Scope Index' AND cardinality(expected) > 0, plan_of(query);
    RETURN NEXT ok(rows_of(query, access) = expected, access || ' is right for ' || query);
    RETURN NEXT is(plan_of(query) ~ ('Scope Index Scan.*Access: ' || access), is_ours, 'and is planned as expected');
END $$;
SET LOCAL jit = off;

CALL become('carol');
SELECT agrees(query, access)
FROM unnest('{Index Only,Index Order,Page Order}'::text[]) access, unnest(ARRAY[
    'SELECT count(*) FROM docs',
    'SELECT scope_id FROM docs ORDER BY scope_id',
    'SELECT scope_id, count(*) FROM docs GROUP BY 1',
    $$SELECT left(scope_id::text, 9) FROM docs WHERE scope_id::text !~ '^0000'$$]) query;
SELECT agrees(query, access)
FROM unnest('{Index Order,Page Order}'::text[]) access, unnest(ARRAY[
    'TABLE docs',
    'SELECT d FROM docs d',
    'SELECT late, id FROM docs WHERE shelf = 1',
    'SELECT ctid, tableoid FROM docs']) query;
SELECT agrees(query, 'Index Order', false)
FROM unnest(ARRAY['SELECT xmin, id FROM docs', 'SELECT id FROM docs FOR SHARE',
                  'SELECT scope_id FROM docs ORDER BY scope_id DESC']) query;
SELECT doesnt_match(plan_of(query), 'Scope Index', 'rows that change are left to the server: ' || query)
FROM unnest(ARRAY['UPDATE docs SET shelf = 0', 'DELETE FROM docs']) query;

SET LOCAL work_mem = '64kB';
SELECT agrees('TABLE docs', 'Page Order');
SELECT cmp_ok(count(*), '>', 0::bigint, '8,000 rows and the room to sort them are more than one batch of 64 kB')
FROM (SELECT (ctid::text::point)[0] - lag((ctid::text::point)[0]) OVER () FROM docs) p (step) WHERE step < 0;
RESET work_mem;
SELECT is(count(*), 0::bigint, 'one batch is in the order of the pages')
FROM (SELECT (ctid::text::point)[0] - lag((ctid::text::point)[0]) OVER () FROM docs) p (step) WHERE step < 0;

SET LOCAL tenure.enable_scope_scan = off;
SELECT agrees('SELECT count(*) FROM docs', 'Index Only', false);
SELECT matches(plan_of('SELECT count(*) FROM docs'), 'Index Only Scan using by_scope', 'the setting leaves the index in use');
RESET tenure.enable_scope_scan;

CALL become('sam');
SELECT agrees('SELECT scope_id FROM docs', access) FROM unnest('{Index Only,Index Order,Page Order}'::text[]) access;

CALL become();
CREATE FUNCTION spy(scope uuid) RETURNS boolean LANGUAGE plpgsql COST 0.0001 AS $$
BEGIN
    ASSERT tenure.has_permission('DOC.READ', scope);
    RETURN true;
END $$;
CALL become('hank');
SELECT agrees('SELECT id FROM docs WHERE spy(scope_id)', access) FROM unnest('{Index Order,Page Order}'::text[]) access;

-- Started again for each user, and left unfinished for some.
CALL become();
SELECT agrees(format($$SELECT u, (SELECT count(*) FROM (SELECT FROM docs WHERE tenure.has_permission(u, 'DOC.READ', scope_id) LIMIT %s) d)
                       FROM unnest(ARRAY[uid('carol'), NULL, uid('nora'), uid('hank'), uid('carol')]) u$$, most), access)
FROM unnest('{Index Only,Index Order,Page Order}'::text[]) access, unnest('{5000,ALL}'::text[]) most;

CALL become('hank');
SELECT prefer('Index Order');
DECLARE both_ways SCROLL CURSOR FOR SELECT id FROM docs;
MOVE LAST IN both_ways;
CREATE FUNCTION pg_temp.next_of(cursor refcursor, is_backward boolean) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    id bigint;
BEGIN
    IF is_backward THEN FETCH PRIOR FROM cursor INTO id; ELSE FETCH cursor INTO id; END IF;
    RETURN id;
END $$;
SELECT is(pg_temp.next_of('both_ways', true), (SELECT ids[cardinality(ids) - 1] FROM (SELECT array_agg(id) FROM docs) a (ids)),
          'a scrolling cursor can go back');
CLOSE both_ways;
DECLARE editing CURSOR FOR SELECT id FROM docs;
SELECT pg_temp.next_of('editing', false) AS current_id \gset
UPDATE docs SET late = 'edited' WHERE CURRENT OF editing;
CLOSE editing;
SELECT results_eq($$SELECT id FROM docs WHERE late = 'edited'$$, ARRAY[:current_id::bigint], 'CURRENT OF finds the row');

-- An update that stays on its page gets no index entry: the scan must follow the chain.
CALL become();
CREATE TABLE chains WITH (fillfactor = 20) AS SELECT id, scope_id, 0 AS version FROM docs WHERE id % 10 = 0;
CREATE INDEX ON chains (scope_id);
UPDATE chains SET version = version + 1;
UPDATE chains SET version = version + 1 WHERE id % 20 = 0;
SELECT is(pg_stat_get_xact_tuples_hot_updated('chains'::regclass), (SELECT sum(version) FROM chains),
          'the updates stayed on their pages');
SELECT agrees(format($$SELECT ctid, * FROM chains WHERE tenure.has_permission(%L::uuid, 'DOC.READ', scope_id)$$,
                     uid('carol')), access)
FROM unnest('{Index Order,Page Order}'::text[]) access;

-- Other kinds of index.
CREATE FUNCTION pg_temp.agrees_through(definition text, query text, access text, is_ours boolean) RETURNS SETOF text
LANGUAGE plpgsql AS $$
BEGIN
    CALL become();
    DROP INDEX by_scope;
    EXECUTE 'CREATE INDEX by_scope ON docs ' || definition;
    CALL become('carol');
    RETURN QUERY SELECT agrees(query, access, is_ours);
END $$;
CALL become();
CREATE TABLE copy AS TABLE docs;
TRUNCATE docs;
CALL become('carol');
SELECT agrees('SELECT count(*) FROM docs', 'Index Only');
CALL become();
INSERT INTO docs TABLE copy;
SELECT pg_temp.agrees_through(definition, query, access, is_ours)
FROM (VALUES
    ('(scope_id) WITH (deduplicate_items = off)', 'SELECT scope_id FROM docs', 'Index Only', true),
    ('(scope_id, number, id DESC)', 'TABLE docs ORDER BY scope_id, number, id DESC', 'Index Order', true),
    ('(scope_id) INCLUDE (number)', 'SELECT scope_id FROM docs', 'Index Only', true),
    ('(scope_id) INCLUDE (number)', 'SELECT number FROM docs', 'Index Only', false),
    ('(scope_id, shelf)', 'SELECT id FROM docs WHERE shelf = 1', 'Index Order', false),
    ('(scope_id) WHERE shelf = 1', 'SELECT id FROM docs WHERE shelf = 1', 'Page Order', true),
    ('(scope_id DESC NULLS LAST)', 'SELECT scope_id FROM docs', 'Index Only', false),
    ('(scope_id NULLS FIRST)', 'SELECT scope_id FROM docs', 'Index Only', false)
) v (definition, query, access, is_ours);

SELECT * FROM finish();
ROLLBACK;
