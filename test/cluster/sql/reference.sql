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

CREATE VIEW reference.users AS
SELECT u.id, u.is_staff,
       u.is_active AND u.id NOT IN (SELECT customer_id FROM tenure_private.settings WHERE name = 'deactivated') AS is_active
FROM tenure_private.users u;

CREATE VIEW reference.grants AS
SELECT g.holder_id, g.is_account, g.scope_id, g.role_id, g.is_owner,
       coalesce(g.expiration_time >= statement_timestamp(), true) AS is_live,
       g.audience, g.members_of, g.holding_id, coalesce(g.audience <> 'members', false) AS is_public
FROM tenure_private.grants g
WHERE g.revoked_at IS NULL;

-- The rules of each role, and after them those of the roles that it includes.
CREATE VIEW reference.rules AS
WITH RECURSIVE parts AS (
    SELECT r.id AS role_id, r.id AS part_id, '{}'::bigint[] AS path, ARRAY[r.id] AS met FROM tenure_private.roles r
    UNION ALL
    SELECT p.role_id, i.id, p.path || i.n, p.met || i.id
    FROM parts p JOIN tenure_private.roles r ON r.id = p.part_id, unnest(r.included_ids) WITH ORDINALITY i (id, n)
    WHERE i.id <> ALL (p.met))
SELECT p.role_id, p.path, r.position, r.effect, r.pattern
FROM parts p JOIN tenure_private.role_rules r ON r.role_id = p.part_id;

-- Whoever has the grants of the first holder has those of the second: an account, or a scope's members.
CREATE VIEW reference.leads AS
SELECT g.holder_id, a.above_id AS next_id, true AS is_account
FROM reference.grants g JOIN reference.ancestry a ON a.scope_id = g.scope_id AND a.above_type = 'account'
WHERE g.is_live AND NOT g.is_account AND NOT g.is_public
  AND g.scope_id IN (SELECT s.id FROM tenure_private.scopes s WHERE s.scope_type = 'account')
UNION
SELECT g.holder_id, m.holder_id, false
FROM reference.grants g
JOIN reference.grants m ON m.members_of = g.scope_id AND coalesce(m.holding_id, g.role_id) = g.role_id
WHERE g.is_live AND NOT g.is_public
  AND g.scope_id NOT IN (SELECT a.scope_id FROM reference.ancestry a
                         JOIN tenure_private.scopes s ON s.id = a.above_id WHERE s.is_removed);

CREATE VIEW reference.closed_to_public AS
SELECT s.id AS scope_id FROM tenure_private.scopes s
LEFT JOIN (SELECT DISTINCT ON (a.scope_id) a.scope_id, t.value
           FROM reference.ancestry a
           JOIN tenure_private.settings t ON t.customer_id = a.above_id AND t.name = 'allow_public'
           ORDER BY a.scope_id, a.distance) own ON own.scope_id = s.id
WHERE NOT coalesce(own.value, (SELECT t.value FROM tenure_private.settings t
                               WHERE t.name = 'allow_public' AND t.customer_id = repeat('0', 32)::uuid))::boolean;

CREATE VIEW reference.inactive AS
SELECT a.scope_id FROM reference.ancestry a
JOIN tenure_private.scopes s ON s.id = a.above_id
LEFT JOIN tenure_private.scopes c ON c.id = s.parent_id
WHERE s.blocked OR s.archived OR s.is_suspended
   OR (statement_timestamp() AT TIME ZONE 'UTC')::date >= s.end_date + coalesce(s.grace_period_days, c.grace_period_days, 0);

-- Here the nil uuid is the anonymous caller, which whoever acts as no active user is.
CREATE FUNCTION reference.caller(_user uuid) RETURNS uuid LANGUAGE sql STABLE SECURITY DEFINER AS $$
    SELECT coalesce((SELECT id FROM reference.users WHERE id = _user AND is_active), repeat('0', 32)::uuid)
