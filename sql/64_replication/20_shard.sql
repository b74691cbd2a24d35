CREATE FUNCTION is_shard() RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN EXISTS (SELECT FROM pg_subscription_rel r WHERE r.srrelid = 'grants'::regclass);
END $$;
COMMENT ON FUNCTION is_shard IS 'Whether this database subscribes to the grants of another';

-- A grant made on a shard would be out of reach of every revocation, and a revocation made there
-- would reach no other shard.
CREATE FUNCTION refuse_on_shard() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF is_shard() THEN
        PERFORM fail('55000', 'this database is a shard: its users, scopes, roles and grants are copies',
                     hint => 'Make the change in the database that it subscribes to.');
    END IF;
    RETURN NULL;
END $$;
COMMENT ON FUNCTION refuse_on_shard IS 'Trigger: refuses a write to a table that logical replication fills';

DO $$
DECLARE
    copied regclass;
BEGIN
    FOR copied IN SELECT t.relation FROM published_tables() t LOOP
        EXECUTE format('CREATE TRIGGER refuse_on_shard BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON %s '
                       'FOR EACH STATEMENT EXECUTE FUNCTION refuse_on_shard()', copied);
    END LOOP;
END $$;
