CREATE FUNCTION record_event(
    _type text, _at place, _old jsonb DEFAULT NULL, _new jsonb DEFAULT NULL, _reason text DEFAULT NULL,
    _user uuid DEFAULT NULL, _account uuid DEFAULT NULL, _role uuid DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := claimed_user();
BEGIN
    INSERT INTO events (event_type, scope_id, project_id, customer_id, user_id, account_id, role_id,
                        initiated_by_id, initiated_by, reason, old_values, new_values)
    VALUES (_type, _at.id, _at.project_id, _at.customer_id, _user, _account, _role,
            me, coalesce(user_label(me), me::text, 'System'), _reason, _old, _new);
END $$;
COMMENT ON FUNCTION record_event IS
'Appends an event by the acting user. The place is NULL for a change that belongs to no scope';
