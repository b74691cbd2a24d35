CREATE FUNCTION require_rule_count(_role roles, _count integer) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF _count > 10000 THEN
        PERFORM fail('program_limit_exceeded', format('role "%s" cannot have more than 10000 rules', _role.name));
    END IF;
END $$;
COMMENT ON FUNCTION require_rule_count IS 'Raises 54000 past the limit on a role''s rules';

CREATE FUNCTION clean_rule(_role uuid, _position integer, _pattern text, _effect text, _description text)
RETURNS role_rules LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    fresh role_rules := ROW(_role, _position, _pattern::tenure.permission_pattern, lower(trimmed(_effect) COLLATE "C"),
                            nullif(_description, ''), false);
BEGIN
    IF _pattern IS NULL THEN
        PERFORM fail('invalid_parameter_value', 'the pattern must not be null');
    ELSIF fresh.effect IS NULL OR fresh.effect NOT IN ('allow', 'deny', 'allow_own') THEN
        PERFORM fail('invalid_parameter_value',
            format('invalid effect for rule %s: %s', fresh.pattern, quote_nullable(left(_effect, 100))),
            hint => 'The effects are allow, deny and allow_own.');
    ELSIF strpos(_pattern, '*') = 0 THEN
        PERFORM FROM permissions p WHERE p.name = _pattern::tenure.permission FOR KEY SHARE;
        PERFORM require_registered(_pattern::tenure.permission);
    END IF;
    RETURN fresh;
END $$;
COMMENT ON FUNCTION clean_rule IS 'A checked rule. A pattern with no wildcard must be a registered permission';

CREATE FUNCTION rules_of(_role uuid) RETURNS role_rules[]
LANGUAGE sql STABLE PARALLEL SAFE
RETURN ARRAY(SELECT r FROM role_rules r WHERE r.role_id = _role ORDER BY r.position);
COMMENT ON FUNCTION rules_of IS 'The rules of a role, in order';

CREATE FUNCTION rule_values(_rules role_rules[]) RETURNS jsonb
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN jsonb_build_object('rules', ARRAY(
        SELECT jsonb_strip_nulls(to_jsonb(r) - '{role_id,pristine}'::text[]) FROM unnest(_rules) r ORDER BY r.position));
END $$;
COMMENT ON FUNCTION rule_values IS 'Rules as events record them';

CREATE FUNCTION refuse_repeated_rule(_role roles, _pattern tenure.permission_pattern) RETURNS void
LANGUAGE sql VOLATILE PARALLEL SAFE
RETURN fail('unique_violation', format('role "%s" already has a rule for %s', (_role).name, _pattern));
COMMENT ON FUNCTION refuse_repeated_rule IS 'Raises 23505: a pattern appears once in a role';

CREATE FUNCTION store_rules(_role roles, _rules role_rules[]) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    fresh role_rules[] := ARRAY(
        SELECT ROW(_role.id, r.ordinality, r.pattern, r.effect, r.description, false)::role_rules
        FROM unnest(_rules) WITH ORDINALITY r);
    gone role_rules[];
    added role_rules[];
    home place := locate(_role.owner_id);
    was ability[] := CASE WHEN home.closed_customer_id IS NOT NULL THEN role_reach(_role.id) END;
BEGIN
    PERFORM require_rule_count(_role, cardinality(fresh));
    PERFORM refuse_repeated_rule(_role, r.pattern) FROM unnest(fresh) r GROUP BY r.pattern HAVING count(*) > 1;

    SELECT array_agg(o.r) FILTER (WHERE (o.r).position IS NOT NULL),
           array_agg(n.r) FILTER (WHERE (n.r).position IS NOT NULL)
    INTO gone, added
    FROM (SELECT r FROM role_rules r WHERE r.role_id = _role.id) o
    FULL JOIN (SELECT r FROM unnest(fresh) r) n ON (n.r).position = (o.r).position
    WHERE ((o.r).pattern, (o.r).effect, (o.r).description)
          IS DISTINCT FROM ((n.r).pattern, (n.r).effect, (n.r).description);
    IF gone IS NULL AND added IS NULL THEN
        RETURN false;
    END IF;

    PERFORM touch_role(_role.id);
    DELETE FROM role_rules r WHERE r.role_id = _role.id AND r.position IN (SELECT g.position FROM unnest(gone) g);
    INSERT INTO role_rules SELECT * FROM unnest(added);
    IF was IS NOT NULL AND (beyond(role_reach(_role.id), was) <> '{}' OR beyond(was, role_reach(_role.id)) = '{}') THEN
        PERFORM require_open(home);
    END IF;
    PERFORM record_role_event('role_rules_changed', _role, rule_values(gone), rule_values(added));
    RETURN true;
END $$;
COMMENT ON FUNCTION store_rules IS
'Gives a locked role those rules, numbered from 1 in the array''s order, and records it. Returns whether any changed';

CREATE FUNCTION append_rule(_role roles, _pattern text, _effect text, _description text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    fresh role_rules := clean_rule(_role.id,
        coalesce((SELECT r.position FROM role_rules r WHERE r.role_id = _role.id ORDER BY r.position DESC LIMIT 1), 0) + 1,
        _pattern, _effect, _description);
BEGIN
    PERFORM require_rule_count(_role, fresh.position);
    IF (locate(_role.owner_id)).closed_customer_id IS NOT NULL THEN
        PERFORM store_rules(_role, rules_of(_role.id) || fresh);
        RETURN;
    END IF;
    PERFORM touch_role(_role.id);
    INSERT INTO role_rules VALUES (fresh.*) ON CONFLICT DO NOTHING;
    IF NOT FOUND THEN
        PERFORM refuse_repeated_rule(_role, fresh.pattern);
    END IF;
    PERFORM record_role_event('role_rules_changed', _role, rule_values('{}'), rule_values(ARRAY[fresh]));
END $$;
COMMENT ON FUNCTION append_rule IS
'Adds a last rule to a locked role. For staff and System its cost does not depend on the other rules';

CREATE FUNCTION find_rule(_role roles, _pattern tenure.permission_pattern) RETURNS role_rules
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    chosen role_rules;
BEGIN
    PERFORM require_given(_pattern, 'the pattern');
    SELECT * INTO chosen FROM role_rules r WHERE r.role_id = _role.id AND r.pattern = _pattern;
    IF NOT FOUND THEN
        PERFORM fail('undefined_object', format('role "%s" has no rule for %s', _role.name, _pattern));
    END IF;
    RETURN chosen;
END $$;
COMMENT ON FUNCTION find_rule IS 'The rule of a role with that pattern';

CREATE FUNCTION put_rule(_role roles, _rule role_rules) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    others role_rules[] := ARRAY(SELECT r FROM role_rules r
                                 WHERE r.role_id = _role.id AND r.pattern <> _rule.pattern ORDER BY r.position);
BEGIN
    RETURN store_rules(_role, others[:_rule.position - 1] || _rule || others[_rule.position:]);
END $$;
COMMENT ON FUNCTION put_rule IS 'Puts a rule at its position in a locked role, in place of any with its pattern';
