-- Who may see a user's address and full name. A username is no secret.

CREATE FUNCTION known_outside_teams() RETURNS uuid[]
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    me uuid := tenure.current_user_id();
BEGIN
    RETURN me || ARRAY(
        SELECT i.created_by FROM (
            SELECT * FROM invitations WHERE user_id = me
            UNION ALL SELECT * FROM invitations WHERE account_id = ANY (my_accounts())
            UNION ALL SELECT * FROM invitations
            WHERE email IS NOT NULL AND fold_case(email) COLLATE "C" = (SELECT fold_case(u.email) FROM users u WHERE u.id = me)) i
        WHERE is_open(i.state, i.expires_at) AND i.created_by IS NOT NULL AND is_unlimited(i.scope_id));
END $$;
COMMENT ON FUNCTION known_outside_teams IS
'The users whom the acting user sees without seeing a team of theirs: themselves, and whoever is inviting them';

-- Otherwise whoever once saw another organization's team could go on watching it, by granting it a role.
CREATE FUNCTION is_in_organization_of(_user uuid, _scope uuid) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN EXISTS (SELECT FROM grants_lasting(NULL) g WHERE g.holder_id = _user AND chain_of(g.scope_id) && chain_of(_scope));
END $$;
COMMENT ON FUNCTION is_in_organization_of IS
'Whether a user has a grant of their own under the same top-level customer as the scope. A grant to members shows only those';

CREATE FUNCTION visible_users() RETURNS uuid[]
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off SET enable_seqscan = off AS $$
DECLARE
    teams uuid[];
BEGIN
    IF sees_all() THEN
        RETURN NULL;
    END IF;
    teams := ARRAY(SELECT s.id FROM scopes s WHERE can_see_team(s.id));
    RETURN ARRAY(SELECT k.id FROM unnest(known_outside_teams()) k (id) WHERE k.id IS NOT NULL
                 UNION SELECT t.user_id FROM team_of(teams) t
                       WHERE (t.account_id IS NULL AND t.members_of IS NULL) OR is_in_organization_of(t.user_id, t.scope_id)
                 UNION SELECT u.id FROM users u WHERE u.service_scope_id = ANY (teams));
END $$;
COMMENT ON FUNCTION visible_users IS
'The acting user, and the members and service accounts of the teams that they may see; NULL if they see all';
GRANT EXECUTE ON FUNCTION visible_users TO PUBLIC;

CREATE FUNCTION can_see_user(_user uuid) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    -- visible_users lists the same people.
    RETURN EXISTS (
        SELECT FROM users u
        WHERE u.id = _user
          AND (sees_all() OR can_see_team(u.service_scope_id)
               OR EXISTS (SELECT FROM grants_lasting(NULL) g
                          WHERE g.holder_id = ANY (ARRAY(SELECT unnest(holders_of(_user))))
                            AND can_see_team(g.scope_id) IS TRUE
                            AND (g.holder_id = _user OR is_in_organization_of(_user, g.scope_id)))
               OR u.id = ANY (known_outside_teams())));
END $$;
COMMENT ON FUNCTION can_see_user IS 'Whether the user exists and the acting user may see them';

CREATE FUNCTION author_as_seen(_label text, _username text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN coalesce(_username, substring(_label COLLATE "C" FROM '^.* \((.*)\)$') COLLATE "default", _label);
COMMENT ON FUNCTION author_as_seen IS
'An event''s "full name (username)" for a reader who may not see its author, whose row may be gone';
GRANT EXECUTE ON FUNCTION author_as_seen TO PUBLIC;
