-- Stored as jsonb, whose own functions print and compare it.
CREATE TYPE tenure.limits;

CREATE FUNCTION limits_in(cstring) RETURNS tenure.limits
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_limits_in';
COMMENT ON FUNCTION limits_in IS 'Reads limits';
GRANT EXECUTE ON FUNCTION limits_in TO PUBLIC;
CREATE FUNCTION limits_out(tenure.limits) RETURNS cstring
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'jsonb_out';
COMMENT ON FUNCTION limits_out IS 'Prints limits';
GRANT EXECUTE ON FUNCTION limits_out TO PUBLIC;
CREATE FUNCTION limits_recv(internal) RETURNS tenure.limits
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_limits_recv';
COMMENT ON FUNCTION limits_recv IS 'Receives limits';
GRANT EXECUTE ON FUNCTION limits_recv TO PUBLIC;
CREATE FUNCTION limits_send(tenure.limits) RETURNS bytea
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'jsonb_send';
COMMENT ON FUNCTION limits_send IS 'Sends limits';
GRANT EXECUTE ON FUNCTION limits_send TO PUBLIC;

CREATE TYPE tenure.limits (
    INPUT = limits_in, OUTPUT = limits_out, RECEIVE = limits_recv, SEND = limits_send,
    LIKE = pg_catalog.jsonb);
COMMENT ON TYPE tenure.limits IS
'Component names with non-negative exact decimals, written as a JSON object: {"cpu": 4, "ram": 0.5}';

CREATE FUNCTION limits_from_jsonb(jsonb) RETURNS tenure.limits
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_limits_from_jsonb';
COMMENT ON FUNCTION limits_from_jsonb IS 'The cast from jsonb to limits';
GRANT EXECUTE ON FUNCTION limits_from_jsonb TO PUBLIC;
CREATE CAST (jsonb AS tenure.limits) WITH FUNCTION limits_from_jsonb AS IMPLICIT;
CREATE CAST (text AS tenure.limits) WITH INOUT AS IMPLICIT;
CREATE CAST (varchar AS tenure.limits) WITH INOUT AS IMPLICIT;
CREATE CAST (tenure.limits AS jsonb) WITHOUT FUNCTION AS ASSIGNMENT;

-- With this cast, to_json and to_jsonb give an object instead of a string. The body is quoted
-- because pg_upgrade creates the function before the cast that it uses.
CREATE FUNCTION limits_to_json(tenure.limits) RETURNS json
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE AS 'SELECT $1::pg_catalog.jsonb::pg_catalog.json';
COMMENT ON FUNCTION limits_to_json IS 'The cast from limits to json';
GRANT EXECUTE ON FUNCTION limits_to_json TO PUBLIC;
CREATE CAST (tenure.limits AS json) WITH FUNCTION limits_to_json AS ASSIGNMENT;

CREATE FUNCTION limits_get(tenure.limits, text) RETURNS numeric
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_limits_get';
COMMENT ON FUNCTION limits_get IS 'A component''s amount, or NULL';
GRANT EXECUTE ON FUNCTION limits_get TO PUBLIC;
CREATE OPERATOR pg_catalog.-> (
    LEFTARG = tenure.limits, RIGHTARG = text, FUNCTION = limits_get);

CREATE FUNCTION limits_add(tenure.limits, tenure.limits) RETURNS tenure.limits
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_limits_add';
COMMENT ON FUNCTION limits_add IS 'Adds limits';
GRANT EXECUTE ON FUNCTION limits_add TO PUBLIC;
CREATE OPERATOR pg_catalog.+ (
    LEFTARG = tenure.limits, RIGHTARG = tenure.limits, FUNCTION = limits_add,
    COMMUTATOR = OPERATOR(pg_catalog.+));

CREATE FUNCTION limits_subtract(tenure.limits, tenure.limits) RETURNS tenure.limits
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_limits_subtract';
COMMENT ON FUNCTION limits_subtract IS 'Subtracts limits; a negative result is an error';
GRANT EXECUTE ON FUNCTION limits_subtract TO PUBLIC;
CREATE OPERATOR pg_catalog.- (
    LEFTARG = tenure.limits, RIGHTARG = tenure.limits, FUNCTION = limits_subtract);

CREATE FUNCTION limits_fit(tenure.limits, tenure.limits) RETURNS boolean
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_limits_fit';
COMMENT ON FUNCTION limits_fit IS 'Whether the first fits under every cap that the second has';
GRANT EXECUTE ON FUNCTION limits_fit TO PUBLIC;
CREATE OPERATOR pg_catalog.<@ (
    LEFTARG = tenure.limits, RIGHTARG = tenure.limits, FUNCTION = limits_fit,
    RESTRICT = contsel, JOIN = contjoinsel);

-- The one in pg_catalog is found under any search_path.
CREATE AGGREGATE pg_catalog.sum(tenure.limits) (
    SFUNC = limits_add, STYPE = tenure.limits, COMBINEFUNC = limits_add, PARALLEL = SAFE);
COMMENT ON AGGREGATE pg_catalog.sum(tenure.limits) IS 'The total of each component';
CREATE AGGREGATE tenure.sum(tenure.limits) (
    SFUNC = limits_add, STYPE = tenure.limits, COMBINEFUNC = limits_add, PARALLEL = SAFE);
