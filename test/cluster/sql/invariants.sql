-- One row for each thing that no sequence of calls, crash or race may leave behind.
WITH scopes AS (TABLE tenure_private.scopes),
grants AS (TABLE tenure_private.grants),
events AS NOT MATERIALIZED (TABLE tenure_private.events),
cpu AS (
    SELECT id, parent_id, scope_type, (limits::jsonb ->> 'cpu')::numeric AS amount
    FROM scopes WHERE state <> 'terminated'),
recount AS (
    SELECT p.id, q.name, q.usage, q.cap
    FROM scopes p,
    LATERAL (SELECT count(*) AS resources, coalesce(sum(amount), 0) AS cpu FROM cpu WHERE parent_id = p.id) c,
    LATERAL (VALUES ('resources', c.resources, 3), ('cpu', c.cpu, 20)) q (name, usage, cap)
    WHERE p.scope_type = 'project')

SELECT 'no event for the creation of ' || s.name FROM scopes s
WHERE NOT EXISTS (SELECT FROM events e WHERE (e.scope_id, e.created, e.event_type)
                                           = (s.id, s.created, s.scope_type || '_creation_succeeded'))
UNION ALL
SELECT format('no %s event for %s', change.event_type, g) FROM grants g,
LATERAL (VALUES ('role_granted', g.created), ('role_revoked', g.revoked_at)) change (event_type, at)
WHERE change.at IS NOT NULL AND NOT EXISTS (
    SELECT FROM events e WHERE (e.scope_id, coalesce(e.account_id, e.user_id, (e.new_values ->> 'holder_id')::uuid), e.created, e.event_type)
                             = (g.scope_id, g.holder_id, change.at, change.event_type))
UNION ALL
SELECT 'the resource projects exceed the cap of ' || world.name(r.id)
FROM cpu r JOIN cpu part ON part.parent_id = r.id
GROUP BY r.id, r.amount HAVING sum(part.amount) > r.amount
UNION ALL
SELECT format('%s of %s: used %s of %s, recorded %s', c.name, world.name(c.id), c.usage, c.cap, q.usage)
FROM recount c LEFT JOIN tenure.quotas q ON (q.scope_id, q.name) = (c.id, c.name)
WHERE c.usage > c.cap OR c.usage <> coalesce(q.usage, 0)
UNION ALL
SELECT 'no parent for ' || s.name FROM scopes s WHERE s.parent_id NOT IN (SELECT id FROM scopes)
UNION ALL
SELECT 'no account role for ' || s.name FROM scopes s
WHERE s.account_role_id NOT IN (SELECT id FROM tenure_private.roles)
UNION ALL
SELECT 'a live grant names something that is gone: ' || g::text FROM reference.grants g
WHERE g.is_live AND (g.scope_id NOT IN (SELECT id FROM scopes WHERE state IS DISTINCT FROM 'terminated')
    OR g.role_id NOT IN (SELECT id FROM tenure_private.roles)
    OR g.holding_id NOT IN (SELECT id FROM tenure_private.roles)
    OR (NOT g.is_public AND coalesce(g.members_of, g.holder_id) NOT IN (
        SELECT id FROM tenure_private.users UNION ALL SELECT id FROM scopes)))
UNION ALL
SELECT 'an account holds a grant outside its customer: ' || g::text FROM reference.grants g
JOIN reference.nearest n ON n.scope_id = g.holder_id AND n.above_type = 'customer'
WHERE g.is_live AND (g.scope_id, n.above_id) NOT IN (SELECT scope_id, above_id FROM reference.ancestry)
UNION ALL
SELECT 'a grant names the wrong project: ' || g::text FROM grants g
LEFT JOIN reference.nearest n ON n.scope_id = g.scope_id AND n.above_type = 'project'
WHERE g.revoked_at IS NULL AND g.project_id IS DISTINCT FROM n.above_id
