CREATE FUNCTION require_bindable(_binding binding) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    key_type regtype := column_base_type(_binding.tbl, _binding.key_column);
BEGIN
    PERFORM fail('undefined_object', format('column "%s" of table %s does not exist', c, _binding.tbl))
    FROM unnest(bound_columns(_binding)) c WHERE column_base_type(_binding.tbl, c) IS NULL;
    IF key_type <> ALL ('{smallint,integer,bigint,text,varchar,uuid}'::regtype[]) THEN
        PERFORM fail('invalid_parameter_value',
            format('column "%s" of type %s cannot be the key of table %s', _binding.key_column, key_type, _binding.tbl),
            hint => 'Use a column of type smallint, integer, bigint, text, varchar or uuid.');
    ELSIF column_base_type(_binding.tbl, _binding.active_column) <> 'boolean'::regtype THEN
        PERFORM fail('invalid_parameter_value',
            format('column "%s" of table %s must be boolean', _binding.active_column, _binding.tbl));
    ELSIF EXISTS (SELECT FROM pg_inherits i JOIN pg_class c ON c.oid = i.inhrelid
                  WHERE i.inhrelid = _binding.tbl OR (i.inhparent = _binding.tbl AND NOT c.relispartition)) THEN
        PERFORM fail('invalid_parameter_value',
            format('a bound table cannot be a partition or use inheritance, as %s would', _binding.tbl),
            hint => 'A partitioned table is bound as a whole.');
    ELSIF (SELECT c.relpersistence FROM pg_class c WHERE c.oid = _binding.tbl) <> 'p' THEN
        PERFORM fail('invalid_parameter_value', format('a bound table cannot be temporary or unlogged, as %s would be', _binding.tbl));
    END IF;
END $$;
COMMENT ON FUNCTION require_bindable IS 'Raises unless the table and its columns suit the binding';

CREATE FUNCTION begin_binding(_binding binding) RETURNS binding
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    rival binding;
BEGIN
    PERFORM require_admin('bind a table'), require_staff('bind a table');
    PERFORM lock_owned_family(_binding.tbl), require_given(_binding.key_column, 'the key');
    -- Bindings refer to each other, so they change one at a time.
    LOCK TABLE waiting_rows IN SHARE UPDATE EXCLUSIVE MODE;
    PERFORM require_bindable(_binding);
    _binding.is_uuid := column_base_type(_binding.tbl, _binding.key_column) = 'uuid'::regtype;
    IF NOT EXISTS (SELECT FROM pg_index i JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = i.indkey[0]
                   WHERE i.indrelid = _binding.tbl AND a.attname = _binding.key_column
                     AND i.indisunique AND i.indisvalid AND i.indnkeyatts = 1 AND i.indpred IS NULL) THEN
        PERFORM fail('invalid_parameter_value',
            format('column "%s" of table %s is not unique', _binding.key_column, _binding.tbl),
            hint => 'The key requires a primary key or a unique constraint of its own.');
    END IF;

    rival := binding_for(_binding.scope_type);
    IF rival.tbl <> _binding.tbl THEN
        PERFORM fail('object_not_in_prerequisite_state', format('table %s is already bound to %s', rival.tbl,
            coalesce('scopes of type ' || rival.scope_type, 'the users')), hint => 'Unbind it first.');
    END IF;
    rival := binding_of(_binding.tbl);
    IF rival.tbl IS NOT NULL
       AND (rival.scope_type, rival.key_column) IS DISTINCT FROM (_binding.scope_type, _binding.key_column) THEN
        PERFORM fail('object_not_in_prerequisite_state', format('table %s is already bound to %s by column "%s"', rival.tbl,
            coalesce('scopes of type ' || rival.scope_type, 'the users'), rival.key_column), hint => 'Unbind it first.');
    END IF;
    RETURN _binding;
END $$;
COMMENT ON FUNCTION begin_binding IS 'Authorizes a binding, locks its table and checks what users and scopes have in common';

