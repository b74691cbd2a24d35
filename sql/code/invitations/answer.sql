CREATE FUNCTION invitations_addressed_to(_user uuid) RETURNS SETOF uuid
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT i.id FROM invitations i WHERE i.user_id = _user
    UNION ALL
    SELECT i.id FROM invitations i WHERE i.account_id = ANY (accounts_of(_user))
    UNION ALL
    SELECT i.id FROM invitations i
    WHERE i.email IS NOT NULL
      AND fold_case(i.email) COLLATE "C" = (SELECT fold_case(u.email) FROM users u WHERE u.id = _user);
END;
COMMENT ON FUNCTION invitations_addressed_to IS 'The invitations that name a user, their address or an account of theirs';

CREATE FUNCTION refuse_invitation(_id uuid, _invitation invitations, _message text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _id IS NULL THEN
        PERFORM fail('invalid_parameter_value', 'the invitation must not be null');
    ELSIF _invitation.id IS NULL
          OR NOT (is_trusted() OR EXISTS (SELECT FROM tenure.invitations v WHERE v.id = _id)
                  OR EXISTS (SELECT FROM tenure.invitation_links v WHERE v.id = _id)) THEN
        PERFORM fail('undefined_object', format('invitation "%s" does not exist', _id));
    END IF;
    PERFORM fail('insufficient_privilege', 'permission denied: ' || _message);
END $$;
COMMENT ON FUNCTION refuse_invitation IS 'Raises 42501, or 42704 if the invitation is unknown or hidden from the caller';

CREATE FUNCTION require_invitation_state(_invitation invitations, _states text[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
DECLARE
    state text := invitation_state(_invitation.state, _invitation.starts_at, _invitation.expires_at);
BEGIN
    IF state = ANY (_states) THEN
        RETURN;
    ELSIF state = 'scheduled' THEN
        PERFORM fail('object_not_in_prerequisite_state', format('the invitation is scheduled: its project starts on %s',
                                     (_invitation.starts_at AT TIME ZONE 'UTC')::date));
    END IF;
    PERFORM fail('object_not_in_prerequisite_state', format('the invitation is no longer open: it is %s', state));
END $$;
COMMENT ON FUNCTION require_invitation_state IS 'Raises 55000 unless the invitation is, by the clock, in one of these states';

CREATE FUNCTION find_invitation_to_answer(_id uuid, _token text) RETURNS invitations
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    invitation invitations;
BEGIN
    SELECT i.* INTO invitation FROM invitations i WHERE i.id = _id;
    PERFORM require_unlimited('answer an invitation', invitation.scope_id);
    IF invitation.id IS NOT NULL AND me IS NULL THEN
        PERFORM fail('insufficient_privilege',
            'permission denied: only a user can answer an invitation', hint => 'Call act_as first.');
    ELSIF _id IN (SELECT a FROM invitations_addressed_to(me) a) THEN
        RETURN invitation;
    ELSIF (invitation.token_hash = hash_of_token(_token)) IS NOT TRUE THEN
        PERFORM refuse_invitation(_id, invitation,
                                  'the invitation is addressed to someone else, and its token was not given');
    ELSIF setting('strict_invitation_email', chain_of(invitation.scope_id))::boolean THEN
        PERFORM fail('insufficient_privilege', 'permission denied: the invitation was sent to another e-mail address');
    END IF;
    RETURN invitation;
END $$;
COMMENT ON FUNCTION find_invitation_to_answer IS
'The invitation, if the acting user is its addressee or may answer it with that token';

CREATE FUNCTION lock_invitation(_invitation invitations) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM lock_scopes(ARRAY[_invitation.scope_id, _invitation.account_id], '{edit}');
    PERFORM share_roles(ARRAY[_invitation.role_id, _invitation.project_role_id]);
    PERFORM FROM users u WHERE u.id IN ((SELECT claimed_user()), _invitation.user_id, _invitation.created_by)
    ORDER BY u.id FOR KEY SHARE;
    PERFORM FROM invitations i WHERE i.id = _invitation.id FOR UPDATE;
    -- Who the addressee is depends on the acting user's address and accounts.
    PERFORM require_current('users_pkey', claimed_user());
    PERFORM require_current('grants_by_holder', claimed_user()) WHERE _invitation.account_id IS NOT NULL;
END $$;
COMMENT ON FUNCTION lock_invitation IS 'Locks an invitation and, before it, all that it names. Read it again afterwards';

CREATE FUNCTION act_for(_inviter uuid, _at place, _role roles, _holder uuid, _project_role uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    -- What the inviter lacks, and where, is not the invitee's to know.
    refusal text := format('the inviter may not grant you %s on %s', _role.name, describe(_at));
BEGIN
    PERFORM name_author(_inviter, refusal);
    PERFORM require_right_to_grant(_inviter, _at, _holder, _project_role);
EXCEPTION WHEN insufficient_privilege THEN
    PERFORM fail('insufficient_privilege', 'permission denied: ' || refusal, hint => 'Ask someone who may to invite you again.');
END $$;
COMMENT ON FUNCTION act_for IS 'Makes the inviter the author of the grant that follows. They must still be entitled';

CREATE FUNCTION tenure.accept_invitation(id uuid, token text DEFAULT NULL) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    invitation invitations := find_invitation_to_answer(id, token);
    me uuid := actor();
    whom holder := as_holder(me, invitation.account_id);
    here place;
    role roles;
BEGIN
    PERFORM lock_invitation(invitation);
    invitation := find_invitation_to_answer(id, token);
    PERFORM require_invitation_state(invitation, '{pending}');

    here := locate(invitation.scope_id);
    SELECT r.* INTO role FROM roles r WHERE r.id = invitation.role_id;
    PERFORM require_grantable(here, role, whom, invitation.expiration_time),
            act_for(invitation.created_by, here, role, whom.id, invitation.project_role_id);
    PERFORM close_invitations(ARRAY[id], 'accepted', NULL);
    RETURN insert_grant(here, role, whom, invitation.expiration_time, invitation.created_by,
                        'Invitation accepted', invitation.project_role_id, _is_agreed => true);
END $$;
COMMENT ON FUNCTION tenure.accept_invitation IS
'Turns a pending invitation into a grant, and returns the grant''s id. Requires being its addressee, or having its token';

CREATE FUNCTION tenure.decline_invitation(id uuid, token text DEFAULT NULL) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
BEGIN
    PERFORM lock_invitation(find_invitation_to_answer(id, token));
    PERFORM require_invitation_state(find_invitation_to_answer(id, token), '{scheduled,pending}');
    PERFORM close_invitations(ARRAY[id], 'declined', NULL);
END $$;
COMMENT ON FUNCTION tenure.decline_invitation IS
'Turns down an open invitation. Requires being its addressee, or having its token';

CREATE FUNCTION tenure.join_project(project tenure.scope_ref) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    me uuid := actor();
    here place := find_scope(project, '{project}');
    chosen uuid;
BEGIN
    -- Failing a pending one, an invitation in another state lets accept_invitation say what is wrong.
    SELECT i.id INTO chosen FROM invitations i
    WHERE i.id = ANY (ARRAY(SELECT a FROM invitations_addressed_to(me) a)) AND i.scope_id = here.id
    ORDER BY array_position('{pending,scheduled}', invitation_state(i.state, i.starts_at, i.expires_at)),
             i.account_id IS NOT NULL, i.modified DESC, i.id
    LIMIT 1;
    IF NOT FOUND THEN
        PERFORM fail('undefined_object', format('you have no invitation to %s', describe(here)));
    END IF;
    RETURN tenure.accept_invitation(chosen);
END $$;
COMMENT ON FUNCTION tenure.join_project IS
'Accepts the acting user''s invitation to a project, and returns the grant''s id. Of several it takes the newest, their own before an account''s';
