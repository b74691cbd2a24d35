CREATE FUNCTION lock_mode_for(_state tenure.lifecycle_state) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN _state IN ('terminating', 'terminated') THEN 'exclusive' ELSE 'edit' END;
COMMENT ON FUNCTION lock_mode_for IS 'The lock that a move to this state takes: a termination reaches all below it';

CREATE FUNCTION tenure.set_state(scope tenure.scope_ref, state tenure.lifecycle_state) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize_allocation(scope, 'RESOURCE.SET_STATE', 'OFFERING.UPDATE', lock_mode_for(state));
BEGIN
    PERFORM require_given(state, 'state');
    UPDATE scopes s SET state = state WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.set_state IS
'Moves a resource or a resource project to a legal next state. Requires RESOURCE.SET_STATE, or on a resource project OFFERING.UPDATE';

CREATE FUNCTION tenure.set_state_ok(scope tenure.scope_ref) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM tenure.set_state(scope, 'ok');
END $$;
COMMENT ON FUNCTION tenure.set_state_ok IS
'Moves it to ok. Requires RESOURCE.SET_STATE, or on a resource project OFFERING.UPDATE';

CREATE FUNCTION tenure.set_state_erred(scope tenure.scope_ref, message text DEFAULT NULL) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    here place := authorize_allocation(scope, 'RESOURCE.SET_STATE', 'OFFERING.UPDATE');
BEGIN
    UPDATE scopes s SET state = 'erred', error_message = message WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.set_state_erred IS
'Moves it to erred, with a message that stays until it leaves that state. Requires RESOURCE.SET_STATE, or on a resource project OFFERING.UPDATE';

CREATE FUNCTION tenure.terminate(scope tenure.scope_ref) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    here place := authorize_allocation(scope, 'RESOURCE.TERMINATE', 'RESOURCE.UPDATE', 'exclusive');
BEGIN
    UPDATE scopes s SET state = 'erred' WHERE s.id = here.id AND s.state = 'creating';
    UPDATE scopes s SET state = 'terminating' WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.terminate IS
'Moves it, and a resource''s resource projects, to terminating, for the provider to finish; from creating, by way of erred. Requires RESOURCE.TERMINATE, or on a resource project RESOURCE.UPDATE';

CREATE FUNCTION terminate_scopes(_ids uuid[], _final boolean) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF coalesce(cardinality(_ids), 0) = 0 THEN
        RETURN;
    END IF;
    UPDATE scopes s SET state = 'erred', revision = skip_checks_and_event(s.revision)
    WHERE s.id = ANY (_ids) AND s.state = 'creating';
    UPDATE scopes s SET state = 'terminating', revision = skip_checks_and_event(s.revision)
    WHERE s.id = ANY (_ids) AND s.state NOT IN ('terminating', 'terminated');
    IF _final THEN
        PERFORM lock_quotas(ARRAY(
            SELECT DISTINCT s.parent_id FROM scopes s WHERE s.id = ANY (_ids) AND s.scope_type = 'resource'));
        UPDATE scopes s SET state = 'terminated', revision = skip_checks_and_event(s.revision)
        WHERE s.id = ANY (_ids) AND s.state = 'terminating';
    END IF;
END $$;
COMMENT ON FUNCTION terminate_scopes IS
'Takes resources or resource projects by legal moves to terminating, and if final to terminated. Checks no rights; what is above them is locked exclusively';

CREATE FUNCTION disband(_scopes uuid[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    reason CONSTANT text := 'Resource termination cascade';
    doomed uuid[];
BEGIN
    PERFORM withdraw_offers_at(_scopes, reason);
    doomed := unrevoked_grants_at(_scopes);
    IF doomed <> '{}' THEN
        PERFORM note_cascade(), revoke_grants(doomed, reason);
    END IF;
END $$;
COMMENT ON FUNCTION disband IS 'Ends the invitations and grants of scopes that are being terminated';

CREATE FUNCTION tenure.enforce_lifecycle() RETURNS trigger
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_enforce_lifecycle';
COMMENT ON FUNCTION tenure.enforce_lifecycle IS
'A row trigger for INSERT and UPDATE that puts the state machine on your own table. Its argument is the column (state by default), of type lifecycle_state, text or an enum';
