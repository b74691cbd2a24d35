CREATE FUNCTION is_unanswered(_state text) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN _state IN ('scheduled', 'pending');
COMMENT ON FUNCTION is_unanswered IS 'Whether an invitation has not been recorded as closed. It may have lapsed';
GRANT EXECUTE ON FUNCTION is_unanswered TO PUBLIC;

CREATE FUNCTION is_open(_state text, _expires_at timestamptz) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN is_unanswered(_state) AND _expires_at >= time_now();
COMMENT ON FUNCTION is_open IS 'Whether an invitation is unanswered and has not lapsed';
GRANT EXECUTE ON FUNCTION is_open TO PUBLIC;

CREATE FUNCTION is_link(_email text, _user uuid, _account uuid) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN _email IS NULL AND _user IS NULL AND _account IS NULL;
COMMENT ON FUNCTION is_link IS 'Whether an invitation with these addressees is a link, which has none';
GRANT EXECUTE ON FUNCTION is_link TO PUBLIC;

CREATE FUNCTION link_state(_stored text, _expires_at timestamptz) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE WHEN is_open(_stored, _expires_at) THEN 'open' WHEN is_unanswered(_stored) THEN 'expired'
            WHEN _stored = 'accepted' THEN 'used up' ELSE _stored END;
COMMENT ON FUNCTION link_state IS 'A link''s state by the clock';
GRANT EXECUTE ON FUNCTION link_state TO PUBLIC;

CREATE FUNCTION invitation_state(_stored text, _starts_at timestamptz, _expires_at timestamptz) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE WHEN NOT is_unanswered(_stored) THEN _stored
            WHEN _expires_at < time_now() THEN 'expired'
            WHEN _starts_at > time_now() THEN 'scheduled'
            ELSE 'pending' END;
COMMENT ON FUNCTION invitation_state IS 'An invitation''s state by the clock';
GRANT EXECUTE ON FUNCTION invitation_state TO PUBLIC;
