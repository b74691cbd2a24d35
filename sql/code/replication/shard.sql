CREATE FUNCTION is_shard() RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_is_shard';
COMMENT ON FUNCTION is_shard IS 'Whether this database subscribes to the grants of another';

-- A grant made on a shard would be out of reach of every revocation, and a revocation made there
-- would reach no other shard.
CREATE FUNCTION refuse_on_shard() RETURNS trigger
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_refuse_on_shard';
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
