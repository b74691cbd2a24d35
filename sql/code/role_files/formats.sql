CREATE TYPE file_role AS (
    line integer,
    name text,
    scope_type text,
    description text, -- empty if the file says that there is none
    is_active boolean,
    patterns text[],
    effects text[],
    descriptions text[],
    lists_all_rules boolean, -- if not, the rules are changes
    includes text[], -- NULL if the format cannot say, as is the next
    other_types text[]
);
COMMENT ON TYPE file_role IS 'A role as a file holds it, with its rules in order. What the file leaves out is NULL';

CREATE FUNCTION require_role_file_size(bytes integer) RETURNS void
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_require_role_file_size';
COMMENT ON FUNCTION require_role_file_size IS 'Raises 54000 for a document that is too large, before it is copied';

CREATE FUNCTION read_role_file(document bytea, format text, encoding text) RETURNS SETOF file_role
LANGUAGE c STABLE STRICT PARALLEL SAFE ROWS 20 AS 'MODULE_PATHNAME', 'tenure_read_role_file';
COMMENT ON FUNCTION read_role_file IS 'The roles of a yaml, waldur or csv file. An empty encoding is detected';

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
    ELSIF cleaned = 'waldur' THEN
        RETURN cleaned;
    ELSIF cleaned IS DISTINCT FROM 'csv' THEN
        PERFORM fail('invalid_parameter_value', format('invalid format for a role file: %L', left(_format, 100)),
            hint => 'The formats are yaml, csv and, for imports, waldur.');
    ELSIF _role IS NULL THEN
        PERFORM fail('invalid_parameter_value',
            'a csv file holds one role and no name for it', hint => 'Name it with the role argument.');
    END IF;
    RETURN cleaned;
END $$;
COMMENT ON FUNCTION clean_file_format IS 'yaml, waldur, or csv if a role is named. Checks that name too';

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
