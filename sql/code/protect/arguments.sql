-- What protect requires of its arguments, and what it declares for them.

CREATE FUNCTION require_key_column(_table regclass, _column name, _to_do text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
DECLARE
    column_type regtype := column_base_type(_table, _column);
BEGIN
    IF column_type IS NULL THEN
        PERFORM fail('undefined_object', format('column "%s" of table %s does not exist', _column, _table));
    ELSIF column_type <> ALL ('{uuid,tenure.scope_ref,smallint,integer,bigint,text,varchar}'::regtype[])
          AND (column_type, _to_do) <> ('tenure.user_ref'::regtype, 'name a user') THEN
        PERFORM fail('invalid_parameter_value', format('column "%s" of type %s cannot %s', _column, column_type, _to_do),
            hint => 'Use a column of type uuid, smallint, integer, bigint, text or varchar.');
    END IF;
END $$;
COMMENT ON FUNCTION require_key_column IS 'Raises unless the table has that column, and its type can hold a key';

CREATE FUNCTION checked_scope_type(_how protection) RETURNS text
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF NOT holds_ids(_how.tbl, _how.scope_column) AND _how.scope_type IS NULL THEN
        PERFORM fail('invalid_parameter_value',
            format('column "%s" of type %s needs a scope_type', _how.scope_column, column_base_type(_how.tbl, _how.scope_column)),
            hint => 'Name the type of the scopes that its keys stand for or, with via, the protected table that it refers to.');
    ELSIF _how.scope_type IS NULL THEN
        RETURN NULL;
    ELSIF holds_ids(_how.tbl, _how.scope_column) AND _how.share_as IS NULL
          AND NOT is_bound_type(known_scope_type(_how.scope_type)) THEN
        PERFORM fail('invalid_parameter_value',
            format('column "%s" holds the ids of scopes, so it takes no scope_type', _how.scope_column),
            hint => 'Leave it out, or first bind the table of those scopes.');
    END IF;
    RETURN known_scope_type(_how.scope_type);
END $$;
COMMENT ON FUNCTION checked_scope_type IS 'The scope type of a column that names scopes itself';

CREATE FUNCTION tables_above(_how protection) RETURNS protection[]
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
DECLARE
    above protection[] := ARRAY[]::protection[];
    path regclass[] := ARRAY[_how.tbl];
    via regclass := _how.via;
    step protection;
BEGIN
    WHILE via IS NOT NULL LOOP
        IF via = ANY (path) THEN
            PERFORM fail('check_violation', format('via would form a cycle: %s', array_to_string(path || via, ' via ')),
                hint => 'For a tree in one table, use bind_scopes with its parent column.');
        ELSIF cardinality(path) >= deepest_tree() THEN
            PERFORM fail('program_limit_exceeded', format('a chain of via may have at most %s tables', deepest_tree()));
        END IF;
        step := protection_of(via);
        IF step.read IS NULL THEN
            PERFORM fail('object_not_in_prerequisite_state', format('table %s is not protected', via),
                hint => 'Protect it before the tables that refer to it.');
        END IF;
        above := above || step;
        path := path || via;
        via := step.via;
    END LOOP;
    RETURN above;
END $$;
COMMENT ON FUNCTION tables_above IS 'The protections along a chain of via, nearest first. Raises for a cycle or a gap';

CREATE FUNCTION checked_via_column(_how protection) RETURNS name
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
DECLARE
    referenced name := referenced_column(_how.tbl, _how.scope_column, _how.via);
BEGIN
    PERFORM tables_above(_how);
    IF _how.scope_type IS NOT NULL THEN
        PERFORM fail('invalid_parameter_value',
            format('column "%s" refers to rows of %s, so it takes no scope_type', _how.scope_column, _how.via));
    ELSIF referenced IS NULL THEN
        PERFORM fail('invalid_parameter_value',
            format('column "%s" of table %s has no foreign key to %s', _how.scope_column, _how.tbl, _how.via),
            'Without one, a new row could take the key of a deleted one, and with it the rows that referred to that.');
    END IF;
    PERFORM require_key_column(_how.via, referenced, 'name a row');
    RETURN referenced;
END $$;
COMMENT ON FUNCTION checked_via_column IS 'The column of the table in via that the scope column refers to';

CREATE FUNCTION is_named_after(_word text, _table regclass) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN (SELECT '_' || lower(c.relname) LIKE ANY (
            SELECT '%\_' || replace(n, '_', '\_')
            FROM lower(_word COLLATE "C") w, unnest(ARRAY[w, w || 's', w || 'es', regexp_replace(w, 'y$', 'ies')]) n)
        FROM pg_class c WHERE c.oid = _table);
COMMENT ON FUNCTION is_named_after IS 'Whether the table''s name ends in the word or its plural, as tracker_issues does in ISSUE';

CREATE FUNCTION declare_permissions(_how protection) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    named text[] := ARRAY(SELECT DISTINCT p FROM unnest(ARRAY[_how.read, _how.write, _how.on_insert, _how.on_update,
                                                              _how.on_delete, _how.own]) p WHERE p IS NOT NULL ORDER BY 1);
    -- Beside others with the same first part, an unknown name is more likely a slip.
    fresh text[] := ARRAY(
        SELECT n FROM unnest(named) n, split_part(n, '.', 1) subject
        WHERE is_named_after(subject, _how.tbl)
          AND NOT EXISTS (SELECT FROM permissions p WHERE starts_with(p.name::text, subject || '.')));
BEGIN
    IF fresh <> '{}' AND tenure.access_level() = 'admin' THEN
        PERFORM tenure.define_permission(n::tenure.permission) FROM unnest(fresh) n;
        RAISE NOTICE 'registered %', array_to_string(fresh, ', ');
    END IF;
    PERFORM require_registered(n::tenure.permission) FROM unnest(named) n;
END $$;
COMMENT ON FUNCTION declare_permissions IS
'Registers the first permissions that are named after a table, and raises for any other that is unknown';

CREATE FUNCTION declare_row_type(_how protection) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    declared scope_types := (SELECT t FROM scope_types t WHERE t.name = _how.share_as);
    -- NULL where a column of ids leaves it open.
    parent_type text := (
        SELECT coalesce(a.share_as, a.scope_type) FROM unnest(tables_above(_how)) WITH ORDINALITY a
        WHERE a.share_as IS NOT NULL OR a.via IS NULL ORDER BY a.ordinality LIMIT 1);
    rival regclass := (SELECT min(t.tbl::oid) FROM sharing_tables(_how.share_as) t (tbl) WHERE t.tbl <> _how.tbl);
BEGIN
    parent_type := coalesce(_how.scope_type, parent_type);
    IF is_bound_by(_how.tbl, _how.scope_column) THEN
        PERFORM fail('invalid_parameter_value', format('the rows of %s are scopes already, so it takes no share_as', _how.tbl));
    ELSIF declared.is_shipped OR is_bound_type(_how.share_as) OR _how.share_as = parent_type OR rival IS NOT NULL THEN
        PERFORM fail('invalid_parameter_value',
            format('scope type %s is in use for other scopes than the rows of %s', _how.share_as, _how.tbl),
            'It is that of the rows of ' || rival::text || '.', 'Give share_as a scope type of its own.');
    ELSIF parent_type = ANY (declared.parent_types) OR (parent_type IS NULL AND declared.name IS NOT NULL) THEN
        RETURN;
    ELSIF NOT is_named_after(_how.share_as, _how.tbl) THEN
        PERFORM fail('check_violation',
            format('a scope of type %s cannot be placed in one of type %s', known_scope_type(_how.share_as), parent_type),
            hint => 'Add that parent type with define_scope_type.');
    END IF;
    PERFORM tenure.define_scope_type(_how.share_as, declared.parent_types || ARRAY(
        SELECT t.name::text FROM scope_types t WHERE t.name = coalesce(parent_type, t.name)));
END $$;
COMMENT ON FUNCTION declare_row_type IS
'Checks the scope type of a table''s shared rows. One that is named after the table is declared as needed';
