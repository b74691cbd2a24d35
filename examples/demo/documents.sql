\echo '== 2. A million documents in a thousand projects, behind one policy'
\echo
\o /dev/null
SELECT tenure.create_customer('Tenant ' || n) FROM generate_series(1, 100) n;
SELECT tenure.create_project('tenant-' || n % 100 + 1, 'Project ' || n) FROM generate_series(1, 997) n;
\o

CREATE TABLE docs (id bigint, scope_id uuid NOT NULL, title text NOT NULL);
INSERT INTO docs
SELECT n, ids[n % cardinality(ids) + 1], 'Document ' || n
FROM generate_series(1, 1000000) n, (SELECT array_agg(id) AS ids FROM tenure.projects) projects;
ALTER TABLE docs ADD PRIMARY KEY (id);
CREATE INDEX docs_by_scope ON docs (scope_id);
VACUUM ANALYZE;

CREATE ROLE webapp;
GRANT SELECT ON docs TO webapp;
SELECT tenure.grant_access('webapp', 'application') \g /dev/null

SELECT count(*) AS all_documents FROM docs;

\set ECHO queries
ALTER TABLE docs ENABLE ROW LEVEL SECURITY;
CREATE POLICY read ON docs FOR SELECT USING (tenure.has_permission('DOC.READ', scope_id));
SET ROLE webapp;
\set ECHO none
\echo
\echo 'The same query, SELECT count(*) FROM docs, after tenure.act_as for each user:'
\echo
CREATE FUNCTION pg_temp.documents_of(username text) RETURNS bigint LANGUAGE sql AS $$
    SELECT tenure.act_as(username);
    SELECT count(*) FROM docs;
$$;
SELECT coalesce(name, '(nobody)') AS acting_user, pg_temp.documents_of(name) AS documents
FROM unnest('{alice,bob,carol,dave,NULL}'::text[]) name;

\echo 'The policy becomes an index condition. For alice:'
\echo
BEGIN;
SELECT tenure.act_as('alice') \g /dev/null
EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF) SELECT count(*) FROM docs;
COMMIT;
RESET ROLE;
