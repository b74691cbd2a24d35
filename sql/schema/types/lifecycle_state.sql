CREATE TYPE tenure.lifecycle_state;

CREATE FUNCTION lifecycle_state_in(cstring) RETURNS tenure.lifecycle_state
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_lifecycle_state_in';
COMMENT ON FUNCTION lifecycle_state_in IS 'Reads a state';
GRANT EXECUTE ON FUNCTION lifecycle_state_in TO PUBLIC;
CREATE FUNCTION lifecycle_state_out(tenure.lifecycle_state) RETURNS cstring
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_lifecycle_state_out';
COMMENT ON FUNCTION lifecycle_state_out IS 'Prints a state';
GRANT EXECUTE ON FUNCTION lifecycle_state_out TO PUBLIC;
CREATE FUNCTION lifecycle_state_recv(internal) RETURNS tenure.lifecycle_state
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_lifecycle_state_recv';
COMMENT ON FUNCTION lifecycle_state_recv IS 'Receives a state';
GRANT EXECUTE ON FUNCTION lifecycle_state_recv TO PUBLIC;
CREATE FUNCTION lifecycle_state_send(tenure.lifecycle_state) RETURNS bytea
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_lifecycle_state_send';
COMMENT ON FUNCTION lifecycle_state_send IS 'Sends a state';
GRANT EXECUTE ON FUNCTION lifecycle_state_send TO PUBLIC;

CREATE TYPE tenure.lifecycle_state (
    INPUT = lifecycle_state_in, OUTPUT = lifecycle_state_out,
    RECEIVE = lifecycle_state_recv, SEND = lifecycle_state_send, LIKE = pg_catalog."char");
COMMENT ON TYPE tenure.lifecycle_state IS
'creating, ok, updating, terminating, terminated or erred, which is also their order';
CREATE CAST (text AS tenure.lifecycle_state) WITH INOUT AS IMPLICIT;

-- A state is one byte, so it compares as "char" does.
CREATE FUNCTION lifecycle_state_eq(tenure.lifecycle_state, tenure.lifecycle_state) RETURNS boolean
LANGUAGE internal IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE AS 'chareq';
COMMENT ON FUNCTION lifecycle_state_eq IS 'The operator = on states';
GRANT EXECUTE ON FUNCTION lifecycle_state_eq TO PUBLIC;
CREATE OPERATOR pg_catalog.= (
    LEFTARG = tenure.lifecycle_state, RIGHTARG = tenure.lifecycle_state, FUNCTION = lifecycle_state_eq,
    COMMUTATOR = OPERATOR(pg_catalog.=), NEGATOR = OPERATOR(pg_catalog.<>),
    RESTRICT = eqsel, JOIN = eqjoinsel, HASHES, MERGES);

CREATE FUNCTION lifecycle_state_ne(tenure.lifecycle_state, tenure.lifecycle_state) RETURNS boolean
LANGUAGE internal IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE AS 'charne';
COMMENT ON FUNCTION lifecycle_state_ne IS 'The operator <> on states';
GRANT EXECUTE ON FUNCTION lifecycle_state_ne TO PUBLIC;
CREATE OPERATOR pg_catalog.<> (
    LEFTARG = tenure.lifecycle_state, RIGHTARG = tenure.lifecycle_state, FUNCTION = lifecycle_state_ne,
    COMMUTATOR = OPERATOR(pg_catalog.<>), NEGATOR = OPERATOR(pg_catalog.=),
    RESTRICT = neqsel, JOIN = neqjoinsel);

CREATE FUNCTION lifecycle_state_lt(tenure.lifecycle_state, tenure.lifecycle_state) RETURNS boolean
LANGUAGE internal IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE AS 'charlt';
COMMENT ON FUNCTION lifecycle_state_lt IS 'The operator < on states';
GRANT EXECUTE ON FUNCTION lifecycle_state_lt TO PUBLIC;
CREATE OPERATOR pg_catalog.< (
    LEFTARG = tenure.lifecycle_state, RIGHTARG = tenure.lifecycle_state, FUNCTION = lifecycle_state_lt,
    COMMUTATOR = OPERATOR(pg_catalog.>), NEGATOR = OPERATOR(pg_catalog.>=),
    RESTRICT = scalarltsel, JOIN = scalarltjoinsel);

