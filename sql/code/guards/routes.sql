-- "No escalation" and "not one's own". A guard runs before the change that it judges.

CREATE FUNCTION is_own(_actor uuid, _holders uuid[]) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_current('grants_by_holder', _actor);
    RETURN coalesce(_holders && (_actor || accounts_of(_actor)), false);
END $$;
COMMENT ON FUNCTION is_own IS 'Whether one of the holders is the actor or an account of theirs';

CREATE FUNCTION refuse_escalation(_missing tenure.permission, _role uuid, _scope uuid, _own boolean) RETURNS void
LANGUAGE plpgsql VOLATILE STRICT PARALLEL UNSAFE AS $$
BEGIN
    IF setting('prevent_escalation', '{}')::boolean THEN
        PERFORM fail('insufficient_privilege',
            format('permission denied: %s is needed on %s', _missing, describe_seen(_scope)),
            format('The change concerns %s, which allows it. %s',
                CASE WHEN is_hidden(_scope) THEN 'a role there'
                     ELSE format('role "%s"', role_name(_role)) END,
                CASE WHEN _own THEN 'To add to your own access you must hold it from a scope above, for as long.'
                     ELSE 'You can give, take away or narrow only what you hold yourself.' END));
    END IF;
END $$;
COMMENT ON FUNCTION refuse_escalation IS 'Raises 42501 if a permission is missing and prevent_escalation is on';

CREATE FUNCTION require_may_confer(
    _actor uuid, _role uuid, _scope uuid, _own_until timestamptz DEFAULT NULL, _is_owner boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    ignoring uuid := CASE WHEN _own_until IS NOT NULL THEN _scope END;
    missing tenure.permission := missing_permission(_actor, _role, _scope, ignoring, _own_until);
BEGIN
    IF missing IS NULL AND _is_owner AND NOT holds(_actor, 'PROJECT.DELETE', _scope, ignoring, _own_until) THEN
        missing := 'PROJECT.DELETE';
    END IF;
    IF missing IS NOT NULL THEN
        PERFORM refuse_escalation(missing, _role, _scope, ignoring IS NOT NULL);
    END IF;
END $$;
COMMENT ON FUNCTION require_may_confer IS
'No escalation: the actor holds all that such a grant confers. If it is to be their own, until when (infinity: for good), they hold it from above and for as long';

CREATE FUNCTION require_independent(_actor uuid, _permission tenure.permission, _scope uuid, _until timestamptz)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF NOT holds(_actor, _permission, _scope, _scope, _until) THEN
        PERFORM fail('insufficient_privilege',
            format('permission denied: this would add to your own access on %s', describe_seen(_scope)),
            format('That takes %s from a scope above, through a grant that lasts as long.', _permission),
            'Ask someone else to make the change.');
    END IF;
END $$;
COMMENT ON FUNCTION require_independent IS
'Not one''s own: the actor has the permission to act from above the scope, and until then';

CREATE FUNCTION require_guards(
    _actor uuid, _at place, _role roles, _holder uuid, _is_account boolean, _expiration timestamptz,
    _project_role uuid, _action text DEFAULT 'CREATE_PERMISSION')
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    until timestamptz := coalesce(_expiration, 'infinity');
    needed tenure.permission;
    own boolean;
BEGIN
    IF is_privileged(_actor) THEN
        RETURN;
    END IF;
    needed := scope_permission(_at.id, _action);
    own := CASE WHEN _is_account THEN is_own(_actor, ARRAY[_holder]) ELSE _holder = _actor END;
    IF own THEN
        PERFORM require_independent(_actor, needed, _at.id, until);
    END IF;
    PERFORM require_may_confer(_actor, _role.id, _at.id, CASE WHEN own THEN until END);

    IF _at.scope_type = 'account' THEN
        PERFORM require_may_join(_actor, needed, _at, _holder, until);
    ELSIF _at.project_id IS NOT NULL AND _holder IS NOT NULL THEN
        PERFORM require_may_enter(_actor, needed, _at, _role.id, _holder, until);
        IF _project_role IS NOT NULL THEN
            PERFORM require_may_set_project_role(_actor, _at.project_id, _holder, _project_role);
        END IF;
    END IF;
END $$;
COMMENT ON FUNCTION require_guards IS
'The guards on a grant that is new or lasts longer, with all that follows from it. The holder is NULL if not yet known';

CREATE FUNCTION require_may_grant(
    _actor uuid, _at place, _role roles, _holder uuid, _is_account boolean, _expiration timestamptz, _project_role uuid)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    needed tenure.permission;
BEGIN
    PERFORM require_holds(_actor, 'CREATE_PERMISSION', _at);
    -- A project role binds the whole project, wherever in it the grant is.
    IF _project_role IS NOT NULL THEN
        needed := CASE WHEN is_in_project(_holder, _at.project_id)
                            AND project_role_of(_holder, _at.project_id) IS DISTINCT FROM _project_role
                       THEN 'PROJECT.UPDATE_PERMISSION' ELSE 'PROJECT.CREATE_PERMISSION' END;
        IF NOT holds(_actor, needed, _at.project_id) THEN
            PERFORM fail('insufficient_privilege', format('permission denied: %s is needed on %s to set a project role',
                                         needed, describe_seen(_at.project_id)));
        END IF;
    END IF;
    PERFORM require_guards(_actor, _at, _role, _holder, _is_account, _expiration, _project_role);
END $$;
COMMENT ON FUNCTION require_may_grant IS 'Raises 42501 unless the actor, acting or not, may give that grant';

CREATE FUNCTION require_may_end(_actor uuid, _permission tenure.permission, _ids uuid[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    ending record;
BEGIN
    FOR ending IN
        SELECT g AS held, coalesce(g.expiration_time, 'infinity') AS until,
               array_agg(g.id) OVER (PARTITION BY g.holder_id) AS together
        FROM grants g
        WHERE g.id = ANY (_ids) AND is_live(g) AND (g.scope_type = 'account' OR g.project_id IS NOT NULL)
    LOOP
        -- Otherwise two grants that vouch for each other could be given up at once.
        IF is_own(_actor, ARRAY[(ending.held).holder_id]) THEN
            PERFORM FROM users u WHERE u.id = _actor FOR NO KEY UPDATE;
        END IF;
        PERFORM require_current('grants_by_holder', (ending.held).holder_id);
        IF (ending.held).scope_type = 'account' THEN
            PERFORM require_may_part(_actor, _permission, ending.held, ending.until, ending.together);
        ELSE
            PERFORM require_may_exit(_actor, _permission, ending.held, ending.until, ending.together);
        END IF;
    END LOOP;
END $$;
COMMENT ON FUNCTION require_may_end IS
'The guards on what follows when those grants end together: memberships lost and narrowing roles that fall away';

CREATE FUNCTION require_may_revoke(_actor uuid, _permission tenure.permission, _ids uuid[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF NOT is_privileged(_actor) THEN
        PERFORM require_may_confer(_actor, g.role_id, g.scope_id)
        FROM (SELECT DISTINCT g.role_id, g.scope_id FROM grants g
              WHERE g.id = ANY (_ids) AND is_live(g) AND g.holder_id <> _actor) g;
        PERFORM require_may_end(_actor, _permission, _ids);
    END IF;
END $$;
COMMENT ON FUNCTION require_may_revoke IS
'The guards on ending those grants, now or sooner than they would. The permission is the one that the actor acts on';
