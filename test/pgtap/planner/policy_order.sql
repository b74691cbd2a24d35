-- A check keeps its index beside other policies, and nothing else moves ahead with it.
BEGIN;
\ir docs.psql
SELECT no_plan();

CREATE POLICY first_shelf ON docs AS RESTRICTIVE USING (shelf::text = '1');
CREATE POLICY sound ON docs AS RESTRICTIVE USING (abs(id) > 0);
CALL become('carol');
SELECT matches(plan_of(q), 'Index Cond: \(scope_id = ANY', 'beside restrictive policies: ' || q)
FROM unnest(ARRAY['SELECT count(*) FROM docs', 'UPDATE docs SET number = 0', 'DELETE FROM docs WHERE number > 0']) q;
SELECT is((SELECT count(*) FROM docs), 250::bigint, 'which still hold');

CALL become();
CREATE FUNCTION spy(scope uuid, shelf integer) RETURNS boolean LANGUAGE plpgsql COST 0.0001 AS $$
BEGIN
    ASSERT shelf = 1 AND tenure.has_permission('DOC.READ', scope);
    RETURN true;
END $$;
CALL become('carol');
SET LOCAL enable_indexscan = off;
SET LOCAL enable_bitmapscan = off;
SELECT is((SELECT count(*) FROM docs WHERE spy(scope_id, shelf)), 250::bigint, 'the query''s own condition comes after all of them');
RESET enable_indexscan;
RESET enable_bitmapscan;

CALL become();
CREATE POLICY pinned ON docs USING (id = 1);
CALL become('carol');
SELECT matches(plan_of('SELECT * FROM docs'), 'BitmapOr', 'also with a second permissive policy');
SELECT is((SELECT count(*) FROM docs WHERE id <> 1), (SELECT count(*) FROM docs WHERE id <> 1 AND tenure.has_permission('DOC.READ', scope_id)));

CALL become();
DROP POLICY pinned ON docs;
CREATE INDEX by_number ON docs (number);
ALTER POLICY read ON docs USING (tenure.has_permission_on_key('DOC.READ', 'resource', number) AND key ~ '\d');
CALL become('carol');
SELECT matches(plan_of('SELECT * FROM docs'), 'Index Cond: \(number = ANY', 'and for a key');
SELECT is((SELECT count(*) FROM docs), 250::bigint);

CALL become();
CREATE TABLE parts (LIKE docs) PARTITION BY LIST (shelf);
CREATE TABLE parts_all PARTITION OF parts DEFAULT;
INSERT INTO parts TABLE docs;
SELECT tenure.protect('parts', 'scope_id', 'DOC.READ');
CREATE POLICY first_shelf ON parts AS RESTRICTIVE USING (shelf::text = '1');
GRANT SELECT ON parts TO PUBLIC;
ANALYZE parts;
CALL become('carol');
SELECT matches(plan_of('SELECT * FROM parts'), 'Index Cond: \(scope_id = ANY', 'and on partitions');
SELECT is((SELECT count(*) FROM parts), 250::bigint);

-- An error about an unregistered permission would quote the row that the restrictive policy hides.
CALL become();
CREATE TABLE notes (scope_id uuid, needs tenure.permission, is_secret boolean);
INSERT INTO notes VALUES (sid('acme/web'), 'TOP.SECRET', true), (sid('acme/web'), 'DOC.READ', false);
ALTER TABLE notes ENABLE ROW LEVEL SECURITY;
GRANT SELECT ON notes TO PUBLIC;
CREATE FUNCTION slowly(value boolean) RETURNS boolean LANGUAGE plpgsql COST 100000 AS 'BEGIN RETURN value; END';
CREATE POLICY open ON notes AS RESTRICTIVE USING (NOT slowly(is_secret));
CREATE POLICY read ON notes USING (tenure.has_permission(needs, scope_id));
CALL become('carol');
SELECT is((SELECT count(*) FROM notes), 1::bigint, 'a check whose permission comes from the row keeps its place');

SELECT is_empty($$SELECT proname FROM pg_proc WHERE proleakproof AND prosupport::text ~ 'tenure'$$, 'no check is labelled leakproof');

SELECT * FROM finish();
ROLLBACK;
