CREATE FUNCTION role_parts(_role uuid) RETURNS uuid[]
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    waiting uuid[] := ARRAY[_role];
    parts uuid[] := '{}'::uuid[];
    part uuid;
BEGIN
    WHILE waiting <> '{}' LOOP
        part := waiting[1];
        waiting := waiting[2:];
        IF part <> ALL (parts) THEN
            parts := parts || part;
            waiting := (SELECT r.included_ids FROM roles r WHERE r.id = part) || waiting;
        END IF;
    END LOOP;
    RETURN parts;
END $$;
COMMENT ON FUNCTION role_parts IS 'A role and all that it includes, each once, in the order in which their rules count';

CREATE FUNCTION composed_rules(_role uuid) RETURNS role_rules[]
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN ARRAY(
        SELECT ROW(_role, row_number() OVER (ORDER BY f.n, f.position), f.pattern, f.effect, f.description, false)::role_rules
        FROM (SELECT DISTINCT ON (r.pattern) p.n, r.*
              FROM unnest(role_parts(_role)) WITH ORDINALITY p (id, n) JOIN role_rules r ON r.role_id = p.id
              ORDER BY r.pattern, p.n) f
        ORDER BY f.n, f.position);
END $$;
COMMENT ON FUNCTION composed_rules IS 'The rules that a role would need in order to do without those that it includes';

CREATE FUNCTION roles_including(_roles uuid[]) RETURNS uuid[]
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    RETURN ARRAY(
        WITH RECURSIVE above (id) AS (
            SELECT r.id FROM roles r WHERE r.included_ids IS NOT NULL AND r.included_ids && _roles
            UNION
            SELECT r.id FROM above a JOIN roles r ON r.included_ids IS NOT NULL AND a.id = ANY (r.included_ids))
        SELECT a.id FROM above a ORDER BY a.id);
END $$;
COMMENT ON FUNCTION roles_including IS 'The roles that include one of these, directly or through others';

CREATE FUNCTION may_include(_role roles, _included roles) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    home place := locate(_role.owner_id);
BEGIN
    RETURN CASE WHEN _included.owner_id IS NULL THEN _role.owner_id IS NULL OR role_is_available(_included, home)
                ELSE (_included.owner_id IN (home.id, home.customer_id)) IS TRUE END;
END $$;
COMMENT ON FUNCTION may_include IS
'Whether the second role is a system role that the first one''s owner can use, or that owner''s own, or its customer''s';

CREATE FUNCTION includable_role(_role roles, _name text) RETURNS uuid[]
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    wanted text := fold_case(trimmed(_name));
BEGIN
    IF looks_like_uuid(wanted) THEN
        RETURN ARRAY(SELECT r.id FROM roles r WHERE r.id = wanted::uuid AND may_include(_role, r));
    END IF;
    RETURN ARRAY(
        SELECT c.id
        FROM (SELECT r.id, rank() OVER (ORDER BY fold_case(r.name) <> wanted, r.id = _role.id,
                                                 r.owner_id IS DISTINCT FROM _role.owner_id, r.owner_id IS NULL,
                                                 r.scope_type <> _role.scope_type)
              FROM roles r
              WHERE fold_case(r.name) COLLATE "C" IN (wanted, regexp_replace(wanted, ' \(\w+\)$', ''))
                AND wanted IN (fold_case(r.name), fold_case(format('%s (%s)', r.name, r.scope_type)))
                AND may_include(_role, r)) c
        WHERE c.rank = 1);
END $$;
COMMENT ON FUNCTION includable_role IS
'What a name or an id means to a role that includes it: its own owner''s first, then that of its own type. "Viewer (folder)" picks the type';

CREATE FUNCTION find_included_role(_role roles, _name text) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    rule CONSTANT text := 'A role can include a system role, or one of its own customer.';
BEGIN
    IF looks_like_uuid(trimmed(_name)) THEN
        PERFORM fail('check_violation', format('role "%s" cannot include role "%s"', _role.name, r.name), rule)
        FROM roles r WHERE r.id = trimmed(_name)::uuid AND NOT may_include(_role, r) AND NOT is_hidden_role(r.id);
    END IF;
    RETURN sole_role(_name, includable_role(_role, _name), rule);
END $$;
COMMENT ON FUNCTION find_included_role IS 'The role that a caller named for another to include';

CREATE FUNCTION store_inclusions(_role roles, _included uuid[]) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    was uuid[] := coalesce(_role.included_ids, '{}');
BEGIN
    IF was = _included THEN
        RETURN false;
    -- To drop a role that denies something can widen, too.
    ELSIF NOT was @> _included OR EXISTS (
        SELECT FROM unnest(was) w, unnest(composed_rules(w)) r WHERE r.effect <> 'allow' OR _role.kind = 'project')
    THEN
        PERFORM require_open(locate(_role.owner_id));
    END IF;
    PERFORM touch_role(_role.id);
    UPDATE roles r SET included_ids = nullif(_included, '{}') WHERE r.id = _role.id;
    PERFORM record_role_event('role_inclusions_changed', _role,
        jsonb_build_object('included_ids', was), jsonb_build_object('included_ids', _included));
    RETURN true;