CREATE FUNCTION release_mirrored(_scope_type text, _except text[] DEFAULT '{}') RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _scope_type IS NULL THEN
        UPDATE users u SET is_bound = false
        WHERE u.external_key IN (SELECT o.external_key FROM users o WHERE o.is_bound EXCEPT SELECT unnest(_except));
    ELSE
        DELETE FROM waiting_rows w WHERE w.scope_type = _scope_type;
        UPDATE scopes s SET is_bound = false, revision = skip_checks_and_event(s.revision)
        WHERE s.scope_type = _scope_type AND s.external_key = ANY (ARRAY(
            SELECT o.external_key FROM scopes o WHERE o.scope_type = _scope_type AND o.external_key IS NOT NULL AND o.is_bound
            EXCEPT SELECT unnest(_except)));
    END IF;
END $$;
COMMENT ON FUNCTION release_mirrored IS 'Marks the scopes of a type, or with NULL the users, as having no row';

CREATE FUNCTION finish_binding(_binding binding) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    was binding := binding_of(_binding.tbl);
BEGIN
    PERFORM store_binding(_binding);
    -- A shard gets its users and scopes from the database that it subscribes to.
    IF NOT is_shard() THEN
        -- What an earlier table left behind has no row here, and stays.
        PERFORM release_mirrored(_binding.scope_type, ARRAY(SELECT r.key FROM read_bound_rows(_binding, NULL) r))
        WHERE was.tbl IS NULL;
        PERFORM mirror(_binding, NULL, NULL, true);
        PERFORM refuse_waiting_row(w.scope_type, w.key) FROM waiting_rows w WHERE w.scope_type = _binding.scope_type;
    END IF;
    IF was IS DISTINCT FROM _binding THEN
        PERFORM refresh_protection(_binding.tbl);
        PERFORM record_event('table_bound', NULL,
            _new => jsonb_strip_nulls(to_jsonb(_binding) - 'tbl') || jsonb_build_object('table', _binding.tbl));
    END IF;
END $$;
COMMENT ON FUNCTION finish_binding IS 'Installs a binding and takes in the rows that are there';

