-- Everything here reads under the statement's snapshot and locks nothing.

CREATE FUNCTION grants_lasting(_until timestamptz) RETURNS SETOF grants
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT * FROM grants g
    WHERE g.revoked_at IS NULL
      AND (g.expiration_time IS NULL OR g.expiration_time >= greatest(time_now(), _until));
END;
COMMENT ON FUNCTION grants_lasting IS 'The grants that are live now and, unless it is NULL, still at that time';

CREATE FUNCTION team_of(_scopes uuid[])
RETURNS TABLE (user_id uuid, account_id uuid, scope_id uuid, role_id uuid, until timestamptz, members_of uuid)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT g.holder_id, NULL::uuid, g.scope_id, g.role_id, g.expiration_time, NULL::uuid
    FROM grants_lasting(NULL) g WHERE g.scope_id = ANY (_scopes) AND NOT g.is_account AND g.audience IS NULL
    UNION ALL
    SELECT p.user_id, CASE WHEN g.is_account THEN g.holder_id END, g.scope_id, g.role_id, p.until, g.members_of
    FROM grants g, people_behind(g) p
    WHERE g.scope_id = ANY (_scopes) AND (g.is_account OR g.audience = 'members') AND is_live(g)
$$;
COMMENT ON FUNCTION team_of IS
'The live grants on exactly those scopes, other than public ones, once for each user who has them. Includes deactivated users';

CREATE FUNCTION may_list_team(_scope uuid) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN coalesce(CASE WHEN is_trusted() THEN cardinality(chain_of(_scope)) > 0 ELSE can_see_team(_scope) END, false);
COMMENT ON FUNCTION may_list_team IS 'Whether the scope exists and the caller may be told its team';

CREATE FUNCTION limit_hides_grants(_user uuid, _scope uuid) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE WHEN is_unlimited(_scope) THEN false
            ELSE _user IS NOT DISTINCT FROM tenure.current_user_id() AND NOT can_see_team(_scope) END;
COMMENT ON FUNCTION limit_hides_grants IS
'Whether that is the acting user, and limit_access has put the team of the scope out of their sight';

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
        PERFORM fail('undefined_object', format('role "%s" does not exist', _role));
    END IF;
    RETURN matches;
END $$;
COMMENT ON FUNCTION roles_called IS
'To filter grants by: the roles with that name or uuid that the caller may see. A typo is an error, not an empty answer';
