CREATE FUNCTION is_self_service() RETURNS boolean
LANGUAGE sql VOLATILE PARALLEL UNSAFE
RETURN setting('self_service', '{}')::boolean AND is_unlimited();
COMMENT ON FUNCTION is_self_service IS 'Whether the caller may do for themselves what otherwise requires staff';

CREATE FUNCTION may_found() RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN tenure.current_user_id() IS NOT NULL AND stored_setting('self_service', '{}')::boolean AND is_unlimited()
       AND (SELECT u.service_scope_id IS NULL FROM users u WHERE u.id = tenure.current_user_id());
END $$;
COMMENT ON FUNCTION may_found IS 'Whether self-service lets the acting user create a top-level customer';
GRANT EXECUTE ON FUNCTION may_found TO PUBLIC;

CREATE FUNCTION require_within_founding_limit(_founder uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    most CONSTANT integer := 100;
BEGIN
    IF is_privileged(_founder) THEN
        RETURN;
    END IF;
    PERFORM take_turn('scopes', uuid_hash(_founder)), require_current('scopes_by_founder', _founder);
    IF (SELECT count(*) FROM scopes s WHERE s.created_by = _founder AND s.parent_id IS NULL) > most THEN
        PERFORM fail('program_limit_exceeded', format('a user can found at most %s top-level customers', most));
    END IF;
END $$;
COMMENT ON FUNCTION require_within_founding_limit IS 'Raises 54000 once a user who is not staff has founded too many customers';

CREATE FUNCTION grant_to_creator(_at place, _role roles, _creator uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM insert_grant(_at, _role, user_holder(_creator), NULL, _creator, NULL);
END $$;
COMMENT ON FUNCTION grant_to_creator IS 'Gives a user a role on the scope that they have just created';

CREATE FUNCTION tenure.sign_up(
    username text DEFAULT NULL, email text DEFAULT NULL, full_name text DEFAULT NULL, key tenure.app_key DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    person users;
    known users;
BEGIN
    IF NOT is_self_service() THEN
        PERFORM fail('insufficient_privilege', 'permission denied: signing up requires the setting self_service');
    ELSIF is_trusted() THEN
        person.external_key := key::text;
        person.email := email;
    ELSIF tenure.access_level() <> 'jwt' OR token_subject() IS NULL THEN
        PERFORM fail('insufficient_privilege', 'permission denied: signing up requires a token with a subject');
    ELSIF key::text <> token_subject() THEN
        PERFORM fail('insufficient_privilege', 'permission denied: the key must be the token''s subject');
    ELSE
        SELECT * INTO known FROM users u WHERE u.id = (SELECT claimed_user());
        person.external_key := token_subject();
        person.email := CASE WHEN is_email(token_email()) THEN token_email() END;
    END IF;
    PERFORM require_valid_key(person.external_key);
    person.username := coalesce(trimmed(username), 'user-' || right(gen_random_uuid()::text, 12));
    person.full_name := full_name;

    -- Two requests of one newcomer often arrive together.
    PERFORM take_turn('users', hashtext(coalesce(person.external_key, person.username)) | 1) WHERE known.id IS NULL;
    IF known.id IS NULL AND person.external_key IS NOT NULL THEN
        SELECT * INTO known FROM users u WHERE u.external_key = person.external_key;
    ELSIF known.id IS NULL THEN
        SELECT * INTO known FROM users u
        WHERE fold_case(u.username) COLLATE "C" = fold_case(person.username) AND u.username = person.username
          AND u.email IS NOT DISTINCT FROM trimmed(person.email) AND u.external_key IS NULL
          AND NOT (u.is_staff OR u.is_support) AND u.service_scope_id IS NULL;
    END IF;
    IF known.id IS NOT NULL THEN
        RETURN known.id;
    END IF;
    RETURN insert_user(person);
END $$;
COMMENT ON FUNCTION tenure.sign_up IS
'Creates an ordinary user, or returns the one who already has the key. At the jwt level the key is the token''s subject, and the address is the token''s if it is marked verified. Requires the setting self_service';
