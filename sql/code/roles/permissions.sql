CREATE FUNCTION find_permission_to_edit(_permission tenure.permission) RETURNS permissions
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    chosen permissions;
BEGIN
    PERFORM require_staff('define permissions');
    PERFORM require_given(_permission, 'the permission');
    SELECT * INTO chosen FROM permissions p WHERE p.name = _permission FOR NO KEY UPDATE;
    RETURN chosen;
END $$;
COMMENT ON FUNCTION find_permission_to_edit IS 'A permission, authorized and locked; NULL if it is not registered';

CREATE FUNCTION permission_values(_row permissions) RETURNS jsonb
LANGUAGE sql STABLE PARALLEL SAFE
RETURN to_jsonb(_row) - '{is_shipped,pristine}'::text[];
COMMENT ON FUNCTION permission_values IS 'A permission as events record one';

CREATE FUNCTION tenure.define_permission(
    permission tenure.permission, description text DEFAULT NULL, side text DEFAULT NULL,
    inherits boolean DEFAULT NULL, needs_active boolean DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    was permissions := find_permission_to_edit(permission);
    fresh permissions := ROW(permission, coalesce(lower(side COLLATE "C"), was.side, 'consumer'), false, false,
                             nullif(coalesce(description, was.description), ''),
                             coalesce(inherits, was.inherits, true), coalesce(needs_active, was.needs_active, false));
BEGIN
    IF fresh.side NOT IN ('consumer', 'provider', 'both') THEN
        PERFORM fail('invalid_parameter_value',
            format('invalid side for permission %s: %L', permission, left(side, 100)),
            hint => 'The sides are consumer, provider and both.');
    ELSIF was.name IS NULL THEN
        INSERT INTO permissions VALUES (fresh.*) ON CONFLICT DO NOTHING;
        IF FOUND THEN
            PERFORM record_event('permission_defined', NULL, NULL, permission_values(fresh));
        ELSE
            PERFORM tenure.define_permission(permission, description, side, inherits, needs_active);
        END IF;
    ELSIF permission_values(fresh) <> permission_values(was) THEN
        UPDATE permissions p SET side = fresh.side, description = fresh.description, inherits = fresh.inherits,
                                 needs_active = fresh.needs_active, pristine = false
        WHERE p.name = permission;
        PERFORM record_event('permission_updated', NULL, permission_values(was), permission_values(fresh));
    END IF;
END $$;
COMMENT ON FUNCTION tenure.define_permission IS
'Registers a permission, or changes what is given of an existing one. The side is consumer (for a new one), provider or both. Without inherits it counts only on the scope of a grant; with needs_active, only in an active project and customer. Requires staff';

CREATE FUNCTION tenure.update_permission(
    permission tenure.permission, description text DEFAULT NULL, side text DEFAULT NULL,
    inherits boolean DEFAULT NULL, needs_active boolean DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM find_permission_to_edit(permission);
    PERFORM require_registered(permission);
    PERFORM tenure.define_permission(permission, description, side, inherits, needs_active);
END $$;
COMMENT ON FUNCTION tenure.update_permission IS
'As define_permission, for one that must exist. An empty description clears it. Requires staff';

CREATE FUNCTION tenure.delete_permission(permission tenure.permission)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    was permissions := find_permission_to_edit(permission);
BEGIN
    PERFORM require_registered(permission);
    IF was.is_shipped THEN
        PERFORM fail('check_violation', format('permission %s is shipped, and cannot be deleted', permission));
    END IF;
    DELETE FROM permissions p WHERE p.name = permission;
    PERFORM fail('object_not_in_prerequisite_state',
        format('permission %s is in use', permission), format('Role "%s" has a rule for it.', r.name))
    FROM roles r JOIN role_rules u ON u.role_id = r.id WHERE u.pattern = permission::text::tenure.permission_pattern;
    PERFORM record_event('permission_deleted', NULL, permission_values(was));
END $$;
COMMENT ON FUNCTION tenure.delete_permission IS
'Deletes one of the application''s permissions that no rule names. Checking it is an error from then on. Requires staff';
