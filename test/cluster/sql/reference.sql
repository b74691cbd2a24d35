-- The verdict a second time, in plain SQL over the tables. It calls nothing of the extension.

CREATE SCHEMA reference;

CREATE VIEW reference.ancestry AS
WITH RECURSIVE up AS (
    SELECT s.id AS scope_id, s.id AS above_id, s.scope_type AS above_type, s.parent_id, 0 AS distance
    FROM tenure_private.scopes s
    UNION ALL
    SELECT up.scope_id, s.id, s.scope_type, s.parent_id, up.distance + 1
    FROM up JOIN tenure_private.scopes s ON s.id = up.parent_id
)
SELECT scope_id, above_id, above_type, distance FROM up;

CREATE VIEW reference.nearest AS
SELECT DISTINCT ON (scope_id, above_type) scope_id, above_type, above_id
FROM reference.ancestry
ORDER BY scope_id, above_type, distance;

CREATE VIEW reference.grants AS
SELECT g.holder_id, g.is_account, g.scope_id, g.role_id, g.is_owner,
       coalesce(g.expiration_time >= statement_timestamp(), true) AS is_live
FROM tenure_private.grants g
WHERE g.revoked_at IS NULL;

-- What each grant of each user, on either chain of each scope, makes of each permission.
-- `obstacle` is NULL if it allows; `ground` then says why. Sides are reported, not applied.
CREATE FUNCTION reference.weigh(_users uuid[], _permissions text[], _scopes uuid[])
RETURNS TABLE (user_id uuid, permission text, scope_id uuid, granted_on uuid, on_its_side boolean,
               obstacle text, ground text)
