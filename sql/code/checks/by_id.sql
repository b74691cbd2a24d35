CREATE FUNCTION tenure.has_permission(
    user_id tenure.user_ref, permission tenure.permission, scope tenure.scope_ref)
RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE COST 4 SUPPORT plan_check AS 'MODULE_PATHNAME', 'tenure_has_permission';
COMMENT ON FUNCTION tenure.has_permission(tenure.user_ref, tenure.permission, tenure.scope_ref) IS
'Whether the user has the permission on the scope. Never NULL. Asking about another user requires the application or admin level';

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
