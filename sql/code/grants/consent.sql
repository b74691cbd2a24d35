CREATE FUNCTION is_invited_instead(_at place, _holder holder, _is_known boolean DEFAULT false) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _holder.kind NOT IN ('user', 'account') THEN
        RETURN false;
    ELSIF _holder.kind = 'user' AND NOT _is_known AND NOT is_trusted() THEN
        IF NOT can_see_user(_holder.id) THEN
            RETURN true;
        END IF;
    END IF;
    IF _at.scope_type = 'project' AND setting('project_invite_required', _at.chain)::boolean THEN
        -- A service account has nobody to ask.
        RETURN _holder.kind = 'account' OR (find_user(_holder.id)).service_scope_id IS NULL;
    END IF;
    RETURN false;
END $$;
COMMENT ON FUNCTION is_invited_instead IS
'Whether adding the holder to the scope creates an invitation. _is_known if they need not be in the caller''s sight';

CREATE FUNCTION lacks_consent(_at place, _holder holder, _is_known boolean DEFAULT false) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := claimed_user();
BEGIN
    IF (_holder.id = me) IS TRUE OR NOT is_invited_instead(_at, _holder, _is_known) THEN
        RETURN false;
    END IF;
    RETURN (_holder.id = ANY (accounts_of(me))) IS NOT TRUE
       AND NOT EXISTS (SELECT FROM grants g WHERE g.holder_id = _holder.id AND g.scope_id = _at.id AND is_live(g));
END $$;
COMMENT ON FUNCTION lacks_consent IS
'Whether the holder would have to be invited, is not on the team yet, and is not the acting user or an account of theirs';

CREATE FUNCTION require_consent(_at place, _holder holder) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF lacks_consent(_at, _holder) THEN
        PERFORM fail('object_not_in_prerequisite_state',
            format('%s can join %s only by accepting an invitation', describe_holder(_holder.id), describe(_at)),
            hint => 'Invite them. Once they are a member, transfer_ownership can make them the owner.');
    END IF;
END $$;
COMMENT ON FUNCTION require_consent IS 'Raises 55000 if a grant would make a member of someone who has to be asked';
