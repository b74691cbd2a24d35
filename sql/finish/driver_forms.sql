-- Some drivers, JDBC among them, state each parameter's type, and no uuid converts to text by itself.
-- So a function that takes a role, or a text key, gets a second form that takes a uuid there. The role's
-- argument has another name, because PostgREST tells forms apart by name.
DO $$
DECLARE
    form record;
BEGIN
    FOR form IN
        SELECT p.proname, p.provolatile, p.proparallel, pg_get_function_result(p.oid) AS result, a.*,
               p.proretset OR p.prorettype = 'record'::regtype AS returns_rows
        FROM pg_proc p, LATERAL (
            SELECT string_agg(concat_ws(' ', nullif(mode, 'IN'), quote_ident(twin), twin_type, 'DEFAULT ' || fallback),
                              ', ' ORDER BY n) AS arguments,
                   string_agg(twin_type::text, ', ' ORDER BY n) FILTER (WHERE mode = 'IN') AS types,
                   string_agg(quote_ident(twin) || CASE WHEN is_uuid THEN '::text' ELSE '' END, ', ' ORDER BY n)
                       FILTER (WHERE mode = 'IN') AS passed,
                   min(name) FILTER (WHERE is_uuid) AS changed
            FROM (SELECT n, name, is_uuid, CASE mode WHEN 'o' THEN 'OUT' ELSE 'IN' END AS mode,
                         CASE WHEN is_uuid AND name <> 'key' THEN name || '_id' ELSE name END AS twin,
                         CASE WHEN is_uuid THEN 'uuid'::regtype ELSE type::regtype END AS twin_type,
                         -- With a default it could be left out, and then both forms would fit.
                         CASE WHEN n > min(n) FILTER (WHERE is_uuid) OVER ()
                              THEN replace(pg_get_function_arg_default(p.oid, n::integer), 'NULL::text', 'NULL') END AS fallback
                  FROM unnest(coalesce(p.proallargtypes, p.proargtypes::oid[]), p.proargnames, p.proargmodes)
                       WITH ORDINALITY u (type, name, mode, n),
                       LATERAL (SELECT type = 'text'::regtype AND mode IS DISTINCT FROM 'o' AND (
                           name IN ('key', 'role', 'from_role', 'to_role', 'included', 'holding', 'account_role')
                           OR (name = 'project_role' AND 'role' <> ALL (p.proargnames))) AS is_uuid) t
                  WHERE mode IS DISTINCT FROM 't') arguments) a
        WHERE p.pronamespace = 'tenure'::regnamespace AND p.prokind = 'f' AND a.changed IS NOT NULL
          AND p.proname NOT IN ('import_roles', 'export_roles')
    LOOP
        EXECUTE format(
            'CREATE OR REPLACE FUNCTION tenure.%1$I(%2$s) RETURNS %3$s LANGUAGE sql %4$s PARALLEL %5$s
             BEGIN ATOMIC SELECT %6$s tenure.%1$I(%7$s); END;
             COMMENT ON FUNCTION tenure.%1$I(%8$s) IS %9$L',
            form.proname, form.arguments, form.result, CASE form.provolatile WHEN 'v' THEN 'VOLATILE' ELSE 'STABLE' END,
            CASE form.proparallel WHEN 's' THEN 'SAFE' WHEN 'r' THEN 'RESTRICTED' ELSE 'UNSAFE' END,
            CASE WHEN form.returns_rows THEN '* FROM' END, form.passed, form.types,
            CASE form.changed WHEN 'key' THEN 'The same, with a uuid as the key' ELSE 'The same, with the role''s id' END);
    END LOOP;
END $$;
