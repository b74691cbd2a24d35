CREATE FUNCTION bound_username(_name text, _key text, _id uuid, _attempt integer) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE WHEN _attempt = 1 AND NOT looks_like_uuid(_name) THEN _name
            WHEN _attempt <= 2 THEN left(coalesce(_name, 'user'), 400) || '-' || left(slugify(_key), 40)
            ELSE left(coalesce(_name, 'user'), 400) || '-' || _id::text END;
COMMENT ON FUNCTION bound_username IS 'The usernames to try for a row, whose own may be missing or taken';

CREATE FUNCTION create_bound_users(_binding binding, _rows bound_row[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := claimed_user();
    initiator text := initiator_label(me);
    created bigint;
BEGIN
    PERFORM claim_holder_id(user_holder(r.key::uuid)) FROM unnest(_rows) r WHERE _binding.is_uuid;
    FOR attempt IN 1..3 LOOP
        WITH inserted AS (
            INSERT INTO users AS u (id, external_key, is_bound, username, email, full_name, is_active)
            SELECT r.id, r.key, true, bound_username(r.name, r.key, r.id, attempt), r.email, r.full_name, r.is_active
            FROM (SELECT *, CASE WHEN _binding.is_uuid THEN key::uuid ELSE gen_random_uuid() END AS id FROM unnest(_rows)) r
            ON CONFLICT DO NOTHING
            RETURNING u.id, u.username, u.email, u.full_name, u.is_active, u.is_staff, u.is_support, u.external_key)
        INSERT INTO events (event_type, user_id, initiated_by_id, initiated_by, agent, new_values)
        SELECT 'user_creation_succeeded', i.id, me, initiator, acting_agent(), jsonb_strip_nulls(to_jsonb(i)) FROM inserted i;
        GET DIAGNOSTICS created = ROW_COUNT;
        IF created = cardinality(_rows) THEN
            RETURN;
        END IF;
        _rows := ARRAY(SELECT r FROM unnest(_rows) r
                       WHERE NOT EXISTS (SELECT FROM users u WHERE u.external_key = r.key AND u.is_bound OFFSET 0));
        EXIT WHEN _rows = '{}';
    END LOOP;
    PERFORM refuse_taken_key(_binding, r.key) FROM unnest(_rows) r;
END $$;
COMMENT ON FUNCTION create_bound_users IS 'Creates and records the users of new rows';

CREATE FUNCTION update_bound_user(_binding binding, _was users, _row bound_row) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    person users := _was;
BEGIN
    person.external_key := _row.key;
    person.email := CASE WHEN _binding.email_column IS NULL THEN _was.email ELSE _row.email END;
    person.full_name := CASE WHEN _binding.full_name_column IS NULL THEN _was.full_name ELSE _row.full_name END;
    FOR attempt IN 1..3 LOOP
        IF _binding.name_column IS NOT NULL THEN
            person.username := bound_username(_row.name, _row.key, _was.id, attempt);
        END IF;
        EXIT WHEN person = _was AND _was.is_bound;
        BEGIN
            UPDATE users u
            SET is_bound = true, external_key = person.external_key, username = person.username, email = person.email,
                full_name = person.full_name, modified = time_now()
            WHERE u.id = _was.id;
            EXIT;
        EXCEPTION WHEN unique_violation THEN
            PERFORM refuse_taken_key(_binding, _row.key) WHERE attempt = 3;
        END;
    END LOOP;
    IF person <> _was THEN
        PERFORM record_event('user_update_succeeded', NULL, changed_values(user_values(_was), user_values(person)),
                             changed_values(user_values(person), user_values(_was)), _user => _was.id);
    END IF;

    IF _binding.active_column IS NULL OR _row.is_active = _was.is_active THEN
        RETURN;
    ELSIF _row.is_active THEN
        UPDATE users u SET is_active = true, modified = time_now() WHERE u.id = _was.id;
        PERFORM record_event('user_activated', NULL, '{"is_active": false}', '{"is_active": true}', _user => _was.id);
    ELSE
        PERFORM pull_brake(_was.id, NULL);
    END IF;
END $$;
COMMENT ON FUNCTION update_bound_user IS 'Gives a user the bound fields of their row';

CREATE FUNCTION mirror_users(_binding binding, _rows bound_row[], _adopts boolean) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    fresh bound_row[];
    known record;
BEGIN
    FOR known IN
        SELECT r.cleaned, coalesce(
                   (SELECT u FROM users u WHERE u.external_key = r.key),
                   (SELECT u FROM users u WHERE u.id = CASE WHEN _binding.is_uuid THEN r.key::uuid END)) AS was
        FROM (SELECT key, ROW(key, fitted_name(name), NULL, NULL, CASE WHEN is_email(trimmed(email)) THEN trimmed(email) END,
                              fitted_name(full_name), is_active)::bound_row AS cleaned
              FROM unnest(_rows)) r
    LOOP
        IF (known.was).id IS NULL THEN
            fresh := fresh || known.cleaned;
            CONTINUE;
        -- Whoever can sign in to the row would become that user.
        ELSIF NOT (known.was).is_bound AND (
            (known.was).service_scope_id IS NOT NULL OR (known.was).external_key <> (known.cleaned).key
            OR NOT (_adopts OR (known.was).id = actor()))
        THEN
            PERFORM refuse_taken_key(_binding, (known.cleaned).key);
        END IF;
        PERFORM update_bound_user(_binding, known.was, known.cleaned);
    END LOOP;
    PERFORM create_bound_users(_binding, fresh) WHERE fresh IS NOT NULL;
END $$;
COMMENT ON FUNCTION mirror_users IS 'Creates or updates the user of each row. An address that is not valid counts as none';

CREATE FUNCTION remove_bound_users(_keys text[]) RETURNS void
LANGUAGE sql VOLATILE PARALLEL UNSAFE AS $$
    SELECT erase_users(array_agg(u.id), 'User deletion cascade')
    FROM users u WHERE u.external_key = ANY (_keys) AND u.is_bound HAVING count(*) > 0
$$;
COMMENT ON FUNCTION remove_bound_users IS 'Removes the users whose rows are gone, whatever they own';
