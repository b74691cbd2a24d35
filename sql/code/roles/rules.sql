CREATE FUNCTION tenure.add_rule(
    role text, pattern tenure.permission_pattern, effect text, description text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM append_rule(find_role_to_edit(role), pattern::text, effect, description);
END $$;
COMMENT ON FUNCTION tenure.add_rule IS
'Adds a last rule to a role; the effect is allow, deny or allow_own. Requires the right to edit the role';

CREATE FUNCTION tenure.update_rule(
    role text, pattern tenure.permission_pattern, effect text, description text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    edited roles := find_role_to_edit(role);
    was role_rules := find_rule(edited, pattern);
BEGIN
    PERFORM put_rule(edited,
        clean_rule(edited.id, was.position, pattern::text, effect, coalesce(description, was.description)));
END $$;
COMMENT ON FUNCTION tenure.update_rule IS
'Changes the effect of a rule, and its description if one is given. Requires the right to edit the role';

CREATE FUNCTION tenure.delete_rule(role text, pattern tenure.permission_pattern)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    edited roles := find_role_to_edit(role);
BEGIN
    PERFORM store_rules(edited, array_remove(rules_of(edited.id), find_rule(edited, pattern)));
END $$;
COMMENT ON FUNCTION tenure.delete_rule IS 'Deletes the rule with that pattern. Requires the right to edit the role';

CREATE FUNCTION tenure.reorder_rules(role text, patterns text[])
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    edited roles := find_role_to_edit(role);
    leading_rules role_rules[];
BEGIN
    PERFORM require_given(patterns, 'the patterns');
    PERFORM require_rule_count(edited, cardinality(patterns));
    leading_rules := ARRAY(SELECT find_rule(edited, p::tenure.permission_pattern) FROM unnest(patterns) p);
    PERFORM fail('invalid_parameter_value', format('pattern %s is listed twice', l.pattern))
    FROM unnest(leading_rules) l GROUP BY l.pattern HAVING count(*) > 1;
    PERFORM store_rules(edited, leading_rules || ARRAY(
        SELECT r FROM role_rules r
        WHERE r.role_id = edited.id AND r.position NOT IN (SELECT l.position FROM unnest(leading_rules) l)
        ORDER BY r.position));
END $$;
COMMENT ON FUNCTION tenure.reorder_rules IS
'Moves the rules with those patterns to the top, in that order. Requires the right to edit the role';

CREATE FUNCTION rules_matching(_role uuid, _permission tenure.permission) RETURNS role_rules[]
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_given(_permission, 'the permission');
    PERFORM require_registered(_permission);
    RETURN ARRAY(SELECT r FROM role_rules r WHERE r.role_id = _role AND _permission ~ r.pattern ORDER BY r.position);
END $$;
COMMENT ON FUNCTION rules_matching IS 'The rules of a role that match a registered permission, in order';

CREATE FUNCTION tenure.add_permission(role text, permission tenure.permission)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    edited roles := find_role_to_edit(role);
    matching role_rules[] := rules_matching(edited.id, permission);
    exact role_rules;
BEGIN
    SELECT * INTO exact FROM unnest(matching) r WHERE r.pattern::text = permission::text;
    IF (matching[1]).effect <> 'allow' THEN
        PERFORM put_rule(edited,
            clean_rule(edited.id, (matching[1]).position, permission::text, 'allow', exact.description));
    ELSIF NOT FOUND THEN
        PERFORM append_rule(edited, permission::text, 'allow', NULL);
    END IF;
END $$;
COMMENT ON FUNCTION tenure.add_permission IS
'Makes a role allow a permission: its rule goes last, or ahead of one that would overrule it. Repeatable. Requires the right to edit the role';

CREATE FUNCTION tenure.remove_permission(role text, permission tenure.permission)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    edited roles := find_role_to_edit(role);
    matching role_rules[] := rules_matching(edited.id, permission);
    exact role_rules;
    fallback role_rules;
BEGIN
    SELECT * INTO exact FROM unnest(matching) r WHERE r.pattern::text = permission::text;
    fallback := (array_remove(matching, exact) || ARRAY(
        SELECT r FROM unnest(edited.included_ids) WITH ORDINALITY i (id, n), unnest(composed_rules(i.id)) r
        WHERE permission ~ r.pattern ORDER BY i.n, r.position))[1];
    IF EXISTS (SELECT FROM abilities(permission, fallback.effect, edited.kind)) THEN
        PERFORM put_rule(edited, clean_rule(edited.id,
            coalesce((matching[1]).position, cardinality(rules_of(edited.id)) + 1),
            permission::text, 'deny', exact.description));
    ELSIF exact.effect <> 'deny' THEN
        PERFORM store_rules(edited, array_remove(rules_of(edited.id), exact));
    END IF;
END $$;
COMMENT ON FUNCTION tenure.remove_permission IS
'Makes a role stop allowing a permission: deletes its rule, or denies it where a wildcard or an included role would still allow it. Repeatable. Requires the right to edit the role';
