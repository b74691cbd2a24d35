-- Whom a change may concern. The guard calls these under the snapshot from before it or after, each with
-- two ids. They may name too many: the evaluator then decides.

CREATE TYPE stake AS (kind text, id uuid, scope_id uuid, role_id uuid, until timestamptz, is_owner boolean);
COMMENT ON TYPE stake IS 'A user, an account, or a grant that stands for all who have it. The kinds are in src/guard/states.cpp';

CREATE VIEW offers AS
SELECT i.id, i.scope_id, i.role_id, i.project_role_id, i.expiration_time, i.created_by
FROM invitations i WHERE is_open(i.state, i.expires_at);
COMMENT ON VIEW offers IS 'What somebody may yet accept, which the guard counts as accepted';

CREATE FUNCTION stake_by_id(_id uuid, _author uuid) RETURNS SETOF stake
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT g.audience, g.members_of, g.scope_id, g.role_id, g.expiration_time, false
    FROM grants g WHERE g.id = _id AND is_live(g) IS TRUE
    UNION ALL
    SELECT CASE WHEN o.id IN (SELECT invitations_addressed_to(_author)) THEN 'own offer' ELSE 'offer' END,
           o.created_by, o.scope_id, o.role_id, o.expiration_time, false
    FROM offers o WHERE o.id = _id
$$;
COMMENT ON FUNCTION stake_by_id IS 'An offer, or a live grant to the public or to the members of a scope';

CREATE FUNCTION offers_to(_user uuid, uuid) RETURNS SETOF stake
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT 'own offer', o.project_role_id, o.scope_id, o.role_id, o.expiration_time, false
    FROM offers o WHERE o.id = ANY (ARRAY(SELECT invitations_addressed_to(_user)))
$$;
COMMENT ON FUNCTION offers_to IS 'What is offered to a user, to their address or to an account of theirs';

CREATE FUNCTION offers_to_members(_account uuid, uuid) RETURNS SETOF stake
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT 'offer', NULL::uuid, i.scope_id, i.role_id, i.expiration_time, false
    FROM invitations i WHERE i.account_id = ANY (chain_of(_account)) AND is_open(i.state, i.expires_at)
$$;
COMMENT ON FUNCTION offers_to_members IS 'What is offered to an account or to one above it';

CREATE FUNCTION stakes_of(_author uuid, _principal uuid) RETURNS SETOF stake
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    WITH kin (id) AS (SELECT unnest(ARRAY[_author, _principal]) UNION SELECT u.id FROM users u WHERE u.created_by = _principal)
    SELECT 'user', k.id, NULL::uuid, NULL::uuid, NULL::timestamptz, false FROM kin k
    UNION ALL
    SELECT o.* FROM kin k, offers_to(k.id, NULL) o
$$;
COMMENT ON FUNCTION stakes_of IS 'A person, the service accounts that they have created, and what is offered to any of them';

CREATE FUNCTION links_below(_scope uuid, _author uuid) RETURNS SETOF stake
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT 'own offer', NULL::uuid, o.scope_id, o.role_id, o.expiration_time, false
    FROM offers o JOIN invitation_links l ON l.id = o.id
    WHERE NOT l.needs_approval AND o.created_by IS DISTINCT FROM _author AND _scope = ANY (chain_of(o.scope_id))
$$;
COMMENT ON FUNCTION links_below IS 'The links that the author could use on the strength of someone else''s rights';

CREATE FUNCTION people_on(_scope uuid, _role uuid) RETURNS SETOF stake
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    WITH RECURSIVE teams (scope_id, role_id) AS (
        SELECT _scope, _role
        UNION
        SELECT n.scope_id, NULL FROM teams t, LATERAL (
            SELECT coalesce(g.members_of, g.holder_id) FROM grants g
            WHERE g.scope_id = t.scope_id AND (g.role_id <> t.role_id) IS NOT TRUE AND is_live(g) IS TRUE
              AND (g.is_account OR g.members_of IS NOT NULL)
            UNION ALL
            SELECT c.id FROM scopes s JOIN scopes c ON c.parent_id = s.id
            WHERE s.id = t.scope_id AND s.scope_type = 'account' AND c.scope_type = 'account') n (scope_id))
    SELECT 'account', s.id, NULL::uuid, NULL::uuid, NULL::timestamptz, false
    FROM scopes s WHERE s.id = ANY (ARRAY(SELECT t.scope_id FROM teams t)) AND s.scope_type = 'account'
    UNION ALL
    SELECT 'user', p.holder_id, NULL, NULL, NULL, false FROM teams t, LATERAL (
        SELECT g.holder_id FROM grants g
        WHERE g.scope_id = t.scope_id AND (g.role_id <> t.role_id) IS NOT TRUE AND is_live(g) IS TRUE
          AND NOT g.is_account AND g.audience IS NULL OFFSET 0) p
