-- A partition that is read directly obeys only its own policies, and partitions are often added by
-- a scheduled job. So a table that joins a protected one is protected in the same statement.
CREATE FUNCTION protect_new_partitions() RETURNS event_trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    touched oid[] := ARRAY(SELECT c.objid FROM pg_event_trigger_ddl_commands() c WHERE c.classid = 'pg_class'::regclass);
    joined record;
    family regclass[];
BEGIN
    -- The policies are written anew, not copied: their text is the owner's, and this runs as a superuser.
    FOR joined IN
        SELECT i.inhrelid::regclass AS child, c.scope_column, c.scope_type, c.permission AS read,
               (SELECT w.permission FROM own_policies d, checks_in_policy(d.oid) w
                WHERE d.tbl = p.tbl AND d.polname = 'tenure_insert' LIMIT 1) AS write
        FROM pg_inherits i
        JOIN own_policies p ON p.tbl = i.inhparent AND p.polname = 'tenure_select'
        CROSS JOIN LATERAL (SELECT * FROM checks_in_policy(p.oid) LIMIT 1) c
        WHERE (i.inhrelid = ANY (touched) OR i.inhparent = ANY (touched))
          AND NOT EXISTS (SELECT FROM own_policies o WHERE o.tbl = i.inhrelid)
          -- A table that forces security has policies of its own or, in a restore, is about to get them.
          AND NOT (SELECT t.relforcerowsecurity FROM pg_class t WHERE t.oid = i.inhrelid)
    LOOP
        family := ARRAY(SELECT table_family(joined.child));
        IF EXISTS (SELECT FROM pg_class c WHERE c.oid = ANY (family) AND c.relkind = 'f') THEN
            PERFORM fail('object_not_in_prerequisite_state', format('%s cannot join a protected table', joined.child),
                'Row-level security does not apply to foreign tables.');
        END IF;
        PERFORM write_policies(family, joined.scope_column, joined.read, joined.write, joined.scope_type);
    END LOOP;
END $$;
COMMENT ON FUNCTION protect_new_partitions IS
'Event trigger: protects a new partition or child of a protected table as its parent is';

CREATE EVENT TRIGGER tenure_protect_new_partitions ON ddl_command_end
WHEN TAG IN ('CREATE TABLE', 'ALTER TABLE', 'CREATE FOREIGN TABLE', 'ALTER FOREIGN TABLE', 'CREATE SCHEMA')
EXECUTE FUNCTION protect_new_partitions();
