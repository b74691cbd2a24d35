CREATE FUNCTION resettled_scopes() RETURNS SETOF uuid
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER ROWS 10
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off SET enable_seqscan = off AS $$
DECLARE
    permitted uuid[] := permitted_ids('EVENT.LIST');
BEGIN
    RETURN QUERY
    SELECT DISTINCT below.id
    FROM departures d, unnest(subtree_of(d.scope_id)) below (id)
    WHERE d.scope_id = ANY (ARRAY(SELECT DISTINCT unnest(chain_of(p.id)) FROM unnest(permitted) p (id)))
      AND d.leaves_customer AND tenure.has_permission('EVENT.LIST', below.id);
END $$;
COMMENT ON FUNCTION resettled_scopes IS
'Of the scopes whose events the acting user reads, those for which history_start may not be the very start';
GRANT EXECUTE ON FUNCTION resettled_scopes TO PUBLIC;

CREATE FUNCTION events_elsewhere()
RETURNS TABLE (scope_id uuid, as_former_home int8multirange, as_provider int8multirange)
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER ROWS 1
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off SET enable_seqscan = off AS $$
#variable_conflict use_column
BEGIN
    IF sees_all() THEN
        RETURN;
    END IF;
    RETURN QUERY
    WITH former AS (SELECT * FROM former_history('EVENT.LIST')),
    offerings AS (
        SELECT o.id, int8multirange(int8range(h.event_id, NULL)) AS event_ids
        FROM tenure.permitted_scopes(tenure.current_user_id(), 'EVENT.LIST', 'offering') o (id),
             history_start(o.id, 'EVENT.LIST') h
        UNION ALL SELECT f.scope_id, f.event_ids FROM former f),
    periods (scope_id, as_former_home, as_provider) AS (
        SELECT f.scope_id, f.event_ids, '{}'::int8multirange FROM former f
        UNION ALL
        -- What was erased while its customer was here.
        SELECT e.scope_id, int8multirange(int8range(e.id, e.id, '[]')), '{}'
        FROM former f, LATERAL (SELECT * FROM events WHERE customer_id = f.scope_id OFFSET 0) e
        WHERE e.id <@ f.event_ids AND NOT EXISTS (SELECT FROM scopes s WHERE s.id = e.scope_id OFFSET 0)
        UNION ALL
        SELECT part.id, '{}', o.event_ids
        FROM offerings o,
             LATERAL (SELECT r.id FROM scopes r WHERE r.offering_id = o.id
                      UNION SELECT d.scope_id FROM departures d
                            WHERE d.home_id = o.id AND d.event_type = 'resource_deletion_succeeded') resource,
             LATERAL (SELECT resource.id UNION ALL SELECT c.id FROM scopes c WHERE c.parent_id = resource.id) part)
    SELECT p.scope_id, range_agg(p.as_former_home), range_agg(p.as_provider) FROM periods p GROUP BY p.scope_id;
END $$;
COMMENT ON FUNCTION events_elsewhere IS
'The scopes that used to be under the acting user''s EVENT.LIST, or that an offering under it provides, and which of their events';
GRANT EXECUTE ON FUNCTION events_elsewhere TO PUBLIC;

-- IS NOT NULL lets the planner use the partial indexes.
CREATE VIEW events_in_view AS
SELECT * FROM events e
WHERE e.scope_id IS NOT NULL AND tenure.has_permission('EVENT.LIST', e.scope_id)
  AND (e.scope_id NOT IN (SELECT resettled_scopes()) OR e.id >= (history_start(e.scope_id, 'EVENT.LIST')).event_id)
UNION ALL
SELECT * FROM events e
WHERE e.customer_id IS NOT NULL AND tenure.has_permission('EVENT.LIST', e.customer_id)
  AND CASE WHEN NOT EXISTS (SELECT FROM scopes s WHERE s.id = e.scope_id OFFSET 0)
           THEN e.id >= (history_start(e.customer_id, 'EVENT.LIST')).event_id END
UNION ALL
SELECT e.* FROM events_elsewhere() p JOIN events e ON e.scope_id = p.scope_id,
     coalesce((SELECT s.id FROM scopes s WHERE s.id = e.scope_id), e.customer_id) home (id)
WHERE (e.id <@ p.as_former_home OR (e.id <@ p.as_provider AND starts_with(e.event_type, 'resource_')))
  AND CASE WHEN tenure.has_permission('EVENT.LIST', home.id) THEN e.id < (history_start(home.id, 'EVENT.LIST')).event_id
           ELSE true END;
COMMENT ON VIEW events_in_view IS
'The events of a reader who does not see all, each once: through their scope; once that is erased, their customer; or else from elsewhere';
