-- Checks every PL/pgSQL function of the extension; a trigger function, once for each of its tables.
CREATE EXTENSION pg_tenure;
CREATE EXTENSION plpgsql_check;
-- Some trigger functions are only for an application's tables.
CREATE TABLE people (id integer PRIMARY KEY, scope_id uuid);
DO $$
BEGIN
    PERFORM tenure.bind_users('people', 'id'), tenure.protect('people', 'scope_id', 'PROJECT.LIST', author => 'id');
END $$;
-- A private function takes its path from the public one that calls it.
SET search_path = tenure_private, tenure, pg_temp;
-- The checker knows only the language that the guard's wraps.
UPDATE pg_proc SET prolang = (SELECT oid FROM pg_language WHERE lanname = 'plpgsql')
WHERE prolang = (SELECT oid FROM pg_language WHERE lanname = 'tenure_change');

CREATE TEMPORARY TABLE checked AS
SELECT DISTINCT p.oid::regprocedure AS function, coalesce(t.tgrelid, 0)::regclass AS relation,
       (max(t.tgoldtable) OVER same)::name AS old_table, (max(t.tgnewtable) OVER same)::name AS new_table,
       p.prorettype = 'trigger'::regtype AND t.oid IS NULL AS is_unattached
FROM pg_proc p
JOIN pg_language l ON l.oid = p.prolang AND l.lanname = 'plpgsql'
LEFT JOIN pg_trigger t ON t.tgfoid = p.oid
WHERE p.pronamespace IN ('tenure'::regnamespace, 'tenure_private'::regnamespace)
WINDOW same AS (PARTITION BY p.oid, t.tgrelid);

CREATE TEMPORARY TABLE findings AS
SELECT c.function, nullif(c.relation, 0) AS relation, f.lineno, f.level, f.message, f.detail
FROM checked c,
     public.plpgsql_check_function_tb(c.function, c.relation, fatal_errors => false,
         extra_warnings => false, oldtable => c.old_table, newtable => c.new_table) f
WHERE NOT c.is_unattached
UNION ALL
SELECT function, NULL, NULL, 'error', 'no trigger uses this function', NULL
FROM checked WHERE is_unattached;

\pset tuples_only on
\pset format unaligned
SELECT format('%s%s, line %s: %s: %s%s', function::regproc, ' on ' || relation::text, lineno, level,
              message, ' (' || detail || ')')
FROM findings ORDER BY function::text, lineno;
SELECT format('%s functions checked', count(DISTINCT function)) FROM checked;

DO $$
BEGIN
    IF EXISTS (SELECT FROM findings) THEN
        RAISE 'plpgsql_check has % findings', (SELECT count(*) FROM findings);
    END IF;
END $$;
