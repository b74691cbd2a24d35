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

CREATE FUNCTION require_may_edit_role(_actor uuid, _role roles) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _role.kind = 'system' THEN
        PERFORM require_staff('edit a system role');
    ELSIF NOT may_edit_role(_actor, _role) THEN
        PERFORM fail('insufficient_privilege', format('permission denied: %s is needed on %s to edit role "%s"',
            defining_permission(_role.kind), describe_seen(_role.owner_id), _role.name));
    END IF;
END $$;
COMMENT ON FUNCTION require_may_edit_role IS 'Raises 42501 unless the acting user may edit the role';

CREATE FUNCTION find_role_to_edit(_role text, _also_share uuid DEFAULT NULL) RETURNS roles
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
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
        PERFORM require_may_edit_role(me, chosen);
        PERFORM lock_scopes(ARRAY[chosen.owner_id, _also_share], '{}');
        SELECT * INTO chosen FROM roles r WHERE r.id = candidates[1] FOR UPDATE;
    END IF;
    IF NOT FOUND THEN
        PERFORM sole_role(_role, '{}');
    END IF;
    PERFORM require_may_edit_role(me, chosen);
    -- Recovery gives these back as they were.
    IF chosen.kind = 'project' AND (locate(chosen.owner_id)).project_status = 'removed' THEN
        PERFORM require_growing(locate(chosen.owner_id));
    END IF;
    RETURN chosen;
END $$;
COMMENT ON FUNCTION find_role_to_edit IS
'The role that a caller named with no scope, authorized and locked. Whoever changes it calls touch_role';

CREATE FUNCTION touch_role(_role uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF (SELECT r.pristine FROM roles r WHERE r.id = _role) THEN
        UPDATE role_rules r SET pristine = false WHERE r.role_id = _role;
    END IF;
    -- One new version is enough to turn away an older snapshot; one for each rule would be quadratic.
    UPDATE roles r SET pristine = false, modified = time_now()
    WHERE r.id = _role
      AND (r.pristine OR r.modified < transaction_timestamp() OR NOT r.xmin = pg_current_xact_id()::xid);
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

CREATE FUNCTION require_may_gain(_actor uuid, _role roles, _gained ability[], _scope uuid, _own_until timestamptz)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM refuse_escalation(
        (SELECT a.permission FROM unnest(_gained) a JOIN permissions p ON p.name = a.permission
         WHERE (p.is_shipped OR _role.kind <> 'offering')
           AND NOT holds(_actor, a.permission, _scope,
                         CASE WHEN _own_until IS NOT NULL THEN _scope END, _own_until, a.own_only)
         ORDER BY a.permission LIMIT 1),
        _role.id, _scope, _own_until IS NOT NULL);
END $$;
COMMENT ON FUNCTION require_may_gain IS
'No escalation, for what a role gains. _own_until is as for require_may_confer';

CREATE FUNCTION require_may_gain_for_self(_actor uuid, _role roles, _gained ability[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    held record;
BEGIN
    PERFORM require_current('grants_by_holder', _actor);
    FOR held IN
        SELECT g.scope_id, coalesce(g.expiration_time, 'infinity') AS until FROM grants g
        WHERE g.holder_id = ANY (_actor || accounts_of(_actor)) AND g.role_id = _role.id AND is_live(g)
    LOOP
        IF _role.kind = 'offering' THEN
            PERFORM fail('insufficient_privilege',
                format('permission denied: you cannot add to offering role "%s", which you hold',
                                         _role.name));
        END IF;
        PERFORM require_independent(_actor, 'ROLE.MANAGE', held.scope_id, held.until);
        PERFORM require_may_gain(_actor, _role, _gained, held.scope_id, held.until);
    END LOOP;
END $$;
COMMENT ON FUNCTION require_may_gain_for_self IS 'Not one''s own, for an addition to a role that the actor holds';

CREATE FUNCTION is_edit_guarded(_role roles) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    RETURN NOT is_privileged(actor()) OR (locate((_role).owner_id)).closed_customer_id IS NOT NULL;
END $$;
COMMENT ON FUNCTION is_edit_guarded IS 'Whether require_may_set_rules, which reads every rule, could object';

CREATE FUNCTION require_may_set_rules(_role roles, _rules role_rules[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    needed tenure.permission := defining_permission(_role.kind);
    was ability[] := role_reach(_role.id);
    becomes ability[] := rules_reach(_rules, _role.kind);
    gained ability[] := beyond(becomes, was);
    loses boolean := beyond(was, becomes) <> '{}';
    homes uuid[] := ARRAY(SELECT _role.owner_id
                          UNION SELECT a.scope_id FROM role_availability a WHERE a.role_id = _role.id);
BEGIN
    IF gained <> '{}' OR NOT loses THEN
        PERFORM require_open(locate(_role.owner_id));
    END IF;
    IF is_privileged(me) OR (gained = '{}' AND NOT loses) THEN
        RETURN;
    END IF;
    PERFORM require_current_uses(_role.id);

    IF _role.kind = 'project' THEN
        PERFORM require_may_reshape(me, needed, _role.owner_id,
            ARRAY(SELECT h.holder_id FROM project_role_holders h
                  WHERE h.role_id = _role.id AND project_role_of(h.holder_id, h.project_id) IS NOT NULL), gained);
        RETURN;
    END IF;
    IF gained <> '{}' THEN
        PERFORM require_may_gain(me, _role, gained, h, NULL) FROM unnest(homes) h;
        PERFORM require_may_gain_for_self(me, _role, gained);
    END IF;
    IF loses AND EXISTS (SELECT FROM grants g WHERE g.role_id = _role.id AND is_live(g)) THEN
        PERFORM require_may_confer(me, _role.id, h) FROM unnest(homes) h;
    END IF;
    PERFORM require_may_reshape(me, needed, c.customer_id, c.accounts, gained)
    FROM (SELECT p.customer_id, array_agg(s.id) AS accounts FROM scopes s, locate(s.id) p
          WHERE s.account_role_id = _role.id GROUP BY p.customer_id) c;
END $$;
COMMENT ON FUNCTION require_may_set_rules IS
'The guards on giving a role those rules: as a granted role, as an account role and as a project role';