CREATE FUNCTION tenure.bind_users(
    tbl regclass, key name, username name DEFAULT NULL, email name DEFAULT NULL, full_name name DEFAULT NULL,
    is_active name DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER
SET search_path FROM CURRENT SET tenure.mirroring = on AS $$
DECLARE
    wanted binding;
BEGIN
    wanted.tbl := tbl;
    wanted.key_column := key;
    wanted.name_column := username;
    wanted.email_column := email;
    wanted.full_name_column := full_name;
    wanted.active_column := is_active;
    PERFORM finish_binding(begin_binding(wanted));
END $$;
COMMENT ON FUNCTION tenure.bind_users IS
'Makes a table the source of users: its rows, and every later change to them, are mirrored. The other arguments name its columns. Repeatable. Requires the admin level, staff or System, and owning the table';

CREATE FUNCTION parent_type_of(_binding binding, _column name) RETURNS text
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    parent_type text;
BEGIN
    SELECT b.scope_type INTO parent_type
    FROM pg_constraint c
    JOIN pg_attribute own ON own.attrelid = c.conrelid AND c.conkey = ARRAY[own.attnum]
    JOIN pg_attribute theirs ON theirs.attrelid = c.confrelid AND c.confkey = ARRAY[theirs.attnum]
    JOIN (SELECT o.tbl, o.key_column, o.scope_type FROM bindings o WHERE o.scope_type IS NOT NULL
          UNION SELECT _binding.tbl, _binding.key_column, _binding.scope_type) b
      ON b.tbl = c.confrelid AND b.key_column = theirs.attname
    WHERE c.conrelid = _binding.tbl AND c.contype = 'f' AND own.attname = _column;
    IF NOT FOUND THEN
        PERFORM fail('invalid_parameter_value',
            format('column "%s" of table %s has no foreign key to the key of a bound table', _column, _binding.tbl),
            hint => 'Bind the parents'' table first, with bind_scopes.');
    ELSIF NOT EXISTS (SELECT FROM scope_types t WHERE t.name = _binding.scope_type AND parent_type = ANY (t.parent_types)) THEN
        PERFORM fail('check_violation', format('column "%s" of table %s refers to a %s, which cannot be the parent of a %s',
                                               _column, _binding.tbl, parent_type, _binding.scope_type));
    END IF;
    RETURN parent_type;
END $$;
COMMENT ON FUNCTION parent_type_of IS 'The type of the scopes that a parent column refers to';

CREATE FUNCTION tenure.bind_scopes(
    tbl regclass, scope_type text, key name, parent text DEFAULT NULL, name name DEFAULT NULL, creator_role text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER
SET search_path FROM CURRENT SET tenure.mirroring = on AS $$
#variable_conflict use_variable
DECLARE
    wanted binding;
    sample place;
BEGIN
    PERFORM require_admin('bind a table'), require_given(scope_type, 'the scope type');
    wanted.tbl := tbl;
    wanted.scope_type := known_scope_type(scope_type);
    wanted.key_column := key;
    wanted.name_column := name;
    wanted.parent_columns := regexp_split_to_array(btrim(parent), '\s*,\s*');
    wanted.creator_role := creator_role;
    wanted := begin_binding(wanted);

    IF wanted.scope_type IN ('resource', 'resource_project', 'offering') THEN
        PERFORM fail('invalid_parameter_value', format('a table cannot be bound to scopes of type %s', wanted.scope_type),
            'They have states and limits that a row does not give.', 'Declare a type of your own with define_scope_type.');
    ELSIF parent IS NULL AND wanted.scope_type <> 'customer' THEN
        PERFORM fail('invalid_parameter_value', format('a scope of type %s needs a parent', wanted.scope_type),
            hint => 'Name the column that refers to it as parent.');
    END IF;
    PERFORM fail('object_not_in_prerequisite_state', format('scopes of type %s are the shared rows of table %s', wanted.scope_type, t))
    FROM sharing_tables(wanted.scope_type) t;
    SELECT array_agg(parent_type_of(wanted, p.name) ORDER BY p.n) INTO wanted.parent_types
    FROM unnest(wanted.parent_columns) WITH ORDINALITY p (name, n);
    IF creator_role IS NOT NULL THEN
        sample.scope_type := wanted.scope_type;
        sample.name := 'of table ' || tbl::text;
        PERFORM require_role_fits(sample, use_role(creator_role_of(wanted)));
    END IF;
    PERFORM finish_binding(wanted);
END $$;
COMMENT ON FUNCTION tenure.bind_scopes IS
'Makes a table the source of the scopes of one type: its rows, and every later change to them, are mirrored. parent is a column with a foreign key to a bound table, or several with commas between, of which the first that is not NULL counts. Whoever inserts a row gets the system role creator_role on it. Repeatable. Requires the admin level, staff or System, and owning the table';

CREATE FUNCTION tenure.unbind(tbl regclass)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER
SET search_path FROM CURRENT SET tenure.mirroring = on AS $$
#variable_conflict use_variable
DECLARE
    family regclass[];
    was binding;
BEGIN
    PERFORM require_admin('unbind a table'), require_staff('unbind a table');
    family := lock_owned_family(tbl);
    was := binding_of(tbl);
    IF was.tbl <> tbl THEN
        PERFORM fail('object_not_in_prerequisite_state', format('table %s is a partition of the bound table %s', tbl, was.tbl),
            hint => 'Unbind that table, or detach this one.');
    END IF;
    PERFORM drop_mirror_triggers(family);
    IF was.tbl IS NOT NULL THEN
        PERFORM release_mirrored(was.scope_type) WHERE NOT is_shard();
        PERFORM refresh_protection(tbl), record_event('table_unbound', NULL, jsonb_build_object('table', tbl));
    END IF;
END $$;
COMMENT ON FUNCTION tenure.unbind IS
'Stops mirroring a table. Its users or scopes stay. Requires the admin level, staff or System, and owning the table';
