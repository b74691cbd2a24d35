CREATE FUNCTION tenure.has_user(
    scope tenure.scope_ref, user_id tenure.user_ref, role text DEFAULT NULL, active_at timestamptz DEFAULT NULL)
RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    wanted uuid[];
BEGIN
    PERFORM require_may_ask_about(user_id);
    IF NOT may_list_team(scope) OR limit_hides_grants(user_id, scope) THEN
        RETURN false;
    END IF;
    wanted := roles_called(role);
    RETURN EXISTS (SELECT FROM active_users u WHERE u.id = user_id::uuid) AND EXISTS (
        SELECT FROM grants_lasting(active_at) g
        WHERE g.scope_id = scope::uuid AND (role IS NULL OR g.role_id = ANY (wanted))
          AND g.holder_id = ANY (ARRAY(SELECT unnest(holders_of(user_id, active_at)))));
END $$;
COMMENT ON FUNCTION tenure.has_user IS
'Whether an active user has a grant on exactly this scope, their own or as a member of an account or a scope, that is live now and still will be at active_at; ''infinity'' asks for a permanent one';

CREATE FUNCTION tenure.get_users(scope tenure.scope_ref, role text DEFAULT NULL)
RETURNS SETOF uuid LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 20 SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    wanted uuid[];
BEGIN
    IF may_list_team(scope) THEN
        wanted := roles_called(role);
        RETURN QUERY
        SELECT DISTINCT u.id FROM team_of(ARRAY[scope::uuid]) t JOIN active_users u ON u.id = t.user_id
        WHERE (role IS NULL OR t.role_id = ANY (wanted)) AND NOT limit_hides_grants(u.id, scope);
    END IF;
END $$;
COMMENT ON FUNCTION tenure.get_users IS
'The active users with a live grant on exactly this scope, their own or as members of an account or a scope';

-- A join to tenure.users would list everyone whom the acting user sees, since nothing passes into a security barrier.
CREATE FUNCTION tenure.get_team(scope tenure.scope_ref)
RETURNS TABLE (user_id uuid, user_key text, username text, email text, full_name text, role_name text, expiration_time timestamptz)
LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 20 SECURITY DEFINER SET search_path FROM CURRENT
SET plan_cache_mode = force_generic_plan AS $$
#variable_conflict use_variable
BEGIN
    IF sees_all() OR can_see_team(scope) THEN
        RETURN QUERY
        SELECT u.id, u.external_key COLLATE "default", u.username, u.email, u.full_name, role_name(g.role_id), g.expiration_time
        FROM grants_lasting(NULL) g, LATERAL (SELECT * FROM active_users WHERE id = g.holder_id OFFSET 0) u
        WHERE g.scope_id = scope::uuid AND NOT g.is_account AND g.audience IS NULL;
    END IF;
END $$;
COMMENT ON FUNCTION tenure.get_team IS
'For a members page: each live grant on exactly this scope that an active user holds in person, with that user. Empty unless the acting user may see the team';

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
    RETURN (SELECT count(*) FROM active_users u WHERE u.id IN (SELECT t.user_id FROM team_of(counted) t));
END $$;
COMMENT ON FUNCTION tenure.count_users IS
'How many distinct active users have a live grant at or below the scope, their own or as members of an account or a scope';

CREATE FUNCTION connected_scopes(_user uuid, _type text, _role text) RETURNS SETOF uuid
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    wanted uuid[];
BEGIN
    PERFORM require_may_ask_about(_user);
    wanted := prefer_system_roles(roles_called(_role));
    RETURN QUERY
    SELECT DISTINCT g.scope_id FROM grants_lasting(NULL) g JOIN active_users u ON u.id = g.holder_id
    WHERE u.id = _user AND g.scope_type = _type AND (_role IS NULL OR g.role_id = ANY (wanted))
      AND NOT limit_hides_grants(_user, g.scope_id);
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
