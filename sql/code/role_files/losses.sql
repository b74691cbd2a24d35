CREATE FUNCTION first_matches(_rules role_rules[]) RETURNS TABLE (permission tenure.permission, effect text)
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN QUERY
    WITH rules AS (SELECT r.pattern, r.effect, r.ordinality FROM unnest(_rules) WITH ORDINALITY r)
    SELECT DISTINCT ON (m.name) m.name, m.effect
    FROM (SELECT p.name, r.effect, r.ordinality FROM rules r JOIN permissions p ON p.name::text = r.pattern::text
          UNION ALL
          SELECT p.name, r.effect, r.ordinality FROM rules r JOIN permissions p ON p.name ~ r.pattern
          WHERE strpos(r.pattern::text, '*') > 0) m
    ORDER BY m.name, m.ordinality;
END $$;
COMMENT ON FUNCTION first_matches IS 'Each registered permission that some rule matches, with the effect of the first that does';

CREATE FUNCTION warn_of_losses(_role roles, _was role_rules[], _becomes role_rules[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    lost text;
BEGIN
    IF _was = '{}' THEN
        RETURN;
    ELSIF _becomes = '{}' THEN
        RAISE WARNING 'role "%" has no rules left', _role.name
            USING HINT = 'In the format waldur, an entry with no permissions changes no rule.';
    ELSIF _role.kind <> 'project' THEN
        SELECT string_agg(p.name::text, ', ' ORDER BY p.name) INTO lost FROM permissions p
        WHERE p.is_shipped AND p.name IN (SELECT m.permission FROM first_matches(_was) m WHERE m.effect <> 'deny'
                                          EXCEPT SELECT m.permission FROM first_matches(_becomes) m WHERE m.effect <> 'deny');
        IF lost IS NOT NULL THEN
            RAISE WARNING 'role "%" loses shipped permissions: %', _role.name, lost;
        END IF;
    END IF;
END $$;
COMMENT ON FUNCTION warn_of_losses IS
'Warns when an import empties a role or takes shipped permissions from it. A project role confers none';