LANGUAGE plpgsql STABLE SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_nestloop = off AS $$
#variable_conflict use_column
BEGIN
    RETURN QUERY
    WITH ancestry AS MATERIALIZED (SELECT * FROM reference.ancestry),
    nearest AS MATERIALIZED (SELECT * FROM reference.nearest),
    grants AS MATERIALIZED (SELECT * FROM reference.grants),
    permissions AS MATERIALIZED (
        SELECT p.name::text AS name, p.side FROM tenure_private.permissions p
        WHERE p.name::text = ANY (_permissions)),
    rules AS MATERIALIZED (
        SELECT r.role_id, r.position, r.effect,
               replace(replace(upper(r.pattern::text), '_', '\_'), '*', '%') AS pattern
        FROM tenure_private.role_rules r),
    first_rules AS MATERIALIZED (
        SELECT DISTINCT ON (r.role_id, p.name) r.role_id, p.name AS permission, r.effect
        FROM rules r JOIN permissions p ON p.name LIKE r.pattern
        ORDER BY r.role_id, p.name, r.position),
    memberships AS MATERIALIZED (
        SELECT DISTINCT g.holder_id AS user_id, a.above_id AS account_id
        FROM grants g JOIN ancestry a ON a.scope_id = g.scope_id AND a.above_type = 'account'
        WHERE g.is_live AND NOT g.is_account AND g.holder_id = ANY (_users)),
    held AS (
        SELECT g.holder_id AS user_id, g.* FROM grants g
        WHERE NOT g.is_account AND g.holder_id = ANY (_users)
        UNION ALL
        SELECT m.user_id, g.* FROM grants g JOIN memberships m ON m.account_id = g.holder_id
        WHERE g.is_account),

    -- Step 3.
    targets AS MATERIALIZED (
        SELECT s.id AS scope_id, r.offering_id, r.created_by
        FROM tenure_private.scopes s
        LEFT JOIN nearest n ON n.scope_id = s.id AND n.above_type = 'resource'
        LEFT JOIN tenure_private.scopes r ON r.id = n.above_id
        WHERE s.id = ANY (_scopes)),
    chains AS (
        SELECT t.*, a.above_id, CASE WHEN t.offering_id IS NULL THEN 'any' ELSE 'consumer' END AS side
        FROM targets t JOIN ancestry a ON a.scope_id = t.scope_id
        UNION ALL
        SELECT t.*, a.above_id, 'provider'
        FROM targets t JOIN ancestry a ON a.scope_id = t.offering_id),

    -- Step 5.
    project_roles AS MATERIALIZED (
        SELECT h.holder_id, h.project_id, h.role_id,
               EXISTS (SELECT FROM grants g JOIN tenure_private.roles r ON r.id = g.role_id
                       WHERE g.is_live AND g.holder_id = h.holder_id AND g.scope_id = h.project_id
                         AND r.kind = 'system' AND r.name = 'PROJECT.ADMIN') AS is_dormant
        FROM tenure_private.project_role_holders h
        WHERE EXISTS (SELECT FROM grants g JOIN ancestry a ON a.scope_id = g.scope_id
                      WHERE g.is_live AND g.holder_id = h.holder_id AND a.above_id = h.project_id)),
    applying AS (
        SELECT r.holder_id AS user_id, r.* FROM project_roles r
        UNION ALL
        SELECT m.user_id, r.* FROM project_roles r JOIN memberships m ON m.account_id = r.holder_id
        WHERE NOT EXISTS (SELECT FROM project_roles own
                          WHERE own.holder_id = m.user_id AND own.project_id = r.project_id)
          AND NOT EXISTS (SELECT FROM grants g
                          WHERE g.is_live AND g.holder_id = m.user_id AND g.scope_id = r.project_id)),

    -- Steps 5 and 6: the rules that keep a user's grants at or below some scope from counting.
    narrowings AS (
        SELECT r.user_id, f.permission, r.project_id AS under, f.effect, r.is_dormant,
               CASE WHEN r.holder_id = r.user_id THEN 'project role'
                    ELSE 'project role of an account' END AS cause
        FROM applying r JOIN first_rules f ON f.role_id = r.role_id
        UNION ALL
        SELECT m.user_id, p.name, n.above_id, coalesce(f.effect, 'deny'), false, 'account role'
        FROM memberships m
        JOIN tenure_private.scopes a ON a.id = m.account_id AND a.account_role_id IS NOT NULL
        JOIN nearest n ON n.scope_id = a.id AND n.above_type = 'customer'
        CROSS JOIN permissions p
        LEFT JOIN first_rules f ON f.role_id = a.account_role_id AND f.permission = p.name),
    narrowed AS MATERIALIZED (
        SELECT n.user_id, n.permission, a.scope_id AS granted_on,
               min(n.cause) FILTER (WHERE NOT n.is_dormant AND n.effect = 'deny') AS always,
               min(n.cause) FILTER (WHERE NOT n.is_dormant AND n.effect = 'allow_own') AS unless_own,
               bool_or(n.is_dormant AND n.effect = 'deny') AS spared
        FROM narrowings n JOIN ancestry a ON a.above_id = n.under
        GROUP BY 1, 2, 3),
    removed AS MATERIALIZED (
        SELECT a.scope_id FROM ancestry a JOIN tenure_private.scopes s ON s.id = a.above_id
        WHERE s.scope_type = 'project' AND s.is_removed)

    -- Step 4.
    SELECT h.user_id, p.name, c.scope_id, h.scope_id, c.side IN ('any', p.side) OR p.side = 'both',
           CASE WHEN NOT h.is_live THEN 'lapsed'
                WHEN NOT x.as_owner AND f.effect IS NULL THEN 'no rule'
                WHEN NOT x.as_owner AND f.effect = 'deny' THEN 'deny'
                WHEN NOT x.as_owner AND f.effect = 'allow_own' AND NOT x.is_own THEN 'not own'
                WHEN h.scope_id IN (SELECT r.scope_id FROM removed r) THEN 'removed project'
                WHEN n.always IS NOT NULL THEN n.always
                WHEN NOT x.is_own THEN n.unless_own END,
           CASE WHEN x.as_owner THEN 'owner'
                WHEN n.spared THEN 'dormant project role'
                WHEN f.effect = 'allow_own' THEN 'allow_own'
                WHEN c.side = 'provider' THEN 'provider chain'
                WHEN h.is_account THEN 'grant of an account'
                ELSE 'own grant' END
    FROM held h
    JOIN chains c ON c.above_id = h.scope_id
    CROSS JOIN permissions p
    CROSS JOIN LATERAL (SELECT h.is_owner AND p.name = 'PROJECT.DELETE' AS as_owner,
                               c.created_by IS NOT DISTINCT FROM h.user_id AS is_own) x
    LEFT JOIN first_rules f ON f.role_id = h.role_id AND f.permission = p.name
    LEFT JOIN narrowed n
        ON n.user_id = h.user_id AND n.permission = p.name AND n.granted_on = h.scope_id;