CREATE FUNCTION lifecycle_state_le(tenure.lifecycle_state, tenure.lifecycle_state) RETURNS boolean
LANGUAGE internal IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE AS 'charle';
COMMENT ON FUNCTION lifecycle_state_le IS 'The operator <= on states';
GRANT EXECUTE ON FUNCTION lifecycle_state_le TO PUBLIC;
CREATE OPERATOR pg_catalog.<= (
    LEFTARG = tenure.lifecycle_state, RIGHTARG = tenure.lifecycle_state, FUNCTION = lifecycle_state_le,
    COMMUTATOR = OPERATOR(pg_catalog.>=), NEGATOR = OPERATOR(pg_catalog.>),
    RESTRICT = scalarlesel, JOIN = scalarlejoinsel);

CREATE FUNCTION lifecycle_state_gt(tenure.lifecycle_state, tenure.lifecycle_state) RETURNS boolean
LANGUAGE internal IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE AS 'chargt';
COMMENT ON FUNCTION lifecycle_state_gt IS 'The operator > on states';
GRANT EXECUTE ON FUNCTION lifecycle_state_gt TO PUBLIC;
CREATE OPERATOR pg_catalog.> (
    LEFTARG = tenure.lifecycle_state, RIGHTARG = tenure.lifecycle_state, FUNCTION = lifecycle_state_gt,
    COMMUTATOR = OPERATOR(pg_catalog.<), NEGATOR = OPERATOR(pg_catalog.<=),
    RESTRICT = scalargtsel, JOIN = scalargtjoinsel);

CREATE FUNCTION lifecycle_state_ge(tenure.lifecycle_state, tenure.lifecycle_state) RETURNS boolean
LANGUAGE internal IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE AS 'charge';
COMMENT ON FUNCTION lifecycle_state_ge IS 'The operator >= on states';
GRANT EXECUTE ON FUNCTION lifecycle_state_ge TO PUBLIC;
CREATE OPERATOR pg_catalog.>= (
    LEFTARG = tenure.lifecycle_state, RIGHTARG = tenure.lifecycle_state, FUNCTION = lifecycle_state_ge,
    COMMUTATOR = OPERATOR(pg_catalog.<=), NEGATOR = OPERATOR(pg_catalog.<),
    RESTRICT = scalargesel, JOIN = scalargejoinsel);

CREATE FUNCTION lifecycle_state_cmp(tenure.lifecycle_state, tenure.lifecycle_state) RETURNS integer
LANGUAGE internal IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE AS 'btcharcmp';
COMMENT ON FUNCTION lifecycle_state_cmp IS 'Orders states';
GRANT EXECUTE ON FUNCTION lifecycle_state_cmp TO PUBLIC;
CREATE OPERATOR CLASS tenure.lifecycle_state_ops DEFAULT FOR TYPE tenure.lifecycle_state USING btree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >,
    FUNCTION 1 lifecycle_state_cmp(tenure.lifecycle_state, tenure.lifecycle_state);

CREATE FUNCTION lifecycle_state_hash(tenure.lifecycle_state) RETURNS integer
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'hashchar';
COMMENT ON FUNCTION lifecycle_state_hash IS 'Hashes states';
GRANT EXECUTE ON FUNCTION lifecycle_state_hash TO PUBLIC;
CREATE FUNCTION lifecycle_state_hash_extended(tenure.lifecycle_state, bigint) RETURNS bigint
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'hashcharextended';
COMMENT ON FUNCTION lifecycle_state_hash_extended IS 'Hashes states with a seed';
GRANT EXECUTE ON FUNCTION lifecycle_state_hash_extended TO PUBLIC;
CREATE OPERATOR CLASS tenure.lifecycle_state_ops DEFAULT FOR TYPE tenure.lifecycle_state USING hash AS
    OPERATOR 1 =, FUNCTION 1 lifecycle_state_hash(tenure.lifecycle_state),
    FUNCTION 2 lifecycle_state_hash_extended(tenure.lifecycle_state, bigint);
