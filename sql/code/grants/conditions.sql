CREATE FUNCTION describe_holder(_holder uuid) RETURNS text
LANGUAGE sql VOLATILE PARALLEL UNSAFE
RETURN coalesce(
    (SELECT format('user "%s"', CASE WHEN is_trusted() OR can_see_user(u.id) THEN u.username ELSE u.id::text END)
     FROM users u WHERE u.id = _holder),
    (SELECT CASE g.audience WHEN 'members' THEN 'that group of members' ELSE 'the public' END
     FROM grants g WHERE g.holder_id = _holder AND g.audience IS NOT NULL AND g.revoked_at IS NULL LIMIT 1),
    format('account "%s"', CASE WHEN is_hidden(_holder) THEN _holder::text ELSE (locate(_holder)).name END));
COMMENT ON FUNCTION describe_holder IS 'A holder as messages name it; by its id if it is hidden from the caller';

CREATE FUNCTION refuse_repeated_grant(_at place, _role roles, _holder uuid) RETURNS void
LANGUAGE sql VOLATILE PARALLEL UNSAFE
RETURN fail('unique_violation',
    format('%s already has role "%s" on %s', describe_holder(_holder), (_role).name, describe(_at)));
COMMENT ON FUNCTION refuse_repeated_grant IS 'Raises 23505: the same live grant exists';

CREATE FUNCTION require_role_fits(_at place, _role roles) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _at.scope_type <> ALL (_role.scope_type || _role.other_types) THEN
        PERFORM fail('check_violation', format('role "%s" cannot be granted on %s', _role.name, describe(_at)),
            format('It is for scopes of type %s.', array_to_string(_role.scope_type || _role.other_types, ' or ')));
    END IF;
    PERFORM require_usable(_role, _at);
END $$;
COMMENT ON FUNCTION require_role_fits IS 'Raises 23514 unless the role can be granted on the scope';

CREATE FUNCTION require_future(_expiration timestamptz) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF _expiration < time_now() THEN
        PERFORM fail('invalid_parameter_value', format('the expiration time %s is in the past', _expiration));
    END IF;
END $$;
COMMENT ON FUNCTION require_future IS 'Raises 22023 for an expiry that has passed';

CREATE FUNCTION is_customer_member(_user uuid, _customer uuid) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_current('grants_by_holder', _user);
    RETURN EXISTS (
        SELECT FROM grants g
        WHERE g.holder_id = _user AND is_live(g)
          AND (g.scope_id = _customer OR (g.scope_type = 'account' AND (locate(g.scope_id)).customer_id = _customer)));
END $$;
COMMENT ON FUNCTION is_customer_member IS 'Whether a user has a live grant on the customer, or is in one of its accounts';

CREATE FUNCTION misfit(_at place, _holder holder, _by_settings boolean DEFAULT true) RETURNS text
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    home uuid;
    source place;
BEGIN
    IF _holder.kind = 'account' THEN
        IF ((locate(_holder.id)).customer_id = ANY (_at.chain)) IS NOT TRUE THEN
            RETURN format('%s can be granted roles only inside its own customer', describe_holder(_holder.id));
        END IF;
    ELSIF _holder.kind = 'members' THEN
        source := locate(_holder.members_of);
        IF _by_settings AND source.customer_id <> _at.customer_id AND setting('same_customer_members', _at.chain)::boolean THEN
            RETURN format('%s belongs to another customer than %s, and same_customer_members is on',
                          describe(source), describe(_at));
        END IF;
    ELSIF _holder.kind = 'user' THEN
        SELECT u.service_scope_id INTO home FROM users u WHERE u.id = _holder.id;
        IF home <> ALL (_at.chain) THEN
            RETURN format('%s is a service account, and holds roles only where it belongs', describe_holder(_holder.id));
        -- A grant on a customer or an account is how one becomes a member.
        ELSIF _by_settings AND home IS NULL AND _at.scope_type NOT IN ('customer', 'account')
              AND setting('same_customer_members', _at.chain)::boolean AND NOT is_customer_member(_holder.id, _at.customer_id)
        THEN
            RETURN format('%s is not a member of the customer of %s, and same_customer_members is on',
                          describe_holder(_holder.id), describe(_at));
        END IF;
    END IF;
    RETURN NULL;
