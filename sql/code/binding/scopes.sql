CREATE TYPE placed_row AS (key text COLLATE "C", id uuid, parent_id uuid, name text, creator uuid);
COMMENT ON TYPE placed_row IS 'A row of a bound table whose parent has a scope';

CREATE FUNCTION keyed_scope(_type text, _key text) RETURNS SETOF scopes
LANGUAGE sql STABLE PARALLEL SAFE ROWS 1 AS $$
    -- OFFSET 0 keeps it a probe for each row, however many the planner expects.
    SELECT * FROM scopes s WHERE s.scope_type = _type COLLATE "C" AND s.external_key = _key COLLATE "C" OFFSET 0
$$;
COMMENT ON FUNCTION keyed_scope IS 'The scope of that type with that key, if there is one';

CREATE FUNCTION creator_role_of(_binding binding) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    role_id uuid := (SELECT r.id FROM roles r
                     WHERE fold_case(r.name) COLLATE "C" = fold_case(_binding.creator_role) AND r.owner_id IS NULL
                     ORDER BY r.scope_type = _binding.scope_type DESC LIMIT 1);
BEGIN
    IF role_id IS NULL THEN
        PERFORM fail('undefined_object',
            format('system role "%s", the creator_role of table %s, does not exist', _binding.creator_role, _binding.tbl));
    END IF;
    RETURN role_id;
END $$;
COMMENT ON FUNCTION creator_role_of IS 'The role that a binding gives to whoever inserts a row';