END $$;
COMMENT ON FUNCTION store_inclusions IS
'Stores and records what a locked role includes; false if it did already. require_sound_inclusions must follow';

CREATE FUNCTION require_sound_inclusions(_role uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    most CONSTANT integer := 100;
    parts uuid[];
BEGIN
    -- Of two changes that would close a cycle, one edits a role that the other reaches.
    PERFORM share_roles(ARRAY[_role]);
    parts := role_parts(_role);
    PERFORM use_role(p), require_current('roles_pkey', p) FROM unnest(parts) p WHERE p <> _role;
    IF EXISTS (SELECT FROM roles r WHERE r.id = ANY (parts) AND _role = ANY (r.included_ids)) THEN
        PERFORM fail('check_violation', format('role "%s" would include itself', role_name(_role)));
    ELSIF EXISTS (SELECT FROM unnest(_role || roles_including(ARRAY[_role])) r WHERE cardinality(role_parts(r)) > most + 1) THEN
        PERFORM fail('program_limit_exceeded', 'a role would include too many roles',
            format('The limit is %s, counting those that they include.', most));
    END IF;
END $$;
COMMENT ON FUNCTION require_sound_inclusions IS 'Raises 23514 if a role includes itself, and 54000 if a role includes too many';

CREATE FUNCTION tenure.include_role(role text, included text)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    edited roles := find_role_to_edit(role, _to_include => ARRAY[included]);
    part uuid := find_included_role(edited, included);
BEGIN
    IF (part = ANY (edited.included_ids)) IS NOT TRUE THEN
        PERFORM store_inclusions(edited, edited.included_ids || part);
        PERFORM require_sound_inclusions(edited.id);
    END IF;
END $$;
COMMENT ON FUNCTION tenure.include_role IS
'Makes another role''s rules count after the role''s own and those that it already includes. Repeatable. Requires the right to edit the role';

CREATE FUNCTION tenure.exclude_role(role text, included text)
RETURNS boolean LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    edited roles := find_role_to_edit(role);
    -- A system role may have been confined since.
    named uuid[] := ARRAY(SELECT r.id FROM roles r WHERE r.id = ANY (edited.included_ids)
                            AND fold_case(trimmed(included)) IN (fold_case(r.name), r.id::text));
BEGIN
    RETURN store_inclusions(edited, array_remove(coalesce(edited.included_ids, '{}'),
        CASE WHEN named = '{}' THEN find_included_role(edited, included) ELSE sole_role(included, named) END));
END $$;
COMMENT ON FUNCTION tenure.exclude_role IS
'Undoes include_role; false if the role did not include the other directly. Requires the right to edit the role';

CREATE FUNCTION absorb_inclusions(_role roles) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    added role_rules[] := ARRAY(
        SELECT r FROM unnest(composed_rules(_role.id)) r
        WHERE NOT EXISTS (SELECT FROM role_rules own WHERE own.role_id = _role.id AND own.pattern = r.pattern));
BEGIN
    PERFORM touch_role(_role.id);
    INSERT INTO role_rules SELECT * FROM unnest(added);
    UPDATE roles r SET included_ids = NULL WHERE r.id = _role.id;
    PERFORM record_role_event('role_rules_changed', _role, rule_values('{}'), rule_values(added)),
            record_role_event('role_inclusions_changed', _role,
                jsonb_build_object('included_ids', _role.included_ids), '{"included_ids": []}');
END $$;
COMMENT ON FUNCTION absorb_inclusions IS 'Gives a locked role, as its own, the rules of those that it includes. No verdict changes';

CREATE FUNCTION absorb_severed_inclusions(_roles uuid[], _doomed uuid[] DEFAULT '{}') RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    severed roles;
BEGIN
    FOR severed IN
        SELECT * FROM roles r
        WHERE r.included_ids IS NOT NULL AND (r.id = ANY (_roles) OR r.included_ids && _roles) AND r.id <> ALL (_doomed)
          AND EXISTS (SELECT FROM roles i WHERE i.id = ANY (r.included_ids)
                        AND (i.id = ANY (_doomed) OR (i.owner_id IS NOT NULL AND NOT may_include(r, i))))
        ORDER BY r.id FOR UPDATE
    LOOP
        PERFORM absorb_inclusions(severed);
    END LOOP;
END $$;
COMMENT ON FUNCTION absorb_severed_inclusions IS
'Where one of those roles is about to go, or has come to another customer than a role that it includes or that includes it, makes the including one stand alone';