END $$;
COMMENT ON FUNCTION misfit IS 'Why the holder does not belong where the scope stands, or NULL. Grants and moves both ask';

CREATE FUNCTION require_holder_fits(_at place, _holder holder) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    trouble text;
BEGIN
    IF _holder.kind = 'user' THEN
        IF NOT (find_user(_holder.id)).is_active OR EXISTS (SELECT FROM brakes b WHERE b.user_id = _holder.id) THEN
            PERFORM fail('object_not_in_prerequisite_state', format('%s is deactivated', describe_holder(_holder.id)));
        END IF;
    ELSIF _holder.kind <> 'account' THEN
        PERFORM require_audience_fits(_at, _holder);
    ELSIF _at.scope_type = 'account' THEN
        PERFORM fail('check_violation', 'only users can be members of an account',
            hint => 'Create one account inside the other instead.');
    END IF;
    trouble := misfit(_at, _holder);
    IF trouble IS NOT NULL THEN
        PERFORM fail('check_violation', trouble);
    END IF;
END $$;
COMMENT ON FUNCTION require_holder_fits IS 'Raises unless the holder can be given roles on the scope';

CREATE FUNCTION require_grantable(_at place, _role roles, _holder holder, _expiration timestamptz)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_growing(_at), require_role_fits(_at, _role), require_future(_expiration);
    IF _holder.id IS NOT NULL THEN
        PERFORM require_holder_fits(_at, _holder), require_current('grants_by_holder', _holder.id);
        IF grant_expiry(_holder.id, _at.id, _role.id) >= time_now() THEN
            PERFORM refuse_repeated_grant(_at, _role, _holder.id);
        END IF;
    END IF;
END $$;
COMMENT ON FUNCTION require_grantable IS
'The rules of consistency for a new grant, which bind System too. The holder is NULL if not yet known';

CREATE FUNCTION require_not_owner(_at place, _grant grants) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _grant.is_owner THEN
        PERFORM fail('check_violation',
            format('%s owns %s, and stays its admin', describe_holder(_grant.holder_id), describe(_at)),
            hint => 'Hand the project to another member first, with transfer_ownership.');
    END IF;
END $$;
COMMENT ON FUNCTION require_not_owner IS 'Raises 23514 for the owner''s grant, which ends only by transfer or cascade';

CREATE FUNCTION require_owns_nothing(_holder uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    names text;
BEGIN
    PERFORM require_current('grants_by_holder', _holder);
    SELECT string_agg(CASE WHEN is_hidden(s.id) THEN s.id::text ELSE s.name END, ', ' ORDER BY s.name) INTO names
    FROM grants g JOIN scopes s ON s.id = g.scope_id
    WHERE g.holder_id = _holder AND g.is_owner AND g.revoked_at IS NULL AND NOT s.is_removed;
    IF names IS NOT NULL THEN
        PERFORM fail('check_violation', format('The %s manages project(s) %s and can''t be removed',
                CASE WHEN (locate(_holder)).id IS NULL THEN 'user' ELSE 'account' END, names),
            hint => 'Hand them to other members first, with transfer_ownership.');
    END IF;
END $$;
COMMENT ON FUNCTION require_owns_nothing IS 'Raises 23514 if a locked user or account owns a live project';

CREATE FUNCTION require_right_to_grant(_actor uuid, _at place, _holder uuid, _project_role uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_holds(_actor, 'CREATE_PERMISSION', _at);
    -- A project role binds the whole project, wherever in it the grant is.
    IF _project_role IS NOT NULL THEN
        PERFORM require_holds(_actor,
            CASE WHEN is_in_project(_holder, _at.project_id)
                      AND project_role_of(_holder, _at.project_id) IS DISTINCT FROM _project_role
                 THEN 'PROJECT.UPDATE_PERMISSION' ELSE 'PROJECT.CREATE_PERMISSION' END, locate(_at.project_id));
    END IF;
END $$;
COMMENT ON FUNCTION require_right_to_grant IS
'Raises 42501 unless the actor, acting or not, may add members there, and set that project role';