COMMENT ON AGGREGATE tenure.sum(tenure.limits) IS 'The total of each component';

CREATE FUNCTION limits_eq(tenure.limits, tenure.limits) RETURNS boolean
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'jsonb_eq';
COMMENT ON FUNCTION limits_eq IS 'The operator = on limits';
GRANT EXECUTE ON FUNCTION limits_eq TO PUBLIC;
CREATE OPERATOR pg_catalog.= (
    LEFTARG = tenure.limits, RIGHTARG = tenure.limits, FUNCTION = limits_eq,
    COMMUTATOR = OPERATOR(pg_catalog.=), NEGATOR = OPERATOR(pg_catalog.<>),
    RESTRICT = eqsel, JOIN = eqjoinsel, HASHES, MERGES);

CREATE FUNCTION limits_ne(tenure.limits, tenure.limits) RETURNS boolean
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'jsonb_ne';
COMMENT ON FUNCTION limits_ne IS 'The operator <> on limits';
GRANT EXECUTE ON FUNCTION limits_ne TO PUBLIC;
CREATE OPERATOR pg_catalog.<> (
    LEFTARG = tenure.limits, RIGHTARG = tenure.limits, FUNCTION = limits_ne,
    COMMUTATOR = OPERATOR(pg_catalog.<>), NEGATOR = OPERATOR(pg_catalog.=),
    RESTRICT = neqsel, JOIN = neqjoinsel);

CREATE FUNCTION limits_lt(tenure.limits, tenure.limits) RETURNS boolean
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'jsonb_lt';
COMMENT ON FUNCTION limits_lt IS 'The operator < on limits';
GRANT EXECUTE ON FUNCTION limits_lt TO PUBLIC;
CREATE OPERATOR pg_catalog.< (
    LEFTARG = tenure.limits, RIGHTARG = tenure.limits, FUNCTION = limits_lt,
    COMMUTATOR = OPERATOR(pg_catalog.>), NEGATOR = OPERATOR(pg_catalog.>=),
    RESTRICT = scalarltsel, JOIN = scalarltjoinsel);

CREATE FUNCTION limits_le(tenure.limits, tenure.limits) RETURNS boolean
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'jsonb_le';
COMMENT ON FUNCTION limits_le IS 'The operator <= on limits';
GRANT EXECUTE ON FUNCTION limits_le TO PUBLIC;
CREATE OPERATOR pg_catalog.<= (
    LEFTARG = tenure.limits, RIGHTARG = tenure.limits, FUNCTION = limits_le,
    COMMUTATOR = OPERATOR(pg_catalog.>=), NEGATOR = OPERATOR(pg_catalog.>),
    RESTRICT = scalarlesel, JOIN = scalarlejoinsel);

CREATE FUNCTION limits_gt(tenure.limits, tenure.limits) RETURNS boolean
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'jsonb_gt';
COMMENT ON FUNCTION limits_gt IS 'The operator > on limits';
GRANT EXECUTE ON FUNCTION limits_gt TO PUBLIC;
CREATE OPERATOR pg_catalog.> (
    LEFTARG = tenure.limits, RIGHTARG = tenure.limits, FUNCTION = limits_gt,
    COMMUTATOR = OPERATOR(pg_catalog.<), NEGATOR = OPERATOR(pg_catalog.<=),
    RESTRICT = scalargtsel, JOIN = scalargtjoinsel);

CREATE FUNCTION limits_ge(tenure.limits, tenure.limits) RETURNS boolean
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'jsonb_ge';
COMMENT ON FUNCTION limits_ge IS 'The operator >= on limits';
GRANT EXECUTE ON FUNCTION limits_ge TO PUBLIC;
CREATE OPERATOR pg_catalog.>= (
    LEFTARG = tenure.limits, RIGHTARG = tenure.limits, FUNCTION = limits_ge,
    COMMUTATOR = OPERATOR(pg_catalog.<=), NEGATOR = OPERATOR(pg_catalog.<),
    RESTRICT = scalargesel, JOIN = scalargejoinsel);

CREATE FUNCTION limits_cmp(tenure.limits, tenure.limits) RETURNS integer
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'jsonb_cmp';
COMMENT ON FUNCTION limits_cmp IS 'Orders limits';
GRANT EXECUTE ON FUNCTION limits_cmp TO PUBLIC;
CREATE OPERATOR CLASS tenure.limits_ops DEFAULT FOR TYPE tenure.limits USING btree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >,
    FUNCTION 1 limits_cmp(tenure.limits, tenure.limits);

CREATE FUNCTION limits_hash(tenure.limits) RETURNS integer
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'jsonb_hash';
COMMENT ON FUNCTION limits_hash IS 'Hashes limits';
GRANT EXECUTE ON FUNCTION limits_hash TO PUBLIC;
CREATE FUNCTION limits_hash_extended(tenure.limits, bigint) RETURNS bigint
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'jsonb_hash_extended';
COMMENT ON FUNCTION limits_hash_extended IS 'Hashes limits with a seed';
GRANT EXECUTE ON FUNCTION limits_hash_extended TO PUBLIC;
CREATE OPERATOR CLASS tenure.limits_ops DEFAULT FOR TYPE tenure.limits USING hash AS
    OPERATOR 1 =, FUNCTION 1 limits_hash(tenure.limits),
    FUNCTION 2 limits_hash_extended(tenure.limits, bigint);
