-- A check whose scope is an indexed column is planned as `column = ANY (<one of these lists>)`. Each
-- list takes its check's other arguments, and refuses what the check would.

CREATE FUNCTION plan_check(internal) RETURNS internal
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_plan_check';
COMMENT ON FUNCTION plan_check IS
'Planner support for the checks: index conditions and estimates';

CREATE FUNCTION permitted_ids(permission tenure.permission) RETURNS uuid[]
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_permitted_ids';
COMMENT ON FUNCTION permitted_ids(tenure.permission) IS
'The scopes on which the acting user has the permission';
GRANT EXECUTE ON FUNCTION permitted_ids(tenure.permission) TO PUBLIC;

CREATE FUNCTION permitted_ids(user_id tenure.user_ref, permission tenure.permission) RETURNS uuid[]
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_permitted_ids';
COMMENT ON FUNCTION permitted_ids(tenure.user_ref, tenure.permission) IS
'The scopes on which the user has the permission';
GRANT EXECUTE ON FUNCTION permitted_ids(tenure.user_ref, tenure.permission) TO PUBLIC;

CREATE FUNCTION permitted_ids_via(
    user_id tenure.user_ref, permission tenure.permission, paths text[])
RETURNS uuid[]
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_permitted_ids_via';
COMMENT ON FUNCTION permitted_ids_via IS
'The scopes on which has_permission_via is true';
GRANT EXECUTE ON FUNCTION permitted_ids_via TO PUBLIC;

CREATE FUNCTION permitted_keys(permission tenure.permission, scope_type text) RETURNS text[]
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_permitted_keys';
COMMENT ON FUNCTION permitted_keys(tenure.permission, text) IS
'The keys on which the acting user has the permission';
GRANT EXECUTE ON FUNCTION permitted_keys(tenure.permission, text) TO PUBLIC;

CREATE FUNCTION permitted_keys(
    user_id tenure.user_ref, permission tenure.permission, scope_type text)
RETURNS text[]
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_permitted_keys';
COMMENT ON FUNCTION permitted_keys(tenure.user_ref, tenure.permission, text) IS
'The keys on which the user has the permission';
GRANT EXECUTE ON FUNCTION permitted_keys(tenure.user_ref, tenure.permission, text) TO PUBLIC;

CREATE FUNCTION permitted_numbers(permission tenure.permission, scope_type text) RETURNS bigint[]
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_permitted_numbers';
COMMENT ON FUNCTION permitted_numbers(tenure.permission, text) IS
'The numeric keys on which the acting user has the permission';
GRANT EXECUTE ON FUNCTION permitted_numbers(tenure.permission, text) TO PUBLIC;

CREATE FUNCTION permitted_numbers(
    user_id tenure.user_ref, permission tenure.permission, scope_type text)
RETURNS bigint[]
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_permitted_numbers';
COMMENT ON FUNCTION permitted_numbers(tenure.user_ref, tenure.permission, text) IS
'The numeric keys on which the user has the permission';
GRANT EXECUTE ON FUNCTION permitted_numbers(tenure.user_ref, tenure.permission, text) TO PUBLIC;

CREATE FUNCTION visible_ids(scope_type text) RETURNS uuid[]
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_visible_ids';
COMMENT ON FUNCTION visible_ids IS
'The scopes for which can_see is true';
GRANT EXECUTE ON FUNCTION visible_ids TO PUBLIC;

CREATE FUNCTION team_ids() RETURNS uuid[]
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_team_ids';
COMMENT ON FUNCTION team_ids IS
'The scopes for which can_see_team is true';
GRANT EXECUTE ON FUNCTION team_ids TO PUBLIC;
