CREATE FUNCTION tenure.act_as_key(key tenure.app_key, local boolean DEFAULT true) RETURNS void
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_act_as_key';
COMMENT ON FUNCTION tenure.act_as_key IS
'Acts as the user with that key for the transaction, or for the session if not local. A NULL, unknown or deactivated one is anonymous, never System. Requires the application or admin level';

CREATE FUNCTION tenure.act_as_anonymous(local boolean DEFAULT true) RETURNS void
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_act_as_anonymous';
COMMENT ON FUNCTION tenure.act_as_anonymous IS
'Acts as nobody for the transaction, or for the session if not local. Requires the application or admin level';

CREATE FUNCTION tenure.act_as_system(local boolean DEFAULT true) RETURNS void
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_act_as_system';
COMMENT ON FUNCTION tenure.act_as_system IS
'Acts as System for the transaction, or for the session if not local. Requires the admin level';

CREATE FUNCTION tenure.current_user_key() RETURNS text
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_current_user_key';
COMMENT ON FUNCTION tenure.current_user_key IS 'The key of the acting user; NULL if they have none, or nobody is acting';

CREATE FUNCTION token_subject() RETURNS text
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_token_subject';
COMMENT ON FUNCTION token_subject IS 'The sub of the token''s claims. It counts only at the jwt level';

CREATE FUNCTION token_email() RETURNS text
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_token_email';
COMMENT ON FUNCTION token_email IS 'The address in the token''s claims, if they mark it verified. It counts only at the jwt level';

CREATE FUNCTION tenure.set_user_key(user_id tenure.user_ref, key tenure.app_key)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    wanted text := key::text;
    was users;
BEGIN
    PERFORM require_trusted('set a user''s key');
    was := user_to_edit(user_id, 'set a user''s key');
    PERFORM require_valid_key(wanted);
    IF wanted IS DISTINCT FROM was.external_key THEN
        UPDATE users u SET external_key = wanted, modified = time_now() WHERE u.id = was.id;
        PERFORM record_event('user_update_succeeded', NULL, jsonb_build_object('external_key', was.external_key),
                             jsonb_build_object('external_key', wanted), _user => was.id);
    END IF;
EXCEPTION WHEN unique_violation THEN
    PERFORM fail('unique_violation', format('another user already has the key "%s"', wanted));
END $$;
COMMENT ON FUNCTION tenure.set_user_key IS
'Links a user to the application''s own key for them, which is unique; NULL unlinks. Requires staff, and the application or admin level';

CREATE FUNCTION tenure.user_by_key(key tenure.app_key) RETURNS uuid
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    keyed uuid := (SELECT u.id FROM users u WHERE u.external_key = key::text);
BEGIN
    RETURN CASE WHEN is_trusted() OR can_see_user(keyed) THEN keyed END;
END $$;
COMMENT ON FUNCTION tenure.user_by_key IS 'The user with that key; NULL if there is none, or they are unknown to the caller';

CREATE FUNCTION tenure.scope_by_key(scope_type text, key tenure.app_key) RETURNS uuid
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    known text := known_scope_type(scope_type);
    keyed uuid := (SELECT s.id FROM scopes s WHERE s.scope_type = known AND s.external_key = key::text);
BEGIN
    RETURN CASE WHEN is_trusted() OR can_see(keyed) THEN keyed END;
END $$;
COMMENT ON FUNCTION tenure.scope_by_key IS
'The scope of that type with that key; NULL if there is none, or it is unknown to the caller';
