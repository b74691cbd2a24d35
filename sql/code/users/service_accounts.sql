CREATE FUNCTION require_free_service_name(_at place, _name text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_current('users_by_service_scope', _at.id);
    IF EXISTS (SELECT FROM users u WHERE u.service_scope_id = _at.id AND fold_case(u.full_name) = fold_case(_name)) THEN
        PERFORM fail('unique_violation', format('service account "%s" already exists in %s', _name, describe(_at)));
    END IF;
END $$;
COMMENT ON FUNCTION require_free_service_name IS 'Raises 23505 if a service account of the locked scope has that name';

CREATE FUNCTION tenure.create_service_account(
    scope tenure.scope_ref, name text, role text DEFAULT NULL, id uuid DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize(scope, 'SERVICE_ACCOUNT.MANAGE', 'edit', '{project,customer}');
    robot users;
BEGIN
    PERFORM require_growing(here);
    robot.id := id;
    robot.service_scope_id := here.id;
    robot.created_by := (SELECT coalesce(u.created_by, u.id) FROM users u WHERE u.id = (SELECT claimed_user()));
    robot.full_name := clean_name(name, 'service account');
    PERFORM require_free_service_name(here, robot.full_name);
    -- Usernames are global. The random end keeps a tenant from taking one, or learning that it is taken.
    robot.username := concat_ws('-', 'svc', nullif(btrim(left(slugify(robot.full_name), 40), '-'), ''),
                                right(gen_random_uuid()::text, 12));
    robot.id := insert_user(robot);
    IF role IS NOT NULL THEN
        PERFORM tenure.add_user(here.id, robot.id, role);
    END IF;
    PERFORM charge_quota(here.id, 'service_accounts', 1);
    RETURN robot.id;
END $$;
COMMENT ON FUNCTION tenure.create_service_account IS
'Creates a user that belongs to a project or customer, with a generated username, and optionally grants it a role there. Requires SERVICE_ACCOUNT.MANAGE';

CREATE FUNCTION authorize_service_account(_user uuid, OUT here place, OUT robot users)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    home uuid := (SELECT u.service_scope_id FROM users u WHERE u.id = _user);
BEGIN
    PERFORM actor(), require_given(_user, 'the service account');
    IF NOT is_hidden(home) THEN
        here := authorize(home, 'SERVICE_ACCOUNT.MANAGE');
        SELECT u.* INTO robot FROM users u WHERE u.id = _user FOR UPDATE;
    END IF;
    IF robot.id IS NULL THEN
        PERFORM fail('undefined_object', format('service account "%s" does not exist', _user));
    END IF;
END $$;
COMMENT ON FUNCTION authorize_service_account IS 'Authorizes a change to a service account, and locks it and its scope';

CREATE FUNCTION tenure.update_service_account(user_id tenure.user_ref, name text DEFAULT NULL, active boolean DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    target record := authorize_service_account(user_id);
    here place := target.here;
    was users := target.robot;
    wanted text := clean_name(coalesce(name, was.full_name, was.username), 'service account');
BEGIN
    IF wanted IS DISTINCT FROM was.full_name AND name IS NOT NULL THEN
        PERFORM require_open(here), require_not_removed(here);
        PERFORM require_free_service_name(here, wanted) WHERE fold_case(wanted) IS DISTINCT FROM fold_case(was.full_name);
        UPDATE users u SET full_name = wanted, modified = time_now() WHERE u.id = was.id;
        PERFORM record_event('user_update_succeeded', here, jsonb_build_object('full_name', was.full_name),
                             jsonb_build_object('full_name', wanted), NULL, was.id);
    END IF;
    IF active <> was.is_active THEN
        IF active THEN
            PERFORM require_growing(here);
            UPDATE users u SET is_active = true, modified = time_now() WHERE u.id = was.id;
            PERFORM record_event('user_activated', here, '{"is_active": false}', '{"is_active": true}', NULL, was.id);
        ELSE
            PERFORM deactivate_users(ARRAY[was.id], NULL);
            PERFORM charge_quota(here.id, 'service_accounts', -1);
        END IF;
    END IF;
END $$;
COMMENT ON FUNCTION tenure.update_service_account IS
'Renames a service account, or switches it off or on. Requires SERVICE_ACCOUNT.MANAGE and, to switch it, holding all that its grants confer';

CREATE FUNCTION tenure.delete_service_account(user_id tenure.user_ref) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    target record := authorize_service_account(user_id);
BEGIN
    PERFORM require_owns_nothing(user_id);
    PERFORM erase_users(ARRAY[user_id::uuid], 'Service account deleted');
    PERFORM charge_quota((target.here).id, 'service_accounts', -1);
END $$;
COMMENT ON FUNCTION tenure.delete_service_account IS
'Deletes a service account and revokes its grants. Requires SERVICE_ACCOUNT.MANAGE, and holding all that those grants confer';
