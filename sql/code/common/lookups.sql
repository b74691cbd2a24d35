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
