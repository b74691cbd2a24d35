CREATE TYPE placed_row AS (key text COLLATE "C", id uuid, parent_id uuid, name text, creator uuid);
COMMENT ON TYPE placed_row IS 'A row of a bound table whose parent has a scope';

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
    initiator text := initiator_label(me);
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

CREATE FUNCTION grant_to_creators(_siblings uuid[], _role roles, _creator uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    here place := locate(_siblings[1]);
BEGIN
    -- New scopes with one parent meet a grant's conditions alike, so the first stands for all.
    PERFORM grant_to_creator(here, _role, _creator);
    PERFORM store_grants(ARRAY(
        SELECT ROW(gen_random_uuid(), _creator, _role.id, NULL, s, here.scope_type,
                   CASE here.scope_type WHEN 'project' THEN s ELSE here.project_id END,
                   CASE here.scope_type WHEN 'customer' THEN s ELSE here.customer_id END)::plain_grant
        FROM unnest(_siblings[2:]) s), _creator)
    WHERE cardinality(_siblings) > 1;
END $$;
COMMENT ON FUNCTION grant_to_creators IS 'grant_to_creator for new scopes that have one parent, a set at a time';

CREATE FUNCTION create_bound_scopes(_binding binding, _rows placed_row[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    parents uuid[] := ARRAY(SELECT DISTINCT r.parent_id FROM unnest(_rows) r);
    above place;
    parent uuid;
BEGIN
    PERFORM lock_scopes(parents, '{share}');
    FOREACH parent IN ARRAY parents LOOP
        above := locate(parent);
        PERFORM require_fits_under(_binding.scope_type, above), require_growing(above);
    END LOOP;
    PERFORM claim_holder_id(account_holder(r.id)) FROM unnest(_rows) r WHERE _binding.is_uuid AND _binding.scope_type = 'account';

    PERFORM insert_bound_scopes(_binding, _rows);

    IF _binding.scope_type = 'project' THEN
        PERFORM lock_quotas(parents);
        PERFORM charge_quota(c.parent_id, 'projects', c.count)
        FROM (SELECT r.parent_id, count(*) FROM unnest(_rows) r GROUP BY r.parent_id) c;
    END IF;
    PERFORM require_within_founding_limit(f.creator)
    FROM (SELECT DISTINCT r.creator FROM unnest(_rows) r WHERE r.parent_id IS NULL AND r.creator IS NOT NULL) f;
    PERFORM grant_to_creators(c.ids, use_role(creator_role_of(_binding)), c.creator)
    FROM (SELECT r.creator, array_agg(r.id) AS ids FROM unnest(_rows) r
          WHERE r.creator IS NOT NULL AND _binding.creator_role IS NOT NULL GROUP BY r.creator, r.parent_id) c;
END $$;
COMMENT ON FUNCTION create_bound_scopes IS 'Creates the scopes of new rows by the rules of consistency, with their creator''s grants';
