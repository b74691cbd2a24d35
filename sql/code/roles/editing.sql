CREATE FUNCTION defining_permission(_kind text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE _kind WHEN 'customer' THEN 'ROLE.MANAGE' WHEN 'offering' THEN 'OFFERING.UPDATE'
                  WHEN 'project' THEN 'PROJECT.MANAGE_ROLES' END;
COMMENT ON FUNCTION defining_permission IS 'What it takes to define roles in a scope of that type';

CREATE FUNCTION may_edit_role(_actor uuid, _role roles) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    RETURN is_privileged(_actor) OR (_role.owner_id IS NOT NULL
        AND holds(_actor, defining_permission(_role.kind)::tenure.permission, _role.owner_id));
END $$;
COMMENT ON FUNCTION may_edit_role IS 'Whether the actor may edit the role';

CREATE FUNCTION require_right_to_edit(_actor uuid, _role roles) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _role.kind = 'system' THEN
        PERFORM require_staff('edit a system role');
    ELSIF NOT may_edit_role(_actor, _role) THEN
        PERFORM fail('insufficient_privilege', format('permission denied: %s is needed on %s to edit role "%s"',
            defining_permission(_role.kind), describe_seen(_role.owner_id), _role.name));
    END IF;
END $$;
COMMENT ON FUNCTION require_right_to_edit IS 'Raises 42501 unless the acting user may edit the role';

CREATE FUNCTION find_role_to_edit(_role text, _also_share uuid DEFAULT NULL, _to_include text[] DEFAULT NULL)
RETURNS roles LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    wanted text := fold_case(trimmed(_role));
    candidates uuid[];
    chosen roles;
BEGIN
    IF looks_like_uuid(wanted) THEN
        candidates := ARRAY(SELECT r.id FROM roles r
                            WHERE r.id = wanted::uuid AND (may_edit_role(me, r) OR NOT is_hidden_role(r.id)));
    ELSE
        candidates := ARRAY(SELECT r.id FROM roles r
                            WHERE fold_case(r.name) COLLATE "C" = wanted AND may_edit_role(me, r));
        candidates := prefer_system_roles(candidates);
        IF candidates = '{}' THEN
            -- A role in plain view is refused rather than unknown.
            candidates := ARRAY(SELECT r.id FROM roles r WHERE fold_case(r.name) COLLATE "C" = wanted
                                  AND r.id IN (SELECT visible_roles()) ORDER BY r.id LIMIT 1);
        END IF;
    END IF;
    chosen.id := sole_role(_role, candidates);
    SELECT * INTO chosen FROM roles r WHERE r.id = candidates[1];
    IF FOUND THEN
        PERFORM require_right_to_edit(me, chosen);
        PERFORM lock_scopes(ARRAY[chosen.owner_id, _also_share], '{}');
        IF _to_include IS NOT NULL THEN
            PERFORM lock_roles(ARRAY[chosen.id],
                               chosen.id || ARRAY(SELECT unnest(includable_role(chosen, n)) FROM unnest(_to_include) n));
        END IF;
        SELECT * INTO chosen FROM roles r WHERE r.id = candidates[1] FOR UPDATE;
    END IF;
    IF NOT FOUND THEN
        PERFORM sole_role(_role, '{}');
    END IF;
    PERFORM require_right_to_edit(me, chosen);
    -- Recovery gives these back as they were.
    IF chosen.kind = 'project' AND (locate(chosen.owner_id)).project_status = 'removed' THEN
        PERFORM require_growing(locate(chosen.owner_id));
    END IF;
    RETURN chosen;
END $$;
COMMENT ON FUNCTION find_role_to_edit IS
'The role that a caller named with no scope, authorized and locked, with all that it is to include if that may change. Whoever changes it calls touch_role';

CREATE FUNCTION touch_role(_role uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF (SELECT r.pristine FROM roles r WHERE r.id = _role) THEN
        UPDATE role_rules r SET pristine = false WHERE r.role_id = _role;
    END IF;
    -- One new version is enough to turn away an older snapshot; one for each rule would be quadratic.
    UPDATE roles r SET pristine = false, modified = time_now()
    WHERE r.id = _role
      AND (r.pristine OR r.modified < transaction_timestamp() OR NOT is_this_transaction(r.xmin));
END $$;
COMMENT ON FUNCTION touch_role IS 'Marks a locked role as edited, before its rules or availability change';

CREATE FUNCTION record_role_event(_type text, _role roles, _old jsonb, _new jsonb, _reason text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM record_event(_type, locate((_role).owner_id), _old, _new, _reason, _role => (_role).id);
END $$;
COMMENT ON FUNCTION record_role_event IS 'Records a change to a role''s definition, at the scope that owns it';

CREATE FUNCTION require_current_uses(_role uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_current(i, _role)
    FROM unnest('{grants_by_role,scopes_by_account_role,project_role_holders_by_role}'::text[]) i;
END $$;
COMMENT ON FUNCTION require_current_uses IS 'require_current for the grants, accounts and members that name a role';
