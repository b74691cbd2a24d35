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
