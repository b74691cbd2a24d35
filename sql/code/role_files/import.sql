CREATE FUNCTION type_in_prefix(_name text) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN (SELECT t.name FROM scope_types t
        WHERE strpos(_name, '.') > 0 AND t.name = lower(split_part(trimmed(_name), '.', 1) COLLATE "C"));
COMMENT ON FUNCTION type_in_prefix IS 'The scope type that a name such as PROJECT.ADMIN begins with, if any';

CREATE FUNCTION begin_defining_roles(_available_in uuid) RETURNS place
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    home place;
BEGIN
    -- Of two imports of a new role, the second must find it rather than fail to create it.
    IF _available_in IS NULL THEN
        PERFORM require_staff('import system roles');
        PERFORM FROM scope_types t WHERE t.name = 'customer' FOR NO KEY UPDATE;
    ELSE
        home := authorize_defining(_available_in, '{customer,offering}');
        PERFORM lock_scopes(ARRAY[home.id], '{edit}');
    END IF;
    RETURN home;
END $$;
COMMENT ON FUNCTION begin_defining_roles IS
'Authorizes an import of system roles, or of a customer''s or an offering''s own, and waits for any other';

CREATE FUNCTION load_inclusions(_entry file_role, _role uuid) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    edited roles := use_role(_role);
BEGIN
    RETURN _entry.includes IS NOT NULL AND store_inclusions(edited, ARRAY(
        SELECT i.id FROM unnest(_entry.includes) WITH ORDINALITY n (name, place), find_included_role(edited, n.name) i (id)
        GROUP BY i.id ORDER BY min(n.place)));
END $$;
COMMENT ON FUNCTION load_inclusions IS 'Makes a locked role include what the file says; false if it did already';

CREATE FUNCTION load_role(
    _entry file_role, _existing uuid, _home place, _warn boolean DEFAULT true, _with_inclusions boolean DEFAULT true)
RETURNS tenure.imported_role LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    report tenure.imported_role;
    was roles;
    becomes roles;
    old_rules role_rules[];
    rules_changed boolean;
BEGIN
    IF _existing IS NOT NULL THEN
        was := find_role_to_edit(_existing::text,
                                 _to_include => CASE WHEN _with_inclusions THEN coalesce(_entry.includes, '{}') END);
    ELSIF _entry.scope_type IS NULL THEN
        PERFORM fail('invalid_parameter_value', format('role "%s" has no scope type', left(_entry.name, 500)),
            hint => 'Pass scope_type, or begin the name with one, as in PROJECT.AUDITOR.');
    ELSE
        was := insert_role(_home, _entry.name, _entry.scope_type, _entry.description, NULL);
    END IF;

    report.registered := 0;
    IF is_privileged(actor()) THEN
        PERFORM tenure.define_permission(n.pattern::tenure.permission)
        FROM unnest(ARRAY(SELECT p FROM unnest(_entry.patterns) p WHERE strpos(p, '*') = 0)) n (pattern)
        WHERE NOT EXISTS (SELECT FROM permissions k WHERE k.name = n.pattern::tenure.permission);
        GET DIAGNOSTICS report.registered = ROW_COUNT;
    END IF;

    old_rules := rules_of(was.id);
    SELECT count(n.pattern), count(*) FILTER (WHERE o.pattern IS NULL), count(*) FILTER (WHERE n.pattern IS NULL)
    INTO report.rules, report.added, report.removed
    FROM unnest(_entry.patterns, _entry.effects) n (pattern, effect)
    FULL JOIN unnest(old_rules) o ON o.pattern::text = n.pattern AND o.effect = n.effect;
    rules_changed := store_rules(was, ARRAY(
        SELECT clean_rule(was.id, 0, r.pattern, r.effect, r.description)
        FROM unnest(_entry.patterns, _entry.effects, _entry.descriptions) r (pattern, effect, description)));
    IF rules_changed AND _warn AND coalesce(_entry.includes, '{}') = '{}' THEN
        PERFORM warn_of_losses(was, old_rules, rules_of(was.id));
    END IF;

    becomes := was;
    becomes.description := nullif(coalesce(_entry.description, was.description), '');
    becomes.is_active := coalesce(_entry.is_active, was.is_active);
    IF becomes.description IS DISTINCT FROM was.description THEN
        PERFORM tenure.update_role(was.id::text, description => _entry.description);
    END IF;
    IF becomes.is_active <> was.is_active THEN
        PERFORM tenure.set_role_active(was.id::text, becomes.is_active);
    END IF;

    IF _entry.other_types IS NOT NULL THEN
        rules_changed := store_role_types(use_role(was.id), _entry.other_types) OR rules_changed;
    END IF;
    IF _with_inclusions THEN
        IF load_inclusions(_entry, was.id) THEN
            PERFORM require_sound_inclusions(was.id);
            rules_changed := true;
        END IF;
    END IF;

    report.role := was.name;
    report.scope_type := was.scope_type;
    report.change := CASE WHEN _existing IS NULL THEN 'created'
                          WHEN rules_changed OR becomes IS DISTINCT FROM was THEN 'updated' ELSE 'unchanged' END;
    RETURN report;