CREATE FUNCTION insert_bound_scopes(_binding binding, _rows placed_row[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := claimed_user();
    initiator text := coalesce(user_label(me), me::text, 'System');
    homes jsonb := (SELECT jsonb_object_agg(p.id, jsonb_build_array(above.project_id, above.customer_id))
                    FROM (SELECT DISTINCT r.parent_id FROM unnest(_rows) r WHERE r.parent_id IS NOT NULL) p (id),
                         locate(p.id) above);
    attempt integer := 1;
    created bigint;
BEGIN
    -- A slug that is taken gets the next number or, if there are many such, a random end.
    LOOP
        WITH inserted AS (
            INSERT INTO scopes AS s (id, parent_id, created_by, scope_type, external_key, is_bound, name, slug,
                                     blocked, archived, is_suspended, kind)
            SELECT r.id, r.parent_id, r.creator, _binding.scope_type, r.key, true, r.name,
                   CASE WHEN attempt > 1 AND cardinality(_rows) <= 16 THEN free_slug(r.parent_id, r.name, _binding.scope_type)
                        WHEN attempt > 1 THEN r.stem || '-' || left(gen_random_uuid()::text, 8)
                        WHEN r.parent_id IS NULL AND looks_like_uuid(r.stem) THEN 'customer-' || r.stem
                        ELSE r.stem END,
                   CASE _binding.scope_type WHEN 'customer' THEN false END,
                   CASE _binding.scope_type WHEN 'customer' THEN false END,
                   CASE _binding.scope_type WHEN 'project' THEN false END,
                   CASE _binding.scope_type WHEN 'project' THEN 'default' END
            FROM (SELECT *, coalesce(nullif(slugify(name), ''), slugify(_binding.scope_type)) AS stem
                  FROM unnest(_rows) OFFSET 0) r
            ON CONFLICT (parent_id, fold_case(slug) COLLATE "C") DO NOTHING
            RETURNING s.id, s.parent_id, s.created_by, s.external_key, s.name, s.slug)
        INSERT INTO events (event_type, scope_id, project_id, customer_id, initiated_by_id, initiated_by, agent, new_values)
        SELECT _binding.scope_type || '_creation_succeeded', i.id,
               CASE _binding.scope_type WHEN 'project' THEN i.id ELSE (homes -> i.parent_id::text ->> 0)::uuid END,
               CASE _binding.scope_type WHEN 'customer' THEN i.id ELSE (homes -> i.parent_id::text ->> 1)::uuid END,
               me, initiator, acting_agent(),
               jsonb_strip_nulls(jsonb_build_object(
                   'id', i.id, 'parent_id', i.parent_id, 'scope_type', _binding.scope_type, 'created_by', i.created_by,
                   'external_key', i.external_key, 'name', i.name, 'slug', i.slug))
        FROM inserted i;
        GET DIAGNOSTICS created = ROW_COUNT;
        EXIT WHEN created = cardinality(_rows);

        _rows := ARRAY(SELECT r FROM unnest(_rows) r
                       WHERE NOT EXISTS (SELECT FROM keyed_scope(_binding.scope_type, r.key) s WHERE s.id = r.id AND s.is_bound));
        EXIT WHEN _rows = '{}';
        attempt := attempt + 1;
    END LOOP;
END $$;
COMMENT ON FUNCTION insert_bound_scopes IS 'Inserts and records the scopes of new rows, a set at a time';

CREATE FUNCTION create_bound_scopes(_binding binding, _rows placed_row[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    parents uuid[] := ARRAY(SELECT DISTINCT r.parent_id FROM unnest(_rows) r);
    above place;
    parent uuid;
    fresh placed_row;
    role roles;
BEGIN
    PERFORM lock_scopes(parents, '{share}');
    FOREACH parent IN ARRAY parents LOOP
        above := locate(parent);
        PERFORM require_fits_under(_binding.scope_type, above), require_growing(above);
    END LOOP;
    PERFORM claim_holder_id(r.id, true) FROM unnest(_rows) r WHERE _binding.is_uuid AND _binding.scope_type = 'account';

    PERFORM insert_bound_scopes(_binding, _rows);

    IF _binding.scope_type = 'project' THEN
        PERFORM lock_quotas(parents);
        PERFORM charge_quota(c.parent_id, 'projects', c.count)
        FROM (SELECT r.parent_id, count(*) FROM unnest(_rows) r GROUP BY r.parent_id) c;
    END IF;
    PERFORM require_within_founding_limit(f.creator)
    FROM (SELECT DISTINCT r.creator FROM unnest(_rows) r WHERE r.parent_id IS NULL AND r.creator IS NOT NULL) f;
    FOREACH fresh IN ARRAY CASE WHEN _binding.creator_role IS NULL THEN '{}' ELSE _rows END LOOP
        CONTINUE WHEN fresh.creator IS NULL;
        IF role.id IS NULL THEN
            role := use_role(creator_role_of(_binding));
        END IF;
        PERFORM grant_to_creator(locate(fresh.id), role, fresh.creator);
    END LOOP;
END $$;
COMMENT ON FUNCTION create_bound_scopes IS 'Creates the scopes of new rows by the rules of consistency, with their creator''s grants';

CREATE FUNCTION move_bound_scope(_binding binding, _scope uuid, _parent uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    needed text := coalesce(insert_permission(_binding.tbl), scope_permission(_parent, 'CREATE', _binding.scope_type)::text);
BEGIN
    PERFORM lock_scopes(ARRAY[_scope, _parent], '{exclusive}');
    -- A policy cannot tell which columns an update changes.
    IF NOT (SELECT c.relrowsecurity FROM pg_class c WHERE c.oid = _binding.tbl) OR is_privileged(actor()) THEN
        NULL;
    ELSIF _parent IS NULL THEN
        PERFORM require_staff('move a customer to the top level');
    ELSIF holds(actor(), needed::tenure.permission, _parent) IS NOT TRUE THEN
        PERFORM fail('insufficient_privilege',
            format('permission denied: %s is needed on the new parent of a row of table %s', needed, _binding.tbl));
    END IF;
    PERFORM require_current_subtree(_scope);
    PERFORM move_subtree(locate(_scope), locate(_parent), true,
        CASE _binding.scope_type WHEN 'project' THEN 'Project moved to different customer'
                                 ELSE 'Scope moved to different parent' END);
END $$;
COMMENT ON FUNCTION move_bound_scope IS 'Moves a scope after its row. Under row-level security that requires the right to insert there';

CREATE FUNCTION update_bound_scopes(_binding binding, _rows placed_row[], _adopts boolean) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    changed record;
BEGIN
    FOR changed IN
        SELECT r.*, s.is_bound, s.is_removed, s.scope_type, s.external_key,
               _binding.name_column IS NOT NULL AND s.name <> r.name AS is_renamed,
               _binding.parent_columns IS NOT NULL AND s.parent_id IS DISTINCT FROM r.parent_id AS is_moved
        FROM unnest(_rows) r, LATERAL (SELECT * FROM scopes WHERE id = r.id OFFSET 0) s
        -- A scope that moves below its own child waits for the child to move out.
        ORDER BY coalesce(r.id = ANY (chain_of(r.parent_id)), false)
    LOOP
        IF changed.is_bound IS NOT TRUE OR changed.scope_type <> _binding.scope_type THEN
            IF NOT _adopts OR changed.scope_type <> _binding.scope_type OR changed.external_key <> changed.key
               OR (_binding.is_uuid AND changed.id::text <> changed.key) THEN
                PERFORM refuse_taken_key(_binding, changed.key);
            END IF;
            PERFORM require_not_removed(locate(changed.id));
            UPDATE scopes s SET is_bound = true, external_key = changed.key, revision = skip_checks_and_event(s.revision)
            WHERE s.id = changed.id;
        END IF;
        IF changed.is_moved THEN
            PERFORM move_bound_scope(_binding, changed.id, changed.parent_id);
        END IF;
        IF changed.is_renamed THEN
            UPDATE scopes s SET name = changed.name WHERE s.id = changed.id;
        END IF;
    END LOOP;
END $$;
COMMENT ON FUNCTION update_bound_scopes IS 'Gives scopes the names and parents of their rows';

CREATE FUNCTION mirror_scopes(_binding binding, _rows bound_row[], _creator uuid, _adopts boolean) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    creators jsonb := stop_waiting(_binding.scope_type, ARRAY(SELECT r.key FROM unnest(_rows) r));
    parents jsonb;
    arrived text[];
    fresh placed_row[];
    known placed_row[];
BEGIN
    -- A level of the tree at a time, since the parents may be among the rows.
    WHILE _rows IS NOT NULL LOOP
        SELECT jsonb_object_agg(p.type || ' ' || p.key, s.id) INTO parents
        FROM (SELECT DISTINCT r.parent_type, r.parent_key FROM unnest(_rows) r) p (type, key), keyed_scope(p.type, p.key) s;
        SELECT array_agg(p.placed) FILTER (WHERE p.is_placed AND NOT p.is_known),
               array_agg(p.placed) FILTER (WHERE p.is_placed AND p.is_known),
               array_agg(p.whole) FILTER (WHERE NOT p.is_placed)
        INTO fresh, known, _rows
        FROM (SELECT r AS whole, r.parent_key IS NULL OR above.id IS NOT NULL AS is_placed, own.id IS NOT NULL AS is_known,
                     ROW(r.key, coalesce(own.id, CASE WHEN _binding.is_uuid THEN r.key::uuid END, gen_random_uuid()),
                         above.id, coalesce(fitted_name(r.name), fitted_name(r.key), _binding.scope_type),
                         CASE WHEN creators ? r.key THEN (creators ->> r.key)::uuid ELSE _creator END)::placed_row AS placed
              FROM unnest(_rows) r
              CROSS JOIN LATERAL (SELECT (parents ->> (r.parent_type || ' ' || r.parent_key))::uuid) above (id)
              LEFT JOIN LATERAL (
                  SELECT s.id FROM scopes s WHERE s.scope_type = _binding.scope_type AND s.external_key = r.key
                  UNION ALL SELECT s.id FROM scopes s WHERE _binding.is_uuid AND s.id = CASE WHEN _binding.is_uuid THEN r.key::uuid END
                  LIMIT 1) own ON true
              OFFSET 0) p;
        EXIT WHEN fresh IS NULL AND known IS NULL;
        PERFORM create_bound_scopes(_binding, fresh) WHERE fresh IS NOT NULL;
        PERFORM update_bound_scopes(_binding, known, _adopts) WHERE known IS NOT NULL;
        arrived := arrived || ARRAY(SELECT r.key FROM unnest(fresh || known) r);
    END LOOP;
    PERFORM start_waiting(_binding, _rows, _creator) WHERE _rows IS NOT NULL;
    PERFORM wake_waiting(_binding.scope_type, arrived, _adopts);
END $$;
COMMENT ON FUNCTION mirror_scopes IS 'Creates or updates the scope of each row. One whose parent has no scope yet waits for it';

CREATE FUNCTION remove_bound_scopes(_binding binding, _keys text[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    doomed uuid[] := ARRAY(SELECT s.id FROM unnest(_keys) k, keyed_scope(_binding.scope_type, k) s WHERE s.is_bound);
    children record;
BEGIN
    PERFORM stop_waiting(_binding.scope_type, _keys);
    IF doomed = '{}' THEN
        RETURN;
    END IF;
    PERFORM lock_scopes(doomed, array_fill('exclusive'::text, ARRAY[cardinality(doomed)]));
    -- The application's foreign keys may have given the children another parent. The others follow
    -- their parent, and if their rows stay, wait for it to return.
    FOR children IN
        SELECT c.scope_type, array_agg(c.external_key) AS keys
        FROM (SELECT s.scope_type, s.external_key FROM scopes s WHERE s.parent_id = ANY (doomed) AND s.is_bound
              EXCEPT SELECT _binding.scope_type, unnest(_keys)) c
        GROUP BY c.scope_type
    LOOP
        PERFORM mirror(binding_for(children.scope_type), children.keys);
    END LOOP;
    PERFORM start_waiting(binding_for(o.scope_type), o.orphans, NULL)
    FROM (SELECT s.scope_type,
                 array_agg(ROW(s.external_key, NULL, p.scope_type, p.external_key, NULL, NULL, NULL)::bound_row) AS orphans
          FROM (SELECT unnest(subtree_of(d)) FROM unnest(doomed) d EXCEPT SELECT unnest(doomed)) below (id),
               LATERAL (SELECT * FROM scopes WHERE id = below.id AND is_bound OFFSET 0) s,
               LATERAL (SELECT * FROM scopes WHERE id = s.parent_id AND is_bound OFFSET 0) p
          GROUP BY s.scope_type) o;

    PERFORM require_all_open(locate(d)) FROM unnest(doomed) d;
    PERFORM erase_subtrees(doomed, CASE WHEN _binding.scope_type IN ('customer', 'project')
                                        THEN initcap(_binding.scope_type) ELSE 'Scope' END || ' deletion cascade');
END $$;
COMMENT ON FUNCTION remove_bound_scopes IS 'Erases the scopes whose rows are gone, and all below them';
