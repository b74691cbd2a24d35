CREATE FUNCTION initiator_label(_user uuid) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN coalesce(user_label(_user), _user::text, 'System');
COMMENT ON FUNCTION initiator_label IS 'How an event names who caused it';

CREATE FUNCTION record_event(
    _type text, _at place, _old jsonb DEFAULT NULL, _new jsonb DEFAULT NULL, _reason text DEFAULT NULL,
    _user uuid DEFAULT NULL, _account uuid DEFAULT NULL, _role uuid DEFAULT NULL, _by_clock boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := CASE WHEN NOT _by_clock THEN claimed_user() END;
BEGIN
    -- Most events are far too small to need it.
    IF pg_column_size(_new) > 4096 OR octet_length(_reason) > 4096 THEN
        PERFORM require_storable(_old, coalesce(_new, '{}') || jsonb_build_object('reason', _reason));
    END IF;
    INSERT INTO events (event_type, scope_id, project_id, customer_id, user_id, account_id, role_id,
                        initiated_by_id, initiated_by, reason, old_values, new_values, agent)
    VALUES (_type, _at.id, _at.project_id, _at.customer_id, _user, _account, _role,
            me, initiator_label(me), _reason, _old, _new,
            CASE WHEN NOT _by_clock THEN acting_agent() END);
END $$;
COMMENT ON FUNCTION record_event IS
'Appends an event by the acting user, or by System if it only records what time has done. The place is NULL for a change that belongs to no scope';
