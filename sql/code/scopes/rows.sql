-- A plan cached while the table was small must not turn a bulk load into a scan for each probe.
CREATE FUNCTION free_slug(_parent uuid, _name text, _type text) RETURNS text
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SET enable_seqscan = off AS $$
DECLARE
    stem text := coalesce(nullif(slugify(_name), ''), slugify(_type));
    folded text := fold_case(stem);
    -- Suffix 1 is the bare stem. Doubling finds a free suffix, and halving one that follows a taken one.
    taken bigint := 0;
    free bigint;
    probe bigint := 1;
    candidate text := folded;
BEGIN
    LOOP
        IF _parent IS NULL THEN
            PERFORM FROM scopes s WHERE s.parent_id IS NULL AND fold_case(s.slug) COLLATE "C" = candidate;
        ELSE
            PERFORM FROM scopes s WHERE s.parent_id = _parent AND fold_case(s.slug) COLLATE "C" = candidate;
        END IF;
        IF FOUND THEN
            taken := probe;
        ELSE
            free := probe;
        END IF;
        EXIT WHEN free = taken + 1;
        probe := coalesce((taken + free) / 2, taken * 2);
        candidate := folded || '-' || probe::text;
    END LOOP;

    candidate := CASE free WHEN 1 THEN stem ELSE stem || '-' || free::text END;
    -- A path that looks like a uuid would be read as one.
    IF _parent IS NULL AND looks_like_uuid(candidate) THEN
        RETURN free_slug(NULL, _type || ' ' || _name, _type);
    END IF;
    RETURN candidate;
END $$;
COMMENT ON FUNCTION free_slug IS 'A slug for that name which no child of the parent has, in logarithmic time';

CREATE FUNCTION scope_values(_row scopes) RETURNS jsonb
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN (to_jsonb(_row) - '{revision,modified,is_bound}'::text[])
        || jsonb_build_object('limits', _row.limits::jsonb, 'current_usages', _row.current_usages::jsonb);
END $$;
COMMENT ON FUNCTION scope_values IS 'A scope as events record one';

CREATE FUNCTION require_unique_scope(_row scopes) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _row.scope_type = 'project' AND NOT _row.is_removed AND _row.is_bound IS NULL THEN
        PERFORM FROM scopes s
        WHERE s.scope_type = 'project' AND NOT s.is_removed AND s.is_bound IS NULL AND s.parent_id = _row.parent_id
          AND fold_case(s.name) COLLATE "C" = fold_case(_row.name) AND s.id <> _row.id;
    ELSIF _row.scope_type = 'resource_project' AND _row.state <> 'terminated' THEN
        PERFORM FROM scopes s
        WHERE s.scope_type = 'resource_project' AND s.state <> 'terminated' AND s.parent_id = _row.parent_id
          AND fold_case(s.name) COLLATE "C" = fold_case(_row.name) AND s.id <> _row.id;
    END IF;
    IF FOUND THEN
        PERFORM fail('unique_violation', format('%s "%s" already exists in %s',
            replace(_row.scope_type, '_', ' '), _row.name, describe(locate(_row.parent_id))));
    END IF;
    IF _row.external_key IS NOT NULL AND EXISTS (
        SELECT FROM scopes s
        WHERE s.scope_type = _row.scope_type AND s.external_key = _row.external_key AND s.id <> _row.id)
    THEN
        PERFORM fail('unique_violation', format('another %s already has the external key "%s"',
            replace(_row.scope_type, '_', ' '), _row.external_key));
    END IF;
END $$;
COMMENT ON FUNCTION require_unique_scope IS
'Raises 23505 in the user''s terms where a unique index on the name or the external key would';

CREATE FUNCTION require_fits_under(_type text, _parent place) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    declared scope_types;
BEGIN
    SELECT * INTO declared FROM scope_types t WHERE t.name = _type;
    IF NOT declared.is_shipped THEN
        -- The application's own types can be redefined and deleted.
        SELECT * INTO declared FROM scope_types t WHERE t.name = _type FOR KEY SHARE;
    END IF;
    IF NOT FOUND THEN
        PERFORM fail('undefined_object', format('scope type "%s" does not exist', _type));
    ELSIF _parent.id IS NULL AND _type <> 'customer' THEN
        PERFORM fail('invalid_parameter_value', format('a scope of type %s needs a parent', _type));
    ELSIF _parent.id IS NOT NULL AND _parent.scope_type <> ALL (declared.parent_types) THEN
        PERFORM fail('check_violation', format('a scope of type %s cannot be placed in %s', _type, describe(_parent)),
            format('Its parent must be of type %s.', array_to_string(declared.parent_types, ' or ')));
    ELSIF cardinality(_parent.chain) >= deepest_tree() THEN
        PERFORM fail('program_limit_exceeded', format('%s is at the greatest depth, %s', describe(_parent), deepest_tree()));
    END IF;
END $$;
COMMENT ON FUNCTION require_fits_under IS 'Raises unless a scope of that type can be a child of the parent';

CREATE FUNCTION insert_scope(_row scopes, _parent place) RETURNS place
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    fresh scopes := _row;
    here place;
BEGIN
    fresh.name := clean_name(_row.name, _row.scope_type);
    fresh.id := new_id(_row.id);
    PERFORM require_fits_under(_row.scope_type, _parent);
    PERFORM require_growing(_parent);
    IF _row.external_key IS NOT NULL AND _row.kind IS DISTINCT FROM 'row' THEN
        PERFORM refuse_row_key(_row.scope_type);
    END IF;
    IF _row.scope_type = 'account' AND _row.id IS NOT NULL THEN
        PERFORM claim_holder_id(account_holder(_row.id));
    END IF;
    fresh.parent_id := _parent.id;
    fresh.created_by := claimed_user();
    fresh.created := time_now();
    fresh.modified := fresh.created;
    fresh.is_removed := false;
    fresh.revision := 0;

    LOOP
        fresh.slug := free_slug(_parent.id, fresh.name, fresh.scope_type);
        INSERT INTO scopes VALUES (fresh.*) ON CONFLICT DO NOTHING;
        EXIT WHEN FOUND;
        IF EXISTS (SELECT FROM scopes s WHERE s.id = fresh.id) THEN
            PERFORM fail('unique_violation', format('scope "%s" already exists', fresh.id));
        END IF;
        PERFORM require_unique_scope(fresh);
        -- Unless a concurrent sibling took the slug, let the index that objects speak for itself.
        IF free_slug(_parent.id, fresh.name, fresh.scope_type) = fresh.slug THEN
            INSERT INTO scopes VALUES (fresh.*);
            EXIT;
        END IF;
    END LOOP;

    here := locate(fresh.id);
    PERFORM record_event(fresh.scope_type || '_creation_succeeded', here,
        _new => jsonb_strip_nulls(scope_values(fresh) - 'created'));
    RETURN here;
END $$;
COMMENT ON FUNCTION insert_scope IS
'Checks, completes, inserts and records a new scope. The caller has authorized, and locked the parent';
