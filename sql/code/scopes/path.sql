CREATE FUNCTION path_of(_scope uuid) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN (SELECT string_agg(s.slug, '/' ORDER BY c.height DESC)
        FROM unnest(chain_of(_scope)) WITH ORDINALITY AS c (id, height),
             LATERAL (SELECT slug FROM scopes WHERE id = c.id LIMIT 1) s);
COMMENT ON FUNCTION path_of IS 'A scope''s path, whoever asks';

CREATE FUNCTION tenure.scope_path(scope tenure.scope_ref) RETURNS text
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN CASE WHEN is_trusted() OR can_see(scope) THEN path_of(scope) END;
END $$;
COMMENT ON FUNCTION tenure.scope_path IS
'A scope''s slugs from the top, such as acme/web; NULL if it is unknown to the caller';
