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

CREATE FUNCTION require_holder_fits(_at place, _holder holder) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    person users;
BEGIN
    IF audience_in(_holder) IS NOT NULL THEN
        PERFORM require_audience_fits(_at, _holder);
        RETURN;
    ELSIF _holder.kind = 'account' THEN
        IF _at.scope_type = 'account' THEN
            PERFORM fail('check_violation', 'only users can be members of an account',
                hint => 'Create one account inside the other instead.');
        ELSIF ((locate(_holder.id)).customer_id = ANY (_at.chain)) IS NOT TRUE THEN
            PERFORM fail('check_violation',
                format('%s can be granted roles only inside its own customer', describe_holder(_holder.id)));
        END IF;
        RETURN;
    END IF;

    person := find_user(_holder.id);
    IF NOT person.is_active THEN
        PERFORM fail('object_not_in_prerequisite_state', format('%s is deactivated', describe_holder(_holder.id)));
    ELSIF person.service_scope_id <> ALL (_at.chain) THEN
        PERFORM fail('check_violation', format('%s is a service account, and holds roles only where it belongs',
                                     describe_holder(_holder.id)));
    -- A grant on a customer or an account is how one becomes a member.
    ELSIF person.service_scope_id IS NULL AND _at.scope_type NOT IN ('customer', 'account')
          AND setting('same_customer_members', _at.chain)::boolean THEN
        IF NOT is_customer_member(_holder.id, _at.customer_id) THEN
            PERFORM fail('check_violation',
                format('%s is not a member of the customer of %s', describe_holder(_holder.id), describe(_at)),
                'The setting same_customer_members is on.');
        END IF;
    END IF;
END $$;
COMMENT ON FUNCTION require_holder_fits IS 'Raises unless the user or account can hold roles on the scope';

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

CREATE FUNCTION require_dispensable(_at place, _grant grants) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    admin_role text := CASE _at.scope_type WHEN 'project' THEN 'PROJECT.ADMIN' WHEN 'customer' THEN 'CUSTOMER.OWNER' END;
    successor uuid;
BEGIN
    PERFORM require_not_owner(_at, _grant);
    IF _grant.role_id = system_role(admin_role) THEN
        PERFORM require_current('grants_by_scope', _at.id);
        SELECT g.holder_id INTO successor FROM grants g
        WHERE g.scope_id = _at.id AND g.role_id = _grant.role_id AND g.id <> _grant.id AND is_live(g)
          AND (g.is_account OR (SELECT u.is_active FROM users u WHERE u.id = g.holder_id))
        LIMIT 1;
        IF NOT FOUND THEN
            PERFORM fail('check_violation', format('%s is the last %s of %s',
                                         describe_holder(_grant.holder_id), admin_role, describe(_at)),
                hint => 'Give the role to someone else first.');
        END IF;
        PERFORM require_current('users_pkey', successor);
    END IF;
END $$;
COMMENT ON FUNCTION require_dispensable IS
'Raises 23514 for the grant of the owner or the last admin. The scope is locked for edit';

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
