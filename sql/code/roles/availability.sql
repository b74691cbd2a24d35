CREATE FUNCTION authorize_availability(_role text, _scope uuid, OUT edited roles, OUT target place)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
BEGIN
    target := find_scope(_scope, '{customer,offering}');
    PERFORM require_holds(me, defining_permission(target.scope_type), target);
    edited := find_role_to_edit(_role, _scope);
    target := authorize_defining(_scope, '{customer,offering}');
END $$;
COMMENT ON FUNCTION authorize_availability IS
'Authorizes and locks for a change of availability: the right to edit the role, and to define roles at the target';

CREATE FUNCTION record_availability(_role uuid, _scope uuid, _added boolean) RETURNS void
LANGUAGE sql VOLATILE PARALLEL UNSAFE
RETURN record_event(CASE WHEN _added THEN 'role_availability_added' ELSE 'role_availability_removed' END,
    locate(_scope), jsonb_build_object('available', NOT _added), jsonb_build_object('available', _added), _role => _role);
COMMENT ON FUNCTION record_availability IS 'Records that an availability row came or went';

CREATE FUNCTION tenure.add_availability(role text, scope tenure.scope_ref)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    chosen record := authorize_availability(role, scope);
    edited roles := chosen.edited;
    target place := chosen.target;
BEGIN
    PERFORM require_open(target);
    PERFORM require_open(locate(edited.owner_id));
    -- An offering role is spared part of the escalation guard, so it must stay with offerings.
    IF edited.kind NOT IN ('system', target.scope_type) THEN
        PERFORM fail('check_violation', format('%s role "%s" cannot be made available in %s',
                                     edited.kind, edited.name, describe(target)));
    ELSIF target.scope_type = 'offering' THEN
        PERFORM require_offerable(edited.scope_type);
    END IF;
    PERFORM touch_role(edited.id);
    INSERT INTO role_availability VALUES (edited.id, target.id) ON CONFLICT DO NOTHING;
    IF NOT FOUND THEN
        PERFORM fail('unique_violation', format('role "%s" is already available in %s', edited.name, describe(target)));
    END IF;
    PERFORM record_availability(edited.id, target.id, true);
END $$;
COMMENT ON FUNCTION tenure.add_availability IS
'Makes a role available in a customer or an offering; a system role''s first row confines it. Requires the right to edit the role and to define roles there';

CREATE FUNCTION covered_only_by(_role uuid, _rows uuid[], _at place) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN (SELECT coalesce(bool_and(a.scope_id = ANY (_rows)), false) FROM role_availability a
            WHERE a.role_id = _role AND a.scope_id = ANY (_at.chain || _at.offering_id));
END $$;
COMMENT ON FUNCTION covered_only_by IS 'Whether the role is available at a scope through those rows and no other';

CREATE FUNCTION grants_covered_only_by(_role uuid, _rows uuid[]) RETURNS uuid[]
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_current('grants_by_role', _role);
    RETURN ARRAY(SELECT g.id FROM grants g
                 WHERE g.role_id = _role AND g.revoked_at IS NULL AND covered_only_by(_role, _rows, locate(g.scope_id)));
END $$;
COMMENT ON FUNCTION grants_covered_only_by IS 'The unrevoked grants of a locked role that would go with those rows';

