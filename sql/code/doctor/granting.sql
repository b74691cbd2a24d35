CREATE FUNCTION ungrantable_findings() RETURNS TABLE (severity text, object text, problem text, fix text)
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    is_guarded boolean := stored_setting('prevent_escalation', '{}')::boolean;
BEGIN
    RETURN QUERY
    WITH RECURSIVE at_or_above (scope_type, upper_type) AS (
        SELECT t.name, t.name FROM scope_types t
        UNION
        SELECT a.scope_type, p COLLATE "C" FROM at_or_above a JOIN scope_types t ON t.name = a.upper_type, unnest(t.parent_types) p
    ), allowing AS MATERIALIZED (
        SELECT r.id, r.name, r.kind, r.owner_id, r.scope_type, r.scope_type || r.other_types AS types,
               coalesce(e.everywhere, '{}') AS below, coalesce(e.allowed, '{}') AS allowed, coalesce(e.needed, '{}') AS needed
        FROM roles r, LATERAL (
            SELECT array_agg(p.name::text) FILTER (WHERE p.inherits) AS everywhere, array_agg(p.name::text) AS allowed,
                   -- A provider answers for its own side, and for the application's permissions in its roles.
                   array_agg(p.name::text) FILTER (
                       WHERE is_guarded AND (p.is_shipped OR r.kind <> 'offering')
                         AND (p.side <> 'provider' OR r.scope_type NOT IN ('resource', 'resource_project'))) AS needed
            FROM role_effects(r.id) f JOIN permissions p ON p.name = f.permission WHERE f.effect <> 'deny') e
        WHERE r.kind <> 'project' AND r.is_active
    ), granters AS MATERIALIZED (
        SELECT DISTINCT g.owner_id, a.scope_type, CASE WHEN a.scope_type = ANY (g.types) THEN g.allowed ELSE g.below END AS held
        FROM allowing g JOIN at_or_above a ON a.upper_type = ANY (g.types)
        WHERE g.allowed && ARRAY(
            SELECT upper(u.upper_type) || '.CREATE_PERMISSION' COLLATE "default" FROM at_or_above u
            WHERE u.scope_type = a.scope_type
              AND (u.upper_type = u.scope_type OR NOT EXISTS (
                  SELECT FROM permissions p WHERE p.name::text = upper(u.scope_type) || '.CREATE_PERMISSION' COLLATE "C")))
    ), stuck AS MATERIALIZED (
        SELECT r.* FROM allowing r
        WHERE NOT EXISTS (SELECT FROM granters g WHERE g.owner_id IS NULL AND g.scope_type = r.scope_type AND g.held @> r.needed)
          AND NOT EXISTS (SELECT FROM granters g WHERE g.owner_id = r.owner_id AND g.scope_type = r.scope_type AND g.held @> r.needed))
    SELECT 'warning', 'role ' || r.name || coalesce(' of ' || tenure.scope_path(r.owner_id), ''),
           'only staff can grant it: ' || coalesce('no role that adds members there allows ' || nearest.missing,
                                                   'no role adds members there'),
           'add_permission to a role that should grant it'
    FROM stuck r LEFT JOIN LATERAL (
        SELECT array_to_string(m.names[:3], ', ') || CASE WHEN cardinality(m.names) > 3 THEN ' and more' ELSE '' END AS missing
        FROM granters g, LATERAL (SELECT ARRAY(SELECT n FROM unnest(r.needed) n WHERE n <> ALL (g.held) ORDER BY n COLLATE "C")) m (names)
        WHERE g.scope_type = r.scope_type AND coalesce(g.owner_id = r.owner_id, g.owner_id IS NULL)
        ORDER BY cardinality(m.names), m.names COLLATE "C" LIMIT 1) nearest ON true;
END $$;
COMMENT ON FUNCTION ungrantable_findings IS 'The roles that no holder of any one role may grant';
