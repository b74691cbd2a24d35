CREATE FUNCTION tenure.limit_access(permissions text[] DEFAULT NULL, within tenure.scope_ref DEFAULT NULL, agent text DEFAULT NULL)
RETURNS void LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_limit_access';
COMMENT ON FUNCTION tenure.limit_access IS
'Until the transaction ends, leaves the acting user only the permissions that match these patterns, at and below that scope, and names the agent in events. Calling it again only narrows';

CREATE FUNCTION acting_agent() RETURNS text
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_acting_agent';
COMMENT ON FUNCTION acting_agent IS 'The agent that limit_access has named, if any';

CREATE FUNCTION require_unlimited(_to_do text, _scope uuid DEFAULT NULL) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF NOT is_unlimited(_scope) THEN
        PERFORM fail('insufficient_privilege', format('permission denied: cannot %s under limit_access', _to_do));
    END IF;
END $$;
COMMENT ON FUNCTION require_unlimited IS 'For a change that requires no permission, and so has none that a limit could name';
