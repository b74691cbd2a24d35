-- A chore is one task at one scope. It looks again once the scope is locked, and returns how many
-- things it changed.

CREATE FUNCTION due_chores() RETURNS TABLE (task text, scope_id uuid)
LANGUAGE sql VOLATILE PARALLEL UNSAFE AS $$
    SELECT DISTINCT 'grants_expired', g.scope_id FROM grants g
    WHERE g.revoked_at IS NULL AND g.expiration_time < time_now()
    UNION ALL
    SELECT DISTINCT CASE WHEN i.expires_at < time_now() THEN 'invitations_expired' ELSE 'invitations_started' END,
           i.scope_id
    FROM invitations i
    WHERE is_unanswered(i.state) AND i.state <> invitation_state(i.state, i.starts_at, i.expires_at)
    UNION ALL
    SELECT t, p.id FROM scopes p, unnest('{resources_terminating,projects_removed}'::text[]) t
    WHERE p.end_date <= utc_today() AND NOT p.is_removed AND project_has_expired(p)
    UNION ALL
    SELECT 'reviews_opened', p.id FROM scopes p
    WHERE p.scope_type = 'project' AND NOT p.is_removed AND review_is_due(p.id)
$$;
COMMENT ON FUNCTION due_chores IS 'What maintenance would do now, and where';

CREATE FUNCTION review_is_due(_project uuid) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE COST 1000 AS $$
DECLARE
    last_closed timestamptz := (SELECT max(coalesce(r.closed, 'infinity')) FROM permission_reviews r
                                WHERE r.project_id = _project);
BEGIN
    IF last_closed = 'infinity' OR NOT EXISTS (
        SELECT FROM grants g
        WHERE g.scope_id = _project AND is_live(g)) THEN
        RETURN false;
    END IF;
    RETURN last_closed IS NULL
        OR time_now() - last_closed >= setting('review_interval', chain_of(_project))::interval;
END $$;
COMMENT ON FUNCTION review_is_due IS 'Whether a project has members, no open review and none closed within review_interval';

CREATE FUNCTION start_invitations(_scope uuid) RETURNS integer
LANGUAGE sql VOLATILE PARALLEL UNSAFE AS $$
    WITH started AS (
        UPDATE invitations i SET state = 'pending', modified = time_now()
        FROM invitations was
        WHERE was.id = i.id AND i.scope_id = _scope AND i.state = 'scheduled'
          AND invitation_state(i.state, i.starts_at, i.expires_at) = 'pending'
        RETURNING was AS old_row, i AS new_row)
    SELECT count(record_invitation_event('invitation_started', s.old_row, s.new_row))::integer FROM started s
$$;
COMMENT ON FUNCTION start_invitations IS 'Records that the scheduled invitations to a scope have become pending';

CREATE FUNCTION wind_up(_at place, _remove boolean) RETURNS integer
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    live uuid[] := live_resources_of(_at.id);
BEGIN
    PERFORM require_current_subtree(_at.id);
    IF NOT EXISTS (SELECT FROM scopes p WHERE p.id = _at.id AND NOT p.is_removed AND project_has_expired(p)) THEN
        RETURN 0;
    ELSIF NOT _remove THEN
        live := ARRAY(SELECT r.id FROM scopes r WHERE r.id = ANY (live) AND r.state <> 'terminating');
        PERFORM terminate_scopes(live, false) WHERE live <> '{}';
        RETURN cardinality(live);
    ELSIF live = '{}' AND (SELECT p.is_bound FROM scopes p WHERE p.id = _at.id) IS NOT TRUE THEN
        PERFORM remove_project(_at, 'Project end date has passed', _by_clock => true);
        RETURN 1;
    END IF;
    RETURN 0;
END $$;
COMMENT ON FUNCTION wind_up IS 'Asks an expired project''s resources to terminate, or removes it once they all have';

CREATE FUNCTION do_chore(_task text, _at place) RETURNS integer
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    reason CONSTANT text := 'Automatic expiration cleanup task';
BEGIN
    IF _task = 'grants_expired' THEN
        RETURN revoke_grants(ARRAY(
            SELECT g.id FROM grants g
            WHERE g.scope_id = _at.id AND g.revoked_at IS NULL AND g.expiration_time < time_now()
            FOR UPDATE SKIP LOCKED), reason);
    ELSIF _task = 'invitations_expired' THEN
        RETURN close_invitations(ARRAY(
            SELECT i.id FROM invitations i
            WHERE i.scope_id = _at.id AND is_unanswered(i.state) AND i.expires_at < time_now()
            FOR UPDATE SKIP LOCKED), 'expired', reason);
    ELSIF _task = 'invitations_started' THEN
        RETURN start_invitations(_at.id);
    ELSIF _at.closed_customer_id IS NOT NULL THEN
        -- The tasks above only record what the clock has done. The others wait for the flag to be lifted.
        RETURN 0;
    ELSIF _task = 'reviews_opened' THEN
        PERFORM require_current('permission_reviews_by_project', _at.id);
        RETURN CASE WHEN review_is_due(_at.id) THEN num_nonnulls(insert_review(_at)) ELSE 0 END;
    END IF;
    RETURN wind_up(_at, _task = 'projects_removed');
END $$;
COMMENT ON FUNCTION do_chore IS 'Does one task at a scope that is locked';
