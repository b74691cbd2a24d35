\echo Use "CREATE EXTENSION pg_tenure" to load this file. \quit

CREATE SCHEMA tenure;
COMMENT ON SCHEMA tenure IS 'pg_tenure: the public types, functions and relations';

CREATE SCHEMA tenure_private;
COMMENT ON SCHEMA tenure_private IS 'pg_tenure: internals, which may change in any release';

-- From here on a bare name is private, and a public one is written tenure.name. Functions that can
-- be entered from outside pin this path with SET search_path FROM CURRENT.
SET LOCAL search_path = tenure_private, tenure, pg_temp;
CREATE TYPE tenure.lifecycle_state;

CREATE FUNCTION lifecycle_state_in(cstring) RETURNS tenure.lifecycle_state
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_lifecycle_state_in';
COMMENT ON FUNCTION lifecycle_state_in IS 'For types: reads a state';
CREATE FUNCTION lifecycle_state_out(tenure.lifecycle_state) RETURNS cstring
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_lifecycle_state_out';
COMMENT ON FUNCTION lifecycle_state_out IS 'For types: prints a state';
CREATE FUNCTION lifecycle_state_recv(internal) RETURNS tenure.lifecycle_state
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_lifecycle_state_recv';
COMMENT ON FUNCTION lifecycle_state_recv IS 'For types: receives a state';
CREATE FUNCTION lifecycle_state_send(tenure.lifecycle_state) RETURNS bytea
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_lifecycle_state_send';
COMMENT ON FUNCTION lifecycle_state_send IS 'For types: sends a state';

CREATE TYPE tenure.lifecycle_state (
    INPUT = lifecycle_state_in, OUTPUT = lifecycle_state_out,
    RECEIVE = lifecycle_state_recv, SEND = lifecycle_state_send, LIKE = pg_catalog."char");
COMMENT ON TYPE tenure.lifecycle_state IS
'creating, ok, updating, terminating, terminated or erred, which is also their order';
CREATE CAST (text AS tenure.lifecycle_state) WITH INOUT AS IMPLICIT;

-- A state is one byte, so it compares as "char" does.
CREATE FUNCTION lifecycle_state_eq(tenure.lifecycle_state, tenure.lifecycle_state) RETURNS boolean
LANGUAGE internal IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE AS 'chareq';
COMMENT ON FUNCTION lifecycle_state_eq IS 'For types: the operator = on states';
CREATE OPERATOR pg_catalog.= (
    LEFTARG = tenure.lifecycle_state, RIGHTARG = tenure.lifecycle_state, FUNCTION = lifecycle_state_eq,
    COMMUTATOR = OPERATOR(pg_catalog.=), NEGATOR = OPERATOR(pg_catalog.<>),
    RESTRICT = eqsel, JOIN = eqjoinsel, HASHES, MERGES);

CREATE FUNCTION lifecycle_state_ne(tenure.lifecycle_state, tenure.lifecycle_state) RETURNS boolean
LANGUAGE internal IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE AS 'charne';
COMMENT ON FUNCTION lifecycle_state_ne IS 'For types: the operator <> on states';
CREATE OPERATOR pg_catalog.<> (
    LEFTARG = tenure.lifecycle_state, RIGHTARG = tenure.lifecycle_state, FUNCTION = lifecycle_state_ne,
    COMMUTATOR = OPERATOR(pg_catalog.<>), NEGATOR = OPERATOR(pg_catalog.=),
    RESTRICT = neqsel, JOIN = neqjoinsel);

CREATE FUNCTION lifecycle_state_lt(tenure.lifecycle_state, tenure.lifecycle_state) RETURNS boolean
LANGUAGE internal IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE AS 'charlt';
COMMENT ON FUNCTION lifecycle_state_lt IS 'For types: the operator < on states';
CREATE OPERATOR pg_catalog.< (
    LEFTARG = tenure.lifecycle_state, RIGHTARG = tenure.lifecycle_state, FUNCTION = lifecycle_state_lt,
    COMMUTATOR = OPERATOR(pg_catalog.>), NEGATOR = OPERATOR(pg_catalog.>=),
    RESTRICT = scalarltsel, JOIN = scalarltjoinsel);

CREATE FUNCTION lifecycle_state_le(tenure.lifecycle_state, tenure.lifecycle_state) RETURNS boolean
LANGUAGE internal IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE AS 'charle';
COMMENT ON FUNCTION lifecycle_state_le IS 'For types: the operator <= on states';
CREATE OPERATOR pg_catalog.<= (
    LEFTARG = tenure.lifecycle_state, RIGHTARG = tenure.lifecycle_state, FUNCTION = lifecycle_state_le,
    COMMUTATOR = OPERATOR(pg_catalog.>=), NEGATOR = OPERATOR(pg_catalog.>),
    RESTRICT = scalarlesel, JOIN = scalarlejoinsel);

CREATE FUNCTION lifecycle_state_gt(tenure.lifecycle_state, tenure.lifecycle_state) RETURNS boolean
LANGUAGE internal IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE AS 'chargt';
COMMENT ON FUNCTION lifecycle_state_gt IS 'For types: the operator > on states';
CREATE OPERATOR pg_catalog.> (
    LEFTARG = tenure.lifecycle_state, RIGHTARG = tenure.lifecycle_state, FUNCTION = lifecycle_state_gt,
    COMMUTATOR = OPERATOR(pg_catalog.<), NEGATOR = OPERATOR(pg_catalog.<=),
    RESTRICT = scalargtsel, JOIN = scalargtjoinsel);

CREATE FUNCTION lifecycle_state_ge(tenure.lifecycle_state, tenure.lifecycle_state) RETURNS boolean
LANGUAGE internal IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE AS 'charge';
COMMENT ON FUNCTION lifecycle_state_ge IS 'For types: the operator >= on states';
CREATE OPERATOR pg_catalog.>= (
    LEFTARG = tenure.lifecycle_state, RIGHTARG = tenure.lifecycle_state, FUNCTION = lifecycle_state_ge,
    COMMUTATOR = OPERATOR(pg_catalog.<=), NEGATOR = OPERATOR(pg_catalog.<),
    RESTRICT = scalargesel, JOIN = scalargejoinsel);

CREATE FUNCTION lifecycle_state_cmp(tenure.lifecycle_state, tenure.lifecycle_state) RETURNS integer
LANGUAGE internal IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE AS 'btcharcmp';
COMMENT ON FUNCTION lifecycle_state_cmp IS 'For types: orders states';
CREATE OPERATOR CLASS tenure.lifecycle_state_ops DEFAULT FOR TYPE tenure.lifecycle_state USING btree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >,
    FUNCTION 1 lifecycle_state_cmp(tenure.lifecycle_state, tenure.lifecycle_state);

CREATE FUNCTION lifecycle_state_hash(tenure.lifecycle_state) RETURNS integer
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'hashchar';
COMMENT ON FUNCTION lifecycle_state_hash IS 'For types: hashes states';
CREATE FUNCTION lifecycle_state_hash_extended(tenure.lifecycle_state, bigint) RETURNS bigint
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'hashcharextended';
COMMENT ON FUNCTION lifecycle_state_hash_extended IS 'For types: hashes states with a seed';
CREATE OPERATOR CLASS tenure.lifecycle_state_ops DEFAULT FOR TYPE tenure.lifecycle_state USING hash AS
    OPERATOR 1 =, FUNCTION 1 lifecycle_state_hash(tenure.lifecycle_state),
    FUNCTION 2 lifecycle_state_hash_extended(tenure.lifecycle_state, bigint);
-- Stored as jsonb, whose own functions print and compare it.
CREATE TYPE tenure.limits;

CREATE FUNCTION limits_in(cstring) RETURNS tenure.limits
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_limits_in';
COMMENT ON FUNCTION limits_in IS 'For types: reads limits';
CREATE FUNCTION limits_out(tenure.limits) RETURNS cstring
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'jsonb_out';
COMMENT ON FUNCTION limits_out IS 'For types: prints limits';
CREATE FUNCTION limits_recv(internal) RETURNS tenure.limits
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_limits_recv';
COMMENT ON FUNCTION limits_recv IS 'For types: receives limits';
CREATE FUNCTION limits_send(tenure.limits) RETURNS bytea
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'jsonb_send';
COMMENT ON FUNCTION limits_send IS 'For types: sends limits';

CREATE TYPE tenure.limits (
    INPUT = limits_in, OUTPUT = limits_out, RECEIVE = limits_recv, SEND = limits_send,
    LIKE = pg_catalog.jsonb);
COMMENT ON TYPE tenure.limits IS
'Component names with non-negative exact decimals, written as a JSON object: {"cpu": 4, "ram": 0.5}';

CREATE FUNCTION limits_from_jsonb(jsonb) RETURNS tenure.limits
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_limits_from_jsonb';
COMMENT ON FUNCTION limits_from_jsonb IS 'For types: the cast from jsonb to limits';
CREATE CAST (jsonb AS tenure.limits) WITH FUNCTION limits_from_jsonb AS IMPLICIT;
CREATE CAST (tenure.limits AS jsonb) WITHOUT FUNCTION AS ASSIGNMENT;

-- With this cast, to_json and to_jsonb give an object instead of a string. The body is quoted
-- because pg_upgrade creates the function before the cast that it uses.
CREATE FUNCTION limits_to_json(tenure.limits) RETURNS json
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE AS 'SELECT $1::pg_catalog.jsonb::pg_catalog.json';
COMMENT ON FUNCTION limits_to_json IS 'For types: the cast from limits to json';
CREATE CAST (tenure.limits AS json) WITH FUNCTION limits_to_json AS ASSIGNMENT;

CREATE FUNCTION limits_get(tenure.limits, text) RETURNS numeric
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_limits_get';
COMMENT ON FUNCTION limits_get IS 'For types: a component''s amount, or NULL';
CREATE OPERATOR pg_catalog.-> (
    LEFTARG = tenure.limits, RIGHTARG = text, FUNCTION = limits_get);

CREATE FUNCTION limits_add(tenure.limits, tenure.limits) RETURNS tenure.limits
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_limits_add';
COMMENT ON FUNCTION limits_add IS 'For types: adds limits';
CREATE OPERATOR pg_catalog.+ (
    LEFTARG = tenure.limits, RIGHTARG = tenure.limits, FUNCTION = limits_add,
    COMMUTATOR = OPERATOR(pg_catalog.+));

CREATE FUNCTION limits_subtract(tenure.limits, tenure.limits) RETURNS tenure.limits
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_limits_subtract';
COMMENT ON FUNCTION limits_subtract IS 'For types: subtracts limits; a negative result is an error';
CREATE OPERATOR pg_catalog.- (
    LEFTARG = tenure.limits, RIGHTARG = tenure.limits, FUNCTION = limits_subtract);

CREATE FUNCTION limits_fit(tenure.limits, tenure.limits) RETURNS boolean
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_limits_fit';
COMMENT ON FUNCTION limits_fit IS 'For types: whether the first fits under every cap that the second has';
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
COMMENT ON FUNCTION limits_eq IS 'For types: the operator = on limits';
CREATE OPERATOR pg_catalog.= (
    LEFTARG = tenure.limits, RIGHTARG = tenure.limits, FUNCTION = limits_eq,
    COMMUTATOR = OPERATOR(pg_catalog.=), NEGATOR = OPERATOR(pg_catalog.<>),
    RESTRICT = eqsel, JOIN = eqjoinsel, HASHES, MERGES);

CREATE FUNCTION limits_ne(tenure.limits, tenure.limits) RETURNS boolean
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'jsonb_ne';
COMMENT ON FUNCTION limits_ne IS 'For types: the operator <> on limits';
CREATE OPERATOR pg_catalog.<> (
    LEFTARG = tenure.limits, RIGHTARG = tenure.limits, FUNCTION = limits_ne,
    COMMUTATOR = OPERATOR(pg_catalog.<>), NEGATOR = OPERATOR(pg_catalog.=),
    RESTRICT = neqsel, JOIN = neqjoinsel);

CREATE FUNCTION limits_lt(tenure.limits, tenure.limits) RETURNS boolean
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'jsonb_lt';
COMMENT ON FUNCTION limits_lt IS 'For types: the operator < on limits';
CREATE OPERATOR pg_catalog.< (
    LEFTARG = tenure.limits, RIGHTARG = tenure.limits, FUNCTION = limits_lt,
    COMMUTATOR = OPERATOR(pg_catalog.>), NEGATOR = OPERATOR(pg_catalog.>=),
    RESTRICT = scalarltsel, JOIN = scalarltjoinsel);

CREATE FUNCTION limits_le(tenure.limits, tenure.limits) RETURNS boolean
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'jsonb_le';
COMMENT ON FUNCTION limits_le IS 'For types: the operator <= on limits';
CREATE OPERATOR pg_catalog.<= (
    LEFTARG = tenure.limits, RIGHTARG = tenure.limits, FUNCTION = limits_le,
    COMMUTATOR = OPERATOR(pg_catalog.>=), NEGATOR = OPERATOR(pg_catalog.>),
    RESTRICT = scalarlesel, JOIN = scalarlejoinsel);

CREATE FUNCTION limits_gt(tenure.limits, tenure.limits) RETURNS boolean
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'jsonb_gt';
COMMENT ON FUNCTION limits_gt IS 'For types: the operator > on limits';
CREATE OPERATOR pg_catalog.> (
    LEFTARG = tenure.limits, RIGHTARG = tenure.limits, FUNCTION = limits_gt,
    COMMUTATOR = OPERATOR(pg_catalog.<), NEGATOR = OPERATOR(pg_catalog.<=),
    RESTRICT = scalargtsel, JOIN = scalargtjoinsel);

CREATE FUNCTION limits_ge(tenure.limits, tenure.limits) RETURNS boolean
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'jsonb_ge';
COMMENT ON FUNCTION limits_ge IS 'For types: the operator >= on limits';
CREATE OPERATOR pg_catalog.>= (
    LEFTARG = tenure.limits, RIGHTARG = tenure.limits, FUNCTION = limits_ge,
    COMMUTATOR = OPERATOR(pg_catalog.<=), NEGATOR = OPERATOR(pg_catalog.<),
    RESTRICT = scalargesel, JOIN = scalargejoinsel);

CREATE FUNCTION limits_cmp(tenure.limits, tenure.limits) RETURNS integer
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'jsonb_cmp';
COMMENT ON FUNCTION limits_cmp IS 'For types: orders limits';
CREATE OPERATOR CLASS tenure.limits_ops DEFAULT FOR TYPE tenure.limits USING btree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >,
    FUNCTION 1 limits_cmp(tenure.limits, tenure.limits);

CREATE FUNCTION limits_hash(tenure.limits) RETURNS integer
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'jsonb_hash';
COMMENT ON FUNCTION limits_hash IS 'For types: hashes limits';
CREATE FUNCTION limits_hash_extended(tenure.limits, bigint) RETURNS bigint
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'jsonb_hash_extended';
COMMENT ON FUNCTION limits_hash_extended IS 'For types: hashes limits with a seed';
CREATE OPERATOR CLASS tenure.limits_ops DEFAULT FOR TYPE tenure.limits USING hash AS
    OPERATOR 1 =, FUNCTION 1 limits_hash(tenure.limits),
    FUNCTION 2 limits_hash_extended(tenure.limits, bigint);
CREATE FUNCTION fold_case(name text) RETURNS text
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_fold_case';
COMMENT ON FUNCTION fold_case IS 'For views: a form that is equal for names that differ only in case, in any locale';

CREATE FUNCTION slugify(name text) RETURNS text
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_slugify';
COMMENT ON FUNCTION slugify IS 'The lower-case letters and digits of a name, with dashes between';

CREATE FUNCTION looks_like_uuid(name text) RETURNS boolean
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_looks_like_uuid';
COMMENT ON FUNCTION looks_like_uuid IS 'Whether user_ref and scope_ref would take the text for an id';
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
            COMMENT ON FUNCTION %1$s_in IS 'For types: reads a %1$s';
            CREATE FUNCTION %1$s_out(tenure.%1$s) RETURNS cstring
            LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'textout';
            COMMENT ON FUNCTION %1$s_out IS 'For types: prints a %1$s';
            CREATE FUNCTION %1$s_recv(internal) RETURNS tenure.%1$s
            LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_%1$s_recv';
            COMMENT ON FUNCTION %1$s_recv IS 'For types: receives a %1$s';
            CREATE FUNCTION %1$s_send(tenure.%1$s) RETURNS bytea
            LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'byteasend';
            COMMENT ON FUNCTION %1$s_send IS 'For types: sends a %1$s';

            CREATE TYPE tenure.%1$s (
                INPUT = %1$s_in, OUTPUT = %1$s_out, RECEIVE = %1$s_recv, SEND = %1$s_send,
                LIKE = pg_catalog.text);

            CREATE FUNCTION %1$s_from_text(text) RETURNS tenure.%1$s
            LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_%1$s_from_text';
            COMMENT ON FUNCTION %1$s_from_text IS 'For types: reads a %1$s';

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
                COMMENT ON FUNCTION %1$s_%3$s IS 'For types: the operator %2$s';
                CREATE OPERATOR pg_catalog.%2$s (
                    LEFTARG = tenure.%1$s, RIGHTARG = tenure.%1$s, FUNCTION = %1$s_%3$s,
                    COMMUTATOR = OPERATOR(pg_catalog.%4$s), NEGATOR = OPERATOR(pg_catalog.%5$s),
                    RESTRICT = %6$ssel, JOIN = %6$sjoinsel %7$s);
            $sql$, type, op.sign, op.name, op.commutator, op.negator, op.estimator, op.joins);
        END LOOP;

        EXECUTE format($sql$
            CREATE FUNCTION %1$s_cmp(tenure.%1$s, tenure.%1$s) RETURNS integer
            LANGUAGE internal IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE AS 'byteacmp';
            COMMENT ON FUNCTION %1$s_cmp IS 'For types: orders by bytes';
            CREATE OPERATOR CLASS tenure.%1$s_ops DEFAULT FOR TYPE tenure.%1$s USING btree AS
                OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >,
                FUNCTION 1 %1$s_cmp(tenure.%1$s, tenure.%1$s);

            CREATE FUNCTION %1$s_hash(tenure.%1$s) RETURNS integer
            LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'hashvarlena';
            COMMENT ON FUNCTION %1$s_hash IS 'For types: hashes the bytes';
            CREATE FUNCTION %1$s_hash_extended(tenure.%1$s, bigint) RETURNS bigint
            LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'hashvarlenaextended';
            COMMENT ON FUNCTION %1$s_hash_extended IS 'For types: hashes the bytes with a seed';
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
COMMENT ON FUNCTION permission_matches IS 'For types: the operator ~';
CREATE OPERATOR pg_catalog.~ (
    LEFTARG = tenure.permission, RIGHTARG = tenure.permission_pattern, FUNCTION = permission_matches,
    RESTRICT = matchingsel, JOIN = matchingjoinsel);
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
            COMMENT ON FUNCTION %1$s_in IS 'For types: reads a uuid, or looks up a name';
            CREATE FUNCTION %1$s_out(tenure.%1$s) RETURNS cstring
            LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'uuid_out';
            COMMENT ON FUNCTION %1$s_out IS 'For types: prints the uuid';
            CREATE FUNCTION %1$s_recv(internal) RETURNS tenure.%1$s
            LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'uuid_recv';
            COMMENT ON FUNCTION %1$s_recv IS 'For types: receives a uuid';
            CREATE FUNCTION %1$s_send(tenure.%1$s) RETURNS bytea
            LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'uuid_send';
            COMMENT ON FUNCTION %1$s_send IS 'For types: sends the uuid';

            CREATE TYPE tenure.%1$s (
                INPUT = %1$s_in, OUTPUT = %1$s_out, RECEIVE = %1$s_recv, SEND = %1$s_send,
                LIKE = pg_catalog.uuid);

            CREATE FUNCTION %1$s_from_text(text) RETURNS tenure.%1$s
            LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_%1$s_from_text';
            COMMENT ON FUNCTION %1$s_from_text IS 'For types: reads a uuid, or looks up a name';

            CREATE CAST (uuid AS tenure.%1$s) WITHOUT FUNCTION AS IMPLICIT;
            CREATE CAST (tenure.%1$s AS uuid) WITHOUT FUNCTION AS IMPLICIT;
            CREATE CAST (text AS tenure.%1$s) WITH FUNCTION %1$s_from_text(text) AS IMPLICIT;
            CREATE CAST (varchar AS tenure.%1$s) WITH FUNCTION %1$s_from_text(text) AS IMPLICIT;
        $sql$, type);
    END LOOP;
END $$;

COMMENT ON TYPE tenure.user_ref IS 'A user''s uuid, which can also be written as the username';
COMMENT ON TYPE tenure.scope_ref IS 'A scope''s uuid, which can also be written as its path: acme/web';
-- The tables have no foreign keys, so that a restore can load them in any order. References hold
-- because a writer locks what it refers to (see lock_scopes), and a deletion cascades by hand.
-- The nil uuid is never an id.

CREATE TABLE users (
    id uuid PRIMARY KEY CHECK (id <> '00000000-0000-0000-0000-000000000000'),
    is_active boolean NOT NULL DEFAULT true,
    is_staff boolean NOT NULL DEFAULT false,
    is_support boolean NOT NULL DEFAULT false,
    username text NOT NULL,
    email text,
    full_name text,
    service_scope_id uuid, -- the project or customer of a service account
    created timestamptz NOT NULL DEFAULT statement_timestamp(),
    modified timestamptz NOT NULL DEFAULT statement_timestamp()
);
CREATE UNIQUE INDEX users_by_name ON users ((fold_case(username) COLLATE "C"));
CREATE INDEX users_by_email ON users ((fold_case(email) COLLATE "C")) WHERE email IS NOT NULL;
CREATE INDEX users_by_service_scope ON users (service_scope_id) WHERE service_scope_id IS NOT NULL;
CREATE INDEX users_on_staff ON users (id) WHERE is_staff;
SELECT pg_extension_config_dump('users', '');

CREATE TABLE logins (
    db_role regrole PRIMARY KEY,
    user_id uuid NOT NULL
);
CREATE INDEX logins_by_user ON logins (user_id);
-- A dropped role would be dumped as a number, which may be somebody else's where it is restored.
SELECT pg_extension_config_dump('logins', 'WHERE db_role::oid IN (SELECT oid FROM pg_catalog.pg_roles)');
CREATE TABLE scope_types (
    name text COLLATE "C" PRIMARY KEY,
    parent_types text[] NOT NULL,
    is_shipped boolean NOT NULL DEFAULT false,
    pristine boolean NOT NULL DEFAULT false
);
SELECT pg_extension_config_dump('scope_types', 'WHERE NOT pristine');

-- Every scope is one row, whatever its type: one row lock covers all of it, one index walk finds
-- its chain, and the public relations over it are updatable views. Other types' columns are NULL.
CREATE TABLE scopes (
    -- What the verdict reads comes first.
    id uuid PRIMARY KEY CHECK (id <> '00000000-0000-0000-0000-000000000000'),
    parent_id uuid,
    offering_id uuid, -- of a resource
    created_by uuid, -- NULL for System
    account_role_id uuid, -- of an account
    is_removed boolean NOT NULL DEFAULT false, -- of a project
    shared boolean, -- of an offering
    scope_type text COLLATE "C" NOT NULL,
    external_key text COLLATE "C",

    name text NOT NULL,
    slug text NOT NULL,
    description text,
    created timestamptz NOT NULL DEFAULT statement_timestamp(),
    modified timestamptz NOT NULL DEFAULT statement_timestamp(),
    -- No public relation shows this. A workflow raises it in the UPDATE that changes what a direct
    -- write may not, and then records its own event.
    revision bigint NOT NULL DEFAULT 0,

    -- customers
    blocked boolean,
    archived boolean,
    checklist_id uuid,

    -- customers and projects
    grace_period_days integer,

    -- projects
    is_suspended boolean,
    start_date date,
    end_date date,
    end_date_requested_by uuid,
    project_type text,
    oecd_fos_2007_code text,
    image_url text,
    termination_metadata jsonb,

    -- projects and resources
    kind text,
    zone text,

    -- projects, resources and resource projects
    backend_id text,

    -- resources and resource projects
    state tenure.lifecycle_state,
    error_message text,
    limits tenure.limits,
    current_usages tenure.limits,

    -- offerings
    plugin_options jsonb
);
CREATE UNIQUE INDEX scopes_by_parent ON scopes (parent_id, (fold_case(slug) COLLATE "C"))
    NULLS NOT DISTINCT;
CREATE INDEX scopes_by_offering ON scopes (offering_id) WHERE offering_id IS NOT NULL;
CREATE INDEX scopes_by_account_role ON scopes (account_role_id) WHERE account_role_id IS NOT NULL;
CREATE INDEX scopes_shared ON scopes (id) WHERE shared;
CREATE UNIQUE INDEX scopes_by_key ON scopes (scope_type, external_key) WHERE external_key IS NOT NULL;
CREATE UNIQUE INDEX scopes_by_project_name ON scopes (parent_id, (fold_case(name) COLLATE "C"))
    WHERE scope_type = 'project' AND NOT is_removed;
CREATE UNIQUE INDEX scopes_by_resource_project_name ON scopes (parent_id, (fold_case(name) COLLATE "C"))
    WHERE scope_type = 'resource_project' AND state <> 'terminated';
SELECT pg_extension_config_dump('scopes', '');

CREATE TABLE settings (
    customer_id uuid NOT NULL, -- nil for the whole installation
    name text COLLATE "C" NOT NULL,
    value text NOT NULL,
    PRIMARY KEY (customer_id, name)
);
SELECT pg_extension_config_dump('settings', '');
CREATE TABLE components (
    offering_id uuid NOT NULL,
    name text COLLATE "C" NOT NULL,
    min_value numeric,
    max_value numeric,
    PRIMARY KEY (offering_id, name)
);
SELECT pg_extension_config_dump('components', '');

CREATE TABLE quotas (
    scope_id uuid NOT NULL,
    name text COLLATE "C" NOT NULL,
    value numeric NOT NULL, -- -1 for unlimited
    PRIMARY KEY (scope_id, name)
);
SELECT pg_extension_config_dump('quotas', '');

CREATE TABLE default_quotas (
    scope_type text COLLATE "C" NOT NULL,
    name text COLLATE "C" NOT NULL,
    value numeric NOT NULL,
    pristine boolean NOT NULL DEFAULT false,
    PRIMARY KEY (scope_type, name)
);
SELECT pg_extension_config_dump('default_quotas', 'WHERE NOT pristine');

-- This table and totals have one live row for each scope and name. Every write raises its seq, so
-- that a backward scan meets it before its old versions, which a long transaction piles up.
CREATE TABLE adjustments (
    scope_id uuid NOT NULL,
    name text COLLATE "C" NOT NULL,
    seq bigint NOT NULL,
    usage numeric NOT NULL,
    PRIMARY KEY (scope_id, name, seq)
);
SELECT pg_extension_config_dump('adjustments', '');

CREATE TABLE totals (
    scope_id uuid NOT NULL,
    name text COLLATE "C" NOT NULL,
    seq bigint NOT NULL,
    total numeric, -- NULL until it is counted again
    is_announced boolean NOT NULL, -- quota_reached has been recorded for this value
    PRIMARY KEY (scope_id, name, seq)
);
COMMENT ON TABLE totals IS
'Not dumped: running totals for quotas and aggregate caps, which are recounted when missing';

CREATE TABLE gates (
    scope_id uuid NOT NULL,
    name text COLLATE "C" NOT NULL,
    PRIMARY KEY (scope_id, name)
);
COMMENT ON TABLE gates IS
'Not dumped: rows that are only ever locked, one for each cap or quota, and made when first needed';
-- A `pristine` row is as the install script wrote it, and is not dumped. The first edit clears the
-- flag, on a role together with all its rules; loading an edited row displaces the pristine one.

CREATE TABLE permissions (
    name tenure.permission PRIMARY KEY,
    side text NOT NULL DEFAULT 'consumer' CHECK (side IN ('consumer', 'provider', 'both')),
    is_shipped boolean NOT NULL DEFAULT false,
    pristine boolean NOT NULL DEFAULT false,
    description text
);
SELECT pg_extension_config_dump('permissions', 'WHERE NOT pristine');

CREATE TABLE roles (
    id uuid PRIMARY KEY,
    kind text NOT NULL CHECK (kind IN ('system', 'customer', 'offering', 'project')),
    owner_id uuid, -- the customer, offering or project that defines it
    scope_type text COLLATE "C" NOT NULL,
    name text NOT NULL,
    description text,
    is_active boolean NOT NULL DEFAULT true,
    is_shipped boolean NOT NULL DEFAULT false,
    pristine boolean NOT NULL DEFAULT false,
    created timestamptz NOT NULL DEFAULT statement_timestamp(),
    modified timestamptz NOT NULL DEFAULT statement_timestamp(),
    CHECK ((kind = 'system') = (owner_id IS NULL))
);
CREATE UNIQUE INDEX roles_by_owner ON roles (owner_id, (fold_case(name) COLLATE "C"), scope_type)
    NULLS NOT DISTINCT;
CREATE INDEX roles_by_name ON roles ((fold_case(name) COLLATE "C"));
SELECT pg_extension_config_dump('roles', 'WHERE NOT pristine');

CREATE TABLE role_rules (
    role_id uuid NOT NULL,
    position integer NOT NULL,
    pattern tenure.permission_pattern NOT NULL,
    effect text NOT NULL CHECK (effect IN ('allow', 'deny', 'allow_own')),
    description text,
    pristine boolean NOT NULL DEFAULT false,
    PRIMARY KEY (role_id, pattern)
);
CREATE INDEX role_rules_in_order ON role_rules (role_id, position);
SELECT pg_extension_config_dump('role_rules', 'WHERE NOT pristine');

CREATE TABLE role_availability (
    role_id uuid NOT NULL,
    scope_id uuid NOT NULL,
    PRIMARY KEY (role_id, scope_id)
);
CREATE INDEX role_availability_by_scope ON role_availability (scope_id);
SELECT pg_extension_config_dump('role_availability', '');
-- A holder is a user or an account; no user has an account's id.
CREATE TABLE grants (
    id uuid PRIMARY KEY,
    holder_id uuid NOT NULL,
    scope_id uuid NOT NULL,
    role_id uuid NOT NULL,
    project_id uuid, -- the project at or above the scope
    expiration_time timestamptz,
    revoked_at timestamptz,
    is_account boolean NOT NULL,
    is_owner boolean NOT NULL DEFAULT false, -- the grant that makes its holder the project's owner
    scope_type text COLLATE "C" NOT NULL,
    created timestamptz NOT NULL DEFAULT statement_timestamp(),
    created_by uuid,
    revoked_by uuid
);
CREATE UNIQUE INDEX grants_by_holder ON grants (holder_id, scope_id, role_id) WHERE revoked_at IS NULL;
-- With the holder second, one member of a large team is a probe whichever index the planner picks.
CREATE INDEX grants_by_scope ON grants (scope_id, holder_id);
-- Not partial: before the first ANALYZE it would look as selective as grants_by_holder.
CREATE INDEX grants_by_role ON grants (role_id);
CREATE INDEX grants_by_expiry ON grants (expiration_time)
    WHERE revoked_at IS NULL AND expiration_time IS NOT NULL;
CREATE UNIQUE INDEX grants_of_owners ON grants (scope_id) WHERE is_owner AND revoked_at IS NULL;
SELECT pg_extension_config_dump('grants', '');

-- A row counts only while its holder has a live grant of its own at or below the project.
CREATE TABLE project_role_holders (
    holder_id uuid NOT NULL,
    project_id uuid NOT NULL,
    role_id uuid NOT NULL,
    is_account boolean NOT NULL,
    PRIMARY KEY (holder_id, project_id)
);
CREATE INDEX project_role_holders_by_project ON project_role_holders (project_id, holder_id);
CREATE INDEX project_role_holders_by_role ON project_role_holders (role_id);
SELECT pg_extension_config_dump('project_role_holders', '');
-- An invitation is open while its state is pending or scheduled and expires_at has not passed.
CREATE TABLE invitations (
    id uuid PRIMARY KEY,
    scope_id uuid NOT NULL,
    expires_at timestamptz NOT NULL,
    state text NOT NULL
        CHECK (state IN ('scheduled', 'pending', 'accepted', 'declined', 'canceled', 'expired')),
    role_id uuid NOT NULL,
    project_role_id uuid,
    expiration_time timestamptz, -- of the grant
    email text,
    user_id uuid,
    account_id uuid,
    token_hash bytea,
    created_by uuid, -- NULL for System
    created timestamptz NOT NULL DEFAULT statement_timestamp(),
    modified timestamptz NOT NULL DEFAULT statement_timestamp(),
    starts_at timestamptz NOT NULL DEFAULT statement_timestamp(), -- it is scheduled until then
    CHECK (num_nonnulls(email, user_id, account_id) = 1)
);
CREATE INDEX invitations_by_scope ON invitations (scope_id);
CREATE INDEX invitations_by_role ON invitations (role_id) WHERE state IN ('scheduled', 'pending');
CREATE INDEX invitations_by_user ON invitations (user_id) WHERE user_id IS NOT NULL;
CREATE INDEX invitations_by_account ON invitations (account_id) WHERE account_id IS NOT NULL;
CREATE INDEX invitations_by_email ON invitations ((fold_case(email) COLLATE "C")) WHERE email IS NOT NULL;
CREATE INDEX invitations_by_inviter ON invitations (created_by) WHERE created_by IS NOT NULL;
CREATE INDEX invitations_by_expiry ON invitations (expires_at) WHERE state IN ('scheduled', 'pending');
CREATE UNIQUE INDEX invitations_open
    ON invitations (scope_id, role_id, user_id, account_id, (fold_case(email) COLLATE "C")) NULLS NOT DISTINCT
    WHERE state IN ('scheduled', 'pending');
SELECT pg_extension_config_dump('invitations', '');
CREATE TABLE mails (
    id uuid PRIMARY KEY,
    invitation_id uuid NOT NULL,
    created timestamptz NOT NULL DEFAULT statement_timestamp(),
    finished timestamptz,
    attempts integer NOT NULL DEFAULT 0,
    state text NOT NULL DEFAULT 'queued' CHECK (state IN ('queued', 'sent', 'failed', 'withdrawn')),
    recipient text NOT NULL,
    token text,
    last_error text,
    CHECK (state = 'queued' OR token IS NULL),
    CHECK ((state = 'queued') = (finished IS NULL))
);
CREATE INDEX mails_by_invitation ON mails (invitation_id);
CREATE INDEX mails_by_finish ON mails (finished) WHERE finished IS NOT NULL;
SELECT pg_extension_config_dump('mails', '');

-- A mailer keeps its claim locked for as long as the mail server takes. The claim is a row of its
-- own so that accepting or cancelling the invitation, which changes the mail, never waits for that.
CREATE TABLE mail_queue (
    mail_id uuid PRIMARY KEY,
    due timestamptz NOT NULL DEFAULT statement_timestamp()
);
CREATE INDEX mail_queue_by_due ON mail_queue (due);
SELECT pg_extension_config_dump('mail_queue', '');
CREATE TABLE events (
    id bigserial PRIMARY KEY,
    created timestamptz NOT NULL DEFAULT statement_timestamp(),
    scope_id uuid,
    project_id uuid,
    customer_id uuid,
    user_id uuid,
    account_id uuid,
    role_id uuid,
    initiated_by_id uuid, -- NULL for System
    event_type text NOT NULL,
    initiated_by text NOT NULL,
    reason text,
    old_values jsonb,
    new_values jsonb
);
CREATE INDEX events_by_scope ON events (scope_id) WHERE scope_id IS NOT NULL;
CREATE INDEX events_by_customer ON events (customer_id) WHERE customer_id IS NOT NULL;
SELECT pg_extension_config_dump('events', '');
SELECT pg_extension_config_dump('events_id_seq', '');
-- With an address, a service account could accept the invitations sent there.
ALTER TABLE users ADD CONSTRAINT service_accounts_have_no_email_or_staff_flags
    CHECK (service_scope_id IS NULL OR (email IS NULL AND NOT is_staff AND NOT is_support));

CREATE INDEX scopes_by_end_date ON scopes (end_date) WHERE end_date IS NOT NULL AND NOT is_removed;

CREATE TABLE checklists (
    id uuid PRIMARY KEY,
    customer_id uuid NOT NULL,
    name text NOT NULL,
    description text,
    created timestamptz NOT NULL DEFAULT statement_timestamp()
);
CREATE UNIQUE INDEX checklists_by_customer ON checklists (customer_id, (fold_case(name) COLLATE "C"));
SELECT pg_extension_config_dump('checklists', '');

CREATE TABLE checklist_questions (
    id uuid PRIMARY KEY,
    checklist_id uuid NOT NULL,
    position integer NOT NULL,
    required boolean NOT NULL,
    question text NOT NULL
);
CREATE UNIQUE INDEX checklist_questions_by_checklist
    ON checklist_questions (checklist_id, (fold_case(question) COLLATE "C"));
SELECT pg_extension_config_dump('checklist_questions', '');

-- A project's completion is computed from these, so it cannot be missing or out of date.
CREATE TABLE checklist_answers (
    project_id uuid NOT NULL,
    question_id uuid NOT NULL,
    answered_by uuid,
    modified timestamptz NOT NULL DEFAULT statement_timestamp(),
    answer text NOT NULL,
    PRIMARY KEY (project_id, question_id)
);
CREATE INDEX checklist_answers_by_question ON checklist_answers (question_id);
SELECT pg_extension_config_dump('checklist_answers', '');

CREATE TABLE permission_reviews (
    id uuid PRIMARY KEY,
    project_id uuid NOT NULL,
    created timestamptz NOT NULL DEFAULT statement_timestamp(),
    closed timestamptz,
    reviewer_id uuid, -- NULL while it is open, and for System
    notes text
);
CREATE INDEX permission_reviews_by_project ON permission_reviews (project_id, closed);
CREATE UNIQUE INDEX permission_reviews_open ON permission_reviews (project_id) WHERE closed IS NULL;
SELECT pg_extension_config_dump('permission_reviews', '');

-- Empty until maintenance first runs.
CREATE TABLE maintenance_runs (
    last_run timestamptz NOT NULL,
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row)
);
SELECT pg_extension_config_dump('maintenance_runs', '');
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
-- A check whose scope is an indexed column is planned as `column = ANY (<one of these lists>)`. Each
-- list takes its check's other arguments, and refuses what the check would.

CREATE FUNCTION plan_check(internal) RETURNS internal
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_plan_check';
COMMENT ON FUNCTION plan_check IS
'Planner support for the checks: index conditions and estimates';

CREATE FUNCTION permitted_ids(permission tenure.permission) RETURNS uuid[]
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_permitted_ids';
COMMENT ON FUNCTION permitted_ids(tenure.permission) IS
'For plans: the scopes on which the acting user has the permission';

CREATE FUNCTION permitted_ids(user_id tenure.user_ref, permission tenure.permission) RETURNS uuid[]
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_permitted_ids';
COMMENT ON FUNCTION permitted_ids(tenure.user_ref, tenure.permission) IS
'For plans: the scopes on which the user has the permission';

CREATE FUNCTION permitted_ids_via(
    user_id tenure.user_ref, permission tenure.permission, paths text[])
RETURNS uuid[]
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_permitted_ids_via';
COMMENT ON FUNCTION permitted_ids_via IS
'For plans: the scopes on which has_permission_via is true';

CREATE FUNCTION permitted_keys(permission tenure.permission, scope_type text) RETURNS text[]
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_permitted_keys';
COMMENT ON FUNCTION permitted_keys(tenure.permission, text) IS
'For plans: the keys on which the acting user has the permission';

CREATE FUNCTION permitted_keys(
    user_id tenure.user_ref, permission tenure.permission, scope_type text)
RETURNS text[]
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_permitted_keys';
COMMENT ON FUNCTION permitted_keys(tenure.user_ref, tenure.permission, text) IS
'For plans: the keys on which the user has the permission';

CREATE FUNCTION permitted_numbers(permission tenure.permission, scope_type text) RETURNS bigint[]
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_permitted_numbers';
COMMENT ON FUNCTION permitted_numbers(tenure.permission, text) IS
'For plans: the numeric keys on which the acting user has the permission';

CREATE FUNCTION permitted_numbers(
    user_id tenure.user_ref, permission tenure.permission, scope_type text)
RETURNS bigint[]
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_permitted_numbers';
COMMENT ON FUNCTION permitted_numbers(tenure.user_ref, tenure.permission, text) IS
'For plans: the numeric keys on which the user has the permission';

CREATE FUNCTION visible_ids(scope_type text) RETURNS uuid[]
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_visible_ids';
COMMENT ON FUNCTION visible_ids IS
'For plans: the scopes for which can_see is true';

CREATE FUNCTION team_ids() RETURNS uuid[]
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_team_ids';
COMMENT ON FUNCTION team_ids IS
'For plans: the scopes for which can_see_team is true';
-- An access level is the right to execute one of these. PostgreSQL then takes care of role
-- membership, dumps and DROP ROLE.
CREATE FUNCTION level_login() RETURNS void LANGUAGE sql IMMUTABLE PARALLEL SAFE AS '';
COMMENT ON FUNCTION level_login IS 'Whoever may execute this has the login level';
CREATE FUNCTION level_jwt() RETURNS void LANGUAGE sql IMMUTABLE PARALLEL SAFE AS '';
COMMENT ON FUNCTION level_jwt IS 'Whoever may execute this has the jwt level';
CREATE FUNCTION level_application() RETURNS void LANGUAGE sql IMMUTABLE PARALLEL SAFE AS '';
COMMENT ON FUNCTION level_application IS 'Whoever may execute this has the application level';
CREATE FUNCTION level_admin() RETURNS void LANGUAGE sql IMMUTABLE PARALLEL SAFE AS '';
COMMENT ON FUNCTION level_admin IS 'Whoever may execute this has the admin level';

CREATE FUNCTION tenure.access_level() RETURNS text
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_access_level';
COMMENT ON FUNCTION tenure.access_level IS
'The highest access level of the current database role: login, jwt, application or admin';

CREATE FUNCTION tenure.act_as(user_id tenure.user_ref, local boolean DEFAULT true) RETURNS void
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_act_as';
COMMENT ON FUNCTION tenure.act_as IS
'Names the acting user for the transaction, or for the session if not local; NULL clears it. Takes the application or admin level';

CREATE FUNCTION tenure.current_user_id() RETURNS uuid
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_current_user_id';
COMMENT ON FUNCTION tenure.current_user_id IS
'The acting user; NULL for System and for a missing, unknown or deactivated one';

CREATE FUNCTION is_trusted() RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_is_trusted';
COMMENT ON FUNCTION is_trusted IS 'Whether the caller has the application or admin level';

CREATE FUNCTION require_may_ask_about(user_id uuid) RETURNS void
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_require_may_ask_about';
COMMENT ON FUNCTION require_may_ask_about IS
'Raises 42501 at the login and jwt levels unless the user is NULL or the acting one';
-- Questions for lists and relations. They answer under the statement's snapshot. EXECUTE on a
-- function in a view is checked against the reader, so those that views use are granted to PUBLIC:
-- they refuse a role with no access level, and tell the others only of themselves.

CREATE FUNCTION sees_all() RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_sees_all';
COMMENT ON FUNCTION sees_all IS 'For views: whether the acting user is staff, support or System';

-- `WHERE sees_all()` alone is priced as a scan of the table even for a member, who never runs it, and
-- that can start parallel workers or the compiler. `id >= first_id()` is priced at nothing for them.
CREATE FUNCTION first_id() RETURNS uuid
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE WHEN sees_all() THEN '00000000-0000-0000-0000-000000000000'::uuid END;
COMMENT ON FUNCTION first_id IS 'For views: the lowest uuid if the acting user sees all, and otherwise NULL';

CREATE FUNCTION can_see(scope uuid, scope_type text DEFAULT '') RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE COST 4 SUPPORT plan_check AS 'MODULE_PATHNAME', 'tenure_can_see';
COMMENT ON FUNCTION can_see IS
'For views: whether the scope exists, has that type if one is given, and the acting user may see it. Uses an index on its first argument';

CREATE FUNCTION can_see_team(scope uuid) RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE COST 4 SUPPORT plan_check AS 'MODULE_PATHNAME', 'tenure_can_see_team';
COMMENT ON FUNCTION can_see_team IS
'For views: as can_see, except that an invitation or a shared offering is not enough. Uses an index';

CREATE FUNCTION my_accounts() RETURNS uuid[]
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_my_accounts';
COMMENT ON FUNCTION my_accounts IS 'For views: the accounts of the acting user';

CREATE FUNCTION accounts_of(user_id uuid) RETURNS uuid[]
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_accounts_of';
COMMENT ON FUNCTION accounts_of IS
'The accounts on which a user, active or not, has a live grant, and those above them';

CREATE FUNCTION chain_of(scope uuid) RETURNS uuid[]
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_chain_of';
COMMENT ON FUNCTION chain_of IS 'A scope and its ancestors, nearest first; empty if it is unknown';

CREATE FUNCTION subtree_of(scope uuid) RETURNS uuid[]
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_subtree_of';
COMMENT ON FUNCTION subtree_of IS 'A scope and all below it, parents first; empty if it is unknown';

CREATE FUNCTION role_effects(role uuid) RETURNS TABLE (permission tenure.permission, effect text)
LANGUAGE c STABLE STRICT PARALLEL SAFE ROWS 100 AS 'MODULE_PATHNAME', 'tenure_role_effects';
COMMENT ON FUNCTION role_effects IS
'Each registered permission that a rule of the role matches, with the effect of the first such rule';

CREATE FUNCTION require_registered(permission tenure.permission) RETURNS void
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_require_registered';
COMMENT ON FUNCTION require_registered IS
'Raises 42704, with the nearest name, unless the permission is registered';
-- Single index probes, under the caller's snapshot. They check no rights.

CREATE FUNCTION setting_override(name text, chain uuid[]) RETURNS text
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_setting_override';
COMMENT ON FUNCTION setting_override IS
'The value stored for the nearest customer in the chain, else for the installation, else NULL';

CREATE FUNCTION availability_covers(role uuid, scopes uuid[]) RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_availability_covers';
COMMENT ON FUNCTION availability_covers IS
'Whether the role''s availability lists one of the scopes; NULL if it lists nothing at all';

CREATE FUNCTION unrivalled_role(folded_name text) RETURNS uuid
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_unrivalled_role';
COMMENT ON FUNCTION unrivalled_role IS
'The system role of that name, if it is available everywhere and no other role has the name';

CREATE FUNCTION role_name(role uuid) RETURNS text
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_role_name';
COMMENT ON FUNCTION role_name IS 'A role''s name';

CREATE FUNCTION user_label(user_id uuid) RETURNS text
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_user_label';
COMMENT ON FUNCTION user_label IS 'A user as events name them: "full name (username)", or the username alone';

CREATE FUNCTION stored_project_role(holder uuid, project uuid) RETURNS uuid
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_stored_project_role';
COMMENT ON FUNCTION stored_project_role IS 'A holder''s project role, even if it has fallen away';

CREATE FUNCTION grant_expiry(holder uuid, scope uuid, role uuid) RETURNS timestamptz
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_grant_expiry';
COMMENT ON FUNCTION grant_expiry IS 'When that unrevoked grant ends, infinity for never; NULL if there is none';
-- What a change needs. At every isolation level these read the tables as last committed, plus the
-- transaction's own work. An `actor` of NULL is System. System and staff hold everything.

CREATE TYPE place AS (
    id uuid,
    scope_type text,
    name text,
    parent_id uuid,
    chain uuid[], -- the scope and its ancestors, nearest first
    -- The nearest of each at or above the scope; the offering is the resource's.
    customer_id uuid,
    project_id uuid,
    resource_id uuid,
    offering_id uuid,
    closed_customer_id uuid, -- the highest blocked or archived customer in the chain
    project_status text, -- pending, active, suspended, expired or removed; days are UTC
    is_terminated boolean -- the scope or one above it
);
COMMENT ON TYPE place IS 'A scope and what a change needs to know of its surroundings';

CREATE FUNCTION actor() RETURNS uuid
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_actor';
COMMENT ON FUNCTION actor IS
'The acting user, or NULL for System. Raises 42501 for a missing, unknown or deactivated one';

CREATE FUNCTION is_privileged(actor uuid) RETURNS boolean
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_is_privileged';
COMMENT ON FUNCTION is_privileged IS 'Whether the actor is System or active staff';

CREATE FUNCTION locate(scope uuid) RETURNS place
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_locate';
COMMENT ON FUNCTION locate IS 'Where a scope stands; NULL if it is unknown. Checks no rights';

CREATE FUNCTION is_hidden(scope uuid) RETURNS boolean
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_is_hidden';
COMMENT ON FUNCTION is_hidden IS
'Whether the caller is at the login or jwt level and may not see the scope';

CREATE FUNCTION scope_permission(scope uuid, action text, child_type text DEFAULT NULL)
RETURNS tenure.permission
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_scope_permission';
COMMENT ON FUNCTION scope_permission IS
'<TYPE>.<action> for the first type that has it: child_type if given, the scope''s, then its ancestors''';

CREATE FUNCTION holds(
    actor uuid, permission tenure.permission, scope uuid,
    ignoring uuid DEFAULT NULL, at_time timestamptz DEFAULT NULL, as_creator boolean DEFAULT false)
RETURNS boolean
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_holds';
COMMENT ON FUNCTION holds IS
'The verdict; optionally without the grants on the scope `ignoring`, counting only grants that last until `at_time` (infinity: permanent ones), or with allow_own counted as allow';

CREATE FUNCTION missing_permission(
    actor uuid, role uuid, scope uuid, ignoring uuid DEFAULT NULL, at_time timestamptz DEFAULT NULL)
RETURNS tenure.permission
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_missing_permission';
COMMENT ON FUNCTION missing_permission IS
'A permission that the role would confer on the scope and that the actor does not hold there, or NULL. In an offering role only shipped permissions count. The options are those of holds';

CREATE FUNCTION try_lock_scopes(scopes uuid[], modes text[], wait boolean) RETURNS boolean
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_try_lock_scopes';
COMMENT ON FUNCTION try_lock_scopes IS
'One attempt of lock_scopes. False if a scope has moved or gone, or is busy and it may not wait';

CREATE FUNCTION lock_scopes(scopes uuid[], modes text[]) RETURNS void
LANGUAGE plpgsql VOLATILE STRICT PARALLEL UNSAFE AS $$
DECLARE
    locked boolean := try_lock_scopes(scopes, modes, false);
BEGIN
    -- A scope may move during the wait. To keep it while waiting for its new ancestors would lock
    -- from the bottom up, so the attempt is rolled back.
    WHILE NOT locked LOOP
        BEGIN
            locked := try_lock_scopes(scopes, modes, true);
            IF NOT locked THEN
                RAISE no_data_found;
            END IF;
        EXCEPTION WHEN no_data_found THEN
            NULL;
        END;
    END LOOP;
END $$;
COMMENT ON FUNCTION lock_scopes IS
'Locks each scope''s row in its mode, and all above it in share mode, in one order for everyone. share (FOR KEY SHARE, the default) keeps it in place; edit (FOR NO KEY UPDATE) is for its fields and team; exclusive (FOR UPDATE) shuts out every writer at or below it. Skips NULL and unknown scopes';

CREATE FUNCTION require_current(index_name text, key uuid) RETURNS void
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_require_current';
COMMENT ON FUNCTION require_current IS
'Raises 40001 if the transaction''s snapshot misses a committed change to the rows under that key in the first column of a private index. Does nothing at READ COMMITTED. Call it once locked';

CREATE FUNCTION require_current_subtree(scope uuid) RETURNS void
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_require_current_subtree';
COMMENT ON FUNCTION require_current_subtree IS
'require_current for the scopes, grants, project role holders, invitations, service accounts, own roles and availability at and below a scope';

CREATE FUNCTION prune_change_log() RETURNS bigint
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_prune_change_log';
COMMENT ON FUNCTION prune_change_log IS 'Shortens the change log; returns how many entries it removed';

CREATE FUNCTION claimed_user() RETURNS uuid
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_claimed_user';
COMMENT ON FUNCTION claimed_user IS
'As actor, but never refuses: for recording a change that has itself deactivated or removed the actor';
CREATE FUNCTION fail(code text, message text, detail text DEFAULT NULL, hint text DEFAULT NULL)
RETURNS void LANGUAGE c VOLATILE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_fail';
COMMENT ON FUNCTION fail IS 'Raises an error with that SQLSTATE';

CREATE FUNCTION describe(_at place) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN format('%s "%s"', replace((_at).scope_type, '_', ' '), (_at).name);
COMMENT ON FUNCTION describe IS 'A scope as messages name it';

CREATE FUNCTION find_scope(_scope uuid, _types text[] DEFAULT NULL) RETURNS place
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    here place := locate(_scope);
BEGIN
    IF _scope IS NULL THEN
        PERFORM fail('22023', format('the %s must not be null', coalesce(_types[1], 'scope')));
    ELSIF here.id IS NULL OR is_hidden(_scope) THEN
        PERFORM fail('42704', format('scope "%s" does not exist', _scope));
    ELSIF here.scope_type <> ALL (_types) THEN
        PERFORM fail('22023', format('%s is not of type %s', describe(here), array_to_string(_types, ' or ')));
    END IF;
    RETURN here;
END $$;
COMMENT ON FUNCTION find_scope IS
'The scope that a caller named, of one of those types. One that is hidden from the caller is unknown';

CREATE FUNCTION require_holds(_actor uuid, _permission text, _at place) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    needed tenure.permission;
BEGIN
    IF _actor IS NULL THEN
        RETURN;
    END IF;
    needed := CASE WHEN strpos(_permission, '.') > 0 THEN _permission::tenure.permission
                   ELSE scope_permission(_at.id, _permission) END;
    IF NOT holds(_actor, needed, _at.id) THEN
        PERFORM fail('42501', format('permission denied: %s is needed on %s', needed, describe(_at)));
    END IF;
END $$;
COMMENT ON FUNCTION require_holds IS
'Raises 42501 unless the actor holds the permission there. A bare action, such as UPDATE, stands for that of the scope''s type';

CREATE FUNCTION authorize(
    _scope uuid, _permission text, _mode text DEFAULT 'edit', _types text[] DEFAULT NULL,
    _also_share uuid[] DEFAULT '{}')
RETURNS place LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    here place := find_scope(_scope, _types);
BEGIN
    -- Once before locking, so that an outsider waits for nothing, and once for what the wait changed.
    PERFORM require_holds(me, _permission, here);
    PERFORM lock_scopes(_scope || _also_share, ARRAY[_mode]);
    here := find_scope(_scope);
    PERFORM require_holds(me, _permission, here);
    RETURN here;
END $$;
COMMENT ON FUNCTION authorize IS
'The first step of a change to a scope: finds it, authorizes the acting user and takes the locks';

CREATE FUNCTION require_staff(_to_do text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF NOT is_privileged(actor()) THEN
        PERFORM fail('42501', format('permission denied: only staff may %s', _to_do));
    END IF;
END $$;
COMMENT ON FUNCTION require_staff IS 'Raises 42501 unless the acting user is staff or System';

CREATE FUNCTION require_trusted(_to_do text) RETURNS void
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    IF NOT is_trusted() THEN
        PERFORM fail('42501', format('permission denied: only the application and admin levels may %s', _to_do));
    END IF;
END $$;
COMMENT ON FUNCTION require_trusted IS 'Raises 42501 at the login and jwt levels';

CREATE FUNCTION require_open(_at place) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _at.closed_customer_id IS NOT NULL THEN
        PERFORM fail('55000', format('%s cannot change: its customer is %s', describe(_at),
            (SELECT CASE WHEN s.blocked THEN 'blocked' ELSE 'archived' END
             FROM scopes s WHERE s.id = _at.closed_customer_id)));
    END IF;
END $$;
COMMENT ON FUNCTION require_open IS 'Raises 55000 inside a blocked or archived customer';

CREATE FUNCTION require_growing(_at place) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _at.closed_customer_id IS NOT NULL THEN
        PERFORM require_open(_at);
    ELSIF _at.project_status IN ('removed', 'suspended', 'expired') THEN
        PERFORM fail('55000', format('%s is %s',
            CASE WHEN _at.id = _at.project_id THEN describe(_at) ELSE 'the project of ' || describe(_at) END,
            _at.project_status));
    ELSIF _at.is_terminated THEN
        PERFORM fail('55000', format('%s is terminated', describe(_at)));
    END IF;
END $$;
COMMENT ON FUNCTION require_growing IS
'Raises 55000 unless the scope can take new members, invitations and children';
CREATE FUNCTION displace_pristine() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF NOT NEW.pristine THEN
        EXECUTE format('DELETE FROM %s t WHERE t.pristine AND %s', TG_RELID::regclass,
                       (SELECT string_agg(format('t.%1$I = ($1).%1$I', key), ' AND ') FROM unnest(TG_ARGV) key))
        USING NEW;
    END IF;
    RETURN NEW;
END $$;
COMMENT ON FUNCTION displace_pristine IS
'Lets a restored or replicated row take the place of the pristine one with the same key columns, which are the arguments';

CREATE FUNCTION displace_pristine_rules() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    edited uuid := (to_jsonb(NEW) ->> TG_ARGV[0])::uuid;
BEGIN
    -- All of a role's rules are pristine or none is, so its first tells.
    IF (SELECT r.pristine FROM role_rules r WHERE r.role_id = edited ORDER BY r.position LIMIT 1) THEN
        DELETE FROM role_rules r WHERE r.role_id = edited AND r.pristine;
    END IF;
    RETURN NEW;
END $$;
COMMENT ON FUNCTION displace_pristine_rules IS
'Drops a role''s pristine rules when the edited role, or any of its rules, arrives. The argument is the column that names the role';

CREATE TRIGGER displace_pristine BEFORE INSERT ON permissions
    FOR EACH ROW WHEN (NEW.is_shipped) EXECUTE FUNCTION displace_pristine('name');
CREATE TRIGGER displace_pristine BEFORE INSERT ON scope_types
    FOR EACH ROW WHEN (NEW.is_shipped) EXECUTE FUNCTION displace_pristine('name');
CREATE TRIGGER displace_pristine BEFORE INSERT ON roles
    FOR EACH ROW WHEN (NEW.is_shipped) EXECUTE FUNCTION displace_pristine('id');
CREATE TRIGGER displace_pristine_rules BEFORE INSERT ON roles
    FOR EACH ROW WHEN (NEW.is_shipped AND NOT NEW.pristine) EXECUTE FUNCTION displace_pristine_rules('id');
CREATE TRIGGER displace_pristine_rules BEFORE INSERT ON role_rules
    FOR EACH ROW WHEN (NOT NEW.pristine) EXECUTE FUNCTION displace_pristine_rules('role_id');

ALTER TABLE permissions ENABLE ALWAYS TRIGGER displace_pristine;
ALTER TABLE scope_types ENABLE ALWAYS TRIGGER displace_pristine;
ALTER TABLE roles ENABLE ALWAYS TRIGGER displace_pristine, ENABLE ALWAYS TRIGGER displace_pristine_rules;
ALTER TABLE role_rules ENABLE ALWAYS TRIGGER displace_pristine_rules;
CREATE FUNCTION record_event(
    _type text, _at place, _old jsonb DEFAULT NULL, _new jsonb DEFAULT NULL, _reason text DEFAULT NULL,
    _user uuid DEFAULT NULL, _account uuid DEFAULT NULL, _role uuid DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := claimed_user();
BEGIN
    INSERT INTO events (event_type, scope_id, project_id, customer_id, user_id, account_id, role_id,
                        initiated_by_id, initiated_by, reason, old_values, new_values)
    VALUES (_type, _at.id, _at.project_id, _at.customer_id, _user, _account, _role,
            me, coalesce(user_label(me), me::text, 'System'), _reason, _old, _new);
END $$;
COMMENT ON FUNCTION record_event IS
'Appends an event by the acting user. The place is NULL for a change that belongs to no scope';
CREATE FUNCTION require_admin(_to_do text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF tenure.access_level() IS DISTINCT FROM 'admin' THEN
        PERFORM fail('42501', format('permission denied: only the admin level may %s', _to_do));
    END IF;
END $$;
COMMENT ON FUNCTION require_admin IS 'Raises 42501 below the admin level';
-- As bytes, because btrim on text takes twelve bytes of memory for each one of its input.
CREATE FUNCTION trimmed(_text text) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN nullif(convert_from(btrim(convert_to(_text, getdatabaseencoding()), decode('20090a0b0c0d', 'hex')),
                           getdatabaseencoding()), '');
COMMENT ON FUNCTION trimmed IS 'The text without surrounding white space; NULL if nothing is left';

CREATE FUNCTION clean_name(_name text, _what text) RETURNS text
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
DECLARE
    cleaned text := trimmed(_name);
BEGIN
    IF cleaned IS NULL THEN
        PERFORM fail('22023', format('the %s must not be empty', name_label(_what)));
    ELSIF length(cleaned) > 500 THEN
        PERFORM fail('54000', format('the %s is too long', name_label(_what)),
            format('It has %s characters, and the limit is 500.', length(cleaned)));
    END IF;
    RETURN cleaned;
END $$;
COMMENT ON FUNCTION clean_name IS 'A trimmed name of 1 to 500 characters. _what is the thing that it names';

CREATE FUNCTION name_label(_what text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN replace(_what, '_', ' ') || CASE WHEN _what LIKE '%name' THEN '' ELSE ' name' END;
COMMENT ON FUNCTION name_label IS 'What messages call the name of such a thing';

CREATE FUNCTION clean_email(_email text) RETURNS text
LANGUAGE plpgsql VOLATILE STRICT PARALLEL SAFE AS $$
DECLARE
    cleaned text := coalesce(trimmed(_email), '');
    -- Letters of any script pass. Nothing does that could end an address or a header.
    atom CONSTANT text := '[^\x01-\x20\x7f-\xa0"(),.:;<>@\[\\\]]+';
    label CONSTANT text := '(?!-)[^\x01-\x2c./\x3a-\x40\x5b-\x60\x7b-\xa0]+(?<!-)';
BEGIN
    IF octet_length(cleaned) > 254
       OR cleaned COLLATE "C" !~ format('^%1$s(\.%1$s)*@(localhost|%2$s(\.%2$s)+)$', atom, label) THEN
        PERFORM fail('22P02', format('invalid e-mail address: %s', to_json(left(_email, 254))));
    END IF;
    RETURN cleaned;
END $$;
COMMENT ON FUNCTION clean_email IS 'One trimmed, bare e-mail address, or 22P02. NULL passes';

CREATE FUNCTION new_id(_id uuid) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF _id IS NULL THEN
        RETURN gen_random_uuid();
    END IF;
    PERFORM require_trusted('choose an id');
    IF _id = '00000000-0000-0000-0000-000000000000' THEN
        PERFORM fail('22023', 'the nil uuid cannot be an id');
    END IF;
    RETURN _id;
END $$;
COMMENT ON FUNCTION new_id IS 'A random id, or the chosen one if the caller may choose';

CREATE FUNCTION claim_holder_id(_id uuid, _is_account boolean) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    -- No index spans both tables. One lock serves every id, because a lock for each would overflow
    -- the lock table in a bulk load; users, being the many, share it.
    IF _is_account THEN
        PERFORM pg_advisory_xact_lock('users'::regclass::oid::integer, 0);
        PERFORM require_current('users_pkey', _id);
        IF EXISTS (SELECT FROM users u WHERE u.id = _id) THEN
            PERFORM fail('23505', format('id "%s" already belongs to a user', _id));
        END IF;
    ELSE
        PERFORM pg_advisory_xact_lock_shared('users'::regclass::oid::integer, 0);
        IF (locate(_id)).scope_type = 'account' THEN
            PERFORM fail('23505', format('id "%s" already belongs to an account', _id));
        END IF;
    END IF;
END $$;
COMMENT ON FUNCTION claim_holder_id IS 'Keeps a chosen id from naming both a user and an account';

CREATE FUNCTION changed_values(_these jsonb, _those jsonb) RETURNS jsonb
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    RETURN (SELECT jsonb_object_agg(e.key, e.value) FROM jsonb_each(_these) e
            WHERE e.value IS DISTINCT FROM _those -> e.key);
END $$;
COMMENT ON FUNCTION changed_values IS
'The entries of the first object that differ in the second; NULL if there are none';
CREATE FUNCTION refuse_direct_write() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM fail('42501', format('permission denied: %s is not allowed on %s', TG_OP, TG_TABLE_NAME),
        hint => TG_ARGV[0]);
    RETURN NULL;
END $$;
COMMENT ON FUNCTION refuse_direct_write IS 'Trigger: refuses the write. Its argument is a hint';

CREATE FUNCTION require_only_changed(_old jsonb, _new jsonb, _columns text[], _what text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
DECLARE
    fixed text := (SELECT min(k) FROM jsonb_object_keys(changed_values(_new, _old) - _columns) k);
BEGIN
    IF fixed IS NOT NULL THEN
        PERFORM fail('23514', format('column "%s" of %s cannot be written directly', fixed, _what));
    END IF;
END $$;
COMMENT ON FUNCTION require_only_changed IS 'Raises 23514 if two rows differ outside those columns';

CREATE FUNCTION require_only_given(_new jsonb, _columns text[], _what text) RETURNS void
LANGUAGE sql VOLATILE PARALLEL SAFE
RETURN require_only_changed('{}', jsonb_strip_nulls(_new), _columns, _what);
COMMENT ON FUNCTION require_only_given IS 'Raises 23514 if a new row has a value outside those columns';
CREATE VIEW known_settings (name, type, default_value, is_overridable, description) AS VALUES
    ('prevent_escalation', 'boolean', 'true', false,
     'Members can confer only permissions that they hold'),
    ('allow_user_project_creation', 'boolean', 'false', true,
     'Any member of a customer can create projects in it'),
    ('project_invite_required', 'boolean', 'false', true,
     'Adding someone to a project invites them instead'),
    ('strict_invitation_email', 'boolean', 'false', true,
     'Only the addressee can accept an e-mail invitation'),
    ('same_customer_members', 'boolean', 'false', true,
     'Only members of the customer can be given roles inside it'),
    ('invitation_lifetime', 'interval', '7 days', true,
     'How long an invitation stays open'),
    ('review_interval', 'interval', '90 days', true,
     'How often a project''s team is to be reviewed');
COMMENT ON VIEW known_settings IS 'The settings that exist, and their defaults';

CREATE FUNCTION default_settings() RETURNS jsonb
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (SELECT jsonb_object_agg(k.name, k.default_value) FROM known_settings k);
COMMENT ON FUNCTION default_settings IS 'The default of each setting. A plan holds it as a constant';

CREATE FUNCTION stored_setting(_name text, _chain uuid[]) RETURNS text
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    answer text NOT NULL := coalesce(setting_override(_name, _chain), default_settings() ->> _name);
BEGIN
    RETURN answer;
END $$;
COMMENT ON FUNCTION stored_setting IS
'The override of the nearest customer in the chain, else the global value, else the default';

CREATE FUNCTION setting(_name text, _chain uuid[]) RETURNS text
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF current_setting('transaction_isolation') <> 'read committed' THEN
        PERFORM require_current('settings_pkey', holder)
        FROM unnest(_chain || '00000000-0000-0000-0000-000000000000'::uuid) holder;
    END IF;
    RETURN stored_setting(_name, _chain);
END $$;
COMMENT ON FUNCTION setting IS 'stored_setting for a change: raises 40001 sooner than give a superseded value';
CREATE FUNCTION find_setting(_name text) RETURNS known_settings
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    known known_settings;
BEGIN
    SELECT * INTO known FROM known_settings k WHERE k.name = lower(trimmed(_name) COLLATE "C");
    IF _name IS NULL THEN
        PERFORM fail('22023', 'the setting name must not be null');
    ELSIF NOT FOUND THEN
        PERFORM fail('42704', format('setting "%s" does not exist', _name),
            hint => format('The settings are %s.', (SELECT string_agg(k.name, ', ') FROM known_settings k)));
    END IF;
    RETURN known;
END $$;
COMMENT ON FUNCTION find_setting IS 'The setting that a caller named';

CREATE FUNCTION clean_setting(_known known_settings, _value text) RETURNS text
LANGUAGE plpgsql VOLATILE STRICT PARALLEL UNSAFE SET intervalstyle = postgres AS $$
DECLARE
    span interval;
BEGIN
    BEGIN
        IF _known.type = 'boolean' THEN
            RETURN _value::boolean::text;
        END IF;
        span := _value::interval;
    EXCEPTION WHEN data_exception THEN
        PERFORM fail('22P02', format('invalid value for setting "%s": "%s"', _known.name, _value),
            hint => format('It takes a value of type %s, such as "%s".', _known.type, _known.default_value));
    END;
    -- With a negative part, whether the whole is positive would depend on the date.
    IF span = '0' OR span > '100 years' OR strpos(span::text, '-') > 0 THEN
        PERFORM fail('22023', format('setting "%s" must be positive and at most 100 years, not "%s"',
            _known.name, _value));
    END IF;
    RETURN span::text;
END $$;
COMMENT ON FUNCTION clean_setting IS 'A checked value of a setting, in a form that every session reads alike';

CREATE FUNCTION tenure.set_setting(name text, value text, customer tenure.scope_ref DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    holder uuid := coalesce(customer::uuid, '00000000-0000-0000-0000-000000000000');
    known known_settings;
    here place;
    was text;
BEGIN
    IF customer IS NULL THEN
        PERFORM require_staff('change global settings');
        -- There may be no row to lock, and two events must not both record the same old value.
        PERFORM pg_advisory_xact_lock('settings'::regclass::oid::integer, 0);
    ELSE
        here := authorize(customer, 'CUSTOMER.UPDATE', 'edit', '{customer}');
        PERFORM require_open(here);
    END IF;
    known := find_setting(name);
    IF customer IS NOT NULL AND NOT known.is_overridable THEN
        PERFORM fail('22023', format('a customer cannot override setting "%s"', known.name));
    END IF;
    value := clean_setting(known, value);

    PERFORM require_current('settings_pkey', holder);
    SELECT s.value INTO was FROM settings s WHERE s.customer_id = holder AND s.name = known.name;
    IF was IS NOT DISTINCT FROM value THEN
        RETURN;
    END IF;
    DELETE FROM settings s WHERE s.customer_id = holder AND s.name = known.name;
    INSERT INTO settings SELECT holder, known.name, value WHERE value IS NOT NULL;
    PERFORM record_event('setting_updated', here,
        jsonb_build_object(known.name, was), jsonb_build_object(known.name, value));
END $$;
COMMENT ON FUNCTION tenure.set_setting IS
'Sets a setting for the installation (staff) or for a customer and those below it (CUSTOMER.UPDATE); NULL resets it';

CREATE FUNCTION tenure.reset_setting(name text, customer tenure.scope_ref DEFAULT NULL)
RETURNS void LANGUAGE sql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT
RETURN tenure.set_setting(name, NULL, customer);
COMMENT ON FUNCTION tenure.reset_setting IS
'Returns a setting to its default (staff), or drops a customer''s override (CUSTOMER.UPDATE)';

CREATE FUNCTION tenure.get_setting(name text, scope tenure.scope_ref DEFAULT NULL)
RETURNS text LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
BEGIN
    IF scope IS NOT NULL AND NOT may_list_team(scope) THEN
        PERFORM fail('42704', format('scope "%s" does not exist', scope));
    END IF;
    RETURN stored_setting((find_setting(name)).name, chain_of(scope));
END $$;
COMMENT ON FUNCTION tenure.get_setting IS 'The value of a setting that is in force at a scope, or globally';
CREATE FUNCTION find_user(_user uuid) RETURNS users
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    person users;
BEGIN
    IF _user IS NULL THEN
        PERFORM fail('22023', 'the user must not be null');
    END IF;
    SELECT * INTO person FROM users u WHERE u.id = _user FOR KEY SHARE;
    IF NOT FOUND THEN
        PERFORM fail('42704', format('user "%s" does not exist', _user));
    END IF;
    RETURN person;
END $$;
COMMENT ON FUNCTION find_user IS 'A user, locked against deactivation and removal';

CREATE FUNCTION can_see_user(_user uuid) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    -- visible_users lists the same people.
    RETURN EXISTS (
        SELECT FROM users u
        WHERE u.id = _user
          AND (sees_all() OR u.id = tenure.current_user_id() OR can_see_team(u.service_scope_id)
               OR EXISTS (SELECT FROM grants_lasting(NULL) g
                          WHERE g.holder_id = ANY (_user || accounts_of(_user))
                            AND can_see_team(g.scope_id) IS TRUE)));
END $$;
COMMENT ON FUNCTION can_see_user IS 'Whether the user exists and the acting user may see them';

CREATE FUNCTION clean_user(_row users) RETURNS users
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    _row.username := clean_name(_row.username, 'username');
    IF looks_like_uuid(_row.username) THEN
        PERFORM fail('22023', format('username "%s" looks like a uuid', _row.username),
            hint => 'Pass the uuid as the id, and choose another username.');
    END IF;
    _row.email := clean_email(nullif(_row.email, ''));
    _row.full_name := CASE WHEN trimmed(_row.full_name) IS NOT NULL
                           THEN clean_name(_row.full_name, 'full name') END;
    RETURN _row;
END $$;
COMMENT ON FUNCTION clean_user IS 'A user''s row with its text trimmed and checked';

CREATE FUNCTION user_values(_row users) RETURNS jsonb
LANGUAGE sql STABLE PARALLEL SAFE
RETURN to_jsonb(_row) - '{created,modified}'::text[];
COMMENT ON FUNCTION user_values IS 'A user as events record one';

CREATE FUNCTION insert_user(_row users) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    person users := clean_user(_row);
BEGIN
    person.id := new_id(_row.id);
    IF _row.id IS NOT NULL THEN
        PERFORM claim_holder_id(_row.id, false);
    END IF;
    person.is_active := coalesce(_row.is_active, true);
    person.is_staff := coalesce(_row.is_staff, false);
    person.is_support := coalesce(_row.is_support, false);
    person.created := statement_timestamp();
    person.modified := person.created;

    INSERT INTO users VALUES (person.*) ON CONFLICT DO NOTHING;
    IF NOT FOUND THEN
        PERFORM fail('23505', format('user "%s" already exists',
            coalesce((SELECT u.id::text FROM users u WHERE u.id = person.id), person.username)));
    END IF;
    PERFORM record_event('user_creation_succeeded', locate(person.service_scope_id),
        _new => jsonb_strip_nulls(user_values(person)), _user => person.id);
    RETURN person.id;
END $$;
COMMENT ON FUNCTION insert_user IS 'Checks, completes, inserts and records a new user. The caller has authorized';

CREATE FUNCTION deactivate_users(_ids uuid[], _reason text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    person record;
BEGIN
    PERFORM FROM users u WHERE u.id = ANY (_ids) ORDER BY u.id FOR UPDATE;
    FOR person IN
        UPDATE users u SET is_active = false, modified = statement_timestamp()
        WHERE u.id = ANY (_ids) AND u.is_active RETURNING u.id, u.service_scope_id
    LOOP
        PERFORM record_event('user_deactivated', locate(person.service_scope_id),
            '{"is_active": true}', '{"is_active": false}', _reason, person.id);
    END LOOP;
END $$;
COMMENT ON FUNCTION deactivate_users IS 'Deactivates users. Their grants stay, and count for nothing';

CREATE FUNCTION lock_users_to_erase(_ids uuid[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM FROM users u WHERE u.id = ANY (_ids) ORDER BY u.id FOR UPDATE;
    PERFORM require_current(i, u)
    FROM unnest(_ids) u, unnest('{grants_by_holder,invitations_by_user,logins_by_user}'::text[]) i;
END $$;
COMMENT ON FUNCTION lock_users_to_erase IS 'Locks users, and makes sure that all that refers to them is in view';

CREATE FUNCTION erase_users(_ids uuid[], _reason text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM lock_users_to_erase(_ids);
    PERFORM cancel_invitations(ARRAY(
        SELECT i.id FROM invitations i
        WHERE (i.user_id = ANY (_ids) OR i.created_by = ANY (_ids))
          AND i.state IN ('scheduled', 'pending')), _reason);
    PERFORM revoke_grants(ARRAY(
        SELECT g.id FROM grants g WHERE g.holder_id = ANY (_ids) AND g.revoked_at IS NULL), _reason);
    DELETE FROM project_role_holders h WHERE h.holder_id = ANY (_ids);
    DELETE FROM logins l WHERE l.user_id = ANY (_ids);
    -- Recorded first, while a user who removes themselves still has a name.
    PERFORM record_event('user_deletion_succeeded', locate(u.service_scope_id),
        jsonb_strip_nulls(user_values(u)), NULL, _reason, u.id)
    FROM users u WHERE u.id = ANY (_ids);
    DELETE FROM users u WHERE u.id = ANY (_ids);
END $$;
COMMENT ON FUNCTION erase_users IS
'Removes users with their grants, their logins and the open invitations to and from them. No guards, and no quota is charged';
CREATE FUNCTION tenure.create_user(
    username text, email text DEFAULT NULL, full_name text DEFAULT NULL,
    is_staff boolean DEFAULT false, is_support boolean DEFAULT false, id uuid DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    person users;
BEGIN
    PERFORM require_staff('create users');
    person.id := id;
    person.username := username;
    person.email := email;
    person.full_name := full_name;
    person.is_staff := is_staff;
    person.is_support := is_support;
    RETURN insert_user(person);
END $$;
COMMENT ON FUNCTION tenure.create_user IS
'Creates a user. Takes staff; choosing the id also takes the application or admin level';

CREATE FUNCTION user_to_edit(_user uuid, _to_do text) RETURNS users
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_staff(_to_do);
    PERFORM lock_scopes(ARRAY(SELECT u.service_scope_id FROM users u WHERE u.id = _user), '{share}');
    PERFORM FROM users u WHERE u.id = _user FOR UPDATE;
    -- Again, because the wait may have been for the actor's own demotion.
    PERFORM require_staff(_to_do);
    RETURN find_user(_user);
END $$;
COMMENT ON FUNCTION user_to_edit IS 'The first step of a change to a user: authorizes, locks and finds';

CREATE FUNCTION tenure.edit_user(
    user_id tenure.user_ref, username text DEFAULT NULL, email text DEFAULT NULL, full_name text DEFAULT NULL,
    is_staff boolean DEFAULT NULL, is_support boolean DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    was users := user_to_edit(user_id, 'edit users');
    person users := was;
BEGIN
    person.username := coalesce(username, was.username);
    person.email := coalesce(email, was.email);
    person.full_name := coalesce(full_name, was.full_name);
    person.is_staff := coalesce(is_staff, was.is_staff);
    person.is_support := coalesce(is_support, was.is_support);
    person := clean_user(person);
    IF person = was THEN
        RETURN;
    ELSIF was.service_scope_id IS NOT NULL
          AND (person.email IS NOT NULL OR person.is_staff OR person.is_support) THEN
        PERFORM fail('23514', format('service account "%s" cannot have an e-mail address or be staff or support',
            was.username));
    END IF;

    PERFORM record_event('user_update_succeeded', locate(was.service_scope_id),
        changed_values(user_values(was), user_values(person)),
        changed_values(user_values(person), user_values(was)), _user => was.id);
    UPDATE users u
    SET username = person.username, email = person.email, full_name = person.full_name,
        is_staff = person.is_staff, is_support = person.is_support, modified = statement_timestamp()
    WHERE u.id = was.id;
EXCEPTION WHEN unique_violation THEN
    PERFORM fail('23505', format('user "%s" already exists', person.username));
END $$;
COMMENT ON FUNCTION tenure.edit_user IS
'Changes the fields of a user that are given; an empty e-mail address or full name clears it. Takes staff';

CREATE FUNCTION tenure.set_user_active(user_id tenure.user_ref, active boolean, reason text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    person users := user_to_edit(user_id, 'activate or deactivate users');
    home place := locate(person.service_scope_id);
BEGIN
    IF active IS NULL THEN
        PERFORM fail('22023', 'active must not be null');
    ELSIF NOT active THEN
        PERFORM deactivate_users(ARRAY[person.id], reason);
        PERFORM charge_quota(home.id, 'service_accounts', -1) WHERE home.id IS NOT NULL;
    ELSIF NOT person.is_active THEN
        IF person.service_scope_id IS NOT NULL THEN
            PERFORM require_growing(find_scope(person.service_scope_id));
        END IF;
        UPDATE users u SET is_active = true, modified = statement_timestamp() WHERE u.id = person.id;
        PERFORM record_event('user_activated', home,
            '{"is_active": false}', '{"is_active": true}', reason, person.id);
    END IF;
END $$;
COMMENT ON FUNCTION tenure.set_user_active IS
'Deactivates a user, who keeps their grants but passes no check, or activates them again. Takes staff';

CREATE FUNCTION tenure.remove_user(user_id tenure.user_ref, reason text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    person users := user_to_edit(user_id, 'remove users');
BEGIN
    PERFORM lock_users_to_erase(ARRAY[person.id]);
    PERFORM require_owns_nothing(person.id, false);
    PERFORM erase_users(ARRAY[person.id], coalesce(reason, 'User deletion cascade'));
    PERFORM charge_quota(person.service_scope_id, 'service_accounts', -1) WHERE person.service_scope_id IS NOT NULL;
END $$;
COMMENT ON FUNCTION tenure.remove_user IS
'Deletes a user who owns no live project, and revokes their grants. What they created stays. Takes staff';
CREATE VIEW access_levels (level, rank, marker) AS VALUES
    ('login', 1, 'level_login'::regproc), ('jwt', 2, 'level_jwt'),
    ('application', 3, 'level_application'), ('admin', 4, 'level_admin');
COMMENT ON VIEW access_levels IS 'The access levels, lowest first, and the function that stands for each';

CREATE VIEW granted_levels AS
SELECT a.grantee AS db_role, l.level, l.rank
FROM access_levels l JOIN pg_proc p ON p.oid = l.marker, aclexplode(p.proacl) a
WHERE a.grantee <> p.proowner;
COMMENT ON VIEW granted_levels IS 'The database roles that were given a level themselves';

CREATE VIEW effective_levels AS
SELECT DISTINCT ON (r.oid) r.oid::regrole AS db_role, l.level, l.rank
FROM pg_roles r JOIN access_levels l ON has_function_privilege(r.oid, l.marker, 'EXECUTE')
ORDER BY r.oid, l.rank DESC;
COMMENT ON VIEW effective_levels IS 'The highest level of each database role that has one, inherited or its own';

CREATE FUNCTION begin_access_change(_db_role regrole, _to_do text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_admin(_to_do);
    PERFORM actor();
    -- GRANT locks nothing, so two at once would fail with "tuple concurrently updated".
    LOCK TABLE logins IN SHARE UPDATE EXCLUSIVE MODE;
    IF coalesce(_db_role::oid, 0) = 0 THEN
        PERFORM fail('22023', 'the database role must not be null or PUBLIC');
    ELSIF NOT EXISTS (SELECT FROM pg_roles r WHERE r.oid = _db_role) THEN
        PERFORM fail('42704', format('database role %s does not exist', _db_role));
    END IF;
END $$;
COMMENT ON FUNCTION begin_access_change IS 'The first step of a change to a database role''s access';

CREATE FUNCTION replace_level(_db_role regrole, _level access_levels) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    was text := (SELECT g.level FROM granted_levels g WHERE g.db_role = _db_role ORDER BY g.rank DESC LIMIT 1);
    markers text := (SELECT string_agg(l.marker::text, ', ') FROM access_levels l);
BEGIN
    IF _db_role = (SELECT e.extowner FROM pg_extension e WHERE e.extname = 'pg_tenure') THEN
        IF _level.level = 'admin' THEN
            RETURN;
        END IF;
        PERFORM fail('22023', format('database role %s owns the extension, and is always admin', _db_role));
    ELSIF _level.level <> 'admin' AND (SELECT r.rolsuper FROM pg_roles r WHERE r.oid = _db_role) THEN
        PERFORM fail('22023', format('database role %s is a superuser, and is always admin', _db_role));
    END IF;

    EXECUTE format('REVOKE ALL ON FUNCTION %2$s FROM %1$s CASCADE;
                    REVOKE ALL ON ALL ROUTINES IN SCHEMA tenure FROM %1$s CASCADE;
                    REVOKE ALL ON ALL TABLES IN SCHEMA tenure FROM %1$s CASCADE;
                    REVOKE ALL ON SCHEMA tenure FROM %1$s CASCADE', _db_role, markers);
    IF _level.level IS NOT NULL THEN
        EXECUTE format('GRANT EXECUTE ON FUNCTION %2$s TO %1$s;
                        GRANT EXECUTE ON ALL ROUTINES IN SCHEMA tenure TO %1$s;
                        GRANT %3$s ON ALL TABLES IN SCHEMA tenure TO %1$s;
                        GRANT USAGE ON SCHEMA tenure TO %1$s', _db_role, _level.marker,
            CASE _level.level WHEN 'admin' THEN 'SELECT, INSERT, UPDATE, DELETE' ELSE 'SELECT' END);
    END IF;
    IF was IS DISTINCT FROM _level.level THEN
        PERFORM record_event(CASE WHEN _level.level IS NULL THEN 'access_revoked' ELSE 'access_granted' END, NULL,
            jsonb_build_object('db_role', _db_role, 'level', was),
            jsonb_build_object('db_role', _db_role, 'level', _level.level));
    END IF;
END $$;
COMMENT ON FUNCTION replace_level IS 'Gives a database role the privileges of exactly that level; of none if it is NULL';

CREATE FUNCTION tenure.grant_access(db_role regrole, level text)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    wanted access_levels;
BEGIN
    PERFORM begin_access_change(db_role, 'grant access');
    SELECT * INTO wanted FROM access_levels l WHERE l.level = lower(level COLLATE "C");
    IF NOT FOUND THEN
        PERFORM fail('22023', format('%s is not an access level', coalesce('"' || level || '"', 'null')),
            hint => 'The levels are login, jwt, application and admin.');
    END IF;
    PERFORM replace_level(db_role, wanted);
END $$;
COMMENT ON FUNCTION tenure.grant_access IS
'Opens the extension to a database role and its members at one level (login, jwt, application or admin), in place of its former one. Takes the admin level';

CREATE FUNCTION tenure.map_login(db_role regrole, user_id tenure.user_ref)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    was uuid;
BEGIN
    PERFORM begin_access_change(db_role, 'map logins');
    IF user_id IS NOT NULL THEN
        PERFORM find_user(user_id);
    END IF;
    -- The oid of a dropped role can come round again.
    DELETE FROM logins l WHERE NOT EXISTS (SELECT FROM pg_roles r WHERE r.oid = l.db_role);

    DELETE FROM logins l WHERE l.db_role = db_role RETURNING l.user_id INTO was;
    INSERT INTO logins SELECT db_role, user_id WHERE user_id IS NOT NULL;
    IF was IS DISTINCT FROM user_id::uuid THEN
        PERFORM record_event(CASE WHEN user_id IS NULL THEN 'login_unmapped' ELSE 'login_mapped' END, NULL,
            jsonb_build_object('db_role', db_role, 'user_id', was),
            jsonb_build_object('db_role', db_role, 'user_id', user_id::uuid),
            _user => coalesce(user_id::uuid, was));
    END IF;
END $$;
COMMENT ON FUNCTION tenure.map_login IS
'Names the user that a database role acts as at the login level; NULL removes the mapping. Takes the admin level';

CREATE FUNCTION tenure.revoke_access(db_role regrole)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM begin_access_change(db_role, 'revoke access');
    PERFORM tenure.map_login(db_role, NULL);
    PERFORM replace_level(db_role, NULL);
END $$;
COMMENT ON FUNCTION tenure.revoke_access IS
'Takes away a database role''s own level and its login mapping. Takes the admin level';
-- A plan cached while the table was small must not turn a bulk load into a scan for each probe.
CREATE FUNCTION free_slug(_parent uuid, _name text, _type text) RETURNS text
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SET enable_seqscan = off AS $$
DECLARE
    stem text := coalesce(nullif(slugify(_name), ''), slugify(_type));
    folded text := fold_case(stem);
    -- Suffix 1 is the bare stem. Doubling finds a free suffix, and halving one that follows a taken one.
    taken bigint := 0;
    free bigint;
    probe bigint := 1;
    candidate text := folded;
BEGIN
    LOOP
        IF _parent IS NULL THEN
            PERFORM FROM scopes s WHERE s.parent_id IS NULL AND fold_case(s.slug) COLLATE "C" = candidate;
        ELSE
            PERFORM FROM scopes s WHERE s.parent_id = _parent AND fold_case(s.slug) COLLATE "C" = candidate;
        END IF;
        IF FOUND THEN
            taken := probe;
        ELSE
            free := probe;
        END IF;
        EXIT WHEN free = taken + 1;
        probe := coalesce((taken + free) / 2, taken * 2);
        candidate := folded || '-' || probe::text;
    END LOOP;

    candidate := CASE free WHEN 1 THEN stem ELSE stem || '-' || free::text END;
    -- A path that looks like a uuid would be read as one.
    IF _parent IS NULL AND looks_like_uuid(candidate) THEN
        RETURN free_slug(NULL, _type || ' ' || _name, _type);
    END IF;
    RETURN candidate;
END $$;
COMMENT ON FUNCTION free_slug IS 'A slug for that name which no child of the parent has, in logarithmic time';

CREATE FUNCTION scope_values(_row scopes) RETURNS jsonb
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN (to_jsonb(_row) - '{revision,modified}'::text[])
        || jsonb_build_object('limits', _row.limits::jsonb, 'current_usages', _row.current_usages::jsonb);
END $$;
COMMENT ON FUNCTION scope_values IS 'A scope as events record one';

CREATE FUNCTION require_unique_scope(_row scopes) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _row.scope_type = 'project' AND NOT _row.is_removed THEN
        PERFORM FROM scopes s
        WHERE s.scope_type = 'project' AND NOT s.is_removed AND s.parent_id = _row.parent_id
          AND fold_case(s.name) COLLATE "C" = fold_case(_row.name) AND s.id <> _row.id;
    ELSIF _row.scope_type = 'resource_project' AND _row.state <> 'terminated' THEN
        PERFORM FROM scopes s
        WHERE s.scope_type = 'resource_project' AND s.state <> 'terminated' AND s.parent_id = _row.parent_id
          AND fold_case(s.name) COLLATE "C" = fold_case(_row.name) AND s.id <> _row.id;
    END IF;
    IF FOUND THEN
        PERFORM fail('23505', format('%s "%s" already exists in %s',
            replace(_row.scope_type, '_', ' '), _row.name, describe(locate(_row.parent_id))));
    END IF;
    IF _row.external_key IS NOT NULL AND EXISTS (
        SELECT FROM scopes s
        WHERE s.scope_type = _row.scope_type AND s.external_key = _row.external_key AND s.id <> _row.id)
    THEN
        PERFORM fail('23505', format('another %s already has the external key "%s"',
            replace(_row.scope_type, '_', ' '), _row.external_key));
    END IF;
END $$;
COMMENT ON FUNCTION require_unique_scope IS
'Raises 23505 in the user''s terms where a unique index on the name or the external key would';

CREATE FUNCTION require_fits_under(_type text, _parent place) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    declared scope_types;
BEGIN
    SELECT * INTO declared FROM scope_types t WHERE t.name = _type;
    IF NOT declared.is_shipped THEN
        -- The application's own types can be redefined and deleted.
        SELECT * INTO declared FROM scope_types t WHERE t.name = _type FOR KEY SHARE;
    END IF;
    IF NOT FOUND THEN
        PERFORM fail('42704', format('scope type "%s" does not exist', _type));
    ELSIF _parent.id IS NULL AND _type <> 'customer' THEN
        PERFORM fail('22023', format('a scope of type %s needs a parent', _type));
    ELSIF _parent.id IS NOT NULL AND _parent.scope_type <> ALL (declared.parent_types) THEN
        PERFORM fail('23514', format('a scope of type %s cannot be placed in %s', _type, describe(_parent)),
            format('Its parent must be of type %s.', array_to_string(declared.parent_types, ' or ')));
    ELSIF cardinality(_parent.chain) >= 32 THEN
        PERFORM fail('54000', format('%s is at the greatest depth, 32', describe(_parent)));
    END IF;
END $$;
COMMENT ON FUNCTION require_fits_under IS 'Raises unless a scope of that type can be a child of the parent';

CREATE FUNCTION insert_scope(_row scopes, _parent place) RETURNS place
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    fresh scopes := _row;
    here place;
BEGIN
    fresh.name := clean_name(_row.name, _row.scope_type);
    fresh.id := new_id(_row.id);
    PERFORM require_fits_under(_row.scope_type, _parent);
    PERFORM require_growing(_parent);
    IF _row.scope_type = 'account' AND _row.id IS NOT NULL THEN
        PERFORM claim_holder_id(_row.id, true);
    END IF;
    fresh.parent_id := _parent.id;
    fresh.created_by := claimed_user();
    fresh.created := statement_timestamp();
    fresh.modified := fresh.created;
    fresh.is_removed := false;
    fresh.revision := 0;

    LOOP
        fresh.slug := free_slug(_parent.id, fresh.name, fresh.scope_type);
        INSERT INTO scopes VALUES (fresh.*) ON CONFLICT DO NOTHING;
        EXIT WHEN FOUND;
        IF EXISTS (SELECT FROM scopes s WHERE s.id = fresh.id) THEN
            PERFORM fail('23505', format('scope "%s" already exists', fresh.id));
        END IF;
        PERFORM require_unique_scope(fresh);
        -- Unless a concurrent sibling took the slug, let the index that objects speak for itself.
        IF free_slug(_parent.id, fresh.name, fresh.scope_type) = fresh.slug THEN
            INSERT INTO scopes VALUES (fresh.*);
            EXIT;
        END IF;
    END LOOP;

    here := locate(fresh.id);
    PERFORM record_event(fresh.scope_type || '_creation_succeeded', here,
        _new => jsonb_strip_nulls(scope_values(fresh) - 'created'));
    RETURN here;
END $$;
COMMENT ON FUNCTION insert_scope IS
'Checks, completes, inserts and records a new scope. The caller has authorized, and locked the parent';
CREATE FUNCTION guard_scope_update() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    structural CONSTANT text[] := '{id,parent_id,scope_type,slug,offering_id,is_removed,is_suspended,
                                    account_role_id,created,created_by,termination_metadata}'::text[];
    flags CONSTANT text[] := '{blocked,archived}'::text[];
    changes jsonb;
BEGIN
    IF NEW.name IS DISTINCT FROM OLD.name THEN
        NEW.name := clean_name(NEW.name, NEW.scope_type);
    END IF;
    IF NEW.revision = OLD.revision THEN
        changes := changed_values(scope_values(NEW), scope_values(OLD));
        IF changes IS NULL THEN
            NEW.modified := OLD.modified;
            RETURN NEW;
        ELSIF changes ?| structural THEN
            PERFORM fail('23514', format('column "%s" of %s cannot be written directly',
                (SELECT min(c) FROM unnest(structural) c WHERE changes ? c), describe(locate(OLD.id))));
        END IF;

        PERFORM lock_scopes(ARRAY[OLD.id], ARRAY[CASE WHEN changes ?| flags THEN 'exclusive' ELSE 'edit' END]);
        IF changes ?| flags THEN
            PERFORM require_staff('block or archive a customer');
            IF NEW.blocked IS NULL OR NEW.archived IS NULL THEN
                PERFORM fail('22023', 'the flags of a customer must not be null');
            END IF;
        END IF;
        IF changes - flags <> '{}' THEN
            PERFORM require_open(locate(OLD.id));
        END IF;
    END IF;

    IF NEW.external_key IS DISTINCT FROM OLD.external_key THEN
        PERFORM require_valid_key(NEW.external_key);
    END IF;
    IF NEW.grace_period_days IS DISTINCT FROM OLD.grace_period_days THEN
        PERFORM require_valid_grace_period(NEW.grace_period_days);
    END IF;
    IF (NEW.name, NEW.parent_id, NEW.is_removed, NEW.external_key, NEW.state = 'terminated')
       IS DISTINCT FROM (OLD.name, OLD.parent_id, OLD.is_removed, OLD.external_key, OLD.state = 'terminated') THEN
        PERFORM require_unique_scope(NEW);
    END IF;
    NEW.modified := statement_timestamp();
    RETURN NEW;
END $$;
COMMENT ON FUNCTION guard_scope_update IS
'Trigger: the locks and rules that bind an update of a scope of any type';

-- Triggers fire in the order of their names, and the others count on this one's locks.
CREATE TRIGGER a_guard_update BEFORE UPDATE ON scopes
FOR EACH ROW EXECUTE FUNCTION guard_scope_update();

CREATE FUNCTION require_valid_key(_key text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF _key = '' THEN
        PERFORM fail('22023', 'the external key must not be empty');
    ELSIF length(_key) > 500 THEN
        PERFORM fail('54000', 'the external key is too long', 'The limit is 500 characters.');
    END IF;
END $$;
COMMENT ON FUNCTION require_valid_key IS 'Raises unless an external key is NULL or has 1 to 500 characters';

CREATE FUNCTION require_valid_grace_period(_days integer) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF _days NOT BETWEEN 0 AND 36500 THEN
        PERFORM fail('22023', format('the grace period must be 0 to 36500 days, not %s', _days));
    END IF;
END $$;
COMMENT ON FUNCTION require_valid_grace_period IS 'Raises 22023 for a negative or absurd grace period';

CREATE FUNCTION record_scope_update() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    -- A change of state has an event of its own.
    was jsonb := scope_values(OLD) - 'state';
    becomes jsonb := scope_values(NEW) - 'state';
BEGIN
    IF was <> becomes THEN
        PERFORM record_event(NEW.scope_type || '_update_succeeded', locate(NEW.id),
            changed_values(was, becomes), changed_values(becomes, was));
    END IF;
    RETURN NULL;
END $$;
COMMENT ON FUNCTION record_scope_update IS 'Trigger: records the columns that an update changed';

CREATE TRIGGER a_record_update AFTER UPDATE ON scopes
FOR EACH ROW WHEN (NEW.revision = OLD.revision) EXECUTE FUNCTION record_scope_update();
CREATE FUNCTION clean_type_name(_name text) RETURNS text
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
DECLARE
    cleaned text := lower(clean_name(_name, 'scope type') COLLATE "C");
BEGIN
    -- In upper case it prefixes the type's permissions.
    IF cleaned COLLATE "C" !~ '^[a-z][a-z0-9_]{0,62}$' THEN
        PERFORM fail('22023', format('"%s" cannot name a scope type', _name),
            hint => 'Use up to 63 ASCII letters, digits and underscores, starting with a letter.');
    END IF;
    RETURN cleaned;
END $$;
COMMENT ON FUNCTION clean_type_name IS 'A well-formed name of a scope type, in lower case';

CREATE FUNCTION known_scope_type(_name text) RETURNS text
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
DECLARE
    cleaned text := clean_type_name(_name);
BEGIN
    IF NOT EXISTS (SELECT FROM scope_types t WHERE t.name = cleaned) THEN
        PERFORM fail('42704', format('scope type "%s" does not exist', _name),
            hint => 'tenure.scope_types lists them, and tenure.define_scope_type adds one.');
    END IF;
    RETURN cleaned;
END $$;
COMMENT ON FUNCTION known_scope_type IS 'The name of a scope type that exists, in lower case';

CREATE FUNCTION scope_type_to_edit(_name text, _to_do text) RETURNS scope_types
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    declared scope_types;
BEGIN
    PERFORM require_staff(_to_do);
    -- Types refer to each other, so they change one at a time.
    LOCK TABLE scope_types IN SHARE UPDATE EXCLUSIVE MODE;
    SELECT * INTO declared FROM scope_types t WHERE t.name = clean_type_name(_name) FOR UPDATE;
    RETURN declared;
END $$;
COMMENT ON FUNCTION scope_type_to_edit IS 'Authorizes a change to a scope type and locks it; NULL if it is new';

CREATE FUNCTION require_read_committed(_to_do text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF current_setting('transaction_isolation') NOT LIKE 'read %' THEN
        PERFORM fail('55000', format('cannot %s at this isolation level', _to_do),
            'An older snapshot could miss scopes that depend on it.', 'Use READ COMMITTED.');
    END IF;
END $$;
COMMENT ON FUNCTION require_read_committed IS 'For a rare change that must see every committed row of a table';

CREATE FUNCTION tenure.define_scope_type(name text, parent_types text[])
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    was scope_types := scope_type_to_edit(name, 'define scope types');
    parents text[];
    orphaned text;
BEGIN
    name := clean_type_name(name);
    parents := ARRAY(SELECT DISTINCT CASE clean_type_name(p) WHEN name THEN name ELSE known_scope_type(p) END
                     FROM unnest(parent_types) p ORDER BY 1);
    IF parents @> was.parent_types AND parents <@ was.parent_types THEN
        RETURN;
    ELSIF was.is_shipped THEN
        PERFORM fail('55000', format('the parents of the built-in scope type %s cannot change', name));
    ELSIF parents <@ ARRAY[name] THEN
        PERFORM fail('22023', format('scope type %s needs a parent type other than itself', name));
    END IF;
    PERFORM FROM scope_types t WHERE t.name = ANY (parents) AND NOT t.is_shipped FOR KEY SHARE;

    IF NOT parents @> was.parent_types THEN
        PERFORM require_read_committed('take a parent from a scope type');
        SELECT p.scope_type INTO orphaned FROM scopes s JOIN scopes p ON p.id = s.parent_id
        WHERE s.scope_type = name AND p.scope_type <> ALL (parents) LIMIT 1;
        IF FOUND THEN
            PERFORM fail('55000', format('a scope of type %s has a parent of type %s', name, orphaned));
        END IF;
    END IF;

    INSERT INTO scope_types VALUES (name, parents)
    ON CONFLICT ON CONSTRAINT scope_types_pkey DO UPDATE SET parent_types = parents;
    PERFORM record_event('scope_type_defined', NULL,
        CASE WHEN was.name IS NOT NULL THEN jsonb_build_object('name', name, 'parent_types', was.parent_types) END,
        jsonb_build_object('name', name, 'parent_types', parents));
END $$;
COMMENT ON FUNCTION tenure.define_scope_type IS
'Declares a scope type of the application''s own, or replaces its parent types, which may include itself. Repeatable. Takes staff';

CREATE FUNCTION tenure.delete_scope_type(name text)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    was scope_types := scope_type_to_edit(name, 'delete scope types');
    used_by text;
BEGIN
    name := known_scope_type(name);
    IF was.is_shipped THEN
        PERFORM fail('55000', format('the built-in scope type %s cannot be deleted', name));
    END IF;
    PERFORM require_read_committed('delete a scope type');
    used_by := coalesce(
        (SELECT format('scope "%s"', s.name) FROM scopes s WHERE s.scope_type = name LIMIT 1),
        (SELECT format('role "%s"', r.name) FROM roles r WHERE r.scope_type = name LIMIT 1),
        (SELECT format('scope type %s', t.name) FROM scope_types t
         WHERE name = ANY (t.parent_types) AND t.name <> name LIMIT 1));
    IF used_by IS NOT NULL THEN
        PERFORM fail('55000', format('scope type %s is in use by %s', name, used_by));
    END IF;
    DELETE FROM scope_types t WHERE t.name = name;
    PERFORM record_event('scope_type_deleted', NULL,
        jsonb_build_object('name', name, 'parent_types', was.parent_types));
END $$;
COMMENT ON FUNCTION tenure.delete_scope_type IS
'Deletes a scope type of the application''s own that no scope, role or other type uses. Takes staff';
CREATE FUNCTION tenure.create_customer(
    name text, parent tenure.scope_ref DEFAULT NULL, id uuid DEFAULT NULL,
    description text DEFAULT NULL, grace_period_days integer DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    above place;
    fresh scopes;
BEGIN
    IF parent IS NULL THEN
        PERFORM require_staff('create top-level customers');
    ELSE
        above := authorize(parent, 'CUSTOMER.CREATE', 'share');
    END IF;
    PERFORM require_valid_grace_period(grace_period_days);
    fresh.scope_type := 'customer';
    fresh.id := id;
    fresh.name := name;
    fresh.description := description;
    fresh.grace_period_days := grace_period_days;
    fresh.blocked := false;
    fresh.archived := false;
    RETURN (insert_scope(fresh, above)).id;
END $$;
COMMENT ON FUNCTION tenure.create_customer IS
'Creates an organization. Takes CUSTOMER.CREATE on the parent, or staff for one at the top';

CREATE FUNCTION tenure.update_customer(
    customer tenure.scope_ref, name text DEFAULT NULL, description text DEFAULT NULL,
    grace_period_days integer DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize(customer, 'CUSTOMER.UPDATE', 'edit', '{customer}');
BEGIN
    UPDATE scopes s
    SET name = coalesce(name, s.name), description = nullif(coalesce(description, s.description), ''),
        grace_period_days = coalesce(grace_period_days, s.grace_period_days)
    WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.update_customer IS
'Changes the fields of a customer that are given; an empty description clears it. Takes CUSTOMER.UPDATE';

CREATE FUNCTION tenure.set_customer_flags(
    customer tenure.scope_ref, blocked boolean DEFAULT NULL, archived boolean DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place;
BEGIN
    PERFORM require_staff('block or archive a customer');
    here := authorize(customer, 'CUSTOMER.UPDATE', 'exclusive', '{customer}');
    UPDATE scopes s SET blocked = coalesce(blocked, s.blocked), archived = coalesce(archived, s.archived)
    WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.set_customer_flags IS
'Blocks or archives a customer, or lifts that. While either is set, nothing inside it changes except that access can be taken away. Takes staff';
CREATE FUNCTION tenure.create_scope(
    scope_type text, parent tenure.scope_ref, name text, id uuid DEFAULT NULL, description text DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    above place;
    fresh scopes;
BEGIN
    PERFORM actor();
    scope_type := known_scope_type(scope_type);
    IF scope_type = 'customer' THEN
        RETURN tenure.create_customer(name, parent, id, description);
    END IF;
    above := find_scope(parent);
    PERFORM require_fits_under(scope_type, above);

    CASE scope_type
    WHEN 'project' THEN
        RETURN tenure.create_project(parent, name, description => description, id => id);
    WHEN 'resource' THEN
        RETURN tenure.create_resource(parent, name, description => description, id => id);
    WHEN 'resource_project' THEN
        RETURN tenure.create_resource_project(parent, name, description => description, id => id);
    WHEN 'account' THEN
        RETURN tenure.create_account(parent, name, description => description, id => id);
    WHEN 'offering' THEN
        RETURN tenure.create_offering(parent, name, description => description, id => id);
    ELSE
        fresh.scope_type := scope_type;
        fresh.id := id;
        fresh.name := name;
        fresh.description := description;
        above := authorize(parent, scope_permission(parent, 'CREATE', scope_type)::text, 'share');
        RETURN (insert_scope(fresh, above)).id;
    END CASE;
END $$;
COMMENT ON FUNCTION tenure.create_scope IS
'Creates a scope of any type, by that type''s own function where there is one. Takes the type''s CREATE permission on the parent';

CREATE FUNCTION tenure.update_scope(scope tenure.scope_ref, name text DEFAULT NULL, description text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize(scope, 'UPDATE');
BEGIN
    PERFORM require_not_removed(here);
    UPDATE scopes s
    SET name = coalesce(name, s.name), description = nullif(coalesce(description, s.description), '')
    WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.update_scope IS
'Renames or describes a scope of any type; its slug stays, and an empty description clears it. Takes the type''s UPDATE permission';

CREATE FUNCTION tenure.delete_scope(scope tenure.scope_ref, cleanup boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    here place;
BEGIN
    PERFORM actor();
    here := find_scope(scope);
    CASE here.scope_type
    WHEN 'customer' THEN
        PERFORM tenure.delete_customer(scope, cleanup);
    WHEN 'project' THEN
        PERFORM tenure.delete_project(scope, cleanup => cleanup);
    WHEN 'account' THEN
        PERFORM tenure.delete_account(scope);
    WHEN 'offering' THEN
        PERFORM tenure.delete_offering(scope);
    ELSE
        here := authorize(scope, 'DELETE', 'exclusive');
        PERFORM require_open(here);
        PERFORM require_current_subtree(here.id);
        IF cleanup IS NOT TRUE AND EXISTS (SELECT FROM scopes s WHERE s.parent_id = here.id) THEN
            PERFORM fail('55000', format('%s is not empty', describe(here)),
                hint => 'Pass cleanup => true to delete its contents too.');
        END IF;
        PERFORM erase_subtree(here.id, 'Scope deletion cascade');
    END CASE;
END $$;
COMMENT ON FUNCTION tenure.delete_scope IS
'Deletes a scope of any type, by that type''s own function where there is one. With contents it needs cleanup. Takes the type''s DELETE permission';

CREATE FUNCTION tenure.set_external_key(scope tenure.scope_ref, key text)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    here place;
BEGIN
    PERFORM require_trusted('set an external key');
    here := authorize(scope, 'UPDATE');
    UPDATE scopes s SET external_key = key WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.set_external_key(tenure.scope_ref, text) IS
'Links a scope to the application''s own key for it, unique among scopes of its type; NULL unlinks it. Takes the type''s UPDATE permission and the application or admin level';

CREATE FUNCTION tenure.set_external_key(scope tenure.scope_ref, key bigint)
RETURNS void LANGUAGE sql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT
RETURN tenure.set_external_key(scope, key::text);
COMMENT ON FUNCTION tenure.set_external_key(tenure.scope_ref, bigint) IS
'The same for an integer key, which is stored as its decimal text';
-- Everything here reads under the statement's snapshot and locks nothing.

CREATE FUNCTION grants_lasting(_until timestamptz) RETURNS SETOF grants
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT * FROM grants g
    WHERE g.revoked_at IS NULL
      AND (g.expiration_time IS NULL OR g.expiration_time >= greatest(statement_timestamp(), _until));
END;
COMMENT ON FUNCTION grants_lasting IS 'The grants that are live now and, unless it is NULL, still at that time';

CREATE FUNCTION team_of(_scopes uuid[])
RETURNS TABLE (user_id uuid, account_id uuid, scope_id uuid, role_id uuid, until timestamptz)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT g.holder_id, NULL::uuid, g.scope_id, g.role_id, g.expiration_time
    FROM grants_lasting(NULL) g WHERE g.scope_id = ANY (_scopes) AND NOT g.is_account
    UNION ALL
    SELECT m.holder_id, g.holder_id, g.scope_id, g.role_id, least(g.expiration_time, m.expiration_time)
    FROM grants_lasting(NULL) g, LATERAL (
        SELECT m.holder_id, m.expiration_time FROM grants_lasting(NULL) m
        WHERE m.scope_id = ANY (subtree_of(g.holder_id)) AND m.scope_type = 'account' AND NOT m.is_account
        OFFSET 0) m
    WHERE g.scope_id = ANY (_scopes) AND g.is_account;
END;
COMMENT ON FUNCTION team_of IS
'The live grants on exactly those scopes, an account''s once for each membership. Includes deactivated users';

CREATE FUNCTION may_list_team(_scope uuid) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN coalesce(CASE WHEN is_trusted() THEN cardinality(chain_of(_scope)) > 0 ELSE can_see_team(_scope) END, false);
COMMENT ON FUNCTION may_list_team IS 'Whether the scope exists and the caller may be told its team';

CREATE FUNCTION roles_called(_role text) RETURNS uuid[]
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    folded text := fold_case(trimmed(_role));
    matches uuid[];
BEGIN
    IF looks_like_uuid(_role) THEN
        matches := ARRAY(SELECT r.id FROM roles r WHERE r.id = _role::uuid);
    ELSE
        matches := ARRAY(SELECT r.id FROM roles r WHERE fold_case(r.name) COLLATE "C" = folded);
    END IF;
    IF NOT is_trusted() THEN
        matches := ARRAY(SELECT r.id FROM tenure.roles r WHERE r.id = ANY (matches));
    END IF;
    IF matches = '{}' THEN
        PERFORM fail('42704', format('role "%s" does not exist', _role));
    END IF;
    RETURN matches;
END $$;
COMMENT ON FUNCTION roles_called IS
'To filter grants by: the roles with that name or uuid that the caller may see. A typo is an error, not an empty answer';

CREATE FUNCTION visible_users() RETURNS uuid[]
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    teams uuid[];
BEGIN
    IF sees_all() THEN
        RETURN NULL;
    END IF;
    -- can_see_user asks the same of one user.
    teams := ARRAY(SELECT s.id FROM scopes s WHERE can_see_team(s.id));
    RETURN ARRAY(SELECT tenure.current_user_id()
                 UNION SELECT t.user_id FROM team_of(teams) t
                 UNION SELECT u.id FROM users u WHERE u.service_scope_id = ANY (teams));
END $$;
COMMENT ON FUNCTION visible_users IS
'For views: the acting user, and the members and service accounts of the teams that they may see; NULL if they see all';
CREATE FUNCTION tenure.has_user(
    scope tenure.scope_ref, user_id tenure.user_ref, role text DEFAULT NULL, active_at timestamptz DEFAULT NULL)
RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    wanted uuid[];
BEGIN
    PERFORM require_may_ask_about(user_id);
    IF NOT may_list_team(scope) THEN
        RETURN false;
    END IF;
    wanted := roles_called(role);
    RETURN EXISTS (SELECT FROM users u WHERE u.id = user_id::uuid AND u.is_active) AND EXISTS (
        SELECT FROM grants_lasting(active_at) g
        WHERE g.scope_id = scope::uuid AND (role IS NULL OR g.role_id = ANY (wanted))
          AND g.holder_id = ANY (user_id::uuid || ARRAY(
              SELECT unnest(chain_of(m.scope_id)) FROM grants_lasting(active_at) m
              WHERE m.holder_id = user_id::uuid AND m.scope_type = 'account')));
END $$;
COMMENT ON FUNCTION tenure.has_user IS
'Whether an active user, or an account of theirs, has a grant on exactly this scope that is live now and still will be at active_at; ''infinity'' asks for a permanent one';

CREATE FUNCTION tenure.get_users(scope tenure.scope_ref, role text DEFAULT NULL)
RETURNS SETOF uuid LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 20 SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    wanted uuid[];
BEGIN
    IF may_list_team(scope) THEN
        wanted := roles_called(role);
        RETURN QUERY
        SELECT DISTINCT u.id FROM team_of(ARRAY[scope::uuid]) t JOIN users u ON u.id = t.user_id
        WHERE u.is_active AND (role IS NULL OR t.role_id = ANY (wanted));
    END IF;
END $$;
COMMENT ON FUNCTION tenure.get_users IS
'The active users with a live grant on exactly this scope, their own or an account''s';

CREATE FUNCTION listable_teams(_scopes uuid[]) RETURNS uuid[]
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN CASE WHEN is_trusted() THEN _scopes ELSE ARRAY(SELECT s FROM unnest(_scopes) s WHERE can_see_team(s)) END;
END $$;
COMMENT ON FUNCTION listable_teams IS 'Those of the scopes whose teams the caller may be told';

CREATE FUNCTION tenure.count_users(scope tenure.scope_ref)
RETURNS bigint LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    counted uuid[];
BEGIN
    IF NOT (is_trusted() OR can_see(scope)) THEN
        RETURN 0;
    END IF;
    counted := listable_teams(subtree_of(scope));
    RETURN (SELECT count(*) FROM users u WHERE u.is_active AND u.id IN (SELECT t.user_id FROM team_of(counted) t));
END $$;
COMMENT ON FUNCTION tenure.count_users IS
'How many distinct active users have a live grant at or below the scope, their own or an account''s';

CREATE FUNCTION connected_scopes(_user uuid, _type text, _role text) RETURNS SETOF uuid
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    wanted uuid[];
BEGIN
    PERFORM require_may_ask_about(_user);
    wanted := roles_called(_role);
    RETURN QUERY
    SELECT DISTINCT g.scope_id FROM grants_lasting(NULL) g JOIN users u ON u.id = g.holder_id
    WHERE u.id = _user AND u.is_active AND g.scope_type = _type AND (_role IS NULL OR g.role_id = ANY (wanted));
END $$;
COMMENT ON FUNCTION connected_scopes IS 'The scopes of a type on which an active user has a live grant of their own';

CREATE FUNCTION tenure.get_connected_customers(user_id tenure.user_ref, role text DEFAULT NULL)
RETURNS SETOF uuid LANGUAGE sql STABLE PARALLEL SAFE ROWS 10 SECURITY DEFINER SET search_path FROM CURRENT
BEGIN ATOMIC
    SELECT connected_scopes(user_id, 'customer', role);
END;
COMMENT ON FUNCTION tenure.get_connected_customers IS
'The customers on which an active user has a live grant of their own';

CREATE FUNCTION tenure.get_connected_projects(user_id tenure.user_ref, role text DEFAULT NULL)
RETURNS SETOF uuid LANGUAGE sql STABLE PARALLEL SAFE ROWS 10 SECURITY DEFINER SET search_path FROM CURRENT
BEGIN ATOMIC
    SELECT connected_scopes(user_id, 'project', role);
END;
COMMENT ON FUNCTION tenure.get_connected_projects IS
'The projects on which an active user has a live grant of their own';
CREATE FUNCTION tenure.scope_tree(scope tenure.scope_ref DEFAULT NULL)
RETURNS SETOF text LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    shown uuid[];
BEGIN
    IF scope IS NULL THEN
        shown := ARRAY(SELECT s.id FROM scopes s WHERE can_see(s.id));
    ELSIF can_see(scope) THEN
        shown := ARRAY(SELECT s FROM unnest(subtree_of(scope)) s WHERE can_see(s));
    END IF;

    RETURN QUERY
    WITH RECURSIVE node AS (
        SELECT s.id, s.parent_id, s.slug,
               row_number() OVER siblings AS place, lead(s.id) OVER siblings IS NULL AS is_last,
               format(' [%s]', concat_ws(', ', s.scope_type, nullif(s.state::text, 'ok'),
                   CASE WHEN s.blocked THEN 'blocked' END, CASE WHEN s.archived THEN 'archived' END,
                   CASE WHEN s.is_removed THEN 'removed' WHEN s.is_suspended THEN 'suspended' END))
               || CASE WHEN fold_case(s.name) = fold_case(s.slug) THEN ''
                       ELSE ' ' || regexp_replace(s.name, '[\x01-\x1f\x7f]', ' ', 'g') END AS label
        FROM unnest(shown) v (id) JOIN scopes s USING (id)
        WINDOW siblings AS (PARTITION BY s.parent_id ORDER BY s.slug COLLATE "C")
    ), drawn (id, root, places, indent, line) AS (
        -- A scope whose parent is not shown starts a tree of its own, under its full path.
        SELECT n.id, path, '{}'::bigint[], '', path || n.label
        FROM node n, tenure.scope_path(n.id) path
        WHERE NOT EXISTS (SELECT FROM node p WHERE p.id = n.parent_id)
        UNION ALL
        SELECT n.id, d.root, d.places || n.place, d.indent || CASE WHEN n.is_last THEN '    ' ELSE '|   ' END,
               d.indent || CASE WHEN n.is_last THEN '`-- ' ELSE '|-- ' END || n.slug || n.label
        FROM drawn d JOIN node n ON n.parent_id = d.id
    )
    SELECT d.line FROM drawn d ORDER BY d.root COLLATE "C", d.places;
END $$;
COMMENT ON FUNCTION tenure.scope_tree IS
'Draws the scopes that the acting user may see, all of them or those at and below one, a line each';

CREATE FUNCTION tenure.access_matrix(scope tenure.scope_ref)
RETURNS TABLE (username text, role text, granted_on text, via_account text, until timestamptz)
LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 20 SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    chain uuid[] := chain_of(scope);
    sources uuid[];
BEGIN
    IF NOT may_list_team(scope) THEN
        RETURN;
    END IF;
    -- Nearest first: what lies above a removed project, then the provider's chain.
    sources := chain[1 + (SELECT coalesce(max(array_position(chain, s.id)), 0) FROM scopes s
                          WHERE s.id = ANY (chain) AND s.is_removed):]
        || chain_of((SELECT s.offering_id FROM scopes s WHERE s.id = ANY (chain) AND s.offering_id IS NOT NULL LIMIT 1));
    sources := listable_teams(sources);

    RETURN QUERY
    SELECT u.username, r.name, tenure.scope_path(t.scope_id), a.name,
           nullif(max(coalesce(t.until, 'infinity')), 'infinity')
    FROM team_of(sources) t
    JOIN users u ON u.id = t.user_id AND u.is_active
    JOIN roles r ON r.id = t.role_id
    LEFT JOIN scopes a ON a.id = t.account_id
    GROUP BY u.id, r.id, t.scope_id, a.id
    ORDER BY array_position(sources, t.scope_id), r.name, u.username, a.name NULLS FIRST;
END $$;
COMMENT ON FUNCTION tenure.access_matrix IS
'Who holds which role at a scope: the active users with a live grant on it, above it or on its provider''s side, nearest first';
CREATE FUNCTION tenure.cache_stats(
    OUT hits bigint, OUT misses bigint, OUT evictions bigint, OUT bytes bigint,
    OUT entries bigint, OUT invalidations bigint)
LANGUAGE c VOLATILE PARALLEL RESTRICTED AS 'MODULE_PATHNAME', 'tenure_cache_stats';
COMMENT ON FUNCTION tenure.cache_stats IS
'This connection''s cache: lookups that it answered and missed, entries evicted for room, its size, and entries dropped because the data changed';
CREATE FUNCTION tenure.has_permission(
    user_id tenure.user_ref, permission tenure.permission, scope tenure.scope_ref)
RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE COST 4 SUPPORT plan_check AS 'MODULE_PATHNAME', 'tenure_has_permission';
COMMENT ON FUNCTION tenure.has_permission(tenure.user_ref, tenure.permission, tenure.scope_ref) IS
'Whether the user has the permission on the scope. Never NULL. Asking about another user takes the application or admin level';

CREATE FUNCTION tenure.has_permission(permission tenure.permission, scope tenure.scope_ref) RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE COST 4 SUPPORT plan_check AS 'MODULE_PATHNAME', 'tenure_has_own_permission';
COMMENT ON FUNCTION tenure.has_permission(tenure.permission, tenure.scope_ref) IS
'Whether the acting user has the permission on the scope. The form for policies; it uses an index on the scope column';

CREATE FUNCTION tenure.require_permission(
    user_id tenure.user_ref, permission tenure.permission, scope tenure.scope_ref)
RETURNS void
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_require_permission';
COMMENT ON FUNCTION tenure.require_permission(tenure.user_ref, tenure.permission, tenure.scope_ref) IS
'Raises 42501 unless the user has the permission on the scope';

CREATE FUNCTION tenure.require_permission(permission tenure.permission, scope tenure.scope_ref) RETURNS void
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_require_permission';
COMMENT ON FUNCTION tenure.require_permission(tenure.permission, tenure.scope_ref) IS
'Raises 42501 unless the acting user has the permission on the scope';

CREATE FUNCTION tenure.has_any_permission(
    user_id tenure.user_ref, permissions tenure.permission[], scope tenure.scope_ref)
RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE COST 20 AS 'MODULE_PATHNAME', 'tenure_has_any_permission';
COMMENT ON FUNCTION tenure.has_any_permission IS
'Whether the user has at least one of the permissions on the scope';

CREATE FUNCTION tenure.has_all_permissions(
    user_id tenure.user_ref, permissions tenure.permission[], scope tenure.scope_ref)
RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE COST 20 AS 'MODULE_PATHNAME', 'tenure_has_all_permissions';
COMMENT ON FUNCTION tenure.has_all_permissions IS
'Whether the user has every one of the permissions on the scope; false for an empty list';

CREATE FUNCTION tenure.has_permission_via(
    user_id tenure.user_ref, permission tenure.permission, scope tenure.scope_ref, paths text[])
RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE COST 20 SUPPORT plan_check
AS 'MODULE_PATHNAME', 'tenure_has_permission_via';
COMMENT ON FUNCTION tenure.has_permission_via IS
'As has_permission, but counts only grants exactly on the scopes that the paths reach, whatever the permission''s side. A path is * or scope types joined by dots, such as offering.customer. Raises 22023 if none applies';
-- An index serves a column only if it is passed uncast, so each integer type has its own function.

CREATE FUNCTION tenure.has_permission_on_key(
    user_id tenure.user_ref, permission tenure.permission, scope_type text, key text)
RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE COST 8 SUPPORT plan_check
AS 'MODULE_PATHNAME', 'tenure_has_permission_on_text';
COMMENT ON FUNCTION tenure.has_permission_on_key(tenure.user_ref, tenure.permission, text, text) IS
'Whether the user has the permission on the scope of that type that set_external_key gave the key';

CREATE FUNCTION tenure.has_permission_on_key(
    permission tenure.permission, scope_type text, key text)
RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE COST 8 SUPPORT plan_check
AS 'MODULE_PATHNAME', 'tenure_has_permission_on_text';
COMMENT ON FUNCTION tenure.has_permission_on_key(tenure.permission, text, text) IS
'Whether the acting user has the permission on the scope of that type that set_external_key gave the key. It uses an index on the key column';

CREATE FUNCTION tenure.has_permission_on_key(
    user_id tenure.user_ref, permission tenure.permission, scope_type text, key bigint)
RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE COST 8 SUPPORT plan_check
AS 'MODULE_PATHNAME', 'tenure_has_permission_on_int8';
COMMENT ON FUNCTION tenure.has_permission_on_key(tenure.user_ref, tenure.permission, text, bigint) IS
'Whether the user has the permission on the scope of that type that set_external_key gave the key';

CREATE FUNCTION tenure.has_permission_on_key(
    permission tenure.permission, scope_type text, key bigint)
RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE COST 8 SUPPORT plan_check
AS 'MODULE_PATHNAME', 'tenure_has_permission_on_int8';
COMMENT ON FUNCTION tenure.has_permission_on_key(tenure.permission, text, bigint) IS
'Whether the acting user has the permission on the scope of that type that set_external_key gave the key. It uses an index on the key column';

CREATE FUNCTION tenure.has_permission_on_key(
    user_id tenure.user_ref, permission tenure.permission, scope_type text, key integer)
RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE COST 8 SUPPORT plan_check
AS 'MODULE_PATHNAME', 'tenure_has_permission_on_int4';
COMMENT ON FUNCTION tenure.has_permission_on_key(tenure.user_ref, tenure.permission, text, integer) IS
'Whether the user has the permission on the scope of that type that set_external_key gave the key';

CREATE FUNCTION tenure.has_permission_on_key(
    permission tenure.permission, scope_type text, key integer)
RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE COST 8 SUPPORT plan_check
AS 'MODULE_PATHNAME', 'tenure_has_permission_on_int4';
COMMENT ON FUNCTION tenure.has_permission_on_key(tenure.permission, text, integer) IS
'Whether the acting user has the permission on the scope of that type that set_external_key gave the key. It uses an index on the key column';

CREATE FUNCTION tenure.has_permission_on_key(
    user_id tenure.user_ref, permission tenure.permission, scope_type text, key smallint)
RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE COST 8 SUPPORT plan_check
AS 'MODULE_PATHNAME', 'tenure_has_permission_on_int2';
COMMENT ON FUNCTION tenure.has_permission_on_key(tenure.user_ref, tenure.permission, text, smallint) IS
'Whether the user has the permission on the scope of that type that set_external_key gave the key';

CREATE FUNCTION tenure.has_permission_on_key(
    permission tenure.permission, scope_type text, key smallint)
RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE COST 8 SUPPORT plan_check
AS 'MODULE_PATHNAME', 'tenure_has_permission_on_int2';
COMMENT ON FUNCTION tenure.has_permission_on_key(tenure.permission, text, smallint) IS
'Whether the acting user has the permission on the scope of that type that set_external_key gave the key. It uses an index on the key column';
CREATE FUNCTION trace_verdict(user_id uuid, permission tenure.permission, scope uuid)
RETURNS TABLE (
    allowed boolean, step text, scope_id uuid, role_id uuid, account_id uuid, until timestamptz, rule text,
    narrowing_role_id uuid, narrowing_account_id uuid, narrowing_rule text)
LANGUAGE c STABLE PARALLEL SAFE ROWS 3 AS 'MODULE_PATHNAME', 'tenure_trace_verdict';
COMMENT ON FUNCTION trace_verdict IS
'The grants that allow; or else what stopped each grant on the chain; or the step that settled it';

-- A detail breaks into lines where it would otherwise be too wide for a terminal.
CREATE FUNCTION tenure.explain_permission(
    user_id tenure.user_ref, permission tenure.permission, scope tenure.scope_ref)
RETURNS TABLE (allowed boolean, step text, detail text)
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM require_registered(permission);
    RETURN QUERY
    SELECT t.allowed, t.step, concat_ws(
        E'\n',
        r.name || ' on ' || path_of(t.scope_id),
        'through account ' || path_of(t.account_id),
        CASE t.step
            WHEN 'null argument' THEN 'an argument is null'
            WHEN 'unknown user' THEN 'the user does not exist'
            WHEN 'deactivated' THEN 'the user is deactivated'
            WHEN 'unknown scope' THEN 'the scope does not exist'
            WHEN 'staff' THEN 'staff may do everything'
            WHEN 'no grant' THEN 'the user has no grant on the scope or above it'
            WHEN 'grant' THEN format('rule %s allows it', t.rule)
            WHEN 'owner' THEN 'the owner may delete the project'
            WHEN 'lapsed' THEN format('the grant lapsed at %s', date_trunc('second', t.until))
            WHEN 'no rule' THEN format('no rule matches %s', permission)
            WHEN 'denied' THEN format('rule %s denies it', t.rule)
            WHEN 'not own' THEN format('rule %s allows it only on the user''s own resources', t.rule)
            WHEN 'wrong side' THEN format('only the %s''s grants count for %s',
                                          (SELECT p.side FROM permissions p WHERE p.name = permission), permission)
            WHEN 'removed project' THEN 'the project is removed'
            ELSE format('%s %s does not allow it', t.step, n.name)
                 || coalesce(': rule ' || t.narrowing_rule, '')
        END,
        'as set on account ' || path_of(t.narrowing_account_id))
    FROM trace_verdict(user_id, permission, scope) WITH ORDINALITY t
    LEFT JOIN roles r ON r.id = t.role_id
    LEFT JOIN roles n ON n.id = t.narrowing_role_id
    ORDER BY t.ordinality;
END $$;
COMMENT ON FUNCTION tenure.explain_permission IS
'Why has_permission answers as it does: each grant, role and rule that allows, or what stopped each grant. Every row''s `allowed` is the verdict';
CREATE FUNCTION tenure.permitted_scopes(
    user_id tenure.user_ref, permission tenure.permission, scope_type text DEFAULT NULL)
RETURNS SETOF uuid
LANGUAGE c STABLE PARALLEL SAFE ROWS 100 AS 'MODULE_PATHNAME', 'tenure_permitted_scopes';
COMMENT ON FUNCTION tenure.permitted_scopes IS
'Every scope, or every one of a type, on which the user has the permission';

CREATE FUNCTION tenure.get_permissions(
    user_id tenure.user_ref, scope tenure.scope_ref)
RETURNS SETOF tenure.permission
LANGUAGE c STABLE PARALLEL SAFE ROWS 50 AS 'MODULE_PATHNAME', 'tenure_get_permissions';
COMMENT ON FUNCTION tenure.get_permissions IS
'Every permission that the user has on the scope';

CREATE FUNCTION tenure.get_connected_customers_by_permission(user_id tenure.user_ref, permission tenure.permission)
RETURNS SETOF uuid LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT * FROM tenure.permitted_scopes(user_id, permission, 'customer');
END;
COMMENT ON FUNCTION tenure.get_connected_customers_by_permission IS
'The customers on which the user has the permission';

CREATE FUNCTION tenure.get_connected_projects_by_permission(user_id tenure.user_ref, permission tenure.permission)
RETURNS SETOF uuid LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT * FROM tenure.permitted_scopes(user_id, permission, 'project');
END;
COMMENT ON FUNCTION tenure.get_connected_projects_by_permission IS
'The projects on which the user has the permission';

CREATE FUNCTION grants_allow(user_id uuid, permission tenure.permission, scope uuid) RETURNS boolean
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_grants_allow';
COMMENT ON FUNCTION grants_allow IS
'The verdict that the user would get if they were not staff';

CREATE FUNCTION tenure.get_users_with_permission(
    scope tenure.scope_ref, permission tenure.permission, include_staff boolean DEFAULT false)
RETURNS SETOF uuid
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    chains uuid[] := chain_of(scope);
    accounts uuid[];
BEGIN
    PERFORM require_trusted('ask about other users'), require_registered(permission);
    IF permission IS NULL OR coalesce(cardinality(chains), 0) = 0 THEN
        RETURN;
    END IF;
    chains := chains || (SELECT chain_of(s.offering_id) FROM scopes s
                         WHERE s.id = ANY (chains) AND s.offering_id IS NOT NULL);
    accounts := ARRAY(SELECT unnest(subtree_of(g.holder_id)) FROM grants g
                      WHERE g.scope_id = ANY (chains) AND g.is_account AND g.revoked_at IS NULL);
    RETURN QUERY
        SELECT c.holder_id
        FROM (SELECT DISTINCT g.holder_id FROM grants g
              WHERE g.scope_id = ANY (chains || accounts) AND NOT g.is_account AND g.revoked_at IS NULL) c
        WHERE grants_allow(c.holder_id, permission, scope)
        UNION
        SELECT u.id FROM users u WHERE include_staff AND u.is_staff AND u.is_active;
END $$;
COMMENT ON FUNCTION tenure.get_users_with_permission IS
'Every user whose grants give the permission on the scope and, if asked, staff. Takes the application or admin level';
CREATE FUNCTION path_of(_scope uuid) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN (SELECT string_agg(s.slug, '/' ORDER BY c.height DESC)
        FROM unnest(chain_of(_scope)) WITH ORDINALITY AS c (id, height),
             LATERAL (SELECT slug FROM scopes WHERE id = c.id LIMIT 1) s);
COMMENT ON FUNCTION path_of IS 'A scope''s path, whoever asks';

CREATE FUNCTION tenure.scope_path(scope tenure.scope_ref) RETURNS text
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN CASE WHEN is_trusted() OR can_see(scope) THEN path_of(scope) END;
END $$;
COMMENT ON FUNCTION tenure.scope_path IS
'A scope''s slugs from the top, such as acme/web; NULL if it is unknown to the caller';
CREATE FUNCTION is_live(_grant grants, _until timestamptz DEFAULT statement_timestamp()) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN (_grant).revoked_at IS NULL AND coalesce((_grant).expiration_time, 'infinity') >= _until;
COMMENT ON FUNCTION is_live IS 'For views: whether a grant is live now, or still will be at that time';

CREATE FUNCTION is_grant_of(_grant grants, _holder uuid, _scope uuid, _role uuid) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (_grant).holder_id = _holder AND (_grant).scope_id = _scope AND (_grant).role_id IS NOT DISTINCT FROM _role;
COMMENT ON FUNCTION is_grant_of IS
'Whether a grant has that key. The role is compared so that no index can serve it: a role''s holders are legion';

CREATE TYPE ability AS (permission tenure.permission, own_only boolean);
COMMENT ON TYPE ability IS
'A permission on one''s own resources, or on all. A role''s reach is the array of those that it lets through';

CREATE FUNCTION abilities(_permission tenure.permission, _effect text, _kind text) RETURNS SETOF ability
LANGUAGE sql IMMUTABLE PARALLEL SAFE ROWS 2
BEGIN ATOMIC
    SELECT _permission, o.own_only FROM (VALUES (true), (false)) o (own_only)
    WHERE CASE _effect WHEN 'allow' THEN true WHEN 'allow_own' THEN o.own_only WHEN 'deny' THEN false
                       ELSE _kind = 'project' END;
END;
COMMENT ON FUNCTION abilities IS
'What a role of that kind lets through, given the effect of its first matching rule, NULL if there is none';

CREATE FUNCTION role_reach(_role uuid) RETURNS ability[]
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    role_kind text := CASE WHEN _role IS NULL THEN 'project' ELSE (SELECT r.kind FROM roles r WHERE r.id = _role) END;
BEGIN
    RETURN ARRAY(SELECT a FROM permissions p LEFT JOIN role_effects(_role) e ON e.permission = p.name,
                               abilities(p.name, e.effect, role_kind) a);
END $$;
COMMENT ON FUNCTION role_reach IS 'What a role lets through. NULL, for no narrowing role, lets everything through';

CREATE FUNCTION rules_reach(_rules role_rules[], _kind text) RETURNS ability[]
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN ARRAY(
        SELECT a
        FROM (SELECT DISTINCT ON (p.name) p.name, r.effect
              FROM permissions p LEFT JOIN unnest(_rules) r ON p.name ~ r.pattern
              ORDER BY p.name, r.position) e,
             abilities(e.name, e.effect, _kind) a);
END $$;
COMMENT ON FUNCTION rules_reach IS
'What a role would let through with those rules. An edit is judged before it is stored, or it could vouch for itself';

CREATE FUNCTION beyond(_these ability[], _those ability[]) RETURNS ability[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    RETURN ARRAY(SELECT a FROM unnest(_these) a EXCEPT SELECT a FROM unnest(_those) a ORDER BY 1);
END $$;
COMMENT ON FUNCTION beyond IS 'The abilities of the first reach that the second lacks, in order';

CREATE FUNCTION role_gain(_from uuid, _to uuid) RETURNS ability[]
LANGUAGE sql STABLE PARALLEL SAFE
RETURN beyond(role_reach(_to), role_reach(_from));
COMMENT ON FUNCTION role_gain IS 'What is gained when one role takes the place of another';
CREATE FUNCTION system_role(_name text) RETURNS uuid
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN (SELECT r.id FROM roles r
            WHERE r.owner_id IS NULL AND fold_case(r.name) COLLATE "C" = fold_case(_name) AND r.is_shipped);
END $$;
COMMENT ON FUNCTION system_role IS 'The id of the shipped role of that name';

CREATE FUNCTION role_is_available(_role roles, _at place) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN coalesce(availability_covers((_role).id, (_at).chain || (_at).offering_id), (_role).kind = 'system', false);
COMMENT ON FUNCTION role_is_available IS
'Whether the role''s availability covers the scope, whatever its type and state. Never so for a project role';

CREATE FUNCTION visible_roles() RETURNS SETOF uuid
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path FROM CURRENT ROWS 30 AS $$
DECLARE
    me uuid := tenure.current_user_id();
BEGIN
    IF sees_all() THEN
        RETURN QUERY SELECT r.id FROM roles r;
    ELSIF me IS NOT NULL THEN
        RETURN QUERY
        WITH teams AS (SELECT s.id, s.offering_id, s.account_role_id FROM scopes s WHERE can_see_team(s.id)),
        homes (id) AS (
            SELECT t.id FROM teams t
            UNION SELECT t.offering_id FROM teams t
            UNION SELECT s.id FROM scopes s WHERE can_see(s.id, 'offering')
            -- What is defined above one's own scopes can be used in them.
            UNION SELECT unnest(chain_of(g.scope_id)) FROM grants g
                  WHERE g.holder_id = ANY (me || my_accounts()) AND is_live(g))
        SELECT r.id FROM roles r
        WHERE r.owner_id IS NULL AND NOT EXISTS (SELECT FROM role_availability a WHERE a.role_id = r.id)
        UNION SELECT r.id FROM roles r WHERE r.owner_id = ANY (ARRAY(SELECT h.id FROM homes h))
        UNION SELECT a.role_id FROM role_availability a WHERE a.scope_id = ANY (ARRAY(SELECT h.id FROM homes h))
        UNION SELECT t.account_role_id FROM teams t WHERE t.account_role_id IS NOT NULL
        UNION SELECT g.role_id FROM grants g WHERE can_see_team(g.scope_id) AND is_live(g)
        UNION SELECT o.id
              FROM (SELECT i.* FROM invitations i WHERE i.user_id = me
                    UNION ALL SELECT i.* FROM invitations i WHERE i.account_id = ANY (my_accounts())
                    UNION ALL SELECT i.* FROM invitations i
                              WHERE i.email IS NOT NULL AND fold_case(i.email) COLLATE "C"
                                    = (SELECT fold_case(u.email) FROM users u WHERE u.id = me)) i,
                   unnest(ARRAY[i.role_id, i.project_role_id]) o (id)
              WHERE o.id IS NOT NULL AND i.state IN ('scheduled', 'pending')
                AND i.expires_at >= statement_timestamp();
    END IF;
END $$;
COMMENT ON FUNCTION visible_roles IS 'For views: the roles that the acting user may see';

CREATE FUNCTION is_hidden_role(_role uuid) RETURNS boolean
LANGUAGE sql VOLATILE PARALLEL UNSAFE
RETURN NOT is_trusted() AND NOT sees_all() AND _role NOT IN (SELECT visible_roles());
COMMENT ON FUNCTION is_hidden_role IS 'Whether the caller is at the login or jwt level and may not see the role';

CREATE FUNCTION sole_role(_role text, _candidates uuid[], _hint text DEFAULT NULL) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _role IS NULL THEN
        PERFORM fail('22023', 'the role must not be null');
    ELSIF coalesce(cardinality(_candidates), 0) = 0 THEN
        PERFORM fail('42704', format('role "%s" does not exist', left(_role, 500)), hint => _hint);
    ELSIF cardinality(_candidates) > 1 THEN
        PERFORM fail('22023', format('role name "%s" is ambiguous', _role),
            (SELECT format('It could mean %s.', string_agg(
                        format('%s (for type %s, %s)', r.id, r.scope_type,
                               coalesce('of ' || describe_seen(r.owner_id), 'a system role')),
                        ', ' ORDER BY r.created, r.id))
             FROM roles r WHERE r.id = ANY (_candidates[:50])),
            'Name the role by its id.');
    END IF;
    RETURN _candidates[1];
END $$;
COMMENT ON FUNCTION sole_role IS 'The only candidate for what the caller wrote; raises if there are none or several';

CREATE FUNCTION describe_seen(_scope uuid) RETURNS text
LANGUAGE sql VOLATILE STRICT PARALLEL UNSAFE
RETURN CASE WHEN (locate(_scope)).id IS NULL OR is_hidden(_scope) THEN 'a scope that you cannot see'
            ELSE describe(locate(_scope)) END;
COMMENT ON FUNCTION describe_seen IS 'As describe, for a scope that the caller has not named and may be hidden from';

CREATE FUNCTION use_role(_id uuid, _written text DEFAULT NULL) RETURNS roles
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    chosen roles;
BEGIN
    SELECT * INTO chosen FROM roles r WHERE r.id = _id FOR KEY SHARE;
    IF NOT FOUND THEN
        PERFORM sole_role(coalesce(_written, _id::text), '{}');
    END IF;
    RETURN chosen;
END $$;
COMMENT ON FUNCTION use_role IS 'A role, locked against edits and deletion';

CREATE FUNCTION find_role(_role text, _at place) RETURNS roles
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    wanted text := fold_case(trimmed(_role));
    obvious uuid := unrivalled_role(wanted);
    candidates uuid[];
    fitting uuid[];
BEGIN
    IF _role IS NULL AND _at.scope_type IN ('project', 'account') THEN
        RETURN use_role(system_role(_at.scope_type || '.MEMBER'));
    ELSIF looks_like_uuid(wanted) THEN
        candidates := ARRAY(SELECT r.id FROM roles r
                            WHERE r.id = wanted::uuid AND (role_is_available(r, _at) OR NOT is_hidden_role(r.id)));
    ELSIF obvious IS NOT NULL THEN
        RETURN use_role(obvious, _role);
    ELSE
        SELECT array_agg(c.id), array_agg(c.id) FILTER (WHERE c.scope_type = _at.scope_type)
        INTO candidates, fitting
        FROM (SELECT r.id, r.scope_type FROM roles r
              WHERE r.owner_id IS NULL AND fold_case(r.name) COLLATE "C" = wanted
                AND NOT EXISTS (SELECT FROM role_availability a WHERE a.role_id = r.id)
              UNION
              SELECT r.id, r.scope_type FROM role_availability a JOIN roles r ON r.id = a.role_id
              WHERE a.scope_id = ANY (_at.chain || _at.offering_id) AND fold_case(r.name) COLLATE "C" = wanted) c;
    END IF;
    RETURN use_role(sole_role(_role, coalesce(fitting, candidates),
                              'A name is looked up among the roles available at the scope.'), _role);
END $$;
COMMENT ON FUNCTION find_role IS
'The role that a caller named at a scope, locked for use. A name prefers the scope''s type; NULL is the MEMBER role';

CREATE FUNCTION find_held_role(_role text, _at place, _holder uuid) RETURNS roles
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    held uuid[] := ARRAY(
        SELECT r.id FROM grants g JOIN roles r ON r.id = g.role_id
        WHERE g.holder_id = _holder AND g.scope_id = _at.id AND g.revoked_at IS NULL
          AND fold_case(trimmed(_role)) IN (fold_case(r.name), r.id::text));
BEGIN
    IF held = '{}' AND _role IS NOT NULL THEN
        RETURN find_role(_role, _at);
    END IF;
    RETURN use_role(sole_role(_role, held), _role);
END $$;
COMMENT ON FUNCTION find_held_role IS
'As find_role, but first among the roles that the holder has there, which may no longer be available';

CREATE FUNCTION find_project_role(_role text, _at place) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    chosen roles;
BEGIN
    IF _role IS NULL THEN
        RETURN NULL;
    ELSIF _at.project_id IS NULL THEN
        PERFORM fail('22023', format('%s is in no project, and takes no project role', describe(_at)));
    END IF;
    chosen := use_role(sole_role(_role,
        ARRAY(SELECT r.id FROM roles r
              WHERE r.owner_id = _at.project_id AND fold_case(trimmed(_role)) IN (fold_case(r.name), r.id::text)),
        'A project role is looked up among those of the project.'), _role);
    PERFORM require_enabled(chosen);
    RETURN chosen.id;
END $$;
COMMENT ON FUNCTION find_project_role IS 'The enabled project role that a caller named, locked for use. NULL passes';

CREATE FUNCTION require_enabled(_role roles) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF NOT _role.is_active THEN
        PERFORM fail('23514', format('role "%s" is disabled', _role.name));
    END IF;
END $$;
COMMENT ON FUNCTION require_enabled IS 'Raises 23514 for a disabled role';

CREATE FUNCTION require_usable(_role roles, _at place) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _role.kind = 'project' THEN
        PERFORM fail('23514', format('role "%s" is a project role, which only narrows', _role.name),
            hint => 'Set it with set_project_role.');
    ELSIF NOT role_is_available(_role, _at) THEN
        PERFORM fail('23514', format('role "%s" is not available on %s', _role.name, describe(_at)));
    END IF;
    PERFORM require_enabled(_role);
END $$;
COMMENT ON FUNCTION require_usable IS 'Raises 23514 unless the role is enabled and available at the scope';
CREATE FUNCTION defining_permission(_kind text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE _kind WHEN 'customer' THEN 'ROLE.MANAGE' WHEN 'offering' THEN 'OFFERING.UPDATE'
                  WHEN 'project' THEN 'PROJECT.MANAGE_ROLES' END;
COMMENT ON FUNCTION defining_permission IS 'What it takes to define roles in a scope of that type';

CREATE FUNCTION may_edit_role(_actor uuid, _role roles) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    RETURN is_privileged(_actor) OR (_role.owner_id IS NOT NULL
        AND holds(_actor, defining_permission(_role.kind)::tenure.permission, _role.owner_id));
END $$;
COMMENT ON FUNCTION may_edit_role IS 'Whether the actor may edit the role';

CREATE FUNCTION require_may_edit_role(_actor uuid, _role roles) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _role.kind = 'system' THEN
        PERFORM require_staff('edit a system role');
    ELSIF NOT may_edit_role(_actor, _role) THEN
        PERFORM fail('42501', format('permission denied: %s is needed on %s to edit role "%s"',
            defining_permission(_role.kind), describe_seen(_role.owner_id), _role.name));
    END IF;
END $$;
COMMENT ON FUNCTION require_may_edit_role IS 'Raises 42501 unless the acting user may edit the role';

CREATE FUNCTION find_role_to_edit(_role text, _also_share uuid DEFAULT NULL) RETURNS roles
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    wanted text := fold_case(trimmed(_role));
    candidates uuid[];
    chosen roles;
BEGIN
    IF looks_like_uuid(wanted) THEN
        candidates := ARRAY(SELECT r.id FROM roles r
                            WHERE r.id = wanted::uuid AND (may_edit_role(me, r) OR NOT is_hidden_role(r.id)));
    ELSE
        candidates := ARRAY(SELECT r.id FROM roles r
                            WHERE fold_case(r.name) COLLATE "C" = wanted AND may_edit_role(me, r));
        IF candidates = '{}' THEN
            -- A role in plain view is refused rather than unknown.
            candidates := ARRAY(SELECT r.id FROM roles r WHERE fold_case(r.name) COLLATE "C" = wanted
                                  AND r.id IN (SELECT visible_roles()) ORDER BY r.id LIMIT 1);
        END IF;
    END IF;
    chosen.id := sole_role(_role, candidates);
    SELECT * INTO chosen FROM roles r WHERE r.id = candidates[1];
    IF FOUND THEN
        PERFORM require_may_edit_role(me, chosen);
        PERFORM lock_scopes(ARRAY[chosen.owner_id, _also_share], '{}');
        SELECT * INTO chosen FROM roles r WHERE r.id = candidates[1] FOR UPDATE;
    END IF;
    IF NOT FOUND THEN
        PERFORM sole_role(_role, '{}');
    END IF;
    PERFORM require_may_edit_role(me, chosen);
    -- Recovery gives these back as they were.
    IF chosen.kind = 'project' AND (locate(chosen.owner_id)).project_status = 'removed' THEN
        PERFORM require_growing(locate(chosen.owner_id));
    END IF;
    RETURN chosen;
END $$;
COMMENT ON FUNCTION find_role_to_edit IS
'The role that a caller named with no scope, authorized and locked. Whoever changes it calls touch_role';

CREATE FUNCTION touch_role(_role uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF (SELECT r.pristine FROM roles r WHERE r.id = _role) THEN
        UPDATE role_rules r SET pristine = false WHERE r.role_id = _role;
    END IF;
    -- One new version is enough to turn away an older snapshot; one for each rule would be quadratic.
    UPDATE roles r SET pristine = false, modified = statement_timestamp()
    WHERE r.id = _role
      AND (r.pristine OR r.modified < transaction_timestamp() OR NOT r.xmin = pg_current_xact_id()::xid);
END $$;
COMMENT ON FUNCTION touch_role IS 'Marks a locked role as edited, before its rules or availability change';

CREATE FUNCTION record_role_event(_type text, _role roles, _old jsonb, _new jsonb, _reason text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM record_event(_type, locate((_role).owner_id), _old, _new, _reason, _role => (_role).id);
END $$;
COMMENT ON FUNCTION record_role_event IS 'Records a change to a role''s definition, at the scope that owns it';

CREATE FUNCTION require_current_uses(_role uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_current(i, _role)
    FROM unnest('{grants_by_role,scopes_by_account_role,project_role_holders_by_role}'::text[]) i;
END $$;
COMMENT ON FUNCTION require_current_uses IS 'require_current for the grants, accounts and members that name a role';

CREATE FUNCTION require_may_gain(_actor uuid, _role roles, _gained ability[], _scope uuid, _own_until timestamptz)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM refuse_escalation(
        (SELECT a.permission FROM unnest(_gained) a JOIN permissions p ON p.name = a.permission
         WHERE (p.is_shipped OR _role.kind <> 'offering')
           AND NOT holds(_actor, a.permission, _scope,
                         CASE WHEN _own_until IS NOT NULL THEN _scope END, _own_until, a.own_only)
         ORDER BY a.permission LIMIT 1),
        _role.id, _scope, _own_until IS NOT NULL);
END $$;
COMMENT ON FUNCTION require_may_gain IS
'No escalation, for what a role gains. _own_until is as for require_may_confer';

CREATE FUNCTION require_may_gain_for_self(_actor uuid, _role roles, _gained ability[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    held record;
BEGIN
    PERFORM require_current('grants_by_holder', _actor);
    FOR held IN
        SELECT g.scope_id, coalesce(g.expiration_time, 'infinity') AS until FROM grants g
        WHERE g.holder_id = ANY (_actor || accounts_of(_actor)) AND g.role_id = _role.id AND is_live(g)
    LOOP
        IF _role.kind = 'offering' THEN
            PERFORM fail('42501', format('permission denied: you cannot add to offering role "%s", which you hold',
                                         _role.name));
        END IF;
        PERFORM require_independent(_actor, 'ROLE.MANAGE', held.scope_id, held.until);
        PERFORM require_may_gain(_actor, _role, _gained, held.scope_id, held.until);
    END LOOP;
END $$;
COMMENT ON FUNCTION require_may_gain_for_self IS 'Not one''s own, for an addition to a role that the actor holds';

CREATE FUNCTION is_edit_guarded(_role roles) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    RETURN NOT is_privileged(actor()) OR (locate((_role).owner_id)).closed_customer_id IS NOT NULL;
END $$;
COMMENT ON FUNCTION is_edit_guarded IS 'Whether require_may_set_rules, which reads every rule, could object';

CREATE FUNCTION require_may_set_rules(_role roles, _rules role_rules[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    needed tenure.permission := defining_permission(_role.kind);
    was ability[] := role_reach(_role.id);
    becomes ability[] := rules_reach(_rules, _role.kind);
    gained ability[] := beyond(becomes, was);
    loses boolean := beyond(was, becomes) <> '{}';
    homes uuid[] := ARRAY(SELECT _role.owner_id
                          UNION SELECT a.scope_id FROM role_availability a WHERE a.role_id = _role.id);
BEGIN
    IF gained <> '{}' OR NOT loses THEN
        PERFORM require_open(locate(_role.owner_id));
    END IF;
    IF is_privileged(me) OR (gained = '{}' AND NOT loses) THEN
        RETURN;
    END IF;
    PERFORM require_current_uses(_role.id);

    IF _role.kind = 'project' THEN
        PERFORM require_may_reshape(me, needed, _role.owner_id,
            ARRAY(SELECT h.holder_id FROM project_role_holders h
                  WHERE h.role_id = _role.id AND project_role_of(h.holder_id, h.project_id) IS NOT NULL), gained);
        RETURN;
    END IF;
    IF gained <> '{}' THEN
        PERFORM require_may_gain(me, _role, gained, h, NULL) FROM unnest(homes) h;
        PERFORM require_may_gain_for_self(me, _role, gained);
    END IF;
    IF loses AND EXISTS (SELECT FROM grants g WHERE g.role_id = _role.id AND is_live(g)) THEN
        PERFORM require_may_confer(me, _role.id, h) FROM unnest(homes) h;
    END IF;
    PERFORM require_may_reshape(me, needed, c.customer_id, c.accounts, gained)
    FROM (SELECT p.customer_id, array_agg(s.id) AS accounts FROM scopes s, locate(s.id) p
          WHERE s.account_role_id = _role.id GROUP BY p.customer_id) c;
END $$;
COMMENT ON FUNCTION require_may_set_rules IS
'The guards on giving a role those rules: as a granted role, as an account role and as a project role';
CREATE FUNCTION require_rule_count(_role roles, _count integer) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF _count > 10000 THEN
        PERFORM fail('54000', format('role "%s" cannot have more than 10000 rules', _role.name));
    END IF;
END $$;
COMMENT ON FUNCTION require_rule_count IS 'Raises 54000 past the limit on a role''s rules';

CREATE FUNCTION clean_rule(_role uuid, _position integer, _pattern text, _effect text, _description text)
RETURNS role_rules LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    fresh role_rules := ROW(_role, _position, _pattern::tenure.permission_pattern, lower(trimmed(_effect) COLLATE "C"),
                            nullif(_description, ''), false);
BEGIN
    IF _pattern IS NULL THEN
        PERFORM fail('22023', 'the pattern must not be null');
    ELSIF fresh.effect IS NULL OR fresh.effect NOT IN ('allow', 'deny', 'allow_own') THEN
        PERFORM fail('22023', format('invalid effect for rule %s: %s', fresh.pattern, quote_nullable(left(_effect, 100))),
            hint => 'The effects are allow, deny and allow_own.');
    ELSIF strpos(_pattern, '*') = 0 THEN
        PERFORM FROM permissions p WHERE p.name = _pattern::tenure.permission FOR KEY SHARE;
        PERFORM require_registered(_pattern::tenure.permission);
    END IF;
    RETURN fresh;
END $$;
COMMENT ON FUNCTION clean_rule IS 'A checked rule. A pattern with no wildcard must be a registered permission';

CREATE FUNCTION rules_of(_role uuid) RETURNS role_rules[]
LANGUAGE sql STABLE PARALLEL SAFE
RETURN ARRAY(SELECT r FROM role_rules r WHERE r.role_id = _role ORDER BY r.position);
COMMENT ON FUNCTION rules_of IS 'The rules of a role, in order';

CREATE FUNCTION rule_values(_rules role_rules[]) RETURNS jsonb
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN jsonb_build_object('rules', ARRAY(
        SELECT jsonb_strip_nulls(to_jsonb(r) - '{role_id,pristine}'::text[]) FROM unnest(_rules) r ORDER BY r.position));
END $$;
COMMENT ON FUNCTION rule_values IS 'Rules as events record them';

CREATE FUNCTION refuse_repeated_rule(_role roles, _pattern tenure.permission_pattern) RETURNS void
LANGUAGE sql VOLATILE PARALLEL SAFE
RETURN fail('23505', format('role "%s" already has a rule for %s', (_role).name, _pattern));
COMMENT ON FUNCTION refuse_repeated_rule IS 'Raises 23505: a pattern appears once in a role';

CREATE FUNCTION store_rules(_role roles, _rules role_rules[]) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    fresh role_rules[] := ARRAY(
        SELECT ROW(_role.id, r.ordinality, r.pattern, r.effect, r.description, false)::role_rules
        FROM unnest(_rules) WITH ORDINALITY r);
    gone role_rules[];
    added role_rules[];
BEGIN
    PERFORM require_rule_count(_role, cardinality(fresh));
    PERFORM refuse_repeated_rule(_role, r.pattern) FROM unnest(fresh) r GROUP BY r.pattern HAVING count(*) > 1;

    SELECT array_agg(o.r) FILTER (WHERE (o.r).position IS NOT NULL),
           array_agg(n.r) FILTER (WHERE (n.r).position IS NOT NULL)
    INTO gone, added
    FROM (SELECT r FROM role_rules r WHERE r.role_id = _role.id) o
    FULL JOIN (SELECT r FROM unnest(fresh) r) n ON (n.r).position = (o.r).position
    WHERE ((o.r).pattern, (o.r).effect, (o.r).description)
          IS DISTINCT FROM ((n.r).pattern, (n.r).effect, (n.r).description);
    IF gone IS NULL AND added IS NULL THEN
        RETURN false;
    END IF;

    IF is_edit_guarded(_role) THEN
        PERFORM require_may_set_rules(_role, fresh);
    END IF;
    PERFORM touch_role(_role.id);
    DELETE FROM role_rules r WHERE r.role_id = _role.id AND r.position IN (SELECT g.position FROM unnest(gone) g);
    INSERT INTO role_rules SELECT * FROM unnest(added);
    PERFORM record_role_event('role_rules_changed', _role, rule_values(gone), rule_values(added));
    RETURN true;
END $$;
COMMENT ON FUNCTION store_rules IS
'Gives a locked role those rules, numbered from 1 in the array''s order, with guards and event. Returns whether any changed';

CREATE FUNCTION replace_rules(_role roles, _rules jsonb) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_rule_count(_role, jsonb_array_length(_rules));
    RETURN store_rules(_role, ARRAY(
        SELECT clean_rule(_role.id, 0, r ->> 'pattern', r ->> 'effect', r ->> 'description')
        FROM jsonb_array_elements(_rules) r));
END $$;
COMMENT ON FUNCTION replace_rules IS 'As store_rules, from an array of {pattern, effect, description}';

CREATE FUNCTION append_rule(_role roles, _pattern text, _effect text, _description text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    fresh role_rules := clean_rule(_role.id,
        coalesce((SELECT r.position FROM role_rules r WHERE r.role_id = _role.id ORDER BY r.position DESC LIMIT 1), 0) + 1,
        _pattern, _effect, _description);
BEGIN
    PERFORM require_rule_count(_role, fresh.position);
    IF is_edit_guarded(_role) THEN
        PERFORM store_rules(_role, rules_of(_role.id) || fresh);
        RETURN;
    END IF;
    PERFORM touch_role(_role.id);
    INSERT INTO role_rules VALUES (fresh.*) ON CONFLICT DO NOTHING;
    IF NOT FOUND THEN
        PERFORM refuse_repeated_rule(_role, fresh.pattern);
    END IF;
    PERFORM record_role_event('role_rules_changed', _role, rule_values('{}'), rule_values(ARRAY[fresh]));
END $$;
COMMENT ON FUNCTION append_rule IS
'Adds a last rule to a locked role. For staff and System its cost does not depend on the other rules';

CREATE FUNCTION find_rule(_role roles, _pattern tenure.permission_pattern) RETURNS role_rules
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    chosen role_rules;
BEGIN
    IF _pattern IS NULL THEN
        PERFORM fail('22023', 'the pattern must not be null');
    END IF;
    SELECT * INTO chosen FROM role_rules r WHERE r.role_id = _role.id AND r.pattern = _pattern;
    IF NOT FOUND THEN
        PERFORM fail('42704', format('role "%s" has no rule for %s', _role.name, _pattern));
    END IF;
    RETURN chosen;
END $$;
COMMENT ON FUNCTION find_rule IS 'The rule of a role with that pattern';

CREATE FUNCTION put_rule(_role roles, _rule role_rules) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    others role_rules[] := ARRAY(SELECT r FROM role_rules r
                                 WHERE r.role_id = _role.id AND r.pattern <> _rule.pattern ORDER BY r.position);
BEGIN
    RETURN store_rules(_role, others[:_rule.position - 1] || _rule || others[_rule.position:]);
END $$;
COMMENT ON FUNCTION put_rule IS 'Puts a rule at its position in a locked role, in place of any with its pattern';
CREATE FUNCTION tenure.add_rule(
    role text, pattern tenure.permission_pattern, effect text, description text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM append_rule(find_role_to_edit(role), pattern::text, effect, description);
END $$;
COMMENT ON FUNCTION tenure.add_rule IS
'Adds a last rule to a role; the effect is allow, deny or allow_own. Takes the right to edit the role';

CREATE FUNCTION tenure.update_rule(
    role text, pattern tenure.permission_pattern, effect text, description text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    edited roles := find_role_to_edit(role);
    was role_rules := find_rule(edited, pattern);
BEGIN
    PERFORM put_rule(edited,
        clean_rule(edited.id, was.position, pattern::text, effect, coalesce(description, was.description)));
END $$;
COMMENT ON FUNCTION tenure.update_rule IS
'Changes the effect of a rule, and its description if one is given. Takes the right to edit the role';

CREATE FUNCTION tenure.delete_rule(role text, pattern tenure.permission_pattern)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    edited roles := find_role_to_edit(role);
BEGIN
    PERFORM store_rules(edited, array_remove(rules_of(edited.id), find_rule(edited, pattern)));
END $$;
COMMENT ON FUNCTION tenure.delete_rule IS 'Deletes the rule with that pattern. Takes the right to edit the role';

CREATE FUNCTION tenure.reorder_rules(role text, patterns text[])
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    edited roles := find_role_to_edit(role);
    leading_rules role_rules[];
BEGIN
    IF patterns IS NULL THEN
        PERFORM fail('22023', 'the patterns must not be null');
    END IF;
    PERFORM require_rule_count(edited, cardinality(patterns));
    leading_rules := ARRAY(SELECT find_rule(edited, p::tenure.permission_pattern) FROM unnest(patterns) p);
    PERFORM fail('22023', format('pattern %s is listed twice', l.pattern))
    FROM unnest(leading_rules) l GROUP BY l.pattern HAVING count(*) > 1;
    PERFORM store_rules(edited, leading_rules || ARRAY(
        SELECT r FROM role_rules r
        WHERE r.role_id = edited.id AND r.position NOT IN (SELECT l.position FROM unnest(leading_rules) l)
        ORDER BY r.position));
END $$;
COMMENT ON FUNCTION tenure.reorder_rules IS
'Moves the rules with those patterns to the top, in that order. Takes the right to edit the role';

CREATE FUNCTION rules_matching(_role uuid, _permission tenure.permission) RETURNS role_rules[]
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _permission IS NULL THEN
        PERFORM fail('22023', 'the permission must not be null');
    END IF;
    PERFORM require_registered(_permission);
    RETURN ARRAY(SELECT r FROM role_rules r WHERE r.role_id = _role AND _permission ~ r.pattern ORDER BY r.position);
END $$;
COMMENT ON FUNCTION rules_matching IS 'The rules of a role that match a registered permission, in order';

CREATE FUNCTION tenure.add_permission(role text, permission tenure.permission)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    edited roles := find_role_to_edit(role);
    matching role_rules[] := rules_matching(edited.id, permission);
    exact role_rules;
BEGIN
    SELECT * INTO exact FROM unnest(matching) r WHERE r.pattern::text = permission::text;
    IF (matching[1]).effect <> 'allow' THEN
        PERFORM put_rule(edited,
            clean_rule(edited.id, (matching[1]).position, permission::text, 'allow', exact.description));
    ELSIF NOT FOUND THEN
        PERFORM append_rule(edited, permission::text, 'allow', NULL);
    END IF;
END $$;
COMMENT ON FUNCTION tenure.add_permission IS
'Makes a role allow a permission: its rule goes last, or ahead of one that would overrule it. Repeatable. Takes the right to edit the role';

CREATE FUNCTION tenure.remove_permission(role text, permission tenure.permission)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    edited roles := find_role_to_edit(role);
    matching role_rules[] := rules_matching(edited.id, permission);
    exact role_rules;
    fallback role_rules;
BEGIN
    SELECT * INTO exact FROM unnest(matching) r WHERE r.pattern::text = permission::text;
    fallback := (array_remove(matching, exact))[1];
    IF EXISTS (SELECT FROM abilities(permission, fallback.effect, edited.kind)) THEN
        PERFORM put_rule(edited, clean_rule(edited.id,
            coalesce((matching[1]).position, cardinality(rules_of(edited.id)) + 1),
            permission::text, 'deny', exact.description));
    ELSIF exact.effect <> 'deny' THEN
        PERFORM store_rules(edited, array_remove(rules_of(edited.id), exact));
    END IF;
END $$;
COMMENT ON FUNCTION tenure.remove_permission IS
'Makes a role stop allowing a permission: deletes its rule, or denies it where a wildcard would still allow it. Repeatable. Takes the right to edit the role';
CREATE FUNCTION find_permission_to_edit(_permission tenure.permission) RETURNS permissions
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    chosen permissions;
BEGIN
    PERFORM require_staff('define permissions');
    IF _permission IS NULL THEN
        PERFORM fail('22023', 'the permission must not be null');
    END IF;
    SELECT * INTO chosen FROM permissions p WHERE p.name = _permission FOR NO KEY UPDATE;
    RETURN chosen;
END $$;
COMMENT ON FUNCTION find_permission_to_edit IS 'A permission, authorized and locked; NULL if it is not registered';

CREATE FUNCTION permission_values(_row permissions) RETURNS jsonb
LANGUAGE sql STABLE PARALLEL SAFE
RETURN to_jsonb(_row) - '{is_shipped,pristine}'::text[];
COMMENT ON FUNCTION permission_values IS 'A permission as events record one';

CREATE FUNCTION tenure.define_permission(
    permission tenure.permission, description text DEFAULT NULL, side text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    was permissions := find_permission_to_edit(permission);
    fresh permissions := ROW(permission, coalesce(lower(side COLLATE "C"), was.side, 'consumer'), false, false,
                             nullif(coalesce(description, was.description), ''));
BEGIN
    IF fresh.side NOT IN ('consumer', 'provider', 'both') THEN
        PERFORM fail('22023', format('invalid side for permission %s: %L', permission, left(side, 100)),
            hint => 'The sides are consumer, provider and both.');
    ELSIF was.name IS NULL THEN
        INSERT INTO permissions VALUES (fresh.*) ON CONFLICT DO NOTHING;
        IF FOUND THEN
            PERFORM record_event('permission_defined', NULL, NULL, permission_values(fresh));
        ELSE
            PERFORM tenure.define_permission(permission, description, side);
        END IF;
    ELSIF permission_values(fresh) <> permission_values(was) THEN
        UPDATE permissions p SET side = fresh.side, description = fresh.description, pristine = false
        WHERE p.name = permission;
        PERFORM record_event('permission_updated', NULL, permission_values(was), permission_values(fresh));
    END IF;
END $$;
COMMENT ON FUNCTION tenure.define_permission IS
'Registers a permission, or changes what is given of an existing one. The side is consumer (for a new one), provider or both. Takes staff';

CREATE FUNCTION tenure.update_permission(
    permission tenure.permission, description text DEFAULT NULL, side text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM find_permission_to_edit(permission);
    PERFORM require_registered(permission);
    PERFORM tenure.define_permission(permission, description, side);
END $$;
COMMENT ON FUNCTION tenure.update_permission IS
'As define_permission, for one that must exist. An empty description clears it. Takes staff';

CREATE FUNCTION tenure.delete_permission(permission tenure.permission)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    was permissions := find_permission_to_edit(permission);
BEGIN
    PERFORM require_registered(permission);
    IF was.is_shipped THEN
        PERFORM fail('23514', format('permission %s is shipped, and cannot be deleted', permission));
    END IF;
    DELETE FROM permissions p WHERE p.name = permission;
    PERFORM fail('55000', format('permission %s is in use', permission), format('Role "%s" has a rule for it.', r.name))
    FROM roles r JOIN role_rules u ON u.role_id = r.id WHERE u.pattern = permission::text::tenure.permission_pattern;
    PERFORM record_event('permission_deleted', NULL, permission_values(was));
END $$;
COMMENT ON FUNCTION tenure.delete_permission IS
'Deletes one of the application''s permissions that no rule names. Checking it is an error from then on. Takes staff';
CREATE FUNCTION role_values(_row roles) RETURNS jsonb
LANGUAGE sql STABLE PARALLEL SAFE
RETURN to_jsonb(_row) - '{pristine,created,modified}'::text[];
COMMENT ON FUNCTION role_values IS 'A role as events record one';

CREATE FUNCTION clean_role_name(_row roles) RETURNS text
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    cleaned text := clean_name(_row.name, 'role');
    namesake roles;
BEGIN
    IF looks_like_uuid(cleaned) THEN
        PERFORM fail('22023', format('role name "%s" looks like a uuid', cleaned));
    END IF;
    SELECT * INTO namesake FROM roles r
    WHERE fold_case(r.name) COLLATE "C" = fold_case(cleaned) AND r.id <> _row.id
      AND (r.owner_id IS NULL OR r.owner_id = _row.owner_id)
      AND (r.scope_type = _row.scope_type OR r.kind <> _row.kind)
    LIMIT 1;
    IF namesake.kind <> _row.kind THEN
        PERFORM fail('23505', format('the name "%s" is reserved for a system role', cleaned));
    ELSIF FOUND THEN
        PERFORM fail('23505', format('role "%s" already exists', cleaned));
    END IF;
    RETURN cleaned;
END $$;
COMMENT ON FUNCTION clean_role_name IS 'The trimmed name of a role, unless it is taken or reserved';

CREATE FUNCTION authorize_defining(_scope uuid, _types text[]) RETURNS place
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM actor();
    RETURN authorize(_scope, defining_permission((find_scope(_scope, _types)).scope_type), 'share');
END $$;
COMMENT ON FUNCTION authorize_defining IS 'As authorize, for the right to define roles in a scope of one of those types';

CREATE FUNCTION require_offerable(_scope_type text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF _scope_type NOT IN ('resource', 'resource_project') THEN
        PERFORM fail('23514', format('an offering cannot have a role for type %s', _scope_type),
            'Its roles are for resources or resource projects.');
    END IF;
END $$;
COMMENT ON FUNCTION require_offerable IS 'Raises 23514 unless an offering can have roles for that scope type';

CREATE FUNCTION insert_role(_home place, _name text, _scope_type text, _description text, _id uuid) RETURNS roles
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    fresh roles := ROW(new_id(_id), coalesce(_home.scope_type, 'system'), _home.id, lower(trimmed(_scope_type) COLLATE "C"),
                       _name, nullif(_description, ''), true, false, false, statement_timestamp(), statement_timestamp());
BEGIN
    PERFORM require_open(_home);
    IF fresh.scope_type IS NULL THEN
        PERFORM fail('22023', 'the scope type must not be empty');
    END IF;
    PERFORM FROM scope_types t WHERE t.name = fresh.scope_type FOR KEY SHARE;
    IF NOT FOUND THEN
        PERFORM fail('42704', format('scope type "%s" does not exist', left(_scope_type, 500)));
    ELSIF fresh.kind = 'offering' THEN
        PERFORM require_offerable(fresh.scope_type);
    END IF;
    fresh.name := clean_role_name(fresh);

    INSERT INTO roles VALUES (fresh.*) ON CONFLICT DO NOTHING;
    IF NOT FOUND THEN
        PERFORM fail('23505', format('role "%s" already exists', coalesce(_id::text, fresh.name)));
    ELSIF fresh.kind IN ('customer', 'offering') THEN
        INSERT INTO role_availability VALUES (fresh.id, _home.id);
    END IF;
    PERFORM record_role_event('role_definition_created', fresh, NULL, role_values(fresh));
    RETURN fresh;
END $$;
COMMENT ON FUNCTION insert_role IS
'Checks, inserts and records a role with no rules; a system role if it has no home. The caller has authorized';

CREATE FUNCTION tenure.create_role(
    name text, scope_type text, permissions text[] DEFAULT NULL, available_in tenure.scope_ref DEFAULT NULL,
    description text DEFAULT NULL, id uuid DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    home place;
    fresh roles;
BEGIN
    IF available_in IS NULL THEN
        PERFORM require_staff('create a system role');
    ELSE
        home := authorize_defining(available_in, '{customer,offering}');
    END IF;
    fresh := insert_role(home, name, scope_type, description, id);
    PERFORM require_rule_count(fresh, cardinality(permissions));
    PERFORM store_rules(fresh, ARRAY(
        SELECT clean_rule(fresh.id, 0, p.pattern::tenure.permission_pattern::text, 'allow', NULL)
        FROM unnest(permissions) WITH ORDINALITY p (pattern, n)
        GROUP BY p.pattern::tenure.permission_pattern ORDER BY min(p.n)));
    RETURN fresh.id;
END $$;
COMMENT ON FUNCTION tenure.create_role IS
'Creates a role that allows those permissions or patterns. Takes ROLE.MANAGE on a customer or OFFERING.UPDATE on an offering for its own role, and staff for a system role';

CREATE FUNCTION save_role(_was roles, _becomes roles) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _was IS NOT DISTINCT FROM _becomes THEN
        RETURN;
    END IF;
    PERFORM touch_role(_was.id);
    UPDATE roles r SET name = _becomes.name, description = _becomes.description, is_active = _becomes.is_active,
                       owner_id = _becomes.owner_id
    WHERE r.id = _was.id;
    PERFORM record_role_event('role_definition_updated', _becomes,
        changed_values(role_values(_was), role_values(_becomes)), changed_values(role_values(_becomes), role_values(_was)));
END $$;
COMMENT ON FUNCTION save_role IS 'Stores and records a change to the fields of a locked role';

CREATE FUNCTION tenure.update_role(role text, name text DEFAULT NULL, description text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    was roles := find_role_to_edit(role);
    becomes roles := was;
BEGIN
    PERFORM require_open(locate(was.owner_id));
    IF name <> was.name THEN
        IF was.is_shipped THEN
            PERFORM fail('23514', format('role "%s" is shipped, and cannot be renamed', was.name));
        END IF;
        becomes.name := name;
        becomes.name := clean_role_name(becomes);
    END IF;
    becomes.description := nullif(coalesce(description, was.description), '');
    PERFORM save_role(was, becomes);
END $$;
COMMENT ON FUNCTION tenure.update_role IS
'Changes what is given of a role''s name and description; an empty description clears it. Takes the right to edit the role';

CREATE FUNCTION tenure.set_role_active(role text, active boolean)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    was roles := find_role_to_edit(role);
    becomes roles := was;
BEGIN
    IF active IS NULL THEN
        PERFORM fail('22023', 'active must not be null');
    ELSIF active THEN
        PERFORM require_open(locate(was.owner_id));
    END IF;
    becomes.is_active := active;
    PERFORM save_role(was, becomes);
END $$;
COMMENT ON FUNCTION tenure.set_role_active IS
'Enables or disables a role. A disabled one takes no new grants, and its holders keep it. Takes the right to edit the role';

CREATE FUNCTION invitations_naming(_roles uuid[]) RETURNS SETOF invitations
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_current('invitations_by_role', r) FROM unnest(_roles) r;
    PERFORM require_current('invitations_by_scope', s)
    FROM roles r, unnest(subtree_of(r.owner_id)) s WHERE r.id = ANY (_roles) AND r.kind = 'project';
    RETURN QUERY
    SELECT i.* FROM invitations i WHERE i.role_id = ANY (_roles) AND i.state IN ('scheduled', 'pending')
    UNION ALL
    SELECT i.* FROM roles r, unnest(subtree_of(r.owner_id)) s, invitations i
    WHERE r.id = ANY (_roles) AND r.kind = 'project' AND i.scope_id = s AND i.project_role_id = r.id
      AND i.state IN ('scheduled', 'pending');
END $$;
COMMENT ON FUNCTION invitations_naming IS 'The unanswered invitations, lapsed or not, that name one of the locked roles';

CREATE FUNCTION erase_roles(_ids uuid[], _reason text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM cancel_invitations(ARRAY(SELECT i.id FROM invitations_naming(_ids) i), _reason);
    PERFORM revoke_grants(ARRAY(SELECT g.id FROM grants g WHERE g.role_id = ANY (_ids) AND g.revoked_at IS NULL), _reason);
    PERFORM record_role_event('role_definition_deleted', r, role_values(r) || rule_values(rules_of(r.id)), NULL, _reason)
    FROM roles r WHERE r.id = ANY (_ids);
    DELETE FROM project_role_holders h WHERE h.role_id = ANY (_ids);
    DELETE FROM role_availability a WHERE a.role_id = ANY (_ids);
    DELETE FROM role_rules r WHERE r.role_id = ANY (_ids);
    DELETE FROM roles r WHERE r.id = ANY (_ids);
END $$;
COMMENT ON FUNCTION erase_roles IS 'Deletes locked roles with their grants and invitations. No guards';

CREATE FUNCTION tenure.delete_role(role text)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    doomed roles := find_role_to_edit(role);
    named_by text;
BEGIN
    IF doomed.is_shipped THEN
        PERFORM fail('23514', format('role "%s" is shipped, and cannot be deleted', doomed.name),
            hint => 'Disable it with set_role_active.');
    END IF;
    PERFORM require_open(locate(doomed.owner_id));
    PERFORM require_current_uses(doomed.id);
    named_by := CASE
        WHEN EXISTS (SELECT FROM grants g WHERE g.role_id = doomed.id AND is_live(g)) THEN 'A live grant'
        WHEN EXISTS (SELECT FROM scopes s WHERE s.account_role_id = doomed.id) THEN 'An account'
        WHEN EXISTS (SELECT FROM project_role_holders h
                     WHERE h.role_id = doomed.id AND project_role_of(h.holder_id, h.project_id) IS NOT NULL)
            THEN 'A member of the project'
        WHEN EXISTS (SELECT FROM invitations_naming(ARRAY[doomed.id]) i WHERE i.expires_at >= statement_timestamp())
            THEN 'An open invitation' END;
    IF named_by IS NOT NULL THEN
        PERFORM fail('55000', format('role "%s" is in use', doomed.name), named_by || ' names it.');
    END IF;
    PERFORM erase_roles(ARRAY[doomed.id], 'Role deleted');
END $$;
COMMENT ON FUNCTION tenure.delete_role IS
'Deletes a role that no live grant, account, member or open invitation names. Takes the right to edit the role';
CREATE FUNCTION authorize_availability(_role text, _scope uuid, OUT edited roles, OUT target place)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
BEGIN
    target := find_scope(_scope, '{customer,offering}');
    PERFORM require_holds(me, defining_permission(target.scope_type), target);
    edited := find_role_to_edit(_role, _scope);
    target := authorize_defining(_scope, '{customer,offering}');
END $$;
COMMENT ON FUNCTION authorize_availability IS
'Authorizes and locks for a change of availability: the right to edit the role, and to define roles at the target';

CREATE FUNCTION record_availability(_role uuid, _scope uuid, _added boolean) RETURNS void
LANGUAGE sql VOLATILE PARALLEL UNSAFE
RETURN record_event(CASE WHEN _added THEN 'role_availability_added' ELSE 'role_availability_removed' END,
    locate(_scope), jsonb_build_object('available', NOT _added), jsonb_build_object('available', _added), _role => _role);
COMMENT ON FUNCTION record_availability IS 'Records that an availability row came or went';

CREATE FUNCTION tenure.add_availability(role text, scope tenure.scope_ref)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    chosen record := authorize_availability(role, scope);
    edited roles := chosen.edited;
    target place := chosen.target;
BEGIN
    PERFORM require_open(target);
    PERFORM require_open(locate(edited.owner_id));
    -- An offering role is spared part of the escalation guard, so it must stay with offerings.
    IF edited.kind NOT IN ('system', target.scope_type) THEN
        PERFORM fail('23514', format('%s role "%s" cannot be made available in %s',
                                     edited.kind, edited.name, describe(target)));
    ELSIF target.scope_type = 'offering' THEN
        PERFORM require_offerable(edited.scope_type);
    END IF;
    PERFORM touch_role(edited.id);
    INSERT INTO role_availability VALUES (edited.id, target.id) ON CONFLICT DO NOTHING;
    IF NOT FOUND THEN
        PERFORM fail('23505', format('role "%s" is already available in %s', edited.name, describe(target)));
    END IF;
    PERFORM record_availability(edited.id, target.id, true);
END $$;
COMMENT ON FUNCTION tenure.add_availability IS
'Makes a role available in a customer or an offering; a system role''s first row confines it. Takes the right to edit the role and to define roles there';

CREATE FUNCTION covered_only_by(_role uuid, _rows uuid[], _at place) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN (SELECT coalesce(bool_and(a.scope_id = ANY (_rows)), false) FROM role_availability a
            WHERE a.role_id = _role AND a.scope_id = ANY (_at.chain || _at.offering_id));
END $$;
COMMENT ON FUNCTION covered_only_by IS 'Whether the role is available at a scope through those rows and no other';

CREATE FUNCTION grants_covered_only_by(_role uuid, _rows uuid[]) RETURNS uuid[]
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_current('grants_by_role', _role);
    RETURN ARRAY(SELECT g.id FROM grants g
                 WHERE g.role_id = _role AND g.revoked_at IS NULL AND covered_only_by(_role, _rows, locate(g.scope_id)));
END $$;
COMMENT ON FUNCTION grants_covered_only_by IS 'The unrevoked grants of a locked role that would go with those rows';

CREATE FUNCTION withdraw_role(_role uuid, _rows uuid[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    why CONSTANT text := 'Role availability removed';
BEGIN
    PERFORM touch_role(_role);
    PERFORM cancel_invitations(ARRAY(SELECT i.id FROM invitations_naming(ARRAY[_role]) i
                                     WHERE covered_only_by(_role, _rows, locate(i.scope_id))), why);
    PERFORM revoke_grants(grants_covered_only_by(_role, _rows), why);
    PERFORM record_availability(_role, s, false) FROM unnest(_rows) s;
    -- With no row at all, a system role would be open to everyone. The last then stays, and leads nowhere.
    DELETE FROM role_availability a
    WHERE a.role_id = _role AND a.scope_id = ANY (_rows)
      AND EXISTS (SELECT FROM role_availability o WHERE o.role_id = _role AND o.scope_id <> ALL (_rows));
END $$;
COMMENT ON FUNCTION withdraw_role IS
'Removes availability rows of a locked role, with the grants and invitations that they alone covered. No guards';

CREATE FUNCTION tenure.remove_availability(role text, scope tenure.scope_ref)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    me uuid := actor();
    chosen record := authorize_availability(role, scope);
    edited roles := chosen.edited;
    target place := chosen.target;
    ending uuid[];
BEGIN
    IF NOT EXISTS (SELECT FROM role_availability a WHERE a.role_id = edited.id AND a.scope_id = target.id) THEN
        PERFORM fail('42704', format('role "%s" has no availability in %s', edited.name, describe(target)));
    ELSIF NOT EXISTS (SELECT FROM role_availability a WHERE a.role_id = edited.id AND a.scope_id <> target.id) THEN
        PERFORM fail('23514', format('the last availability of role "%s" cannot be removed', edited.name),
            hint => 'Disable or delete the role instead.');
    END IF;
    IF NOT is_privileged(me) THEN
        ending := grants_covered_only_by(edited.id, ARRAY[target.id]);
        IF EXISTS (SELECT FROM grants g WHERE g.id = ANY (ending) AND is_live(g)) THEN
            PERFORM require_may_confer(me, edited.id, target.id);
            PERFORM require_may_end(me, defining_permission(target.scope_type)::tenure.permission, ending);
        END IF;
    END IF;
    PERFORM withdraw_role(edited.id, ARRAY[target.id]);
END $$;
COMMENT ON FUNCTION tenure.remove_availability IS
'Removes an availability row, other than the last, and revokes the grants that it alone covered. Takes the right to edit the role and to define roles there';

CREATE FUNCTION rehome_role(_role roles) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    becomes roles := _role;
    clashes boolean;
BEGIN
    SELECT a.scope_id, EXISTS (SELECT FROM roles r WHERE r.owner_id = a.scope_id AND r.scope_type = _role.scope_type
                                 AND fold_case(r.name) COLLATE "C" = fold_case(_role.name))
    INTO becomes.owner_id, clashes
    FROM role_availability a WHERE a.role_id = _role.id ORDER BY 2, 1 LIMIT 1;
    IF clashes THEN
        becomes.name := format('%s (%s)', left(_role.name, 460), _role.id);
    END IF;
    PERFORM save_role(_role, becomes);
END $$;
COMMENT ON FUNCTION rehome_role IS 'Hands a locked role to one of the scopes in which it is available';

CREATE FUNCTION forget_roles_at(_scopes uuid[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    affected roles;
    lost uuid[];
    survives boolean;
    -- Only these own roles or have them available, and they are few beside the rest.
    homes uuid[] := ARRAY(SELECT s.id FROM scopes s
                          WHERE s.id = ANY (_scopes) AND s.scope_type IN ('customer', 'offering', 'project'));
    accounts uuid[] := ARRAY(SELECT s.id FROM scopes s WHERE s.id = ANY (_scopes) AND s.account_role_id IS NOT NULL);
BEGIN
    FOR affected IN
        SELECT * FROM roles r
        WHERE r.id IN (SELECT o.id FROM roles o WHERE o.owner_id = ANY (homes)
                       UNION SELECT a.role_id FROM role_availability a WHERE a.scope_id = ANY (homes))
        ORDER BY r.id FOR UPDATE
    LOOP
        PERFORM require_current_uses(affected.id);
        SELECT array_agg(a.scope_id) FILTER (WHERE h IS NOT NULL), coalesce(bool_or(h IS NULL), false) INTO lost, survives
        FROM role_availability a LEFT JOIN unnest(homes) h ON h = a.scope_id WHERE a.role_id = affected.id;

        -- An account elsewhere keeps its ceiling.
        IF NOT survives AND NOT affected.is_shipped AND NOT EXISTS (
            SELECT FROM scopes s WHERE s.account_role_id = affected.id AND s.id <> ALL (accounts))
        THEN
            PERFORM erase_roles(ARRAY[affected.id], 'Role availability removed');
            CONTINUE;
        END IF;
        IF lost IS NOT NULL THEN
            PERFORM withdraw_role(affected.id, lost);
        END IF;
        IF survives AND affected.owner_id = ANY (homes) THEN
            PERFORM rehome_role(affected);
        END IF;
    END LOOP;
END $$;
COMMENT ON FUNCTION forget_roles_at IS
'Before those scopes are erased: deletes, withdraws or hands on the roles that they own or have available';
CREATE FUNCTION record_grant_event(_type text, _at place, _was grants, _becomes grants, _reason text)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    named jsonb := jsonb_build_object('role_name', role_name(_becomes.role_id));
BEGIN
    PERFORM record_event(_type, _at,
        CASE WHEN _was.id IS NOT NULL THEN to_jsonb(_was) || named END, to_jsonb(_becomes) || named,
        coalesce(_reason, format(
            CASE WHEN claimed_user() IS NULL THEN 'System-initiated role %s' ELSE 'Manual role %s via API' END,
            CASE _type WHEN 'role_granted' THEN 'assignment' WHEN 'role_updated' THEN 'update' ELSE 'removal' END)),
        CASE WHEN NOT _becomes.is_account THEN _becomes.holder_id END,
        CASE WHEN _becomes.is_account THEN _becomes.holder_id END, _becomes.role_id);
END $$;
COMMENT ON FUNCTION record_grant_event IS 'Records a change to a grant, with the default reason if none is given';

CREATE FUNCTION is_in_project(_holder uuid, _project uuid) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN EXISTS (SELECT FROM grants g WHERE g.holder_id = _holder AND g.project_id = _project AND is_live(g));
END $$;
COMMENT ON FUNCTION is_in_project IS 'Whether a holder has a live grant of its own at or below the project';

CREATE FUNCTION project_role_of(_holder uuid, _project uuid) RETURNS uuid
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    stored uuid := stored_project_role(_holder, _project);
BEGIN
    RETURN CASE WHEN stored IS NOT NULL AND is_in_project(_holder, _project) THEN stored END;
END $$;
COMMENT ON FUNCTION project_role_of IS 'A holder''s project role, dormant or not, unless it has fallen away';

CREATE FUNCTION store_project_role(_project uuid, _holder uuid, _is_account boolean, _role uuid, _reason text)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    was uuid;
BEGIN
    SELECT h.role_id INTO was FROM project_role_holders h
    WHERE h.holder_id = _holder AND h.project_id = _project FOR UPDATE;
    IF was IS NOT DISTINCT FROM _role THEN
        RETURN;
    ELSIF _role IS NULL THEN
        DELETE FROM project_role_holders h WHERE h.holder_id = _holder AND h.project_id = _project;
    ELSE
        INSERT INTO project_role_holders VALUES (_holder, _project, _role, _is_account)
        ON CONFLICT (holder_id, project_id) DO UPDATE SET role_id = excluded.role_id;
    END IF;
    PERFORM record_event(CASE WHEN _role IS NULL THEN 'project_role_cleared' ELSE 'project_role_set' END,
        locate(_project), jsonb_build_object('project_role_id', was), jsonb_build_object('project_role_id', _role),
        _reason, CASE WHEN NOT _is_account THEN _holder END, CASE WHEN _is_account THEN _holder END,
        coalesce(_role, was));
END $$;
COMMENT ON FUNCTION store_project_role IS 'Sets or clears a holder''s project role, and records it. No guards';

CREATE FUNCTION revoke_grants(_ids uuid[], _reason text) RETURNS integer
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := claimed_user();
    ended grants[] := ARRAY(SELECT g FROM grants g WHERE g.id = ANY (_ids) AND g.revoked_at IS NULL
                            ORDER BY g.id FOR UPDATE);
    was grants;
    becomes grants;
    here place;
BEGIN
    IF ended = '{}' THEN
        RETURN 0;
    END IF;
    UPDATE grants g SET revoked_at = statement_timestamp(), revoked_by = CASE WHEN is_live(g) THEN me END
    WHERE g.id = ANY (_ids) AND g.revoked_at IS NULL;

    FOR was IN SELECT * FROM unnest(ended) e ORDER BY e.scope_id, e.created, e.id LOOP
        IF here.id IS DISTINCT FROM was.scope_id THEN
            here := locate(was.scope_id);
        END IF;
        becomes := was;
        becomes.revoked_at := statement_timestamp();
        becomes.revoked_by := CASE WHEN is_live(was) THEN me END;
        PERFORM record_grant_event('role_revoked', here, was, becomes,
            CASE WHEN is_live(was) OR _reason = 'Automatic expiration cleanup task' THEN _reason
                 ELSE 'Automatic expiration' END);
    END LOOP;

    PERFORM store_project_role(e.project_id, e.holder_id, e.is_account, NULL, _reason)
    FROM (SELECT DISTINCT e.holder_id, e.project_id, e.is_account FROM unnest(ended) e) e
    WHERE stored_project_role(e.holder_id, e.project_id) IS NOT NULL AND NOT is_in_project(e.holder_id, e.project_id);
    RETURN cardinality(ended);
END $$;
COMMENT ON FUNCTION revoke_grants IS
'Revokes grants, records each, and clears the project roles that go with them. No guards. Returns how many';

CREATE FUNCTION find_grant(_at place, _role uuid, _holder uuid) RETURNS grants
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    held grants;
BEGIN
    PERFORM require_current('grants_by_holder', _holder);
    SELECT * INTO held FROM grants g WHERE is_grant_of(g, _holder, _at.id, _role) AND g.revoked_at IS NULL FOR UPDATE;
    IF FOUND AND NOT is_live(held) THEN
        PERFORM revoke_grants(ARRAY[held.id], 'Automatic expiration');
        RETURN NULL;
    END IF;
    RETURN held;
END $$;
COMMENT ON FUNCTION find_grant IS 'A live grant, locked, or NULL. One that has lapsed is revoked on the way';

CREATE FUNCTION replan_if_doubled(_inserted tid) RETURNS void
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_replan_if_doubled';
COMMENT ON FUNCTION replan_if_doubled IS
'Drops the session''s plans when a new row has doubled its table. Any index suits a small table, and no ANALYZE interrupts a bulk load';

CREATE FUNCTION insert_grant(
    _at place, _role roles, _holder uuid, _is_account boolean, _expiration timestamptz, _created_by uuid,
    _reason text, _project_role uuid DEFAULT NULL, _is_owner boolean DEFAULT false)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    fresh grants := ROW(gen_random_uuid(), _holder, _at.id, _role.id, _at.project_id, nullif(_expiration, 'infinity'),
                        NULL, _is_account, _is_owner, _at.scope_type, statement_timestamp(), _created_by, NULL);
    stored tid;
BEGIN
    -- A project role whose holder's grants all lapsed must not come back with this one.
    IF stored_project_role(_holder, _at.project_id) IS NOT NULL AND NOT is_in_project(_holder, _at.project_id) THEN
        PERFORM store_project_role(_at.project_id, _holder, _is_account, NULL, 'Automatic expiration');
    END IF;
    LOOP
        INSERT INTO grants VALUES (fresh.*)
        ON CONFLICT (holder_id, scope_id, role_id) WHERE revoked_at IS NULL DO NOTHING RETURNING ctid INTO stored;
        EXIT WHEN FOUND;
        IF (find_grant(_at, _role.id, _holder)).id IS NOT NULL THEN
            PERFORM refuse_repeated_grant(_at, _role, _holder);
        END IF;
    END LOOP;
    PERFORM record_grant_event('role_granted', _at, NULL, fresh, _reason), replan_if_doubled(stored);
    IF _project_role IS NOT NULL THEN
        PERFORM store_project_role(_at.project_id, _holder, _is_account, _project_role, _reason);
    END IF;
    RETURN fresh.id;
END $$;
COMMENT ON FUNCTION insert_grant IS 'Inserts and records a grant, and sets its holder''s project role if given. No guards';

CREATE FUNCTION amend_grant(_at place, _was grants, _expiration timestamptz, _is_owner boolean, _reason text)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    becomes grants;
BEGIN
    UPDATE grants g SET expiration_time = nullif(_expiration, 'infinity'), is_owner = _is_owner
    WHERE g.id = _was.id RETURNING * INTO becomes;
    PERFORM record_grant_event('role_updated', _at, _was, becomes, _reason);
END $$;
COMMENT ON FUNCTION amend_grant IS 'Changes and records the expiry and ownership of a locked grant. No guards';
CREATE FUNCTION describe_holder(_holder uuid) RETURNS text
LANGUAGE sql VOLATILE PARALLEL UNSAFE
RETURN coalesce(
    (SELECT format('user "%s"', CASE WHEN is_trusted() OR can_see_user(u.id) THEN u.username ELSE u.id::text END)
     FROM users u WHERE u.id = _holder),
    format('account "%s"', CASE WHEN is_hidden(_holder) THEN _holder::text ELSE (locate(_holder)).name END));
COMMENT ON FUNCTION describe_holder IS 'A user or an account as messages name it; by its id if it is hidden from the caller';

CREATE FUNCTION refuse_repeated_grant(_at place, _role roles, _holder uuid) RETURNS void
LANGUAGE sql VOLATILE PARALLEL UNSAFE
RETURN fail('23505', format('%s already has role "%s" on %s', describe_holder(_holder), (_role).name, describe(_at)));
COMMENT ON FUNCTION refuse_repeated_grant IS 'Raises 23505: the same live grant exists';

CREATE FUNCTION require_role_fits(_at place, _role roles) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _role.scope_type <> _at.scope_type THEN
        PERFORM fail('23514', format('role "%s" cannot be granted on %s', _role.name, describe(_at)),
            format('It is for scopes of type %s.', _role.scope_type));
    END IF;
    PERFORM require_usable(_role, _at);
END $$;
COMMENT ON FUNCTION require_role_fits IS 'Raises 23514 unless the role can be granted on the scope';

CREATE FUNCTION require_future(_expiration timestamptz) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF _expiration < statement_timestamp() THEN
        PERFORM fail('22023', format('the expiration time %s is in the past', _expiration));
    END IF;
END $$;
COMMENT ON FUNCTION require_future IS 'Raises 22023 for an expiry that has passed';

CREATE FUNCTION is_customer_member(_user uuid, _customer uuid) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_current('grants_by_holder', _user);
    RETURN EXISTS (
        SELECT FROM grants g
        WHERE g.holder_id = _user AND is_live(g)
          AND (g.scope_id = _customer OR (g.scope_type = 'account' AND (locate(g.scope_id)).customer_id = _customer)));
END $$;
COMMENT ON FUNCTION is_customer_member IS 'Whether a user has a live grant on the customer, or is in one of its accounts';

CREATE FUNCTION require_holder_fits(_at place, _holder uuid, _is_account boolean) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    person users;
BEGIN
    IF _is_account THEN
        IF _at.scope_type = 'account' THEN
            PERFORM fail('23514', 'only users can be members of an account',
                hint => 'Create one account inside the other instead.');
        ELSIF ((locate(_holder)).customer_id = ANY (_at.chain)) IS NOT TRUE THEN
            PERFORM fail('23514', format('%s can be granted roles only inside its own customer', describe_holder(_holder)));
        END IF;
        RETURN;
    END IF;

    person := find_user(_holder);
    IF NOT person.is_active THEN
        PERFORM fail('55000', format('%s is deactivated', describe_holder(_holder)));
    ELSIF person.service_scope_id <> ALL (_at.chain) THEN
        PERFORM fail('23514', format('%s is a service account, and holds roles only where it belongs',
                                     describe_holder(_holder)));
    -- A grant on a customer or an account is how one becomes a member.
    ELSIF person.service_scope_id IS NULL AND _at.scope_type NOT IN ('customer', 'account')
          AND setting('same_customer_members', _at.chain)::boolean THEN
        IF NOT is_customer_member(_holder, _at.customer_id) THEN
            PERFORM fail('23514', format('%s is not a member of the customer of %s', describe_holder(_holder), describe(_at)),
                'The setting same_customer_members is on.');
        END IF;
    END IF;
END $$;
COMMENT ON FUNCTION require_holder_fits IS 'Raises unless the user or account can hold roles on the scope';

CREATE FUNCTION require_grantable(_at place, _role roles, _holder uuid, _is_account boolean, _expiration timestamptz)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_growing(_at), require_role_fits(_at, _role), require_future(_expiration);
    IF _holder IS NOT NULL THEN
        PERFORM require_holder_fits(_at, _holder, _is_account), require_current('grants_by_holder', _holder);
        IF grant_expiry(_holder, _at.id, _role.id) >= statement_timestamp() THEN
            PERFORM refuse_repeated_grant(_at, _role, _holder);
        END IF;
    END IF;
END $$;
COMMENT ON FUNCTION require_grantable IS
'The rules of consistency for a new grant, which bind System too. The holder is NULL if not yet known';

CREATE FUNCTION require_not_owner(_at place, _grant grants) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _grant.is_owner THEN
        PERFORM fail('23514', format('%s owns %s, and stays its admin', describe_holder(_grant.holder_id), describe(_at)),
            hint => 'Hand the project to another member first, with transfer_ownership.');
    END IF;
END $$;
COMMENT ON FUNCTION require_not_owner IS 'Raises 23514 for the owner''s grant, which ends only by transfer or cascade';

CREATE FUNCTION require_dispensable(_at place, _grant grants) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    admin_role text := CASE _at.scope_type WHEN 'project' THEN 'PROJECT.ADMIN' WHEN 'customer' THEN 'CUSTOMER.OWNER' END;
    successor uuid;
BEGIN
    PERFORM require_not_owner(_at, _grant);
    IF _grant.role_id = system_role(admin_role) THEN
        PERFORM require_current('grants_by_scope', _at.id);
        SELECT g.holder_id INTO successor FROM grants g
        WHERE g.scope_id = _at.id AND g.role_id = _grant.role_id AND g.id <> _grant.id AND is_live(g)
          AND (g.is_account OR (SELECT u.is_active FROM users u WHERE u.id = g.holder_id))
        LIMIT 1;
        IF NOT FOUND THEN
            PERFORM fail('23514', format('%s is the last %s of %s',
                                         describe_holder(_grant.holder_id), admin_role, describe(_at)),
                hint => 'Give the role to someone else first.');
        END IF;
        PERFORM require_current('users_pkey', successor);
    END IF;
END $$;
COMMENT ON FUNCTION require_dispensable IS
'Raises 23514 for the grant of the owner or the last admin. The scope is locked for edit';

CREATE FUNCTION require_owns_nothing(_holder uuid, _is_account boolean) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    names text;
BEGIN
    PERFORM require_current('grants_by_holder', _holder);
    SELECT string_agg(CASE WHEN is_hidden(s.id) THEN s.id::text ELSE s.name END, ', ' ORDER BY s.name) INTO names
    FROM grants g JOIN scopes s ON s.id = g.scope_id
    WHERE g.holder_id = _holder AND g.is_account = _is_account AND g.is_owner AND g.revoked_at IS NULL
      AND NOT s.is_removed;
    IF names IS NOT NULL THEN
        PERFORM fail('23514', format('The account manages project(s) %s and can''t be removed', names),
            hint => 'Hand them to other members first, with transfer_ownership.');
    END IF;
END $$;
COMMENT ON FUNCTION require_owns_nothing IS 'Raises 23514 if a locked user or account owns a live project';
-- "No escalation" and "not one's own". A guard runs before the change that it judges.

CREATE FUNCTION is_own(_actor uuid, _holders uuid[]) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_current('grants_by_holder', _actor);
    RETURN coalesce(_holders && (_actor || accounts_of(_actor)), false);
END $$;
COMMENT ON FUNCTION is_own IS 'Whether one of the holders is the actor or an account of theirs';

CREATE FUNCTION refuse_escalation(_missing tenure.permission, _role uuid, _scope uuid, _own boolean) RETURNS void
LANGUAGE plpgsql VOLATILE STRICT PARALLEL UNSAFE AS $$
BEGIN
    IF setting('prevent_escalation', '{}')::boolean THEN
        PERFORM fail('42501', format('permission denied: %s is needed on %s', _missing, describe_seen(_scope)),
            format('The change concerns %s, which allows it. %s',
                CASE WHEN is_hidden(_scope) THEN 'a role there'
                     ELSE format('role "%s"', role_name(_role)) END,
                CASE WHEN _own THEN 'To add to your own access you must hold it from a scope above, for as long.'
                     ELSE 'You can give, take away or narrow only what you hold yourself.' END));
    END IF;
END $$;
COMMENT ON FUNCTION refuse_escalation IS 'Raises 42501 if a permission is missing and prevent_escalation is on';

CREATE FUNCTION require_may_confer(
    _actor uuid, _role uuid, _scope uuid, _own_until timestamptz DEFAULT NULL, _is_owner boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    ignoring uuid := CASE WHEN _own_until IS NOT NULL THEN _scope END;
    missing tenure.permission := missing_permission(_actor, _role, _scope, ignoring, _own_until);
BEGIN
    IF missing IS NULL AND _is_owner AND NOT holds(_actor, 'PROJECT.DELETE', _scope, ignoring, _own_until) THEN
        missing := 'PROJECT.DELETE';
    END IF;
    IF missing IS NOT NULL THEN
        PERFORM refuse_escalation(missing, _role, _scope, ignoring IS NOT NULL);
    END IF;
END $$;
COMMENT ON FUNCTION require_may_confer IS
'No escalation: the actor holds all that such a grant confers. If it is to be their own, until when (infinity: for good), they hold it from above and for as long';

CREATE FUNCTION require_independent(_actor uuid, _permission tenure.permission, _scope uuid, _until timestamptz)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF NOT holds(_actor, _permission, _scope, _scope, _until) THEN
        PERFORM fail('42501', format('permission denied: this would add to your own access on %s', describe_seen(_scope)),
            format('That takes %s from a scope above, through a grant that lasts as long.', _permission),
            'Ask someone else to make the change.');
    END IF;
END $$;
COMMENT ON FUNCTION require_independent IS
'Not one''s own: the actor has the permission to act from above the scope, and until then';

CREATE FUNCTION require_guards(
    _actor uuid, _at place, _role roles, _holder uuid, _is_account boolean, _expiration timestamptz,
    _project_role uuid, _action text DEFAULT 'CREATE_PERMISSION')
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    until timestamptz := coalesce(_expiration, 'infinity');
    needed tenure.permission;
    own boolean;
BEGIN
    IF is_privileged(_actor) THEN
        RETURN;
    END IF;
    needed := scope_permission(_at.id, _action);
    own := CASE WHEN _is_account THEN is_own(_actor, ARRAY[_holder]) ELSE _holder = _actor END;
    IF own THEN
        PERFORM require_independent(_actor, needed, _at.id, until);
    END IF;
    PERFORM require_may_confer(_actor, _role.id, _at.id, CASE WHEN own THEN until END);

    IF _at.scope_type = 'account' THEN
        PERFORM require_may_join(_actor, needed, _at, _holder, until);
    ELSIF _at.project_id IS NOT NULL AND _holder IS NOT NULL THEN
        PERFORM require_may_enter(_actor, needed, _at, _role.id, _holder, until);
        IF _project_role IS NOT NULL THEN
            PERFORM require_may_set_project_role(_actor, _at.project_id, _holder, _project_role);
        END IF;
    END IF;
END $$;
COMMENT ON FUNCTION require_guards IS
'The guards on a grant that is new or lasts longer, with all that follows from it. The holder is NULL if not yet known';

CREATE FUNCTION require_may_grant(
    _actor uuid, _at place, _role roles, _holder uuid, _is_account boolean, _expiration timestamptz, _project_role uuid)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    needed tenure.permission;
BEGIN
    PERFORM require_holds(_actor, 'CREATE_PERMISSION', _at);
    -- A project role binds the whole project, wherever in it the grant is.
    IF _project_role IS NOT NULL THEN
        needed := CASE WHEN is_in_project(_holder, _at.project_id)
                            AND project_role_of(_holder, _at.project_id) IS DISTINCT FROM _project_role
                       THEN 'PROJECT.UPDATE_PERMISSION' ELSE 'PROJECT.CREATE_PERMISSION' END;
        IF NOT holds(_actor, needed, _at.project_id) THEN
            PERFORM fail('42501', format('permission denied: %s is needed on %s to set a project role',
                                         needed, describe_seen(_at.project_id)));
        END IF;
    END IF;
    PERFORM require_guards(_actor, _at, _role, _holder, _is_account, _expiration, _project_role);
END $$;
COMMENT ON FUNCTION require_may_grant IS 'Raises 42501 unless the actor, acting or not, may give that grant';

CREATE FUNCTION require_may_end(_actor uuid, _permission tenure.permission, _ids uuid[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    ending record;
BEGIN
    FOR ending IN
        SELECT g AS held, coalesce(g.expiration_time, 'infinity') AS until,
               array_agg(g.id) OVER (PARTITION BY g.holder_id) AS together
        FROM grants g
        WHERE g.id = ANY (_ids) AND is_live(g) AND (g.scope_type = 'account' OR g.project_id IS NOT NULL)
    LOOP
        -- Otherwise two grants that vouch for each other could be given up at once.
        IF is_own(_actor, ARRAY[(ending.held).holder_id]) THEN
            PERFORM FROM users u WHERE u.id = _actor FOR NO KEY UPDATE;
        END IF;
        PERFORM require_current('grants_by_holder', (ending.held).holder_id);
        IF (ending.held).scope_type = 'account' THEN
            PERFORM require_may_part(_actor, _permission, ending.held, ending.until, ending.together);
        ELSE
            PERFORM require_may_exit(_actor, _permission, ending.held, ending.until, ending.together);
        END IF;
    END LOOP;
END $$;
COMMENT ON FUNCTION require_may_end IS
'The guards on what follows when those grants end together: memberships lost and narrowing roles that fall away';

CREATE FUNCTION require_may_revoke(_actor uuid, _permission tenure.permission, _ids uuid[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF NOT is_privileged(_actor) THEN
        PERFORM require_may_confer(_actor, g.role_id, g.scope_id)
        FROM (SELECT DISTINCT g.role_id, g.scope_id FROM grants g
              WHERE g.id = ANY (_ids) AND is_live(g) AND g.holder_id <> _actor) g;
        PERFORM require_may_end(_actor, _permission, _ids);
    END IF;
END $$;
COMMENT ON FUNCTION require_may_revoke IS
'The guards on ending those grants, now or sooner than they would. The permission is the one that the actor acts on';
-- An account role narrows the grants at or below its account's customer, and a project role those at
-- or below its project: that scope is its bound. Such a role comes and goes with other changes, and
-- each of those is judged here by the grants that it reaches.

CREATE FUNCTION stands_alone(
    _user uuid, _project uuid, _until timestamptz DEFAULT 'infinity', _ending uuid[] DEFAULT '{}')
RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN EXISTS (SELECT FROM grants g WHERE g.holder_id = _user AND g.scope_id = _project
                     AND g.scope_type = 'project' AND is_live(g, _until) AND g.id <> ALL (_ending));
END $$;
COMMENT ON FUNCTION stands_alone IS
'Whether a grant of the user''s own on a project keeps their accounts'' project roles off them until then';

CREATE FUNCTION reached_grants(_holders uuid[], _bound uuid, _without uuid[]) RETURNS SETOF grants
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    accounts uuid[] := ARRAY(SELECT DISTINCT unnest(subtree_of(h)) FROM unnest(_holders) h);
    people uuid[];
    everyone uuid[];
BEGIN
    PERFORM require_current('scopes_by_parent', a), require_current('grants_by_scope', a) FROM unnest(accounts) a;
    -- IS TRUE keeps the planner from walking the whole index of unrevoked grants.
    people := ARRAY(SELECT unnest(_holders)
                    UNION SELECT g.holder_id FROM grants g
                          WHERE g.scope_id = ANY (accounts) AND is_live(g) IS TRUE
                            AND NOT stands_alone(g.holder_id, _bound));
    everyone := ARRAY(SELECT unnest(people || accounts) UNION SELECT unnest(accounts_of(p)) FROM unnest(people) p
                      EXCEPT SELECT unnest(_without));
    PERFORM require_current('grants_by_holder', h) FROM unnest(everyone) h;
    RETURN QUERY
    SELECT g.* FROM grants g
    WHERE g.holder_id = ANY (everyone) AND is_live(g) AND g.id <> ALL (_without) AND _bound = ANY (chain_of(g.scope_id));
END $$;
COMMENT ON FUNCTION reached_grants IS
'The live grants that a narrowing role on those users or accounts reaches, less the grants and holders in _without';

CREATE FUNCTION require_may_reshape(
    _actor uuid, _permission tenure.permission, _bound uuid, _holders uuid[], _gained ability[],
    _without uuid[] DEFAULT '{}')
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    mine record;
BEGIN
    IF _gained <> '{}' AND is_own(_actor, _holders) THEN
        FOR mine IN
            SELECT g.role_id, g.scope_id, g.is_owner, coalesce(g.expiration_time, 'infinity') AS until
            FROM reached_grants(ARRAY[_actor], _bound, _without) g
            WHERE EXISTS (SELECT * FROM unnest(_gained)
                          INTERSECT (SELECT * FROM unnest(role_reach(g.role_id))
                                     UNION SELECT 'PROJECT.DELETE', false WHERE g.is_owner))
        LOOP
            PERFORM require_independent(_actor, _permission, _bound, mine.until),
                    require_may_confer(_actor, mine.role_id, mine.scope_id, mine.until, mine.is_owner);
        END LOOP;
    END IF;
    -- No project role touches what the owner's grant adds, being dormant for an admin.
    PERFORM require_may_confer(_actor, g.role_id, g.scope_id, NULL, g.is_owner)
    FROM (SELECT DISTINCT g.role_id, g.scope_id, g.is_owner AND g.scope_id <> _bound AS is_owner
          FROM reached_grants(array_remove(_holders, _actor), _bound, _without) g WHERE g.holder_id <> _actor) g;
END $$;
COMMENT ON FUNCTION require_may_reshape IS
'The guards on narrowing or un-narrowing those holders within a bound. _gained is what is no longer withheld';

CREATE FUNCTION is_admin_for_good(_holder uuid, _project uuid) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN EXISTS (SELECT FROM grants g
                   WHERE is_grant_of(g, _holder, _project, system_role('PROJECT.ADMIN')) AND is_live(g, 'infinity'));
END $$;
COMMENT ON FUNCTION is_admin_for_good IS 'Whether a holder''s project role there is dormant with no end in sight';

CREATE FUNCTION account_project_roles(_accounts uuid[], _user uuid) RETURNS TABLE (bound uuid, role_id uuid)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_current('project_role_holders_pkey', a), require_current('grants_by_holder', a)
    FROM unnest(_accounts) a;
    RETURN QUERY
    SELECT DISTINCT h.project_id, h.role_id FROM project_role_holders h
    WHERE h.holder_id = ANY (_accounts) AND is_in_project(h.holder_id, h.project_id)
      AND NOT stands_alone(_user, h.project_id) AND NOT is_admin_for_good(h.holder_id, h.project_id);
END $$;
COMMENT ON FUNCTION account_project_roles IS 'The project roles of those accounts that bind a member, now or in time';

CREATE FUNCTION narrowing_roles(_accounts uuid[], _user uuid) RETURNS TABLE (bound uuid, role_id uuid)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    RETURN QUERY
    SELECT (locate(s.id)).customer_id, s.account_role_id FROM scopes s
    WHERE s.id = ANY (_accounts) AND s.account_role_id IS NOT NULL
    UNION SELECT p.bound, p.role_id FROM account_project_roles(_accounts, _user) p;
END $$;
COMMENT ON FUNCTION narrowing_roles IS 'The account roles and project roles that those accounts put on a member';

CREATE FUNCTION accounts_at_stake(_account uuid, _user uuid, _until timestamptz, _ending uuid[]) RETURNS uuid[]
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN ARRAY(
        SELECT s.id FROM scopes s WHERE s.id = ANY (chain_of(_account)) AND s.scope_type = 'account'
        EXCEPT
        SELECT unnest(chain_of(g.scope_id)) FROM grants g
        WHERE g.holder_id = _user AND g.scope_type = 'account' AND is_live(g, _until) AND g.id <> ALL (_ending));
END $$;
COMMENT ON FUNCTION accounts_at_stake IS
'An account and those above it, less those that other grants keep the user in until then';

CREATE FUNCTION require_may_join(_actor uuid, _permission tenure.permission, _at place, _user uuid, _until timestamptz)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_current('grants_by_holder', h) FROM unnest(_at.chain || _user) h;
    PERFORM require_may_confer(_actor, g.role_id, g.scope_id,
                               CASE WHEN _user = _actor THEN least(_until, g.expiration_time) END, g.is_owner)
    FROM grants g WHERE g.holder_id = ANY (_at.chain) AND g.is_account AND is_live(g);
    IF _user IS NOT NULL THEN
        PERFORM require_may_reshape(_actor, _permission, n.bound, ARRAY[_user], '{}')
        FROM narrowing_roles(accounts_at_stake(_at.id, _user, _until, '{}'), _user) n;
    END IF;
END $$;
COMMENT ON FUNCTION require_may_join IS 'Joining an account confers its grants and brings its narrowing roles';

CREATE FUNCTION require_may_part(
    _actor uuid, _permission tenure.permission, _grant grants, _until timestamptz, _ending uuid[])
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    accounts uuid[] := accounts_at_stake(_grant.scope_id, _grant.holder_id, _until, _ending);
BEGIN
    PERFORM require_may_reshape(_actor, _permission, n.bound, ARRAY[_grant.holder_id], role_gain(n.role_id, NULL),
                                _ending || accounts)
    FROM narrowing_roles(accounts, _grant.holder_id) n;
    IF _grant.holder_id <> _actor THEN
        PERFORM require_may_confer(_actor, g.role_id, g.scope_id, NULL, g.is_owner)
        FROM grants g WHERE g.holder_id = ANY (accounts) AND is_live(g);
    END IF;
END $$;
COMMENT ON FUNCTION require_may_part IS 'Leaving an account takes its grants away and lifts its narrowing roles';

CREATE FUNCTION require_may_displace(
    _actor uuid, _permission tenure.permission, _project uuid, _user uuid, _instead uuid)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    accounts uuid[] := accounts_of(_user);
BEGIN
    IF accounts <> '{}' THEN
        PERFORM require_may_reshape(_actor, _permission, _project, ARRAY[_user], role_gain(p.role_id, _instead))
        FROM account_project_roles(accounts, _user) p WHERE p.bound = _project;
    END IF;
END $$;
COMMENT ON FUNCTION require_may_displace IS
'The guards on freeing a user from their accounts'' project roles, for a project role of their own or for none';

CREATE FUNCTION require_may_enter(
    _actor uuid, _permission tenure.permission, _at place, _role uuid, _holder uuid, _until timestamptz)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    narrowed_by uuid;
BEGIN
    PERFORM require_current('project_role_holders_pkey', _holder);
    narrowed_by := project_role_of(_holder, _at.project_id);
    IF narrowed_by IS NULL THEN
        IF _at.scope_type = 'project' AND accounts_of(_holder) <> '{}' AND NOT stands_alone(_holder, _at.id, _until) THEN
            PERFORM require_may_displace(_actor, _permission, _at.id, _holder, NULL);
        END IF;
    ELSIF _role = system_role('PROJECT.ADMIN') THEN
        PERFORM require_may_reshape(_actor, _permission, _at.id, ARRAY[_holder], role_gain(narrowed_by, NULL)),
                require_may_displace(_actor, _permission, _at.id, _holder, NULL);
    ELSIF NOT stays_in_project(_holder, _at.project_id, _until, '{}') THEN
        PERFORM require_may_displace(_actor, _permission, _at.project_id, _holder, narrowed_by);
    END IF;
END $$;
COMMENT ON FUNCTION require_may_enter IS
'A grant in a project can put its holder''s project role to sleep, or free them from their accounts''';

CREATE FUNCTION stays_in_project(_holder uuid, _project uuid, _until timestamptz, _ending uuid[]) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN EXISTS (SELECT FROM grants g WHERE g.holder_id = _holder AND g.project_id = _project
                     AND is_live(g, _until) AND g.id <> ALL (_ending));
END $$;
COMMENT ON FUNCTION stays_in_project IS 'Whether other grants keep a holder at or below a project until then';

CREATE FUNCTION require_may_wake(_actor uuid, _grant grants) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_current('project_role_holders_pkey', _grant.holder_id);
    IF _grant.role_id = system_role('PROJECT.ADMIN') AND project_role_of(_grant.holder_id, _grant.project_id) IS NOT NULL
    THEN
        PERFORM require_may_reshape(_actor, NULL, _grant.project_id, ARRAY[_grant.holder_id], '{}');
    END IF;
END $$;
COMMENT ON FUNCTION require_may_wake IS 'The end of an admin''s grant wakes their project role';

CREATE FUNCTION require_may_exit(
    _actor uuid, _permission tenure.permission, _grant grants, _until timestamptz, _ending uuid[])
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    holder uuid := _grant.holder_id;
    project uuid := _grant.project_id;
    narrowed_by uuid;
BEGIN
    PERFORM require_may_wake(_actor, _grant);
    narrowed_by := project_role_of(holder, project);
    IF narrowed_by IS NOT NULL THEN
        IF _grant.role_id <> system_role('PROJECT.ADMIN') AND NOT stays_in_project(holder, project, _until, _ending) THEN
            PERFORM require_may_reshape(_actor, _permission, project, ARRAY[holder], role_gain(narrowed_by, NULL), _ending);
        END IF;
    ELSIF _grant.scope_id = project AND NOT stands_alone(holder, project, _until, _ending) THEN
        PERFORM require_may_reshape(_actor, _permission, project, ARRAY[holder], '{}', _ending)
        WHERE project IN (SELECT p.bound FROM account_project_roles(accounts_of(holder), NULL) p);
    END IF;
END $$;
COMMENT ON FUNCTION require_may_exit IS
'The end of a grant in a project can wake or lift its holder''s project role, or put them under their accounts''';

CREATE FUNCTION require_may_set_project_role(_actor uuid, _project uuid, _holder uuid, _role uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    was uuid := project_role_of(_holder, _project);
BEGIN
    IF was IS DISTINCT FROM _role AND NOT is_privileged(_actor) THEN
        PERFORM require_may_reshape(_actor, 'PROJECT.UPDATE_PERMISSION', _project, ARRAY[_holder], role_gain(was, _role));
        IF was IS NULL THEN
            PERFORM require_may_displace(_actor, 'PROJECT.UPDATE_PERMISSION', _project, _holder, _role);
        END IF;
    END IF;
END $$;
COMMENT ON FUNCTION require_may_set_project_role IS 'The guards on setting, changing or clearing a project role';
CREATE FUNCTION require_holder(_at place, _holder uuid, _is_account boolean) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF NOT _is_account THEN
        PERFORM find_user(_holder);
    -- An account on the team is known to those who manage the team, even if they cannot see into it.
    ELSIF NOT EXISTS (SELECT FROM grants g WHERE g.holder_id = _holder AND g.is_account AND g.revoked_at IS NULL
                        AND _at.id IN (g.scope_id, g.project_id)) THEN
        PERFORM find_scope(_holder, '{account}');
    END IF;
END $$;
COMMENT ON FUNCTION require_holder IS 'Raises unless the user or account that a caller named exists. Locks a user';

CREATE FUNCTION authorize_team(
    _scope uuid, _permission text, _holder uuid, _is_account boolean, _types text[] DEFAULT NULL,
    _narrows boolean DEFAULT false)
RETURNS place LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF NOT _is_account THEN
        RETURN authorize(_scope, _permission, 'edit', _types);
    END IF;
    PERFORM require_holds(actor(), _permission, find_scope(_scope, _types));
    PERFORM require_holder(find_scope(_scope), _holder, true);
    -- Nobody joins or leaves an account while the guards go through its members.
    PERFORM lock_scopes(ARRAY[_scope, _holder], ARRAY['edit', CASE WHEN _narrows THEN 'exclusive' ELSE 'share' END]);
    RETURN authorize(_scope, _permission);
END $$;
COMMENT ON FUNCTION authorize_team IS 'As authorize, for a change to a team. _narrows if it sets a project role';

-- Every query on the way is an index probe, yet those with arrays would be planned anew on each call.
CREATE FUNCTION add_holder(
    _scope uuid, _holder uuid, _is_account boolean, _role text, _expiration timestamptz, _reason text,
    _project_role text, _may_invite boolean DEFAULT true)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    me uuid := actor();
    here place := authorize_team(_scope, 'CREATE_PERMISSION', _holder, _is_account, NULL, _project_role IS NOT NULL);
    granted roles := find_role(_role, here);
    narrowed_by uuid := CASE WHEN _project_role IS NOT NULL THEN find_project_role(_project_role, here) END;
    invites boolean := false;
BEGIN
    IF _is_account OR _holder IS NULL THEN
        PERFORM require_holder(here, _holder, _is_account);
    END IF;
    IF _may_invite AND NOT _is_account AND NOT is_trusted() THEN
        invites := NOT can_see_user(_holder);
    END IF;
    IF _may_invite AND NOT invites AND here.scope_type = 'project'
       AND setting('project_invite_required', here.chain)::boolean THEN
        -- A service account has nobody to ask.
        invites := _is_account OR (find_user(_holder)).service_scope_id IS NULL;
    END IF;
    IF invites THEN
        PERFORM require_holder(here, _holder, _is_account);
        RETURN (create_invitation(here, granted, NULL, CASE WHEN NOT _is_account THEN _holder END,
                                  CASE WHEN _is_account THEN _holder END, narrowed_by, nullif(_expiration, 'infinity'))).id;
    END IF;
    PERFORM require_grantable(here, granted, _holder, _is_account, _expiration),
            require_may_grant(me, here, granted, _holder, _is_account, _expiration, narrowed_by);
    RETURN insert_grant(here, granted, _holder, _is_account, _expiration, me, _reason, narrowed_by);
END $$;
COMMENT ON FUNCTION add_holder IS 'add_user and add_account. Returns the id of the grant, or of the invitation';

CREATE FUNCTION open_grant(
    _scope uuid, _action text, _holder uuid, _is_account boolean, _role text, OUT here place, OUT held grants)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    held_role roles;
BEGIN
    IF _holder = actor() AND NOT _is_account AND _role IS NOT NULL THEN
        here := find_scope(_scope);
        -- An outsider takes no lock, and learns nothing of the scope's roles.
        IF NOT EXISTS (SELECT FROM grants g WHERE g.holder_id = _holder AND g.scope_id = _scope AND g.revoked_at IS NULL)
        THEN
            PERFORM require_current('grants_by_holder', _holder);
            RETURN;
        END IF;
        PERFORM lock_scopes(ARRAY[_scope], '{edit}'), actor();
        here := find_scope(_scope);
    ELSE
        here := authorize_team(_scope, _action, _holder, _is_account);
    END IF;
    held_role := find_held_role(_role, here, _holder);
    PERFORM require_holder(here, _holder, _is_account);
    held := find_grant(here, held_role.id, _holder);
END $$;
COMMENT ON FUNCTION open_grant IS
'Finds and locks the live grant that a caller named, if there is one. Authorizes, unless it is the acting user''s own';

CREATE FUNCTION update_holder(
    _scope uuid, _holder uuid, _is_account boolean, _role text, _expiration timestamptz, _reason text)
RETURNS boolean LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    opened record := open_grant(_scope, 'UPDATE_PERMISSION', _holder, _is_account, _role);
    here place := opened.here;
    held grants := opened.held;
    until timestamptz := coalesce(_expiration, 'infinity');
BEGIN
    PERFORM require_future(_expiration);
    IF held.id IS NULL OR until = coalesce(held.expiration_time, 'infinity') THEN
        RETURN held.id IS NOT NULL;
    ELSIF until > held.expiration_time THEN
        PERFORM require_holds(me, 'UPDATE_PERMISSION', here), require_growing(here),
                require_guards(me, here, use_role(held.role_id), _holder, _is_account, until, NULL, 'UPDATE_PERMISSION');
    ELSE
        PERFORM require_may_revoke(me, scope_permission(here.id, 'UPDATE_PERMISSION'), ARRAY[held.id]),
                require_not_owner(here, held);
    END IF;
    PERFORM amend_grant(here, held, until, held.is_owner, _reason);
    RETURN true;
END $$;
COMMENT ON FUNCTION update_holder IS 'update_user and update_account';

CREATE FUNCTION remove_holder(_scope uuid, _holder uuid, _is_account boolean, _role text, _reason text)
RETURNS boolean LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    opened record := open_grant(_scope, 'DELETE_PERMISSION', _holder, _is_account, _role);
    held grants := opened.held;
BEGIN
    IF held.id IS NULL THEN
        RETURN false;
    END IF;
    PERFORM require_may_revoke(actor(), scope_permission(_scope, 'DELETE_PERMISSION'), ARRAY[held.id]),
            require_dispensable(opened.here, held);
    RETURN revoke_grants(ARRAY[held.id], _reason) = 1;
END $$;
COMMENT ON FUNCTION remove_holder IS 'delete_user and remove_account';

CREATE FUNCTION replace_grant(_at place, _held grants, _to roles, _reason text) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    fresh uuid;
BEGIN
    PERFORM require_current('project_role_holders_pkey', _held.holder_id);
    IF _held.holder_id <> me THEN
        PERFORM require_may_confer(me, _held.role_id, _at.id), require_may_wake(me, _held);
    END IF;
    IF role_gain(_held.role_id, _to.id) = '{}'
       AND (_to.id <> system_role('PROJECT.ADMIN') OR project_role_of(_held.holder_id, _at.project_id) IS NULL) THEN
        PERFORM require_role_fits(_at, _to);
    ELSE
        PERFORM require_grantable(_at, _to, _held.holder_id, _held.is_account, _held.expiration_time),
                require_guards(me, _at, _to, _held.holder_id, _held.is_account, _held.expiration_time, NULL,
                               'UPDATE_PERMISSION');
    END IF;
    -- The new grant comes first, so that a project role stays with its holder.
    fresh := insert_grant(_at, _to, _held.holder_id, _held.is_account, _held.expiration_time, me, _reason);
    PERFORM require_dispensable(_at, _held), revoke_grants(ARRAY[_held.id], _reason);
    RETURN fresh;
END $$;
COMMENT ON FUNCTION replace_grant IS
'Gives the holder of a locked grant another role instead, for as long. A subset is no growth. The caller has authorized';

CREATE FUNCTION change_holder_role(
    _scope uuid, _holder uuid, _is_account boolean, _from text, _to text, _reason text)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    here place := authorize_team(_scope, 'UPDATE_PERMISSION', _holder, _is_account);
    was roles := find_held_role(_from, here, _holder);
    becomes roles := find_held_role(_to, here, NULL);
    held grants;
BEGIN
    PERFORM require_holder(here, _holder, _is_account);
    held := find_grant(here, was.id, _holder);
    IF held.id IS NULL THEN
        PERFORM fail('42704', format('%s does not have role "%s" on %s', describe_holder(_holder), was.name, describe(here)));
    END IF;
    RETURN replace_grant(here, held, becomes, _reason);
END $$;
COMMENT ON FUNCTION change_holder_role IS 'change_role, for a user or an account';
CREATE FUNCTION tenure.add_user(
    scope tenure.scope_ref, user_id tenure.user_ref, role text DEFAULT NULL,
    expiration_time timestamptz DEFAULT NULL, reason text DEFAULT NULL, project_role text DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN add_holder(scope, user_id, false, role, expiration_time, reason, project_role);
END $$;
COMMENT ON FUNCTION tenure.add_user IS
'Grants a user a role, by default MEMBER, and returns the grant''s id, or that of an invitation where one is required. Takes the scope type''s CREATE_PERMISSION';

CREATE FUNCTION tenure.update_user(
    scope tenure.scope_ref, user_id tenure.user_ref, role text,
    expiration_time timestamptz DEFAULT NULL, reason text DEFAULT NULL)
RETURNS boolean LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN update_holder(scope, user_id, false, role, expiration_time, reason);
END $$;
COMMENT ON FUNCTION tenure.update_user IS
'Sets the expiry of a user''s grant, NULL for none; false if there is no such grant. Takes the scope type''s UPDATE_PERMISSION, except to shorten one''s own';

CREATE FUNCTION tenure.delete_user(
    scope tenure.scope_ref, user_id tenure.user_ref, role text, reason text DEFAULT NULL)
RETURNS boolean LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN remove_holder(scope, user_id, false, role, reason);
END $$;
COMMENT ON FUNCTION tenure.delete_user IS
'Revokes a user''s grant; false if there is no such grant. Takes the scope type''s DELETE_PERMISSION, except to leave';

CREATE FUNCTION tenure.change_role(
    scope tenure.scope_ref, user_id tenure.user_ref, from_role text, to_role text, reason text DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN change_holder_role(scope, user_id, false, from_role, to_role, reason);
END $$;
COMMENT ON FUNCTION tenure.change_role IS
'Replaces one of a user''s roles with another in one step, keeping the expiry, and returns the new grant''s id. Takes the scope type''s UPDATE_PERMISSION';

CREATE FUNCTION tenure.add_account(
    scope tenure.scope_ref, account tenure.scope_ref, role text DEFAULT NULL,
    expiration_time timestamptz DEFAULT NULL, reason text DEFAULT NULL, project_role text DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN add_holder(scope, account, true, role, expiration_time, reason, project_role);
END $$;
COMMENT ON FUNCTION tenure.add_account IS
'Grants an account a role, by default MEMBER, and returns the grant''s id, or that of an invitation where one is required. Takes the scope type''s CREATE_PERMISSION';

CREATE FUNCTION tenure.update_account(
    scope tenure.scope_ref, account tenure.scope_ref, role text,
    expiration_time timestamptz DEFAULT NULL, reason text DEFAULT NULL)
RETURNS boolean LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN update_holder(scope, account, true, role, expiration_time, reason);
END $$;
COMMENT ON FUNCTION tenure.update_account IS
'Sets the expiry of an account''s grant, NULL for none; false if there is no such grant. Takes the scope type''s UPDATE_PERMISSION';

CREATE FUNCTION tenure.remove_account(
    scope tenure.scope_ref, account tenure.scope_ref, role text, reason text DEFAULT NULL)
RETURNS boolean LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN remove_holder(scope, account, true, role, reason);
END $$;
COMMENT ON FUNCTION tenure.remove_account IS
'Revokes an account''s grant; false if there is no such grant. Takes the scope type''s DELETE_PERMISSION';

CREATE FUNCTION tenure.change_account_grant(
    scope tenure.scope_ref, account tenure.scope_ref, from_role text, to_role text, reason text DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN change_holder_role(scope, account, true, from_role, to_role, reason);
END $$;
COMMENT ON FUNCTION tenure.change_account_grant IS
'As change_role, for a role that an account holds on a scope. Takes the scope type''s UPDATE_PERMISSION';
CREATE FUNCTION find_account_role(_role text, _at place) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    chosen roles;
BEGIN
    IF _role IS NULL THEN
        RETURN NULL;
    END IF;
    _at.scope_type := 'account';
    chosen := find_role(_role, _at);
    PERFORM require_usable(chosen, locate(_at.id));
    RETURN chosen.id;
END $$;
COMMENT ON FUNCTION find_account_role IS
'The role, of any scope type, that a caller named as a ceiling at an account or its parent. NULL passes';

CREATE FUNCTION tenure.create_account(
    parent tenure.scope_ref, name text, account_role text DEFAULT NULL, id uuid DEFAULT NULL,
    description text DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    above place := authorize(parent, 'ACCOUNT.CREATE', 'share');
    fresh scopes;
BEGIN
    fresh.id := id;
    fresh.scope_type := 'account';
    fresh.name := name;
    fresh.description := description;
    fresh.account_role_id := find_account_role(account_role, above);
    RETURN (insert_scope(fresh, above)).id;
END $$;
COMMENT ON FUNCTION tenure.create_account IS
'Creates a group of users in a customer or another account, optionally under a ceiling. Takes ACCOUNT.CREATE on the parent';

CREATE FUNCTION tenure.set_account_role(account tenure.scope_ref, role text)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    me uuid := actor();
    here place := authorize(account, 'ACCOUNT.UPDATE', 'exclusive', '{account}');
    was uuid := (SELECT s.account_role_id FROM scopes s WHERE s.id = here.id);
    becomes uuid := find_account_role(role, here);
    gained ability[];
BEGIN
    IF was IS NOT DISTINCT FROM becomes THEN
        RETURN;
    END IF;
    PERFORM use_role(was) WHERE was IS NOT NULL;
    gained := role_gain(was, becomes);
    IF gained <> '{}' OR becomes IS NULL THEN
        PERFORM require_open(here);
    END IF;
    IF NOT is_privileged(me) THEN
        PERFORM require_may_reshape(me, 'ACCOUNT.UPDATE', here.customer_id, ARRAY[here.id], gained);
    END IF;
    UPDATE scopes s SET account_role_id = becomes, revision = s.revision + 1 WHERE s.id = here.id;
    PERFORM record_event(CASE WHEN becomes IS NULL THEN 'account_role_cleared' ELSE 'account_role_set' END, here,
        jsonb_build_object('account_role_id', was), jsonb_build_object('account_role_id', becomes),
        _account => here.id, _role => coalesce(becomes, was));
END $$;
COMMENT ON FUNCTION tenure.set_account_role IS
'Sets the ceiling on what an account''s members may do inside its customer; NULL clears it. Takes ACCOUNT.UPDATE';

CREATE FUNCTION tenure.delete_account(account tenure.scope_ref)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    here place := authorize(account, 'ACCOUNT.DELETE', 'exclusive', '{account}');
    doomed uuid[];
BEGIN
    PERFORM require_open(here), require_current_subtree(here.id);
    doomed := subtree_of(here.id);
    PERFORM require_owns_nothing(a, true) FROM unnest(doomed) a;
    PERFORM require_may_revoke(actor(), 'ACCOUNT.DELETE', ARRAY(
        SELECT g.id FROM grants g WHERE g.holder_id = ANY (doomed) AND is_live(g)
        UNION SELECT g.id FROM grants g WHERE g.scope_id = ANY (doomed) AND is_live(g)));
    PERFORM erase_subtree(here.id, 'Account deletion cascade');
END $$;
COMMENT ON FUNCTION tenure.delete_account IS
'Deletes an account and those inside it, and revokes their grants and memberships. Refused while one owns a project. Takes ACCOUNT.DELETE';
CREATE FUNCTION one_holder(_user uuid, _account uuid) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF num_nonnulls(_user, _account) <> 1 THEN
        PERFORM fail('22023', 'exactly one of user_id and account must be given');
    END IF;
    RETURN coalesce(_user, _account);
END $$;
COMMENT ON FUNCTION one_holder IS 'Whichever of a user and an account a caller named';

CREATE FUNCTION refuse_non_member(_at place, _holder uuid) RETURNS void
LANGUAGE sql VOLATILE PARALLEL UNSAFE
RETURN fail('23514', format('%s is not a member of %s', describe_holder(_holder), describe(_at)),
            'That takes a live grant of its own; being in an account that has one is not enough.');
COMMENT ON FUNCTION refuse_non_member IS 'Raises 23514: the change is for members of the project';

CREATE FUNCTION tenure.create_project_role(
    project tenure.scope_ref, name text, description text DEFAULT NULL, id uuid DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    here place := authorize_defining(project, '{project}');
BEGIN
    IF here.project_status = 'removed' THEN
        PERFORM require_growing(here);
    END IF;
    RETURN (insert_role(here, name, 'project', description, id)).id;
END $$;
COMMENT ON FUNCTION tenure.create_project_role IS
'Creates a role that only narrows members of the project; add_rule gives it rules. Takes PROJECT.MANAGE_ROLES';

CREATE FUNCTION tenure.set_project_role(
    project tenure.scope_ref, project_role text, user_id tenure.user_ref DEFAULT NULL,
    account tenure.scope_ref DEFAULT NULL, reason text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    me uuid := actor();
    holder uuid := one_holder(user_id, account);
    here place := authorize_team(project, 'UPDATE_PERMISSION', holder, account IS NOT NULL, '{project}', true);
    becomes uuid := find_project_role(project_role, here);
    was uuid;
BEGIN
    PERFORM require_holder(here, holder, account IS NOT NULL), require_current('grants_by_holder', holder),
            require_current('project_role_holders_pkey', holder);
    IF NOT is_in_project(holder, here.id) THEN
        PERFORM refuse_non_member(here, holder);
    END IF;
    was := project_role_of(holder, here.id);
    PERFORM use_role(was) WHERE was IS NOT NULL;
    IF here.closed_customer_id IS NOT NULL AND was IS DISTINCT FROM becomes AND (
        role_gain(was, becomes) <> '{}'
        OR (was IS NULL AND EXISTS (SELECT FROM account_project_roles(accounts_of(holder), holder) p
                                    WHERE p.bound = here.id AND role_gain(p.role_id, becomes) <> '{}')))
    THEN
        PERFORM require_open(here);
    END IF;
    PERFORM require_may_set_project_role(me, here.id, holder, becomes),
            store_project_role(here.id, holder, account IS NOT NULL, becomes, reason);
END $$;
COMMENT ON FUNCTION tenure.set_project_role IS
'Narrows a member, a user or an account, with one of the project''s roles; NULL clears it. Takes PROJECT.UPDATE_PERMISSION';
CREATE FUNCTION membership_end(_at place, _holder uuid, _is_account boolean) RETURNS timestamptz
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    until timestamptz;
BEGIN
    PERFORM require_holder(_at, _holder, _is_account), require_current('grants_by_holder', _holder);
    SELECT max(coalesce(g.expiration_time, 'infinity')) INTO until FROM grants g
    WHERE g.holder_id = _holder AND g.scope_id = _at.id AND is_live(g);
    IF until IS NULL THEN
        PERFORM refuse_non_member(_at, _holder);
    END IF;
    RETURN until;
END $$;
COMMENT ON FUNCTION membership_end IS 'When the last grant of a member on a project ends. Raises for anyone else';

CREATE FUNCTION make_admin(
    _at place, _admin roles, _holder uuid, _is_account boolean, _until timestamptz, _is_owner boolean, _reason text)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    lesser uuid[] := ARRAY(SELECT g.id FROM grants g JOIN roles r ON r.id = g.role_id
                           WHERE g.holder_id = _holder AND g.scope_id = _at.id AND is_live(g) AND r.is_shipped);
BEGIN
    PERFORM require_may_confer(me, g.role_id, _at.id) FROM grants g WHERE g.id = ANY (lesser) AND g.holder_id <> me;
    PERFORM insert_grant(_at, _admin, _holder, _is_account, _until, me, _reason, NULL, _is_owner),
            revoke_grants(lesser, _reason);
END $$;
COMMENT ON FUNCTION make_admin IS
'Grants PROJECT.ADMIN in place of a member''s other shipped roles there. The caller has run the guards on that grant';

CREATE FUNCTION make_member(_at place, _held grants, _member roles, _reason text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    other grants := find_grant(_at, _member.id, _held.holder_id);
BEGIN
    IF other.id IS NULL THEN
        PERFORM replace_grant(_at, _held, _member, _reason);
        RETURN;
    END IF;
    PERFORM require_may_revoke(me, 'PROJECT.UPDATE_PERMISSION', ARRAY[_held.id]), require_dispensable(_at, _held),
            revoke_grants(ARRAY[_held.id], _reason);
END $$;
COMMENT ON FUNCTION make_member IS 'Turns a locked PROJECT.ADMIN grant into PROJECT.MEMBER, which its holder may have already';

CREATE FUNCTION tenure.promote(
    project tenure.scope_ref, user_id tenure.user_ref DEFAULT NULL, account tenure.scope_ref DEFAULT NULL,
    reason text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    me uuid := actor();
    holder uuid := one_holder(user_id, account);
    here place := authorize_team(project, 'UPDATE_PERMISSION', holder, account IS NOT NULL, '{project}');
    admin roles := use_role(system_role('PROJECT.ADMIN'));
    until timestamptz := membership_end(here, holder, account IS NOT NULL);
BEGIN
    PERFORM require_grantable(here, admin, holder, account IS NOT NULL, until),
            require_guards(me, here, admin, holder, account IS NOT NULL, until, NULL, 'UPDATE_PERMISSION'),
            make_admin(here, admin, holder, account IS NOT NULL, until, false, reason);
END $$;
COMMENT ON FUNCTION tenure.promote IS
'Makes a member, a user or an account, PROJECT.ADMIN for as long as the membership lasts. Takes PROJECT.UPDATE_PERMISSION';

CREATE FUNCTION tenure.demote(
    project tenure.scope_ref, user_id tenure.user_ref DEFAULT NULL, account tenure.scope_ref DEFAULT NULL,
    reason text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    holder uuid := one_holder(user_id, account);
    here place := authorize_team(project, 'UPDATE_PERMISSION', holder, account IS NOT NULL, '{project}');
    member roles := find_role(NULL, here);
    held grants;
BEGIN
    PERFORM require_holder(here, holder, account IS NOT NULL);
    held := find_grant(here, system_role('PROJECT.ADMIN'), holder);
    IF held.id IS NULL THEN
        PERFORM fail('23514', format('%s is not an admin of %s', describe_holder(holder), describe(here)));
    END IF;
    PERFORM make_member(here, held, member, reason);
END $$;
COMMENT ON FUNCTION tenure.demote IS
'Makes an admin, other than the owner or the last, a PROJECT.MEMBER. Takes PROJECT.UPDATE_PERMISSION';

CREATE FUNCTION require_may_hand_over(_actor uuid, _at place, _admin uuid, _from uuid, _to uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    -- An owner gains nothing by handing the project to an account of theirs.
    own boolean := _from IS DISTINCT FROM _actor AND is_own(_actor, ARRAY[_to]);
BEGIN
    IF own THEN
        PERFORM require_independent(_actor, 'PROJECT.DELETE', _at.id, 'infinity');
    END IF;
    PERFORM require_may_confer(_actor, _admin, _at.id, CASE WHEN own THEN 'infinity'::timestamptz END),
            require_may_enter(_actor, 'PROJECT.DELETE', _at, _admin, _to, 'infinity');
END $$;
COMMENT ON FUNCTION require_may_hand_over IS 'The guards on giving a member the owner''s grant';

CREATE FUNCTION tenure.transfer_ownership(
    project tenure.scope_ref, user_id tenure.user_ref DEFAULT NULL, account tenure.scope_ref DEFAULT NULL,
    swap boolean DEFAULT true, reason text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    me uuid := actor();
    heir uuid := one_holder(user_id, account);
    here place := authorize_team(project, 'PROJECT.DELETE', heir, account IS NOT NULL, '{project}');
    admin roles := use_role(system_role('PROJECT.ADMIN'));
    member roles := find_role(NULL, here);
    owning grants;
    held grants;
BEGIN
    IF swap IS NULL THEN
        PERFORM fail('22023', 'swap must not be null');
    END IF;
    PERFORM require_open(here), membership_end(here, heir, account IS NOT NULL),
            require_current('grants_by_scope', here.id);
    SELECT * INTO owning FROM grants g WHERE g.scope_id = here.id AND g.is_owner AND g.revoked_at IS NULL FOR UPDATE;
    IF owning.holder_id = heir THEN
        RETURN;
    END IF;
    held := find_grant(here, admin.id, heir);
    IF held.id IS NULL OR held.expiration_time IS NOT NULL THEN
        PERFORM require_growing(here), require_role_fits(here, admin);
    END IF;
    PERFORM require_holder_fits(here, heir, account IS NOT NULL);
    IF NOT is_privileged(me) THEN
        PERFORM require_may_hand_over(me, here, admin.id, owning.holder_id, heir);
    END IF;

    IF owning.id IS NOT NULL THEN
        PERFORM amend_grant(here, owning, NULL, false, reason);
        owning.is_owner := false;
    END IF;
    IF held.id IS NULL THEN
        PERFORM make_admin(here, admin, heir, account IS NOT NULL, NULL, true, reason);
    ELSE
        PERFORM amend_grant(here, held, NULL, true, reason);
    END IF;
    PERFORM record_event('project_ownership_transferred', here, jsonb_build_object('owner_id', owning.holder_id),
                         jsonb_build_object('owner_id', heir), reason, user_id, account, admin.id);
    IF swap AND owning.id IS NOT NULL THEN
        PERFORM make_member(here, owning, member, reason);
    END IF;
END $$;
COMMENT ON FUNCTION tenure.transfer_ownership IS
'Hands a project to another member. The old owner becomes a PROJECT.MEMBER, or without swap stays an admin. Takes PROJECT.DELETE';
CREATE FUNCTION clean_plugin_options(_options jsonb) RETURNS jsonb
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
DECLARE
    cleaned jsonb;
BEGIN
    IF jsonb_typeof(_options) IS DISTINCT FROM 'object' THEN
        PERFORM fail('22023', 'plugin_options must be a JSON object');
    END IF;
    cleaned := _options - ARRAY(SELECT o.key FROM jsonb_each(_options) o WHERE o.value = 'null');
    IF jsonb_typeof(cleaned -> 'enable_resource_projects') <> 'boolean' THEN
        PERFORM fail('22023', format('enable_resource_projects must be true or false, not %s',
                                     cleaned -> 'enable_resource_projects'));
    ELSIF cleaned ->> 'resource_projects_limit_policy' NOT IN ('none', 'per_project', 'aggregate') THEN
        PERFORM fail('22023',
            format('unknown resource_projects_limit_policy %s', cleaned -> 'resource_projects_limit_policy'),
            hint => 'The policies are: none, per_project, aggregate.');
    END IF;
    RETURN cleaned;
END $$;
COMMENT ON FUNCTION clean_plugin_options IS
'Valid options, without those that are null. Options that we do not know are the application''s';

CREATE FUNCTION recheck_offering(_offering uuid) RETURNS void
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_recheck_offering';
COMMENT ON FUNCTION recheck_offering IS
'Raises unless all live resources of an offering, which is locked exclusively, meet its components and its policy';

CREATE FUNCTION tenure.create_offering(
    parent tenure.scope_ref, name text, plugin_options jsonb DEFAULT NULL, shared boolean DEFAULT true,
    id uuid DEFAULT NULL, description text DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    above place := authorize(parent, 'OFFERING.CREATE', 'share', '{customer,service_provider}');
    fresh scopes;
BEGIN
    PERFORM require_given(shared, 'shared');
    fresh.scope_type := 'offering';
    fresh.id := id;
    fresh.name := name;
    fresh.description := description;
    fresh.shared := shared;
    fresh.plugin_options := clean_plugin_options(coalesce(plugin_options, '{}'));
    RETURN (insert_scope(fresh, above)).id;
END $$;
COMMENT ON FUNCTION tenure.create_offering IS
'Creates an offering in a customer or a service provider. One that is not shared can be used only inside its own customer. Takes OFFERING.CREATE';

CREATE FUNCTION tenure.update_offering(
    offering tenure.scope_ref, name text DEFAULT NULL, description text DEFAULT NULL, shared boolean DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize(offering, 'OFFERING.UPDATE', CASE WHEN shared IS NULL THEN 'edit' ELSE 'exclusive' END,
                            '{offering}');
BEGIN
    PERFORM tenure.update_scope(here.id, name, description);
    UPDATE scopes s SET shared = shared WHERE s.id = here.id AND s.shared <> shared;
END $$;
COMMENT ON FUNCTION tenure.update_offering IS
'Changes the fields that are given. Resources that exist stay when it stops being shared. Takes OFFERING.UPDATE';

CREATE FUNCTION tenure.set_plugin_options(offering tenure.scope_ref, plugin_options jsonb) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize(offering, 'OFFERING.UPDATE', 'exclusive', '{offering}');
BEGIN
    PERFORM clean_plugin_options(plugin_options);
    UPDATE scopes s SET plugin_options = s.plugin_options || plugin_options WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.set_plugin_options IS
'Merges options into an offering''s; a JSON null removes one. A policy that its resources would break is refused. Takes OFFERING.UPDATE';

CREATE FUNCTION guard_offering() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM lock_scopes(ARRAY[OLD.id], '{exclusive}');
    PERFORM require_given(NEW.shared, 'shared');
    NEW.plugin_options := clean_plugin_options(NEW.plugin_options);
    RETURN NEW;
END $$;
COMMENT ON FUNCTION guard_offering IS 'Trigger: validates an offering''s terms, and shuts out its resources'' writers';

CREATE TRIGGER offering_guard BEFORE UPDATE ON scopes FOR EACH ROW
WHEN (OLD.scope_type = 'offering'
      AND (NEW.shared, NEW.plugin_options) IS DISTINCT FROM (OLD.shared, OLD.plugin_options))
EXECUTE FUNCTION guard_offering();

CREATE FUNCTION apply_policy() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM recheck_offering(NEW.id);
    RETURN NULL;
END $$;
COMMENT ON FUNCTION apply_policy IS 'Trigger: holds an offering''s resources to its new policy';

CREATE TRIGGER offering_policy AFTER UPDATE ON scopes FOR EACH ROW
WHEN (NEW.plugin_options ->> 'resource_projects_limit_policy'
      IS DISTINCT FROM OLD.plugin_options ->> 'resource_projects_limit_policy')
EXECUTE FUNCTION apply_policy();
CREATE FUNCTION is_counted(_name text) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN _name IN ('projects', 'resources', 'service_accounts');
COMMENT ON FUNCTION is_counted IS 'Whether this is the name of a quota that only counts our own rows';

CREATE FUNCTION clean_usage_name(_name text, _what text) RETURNS text
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
DECLARE
    cleaned text := clean_name(_name, _what);
BEGIN
    IF is_counted(cleaned) THEN
        PERFORM fail('22023', format('"%s" is counted automatically and cannot name a %s', cleaned, _what));
    END IF;
    RETURN cleaned;
END $$;
COMMENT ON FUNCTION clean_usage_name IS 'A valid name for a kind, a component or a usage of the application''s own';

CREATE FUNCTION clean_number(_value numeric, _what text) RETURNS numeric
LANGUAGE plpgsql VOLATILE STRICT PARALLEL SAFE AS $$
BEGIN
    IF _value IN ('NaN', 'Infinity', '-Infinity') THEN
        PERFORM fail('22023', format('%s must be a finite number, not %s', _what, _value));
    ELSIF abs(_value) >= 1e100 OR min_scale(_value) > 100 THEN
        PERFORM fail('54000', format('%s has more than 100 digits on one side of the point', _what));
    END IF;
    RETURN trim_scale(_value);
END $$;
COMMENT ON FUNCTION clean_number IS 'A number of a size that limits can hold. NULL passes';

CREATE FUNCTION component_of(_offering place, _name text) RETURNS components
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    component components;
BEGIN
    PERFORM require_open(_offering);
    PERFORM require_current('components_pkey', _offering.id);
    SELECT * INTO component FROM components c WHERE c.offering_id = _offering.id AND c.name = _name;
    RETURN component;
END $$;
COMMENT ON FUNCTION component_of IS 'A component to change, or NULL. The offering is locked exclusively';

CREATE FUNCTION tenure.set_component(
    offering tenure.scope_ref, name text, min_value numeric DEFAULT NULL, max_value numeric DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize(offering, 'OFFERING.UPDATE', 'exclusive', '{offering}');
    wanted components := ROW(here.id, clean_usage_name(name, 'component'),
                             clean_number(min_value, 'min_value'), clean_number(max_value, 'max_value'));
    was components := component_of(here, wanted.name);
BEGIN
    IF least(min_value, max_value) < 0 THEN
        PERFORM fail('22023', format('the bounds of component "%s" must not be negative', wanted.name));
    ELSIF min_value > max_value THEN
        PERFORM fail('22023', format('the minimum of component "%s" is above its maximum', wanted.name));
    ELSIF was.name IS NULL THEN
        IF (SELECT count(*) FROM components c WHERE c.offering_id = here.id) >= 1000 THEN
            PERFORM fail('54000', format('%s cannot have more than 1000 components', describe(here)));
        END IF;
        INSERT INTO components VALUES (wanted.*);
        PERFORM record_event('component_created', here, NULL, to_jsonb(wanted));
    ELSIF was IS DISTINCT FROM wanted THEN
        UPDATE components c SET min_value = wanted.min_value, max_value = wanted.max_value
        WHERE c.offering_id = here.id AND c.name = wanted.name;
        PERFORM recheck_offering(here.id);
        PERFORM record_event('component_updated', here, to_jsonb(was), to_jsonb(wanted));
    END IF;
END $$;
COMMENT ON FUNCTION tenure.set_component IS
'Adds a component to an offering, or replaces its inclusive bounds. Bounds that a live resource or resource project would break are refused. Takes OFFERING.UPDATE';

CREATE FUNCTION tenure.delete_component(offering tenure.scope_ref, name text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize(offering, 'OFFERING.UPDATE', 'exclusive', '{offering}');
    was components := component_of(here, clean_name(name, 'component'));
BEGIN
    IF was.name IS NULL THEN
        PERFORM fail('42704', format('%s has no component "%s"', describe(here), name));
    END IF;
    DELETE FROM components c WHERE c.offering_id = here.id AND c.name = was.name;
    BEGIN
        PERFORM recheck_offering(here.id);
    EXCEPTION WHEN undefined_object THEN
        PERFORM fail('55000', format('component "%s" of %s is in use', was.name, describe(here)),
            hint => 'Take it out of the limits of all resources and resource projects first.');
    END;
    PERFORM record_event('component_deleted', here, to_jsonb(was));
END $$;
COMMENT ON FUNCTION tenure.delete_component IS
'Removes a component that no live resource or resource project has a limit for. Takes OFFERING.UPDATE';
-- An allocation is a resource or a resource project. These rules hold both for a new one and for
-- an update, by a function or directly.

CREATE FUNCTION require_may_allocate(_row scopes, _parent place) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    offering place := locate(coalesce(_row.offering_id, _parent.offering_id));
    terms record;
BEGIN
    -- A provider who revives a resource is told nothing of the consumer's project.
    IF _parent.project_status NOT IN ('pending', 'active') AND is_hidden(_parent.id) THEN
        PERFORM fail('55000', format('the project of "%s" takes no new resources', _row.name));
    END IF;
    PERFORM require_growing(_parent);
    SELECT s.shared, s.plugin_options INTO terms FROM scopes s WHERE s.id = offering.id;
    IF _row.scope_type = 'resource_project' THEN
        IF (terms.plugin_options @> '{"enable_resource_projects": true}') IS NOT TRUE THEN
            PERFORM fail('55000', format('resource projects are not enabled for %s', describe(_parent)),
                hint => 'They need an offering with the plugin option enable_resource_projects.');
        ELSIF (SELECT s.state FROM scopes s WHERE s.id = _parent.id) = 'terminating' THEN
            PERFORM fail('55000', format('%s is terminating', describe(_parent)));
        END IF;
    ELSIF _row.offering_id IS NOT NULL THEN
        IF offering.id IS NULL THEN
            PERFORM fail('55000', format('the offering of resource "%s" has been deleted', _row.name));
        ELSIF NOT terms.shared AND offering.customer_id <> ALL (_parent.chain) THEN
            PERFORM fail('23514', format('the offering of resource "%s" is private to another customer', _row.name));
        ELSIF offering.closed_customer_id IS NOT NULL THEN
            PERFORM fail('55000', format('the offering of resource "%s" takes no new resources', _row.name));
        END IF;
    END IF;
END $$;
COMMENT ON FUNCTION require_may_allocate IS
'Raises unless the parent and the offering, both locked, can take this allocation, be it new or revived';

CREATE FUNCTION require_known_usages(_row scopes, _offering uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    stray text := (
        SELECT min(k) FROM jsonb_object_keys(_row.current_usages::jsonb) k
        WHERE _offering IS NOT NULL
          AND NOT EXISTS (SELECT FROM components c WHERE c.offering_id = _offering AND c.name = k));
BEGIN
    IF stray IS NOT NULL THEN
        PERFORM fail('42704', format('the offering of %s "%s" has no component "%s"',
                                     replace(_row.scope_type, '_', ' '), _row.name, stray));
    END IF;
END $$;
COMMENT ON FUNCTION require_known_usages IS 'Raises 42704 for usage of something that the offering does not have';

CREATE FUNCTION clean_allocation(_row scopes) RETURNS scopes
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    project_zone text;
BEGIN
    IF _row.limits IS NULL OR _row.current_usages IS NULL THEN
        PERFORM require_given(_row.limits, 'limits'), require_given(_row.current_usages, 'usages');
    ELSIF _row.limits <> '{}' THEN
        PERFORM clean_usage_name(k, 'component') FROM jsonb_object_keys(_row.limits::jsonb) k WHERE is_counted(k);
    END IF;
    IF _row.kind IS NOT NULL THEN
        _row.kind := clean_usage_name(_row.kind, 'kind');
    END IF;
    IF _row.zone IS NOT NULL AND _row.state <> 'terminated' THEN
        _row.zone := clean_name(_row.zone, 'zone');
        project_zone := (SELECT s.zone FROM scopes s WHERE s.id = _row.parent_id);
        IF _row.zone <> project_zone THEN
            PERFORM fail('23514', format('resource "%s" cannot be in zone "%s": its project is in %s', _row.name,
                _row.zone, CASE WHEN is_hidden(_row.parent_id) THEN 'another' ELSE format('"%s"', project_zone) END));
        END IF;
    END IF;
    RETURN _row;
END $$;
COMMENT ON FUNCTION clean_allocation IS 'The row with valid fields, caps and quotas aside';

CREATE FUNCTION admit_allocation(_id uuid) RETURNS void
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_admit_allocation';
COMMENT ON FUNCTION admit_allocation IS
'Holds an allocation that was just inserted to its first state, its bounds, its cap and its quotas';

CREATE FUNCTION insert_allocation(_row scopes) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    above place;
    here place;
BEGIN
    IF _row.scope_type = 'resource_project' THEN
        above := authorize_allocation(_row.parent_id, 'RESOURCE.UPDATE', 'RESOURCE.UPDATE', 'share', '{resource}');
    ELSE
        above := authorize(_row.parent_id, 'RESOURCE.CREATE', 'share', '{project}', ARRAY[_row.offering_id]);
        IF _row.offering_id IS NOT NULL THEN
            PERFORM find_scope(_row.offering_id, '{offering}');
        END IF;
    END IF;
    _row.state := coalesce(_row.state, 'creating');
    _row.limits := coalesce(_row.limits, '{}');
    _row.current_usages := coalesce(_row.current_usages, '{}');
    IF _row.offering_id IS NOT NULL OR _row.scope_type = 'resource_project' THEN
        PERFORM require_may_allocate(_row, above);
    END IF;
    IF _row.current_usages <> '{}' THEN
        PERFORM require_known_usages(_row, coalesce(_row.offering_id, above.offering_id));
    END IF;
    here := insert_scope(clean_allocation(_row), above);
    PERFORM admit_allocation(here.id);
    RETURN here.id;
END $$;
COMMENT ON FUNCTION insert_allocation IS 'Authorizes, checks and creates a resource or a resource project';

CREATE FUNCTION authorize_allocation(
    _scope uuid, _on_resource text, _on_resource_project text, _mode text DEFAULT 'edit',
    _types text[] DEFAULT '{resource,resource_project}')
RETURNS place LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    here place := locate(_scope);
BEGIN
    RETURN authorize(_scope, CASE here.scope_type WHEN 'resource' THEN _on_resource ELSE _on_resource_project END,
                     _mode, _types, ARRAY[here.offering_id]);
END $$;
COMMENT ON FUNCTION authorize_allocation IS
'authorize, with a permission for each of the two types. It also keeps the offering''s terms from changing';
-- Triggers fire in the order of their names: the legal move, the locks and rules, then the totals.

CREATE FUNCTION check_transition() RETURNS trigger
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_check_transition';
COMMENT ON FUNCTION check_transition IS 'Trigger: the state machine of resources and resource projects';

CREATE TRIGGER allocation_1_transition BEFORE UPDATE ON scopes FOR EACH ROW
WHEN (NEW.state IS DISTINCT FROM OLD.state) EXECUTE FUNCTION check_transition();

CREATE FUNCTION guard_allocation() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    here place := locate(OLD.id);
BEGIN
    PERFORM lock_scopes(ARRAY[here.id, here.offering_id],
                        ARRAY[CASE WHEN NEW.state = OLD.state THEN 'edit' ELSE lock_mode_for(NEW.state) END]);
    NEW := clean_allocation(NEW);
    IF NEW.current_usages <> OLD.current_usages THEN
        PERFORM require_known_usages(NEW, here.offering_id);
    END IF;
    IF NEW.state <> OLD.state AND OLD.state = 'erred' THEN
        NEW.error_message := NULL;
    END IF;

    IF OLD.state = 'terminated' AND NEW.state <> 'terminated' THEN
        PERFORM require_may_allocate(NEW, locate(OLD.parent_id));
    ELSIF OLD.state = 'terminated' AND NEW.limits <> OLD.limits THEN
        PERFORM fail('55000', format('%s is terminated', describe(here)));
    ELSIF NEW.state <> OLD.state AND NEW.state IN ('terminating', 'terminated') THEN
        PERFORM require_current_subtree(here.id);
        IF NEW.state = 'terminated' THEN
            -- Not after the update, because grants are locked before gates.
            PERFORM disband(subtree_of(here.id));
        END IF;
    END IF;
    RETURN NEW;
END $$;
COMMENT ON FUNCTION guard_allocation IS 'Trigger: the locks and rules for an update of a resource or a resource project';

CREATE TRIGGER allocation_2_guard BEFORE UPDATE ON scopes FOR EACH ROW
WHEN (OLD.state IS NOT NULL
      AND (NEW.state, NEW.limits, NEW.current_usages, NEW.kind, NEW.zone)
          IS DISTINCT FROM (OLD.state, OLD.limits, OLD.current_usages, OLD.kind, OLD.zone))
EXECUTE FUNCTION guard_allocation();

CREATE FUNCTION post_allocation() RETURNS trigger
LANGUAGE c VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT
AS 'MODULE_PATHNAME', 'tenure_post_allocation';
COMMENT ON FUNCTION post_allocation IS 'Trigger: locks the caps and quotas that an update touches, and updates their totals';

CREATE TRIGGER allocation_3_post BEFORE UPDATE ON scopes FOR EACH ROW
WHEN (OLD.state IS NOT NULL AND (NEW.state = 'terminated', NEW.limits, NEW.kind)
                                IS DISTINCT FROM (OLD.state = 'terminated', OLD.limits, OLD.kind))
EXECUTE FUNCTION post_allocation();

CREATE FUNCTION check_allocation() RETURNS trigger
LANGUAGE c VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT
AS 'MODULE_PATHNAME', 'tenure_check_allocation';
COMMENT ON FUNCTION check_allocation IS 'Trigger: holds the end state of a statement to bounds, caps and quotas';

CREATE TRIGGER allocation_4_check AFTER UPDATE ON scopes FOR EACH ROW
WHEN (OLD.state IS NOT NULL AND (NEW.state = 'terminated', NEW.limits, NEW.kind)
                                IS DISTINCT FROM (OLD.state = 'terminated', OLD.limits, OLD.kind))
EXECUTE FUNCTION check_allocation();

CREATE FUNCTION follow_transition() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM record_event(NEW.scope_type || '_state_changed', locate(NEW.id),
                         jsonb_build_object('state', OLD.state), jsonb_build_object('state', NEW.state));
    IF NEW.scope_type = 'resource' AND NEW.state IN ('terminating', 'terminated') THEN
        PERFORM terminate_scopes(
            ARRAY(SELECT s.id FROM scopes s WHERE s.parent_id = NEW.id AND s.state <> 'terminated'),
            NEW.state = 'terminated');
    END IF;
    RETURN NULL;
END $$;
COMMENT ON FUNCTION follow_transition IS 'Trigger: records a change of state, and passes a termination down';

CREATE TRIGGER allocation_5_follow AFTER UPDATE ON scopes FOR EACH ROW
WHEN (NEW.state <> OLD.state) EXECUTE FUNCTION follow_transition();

CREATE FUNCTION guard_live_deletion() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM require_staff(format('delete %s "%s" before it is terminated', replace(OLD.scope_type, '_', ' '), OLD.name));
    RETURN OLD;
END $$;
COMMENT ON FUNCTION guard_live_deletion IS 'Trigger: keeps a consumer from erasing what its provider still runs';

CREATE TRIGGER allocation_deletion BEFORE DELETE ON scopes FOR EACH ROW
WHEN (OLD.state <> 'terminated') EXECUTE FUNCTION guard_live_deletion();
CREATE FUNCTION tenure.create_resource(
    project tenure.scope_ref, name text, offering tenure.scope_ref DEFAULT NULL, limits tenure.limits DEFAULT NULL,
    kind text DEFAULT NULL, id uuid DEFAULT NULL, description text DEFAULT NULL, zone text DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    fresh scopes;
BEGIN
    fresh.scope_type := 'resource';
    fresh.id := id;
    fresh.parent_id := project;
    fresh.offering_id := offering;
    fresh.name := name;
    fresh.description := description;
    fresh.limits := limits;
    fresh.kind := kind;
    fresh.zone := zone;
    RETURN insert_allocation(fresh);
END $$;
COMMENT ON FUNCTION tenure.create_resource IS
'Creates a resource in the state creating. It counts toward the quotas "resources", its kind and each component of its limits. Takes RESOURCE.CREATE';

CREATE FUNCTION tenure.create_resource_project(
    resource tenure.scope_ref, name text, limits tenure.limits DEFAULT NULL, description text DEFAULT NULL,
    id uuid DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    fresh scopes;
BEGIN
    fresh.scope_type := 'resource_project';
    fresh.id := id;
    fresh.parent_id := resource;
    fresh.name := name;
    fresh.description := description;
    fresh.limits := limits;
    RETURN insert_allocation(fresh);
END $$;
COMMENT ON FUNCTION tenure.create_resource_project IS
'Creates a part of a resource whose offering enables them, within the cap that its policy sets. Takes RESOURCE.UPDATE';

CREATE FUNCTION tenure.update_resource(scope tenure.scope_ref, name text DEFAULT NULL, description text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM authorize_allocation(scope, 'RESOURCE.UPDATE', 'RESOURCE.UPDATE');
    PERFORM tenure.update_scope(scope, name, description);
END $$;
COMMENT ON FUNCTION tenure.update_resource IS
'Renames or describes a resource or a resource project. Takes RESOURCE.UPDATE';

CREATE FUNCTION tenure.set_limits(scope tenure.scope_ref, limits tenure.limits) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize_allocation(scope, 'RESOURCE.SET_LIMITS', 'RESOURCE.UPDATE');
BEGIN
    UPDATE scopes s SET limits = limits WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.set_limits IS
'Replaces the limits of a resource, which takes RESOURCE.SET_LIMITS, or of a resource project, which takes RESOURCE.UPDATE';

CREATE FUNCTION tenure.set_backend_id(scope tenure.scope_ref, backend_id text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize_allocation(scope, 'RESOURCE.SET_BACKEND_ID', 'OFFERING.UPDATE');
BEGIN
    UPDATE scopes s SET backend_id = trimmed(backend_id) WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.set_backend_id IS
'Records what the provider''s own system calls it; NULL clears it. Takes RESOURCE.SET_BACKEND_ID, or on a resource project OFFERING.UPDATE';

CREATE FUNCTION tenure.set_usage(scope tenure.scope_ref, usages tenure.limits) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    here place := authorize_allocation(scope, 'RESOURCE.SET_USAGE', 'OFFERING.UPDATE');
BEGIN
    UPDATE scopes s SET current_usages = usages WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.set_usage IS
'Replaces current_usages, which may be above the limits. Takes RESOURCE.SET_USAGE, or on a resource project OFFERING.UPDATE';
CREATE FUNCTION lock_mode_for(_state tenure.lifecycle_state) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN _state IN ('terminating', 'terminated') THEN 'exclusive' ELSE 'edit' END;
COMMENT ON FUNCTION lock_mode_for IS 'The lock that a move to this state takes: a termination reaches all below it';

CREATE FUNCTION tenure.set_state(scope tenure.scope_ref, state tenure.lifecycle_state) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize_allocation(scope, 'RESOURCE.SET_STATE', 'OFFERING.UPDATE', lock_mode_for(state));
BEGIN
    PERFORM require_given(state, 'state');
    UPDATE scopes s SET state = state WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.set_state IS
'Moves a resource or a resource project to a legal next state. Takes RESOURCE.SET_STATE, or on a resource project OFFERING.UPDATE';

CREATE FUNCTION tenure.set_state_ok(scope tenure.scope_ref) RETURNS void
LANGUAGE sql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT
RETURN tenure.set_state(scope, 'ok');
COMMENT ON FUNCTION tenure.set_state_ok IS
'Moves it to ok. Takes RESOURCE.SET_STATE, or on a resource project OFFERING.UPDATE';

CREATE FUNCTION tenure.set_state_erred(scope tenure.scope_ref, message text DEFAULT NULL) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    here place := authorize_allocation(scope, 'RESOURCE.SET_STATE', 'OFFERING.UPDATE');
BEGIN
    UPDATE scopes s SET state = 'erred', error_message = message WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.set_state_erred IS
'Moves it to erred, with a message that stays until it leaves that state. Takes RESOURCE.SET_STATE, or on a resource project OFFERING.UPDATE';

CREATE FUNCTION tenure.terminate(scope tenure.scope_ref) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    here place := authorize_allocation(scope, 'RESOURCE.TERMINATE', 'RESOURCE.UPDATE', 'exclusive');
BEGIN
    UPDATE scopes s SET state = 'terminating' WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.terminate IS
'Moves it, and a resource''s resource projects, to terminating, for the provider to finish. Takes RESOURCE.TERMINATE, or on a resource project RESOURCE.UPDATE';

CREATE FUNCTION terminate_scopes(_ids uuid[], _final boolean) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF coalesce(cardinality(_ids), 0) = 0 THEN
        RETURN;
    END IF;
    UPDATE scopes s SET state = 'erred', revision = s.revision + 1
    WHERE s.id = ANY (_ids) AND s.state = 'creating';
    UPDATE scopes s SET state = 'terminating', revision = s.revision + 1
    WHERE s.id = ANY (_ids) AND s.state NOT IN ('terminating', 'terminated');
    IF _final THEN
        PERFORM lock_quotas(ARRAY(
            SELECT DISTINCT s.parent_id FROM scopes s WHERE s.id = ANY (_ids) AND s.scope_type = 'resource'));
        UPDATE scopes s SET state = 'terminated', revision = s.revision + 1
        WHERE s.id = ANY (_ids) AND s.state = 'terminating';
    END IF;
END $$;
COMMENT ON FUNCTION terminate_scopes IS
'Takes resources or resource projects by legal moves to terminating, and if final to terminated. Checks no rights; what is above them is locked exclusively';

CREATE FUNCTION disband(_scopes uuid[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    reason CONSTANT text := 'Resource termination cascade';
    doomed uuid[];
BEGIN
    PERFORM cancel_invitations(open_invitations_at(_scopes), reason);
    doomed := unrevoked_grants_at(_scopes);
    IF doomed <> '{}' THEN
        PERFORM revoke_grants(doomed, reason);
    END IF;
END $$;
COMMENT ON FUNCTION disband IS 'Ends the invitations and grants of scopes that are being terminated';

CREATE FUNCTION tenure.enforce_lifecycle() RETURNS trigger
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_enforce_lifecycle';
COMMENT ON FUNCTION tenure.enforce_lifecycle IS
'A row trigger for INSERT and UPDATE that puts the state machine on your own table. Its argument is the column (state by default), of type lifecycle_state, text or an enum';
CREATE FUNCTION usage_of(_scope uuid, _name text) RETURNS TABLE (name text, usage numeric)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    -- OFFSET 0 keeps each step a probe for one parent, however few rows the planner expects.
    WITH RECURSIVE holders AS (
        SELECT s.id, s.scope_type, s.is_removed FROM scopes s
        WHERE s.id = _scope AND s.scope_type IN ('customer', 'project')
        UNION ALL
        SELECT c.* FROM holders h,
            LATERAL (SELECT s.id, s.scope_type, s.is_removed FROM scopes s
                     WHERE s.parent_id = h.id AND s.scope_type IN ('customer', 'project') OFFSET 0) c
        WHERE h.scope_type = 'customer'
    ), charges (name, amount) AS (
        SELECT 'projects', 1::numeric FROM holders h WHERE h.scope_type = 'project' AND NOT h.is_removed
        UNION ALL
        SELECT 'service_accounts', 1 FROM holders h,
            LATERAL (SELECT FROM users u WHERE u.service_scope_id = h.id AND u.is_active OFFSET 0) robot
        WHERE coalesce(_name = 'service_accounts', true)
        UNION ALL
        SELECT c.* FROM holders h,
            LATERAL (SELECT s.kind, s.limits FROM scopes s
                     WHERE s.parent_id = h.id AND s.scope_type = 'resource' AND s.state <> 'terminated' OFFSET 0) r,
            LATERAL (VALUES ('resources', 1::numeric), (r.kind, 1)
                     UNION ALL SELECT l.key, l.value::numeric FROM jsonb_each(r.limits::jsonb) l) c
        WHERE coalesce(_name NOT IN ('projects', 'service_accounts'), true)
        UNION ALL
        SELECT own.* FROM holders h,
            LATERAL (SELECT a.name COLLATE "default", a.usage FROM adjustments a WHERE a.scope_id = h.id OFFSET 0) own
    )
    SELECT c.name, trim_scale(sum(c.amount)) FROM charges c WHERE c.name = coalesce(_name, c.name) GROUP BY c.name
$$;
-- The planner takes a function in FROM for a hundred rows, and would compile this for nothing.
ALTER FUNCTION usage_of SET jit = off;
COMMENT ON FUNCTION usage_of IS
'What is used at and below a project or a customer, counted from the rows: one name, or all if that is NULL';

CREATE FUNCTION count_usage(_scope uuid, _name text) RETURNS numeric
LANGUAGE sql STABLE PARALLEL SAFE
RETURN coalesce((SELECT u.usage FROM usage_of(_scope, _name) u), 0);
COMMENT ON FUNCTION count_usage IS 'The recount behind a missing total';

CREATE FUNCTION add_gate(_scope uuid, _name text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    INSERT INTO gates VALUES (_scope, _name) ON CONFLICT DO NOTHING;
END $$;
COMMENT ON FUNCTION add_gate IS 'Makes a gate, or waits for whoever is making it';

CREATE FUNCTION meet_quota(_scope uuid, _name text, _limit numeric, _usage numeric, _request numeric)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _usage = _limit THEN
        PERFORM record_event('quota_reached', locate(_scope),
            _new => jsonb_build_object('name', _name, 'value', _limit, 'usage', trim_scale(_usage)));
    ELSIF is_trusted() OR can_see_team(_scope) THEN
        PERFORM fail('23514', format('quota "%s" of %s would be exceeded: requested %s, used %s, limit %s',
            _name, describe(locate(_scope)), trim_scale(_request), trim_scale(_usage - _request), _limit));
    ELSE
        PERFORM fail('23514', format('quota "%s" of a %s above would be exceeded', _name, (locate(_scope)).scope_type));
    END IF;
END $$;
COMMENT ON FUNCTION meet_quota IS
'Records that growth has reached a quota, or refuses it for passing one. Only those who may read the quota learn its figures';

CREATE FUNCTION post_usage(_scope uuid, _name text, _delta numeric, _recount boolean) RETURNS void
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_post_usage';
COMMENT ON FUNCTION post_usage IS
'Applies a change that has been written to the quotas at and above a scope, by addition or by a recount';

CREATE FUNCTION charge_quota(_scope uuid, _name text, _delta numeric) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    -- Service accounts are few, and many cascades deactivate them, so their total is never trusted.
    PERFORM post_usage(_scope, _name, _delta, _delta < 0 OR _name = 'service_accounts');
END $$;
COMMENT ON FUNCTION charge_quota IS
'Call it right after changing the number of projects or service accounts in a scope. A decrease may be repeated';

CREATE FUNCTION charge_reactivation() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM lock_scopes(ARRAY[NEW.service_scope_id], '{share}');
    PERFORM charge_quota(NEW.service_scope_id, 'service_accounts', 1);
    RETURN NULL;
END $$;
COMMENT ON FUNCTION charge_reactivation IS 'Trigger: a service account that is active again counts again';

CREATE TRIGGER quota_reactivation AFTER UPDATE ON users FOR EACH ROW
WHEN (NEW.service_scope_id IS NOT NULL AND NEW.is_active AND NOT OLD.is_active)
EXECUTE FUNCTION charge_reactivation();

CREATE FUNCTION lock_quotas(_scopes uuid[]) RETURNS void
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_lock_quotas';
COMMENT ON FUNCTION lock_quotas IS
'Takes the gates of all quotas at and above these scopes in one order, before work on many rows';

CREATE FUNCTION shift_usage(_scope uuid, _from uuid, _to uuid) RETURNS void
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_shift_usage';
COMMENT ON FUNCTION shift_usage IS
'Forgets the totals that a subtree leaves or enters, and checks the quotas that it enters';

CREATE FUNCTION move_usage(_scope uuid, _old_parent uuid) RETURNS void
LANGUAGE sql VOLATILE PARALLEL UNSAFE
RETURN shift_usage(_scope, _old_parent, (locate(_scope)).parent_id);
COMMENT ON FUNCTION move_usage IS 'Call it after a subtree has moved. It covers a project''s own count as well';

CREATE FUNCTION release_allocation(_id uuid) RETURNS void
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_release_allocation';
COMMENT ON FUNCTION release_allocation IS 'Forgets the totals that a resource or a resource project is part of';

CREATE FUNCTION forget_totals(_scope uuid) RETURNS void
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_forget_totals';
COMMENT ON FUNCTION forget_totals IS 'Forgets the totals of a scope that is locked exclusively';

CREATE FUNCTION forget_usage(_scope uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    here place := locate(_scope);
    doomed uuid[] := subtree_of(_scope);
BEGIN
    IF here.scope_type IN ('resource', 'resource_project') THEN
        PERFORM lock_scopes(ARRAY[here.offering_id], '{share}');
        PERFORM release_allocation(_scope);
    ELSIF here.scope_type IN ('customer', 'project') THEN
        PERFORM shift_usage(_scope, here.parent_id, NULL);
    END IF;
    PERFORM require_current(i, s)
    FROM unnest(doomed) s, unnest('{components_pkey,quotas_pkey,adjustments_pkey,totals_pkey,gates_pkey}'::text[]) i
    WHERE current_setting('transaction_isolation') <> 'read committed';
    DELETE FROM components c WHERE c.offering_id = ANY (doomed);
    DELETE FROM quotas q WHERE q.scope_id = ANY (doomed);
    DELETE FROM adjustments a WHERE a.scope_id = ANY (doomed);
    DELETE FROM totals t WHERE t.scope_id = ANY (doomed);
    DELETE FROM gates g WHERE g.scope_id = ANY (doomed);
END $$;
COMMENT ON FUNCTION forget_usage IS
'Call it before erasing a subtree: takes its usage off the quotas above, and drops its own quotas and components';

CREATE FUNCTION tenure.adjust_usage(scope tenure.scope_ref, name text, delta numeric) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT
SET enable_seqscan = off SET enable_sort = off SET jit = off AS $$
#variable_conflict use_variable
DECLARE
    here place;
    was adjustments;
    usage numeric;
BEGIN
    PERFORM require_trusted('adjust usage');
    here := authorize(scope, 'UPDATE', 'edit', '{project,customer}');
    name := clean_usage_name(name, 'usage');
    PERFORM require_given(delta, 'delta'), clean_number(delta, 'delta');
    IF delta > 0 THEN
        PERFORM require_growing(here);
    ELSE
        PERFORM require_open(here);
    END IF;

    SELECT * INTO was FROM adjustments a WHERE a.scope_id = here.id AND a.name = name ORDER BY a.seq DESC LIMIT 1;
    usage := trim_scale(coalesce(was.usage, 0) + delta);
    IF NOT FOUND OR usage < 0 THEN
        PERFORM require_current('adjustments_pkey', here.id);
    END IF;
    IF usage < 0 THEN
        PERFORM fail('23514', format('usage "%s" of %s cannot go below zero: it is %s, and the change is %s',
                                     name, describe(here), coalesce(was.usage, 0), delta));
    ELSIF delta = 0 THEN
        RETURN;
    ELSIF was.seq IS NULL THEN
        INSERT INTO adjustments VALUES (here.id, name, 1, usage);
    ELSE
        UPDATE adjustments a SET seq = a.seq + 1, usage = usage
        WHERE a.scope_id = here.id AND a.name = name AND a.seq = was.seq;
    END IF;
    PERFORM record_event('usage_adjusted', here, jsonb_build_object('name', name, 'usage', coalesce(was.usage, 0)),
                         jsonb_build_object('name', name, 'usage', usage));
    PERFORM post_usage(here.id, name, delta, false);
END $$;
COMMENT ON FUNCTION tenure.adjust_usage IS
'Adds to, or takes from, what the application itself counts toward a quota of a project or a customer. Takes the scope''s UPDATE permission and the application or admin level';
CREATE FUNCTION clean_quota(_scope_type text, _name text, _value numeric) RETURNS numeric
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    PERFORM require_given(_value, 'the value of a quota');
    IF _value < 0 AND _value <> -1 THEN
        PERFORM fail('22023', format('quota "%s" cannot be %s', _name, _value), hint => 'Use -1 for unlimited.');
    ELSIF (_scope_type, _name) = ('project', 'projects') THEN
        PERFORM fail('22023', 'quota "projects" applies only to customers');
    END IF;
    RETURN clean_number(_value, format('quota "%s"', _name));
END $$;
COMMENT ON FUNCTION clean_quota IS 'A valid limit for that quota';

CREATE FUNCTION authorize_quotas(_scope uuid) RETURNS place
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    here place;
BEGIN
    -- As in authorize: once before the lock and once after.
    FOR pass IN 1..2 LOOP
        here := find_scope(_scope, '{project,customer}');
        IF here.scope_type = 'project' THEN
            PERFORM require_holds(me, 'PROJECT.SET_QUOTA', here);
        ELSIF here.parent_id IS NULL THEN
            PERFORM require_staff('set the quotas of a top-level customer');
        ELSIF NOT holds(me, 'CUSTOMER.SET_QUOTA', here.parent_id) THEN
            PERFORM fail('42501',
                format('permission denied: CUSTOMER.SET_QUOTA is needed on the parent of %s', describe(here)));
        END IF;
        IF pass = 1 THEN
            PERFORM lock_scopes(ARRAY[here.id], '{exclusive}');
        END IF;
    END LOOP;
    PERFORM require_open(here), require_not_removed(here), require_current('quotas_pkey', here.id);
    -- Nobody keeps a total while there is no limit.
    PERFORM forget_totals(here.id);
    RETURN here;
END $$;
COMMENT ON FUNCTION authorize_quotas IS 'The first step of a change to a scope''s quotas. Shuts out every writer below it';

CREATE FUNCTION tenure.set_quota(scope tenure.scope_ref, name text, value numeric) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize_quotas(scope);
    was numeric;
BEGIN
    name := clean_name(name, 'quota');
    value := clean_quota(here.scope_type, name, value);
    was := (SELECT q.value FROM quotas q WHERE q.scope_id = here.id AND q.name = name);
    IF was IS DISTINCT FROM value THEN
        INSERT INTO quotas VALUES (here.id, name, value)
        ON CONFLICT ON CONSTRAINT quotas_pkey DO UPDATE SET value = excluded.value;
        PERFORM record_quota('quota_updated', here, name, was, value);
    END IF;
END $$;
COMMENT ON FUNCTION tenure.set_quota IS
'Limits a project or a customer; -1 is unlimited. A limit below the usage stops growth only. Takes PROJECT.SET_QUOTA, or for a customer CUSTOMER.SET_QUOTA on its parent';

CREATE FUNCTION tenure.delete_quota(scope tenure.scope_ref, name text) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize_quotas(scope);
    was numeric;
BEGIN
    name := clean_name(name, 'quota');
    DELETE FROM quotas q WHERE q.scope_id = here.id AND q.name = name RETURNING q.value INTO was;
    IF FOUND THEN
        PERFORM record_quota('quota_deleted', here, name, was, NULL);
    END IF;
    RETURN was IS NOT NULL;
END $$;
COMMENT ON FUNCTION tenure.delete_quota IS
'Removes an explicit limit, so that the default applies; false if there was none. Takes what set_quota takes';

CREATE FUNCTION record_quota(
    _type text, _at place, _name text, _old numeric, _new numeric, _scope_type text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    quota jsonb := jsonb_build_object('scope_type', coalesce(_scope_type, _at.scope_type), 'name', _name);
BEGIN
    PERFORM record_event(_type, _at, quota || jsonb_build_object('value', _old),
                         quota || jsonb_build_object('value', _new));
END $$;
COMMENT ON FUNCTION record_quota IS 'Records a change of a limit or of a default';

CREATE FUNCTION forget_totals_named(_name text) RETURNS void
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_forget_totals_named';
COMMENT ON FUNCTION forget_totals_named IS 'Forgets the totals of every quota of that name. default_quotas is locked';

CREATE FUNCTION default_quota_to_edit(_scope_type text, _name text) RETURNS default_quotas
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    quota default_quotas;
BEGIN
    PERFORM require_staff('change default quotas');
    quota.scope_type := known_scope_type(_scope_type);
    quota.name := clean_name(_name, 'quota');
    IF quota.scope_type NOT IN ('project', 'customer') THEN
        PERFORM fail('22023', format('only projects and customers have quotas, not scope type "%s"', _scope_type));
    END IF;
    -- Every writer holds this table in ROW SHARE mode from the moment that it looks for a limit.
    LOCK TABLE default_quotas IN EXCLUSIVE MODE;
    PERFORM forget_totals_named(quota.name);
    quota.value := (SELECT d.value FROM default_quotas d WHERE (d.scope_type, d.name) = (quota.scope_type, quota.name));
    RETURN quota;
END $$;
COMMENT ON FUNCTION default_quota_to_edit IS
'The first step of a change to a default. Shuts out every writer that counts toward quotas';

CREATE FUNCTION tenure.set_default_quota(scope_type text, name text, value numeric) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    was default_quotas := default_quota_to_edit(scope_type, name);
BEGIN
    value := clean_quota(was.scope_type, was.name, value);
    INSERT INTO default_quotas VALUES (was.scope_type, was.name, value)
    ON CONFLICT ON CONSTRAINT default_quotas_pkey DO UPDATE SET value = excluded.value, pristine = false;
    IF was.value IS DISTINCT FROM value THEN
        PERFORM record_quota('default_quota_updated', NULL, was.name, was.value, value, was.scope_type);
    END IF;
END $$;
COMMENT ON FUNCTION tenure.set_default_quota IS
'Sets the limit of every project, or every customer, that has none of its own; -1 is unlimited. Takes staff';

CREATE FUNCTION tenure.delete_default_quota(scope_type text, name text) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    was default_quotas := default_quota_to_edit(scope_type, name);
BEGIN
    -- A restore would bring it back.
    IF (was.scope_type, was.name) = ('project', 'network') THEN
        PERFORM fail('55000', 'the shipped default quota "network" cannot be deleted', hint => 'Set it to -1 instead.');
    END IF;
    DELETE FROM default_quotas d WHERE (d.scope_type, d.name) = (was.scope_type, was.name);
    IF FOUND THEN
        PERFORM record_quota('default_quota_deleted', NULL, was.name, was.value, NULL, was.scope_type);
    END IF;
    RETURN was.value IS NOT NULL;
END $$;
COMMENT ON FUNCTION tenure.delete_default_quota IS 'Removes a default; false if there was none. Takes staff';

INSERT INTO default_quotas VALUES ('project', 'network', 1, true);

CREATE TRIGGER displace_pristine BEFORE INSERT ON default_quotas
FOR EACH ROW EXECUTE FUNCTION displace_pristine('scope_type', 'name');
ALTER TABLE default_quotas ENABLE ALWAYS TRIGGER displace_pristine;
CREATE FUNCTION utc_today() RETURNS date
LANGUAGE sql STABLE PARALLEL SAFE
RETURN (statement_timestamp() AT TIME ZONE 'UTC')::date;
COMMENT ON FUNCTION utc_today IS 'For views: the UTC date of the statement';

CREATE FUNCTION has_expired(_end_date date, _grace_period_days integer) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN coalesce(utc_today() - _end_date >= coalesce(_grace_period_days, 0), false);
COMMENT ON FUNCTION has_expired IS 'For views: whether an end date and its grace period have run out';

CREATE FUNCTION project_has_expired(_project scopes) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN has_expired((_project).end_date, coalesce(
    (_project).grace_period_days,
    (SELECT c.grace_period_days FROM scopes c WHERE c.id = (_project).parent_id)));
COMMENT ON FUNCTION project_has_expired IS 'Whether the project has run out, be it suspended or not';

CREATE FUNCTION require_not_removed(_at place) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _at.project_status = 'removed' THEN
        PERFORM fail('55000', format('%s is removed',
            CASE WHEN _at.id = _at.project_id THEN describe(_at) ELSE 'the project of ' || describe(_at) END),
            hint => 'Recover the project first.');
    END IF;
END $$;
COMMENT ON FUNCTION require_not_removed IS 'Raises 55000 at or below a removed project';

CREATE FUNCTION require_end_date_ahead(_end_date date) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF _end_date < utc_today() THEN
        PERFORM fail('22023', format('the end date %s is in the past', _end_date));
    END IF;
END $$;
COMMENT ON FUNCTION require_end_date_ahead IS 'Raises 22023 for a date before today; NULL passes';

CREATE FUNCTION clean_project(_row scopes) RETURNS scopes
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
DECLARE
    -- The OECD's 2007 classification has six fields, each with this many subfields.
    subfields CONSTANT integer[] := '{7,11,5,5,9,5}'::integer[];
    code text[] := regexp_match(_row.oecd_fos_2007_code, '^([1-6])(?:\.([1-9][0-9]?))?$');
BEGIN
    PERFORM require_valid_grace_period(_row.grace_period_days);
    IF _row.kind IS NULL OR _row.kind NOT IN ('default', 'course', 'public') THEN
        PERFORM fail('22023', format('"%s" is not a kind of project', _row.kind),
                     hint => 'The kinds are default, course and public.');
    ELSIF greatest(_row.start_date, _row.end_date) > '9999-12-31'
          OR least(_row.start_date, _row.end_date) < '0001-01-01' THEN
        PERFORM fail('22023', 'a project''s start and end dates must be in the years 1 to 9999');
    ELSIF _row.end_date < _row.start_date THEN
        PERFORM fail('22023', format('the end date %s is before the start date %s', _row.end_date, _row.start_date));
    ELSIF _row.oecd_fos_2007_code IS NOT NULL
          AND (code IS NULL OR code[2]::integer > subfields[code[1]::integer]) THEN
        PERFORM fail('22023', format('"%s" is not an OECD FOS 2007 code', _row.oecd_fos_2007_code),
                     hint => 'A code is a field, such as 1, or a subfield, such as 1.2.');
    ELSIF _row.image_url !~* '^https?://[^[:space:][:cntrl:]]+$' THEN
        PERFORM fail('22P02', format('the image URL "%s" is not an http or https URL', _row.image_url));
    ELSIF _row.zone IS NOT NULL THEN
        _row.zone := clean_name(_row.zone, 'zone');
    END IF;
    RETURN _row;
END $$;
COMMENT ON FUNCTION clean_project IS 'The row with valid fields. These rules hold however a project is written';

CREATE FUNCTION check_project_update() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    misplaced scopes;
BEGIN
    IF OLD.is_removed AND NEW.revision = OLD.revision THEN
        PERFORM require_not_removed(locate(OLD.id));
    END IF;
    NEW := clean_project(NEW);
    IF NEW.end_date IS DISTINCT FROM OLD.end_date THEN
        NEW.end_date_requested_by := CASE WHEN NEW.end_date IS NOT NULL THEN claimed_user() END;
    END IF;
    -- New resources depend on the zone, and new invitations on the start date.
    IF (NEW.zone, NEW.start_date) IS DISTINCT FROM (OLD.zone, OLD.start_date) THEN
        PERFORM lock_scopes(ARRAY[OLD.id], '{exclusive}');
        PERFORM require_current_subtree(OLD.id);
    END IF;
    IF NEW.zone IS DISTINCT FROM OLD.zone THEN
        SELECT r.* INTO misplaced FROM scopes r
        WHERE r.parent_id = OLD.id AND r.scope_type = 'resource' AND r.zone <> NEW.zone AND r.state <> 'terminated'
        LIMIT 1;
        IF FOUND THEN
            PERFORM fail('23514', format('resource "%s" is in zone "%s", not "%s"',
                                         misplaced.name, misplaced.zone, NEW.zone));
        END IF;
    END IF;
    IF NEW.start_date IS DISTINCT FROM OLD.start_date THEN
        PERFORM reschedule_invitations(subtree_of(OLD.id), NEW.start_date);
    END IF;
    RETURN NEW;
END $$;
COMMENT ON FUNCTION check_project_update IS 'Holds every update of a project to the rules for its fields';

CREATE TRIGGER check_project BEFORE UPDATE ON scopes
FOR EACH ROW WHEN (OLD.scope_type = 'project') EXECUTE FUNCTION check_project_update();

CREATE FUNCTION require_given(_value anyelement, _argument text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF _value IS NULL THEN
        PERFORM fail('22023', format('%s must not be null', _argument));
    END IF;
END $$;
COMMENT ON FUNCTION require_given IS 'Raises 22023 for a NULL argument';
CREATE FUNCTION authorize_project_creation(_customer uuid, _owner uuid, _owner_account uuid) RETURNS place
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    here place := locate(_customer);
BEGIN
    -- A member creates projects for themselves or an account of theirs, and need not be able to
    -- list the customer. Like authorize, this asks both before and after taking the lock.
    FOR locked IN 0..1 LOOP
        EXIT WHEN NOT coalesce(
            me IS NOT NULL AND here.scope_type = 'customer'
            AND (_owner = me OR _owner_account = ANY (accounts_of(me)))
            AND setting('allow_user_project_creation', here.chain)::boolean
            AND is_customer_member(me, _customer), false);
        IF locked = 1 THEN
            RETURN here;
        END IF;
        PERFORM lock_scopes(ARRAY[_customer, _owner_account], '{share}');
        here := locate(_customer);
    END LOOP;
    RETURN authorize(_customer, 'PROJECT.CREATE', 'share', '{customer}', ARRAY[_owner_account]);
END $$;
COMMENT ON FUNCTION authorize_project_creation IS
'authorize for PROJECT.CREATE, which allow_user_project_creation waives for the customer''s members';

CREATE FUNCTION insert_project(_row scopes, _owner uuid, _owner_account uuid) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    holder uuid := coalesce(_owner_account, _owner, me);
    is_account boolean := _owner_account IS NOT NULL;
    customer place;
    here place;
    admin roles;
BEGIN
    IF _owner IS NOT NULL AND is_account THEN
        PERFORM fail('22023', 'a project has one owner: name a user or an account, not both');
    END IF;
    customer := authorize_project_creation(_row.parent_id, CASE WHEN NOT is_account THEN holder END, _owner_account);
    IF _row.grace_period_days IS NOT NULL THEN
        PERFORM require_holds(me, 'PROJECT.SET_END_DATE', customer);
    END IF;
    IF is_account THEN
        PERFORM find_scope(_owner_account, '{account}');
    ELSIF _owner IS NOT NULL AND NOT (is_trusted() OR can_see_user(_owner)) THEN
        PERFORM fail('42704', format('user "%s" does not exist', _owner));
    END IF;

    _row.scope_type := 'project';
    _row.kind := coalesce(_row.kind, 'default');
    _row.is_suspended := false;
    _row.end_date_requested_by := CASE WHEN _row.end_date IS NOT NULL THEN me END;
    _row := clean_project(_row);
    PERFORM require_end_date_ahead(_row.end_date);
    here := insert_scope(_row, customer);

    IF holder IS NOT NULL THEN
        -- A project that ends today is born expired, and still has its owner.
        here.project_status := 'active';
        admin := use_role(system_role('PROJECT.ADMIN'));
        PERFORM require_grantable(here, admin, holder, is_account, NULL);
        PERFORM insert_grant(here, admin, holder, is_account, NULL, me, NULL, _is_owner => true);
    END IF;
    PERFORM charge_quota(customer.id, 'projects', 1);
    RETURN here.id;
END $$;
COMMENT ON FUNCTION insert_project IS 'Authorizes and creates a project under parent_id, with its owner''s grant';

CREATE FUNCTION tenure.create_project(
    customer tenure.scope_ref, name text, owner tenure.user_ref DEFAULT NULL, description text DEFAULT NULL,
    start_date date DEFAULT NULL, end_date date DEFAULT NULL, id uuid DEFAULT NULL,
    owner_account tenure.scope_ref DEFAULT NULL, type text DEFAULT NULL, kind text DEFAULT NULL,
    oecd_fos_2007_code text DEFAULT NULL, image_url text DEFAULT NULL, backend_id text DEFAULT NULL,
    zone text DEFAULT NULL, grace_period_days integer DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    project scopes;
BEGIN
    project.id := id;
    project.parent_id := customer;
    project.name := name;
    project.description := description;
    project.start_date := start_date;
    project.end_date := end_date;
    project.project_type := type;
    project.kind := kind;
    project.oecd_fos_2007_code := oecd_fos_2007_code;
    project.image_url := image_url;
    project.backend_id := backend_id;
    project.zone := zone;
    project.grace_period_days := grace_period_days;
    RETURN insert_project(project, owner, owner_account);
END $$;
COMMENT ON FUNCTION tenure.create_project IS
'Creates a project whose owner, by default the acting user, is its PROJECT.ADMIN. Takes PROJECT.CREATE on the customer or, with allow_user_project_creation, membership of it; a grace period takes PROJECT.SET_END_DATE too';
CREATE FUNCTION tenure.update_project(
    project tenure.scope_ref, name text DEFAULT NULL, description text DEFAULT NULL,
    start_date date DEFAULT NULL, end_date date DEFAULT NULL, type text DEFAULT NULL, kind text DEFAULT NULL,
    oecd_fos_2007_code text DEFAULT NULL, image_url text DEFAULT NULL, backend_id text DEFAULT NULL,
    zone text DEFAULT NULL, grace_period_days integer DEFAULT NULL, clear text[] DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    optional CONSTANT jsonb := jsonb_build_object(
        'description', description, 'start_date', start_date, 'end_date', end_date, 'type', type,
        'oecd_fos_2007_code', oecd_fos_2007_code, 'image_url', image_url, 'backend_id', backend_id,
        'zone', zone, 'grace_period_days', grace_period_days);
    changes jsonb := jsonb_strip_nulls(optional);
    field text;
    here place;
    was scopes;
    wanted scopes;
BEGIN
    FOREACH field IN ARRAY coalesce(clear, '{}') LOOP
        IF field IS NULL OR NOT optional ? field THEN
            PERFORM fail('22023', format('"%s" is not a field of a project that can be cleared', field),
                hint => format('These can: %s.', (SELECT string_agg(k, ', ' ORDER BY k) FROM jsonb_object_keys(optional) k)));
        ELSIF optional ->> field IS NOT NULL THEN
            PERFORM fail('22023', format('the field "%s" is both set and cleared', field));
        END IF;
        changes := changes || jsonb_build_object(field, NULL);
    END LOOP;
    IF changes ? 'type' THEN
        changes := changes || jsonb_build_object('project_type', type);
    END IF;

    here := authorize(project, 'PROJECT.UPDATE',
                      CASE WHEN changes ?| '{zone,start_date}' THEN 'exclusive' ELSE 'edit' END, '{project}');
    SELECT s.* INTO was FROM scopes s WHERE s.id = here.id;
    wanted := jsonb_populate_record(was, changes);
    IF (wanted.end_date, wanted.grace_period_days) IS DISTINCT FROM (was.end_date, was.grace_period_days) THEN
        PERFORM require_holds(actor(), 'PROJECT.SET_END_DATE', here);
    END IF;
    PERFORM require_open(here);
    PERFORM require_end_date_ahead(nullif(wanted.end_date, was.end_date));

    UPDATE scopes s
    SET name = coalesce(name, s.name), kind = coalesce(kind, s.kind),
        description = wanted.description, start_date = wanted.start_date, end_date = wanted.end_date,
        project_type = wanted.project_type, oecd_fos_2007_code = wanted.oecd_fos_2007_code,
        image_url = wanted.image_url, backend_id = wanted.backend_id, zone = wanted.zone,
        grace_period_days = wanted.grace_period_days
    WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.update_project IS
'Sets the fields that are given and empties those named in clear. Takes PROJECT.UPDATE, and PROJECT.SET_END_DATE as well to change the end date or the grace period';

CREATE FUNCTION tenure.set_end_date(project tenure.scope_ref, end_date date) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize(project, 'PROJECT.SET_END_DATE', 'edit', '{project}');
BEGIN
    PERFORM require_open(here);
    PERFORM require_end_date_ahead(end_date);
    UPDATE scopes s SET end_date = end_date WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.set_end_date IS
'Sets a project''s end date, or clears it with NULL, and notes who asked. Takes PROJECT.SET_END_DATE';

CREATE FUNCTION set_suspended(_project uuid, _suspended boolean) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    here place := authorize(_project, 'PROJECT.SUSPEND', 'exclusive', '{project}');
BEGIN
    PERFORM require_open(here);
    PERFORM require_not_removed(here);
    UPDATE scopes s SET is_suspended = _suspended, revision = s.revision + 1
    WHERE s.id = here.id AND s.is_suspended <> _suspended;
    IF NOT FOUND THEN
        PERFORM fail('55000', format('%s is %s suspended', describe(here),
                                     CASE WHEN _suspended THEN 'already' ELSE 'not' END));
    END IF;
    PERFORM record_event(CASE WHEN _suspended THEN 'project_suspended' ELSE 'project_activated' END, here,
                         jsonb_build_object('is_suspended', NOT _suspended),
                         jsonb_build_object('is_suspended', _suspended));
END $$;
COMMENT ON FUNCTION set_suspended IS 'Authorizes, then suspends a project or lifts its suspension';

CREATE FUNCTION tenure.suspend_project(project tenure.scope_ref) RETURNS void
LANGUAGE sql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT
AS 'SELECT set_suspended(project, true)';
COMMENT ON FUNCTION tenure.suspend_project IS
'Stops a project from taking new members, invitations and resources. Takes PROJECT.SUSPEND';

CREATE FUNCTION tenure.activate_project(project tenure.scope_ref) RETURNS void
LANGUAGE sql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT
AS 'SELECT set_suspended(project, false)';
COMMENT ON FUNCTION tenure.activate_project IS 'Lifts a project''s suspension. Takes PROJECT.SUSPEND';
CREATE FUNCTION unrevoked_grants_at(_scopes uuid[]) RETURNS uuid[]
LANGUAGE sql STABLE PARALLEL SAFE
RETURN ARRAY(SELECT g.id FROM grants g WHERE g.scope_id = ANY (_scopes) AND g.revoked_at IS NULL);
COMMENT ON FUNCTION unrevoked_grants_at IS 'The grants on these scopes that are live or have only lapsed';

CREATE FUNCTION scopes_of_type(_scopes uuid[], _type text) RETURNS uuid[]
LANGUAGE sql STABLE PARALLEL SAFE
RETURN ARRAY(SELECT s.id FROM scopes s WHERE s.id = ANY (_scopes) AND s.scope_type = _type);
COMMENT ON FUNCTION scopes_of_type IS 'Those among the scopes that have this type';

CREATE FUNCTION require_all_open(_at place) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_open(_at);
    PERFORM require_open(locate(s.id)) FROM scopes s
    WHERE _at.scope_type = 'customer' AND s.id = ANY (subtree_of(_at.id)) AND (s.blocked OR s.archived);
END $$;
COMMENT ON FUNCTION require_all_open IS 'require_open for a scope and for every customer below it';

CREATE FUNCTION require_offerings_unused(_subtree uuid[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    offerings uuid[] := scopes_of_type(_subtree, 'offering');
    used uuid;
BEGIN
    PERFORM require_current('scopes_by_offering', o) FROM unnest(offerings) o;
    SELECT r.offering_id INTO used FROM scopes r
    WHERE r.offering_id = ANY (offerings) AND r.state <> 'terminated'
      AND NOT EXISTS (SELECT FROM unnest(_subtree) inside WHERE inside = r.id)
    LIMIT 1;
    IF FOUND THEN
        PERFORM fail('55000', format('%s has resources that are not terminated', describe(locate(used))),
                     hint => 'Terminate them first.');
    END IF;
END $$;
COMMENT ON FUNCTION require_offerings_unused IS
'Raises 55000 if an offering among these scopes has a live resource that is not among them';

CREATE FUNCTION erase_subtree(_scope uuid, _reason text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    doomed uuid[] := subtree_of(_scope);
    accounts uuid[] := scopes_of_type(doomed, 'account');
    robots uuid[] := ARRAY(SELECT u.id FROM users u WHERE u.service_scope_id = ANY (doomed));
    letters uuid[];
BEGIN
    PERFORM require_current_subtree(_scope);
    PERFORM require_current(i, a) FROM unnest(accounts) a, unnest('{grants_by_holder,invitations_by_account}'::text[]) i;
    PERFORM require_current(i, s)
    FROM unnest(doomed) s,
         unnest('{settings_pkey,checklists_by_customer,checklist_answers_pkey,permission_reviews_by_project}'::text[]) i
    WHERE current_setting('transaction_isolation') <> 'read committed';
    PERFORM require_offerings_unused(doomed);
    PERFORM lock_users_to_erase(robots);

    letters := ARRAY(SELECT i.id FROM invitations i WHERE i.scope_id = ANY (doomed)
                     UNION SELECT i.id FROM invitations i WHERE i.account_id = ANY (accounts));
    PERFORM cancel_invitations(letters, _reason);
    PERFORM revoke_grants(unrevoked_grants_at(doomed), _reason);
    -- What they still own lies outside the subtree.
    PERFORM require_owns_nothing(a, true) FROM unnest(accounts) a;
    PERFORM revoke_grants(ARRAY(SELECT g.id FROM grants g WHERE g.holder_id = ANY (accounts) AND g.revoked_at IS NULL),
                          _reason);
    PERFORM forget_roles_at(doomed);
    PERFORM forget_usage(_scope);

    -- Children first, and while each still has its place.
    PERFORM record_event(s.scope_type || '_deletion_succeeded', locate(s.id),
                         jsonb_strip_nulls(scope_values(s)), NULL, _reason)
    FROM (SELECT c.* FROM unnest(doomed) WITH ORDINALITY d (id, n) JOIN scopes c USING (id) ORDER BY d.n DESC) s;
    PERFORM erase_users(robots, _reason);

    DELETE FROM mails m WHERE m.invitation_id = ANY (letters);
    DELETE FROM invitations i WHERE i.id = ANY (letters);
    DELETE FROM grants g WHERE g.scope_id = ANY (doomed);
    -- No index finds a holder's revoked grants, so look for them only if there can be any.
    IF cardinality(accounts) > 0 THEN
        DELETE FROM grants g WHERE g.holder_id IN (SELECT unnest(accounts));
        DELETE FROM project_role_holders h WHERE h.holder_id = ANY (accounts);
    END IF;
    DELETE FROM project_role_holders h WHERE h.project_id = ANY (doomed);
    DELETE FROM settings t WHERE t.customer_id = ANY (doomed);
    DELETE FROM permission_reviews r WHERE r.project_id = ANY (doomed);
    DELETE FROM checklist_answers a WHERE a.project_id = ANY (doomed);
    PERFORM erase_checklists(ARRAY(SELECT c.id FROM checklists c WHERE c.customer_id = ANY (doomed)));
    -- A terminated resource elsewhere keeps its offering_id: without one, its provider's rights
    -- would fall to the consumer.
    DELETE FROM scopes s WHERE s.id = ANY (doomed);
END $$;
COMMENT ON FUNCTION erase_subtree IS
'Removes a scope that is locked exclusively, all below it and all that refers to them. Events remain';

CREATE FUNCTION tenure.delete_customer(customer tenure.scope_ref, cleanup boolean DEFAULT false) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize(customer, 'CUSTOMER.DELETE', 'exclusive', '{customer}');
BEGIN
    PERFORM require_given(cleanup, 'cleanup');
    IF here.parent_id IS NULL THEN
        PERFORM require_staff('delete a top-level customer');
    END IF;
    PERFORM require_current_subtree(here.id);
    PERFORM require_all_open(here);
    IF NOT cleanup AND (EXISTS (SELECT FROM scopes s WHERE s.parent_id = here.id)
                        OR EXISTS (SELECT FROM users u WHERE u.service_scope_id = here.id)) THEN
        PERFORM fail('55000', format('%s is not empty', describe(here)),
                     hint => 'Pass cleanup => true to delete its contents with it.');
    ELSIF scopes_of_type(subtree_of(here.id), 'project') <> '{}' THEN
        PERFORM require_staff('delete a customer together with its projects');
    END IF;
    PERFORM erase_subtree(here.id, 'Customer deletion cascade');
END $$;
COMMENT ON FUNCTION tenure.delete_customer IS
'Erases a customer, and with cleanup its contents. Takes CUSTOMER.DELETE; staff, if it is top-level or has projects';

CREATE FUNCTION tenure.delete_offering(offering tenure.scope_ref) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    here place := authorize(offering, 'OFFERING.DELETE', 'exclusive', '{offering}');
BEGIN
    PERFORM require_open(here);
    PERFORM erase_subtree(here.id, 'Offering deletion cascade');
END $$;
COMMENT ON FUNCTION tenure.delete_offering IS
'Erases an offering whose resources are all terminated, with its roles and components. Takes OFFERING.DELETE';
CREATE FUNCTION live_resources_of(_project uuid) RETURNS uuid[]
LANGUAGE sql STABLE PARALLEL SAFE
RETURN ARRAY(SELECT r.id FROM scopes r
             WHERE r.parent_id = _project AND r.scope_type = 'resource' AND r.state <> 'terminated');
COMMENT ON FUNCTION live_resources_of IS 'A project''s resources that are not terminated';

CREATE FUNCTION recorded_team(_project uuid) RETURNS jsonb
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT coalesce(jsonb_agg(jsonb_build_object(
               'user_id', u.id, 'user_username', u.username, 'account_id', a.id, 'account_name', a.name,
               'role_id', g.role_id, 'role_name', r.name, 'scope_id', g.scope_id, 'is_owner', g.is_owner,
               'created_by_id', g.created_by, 'original_created', g.created,
               'original_expiration_time', g.expiration_time,
               'project_role', h.role_id, 'project_role_name', narrowing.name,
               'is_restored', false, 'restored_at', NULL, 'restored_by', NULL)
           ORDER BY g.created, g.id), '[]')
    FROM grants g
    JOIN roles r ON r.id = g.role_id
    LEFT JOIN users u ON u.id = g.holder_id AND NOT g.is_account
    LEFT JOIN scopes a ON a.id = g.holder_id AND g.is_account
    -- A probe for each grant, whatever the planner believes about the project's size.
    LEFT JOIN LATERAL (SELECT p.role_id FROM project_role_holders p
                       WHERE p.holder_id = g.holder_id AND p.project_id = _project LIMIT 1) h ON true
    LEFT JOIN roles narrowing ON narrowing.id = h.role_id
    WHERE g.scope_id = ANY (subtree_of(_project)) AND is_live(g)
$$;
COMMENT ON FUNCTION recorded_team IS 'The live grants at and below a project, as termination_metadata lists them';

CREATE FUNCTION remove_project(_at place, _reason text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    cascade_reason CONSTANT text := 'Project deletion cascade';
    subtree uuid[] := subtree_of(_at.id);
    metadata jsonb := jsonb_build_object('terminated_at', statement_timestamp(), 'terminated_by', claimed_user(),
                                         'user_roles', recorded_team(_at.id));
BEGIN
    PERFORM deactivate_users(ARRAY(SELECT u.id FROM users u WHERE u.service_scope_id = _at.id), cascade_reason);
    PERFORM cancel_invitations(open_invitations_at(subtree), cascade_reason);
    PERFORM revoke_grants(unrevoked_grants_at(subtree), cascade_reason);
    DELETE FROM permission_reviews r WHERE r.project_id = _at.id AND r.closed IS NULL;
    UPDATE scopes s SET is_removed = true, termination_metadata = metadata, revision = s.revision + 1
    WHERE s.id = _at.id;
    PERFORM charge_quota(_at.id, 'service_accounts', -1);
    PERFORM charge_quota(_at.parent_id, 'projects', -1);
    PERFORM record_event('project_deletion_succeeded', _at, '{"is_removed": false}', '{"is_removed": true}', _reason);
END $$;
COMMENT ON FUNCTION remove_project IS 'Soft-deletes a project that is locked exclusively and has no live resource';

CREATE FUNCTION tenure.delete_project(project tenure.scope_ref, soft boolean DEFAULT true, cleanup boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    here place := authorize(project, 'PROJECT.DELETE', 'exclusive', '{project}');
    live uuid[];
BEGIN
    PERFORM require_given(soft, 'soft'), require_given(cleanup, 'cleanup');
    IF NOT soft THEN
        PERFORM require_staff('delete a project for good');
        PERFORM require_open(here);
        PERFORM erase_subtree(here.id, 'Project deletion cascade');
        RETURN;
    END IF;

    PERFORM require_open(here);
    PERFORM require_not_removed(here);
    PERFORM require_current_subtree(here.id);
    live := live_resources_of(here.id);
    IF live <> '{}' THEN
        IF NOT cleanup THEN
            PERFORM fail('55000', format('%s has resources that are not terminated', describe(here)),
                         hint => 'Terminate them first, or pass cleanup => true.');
        END IF;
        PERFORM terminate_scopes(live, true);
    END IF;
    PERFORM remove_project(here, NULL);
END $$;
COMMENT ON FUNCTION tenure.delete_project IS
'Removes a project and records its team for recovery; cleanup terminates its resources first. Takes PROJECT.DELETE. With soft => false it erases the project and all in it, which only staff may';
CREATE TYPE recorded_grant AS (
    user_id uuid,
    account_id uuid,
    role_id uuid,
    scope_id uuid,
    is_owner boolean,
    original_expiration_time timestamptz,
    project_role uuid
);
COMMENT ON TYPE recorded_grant IS 'What recovery reads of an entry in termination_metadata';

CREATE FUNCTION can_return(_project uuid, _was recorded_grant) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    here place := locate(_was.scope_id);
    role roles;
BEGIN
    SELECT r.* INTO role FROM roles r WHERE r.id = _was.role_id;
    IF NOT FOUND OR here.project_id IS DISTINCT FROM _project
       -- Without the project role that narrowed them, they would return with more than they had.
       OR (_was.project_role IS NOT NULL AND NOT EXISTS (SELECT FROM roles r WHERE r.id = _was.project_role))
       OR (_was.account_id IS NOT NULL AND (locate(_was.account_id)).id IS NULL) THEN
        RETURN false;
    END IF;
    PERFORM require_grantable(here, role, coalesce(_was.user_id, _was.account_id), _was.account_id IS NOT NULL,
                              _was.original_expiration_time);
    RETURN true;
EXCEPTION WHEN check_violation OR undefined_object OR invalid_parameter_value OR object_not_in_prerequisite_state THEN
    RETURN false;
END $$;
COMMENT ON FUNCTION can_return IS 'Whether a recorded grant could be given today';

CREATE FUNCTION bring_back(_was recorded_grant, _invite boolean) RETURNS jsonb
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := claimed_user();
    here place := locate(_was.scope_id);
    role roles;
BEGIN
    SELECT r.* INTO role FROM roles r WHERE r.id = _was.role_id;
    IF _invite THEN
        RETURN jsonb_build_object('invitation_id', (create_invitation(
            here, role, NULL, _was.user_id, _was.account_id, _was.project_role, _was.original_expiration_time)).id);
    END IF;
    PERFORM insert_grant(here, role, coalesce(_was.user_id, _was.account_id), _was.account_id IS NOT NULL,
                         _was.original_expiration_time, me, 'Project recovery', _was.project_role, _was.is_owner);
    RETURN jsonb_build_object('is_restored', true, 'restored_at', statement_timestamp(), 'restored_by', me);
END $$;
COMMENT ON FUNCTION bring_back IS 'Restores a recorded grant or invites its holder; returns what to add to its entry';

CREATE FUNCTION require_may_carry_over(
    _actor uuid, _scope uuid, _role uuid, _holder uuid, _is_account boolean, _expiration timestamptz, _is_owner boolean)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_guards(_actor, locate(_scope), r, _holder, _is_account, _expiration, NULL) FROM roles r WHERE r.id = _role;
    IF _is_owner THEN
        PERFORM require_may_confer(_actor, _role, _scope,
                                   CASE WHEN is_own(_actor, ARRAY[_holder]) THEN timestamptz 'infinity' END, true);
    END IF;
END $$;
COMMENT ON FUNCTION require_may_carry_over IS 'The guards, for a grant that a recovery restores or a move preserves';

CREATE FUNCTION recover_team(_at place, _entries jsonb, _invite boolean) RETURNS jsonb
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    team recorded_grant[] := ARRAY(SELECT t FROM jsonb_populate_recordset(NULL::recorded_grant, _entries) t);
    eligible boolean[];
BEGIN
    PERFORM FROM roles r WHERE r.id IN (SELECT t.role_id FROM unnest(team) t UNION SELECT t.project_role FROM unnest(team) t)
    ORDER BY r.id FOR KEY SHARE;
    PERFORM FROM users u WHERE u.id = ANY (ARRAY(SELECT t.user_id FROM unnest(team) t)) ORDER BY u.id FOR KEY SHARE;
    eligible := ARRAY(SELECT can_return(_at.id, t) FROM unnest(team) t);

    -- All are judged before any is restored, so that the actor cannot lean on a grant of their own.
    IF NOT _invite AND NOT is_privileged(me) THEN
        PERFORM require_may_carry_over(me, (e.was).scope_id, (e.was).role_id, coalesce((e.was).user_id, (e.was).account_id),
                                       (e.was).account_id IS NOT NULL, (e.was).original_expiration_time, (e.was).is_owner)
        FROM (SELECT unnest(team) AS was, unnest(eligible) AS wanted) e WHERE e.wanted;
    END IF;

    RETURN (SELECT coalesce(jsonb_agg(CASE WHEN e.wanted THEN e.entry || bring_back(e.was, _invite) ELSE e.entry END), '[]')
            FROM (SELECT jsonb_array_elements(_entries) AS entry, unnest(team) AS was, unnest(eligible) AS wanted) e);
END $$;
COMMENT ON FUNCTION recover_team IS
'Restores or invites those of a recorded team who can return; returns the entries, marked';

CREATE FUNCTION tenure.recover_project(project tenure.scope_ref, team text DEFAULT 'restore', end_date date DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := find_scope(project, '{project}');
    accounts uuid[] := ARRAY(
        SELECT DISTINCT t.account_id
        FROM scopes s, jsonb_populate_recordset(NULL::recorded_grant, s.termination_metadata -> 'user_roles') t
        WHERE s.id = here.id AND t.account_id IS NOT NULL);
    was scopes;
    recovered scopes;
    entries jsonb;
BEGIN
    here := authorize(project, 'PROJECT.CREATE', 'exclusive', '{project}', accounts);
    IF team IS NULL OR team NOT IN ('restore', 'invite', 'none') THEN
        PERFORM fail('22023', format('"%s" is not a way to recover a team', team),
                     hint => 'The ways are restore, invite and none.');
    END IF;
    PERFORM require_open(here);
    PERFORM require_current_subtree(here.id);
    SELECT s.* INTO was FROM scopes s WHERE s.id = here.id;
    IF NOT was.is_removed THEN
        PERFORM fail('55000', format('%s is not removed', describe(here)));
    ELSIF was.is_suspended THEN
        PERFORM require_holds(actor(), 'PROJECT.SUSPEND', here);
    END IF;

    UPDATE scopes s
    SET is_removed = false, is_suspended = false, end_date = coalesce(end_date, s.end_date), revision = s.revision + 1
    WHERE s.id = here.id RETURNING s.* INTO recovered;
    IF recovered.end_date < utc_today() OR project_has_expired(recovered) THEN
        PERFORM fail('22023', format('the end date %s of %s has passed', recovered.end_date, describe(here)),
                     hint => 'Give a later end_date.');
    END IF;
    here := locate(here.id);
    PERFORM record_event('project_recovery_succeeded', here,
        jsonb_build_object('is_removed', true, 'is_suspended', was.is_suspended, 'end_date', was.end_date),
        jsonb_build_object('is_removed', false, 'is_suspended', false, 'end_date', recovered.end_date, 'team', team));

    IF team <> 'none' THEN
        entries := recover_team(here, was.termination_metadata -> 'user_roles', team = 'invite');
        UPDATE scopes s
        SET termination_metadata = jsonb_set(s.termination_metadata, '{user_roles}', entries), revision = s.revision + 1
        WHERE s.id = here.id;
    END IF;
    PERFORM charge_quota(here.parent_id, 'projects', 1);
END $$;
COMMENT ON FUNCTION tenure.recover_project IS
'Brings back a removed project, and restores its recorded team, invites it or does neither. Takes PROJECT.CREATE, and PROJECT.SUSPEND if it was suspended';
CREATE FUNCTION authorize_move(_scope uuid, _types text[], _parent uuid, OUT here place, OUT target place)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
BEGIN
    -- Like authorize, this asks both before and after taking the locks.
    FOR locked IN 0..1 LOOP
        here := find_scope(_scope, _types);
        IF _parent IS NOT NULL OR here.scope_type <> 'customer' THEN
            PERFORM require_given(_parent, 'the new parent');
            target := find_scope(_parent);
        END IF;
        PERFORM require_holds(me, 'DELETE', here);
        IF here.parent_id IS NULL OR _parent IS NULL THEN
            PERFORM require_staff('move a customer to or from the top level');
        END IF;
        PERFORM require_holds(me, scope_permission(p, 'CREATE', here.scope_type)::text, locate(p))
        FROM unnest(ARRAY[here.parent_id, _parent]) p WHERE p IS NOT NULL;
        IF locked = 0 THEN
            PERFORM lock_scopes(ARRAY[_scope, _parent], '{exclusive}');
        END IF;
    END LOOP;
    PERFORM require_current_subtree(_scope);
END $$;
COMMENT ON FUNCTION authorize_move IS
'Finds and locks a scope and its new parent. Takes the type''s DELETE on the scope and its CREATE on both parents';

CREATE FUNCTION require_movable(_at place, _to place) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    levels integer := 0;
    level uuid[] := ARRAY[_at.id];
BEGIN
    PERFORM require_all_open(_at), require_not_removed(_at), require_growing(_to);
    IF _at.is_terminated THEN
        PERFORM fail('55000', format('%s is terminated', describe(_at)));
    ELSIF _at.id = ANY (_to.chain) THEN
        PERFORM fail('23514', format('%s cannot be moved into itself or below itself', describe(_at)));
    END IF;
    PERFORM require_fits_under(_at.scope_type, _to);
    WHILE level <> '{}' LOOP
        levels := levels + 1;
        level := ARRAY(SELECT s.id FROM scopes s WHERE s.parent_id = ANY (level));
    END LOOP;
    IF cardinality(_to.chain) + levels > 32 THEN
        PERFORM fail('54000', format('moving %s would make the tree deeper than 32', describe(_at)));
    END IF;
END $$;
COMMENT ON FUNCTION require_movable IS 'Refuses a move for the state of either end, its type, a cycle or the depth';

CREATE FUNCTION reparent(_row scopes, _parent uuid) RETURNS scopes
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    wanted text;
BEGIN
    -- The slug stays unless a new sibling has it, or takes it while the update waits on the index.
    _row.parent_id := _parent;
    LOOP
        wanted := free_slug(_parent, _row.slug, _row.scope_type);
        BEGIN
            UPDATE scopes s SET parent_id = _parent, slug = wanted, revision = s.revision + 1
            WHERE s.id = _row.id RETURNING s.* INTO _row;
            RETURN _row;
        EXCEPTION WHEN unique_violation THEN
            PERFORM require_current('scopes_by_parent', _parent), require_unique_scope(_row);
            IF free_slug(_parent, _row.slug, _row.scope_type) = wanted THEN
                RAISE;
            END IF;
        END;
    END LOOP;
END $$;
COMMENT ON FUNCTION reparent IS 'Writes a scope''s new parent, with a slug that is free there';

CREATE FUNCTION move_subtree(_at place, _to place, _preserve boolean, _reason text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    subtree uuid[] := subtree_of(_at.id);
    was scopes := (SELECT s FROM scopes s WHERE s.id = _at.id);
    lent role_availability[] := roles_lent_at_home(subtree);
    moved scopes;
    here place;
BEGIN
    PERFORM require_given(_preserve, 'preserve_permissions');
    IF _at.parent_id IS NOT DISTINCT FROM _to.id THEN
        RETURN;
    END IF;
    PERFORM require_movable(_at, _to);
    PERFORM FROM roles r WHERE r.id IN (SELECT l.role_id FROM unnest(lent) l) ORDER BY r.id FOR UPDATE;
    IF NOT _preserve THEN
        PERFORM cancel_invitations(open_invitations_at(subtree), _reason);
        PERFORM revoke_grants(unrevoked_grants_at(subtree), _reason);
    END IF;

    moved := reparent(was, _to.id);
    here := locate(_at.id);

    IF here.project_id IS DISTINCT FROM _at.project_id THEN
        PERFORM rehome_grants(subtree, _at, here, _reason);
    END IF;
    PERFORM recall_lent_roles(subtree, lent);
    PERFORM require_ties_hold(subtree);
    PERFORM drop_strays(subtree, _reason);
    -- Judged in the new place. A grant of the actor's own counts only once it has passed from above.
    IF NOT is_privileged(me) AND (_at.scope_type IN ('project', 'offering', 'customer')
                                  OR (here.customer_id, here.project_id) IS DISTINCT FROM (_at.customer_id, _at.project_id)) THEN
        PERFORM require_may_carry_over(me, g.scope_id, g.role_id, g.holder_id, g.is_account, g.expiration_time, g.is_owner)
        FROM grants g WHERE g.scope_id = ANY (subtree) AND is_live(g);
    END IF;
    -- They answer the old customer's questions.
    DELETE FROM checklist_answers a WHERE a.project_id = _at.id;
    PERFORM move_usage(_at.id, _at.parent_id);
    PERFORM record_event(_at.scope_type || '_moved', here,
        jsonb_build_object('parent_id', was.parent_id, 'slug', was.slug),
        jsonb_build_object('parent_id', moved.parent_id, 'slug', moved.slug, 'preserve_permissions', _preserve));
END $$;
COMMENT ON FUNCTION move_subtree IS 'Moves a scope that authorize_move has locked, and settles all that depended on its place';
-- What a move does to the things that tied a subtree to its old place.

CREATE FUNCTION roles_lent_at_home(_subtree uuid[]) RETURNS role_availability[]
LANGUAGE sql VOLATILE PARALLEL UNSAFE
RETURN ARRAY(
    SELECT a FROM role_availability a JOIN roles r ON r.id = a.role_id
    WHERE a.role_id IN (SELECT o.id FROM roles o WHERE o.owner_id = ANY (_subtree)
                        UNION SELECT o.role_id FROM role_availability o WHERE o.scope_id = ANY (_subtree))
      AND a.scope_id <> r.owner_id AND (locate(r.owner_id)).customer_id = ANY (chain_of(a.scope_id)));
COMMENT ON FUNCTION roles_lent_at_home IS
'Where roles that a subtree owns or uses are available inside their own customer, other than at their owner';

CREATE FUNCTION recall_lent_roles(_subtree uuid[], _lent role_availability[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    severed record;
BEGIN
    FOR severed IN
        SELECT l.role_id, array_agg(l.scope_id) AS scopes
        FROM (SELECT * FROM unnest(_lent) EXCEPT SELECT * FROM unnest(roles_lent_at_home(_subtree))) l GROUP BY l.role_id
    LOOP
        PERFORM require_current_uses(severed.role_id);
        PERFORM withdraw_role(severed.role_id, severed.scopes);
        -- A role's last availability stays, so such a role changes hands instead.
        PERFORM rehome_role(r) FROM roles r
        WHERE r.id = severed.role_id
          AND EXISTS (SELECT FROM role_availability a WHERE a.role_id = r.id AND a.scope_id = ANY (severed.scopes));
    END LOOP;
END $$;
COMMENT ON FUNCTION recall_lent_roles IS
'After a move: ends the availability that it took out of a role''s customer, which could otherwise edit access in another';

CREATE FUNCTION can_stay(_scope uuid, _role uuid, _user uuid, _account uuid) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    here place := locate(_scope);
    home uuid := coalesce((locate(_account)).customer_id, (SELECT u.service_scope_id FROM users u WHERE u.id = _user));
BEGIN
    RETURN (home IS NULL OR home = ANY (here.chain))
       AND EXISTS (SELECT FROM roles r WHERE r.id = _role AND role_is_available(r, here));
END $$;
COMMENT ON FUNCTION can_stay IS 'Whether a role and its holder are still allowed on a scope after a move';

CREATE FUNCTION drop_strays(_subtree uuid[], _reason text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    accounts uuid[] := scopes_of_type(_subtree, 'account');
BEGIN
    PERFORM require_current(i, a) FROM unnest(accounts) a, unnest('{grants_by_holder,invitations_by_account}'::text[]) i;
    PERFORM cancel_invitations(ARRAY(
        SELECT i.id FROM invitations i
        WHERE (i.scope_id = ANY (_subtree) OR i.account_id = ANY (accounts)) AND i.state IN ('scheduled', 'pending')
          AND NOT (can_stay(i.scope_id, i.role_id, i.user_id, i.account_id)
                   AND (i.project_role_id IS NULL OR EXISTS (
                        SELECT FROM roles r WHERE r.id = i.project_role_id AND r.owner_id = ANY (chain_of(i.scope_id)))))),
        _reason);
    PERFORM revoke_grants(ARRAY(
        SELECT g.id FROM grants g
        WHERE (g.scope_id = ANY (_subtree) OR g.holder_id = ANY (accounts)) AND g.revoked_at IS NULL
          AND NOT can_stay(g.scope_id, g.role_id, CASE WHEN NOT g.is_account THEN g.holder_id END,
                           CASE WHEN g.is_account THEN g.holder_id END)), _reason);
END $$;
COMMENT ON FUNCTION drop_strays IS
'Ends the grants and invitations that a move has taken out of their holder''s or their role''s reach';

CREATE FUNCTION require_ties_hold(_subtree uuid[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    broken uuid;
BEGIN
    PERFORM require_current('scopes_by_offering', o) FROM unnest(scopes_of_type(_subtree, 'offering')) o;
    SELECT r.id INTO broken FROM scopes r JOIN scopes o ON o.id = r.offering_id
    WHERE (r.id = ANY (_subtree) OR r.offering_id = ANY (_subtree)) AND r.state <> 'terminated' AND NOT o.shared
      AND (locate(o.id)).customer_id <> ALL (chain_of(r.id))
    LIMIT 1;
    IF FOUND THEN
        PERFORM fail('23514', 'the move would leave a resource outside the customer of its private offering',
                     CASE WHEN NOT is_hidden(broken) THEN format('It is %s.', describe(locate(broken))) END,
                     'Terminate the resource or share the offering first.');
    END IF;
    -- Dropping a ceiling would widen its members' access, so this one is not a stray to drop.
    SELECT a.id INTO broken FROM scopes a
    WHERE a.id = ANY (_subtree) AND a.account_role_id IS NOT NULL AND NOT can_stay(a.id, a.account_role_id, NULL, NULL)
    LIMIT 1;
    IF FOUND THEN
        PERFORM fail('23514', format('the account role of %s is not available where it would move', describe(locate(broken))),
                     hint => 'Change it with set_account_role first.');
    END IF;
END $$;
COMMENT ON FUNCTION require_ties_hold IS 'After a move: refuses it if it broke a private offering or an account role';

CREATE FUNCTION rehome_grants(_subtree uuid[], _from place, _to place, _reason text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM reschedule_invitations(_subtree, (SELECT p.start_date FROM scopes p WHERE p.id = _to.project_id));
    PERFORM FROM grants g WHERE g.scope_id = ANY (_subtree) ORDER BY g.id FOR UPDATE;
    UPDATE grants g SET project_id = _to.project_id WHERE g.scope_id = ANY (_subtree);
    PERFORM store_project_role(h.project_id, h.holder_id, h.is_account, NULL, _reason)
    FROM project_role_holders h
    WHERE h.project_id = _from.project_id AND NOT is_in_project(h.holder_id, h.project_id)
      AND h.holder_id IN (SELECT g.holder_id FROM grants g WHERE g.scope_id = ANY (_subtree));
END $$;
COMMENT ON FUNCTION rehome_grants IS 'Makes grants and invitations follow their scopes into another project, or out of one';
CREATE FUNCTION tenure.move_project(
    project tenure.scope_ref, customer tenure.scope_ref, preserve_permissions boolean DEFAULT false)
RETURNS void LANGUAGE sql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
    SELECT move_subtree(m.here, m.target, preserve_permissions, 'Project moved to different customer')
    FROM authorize_move(project, '{project}', customer) m
$$;
COMMENT ON FUNCTION tenure.move_project IS
'Moves a project to another customer, revoking the grants in it unless they are to be preserved. Takes PROJECT.DELETE on it and PROJECT.CREATE on both customers';

CREATE FUNCTION tenure.move_offering(
    offering tenure.scope_ref, parent tenure.scope_ref, preserve_permissions boolean DEFAULT false)
RETURNS void LANGUAGE sql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
    SELECT move_subtree(m.here, m.target, preserve_permissions, 'Offering moved to different provider')
    FROM authorize_move(offering, '{offering}', parent) m
$$;
COMMENT ON FUNCTION tenure.move_offering IS
'Moves an offering to another provider, revoking the grants on it unless they are to be preserved. Takes OFFERING.DELETE on it and OFFERING.CREATE on both parents';

CREATE FUNCTION tenure.move_customer(customer tenure.scope_ref, parent tenure.scope_ref)
RETURNS void LANGUAGE sql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
    SELECT move_subtree(m.here, m.target, true, 'Customer moved to different parent')
    FROM authorize_move(customer, '{customer}', parent) m
$$;
COMMENT ON FUNCTION tenure.move_customer IS
'Moves a customer with its teams under another, or with NULL to the top. Takes CUSTOMER.DELETE on it and CUSTOMER.CREATE on both parents; staff, for the top level';

CREATE FUNCTION require_may_move_account(_at place, _to place) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    left_behind uuid[] := ARRAY(SELECT unnest(scopes_of_type(_at.chain[2:], 'account')) EXCEPT SELECT unnest(_to.chain));
    joined uuid[] := ARRAY(SELECT unnest(scopes_of_type(_to.chain, 'account')) EXCEPT SELECT unnest(_at.chain));
    emigrants uuid[] := CASE WHEN _at.customer_id <> _to.customer_id THEN subtree_of(_at.id) END;
BEGIN
    IF is_privileged(me) OR _at.parent_id = _to.id THEN
        RETURN;
    END IF;
    -- Its members gain the grants of the accounts above its new place, and lose those of the old.
    IF joined <> '{}' THEN
        PERFORM require_may_grant(me, _to, find_role(NULL, _to), CASE WHEN is_own(me, ARRAY[_at.id]) THEN me END,
                                  false, NULL, NULL);
    END IF;
    PERFORM require_current('grants_by_holder', a) FROM unnest(left_behind || emigrants) a;
    PERFORM require_may_confer(me, g.role_id, g.scope_id, NULL, g.is_owner)
    FROM grants g WHERE g.holder_id = ANY (left_behind || emigrants) AND is_live(g);

    -- The same goes for those accounts' narrowing roles, and for its own if it changes customer.
    PERFORM require_may_reshape(me, 'ACCOUNT.UPDATE', n.bound, ARRAY[_at.id], role_gain(n.role_id, NULL), left_behind)
    FROM narrowing_roles(left_behind || emigrants, NULL) n;
    PERFORM require_may_reshape(me, 'ACCOUNT.UPDATE', n.bound, ARRAY[_at.id], '{}')
    FROM (SELECT j.bound FROM narrowing_roles(joined, NULL) j
          UNION SELECT _to.customer_id FROM scopes a WHERE a.id = ANY (emigrants) AND a.account_role_id IS NOT NULL) n;
END $$;
COMMENT ON FUNCTION require_may_move_account IS 'The guards, for the access that an account''s members gain and lose by its move';

CREATE FUNCTION tenure.move_account(account tenure.scope_ref, parent tenure.scope_ref)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    ends record := authorize_move(account, '{account}', parent);
BEGIN
    PERFORM require_may_move_account(ends.here, ends.target);
    PERFORM move_subtree(ends.here, ends.target, true, 'Account moved to different parent');
END $$;
COMMENT ON FUNCTION tenure.move_account IS
'Moves an account with its members under another account or customer. Takes ACCOUNT.DELETE on it, ACCOUNT.CREATE on both parents, and what adding a member to the new parent takes';

CREATE FUNCTION tenure.move_scope(
    scope tenure.scope_ref, parent tenure.scope_ref, preserve_permissions boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    ends record := authorize_move(scope, NULL, parent);
    here place := ends.here;
    target place := ends.target;
BEGIN
    PERFORM require_given(preserve_permissions, 'preserve_permissions');
    IF EXISTS (SELECT FROM scope_types t WHERE t.name = here.scope_type AND t.is_shipped) THEN
        PERFORM fail('22023', format('%s is not of one of the application''s own types', describe(here)),
                     hint => 'See move_project, move_offering, move_customer and move_account.');
    END IF;
    PERFORM move_subtree(
        here, target,
        preserve_permissions OR (here.customer_id, here.project_id) IS NOT DISTINCT FROM (target.customer_id, target.project_id),
        'Scope moved to different parent');
END $$;
COMMENT ON FUNCTION tenure.move_scope IS
'Moves a scope of one of the application''s own types. If it leaves its project or customer, the grants in it are revoked unless they are to be preserved. Takes the type''s DELETE on it and its CREATE on both parents';
CREATE FUNCTION authorize_checklist(_checklist uuid, _what text, _named uuid) RETURNS place
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    customer uuid := (SELECT c.customer_id FROM checklists c WHERE c.id = _checklist);
    here place;
BEGIN
    PERFORM actor(), require_given(_named, 'the ' || _what);
    IF NOT is_hidden(customer) THEN
        here := authorize(customer, 'CUSTOMER.UPDATE');
        PERFORM require_open(here);
        PERFORM FROM checklists c WHERE c.id = _checklist FOR UPDATE;
        IF FOUND THEN
            PERFORM require_current('checklist_questions_by_checklist', _checklist);
            RETURN here;
        END IF;
    END IF;
    PERFORM fail('42704', format('%s "%s" does not exist', _what, _named));
    RETURN NULL;
END $$;
COMMENT ON FUNCTION authorize_checklist IS
'Authorizes a change to a checklist, locks it and returns its customer. The error names what the caller named';

CREATE FUNCTION erase_questions(_ids uuid[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    -- Deleting a question waits for those who are answering it.
    DELETE FROM checklist_questions q WHERE q.id = ANY (_ids);
    PERFORM require_current('checklist_answers_by_question', q) FROM unnest(_ids) q;
    DELETE FROM checklist_answers a WHERE a.question_id = ANY (_ids);
END $$;
COMMENT ON FUNCTION erase_questions IS 'Removes questions with their answers';

CREATE FUNCTION erase_checklists(_ids uuid[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_current('checklist_questions_by_checklist', c) FROM unnest(_ids) c;
    PERFORM erase_questions(ARRAY(SELECT q.id FROM checklist_questions q WHERE q.checklist_id = ANY (_ids)));
    DELETE FROM checklists c WHERE c.id = ANY (_ids);
END $$;
COMMENT ON FUNCTION erase_checklists IS 'Removes checklists with their questions and answers';

CREATE FUNCTION tenure.create_checklist(customer tenure.scope_ref, name text, description text DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize(customer, 'CUSTOMER.UPDATE', 'edit', '{customer}');
    fresh checklists;
BEGIN
    PERFORM require_open(here);
    INSERT INTO checklists AS c (id, customer_id, name, description)
    VALUES (gen_random_uuid(), here.id, clean_name(name, 'checklist'), description)
    ON CONFLICT DO NOTHING RETURNING c.* INTO fresh;
    IF NOT FOUND THEN
        PERFORM fail('23505', format('checklist "%s" already exists in %s', name, describe(here)));
    END IF;
    PERFORM record_event('checklist_created', here, NULL, to_jsonb(fresh));
    RETURN fresh.id;
END $$;
COMMENT ON FUNCTION tenure.create_checklist IS 'Creates an empty checklist in a customer. Takes CUSTOMER.UPDATE';

CREATE FUNCTION tenure.update_checklist(checklist uuid, name text DEFAULT NULL, description text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize_checklist(checklist, 'checklist', checklist);
    was checklists := (SELECT c FROM checklists c WHERE c.id = checklist);
    changed checklists;
BEGIN
    UPDATE checklists c
    SET name = clean_name(coalesce(name, c.name), 'checklist'), description = nullif(coalesce(description, c.description), '')
    WHERE c.id = checklist RETURNING c.* INTO changed;
    PERFORM record_event('checklist_updated', here, to_jsonb(was), to_jsonb(changed)) WHERE changed IS DISTINCT FROM was;
EXCEPTION WHEN unique_violation THEN
    PERFORM fail('23505', format('checklist "%s" already exists in %s', name, describe(here)));
END $$;
COMMENT ON FUNCTION tenure.update_checklist IS
'Renames or describes a checklist; an empty description clears it. Takes CUSTOMER.UPDATE';

CREATE FUNCTION tenure.delete_checklist(checklist uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    here place := authorize_checklist(checklist, 'checklist', checklist);
BEGIN
    PERFORM require_current('scopes_pkey', here.id);
    IF EXISTS (SELECT FROM scopes s WHERE s.id = here.id AND s.checklist_id = checklist) THEN
        PERFORM fail('55000', format('the checklist is in use by %s', describe(here)),
                     hint => 'Call set_project_checklist with another one, or with NULL.');
    END IF;
    PERFORM record_event('checklist_deleted', here, to_jsonb(c)) FROM checklists c WHERE c.id = checklist;
    PERFORM erase_checklists(ARRAY[checklist]);
END $$;
COMMENT ON FUNCTION tenure.delete_checklist IS
'Deletes a checklist that is not in use, with its questions and answers. Takes CUSTOMER.UPDATE';

CREATE FUNCTION tenure.add_question(checklist uuid, question text, required boolean DEFAULT true)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize_checklist(checklist, 'checklist', checklist);
    fresh checklist_questions;
BEGIN
    PERFORM require_given(required, 'required');
    INSERT INTO checklist_questions AS n (id, checklist_id, position, required, question)
    SELECT gen_random_uuid(), checklist, coalesce(max(q.position), 0) + 1, required, clean_name(question, 'question')
    FROM checklist_questions q WHERE q.checklist_id = checklist
    ON CONFLICT DO NOTHING RETURNING n.* INTO fresh;
    IF NOT FOUND THEN
        PERFORM fail('23505', format('the checklist already has the question "%s"', question));
    END IF;
    PERFORM record_event('checklist_question_added', here, NULL, to_jsonb(fresh));
    RETURN fresh.id;
END $$;
COMMENT ON FUNCTION tenure.add_question IS 'Puts a question last in a checklist. Takes CUSTOMER.UPDATE';

CREATE FUNCTION authorize_question(_id uuid, OUT here place, OUT was checklist_questions)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    here := authorize_checklist((SELECT q.checklist_id FROM checklist_questions q WHERE q.id = _id), 'question', _id);
    SELECT q.* INTO was FROM checklist_questions q WHERE q.id = _id;
    IF NOT FOUND THEN
        PERFORM fail('42704', format('question "%s" does not exist', _id));
    END IF;
END $$;
COMMENT ON FUNCTION authorize_question IS 'authorize_checklist for one of its questions, which it returns too';

CREATE FUNCTION tenure.update_question(id uuid, question text DEFAULT NULL, required boolean DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    target record := authorize_question(id);
    changed checklist_questions;
BEGIN
    UPDATE checklist_questions q
    SET question = clean_name(coalesce(question, q.question), 'question'), required = coalesce(required, q.required)
    WHERE q.id = id RETURNING q.* INTO changed;
    PERFORM record_event('checklist_question_updated', target.here, to_jsonb(target.was), to_jsonb(changed))
    WHERE changed IS DISTINCT FROM target.was;
EXCEPTION WHEN unique_violation THEN
    PERFORM fail('23505', format('the checklist already has the question "%s"', question));
END $$;
COMMENT ON FUNCTION tenure.update_question IS
'Rewords a question, or makes it required or optional. Takes CUSTOMER.UPDATE';

CREATE FUNCTION tenure.delete_question(id uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    target record := authorize_question(id);
BEGIN
    PERFORM erase_questions(ARRAY[id]);
    PERFORM record_event('checklist_question_deleted', target.here, to_jsonb(target.was));
END $$;
COMMENT ON FUNCTION tenure.delete_question IS 'Deletes a question with its answers. Takes CUSTOMER.UPDATE';

CREATE FUNCTION check_project_checklist() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM FROM checklists c WHERE c.id = NEW.checklist_id AND c.customer_id = NEW.id FOR KEY SHARE;
    IF NOT FOUND THEN
        PERFORM fail('42704', format('checklist "%s" does not exist in %s', NEW.checklist_id, describe(locate(NEW.id))));
    END IF;
    RETURN NEW;
END $$;
COMMENT ON FUNCTION check_project_checklist IS 'Trigger: a customer can name only a checklist of its own';

CREATE TRIGGER check_checklist BEFORE UPDATE ON scopes
FOR EACH ROW WHEN (NEW.checklist_id IS NOT NULL AND NEW.checklist_id IS DISTINCT FROM OLD.checklist_id)
EXECUTE FUNCTION check_project_checklist();

CREATE FUNCTION tenure.set_project_checklist(customer tenure.scope_ref, checklist uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    here place := authorize(customer, 'CUSTOMER.UPDATE', 'edit', '{customer}');
BEGIN
    UPDATE scopes s SET checklist_id = checklist WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.set_project_checklist IS
'Names the checklist that each of a customer''s projects is to complete; NULL names none. Takes CUSTOMER.UPDATE';

CREATE FUNCTION tenure.answer_question(project tenure.scope_ref, question uuid, answer text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize(project, 'PROJECT.UPDATE_METADATA', 'edit', '{project}');
    given text := trimmed(answer);
    was text;
BEGIN
    PERFORM require_given(question, 'the question'), require_open(here), require_not_removed(here);
    PERFORM FROM checklist_questions q JOIN scopes c ON c.checklist_id = q.checklist_id
    WHERE q.id = question AND c.id = here.parent_id FOR KEY SHARE OF q;
    IF NOT FOUND THEN
        PERFORM fail('42704', format('question "%s" is not on the checklist of %s', question, describe(here)));
    END IF;
    PERFORM require_current('checklist_answers_pkey', here.id);
    SELECT a.answer INTO was FROM checklist_answers a WHERE a.project_id = here.id AND a.question_id = question;
    IF given IS DISTINCT FROM was THEN
        DELETE FROM checklist_answers a WHERE a.project_id = here.id AND a.question_id = question;
        INSERT INTO checklist_answers (project_id, question_id, answered_by, answer)
        SELECT here.id, question, claimed_user(), given WHERE given IS NOT NULL;
        PERFORM record_event('checklist_question_answered', here,
                             jsonb_build_object('question_id', question, 'answer', was),
                             jsonb_build_object('question_id', question, 'answer', given));
    END IF;
END $$;
COMMENT ON FUNCTION tenure.answer_question IS
'Gives a project''s answer to a question on its customer''s checklist; NULL or blank takes it back. Takes PROJECT.UPDATE_METADATA';
CREATE FUNCTION insert_review(_at place) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    fresh permission_reviews;
BEGIN
    INSERT INTO permission_reviews AS r (id, project_id) VALUES (gen_random_uuid(), _at.id)
    ON CONFLICT DO NOTHING RETURNING r.* INTO fresh;
    IF FOUND THEN
        PERFORM record_event('permission_review_opened', _at, NULL, to_jsonb(fresh));
    END IF;
    RETURN fresh.id;
END $$;
COMMENT ON FUNCTION insert_review IS 'Opens a review of a locked project; NULL if one is open already';

CREATE FUNCTION authorize_review(_project uuid) RETURNS place
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    here place := authorize(_project, 'PROJECT.REVIEW_MEMBERSHIP', 'edit', '{project}');
BEGIN
    PERFORM require_open(here), require_not_removed(here), require_current('permission_reviews_by_project', here.id);
    RETURN here;
END $$;
COMMENT ON FUNCTION authorize_review IS 'The first step of opening or closing a project''s review';

CREATE FUNCTION tenure.open_review(project tenure.scope_ref) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    here place := authorize_review(project);
    review uuid := insert_review(here);
BEGIN
    IF review IS NULL THEN
        PERFORM fail('23505', format('%s already has an open permission review', describe(here)));
    END IF;
    RETURN review;
END $$;
COMMENT ON FUNCTION tenure.open_review IS
'Opens a permission review of a project without waiting for maintenance. Takes PROJECT.REVIEW_MEMBERSHIP';

CREATE FUNCTION tenure.close_review(project tenure.scope_ref, notes text DEFAULT NULL) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize_review(project);
    review permission_reviews;
BEGIN
    UPDATE permission_reviews r SET closed = statement_timestamp(), reviewer_id = claimed_user(), notes = notes
    WHERE r.project_id = here.id AND r.closed IS NULL RETURNING r.* INTO review;
    IF NOT FOUND THEN
        PERFORM fail('55000', format('%s has no open permission review', describe(here)));
    END IF;
    PERFORM record_event('permission_review_closed', here,
                         jsonb_build_object('id', review.id, 'closed', NULL), to_jsonb(review));
END $$;
COMMENT ON FUNCTION tenure.close_review IS
'Closes a project''s open permission review in the acting user''s name. Takes PROJECT.REVIEW_MEMBERSHIP';
CREATE FUNCTION require_free_service_name(_at place, _name text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_current('users_by_service_scope', _at.id);
    IF EXISTS (SELECT FROM users u WHERE u.service_scope_id = _at.id AND fold_case(u.full_name) = fold_case(_name)) THEN
        PERFORM fail('23505', format('service account "%s" already exists in %s', _name, describe(_at)));
    END IF;
END $$;
COMMENT ON FUNCTION require_free_service_name IS 'Raises 23505 if a service account of the locked scope has that name';

CREATE FUNCTION tenure.create_service_account(
    scope tenure.scope_ref, name text, role text DEFAULT NULL, id uuid DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize(scope, 'SERVICE_ACCOUNT.MANAGE', 'edit', '{project,customer}');
    robot users;
BEGIN
    PERFORM require_growing(here);
    robot.id := id;
    robot.service_scope_id := here.id;
    robot.full_name := clean_name(name, 'service account');
    PERFORM require_free_service_name(here, robot.full_name);
    -- Usernames are global. The random end keeps a tenant from taking one, or learning that it is taken.
    robot.username := concat_ws('-', 'svc', nullif(btrim(left(slugify(robot.full_name), 40), '-'), ''),
                                right(gen_random_uuid()::text, 12));
    robot.id := insert_user(robot);
    IF role IS NOT NULL THEN
        PERFORM tenure.add_user(here.id, robot.id, role);
    END IF;
    PERFORM charge_quota(here.id, 'service_accounts', 1);
    RETURN robot.id;
END $$;
COMMENT ON FUNCTION tenure.create_service_account IS
'Creates a user that belongs to a project or customer, with a generated username, and optionally grants it a role there. Takes SERVICE_ACCOUNT.MANAGE';

CREATE FUNCTION authorize_service_account(_user uuid, OUT here place, OUT robot users)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    home uuid := (SELECT u.service_scope_id FROM users u WHERE u.id = _user);
BEGIN
    PERFORM actor(), require_given(_user, 'the service account');
    IF NOT is_hidden(home) THEN
        here := authorize(home, 'SERVICE_ACCOUNT.MANAGE');
        SELECT u.* INTO robot FROM users u WHERE u.id = _user FOR UPDATE;
    END IF;
    IF robot.id IS NULL THEN
        PERFORM fail('42704', format('service account "%s" does not exist', _user));
    END IF;
END $$;
COMMENT ON FUNCTION authorize_service_account IS 'Authorizes a change to a service account, and locks it and its scope';

CREATE FUNCTION require_may_have_granted(_holder uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
BEGIN
    PERFORM require_current('grants_by_holder', _holder);
    IF NOT is_privileged(me) THEN
        PERFORM require_may_confer(me, g.role_id, g.scope_id, NULL, g.is_owner)
        FROM grants g WHERE g.holder_id = ANY (_holder || accounts_of(_holder)) AND is_live(g);
    END IF;
END $$;
COMMENT ON FUNCTION require_may_have_granted IS
'The guard against escalation for all of a service account''s grants, which switching it off or on ends or restores';

CREATE FUNCTION tenure.update_service_account(user_id tenure.user_ref, name text DEFAULT NULL, active boolean DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    target record := authorize_service_account(user_id);
    here place := target.here;
    was users := target.robot;
    wanted text := clean_name(coalesce(name, was.full_name, was.username), 'service account');
BEGIN
    IF wanted IS DISTINCT FROM was.full_name AND name IS NOT NULL THEN
        PERFORM require_open(here), require_not_removed(here);
        PERFORM require_free_service_name(here, wanted) WHERE fold_case(wanted) IS DISTINCT FROM fold_case(was.full_name);
        UPDATE users u SET full_name = wanted, modified = statement_timestamp() WHERE u.id = was.id;
        PERFORM record_event('user_update_succeeded', here, jsonb_build_object('full_name', was.full_name),
                             jsonb_build_object('full_name', wanted), NULL, was.id);
    END IF;
    IF active <> was.is_active THEN
        PERFORM require_may_have_granted(was.id);
        IF active THEN
            PERFORM require_growing(here);
            UPDATE users u SET is_active = true, modified = statement_timestamp() WHERE u.id = was.id;
            PERFORM record_event('user_activated', here, '{"is_active": false}', '{"is_active": true}', NULL, was.id);
        ELSE
            PERFORM deactivate_users(ARRAY[was.id], NULL);
            PERFORM charge_quota(here.id, 'service_accounts', -1);
        END IF;
    END IF;
END $$;
COMMENT ON FUNCTION tenure.update_service_account IS
'Renames a service account, or switches it off or on. Takes SERVICE_ACCOUNT.MANAGE and, to switch it, holding all that its grants confer';

CREATE FUNCTION tenure.delete_service_account(user_id tenure.user_ref) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    target record := authorize_service_account(user_id);
BEGIN
    PERFORM require_may_have_granted(user_id);
    PERFORM require_owns_nothing(user_id, false);
    PERFORM erase_users(ARRAY[user_id::uuid], 'Service account deleted');
    PERFORM charge_quota((target.here).id, 'service_accounts', -1);
END $$;
COMMENT ON FUNCTION tenure.delete_service_account IS
'Deletes a service account and revokes its grants. Takes SERVICE_ACCOUNT.MANAGE, and holding all that those grants confer';
CREATE FUNCTION invitation_state(_stored text, _starts_at timestamptz, _expires_at timestamptz) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE WHEN _stored NOT IN ('scheduled', 'pending') THEN _stored
            WHEN _expires_at < statement_timestamp() THEN 'expired'
            WHEN _starts_at > statement_timestamp() THEN 'scheduled'
            ELSE 'pending' END;
COMMENT ON FUNCTION invitation_state IS 'For views: an invitation''s state by the clock';

CREATE FUNCTION invitation_clock(
    _at place, _start_date date, OUT state text, OUT starts_at timestamptz, OUT expires_at timestamptz)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    starts_at := greatest(statement_timestamp(), _start_date::timestamp AT TIME ZONE 'UTC');
    expires_at := ((starts_at AT TIME ZONE 'UTC') + setting('invitation_lifetime', _at.chain)::interval)
                  AT TIME ZONE 'UTC';
    state := invitation_state('pending', starts_at, expires_at);
END $$;
COMMENT ON FUNCTION invitation_clock IS
'When an invitation sent now starts and lapses, in a project with that start date';

CREATE FUNCTION record_invitation_event(_type text, _old invitations, _new invitations, _reason text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM record_event(_type, locate(_new.scope_id), to_jsonb(_old) - 'token_hash', to_jsonb(_new) - 'token_hash',
                         _reason, _new.user_id, _new.account_id, _new.role_id);
END $$;
COMMENT ON FUNCTION record_invitation_event IS 'Records a change to an invitation, without its token''s hash';

CREATE FUNCTION close_invitations(_ids uuid[], _state text, _reason text) RETURNS integer
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    closed integer;
BEGIN
    WITH was AS (
        SELECT i.id, i AS whole FROM invitations i
        WHERE i.id = ANY (_ids) AND i.state IN ('scheduled', 'pending')
        ORDER BY i.id FOR UPDATE),
    changed AS (
        UPDATE invitations i
        SET state = CASE WHEN i.expires_at < statement_timestamp() THEN 'expired' ELSE _state END,
            modified = statement_timestamp()
        FROM was WHERE i.id = was.id
        RETURNING i.state, was.whole AS old_row, i AS new_row)
    SELECT count(record_invitation_event('invitation_' || c.state, c.old_row, c.new_row,
                     CASE WHEN c.state = _state THEN _reason ELSE 'Automatic expiration' END))
    INTO closed FROM changed c;
    PERFORM withdraw_invitation_mail(_ids);
    RETURN closed;
END $$;
COMMENT ON FUNCTION close_invitations IS
'Puts the open ones among these invitations in a final state; one that has lapsed is recorded as expired. Returns how many';

CREATE FUNCTION cancel_invitations(_ids uuid[], _reason text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF cardinality(_ids) > 0 THEN
        PERFORM close_invitations(_ids, 'canceled', _reason);
    END IF;
END $$;
COMMENT ON FUNCTION cancel_invitations IS 'Cancels the open ones among these invitations. Checks no rights';

CREATE FUNCTION open_invitations_at(_scopes uuid[]) RETURNS uuid[]
LANGUAGE sql STABLE PARALLEL SAFE
RETURN ARRAY(SELECT i.id FROM invitations i WHERE i.scope_id = ANY (_scopes) AND i.state IN ('scheduled', 'pending'));
COMMENT ON FUNCTION open_invitations_at IS 'The invitations to these scopes that have not been recorded as closed';

CREATE FUNCTION time_invitation_mail(_invitation invitations) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    UPDATE mail_queue q SET due = _invitation.starts_at
    WHERE q.mail_id = ANY (ARRAY(
        SELECT c.mail_id FROM mails m JOIN mail_queue c ON c.mail_id = m.id
        WHERE m.invitation_id = _invitation.id AND m.state = 'queued'
        FOR UPDATE OF c SKIP LOCKED));
    PERFORM pg_notify('tenure_outbox', '');
END $$;
COMMENT ON FUNCTION time_invitation_mail IS 'Makes an invitation''s unsent mail due when it can first be accepted';

CREATE FUNCTION reschedule_invitations(_scopes uuid[], _start_date date) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    was invitations;
    changed invitations;
BEGIN
    FOR was IN
        SELECT i.* FROM invitations i
        WHERE i.id = ANY (open_invitations_at(_scopes)) AND i.state IN ('scheduled', 'pending')
          AND i.expires_at >= statement_timestamp()
          AND (i.starts_at > statement_timestamp() OR _start_date > utc_today())
        ORDER BY i.id FOR UPDATE
    LOOP
        UPDATE invitations i
        SET (state, starts_at, expires_at) = (SELECT c.* FROM invitation_clock(locate(was.scope_id), _start_date) c),
            modified = statement_timestamp()
        WHERE i.id = was.id RETURNING i.* INTO changed;
        PERFORM time_invitation_mail(changed);
        PERFORM record_invitation_event('invitation_rescheduled', was, changed);
    END LOOP;
END $$;
COMMENT ON FUNCTION reschedule_invitations IS
'Makes the open invitations to these scopes follow their project''s new start date';
CREATE FUNCTION members_of_account(_account uuid) RETURNS SETOF users
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT u.* FROM users u
    WHERE u.is_active AND u.id IN (
        SELECT g.holder_id FROM grants g
        WHERE g.scope_id = ANY (subtree_of(_account)) AND g.scope_type = 'account' AND is_live(g))
$$;
COMMENT ON FUNCTION members_of_account IS 'The active users in an account or in one below it';

CREATE FUNCTION require_no_rival(_at place, _role roles, _row invitations) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    rival invitations;
BEGIN
    -- The caller's lock on the scope keeps other inviters out. Under an older snapshot, the index does.
    SELECT r.* INTO rival
    FROM (SELECT i.* FROM invitations i WHERE i.user_id = _row.user_id
          UNION ALL SELECT i.* FROM invitations i WHERE i.account_id = _row.account_id
          UNION ALL SELECT i.* FROM invitations i
                    WHERE i.email IS NOT NULL AND fold_case(i.email) COLLATE "C" = fold_case(_row.email)
          OFFSET 0) r
    WHERE r.scope_id = _at.id AND r.role_id = _role.id AND r.state IN ('scheduled', 'pending') AND r.id <> _row.id;
    IF rival.expires_at < statement_timestamp() THEN
        PERFORM close_invitations(ARRAY[rival.id], 'expired', 'Automatic expiration');
    ELSIF FOUND THEN
        PERFORM fail('23505', format('an open invitation to %s as %s already exists for that addressee',
                                     describe(_at), _role.name), hint => 'Resend it or cancel it.');
    END IF;
END $$;
COMMENT ON FUNCTION require_no_rival IS
'Raises 23505 if another invitation is open for the same scope, role and addressee. One that has lapsed is closed';

CREATE FUNCTION send_invitation(_at place, _role roles, _row invitations, OUT sent invitations, OUT token text)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    holder uuid := coalesce(_row.user_id, _row.account_id);
    is_account boolean := _row.account_id IS NOT NULL;
BEGIN
    PERFORM require_grantable(_at, _role, holder, is_account, _row.expiration_time);
    PERFORM require_may_grant(me, _at, _role, holder, is_account, _row.expiration_time, _row.project_role_id);
    PERFORM require_no_rival(_at, _role, _row);

    IF _row.email IS NOT NULL THEN
        -- Each uuid has 122 bits from the server's strong random source.
        token := encode(uuid_send(gen_random_uuid()) || uuid_send(gen_random_uuid()), 'hex');
    END IF;
    _row.token_hash := sha256(convert_to(token, 'UTF8'));
    _row.created_by := me;
    _row.modified := statement_timestamp();
    SELECT c.* INTO _row.state, _row.starts_at, _row.expires_at
    FROM invitation_clock(_at, (SELECT p.start_date FROM scopes p WHERE p.id = _at.project_id)) c;

    INSERT INTO invitations AS i VALUES (_row.*)
    ON CONFLICT (id) DO UPDATE
    SET (token_hash, created_by, modified, state, starts_at, expires_at)
      = (_row.token_hash, _row.created_by, _row.modified, _row.state, _row.starts_at, _row.expires_at)
    RETURNING i.* INTO sent;

    IF is_account THEN
        PERFORM queue_invitation_mail(sent.id, m.email, NULL)
        FROM (SELECT DISTINCT u.email FROM members_of_account(holder) u) m;
    ELSE
        PERFORM queue_invitation_mail(
            sent.id, coalesce(sent.email, (SELECT u.email FROM users u WHERE u.id = holder)), token);
    END IF;
    IF sent.state = 'scheduled' THEN
        PERFORM time_invitation_mail(sent);
    END IF;
END $$;
COMMENT ON FUNCTION send_invitation IS
'What inviting and resending share: the checks, a new token and clock, the row and the mail';

CREATE FUNCTION create_invitation(
    _at place, _role roles, _email text, _user uuid, _account uuid, _project_role uuid, _expiration timestamptz,
    OUT id uuid, OUT token text)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    draft invitations;
    outcome record;
BEGIN
    IF num_nonnulls(_email, _user, _account) <> 1 THEN
        PERFORM fail('22023', 'an invitation needs exactly one addressee: an e-mail address, a user or an account');
    END IF;
    draft.id := gen_random_uuid();
    draft.scope_id := _at.id;
    draft.role_id := _role.id;
    draft.project_role_id := _project_role;
    draft.expiration_time := _expiration;
    draft.email := clean_email(_email);
    draft.user_id := _user;
    draft.account_id := _account;
    draft.created := statement_timestamp();
    outcome := send_invitation(_at, _role, draft);
    PERFORM record_invitation_event('invitation_created', NULL, outcome.sent);
    id := draft.id;
    token := outcome.token;
END $$;
COMMENT ON FUNCTION create_invitation IS
'Checks and sends an invitation by the acting user to a scope that is locked. Only one by e-mail has a token';

CREATE FUNCTION tenure.invite(
    scope tenure.scope_ref, role text DEFAULT NULL, email text DEFAULT NULL, user_id tenure.user_ref DEFAULT NULL,
    account tenure.scope_ref DEFAULT NULL, project_role text DEFAULT NULL, expiration_time timestamptz DEFAULT NULL,
    OUT id uuid, OUT token text)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize(scope, 'CREATE_PERMISSION', 'edit', NULL, ARRAY[account::uuid]);
BEGIN
    IF account IS NOT NULL THEN
        PERFORM find_scope(account, '{account}');
    END IF;
    SELECT c.id, c.token INTO id, token
    FROM create_invitation(here, find_role(role, here), email, user_id, account,
                           find_project_role(project_role, here), expiration_time) c;
END $$;
COMMENT ON FUNCTION tenure.invite IS
'Invites an e-mail address, a user or an account to a role on a scope. Only an e-mail invitation has a token, which is shown this once. Takes what granting that role takes';
CREATE FUNCTION invitations_addressed_to(_user uuid) RETURNS SETOF uuid
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT i.id FROM invitations i WHERE i.user_id = _user
    UNION ALL
    SELECT i.id FROM invitations i WHERE i.account_id = ANY (accounts_of(_user))
    UNION ALL
    SELECT i.id FROM invitations i
    WHERE i.email IS NOT NULL
      AND fold_case(i.email) COLLATE "C" = (SELECT fold_case(u.email) FROM users u WHERE u.id = _user);
END;
COMMENT ON FUNCTION invitations_addressed_to IS 'The invitations that name a user, their address or an account of theirs';

CREATE FUNCTION refuse_invitation(_id uuid, _invitation invitations, _message text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _id IS NULL THEN
        PERFORM fail('22023', 'the invitation must not be null');
    ELSIF _invitation.id IS NULL
          OR NOT (is_trusted() OR EXISTS (SELECT FROM tenure.invitations v WHERE v.id = _id)) THEN
        PERFORM fail('42704', format('invitation "%s" does not exist', _id));
    END IF;
    PERFORM fail('42501', 'permission denied: ' || _message);
END $$;
COMMENT ON FUNCTION refuse_invitation IS 'Raises 42501, or 42704 if the invitation is unknown or hidden from the caller';

CREATE FUNCTION require_invitation_state(_invitation invitations, _states text[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
DECLARE
    state text := invitation_state(_invitation.state, _invitation.starts_at, _invitation.expires_at);
BEGIN
    IF state = ANY (_states) THEN
        RETURN;
    ELSIF state = 'scheduled' THEN
        PERFORM fail('55000', format('the invitation is scheduled: its project starts on %s',
                                     (_invitation.starts_at AT TIME ZONE 'UTC')::date));
    END IF;
    PERFORM fail('55000', format('the invitation is no longer open: it is %s', state));
END $$;
COMMENT ON FUNCTION require_invitation_state IS 'Raises 55000 unless the invitation is, by the clock, in one of these states';

CREATE FUNCTION find_invitation_to_answer(_id uuid, _token text) RETURNS invitations
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    invitation invitations;
BEGIN
    SELECT i.* INTO invitation FROM invitations i WHERE i.id = _id;
    IF FOUND AND me IS NULL THEN
        PERFORM fail('42501', 'permission denied: only a user can answer an invitation', hint => 'Call act_as first.');
    ELSIF _id IN (SELECT a FROM invitations_addressed_to(me) a) THEN
        RETURN invitation;
    ELSIF (invitation.token_hash = sha256(convert_to(_token, 'UTF8'))) IS NOT TRUE THEN
        PERFORM refuse_invitation(_id, invitation,
                                  'the invitation is addressed to someone else, and its token was not given');
    ELSIF setting('strict_invitation_email', chain_of(invitation.scope_id))::boolean THEN
        PERFORM fail('42501', 'permission denied: the invitation was sent to another e-mail address');
    END IF;
    RETURN invitation;
END $$;
COMMENT ON FUNCTION find_invitation_to_answer IS
'The invitation, if the acting user is its addressee or may answer it with that token';

CREATE FUNCTION lock_invitation(_invitation invitations) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM lock_scopes(ARRAY[_invitation.scope_id, _invitation.account_id], '{edit}');
    PERFORM FROM roles r WHERE r.id IN (_invitation.role_id, _invitation.project_role_id) ORDER BY r.id FOR KEY SHARE;
    PERFORM FROM users u WHERE u.id IN (claimed_user(), _invitation.user_id, _invitation.created_by)
    ORDER BY u.id FOR KEY SHARE;
    PERFORM FROM invitations i WHERE i.id = _invitation.id FOR UPDATE;
    -- Who the addressee is depends on the acting user's address and accounts.
    PERFORM require_current('users_pkey', claimed_user());
    PERFORM require_current('grants_by_holder', claimed_user()) WHERE _invitation.account_id IS NOT NULL;
END $$;
COMMENT ON FUNCTION lock_invitation IS 'Locks an invitation and, before it, all that it names. Read it again afterwards';

CREATE FUNCTION tenure.accept_invitation(id uuid, token text DEFAULT NULL) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    invitation invitations := find_invitation_to_answer(id, token);
    me uuid := actor();
    holder uuid := coalesce(invitation.account_id, me);
    is_account boolean := invitation.account_id IS NOT NULL;
    here place;
    role roles;
BEGIN
    PERFORM lock_invitation(invitation);
    invitation := find_invitation_to_answer(id, token);
    PERFORM require_invitation_state(invitation, '{pending}');

    here := locate(invitation.scope_id);
    SELECT r.* INTO role FROM roles r WHERE r.id = invitation.role_id;
    PERFORM require_grantable(here, role, holder, is_account, invitation.expiration_time);
    BEGIN
        PERFORM require_may_grant(invitation.created_by, here, role, holder, is_account,
                                  invitation.expiration_time, invitation.project_role_id);
    EXCEPTION WHEN insufficient_privilege THEN
        -- What the inviter lacks, and where, is not the invitee's to know.
        PERFORM fail('42501', format('permission denied: the inviter may not grant you %s on %s', role.name, describe(here)),
                     hint => 'Ask someone who may to resend the invitation.');
    END;
    PERFORM close_invitations(ARRAY[id], 'accepted', NULL);
    RETURN insert_grant(here, role, holder, is_account, invitation.expiration_time, invitation.created_by,
                        'Invitation accepted', invitation.project_role_id);
END $$;
COMMENT ON FUNCTION tenure.accept_invitation IS
'Turns a pending invitation into a grant, and returns the grant''s id. Takes being its addressee, or having its token';

CREATE FUNCTION tenure.decline_invitation(id uuid, token text DEFAULT NULL) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
BEGIN
    PERFORM lock_invitation(find_invitation_to_answer(id, token));
    PERFORM require_invitation_state(find_invitation_to_answer(id, token), '{scheduled,pending}');
    PERFORM close_invitations(ARRAY[id], 'declined', NULL);
END $$;
COMMENT ON FUNCTION tenure.decline_invitation IS
'Turns down an open invitation. Takes being its addressee, or having its token';

CREATE FUNCTION tenure.join_project(project tenure.scope_ref) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    me uuid := actor();
    here place := find_scope(project, '{project}');
    chosen uuid;
BEGIN
    -- Failing a pending one, an invitation in another state lets accept_invitation say what is wrong.
    SELECT i.id INTO chosen FROM invitations i
    WHERE i.id = ANY (ARRAY(SELECT a FROM invitations_addressed_to(me) a)) AND i.scope_id = here.id
    ORDER BY array_position('{pending,scheduled}', invitation_state(i.state, i.starts_at, i.expires_at)),
             i.account_id IS NOT NULL, i.modified DESC, i.id
    LIMIT 1;
    IF NOT FOUND THEN
        PERFORM fail('42704', format('you have no invitation to %s', describe(here)));
    END IF;
    RETURN tenure.accept_invitation(chosen);
END $$;
COMMENT ON FUNCTION tenure.join_project IS
'Accepts the acting user''s invitation to a project, and returns the grant''s id. Of several it takes the newest, their own before an account''s';
CREATE FUNCTION find_invitation_to_manage(_id uuid, _actions text[], _inviter_may boolean) RETURNS invitations
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    invitation invitations;
BEGIN
    -- Like authorize, this asks both before and after taking the locks.
    FOR locked IN 0..1 LOOP
        SELECT i.* INTO invitation FROM invitations i WHERE i.id = _id;
        IF NOT FOUND OR NOT (
            me IS NULL OR (_inviter_may AND invitation.created_by IS NOT DISTINCT FROM me)
            OR EXISTS (SELECT FROM unnest(_actions) a
                       WHERE holds(me, scope_permission(invitation.scope_id, a), invitation.scope_id)))
        THEN
            PERFORM refuse_invitation(_id, invitation, format('%s is needed on the invitation''s scope',
                CASE WHEN invitation.id IS NOT NULL THEN scope_permission(invitation.scope_id, _actions[1]) END));
        END IF;
        IF locked = 0 THEN
            PERFORM lock_invitation(invitation);
        END IF;
    END LOOP;
    RETURN invitation;
END $$;
COMMENT ON FUNCTION find_invitation_to_manage IS
'The invitation, locked, if the acting user may do one of these actions on its scope, or sent it and that is enough';

CREATE FUNCTION tenure.cancel_invitation(id uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
BEGIN
    PERFORM require_invitation_state(find_invitation_to_manage(id, '{CREATE_PERMISSION,DELETE_PERMISSION}', true),
                                     '{scheduled,pending}');
    PERFORM cancel_invitations(ARRAY[id], NULL);
END $$;
COMMENT ON FUNCTION tenure.cancel_invitation IS
'Withdraws an open invitation. Takes being its inviter, or the scope type''s CREATE_PERMISSION or DELETE_PERMISSION';

CREATE FUNCTION tenure.resend_invitation(id uuid, OUT token text)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    was invitations := find_invitation_to_manage(id, '{CREATE_PERMISSION}', false);
    here place := locate(was.scope_id);
    outcome record;
BEGIN
    PERFORM require_invitation_state(was, '{scheduled,pending,expired}');
    -- An expired invitation does not keep its roles from being deleted.
    PERFORM find_project_role(was.project_role_id::text, here);
    PERFORM withdraw_invitation_mail(ARRAY[id]);
    outcome := send_invitation(here, find_role(was.role_id::text, here), was);
    PERFORM record_invitation_event('invitation_resent', was, outcome.sent);
    token := outcome.token;
END $$;
COMMENT ON FUNCTION tenure.resend_invitation IS
'Sends an open or expired invitation again as the acting user, with a new clock, and returns the token that replaces the old one. Takes what inviting takes';

CREATE FUNCTION set_invitation_expiry(_id uuid, _expires_at timestamptz) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    was invitations := find_invitation_to_manage(_id, '{CREATE_PERMISSION,DELETE_PERMISSION}', true);
    changed invitations;
BEGIN
    PERFORM require_invitation_state(was, '{scheduled,pending}');
    IF _expires_at IS NULL OR _expires_at > was.expires_at THEN
        PERFORM fail('22023', 'an invitation can only be made to lapse sooner', hint => 'Resend it to restart its clock.');
    END IF;
    UPDATE invitations i SET expires_at = _expires_at, modified = statement_timestamp()
    WHERE i.id = _id RETURNING i.* INTO changed;
    PERFORM record_invitation_event('invitation_rescheduled', was, changed);
END $$;
COMMENT ON FUNCTION set_invitation_expiry IS 'Makes an open invitation lapse sooner. Takes what cancelling it takes';
CREATE FUNCTION queue_invitation_mail(_invitation uuid, _recipient text, _token text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    mail uuid := gen_random_uuid();
BEGIN
    IF _recipient IS NULL THEN
        RETURN;
    END IF;
    INSERT INTO mails (id, invitation_id, recipient, token) VALUES (mail, _invitation, _recipient, _token);
    INSERT INTO mail_queue (mail_id) VALUES (mail);
    -- Any role may listen, so the payload is empty.
    PERFORM pg_notify('tenure_outbox', '');
END $$;
COMMENT ON FUNCTION queue_invitation_mail IS
'Puts one mail about an invitation in the outbox, due at once. The token may be NULL; a NULL recipient gets no mail';

CREATE FUNCTION withdraw_invitation_mail(_invitations uuid[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    WITH withdrawn AS (
        UPDATE mails m SET state = 'withdrawn', token = NULL, finished = statement_timestamp()
        WHERE m.invitation_id = ANY (_invitations) AND m.state = 'queued'
        RETURNING m.id)
    DELETE FROM mail_queue q
    -- A claim that is skipped here is removed by the mailer that holds it, or by the next.
    WHERE q.mail_id = ANY (ARRAY(
        SELECT c.mail_id FROM mail_queue c WHERE c.mail_id IN (SELECT w.id FROM withdrawn w)
        FOR UPDATE SKIP LOCKED));
END $$;
COMMENT ON FUNCTION withdraw_invitation_mail IS
'Takes the unsent mail of these invitations out of the queue and erases its tokens';

CREATE FUNCTION prune_outbox() RETURNS bigint
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    removed bigint;
BEGIN
    DELETE FROM mails m
    WHERE m.id = ANY (ARRAY(
        SELECT o.id FROM mails o WHERE o.finished < statement_timestamp() - interval '30 days'
        FOR UPDATE SKIP LOCKED));
    GET DIAGNOSTICS removed = ROW_COUNT;
    RETURN removed;
END $$;
COMMENT ON FUNCTION prune_outbox IS
'Forgets mail that was sent, refused or withdrawn over 30 days ago; returns how many';
CREATE VIEW deliverable_mails AS
SELECT m.id, m.invitation_id, m.recipient, m.token, m.attempts,
       i.scope_id, i.role_id, i.created_by, i.expires_at
FROM mails m JOIN invitations i ON i.id = m.invitation_id
WHERE m.state = 'queued' AND i.state IN ('scheduled', 'pending') AND i.expires_at >= statement_timestamp();
COMMENT ON VIEW deliverable_mails IS 'Unsent mail whose invitation is still open';

CREATE FUNCTION drop_stale_mail() RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM withdraw_invitation_mail(ARRAY(
        SELECT m.invitation_id FROM mail_queue q JOIN mails m ON m.id = q.mail_id
        WHERE q.due <= statement_timestamp() AND m.state = 'queued'
          AND NOT EXISTS (SELECT FROM deliverable_mails d WHERE d.id = m.id)
        FOR UPDATE OF m SKIP LOCKED));
    DELETE FROM mail_queue q
    WHERE q.mail_id = ANY (ARRAY(
        SELECT c.mail_id FROM mail_queue c
        WHERE c.due <= statement_timestamp()
          AND NOT EXISTS (SELECT FROM mails m WHERE m.id = c.mail_id AND m.state = 'queued')
        FOR UPDATE SKIP LOCKED));
END $$;
COMMENT ON FUNCTION drop_stale_mail IS
'Withdraws due mail whose invitation has lapsed, and removes the claims that withdrawals had to skip';

CREATE FUNCTION tenure.claim_mail()
RETURNS TABLE (id uuid, invitation_id uuid, recipient text, token text, attempts integer,
               scope_type text, scope_name text, role_name text, invited_by text, expires_at timestamptz)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER ROWS 1 SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
BEGIN
    PERFORM require_admin('deliver mail');
    RETURN QUERY
    SELECT d.id, d.invitation_id, d.recipient, d.token, d.attempts, s.scope_type::text COLLATE "default",
           s.name, r.name, coalesce(u.full_name, u.username), d.expires_at
    FROM mail_queue q
    JOIN deliverable_mails d ON d.id = q.mail_id
    LEFT JOIN scopes s ON s.id = d.scope_id
    LEFT JOIN roles r ON r.id = d.role_id
    LEFT JOIN users u ON u.id = d.created_by
    WHERE q.due <= statement_timestamp()
    ORDER BY q.due LIMIT 1
    FOR UPDATE OF q SKIP LOCKED;
    -- Only now, so that the locks this takes are not held while a mail is being sent.
    IF NOT FOUND THEN
        PERFORM drop_stale_mail();
    END IF;
END $$;
COMMENT ON FUNCTION tenure.claim_mail IS
'The mail that has been due longest, if any, kept from other callers until the transaction ends. Report on it with mail_sent or mail_failed, then commit. Takes the admin level';

CREATE FUNCTION record_attempt(_mail uuid, _state text, _error text, _retry_after interval) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    mail mails;
BEGIN
    PERFORM require_admin('deliver mail');
    IF _mail IS NULL THEN
        PERFORM fail('22023', 'the mail must not be null');
    END IF;
    PERFORM FROM mail_queue q WHERE q.mail_id = _mail FOR UPDATE;
    SELECT * INTO mail FROM mails m WHERE m.id = _mail FOR UPDATE;
    IF NOT FOUND THEN
        -- Its scope may have been erased while it was on its way, which leaves only the claim.
        DELETE FROM mail_queue q WHERE q.mail_id = _mail;
        IF NOT FOUND THEN
            PERFORM fail('42704', format('mail "%s" does not exist', _mail));
        END IF;
        RETURN;
    ELSIF mail.state IN ('sent', 'failed') THEN
        PERFORM fail('55000', format('mail "%s" is already recorded as %s', _mail, mail.state));
    ELSIF mail.state = 'withdrawn' AND _state <> 'sent' THEN
        _state := 'withdrawn';
    END IF;

    UPDATE mails m
    SET state = _state, attempts = m.attempts + 1, last_error = left(_error, 1000),
        token = CASE WHEN _state = 'queued' THEN m.token END,
        finished = CASE WHEN _state <> 'queued' THEN statement_timestamp() END
    WHERE m.id = _mail;
    IF _state = 'queued' THEN
        UPDATE mail_queue q SET due = statement_timestamp() + _retry_after WHERE q.mail_id = _mail;
    ELSE
        DELETE FROM mail_queue q WHERE q.mail_id = _mail;
    END IF;
    IF _state IN ('sent', 'failed') THEN
        -- Tenants read events, so the address and the mail server's words stay in the outbox.
        PERFORM record_event('invitation_mail_' || _state, locate(i.scope_id), NULL,
                             jsonb_build_object('invitation_id', i.id))
        FROM invitations i WHERE i.id = mail.invitation_id;
    END IF;
END $$;
COMMENT ON FUNCTION record_attempt IS 'Records how an attempt to send a mail ended: sent, failed, or queued again';

CREATE FUNCTION tenure.mail_sent(id uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM record_attempt(id, 'sent', NULL, NULL);
END $$;
COMMENT ON FUNCTION tenure.mail_sent IS
'Records that a claimed mail was sent, and erases its token. Takes the admin level';

CREATE FUNCTION tenure.mail_failed(id uuid, error text, retry_after interval DEFAULT NULL) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM require_admin('deliver mail');
    IF error IS NULL THEN
        PERFORM fail('22023', 'the error must not be null');
    ELSIF retry_after < interval '0' THEN
        PERFORM fail('22023', 'retry_after must not be negative');
    END IF;
    PERFORM record_attempt(id, CASE WHEN retry_after IS NULL THEN 'failed' ELSE 'queued' END, error, retry_after);
END $$;
COMMENT ON FUNCTION tenure.mail_failed IS
'Records why a claimed mail was not sent. It is due again after retry_after; without that it is given up and its token erased. Takes the admin level';
CREATE VIEW tenure.outbox WITH (security_barrier) AS
SELECT m.id, m.invitation_id, m.recipient, m.token, m.state, m.attempts,
       (SELECT q.due FROM mail_queue q WHERE q.mail_id = m.id AND m.state = 'queued') AS next_attempt,
       m.last_error, m.created, m.finished
FROM mails m
WHERE tenure.access_level() = 'admin';
COMMENT ON VIEW tenure.outbox IS
'Invitation mail: queued, sent, failed or withdrawn. Only queued mail has a token. Empty below the admin level';

CREATE TRIGGER refuse_write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.outbox
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write('Use resend_invitation, cancel_invitation, mail_sent or mail_failed.');
-- A chore is one task at one scope. It looks again once the scope is locked, and returns how many
-- things it changed.

CREATE FUNCTION due_chores() RETURNS TABLE (task text, scope_id uuid)
LANGUAGE sql VOLATILE PARALLEL UNSAFE AS $$
    SELECT DISTINCT 'grants_expired', g.scope_id FROM grants g
    WHERE g.revoked_at IS NULL AND g.expiration_time < statement_timestamp()
    UNION ALL
    SELECT DISTINCT CASE WHEN i.expires_at < statement_timestamp() THEN 'invitations_expired' ELSE 'invitations_started' END,
           i.scope_id
    FROM invitations i
    WHERE i.state IN ('scheduled', 'pending') AND i.state <> invitation_state(i.state, i.starts_at, i.expires_at)
    UNION ALL
    SELECT t, p.id FROM scopes p, unnest('{resources_terminating,projects_removed}'::text[]) t
    WHERE p.end_date <= utc_today() AND NOT p.is_removed AND project_has_expired(p)
    UNION ALL
    SELECT 'reviews_opened', p.id FROM scopes p
    WHERE p.scope_type = 'project' AND NOT p.is_removed AND review_is_due(p.id)
$$;
COMMENT ON FUNCTION due_chores IS 'What maintenance would do now, and where';

CREATE FUNCTION review_is_due(_project uuid) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE COST 1000 AS $$
DECLARE
    last_closed timestamptz := (SELECT max(coalesce(r.closed, 'infinity')) FROM permission_reviews r
                                WHERE r.project_id = _project);
BEGIN
    IF last_closed = 'infinity' OR NOT EXISTS (
        SELECT FROM grants g
        WHERE g.scope_id = _project AND is_live(g)) THEN
        RETURN false;
    END IF;
    RETURN last_closed IS NULL
        OR statement_timestamp() - last_closed >= setting('review_interval', chain_of(_project))::interval;
END $$;
COMMENT ON FUNCTION review_is_due IS 'Whether a project has members, no open review and none closed within review_interval';

CREATE FUNCTION start_invitations(_scope uuid) RETURNS integer
LANGUAGE sql VOLATILE PARALLEL UNSAFE AS $$
    WITH started AS (
        UPDATE invitations i SET state = 'pending', modified = statement_timestamp()
        FROM invitations was
        WHERE was.id = i.id AND i.scope_id = _scope AND i.state = 'scheduled'
          AND invitation_state(i.state, i.starts_at, i.expires_at) = 'pending'
        RETURNING was AS old_row, i AS new_row)
    SELECT count(record_invitation_event('invitation_started', s.old_row, s.new_row))::integer FROM started s
$$;
COMMENT ON FUNCTION start_invitations IS 'Records that the scheduled invitations to a scope have become pending';

CREATE FUNCTION wind_up(_at place, _remove boolean) RETURNS integer
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    live uuid[] := live_resources_of(_at.id);
BEGIN
    PERFORM require_current_subtree(_at.id);
    IF NOT EXISTS (SELECT FROM scopes p WHERE p.id = _at.id AND NOT p.is_removed AND project_has_expired(p)) THEN
        RETURN 0;
    ELSIF NOT _remove THEN
        live := ARRAY(SELECT r.id FROM scopes r WHERE r.id = ANY (live) AND r.state <> 'terminating');
        PERFORM terminate_scopes(live, false) WHERE live <> '{}';
        RETURN cardinality(live);
    ELSIF live = '{}' THEN
        PERFORM remove_project(_at, 'Project end date has passed');
        RETURN 1;
    END IF;
    RETURN 0;
END $$;
COMMENT ON FUNCTION wind_up IS 'Asks an expired project''s resources to terminate, or removes it once they all have';

CREATE FUNCTION do_chore(_task text, _at place) RETURNS integer
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    reason CONSTANT text := 'Automatic expiration cleanup task';
BEGIN
    IF _task = 'grants_expired' THEN
        RETURN revoke_grants(ARRAY(
            SELECT g.id FROM grants g
            WHERE g.scope_id = _at.id AND g.revoked_at IS NULL AND g.expiration_time < statement_timestamp()
            FOR UPDATE SKIP LOCKED), reason);
    ELSIF _task = 'invitations_expired' THEN
        RETURN close_invitations(ARRAY(
            SELECT i.id FROM invitations i
            WHERE i.scope_id = _at.id AND i.state IN ('scheduled', 'pending') AND i.expires_at < statement_timestamp()
            FOR UPDATE SKIP LOCKED), 'expired', reason);
    ELSIF _task = 'invitations_started' THEN
        RETURN start_invitations(_at.id);
    ELSIF _at.closed_customer_id IS NOT NULL THEN
        -- The tasks above only record what the clock has done. The others wait for the flag to be lifted.
        RETURN 0;
    ELSIF _task = 'reviews_opened' THEN
        PERFORM require_current('permission_reviews_by_project', _at.id);
        RETURN CASE WHEN review_is_due(_at.id) THEN num_nonnulls(insert_review(_at)) ELSE 0 END;
    END IF;
    RETURN wind_up(_at, _task = 'projects_removed');
END $$;
COMMENT ON FUNCTION do_chore IS 'Does one task at a scope that is locked';
CREATE FUNCTION try_lock_scope(_scope uuid, _exclusive boolean) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    chain uuid[] := chain_of(_scope);
BEGIN
    IF cardinality(ARRAY(SELECT 1 FROM scopes s WHERE s.id = ANY (chain) FOR KEY SHARE SKIP LOCKED)) < cardinality(chain) THEN
        RETURN false;
    ELSIF _exclusive THEN
        PERFORM FROM scopes s WHERE s.id = _scope FOR UPDATE SKIP LOCKED;
    ELSE
        PERFORM FROM scopes s WHERE s.id = _scope FOR NO KEY UPDATE SKIP LOCKED;
    END IF;
    RETURN FOUND AND (locate(_scope)).chain IS NOT DISTINCT FROM chain;
END $$;
COMMENT ON FUNCTION try_lock_scope IS 'lock_scopes in the edit or exclusive mode, but false instead of waiting';

CREATE FUNCTION attempt_chore(_task text, _scope uuid, OUT done bigint, OUT postponed integer, OUT failed integer)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    SELECT 0, 0, 0 INTO done, postponed, failed;
    IF _task = 'mails_pruned' THEN
        done := prune_outbox();
    ELSIF _task = 'log_entries_pruned' THEN
        done := prune_change_log();
    ELSIF try_lock_scope(_scope, _task IN ('resources_terminating', 'projects_removed')) THEN
        done := do_chore(_task, locate(_scope));
    ELSE
        -- Raising also gives back the locks that were got.
        RAISE lock_not_available;
    END IF;
EXCEPTION
    WHEN lock_not_available OR serialization_failure OR deadlock_detected THEN
        postponed := 1;
    WHEN OTHERS THEN
        failed := 1;
        RAISE WARNING 'maintenance task % failed%: %', _task, coalesce(' at scope ' || _scope::text, ''), SQLERRM
            USING ERRCODE = SQLSTATE;
END $$;
COMMENT ON FUNCTION attempt_chore IS 'Does one chore in a subtransaction, so that neither a busy scope nor a failure stops the rest';

-- Maintenance gathers locks in no agreed order. It gives way long before the deadlock detector
-- would choose between it and a caller.
CREATE FUNCTION tenure.run_maintenance()
RETURNS TABLE (task text, done bigint, postponed bigint, failed bigint)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT SET lock_timeout = '10ms' AS $$
DECLARE
    tasks text[] := '{grants_expired,invitations_expired,invitations_started,resources_terminating,projects_removed,
                      reviews_opened,mails_pruned,log_entries_pruned}'::text[];
BEGIN
    PERFORM require_staff('run maintenance');
    IF is_shard() THEN
        RETURN QUERY SELECT 'log_entries_pruned', a.done, a.postponed::bigint, a.failed::bigint
                     FROM attempt_chore('log_entries_pruned', NULL) a;
        RETURN;
    END IF;

    RETURN QUERY
    WITH chores AS MATERIALIZED (
        SELECT c.task, c.scope_id
        FROM (SELECT d.task, d.scope_id FROM due_chores() d
              UNION ALL VALUES ('mails_pruned', NULL::uuid), ('log_entries_pruned', NULL)) c
        ORDER BY array_position(tasks, c.task), c.scope_id),
    outcomes AS MATERIALIZED (SELECT c.task, a.* FROM chores c, attempt_chore(c.task, c.scope_id) a)
    SELECT t.task, coalesce(sum(o.done), 0)::bigint, coalesce(sum(o.postponed), 0), coalesce(sum(o.failed), 0)
    FROM unnest(tasks) WITH ORDINALITY t (task, n) LEFT JOIN outcomes o ON o.task = t.task
    GROUP BY t.n, t.task ORDER BY t.n;

    BEGIN
        INSERT INTO maintenance_runs (last_run) VALUES (statement_timestamp())
        ON CONFLICT (only_row) DO UPDATE SET last_run = excluded.last_run;
    EXCEPTION WHEN lock_not_available OR serialization_failure THEN
        NULL; -- An overlapping run is recording the time.
    END;
END $$;
COMMENT ON FUNCTION tenure.run_maintenance IS
'Records lapsed grants and invitations, starts scheduled ones, winds up expired projects, opens reviews and prunes the outbox and the change log; returns a row for each task. Safe to repeat and to overlap. Takes staff or System';
-- What the catalogs say of an application's tables.

CREATE FUNCTION table_family(_table regclass) RETURNS SETOF regclass
LANGUAGE sql STABLE PARALLEL SAFE ROWS 5
BEGIN ATOMIC
    WITH RECURSIVE family (member, depth) AS (
        SELECT _table::oid, 0
        UNION ALL
        SELECT i.inhrelid, f.depth + 1 FROM family f JOIN pg_inherits i ON i.inhparent = f.member)
    SELECT f.member::regclass FROM family f GROUP BY f.member ORDER BY max(f.depth), f.member;
END;
COMMENT ON FUNCTION table_family IS 'A table and its partitions or children at every depth, parents first';

CREATE FUNCTION has_scope_index(_table regclass, _column name) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN EXISTS (
    SELECT FROM pg_index i
    JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = i.indkey[0]
    JOIN pg_opclass o ON o.oid = i.indclass[0]
    JOIN pg_am m ON m.oid = o.opcmethod
    WHERE i.indrelid = _table AND a.attname = _column AND i.indisvalid AND i.indpred IS NULL
      AND m.amname = 'btree' AND o.opcdefault AND i.indcollation[0] = a.attcollation);
COMMENT ON FUNCTION has_scope_index IS 'Whether an index of the table can serve a check on that column';

CREATE FUNCTION column_base_type(_table regclass, _column name) RETURNS regtype
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    WITH RECURSIVE layer (type) AS (
        SELECT a.atttypid FROM pg_attribute a
        WHERE a.attrelid = _table AND a.attname = _column AND a.attnum > 0 AND NOT a.attisdropped
        UNION ALL
        SELECT t.typbasetype FROM layer l JOIN pg_type t ON t.oid = l.type WHERE t.typtype = 'd')
    SELECT t.oid::regtype FROM layer l JOIN pg_type t ON t.oid = l.type WHERE t.typtype <> 'd';
END;
COMMENT ON FUNCTION column_base_type IS 'A column''s type beneath any domains; NULL if there is no such column';

CREATE FUNCTION checks_in_policy(_policy oid)
RETURNS TABLE (permission text, scope_type text, scope_column name, is_filter boolean)
LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 2
SET search_path FROM CURRENT SET quote_all_identifiers = off AS $$
BEGIN
    -- A check ends in its permission, a scope type if it takes a key, and a column, perhaps cast.
    RETURN QUERY
    SELECT m[1], m[2], a.attname, e.is_filter
    FROM pg_policy p,
         LATERAL (VALUES (p.polqual, true), (p.polwithcheck, false)) e (tree, is_filter),
         regexp_matches(pg_get_expr(e.tree, p.polrelid),
             $re$(?:'([^']+)')?::permission, (?:'([^']+)'::text, )?\(*("(?:[^"]|"")+"|[a-z_0-9]+)\)$re$, 'g') m,
         pg_attribute a
    WHERE p.oid = _policy AND a.attrelid = p.polrelid AND quote_ident(a.attname) = m[3];
END $$;
COMMENT ON FUNCTION checks_in_policy IS
'The checks that a policy makes on a column of its own table, and whether each is in its USING clause';

CREATE VIEW own_policies AS
SELECT p.oid, p.polrelid::regclass AS tbl, p.polname FROM pg_policy p
WHERE p.polname IN ('tenure_select', 'tenure_insert', 'tenure_update', 'tenure_delete');
COMMENT ON VIEW own_policies IS 'The policies that protect writes, which it knows by their names';
CREATE FUNCTION lock_owned_family(_table regclass) RETURNS regclass[]
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    caller name := coalesce(nullif(current_setting('role'), 'none'), session_user);
    family regclass[];
    member record;
BEGIN
    IF _table IS NULL THEN
        PERFORM fail('22023', 'the table must not be null');
    END IF;
    -- Once before locking, so that only an owner can lock, and once for what the wait changed.
    FOR pass IN 1..2 LOOP
        family := ARRAY(SELECT table_family(_table));
        FOR member IN SELECT f AS tbl, c.relkind, c.relowner, c.relnamespace
                      FROM unnest(family) f LEFT JOIN pg_class c ON c.oid = f
        LOOP
            IF member.relkind IS NULL THEN
                PERFORM fail('42704', format('table %s does not exist', member.tbl));
            ELSIF NOT pg_has_role(caller, member.relowner, 'USAGE') THEN
                PERFORM fail('42501', format('permission denied: must be owner of table %s', member.tbl));
            ELSIF member.relkind NOT IN ('r', 'p')
                  OR member.relnamespace IN ('tenure_private'::regnamespace, 'pg_catalog'::regnamespace) THEN
                PERFORM fail('22023', format('%s is not an ordinary or partitioned table of the application', member.tbl));
            END IF;
        END LOOP;
        IF pass = 1 THEN
            EXECUTE format('LOCK TABLE %s IN ACCESS EXCLUSIVE MODE', _table);
        END IF;
    END LOOP;
    RETURN family;
END $$;
COMMENT ON FUNCTION lock_owned_family IS
'Locks a table with its partitions or children, all of which the role outside any definer function must own';

CREATE FUNCTION drop_own_policies(_family regclass[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    policy record;
BEGIN
    FOR policy IN SELECT * FROM own_policies p WHERE p.tbl = ANY (_family) LOOP
        EXECUTE format('DROP POLICY %I ON %s', policy.polname, policy.tbl);
    END LOOP;
END $$;
COMMENT ON FUNCTION drop_own_policies IS 'Drops the policies that protect wrote on those tables';

CREATE FUNCTION check_on_column(_permission text, _scope_type text, _column name) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE WHEN _permission IS NULL THEN 'false'
            WHEN _scope_type IS NULL THEN format('tenure.has_permission(%L::tenure.permission, %I)', _permission, _column)
            ELSE format('tenure.has_permission_on_key(%L::tenure.permission, %L::text, %I)',
                        _permission, _scope_type, _column) END;
COMMENT ON FUNCTION check_on_column IS 'The text of a policy''s condition';

CREATE FUNCTION write_policies(_family regclass[], _column name, _read text, _write text, _scope_type text)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    member regclass;
BEGIN
    PERFORM drop_own_policies(_family);
    FOREACH member IN ARRAY _family LOOP
        EXECUTE format('CREATE POLICY tenure_select ON %1$s FOR SELECT USING (%2$s);
                        CREATE POLICY tenure_insert ON %1$s FOR INSERT WITH CHECK (%3$s);
                        CREATE POLICY tenure_update ON %1$s FOR UPDATE USING (%3$s) WITH CHECK (%3$s);
                        CREATE POLICY tenure_delete ON %1$s FOR DELETE USING (%3$s)',
            member, check_on_column(_read, _scope_type, _column), check_on_column(_write, _scope_type, _column));
    END LOOP;
    -- Only now, when the event trigger that ALTER TABLE fires finds nothing left to do.
    FOREACH member IN ARRAY _family LOOP
        EXECUTE format('ALTER TABLE ONLY %s ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY', member);
    END LOOP;
END $$;
COMMENT ON FUNCTION write_policies IS 'Gives each table a policy for each command, and forces row-level security';

CREATE FUNCTION tenure.protect(
    tbl regclass, scope_column name, read tenure.permission, write tenure.permission DEFAULT NULL,
    scope_type text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    family regclass[] := lock_owned_family(tbl);
    column_type regtype := column_base_type(tbl, scope_column);
    member regclass;
BEGIN
    IF scope_column IS NULL OR read IS NULL THEN
        PERFORM fail('22023', 'the scope column and the read permission must not be null');
    ELSIF column_type IS NULL THEN
        PERFORM fail('42704', format('column "%s" of table %s does not exist', scope_column, tbl));
    ELSIF column_type = ANY ('{uuid,tenure.scope_ref}'::regtype[]) THEN
        IF scope_type IS NOT NULL THEN
            PERFORM fail('22023', format('column "%s" holds the ids of scopes, so it takes no scope_type', scope_column));
        END IF;
    ELSIF column_type <> ALL ('{smallint,integer,bigint,text,varchar}'::regtype[]) THEN
        PERFORM fail('22023', format('column "%s" of type %s cannot name a scope', scope_column, column_type),
            hint => 'Use a column of type uuid, smallint, integer, bigint, text or varchar.');
    ELSIF scope_type IS NULL THEN
        PERFORM fail('22023', format('column "%s" of type %s needs a scope_type', scope_column, column_type),
            hint => 'Name the type of the scopes that its keys stand for, and link them with set_external_key.');
    ELSE
        scope_type := known_scope_type(scope_type);
    END IF;
    PERFORM require_registered(read), require_registered(write);

    PERFORM write_policies(family, scope_column, read::text, write::text, scope_type);
    FOREACH member IN ARRAY family LOOP
        IF NOT has_scope_index(member, scope_column) THEN
            EXECUTE format('CREATE INDEX ON %s (%I)', member, scope_column);
        END IF;
    END LOOP;
    IF EXISTS (SELECT FROM pg_policy p
               WHERE p.polrelid = ANY (family) AND p.polpermissive AND p.oid NOT IN (SELECT o.oid FROM own_policies o)) THEN
        RAISE WARNING 'table % has other permissive policies', tbl
            USING DETAIL = 'A row that any of them lets through needs no permission.',
                  HINT = 'Drop them, or create them AS RESTRICTIVE.';
    END IF;
    PERFORM record_event('table_protected', NULL, _new => jsonb_build_object(
        'table', tbl, 'scope_column', scope_column, 'read', read::text, 'write', write::text, 'scope_type', scope_type));
END $$;
COMMENT ON FUNCTION tenure.protect IS
'Forces row-level security on a table and its partitions, with one policy for each command and an index if none serves. Without write, nobody writes. scope_type is for integer and text keys. Repeatable. Takes owning the table';

CREATE FUNCTION tenure.unprotect(tbl regclass)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    family regclass[] := lock_owned_family(tbl);
    guarded regclass[] := ARRAY(SELECT DISTINCT p.tbl FROM own_policies p WHERE p.tbl = ANY (family));
    member regclass;
BEGIN
    SELECT p.tbl INTO member FROM pg_inherits i JOIN own_policies p ON p.tbl = i.inhparent
    WHERE i.inhrelid = ANY (family) AND i.inhparent <> ALL (family);
    IF FOUND THEN
        PERFORM fail('55000', format('table %s holds rows of the protected table %s', tbl, member),
            hint => 'Unprotect that table, or detach this one first.');
    ELSIF guarded = '{}' THEN
        RETURN;
    END IF;

    PERFORM drop_own_policies(guarded);
    FOREACH member IN ARRAY guarded LOOP
        IF NOT EXISTS (SELECT FROM pg_policy p WHERE p.polrelid = member) THEN
            EXECUTE format('ALTER TABLE ONLY %s DISABLE ROW LEVEL SECURITY, NO FORCE ROW LEVEL SECURITY', member);
        END IF;
    END LOOP;
    PERFORM record_event('table_unprotected', NULL, jsonb_build_object('table', tbl));
END $$;
COMMENT ON FUNCTION tenure.unprotect IS
'Drops the policies that protect wrote and, unless others remain, turns row-level security off. The index stays. Takes owning the table';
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
            PERFORM fail('55000', format('%s cannot join a protected table', joined.child),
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
-- What a shard needs to answer questions: the tables of the verdict, and those that say who may see
-- a role or what a setting is. The change log, logins and access levels belong to each database,
-- and events, invitations, mail, quotas and checklists stay where changes are made.
CREATE FUNCTION published_tables() RETURNS TABLE (relation regclass, row_filter text)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    -- The filter is the dump's: a shard has the unedited shipped rows from its own install script.
    SELECT c.relation::regclass, c.row_filter
    FROM pg_extension e, unnest(e.extconfig, e.extcondition) c (relation, row_filter)
    WHERE e.extname = 'pg_tenure'
      AND c.relation::regclass = ANY ('{users, scope_types, scopes, settings, permissions, roles, role_rules,
                                        role_availability, grants, project_role_holders}'::regclass[])
$$;
COMMENT ON FUNCTION published_tables IS 'The tables that travel to shards, each with its WHERE clause';

-- PostgreSQL filters updates and deletions only on columns of the replica identity.
DO $$
DECLARE
    filtered regclass;
BEGIN
    FOR filtered IN SELECT t.relation FROM published_tables() t WHERE t.row_filter <> '' LOOP
        EXECUTE format('ALTER TABLE %s REPLICA IDENTITY FULL', filtered);
    END LOOP;
END $$;

CREATE FUNCTION tenure.create_publication(name text DEFAULT 'pg_tenure', subscriber regrole DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    published record;
BEGIN
    PERFORM require_admin('publish the authorization tables');
    PERFORM require_staff('publish the authorization tables');
    name := clean_name(name, 'publication');
    IF name <> name::name::text THEN
        PERFORM fail('54000', 'the name of the publication is too long', 'The limit is 63 bytes.');
    ELSIF subscriber IS NOT NULL AND NOT EXISTS (SELECT FROM pg_roles r WHERE r.oid = subscriber) THEN
        PERFORM fail('42704', format('database role %s does not exist', subscriber));
    END IF;

    IF NOT EXISTS (SELECT FROM pg_publication p WHERE p.pubname = name) THEN
        EXECUTE format('CREATE PUBLICATION %I', name);
    ELSIF NOT EXISTS (SELECT FROM pg_publication p
                      WHERE p.pubname = name AND NOT p.puballtables
                        AND p.pubinsert AND p.pubupdate AND p.pubdelete AND p.pubtruncate) THEN
        PERFORM fail('55000', format('publication "%s" cannot carry the authorization tables', name),
                     'It is FOR ALL TABLES, or it leaves out some kind of change.', 'Choose another name.');
    END IF;

    FOR published IN SELECT * FROM published_tables() LOOP
        IF NOT EXISTS (SELECT FROM pg_publication_rel r JOIN pg_publication p ON p.oid = r.prpubid
                       WHERE p.pubname = name AND r.prrelid = published.relation) THEN
            EXECUTE format('ALTER PUBLICATION %I ADD TABLE %s %s', name, published.relation,
                           regexp_replace(published.row_filter, '^WHERE (.*)', 'WHERE (\1)'));
        END IF;
        IF subscriber IS NOT NULL THEN
            EXECUTE format('GRANT USAGE ON SCHEMA tenure_private TO %1$s; GRANT SELECT ON %2$s TO %1$s',
                           subscriber, published.relation);
        END IF;
    END LOOP;
    PERFORM record_event('publication_created', NULL,
                         _new => jsonb_build_object('name', name, 'subscriber', subscriber::text));
END $$;
COMMENT ON FUNCTION tenure.create_publication IS
'Publishes the tables that checks read, for shards to subscribe to, and lets the subscriber''s database role copy them. Repeatable: it adds what the publication lacks. Takes the admin level, and staff or System';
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
CREATE TYPE file_role AS (
    line integer,
    name text,
    scope_type text,
    description text, -- empty if the file says that there is none
    is_active boolean,
    patterns text[],
    effects text[],
    descriptions text[]
);
COMMENT ON TYPE file_role IS 'A role as a file holds it, with its rules in order. What the file leaves out is NULL';

CREATE FUNCTION require_role_file_size(bytes integer) RETURNS void
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_require_role_file_size';
COMMENT ON FUNCTION require_role_file_size IS 'Raises 54000 for a document that is too large, before it is copied';

CREATE FUNCTION read_role_file(document bytea, format text, encoding text) RETURNS SETOF file_role
LANGUAGE c STABLE STRICT PARALLEL SAFE ROWS 20 AS 'MODULE_PATHNAME', 'tenure_read_role_file';
COMMENT ON FUNCTION read_role_file IS 'The roles of a yaml or csv file. An empty encoding is detected';

CREATE FUNCTION write_role_file(role file_role, format text) RETURNS text
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_write_role_file';
COMMENT ON FUNCTION write_role_file IS 'A yaml or csv file of one role. Yaml files can be joined end to end';

CREATE FUNCTION clean_file_format(_format text, _role text) RETURNS text
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
DECLARE
    cleaned text := lower(trimmed(_format) COLLATE "C");
BEGIN
    IF _role IS NOT NULL THEN
        PERFORM clean_name(_role, 'role');
    END IF;
    IF cleaned IN ('yaml', 'yml') THEN
        RETURN 'yaml';
    ELSIF cleaned IS DISTINCT FROM 'csv' THEN
        PERFORM fail('22023', format('invalid format for a role file: %L', left(_format, 100)),
            hint => 'The formats are yaml and csv.');
    ELSIF _role IS NULL THEN
        PERFORM fail('22023', 'a csv file holds one role and no name for it', hint => 'Name it with the role argument.');
    END IF;
    RETURN cleaned;
END $$;
COMMENT ON FUNCTION clean_file_format IS 'yaml, or csv if a role is named. Checks that name too';

CREATE FUNCTION roles_matching(_role text, _scope_type text, _owner uuid) RETURNS SETOF roles
LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 1 AS $$
DECLARE
    wanted text := fold_case(trimmed(_role));
    wanted_id uuid;
BEGIN
    IF looks_like_uuid(wanted) THEN
        wanted_id := wanted::uuid;
    END IF;
    RETURN QUERY
    SELECT r.* FROM roles r
    WHERE (r.id = wanted_id OR fold_case(r.name) COLLATE "C" = wanted)
      AND r.scope_type = coalesce(_scope_type, r.scope_type) AND (_owner IS NULL OR r.owner_id = _owner);
END $$;
COMMENT ON FUNCTION roles_matching IS 'Every role with that name or id, and with that type and owner where they are given';
CREATE TYPE tenure.imported_role AS (
    role text,
    scope_type text,
    change text,
    rules integer,
    added integer,
    removed integer,
    registered integer
);
COMMENT ON TYPE tenure.imported_role IS
'What an import did to a role: created, updated or unchanged; how many rules it has, gained and lost; and how many permissions were registered for it';

CREATE FUNCTION type_in_prefix(_name text) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN (SELECT t.name FROM scope_types t
        WHERE strpos(_name, '.') > 0 AND t.name = lower(split_part(trimmed(_name), '.', 1) COLLATE "C"));
COMMENT ON FUNCTION type_in_prefix IS 'The scope type that a name such as PROJECT.ADMIN begins with, if any';

CREATE FUNCTION begin_defining_roles(_available_in uuid) RETURNS place
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    home place;
BEGIN
    IF _available_in IS NULL THEN
        PERFORM require_staff('import system roles');
    ELSE
        home := authorize_defining(_available_in, '{customer,offering}');
    END IF;
    -- Of two imports of a new role, the second must find it rather than fail to create it.
    PERFORM pg_advisory_xact_lock('roles'::regclass::oid::integer, coalesce(uuid_hash(_available_in), 0));
    RETURN home;
END $$;
COMMENT ON FUNCTION begin_defining_roles IS
'Authorizes an import of system roles, or of a customer''s or an offering''s own, and waits for any other';

CREATE FUNCTION load_role(_entry file_role, _existing uuid, _home place) RETURNS tenure.imported_role
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    report tenure.imported_role;
    was roles;
    becomes roles;
    rules_changed boolean;
BEGIN
    IF _existing IS NOT NULL THEN
        was := find_role_to_edit(_existing::text);
    ELSIF _entry.scope_type IS NULL THEN
        PERFORM fail('22023', format('role "%s" has no scope type', left(_entry.name, 500)),
            hint => 'Pass scope_type, or begin the name with one, as in PROJECT.AUDITOR.');
    ELSE
        was := insert_role(_home, _entry.name, _entry.scope_type, _entry.description, NULL);
    END IF;

    report.registered := 0;
    IF is_privileged(actor()) THEN
        PERFORM tenure.define_permission(n.pattern::tenure.permission)
        FROM unnest(ARRAY(SELECT p FROM unnest(_entry.patterns) p WHERE strpos(p, '*') = 0)) n (pattern)
        WHERE NOT EXISTS (SELECT FROM permissions k WHERE k.name = n.pattern::tenure.permission);
        GET DIAGNOSTICS report.registered = ROW_COUNT;
    END IF;

    SELECT count(n.pattern), count(*) FILTER (WHERE o.pattern IS NULL), count(*) FILTER (WHERE n.pattern IS NULL)
    INTO report.rules, report.added, report.removed
    FROM unnest(_entry.patterns, _entry.effects) n (pattern, effect)
    FULL JOIN unnest(rules_of(was.id)) o ON o.pattern::text = n.pattern AND o.effect = n.effect;
    rules_changed := store_rules(was, ARRAY(
        SELECT clean_rule(was.id, 0, r.pattern, r.effect, r.description)
        FROM unnest(_entry.patterns, _entry.effects, _entry.descriptions) r (pattern, effect, description)));

    becomes := was;
    becomes.description := nullif(coalesce(_entry.description, was.description), '');
    becomes.is_active := coalesce(_entry.is_active, was.is_active);
    IF becomes.description IS DISTINCT FROM was.description THEN
        PERFORM tenure.update_role(was.id::text, description => _entry.description);
    END IF;
    IF becomes.is_active <> was.is_active THEN
        PERFORM tenure.set_role_active(was.id::text, becomes.is_active);
    END IF;

    report.role := was.name;
    report.scope_type := was.scope_type;
    report.change := CASE WHEN _existing IS NULL THEN 'created'
                          WHEN rules_changed OR becomes IS DISTINCT FROM was THEN 'updated' ELSE 'unchanged' END;
    RETURN report;
END $$;
COMMENT ON FUNCTION load_role IS
'Makes the existing role, or a new one in a home that the caller has authorized, what the file says';

CREATE FUNCTION role_at_home(_entry file_role, _home uuid) RETURNS uuid
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN (SELECT r.id FROM roles_matching(_entry.name, _entry.scope_type, _home) r
            WHERE r.owner_id IS NOT DISTINCT FROM _home AND r.scope_type = _entry.scope_type
              AND NOT looks_like_uuid(_entry.name));
END $$;
COMMENT ON FUNCTION role_at_home IS 'The system role, or that customer''s or offering''s own, that a file''s entry names';

CREATE FUNCTION load_all_roles(_entries file_role[], _scope_type text, _home place)
RETURNS SETOF tenure.imported_role LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    typed file_role[] := ARRAY(
        SELECT ROW(e.line, e.name, coalesce(e.scope_type, type_in_prefix(e.name), _scope_type), e.description,
                   e.is_active, e.patterns, e.effects, e.descriptions)::file_role
        FROM unnest(_entries) e);
    entry file_role;
    detail text;
    hint text;
BEGIN
    PERFORM fail('22P02', format('line %s: role "%s" is already on line %s', max(e.line), left(min(e.name), 500), min(e.line)))
    FROM unnest(typed) e GROUP BY fold_case(e.name), e.scope_type HAVING count(*) > 1;
    PERFORM FROM roles r WHERE r.id = ANY (ARRAY(SELECT role_at_home(e, _home.id) FROM unnest(typed) e))
    ORDER BY r.id FOR UPDATE;

    BEGIN
        FOREACH entry IN ARRAY typed LOOP
            RETURN NEXT load_role(entry, role_at_home(entry, _home.id), _home);
        END LOOP;
    EXCEPTION WHEN data_exception OR integrity_constraint_violation OR undefined_object
                   OR insufficient_privilege OR program_limit_exceeded THEN
        GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL, hint = PG_EXCEPTION_HINT;
        PERFORM fail(SQLSTATE, format('line %s: %s', entry.line, SQLERRM), nullif(detail, ''), nullif(hint, ''));
    END;
END $$;
COMMENT ON FUNCTION load_all_roles IS 'Loads every role of a file into a home that the caller has authorized';

CREATE FUNCTION pick_file_role(_entries file_role[], _role text, _scope_type text) RETURNS file_role
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    -- The entry of a csv file has no name.
    matching file_role[] := ARRAY(
        SELECT e FROM unnest(_entries) e
        WHERE coalesce(fold_case(e.name) = fold_case(trimmed(_role)), e.name IS NULL)
          AND coalesce(e.scope_type = _scope_type, true));
BEGIN
    IF cardinality(matching) = 0 THEN
        PERFORM fail('42704', format('the file has no role "%s"', left(_role, 500))
                              || coalesce(' for type ' || left(_scope_type, 500), ''));
    ELSIF cardinality(matching) > 1 THEN
        PERFORM fail('22023', format('the file has role "%s" on line %s and on line %s',
                                     _role, (matching[1]).line, (matching[2]).line), hint => 'Pass scope_type.');
    END IF;
    RETURN matching[1];
END $$;
COMMENT ON FUNCTION pick_file_role IS 'The one entry of a file that is for the named role';

CREATE FUNCTION load_named_role(_entries file_role[], _role text, _scope_type text, _available_in uuid)
RETURNS tenure.imported_role LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    entry file_role;
    target roles;
    editable uuid[];
    home place;
BEGIN
    IF looks_like_uuid(trimmed(_role)) THEN
        target := find_role_to_edit(_role);
        PERFORM sole_role(_role, ARRAY(SELECT r.id FROM roles_matching(_role, _scope_type, _available_in) r));
        RETURN load_role(pick_file_role(_entries, target.name, target.scope_type), target.id, home);
    END IF;

    entry := pick_file_role(_entries, _role, _scope_type);
    entry.name := coalesce(entry.name, _role);
    entry.scope_type := coalesce(entry.scope_type, _scope_type);
    IF _available_in IS NOT NULL THEN
        home := begin_defining_roles(_available_in);
    END IF;
    -- Staff who give a type mean a system role, whatever some tenant has called one of theirs.
    editable := ARRAY(SELECT r.id FROM roles_matching(_role, entry.scope_type, _available_in) r
                      WHERE may_edit_role(me, r)
                        AND (r.owner_id IS NULL OR _available_in IS NOT NULL OR _scope_type IS NULL OR NOT is_privileged(me)));
    IF editable <> '{}' THEN
        RETURN load_role(entry, sole_role(_role, editable), home);
    ELSIF _available_in IS NULL THEN
        home := begin_defining_roles(NULL);
    END IF;
    entry.scope_type := coalesce(entry.scope_type, type_in_prefix(entry.name));
    RETURN load_role(entry, role_at_home(entry, home.id), home);
END $$;
COMMENT ON FUNCTION load_named_role IS 'Loads one role of a file into the role that the caller named, or creates it';

CREATE FUNCTION tenure.import_roles(
    document bytea, format text, role text DEFAULT NULL, scope_type text DEFAULT NULL,
    available_in tenure.scope_ref DEFAULT NULL, encoding text DEFAULT NULL)
RETURNS SETOF tenure.imported_role
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER ROWS 20 SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    home place;
    entries file_role[];
BEGIN
    PERFORM actor();
    format := clean_file_format(format, role);
    IF scope_type IS NOT NULL THEN
        scope_type := known_scope_type(scope_type);
    END IF;
    IF document IS NULL THEN
        PERFORM fail('22023', 'the document must not be null');
    ELSIF role IS NULL THEN
        home := begin_defining_roles(available_in);
    END IF;
    entries := ARRAY(SELECT e FROM read_role_file(document, format, coalesce(trimmed(encoding), '')) e);
    IF role IS NULL THEN
        RETURN QUERY SELECT * FROM load_all_roles(entries, scope_type, home);
    ELSE
        RETURN NEXT load_named_role(entries, role, scope_type, available_in);
    END IF;
END $$;
COMMENT ON FUNCTION tenure.import_roles(bytea, text, text, text, tenure.scope_ref, text) IS
'Loads the bytes of a yaml or csv role file, all or nothing: creates the roles that it names, or only `role`, replaces their rules and registers their permissions. Takes staff for system roles and new permissions, and otherwise the right to define or edit the role';

CREATE FUNCTION tenure.import_roles(
    document text, format text, role text DEFAULT NULL, scope_type text DEFAULT NULL,
    available_in tenure.scope_ref DEFAULT NULL)
RETURNS SETOF tenure.imported_role
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER ROWS 20 SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM require_role_file_size(octet_length(document));
    RETURN QUERY
    SELECT * FROM tenure.import_roles(convert_to(document, 'UTF8'), format, role, scope_type, available_in, 'UTF-8');
END $$;
COMMENT ON FUNCTION tenure.import_roles(text, text, text, text, tenure.scope_ref) IS
'As import_roles for bytes, from text. Takes staff for system roles and new permissions, and otherwise the right to define or edit the role';
CREATE FUNCTION as_file_role(_role roles) RETURNS file_role
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN (SELECT ROW(NULL, _role.name, _role.scope_type, coalesce(_role.description, ''), _role.is_active,
                       array_agg(r.pattern::text ORDER BY r.position), array_agg(r.effect ORDER BY r.position),
                       array_agg(r.description ORDER BY r.position))::file_role
            FROM role_rules r WHERE r.role_id = _role.id);
END $$;
COMMENT ON FUNCTION as_file_role IS 'A role and its rules, to be written to a file';

CREATE FUNCTION tenure.export_roles(
    format text, role text DEFAULT NULL, scope_type text DEFAULT NULL, available_in tenure.scope_ref DEFAULT NULL)
RETURNS text LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    me uuid := tenure.current_user_id();
    seen uuid[];
    editable uuid[];
    chosen uuid;
BEGIN
    format := clean_file_format(format, role);
    IF available_in IS NOT NULL THEN
        PERFORM find_scope(available_in, '{customer,offering}');
    END IF;
    IF scope_type IS NOT NULL THEN
        scope_type := known_scope_type(scope_type);
    END IF;

    IF role IS NULL THEN
        RETURN (SELECT coalesce(string_agg(write_role_file(as_file_role(r), format), E'\n'
                                           ORDER BY fold_case(r.name) COLLATE "C", r.scope_type), E'[]\n')
                FROM roles r
                WHERE r.owner_id IS NOT DISTINCT FROM available_in::uuid
                  AND r.scope_type = coalesce(scope_type, r.scope_type) AND r.id IN (SELECT visible_roles()));
    END IF;
    SELECT array_agg(r.id), array_agg(r.id) FILTER (WHERE me IS NOT NULL AND may_edit_role(me, r))
    INTO seen, editable
    FROM roles_matching(role, scope_type, available_in) r WHERE r.id IN (SELECT visible_roles());
    chosen := sole_role(role, coalesce(editable, seen));
    RETURN (SELECT write_role_file(as_file_role(r), format) FROM roles r WHERE r.id = chosen);
END $$;
COMMENT ON FUNCTION tenure.export_roles IS
'A yaml or csv file of one role; or a yaml file of the system roles, or of a customer''s or an offering''s own. Covers the roles that the acting user may see';
-- Each *_findings view has the columns of tenure.doctor.

CREATE VIEW checking_policies AS
SELECT p.oid, p.polrelid::regclass AS tbl, p.polcmd, p.polroles FROM pg_policy p
WHERE EXISTS (SELECT FROM pg_depend d JOIN pg_proc f ON f.oid = d.refobjid
              WHERE d.classid = 'pg_policy'::regclass AND d.objid = p.oid AND d.refclassid = 'pg_proc'::regclass
                AND f.pronamespace = 'tenure'::regnamespace
                AND f.proname ~ '^(has_|get_connected_|permitted_scopes$|require_permission$)');
COMMENT ON VIEW checking_policies IS 'The policies that call a check, whoever wrote them';

CREATE VIEW guarded_tables AS
SELECT c.oid::regclass AS tbl, c.relkind, c.relowner, c.relrowsecurity, c.relforcerowsecurity
FROM pg_class c WHERE c.oid IN (SELECT p.tbl FROM checking_policies p);
COMMENT ON VIEW guarded_tables IS 'The tables with a policy that calls a check';

CREATE VIEW guarded_readers AS
WITH RECURSIVE reads (reader, source) AS (
    SELECT w.ev_class, d.refobjid FROM pg_rewrite w JOIN pg_depend d ON d.objid = w.oid
    WHERE d.classid = 'pg_rewrite'::regclass AND d.refclassid = 'pg_class'::regclass AND w.ev_type = '1'
), reached (tbl, reader, is_direct) AS (
    SELECT t.tbl, r.reader, true FROM guarded_tables t JOIN reads r ON r.source = t.tbl
    UNION
    SELECT h.tbl, r.reader, false FROM reached h JOIN reads r ON r.source = h.reader AND r.reader <> h.reader)
TABLE reached;
COMMENT ON VIEW guarded_readers IS 'The views and materialized views over each such table, at any distance';

CREATE VIEW table_findings (severity, object, problem, fix) AS
SELECT 'error', t.tbl::text, 'row-level security is off',
       format('ALTER TABLE %s ENABLE ROW LEVEL SECURITY', t.tbl)
FROM guarded_tables t WHERE NOT t.relrowsecurity
UNION ALL
SELECT 'warning', t.tbl::text, 'row-level security is not forced on the owner',
       format('ALTER TABLE %s FORCE ROW LEVEL SECURITY', t.tbl)
FROM guarded_tables t WHERE NOT t.relforcerowsecurity
UNION ALL
SELECT 'error', i.inhrelid::regclass::text, format('holds rows of %s without its policies', t.tbl),
       format('protect %s again', t.tbl)
FROM guarded_tables t JOIN pg_inherits i ON i.inhparent = t.tbl
WHERE i.inhrelid NOT IN (SELECT g.tbl FROM guarded_tables g)
UNION ALL
SELECT 'error', i.inhparent::regclass::text, format('shows rows of %s without its policies', t.tbl),
       format('protect %s', i.inhparent::regclass)
FROM guarded_tables t JOIN pg_inherits i ON i.inhrelid = t.tbl
WHERE i.inhparent NOT IN (SELECT g.tbl FROM guarded_tables g)
UNION ALL
SELECT DISTINCT 'warning', p.tbl::text, format('no index starts with %I', c.scope_column),
       format('CREATE INDEX ON %s (%I)', p.tbl, c.scope_column)
FROM checking_policies p, checks_in_policy(p.oid) c
WHERE c.is_filter AND EXISTS (
    SELECT FROM table_family(p.tbl) f JOIN pg_class m ON m.oid = f
    WHERE m.relkind = 'r' AND NOT has_scope_index(f, c.scope_column))
UNION ALL
SELECT 'warning', o.polrelid::regclass::text, format('policy %I lets rows through with no check', o.polname),
       'drop it, or create it AS RESTRICTIVE'
FROM pg_policy o
WHERE o.polpermissive AND o.oid NOT IN (SELECT p.oid FROM checking_policies p UNION SELECT p.oid FROM own_policies p)
  AND o.polrelid IN (SELECT p.tbl FROM own_policies p)
UNION ALL
-- Under an owner who is bound by the policies, the acting user still decides; but that is one
-- ALTER away from a leak.
SELECT DISTINCT
       CASE WHEN v.relkind = 'm' OR r.rolsuper OR r.rolbypassrls
                 OR (NOT t.relforcerowsecurity AND pg_has_role(v.relowner, t.relowner, 'USAGE'))
            THEN 'error' ELSE 'warning' END,
       v.oid::regclass::text,
       format(CASE v.relkind WHEN 'm' THEN 'keeps a copy of %s that no policy filters'
                             ELSE 'reads %s with its owner''s rights' END, t.tbl),
       CASE v.relkind WHEN 'm' THEN 'use a protected table instead'
                      ELSE format('ALTER VIEW %s SET (security_invoker)', v.oid::regclass) END
FROM guarded_tables t
JOIN guarded_readers g ON g.tbl = t.tbl
JOIN pg_class v ON v.oid = g.reader AND (g.is_direct OR v.relkind = 'm')
JOIN pg_roles r ON r.oid = v.relowner
WHERE NOT EXISTS (SELECT FROM pg_options_to_table(v.reloptions) o
                  WHERE CASE WHEN o.option_name = 'security_invoker' THEN o.option_value::boolean END);
COMMENT ON VIEW table_findings IS 'What doctor finds in the application''s tables';
CREATE VIEW db_role_findings (severity, object, problem, fix) AS
WITH bound AS (
    SELECT e.*, r.rolcreaterole FROM effective_levels e JOIN pg_roles r ON r.oid = e.db_role
    WHERE NOT r.rolsuper)
SELECT 'error', 'database role ' || r.oid::regrole::text, 'has BYPASSRLS, so no policy binds it',
       format('ALTER ROLE %I NOBYPASSRLS', r.rolname)
FROM pg_roles r
WHERE r.rolbypassrls AND NOT r.rolsuper
  AND (r.oid IN (SELECT b.db_role FROM bound b)
       OR EXISTS (SELECT FROM guarded_tables t
                  WHERE has_any_column_privilege(r.oid, t.tbl, 'SELECT, INSERT, UPDATE')
                     OR has_table_privilege(r.oid, t.tbl, 'DELETE')))
UNION ALL
SELECT 'error', 'database role ' || b.db_role::text,
       format('has the %s level but can act as %I, which %s', coalesce(g.level, b.level), r.rolname,
              CASE WHEN r.rolsuper THEN 'is a superuser' WHEN r.rolbypassrls THEN 'has BYPASSRLS'
                   WHEN h.level IS NOT NULL THEN format('has the %s level', h.level)
                   ELSE 'reaches the private tables' END),
       format('end its membership in %I', r.rolname)
FROM bound b
LEFT JOIN granted_levels g ON g.db_role = b.db_role
JOIN pg_roles r ON r.oid <> b.db_role AND pg_has_role(b.db_role, r.oid, 'MEMBER')
LEFT JOIN granted_levels h ON h.db_role = r.oid
WHERE coalesce(g.level, b.level) <> 'admin'
  AND (h.rank > coalesce(g.rank, b.rank) OR r.rolsuper OR r.rolbypassrls
       OR r.rolname IN ('pg_read_all_data', 'pg_write_all_data', 'pg_read_server_files',
                        'pg_write_server_files', 'pg_execute_server_program'))
UNION ALL
-- From PostgreSQL 16 on, CREATEROLE reaches only the roles that its holder administers.
SELECT 'error', 'database role ' || b.db_role::text,
       format('has the %s level but CREATEROLE, so it can join any other', b.level),
       format('ALTER ROLE %s NOCREATEROLE', b.db_role)
FROM bound b
WHERE b.rolcreaterole AND b.level <> 'admin' AND current_setting('server_version_num')::integer < 160000
UNION ALL
SELECT 'error', 'PUBLIC', format('every database role has the %s level', g.level),
       format('REVOKE ALL ON FUNCTION tenure_private.level_%s FROM PUBLIC', g.level)
FROM granted_levels g WHERE g.db_role = 0;
COMMENT ON VIEW db_role_findings IS 'What doctor finds in the database''s roles';
CREATE FUNCTION rule_findings() RETURNS TABLE (severity text, object text, problem text, fix text)
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN QUERY
    WITH matched AS (
        -- What a rule decides is idle if no later rule, nor the role's default, would decide otherwise.
        SELECT u.role_id, u.pattern, p.name IS NOT NULL AS is_match,
               row_number() OVER same = 1 AS is_first,
               u.effect <> CASE r.kind WHEN 'project' THEN 'allow' ELSE 'deny' END
                   OR bool_or(u.effect <> CASE r.kind WHEN 'project' THEN 'allow' ELSE 'deny' END) OVER same AS matters
        FROM roles r JOIN role_rules u ON u.role_id = r.id LEFT JOIN permissions p ON p.name ~ u.pattern
        WHERE NOT r.pristine
        WINDOW same AS (PARTITION BY u.role_id, p.name ORDER BY u.position
                        ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING)
    ), judged AS (
        SELECT m.role_id, m.pattern, bool_or(m.is_match) AS is_match, bool_or(m.is_first) AS is_first,
               bool_or(m.is_first AND m.matters) AS matters
        FROM matched m GROUP BY m.role_id, m.pattern
    )
    SELECT CASE WHEN j.is_match AND j.is_first THEN 'info' ELSE 'warning' END,
           'role ' || r.name || coalesce(' of ' || tenure.scope_path(r.owner_id), ''),
           format('rule %s has no effect: %s', j.pattern,
               CASE WHEN NOT j.is_match THEN 'it matches no permission'
                    WHEN NOT j.is_first THEN 'earlier rules decide all that it matches'
                    WHEN r.kind = 'project' THEN 'a project role only narrows'
                    ELSE 'no later rule allows what it denies' END),
           CASE WHEN NOT j.is_match THEN 'define_permission or delete_rule'
                WHEN NOT j.is_first THEN 'reorder_rules or delete_rule' ELSE 'delete_rule' END
    FROM judged j JOIN roles r ON r.id = j.role_id
    WHERE NOT (j.is_match AND j.matters);
END $$;
COMMENT ON FUNCTION rule_findings IS 'What doctor finds in the rules of roles';

CREATE FUNCTION project_findings() RETURNS TABLE (severity text, object text, problem text, fix text)
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    live uuid[] := ARRAY(SELECT s.id FROM scopes s WHERE s.scope_type = 'project' AND NOT s.is_removed);
    admin uuid := system_role('PROJECT.ADMIN');
BEGIN
    RETURN QUERY
    SELECT 'warning', 'project ' || tenure.scope_path(p.id), 'has no active PROJECT.ADMIN', 'add_user or promote'
    FROM (SELECT unnest(live)
          EXCEPT
          SELECT t.scope_id FROM team_of(live) t JOIN users u ON u.id = t.user_id
          WHERE t.role_id = admin AND u.is_active) p (id);
END $$;
COMMENT ON FUNCTION project_findings IS 'What doctor finds in projects';

CREATE FUNCTION maintenance_findings() RETURNS TABLE (severity text, object text, problem text, fix text)
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    -- An installation that has never run it is overdue once its first change is that old.
    RETURN QUERY
    SELECT 'warning', 'maintenance',
           coalesce('is overdue: it last ran on ' || to_char(m.last_run AT TIME ZONE 'UTC', 'YYYY-MM-DD'),
                    'is overdue: it has never run'),
           'schedule tenure.run_maintenance()'
    FROM (SELECT max(r.last_run) AS last_run FROM maintenance_runs r) m
    WHERE coalesce(m.last_run, (SELECT e.created FROM events e ORDER BY e.id LIMIT 1))
          < statement_timestamp() - interval '2 days';
END $$;
COMMENT ON FUNCTION maintenance_findings IS 'Whether maintenance has not run for two days';
CREATE VIEW present_shape (relation, part) AS
WITH own AS (
    SELECT c.oid, n.nspname || '.' || c.relname AS name, c.relkind, c.relowner, c.relacl, c.relrowsecurity,
           c.relpersistence, n.nspname = 'tenure_private' AS is_private
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE n.nspname IN ('tenure', 'tenure_private') AND c.relkind IN ('r', 'v'))
SELECT o.name::text, p.part
FROM own o, LATERAL (
    SELECT format('column %s %s%s', a.attname, t.typname, CASE WHEN a.attnotnull THEN ' not null' END)
    FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid WHERE a.attrelid = o.oid AND a.attnum > 0
    UNION ALL
    SELECT format('index %s', c.relname) FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid
    WHERE i.indrelid = o.oid AND i.indisvalid
    UNION ALL
    SELECT format('constraint %s', c.conname) FROM pg_constraint c WHERE c.conrelid = o.oid AND c.contype IN ('c', 'f')
    UNION ALL
    SELECT format('trigger %s (%s)', t.tgname, CASE t.tgenabled WHEN 'O' THEN 'enabled' WHEN 'A' THEN 'enabled always'
                                                    WHEN 'R' THEN 'enabled on replicas' ELSE 'disabled' END)
    FROM pg_trigger t WHERE t.tgrelid = o.oid AND NOT t.tgisinternal
    UNION ALL
    SELECT format('rule %s', r.rulename) FROM pg_rewrite r WHERE r.ev_class = o.oid AND r.rulename <> '_RETURN'
    UNION ALL
    SELECT format('child table %s', i.inhrelid::regclass) FROM pg_inherits i WHERE i.inhparent = o.oid
    UNION ALL
    SELECT 'row-level security' WHERE o.relrowsecurity
    UNION ALL
    SELECT 'unlogged storage' WHERE o.relpersistence = 'u'
    UNION ALL
    SELECT DISTINCT format('privilege for %s', coalesce(nullif(a.grantee, 0)::regrole::text, 'PUBLIC'))
    FROM aclexplode(o.relacl) a WHERE o.is_private AND a.grantee <> o.relowner) p (part);
COMMENT ON VIEW present_shape IS
'The parts of the extension''s relations, in words that do not depend on the server''s version';

CREATE TABLE installed_shape (
    relation text COLLATE "C",
    part text COLLATE "C",
    PRIMARY KEY (relation, part)
);
COMMENT ON TABLE installed_shape IS 'Not dumped: present_shape as the install script left it';

CREATE VIEW installation_findings (severity, object, problem, fix) AS
SELECT CASE WHEN i.part IS NULL AND p.part ~ '^(index|privilege|constraint) |^trigger .*\(enabled\)$'
            THEN 'warning' ELSE 'error' END,
       relation,
       CASE WHEN i.part IS NULL THEN 'was altered: it has gained ' ELSE 'was altered: it has lost ' END || part,
       'undo the change'
FROM installed_shape i FULL JOIN (SELECT s.relation COLLATE "C", s.part COLLATE "C" FROM present_shape s) p
    USING (relation, part)
WHERE (i.part IS NULL OR p.part IS NULL) AND relation IN (SELECT s.relation FROM installed_shape s)
UNION ALL
SELECT 'warning', 'event trigger ' || t.evtname::text, 'is disabled, so new partitions stay unprotected',
       format('ALTER EVENT TRIGGER %I ENABLE', t.evtname)
FROM pg_event_trigger t WHERE t.evtfoid = 'protect_new_partitions'::regproc AND t.evtenabled IN ('D', 'R');
COMMENT ON VIEW installation_findings IS 'What doctor finds in the extension itself';
CREATE FUNCTION tenure.doctor() RETURNS TABLE (severity text, object text, problem text, fix text)
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED ROWS 10 SECURITY DEFINER
SET search_path FROM CURRENT SET jit = off AS $$
BEGIN
    PERFORM require_trusted('run doctor');
    RETURN QUERY
    SELECT f.* FROM (
        TABLE table_findings UNION ALL TABLE db_role_findings UNION ALL TABLE installation_findings
        UNION ALL SELECT * FROM rule_findings() UNION ALL SELECT * FROM project_findings()
        UNION ALL SELECT * FROM maintenance_findings()) f
    ORDER BY array_position('{error,warning,info}', f.severity), f.object COLLATE "C", f.problem COLLATE "C";
END $$;
COMMENT ON FUNCTION tenure.doctor IS
'Lists what weakens or slows authorization in this database, worst first, each with its fix. Takes the application or admin level';
CREATE VIEW tenure.events WITH (security_barrier) AS
SELECT e.id, e.created, e.event_type, e.scope_id, e.project_id, e.customer_id, e.user_id, e.account_id,
       e.role_id, e.initiated_by, e.initiated_by_id, e.reason, e.old_values, e.new_values
FROM (SELECT * FROM events WHERE id >= CASE WHEN sees_all() THEN 0 END -- as first_id() does
      UNION ALL
      -- IS NOT NULL lets the planner use the partial indexes.
      SELECT * FROM events
      WHERE NOT sees_all() AND scope_id IS NOT NULL AND tenure.has_permission('EVENT.LIST', scope_id)
      UNION ALL
      SELECT * FROM events
      WHERE NOT sees_all() AND customer_id IS NOT NULL AND tenure.has_permission('EVENT.LIST', customer_id)
        AND NOT EXISTS (SELECT FROM scopes s WHERE s.id = scope_id OFFSET 0)) e;
COMMENT ON VIEW tenure.events IS
'Every change, for whoever has EVENT.LIST on its scope or, once that is erased, on its customer';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.events
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write('Each change writes its own event, and events never change.');

CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON events
FOR EACH STATEMENT EXECUTE FUNCTION refuse_direct_write('Events never change.');
CREATE VIEW tenure.invitations WITH (security_barrier) AS
SELECT i.id, i.scope_id, (SELECT s.scope_type FROM scopes s WHERE s.id = i.scope_id) AS scope_type, i.role_id, i.email,
       invitation_state(i.state, i.starts_at, i.expires_at) AS state, i.created_by,
       i.user_id, i.account_id, i.project_role_id, i.expiration_time, i.starts_at, i.expires_at, i.created, i.modified
FROM (
    SELECT a.* FROM invitations a WHERE a.id >= first_id()
    UNION ALL
    SELECT a.* FROM invitations a
    WHERE NOT sees_all() AND a.id = ANY (ARRAY(
        SELECT o.id FROM invitations o WHERE tenure.has_permission('INVITATION.LIST', o.scope_id)
        UNION ALL SELECT o.id FROM invitations o WHERE o.created_by = tenure.current_user_id()
        UNION ALL SELECT o.id FROM invitations o WHERE o.user_id = tenure.current_user_id()
        UNION ALL SELECT o.id FROM invitations o WHERE o.account_id = ANY (my_accounts())
        UNION ALL SELECT o.id FROM invitations o
                  WHERE o.email IS NOT NULL AND fold_case(o.email) COLLATE "C"
                      = (SELECT fold_case(u.email) FROM users u WHERE u.id = tenure.current_user_id())))
) i;
COMMENT ON VIEW tenure.invitations IS
'Invitations with their state by the clock, for the inviter, the addressee and holders of INVITATION.LIST';

CREATE FUNCTION write_invitation() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'INSERT' THEN
        PERFORM require_only_given(to_jsonb(NEW),
            '{scope_id,role_id,email,user_id,account_id,project_role_id,expiration_time}', 'an invitation');
        NEW.id := (tenure.invite(NEW.scope_id, NEW.role_id::text, NEW.email, NEW.user_id, NEW.account_id,
                                 NEW.project_role_id::text, NEW.expiration_time)).id;
    ELSE
        PERFORM require_only_changed(to_jsonb(OLD), to_jsonb(NEW),
            CASE NEW.state WHEN 'canceled' THEN '{state}'::text[] ELSE '{expires_at}' END, 'an invitation');
        IF NEW.state <> OLD.state THEN
            PERFORM tenure.cancel_invitation(OLD.id);
        ELSIF NEW.expires_at IS DISTINCT FROM OLD.expires_at THEN
            PERFORM set_invitation_expiry(OLD.id, NEW.expires_at);
        END IF;
    END IF;
    SELECT v.* INTO NEW FROM tenure.invitations v WHERE v.id = NEW.id;
    RETURN NEW;
END $$;
COMMENT ON FUNCTION write_invitation IS 'Direct writes to the invitations relation: invite, cancel, or bring the lapse forward';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE ON tenure.invitations
FOR EACH ROW EXECUTE FUNCTION write_invitation();
CREATE TRIGGER refuse INSTEAD OF DELETE ON tenure.invitations
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write('Call cancel_invitation.');
CREATE VIEW tenure.offerings WITH (security_barrier) AS
SELECT s.id, s.parent_id, s.name, s.slug, s.description, s.shared, s.plugin_options,
       s.created_by, s.created, s.modified
FROM scopes s WHERE s.scope_type = 'offering' AND can_see(s.id, 'offering');
COMMENT ON VIEW tenure.offerings IS 'The shared offerings, and the others that the acting user may see';

CREATE FUNCTION write_offering() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.delete_offering(OLD.id);
        RETURN OLD;
    END IF;
    PERFORM require_only_given(to_jsonb(NEW), '{id,parent_id,name,description,shared,plugin_options}', 'an offering');
    NEW.id := tenure.create_offering(NEW.parent_id, NEW.name, NEW.plugin_options, coalesce(NEW.shared, true),
                                     NEW.id, NEW.description);
    RETURN (SELECT jsonb_populate_record(NEW, to_jsonb(s)) FROM scopes s WHERE s.id = NEW.id);
END $$;
COMMENT ON FUNCTION write_offering IS 'Trigger: a direct INSERT or DELETE of an offering, by the rules of the functions';

CREATE TRIGGER write INSTEAD OF INSERT OR DELETE ON tenure.offerings
FOR EACH ROW EXECUTE FUNCTION write_offering();

CREATE VIEW tenure.offering_components WITH (security_barrier) AS
SELECT c.offering_id, c.name, c.min_value, c.max_value
FROM components c WHERE can_see(c.offering_id, 'offering');
COMMENT ON VIEW tenure.offering_components IS 'What the limits of an offering''s resources may name, with inclusive bounds';

CREATE FUNCTION write_component() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.delete_component(OLD.offering_id, OLD.name);
        RETURN OLD;
    ELSIF TG_OP = 'UPDATE' THEN
        PERFORM require_only_changed(to_jsonb(OLD), to_jsonb(NEW), '{min_value,max_value}', 'a component');
    ELSE
        NEW.name := trimmed(NEW.name);
        IF (component_of(authorize(NEW.offering_id, 'OFFERING.UPDATE', 'exclusive', '{offering}'), NEW.name)).name
           IS NOT NULL THEN
            PERFORM fail('23505', format('component "%s" already exists', NEW.name));
        END IF;
    END IF;
    PERFORM tenure.set_component(NEW.offering_id, NEW.name, NEW.min_value, NEW.max_value);
    RETURN NEW;
END $$;
COMMENT ON FUNCTION write_component IS 'Trigger: a direct write of a component, by the rules of the functions';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.offering_components
FOR EACH ROW EXECUTE FUNCTION write_component();
-- A project's team reads its customer's checklist without being able to see the customer.
CREATE VIEW visible_checklists AS
SELECT c.* FROM checklists c WHERE sees_all()
UNION ALL
SELECT c.* FROM checklists c
WHERE NOT sees_all() AND c.id = ANY (ARRAY(
    SELECT o.id FROM checklists o WHERE can_see_team(o.customer_id)
    UNION ALL
    SELECT customer.checklist_id FROM scopes p JOIN scopes customer ON customer.id = p.parent_id
    WHERE p.scope_type = 'project' AND can_see_team(p.id)));
COMMENT ON VIEW visible_checklists IS 'The checklists of the acting user''s customers, and those that their projects complete';

CREATE VIEW tenure.checklists WITH (security_barrier) AS
SELECT c.id, c.customer_id, c.name, c.description,
       EXISTS (SELECT FROM scopes s WHERE s.id = c.customer_id AND s.checklist_id = c.id) AS in_use, c.created
FROM visible_checklists c;
COMMENT ON VIEW tenure.checklists IS 'Metadata checklists; in_use marks the one that the customer''s projects complete';

CREATE VIEW tenure.checklist_questions WITH (security_barrier) AS
SELECT q.id, q.checklist_id, q.position, q.question, q.required
FROM checklist_questions q WHERE q.checklist_id = ANY (ARRAY(SELECT c.id FROM visible_checklists c));
COMMENT ON VIEW tenure.checklist_questions IS 'The questions of the checklists that the acting user may see';

CREATE VIEW tenure.checklist_answers WITH (security_barrier) AS
SELECT a.project_id, a.question_id, a.answer, a.answered_by, a.modified
FROM checklist_answers a WHERE can_see_team(a.project_id);
COMMENT ON VIEW tenure.checklist_answers IS 'Projects'' answers to checklist questions';

CREATE VIEW tenure.checklist_completions WITH (security_barrier) AS
SELECT p.id AS project_id, c.checklist_id, n.questions, n.answered, n.missing, n.missing = 0 AS is_completed
FROM scopes p
JOIN scopes c ON c.id = p.parent_id AND c.checklist_id IS NOT NULL
CROSS JOIN LATERAL (
    SELECT count(*) AS questions, count(a.answer) AS answered,
           count(*) FILTER (WHERE q.required AND a.answer IS NULL) AS missing
    FROM checklist_questions q LEFT JOIN checklist_answers a ON a.project_id = p.id AND a.question_id = q.id
    WHERE q.checklist_id = c.checklist_id) n
WHERE p.scope_type = 'project' AND can_see_team(p.id);
COMMENT ON VIEW tenure.checklist_completions IS
'One row for each project whose customer names a checklist; missing counts the required questions that have no answer';

CREATE VIEW tenure.permission_reviews WITH (security_barrier) AS
SELECT r.id, r.project_id, r.closed IS NULL AS is_pending, r.created, r.closed, r.reviewer_id, r.notes
FROM permission_reviews r WHERE can_see_team(r.project_id);
COMMENT ON VIEW tenure.permission_reviews IS 'Open and closed reviews of projects'' teams';

CREATE VIEW tenure.service_accounts WITH (security_barrier) AS
SELECT u.id, u.service_scope_id AS scope_id, u.full_name AS name, u.username, u.is_active, u.created
FROM users u WHERE u.service_scope_id IS NOT NULL AND can_see_team(u.service_scope_id);
COMMENT ON VIEW tenure.service_accounts IS 'The users that belong to a project or a customer';

CREATE TRIGGER refuse INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.checklists
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write('Call create_checklist, update_checklist or delete_checklist.');
CREATE TRIGGER refuse INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.checklist_questions
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write('Call add_question, update_question or delete_question.');
CREATE TRIGGER refuse INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.checklist_answers
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write('Call answer_question.');
CREATE TRIGGER refuse INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.checklist_completions
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write('Call answer_question.');
CREATE TRIGGER refuse INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.permission_reviews
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write('Call open_review or close_review.');
CREATE TRIGGER refuse INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.service_accounts
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write(
    'Call create_service_account, update_service_account or delete_service_account.');
CREATE VIEW tenure.projects WITH (security_barrier) AS
SELECT s.id, s.parent_id AS customer_id, s.name,
       CASE WHEN s.is_removed THEN 'removed'
            WHEN s.is_suspended THEN 'suspended'
            WHEN s.end_date IS NOT NULL AND has_expired(s.end_date, coalesce(
                     s.grace_period_days, (SELECT c.grace_period_days FROM scopes c WHERE c.id = s.parent_id)))
                THEN 'expired'
            WHEN s.start_date > utc_today() THEN 'pending'
            ELSE 'active' END AS status,
       s.start_date, s.end_date, s.is_removed,
       -- An invitee sees the project, but not who is or was in it.
       CASE WHEN s.termination_metadata IS NOT NULL AND can_see_team(s.id) THEN s.termination_metadata END
           AS termination_metadata,
       (SELECT g.holder_id FROM grants g
        WHERE g.scope_id = s.id AND g.is_owner AND g.revoked_at IS NULL AND NOT g.is_account AND can_see_team(s.id))
           AS owner_id,
       (SELECT g.holder_id FROM grants g
        WHERE g.scope_id = s.id AND g.is_owner AND g.revoked_at IS NULL AND g.is_account AND can_see_team(s.id))
           AS owner_account_id,
       s.slug, s.description, s.project_type AS type, s.kind, s.oecd_fos_2007_code, s.image_url, s.backend_id, s.zone,
       s.end_date_requested_by, s.grace_period_days, s.created, s.created_by, s.modified
FROM scopes s WHERE s.scope_type = 'project' AND can_see(s.id, 'project');
COMMENT ON VIEW tenure.projects IS 'The projects that the acting user may see, removed ones included';

CREATE FUNCTION write_project() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.delete_project(OLD.id, soft => false);
        RETURN OLD;
    END IF;
    PERFORM require_only_given(to_jsonb(NEW),
        '{id,customer_id,name,start_date,end_date,owner_id,owner_account_id,description,type,kind,oecd_fos_2007_code,
          image_url,backend_id,zone,grace_period_days}', 'a project');
    NEW.id := tenure.create_project(
        NEW.customer_id, NEW.name, NEW.owner_id, NEW.description, NEW.start_date, NEW.end_date, NEW.id,
        NEW.owner_account_id, NEW.type, NEW.kind, NEW.oecd_fos_2007_code, NEW.image_url, NEW.backend_id, NEW.zone,
        NEW.grace_period_days);
    RETURN coalesce((SELECT p FROM tenure.projects p WHERE p.id = NEW.id), NEW);
END $$;
COMMENT ON FUNCTION write_project IS 'Trigger: INSERT on the projects relation creates one, and DELETE erases one';

CREATE TRIGGER write INSTEAD OF INSERT OR DELETE ON tenure.projects
FOR EACH ROW EXECUTE FUNCTION write_project();
CREATE FUNCTION quotas_of(_scope uuid)
RETURNS TABLE (name text, value numeric, usage numeric, is_default boolean)
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path FROM CURRENT ROWS 5 AS $$
#variable_conflict use_column
DECLARE
    holder_type text;
BEGIN
    IF can_see_team(_scope) THEN
        holder_type := (SELECT s.scope_type FROM scopes s WHERE s.id = _scope);
        RETURN QUERY
        SELECT name COLLATE "default", coalesce(own.value, standard.value), coalesce(used.usage, 0),
               own.value IS NULL AND standard.value IS NOT NULL
        FROM (SELECT q.name, q.value FROM quotas q WHERE q.scope_id = _scope) own
        FULL JOIN (SELECT d.name, d.value FROM default_quotas d WHERE d.scope_type = holder_type) standard USING (name)
        FULL JOIN usage_of(_scope, NULL) used USING (name)
        WHERE (holder_type, name) <> ('project', 'projects');
    END IF;
END $$;
COMMENT ON FUNCTION quotas_of IS 'For views: the limits and usage of a scope, if the acting user may see its team';

CREATE VIEW tenure.quotas WITH (security_barrier) AS
SELECT s.id AS scope_id, q.name, q.value, q.usage, q.is_default
FROM scopes s, quotas_of(s.id) q
WHERE s.scope_type IN ('project', 'customer') AND can_see_team(s.id);
COMMENT ON VIEW tenure.quotas IS
'Each name that has a limit or any usage in a project or a customer. value is NULL with no limit, and -1 if set to unlimited';

CREATE FUNCTION write_quota() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        RETURN CASE WHEN tenure.delete_quota(OLD.scope_id, OLD.name) THEN OLD END;
    ELSIF TG_OP = 'UPDATE' THEN
        PERFORM require_only_changed(to_jsonb(OLD), to_jsonb(NEW), '{value}', 'a quota');
    ELSE
        PERFORM require_only_given(to_jsonb(NEW), '{scope_id,name,value}', 'a quota');
        PERFORM authorize_quotas(NEW.scope_id);
        NEW.name := trimmed(NEW.name);
        IF EXISTS (SELECT FROM quotas q WHERE q.scope_id = NEW.scope_id AND q.name = NEW.name) THEN
            PERFORM fail('23505', format('quota "%s" is already set', NEW.name));
        END IF;
    END IF;
    PERFORM tenure.set_quota(NEW.scope_id, NEW.name, NEW.value);
    NEW.usage := count_usage(NEW.scope_id, NEW.name);
    NEW.is_default := false;
    RETURN NEW;
END $$;
COMMENT ON FUNCTION write_quota IS 'Trigger: a direct write of an explicit limit, by the rules of the functions';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.quotas
FOR EACH ROW EXECUTE FUNCTION write_quota();

CREATE VIEW tenure.default_quotas WITH (security_barrier) AS
SELECT d.scope_type, d.name, d.value
FROM default_quotas d WHERE sees_all() OR tenure.current_user_id() IS NOT NULL;
COMMENT ON VIEW tenure.default_quotas IS 'The limits of projects and customers that have none of their own';

CREATE FUNCTION write_default_quota() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.delete_default_quota(OLD.scope_type, OLD.name);
        RETURN OLD;
    ELSIF TG_OP = 'UPDATE' THEN
        PERFORM require_only_changed(to_jsonb(OLD), to_jsonb(NEW), '{value}', 'a default quota');
    ELSIF (default_quota_to_edit(NEW.scope_type, NEW.name)).value IS NOT NULL THEN
        PERFORM fail('23505', format('default quota "%s" is already set', NEW.name));
    END IF;
    PERFORM tenure.set_default_quota(NEW.scope_type, NEW.name, NEW.value);
    RETURN NEW;
END $$;
COMMENT ON FUNCTION write_default_quota IS 'Trigger: a direct write of a default quota, by the rules of the functions';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.default_quotas
FOR EACH ROW EXECUTE FUNCTION write_default_quota();
CREATE VIEW tenure.resources WITH (security_barrier) AS
SELECT s.id, s.parent_id AS project_id, s.offering_id, s.name, s.slug, s.description, s.kind, s.zone,
       s.state, s.error_message, s.limits, s.current_usages, s.backend_id, s.created_by, s.created, s.modified
FROM scopes s WHERE s.scope_type = 'resource' AND can_see(s.id, 'resource');
COMMENT ON VIEW tenure.resources IS 'The resources that the acting user may see, as consumer or as provider';

CREATE VIEW tenure.resource_projects WITH (security_barrier) AS
SELECT s.id, s.parent_id AS resource_id, s.name, s.slug, s.description,
       s.state, s.error_message, s.limits, s.current_usages, s.backend_id, s.created_by, s.created, s.modified
FROM scopes s WHERE s.scope_type = 'resource_project' AND can_see(s.id, 'resource_project');
COMMENT ON VIEW tenure.resource_projects IS
'The resource projects that the acting user may see, as consumer or as provider';

CREATE FUNCTION write_allocation() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    given jsonb;
    fresh scopes;
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.delete_scope(OLD.id);
        RETURN OLD;
    END IF;
    given := to_jsonb(NEW);
    IF num_nonnulls(NEW.slug, NEW.error_message, NEW.created_by, NEW.created, NEW.modified) > 0 THEN
        PERFORM require_only_given(given,
            '{id,project_id,resource_id,offering_id,name,description,kind,zone,state,limits,current_usages,backend_id}',
            'a ' || replace(TG_ARGV[0], '_', ' '));
    END IF;
    fresh := jsonb_populate_record(fresh, given);
    fresh.scope_type := TG_ARGV[0];
    fresh.parent_id := (given ->> TG_ARGV[1])::uuid;
    NEW.id := insert_allocation(fresh);
    SELECT s.name, s.slug, s.state, s.limits, s.current_usages, s.created_by, s.created, s.modified
    INTO NEW.name, NEW.slug, NEW.state, NEW.limits, NEW.current_usages, NEW.created_by, NEW.created, NEW.modified
    FROM scopes s WHERE s.id = NEW.id;
    RETURN NEW;
END $$;
COMMENT ON FUNCTION write_allocation IS
'Trigger: a direct INSERT or DELETE, by the rules of the functions. Its arguments are the type and the parent''s column';

CREATE TRIGGER write INSTEAD OF INSERT OR DELETE ON tenure.resources
FOR EACH ROW EXECUTE FUNCTION write_allocation('resource', 'project_id');
CREATE TRIGGER write INSTEAD OF INSERT OR DELETE ON tenure.resource_projects
FOR EACH ROW EXECUTE FUNCTION write_allocation('resource_project', 'resource_id');
CREATE VIEW tenure.permissions WITH (security_barrier) AS
SELECT p.name, p.side, p.description, p.is_shipped FROM permissions p
WHERE sees_all() OR tenure.current_user_id() IS NOT NULL;
COMMENT ON VIEW tenure.permissions IS 'The registered permissions';

CREATE FUNCTION write_permission() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.delete_permission(OLD.name);
        RETURN OLD;
    ELSIF TG_OP = 'UPDATE' THEN
        PERFORM require_only_changed(to_jsonb(OLD), to_jsonb(NEW), '{side,description}', 'a permission');
    ELSE
        PERFORM require_only_given(to_jsonb(NEW), '{name,side,description}', 'a permission');
        IF (find_permission_to_edit(NEW.name)).name IS NOT NULL THEN
            PERFORM fail('23505', format('permission %s already exists', NEW.name));
        END IF;
    END IF;
    PERFORM tenure.define_permission(NEW.name, coalesce(NEW.description, ''), NEW.side);
    RETURN (SELECT jsonb_populate_record(NEW, to_jsonb(p)) FROM permissions p WHERE p.name = NEW.name);
END $$;
COMMENT ON FUNCTION write_permission IS 'Trigger: a direct write of a permission, by the rules of the functions';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.permissions
FOR EACH ROW EXECUTE FUNCTION write_permission();

CREATE VIEW tenure.roles WITH (security_barrier) AS
SELECT r.id, r.name, r.scope_type, r.kind, r.owner_id, r.description, r.is_active, r.is_shipped, r.created, r.modified
FROM (SELECT * FROM roles WHERE id >= first_id()
      UNION ALL
      SELECT * FROM roles WHERE NOT sees_all() AND id = ANY (ARRAY(SELECT visible_roles()))) r;
COMMENT ON VIEW tenure.roles IS
'The roles that the acting user may see. The kind is system, customer, offering or project, and owner_id is the scope that defines it';

CREATE FUNCTION write_role() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.delete_role(OLD.id::text);
        RETURN OLD;
    ELSIF TG_OP = 'UPDATE' THEN
        PERFORM require_only_changed(to_jsonb(OLD), to_jsonb(NEW), '{name,description,is_active}', 'a role');
        IF (NEW.name, NEW.description) IS DISTINCT FROM (OLD.name, OLD.description) THEN
            PERFORM tenure.update_role(OLD.id::text, nullif(coalesce(NEW.name, ''), OLD.name),
                CASE WHEN NEW.description IS DISTINCT FROM OLD.description THEN coalesce(NEW.description, '') END);
        END IF;
    ELSE
        PERFORM require_only_given(to_jsonb(NEW), '{id,name,scope_type,owner_id,description,is_active}', 'a role');
        IF (locate(NEW.owner_id)).scope_type = 'project' AND coalesce(NEW.scope_type, 'project') = 'project' THEN
            NEW.id := tenure.create_project_role(NEW.owner_id, NEW.name, NEW.description, NEW.id);
        ELSE
            NEW.id := tenure.create_role(NEW.name, NEW.scope_type, NULL, NEW.owner_id, NEW.description, NEW.id);
        END IF;
    END IF;
    IF NEW.is_active IS DISTINCT FROM OLD.is_active THEN
        PERFORM tenure.set_role_active(NEW.id::text, NEW.is_active);
    END IF;
    RETURN (SELECT jsonb_populate_record(NEW, to_jsonb(r)) FROM roles r WHERE r.id = NEW.id);
END $$;
COMMENT ON FUNCTION write_role IS 'Trigger: a direct write of a role, by the rules of the functions';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.roles
FOR EACH ROW EXECUTE FUNCTION write_role();

CREATE VIEW tenure.role_rules WITH (security_barrier) AS
SELECT r.role_id, r.position, r.pattern, r.effect, r.description
FROM (SELECT * FROM role_rules WHERE role_id >= first_id()
      UNION ALL
      SELECT * FROM role_rules WHERE NOT sees_all() AND role_id = ANY (ARRAY(SELECT visible_roles()))) r;
COMMENT ON VIEW tenure.role_rules IS 'The rules of the visible roles. Positions count from 1, and the first match decides';

CREATE FUNCTION write_role_rule() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.delete_rule(OLD.role_id::text, OLD.pattern);
        RETURN OLD;
    ELSIF TG_OP = 'UPDATE' THEN
        PERFORM require_only_changed(to_jsonb(OLD), to_jsonb(NEW), '{effect,description}', 'a rule');
        PERFORM tenure.update_rule(OLD.role_id::text, OLD.pattern, NEW.effect, coalesce(NEW.description, ''));
    ELSE
        PERFORM require_only_given(to_jsonb(NEW), '{role_id,pattern,effect,description}', 'a rule');
        PERFORM tenure.add_rule(NEW.role_id::text, NEW.pattern, NEW.effect, NEW.description);
    END IF;
    RETURN (SELECT jsonb_populate_record(NEW, to_jsonb(r)) FROM role_rules r
            WHERE r.role_id = NEW.role_id AND r.pattern = NEW.pattern);
END $$;
COMMENT ON FUNCTION write_role_rule IS 'Trigger: a direct write of a rule, by the rules of the functions';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.role_rules
FOR EACH ROW EXECUTE FUNCTION write_role_rule();

CREATE VIEW tenure.role_availability WITH (security_barrier) AS
SELECT a.role_id, a.scope_id
FROM (SELECT * FROM role_availability WHERE role_id >= first_id()
      UNION ALL
      (SELECT * FROM role_availability WHERE NOT sees_all() AND can_see_team(scope_id)
       UNION SELECT * FROM role_availability WHERE NOT sees_all() AND can_see(scope_id, 'offering'))) a;
COMMENT ON VIEW tenure.role_availability IS
'The customers and offerings to which roles are confined, among those that the acting user may see';

CREATE FUNCTION write_role_availability() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.remove_availability(OLD.role_id::text, OLD.scope_id);
        RETURN OLD;
    END IF;
    PERFORM tenure.add_availability(NEW.role_id::text, NEW.scope_id);
    RETURN NEW;
END $$;
COMMENT ON FUNCTION write_role_availability IS 'Trigger: a direct INSERT or DELETE of availability, by the rules of the functions';

CREATE TRIGGER write INSTEAD OF INSERT OR DELETE ON tenure.role_availability
FOR EACH ROW EXECUTE FUNCTION write_role_availability();
CREATE TRIGGER refuse INSTEAD OF UPDATE ON tenure.role_availability
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write('Insert the new row, then delete the old one.');
CREATE VIEW tenure.scopes WITH (security_barrier) AS
SELECT s.id, s.scope_type, s.parent_id, s.name, s.slug, s.description, s.external_key,
       s.created_by, s.created, s.modified
FROM scopes s WHERE can_see(s.id);
COMMENT ON VIEW tenure.scopes IS 'The scopes of every type that the acting user may see';

CREATE VIEW tenure.customers WITH (security_barrier) AS
SELECT s.id, s.parent_id, s.name, s.slug, s.description, s.blocked, s.archived, s.grace_period_days,
       s.checklist_id, s.external_key, s.created_by, s.created, s.modified
FROM scopes s WHERE s.scope_type = 'customer' AND can_see(s.id, 'customer');
COMMENT ON VIEW tenure.customers IS 'The organizations that the acting user may see';

CREATE FUNCTION write_scope() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    given scopes;
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.delete_scope(OLD.id);
        RETURN OLD;
    END IF;
    PERFORM require_only_given(to_jsonb(NEW),
        '{id,scope_type,parent_id,name,description,external_key,blocked,archived,grace_period_days,checklist_id}',
        'a scope');
    given := jsonb_populate_record(given, to_jsonb(NEW));
    given.id := tenure.create_scope(
        coalesce(TG_ARGV[0], given.scope_type), given.parent_id, given.name, given.id, given.description);
    UPDATE scopes s
    SET external_key = given.external_key, checklist_id = given.checklist_id,
        grace_period_days = given.grace_period_days,
        blocked = coalesce(given.blocked, s.blocked), archived = coalesce(given.archived, s.archived)
    WHERE s.id = given.id AND num_nonnulls(
        given.external_key, given.checklist_id, given.grace_period_days, given.blocked, given.archived) > 0;
    RETURN (SELECT jsonb_populate_record(NEW, to_jsonb(s)) FROM scopes s WHERE s.id = given.id);
END $$;
COMMENT ON FUNCTION write_scope IS
'Trigger: a direct INSERT or DELETE of a scope, by the rules of the functions. Its argument, if any, is the type';

CREATE TRIGGER write INSTEAD OF INSERT OR DELETE ON tenure.scopes
FOR EACH ROW EXECUTE FUNCTION write_scope();
CREATE TRIGGER write INSTEAD OF INSERT OR DELETE ON tenure.customers
FOR EACH ROW EXECUTE FUNCTION write_scope('customer');

CREATE VIEW tenure.scope_types WITH (security_barrier) AS
SELECT t.name, t.parent_types, t.is_shipped
FROM scope_types t WHERE sees_all() OR tenure.current_user_id() IS NOT NULL;
COMMENT ON VIEW tenure.scope_types IS 'The types of scope, and the types that each one''s parent can have';

CREATE FUNCTION write_scope_type() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.delete_scope_type(OLD.name);
        RETURN OLD;
    ELSIF TG_OP = 'UPDATE' THEN
        PERFORM require_only_changed(to_jsonb(OLD), to_jsonb(NEW), '{parent_types}', 'a scope type');
    ELSIF (scope_type_to_edit(NEW.name, 'define scope types')).name IS NOT NULL THEN
        PERFORM fail('23505', format('scope type "%s" already exists', NEW.name));
    ELSE
        PERFORM require_only_given(to_jsonb(NEW), '{name,parent_types}', 'a scope type');
    END IF;
    PERFORM tenure.define_scope_type(NEW.name, NEW.parent_types);
    SELECT t.name, t.parent_types, t.is_shipped INTO NEW FROM scope_types t WHERE t.name = clean_type_name(NEW.name);
    RETURN NEW;
END $$;
COMMENT ON FUNCTION write_scope_type IS
'Trigger: a direct write to tenure.scope_types, by the rules of the functions';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.scope_types
FOR EACH ROW EXECUTE FUNCTION write_scope_type();
-- The planner flattens a view that is a bare UNION ALL, and its barrier with it.
CREATE VIEW tenure.settings WITH (security_barrier) AS
SELECT * FROM (
    SELECT k.name, NULL::uuid AS customer_id, coalesce(s.value, k.default_value) AS value,
           s.value IS NULL AS is_default, k.description
    FROM known_settings k
    LEFT JOIN settings s ON s.customer_id = '00000000-0000-0000-0000-000000000000' AND s.name = k.name
    WHERE sees_all() OR tenure.current_user_id() IS NOT NULL
    UNION ALL
    SELECT k.name, s.customer_id, s.value, false, k.description
    FROM known_settings k JOIN settings s ON s.name = k.name
    WHERE can_see_team(s.customer_id)
) visible;
COMMENT ON VIEW tenure.settings IS
'Each setting''s global value, with a NULL customer_id, and the overrides of the acting user''s customers';

CREATE FUNCTION write_setting() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.reset_setting(OLD.name, OLD.customer_id);
        RETURN OLD;
    ELSIF TG_OP = 'UPDATE' THEN
        PERFORM require_only_changed(to_jsonb(OLD), to_jsonb(NEW), '{value}', 'a setting');
    ELSE
        PERFORM require_only_given(to_jsonb(NEW), '{name,customer_id,value}', 'a setting');
    END IF;
    PERFORM tenure.set_setting(NEW.name, NEW.value, NEW.customer_id);
    SELECT k.name, tenure.get_setting(k.name, NEW.customer_id), NEW.value IS NULL, k.description
    INTO NEW.name, NEW.value, NEW.is_default, NEW.description FROM find_setting(NEW.name) k;
    RETURN NEW;
END $$;
COMMENT ON FUNCTION write_setting IS 'Trigger: INSERT and UPDATE on tenure.settings set a value, and DELETE resets it';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.settings
FOR EACH ROW EXECUTE FUNCTION write_setting();
CREATE VIEW grant_rows AS
SELECT g.id, CASE WHEN NOT g.is_account THEN g.holder_id END AS user_id,
       CASE WHEN g.is_account THEN g.holder_id END AS account_id,
       g.role_id, (SELECT r.name FROM roles r WHERE r.id = g.role_id) AS role_name, g.scope_id, g.scope_type,
       is_live(g) AS is_active, g.is_owner, g.expiration_time, g.created, g.created_by, g.revoked_at, g.revoked_by
FROM grants g;
COMMENT ON VIEW grant_rows IS 'Every grant, in the shape of user_roles';

CREATE VIEW tenure.user_roles WITH (security_barrier) AS
SELECT * FROM (SELECT * FROM grant_rows WHERE id >= first_id()
               UNION ALL
               SELECT * FROM grant_rows WHERE NOT sees_all() AND can_see_team(scope_id)) g;
COMMENT ON VIEW tenure.user_roles IS
'The grants on the acting user''s scopes, past ones too. is_active says whether one is live now';

CREATE FUNCTION update_user_role(_was tenure.user_roles, _becomes tenure.user_roles) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    holder uuid := coalesce(_was.user_id, _was.account_id);
    is_account boolean := _was.account_id IS NOT NULL;
    result uuid := _was.id;
BEGIN
    PERFORM require_only_changed(to_jsonb(_was), to_jsonb(_becomes), '{role_id,expiration_time,is_active}', 'a grant');
    IF _was IS NOT DISTINCT FROM _becomes THEN
        RETURN result;
    ELSIF NOT _was.is_active THEN
        PERFORM fail('55000', 'a grant that has ended cannot change', hint => 'Grant the role again.');
    ELSIF _becomes.is_active IS NULL THEN
        PERFORM fail('22023', 'is_active must not be null');
    ELSIF NOT _becomes.is_active THEN
        PERFORM require_only_changed(to_jsonb(_was), to_jsonb(_becomes), '{is_active}', 'a grant that ends');
        RETURN CASE WHEN remove_holder(_was.scope_id, holder, is_account, _was.role_id::text, NULL) THEN result END;
    END IF;
    IF _becomes.role_id IS DISTINCT FROM _was.role_id THEN
        result := change_holder_role(_was.scope_id, holder, is_account, _was.role_id::text, _becomes.role_id::text, NULL);
    END IF;
    IF _becomes.expiration_time IS DISTINCT FROM _was.expiration_time THEN
        IF NOT update_holder(_was.scope_id, holder, is_account, _becomes.role_id::text, _becomes.expiration_time, NULL) THEN
            RETURN NULL;
        END IF;
    END IF;
    RETURN result;
END $$;
COMMENT ON FUNCTION update_user_role IS
'A direct UPDATE of a grant. Returns the grant that results, a new one if the role changed; NULL if it had gone';

CREATE FUNCTION write_user_role() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    written uuid;
BEGIN
    IF TG_OP = 'DELETE' THEN
        IF NOT OLD.is_active THEN
            RETURN NULL;
        ELSIF remove_holder(OLD.scope_id, coalesce(OLD.user_id, OLD.account_id), OLD.account_id IS NOT NULL,
                            OLD.role_id::text, NULL) THEN
            RETURN OLD;
        END IF;
    ELSIF TG_OP = 'UPDATE' THEN
        written := update_user_role(OLD, NEW);
    ELSE
        NEW.is_active := nullif(NEW.is_active, true);
        PERFORM require_only_given(to_jsonb(NEW), '{user_id,account_id,role_id,role_name,scope_id,expiration_time}', 'a grant');
        written := add_holder(NEW.scope_id, one_holder(NEW.user_id, NEW.account_id), NEW.account_id IS NOT NULL,
                              coalesce(NEW.role_id::text, NEW.role_name), NEW.expiration_time, NULL, NULL, false);
    END IF;
    SELECT * INTO NEW FROM grant_rows g WHERE g.id = written;
    IF NOT FOUND THEN
        RETURN NULL;
    END IF;
    RETURN NEW;
END $$;
COMMENT ON FUNCTION write_user_role IS
'Trigger: a direct write of a grant, by the rules of the functions. DELETE revokes, and INSERT never invites';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.user_roles
FOR EACH ROW EXECUTE FUNCTION write_user_role();

CREATE VIEW tenure.project_role_holders WITH (security_barrier) AS
SELECT h.project_id, CASE WHEN NOT h.is_account THEN h.holder_id END AS user_id,
       CASE WHEN h.is_account THEN h.holder_id END AS account_id,
       h.role_id, (SELECT r.name FROM roles r WHERE r.id = h.role_id) AS role_name,
       EXISTS (SELECT FROM grants g JOIN roles r ON r.id = g.role_id
               WHERE g.holder_id = h.holder_id AND g.scope_id = h.project_id AND r.is_shipped
                 AND r.name = 'PROJECT.ADMIN' AND is_live(g)) AS is_dormant
FROM project_role_holders h
WHERE can_see_team(h.project_id)
  AND EXISTS (SELECT FROM grants g WHERE g.holder_id = h.holder_id AND g.project_id = h.project_id AND is_live(g));
COMMENT ON VIEW tenure.project_role_holders IS
'Who has which project role in the acting user''s projects. It is dormant while its holder is an admin';

CREATE FUNCTION write_project_role_holder() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.set_project_role(OLD.project_id, NULL, OLD.user_id, OLD.account_id);
        RETURN OLD;
    ELSIF NEW.role_id IS NULL THEN
        PERFORM fail('22023', 'the role must not be null');
    ELSIF TG_OP = 'UPDATE' THEN
        PERFORM require_only_changed(to_jsonb(OLD), to_jsonb(NEW), '{role_id}', 'a project role holder');
    ELSE
        PERFORM require_only_given(to_jsonb(NEW), '{project_id,user_id,account_id,role_id}', 'a project role holder');
        PERFORM authorize_team(NEW.project_id, 'UPDATE_PERMISSION', one_holder(NEW.user_id, NEW.account_id),
                               NEW.account_id IS NOT NULL, '{project}', true);
        IF project_role_of(coalesce(NEW.user_id, NEW.account_id), NEW.project_id) IS NOT NULL THEN
            PERFORM fail('23505', format('%s already has a project role there',
                                         describe_holder(coalesce(NEW.user_id, NEW.account_id))));
        END IF;
    END IF;
    PERFORM tenure.set_project_role(NEW.project_id, NEW.role_id::text, NEW.user_id, NEW.account_id);
    RETURN coalesce((SELECT h FROM tenure.project_role_holders h WHERE h.project_id = NEW.project_id
                       AND coalesce(h.user_id, h.account_id) = coalesce(NEW.user_id, NEW.account_id)), NEW);
END $$;
COMMENT ON FUNCTION write_project_role_holder IS 'Trigger: a direct write of a project role holder, through set_project_role';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.project_role_holders
FOR EACH ROW EXECUTE FUNCTION write_project_role_holder();

CREATE VIEW tenure.accounts WITH (security_barrier) AS
SELECT s.id, s.parent_id, s.name, s.slug, s.description, s.account_role_id, s.created_by, s.created, s.modified
FROM scopes s WHERE s.scope_type = 'account' AND can_see(s.id, 'account');
COMMENT ON VIEW tenure.accounts IS 'The accounts that the acting user may see';

CREATE FUNCTION write_account() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        -- It may have gone with an account above it, in the same statement.
        IF (locate(OLD.id)).id IS NOT NULL THEN
            PERFORM tenure.delete_account(OLD.id);
        END IF;
        RETURN OLD;
    END IF;
    PERFORM require_only_given(to_jsonb(NEW), '{id,parent_id,name,description,account_role_id}', 'an account');
    NEW.id := tenure.create_account(NEW.parent_id, NEW.name, NEW.account_role_id::text, NEW.id, NEW.description);
    RETURN (SELECT jsonb_populate_record(NEW, to_jsonb(s)) FROM scopes s WHERE s.id = NEW.id);
END $$;
COMMENT ON FUNCTION write_account IS 'Trigger: a direct INSERT or DELETE of an account, by the rules of the functions';

CREATE TRIGGER write INSTEAD OF INSERT OR DELETE ON tenure.accounts
FOR EACH ROW EXECUTE FUNCTION write_account();
CREATE VIEW tenure.users WITH (security_barrier) AS
SELECT u.id, u.username, u.email, u.full_name, u.is_active, u.is_staff, u.is_support,
       u.service_scope_id, u.created, u.modified
FROM (SELECT * FROM users WHERE id >= first_id()
      UNION ALL
      SELECT * FROM users WHERE NOT sees_all() AND id = ANY ((SELECT visible_users())::uuid[])) u;
COMMENT ON VIEW tenure.users IS 'The acting user and the members of the teams that they may see';

CREATE FUNCTION write_user() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    writable CONSTANT text[] := '{username,email,full_name,is_active,is_staff,is_support}'::text[];
    changes jsonb;
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.remove_user(OLD.id);
        RETURN OLD;
    ELSIF TG_OP = 'INSERT' THEN
        PERFORM require_only_given(to_jsonb(NEW), writable || '{id}', 'a user');
        NEW.id := tenure.create_user(NEW.username, NEW.email, NEW.full_name, NEW.is_staff, NEW.is_support, NEW.id);
        changes := jsonb_strip_nulls(jsonb_build_object('is_active', NEW.is_active));
    ELSE
        PERFORM require_only_changed(to_jsonb(OLD), to_jsonb(NEW), writable, 'a user');
        IF num_nulls(NEW.username, NEW.is_staff, NEW.is_support) > 0 THEN
            PERFORM fail('22023', 'the username and flags of a user must not be null');
        END IF;
        -- OLD was read without a lock, so only what this statement changes is written.
        changes := changed_values(to_jsonb(NEW), to_jsonb(OLD));
        PERFORM tenure.edit_user(NEW.id, changes ->> 'username',
            CASE WHEN changes ? 'email' THEN coalesce(NEW.email, '') END,
            CASE WHEN changes ? 'full_name' THEN coalesce(NEW.full_name, '') END,
            (changes ->> 'is_staff')::boolean, (changes ->> 'is_support')::boolean);
    END IF;
    IF changes ? 'is_active' THEN
        PERFORM tenure.set_user_active(NEW.id, NEW.is_active);
    END IF;
    RETURN (SELECT jsonb_populate_record(NEW, to_jsonb(u)) FROM users u WHERE u.id = NEW.id);
END $$;
COMMENT ON FUNCTION write_user IS 'Trigger: a direct write to tenure.users, by the rules of the functions';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.users
FOR EACH ROW EXECUTE FUNCTION write_user();

CREATE VIEW tenure.database_roles WITH (security_barrier) AS
SELECT r.oid::regrole AS db_role, e.level,
       (SELECT g.level FROM granted_levels g WHERE g.db_role = r.oid ORDER BY g.rank DESC LIMIT 1) AS granted_level,
       m.user_id, u.username
FROM pg_roles r
LEFT JOIN effective_levels e ON e.db_role = r.oid
LEFT JOIN logins m ON m.db_role = r.oid
LEFT JOIN users u ON u.id = m.user_id
WHERE tenure.access_level() = 'admin' AND (e.level IS NOT NULL OR m.user_id IS NOT NULL);
COMMENT ON VIEW tenure.database_roles IS
'For the admin level: each database role with access or a login mapping, its level in effect and the one granted to itself';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.database_roles
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write('Use grant_access, revoke_access and map_login.');
INSERT INTO scope_types (name, parent_types, is_shipped, pristine)
SELECT name, parent_types::text[], true, true
FROM (VALUES
    ('customer', '{customer}'),
    ('account', '{customer,account}'),
    ('project', '{customer}'),
    ('resource', '{project}'),
    ('resource_project', '{resource}'),
    ('service_provider', '{customer}'),
    ('offering', '{service_provider,customer}'),
    ('call_organizer', '{customer}'),
    ('call', '{customer,call_organizer}'),
    ('proposal', '{call}')
) AS shipped (name, parent_types);
WITH actions (action, phrase) AS (VALUES
    ('LIST', 'See'), ('CREATE', 'Create'), ('UPDATE', 'Edit'), ('DELETE', 'Delete'),
    ('CREATE_PERMISSION', 'Add members to'), ('UPDATE_PERMISSION', 'Change the members of'),
    ('DELETE_PERMISSION', 'Remove members from')
), shipped (name, side, description) AS (
    SELECT prefix || '.' || action, side, phrase || ' ' || things
    FROM (VALUES
        ('CUSTOMER', 'consumer', 'customers'), ('ACCOUNT', 'consumer', 'accounts'),
        ('PROJECT', 'consumer', 'projects'), ('OFFERING', 'provider', 'offerings'),
        ('CALL', 'consumer', 'calls'), ('PROPOSAL', 'consumer', 'proposals')
    ) AS types (prefix, side, things), actions
    UNION ALL
    SELECT prefix || '.' || action, 'consumer', phrase || ' ' || things
    FROM (VALUES ('RESOURCE', 'resources'), ('RESOURCE_PROJECT', 'resource projects')) AS types (prefix, things),
         actions
    WHERE action LIKE '%PERMISSION'
    UNION ALL
    VALUES
    ('CUSTOMER.LIST_USERS', 'consumer', 'List the users of a customer'),
    ('CUSTOMER.SET_QUOTA', 'consumer', 'Set the quotas of the customers below'),
    ('PROJECT.SUSPEND', 'consumer', 'Suspend and activate projects'),
    ('PROJECT.SET_END_DATE', 'consumer', 'Set when a project ends'),
    ('PROJECT.SET_QUOTA', 'consumer', 'Set the quotas of projects'),
    ('PROJECT.UPDATE_METADATA', 'consumer', 'Answer the metadata checklist'),
    ('PROJECT.REVIEW_MEMBERSHIP', 'consumer', 'Close permission reviews'),
    ('PROJECT.MANAGE_ROLES', 'consumer', 'Define project roles'),
    ('RESOURCE.LIST', 'both', 'See resources'),
    ('RESOURCE.TERMINATE', 'both', 'Ask to terminate resources'),
    ('RESOURCE.CREATE', 'consumer', 'Create resources'),
    ('RESOURCE.UPDATE', 'consumer', 'Edit resources and manage their resource projects'),
    ('RESOURCE.SET_LIMITS', 'consumer', 'Set the limits of resources'),
    ('RESOURCE.SET_STATE', 'provider', 'Set the state of resources'),
    ('RESOURCE.SET_USAGE', 'provider', 'Report the usage of resources'),
    ('RESOURCE.SET_BACKEND_ID', 'provider', 'Set the backend id of resources'),
    ('RESOURCE.CREATE_ROBOT_ACCOUNT', 'provider', 'Create robot accounts on resources'),
    ('RESOURCE.UPDATE_ROBOT_ACCOUNT', 'provider', 'Edit robot accounts on resources'),
    ('OFFERING.PAUSE', 'provider', 'Pause offerings'),
    ('OFFERING.UNPAUSE', 'provider', 'Resume offerings'),
    ('OFFERING.ARCHIVE_PLAN', 'provider', 'Archive the plans of offerings'),
    ('OFFERING.MANAGE_USER_GROUP', 'provider', 'Manage the user groups of offerings'),
    ('ORDER.LIST', 'both', 'See orders'),
    ('ORDER.APPROVE', 'both', 'Approve orders'),
    ('ORDER.REJECT', 'both', 'Reject orders'),
    ('ORDER.CREATE', 'consumer', 'Place orders'),
    ('ORDER.CANCEL', 'consumer', 'Cancel orders'),
    ('PROPOSAL.REVIEW', 'consumer', 'Review proposals'),
    ('ROLE.MANAGE', 'consumer', 'Define a customer''s own roles'),
    ('SERVICE_ACCOUNT.MANAGE', 'consumer', 'Manage service accounts'),
    ('INVITATION.LIST', 'consumer', 'See invitations'),
    ('EVENT.LIST', 'consumer', 'See events')
)
INSERT INTO permissions (name, side, description, is_shipped, pristine)
SELECT name, side, description, true, true FROM shipped;
-- A shipped role has the same id in every database, made from its number here. The evaluator knows
-- PROJECT.ADMIN by it. A rule is a pattern, with - before it to deny and ? to allow on one's own.
WITH common (member, provider) AS (VALUES (
    'PROJECT.LIST RESOURCE.LIST RESOURCE.CREATE RESOURCE.UPDATE RESOURCE.TERMINATE ORDER.LIST ORDER.CREATE',
    'OFFERING.* ORDER.LIST ORDER.APPROVE ORDER.REJECT RESOURCE.LIST RESOURCE.SET_STATE RESOURCE.SET_USAGE
     RESOURCE.SET_BACKEND_ID RESOURCE.CREATE_ROBOT_ACCOUNT RESOURCE.UPDATE_ROBOT_ACCOUNT'
)), shipped AS (
    SELECT ('7e000000-0000-4000-8000-' || lpad(number::text, 12, '0'))::uuid AS id, name, description, rules
    FROM common, LATERAL (VALUES
        (1, 'CUSTOMER.OWNER', 'Does everything in the customer', '*'),
        (2, 'CUSTOMER.SUPPORT', 'Sees everything in the customer', '*.LIST CUSTOMER.LIST_USERS'),
        (3, 'CUSTOMER.MANAGER', 'Runs the customer''s offerings', 'CUSTOMER.LIST ' || provider),
        (4, 'PROJECT.ADMIN', 'Does everything inside the project',
         '-CUSTOMER.* -ACCOUNT.* -OFFERING.* -CALL.* -ROLE.MANAGE -PROJECT.CREATE -PROJECT.DELETE
          -PROJECT.SET_END_DATE -PROJECT.SET_QUOTA *'),
        (5, 'PROJECT.MANAGER', 'Manages the project''s team and limits',
         member || ' PROJECT.UPDATE PROJECT.UPDATE_METADATA PROJECT.REVIEW_MEMBERSHIP PROJECT.*_PERMISSION
          RESOURCE.*_PERMISSION RESOURCE_PROJECT.* RESOURCE.SET_LIMITS ORDER.CANCEL SERVICE_ACCOUNT.MANAGE
          INVITATION.LIST EVENT.LIST'),
        (6, 'PROJECT.MEMBER', 'Works with the project''s resources', member),
        (7, 'PROJECT.CONTRIBUTOR', 'As a member, but changes only their own resources',
         regexp_replace(member, 'RESOURCE.(UPDATE|TERMINATE)', '?\&', 'g')),
        (8, 'OFFERING.MANAGER', 'Runs the offering and its resources',
         '-OFFERING.CREATE -OFFERING.DELETE -OFFERING.*_PERMISSION ' || provider),
        (9, 'ACCOUNT.MEMBER', 'Belongs to the account', 'ACCOUNT.LIST'),
        (10, 'CALL.MANAGER', 'Runs the call', '-CALL.CREATE CALL.* PROPOSAL.*'),
        (11, 'CALL.REVIEWER', 'Reviews the call''s proposals', 'CALL.LIST PROPOSAL.LIST PROPOSAL.REVIEW'),
        (12, 'PROPOSAL.MANAGER', 'Runs the proposal', '-PROPOSAL.REVIEW PROPOSAL.*'),
        (13, 'PROPOSAL.MEMBER', 'Sees the proposal', 'PROPOSAL.LIST')
    ) AS listed (number, name, description, rules)
), inserted AS (
    INSERT INTO roles (id, kind, scope_type, name, description, is_shipped, pristine, created, modified)
    SELECT id, 'system', lower(split_part(name, '.', 1) COLLATE "C"), name, description, true, true, 'epoch', 'epoch'
    FROM shipped
)
INSERT INTO role_rules (role_id, position, pattern, effect, pristine)
SELECT id, position, ltrim(rule, '-?'),
       CASE left(rule, 1) WHEN '-' THEN 'deny' WHEN '?' THEN 'allow_own' ELSE 'allow' END, true
FROM shipped, regexp_split_to_table(rules, '\s+') WITH ORDINALITY AS listed (rule, position);
-- Nobody starts with any right, whatever the database's default privileges say.
DO $$
DECLARE
    grantee text;
BEGIN
    FOR grantee IN
        SELECT 'PUBLIC'
        UNION
        SELECT a.grantee::regrole::text
        FROM pg_default_acl d, aclexplode(d.defaclacl) a
        WHERE a.grantee NOT IN (0, d.defaclrole) AND pg_get_userbyid(d.defaclrole) = current_user
    LOOP
        EXECUTE format('REVOKE ALL ON SCHEMA tenure, tenure_private FROM %s', grantee);
        EXECUTE format('REVOKE ALL ON ALL ROUTINES IN SCHEMA tenure, tenure_private FROM %s', grantee);
        EXECUTE format('REVOKE ALL ON ALL TABLES IN SCHEMA tenure, tenure_private FROM %s', grantee);
        EXECUTE format('REVOKE ALL ON ALL SEQUENCES IN SCHEMA tenure, tenure_private FROM %s', grantee);
    END LOOP;
END $$;

-- EXECUTE on what a view, an operator, a cast or a plan calls is checked against the reader. Those
-- private functions are pure or guard themselves, and their comments begin with "For ".
DO $$
DECLARE
    routine regprocedure;
BEGIN
    FOR routine IN
        SELECT p.oid FROM pg_proc p
        WHERE p.pronamespace = 'tenure_private'::regnamespace
          AND obj_description(p.oid, 'pg_proc') ~ '^For (views|types|plans): '
    LOOP
        EXECUTE format('GRANT EXECUTE ON ROUTINE %s TO PUBLIC', routine);
    END LOOP;
END $$;
-- A change reaches its rows through indexes. Its plans are kept, and one made while a table was
-- small would scan the table for every row of a bulk load. With scans priced out, the few that
-- remain must not look dear enough to compile.
DO $$
DECLARE
    routine regprocedure;
BEGIN
    FOR routine IN
        SELECT p.oid FROM pg_proc p
        WHERE p.pronamespace IN ('tenure'::regnamespace, 'tenure_private'::regnamespace)
          AND p.prosecdef AND p.provolatile = 'v'
    LOOP
        EXECUTE format('ALTER FUNCTION %s SET enable_seqscan = off SET jit = off', routine);
    END LOOP;
END $$;
-- Last, so that doctor compares with the finished installation.
INSERT INTO installed_shape SELECT s.relation, s.part FROM present_shape s;
