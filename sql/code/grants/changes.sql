CREATE FUNCTION require_holder(_at place, _holder holder) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _holder.kind = 'user' THEN
        PERFORM find_user(_holder.id);
    -- An account on the team is known to those who manage the team, even if they cannot see into it.
    ELSIF _holder.kind = 'account'
          AND NOT EXISTS (SELECT FROM grants g WHERE g.holder_id = _holder.id AND g.is_account AND g.revoked_at IS NULL
                            AND _at.id IN (g.scope_id, g.project_id)) THEN
        PERFORM find_scope(_holder.id, '{account}');
    END IF;
END $$;
COMMENT ON FUNCTION require_holder IS 'Raises unless the user or account that a caller named exists. Locks a user';

CREATE FUNCTION authorize_team(
    _scope uuid, _permission text, _holder holder, _types text[] DEFAULT NULL,
    _narrows boolean DEFAULT false)
RETURNS place LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _holder.kind <> 'account' THEN
        RETURN authorize(_scope, _permission, 'edit', _types, array_remove(ARRAY[_holder.members_of], NULL));
    END IF;
    PERFORM require_holds(actor(), _permission, find_scope(_scope, _types));
    PERFORM require_holder(find_scope(_scope), _holder);
    -- Nobody joins or leaves an account while the guard goes through its members.
    RETURN authorize(_scope, _permission, 'edit', _types, ARRAY[_holder.id],
                     CASE WHEN _narrows THEN 'exclusive' ELSE 'share' END);
END $$;
COMMENT ON FUNCTION authorize_team IS 'As authorize, for a change to a team. _narrows if it sets a project role';

-- Every query on the way is an index probe, yet those with arrays would be planned anew on each call.
CREATE FUNCTION add_holder(
    _scope uuid, _holder holder, _role text, _expiration timestamptz, _reason text,
    _project_role text, _may_invite boolean DEFAULT true)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    me uuid := actor();
    here place := authorize_team(_scope, 'CREATE_PERMISSION', _holder, NULL, _project_role IS NOT NULL);
    granted roles := find_role(_role, here);
    narrowed_by uuid := CASE WHEN _project_role IS NOT NULL THEN find_project_role(_project_role, here) END;
BEGIN
    IF _holder.kind = 'account' OR _holder.id IS NULL THEN
        PERFORM require_holder(here, _holder);
    END IF;
    IF _may_invite AND is_invited_instead(here, _holder) THEN
        PERFORM require_holder(here, _holder);
        RETURN (create_invitation(here, granted, NULL, user_in(_holder), account_in(_holder), narrowed_by,
                                  nullif(_expiration, 'infinity'))).id;
    END IF;
    IF narrowed_by IS NOT NULL THEN
        PERFORM require_right_to_grant(me, here, _holder.id, narrowed_by);
    END IF;
    RETURN insert_grant(here, granted, _holder, _expiration, me, _reason, narrowed_by, _is_agreed => _may_invite);
END $$;
COMMENT ON FUNCTION add_holder IS 'Authorizes and grants a role to any holder. Returns the id of the grant, or of the invitation';

CREATE FUNCTION open_grant(
    _scope uuid, _action text, _holder holder, _role text, _until timestamptz DEFAULT NULL,
    OUT here place, OUT held grants)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    held_role roles;
BEGIN
    IF _holder.id = actor() AND _holder.kind = 'user' AND _role IS NOT NULL AND is_unlimited(_scope) THEN
        here := find_scope(_scope);
        -- An outsider takes no lock, and learns nothing of the scope's roles.
        IF NOT EXISTS (SELECT FROM grants g WHERE g.holder_id = _holder.id AND g.scope_id = _scope AND g.revoked_at IS NULL)
        THEN
            PERFORM require_current('grants_by_holder', _holder.id);
            RETURN;
        END IF;
        -- To leave requires no permission, but the guard wants one if leaving lifts a narrowing role.
        PERFORM lock_scopes(ARRAY[_scope], '{edit}'), holds(actor(), scope_permission(_scope, _action), _scope);
        here := find_scope(_scope);
    ELSIF _action = 'DELETE_PERMISSION' THEN
        -- A revocation waits for nothing that is done to its holder.
        here := authorize(_scope, _action);
    ELSE
        here := authorize_team(_scope, _action, _holder);
    END IF;
    held_role := find_held_role(_role, here, _holder.id);
    IF _until > grant_expiry(_holder.id, here.id, held_role.id) THEN
        PERFORM use_role(held_role.id);
    END IF;
    PERFORM require_holder(here, _holder);
    held := find_grant(here, held_role.id, _holder.id);
