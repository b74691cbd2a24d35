BEGIN;
\ir ../fixture.psql
SELECT no_plan();

SELECT tenure.define_permission('DOC.READ'), tenure.define_permission('DOC.WRITE');
SELECT tenure.add_permission('PROJECT.MEMBER', 'DOC.READ');
CREATE SCHEMA "my app" AUTHORIZATION t_app;
SET ROLE t_app;
GRANT USAGE ON SCHEMA "my app" TO t_jwt;
CREATE TABLE "my app"."Odd ""docs""; %s" (id integer, "Scope Id" uuid, at date);
CREATE TEMP VIEW docs WITH (security_invoker) AS SELECT id, "Scope Id" AS scope FROM "my app"."Odd ""docs""; %s";
GRANT ALL ON docs, "my app"."Odd ""docs""; %s" TO t_jwt;
INSERT INTO docs VALUES (1, sid('acme/web')), (2, sid('acme/data')), (3, sid('globex/lab')), (4, NULL);
CREATE INDEX ON "my app"."Odd ""docs""; %s" (id, "Scope Id");
CREATE INDEX ON "my app"."Odd ""docs""; %s" ("Scope Id") WHERE id > 0;
CREATE INDEX ON "my app"."Odd ""docs""; %s" USING hash ("Scope Id");
SELECT '"my app"."Odd ""docs""; %s"'::regclass::oid AS tbl \gset

SELECT throws_ok(format('SELECT tenure.protect(%s, %s)', :tbl, args), code, NULL, 'refuses ' || args) FROM (VALUES
    ($$'nope', 'DOC.READ'$$, '42704'), ($$'ctid', 'DOC.READ'$$, '42704'), ($$'at', 'DOC.READ'$$, '22023'),
    ($$NULL, 'DOC.READ'$$, '22023'), ($$'Scope Id', NULL$$, '22023'), ($$'Scope Id', 'DOC.RAED'$$, '42704'),
    ($$'Scope Id', 'DOC.READ', 'DOC.WRIT'$$, '42704'), ($$'Scope Id', 'DOC.READ', NULL, 'project'$$, '22023'),
    ($$'id', 'DOC.READ'$$, '22023'), ($$'id', 'DOC.READ', NULL, 'nope'$$, '42704')) bad (args, code);
SELECT throws_ok($$SELECT tenure.protect('docs', 'scope', 'DOC.READ')$$, '22023', NULL, 'refuses a view');
SELECT throws_ok($$SELECT tenure.protect(NULL, 'x', 'DOC.READ')$$, '22023');
SELECT throws_ok($$SELECT tenure.protect(4000000000::oid, 'x', 'DOC.READ')$$, '42704');

SELECT tenure.protect(:tbl, 'Scope Id', 'DOC.READ');
SELECT is_empty('TABLE docs', 'the policies bind the table''s owner');
CALL become('bob', 'jwt');
SELECT results_eq('SELECT id FROM docs', ARRAY[1], 'a member reads their rows');
SELECT throws_ok($$INSERT INTO docs VALUES (5, sid('acme/web'))$$, '42501', NULL, 'without write, nobody inserts');
SELECT is_empty('UPDATE docs SET id = 9 RETURNING id', 'updates');
SELECT is_empty('DELETE FROM docs RETURNING id', 'or deletes');
CALL become('sam', 'jwt');
SELECT throws_ok(format('SELECT tenure.unprotect(%s)', :tbl), '42501', NULL, 'only the owner unprotects');
CALL become(NULL, 'admin');
SELECT throws_ok(format($$SELECT tenure.protect(%s, 'Scope Id', 'DOC.READ')$$, :tbl), '42501', NULL, 'or protects');

CALL become(NULL, 'application');
SELECT tenure.protect(:tbl, 'Scope Id', 'DOC.READ', 'DOC.WRITE');
SELECT bag_eq(format('SELECT polcmd::text FROM pg_policy WHERE polrelid = %s', :tbl), '{r,a,w,d}'::text[],
    'repeating it leaves one policy a command');
SELECT is((SELECT count(*) FROM pg_index WHERE indrelid = :tbl), 4::bigint, 'and one index beside three that cannot serve');
CALL become('bob', 'jwt');
SELECT lives_ok($$INSERT INTO docs VALUES (5, sid('acme/web'))$$, 'a writer inserts');
SELECT throws_ok($$INSERT INTO docs VALUES (6, sid('acme/data'))$$, '42501', NULL, 'only in their scopes');
SELECT throws_ok($$UPDATE docs SET scope = sid('acme/data')$$, '42501', NULL, 'and moves no row out of them');
SELECT results_eq('DELETE FROM docs WHERE id > 1 RETURNING id', ARRAY[5], 'and deletes only there');
CALL become('carol', 'jwt');
SELECT is_empty('UPDATE docs SET id = 9 RETURNING id', 'a reader does not write');

CALL become();
SELECT throws_ok($$SELECT tenure.protect('tenure_private.scopes', 'id', 'DOC.READ')$$, '22023');
CREATE POLICY mine ON "my app"."Odd ""docs""; %s" AS RESTRICTIVE USING (id > 0);
SELECT tenure.unprotect(:tbl);
SELECT ok((SELECT relrowsecurity FROM pg_class WHERE oid = :tbl), 'security stays on for the owner''s own policies');
DROP POLICY mine ON "my app"."Odd ""docs""; %s";
SELECT tenure.protect(:tbl, 'Scope Id', 'DOC.READ');
SELECT tenure.unprotect(:tbl), tenure.unprotect(:tbl);
CALL become(NULL, 'jwt');
SELECT is((SELECT count(*) FROM docs), 4::bigint, 'unprotect opens the table, and is repeatable');

CALL become();
SELECT tenure.set_external_key('acme/web', 7), tenure.set_external_key('globex/lab', 8);
CREATE DOMAIN project_key AS integer;
CREATE DOMAIN scope_key AS uuid;
CREATE FUNCTION filters_by_index(type text, scope_type text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    plan text;
BEGIN
    CALL become();
    EXECUTE format('CREATE TABLE keyed (n integer, k %s); GRANT SELECT ON keyed TO t_jwt', type);
    EXECUTE format('INSERT INTO keyed VALUES (1, %L), (2, %L)',
        CASE WHEN scope_type IS NULL THEN sid('acme/web')::text ELSE '7' END,
        CASE WHEN scope_type IS NULL THEN sid('globex/lab')::text ELSE '8' END);
    PERFORM tenure.protect('keyed', 'k', 'DOC.READ', 'DOC.WRITE', scope_type);
    RETURN NEXT is_empty($q$SELECT * FROM tenure.doctor() WHERE object LIKE '%keyed'$q$, type || ' satisfies doctor');
    CALL become('carol', 'jwt');
    RETURN NEXT is((SELECT array_agg(n) FROM keyed), ARRAY[1], type || ' filters');
    SET LOCAL enable_seqscan = off;
    EXECUTE 'EXPLAIN (FORMAT JSON) SELECT * FROM keyed' INTO plan;
    RESET enable_seqscan;
    RETURN NEXT matches(plan, 'Index Cond', type || ' is on the index path');
    CALL become();
    DROP TABLE keyed;
END $$;
SELECT filters_by_index(t, NULL) FROM unnest('{uuid,scope_key,tenure.scope_ref}'::text[]) t;
SELECT filters_by_index(t, 'project')
FROM unnest('{smallint,integer,bigint,text,varchar(20),project_key,text COLLATE \"C\"}'::text[]) t;

SELECT * FROM finish();
ROLLBACK;
