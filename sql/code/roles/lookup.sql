CREATE FUNCTION system_role(_name text) RETURNS uuid
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN (SELECT r.id FROM roles r
            WHERE r.owner_id IS NULL AND fold_case(r.name) COLLATE "C" = fold_case(_name) AND r.is_shipped);
END $$;
COMMENT ON FUNCTION system_role IS 'The id of the shipped role of that name';

CREATE FUNCTION member_role(_scope_type text) RETURNS uuid
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE WHEN _scope_type IN ('customer', 'project', 'account') THEN system_role(_scope_type || '.MEMBER') END;
COMMENT ON FUNCTION member_role IS 'The role that is granted on such a scope if none is named';

CREATE FUNCTION role_is_available(_role roles, _at place) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN coalesce(availability_covers((_role).id, (_at).chain || (_at).offering_id), (_role).kind = 'system', false);
COMMENT ON FUNCTION role_is_available IS
'Whether the role''s availability covers the scope, whatever its type and state. Never so for a project role';

CREATE FUNCTION visible_roles() RETURNS SETOF uuid
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path FROM CURRENT ROWS 30 AS $$
DECLARE
    me uuid := tenure.current_user_id();
BEGIN
    IF sees_all() THEN
        RETURN QUERY SELECT r.id FROM roles r;
    ELSIF me IS NOT NULL THEN
        RETURN QUERY
        WITH teams AS (SELECT s.id, s.offering_id, s.account_role_id FROM scopes s WHERE can_see_team(s.id)),
        homes (id) AS (
            SELECT t.id FROM teams t
            UNION SELECT t.offering_id FROM teams t
            UNION SELECT s.id FROM scopes s WHERE can_see(s.id, 'offering')
            -- What is defined above one's own scopes can be used in them.
            UNION SELECT unnest(chain_of(g.scope_id)) FROM grants g
                  WHERE g.holder_id = ANY (ARRAY(SELECT unnest(holders_of(me)))) AND is_live(g)
                    AND (is_unlimited() OR can_see_team(g.scope_id)))
        SELECT r.id FROM roles r
        WHERE r.owner_id IS NULL AND NOT EXISTS (SELECT FROM role_availability a WHERE a.role_id = r.id)
        UNION SELECT r.id FROM roles r WHERE r.owner_id = ANY (ARRAY(SELECT h.id FROM homes h))
        UNION SELECT a.role_id FROM role_availability a WHERE a.scope_id = ANY (ARRAY(SELECT h.id FROM homes h))
        UNION SELECT t.account_role_id FROM teams t WHERE t.account_role_id IS NOT NULL
        UNION SELECT g.role_id FROM grants g WHERE can_see_team(g.scope_id) AND is_live(g)
        UNION SELECT o.id
              FROM (SELECT i.* FROM invitations i WHERE i.user_id = me
                    UNION ALL SELECT i.* FROM invitations i WHERE i.account_id = ANY (my_accounts())
                    UNION ALL SELECT i.* FROM invitations i
                              WHERE i.email IS NOT NULL AND fold_case(i.email) COLLATE "C"
                                    = (SELECT fold_case(u.email) FROM users u WHERE u.id = me)) i,
                   unnest(ARRAY[i.role_id, i.project_role_id]) o (id)
              WHERE o.id IS NOT NULL AND is_open(i.state, i.expires_at) AND is_unlimited(i.scope_id);
    END IF;
END $$;
COMMENT ON FUNCTION visible_roles IS 'The roles that the acting user may see';
GRANT EXECUTE ON FUNCTION visible_roles TO PUBLIC;

CREATE FUNCTION is_hidden_role(_role uuid) RETURNS boolean
LANGUAGE sql VOLATILE PARALLEL UNSAFE
RETURN NOT is_trusted() AND NOT sees_all() AND _role NOT IN (SELECT visible_roles());
COMMENT ON FUNCTION is_hidden_role IS 'Whether the caller is at the login or jwt level and may not see the role';

CREATE FUNCTION sole_role(_role text, _candidates uuid[], _hint text DEFAULT NULL) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _role IS NULL THEN
        PERFORM fail('invalid_parameter_value', 'the role must not be null');
    ELSIF coalesce(cardinality(_candidates), 0) = 0 THEN
        PERFORM fail('undefined_object', format('role "%s" does not exist', left(_role, 500)), hint => _hint);
    ELSIF cardinality(_candidates) > 1 THEN
        PERFORM fail('invalid_parameter_value', format('role name "%s" is ambiguous', _role),
            (SELECT format('It could mean %s.', string_agg(
                        format('%s (for type %s, %s)', r.id, r.scope_type,
                               coalesce('of ' || describe_seen(r.owner_id), 'a system role')),
                        ', ' ORDER BY r.created, r.id))
             FROM roles r WHERE r.id = ANY (_candidates[:50])),
            'Name the role by its id.');
    END IF;
    RETURN _candidates[1];
END $$;
COMMENT ON FUNCTION sole_role IS 'The only candidate for what the caller wrote; raises if there are none or several';

CREATE FUNCTION prefer_system_roles(_namesakes uuid[]) RETURNS uuid[]
LANGUAGE sql STABLE PARALLEL SAFE
RETURN coalesce((SELECT array_agg(r.id) FROM roles r WHERE r.id = ANY (_namesakes) AND r.owner_id IS NULL AND sees_all()),
                _namesakes);
COMMENT ON FUNCTION prefer_system_roles IS
'Of the roles that a name could mean where no scope is given, the system ones if staff ask and there are any';

