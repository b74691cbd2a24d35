CREATE FUNCTION log_change() RETURNS trigger
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_log_change';
COMMENT ON FUNCTION log_change IS 'Tells every connection''s cache what a write changes';

-- Triggers fire in the order of their names, and these must see the row as it will be stored. Logical
-- replication fires only those that are ENABLE ALWAYS.
DO $$
DECLARE
    cached text;
BEGIN
    FOREACH cached IN ARRAY ARRAY[
        'users', 'scopes', 'scope_types', 'settings', 'permissions', 'roles', 'role_rules', 'grants',
        'project_role_holders']
    LOOP
        EXECUTE format($sql$
            CREATE TRIGGER zz_log_change BEFORE INSERT OR UPDATE OR DELETE ON %1$I
                FOR EACH ROW EXECUTE FUNCTION log_change();
            CREATE TRIGGER zz_log_truncation BEFORE TRUNCATE ON %1$I EXECUTE FUNCTION log_change();
            ALTER TABLE %1$I ENABLE ALWAYS TRIGGER zz_log_change, ENABLE ALWAYS TRIGGER zz_log_truncation;
        $sql$, cached);
    END LOOP;
END $$;