END $$;
COMMENT ON FUNCTION load_role IS
'Makes the existing role, or a new one in a home that the caller has authorized, what the file says';

CREATE FUNCTION role_at_home(_entry file_role, _home uuid) RETURNS uuid
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN (SELECT r.id FROM roles_matching(_entry.name, _entry.scope_type, _home) r
            WHERE r.owner_id IS NOT DISTINCT FROM _home AND r.scope_type = _entry.scope_type
              AND NOT looks_like_uuid(_entry.name));
END $$;
COMMENT ON FUNCTION role_at_home IS 'The system role, or that customer''s or offering''s own, that a file''s entry names';

CREATE FUNCTION load_all_roles(_entries file_role[], _scope_type text, _home place, _warn boolean DEFAULT true)
RETURNS SETOF tenure.imported_role LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    typed file_role[] := ARRAY(
        SELECT ROW(e.line, e.name, coalesce(e.scope_type, type_in_prefix(e.name), _scope_type), e.description,
                   e.is_active, e.patterns, e.effects, e.descriptions, true, e.includes, e.other_types)::file_role
        FROM unnest(_entries) e);
    existing uuid[];
    entry file_role;
    reports tenure.imported_role[];
    recomposed file_role[] := '{}'::file_role[];
    detail text;
    hint text;
BEGIN
    PERFORM fail('invalid_text_representation',
        format('line %s: role "%s" is already on line %s', max(e.line), left(min(e.name), 500), min(e.line)))
    FROM unnest(typed) e GROUP BY fold_case(e.name), e.scope_type HAVING count(*) > 1;
    existing := ARRAY(SELECT r FROM unnest(typed) e, role_at_home(e, _home.id) r WHERE r IS NOT NULL);
    PERFORM lock_roles(existing, existing || ARRAY(
        SELECT unnest(includable_role(r, n))
        FROM unnest(typed) e, unnest(e.includes) n,
             jsonb_populate_record(NULL::roles, jsonb_build_object(
                 'id', role_at_home(e, _home.id), 'owner_id', _home.id, 'scope_type', e.scope_type)) r));

    BEGIN
        FOREACH entry IN ARRAY typed LOOP
            reports := reports || load_role(entry, role_at_home(entry, _home.id), _home, _warn, false);
        END LOOP;
        -- A role may include one that comes later, and only the outcome must be free of cycles.
        FOR i IN 1 .. cardinality(typed) LOOP
            entry := typed[i];
            IF load_inclusions(entry, role_at_home(entry, _home.id)) THEN
                recomposed := recomposed || entry;
                reports[i].change := replace((reports[i]).change, 'unchanged', 'updated');
            END IF;
        END LOOP;
        FOREACH entry IN ARRAY recomposed LOOP
            PERFORM require_sound_inclusions(role_at_home(entry, _home.id));
        END LOOP;
        RETURN QUERY SELECT * FROM unnest(reports);
    EXCEPTION WHEN data_exception OR integrity_constraint_violation OR undefined_object
                   OR insufficient_privilege OR program_limit_exceeded THEN
        GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL, hint = PG_EXCEPTION_HINT;
        PERFORM fail(SQLSTATE, format('line %s: %s', entry.line, SQLERRM), nullif(detail, ''), nullif(hint, ''));
    END;
END $$;
COMMENT ON FUNCTION load_all_roles IS 'Loads every role of a file into a home that the caller has authorized';

CREATE FUNCTION pick_file_role(_entries file_role[], _role text, _scope_type text) RETURNS file_role
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    -- The entry of a csv file has no name.
    matching file_role[] := ARRAY(
        SELECT e FROM unnest(_entries) e
        WHERE coalesce(fold_case(e.name) = fold_case(trimmed(_role)), e.name IS NULL)
          AND coalesce(e.scope_type = _scope_type, true));
BEGIN
    IF cardinality(matching) = 0 THEN
        PERFORM fail('undefined_object', format('the file has no role "%s"', left(_role, 500))
                              || coalesce(' for type ' || left(_scope_type, 500), ''));
    ELSIF cardinality(matching) > 1 THEN
        PERFORM fail('invalid_parameter_value', format('the file has role "%s" on line %s and on line %s',
                                     _role, (matching[1]).line, (matching[2]).line), hint => 'Pass scope_type.');
    END IF;
    RETURN matching[1];
END $$;
COMMENT ON FUNCTION pick_file_role IS 'The one entry of a file that is for the named role';

