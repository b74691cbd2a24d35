CREATE FUNCTION find_user(_user uuid) RETURNS users
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    person users;
BEGIN
    IF _user IS NULL THEN
        PERFORM fail('invalid_parameter_value', 'the user must not be null');
    END IF;
    SELECT * INTO person FROM users u WHERE u.id = _user FOR KEY SHARE;
    IF NOT FOUND THEN
        PERFORM fail('undefined_object', format('user "%s" does not exist', _user));
    END IF;
    RETURN person;
END $$;
COMMENT ON FUNCTION find_user IS 'A user, locked against edits and removal';

CREATE FUNCTION clean_user(_row users) RETURNS users
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    _row.username := clean_name(_row.username, 'username');
    IF looks_like_uuid(_row.username) THEN
        PERFORM fail('invalid_parameter_value', format('username "%s" looks like a uuid', _row.username),
            hint => 'Pass the uuid as the id, and choose another username.');
    END IF;
    _row.email := clean_email(nullif(_row.email, ''));
    _row.full_name := CASE WHEN trimmed(_row.full_name) IS NOT NULL
                           THEN clean_name(_row.full_name, 'full name') END;
    RETURN _row;
END $$;
COMMENT ON FUNCTION clean_user IS 'A user''s row with its text trimmed and checked';

CREATE FUNCTION user_values(_row users) RETURNS jsonb
LANGUAGE sql STABLE PARALLEL SAFE
RETURN to_jsonb(_row) - '{created,modified,is_bound}'::text[];
COMMENT ON FUNCTION user_values IS 'A user as events record one';

CREATE FUNCTION insert_user(_row users) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    person users := clean_user(_row);
BEGIN
    person.id := new_id(_row.id);
    IF _row.id IS NOT NULL THEN
        PERFORM claim_holder_id(user_holder(_row.id));
    END IF;
    person.is_active := coalesce(_row.is_active, true);
    person.is_staff := coalesce(_row.is_staff, false);
    person.is_support := coalesce(_row.is_support, false);
    person.is_bound := false;
    person.created := time_now();
    person.modified := person.created;

    INSERT INTO users VALUES (person.*) ON CONFLICT DO NOTHING;
    IF NOT FOUND THEN
        PERFORM fail('unique_violation', format('user "%s" already exists',
            coalesce((SELECT u.id::text FROM users u WHERE u.id = person.id), person.username)));
    END IF;
    PERFORM record_event('user_creation_succeeded', locate(person.service_scope_id),
        _new => jsonb_strip_nulls(user_values(person)), _user => person.id);
    RETURN person.id;
END $$;
COMMENT ON FUNCTION insert_user IS 'Checks, completes, inserts and records a new user. The caller has authorized';

CREATE FUNCTION deactivate_users(_ids uuid[], _reason text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    person record;
BEGIN
    PERFORM FROM users u WHERE u.id = ANY (_ids) ORDER BY u.id FOR UPDATE;
    FOR person IN
        UPDATE users u SET is_active = false, modified = time_now()
        WHERE u.id = ANY (_ids) AND u.is_active RETURNING u.id, u.service_scope_id
    LOOP
        PERFORM record_event('user_deactivated', locate(person.service_scope_id),
            '{"is_active": true}', '{"is_active": false}', _reason, person.id);
    END LOOP;
END $$;
COMMENT ON FUNCTION deactivate_users IS 'Deactivates users. Their grants stay, and count for nothing';

CREATE FUNCTION lock_users_to_erase(_ids uuid[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM FROM users u WHERE u.id = ANY (_ids) ORDER BY u.id FOR UPDATE;
    PERFORM require_current(i, u)
    FROM unnest(_ids) u, unnest('{grants_by_holder,invitations_by_user,logins_by_user}'::text[]) i;
END $$;
COMMENT ON FUNCTION lock_users_to_erase IS 'Locks users, and makes sure that all that refers to them is in view';

CREATE FUNCTION erase_users(_ids uuid[], _reason text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM lock_users_to_erase(_ids);
    PERFORM cancel_invitations(ARRAY(SELECT i.id FROM invitations_of(_ids) i), _reason);
    PERFORM close_requests(ARRAY(SELECT r.id FROM access_requests r WHERE r.user_id = ANY (_ids)), 'canceled', _reason);
    PERFORM revoke_grants(ARRAY(
        SELECT g.id FROM grants g WHERE g.holder_id = ANY (_ids) AND g.revoked_at IS NULL), _reason);
    DELETE FROM project_role_holders h WHERE h.holder_id = ANY (_ids);
    DELETE FROM logins l WHERE l.user_id = ANY (_ids);
    -- Recorded first, while a user who removes themselves still has a name.
    PERFORM record_event('user_deletion_succeeded', locate(u.service_scope_id),
        jsonb_strip_nulls(user_values(u)), NULL, _reason, u.id)
    FROM users u WHERE u.id = ANY (_ids);
    DELETE FROM users u WHERE u.id = ANY (_ids);
END $$;
COMMENT ON FUNCTION erase_users IS
'Removes users with their grants, their logins and the open invitations from them, to them and to their addresses. No guards, and no quota is charged';