$$;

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
    WITH RECURSIVE ancestry AS MATERIALIZED (SELECT * FROM reference.ancestry),
    nearest AS MATERIALIZED (SELECT * FROM reference.nearest),
    grants AS MATERIALIZED (SELECT * FROM reference.grants),
    permissions AS MATERIALIZED (
        SELECT p.name::text AS name, p.side, p.inherits, p.needs_active,
               CASE WHEN p.is_shipped THEN lower(p.name::text COLLATE "C") IN (
                        SELECT t.name || '.list' FROM tenure_private.scope_types t WHERE t.is_shipped)
                    ELSE p.name::text !~ '\.(CREATE|UPDATE|DELETE)_PERMISSION$' END AS may_be_public
        FROM tenure_private.permissions p
        WHERE p.name::text = ANY (_permissions)),
    rules AS MATERIALIZED (
        SELECT r.role_id, r.path, r.position, r.effect,
               replace(replace(upper(r.pattern::text COLLATE "C"), '_', '\_'), '*', '%') AS pattern
        FROM reference.rules r),
    first_rules AS MATERIALIZED (
        SELECT DISTINCT ON (r.role_id, p.name) r.role_id, p.name AS permission, r.effect,
               r.path <> '{}' AS is_included
        FROM rules r JOIN permissions p ON p.name LIKE r.pattern
        ORDER BY r.role_id, p.name, r.path, r.position),
    leads AS MATERIALIZED (SELECT * FROM reference.leads),
    holders AS (
        SELECT u AS user_id, u AS holder_id, false AS is_account FROM unnest(_users) u
        UNION
        SELECT h.user_id, l.next_id, l.is_account FROM holders h JOIN leads l USING (holder_id)),
    memberships AS MATERIALIZED (SELECT user_id, holder_id AS account_id FROM holders WHERE is_account),
    held AS (
        SELECT h.user_id, g.* FROM grants g JOIN holders h USING (holder_id, is_account) WHERE NOT g.is_public
        UNION ALL
        SELECT u, g.* FROM grants g, unnest(_users) u
        WHERE g.audience = 'anyone' OR (g.audience = 'users' AND u <> repeat('0', 32)::uuid)),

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
        WHERE s.scope_type = 'project' AND s.is_removed),
    closed AS MATERIALIZED (SELECT * FROM reference.closed_to_public),
    customer_owner AS (SELECT r.id FROM tenure_private.roles r WHERE r.is_shipped AND r.name = 'CUSTOMER.OWNER'),
    -- What stands above a private scope. One on the consumer's side shuts it out on both.
    shut AS MATERIALIZED (
        SELECT c.scope_id, x.side, a.above_id
        FROM chains c JOIN tenure_private.scopes s ON s.id = c.above_id AND s.is_private
        JOIN ancestry a ON a.scope_id = s.id AND a.distance > 0, unnest(ARRAY[c.side, 'provider']) x (side))

    -- Step 4.
    SELECT h.user_id, p.name, c.scope_id, h.scope_id, c.side IN ('any', p.side) OR p.side = 'both',
           CASE WHEN NOT h.is_live THEN 'lapsed'
                WHEN h.is_public AND NOT p.may_be_public THEN 'not public'
                WHEN h.is_public AND (h.scope_id IN (SELECT * FROM closed) OR c.scope_id IN (SELECT * FROM closed))
                    THEN 'public off'
                WHEN NOT x.as_owner AND f.effect IS NULL THEN 'no rule'
                WHEN NOT x.as_owner AND f.effect = 'deny' THEN 'deny'
                WHEN NOT x.as_owner AND f.effect = 'allow_own' AND NOT x.is_own THEN 'not own'
                WHEN h.scope_id IN (SELECT r.scope_id FROM removed r) THEN 'removed project'
                WHEN NOT p.inherits AND h.scope_id <> c.scope_id THEN 'not inherited'
                WHEN (c.scope_id, c.side, h.scope_id) IN (SELECT * FROM shut)
                     AND (h.is_public OR h.role_id NOT IN (SELECT * FROM customer_owner)) THEN 'private'
                WHEN p.needs_active AND c.scope_id IN (SELECT * FROM reference.inactive) THEN 'inactive'
                WHEN n.always IS NOT NULL THEN n.always
                WHEN NOT x.is_own THEN n.unless_own END,
           CASE WHEN h.is_public THEN 'public'
                WHEN x.as_owner THEN 'owner'
                WHEN h.audience = 'members' THEN 'grant to members'
                WHEN f.is_included THEN 'included role'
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
-- pass for staff or any public grant, and `via` lists the scopes whose grants allow, whatever the side.
CREATE FUNCTION reference.verdicts(_users uuid[], _permissions text[], _scopes uuid[])
RETURNS TABLE (user_id uuid, permission text, scope_id uuid, allowed boolean, step text,
               by_grant boolean, via uuid[])
LANGUAGE plpgsql STABLE SECURITY DEFINER SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_nestloop = off AS $$
#variable_conflict use_column
BEGIN
    RETURN QUERY
    SELECT asked_user, asked_permission, asked_scope, known AND (u.is_staff IS TRUE OR granted),
           CASE WHEN (u.id IS NULL AND NOT is_anonymous) OR s.id IS NULL THEN 'unknown'
                WHEN NOT u.is_active THEN 'deactivated'
                WHEN u.is_staff THEN 'staff'
                ELSE coalesce(w.ground, w.obstacle, 'no grant') END,
           known AND w.by_name IS TRUE, coalesce(w.via, '{}')
    FROM unnest(_users) asked_user
    CROSS JOIN unnest(_permissions) asked_permission
    CROSS JOIN unnest(_scopes) asked_scope
    LEFT JOIN reference.users u ON u.id = asked_user AND u.id = ANY (_users)
    LEFT JOIN tenure_private.scopes s ON s.id = asked_scope
    LEFT JOIN (
        SELECT user_id, permission, scope_id,
               min(ground) FILTER (WHERE on_its_side AND obstacle IS NULL) AS ground,
               bool_or(on_its_side AND obstacle IS NULL AND ground <> 'public') AS by_name,
               (array_agg(coalesce(obstacle, 'wrong side') ORDER BY obstacle IN ('no rule', 'deny')
                          NULLS FIRST))[1] AS obstacle,
               array_agg(granted_on) FILTER (WHERE obstacle IS NULL) AS via
        FROM reference.weigh(_users, _permissions, _scopes)
        GROUP BY 1, 2, 3
    ) w ON (w.user_id, w.permission, w.scope_id) = (asked_user, asked_permission, asked_scope)
    CROSS JOIN LATERAL (SELECT asked_user = repeat('0', 32)::uuid AS is_anonymous) a
    CROSS JOIN LATERAL (SELECT coalesce((u.is_active OR is_anonymous) AND s.id IS NOT NULL, false) AS known,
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
