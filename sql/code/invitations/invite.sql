CREATE FUNCTION members_of_account(_account uuid) RETURNS SETOF users
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT u.* FROM active_users u
    WHERE u.id IN (SELECT t.user_id FROM team_of(scopes_of_type(subtree_of(_account), 'account')) t)
$$;
COMMENT ON FUNCTION members_of_account IS 'The active users in an account or in one below it';

CREATE FUNCTION require_no_rival(_at place, _role roles, _row invitations) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    rival invitations;
BEGIN
    -- The caller's lock on the scope keeps other inviters out. Under an older snapshot, the index does.
    SELECT r.* INTO rival
    FROM (SELECT i.* FROM invitations i WHERE i.user_id = _row.user_id
          UNION ALL SELECT i.* FROM invitations i WHERE i.account_id = _row.account_id
          UNION ALL SELECT i.* FROM invitations i
                    WHERE i.email IS NOT NULL AND fold_case(i.email) COLLATE "C" = fold_case(_row.email)
          OFFSET 0) r
    WHERE r.scope_id = _at.id AND r.role_id = _role.id AND is_unanswered(r.state) AND r.id <> _row.id;
    IF rival.expires_at < time_now() THEN
        PERFORM close_invitations(ARRAY[rival.id], 'expired', 'Automatic expiration');
    ELSIF FOUND THEN
        PERFORM fail('unique_violation', format('an open invitation to %s as %s already exists for that addressee',
                                     describe(_at), _role.name), hint => 'Resend it or cancel it.');
    END IF;
END $$;
COMMENT ON FUNCTION require_no_rival IS
'Raises 23505 if another invitation is open for the same scope, role and addressee. One that has lapsed is closed';

CREATE FUNCTION send_invitation(_at place, _role roles, _row invitations, OUT sent invitations, OUT token text)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    whom holder := as_holder(_row.user_id, _row.account_id);
BEGIN
    PERFORM require_grantable(_at, _role, whom, _row.expiration_time);
    PERFORM require_right_to_grant(me, _at, whom.id, _row.project_role_id);
    PERFORM require_no_rival(_at, _role, _row);

    IF _row.email IS NOT NULL THEN
        PERFORM require_invitable_address(_at, _role, _row.email);
        token := new_token();
    END IF;
    _row.token_hash := hash_of_token(token);
    _row.created_by := me;
    _row.modified := time_now();
    SELECT c.* INTO _row.state, _row.starts_at, _row.expires_at
    FROM invitation_clock(_at, (SELECT p.start_date FROM scopes p WHERE p.id = _at.project_id)) c;

    INSERT INTO invitations AS i VALUES (_row.*)
    ON CONFLICT (id) DO UPDATE
    SET (token_hash, created_by, modified, state, starts_at, expires_at)
      = (_row.token_hash, _row.created_by, _row.modified, _row.state, _row.starts_at, _row.expires_at)
    RETURNING i.* INTO sent;

    IF whom.kind = 'account' THEN
        PERFORM queue_invitation_mail(sent.id, m.email, NULL)
        FROM (SELECT DISTINCT u.email FROM members_of_account(whom.id) u) m;
    ELSE
        PERFORM queue_invitation_mail(
            sent.id, coalesce(sent.email, (SELECT u.email FROM users u WHERE u.id = whom.id)), token);
    END IF;
    IF sent.state = 'scheduled' THEN
        PERFORM time_invitation_mail(sent);
    END IF;
END $$;
COMMENT ON FUNCTION send_invitation IS
'What inviting and resending share: the checks, a new token and clock, the row and the mail';

CREATE FUNCTION create_invitation(
    _at place, _role roles, _email text, _user uuid, _account uuid, _project_role uuid, _expiration timestamptz,
    _message text DEFAULT NULL, OUT id uuid, OUT token text)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    draft invitations;
    outcome record;
BEGIN
    IF num_nonnulls(_email, _user, _account) <> 1 THEN
        PERFORM fail('invalid_parameter_value',
            'an invitation needs exactly one addressee: an e-mail address, a user or an account');
    END IF;
    draft.id := gen_random_uuid();
    draft.scope_id := _at.id;
    draft.role_id := _role.id;
    draft.project_role_id := _project_role;
    draft.expiration_time := _expiration;
    draft.email := clean_email(_email);
    draft.message := clean_message(_message);
    draft.user_id := _user;
    draft.account_id := _account;
    draft.created := time_now();
    outcome := send_invitation(_at, _role, draft);
    PERFORM record_invitation_event('invitation_created', NULL, outcome.sent);
    id := draft.id;
    token := outcome.token;
END $$;
COMMENT ON FUNCTION create_invitation IS
'Checks and sends an invitation by the acting user to a scope that is locked. Only one by e-mail has a token';

CREATE FUNCTION tenure.invite(
    scope tenure.scope_ref, role text DEFAULT NULL, email text DEFAULT NULL, user_id tenure.user_ref DEFAULT NULL,
    account tenure.scope_ref DEFAULT NULL, project_role text DEFAULT NULL, expiration_time timestamptz DEFAULT NULL,
    message text DEFAULT NULL, OUT id uuid, OUT token text)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize(scope, 'CREATE_PERMISSION', 'edit', NULL, ARRAY[account::uuid]);
BEGIN
    IF account IS NOT NULL THEN
        PERFORM find_scope(account, '{account}');
    END IF;
    SELECT c.id, c.token INTO id, token
    FROM create_invitation(here, find_role(role, here), email, user_id, account,
                           find_project_role(project_role, here), expiration_time, message) c;
END $$;
COMMENT ON FUNCTION tenure.invite IS
'Invites an e-mail address, a user or an account to a role on a scope, with a personal message if one is given. Only an e-mail invitation has a token, which is shown this once. Requires what granting that role does';
