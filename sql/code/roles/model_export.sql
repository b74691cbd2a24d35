CREATE FUNCTION scope_type_statements() RETURNS SETOF text
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    known text[] := ARRAY(SELECT t.name FROM scope_types t WHERE t.is_shipped);
    unfinished scope_types[] := ARRAY[]::scope_types[];
    declared scope_types;
    statement CONSTANT text := 'SELECT tenure.define_scope_type(%L, %L)';
BEGIN
    LOOP
        SELECT * INTO declared FROM scope_types t WHERE t.name <> ALL (known) AND t.parent_types && known
        ORDER BY t.parent_types <@ (known || t.name::text COLLATE "default") DESC, t.name LIMIT 1;
        EXIT WHEN NOT FOUND;
        known := known || declared.name::text;
        IF declared.parent_types <@ known THEN
            RETURN NEXT format(statement, declared.name, declared.parent_types);
        ELSE
            -- Of types that are each other's parents, one must at first do without the other.
            RETURN NEXT format(statement || ' WHERE NOT EXISTS (SELECT FROM tenure.scope_types WHERE name = %1$L)',
                declared.name, ARRAY(SELECT p FROM unnest(declared.parent_types) p WHERE p = ANY (known)));
            unfinished := unfinished || declared;
        END IF;
    END LOOP;
    RETURN QUERY SELECT format(statement, t.name, t.parent_types) FROM unnest(unfinished) t;
END $$;
COMMENT ON FUNCTION scope_type_statements IS 'Statements that declare the application''s scope types, parents first';

CREATE FUNCTION tenure.export_model() RETURNS text
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    edited roles[] := ARRAY(SELECT r FROM roles r WHERE r.kind = 'system' AND NOT r.pristine
                            ORDER BY fold_case(r.name) COLLATE "C", r.scope_type);
BEGIN
    PERFORM require_trusted('export the model');
    IF NOT sees_all() THEN
        PERFORM fail('insufficient_privilege', 'permission denied: only staff and support may export the model');
    END IF;
    RETURN (SELECT coalesce(string_agg(s.statement || E';\n', '' ORDER BY s.n), '') FROM unnest(
        ARRAY(SELECT scope_type_statements())
        || ARRAY(SELECT format('SELECT tenure.define_permission(%L, %L, %L, %s, %s)', p.name, coalesce(p.description, ''),
                               p.side, p.inherits::text, p.needs_active::text)
                 FROM permissions p WHERE NOT p.pristine ORDER BY p.name)
        -- With their ids, which a schema may name.
        || ARRAY(SELECT format('SELECT tenure.create_role(%1$L, %2$L, id => %3$L) WHERE NOT EXISTS '
                               '(SELECT FROM tenure.roles WHERE id = %3$L OR (kind, name, scope_type) = (''system'', %1$L, %2$L))',
                               r.name, r.scope_type, r.id)
                 FROM unnest(edited) r WHERE NOT r.is_shipped)
        || ARRAY(SELECT format('SELECT count(*) FROM tenure.import_roles(%L::text, ''yaml'')',
                               string_agg(write_role_file(as_file_role(r, 'yaml'), 'yaml'), E'\n'))
                 FROM unnest(edited) r HAVING count(*) > 0)
        || ARRAY(SELECT format('SELECT tenure.set_setting(%L, %L)', s.name, s.value) FROM settings s
                 WHERE s.customer_id = '00000000-0000-0000-0000-000000000000' ORDER BY s.name)
    ) WITH ORDINALITY s (statement, n));
END $$;
COMMENT ON FUNCTION tenure.export_model IS
'What a schema-only dump lacks, as repeatable SQL: the scope types, permissions, system roles and global settings that differ from a new installation''s. Requires the application or admin level, and staff, support or System';
