-- The quota "users" counts what count_users does. Grants lapse by the clock, so no total is kept, and
-- a new grant is judged by counting before and after it.

CREATE TYPE held_quota AS (scope_id uuid, value numeric, usage numeric);
COMMENT ON TYPE held_quota IS 'A limit whose gate is locked, and its usage';

CREATE FUNCTION hold_quotas(_scopes uuid[], _name text) RETURNS SETOF held_quota
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE ROWS 1 AS 'MODULE_PATHNAME', 'tenure_hold_quotas';
COMMENT ON FUNCTION hold_quotas IS 'Locks and recounts the quotas of that name at and above these scopes';

CREATE FUNCTION count_members(_scope uuid) RETURNS bigint
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    subtree uuid[] := subtree_of(_scope);
BEGIN
    -- An application that counts its users itself, with adjust_usage, means its own figure.
    IF EXISTS (SELECT FROM adjustments a WHERE a.scope_id = ANY (subtree) AND a.name = 'users') THEN
        RETURN 0;
    END IF;
    RETURN (SELECT count(*) FROM active_users u WHERE u.id IN (SELECT t.user_id FROM team_of(subtree) t));
END $$;
COMMENT ON FUNCTION count_members IS 'How many users count toward the quota "users" of a project or a customer';

CREATE FUNCTION hold_user_quotas(_at place) RETURNS held_quota[]
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    joined uuid[] := ARRAY[_at.id];
BEGIN
    -- Joining a team is joining all that it is granted. Another organization's quota has no say in that.
    IF _at.scope_type = 'account' OR EXISTS (SELECT FROM grants g WHERE g.members_of = _at.id AND g.revoked_at IS NULL) THEN
        joined := ARRAY(
            WITH RECURSIVE reached (id) AS (
                SELECT _at.id
                UNION
                SELECT next.scope_id FROM reached r, LATERAL (
                    SELECT g.scope_id FROM grants g WHERE g.holder_id = ANY (chain_of(r.id)) AND is_live(g)
                    UNION ALL
                    SELECT g.scope_id FROM grants g
                    WHERE g.members_of = r.id AND is_live(g) AND _at.customer_id = ANY (chain_of(g.scope_id))) next)
            SELECT r.id FROM reached r);
    END IF;
    RETURN ARRAY(SELECT q FROM hold_quotas(joined, 'users') q);
END $$;
COMMENT ON FUNCTION hold_user_quotas IS 'Call it before a grant on that scope, and check_user_quotas after';

CREATE FUNCTION check_user_quotas(_before held_quota[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM enforce_quota(q.scope_id, 'users', q.value, q.usage, q.usage - was.usage)
    FROM hold_quotas(ARRAY(SELECT b.scope_id FROM unnest(_before) b), 'users') q
    JOIN unnest(_before) was USING (scope_id)
    WHERE q.usage > was.usage AND q.usage >= q.value;
END $$;
COMMENT ON FUNCTION check_user_quotas IS 'Refuses growth past any of those quotas, and announces reaching one';