CREATE FUNCTION describe_seen(_scope uuid) RETURNS text
LANGUAGE sql VOLATILE STRICT PARALLEL UNSAFE
RETURN CASE WHEN (locate(_scope)).id IS NULL OR is_hidden(_scope) THEN 'a scope that you cannot see'
            ELSE describe(locate(_scope)) END;
COMMENT ON FUNCTION describe_seen IS 'As describe, for a scope that the caller has not named and may be hidden from';

CREATE FUNCTION use_role(_id uuid, _written text DEFAULT NULL) RETURNS roles
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    chosen roles;
BEGIN
    SELECT * INTO chosen FROM roles r WHERE r.id = _id FOR KEY SHARE;
    IF NOT FOUND THEN
        PERFORM sole_role(coalesce(_written, _id::text), '{}');
    ELSIF chosen.included_ids IS NOT NULL THEN
        PERFORM share_roles(chosen.included_ids);
    END IF;
    RETURN chosen;
END $$;
COMMENT ON FUNCTION use_role IS 'A role, locked against edits and deletion together with those that it includes';

CREATE FUNCTION find_role(_role text, _at place) RETURNS roles
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    wanted text := fold_case(trimmed(_role));
    obvious uuid := unrivalled_role(wanted);
    candidates uuid[];
    fitting uuid[];
    own uuid[];
BEGIN
    IF _role IS NULL THEN
        RETURN use_role(member_role(_at.scope_type));
    ELSIF looks_like_uuid(wanted) THEN
        candidates := ARRAY(SELECT r.id FROM roles r
                            WHERE r.id = wanted::uuid AND (role_is_available(r, _at) OR NOT is_hidden_role(r.id)));
    ELSIF obvious IS NOT NULL THEN
        RETURN use_role(obvious, _role);
    ELSE
        SELECT array_agg(c.id), array_agg(c.id) FILTER (WHERE _at.scope_type = ANY (c.types)),
               array_agg(c.id) FILTER (WHERE _at.scope_type = ANY (c.types) AND c.kind <> 'system')
        INTO candidates, fitting, own
        FROM (SELECT r.id, r.scope_type || r.other_types AS types, r.kind FROM roles r
              WHERE r.owner_id IS NULL AND fold_case(r.name) COLLATE "C" = wanted
                AND NOT EXISTS (SELECT FROM role_availability a WHERE a.role_id = r.id)
              UNION
              SELECT r.id, r.scope_type || r.other_types, r.kind FROM role_availability a JOIN roles r ON r.id = a.role_id
              WHERE a.scope_id = ANY (_at.chain || _at.offering_id) AND fold_case(r.name) COLLATE "C" = wanted) c;
    END IF;
    RETURN use_role(sole_role(_role, coalesce(own, fitting, candidates),
                              'A name is looked up among the roles available at the scope.'), _role);
END $$;
COMMENT ON FUNCTION find_role IS
'The role that a caller named at a scope, locked for use. A name prefers the scope''s type, then a tenant''s role to a system role that came later; NULL is the MEMBER role';

CREATE FUNCTION find_held_role(_role text, _at place, _holder uuid) RETURNS roles
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    held uuid[] := ARRAY(
        SELECT r.id FROM grants g JOIN roles r ON r.id = g.role_id
        WHERE g.holder_id = _holder AND g.scope_id = _at.id AND g.revoked_at IS NULL
          AND fold_case(trimmed(_role)) IN (fold_case(r.name), r.id::text));
BEGIN
    IF held = '{}' AND _role IS NOT NULL THEN
        RETURN find_role(_role, _at);
    END IF;
    -- Not locked, so that an open edit of a role keeps nobody from revoking it.
    RETURN (SELECT r FROM roles r WHERE r.id = (SELECT sole_role(_role, held)));
END $$;
COMMENT ON FUNCTION find_held_role IS
'As find_role, but first among the roles that the holder has there, which may no longer be available';

CREATE FUNCTION find_project_role(_role text, _at place) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    chosen roles;
BEGIN
    IF _role IS NULL THEN
        RETURN NULL;
    ELSIF _at.project_id IS NULL THEN
        PERFORM fail('invalid_parameter_value',
            format('%s is in no project, and takes no project role', describe(_at)));
    END IF;
    chosen := use_role(sole_role(_role,
        ARRAY(SELECT r.id FROM roles r
              WHERE r.owner_id = _at.project_id AND fold_case(trimmed(_role)) IN (fold_case(r.name), r.id::text)),
        'A project role is looked up among those of the project.'), _role);
    PERFORM require_enabled(chosen);
    RETURN chosen.id;
END $$;
COMMENT ON FUNCTION find_project_role IS 'The enabled project role that a caller named, locked for use. NULL passes';

CREATE FUNCTION require_enabled(_role roles) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF NOT _role.is_active THEN
        PERFORM fail('check_violation', format('role "%s" is disabled', _role.name));
    END IF;
END $$;
COMMENT ON FUNCTION require_enabled IS 'Raises 23514 for a disabled role';

CREATE FUNCTION require_usable(_role roles, _at place) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _role.kind = 'project' THEN
        PERFORM fail('check_violation', format('role "%s" is a project role, which only narrows', _role.name),
            hint => 'Set it with set_project_role.');
    ELSIF NOT role_is_available(_role, _at) THEN
        PERFORM fail('check_violation', format('role "%s" is not available on %s', _role.name, describe(_at)));
    END IF;
    PERFORM require_enabled(_role);
END $$;
COMMENT ON FUNCTION require_usable IS 'Raises 23514 unless the role is enabled and available at the scope';
