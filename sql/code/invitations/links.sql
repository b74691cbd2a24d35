CREATE FUNCTION clean_domain(_domain text) RETURNS text
LANGUAGE plpgsql VOLATILE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN fold_case(split_part(clean_email('anyone@' || coalesce(regexp_replace(trimmed(_domain), '^@', ''), '')), '@', 2));
EXCEPTION WHEN invalid_text_representation THEN
    PERFORM fail('invalid_text_representation', format('invalid e-mail domain: %s', to_json(left(_domain, 254))));
    RETURN NULL;
END $$;
COMMENT ON FUNCTION clean_domain IS 'What follows the @ of an address, in lower case, or 22P02. NULL passes';

CREATE FUNCTION record_link_event(_type text, _link invitation_links, _offer invitations, _user uuid DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM record_event(_type, locate(_offer.scope_id), NULL,
                         to_jsonb(_link) - 'token_hash' || jsonb_build_object('expires_at', _offer.expires_at),
                         _user => _user, _role => _offer.role_id);
END $$;
COMMENT ON FUNCTION record_link_event IS 'Records the making or a use of a link, without its token''s hash';

CREATE FUNCTION tenure.create_invitation_link(
    scope tenure.scope_ref, role text, max_uses integer DEFAULT NULL, expires timestamptz DEFAULT NULL,
    email_domain text DEFAULT NULL, needs_approval boolean DEFAULT false, OUT id uuid, OUT token text)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize(scope, 'CREATE_PERMISSION');
    offered roles := find_role(role, here);
    offer invitations;
    link invitation_links;
BEGIN
    PERFORM require_given(needs_approval, 'needs_approval'), require_future(expires),
            require_grantable(here, offered, NULL, NULL);
    IF max_uses < 1 THEN
        PERFORM fail('invalid_parameter_value', 'max_uses must be at least 1', hint => 'Leave it out for no limit.');
    END IF;
    id := gen_random_uuid();
    token := new_token();
    INSERT INTO invitation_links VALUES (id, hash_of_token(token), max_uses, 0, needs_approval, clean_domain(email_domain))
    RETURNING * INTO link;
    INSERT INTO invitations (id, scope_id, role_id, state, created_by, starts_at, expires_at)
    VALUES (id, here.id, offered.id, 'pending', actor(), time_now(),
            coalesce(expires, (invitation_clock(here, NULL)).expires_at))
    RETURNING * INTO offer;
    PERFORM record_link_event('invitation_link_created', link, offer);
END $$;
COMMENT ON FUNCTION tenure.create_invitation_link IS
'Makes a token with which any user can take a role on a scope, or ask for it. The token is shown this once, and by default lasts as long as an invitation. Requires what granting that role does';

CREATE FUNCTION require_link_open(_offer invitations) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF NOT is_open(_offer.state, _offer.expires_at) THEN
        PERFORM fail('object_not_in_prerequisite_state',
            format('the invitation link is %s', link_state(_offer.state, _offer.expires_at)));
    END IF;
END $$;
COMMENT ON FUNCTION require_link_open IS 'Raises 55000 for a link that is used up, expired or canceled';

CREATE FUNCTION find_link_to_use(_token text, OUT offer invitations, OUT link invitation_links)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
BEGIN
    PERFORM require_given(_token, 'the token');
    SELECT l.* INTO link FROM invitation_links l WHERE l.token_hash = hash_of_token(_token);
    SELECT i.* INTO offer FROM invitations i WHERE i.id = link.id;
    IF NOT FOUND THEN
        PERFORM fail('undefined_object', 'no invitation link has that token');
    ELSIF me IS NULL THEN
        PERFORM fail('insufficient_privilege', 'permission denied: only a user can use an invitation link',
            hint => 'Call act_as first.');
    END IF;
    PERFORM require_unlimited('use an invitation link', offer.scope_id), require_link_open(offer);
    IF link.email_domain IS NOT NULL AND link.email_domain IS DISTINCT FROM
       (SELECT fold_case(split_part(u.email, '@', 2)) FROM users u WHERE u.id = me) THEN
        PERFORM fail('insufficient_privilege',
            format('permission denied: the invitation link is for addresses at %s', link.email_domain));
    END IF;
END $$;
COMMENT ON FUNCTION find_link_to_use IS 'The open link with that token, if the acting user may use it';

CREATE FUNCTION tenure.use_invitation_link(token text) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    me uuid := actor();
    chosen record;
    offer invitations;
    link invitation_links;
    here place;
    offered roles;
BEGIN
    PERFORM lock_invitation((find_link_to_use(token)).offer);
    chosen := find_link_to_use(token);
    offer := chosen.offer;
    here := locate(offer.scope_id);
    offered := use_role(offer.role_id);
    PERFORM require_grantable(here, offered, user_holder(me), NULL);

    UPDATE invitation_links l SET uses = l.uses + 1 WHERE l.id = offer.id RETURNING l.* INTO link;
    UPDATE invitations i SET state = 'accepted', modified = time_now() WHERE i.id = link.id AND link.uses = link.max_uses;
    PERFORM record_link_event('invitation_link_used', link, offer, me);
    IF link.needs_approval THEN
        RETURN open_request(here, offered, link.id, me);
    END IF;
    PERFORM act_for(offer.created_by, here, offered, me, NULL);
    RETURN insert_grant(here, offered, user_holder(me), NULL, offer.created_by, 'Invitation link used');
END $$;
COMMENT ON FUNCTION tenure.use_invitation_link IS
'Gives the acting user the link''s role and returns the grant''s id; or, where the link needs approval, asks for it and returns the request''s id';

CREATE FUNCTION tenure.cancel_invitation_link(id uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
BEGIN
    PERFORM require_link_open(find_invitation_to_manage(id, '{CREATE_PERMISSION,DELETE_PERMISSION}', true, _is_link => true));
    PERFORM cancel_invitations(ARRAY[id], NULL);
END $$;
COMMENT ON FUNCTION tenure.cancel_invitation_link IS
'Closes an open link; the grants and requests made with it stay. Requires being its creator, or the scope type''s CREATE_PERMISSION or DELETE_PERMISSION';

CREATE FUNCTION tenure.preview_invitation(
    token text, OUT scope_name text, OUT role_name text, OUT inviter text, OUT expires timestamptz)
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    offer invitations;
BEGIN
    PERFORM tenure.access_level(), require_given(token, 'the token');
    SELECT i.* INTO offer FROM invitations i WHERE i.token_hash = hash_of_token(token)
    UNION ALL
    SELECT i.* FROM invitation_links l JOIN invitations i USING (id) WHERE l.token_hash = hash_of_token(token);
    IF NOT FOUND THEN
        PERFORM fail('undefined_object', 'no invitation has that token');
    ELSIF is_link(offer.email, offer.user_id, offer.account_id) THEN
        PERFORM require_link_open(offer);
    ELSE
        PERFORM require_invitation_state(offer, '{scheduled,pending}');
    END IF;
    scope_name := (SELECT s.name FROM scopes s WHERE s.id = offer.scope_id);
    role_name := (SELECT r.name FROM roles r WHERE r.id = offer.role_id);
    inviter := coalesce(user_label(offer.created_by), 'System');
    expires := offer.expires_at;
END $$;
COMMENT ON FUNCTION tenure.preview_invitation IS
'What the token of an open invitation or link offers, for a landing page. Requires only the token, and changes nothing';
