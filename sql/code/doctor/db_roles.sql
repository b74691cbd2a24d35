CREATE VIEW backup_roles AS
SELECT r.oid FROM pg_roles r
WHERE r.rolbypassrls AND pg_has_role(r.oid, 'pg_read_all_data', 'USAGE')
  AND r.oid NOT IN (SELECT l.db_role FROM effective_levels l)
  AND NOT EXISTS (SELECT FROM guarded_tables t WHERE has_any_column_privilege(r.oid, t.tbl, 'INSERT, UPDATE')
                                                  OR has_table_privilege(r.oid, t.tbl, 'DELETE'));
COMMENT ON VIEW backup_roles IS 'The database roles that read every row of every table, write none that is protected, and have no level';

CREATE VIEW db_role_findings (severity, object, problem, fix) AS
WITH bound AS (
    SELECT e.*, r.rolcreaterole FROM effective_levels e JOIN pg_roles r ON r.oid = e.db_role
    WHERE NOT r.rolsuper)
SELECT 'error', 'database role ' || r.oid::regrole::text, 'has BYPASSRLS, so no policy binds it',
       format('ALTER ROLE %I NOBYPASSRLS', r.rolname)
FROM pg_roles r
WHERE r.rolbypassrls AND NOT r.rolsuper AND r.oid NOT IN (SELECT b.oid FROM backup_roles b)
  AND (r.oid IN (SELECT b.db_role FROM bound b)
       OR EXISTS (SELECT FROM guarded_tables t
                  WHERE has_any_column_privilege(r.oid, t.tbl, 'SELECT, INSERT, UPDATE')
                     OR has_table_privilege(r.oid, t.tbl, 'DELETE')))
UNION ALL
SELECT 'error', 'database role ' || b.db_role::text,
       format('has the %s level but can act as %I, which %s', coalesce(g.level, b.level), r.rolname,
              CASE WHEN r.rolsuper THEN 'is a superuser' WHEN r.rolbypassrls THEN 'has BYPASSRLS'
                   WHEN h.level IS NOT NULL THEN format('has the %s level', h.level)
                   ELSE 'reaches the private tables' END),
       format('end its membership in %I', r.rolname)
FROM bound b
LEFT JOIN granted_levels g ON g.db_role = b.db_role
JOIN pg_roles r ON r.oid <> b.db_role AND pg_has_role(b.db_role, r.oid, 'MEMBER')
LEFT JOIN granted_levels h ON h.db_role = r.oid
WHERE coalesce(g.level, b.level) <> 'admin'
  AND (h.rank > coalesce(g.rank, b.rank) OR r.rolsuper OR r.rolbypassrls
       OR r.rolname IN ('pg_read_all_data', 'pg_write_all_data', 'pg_read_server_files',
                        'pg_write_server_files', 'pg_execute_server_program'))
UNION ALL
-- From PostgreSQL 16 on, CREATEROLE reaches only the roles that its holder administers.
SELECT 'error', 'database role ' || b.db_role::text,
       format('has the %s level but CREATEROLE, so it can join any other', b.level),
       format('ALTER ROLE %s NOCREATEROLE', b.db_role)
FROM bound b
WHERE b.rolcreaterole AND b.level <> 'admin' AND current_setting('server_version_num')::integer < 160000
UNION ALL
-- A privilege on a whole private table is among the installation's findings, and a level below admin is met above.
SELECT 'warning', 'database role ' || r.oid::regrole::text, 'can read the private tables, and is no backup role',
       'take that right away, or for backups use a role with BYPASSRLS and no level'
FROM pg_roles r
WHERE NOT r.rolsuper AND NOT starts_with(r.rolname, 'pg_') AND r.oid NOT IN (SELECT b.oid FROM backup_roles b)
  AND NOT (pg_has_role(r.oid, 'pg_read_all_data', 'MEMBER') AND r.oid IN (SELECT b.db_role FROM bound b WHERE b.level <> 'admin'))
  AND EXISTS (SELECT FROM pg_class c
              WHERE c.relnamespace = 'tenure_private'::regnamespace AND c.relkind = 'r'
                AND has_any_column_privilege(r.oid, c.oid, 'SELECT')
                AND NOT EXISTS (SELECT FROM aclexplode(c.relacl) a WHERE a.grantee IN (0, r.oid)))
UNION ALL
SELECT 'warning', 'database role ' || b.db_role::text,
       'has the admin level and reads protected tables: until it names a user it is System, and sees every row',
       'start each request with act_as_key, or serve requests at the application level'
FROM bound b
WHERE b.level = 'admin' AND EXISTS (SELECT FROM guarded_tables t WHERE has_any_column_privilege(b.db_role, t.tbl, 'SELECT'))
UNION ALL
SELECT 'error', 'PUBLIC', format('every database role has the %s level', g.level),
       format('REVOKE ALL ON FUNCTION tenure_private.level_%s FROM PUBLIC', g.level)
FROM granted_levels g WHERE g.db_role = 0;
COMMENT ON VIEW db_role_findings IS 'What doctor finds in the database''s roles';
