CREATE FUNCTION tenure.scope_tree(scope tenure.scope_ref DEFAULT NULL)
RETURNS SETOF text LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    shown uuid[];
BEGIN
    IF scope IS NULL THEN
        shown := ARRAY(SELECT s.id FROM scopes s WHERE can_see(s.id));
    ELSIF can_see(scope) THEN
        shown := ARRAY(SELECT s FROM unnest(subtree_of(scope)) s WHERE can_see(s));
    END IF;

    RETURN QUERY
    WITH RECURSIVE node AS (
        SELECT s.id, s.parent_id, s.slug,
               row_number() OVER siblings AS place, lead(s.id) OVER siblings IS NULL AS is_last,
               format(' [%s]', concat_ws(', ', s.scope_type, nullif(s.state::text, 'ok'),
                   CASE WHEN s.blocked THEN 'blocked' END, CASE WHEN s.archived THEN 'archived' END,
                   CASE WHEN s.is_removed THEN 'removed' WHEN s.is_suspended THEN 'suspended' END,
                   CASE WHEN s.is_private THEN 'private' END))
               || CASE WHEN fold_case(s.name) = fold_case(s.slug) THEN ''
                       ELSE ' ' || regexp_replace(s.name, '[\x01-\x1f\x7f]', ' ', 'g') END AS label
        FROM unnest(shown) v (id) JOIN scopes s USING (id)
        WINDOW siblings AS (PARTITION BY s.parent_id ORDER BY s.slug COLLATE "C")
    ), drawn (id, root, places, indent, line) AS (
        -- A scope whose parent is not shown starts a tree of its own, under its full path.
        SELECT n.id, path, '{}'::bigint[], '', path || n.label
        FROM node n, coalesce(CASE WHEN can_see_path(n.id) THEN path_of(n.id) END, '.../' || n.slug) path
        WHERE NOT EXISTS (SELECT FROM node p WHERE p.id = n.parent_id)
        UNION ALL
        SELECT n.id, d.root, d.places || n.place, d.indent || CASE WHEN n.is_last THEN '    ' ELSE '|   ' END,
               d.indent || CASE WHEN n.is_last THEN '`-- ' ELSE '|-- ' END || n.slug || n.label
        FROM drawn d JOIN node n ON n.parent_id = d.id
    )
    SELECT d.line FROM drawn d ORDER BY d.root COLLATE "C", d.places;
END $$;
COMMENT ON FUNCTION tenure.scope_tree IS
'Draws the scopes that the acting user may see, all of them or those at and below one, a line each';

CREATE FUNCTION tenure.access_matrix(scope tenure.scope_ref)
RETURNS TABLE (username text, role text, granted_on text, via_account text, until timestamptz)
LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 20 SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    chain uuid[] := chain_of(scope);
    sources uuid[];
    shut_out uuid[];
BEGIN
    IF NOT may_list_team(scope) THEN
        RETURN;
    END IF;
    -- Nearest first: what lies above a removed project, then the provider's chain.
    sources := chain[1 + (SELECT coalesce(max(array_position(chain, s.id)), 0) FROM scopes s
                          WHERE s.id = ANY (chain) AND s.is_removed):]
        || chain_of((SELECT s.offering_id FROM scopes s WHERE s.id = ANY (chain) AND s.offering_id IS NOT NULL LIMIT 1));
    shut_out := ARRAY(SELECT unnest(chain_of(s.parent_id)) FROM scopes s WHERE s.id = ANY (sources) AND s.is_private);
    sources := listable_teams(sources);

    RETURN QUERY
    SELECT h.who, r.name, seen_path(h.scope_id), h.via, nullif(max(coalesce(h.ends, 'infinity')), 'infinity')
    FROM (SELECT u.username, t.role_id, t.scope_id, t.until, coalesce(t.account_id, t.members_of),
                 CASE WHEN t.members_of IS NOT NULL THEN 'members of ' || seen_path(t.members_of)
                      WHEN is_trusted() OR can_see(a.id) THEN a.name ELSE a.id::text END
          FROM team_of(sources) t JOIN active_users u ON u.id = t.user_id
          LEFT JOIN scopes a ON a.id = t.account_id
          WHERE t.scope_id <> ALL (shut_out) OR t.role_id = system_role('CUSTOMER.OWNER')
          UNION ALL
          SELECT g.audience, g.role_id, g.scope_id, g.expiration_time, NULL, 'public'
          FROM grants_lasting(NULL) g
          WHERE g.scope_id = ANY (sources) AND g.scope_id <> ALL (shut_out) AND g.audience <> 'members'
            AND stored_setting('allow_public', chain)::boolean
            AND stored_setting('allow_public', chain_of(g.scope_id))::boolean
         ) h (who, role_id, scope_id, ends, via_id, via)
    JOIN roles r ON r.id = h.role_id
    GROUP BY h.who, r.id, h.scope_id, h.via_id, h.via
    ORDER BY array_position(sources, h.scope_id), r.name, h.who, h.via NULLS FIRST;
END $$;
COMMENT ON FUNCTION tenure.access_matrix IS
'Who holds which role at a scope: the active users with a live grant on it, above it or on its provider''s side, nearest first. A public grant shows its audience in place of a user, via "public"';
