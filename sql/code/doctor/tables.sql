-- Each *_findings view has the columns of tenure.doctor.

CREATE VIEW checking_policies AS
SELECT p.oid, p.polrelid::regclass AS tbl, p.polcmd, p.polroles FROM pg_policy p
WHERE EXISTS (SELECT FROM pg_depend d JOIN pg_proc f ON f.oid = d.refobjid
              WHERE d.classid = 'pg_policy'::regclass AND d.objid = p.oid AND d.refclassid = 'pg_proc'::regclass
                AND f.pronamespace = 'tenure'::regnamespace
                AND f.proname ~ '^(has_|get_connected_|permitted_scopes$|require_permission$)');
COMMENT ON VIEW checking_policies IS 'The policies that call a check, whoever wrote them';

CREATE VIEW guarded_tables AS
SELECT c.oid::regclass AS tbl, c.relkind, c.relowner, c.relrowsecurity, c.relforcerowsecurity
FROM pg_class c WHERE c.oid IN (SELECT p.tbl FROM checking_policies p);
COMMENT ON VIEW guarded_tables IS 'The tables with a policy that calls a check';

CREATE VIEW guarded_readers AS
WITH RECURSIVE reads (reader, source) AS (
    SELECT w.ev_class, d.refobjid FROM pg_rewrite w JOIN pg_depend d ON d.objid = w.oid
    WHERE d.classid = 'pg_rewrite'::regclass AND d.refclassid = 'pg_class'::regclass AND w.ev_type = '1'
), reached (tbl, reader, is_direct) AS (
    SELECT t.tbl, r.reader, true FROM guarded_tables t JOIN reads r ON r.source = t.tbl
    UNION
    SELECT h.tbl, r.reader, false FROM reached h JOIN reads r ON r.source = h.reader AND r.reader <> h.reader)
TABLE reached;
COMMENT ON VIEW guarded_readers IS 'The views and materialized views over each such table, at any distance';

CREATE VIEW table_findings (severity, object, problem, fix) AS
SELECT 'error', t.tbl::text, 'row-level security is off',
       format('ALTER TABLE %s ENABLE ROW LEVEL SECURITY', t.tbl)
FROM guarded_tables t WHERE NOT t.relrowsecurity
UNION ALL
SELECT 'warning', t.tbl::text, 'row-level security is not forced on the owner',
       format('ALTER TABLE %s FORCE ROW LEVEL SECURITY', t.tbl)
FROM guarded_tables t WHERE NOT t.relforcerowsecurity
UNION ALL
SELECT 'error', i.inhrelid::regclass::text, format('holds rows of %s without its policies', t.tbl),
       format('protect %s again', t.tbl)
FROM guarded_tables t JOIN pg_inherits i ON i.inhparent = t.tbl
WHERE i.inhrelid NOT IN (SELECT g.tbl FROM guarded_tables g)
UNION ALL
SELECT 'error', i.inhparent::regclass::text, format('shows rows of %s without its policies', t.tbl),
       format('protect %s', i.inhparent::regclass)
FROM guarded_tables t JOIN pg_inherits i ON i.inhrelid = t.tbl
WHERE i.inhparent NOT IN (SELECT g.tbl FROM guarded_tables g)
UNION ALL
SELECT DISTINCT 'warning', p.tbl::text, format('no index starts with %I', c.scope_column),
       format('CREATE INDEX ON %s (%I)', p.tbl, c.scope_column)
FROM checking_policies p, checks_in_policy(p.oid) c
WHERE c.is_filter AND EXISTS (
    SELECT FROM table_family(p.tbl) f JOIN pg_class m ON m.oid = f
    WHERE m.relkind = 'r' AND NOT has_scope_index(f, c.scope_column))
UNION ALL
SELECT 'warning', o.polrelid::regclass::text,
       format(CASE WHEN c.oid IS NULL THEN 'policy %I lets rows through with no check'
                   ELSE 'policy %I lets more rows through than protect does' END, o.polname),
       'drop it, or create it AS RESTRICTIVE'
FROM pg_policy o LEFT JOIN checking_policies c ON c.oid = o.oid
WHERE o.polpermissive AND o.oid NOT IN (SELECT p.oid FROM own_policies p)
  AND (o.polrelid IN (SELECT p.tbl FROM own_policies p)
       OR c.oid IS NULL AND EXISTS (
           SELECT FROM checking_policies k JOIN pg_policy p ON p.oid = k.oid
           WHERE k.tbl = o.polrelid AND p.polpermissive AND (k.polcmd = o.polcmd OR '*' IN (k.polcmd, o.polcmd))
             AND (k.polroles && o.polroles OR 0 = ANY (o.polroles || k.polroles))))
UNION ALL
SELECT CASE WHEN a.grantee = 0 OR l.rank <= 2 THEN 'error' ELSE 'warning' END, t.tbl::text,
       format('%s may TRUNCATE it, which no policy binds', g.name), format('REVOKE TRUNCATE ON %s FROM %s', t.tbl, g.name)
FROM guarded_tables t JOIN pg_class c ON c.oid = t.tbl CROSS JOIN aclexplode(c.relacl) a
CROSS JOIN LATERAL (SELECT coalesce(nullif(a.grantee, 0)::regrole::text, 'PUBLIC')) g (name)
LEFT JOIN effective_levels l ON l.db_role = a.grantee
WHERE a.privilege_type = 'TRUNCATE' AND a.grantee <> t.relowner AND l.level IS DISTINCT FROM 'admin'
UNION ALL
SELECT 'error', t.tbl::text, format('%s has the %s level and can act as its owner, who can switch the policies off', l.db_role, l.level),
       'give the table to a role that only migrations use'
FROM guarded_tables t JOIN effective_levels l ON l.rank <= 2 AND pg_has_role(l.db_role, t.relowner, 'MEMBER')
UNION ALL
-- Under an owner who is bound by the policies, the acting user still decides; but that is one
-- ALTER away from a leak.
SELECT DISTINCT
       CASE WHEN v.relkind = 'm' OR r.rolsuper OR r.rolbypassrls
                 OR (NOT t.relforcerowsecurity AND pg_has_role(v.relowner, t.relowner, 'USAGE'))
            THEN 'error' ELSE 'warning' END,
       v.oid::regclass::text,
       format(CASE v.relkind WHEN 'm' THEN 'keeps a copy of %s that no policy filters'
                             ELSE 'reads %s with its owner''s rights' END, t.tbl),
       CASE v.relkind WHEN 'm' THEN 'use a protected table instead'
                      ELSE format('ALTER VIEW %s SET (security_invoker)', v.oid::regclass) END
FROM guarded_tables t
JOIN guarded_readers g ON g.tbl = t.tbl
JOIN pg_class v ON v.oid = g.reader AND (g.is_direct OR v.relkind = 'm')
JOIN pg_roles r ON r.oid = v.relowner
WHERE NOT EXISTS (SELECT FROM pg_options_to_table(v.reloptions) o
                  WHERE CASE WHEN o.option_name = 'security_invoker' THEN o.option_value::boolean END);
COMMENT ON VIEW table_findings IS 'What doctor finds in the application''s tables';
