CREATE FUNCTION describe(_at place) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE WHEN is_trusted() OR can_see((_at).id) THEN format('%s "%s"', replace((_at).scope_type, '_', ' '), (_at).name)
            ELSE 'a scope that you cannot see' END;
COMMENT ON FUNCTION describe IS 'A scope as messages name it, unless it is hidden from the caller';

CREATE FUNCTION find_scope(_scope uuid, _types text[] DEFAULT NULL) RETURNS place
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    here place := locate(_scope);
BEGIN
    IF _scope IS NULL THEN
        PERFORM fail('invalid_parameter_value', format('the %s must not be null', coalesce(_types[1], 'scope')));
    ELSIF here.id IS NULL OR is_hidden(_scope) THEN
        PERFORM fail('undefined_object', format('scope "%s" does not exist', _scope));
    ELSIF here.scope_type <> ALL (_types) THEN
        PERFORM fail('invalid_parameter_value',
            format('%s is not of type %s', describe(here), array_to_string(_types, ' or ')));
    END IF;
    RETURN here;
END $$;
COMMENT ON FUNCTION find_scope IS
'The scope that a caller named, of one of those types. One that is hidden from the caller is unknown';

CREATE FUNCTION require_holds(_actor uuid, _permission text, _at place) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    needed tenure.permission;
BEGIN
    IF _actor IS NULL AND is_unlimited() THEN
        RETURN;
    END IF;
    needed := CASE WHEN strpos(_permission, '.') > 0 THEN _permission::tenure.permission
                   ELSE scope_permission(_at.id, _permission) END;
    IF NOT holds(_actor, needed, _at.id) THEN
        PERFORM fail('insufficient_privilege', format('permission denied: %s is needed on %s', needed, describe(_at)));
    END IF;
END $$;
COMMENT ON FUNCTION require_holds IS
'Raises 42501 unless the actor holds the permission there. A bare action, such as UPDATE, stands for that of the scope''s type';

CREATE FUNCTION authorize(
    _scope uuid, _permission text, _mode text DEFAULT 'edit', _types text[] DEFAULT NULL,
    _also uuid[] DEFAULT '{}', _also_mode text DEFAULT 'share')
RETURNS place LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    here place := find_scope(_scope, _types);
BEGIN
    -- Once before locking, so that an outsider waits for nothing, and once for what the wait changed.
    PERFORM require_holds(me, _permission, here);
    PERFORM lock_scopes(_scope || _also, ARRAY[_mode, _also_mode]);
    here := find_scope(_scope);
    PERFORM require_holds(me, _permission, here);
    RETURN here;
END $$;
COMMENT ON FUNCTION authorize IS
'The first step of a change to a scope: finds it, authorizes the acting user and takes the locks';

CREATE FUNCTION require_staff(_to_do text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF NOT is_privileged(actor()) THEN
        PERFORM fail('insufficient_privilege', format('permission denied: only staff may %s', _to_do));
    END IF;
END $$;
COMMENT ON FUNCTION require_staff IS 'Raises 42501 unless the acting user is staff or System';

CREATE FUNCTION require_trusted(_to_do text) RETURNS void
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    IF NOT is_trusted() THEN
        PERFORM fail('insufficient_privilege',
            format('permission denied: only the application and admin levels may %s', _to_do));
    END IF;
END $$;
COMMENT ON FUNCTION require_trusted IS 'Raises 42501 at the login and jwt levels';

CREATE FUNCTION require_open(_at place) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _at.closed_customer_id IS NOT NULL THEN
        PERFORM fail('object_not_in_prerequisite_state', format('%s cannot change: its customer is %s', describe(_at),
            (SELECT CASE WHEN s.blocked THEN 'blocked' ELSE 'archived' END
             FROM scopes s WHERE s.id = _at.closed_customer_id)));
    END IF;
END $$;
COMMENT ON FUNCTION require_open IS 'Raises 55000 inside a blocked or archived customer';

CREATE FUNCTION require_growing(_at place) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _at.closed_customer_id IS NOT NULL THEN
        PERFORM require_open(_at);
    ELSIF _at.project_status IN ('removed', 'suspended', 'expired') THEN
        PERFORM fail('object_not_in_prerequisite_state', format('%s is %s',
            CASE WHEN _at.id = _at.project_id THEN describe(_at) ELSE 'the project of ' || describe(_at) END,
            _at.project_status));
    ELSIF _at.is_terminated THEN
        PERFORM fail('object_not_in_prerequisite_state', format('%s is terminated', describe(_at)));
    END IF;
END $$;
COMMENT ON FUNCTION require_growing IS
'Raises 55000 unless the scope can take new members, invitations and children';

CREATE FUNCTION require_admin(_to_do text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF tenure.access_level() IS DISTINCT FROM 'admin' THEN
        PERFORM fail('insufficient_privilege', format('permission denied: only the admin level may %s', _to_do));
    END IF;
    PERFORM require_unlimited(_to_do);
END $$;
COMMENT ON FUNCTION require_admin IS 'Raises 42501 below the admin level';
