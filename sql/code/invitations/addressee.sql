CREATE FUNCTION is_deliverable(_email text) RETURNS boolean
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_is_deliverable';
COMMENT ON FUNCTION is_deliverable IS 'Whether pg_tenure_mailer can write to the address';

CREATE FUNCTION require_invitable_address(_at place, _role roles, _email text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF NOT is_deliverable(_email) THEN
        PERFORM fail('invalid_text_representation', format('invalid e-mail address: %s', to_json(_email)));
    ELSIF EXISTS (SELECT FROM grants g JOIN active_users u ON u.id = g.holder_id
                  WHERE g.scope_id = _at.id AND is_grant_of(g, u.id, _at.id, _role.id) AND is_live(g)
                    AND fold_case(u.email) COLLATE "C" = fold_case(_email)) THEN
        PERFORM fail('unique_violation',
            format('a user with that address already has role "%s" on %s', _role.name, describe(_at)));
    END IF;
END $$;
COMMENT ON FUNCTION require_invitable_address IS 'Raises unless mail can reach the address, and its user lacks the role there';

CREATE FUNCTION clean_message(_message text) RETURNS text
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF length(_message) > 2000 THEN
        PERFORM fail('program_limit_exceeded', 'the message is too long',
            format('It has %s characters, and the limit is 2000.', length(_message)));
    END IF;
    RETURN trimmed(_message);
END $$;
COMMENT ON FUNCTION clean_message IS 'An inviter''s own words, trimmed; NULL if there are none';
