CREATE FUNCTION people_behind(_grant grants) RETURNS TABLE (user_id uuid, until timestamptz)
LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 10 SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN QUERY
    WITH RECURSIVE reached (holder_id, is_account, members_of, holding_id, ends) AS (
        SELECT _grant.holder_id, _grant.is_account, _grant.members_of, _grant.holding_id, _grant.expiration_time
        WHERE _grant.audience IS NULL OR _grant.audience = 'members'
        UNION
        SELECT m.holder_id, m.is_account, m.members_of, m.holding_id, least(r.ends, m.expiration_time)
        FROM reached r, LATERAL (
            SELECT * FROM grants_lasting(NULL) m
            WHERE m.scope_id = ANY (CASE WHEN r.is_account THEN subtree_of(r.holder_id) ELSE ARRAY[r.members_of] END)
              AND coalesce(m.audience, 'members') = 'members' AND coalesce(m.role_id = r.holding_id, true)
              AND (NOT r.is_account OR (m.scope_type = 'account' AND NOT m.is_account))
            OFFSET 0) m
        WHERE r.is_account OR r.members_of IS NOT NULL)
    SELECT r.holder_id, nullif(max(coalesce(r.ends, 'infinity')), 'infinity')
    FROM reached r WHERE NOT r.is_account AND r.members_of IS NULL GROUP BY r.holder_id;
END $$;
COMMENT ON FUNCTION people_behind IS
'The users, active or not, who have a grant by name: its holder, or the members of its account or scope. Each with when it ends for them';

CREATE FUNCTION memberships_of(user_id uuid)
RETURNS TABLE (scope_id uuid, is_account boolean, holding_id uuid, until timestamptz)
LANGUAGE c STABLE STRICT PARALLEL SAFE ROWS 3 AS 'MODULE_PATHNAME', 'tenure_memberships_of';
COMMENT ON FUNCTION memberships_of IS 'The accounts of a user, active or not, and the scopes as whose member they hold something';

CREATE FUNCTION holders_of(_user uuid, _until timestamptz DEFAULT NULL) RETURNS uuid[]
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN _user || ARRAY(
        SELECT CASE WHEN m.is_account THEN m.scope_id ELSE (members_holder(m.scope_id, m.holding_id)).id END
        FROM memberships_of(_user) m WHERE coalesce(m.until >= _until, true));
END $$;
COMMENT ON FUNCTION holders_of IS 'The ids of the holders whose grants a user has by name now and, if it is given, still at that time';
