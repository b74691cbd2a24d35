-- History stays where it happened. Nothing is stamped on a row: the events of moves and erasures say
-- where each scope stood at any time. Events are placed by their id, other rows by their time.

-- The conditions repeat those of the two indexes on departures.
CREATE VIEW departures AS
SELECT d.id, d.created, d.scope_id, d.event_type,
       CASE WHEN d.event_type = 'resource_deletion_succeeded' THEN d.old_values ->> 'offering_id'
            WHEN d.event_type = 'customer_deletion_succeeded' OR d.event_type LIKE '%\_moved'
                THEN d.old_values ->> 'parent_id' END::uuid AS home_id,
       -- If its earlier events have been pruned, it may have come from anywhere.
       d.scope_id = d.customer_id OR NOT (
           SELECT bool_and(e.customer_id = d.customer_id) AND bool_or(e.id < d.id AND (e.created < d.created
                      OR e.event_type LIKE '%\_creation\_succeeded'))
           FROM events e WHERE e.scope_id = d.scope_id) AS leaves_customer
FROM events d WHERE d.old_values ? 'slug';
COMMENT ON VIEW departures IS
'Each move and erasure of a scope. home_id is the parent that a moved scope or an erased customer left, or an erased resource''s offering';

CREATE FUNCTION history_start(_scope uuid, _permission tenure.permission, OUT event_id bigint, OUT after timestamptz)
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off AS $$
DECLARE
    chain uuid[] := chain_of(_scope);
    departure record;
BEGIN
    event_id := 0;
    after := '-infinity';
    IF sees_all() OR NOT coalesce(tenure.has_permission(_permission, _scope) OR can_see(_scope), false) THEN
        RETURN;
    END IF;
    FOR departure IN
        SELECT d.* FROM unnest(chain) c (id), LATERAL (SELECT * FROM departures WHERE scope_id = c.id OFFSET 0) d
        WHERE d.leaves_customer ORDER BY d.id DESC
    LOOP
        -- A customer takes its history along for its own members, though not for its new parent's.
        CONTINUE WHEN departure.event_type = 'customer_moved' AND EXISTS (
            SELECT FROM unnest(chain[:array_position(chain, departure.scope_id)]) c (id)
            WHERE tenure.has_permission_via(tenure.current_user_id(), _permission, c.id, '{*}'));
        event_id := departure.id + CASE WHEN departure.event_type LIKE '%\_moved' THEN 0 ELSE 1 END;
        after := departure.created;
        RETURN;
    END LOOP;
END $$;
COMMENT ON FUNCTION history_start IS
'From which event on, and after which time, a scope''s history is for the acting user, who reads it with that permission';
GRANT EXECUTE ON FUNCTION history_start TO PUBLIC;

CREATE FUNCTION stay_of(_scope uuid, _ended_by bigint, _ended_at timestamptz)
RETURNS TABLE (event_ids int8range, times tstzrange)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT int8range(max(d.id), _ended_by, '[]'), tstzrange(least(coalesce(max(d.created), '-infinity'), _ended_at), _ended_at, '(]')
    FROM departures d WHERE d.scope_id = _scope AND d.id < coalesce(_ended_by, d.id + 1) AND d.leaves_customer;
END;
COMMENT ON FUNCTION stay_of IS
'A scope''s unbroken stay in one customer that ended with that departure or, for NULL, still lasts';

CREATE FUNCTION former_history(_permission tenure.permission)
RETURNS TABLE (scope_id uuid, event_ids int8multirange, times tstzmultirange)
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER ROWS 1
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET jit = off SET enable_seqscan = off AS $$
#variable_conflict use_column
BEGIN
    IF sees_all() THEN
        RETURN;
    END IF;
    RETURN QUERY
    WITH RECURSIVE left_here AS (
        SELECT d.* FROM departures d
        WHERE d.home_id = ANY (permitted_ids(_permission)) AND d.event_type <> 'resource_deletion_succeeded'
    ), former (scope_id, event_ids, times) AS (
        SELECT d.scope_id, s.event_ids * int8range(h.event_id, NULL), s.times * tstzrange(h.after, NULL, '()')
        FROM left_here d, stay_of(d.scope_id, d.id, d.created) s, history_start(d.home_id, _permission) h
        WHERE d.leaves_customer
        UNION
        SELECT child.id, s.event_ids * f.event_ids, s.times * f.times
        FROM former f,
             LATERAL (SELECT c.id, NULL::bigint AS ended_by, NULL::timestamptz AS ended_at
                      FROM scopes c WHERE c.parent_id = f.scope_id
                      UNION ALL
                      SELECT d.scope_id, d.id, d.created FROM departures d
                      WHERE d.home_id = f.scope_id AND d.event_type <> 'resource_deletion_succeeded') child,
             stay_of(child.id, child.ended_by, child.ended_at) s
        WHERE s.event_ids && f.event_ids
    ), merged AS (
        SELECT f.scope_id, range_agg(f.event_ids) AS event_ids, range_agg(f.times) AS times
        FROM (SELECT * FROM former
              UNION ALL
              -- Within a customer the history goes along, and the old parent keeps only the move.
              SELECT d.scope_id, int8range(d.id, d.id, '[]') * int8range(h.event_id, NULL), 'empty'
              FROM left_here d, history_start(d.home_id, _permission) h WHERE NOT d.leaves_customer) f
        GROUP BY f.scope_id
    )
    SELECT m.scope_id,
           m.event_ids - CASE WHEN is_present THEN int8multirange(int8range(h.event_id, NULL)) ELSE '{}' END,
           m.times - CASE WHEN is_present THEN tstzmultirange(tstzrange(h.after, NULL, '()')) ELSE '{}' END
    FROM merged m, tenure.has_permission(_permission, m.scope_id) is_present, history_start(m.scope_id, _permission) h;
END $$;
COMMENT ON FUNCTION former_history IS
'The scopes that have left those on which the acting user has the permission, and when they were there. It omits what history_start covers';
GRANT EXECUTE ON FUNCTION former_history TO PUBLIC;

CREATE FUNCTION is_present_history(_scope uuid, _written timestamptz, _permission tenure.permission) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN _written > (history_start(_scope, _permission)).after;
COMMENT ON FUNCTION is_present_history IS
'Whether a row that was written then is for the acting user, as far as the scope''s moves go';
GRANT EXECUTE ON FUNCTION is_present_history TO PUBLIC;
