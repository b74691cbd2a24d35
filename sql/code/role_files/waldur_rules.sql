-- What an entry of Waldur's makes of a role's rules. The entry allows what it lists or adds, and
-- denies what it drops. Nothing here writes.

CREATE FUNCTION entry_rules(_entry file_role) RETURNS role_rules[]
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN ARRAY(
        WITH given AS (SELECT * FROM unnest(_entry.patterns, _entry.effects) WITH ORDINALITY g (name, effect, place))
        SELECT ROW(NULL, NULL, r.name, r.effect, NULL, false)::role_rules
        FROM (SELECT * FROM given
              UNION ALL
              SELECT c.ours, g.effect, NULL FROM given g JOIN waldur_counterparts c ON c.theirs = g.name
              WHERE c.ours <> ALL (_entry.patterns)) r
        JOIN permissions p ON p.name = r.name::tenure.permission
        ORDER BY r.place, p.name);
END $$;
COMMENT ON FUNCTION entry_rules IS 'An entry''s rules and our counterparts of them, for the permissions that are registered';

CREATE FUNCTION waldur_listed_rules(_was role_rules[], _entry file_role, _in_file text[], _is_owner boolean)
RETURNS role_rules[] LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    given role_rules[] := entry_rules(_entry);
BEGIN
    RETURN ARRAY(
        WITH candidates (name, effect, rank) AS (
            SELECT g.pattern::text, g.effect, 1 FROM unnest(given) g
            UNION ALL
            SELECT m.permission::text, m.effect, 2 FROM first_matches(_was) m
            WHERE m.permission NOT IN (SELECT w.name FROM waldur_permissions w)
              AND m.permission::text NOT IN (SELECT unnest(_in_file))
            UNION ALL
            SELECT s.permission, 'allow', 3 FROM waldur_sight s
            WHERE s.scope_type = _entry.scope_type AND 'allow' = ANY (_entry.effects)
            UNION ALL
            SELECT p.name::text, 'allow', 3 FROM permissions p
            WHERE _is_owner AND p.is_shipped AND p.name NOT IN (SELECT w.name FROM waldur_permissions w)
        ), chosen AS (
            SELECT DISTINCT ON (c.name) c.name, c.effect FROM candidates c ORDER BY c.name, c.rank
        )
        SELECT ROW(NULL, NULL, c.name, c.effect, NULL, false)::role_rules FROM chosen c
        WHERE c.effect <> 'deny' OR _is_owner);
END $$;
COMMENT ON FUNCTION waldur_listed_rules IS
'The rules of a role whose permissions an entry lists: those, and of its old ones what neither Waldur nor the file has a name for';

CREATE FUNCTION waldur_changed_rules(_was role_rules[], _entry file_role, _is_owner boolean) RETURNS role_rules[]
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    changes role_rules[] := ARRAY(
        SELECT n FROM unnest(entry_rules(_entry)) n
        WHERE (n.pattern::text, n.effect) NOT IN (SELECT m.permission::text, m.effect FROM first_matches(_was) m));
    rest role_rules[] := ARRAY(
        SELECT r FROM unnest(_was) r WHERE r.pattern NOT IN (SELECT c.pattern FROM unnest(changes) c) ORDER BY r.position);
    matched text[] := ARRAY(SELECT m.permission::text FROM first_matches(rest) m);
BEGIN
    -- A change goes before a wildcard that would overrule it. The owner keeps a deny for what is
    -- dropped, so that a later import does not supply it again.
    RETURN ARRAY(SELECT c FROM unnest(changes) c WHERE c.pattern::text IN (SELECT unnest(matched)))
        || rest
        || ARRAY(SELECT c FROM unnest(changes) c
                 WHERE c.pattern::text NOT IN (SELECT unnest(matched)) AND (c.effect = 'allow' OR _is_owner));
END $$;
COMMENT ON FUNCTION waldur_changed_rules IS 'The rules of a role after an entry''s additions and drops';

CREATE FUNCTION owner_needs() RETURNS TABLE (permission tenure.permission, role text)
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    -- In Waldur a proposal's team is its manager's business, not the owner's.
    RETURN QUERY
    SELECT m.permission, min(r.name) FROM roles r, first_matches(rules_of(r.id)) m
    WHERE r.owner_id IS NULL AND r.scope_type <> 'proposal' AND r.name <> 'CUSTOMER.OWNER' AND m.effect <> 'deny'
    GROUP BY m.permission;
END $$;
COMMENT ON FUNCTION owner_needs IS
'What an owner must hold to grant the system roles, since nobody confers what they lack; each with a role that has it';

CREATE FUNCTION waldur_rules(_was role_rules[], _entry file_role, _in_file text[], _is_owner boolean)
RETURNS role_rules[] LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    rules role_rules[] := CASE WHEN _entry.lists_all_rules THEN waldur_listed_rules(_was, _entry, _in_file, _is_owner)
                               ELSE waldur_changed_rules(_was, _entry, _is_owner) END;
BEGIN
    IF _is_owner THEN
        rules := rules || ARRAY(
            SELECT ROW(NULL, NULL, n.permission::text, 'allow', NULL, false)::role_rules FROM owner_needs() n
            WHERE n.permission NOT IN (SELECT m.permission FROM first_matches(rules) m) ORDER BY n.permission);
    END IF;
    IF NOT _entry.lists_all_rules THEN
        RETURN rules;
    END IF;
    -- With no wildcard the order decides nothing. This one is the same on a second run.
    RETURN ARRAY(
        SELECT ROW(NULL, NULL, r.pattern, r.effect, old.description, false)::role_rules
        FROM unnest(rules) r LEFT JOIN unnest(_was) old USING (pattern, effect) ORDER BY r.pattern);
END $$;
COMMENT ON FUNCTION waldur_rules IS 'The rules that an entry gives a role that had those. The owner''s come after all other roles are stored';
