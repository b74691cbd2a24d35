CREATE FUNCTION binding_findings() RETURNS TABLE (severity text, object text, problem text, fix text)
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN QUERY
    SELECT 'error', 'table ' || m.tbl::text, 'is bound, but its changes are not all mirrored: a trigger is missing or disabled',
           CASE WHEN b.scope_type IS NULL THEN 'bind_users' ELSE 'bind_scopes' END || ' again'
    FROM bindings b, table_family(b.tbl) m (tbl)
    WHERE (SELECT count(*) FROM mirror_triggers o JOIN pg_trigger t ON t.oid = o.oid
           WHERE o.tbl = m.tbl AND t.tgfoid = 'mirror_table'::regproc AND t.tgenabled IN ('O', 'A')) < 4;

    RETURN QUERY
    SELECT 'error', 'table ' || t.tbl::text, 'has lost its binding: the trigger tenure_mirror_insert is gone', 'bind it again, or unbind'
    FROM mirror_triggers t WHERE (binding_of(t.tbl)).tbl IS NULL GROUP BY t.tbl;

    RETURN QUERY
    SELECT 'warning', 'table ' || m.tbl::text,
           format('role %s can write column %I, and so %s', e.db_role, c.name, c.harm),
           format('revoke INSERT and UPDATE on that column from %s', e.db_role)
    FROM bindings b, table_family(b.tbl) m (tbl), effective_levels e,
         LATERAL (VALUES (b.key_column, 'choose which user a key names'),
                         (b.email_column, 'accept the invitations to any address')) c (name, harm)
    WHERE b.scope_type IS NULL AND e.level IN ('login', 'jwt')
      AND has_column_privilege(e.db_role, m.tbl, c.name, 'INSERT, UPDATE');
END $$;
COMMENT ON FUNCTION binding_findings IS 'What doctor finds in bound tables';
