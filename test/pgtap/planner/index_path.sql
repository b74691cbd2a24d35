BEGIN;
\ir docs.psql
SELECT no_plan();

CALL become('carol');
SELECT matches(plan_of('SELECT * FROM docs'), 'Index Cond: \(scope_id = ANY \(tenure_private.permitted_ids');
SELECT is((SELECT count(*) FROM docs), 500::bigint);
SELECT doesnt_match(plan_of(q), 'permitted_ids', 'no list is built for: ' || q)
FROM unnest(ARRAY['SELECT * FROM docs WHERE id = 7',
                  format('SELECT * FROM docs WHERE scope_id = %L', sid('acme/web/r1')),
                  format('SELECT * FROM docs WHERE scope_id IN (%L, %L)', sid('acme/web/r1'), sid('acme/data/r1'))]) q;
SELECT is((SELECT count(*) FROM docs WHERE scope_id IN ('acme/web/r1'::tenure.scope_ref, 'acme/data/r1'::tenure.scope_ref)),
          100::bigint, 'the policy then filters');
SELECT is((SELECT count(*) FROM regexp_matches(
              plan_of($$SELECT * FROM docs WHERE tenure.has_permission('RESOURCE.LIST', scope_id)$$), 'permitted_ids', 'g')),
          1::bigint, 'of two checks on one column the index takes one');

CALL become();
CREATE INDEX by_number ON docs (number);
CREATE INDEX by_key ON docs (key);
CREATE FUNCTION ids_where(condition text, through_index boolean) RETURNS bigint[] LANGUAGE plpgsql AS $$
DECLARE
    query text := 'SELECT array_agg(id) FROM docs WHERE ' || condition
                  || CASE WHEN through_index THEN '' ELSE ' IS TRUE' END;
    ids bigint[];
BEGIN
    PERFORM set_config('enable_seqscan', (NOT through_index)::text, true);
    ASSERT (plan_of(query) ~ 'Index Cond: .* = ANY \(tenure_private\.') = through_index, plan_of(query);
    EXECUTE query INTO ids;
    -- Sorted here: a sort in the query could have it prefer the primary key.
    RETURN ARRAY(SELECT unnest(ids) ORDER BY 1);
END $$;

SELECT ok(ids_where(condition, true) = ids_where(condition, false) AND cardinality(ids_where(condition, true)) = expected,
          'index and filter agree on ' || condition)
FROM (VALUES
    ($$tenure.has_permission('carol', 'DOC.READ', scope_id)$$, 500),
    ($$tenure.has_permission((SELECT uid('alice')), 'DOC.READ', scope_id)$$, 1000),
    ($$tenure.has_permission('sam', 'DOC.READ', scope_id)$$, 41500),
    ($$tenure.has_permission('DOC.READ', scope_id)$$, 41500),
    ($$tenure.has_permission('nora', 'DOC.READ', scope_id)$$, 0),
    ($$tenure.has_permission(NULL, 'DOC.READ', scope_id)$$, 0),
    ($$tenure.has_permission_via('carol', 'DOC.READ', scope_id, '{project}')$$, 500),
    ($$tenure.has_permission_via('alice', 'DOC.READ', scope_id, '{*,project}')$$, 0),
    ($$tenure.has_permission_via('carol', 'DOC.READ', scope_id, '{nonexistent,project}')$$, 500),
    ($$tenure.has_permission_via('sam', 'DOC.READ', scope_id, '{offering}')$$, 0),
    ($$tenure.has_permission_on_key('carol', 'DOC.READ', 'resource', number)$$, 500),
    ($$tenure.has_permission_on_key('carol', 'DOC.READ', 'resource', key)$$, 500),
    ($$tenure.has_permission_on_key('DOC.READ', 'resource', number)$$, 41500),
    ($$tenure.has_permission_on_key('DOC.READ', 'project', key)$$, 0)
) v (condition, expected);
SELECT throws_ok(format($$SELECT ids_where(%L, %L)$$, $$tenure.has_permission_via('carol', 'DOC.READ', scope_id, '{projcet}')$$, through_index),
                 '22023', NULL, 'paths that all name nothing fail under either plan')
FROM unnest('{t,f}'::boolean[]) through_index;
SET LOCAL enable_seqscan = off;

SELECT matches(plan_of($$SELECT * FROM unnest(ARRAY[uid('carol'), uid('alice')]) u, docs
                         WHERE tenure.has_permission(u, 'DOC.READ', scope_id)$$), 'permitted_ids', 'the user may come from a join');
SELECT is((SELECT count(*) FROM unnest(ARRAY[uid('carol'), uid('alice')]) u, docs
           WHERE tenure.has_permission(u, 'DOC.READ', scope_id)), 1500::bigint);
SELECT doesnt_match(plan_of($$SELECT * FROM docs WHERE tenure.has_permission(scope_id, 'DOC.READ', scope_id)$$),
                    'permitted_ids', 'but not from the row');
SELECT throws_ok($$SELECT * FROM docs WHERE tenure.has_permission('DOC.RAED', scope_id)$$, '42704');

SET LOCAL enable_hashjoin = off;
SET LOCAL enable_mergejoin = off;
CALL become('carol');
SELECT doesnt_match(plan_of('SELECT * FROM docs a JOIN docs b USING (scope_id) WHERE a.id = 7'),
                    'Index Cond: [^\n]*(a\.scope_id[^\n]*permitted_ids|permitted_ids[^\n]*a\.scope_id)',
                    'a join that fixes the scope does not go through the list for each row');
SELECT is((SELECT count(*) FROM docs a JOIN docs b USING (scope_id)), 50000::bigint);

CALL become();
DROP INDEX by_scope;
CREATE INDEX by_shelf ON docs (shelf, scope_id);
SET LOCAL enable_sort = off;
CALL become('carol');
SELECT doesnt_match(plan_of('SELECT shelf FROM docs ORDER BY shelf'), 'permitted_ids', 'a later index column is left alone');
SELECT is(ARRAY(SELECT shelf FROM docs ORDER BY shelf), array_fill(0, '{250}') || array_fill(1, '{250}'),
          'so rows come in order');

SELECT * FROM finish();
ROLLBACK;
