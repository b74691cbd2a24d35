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
'The verdict that the user would get if they were not staff, and no grant were public';

CREATE FUNCTION tenure.get_users_with_permission(
    scope tenure.scope_ref, permission tenure.permission, include_staff boolean DEFAULT false)
RETURNS SETOF uuid
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    chains uuid[] := chain_of(scope);
BEGIN
    PERFORM require_trusted('ask about other users'), require_registered(permission);
    IF permission IS NULL OR coalesce(cardinality(chains), 0) = 0 THEN
        RETURN;
    END IF;
    chains := chains || (SELECT chain_of(s.offering_id) FROM scopes s
                         WHERE s.id = ANY (chains) AND s.offering_id IS NOT NULL);
    RETURN QUERY
        SELECT c.holder_id
        FROM (SELECT g.holder_id FROM grants g
              WHERE g.scope_id = ANY (chains) AND NOT g.is_account AND g.audience IS NULL AND g.revoked_at IS NULL
              UNION
              SELECT p.user_id FROM grants g, people_behind(g) p
              WHERE g.scope_id = ANY (chains) AND (g.is_account OR g.audience = 'members') AND g.revoked_at IS NULL
              OFFSET 0) c
        WHERE grants_allow(c.holder_id, permission, scope)
        UNION
        SELECT u.id FROM active_users u WHERE include_staff AND u.is_staff;
END $$;
COMMENT ON FUNCTION tenure.get_users_with_permission IS
'Every user whose grants, other than public ones, give the permission on the scope and, if asked, staff. Requires the application or admin level';
