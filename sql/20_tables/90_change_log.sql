CREATE TABLE change_log (
    xid xid8 NOT NULL,
    key uuid NOT NULL,
    kind smallint NOT NULL
);
CREATE INDEX change_log_by_xid ON change_log (xid);
-- It has no key, and a publication of all tables must still be able to carry its pruning.
ALTER TABLE change_log REPLICA IDENTITY FULL;
COMMENT ON TABLE change_log IS
'Which cached keys each transaction changed. Not dumped: transaction ids mean nothing elsewhere';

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
        'users', 'scopes', 'scope_types', 'permissions', 'role_rules', 'grants', 'project_role_holders']
    LOOP
        EXECUTE format($sql$
            CREATE TRIGGER zz_log_change BEFORE INSERT OR UPDATE OR DELETE ON %1$I
                FOR EACH ROW EXECUTE FUNCTION log_change();
            CREATE TRIGGER zz_log_truncation BEFORE TRUNCATE ON %1$I EXECUTE FUNCTION log_change();
            ALTER TABLE %1$I ENABLE ALWAYS TRIGGER zz_log_change, ENABLE ALWAYS TRIGGER zz_log_truncation;
        $sql$, cached);
    END LOOP;
END $$;
