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
