CREATE FUNCTION tenure.create_user(
    username text, email text DEFAULT NULL, full_name text DEFAULT NULL,
    is_staff boolean DEFAULT false, is_support boolean DEFAULT false, id uuid DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    person users;
BEGIN
    PERFORM require_staff('create users');
    person.id := id;
    person.username := username;
    person.email := email;
    person.full_name := full_name;
    person.is_staff := is_staff;
    person.is_support := is_support;
    RETURN insert_user(person);
END $$;
COMMENT ON FUNCTION tenure.create_user IS
'Creates a user. Requires staff; choosing the id also requires the application or admin level';

CREATE FUNCTION user_to_edit(_user uuid, _to_do text) RETURNS users
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_staff(_to_do);
    PERFORM lock_scopes(ARRAY(SELECT u.service_scope_id FROM users u WHERE u.id = _user), '{share}');
    PERFORM FROM users u WHERE u.id = _user FOR UPDATE;
    -- Again, because the wait may have been for the actor's own demotion.
    PERFORM require_staff(_to_do);
    RETURN find_user(_user);
END $$;
COMMENT ON FUNCTION user_to_edit IS 'The first step of a change to a user: authorizes, locks and finds';

CREATE FUNCTION tenure.edit_user(
    user_id tenure.user_ref, username text DEFAULT NULL, email text DEFAULT NULL, full_name text DEFAULT NULL,
    is_staff boolean DEFAULT NULL, is_support boolean DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    was users;
    person users;
BEGIN
    IF user_id::uuid = actor() AND is_self_service() AND num_nonnulls(username, email, is_staff, is_support) = 0 THEN
        -- A call that has asked for scope locks gives all its locks back if it changes nothing.
        PERFORM lock_scopes('{}', '{}');
        SELECT * INTO was FROM users u WHERE u.id = user_id::uuid AND u.service_scope_id IS NULL FOR NO KEY UPDATE;
    END IF;
    IF was.id IS NULL THEN
        was := user_to_edit(user_id, 'edit users');
    END IF;
    person := was;
    person.username := coalesce(username, was.username);
    person.email := coalesce(email, was.email);
    person.full_name := coalesce(full_name, was.full_name);
    person.is_staff := coalesce(is_staff, was.is_staff);
    person.is_support := coalesce(is_support, was.is_support);
    person := clean_user(person);
    IF person = was THEN
        RETURN;
    ELSIF was.service_scope_id IS NOT NULL
          AND (person.email IS NOT NULL OR person.is_staff OR person.is_support) THEN
        PERFORM fail('check_violation',
            format('service account "%s" cannot have an e-mail address or be staff or support',
            was.username));
    END IF;

    PERFORM record_event('user_update_succeeded', locate(was.service_scope_id),
        changed_values(user_values(was), user_values(person)),
        changed_values(user_values(person), user_values(was)), _user => was.id);
    UPDATE users u
    SET username = person.username, email = person.email, full_name = person.full_name,
        is_staff = person.is_staff, is_support = person.is_support, modified = time_now()
    WHERE u.id = was.id;
EXCEPTION WHEN unique_violation THEN
    PERFORM fail('unique_violation', format('user "%s" already exists', person.username));
END $$;
COMMENT ON FUNCTION tenure.edit_user IS
'Changes the fields of a user that are given; an empty e-mail address or full name clears it. Requires staff, except that with self_service users change their own full name';

CREATE FUNCTION tenure.set_user_active(user_id tenure.user_ref, active boolean, reason text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    person users;
BEGIN
    PERFORM require_staff('activate or deactivate users'), require_given(active, 'active');
    IF NOT active THEN
        PERFORM pull_brake(user_id, reason);
        RETURN;
    END IF;
    person := user_to_edit(user_id, 'activate or deactivate users');
    PERFORM require_current('settings_pkey', person.id), settle_brakes(ARRAY[person.id]);
    person := find_user(person.id);
    IF NOT person.is_active THEN
        IF person.service_scope_id IS NOT NULL THEN
            PERFORM require_growing(find_scope(person.service_scope_id));
        END IF;
        UPDATE users u SET is_active = true, modified = time_now() WHERE u.id = person.id;
        PERFORM record_event('user_activated', locate(person.service_scope_id),
            '{"is_active": false}', '{"is_active": true}', reason, person.id);
    END IF;
END $$;
COMMENT ON FUNCTION tenure.set_user_active IS
'Deactivates a user, who keeps their grants but passes no check, or activates them again. Requires staff';

CREATE FUNCTION tenure.remove_user(user_id tenure.user_ref, reason text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    person users := user_to_edit(user_id, 'remove users');
BEGIN
    PERFORM lock_users_to_erase(ARRAY[person.id]);
    PERFORM require_owns_nothing(person.id);
    PERFORM erase_users(ARRAY[person.id], coalesce(reason, 'User deletion cascade'));
    PERFORM charge_quota(person.service_scope_id, 'service_accounts', -1) WHERE person.service_scope_id IS NOT NULL;
END $$;
COMMENT ON FUNCTION tenure.remove_user IS
'Deletes a user who owns no live project, and revokes their grants. What they created stays. Requires staff';
