CREATE FUNCTION path_of(_scope uuid) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN (SELECT string_agg(s.slug, '/' ORDER BY c.height DESC)
        FROM unnest(chain_of(_scope)) WITH ORDINALITY AS c (id, height),
             LATERAL (SELECT slug FROM scopes WHERE id = c.id LIMIT 1) s);
COMMENT ON FUNCTION path_of IS 'A scope''s path, whoever asks';

-- Members are told the address of what they belong to, and a shared offering's is published.
CREATE FUNCTION can_see_path(_scope uuid) RETURNS boolean
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    nearest_hidden uuid;
BEGIN
    IF is_trusted() THEN
        RETURN true;
    END IF;
    SELECT c.id INTO nearest_hidden FROM unnest(chain_of(_scope)) WITH ORDINALITY c (id, height)
    WHERE NOT can_see(c.id) ORDER BY c.height LIMIT 1;
    RETURN nearest_hidden IS NULL
        OR EXISTS (SELECT FROM scopes s WHERE s.id = _scope AND s.shared)
        OR EXISTS (SELECT FROM grants_lasting(NULL) g
                   WHERE g.holder_id = ANY (ARRAY(SELECT unnest(holders_of(tenure.current_user_id()))))
                     AND nearest_hidden = ANY (chain_of(g.scope_id)));
END $$;
COMMENT ON FUNCTION can_see_path IS 'Whether the caller may be told the slugs of a scope and of all above it';

CREATE FUNCTION seen_path(_scope uuid) RETURNS text
LANGUAGE sql STABLE STRICT PARALLEL SAFE
RETURN CASE WHEN can_see_path(_scope) THEN path_of(_scope) ELSE _scope::text END;
COMMENT ON FUNCTION seen_path IS 'A scope''s path or, if that would name a hidden scope, its id';

CREATE FUNCTION tenure.scope_path(scope tenure.scope_ref) RETURNS text
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN CASE WHEN is_trusted() OR can_see(scope) THEN seen_path(scope) END;
END $$;
COMMENT ON FUNCTION tenure.scope_path IS
'A scope''s slugs from the top, such as acme/web; its id if those above it are hidden from the caller; NULL if it is unknown to the caller';
