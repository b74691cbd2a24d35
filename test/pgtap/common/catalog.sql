-- The habits that every object of the extension keeps.
BEGIN;
SELECT no_plan();

CREATE TEMP VIEW members AS
SELECT d.classid, d.objid FROM pg_depend d JOIN pg_extension e ON e.oid = d.refobjid
WHERE d.refclassid = 'pg_extension'::regclass AND d.deptype = 'e' AND e.extname = 'pg_tenure';

CREATE TEMP VIEW functions AS
SELECT p.*, p.oid::regprocedure AS signature, l.lanname, n.nspname, obj_description(p.oid, 'pg_proc') AS comment,
       p.prorettype IN ('trigger'::regtype, 'event_trigger'::regtype) AS is_trigger
FROM pg_proc p JOIN pg_language l ON l.oid = p.prolang JOIN pg_namespace n ON n.oid = p.pronamespace
WHERE p.oid IN (SELECT objid FROM members WHERE classid = 'pg_proc'::regclass)
  -- Like the operators, this one is in pg_catalog and open to all.
  AND p.oid <> 'pg_catalog.sum(tenure.limits)'::regprocedure;

CREATE TEMP VIEW relations AS
SELECT c.*, c.oid::regclass AS name, n.nspname, obj_description(c.oid, 'pg_class') AS comment,
       c.oid IN (SELECT unnest(extconfig) FROM pg_extension WHERE extname = 'pg_tenure') AS is_dumped
FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE n.nspname IN ('tenure', 'tenure_private') AND c.relkind <> 'c';

CREATE TEMP VIEW script AS
SELECT pg_read_file(format('%s/extension/pg_tenure--%s.sql', c.setting, e.extversion)) AS text
FROM pg_extension e, pg_config c WHERE e.extname = 'pg_tenure' AND c.name = 'SHAREDIR';

-- The catalog cannot tell a stated VOLATILE or PARALLEL UNSAFE from a forgotten one; the script can.
CREATE TEMP VIEW declarations AS
SELECT substring(part FROM '^[\w.]+') AS name,
       (regexp_split_to_array(part, $re$\mAS (\$|')|\mRETURN\M|\mBEGIN ATOMIC\M$re$))[1] AS head
FROM script, regexp_split_to_table(text, '\nCREATE FUNCTION ') WITH ORDINALITY s (part, n) WHERE n > 1;

CREATE FUNCTION pg_temp.state_of(statement text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('DO %L', format('BEGIN %s; END', statement));
EXCEPTION WHEN OTHERS THEN
    RETURN SQLSTATE;
END $$;

SELECT cmp_ok((SELECT count(*) FROM declarations), '>', 100::bigint, 'the script was read');
SELECT is_empty($$SELECT name FROM declarations WHERE head !~ '\m(IMMUTABLE|STABLE|VOLATILE)\M'$$,
    'every function states its volatility');
SELECT is_empty($$SELECT name FROM declarations WHERE head !~ '\mPARALLEL (SAFE|RESTRICTED|UNSAFE)\M'$$,
    'and its parallel safety');
SELECT is_empty($$SELECT signature FROM functions
                  WHERE prosrc ~ '\m(record_event|lock_scopes|authorize)\(' AND (provolatile <> 'v' OR proparallel <> 'u')$$,
    'one that locks or writes is volatile and parallel unsafe');
SELECT is_empty('SELECT signature FROM functions WHERE comment IS NULL', 'every function has a comment');
SELECT is_empty($$SELECT name FROM relations WHERE nspname = 'tenure' AND comment IS NULL$$, 'and every public relation');
SELECT is_empty($$SELECT oid::regtype FROM pg_type WHERE typnamespace = 'tenure'::regnamespace
                  AND typrelid NOT IN (SELECT oid FROM relations)
                  AND typelem = 0 AND obj_description(oid, 'pg_type') IS NULL$$, 'and every public type');

SELECT is_empty($$SELECT signature FROM functions
                  WHERE (prosecdef OR is_trigger OR nspname = 'tenure') AND lanname NOT IN ('c', 'internal')
                    AND (prosecdef OR prosqlbody IS NULL)
                    AND 'search_path=tenure_private, tenure, pg_temp' <> ALL (coalesce(proconfig, '{}'))$$,
    'what can be entered from outside pins search_path, with pg_temp last');
SELECT is_empty($$SELECT proname FROM functions GROUP BY proname HAVING count(DISTINCT nspname) > 1$$,
    'no private function hides a public one');
SELECT is_empty($$SELECT signature FROM functions WHERE nspname NOT IN ('tenure', 'tenure_private')$$,
    'every function is in one of the two schemas');

SELECT is_empty($$SELECT signature FROM functions WHERE has_function_privilege('public', oid, 'EXECUTE')
                  <> (nspname = 'tenure_private' AND proname ~ (
                      SELECT format('^(%s)$', string_agg(DISTINCT m[1], '|'))
                      FROM script, regexp_matches(text, 'GRANT EXECUTE ON FUNCTION (\w+)[^;\n%]* TO PUBLIC;', 'g') m)
                      OR proname ~ '^(permission(_pattern)?|user_ref|scope_ref)_(in|out|recv|send|from_text|[egln][eqt]|cmp|hash.*)$')$$,
                'PUBLIC executes only the types'' functions and the private ones that the script grants by name');
SELECT is_empty($$SELECT signature FROM functions WHERE has_function_privilege('public', oid, 'EXECUTE') AND provolatile = 'v'$$,
                'none of which changes anything');
SELECT is_empty($$SELECT c FROM (SELECT DISTINCT m[1] FROM script, regexp_matches(text, '\mfail\(''(\w+)''', 'g') m) n (c)
                  WHERE c ~ '^\d' OR pg_temp.state_of(format('PERFORM tenure_private.fail(%L, %1$L)', c))
                                     <> pg_temp.state_of('RAISE ' || c)$$,
                'every error is raised by the name that PostgreSQL has for its condition');
SELECT is_empty($$SELECT name FROM relations, aclexplode(relacl) a WHERE a.grantee <> relowner$$,
    'nobody starts with a privilege on a relation');
SELECT is_empty($$SELECT s FROM unnest('{tenure,tenure_private}'::text[]) s WHERE has_schema_privilege('public', s, 'USAGE, CREATE')$$,
    'or on a schema');
SELECT is_empty($$SELECT name FROM relations WHERE nspname = 'tenure'
                  AND (relkind <> 'v' OR NOT EXISTS (SELECT FROM unnest(reloptions) o WHERE o ~ '^security_barrier=(true|on)'))$$,
    'every public relation is a security barrier view');

SELECT is_empty($$SELECT name FROM relations WHERE relkind IN ('r', 'p', 'S')
                  AND is_dumped = coalesce(comment ~ 'Not dumped: \S', false)$$,
    'every table and sequence is either dumped or says why not');
SELECT is_empty($$SELECT name FROM relations r WHERE is_dumped AND relkind <> 'S'
                  AND NOT EXISTS (SELECT FROM pg_constraint WHERE conrelid = r.oid AND contype = 'p')$$,
    'every dumped table has a primary key');
SELECT is_empty($$SELECT conname FROM pg_constraint WHERE contype = 'f' AND conrelid IN (SELECT oid FROM relations)$$,
    'no foreign key dictates the order of a restore');

SELECT * FROM finish();
ROLLBACK;
