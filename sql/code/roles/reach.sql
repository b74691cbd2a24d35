-- Where nothing may grow, such as in a blocked customer, these tell a change that only takes away.

CREATE TYPE ability AS (permission tenure.permission, own_only boolean);
COMMENT ON TYPE ability IS
'A permission on one''s own resources, or on all. A role''s reach is the array of those that it lets through';

CREATE FUNCTION abilities(_permission tenure.permission, _effect text, _kind text) RETURNS SETOF ability
LANGUAGE sql IMMUTABLE PARALLEL SAFE ROWS 2
BEGIN ATOMIC
    SELECT _permission, o.own_only FROM (VALUES (true), (false)) o (own_only)
    WHERE CASE _effect WHEN 'allow' THEN true WHEN 'allow_own' THEN o.own_only WHEN 'deny' THEN false
                       ELSE _kind = 'project' END;
END;
COMMENT ON FUNCTION abilities IS
'What a role of that kind lets through, given the effect of its first matching rule, NULL if there is none';

CREATE FUNCTION role_reach(_role uuid) RETURNS ability[]
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    role_kind text := CASE WHEN _role IS NULL THEN 'project' ELSE (SELECT r.kind FROM roles r WHERE r.id = _role) END;
BEGIN
    RETURN ARRAY(SELECT a FROM permissions p LEFT JOIN role_effects(_role) e ON e.permission = p.name,
                               abilities(p.name, e.effect, role_kind) a);
END $$;
COMMENT ON FUNCTION role_reach IS 'What a role lets through. NULL, for no narrowing role, lets everything through';

CREATE FUNCTION beyond(_these ability[], _those ability[]) RETURNS ability[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    RETURN ARRAY(SELECT a FROM unnest(_these) a EXCEPT SELECT a FROM unnest(_those) a ORDER BY 1);
END $$;
COMMENT ON FUNCTION beyond IS 'The abilities of the first reach that the second lacks, in order';

CREATE FUNCTION role_gain(_from uuid, _to uuid) RETURNS ability[]
LANGUAGE sql STABLE PARALLEL SAFE
RETURN beyond(role_reach(_to), role_reach(_from));
COMMENT ON FUNCTION role_gain IS 'What is gained when one role takes the place of another';