$$;
COMMENT ON FUNCTION people_on IS 'The users and accounts on a scope''s team, directly or not, with that role if one is given';

-- One descent of the index for each scope, however many hold the role there.
CREATE FUNCTION scopes_using(_role uuid) RETURNS SETOF uuid
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    next_role uuid;
    scope uuid := '00000000-0000-0000-0000-000000000000'::uuid;
BEGIN
    LOOP
        SELECT g.role_id, g.scope_id INTO next_role, scope FROM grants g
        WHERE (g.role_id, g.scope_id) > (_role, scope) AND g.role_id <= _role AND is_live(g) IS TRUE
        ORDER BY g.role_id, g.scope_id LIMIT 1;
        EXIT WHEN next_role IS NULL;
        RETURN NEXT scope;
    END LOOP;
END $$;
COMMENT ON FUNCTION scopes_using IS 'The scopes on which a role has a live grant';

CREATE FUNCTION public_stakes_on(_scopes uuid[]) RETURNS SETOF stake
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT g.audience, NULL::uuid, g.scope_id, g.role_id, g.expiration_time, false FROM grants g
    WHERE g.scope_id = ANY (_scopes) AND g.audience <> 'members' AND is_live(g)
$$;
COMMENT ON FUNCTION public_stakes_on IS 'The live public grants on those scopes';

CREATE FUNCTION stakes_in_role(_role uuid, uuid) RETURNS SETOF stake
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT s.kind, s.id, s.scope_id, r.id, s.until, false
    FROM roles r, LATERAL (SELECT ARRAY(SELECT scopes_using(r.id)) OFFSET 0) used (scopes), LATERAL (
        SELECT CASE WHEN used.scopes = '{}' THEN 'home' ELSE 'held home' END, NULL::uuid, h.id, NULL::timestamptz
        FROM (SELECT r.owner_id UNION SELECT a.scope_id FROM role_availability a WHERE a.role_id = r.id) h (id)
        WHERE r.kind <> 'project'
        UNION ALL SELECT 'grant', NULL, unnest(used.scopes), NULL
        UNION ALL SELECT p.kind, NULL, p.scope_id, p.until FROM public_stakes_on(used.scopes) p WHERE p.role_id = r.id
        UNION ALL SELECT DISTINCT 'offer', NULL::uuid, o.scope_id, NULL::timestamptz FROM offers o WHERE o.role_id = r.id
        UNION ALL SELECT 'account', a.id, NULL, NULL FROM scopes a WHERE a.account_role_id = r.id
        UNION ALL SELECT (holder_of(h)).kind, h.holder_id, NULL, NULL FROM project_role_holders h WHERE h.role_id = r.id
    ) s (kind, id, scope_id, until)
    WHERE r.id = _role
    UNION ALL
    SELECT DISTINCT 'narrowed offer', _role, o.scope_id, o.role_id, NULL::timestamptz, false FROM roles r, offers o
    WHERE r.id = _role AND r.kind = 'project' AND o.scope_id = ANY (subtree_of(r.owner_id)) AND o.project_role_id = _role
$$;
COMMENT ON FUNCTION stakes_in_role IS
'Where a role is defined, held or offered, and whom it narrows';

CREATE FUNCTION stakes_around(_scope uuid, uuid) RETURNS SETOF stake
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT 'grant', NULL::uuid, g.scope_id, g.role_id, NULL::timestamptz, g.is_owner FROM grants g
    WHERE g.scope_id = ANY ((chain_of(_scope))[2:]) AND is_live(g) IS TRUE AND coalesce(g.audience, 'members') = 'members'
    UNION
    SELECT 'offer', NULL, o.scope_id, o.role_id, NULL, false FROM offers o WHERE o.scope_id = ANY ((chain_of(_scope))[2:])
    UNION
    SELECT * FROM public_stakes_on(chain_of(_scope) || subtree_of(_scope))
$$;
COMMENT ON FUNCTION stakes_around IS 'What is granted or offered above a scope, and the public grants at and below it';

CREATE FUNCTION people_below(_scope uuid, uuid) RETURNS SETOF stake
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT DISTINCT p.*
    FROM (SELECT DISTINCT g.scope_id FROM grants g WHERE g.scope_id = ANY (subtree_of(_scope)) AND is_live(g) IS TRUE) s,
         people_on(s.scope_id, NULL) p
$$;
COMMENT ON FUNCTION people_below IS 'The users and accounts on the teams at and below a scope';

CREATE FUNCTION private_scopes_below(_scope uuid, uuid) RETURNS SETOF stake
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT 'grant', NULL::uuid, s.id, NULL::uuid, NULL::timestamptz, false
    FROM scopes s WHERE s.id = ANY (subtree_of(_scope)) AND s.is_private
$$;
COMMENT ON FUNCTION private_scopes_below IS 'The private scopes at and below a scope';
