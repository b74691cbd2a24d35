-- Questions for lists and relations. They answer under the statement's snapshot. EXECUTE on a
-- function in a view is checked against the reader, so those that views use are granted to PUBLIC:
-- they refuse a role with no access level, and tell the others only of themselves.

CREATE FUNCTION sees_all() RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_sees_all';
COMMENT ON FUNCTION sees_all IS 'Whether the acting user is staff, support or System';
GRANT EXECUTE ON FUNCTION sees_all TO PUBLIC;

-- `WHERE sees_all()` alone is priced as a scan of the table even for a member, who never runs it, and
-- that can start parallel workers or the compiler. `id >= first_id()` is priced at nothing for them.
CREATE FUNCTION first_id() RETURNS uuid
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE WHEN sees_all() THEN '00000000-0000-0000-0000-000000000000'::uuid END;
COMMENT ON FUNCTION first_id IS 'The lowest uuid if the acting user sees all, and otherwise NULL';
GRANT EXECUTE ON FUNCTION first_id TO PUBLIC;

CREATE FUNCTION can_see(scope uuid, scope_type text DEFAULT '') RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE COST 4 SUPPORT plan_check AS 'MODULE_PATHNAME', 'tenure_can_see';
COMMENT ON FUNCTION can_see IS
'Whether the scope exists, has that type if one is given, and the acting user may see it. Uses an index on its first argument';
GRANT EXECUTE ON FUNCTION can_see TO PUBLIC;

CREATE FUNCTION can_see_team(scope uuid) RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE COST 4 SUPPORT plan_check AS 'MODULE_PATHNAME', 'tenure_can_see_team';
COMMENT ON FUNCTION can_see_team IS
'As can_see, except that an invitation, a shared offering or a public grant is not enough. Uses an index';
GRANT EXECUTE ON FUNCTION can_see_team TO PUBLIC;

CREATE FUNCTION is_unlimited(scope uuid DEFAULT NULL) RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_is_unlimited';
COMMENT ON FUNCTION is_unlimited IS 'Whether limit_access has left every permission on the scope or, without one, everywhere';
GRANT EXECUTE ON FUNCTION is_unlimited TO PUBLIC;

CREATE FUNCTION my_accounts() RETURNS uuid[]
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_my_accounts';
COMMENT ON FUNCTION my_accounts IS 'The accounts of the acting user';
GRANT EXECUTE ON FUNCTION my_accounts TO PUBLIC;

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
