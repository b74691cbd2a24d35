CREATE FUNCTION tenure.set_private(scope tenure.scope_ref, private boolean DEFAULT true)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    me uuid := actor();
    here place := find_scope(scope);
    action text := CASE WHEN private THEN 'DELETE_PERMISSION' ELSE 'CREATE_PERMISSION' END;
    was scopes;
BEGIN
    PERFORM require_given(private, 'private'), require_holds(me, action, here), require_current('scopes_pkey', here.id);
    SELECT * INTO was FROM scopes s WHERE s.id = here.id;
    IF (was.is_private IS TRUE) = private THEN
        RETURN;
    ELSIF was.scope_type = 'customer' THEN
        PERFORM fail('check_violation', format('%s cannot be private', describe(here)),
            hint => 'Make its projects private instead.');
    ELSIF is_row_scope(here.id) THEN
        PERFORM fail('check_violation', format('%s is a single row, and cannot be private', describe(here)),
            hint => 'Put the row in a private scope.');
    END IF;

    here := authorize(scope, action, 'exclusive');
    IF NOT private THEN
        PERFORM require_open(here);
    END IF;
    UPDATE scopes s SET is_private = nullif(private, false), revision = skip_checks_and_event(s.revision)
    WHERE s.id = here.id AND (s.is_private IS TRUE) <> private;
    IF FOUND THEN
        PERFORM record_event('scope_privacy_changed', here,
            jsonb_build_object('is_private', NOT private), jsonb_build_object('is_private', private));
    END IF;
    IF private AND NOT can_see_team(here.id) THEN
        PERFORM fail('check_violation', 'making the scope private would shut you out of it',
            hint => 'You need a role on the scope itself first.');
    END IF;
END $$;
COMMENT ON FUNCTION tenure.set_private IS
'Makes the grants above a scope, other than CUSTOMER.OWNER, count neither on it nor below it; or lets them count again. Requires the scope type''s DELETE_PERMISSION, and to open it CREATE_PERMISSION';
