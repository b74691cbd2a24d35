CREATE FUNCTION tenure.doctor() RETURNS TABLE (severity text, object text, problem text, fix text)
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED ROWS 10 SECURITY DEFINER
SET search_path FROM CURRENT SET jit = off AS $$
BEGIN
    PERFORM require_trusted('run doctor');
    RETURN QUERY
    SELECT f.* FROM (
        TABLE table_findings UNION ALL TABLE db_role_findings UNION ALL TABLE installation_findings
        UNION ALL SELECT * FROM protection_findings() UNION ALL SELECT * FROM policy_findings()
        UNION ALL SELECT * FROM sequence_findings() UNION ALL SELECT * FROM ungrantable_findings()
        UNION ALL SELECT * FROM customer_findings()
        UNION ALL SELECT * FROM rule_findings() UNION ALL SELECT * FROM project_findings()
        UNION ALL SELECT * FROM binding_findings()
        UNION ALL SELECT * FROM search_findings() UNION ALL SELECT * FROM maintenance_findings()) f
    ORDER BY array_position('{error,warning,info}', f.severity), f.object COLLATE "C", f.problem COLLATE "C";
END $$;
COMMENT ON FUNCTION tenure.doctor IS
'Lists what weakens or slows authorization in this database, worst first, each with its fix. Requires the application or admin level';