END $$;

-- One row for every combination. `step` names what decided, `by_grant` is the verdict without the
-- pass for staff, and `via` lists the scopes whose grants allow, whatever the side.
CREATE FUNCTION reference.verdicts(_users uuid[], _permissions text[], _scopes uuid[])
RETURNS TABLE (user_id uuid, permission text, scope_id uuid, allowed boolean, step text,
               by_grant boolean, via uuid[])
LANGUAGE plpgsql STABLE SECURITY DEFINER SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_nestloop = off AS $$
#variable_conflict use_column
BEGIN
    RETURN QUERY
    SELECT asked_user, asked_permission, asked_scope, known AND (u.is_staff OR granted),
           CASE WHEN u.id IS NULL OR s.id IS NULL THEN 'unknown'
                WHEN NOT u.is_active THEN 'deactivated'
                WHEN u.is_staff THEN 'staff'
                ELSE coalesce(w.ground, w.obstacle, 'no grant') END,
           known AND granted, coalesce(w.via, '{}')
    FROM unnest(_users) asked_user
    CROSS JOIN unnest(_permissions) asked_permission
    CROSS JOIN unnest(_scopes) asked_scope
    LEFT JOIN tenure_private.users u ON u.id = asked_user AND u.id = ANY (_users)
    LEFT JOIN tenure_private.scopes s ON s.id = asked_scope
    LEFT JOIN (
        SELECT user_id, permission, scope_id,
               min(ground) FILTER (WHERE on_its_side AND obstacle IS NULL) AS ground,
               (array_agg(coalesce(obstacle, 'wrong side') ORDER BY obstacle IN ('no rule', 'deny')
                          NULLS FIRST))[1] AS obstacle,
               array_agg(granted_on) FILTER (WHERE obstacle IS NULL) AS via
        FROM reference.weigh(_users, _permissions, _scopes)
        GROUP BY 1, 2, 3
    ) w ON (w.user_id, w.permission, w.scope_id) = (asked_user, asked_permission, asked_scope)
    CROSS JOIN LATERAL (SELECT coalesce(u.is_active AND s.id IS NOT NULL, false) AS known,
                               w.ground IS NOT NULL AS granted) x;
END $$;

CREATE FUNCTION reference.allows(_user uuid, _permission text, _scope uuid) RETURNS boolean
LANGUAGE sql STABLE AS $$
    SELECT allowed FROM reference.verdicts(ARRAY[_user], ARRAY[_permission], ARRAY[_scope])
$$;

-- Where a path of has_permission_via leads from each scope that it applies to.
CREATE FUNCTION reference.reached(_path text) RETURNS TABLE (scope_id uuid, reached_id uuid)
LANGUAGE plpgsql STABLE SET plan_cache_mode = force_generic_plan SET jit = off AS $$
#variable_conflict use_column
BEGIN
    RETURN QUERY
    WITH RECURSIVE hops AS MATERIALIZED (
        SELECT n.scope_id, n.above_type AS segment, n.above_id FROM reference.nearest n
        UNION ALL
        SELECT n.scope_id, 'offering', o.id
        FROM reference.nearest n
        JOIN tenure_private.scopes r ON r.id = n.above_id AND r.scope_type = 'resource'
        JOIN tenure_private.scopes o ON o.id = r.offering_id),
    walk AS (
        SELECT s.id AS scope_id, s.id AS at, string_to_array(nullif(_path, '*'), '.') AS rest
        FROM tenure_private.scopes s
        UNION ALL
        SELECT w.scope_id, h.above_id, w.rest[2:]
        FROM walk w JOIN hops h ON h.scope_id = w.at AND h.segment = w.rest[1])
    SELECT scope_id, at FROM walk WHERE coalesce(cardinality(rest), 0) = 0;
END $$;

GRANT USAGE ON SCHEMA reference TO PUBLIC;
