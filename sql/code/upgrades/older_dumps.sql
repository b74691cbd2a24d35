-- A dump carries the privileges of the version that it was taken from.

CREATE FUNCTION complete_signatures() RETURNS event_trigger
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_complete_signatures';
COMMENT ON FUNCTION complete_signatures IS
'Event trigger: lets GRANT and REVOKE name a public function as they did before it gained optional arguments';

CREATE EVENT TRIGGER tenure_complete_signatures ON ddl_command_start WHEN TAG IN ('GRANT', 'REVOKE')
EXECUTE FUNCTION complete_signatures();
ALTER EVENT TRIGGER tenure_complete_signatures ENABLE ALWAYS;

CREATE VIEW added_members AS
SELECT v.version, m.kind, m.identity, m.acl
FROM (SELECT DISTINCT r.version FROM released_names r) v,
     (SELECT 'ROUTINE', p.proname, p.oid::regprocedure::text, p.proacl,
             starts_with(obj_description(p.oid, 'pg_proc'), 'The same, with ')
      FROM pg_proc p WHERE p.pronamespace = 'tenure'::regnamespace
      UNION ALL
      SELECT 'TABLE', c.relname, c.oid::regclass::text, c.relacl, false
      FROM pg_class c WHERE c.relnamespace = 'tenure'::regnamespace AND c.relkind = 'v')
         m (kind, name, identity, acl, is_driver_form)
WHERE (v.version, m.name::text) NOT IN (SELECT r.version, r.name FROM released_names r)
   OR (m.is_driver_form AND v.version = '0.1.0');
COMMENT ON VIEW added_members IS 'For each released version, the public functions and relations that it lacked';

-- A dump grants the levels after the public functions. So a role that by then has nothing that came
-- after some version was dumped from that one. What was revoked from it by hand stays revoked.
CREATE FUNCTION complete_restored_levels() RETURNS event_trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SET search_path FROM CURRENT AS $$
BEGIN
    IF NOT current_setting('is_superuser')::boolean
       OR strpos(current_query(), 'GRANT ALL ON FUNCTION tenure_private.level_') = 0 THEN
        RETURN;
    END IF;
    -- A parallel restore may bring two levels at once, and GRANT locks nothing.
    LOCK TABLE logins IN SHARE UPDATE EXCLUSIVE MODE;
    -- These fire the trigger again, which then finds less to do.
    EXECUTE (
        SELECT coalesce(string_agg(l.command, '; '), '') FROM (
            SELECT format('GRANT %s ON %s %s TO %s',
                          CASE m.kind WHEN 'ROUTINE' THEN 'EXECUTE' ELSE relation_privileges(g.level) END,
                          m.kind, string_agg(DISTINCT m.identity, ', '), g.db_role::regrole)
            FROM granted_levels g, added_members m
            WHERE g.db_role <> 0 AND (m.version, g.db_role) NOT IN (
                SELECT h.version, a.grantee FROM added_members h, aclexplode(h.acl) a)
            GROUP BY g.db_role, g.level, m.kind
            UNION ALL
            SELECT format('GRANT %s TO %s', o.object, g.db_role::regrole) FROM granted_levels g, admin_objects o
            WHERE g.level = 'admin' AND g.db_role <> 0
              AND g.db_role NOT IN (SELECT a.grantee FROM added_members h, aclexplode(h.acl) a)) l (command));
END $$;
COMMENT ON FUNCTION complete_restored_levels IS
'Event trigger: when an older version''s dump restores an access level, opens to it what has been added since';

CREATE EVENT TRIGGER tenure_complete_restored_levels ON ddl_command_end WHEN TAG IN ('GRANT')
EXECUTE FUNCTION complete_restored_levels();
ALTER EVENT TRIGGER tenure_complete_restored_levels ENABLE ALWAYS;