END $$;
COMMENT ON FUNCTION open_grant IS
'Finds and locks the live grant that a caller named, if there is one, and its role if it is to last _until a later time. Authorizes, unless it is the acting user''s own';

CREATE FUNCTION update_holder(
    _scope uuid, _holder holder, _role text, _expiration timestamptz, _reason text)
RETURNS boolean LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    until timestamptz := coalesce(_expiration, 'infinity');
    opened record := open_grant(_scope, 'UPDATE_PERMISSION', _holder, _role, until);
    here place := opened.here;
    held grants := opened.held;
BEGIN
    PERFORM require_future(_expiration);
    IF held.id IS NULL OR until = coalesce(held.expiration_time, 'infinity') THEN
        RETURN held.id IS NOT NULL;
    ELSIF until > held.expiration_time THEN
        PERFORM require_holds(me, 'UPDATE_PERMISSION', here), require_growing(here);
    ELSE
        PERFORM require_not_owner(here, held);
    END IF;
    PERFORM amend_grant(here, held, until, held.is_owner, _reason);
    RETURN true;
END $$;
COMMENT ON FUNCTION update_holder IS 'Authorizes and sets the expiry of any holder''s grant; false if there is none';

CREATE FUNCTION remove_holder(_scope uuid, _holder holder, _role text, _reason text)
RETURNS boolean LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    opened record := open_grant(_scope, 'DELETE_PERMISSION', _holder, _role);
    held grants := opened.held;
BEGIN
    IF held.id IS NULL THEN
        RETURN false;
    END IF;
    PERFORM require_not_owner(opened.here, held);
    RETURN revoke_grants(ARRAY[held.id], _reason) = 1;
END $$;
COMMENT ON FUNCTION remove_holder IS 'Authorizes and revokes any holder''s grant; false if there is none';

CREATE FUNCTION replace_grant(_at place, _held grants, _to roles, _reason text) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    is_subset boolean := role_gain(_held.role_id, _to.id) = '{}'
        AND (_to.id <> system_role('PROJECT.ADMIN') OR project_role_of(_held.holder_id, _at.project_id) IS NULL);
    fresh uuid;
BEGIN
    -- The new grant comes first, so that a project role stays with its holder.
    fresh := insert_grant(_at, _to, holder_of(_held), _held.expiration_time, actor(), _reason, _steps_down => is_subset);
    PERFORM require_not_owner(_at, _held), revoke_grants(ARRAY[_held.id], _reason);
    RETURN fresh;
END $$;
COMMENT ON FUNCTION replace_grant IS
'Gives the holder of a locked grant another role instead, for as long. A subset is no growth. The caller has authorized';

CREATE FUNCTION change_holder_role(
    _scope uuid, _holder holder, _from text, _to text, _reason text)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    here place := authorize_team(_scope, 'UPDATE_PERMISSION', _holder);
    was roles := find_held_role(_from, here, _holder.id);
    becomes roles := find_held_role(_to, here, NULL);
    held grants;
BEGIN
    PERFORM require_holder(here, _holder);
    held := find_grant(here, was.id, _holder.id);
    IF held.id IS NULL THEN
        PERFORM fail('undefined_object',
            format('%s does not have role "%s" on %s', describe_holder(_holder.id), was.name, describe(here)));
    END IF;
    RETURN replace_grant(here, held, becomes, _reason);
END $$;
COMMENT ON FUNCTION change_holder_role IS 'change_role, for any holder';