CREATE FUNCTION load_named_role(_entries file_role[], _role text, _scope_type text, _available_in uuid)
RETURNS tenure.imported_role LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    entry file_role;
    target roles;
    editable uuid[];
    home place;
BEGIN
    IF looks_like_uuid(trimmed(_role)) THEN
        target := find_role_to_edit(_role, _to_include => ARRAY(SELECT unnest(e.includes) FROM unnest(_entries) e));
        PERFORM sole_role(_role, ARRAY(SELECT r.id FROM roles_matching(_role, _scope_type, _available_in) r));
        RETURN load_role(pick_file_role(_entries, target.name, target.scope_type), target.id, home);
    END IF;

    entry := pick_file_role(_entries, _role, _scope_type);
    entry.name := coalesce(entry.name, _role);
    entry.scope_type := coalesce(entry.scope_type, _scope_type);
    IF _available_in IS NOT NULL THEN
        home := begin_defining_roles(_available_in);
    END IF;
    -- Staff who name a role with no scope mean the system role, whatever some tenant has called one of theirs.
    editable := ARRAY(SELECT r.id FROM roles_matching(_role, entry.scope_type, _available_in) r
                      WHERE may_edit_role(me, r)
                        AND (r.owner_id IS NULL OR _available_in IS NOT NULL OR NOT is_privileged(me)));
    IF editable <> '{}' THEN
        RETURN load_role(entry, sole_role(_role, editable), home);
    ELSIF _available_in IS NULL THEN
        home := begin_defining_roles(NULL);
    END IF;
    entry.scope_type := coalesce(entry.scope_type, type_in_prefix(entry.name));
    RETURN load_role(entry, role_at_home(entry, home.id), home);
END $$;
COMMENT ON FUNCTION load_named_role IS 'Loads one role of a file into the role that the caller named, or creates it';

CREATE FUNCTION tenure.import_roles(
    document bytea, format text, role text DEFAULT NULL, scope_type text DEFAULT NULL,
    available_in tenure.scope_ref DEFAULT NULL, encoding text DEFAULT NULL)
RETURNS SETOF tenure.imported_role
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER ROWS 20 SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    home place;
    entries file_role[];
BEGIN
    PERFORM actor();
    format := clean_file_format(format, role);
    IF scope_type IS NOT NULL THEN
        scope_type := known_scope_type(scope_type);
    END IF;
    IF document IS NULL THEN
        PERFORM fail('invalid_parameter_value', 'the document must not be null');
    ELSIF format = 'waldur' AND available_in IS NOT NULL THEN
        PERFORM fail('invalid_parameter_value', 'the format waldur is for system roles',
            hint => 'Use the format yaml for a customer''s or an offering''s own.');
    ELSIF role IS NULL OR format = 'waldur' THEN
        home := begin_defining_roles(available_in);
    END IF;
    entries := ARRAY(SELECT e FROM read_role_file(document, format, coalesce(trimmed(encoding), '')) e);
    IF format = 'yaml' AND available_in IS NULL AND looks_like_waldur(entries) THEN
        RAISE WARNING 'this looks like a file of Waldur''s'
            USING HINT = 'The format waldur keeps the permissions that Waldur has no name for, and gives providers theirs.';
    END IF;
    IF format = 'waldur' THEN
        RETURN QUERY SELECT * FROM load_waldur_roles(
            CASE WHEN role IS NULL THEN entries ELSE ARRAY[pick_file_role(entries, role, scope_type)] END, scope_type);
    ELSIF role IS NULL THEN
        RETURN QUERY SELECT * FROM load_all_roles(entries, scope_type, home);
    ELSE
        RETURN NEXT load_named_role(entries, role, scope_type, available_in);
    END IF;
END $$;
COMMENT ON FUNCTION tenure.import_roles(bytea, text, text, text, tenure.scope_ref, text) IS
'Loads the bytes of a yaml, waldur or csv role file, all or nothing: creates the roles that it names, or only `role`, replaces their rules and registers their permissions. Requires staff for system roles and new permissions, and otherwise the right to define or edit the role';

CREATE FUNCTION tenure.import_roles(
    document text, format text, role text DEFAULT NULL, scope_type text DEFAULT NULL,
    available_in tenure.scope_ref DEFAULT NULL)
RETURNS SETOF tenure.imported_role
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER ROWS 20 SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM require_role_file_size(octet_length(document));
    RETURN QUERY
    SELECT * FROM tenure.import_roles(convert_to(document, 'UTF8'), format, role, scope_type, available_in, 'UTF-8');
END $$;
COMMENT ON FUNCTION tenure.import_roles(text, text, text, text, tenure.scope_ref) IS
'As import_roles for bytes, from text. Requires staff for system roles and new permissions, and otherwise the right to define or edit the role';
