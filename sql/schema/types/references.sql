-- user_ref and scope_ref differ only in how they look a name up.
DO $$
DECLARE
    type text;
BEGIN
    FOREACH type IN ARRAY ARRAY['user_ref', 'scope_ref'] LOOP
        EXECUTE format($sql$
            CREATE TYPE tenure.%1$s;

            CREATE FUNCTION %1$s_in(cstring) RETURNS tenure.%1$s
            LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_%1$s_in';
            COMMENT ON FUNCTION %1$s_in IS 'Reads a uuid, or looks up a name';
            GRANT EXECUTE ON FUNCTION %1$s_in TO PUBLIC;
            CREATE FUNCTION %1$s_out(tenure.%1$s) RETURNS cstring
            LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'uuid_out';
            COMMENT ON FUNCTION %1$s_out IS 'Prints the uuid';
            GRANT EXECUTE ON FUNCTION %1$s_out TO PUBLIC;
            CREATE FUNCTION %1$s_recv(internal) RETURNS tenure.%1$s
            LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'uuid_recv';
            COMMENT ON FUNCTION %1$s_recv IS 'Receives a uuid';
            GRANT EXECUTE ON FUNCTION %1$s_recv TO PUBLIC;
            CREATE FUNCTION %1$s_send(tenure.%1$s) RETURNS bytea
            LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'uuid_send';
            COMMENT ON FUNCTION %1$s_send IS 'Sends the uuid';
            GRANT EXECUTE ON FUNCTION %1$s_send TO PUBLIC;

            CREATE TYPE tenure.%1$s (
                INPUT = %1$s_in, OUTPUT = %1$s_out, RECEIVE = %1$s_recv, SEND = %1$s_send,
                LIKE = pg_catalog.uuid);

            CREATE FUNCTION %1$s_from_text(text) RETURNS tenure.%1$s
            LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_%1$s_from_text';
            COMMENT ON FUNCTION %1$s_from_text IS 'Reads a uuid, or looks up a name';
            GRANT EXECUTE ON FUNCTION %1$s_from_text TO PUBLIC;

            CREATE CAST (uuid AS tenure.%1$s) WITHOUT FUNCTION AS IMPLICIT;
            CREATE CAST (tenure.%1$s AS uuid) WITHOUT FUNCTION AS IMPLICIT;
            CREATE CAST (text AS tenure.%1$s) WITH FUNCTION %1$s_from_text(text) AS IMPLICIT;
            CREATE CAST (varchar AS tenure.%1$s) WITH FUNCTION %1$s_from_text(text) AS IMPLICIT;
        $sql$, type);
    END LOOP;
END $$;

COMMENT ON TYPE tenure.user_ref IS 'A user''s uuid, which can also be written as the username';
COMMENT ON TYPE tenure.scope_ref IS 'A scope''s uuid, which can also be written as its path: acme/web';
