-- permission and permission_pattern are both upper-case ASCII, and compare as bytes.
DO $$
DECLARE
    type text;
    op record;
BEGIN
    FOREACH type IN ARRAY ARRAY['permission', 'permission_pattern'] LOOP
        EXECUTE format($sql$
            CREATE TYPE tenure.%1$s;

            CREATE FUNCTION %1$s_in(cstring) RETURNS tenure.%1$s
            LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_%1$s_in';
            COMMENT ON FUNCTION %1$s_in IS 'Reads a %1$s';
            GRANT EXECUTE ON FUNCTION %1$s_in TO PUBLIC;
            CREATE FUNCTION %1$s_out(tenure.%1$s) RETURNS cstring
            LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'textout';
            COMMENT ON FUNCTION %1$s_out IS 'Prints a %1$s';
            GRANT EXECUTE ON FUNCTION %1$s_out TO PUBLIC;
            CREATE FUNCTION %1$s_recv(internal) RETURNS tenure.%1$s
            LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_%1$s_recv';
            COMMENT ON FUNCTION %1$s_recv IS 'Receives a %1$s';
            GRANT EXECUTE ON FUNCTION %1$s_recv TO PUBLIC;
            CREATE FUNCTION %1$s_send(tenure.%1$s) RETURNS bytea
            LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'byteasend';
            COMMENT ON FUNCTION %1$s_send IS 'Sends a %1$s';
            GRANT EXECUTE ON FUNCTION %1$s_send TO PUBLIC;

            CREATE TYPE tenure.%1$s (
                INPUT = %1$s_in, OUTPUT = %1$s_out, RECEIVE = %1$s_recv, SEND = %1$s_send,
                LIKE = pg_catalog.text);

            CREATE FUNCTION %1$s_from_text(text) RETURNS tenure.%1$s
            LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_%1$s_from_text';
            COMMENT ON FUNCTION %1$s_from_text IS 'Reads a %1$s';
            GRANT EXECUTE ON FUNCTION %1$s_from_text TO PUBLIC;

            CREATE CAST (text AS tenure.%1$s) WITH FUNCTION %1$s_from_text(text) AS IMPLICIT;
            CREATE CAST (varchar AS tenure.%1$s) WITH FUNCTION %1$s_from_text(text) AS IMPLICIT;
        $sql$, type);

        FOR op IN
            SELECT * FROM (VALUES
                ('=', 'eq', '=', '<>', 'eq', ', HASHES, MERGES'), ('<>', 'ne', '<>', '=', 'neq', ''),
                ('<', 'lt', '>', '>=', 'scalarlt', ''), ('<=', 'le', '>=', '>', 'scalarle', ''),
                ('>', 'gt', '<', '<=', 'scalargt', ''), ('>=', 'ge', '<=', '<', 'scalarge', '')
            ) AS ops (sign, name, commutator, negator, estimator, joins)
        LOOP
            EXECUTE format($sql$
                CREATE FUNCTION %1$s_%3$s(tenure.%1$s, tenure.%1$s) RETURNS boolean
                LANGUAGE internal IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE AS 'bytea%3$s';
                COMMENT ON FUNCTION %1$s_%3$s IS 'The operator %2$s';
                GRANT EXECUTE ON FUNCTION %1$s_%3$s TO PUBLIC;
                CREATE OPERATOR pg_catalog.%2$s (
                    LEFTARG = tenure.%1$s, RIGHTARG = tenure.%1$s, FUNCTION = %1$s_%3$s,
                    COMMUTATOR = OPERATOR(pg_catalog.%4$s), NEGATOR = OPERATOR(pg_catalog.%5$s),
                    RESTRICT = %6$ssel, JOIN = %6$sjoinsel %7$s);
            $sql$, type, op.sign, op.name, op.commutator, op.negator, op.estimator, op.joins);
        END LOOP;

        EXECUTE format($sql$
            CREATE FUNCTION %1$s_cmp(tenure.%1$s, tenure.%1$s) RETURNS integer
            LANGUAGE internal IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE AS 'byteacmp';
            COMMENT ON FUNCTION %1$s_cmp IS 'Orders by bytes';
            GRANT EXECUTE ON FUNCTION %1$s_cmp TO PUBLIC;
            CREATE OPERATOR CLASS tenure.%1$s_ops DEFAULT FOR TYPE tenure.%1$s USING btree AS
                OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >,
                FUNCTION 1 %1$s_cmp(tenure.%1$s, tenure.%1$s);

            CREATE FUNCTION %1$s_hash(tenure.%1$s) RETURNS integer
            LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'hashvarlena';
            COMMENT ON FUNCTION %1$s_hash IS 'Hashes the bytes';
            GRANT EXECUTE ON FUNCTION %1$s_hash TO PUBLIC;
            CREATE FUNCTION %1$s_hash_extended(tenure.%1$s, bigint) RETURNS bigint
            LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'hashvarlenaextended';
            COMMENT ON FUNCTION %1$s_hash_extended IS 'Hashes the bytes with a seed';
            GRANT EXECUTE ON FUNCTION %1$s_hash_extended TO PUBLIC;
            CREATE OPERATOR CLASS tenure.%1$s_ops DEFAULT FOR TYPE tenure.%1$s USING hash AS
                OPERATOR 1 =, FUNCTION 1 %1$s_hash(tenure.%1$s),
                FUNCTION 2 %1$s_hash_extended(tenure.%1$s, bigint);
        $sql$, type);
    END LOOP;
END $$;

COMMENT ON TYPE tenure.permission IS
'A permission''s name: up to 255 letters, digits and _ . : - in any case. It prints in upper case';
COMMENT ON TYPE tenure.permission_pattern IS
'A permission''s name in which * stands for any run of characters';

CREATE FUNCTION permission_matches(tenure.permission, tenure.permission_pattern) RETURNS boolean
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_permission_matches';
COMMENT ON FUNCTION permission_matches IS 'The operator ~';
GRANT EXECUTE ON FUNCTION permission_matches TO PUBLIC;
CREATE OPERATOR pg_catalog.~ (
    LEFTARG = tenure.permission, RIGHTARG = tenure.permission_pattern, FUNCTION = permission_matches,
    RESTRICT = matchingsel, JOIN = matchingjoinsel);