CREATE FUNCTION withdraw_role(_role uuid, _rows uuid[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    why CONSTANT text := 'Role availability removed';
BEGIN
    PERFORM touch_role(_role);
    PERFORM cancel_invitations(ARRAY(SELECT i.id FROM invitations_naming(ARRAY[_role]) i
                                     WHERE covered_only_by(_role, _rows, locate(i.scope_id))), why);
    PERFORM revoke_grants(grants_covered_only_by(_role, _rows), why);
    PERFORM record_availability(_role, s, false) FROM unnest(_rows) s;
    -- With no row at all, a system role would be open to everyone. The last then stays, and leads nowhere.
    DELETE FROM role_availability a
    WHERE a.role_id = _role AND a.scope_id = ANY (_rows)
      AND EXISTS (SELECT FROM role_availability o WHERE o.role_id = _role AND o.scope_id <> ALL (_rows));
END $$;
COMMENT ON FUNCTION withdraw_role IS
'Removes availability rows of a locked role, with the grants and invitations that they alone covered';

CREATE FUNCTION tenure.remove_availability(role text, scope tenure.scope_ref)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    chosen record := authorize_availability(role, scope);
    edited roles := chosen.edited;
    target place := chosen.target;
BEGIN
    IF NOT EXISTS (SELECT FROM role_availability a WHERE a.role_id = edited.id AND a.scope_id = target.id) THEN
        PERFORM fail('undefined_object', format('role "%s" has no availability in %s', edited.name, describe(target)));
    ELSIF NOT EXISTS (SELECT FROM role_availability a WHERE a.role_id = edited.id AND a.scope_id <> target.id) THEN
        PERFORM fail('check_violation', format('the last availability of role "%s" cannot be removed', edited.name),
            hint => 'Disable or delete the role instead.');
    END IF;
    PERFORM withdraw_role(edited.id, ARRAY[target.id]);
END $$;
COMMENT ON FUNCTION tenure.remove_availability IS
'Removes an availability row, other than the last, and revokes the grants that it alone covered. Requires the right to edit the role and to define roles there';

CREATE FUNCTION rehome_role(_role roles) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    becomes roles := _role;
    clashes boolean;
BEGIN
    SELECT a.scope_id, EXISTS (SELECT FROM roles r WHERE r.owner_id = a.scope_id AND r.scope_type = _role.scope_type
                                 AND fold_case(r.name) COLLATE "C" = fold_case(_role.name))
    INTO becomes.owner_id, clashes
    FROM role_availability a WHERE a.role_id = _role.id ORDER BY 2, 1 LIMIT 1;
    IF clashes THEN
        becomes.name := format('%s (%s)', left(_role.name, 460), _role.id);
    END IF;
    PERFORM save_role(_role, becomes);
END $$;
COMMENT ON FUNCTION rehome_role IS 'Hands a locked role to one of the scopes in which it is available';

CREATE FUNCTION roles_at(_scopes uuid[]) RETURNS uuid[]
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN ARRAY(SELECT r.id FROM roles r WHERE r.owner_id = ANY (_scopes)
                 UNION SELECT a.role_id FROM role_availability a WHERE a.scope_id = ANY (_scopes));
END $$;
COMMENT ON FUNCTION roles_at IS 'The roles that those scopes own or have available';

CREATE FUNCTION forget_roles_at(_scopes uuid[], _roles uuid[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    affected roles;
    lost uuid[];
    survives boolean;
    -- Only these own roles or have them available, and they are few beside the rest.
    homes uuid[] := ARRAY(SELECT s.id FROM scopes s
                          WHERE s.id = ANY (_scopes) AND s.scope_type IN ('customer', 'offering', 'project'));
    accounts uuid[] := ARRAY(SELECT s.id FROM scopes s WHERE s.id = ANY (_scopes) AND s.account_role_id IS NOT NULL);
BEGIN
    FOR affected IN SELECT * FROM roles r WHERE r.id = ANY (_roles) ORDER BY r.id LOOP
        PERFORM require_current_uses(affected.id);
        SELECT array_agg(a.scope_id) FILTER (WHERE h IS NOT NULL), coalesce(bool_or(h IS NULL), false) INTO lost, survives
        FROM role_availability a LEFT JOIN unnest(homes) h ON h = a.scope_id WHERE a.role_id = affected.id;

        -- An account elsewhere keeps its ceiling.
        IF NOT survives AND NOT affected.is_shipped AND NOT EXISTS (
            SELECT FROM scopes s WHERE s.account_role_id = affected.id AND s.id <> ALL (accounts))
        THEN
            PERFORM erase_roles(ARRAY[affected.id], 'Role availability removed');
            CONTINUE;
        END IF;
        IF lost IS NOT NULL THEN
            PERFORM withdraw_role(affected.id, lost);
        END IF;
        IF survives AND affected.owner_id = ANY (homes) THEN
            PERFORM rehome_role(affected);
        END IF;
    END LOOP;
END $$;
COMMENT ON FUNCTION forget_roles_at IS
'Before those scopes are erased: deletes, withdraws or hands on the locked roles that they own or have available';
