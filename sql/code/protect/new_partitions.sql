-- A partition that is read directly obeys only its own policies, and partitions are often added by
-- a scheduled job. So a table that joins a protected one is protected in the same statement.
CREATE FUNCTION protect_new_partitions() RETURNS event_trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    touched oid[] := ARRAY(SELECT c.objid FROM pg_event_trigger_ddl_commands() c WHERE c.classid = 'pg_class'::regclass);
    joined record;
    family regclass[];
BEGIN
    FOR joined IN
        SELECT i.inhrelid::regclass AS child, i.inhparent::regclass AS parent
        FROM pg_inherits i
        WHERE (i.inhrelid = ANY (touched) OR i.inhparent = ANY (touched))
          AND EXISTS (SELECT FROM own_policies o WHERE o.tbl = i.inhparent)
          AND NOT EXISTS (SELECT FROM own_policies o WHERE o.tbl = i.inhrelid)
          -- A table that forces security has policies of its own or, in a restore, is about to get them.
          AND NOT (SELECT t.relforcerowsecurity FROM pg_class t WHERE t.oid = i.inhrelid)
    LOOP
        family := ARRAY(SELECT table_family(joined.child));
        IF EXISTS (SELECT FROM pg_class c WHERE c.oid = ANY (family) AND c.relkind = 'f') THEN
            PERFORM fail('object_not_in_prerequisite_state', format('%s cannot join a protected table', joined.child),
                'Row-level security does not apply to foreign tables.');
        END IF;
        PERFORM write_protection(family, protection_of(joined.parent));
    END LOOP;
END $$;
COMMENT ON FUNCTION protect_new_partitions IS
'Event trigger: protects a new partition or child of a protected table as its parent is';

CREATE EVENT TRIGGER tenure_protect_new_partitions ON ddl_command_end
WHEN TAG IN ('CREATE TABLE', 'ALTER TABLE', 'CREATE FOREIGN TABLE', 'ALTER FOREIGN TABLE', 'CREATE SCHEMA')
EXECUTE FUNCTION protect_new_partitions();
