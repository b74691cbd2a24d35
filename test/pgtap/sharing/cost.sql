-- What a cold connection reads, and what a warm one looks up, with 10,000 public projects.
BEGIN;
\ir docs.psql
SELECT no_plan();

INSERT INTO tenure_private.scopes (id, parent_id, scope_type, name, slug)
SELECT md5('p' || n)::uuid, (SELECT sid('globex')), 'project', 'p' || n, 'p' || n FROM generate_series(1, 10000) n;
INSERT INTO tenure_private.grants (id, holder_id, scope_id, role_id, project_id, is_account, scope_type, audience)
SELECT gen_random_uuid(), (tenure_private.public_holder(p, 'anyone')).id, p, (SELECT rid('Reader')::uuid), p, false, 'project', 'anyone'
FROM generate_series(1, 10000) n, CAST(md5('p' || n) AS uuid) p;
INSERT INTO docs SELECT md5('p' || n)::uuid, 'p' || n FROM generate_series(1, 10000) n;
ALTER TABLE docs ADD id serial PRIMARY KEY;
ANALYZE docs, tenure_private.scopes;

CREATE FUNCTION effort() RETURNS bigint LANGUAGE sql
RETURN (SELECT s.hits + s.misses FROM cache_stats() s) + pg_stat_get_xact_tuples_fetched('tenure_private.grants_to_public'::regclass);

CREATE FUNCTION cost_of(who text, query text, expected text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    before bigint := effort();
BEGIN
    ASSERT answer(who, query) = expected, query;
    RETURN effort() - before;
END $$;

SELECT cmp_ok(cost_of('@jwt', 'SELECT count(*) FROM (SELECT * FROM docs ORDER BY id LIMIT 20) page', '20'), '<', 5000::bigint,
              'an anonymous reader''s first page');
SELECT cmp_ok(cost_of('carol@jwt', 'SELECT title FROM docs WHERE id = 5005', 'p5000'), '<', 100::bigint, 'a member''s lookup by key');
SELECT cmp_ok(cost_of('carol@jwt', $$SELECT name FROM projects WHERE id = md5('p7')::uuid$$, 'p7'), '<', 200::bigint, 'also of a project');
SELECT cmp_ok(cost_of('carol@jwt', $$SELECT count(*) FROM permitted_scopes('carol', 'RESOURCE.CREATE')$$, '3'), '<', 200::bigint,
              'a list for a permission that cannot be public');

-- Planning reads a sample of the public grants, which lacks this last one.
INSERT INTO tenure_private.grants (id, holder_id, scope_id, role_id, project_id, is_account, scope_type, audience)
SELECT gen_random_uuid(), (tenure_private.public_holder(p, 'anyone')).id, p, create_role('Editor', 'project', '{DOC.EDIT}'), p,
       false, 'project', 'anyone'
FROM (SELECT scope_id FROM docs WHERE title ~ '^p[0-9]' ORDER BY 1 DESC LIMIT 1) last (p);
CREATE TABLE drafts AS SELECT scope_id, n FROM docs, generate_series(1, 5) n;
CREATE INDEX ON drafts (scope_id);
ANALYZE drafts;
CREATE FUNCTION plan_of(query text) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    RETURN plan -> 0 -> 'Plan';
END $$;
\set editable 'SELECT * FROM drafts WHERE has_permission(''nora'', ''DOC.EDIT'', scope_id)'
SELECT cmp_ok((plan_of(:'editable') ->> 'Plan Rows')::integer, '<', 50, 'public grants of other permissions do not swell the estimate');
SELECT is(answer('system', format('SELECT count(*) FROM (%s) e', :'editable')), '5', 'and the answer does not rest on the sample');
SET LOCAL parallel_setup_cost = 0;
SET LOCAL min_parallel_table_scan_size = 0;
SET LOCAL enable_indexscan = off;
SET LOCAL enable_bitmapscan = off;
SELECT is(plan_of(:'editable') ->> 'Node Type', 'Seq Scan', 'a few rows are not worth workers, whose caches are cold');
RESET enable_indexscan;
RESET enable_bitmapscan;

SELECT cmp_ok(cost_of('@jwt', 'SELECT count(*) FROM docs', '10000'), '>', 10000::bigint, 'whereas all of them do cost');

SELECT * FROM finish();
ROLLBACK;
