CREATE FUNCTION as_file_role(_role roles, _format text) RETURNS file_role
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    includes text[] := ARRAY(
        SELECT CASE WHEN includable_role(_role, r.name) = ARRAY[r.id] THEN r.name
                    ELSE format('%s (%s)', r.name, r.scope_type) END
        FROM unnest(_role.included_ids) WITH ORDINALITY i (id, n) JOIN roles r USING (id) ORDER BY i.n);
BEGIN
    RETURN (SELECT ROW(NULL, _role.name, _role.scope_type, coalesce(_role.description, ''), _role.is_active,
                       array_agg(r.pattern::text ORDER BY r.position), array_agg(r.effect ORDER BY r.position),
                       array_agg(r.description ORDER BY r.position), true, includes, _role.other_types)::file_role
            FROM unnest(CASE _format WHEN 'csv' THEN composed_rules(_role.id) ELSE rules_of(_role.id) END) r);
END $$;
COMMENT ON FUNCTION as_file_role IS 'A role and its rules, to be written to a file. A csv file cannot name the included roles, so it gets their rules';

CREATE FUNCTION tenure.export_roles(
    format text, role text DEFAULT NULL, scope_type text DEFAULT NULL, available_in tenure.scope_ref DEFAULT NULL)
RETURNS text LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    me uuid := tenure.current_user_id();
    seen uuid[];
    editable uuid[];
    chosen uuid;
BEGIN
    format := clean_file_format(format, role);
    IF format = 'waldur' THEN
        PERFORM fail('invalid_parameter_value', 'the format waldur is for imports', hint => 'Export as yaml.');
    ELSIF available_in IS NOT NULL THEN
        PERFORM find_scope(available_in, '{customer,offering}');
    END IF;
    IF scope_type IS NOT NULL THEN
        scope_type := known_scope_type(scope_type);
    END IF;

    IF role IS NULL THEN
        RETURN (SELECT coalesce(string_agg(write_role_file(as_file_role(r, format), format), E'\n'
                                           ORDER BY fold_case(r.name) COLLATE "C", r.scope_type), E'[]\n')
                FROM roles r
                WHERE r.owner_id IS NOT DISTINCT FROM available_in::uuid
                  AND r.scope_type = coalesce(scope_type, r.scope_type) AND r.id IN (SELECT visible_roles()));
    END IF;
    SELECT array_agg(r.id), array_agg(r.id) FILTER (WHERE me IS NOT NULL AND may_edit_role(me, r))
    INTO seen, editable
    FROM roles_matching(role, scope_type, available_in) r
    WHERE r.id IN (SELECT visible_roles())
      -- Staff who name a role with no scope mean the system role.
      AND (r.owner_id IS NULL OR available_in IS NOT NULL OR looks_like_uuid(trimmed(role)) OR NOT sees_all());
    chosen := sole_role(role, coalesce(editable, seen));
    RETURN (SELECT write_role_file(as_file_role(r, format), format) FROM roles r WHERE r.id = chosen);
END $$;
COMMENT ON FUNCTION tenure.export_roles IS
'A yaml or csv file of one role; or a yaml file of the system roles, or of a customer''s or an offering''s own. Covers the roles that the acting user may see';
