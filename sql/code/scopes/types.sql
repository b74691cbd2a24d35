CREATE FUNCTION clean_type_name(_name text) RETURNS text
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
DECLARE
    cleaned text := lower(clean_name(_name, 'scope type') COLLATE "C");
BEGIN
    -- In upper case it prefixes the type's permissions.
    IF cleaned COLLATE "C" !~ '^[a-z][a-z0-9_]{0,62}$' THEN
        PERFORM fail('invalid_parameter_value', format('"%s" cannot name a scope type', _name),
            hint => 'Use up to 63 ASCII letters, digits and underscores, starting with a letter.');
    END IF;
    RETURN cleaned;
END $$;
COMMENT ON FUNCTION clean_type_name IS 'A well-formed name of a scope type, in lower case';

CREATE FUNCTION known_scope_type(_name text) RETURNS text
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
DECLARE
    cleaned text := clean_type_name(_name);
BEGIN
    IF NOT EXISTS (SELECT FROM scope_types t WHERE t.name = cleaned) THEN
        PERFORM fail('undefined_object', format('scope type "%s" does not exist', _name),
            hint => 'tenure.scope_types lists them, and tenure.define_scope_type adds one.');
    END IF;
    RETURN cleaned;
END $$;
COMMENT ON FUNCTION known_scope_type IS 'The name of a scope type that exists, in lower case';

CREATE FUNCTION scope_type_to_edit(_name text, _to_do text) RETURNS scope_types
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    declared scope_types;
BEGIN
    PERFORM require_staff(_to_do);
    -- Types refer to each other, so they change one at a time.
    LOCK TABLE scope_types IN SHARE UPDATE EXCLUSIVE MODE;
    SELECT * INTO declared FROM scope_types t WHERE t.name = clean_type_name(_name) FOR UPDATE;
    RETURN declared;
END $$;
COMMENT ON FUNCTION scope_type_to_edit IS 'Authorizes a change to a scope type and locks it; NULL if it is new';

CREATE FUNCTION require_read_committed(_to_do text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF current_setting('transaction_isolation') NOT LIKE 'read %' THEN
        PERFORM fail('object_not_in_prerequisite_state', format('cannot %s at this isolation level', _to_do),
            'An older snapshot could miss scopes that depend on it.', 'Use READ COMMITTED.');
    END IF;
END $$;
COMMENT ON FUNCTION require_read_committed IS 'For a rare change that must see every committed row of a table';

CREATE FUNCTION tenure.define_scope_type(name text, parent_types text[])
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    was scope_types := scope_type_to_edit(name, 'define scope types');
    parents text[];
    orphaned text;
BEGIN
    name := clean_type_name(name);
    parents := ARRAY(SELECT DISTINCT CASE clean_type_name(p) WHEN name THEN name ELSE known_scope_type(p) END
                     FROM unnest(parent_types) p ORDER BY 1);
    IF parents @> was.parent_types AND parents <@ was.parent_types THEN
        RETURN;
    ELSIF was.is_shipped THEN
        PERFORM fail('object_not_in_prerequisite_state',
            format('the parents of the built-in scope type %s cannot change', name));
    ELSIF parents <@ ARRAY[name] THEN
        PERFORM fail('invalid_parameter_value', format('scope type %s needs a parent type other than itself', name));
    END IF;
    PERFORM FROM scope_types t WHERE t.name = ANY (parents) AND NOT t.is_shipped FOR KEY SHARE;

    IF NOT parents @> was.parent_types THEN
        PERFORM require_read_committed('take a parent from a scope type');
        SELECT p.scope_type INTO orphaned FROM scopes s JOIN scopes p ON p.id = s.parent_id
        WHERE s.scope_type = name AND p.scope_type <> ALL (parents) LIMIT 1;
        IF FOUND THEN
            PERFORM fail('object_not_in_prerequisite_state',
                format('a scope of type %s has a parent of type %s', name, orphaned));
        END IF;
    END IF;

    INSERT INTO scope_types VALUES (name, parents)
    ON CONFLICT ON CONSTRAINT scope_types_pkey DO UPDATE SET parent_types = parents;
    PERFORM record_event('scope_type_defined', NULL,
        CASE WHEN was.name IS NOT NULL THEN jsonb_build_object('name', name, 'parent_types', was.parent_types) END,
        jsonb_build_object('name', name, 'parent_types', parents));
END $$;
COMMENT ON FUNCTION tenure.define_scope_type IS
'Declares a scope type of the application''s own, or replaces its parent types, which may include itself. Repeatable. Requires staff';

CREATE FUNCTION tenure.delete_scope_type(name text)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    was scope_types := scope_type_to_edit(name, 'delete scope types');
    used_by text;
BEGIN
    name := known_scope_type(name);
    IF was.is_shipped THEN
        PERFORM fail('object_not_in_prerequisite_state', format('the built-in scope type %s cannot be deleted', name));
    END IF;
    PERFORM require_read_committed('delete a scope type');
    used_by := coalesce(
        (SELECT format('scope "%s"', s.name) FROM scopes s WHERE s.scope_type = name LIMIT 1),
        (SELECT format('role "%s"', r.name) FROM roles r WHERE name = ANY (r.scope_type || r.other_types) LIMIT 1),
        (SELECT format('scope type %s', t.name) FROM scope_types t
         WHERE name = ANY (t.parent_types) AND t.name <> name LIMIT 1));
    IF used_by IS NOT NULL THEN
        PERFORM fail('object_not_in_prerequisite_state', format('scope type %s is in use by %s', name, used_by));
    END IF;
    DELETE FROM scope_types t WHERE t.name = name;
    PERFORM record_event('scope_type_deleted', NULL,
        jsonb_build_object('name', name, 'parent_types', was.parent_types));
END $$;
COMMENT ON FUNCTION tenure.delete_scope_type IS
'Deletes a scope type of the application''s own that no scope, role or other type uses. Requires staff';
