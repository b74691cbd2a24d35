CREATE FUNCTION find_invitation_to_manage(_id uuid, _actions text[], _inviter_may boolean, _is_link boolean DEFAULT false)
RETURNS invitations LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    invitation invitations;
BEGIN
    -- Like authorize, this asks both before and after taking the locks.
    FOR locked IN 0..1 LOOP
        SELECT i.* INTO invitation FROM invitations i WHERE i.id = _id AND is_link(i.email, i.user_id, i.account_id) = _is_link;
        IF NOT FOUND OR NOT (
            (_inviter_may AND invitation.created_by IS NOT DISTINCT FROM me AND is_unlimited(invitation.scope_id))
            OR EXISTS (SELECT FROM unnest(_actions) a
                       WHERE holds(me, scope_permission(invitation.scope_id, a), invitation.scope_id)))
        THEN
            PERFORM refuse_invitation(_id, invitation, format('%s is needed on the invitation''s scope',
                CASE WHEN invitation.id IS NOT NULL THEN scope_permission(invitation.scope_id, _actions[1]) END));
        END IF;
        IF locked = 0 THEN
            PERFORM lock_invitation(invitation);
        END IF;
    END LOOP;
    RETURN invitation;
END $$;
COMMENT ON FUNCTION find_invitation_to_manage IS
'The invitation, locked, if the acting user may do one of these actions on its scope, or sent it and that is enough';

CREATE FUNCTION tenure.cancel_invitation(id uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
BEGIN
    PERFORM require_invitation_state(find_invitation_to_manage(id, '{CREATE_PERMISSION,DELETE_PERMISSION}', true),
                                     '{scheduled,pending}');
    PERFORM cancel_invitations(ARRAY[id], NULL);
END $$;
COMMENT ON FUNCTION tenure.cancel_invitation IS
'Withdraws an open invitation. Requires being its inviter, or the scope type''s CREATE_PERMISSION or DELETE_PERMISSION';

CREATE FUNCTION tenure.resend_invitation(id uuid, OUT token text)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    was invitations := find_invitation_to_manage(id, '{CREATE_PERMISSION}', false);
    here place := locate(was.scope_id);
    outcome record;
BEGIN
    PERFORM require_invitation_state(was, '{scheduled,pending,expired}');
    -- An expired invitation does not keep its roles from being deleted.
    PERFORM find_project_role(was.project_role_id::text, here);
    PERFORM withdraw_invitation_mail(ARRAY[id]);
    outcome := send_invitation(here, find_role(was.role_id::text, here), was);
    PERFORM record_invitation_event('invitation_resent', was, outcome.sent);
    token := outcome.token;
END $$;
COMMENT ON FUNCTION tenure.resend_invitation IS
'Sends an open or expired invitation again as the acting user, with a new clock, and returns the token that replaces the old one. Requires what inviting does';

CREATE FUNCTION set_invitation_expiry(_id uuid, _expires_at timestamptz) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    was invitations := find_invitation_to_manage(_id, '{CREATE_PERMISSION,DELETE_PERMISSION}', true);
    changed invitations;
BEGIN
    PERFORM require_invitation_state(was, '{scheduled,pending}');
    IF _expires_at IS NULL OR _expires_at > was.expires_at THEN
        PERFORM fail('invalid_parameter_value',
            'an invitation can only be made to lapse sooner', hint => 'Resend it to restart its clock.');
    END IF;
    UPDATE invitations i SET expires_at = _expires_at, modified = time_now()
    WHERE i.id = _id RETURNING i.* INTO changed;
    PERFORM record_invitation_event('invitation_rescheduled', was, changed);
END $$;
COMMENT ON FUNCTION set_invitation_expiry IS 'Makes an open invitation lapse sooner. Requires what cancelling it does';
